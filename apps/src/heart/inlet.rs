//! A mitral or tricuspid valve: leaflets that hang by chordae from a papillary muscle below each commissure.
//!
//! The leaflets are one skirt, short at the commissures. The first is centred on +x. Lengths are in radii of the ring.
//! The shape and the shares of stiffness are by eye, for a valve that opens wide and seals under 100 mmHg.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

use chordae::Vec3;
use chordae_materials::{Fiber, FiberElement, Muscle, MuscleElement, MusclePoint};

use super::body::Body;
use super::frame::Frame;
use super::leaflet::{Knot, Leaflets};
use super::seat::Seat;
use super::surface::{Ring, cuts, mean};

/// The points of the ring to each tip of a papillary muscle. Many tips spread the pull, which allows a longer step.
const COLUMNS_PER_HEAD: usize = 10;

/// A papillary muscle's part of the way from the wall to the leaflets.
const MUSCLE_PART: f64 = 0.58;

/// How far the free edges are drawn in as built, over half shut. Nothing draws them back there, and they are cut
/// to fit when wide open.
const NARROWING: f64 = 0.68;

/// How far the free edge is drawn in at a commissure, in every open pose.
const COMMISSURE_NARROWING: f64 = 0.1;

/// The skirt's length at a commissure, and how much longer it is in the middle of a leaflet.
const COMMISSURE_LENGTH: f64 = 0.85;
const EXTRA_LENGTH: f64 = 0.72;

/// When the valve is shut: how far from the axis the commissures meet, and a leaflet's part of the way from its hinge
/// to its edge at which it meets its neighbour.
const SHUT_COMMISSURE_RADIUS: f64 = 0.8;
const COAPTATION: f64 = 0.68;

/// The depth of the shut valve's edge at a commissure, and how much deeper it is in the middle of a leaflet.
const SHUT_DEPTH: f64 = 0.8;
const EXTRA_SHUT_DEPTH: f64 = 0.4;

/// The power of the way out that the shut leaflet's depth goes as. Above 1, it domes towards the atrium.
const DOMING: f64 = 1.1;

/// The gap between rows along the longest column, over the widest that the resolution allows.
const ROW_GAP: f64 = 0.9;

/// The radius of the patch of wall on which a papillary muscle stands.
const FOOT_RADIUS: f64 = 0.55;

/// The cross-section of all the papillary muscles together, in squared radii.
const MUSCLE_SECTION: f64 = 1.0;

/// The chordae's length over that at which they would just be taut in the shut pose. It makes up for their stretch.
const CHORDAE_LENGTH: f64 = 0.95;

/// The most strands of each head that are drawn.
const DRAWN_STRANDS: usize = 8;

struct ChordaeRow {
    /// Its part of the way from the hinge to the free edge.
    out: f64,
    /// Its modulus times cross-section for each length of edge, over the leaflets' stiffness.
    stiffness: f64,
}

/// One row is on the edge. Those on the belly keep it from billowing into the atrium.
const CHORDAE: [ChordaeRow; 3] = [
    ChordaeRow { out: 1.0, stiffness: 0.4 },
    ChordaeRow { out: 0.62, stiffness: 0.3 },
    ChordaeRow { out: 0.36, stiffness: 0.3 },
];

/// The papillary muscles, one for each leaflet.
pub struct Papillaries<'a> {
    /// The points of the ventricle's lining.
    pub wall: &'a [usize],
    /// Where they stand on the wall, anticlockwise from the first leaflet.
    pub feet: Vec<Vec3>,
    pub muscle: Muscle,
    pub delay: f64,
}

/// A line of the skirt from the hinge to the free edge.
struct Column {
    hinge: Vec3,
    /// Towards the middle of its leaflet and towards the nearer commissure. Each is longest when it is there.
    middle: Vec3,
    commissure: Vec3,
}

impl Column {
    fn new(turn: f64, leaflets: usize) -> Self {
        let towards = |turn: f64| Frame::UPRIGHT.around(turn, 1.0, 0.0);
        let count = leaflets as f64;
        let leaflet = (turn * count).round();
        // From −1 at one of that leaflet's commissures to 1 at the other.
        let across = 2.0 * (turn * count - leaflet);
        let (sin, cos) = (FRAC_PI_2 * across.abs()).sin_cos();
        let commissure = sin * towards((leaflet + 0.5 * across.signum()) / count);
        Self { hinge: towards(turn), middle: cos * towards(leaflet / count), commissure }
    }

    /// The point `out` of the way to a free edge that is drawn in by `narrowing`.
    fn open(&self, out: f64, narrowing: f64) -> Vec3 {
        let length = COMMISSURE_LENGTH + EXTRA_LENGTH * self.middle.length_squared();
        let inwards = narrowing * self.middle + COMMISSURE_NARROWING * self.commissure;
        self.hinge - out * (inwards + (length * length - inwards.length_squared()).sqrt() * Vec3::Z)
    }

