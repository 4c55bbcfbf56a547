//! A small labelled heart, for a first try and for the tests: simple shapes, filled with cubes and then smoothed.
//!
//! It is in cm, with the apex towards −z. The shapes are by eye.

use std::collections::BTreeMap;

use chordae::Vec3;

use super::labels::{Hand, Part};
use super::tissues::{Tissues, signed_volume};
use crate::heart::surface::mean;

/// The side of a cube, and the cubes that are tried along each axis from the corner `LOW`.
const CUBE: f64 = 0.3;
const COUNTS: [usize; 3] = [42, 32, 44];
const LOW: Vec3 = Vec3::new(-4.2, -5.1, -8.1);

/// The ventricles' roof, which the plugs are in, is from z = 0 up to here.
const ROOF: f64 = 0.6;
/// The atria's inner radius and thickness, and the height of their centres.
const ATRIUM_RADIUS: f64 = 1.75;
const ATRIUM_THICKNESS: f64 = 0.45;
const ATRIUM_HEIGHT: f64 = 1.85;
/// The angle from a vein's axis to the edge of its cap, in radians, as seen from the atrium's centre.
const CAP_ANGLE: f64 = 0.42;

const SMOOTHINGS: usize = 3;
/// Smoothing leaves each cell at least this share of its volume.
const LEAST_VOLUME: f64 = 0.5;

struct Shapes {
    hand: Hand,
    /// The ventricle's ellipsoid.
    centre: Vec3,
    radii: Vec3,
    thickness: f64,
    /// The x, y and radius of each plug.
    inlet: [f64; 3],
    outlet: [f64; 3],
    /// From the atrium's centre.
    veins: &'static [Vec3],
}

const SIDES: [Shapes; 2] = [
    Shapes {
        hand: Hand::Left,
        centre: Vec3::new(0.0, 0.0, -0.6),
        radii: Vec3::new(2.5, 2.9, 6.2),
        thickness: 1.0,
        inlet: [0.0, -1.5, 1.3],
        outlet: [0.0, 1.65, 1.2],
        veins: &[Vec3::new(-0.2, -0.3, 1.0)],
    },
    Shapes {
        hand: Hand::Right,
        centre: Vec3::new(3.4, 0.0, -0.3),
        radii: Vec3::new(3.2, 3.8, 5.2),
        thickness: 0.48,
        inlet: [4.6, -1.55, 1.3],
        outlet: [4.6, 1.65, 1.2],
        veins: &[Vec3::new(0.0, 0.3, 1.0), Vec3::new(0.5, -0.7, 0.8)],
    },
];

/// What a shape has at a place that is within it.
enum Content {
    Blood,
    Tissue(Part),
}

impl Shapes {
    fn ventricle(&self, place: Vec3) -> Option<Content> {
        let is_within = |radii: Vec3| ((place - self.centre) / radii).length() < 1.0;
        let is_in_plug = |[x, y, radius]: [f64; 3]| (place.x - x).hypot(place.y - y) < radius;
        if place.z > ROOF || !is_within(self.radii + self.thickness) {
            return None;
        }
        if place.z < 0.0 && is_within(self.radii) {
            return Some(Content::Blood);
        }
        let plugs = [(self.inlet, Part::Inlet(self.hand)), (self.outlet, Part::Outlet(self.hand))];
        let plug = plugs.into_iter().find(|(disc, _)| place.z > 0.0 && is_in_plug(*disc));
        Some(Content::Tissue(plug.map_or(Part::Ventricle(self.hand), |(_, part)| part)))
    }

    fn atrium(&self, place: Vec3) -> Option<Content> {
        let from_centre = place - Vec3::new(self.inlet[0], self.inlet[1] - 0.15, ATRIUM_HEIGHT);
        if place.z < ROOF || from_centre.length() > ATRIUM_RADIUS + ATRIUM_THICKNESS {
            return None;
        }
        if from_centre.length() < ATRIUM_RADIUS {
            return Some(Content::Blood);
        }
        let is_cap = self.veins.iter().any(|vein| vein.angle_between(from_centre) < CAP_ANGLE);
        Some(Content::Tissue(if is_cap { Part::VeinCap } else { Part::Atrium(self.hand) }))
    }
}

/// The left side comes first, and so its wall is the septum.
fn part_at(place: Vec3, is_wanted: &impl Fn(Part) -> bool) -> Option<Part> {
    match SIDES.iter().find_map(|side| side.ventricle(place).or_else(|| side.atrium(place)))? {
        Content::Tissue(part) if is_wanted(part) => Some(part),
        _ => None,
    }
}

/// Moves each point of the surface half way to the mean of its neighbours there, unless that would crush a cell.
fn smooth(tissues: &mut Tissues) {
    let mut neighbours = BTreeMap::<usize, Vec<usize>>::new();
    for face in tissues.faces(|_| true) {
        for turn in 0..3 {
            neighbours.entry(face.corners[turn]).or_default().push(face.corners[(turn + 1) % 3]);
        }
    }
    let mut cells = vec![Vec::new(); tissues.points.len()];
    for (cell, _) in &tissues.cells {
        cell.iter().for_each(|&point| cells[point].push(*cell));
    }
    let points = &mut tissues.points;
    for (&point, around) in std::iter::repeat_n(&neighbours, SMOOTHINGS).flatten() {
        let was = points[point];
        points[point] = was.midpoint(mean(around.iter().map(|&other| points[other])));
        if cells[point].iter().any(|&cell| signed_volume(points, cell) < LEAST_VOLUME * CUBE.powi(3) / 6.0) {
            points[point] = was;
        }
    }
}

/// With only the parts that are wanted.
pub fn heart(is_wanted: impl Fn(Part) -> bool) -> Tissues {
    let [nx, ny, nz] = COUNTS;
    let place =
        |k: usize| LOW + CUBE * Vec3::from_array([k % nx, k / nx % ny, k / nx / ny].map(|i| i as f64));
    let mut tissues = Tissues { points: (0..nx * ny * nz).map(place).collect(), ..Tissues::default() };
    let [x, y, z] = [1, nx, nx * ny];
    for corner in 0..tissues.points.len() {
        let Some(part) = part_at(place(corner) + CUBE / 2.0, &is_wanted) else { continue };
        // Six tetrahedra round the cube's diagonal, all wound alike.
        for [near, far] in [[x, x + y], [x + y, y], [y, y + z], [y + z, z], [z, z + x], [z + x, x]] {
            tissues.cells.push(([corner, corner + near, corner + far, corner + x + y + z], part));
        }
    }
    tissues.tidy();
    smooth(&mut tissues);
    tissues
}
