//! A valve of two leaflets, whose free edges hang by chordae from two papillary muscles.
//!
//! The leaflets are one skirt, long towards ±x and short at the commissures. Lengths are in radii of its ring.

use std::f64::consts::TAU;

use chordae::Vec3;
use chordae_materials::{FiberElement, Muscle, MuscleElement, MusclePoint};

use super::body::Body;
use super::leaflet::{Knot, Leaflets, collagen};
use super::surface::{Frame, Ring, Surface, cuts, mean};

/// The tips of each papillary muscle. Several spread the pull over more fluid, which allows a longer time step.
const HEADS: usize = 4;

/// A papillary muscle's part of the way from the wall to the leaflets.
const MUSCLE_PART: f64 = 0.52;

/// The radius of the patch of wall on which a papillary muscle stands, and the muscle's cross-section.
const FOOT: f64 = 0.55;
const SECTION: f64 = 0.5;

/// The chordae's modulus times cross-section for each length of edge, over the leaflets' stiffness.
const CHORD_STIFFNESS: f64 = 0.8;

/// The two papillary muscles.
pub struct Papillaries<'a> {
    pub wall: &'a Surface,
    /// Where they stand on the wall: on the +y side, then on the −y side.
    pub feet: [Vec3; 2],
    pub muscle: Muscle,
    pub delay: f64,
}

/// A point of the skirt, `out` of the way from the hinge to an edge that is drawn in by `narrowing` along x.
fn skirt(turn: f64, out: f64, narrowing: f64, reach: f64) -> Vec3 {
    let (sin, cos) = (TAU * turn).sin_cos();
    let length = 0.85 + 0.72 * cos * cos + 0.06 * cos;
    let inwards = Vec3::new(narrowing * cos, 0.1 * sin, 0.0);
    let drop = (length * length - inwards.length_squared()).sqrt();
    Vec3::new(cos, sin, 0.0) - reach * out * (inwards + drop * Vec3::Z)
}

/// Where the chordae hold the free edge when the valve is shut.
fn shut_edge(turn: f64) -> Vec3 {
    let (sin, cos) = (TAU * turn).sin_cos();
    Vec3::new(-0.06 * cos * cos, 0.8 * sin, -0.8 - 0.4 * cos * cos)
}

/// Hangs the valve below `ring`. Forward is down the frame's axis.
pub fn build(body: &mut Body, frame: Frame, ring: &Ring, leaflets: &Leaflets, papillaries: &Papillaries) {
    let (&Leaflets { radius, reach, .. }, count) = (leaflets, ring.len());
    let turn = |column: usize| column as f64 / count as f64;
    let rows = cuts(0.9 * body.spacing() / radius, |out| skirt(0.0, out, 0.0, reach));
    let mut net: Vec<Vec<Knot>> = Vec::new();
    for row in 0..=rows {
        let knot = |column: usize| {
            let at = |narrowing| {
                frame.place(radius * skirt(turn(column), row as f64 / rows as f64, narrowing, reach))
            };
            Knot { point: if row == 0 { ring[column] } else { body.point(at(0.55)) }, pattern: at(0.1) }
        };
        let mut knots: Vec<Knot> = (0..count).map(knot).collect();
        knots.push(knots[0]);
        net.push(knots);
    }
    leaflets.weave(body, "mitral", &net);

    let (mut chordae, mut strands, mut drawn) = (Vec::new(), Vec::new(), Vec::new());
    let chord_stiffness = CHORD_STIFFNESS * leaflets.stiffness * TAU * radius / count as f64;
    for head in 0..2 * HEADS {
        let foot = papillaries.feet[head / HEADS];
        let columns = (head * count).div_ceil(2 * HEADS)..((head + 1) * count).div_ceil(2 * HEADS);
        let edge = |column: usize| net[rows][column].point;
        let tip = foot.lerp(mean(columns.clone().map(|column| body.points[edge(column)])), MUSCLE_PART);
        let head = body.point(tip);
        for column in columns {
            let shut = frame.place(radius * shut_edge(turn(column)));
            chordae.push(([edge(column), head], FiberElement::new(chord_stiffness, tip.distance(shut))));
        }
        let on_wall = papillaries.wall.rings.iter().flatten().copied();
        let roots: Vec<usize> =
            on_wall.filter(|&point| body.points[point].distance(foot) < FOOT * radius).collect();
        let section = SECTION * radius * radius / (HEADS * roots.len()) as f64;
        let strand =
            |&root: &usize| ([head, root], MuscleElement::new(section, tip.distance(body.points[root])));
        strands.extend(roots.iter().map(strand));
        drawn.extend(roots.iter().step_by(roots.len().div_ceil(8).max(1)).map(|&root| [head, root]));
    }
    drawn.extend(chordae.iter().map(|(ends, _)| ends));
    body.name_set("draw_chordae", drawn);
    body.add(collagen(body), (), chordae);
    body.add(papillaries.muscle.clone(), MusclePoint::new(papillaries.delay), strands);
}
