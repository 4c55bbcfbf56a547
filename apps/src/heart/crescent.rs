//! The right ventricle: a pocket on the +x side of the left one, whose wall is the septum.
//!
//! The free wall is half an ellipsoid, bent round the left ventricle. Its edge curls into the septum, and is tied there.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::{FRAC_PI_2, TAU};

use chordae::{Result, Vec3};
use serde::Deserialize;

use super::body::Body;
use super::frame::Frame;
use super::layers::Layers;
use super::resolution::Resolution;
use super::side::RoomForValves;
use super::surface::{Surface, evenly, mean};
use super::wall::Wall;
use crate::require_within;

// The shape and the fibers are by eye.

/// How far below the base the pocket is widest, as a part of its length.
const EQUATOR: f64 = 0.3;

/// The rounding of the crease between the free wall and the septum, in cm.
const ROUNDING: f64 = 0.25;

/// The outer part of the septum, by its radius, into which the free wall is anchored.
const ANCHORAGE: f64 = 0.15;

/// The fibers' angle on the inside, in radians; on the outside it is the opposite.
/// Being mostly level, they draw the free wall onto the septum, like a bellows.
const HELIX: f64 = 0.5;

/// Where the papillary muscles stand, as [turn, depth] on the lining, below a tricuspid valve on the −y side:
/// on the septum, at the crease behind it, and on the free wall.
const FEET: [[f64; 2]; 3] = [[0.5, 0.72], [0.82, 0.72], [0.0, 0.78]];

/// The tap's part of the way to the tip.
const TAP_DEPTH: f64 = 0.3;

/// The valves' part of the way from the septum to the free wall.
const VALVE_PLACE: f64 = 0.42;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pocket {
    /// From the septum to the free wall.
    width: f64,
    length: f64,
    /// The angle that it spans round the left ventricle, in degrees.
    wrap: f64,
    thickness: f64,
}

#[derive(Clone, Copy)]
pub struct Crescent<'a> {
    pub pocket: &'a Pocket,
    pub septum: &'a Wall,
}

