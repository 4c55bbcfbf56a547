//! The ventricles' muscle in the first release, as layers of bricks. Only the runs that it began still have it.

use std::f64::consts::PI;
use std::ops::{Add, Sub};

use chordae::{
    Alone, Batch, Grid, Node, Real, Result, Triple, Vec3, require, require_not_negative, require_positive,
};
use chordae_materials::Activation;
use serde::{Deserialize, Serialize};

/// Stresses are forces for each area as built, and stretches are from the shape as built.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Myocardium {
    /// Along the fibers, when fully active and at a stretch of 1. It falls linearly as they shorten.
    active_stress: f64,
    /// Along and across the fibers, at a stretch of 1. It falls as a parabola to nothing at `passive_slack`.
    passive_stress: f64,
    passive_slack: f64,
    /// Against shear within a layer, and between layers.
    shear_moduli: [f64; 2],
    /// The fluid keeps the wall's whole volume. This keeps the fluid from moving about within the wall.
    bulk_modulus: f64,
    /// Against wrinkles as fine as the points.
    warp_modulus: f64,
    damping_time: f64,
    activation: Activation,
    delay: f64,
    ramp: f64,
    #[serde(skip)]
    now: Stresses,
}

/// The active and passive stresses at the present time.
#[derive(Clone, Copy, Default)]
pub struct Stresses {
    active: f64,
    per_stretch_squared: f64,
}

/// How the fibers lie in one brick, and how they pull.
struct Fibers {
    /// From the level, anticlockwise as seen from outside.
    angle: f64,
    /// The share of the active stress that acts across the fibers in place of along them.
    cross_share: f64,
    /// The shortening at which they stop pulling.
    shortening: f64,
}

/// A quadrilateral and its twin on the next sheet, strained alike throughout.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Brick {
    /// The unit vectors along the fibers, across them and through the wall, each as a sum of the three `spans`.
    fiber: Vec3,
    across: Vec3,
    through: Vec3,
    volume: f64,
    /// Its `warp` as built, as a sum of the `spans`, and its volume over its size squared.
    warp: Vec3,
    warp_weight: f64,
    cross_share: f64,
    /// The share of the active stress that is lost for each unit of shortening.
    fading: f64,
}

/// Twice each diagonal of the middle quadrilateral, and four times the step from one sheet to the next.
#[inline(always)]
fn spans<V: Copy + Add<Output = V> + Sub<Output = V>>([p, q, r, s, t, u, v, w]: [V; 8]) -> [V; 3] {
    [(r - p) + (v - t), (s - q) + (w - u), (t + v) - (p + r) + ((u + w) - (q + s))]
}

/// One diagonal's corners less the other's. No uniform strain shows a change in this, so it is resisted by itself.
#[inline(always)]
fn warp<V: Copy + Add<Output = V> + Sub<Output = V>>([p, q, r, s, t, u, v, w]: [V; 8]) -> V {
    (t + v) + (p + r) - ((u + w) + (q + s))
}

impl Brick {
    /// The second quadrilateral is on the outside, and z is up.
    fn new(corners: [Vec3; 8], Fibers { angle, cross_share, shortening }: Fibers) -> Self {
        let [a, b, d] = spans(corners);
        let box_volume = a.cross(b).dot(d);
        if box_volume == 0.0 {
            return Self::default();
        }
        let normal = a.cross(b).normalize() * box_volume.signum();
        let level = Vec3::Z.cross(normal).normalize_or(a.normalize());
        let fiber = angle.cos() * level + angle.sin() * normal.cross(level);
        let parts = |v: Vec3| Vec3::new(v.dot(b.cross(d)), v.dot(d.cross(a)), v.dot(a.cross(b))) / box_volume;
        let [fiber, across, through] = [fiber, normal.cross(fiber), normal].map(parts);
        // The spans are 2, 2 and 4 times too long, and a quadrilateral has half the area that its diagonals span.
        let volume = box_volume.abs() / 32.0;
        let warp = parts(warp(corners));
        let warp_weight = volume / (a.length_squared() + b.length_squared());
        Self { fiber, across, through, volume, warp, warp_weight, cross_share, fading: shortening.recip() }
    }
}

impl Myocardium {
    /// The stress along a direction that is now `line`, with `share` of the active stress.
    #[inline(always)]
    fn pull<R: Real>(&self, line: Triple<R>, share: R, fading: R) -> Triple<R> {
        let stretch = line.length().at_least(f64::MIN_POSITIVE);
        let active = share * self.now.active * (fading * (stretch - 1.0) + 1.0).at_least(0.0);
        let taut = (stretch - self.passive_slack).at_least(0.0);
        line * ((active + taut * taut * self.now.per_stretch_squared) / stretch)
    }
}

impl Grid<8> for Myocardium {
    const NAME: &'static str = "myocardium";
    const IS_BATCHED: bool = true;
    type Point = ();
    type Element = Brick;

    /// Fibers lie level, and stop pulling when they have shortened by a third.
    fn element(&self, nodes: [Node<()>; 8]) -> Brick {
        Brick::new(
            nodes.map(|node| node.position),
            Fibers { angle: 0.0, cross_share: 0.0, shortening: 1.0 / 3.0 },
        )
    }

