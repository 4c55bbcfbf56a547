//! A ventricle's wall: nested ellipsoids of helical muscle, cut off at the plane z = 0 and held there.

use std::f64::consts::{FRAC_PI_2, TAU};

use chordae::{Result, Vec3};
use chordae_materials::Activation;
use serde::Deserialize;

use super::body::Body;
use super::myocardium::{Myocardium, Wedge};
use super::surface::{Frame, Ring, Surface, mean};
use super::{RAMP, require_within};

/// When the ventricle first fires, which leaves the start time to settle.
pub const ONSET: f64 = 0.16;

/// How far below the base the cavity is widest, as a part of its length.
const EQUATOR: f64 = 0.11;

/// The wall's thickness at the apex, as a part of that at the equator.
const APEX_THICKNESS: f64 = 0.75;

/// The shortening at which a fiber stops pulling, inside and outside. Inner fibers must shorten further as the wall
/// thickens; with this grading, all bear about the same stress at the end of systole.
const SHORTENING: [f64; 2] = [0.57, 0.37];

/// The cavity and its wall at the end of diastole.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shape {
    pub radius: f64,
    pub length: f64,
    thickness: f64,
    inner_helix_angle: f64,
    outer_helix_angle: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contraction {
    active_stress: f64,
    passive_stress: f64,
    rise_time: f64,
    duration: f64,
}

impl Contraction {
    pub fn check(&self, period: f64) -> Result<()> {
        require_within(period, [0.3, 3.0], "period")?;
        require_within(self.active_stress, [0.0, 1e7], "muscle.active_stress")?;
        require_within(self.passive_stress, [1e3, 1e6], "muscle.passive_stress")?;
        require_within(self.duration, [0.05, 0.75 * period], "muscle.duration")?;
        require_within(self.rise_time, [0.01, self.duration], "muscle.rise_time")
    }

    /// Its stiffness, over the most for which the usual time step is stable.
    pub fn stiffening(&self) -> f64 {
        (self.active_stress + 4.0 * self.passive_stress) / 1.5e6
    }

    /// The time from firing by which it has all but relaxed.
    pub fn relaxed_after(&self) -> f64 {
        1.3 * self.duration
    }

    pub fn activation(&self, period: f64) -> Activation {
        Activation::double_hill(period, [self.rise_time, self.duration], [2.75, 21.6])
    }

    pub fn material(&self, period: f64, damping_time: f64) -> Myocardium {
        Myocardium {
            active_stress: self.active_stress,
            passive_stress: self.passive_stress,
            passive_slack: 0.85,
            shear_moduli: [4e4, 1.5e5],
            bulk_modulus: 3e5,
            damping_time,
            activation: self.activation(period),
            delay: ONSET,
            ramp: RAMP,
            now: Default::default(),
        }
    }
}

impl Shape {
    pub fn check(&self) -> Result<()> {
        require_within(self.radius, [1.5, 5.0], "ventricle.radius")?;
        require_within(self.length, [2.0 * self.radius, 4.0 * self.radius], "ventricle.length")?;
        require_within(self.thickness, [0.3, 2.5], "ventricle.thickness")?;
        require_within(self.inner_helix_angle, [-90.0, 90.0], "ventricle.inner_helix_angle")?;
        require_within(self.outer_helix_angle, [-90.0, 90.0], "ventricle.outer_helix_angle")
    }

    /// The corners of a box that leaves room for the fluid outside to pass, and for the drain below the apex.
    pub fn bounds(&self) -> [Vec3; 2] {
        let (side, depth) = (self.radius + self.thickness + 0.8, self.length + self.thickness + 0.8);
        [Vec3::new(-side, -side, -depth), Vec3::new(side, side, 1.0)]
    }

    /// The layers of wedges: each is a little over a cell thick, and three are the fewest that make a helix.
    fn layers(&self, h: f64) -> usize {
        ((self.thickness / (1.2 * h)).round() as usize).max(3)
    }

    /// About the area of all its layers of points.
    pub fn area(&self, h: f64) -> f64 {
        TAU * self.radius * self.length * (self.layers(h) + 1) as f64
    }

    /// The point on the cavity's surface a fraction `turn` round it, and `depth` of the way to the apex.
    pub fn lining(&self, turn: f64, depth: f64) -> Vec3 {
        let sine = (EQUATOR - depth) / (1.0 - EQUATOR);
        Frame::UPRIGHT.around(turn, self.radius * (1.0 - sine * sine).max(0.0).sqrt(), -depth * self.length)
    }

    /// Where a point of the lining goes, a fraction `depth` of the way through the wall.
    fn outwards(&self, point: Vec3, depth: f64) -> Vec3 {
        let (centre, long) = (-EQUATOR * self.length * Vec3::Z, (1.0 - EQUATOR) * self.length);
        let growth = Vec3::new(1.0 / self.radius, 1.0 / self.radius, APEX_THICKNESS / long);
        point + depth * self.thickness * growth * (point - centre)
    }

    /// Adds the wall, and returns its lining.
    pub fn build(&self, body: &mut Body, muscle: Myocardium) -> Surface {
        let (first, layers) = (body.points.len(), self.layers(body.resolution.h));
        let rim_latitude = (EQUATOR / (1.0 - EQUATOR)).asin();
        let lining = body.sweep([None, None], |turn, rise| {
            let latitude = -FRAC_PI_2 + rise * (FRAC_PI_2 + rim_latitude);
            let point = self.lining(turn, EQUATOR - (1.0 - EQUATOR) * latitude.sin());
            if rise == 0.0 { point.z * Vec3::Z } else { point }
        });
        let count = body.points.len() - first;
        let mut wedges = Vec::new();
        for layer in 0..layers {
            for point in first..first + count {
                body.point(self.outwards(body.points[point], (layer + 1) as f64 / layers as f64));
            }
            let depth = (layer as f64 + 0.5) / layers as f64;
            let angle = self.inner_helix_angle + depth * (self.outer_helix_angle - self.inner_helix_angle);
            let shortening = SHORTENING[0] + depth * (SHORTENING[1] - SHORTENING[0]);
            for triangle in &lining.triangles {
                let corners: [usize; 6] = std::array::from_fn(|k| triangle[k % 3] + (layer + k / 3) * count);
                let level = Vec3::Z.cross(mean(triangle.iter().map(|&point| body.points[point])));
                // Fibers of every direction meet at the apex, so it pulls alike in all. Being so tightly curved it
                // bears little load, and would bunch up if it could shorten as far as the rest.
                let near_apex = (1.0 - (level.length() / self.radius).powi(2)).max(0.0);
                let (share, shortening) = (0.5 * near_apex.powi(4), shortening * (1.0 - 0.5 * near_apex));
                let positions = corners.map(|point| body.points[point]);
                wedges.push((
                    corners,
                    Wedge::new(positions, level, angle.to_radians(), share, shortening.recip()),
                ));
            }
        }
        body.add(muscle, (), wedges);
        let rim = |layer: usize| -> Ring { lining.top().iter().map(|point| point + layer * count).collect() };
        for layer in 0..layers {
            body.bridge("muscle", [&rim(layer + 1), &rim(layer)]);
        }
        let outside: Vec<_> =
            lining.triangles.iter().map(|at| at.map(|point| point + layers * count)).collect();
        body.draw("muscle", &lining.triangles);
        body.draw("muscle", &outside);
        lining
    }
}