impl Crescent<'_> {
    pub fn check(self) -> Result<()> {
        let &Pocket { width, length, wrap, thickness } = self.pocket;
        require_within(width, [1.5, 6.0], "width")?;
        require_within(length, [0.64, 0.95].map(|part| part * self.septum.length), "length")?;
        require_within(wrap, [110.0, 180.0], "wrap")?;
        require_within(thickness, [0.15, 0.8], "thickness")
    }

    /// The point `turn` round the pocket from the middle of the free wall, and `depth` of the way to its tip.
    fn lining(self, turn: f64, depth: f64) -> Vec3 {
        let &Pocket { width, length, wrap, .. } = self.pocket;
        let sin_latitude = (EQUATOR - depth) / (1.0 - EQUATOR);
        let cos_latitude = (1.0 - sin_latitude * sin_latitude).max(0.0).sqrt();
        let (sin, cos) = (TAU * turn).sin_cos();
        let z = -depth * length;
        // The half of the ellipsoid that would lie within the septum is flattened onto it.
        let bulge = width * cos_latitude * cos;
        let gap = (bulge + bulge.hypot(ROUNDING)) / 2.0;
        let half_wrap_in_turns = wrap / 720.0;
        Frame::UPRIGHT.around(half_wrap_in_turns * cos_latitude * sin, self.septum.outer_radius(z) + gap, z)
    }

    /// Where the papillary muscles stand.
    pub fn feet(self) -> [Vec3; 3] {
        FEET.map(|[turn, depth]| self.lining(turn, depth))
    }

    /// The room between the septum and the free wall at the base.
    fn opening(self) -> f64 {
        self.lining(0.0, 0.0).x - self.lining(0.5, 0.0).x
    }

    pub fn room_for_valves(self) -> RoomForValves {
        RoomForValves { each: 0.5 * self.opening(), both: self.opening() }
    }

    /// The distance from the left ventricle's axis at which a pair of valves fits.
    pub fn valve_distance(self) -> f64 {
        self.lining(0.5, 0.0).x + VALVE_PLACE * self.opening()
    }

    /// Points on its outside, enough to fit a box to.
    pub fn hull(self) -> impl Iterator<Item = Vec3> {
        let equator = (0..32).map(move |k| self.lining(f64::from(k) / 32.0, EQUATOR));
        equator.map(move |point| point + self.pocket.thickness * point.with_z(0.0).normalize())
    }

    fn layers(self, resolution: Resolution) -> usize {
        resolution.layers(self.pocket.thickness).max(2)
    }

    /// About the area of all its sheets of points.
    pub fn area(self, resolution: Resolution) -> f64 {
        5.0 * self.pocket.width * self.pocket.length * (self.layers(resolution) + 2) as f64
    }

    /// How far a place is outside the left ventricle.
    fn gap(self, place: Vec3) -> f64 {
        place.truncate().length() - self.septum.outer_radius(place.z)
    }

    /// How far a place is from the middle of the septum, as a part of the way to its edge.
    fn off_centre(self, place: Vec3) -> f64 {
        let across = place.y.atan2(place.x) / (self.pocket.wrap / 2.0).to_radians();
        let down = (EQUATOR + place.z / self.pocket.length) / (1.0 - EQUATOR);
        across.hypot(down)
    }

    /// Whether a place on the outside of the left ventricle is within the right one.
    pub fn covers(self, place: Vec3) -> bool {
        self.off_centre(place) < 1.0
    }

    /// Whether a place is clear of the septum.
    pub fn is_free(self, place: Vec3) -> bool {
        self.gap(place) > ROUNDING
    }

    /// Whether a place is within the septum, or all but.
    pub fn is_anchored(self, place: Vec3) -> bool {
        self.gap(place) < ROUNDING / 2.0
    }

    /// Whether the free wall's muscle lies over a place on the lining.
    fn is_muscle(self, place: Vec3) -> bool {
        self.is_free(place) || self.off_centre(place) > 1.0 - ANCHORAGE
    }

    /// Where its pressure is taken.
    pub fn tap_place(self) -> Vec3 {
        self.lining(0.0, TAP_DEPTH).midpoint(self.lining(0.5, TAP_DEPTH))
    }

    /// Adds the points of the free wall and of the cavity's lining, and ties those that lie on the `septum` to it.
    /// Returns the lining and the wall's layers.
    pub fn build(self, body: &mut Body, septum: &Layers) -> (Surface, Layers) {
        let resolution = body.resolution;
        let rim_latitude = (EQUATOR / (1.0 - EQUATOR)).asin();
        let shape = |turn: f64, rise: f64| {
            if rise == 0.0 {
                // The tip, as one point.
                return self.lining(0.25, 1.0);
            }
            let latitude = -FRAC_PI_2 + rise * (FRAC_PI_2 + rim_latitude);
            let depth = EQUATOR - (1.0 - EQUATOR) * latitude.sin();
            evenly(|turn| self.lining(turn, depth), turn)
        };
        let lining = Surface::sweep(&mut body.points, resolution.wall_spacing(), [None, None], shape);

        let mut normals = BTreeMap::<usize, Vec3>::new();
        let mut free_wall = Vec::new();
        for &triangle in &lining.triangles {
            let [p, q, r] = triangle.map(|point| body.points[point]);
            for point in triangle {
                *normals.entry(point).or_default() += (q - p).cross(r - p);
            }
            if self.is_muscle(mean([p, q, r].into_iter())) {
                free_wall.push(triangle);
            }
        }
        let outwards =
            |index, point, depth: f64| point + depth * self.pocket.thickness * normals[&index].normalize();
        let helix = |depth: f64| HELIX * (1.0 - 2.0 * depth);
        let layers = Layers::stack(body, &free_wall, self.layers(resolution), outwards, helix);
        layers.finish(body, "free_wall", &free_wall, lining.top());
        // Where the lining has no muscle of its own, it would otherwise wash away, and `rv.volume` with it.
        let points = layers.points().chain(lining.rings.concat());
        let anchored: BTreeSet<usize> =
            points.filter(|&point| self.is_anchored(body.points[point])).collect();
        body.tie(anchored, septum.points());
        (lining, layers)
    }
}
