//! The left ventricle's wall: nested ellipsoids of helical muscle, cut off at the plane z = 0.

use std::f64::consts::{FRAC_PI_2, TAU};

use chordae::{Result, Vec3};
use serde::Deserialize;

use super::axis::LongAxis;
use super::body::Body;
use super::frame::Frame;
use super::layers::Layers;
use super::resolution::Resolution;
use super::side::RoomForValves;
use super::surface::Surface;
use crate::require_within;

/// How far below the base the cavity is widest, as a part of its length. By eye.
const EQUATOR: f64 = 0.11;

/// The wall's thickness at the apex, as a part of that at the equator. By eye.
const APEX_THICKNESS: f64 = 0.75;

/// Where the papillary muscles stand, below a mitral valve on the −x side: their turns round the cavity, and their
/// part of the way to the apex. By eye.
const FOOT_TURNS: [f64; 2] = [0.33, 0.67];
const FOOT_DEPTH: f64 = 0.62;

/// The tap's part of the way to the apex.
const TAP_DEPTH: f64 = 0.5;

/// The cavity and its wall at the end of diastole.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wall {
    pub radius: f64,
    pub length: f64,
    thickness: f64,
    inner_helix_angle: f64,
    outer_helix_angle: f64,
}

impl Wall {
    pub fn check(&self) -> Result<()> {
        require_within(self.radius, [1.5, 5.0], "radius")?;
        require_within(self.length, [2.0 * self.radius, 4.4 * self.radius], "length")?;
        require_within(self.thickness, [0.3, 2.5], "thickness")?;
        require_within(self.inner_helix_angle, [-90.0, 90.0], "inner_helix_angle")?;
        require_within(self.outer_helix_angle, [-90.0, 90.0], "outer_helix_angle")
    }

    pub fn room_for_valves(&self) -> RoomForValves {
        RoomForValves { each: 0.65 * self.radius, both: 1.1 * self.radius }
    }

    /// The z at which its pressure is taken.
    pub fn tap_height(&self) -> f64 {
        -TAP_DEPTH * self.length
    }

    /// Points on its outside, enough to fit a box to.
    pub fn hull(&self) -> impl Iterator<Item = Vec3> {
        let rim = (0..16).map(|k| self.outwards(self.lining(f64::from(k) / 16.0, EQUATOR), 1.0));
        rim.chain([-(self.length + self.thickness) * Vec3::Z, Vec3::ZERO])
    }

    /// Three layers are the fewest that make a helix.
    fn layers(&self, resolution: Resolution) -> usize {
        resolution.layers(self.thickness).max(3)
    }

    /// About the area of all its sheets of points.
    pub fn area(&self, resolution: Resolution) -> f64 {
        TAU * self.radius * self.length * (self.layers(resolution) + 1) as f64
    }

    /// The point on the cavity's surface a fraction `turn` round it, and `depth` of the way to the apex.
    fn lining(&self, turn: f64, depth: f64) -> Vec3 {
        let sine = (EQUATOR - depth) / (1.0 - EQUATOR);
        Frame::UPRIGHT.around(turn, self.radius * (1.0 - sine * sine).max(0.0).sqrt(), -depth * self.length)
    }

    /// Where the papillary muscles stand.
    pub fn feet(&self) -> [Vec3; 2] {
        FOOT_TURNS.map(|turn| self.lining(turn, FOOT_DEPTH))
    }

    /// The radius of its outside at the height `z`.
    pub fn outer_radius(&self, z: f64) -> f64 {
        let sine =
            (z + EQUATOR * self.length) / ((1.0 - EQUATOR) * self.length + APEX_THICKNESS * self.thickness);
        (self.radius + self.thickness) * (1.0 - sine * sine).max(0.0).sqrt()
    }

    /// Where a point of the lining goes, a fraction `depth` of the way through the wall.
    fn outwards(&self, point: Vec3, depth: f64) -> Vec3 {
        let centre = -EQUATOR * self.length * Vec3::Z;
        let long_radius = (1.0 - EQUATOR) * self.length;
        let growth = Vec3::new(1.0 / self.radius, 1.0 / self.radius, APEX_THICKNESS / long_radius);
        point + depth * self.thickness * growth * (point - centre)
    }

    /// Its axis, when it stands in the frame `pose`.
    pub fn axis(&self, pose: Frame) -> LongAxis {
        LongAxis { base: pose.centre, tip: pose.on_axis(-self.length) }
    }

    /// Adds the wall's points, and returns its lining and its layers.
    pub fn build(&self, body: &mut Body) -> (Surface, Layers) {
        let resolution = body.resolution;
        let rim_latitude = (EQUATOR / (1.0 - EQUATOR)).asin();
        let shape = |turn: f64, rise: f64| {
            let latitude = -FRAC_PI_2 + rise * (FRAC_PI_2 + rim_latitude);
            let point = self.lining(turn, EQUATOR - (1.0 - EQUATOR) * latitude.sin());
            // Round-off must not open the apex into a ring.
            if rise == 0.0 { point.z * Vec3::Z } else { point }
        };
        let lining = Surface::sweep(&mut body.points, resolution.wall_spacing(), [None, None], shape);
        let outwards = |_, point, depth| self.outwards(point, depth);
        let range = self.outer_helix_angle - self.inner_helix_angle;
        let helix = |depth: f64| (self.inner_helix_angle + depth * range).to_radians();
        let layers = Layers::stack(body, &lining.triangles, self.layers(resolution), outwards, helix);
        layers.finish(body, "muscle", &lining.triangles, lining.top());
        (lining, layers)
    }
}
