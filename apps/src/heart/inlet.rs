//! A mitral or tricuspid valve: leaflets that hang by chordae from a papillary muscle below each commissure.
//!
//! The leaflets are one skirt, short at the commissures. The first is centred on +x. Lengths are in radii of the ring.

use std::f64::consts::{FRAC_PI_2, TAU};

use chordae::Vec3;
use chordae_materials::{FiberElement, Muscle, MuscleElement, MusclePoint};

use super::body::Body;
use super::frame::Frame;
use super::leaflet::{Knot, Leaflets, collagen};
use super::surface::{Ring, Surface, cuts, mean};

/// The points of the ring to each tip of a papillary muscle. Many tips spread the pull, which allows a longer step.
const COLUMNS_PER_HEAD: usize = 10;

/// A papillary muscle's part of the way from the wall to the leaflets.
const MUSCLE_PART: f64 = 0.58;

/// How far the free edges are drawn in as built: the leaflets start, and come to rest, over half shut.
const NARROWING: f64 = 0.68;

/// The radius of the patch of wall on which a papillary muscle stands, and the cross-section of them all.
const FOOT: f64 = 0.55;
const SECTION: f64 = 1.0;

/// The rows of chordae: how far each is from the hinge to the free edge, and its modulus times cross-section for each
/// length of edge, over the leaflets' stiffness. Those on the belly keep it from billowing into the atrium.
const CHORDAE: [[f64; 2]; 3] = [[1.0, 0.4], [0.62, 0.3], [0.36, 0.3]];

/// The papillary muscles, one for each leaflet.
pub struct Papillaries<'a> {
    pub wall: &'a Surface,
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
        let (count, towards) = (leaflets as f64, |turn: f64| Frame::UPRIGHT.around(turn, 1.0, 0.0));
        let centre = (turn * count).round();
        let across = 2.0 * (turn * count - centre);
        let (sin, cos) = (FRAC_PI_2 * across.abs()).sin_cos();
        let commissure = sin * towards((centre + 0.5 * across.signum()) / count);
        Self { hinge: towards(turn), middle: cos * towards(centre / count), commissure }
    }

    /// The point `out` of the way to a free edge that is drawn in by `narrowing`.
    fn open(&self, out: f64, narrowing: f64) -> Vec3 {
        let length = 0.85 + 0.72 * self.middle.length_squared();
        let inwards = narrowing * self.middle + 0.1 * self.commissure;
        self.hinge - out * (inwards + (length * length - inwards.length_squared()).sqrt() * Vec3::Z)
    }

    /// Where the chordae hold that point when the valve is shut: on a shallow tent, and then against its neighbour.
    fn shut(&self, out: f64) -> Vec3 {
        let meeting = self.hinge.lerp(0.8 * self.commissure, (out / 0.68).min(1.0));
        let depth = 0.8 + 0.4 * self.middle.length_squared();
        meeting - depth * out.powf(1.1) * Vec3::Z
    }
}

/// Hangs the valve below `ring`, drawn as `part`. Forward is down the frame's axis.
pub fn build(
    body: &mut Body,
    part: &'static str,
    frame: Frame,
    ring: &Ring,
    leaflets: &Leaflets,
    papillaries: &Papillaries,
) {
    let (&Leaflets { radius, reach, .. }, count, muscles) = (leaflets, ring.len(), papillaries.feet.len());
    let columns: Vec<Column> =
        (0..count).map(|index| Column::new(index as f64 / count as f64, muscles)).collect();
    let rows =
        cuts(0.9 * body.resolution.leaflet_spacing() / radius, |out| columns[0].open(reach * out, 0.0));
    let mut net: Vec<Vec<Knot>> = Vec::new();
    for row in 0..=rows {
        let knot = |(column, &hinge): (&Column, &usize)| {
            let at =
                |narrowing| frame.place(radius * column.open(reach * row as f64 / rows as f64, narrowing));
            Knot {
                point: if row == 0 { hinge } else { body.point(at(NARROWING)) },
                pattern: at(0.1),
                thickness: 1.0,
            }
        };
        let mut knots: Vec<Knot> = columns.iter().zip(ring).map(knot).collect();
        knots.push(knots[0]);
        net.push(knots);
    }
    leaflets.weave(body, part, &net);

    let (mut chordae, mut strands, mut drawn) = (Vec::new(), Vec::new(), Vec::new());
    let heads = count.div_ceil(COLUMNS_PER_HEAD).next_multiple_of(muscles);
    for head in 0..heads {
        let foot = papillaries.feet[head * muscles / heads];
        let served = (head * count).div_ceil(heads)..((head + 1) * count).div_ceil(heads);
        let tip =
            foot.lerp(mean(served.clone().map(|column| body.points[net[rows][column].point])), MUSCLE_PART);
        let head = body.point(tip);
        drawn.extend(served.clone().step_by(2).map(|column| [net[rows][column].point, head]));
        for [out, share] in CHORDAE {
            let row = (out * rows as f64).round();
            let stiffness = share * leaflets.stiffness * TAU * radius / count as f64;
            for column in served.clone() {
                let shut = frame.place(radius * columns[column].shut(row / rows as f64));
                chordae.push((
                    [net[row as usize][column].point, head],
                    FiberElement::new(stiffness, tip.distance(shut)),
                ));
            }
        }
        let on_wall = papillaries.wall.rings.iter().flatten().copied();
        let roots: Vec<usize> =
            on_wall.filter(|&point| body.points[point].distance(foot) < FOOT * radius).collect();
        let section = SECTION * radius * radius / (heads * roots.len()) as f64;
        let strand =
            |&root: &usize| ([head, root], MuscleElement::new(section, tip.distance(body.points[root])));
        strands.extend(roots.iter().map(strand));
        drawn.extend(roots.iter().step_by(roots.len().div_ceil(8).max(1)).map(|&root| [head, root]));
    }
    body.draw_threads(&drawn);
    body.add(collagen(body), (), chordae);
    let muscle = papillaries.muscle.clone().with_damping_time(body.resolution.dt);
    body.add(muscle, MusclePoint::new(papillaries.delay), strands);
}