    #[inline]
    fn force(&self, element: &Brick, nodes: [Node<()>; 8], time: f64) -> [Vec3; 8] {
        Alone::new(element, nodes).force(self, time)
    }

    #[inline(always)]
    fn batch_force<B: Batch<Brick, (), 8>>(&self, bricks: &B, _time: f64) -> [Triple<B::Real>; 8] {
        let ahead = bricks.ahead(self.damping_time);
        let corners = ahead.positions();
        let spans = spans(corners);
        let fiber = bricks.vector(|brick| &brick.fiber).0;
        let across = bricks.vector(|brick| &brick.across).0;
        let through = bricks.vector(|brick| &brick.through).0;
        let built_warp = bricks.vector(|brick| &brick.warp).0;
        let w = (warp(corners) - Triple::combine(spans, built_warp))
            * (bricks.number(|brick| brick.warp_weight) * self.warp_modulus);
        // What the unit vectors along the fibers, across them and through the wall have become.
        let f = Triple::combine(spans, fiber);
        let c = Triple::combine(spans, across);
        let n = Triple::combine(spans, through);
        let [within, between] = self.shear_moduli;
        let fc = f.dot(c) * within;
        let fn_ = f.dot(n) * between;
        let cn = c.dot(n) * between;
        let (cofactor, j) = Triple::cofactor([f, c, n]);
        let swelling = (j - 1.0) * self.bulk_modulus;
        let cross_share = bricks.number(|brick| brick.cross_share);
        let fading = bricks.number(|brick| brick.fading);
        // The slopes of the energy along f, c and n, and then along each span.
        let on_f = self.pull(f, -cross_share + 1.0, fading)
            + Triple::combine([c, n, cofactor[0]], [fc, fn_, swelling]);
        let on_c =
            self.pull(c, cross_share, fading) + Triple::combine([f, n, cofactor[1]], [fc, cn, swelling]);
        let on_n = Triple::combine([f, c, cofactor[2]], [fn_, cn, swelling]);
        let volume = bricks.number(|brick| brick.volume);
        let mut on_spans = spans;
        for (k, on_span) in on_spans.iter_mut().enumerate() {
            *on_span = Triple::combine([on_f, on_c, on_n], [fiber[k], across[k], through[k]]) * volume
                - w * built_warp[k];
        }
        let [on_a, on_b, on_d] = on_spans;
        // Each corner takes those with the opposite of its signs in `spans` and `warp`.
        let less = on_d - w;
        let more = on_d + w;
        [
            on_a + less,
            on_b + more,
            less - on_a,
            more - on_b,
            on_a - more,
            on_b - less,
            -on_a - more,
            -on_b - less,
        ]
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
            ("warp_modulus", self.warp_modulus),
            ("damping_time", self.damping_time),
        ];
        amounts.into_iter().try_for_each(|(key, amount)| require_not_negative(amount, key))?;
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

    /// The energy of a brick whose fibers lie along x and whose layers are level, once x, y and z have become f, c and n.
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
    fn a_brick_pulls_down_the_slope_of_its_energy() {
        let mut muscle = Myocardium {
            active_stress: 9.0,
            passive_stress: 2.0,
            passive_slack: 0.85,
            shear_moduli: [3.0, 4.0],
            bulk_modulus: 5.0,
            warp_modulus: 6.0,
            damping_time: 0.0,
            activation: Activation::table(1.0, [(0.0, 1.0), (1.0, 1.0)]),
            delay: 0.0,
            ramp: 0.1,
            now: Stresses::default(),
        };
        muscle.prepare(0.5);
        let lower =
            [Vec3::ZERO, Vec3::new(2.0, 0.0, 0.0), Vec3::new(2.0, 0.5, 0.0), Vec3::new(2.0, 1.0, 0.0)];
        let built: [Vec3; 8] =
            std::array::from_fn(|k| lower[k % 4] + (k / 4) as f64 * Vec3::new(0.1, 0.2, 0.5));
        let brick =
            Brick::new(built, Fibers { angle: -0.5_f64.atan2(2.0), cross_share: 0.2, shortening: 0.25 });
        let strain = [Vec3::new(0.9, 0.2, -0.1), Vec3::new(-0.1, 1.1, 0.3), Vec3::new(0.2, 0.1, 1.2)];
        let moved = built.map(|x| x.x * strain[0] + x.y * strain[1] + x.z * strain[2]);
        let forces = muscle.force(&brick, moved.map(|x| Node::new(x, Vec3::ZERO, &())), 0.5);
        assert!(forces.iter().sum::<Vec3>().length() < 1e-12);
        for in_batch in chordae::measure::batch_forces(&muscle, [(brick, moved); 8], &[Vec3::ZERO; 8], 0.5) {
            assert!(in_batch.iter().zip(forces).all(|(found, alone)| found.distance(alone) < 1e-12));
        }
        for (column, axis) in (0..9).map(|k| (k / 3, k % 3)) {
            let [ahead, behind] = [1e-6, -1e-6].map(|nudge| {
                let mut strain = strain;
                strain[column][axis] += nudge;
                energy(&muscle, 0.2, 0.5, strain)
            });
            let work: f64 = (0..8).map(|k| forces[k][axis] * built[k][column]).sum();
            assert!((work + (ahead - behind) / 2e-6).abs() < 1e-7, "{column} {axis}");
        }
    }
}
