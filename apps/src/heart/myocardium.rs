//! Solid heart muscle, as wedges between the layers of a wall.
//!
//! Separate fibers would slide over each other, since only a geodesic can be taut and stay where it is.

use std::f64::consts::PI;

use chordae::{Grid, Node, Result, Vec3, require, require_positive};
use chordae_materials::Activation;
use serde::{Deserialize, Serialize};

/// Stresses are forces for each area as built, and stretches are from the shape as built.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Myocardium {
    /// Along the fibers, when fully active and at a stretch of 1. It falls linearly as they shorten.
    pub active_stress: f64,
    /// Along and across the fibers, at a stretch of 1. It falls as a parabola to nothing at `passive_slack`.
    pub passive_stress: f64,
    pub passive_slack: f64,
    /// Against shear within a layer, and between layers.
    pub shear_moduli: [f64; 2],
    /// The fluid keeps the wall's whole volume. This keeps the fluid from moving about within the wall.
    pub bulk_modulus: f64,
    pub damping_time: f64,
    pub activation: Activation,
    pub delay: f64,
    pub ramp: f64,
    #[serde(skip)]
    pub now: Stresses,
}

/// The active and passive stresses at the present time.
#[derive(Clone, Copy, Default)]
pub struct Stresses {
    active: f64,
    per_stretch_squared: f64,
}

/// A triangle and its twin on the next layer, strained alike throughout.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Wedge {
    /// The unit vectors along the fibers, across them and through the wall, each as a sum of the three `spans`.
    fiber: Vec3,
    across: Vec3,
    through: Vec3,
    volume: f64,
    /// The share of the active stress that acts across the fibers in place of along them.
    cross_share: f64,
    /// The share of the active stress that is lost for each unit of shortening.
    fading: f64,
}

/// Two sides of the middle triangle, and the step from one layer to the next.
#[inline]
fn spans([p, q, r, s, t, u]: [Vec3; 6]) -> [Vec3; 3] {
    [0.5 * (q - p + t - s), 0.5 * (r - p + u - s), (s + t + u - p - q - r) * (1.0 / 3.0)]
}

impl Wedge {
    /// Its fibers turn from `level` by `angle`, anticlockwise as seen from the second triangle's side.
    pub fn new(corners: [Vec3; 6], level: Vec3, angle: f64, cross_share: f64, fading: f64) -> Self {
        let [a, b, d] = spans(corners);
        let box_volume = a.cross(b).dot(d);
        if box_volume == 0.0 {
            return Self::default();
        }
        let normal = a.cross(b).normalize() * box_volume.signum();
        let level = level.reject_from_normalized(normal).normalize_or(a.normalize());
        let fiber = angle.cos() * level + angle.sin() * normal.cross(level);
        let parts = |v: Vec3| Vec3::new(v.dot(b.cross(d)), v.dot(d.cross(a)), v.dot(a.cross(b))) / box_volume;
        let [fiber, across, through] = [fiber, normal.cross(fiber), normal].map(parts);
        Self { fiber, across, through, volume: box_volume.abs() / 2.0, cross_share, fading }
    }
}

impl Myocardium {
    /// The stress along a direction that is now `line`, with `share` of the active stress.
    #[inline]
    fn pull(&self, line: Vec3, share: f64, fading: f64) -> Vec3 {
        let stretch = line.length().max(f64::MIN_POSITIVE);
        let active = share * self.now.active * (1.0 + fading * (stretch - 1.0)).max(0.0);
        let passive = self.now.per_stretch_squared * (stretch - self.passive_slack).max(0.0).powi(2);
        (active + passive) / stretch * line
    }
}

impl Grid<6> for Myocardium {
    const NAME: &'static str = "myocardium";
    type Point = ();
    type Element = Wedge;

    /// Fibers lie along the first side, and stop pulling when they have shortened by a third.
    fn element(&self, nodes: [Node<()>; 6]) -> Wedge {
        Wedge::new(nodes.map(|node| node.position), Vec3::ZERO, 0.0, 0.0, 3.0)
    }

    #[inline]
    fn force(&self, wedge: &Wedge, nodes: [Node<()>; 6], _time: f64) -> [Vec3; 6] {
        // Looking ahead by the damping time damps every mode in proportion to its stiffness.
        let ahead = |k: usize| nodes[k].position + self.damping_time * nodes[k].velocity;
        let [a, b, d] = spans([ahead(0), ahead(1), ahead(2), ahead(3), ahead(4), ahead(5)]);
        let now = |parts: Vec3| parts.x * a + parts.y * b + parts.z * d;
        let (f, c, n) = (now(wedge.fiber), now(wedge.across), now(wedge.through));
        let [within, between] = self.shear_moduli;
        let (fc, fn_, cn) = (within * f.dot(c), between * f.dot(n), between * c.dot(n));
        let swelling = self.bulk_modulus * (f.cross(c).dot(n) - 1.0);
        let on_f =
            self.pull(f, 1.0 - wedge.cross_share, wedge.fading) + fc * c + fn_ * n + swelling * c.cross(n);
        let on_c = self.pull(c, wedge.cross_share, wedge.fading) + fc * f + cn * n + swelling * n.cross(f);
        let on_n = fn_ * f + cn * c + swelling * f.cross(c);
        let on_span = |k: usize, share: f64| {
            share * wedge.volume * (wedge.fiber[k] * on_f + wedge.across[k] * on_c + wedge.through[k] * on_n)
        };
        let (a, b, d) = (on_span(0, 0.5), on_span(1, 0.5), on_span(2, 1.0 / 3.0));
        [a + b + d, d - a, d - b, a + b - d, -a - d, -b - d]
    }