    /// Where the chordae hold that point when the valve is shut: on a shallow tent, and then against its neighbour.
    fn shut(&self, out: f64) -> Vec3 {
        let meeting = self.hinge.lerp(SHUT_COMMISSURE_RADIUS * self.commissure, (out / COAPTATION).min(1.0));
        let depth = SHUT_DEPTH + EXTRA_SHUT_DEPTH * self.middle.length_squared();
        meeting - depth * out.powf(DOMING) * Vec3::Z
    }
}

/// The leaflets' points, where they are built.
struct Skirt<'a> {
    seat: &'a Seat,
    leaflets: &'a Leaflets,
    columns: Vec<Column>,
    /// Rows from the hinge to the free edge. Each ends with its first knot again.
    net: Vec<Vec<Knot>>,
}

impl<'a> Skirt<'a> {
    /// Adds the points of `count` leaflets below `ring`.
    fn new(body: &mut Body, seat: &'a Seat, ring: &Ring, leaflets: &'a Leaflets, count: usize) -> Self {
        let &Leaflets { radius, reach, .. } = leaflets;
        let columns: Vec<Column> =
            (0..ring.len()).map(|index| Column::new(index as f64 / ring.len() as f64, count)).collect();
        let row_gap = ROW_GAP * body.resolution.leaflet_spacing() / radius;
        let last_row = cuts(row_gap, |out| columns[0].open(reach * out, 0.0));
        let mut net = Vec::new();
        for row in 0..=last_row {
            let out = reach * row as f64 / last_row as f64;
            let mut knots = Vec::new();
            for (column, &hinge) in columns.iter().zip(ring) {
                let place = |narrowing: f64| seat.place(column.open(out, narrowing));
                let point = if row == 0 { hinge } else { body.point(place(NARROWING)) };
                knots.push(Knot { point, pattern: place(0.0), thickness: 1.0 });
            }
            knots.push(knots[0]);
            net.push(knots);
        }
        Self { seat, leaflets, columns, net }
    }

    /// A column's point on the free edge.
    fn edge(&self, column: usize) -> usize {
        self.net[self.net.len() - 1][column].point
    }

    /// The chordae from some `columns` to a muscle's `head` at `tip`. Each is taut when the valve is shut.
    fn chordae(&self, columns: Range<usize>, head: usize, tip: Vec3) -> Vec<([usize; 2], FiberElement)> {
        let radius = self.leaflets.radius;
        let last_row = (self.net.len() - 1) as f64;
        let mut chordae = Vec::new();
        for wanted in CHORDAE {
            let row = (wanted.out * last_row).round();
            let stiffness =
                wanted.stiffness * self.leaflets.stiffness * TAU * radius / self.columns.len() as f64;
            for column in columns.clone() {
                let shut = self.seat.place(self.columns[column].shut(row / last_row));
                let on_leaflet = self.net[row as usize][column].point;
                chordae.push((
                    [on_leaflet, head],
                    FiberElement::new(stiffness, CHORDAE_LENGTH * tip.distance(shut)),
                ));
            }
        }
        chordae
    }
}

/// Hangs the valve below `ring`, drawn as `part`. Forward is down the seat's axis.
pub fn build(
    body: &mut Body,
    part: &'static str,
    seat: &Seat,
    ring: &Ring,
    leaflets: &Leaflets,
    papillaries: &Papillaries,
) {
    let radius = leaflets.radius;
    let muscles = papillaries.feet.len();
    let skirt = Skirt::new(body, seat, ring, leaflets, muscles);
    leaflets.weave(body, part, &skirt.net);
    body.stiffen_line(&[&ring[..], &ring[..1]].concat());

    let mut chordae = Vec::new();
    let mut strands = Vec::new();
    let heads = ring.len().div_ceil(COLUMNS_PER_HEAD).next_multiple_of(muscles);
    let first_column = |head: usize| (head * ring.len()).div_ceil(heads);
    for index in 0..heads {
        let foot = papillaries.feet[index * muscles / heads];
        let columns = first_column(index)..first_column(index + 1);
        let edge: Vec<usize> = columns.clone().map(|column| skirt.edge(column)).collect();
        let tip = foot.lerp(mean(edge.iter().map(|&point| body.points[point])), MUSCLE_PART);
        let head = body.point(tip);
        chordae.extend(skirt.chordae(columns, head, tip));
        body.draw_chordae(edge.iter().step_by(2).map(|&point| [point, head]));

        // The muscle is a fan of strands from its head to a patch of the wall.
        let on_wall = papillaries.wall.iter().copied();
        let roots: Vec<usize> =
            on_wall.filter(|&point| body.points[point].distance(foot) < FOOT_RADIUS * radius).collect();
        let section = MUSCLE_SECTION * radius * radius / (heads * roots.len()) as f64;
        for &root in &roots {
            strands.push(([head, root], MuscleElement::new(section, tip.distance(body.points[root]))));
        }
        let stride = roots.len().div_ceil(DRAWN_STRANDS).max(1);
        body.draw_chordae(roots.iter().step_by(stride).map(|&root| [head, root]));
    }
    body.add(Fiber::linear(1.0).tension_only().with_damping_time(body.resolution.damping_time), (), chordae);
    let muscle = papillaries.muscle.clone().with_damping_time(body.resolution.damping_time);
    body.add(muscle, MusclePoint::new(papillaries.delay), strands);
}