    fn check(&self) -> Result<()> {
        require(
            self.passive_slack > 0.0 && self.passive_slack < 1.0,
            "passive_slack",
            "must be between 0 and 1",
        )?;
        let amounts = [
            ("active_stress", self.active_stress),
            ("passive_stress", self.passive_stress),
            ("shear_moduli", self.shear_moduli[0]),
            ("shear_moduli", self.shear_moduli[1]),
            ("bulk_modulus", self.bulk_modulus),
            ("damping_time", self.damping_time),
        ];
        for (key, amount) in amounts {
            require((0.0..f64::INFINITY).contains(&amount), key, "must be a number from 0 up")?;
        }
        require(self.delay.is_finite(), "delay", "must be a number")?;
        require(self.activation.level(0.0).is_finite(), "activation", "is not a curve that `muscle` takes")?;
        require_positive(self.ramp, "ramp")
    }

    fn prepare(&mut self, time: f64) {
        let ramp = 0.5 - 0.5 * (PI * (time / self.ramp).min(1.0)).cos();
        let level = self.activation.level(time - self.delay);
        self.now = Stresses {
            active: ramp * level * self.active_stress,
            per_stretch_squared: ramp * self.passive_stress / (1.0 - self.passive_slack).powi(2),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The energy of a wedge whose fibers lie along x and whose layers are level, once x, y and z have become f, c and n.
    fn energy(muscle: &Myocardium, share: f64, volume: f64, [f, c, n]: [Vec3; 3]) -> f64 {
        let pull = |line: Vec3, share: f64| {
            let beyond = |slack: f64| (line.length() - slack).max(0.0) / (1.0 - slack);
            share * muscle.active_stress * 0.25 * beyond(0.75).powi(2) / 2.0
                + muscle.passive_stress * (1.0 - muscle.passive_slack) * beyond(muscle.passive_slack).powi(3)
                    / 3.0
        };
        let [within, between] = muscle.shear_moduli;
        let rest = within * f.dot(c).powi(2)
            + between * (f.dot(n).powi(2) + c.dot(n).powi(2))
            + muscle.bulk_modulus * (f.cross(c).dot(n) - 1.0).powi(2);
        volume * (pull(f, 1.0 - share) + pull(c, share) + rest / 2.0)
    }

    #[test]
    fn a_wedge_pulls_down_the_slope_of_its_energy() {
        let mut muscle = Myocardium {
            active_stress: 9.0,
            passive_stress: 2.0,
            passive_slack: 0.85,
            shear_moduli: [3.0, 4.0],
            bulk_modulus: 5.0,
            damping_time: 0.0,
            activation: Activation::table(1.0, [(0.0, 1.0), (1.0, 1.0)]),
            delay: 0.0,
            ramp: 0.1,
            now: Stresses::default(),
        };
        muscle.prepare(0.5);
        let lower = [Vec3::ZERO, Vec3::new(2.0, 0.0, 0.0), Vec3::new(0.5, 1.0, 0.0)];
        let built: [Vec3; 6] =
            std::array::from_fn(|k| lower[k % 3] + (k / 3) as f64 * Vec3::new(0.1, 0.2, 0.5));
        let wedge = Wedge::new(built, -Vec3::Y, PI / 2.0, 0.2, 4.0);
        let strain = [Vec3::new(0.9, 0.2, -0.1), Vec3::new(-0.1, 1.1, 0.3), Vec3::new(0.2, 0.1, 1.2)];
        let moved = built.map(|x| x.x * strain[0] + x.y * strain[1] + x.z * strain[2]);
        let forces = muscle.force(&wedge, moved.map(|x| Node::new(x, Vec3::ZERO, &())), 0.5);
        assert!(forces.iter().sum::<Vec3>().length() < 1e-12);
        for (column, axis) in (0..9).map(|k| (k / 3, k % 3)) {
            let [ahead, behind] = [1e-6, -1e-6].map(|nudge| {
                let mut strain = strain;
                strain[column][axis] += nudge;
                energy(&muscle, 0.2, 0.5, strain)
            });
            let work: f64 = (0..6).map(|k| forces[k][axis] * built[k][column]).sum();
            assert!((work + (ahead - behind) / 2e-6).abs() < 1e-7, "{column} {axis}");
        }
    }
}
