//! An aortic or pulmonary valve: three cusps, in a stiff root with a sinus behind each. Lengths are in radii of its ring.
//!
//! The shape is by eye, for a valve that opens wide and seals under 100 mmHg.

use std::f64::consts::{FRAC_PI_2, PI};

use chordae::Vec3;

use super::body::Body;
use super::duct::Duct;
use super::frame::Frame;
use super::leaflet::{Knot, Leaflets};
use super::surface::{Ring, cuts};

/// The heights between which neighbouring cusps are joined to the wall side by side.
const COMMISSURE_BOTTOM: f64 = 1.01;
const COMMISSURE_TOP: f64 = 1.29;

/// The height at which the three free edges meet.
const MEETING_HEIGHT: f64 = 1.01;

/// The shares of a parabola and of a quartic in the U of a hinge.
const HINGE_SHAPE: [f64; 2] = [0.6, 0.4];

/// The height at which a sinus ends, and how far it bulges.
const SINUS_TOP: f64 = 1.75;
const SINUS_DEPTH: f64 = 0.4;

/// How far open the cusps are built, from 0 to 1. Points that start together would never part.
const AJAR: f64 = 0.42;

/// How far past the axis they could reach, on the same scale, which is what presses them together: in the preview,
/// and at full detail. A finer grid lets blood through a smaller hole between the three. Fitted to the leak of `valve`.
const SPARE: [f64; 2] = [0.1, 0.5];

/// The share of its thickness that a cusp lacks at a commissure. There two cusps move the same fluid, and at full
/// thickness would need a shorter step. Tuned for stability on fine grids.
const THINNING: f64 = 0.5;

/// The mean gap between a cusp's points, over the widest that the resolution allows.
const MEAN_GAP: f64 = 0.85;

/// The hinge is steep at its ends, so the columns are closer there and this much wider apart in the middle.
const COLUMN_GRADING: f64 = 0.35;

/// A point of the cusp that is centred on +x. `across` runs from −1 to 1, and `out` from the hinge to the edge.
fn cusp(across: f64, out: f64, open: f64) -> Vec3 {
    let on_wall = |across: f64, height: f64| Frame::UPRIGHT.around(across / 6.0, 1.0, height);
    let hinge = on_wall(across, hinge_height(across));
    let shut_edge = (MEETING_HEIGHT * Vec3::Z).lerp(on_wall(across.signum(), COMMISSURE_TOP), across.abs());
    let edge = shut_edge.lerp(on_wall(across, COMMISSURE_TOP), open);
    // A quarter of an ellipse, which ends upright so that neighbours lie against each other.
    let (sin, cos) = (FRAC_PI_2 * out).sin_cos();
    hinge + (edge - hinge) * Vec3::new(sin, sin, 1.0 - cos)
}

/// The U of a cusp's hinge, from the ring in its middle to the commissures at its ends.
fn hinge_height(across: f64) -> f64 {
    let [parabola, quartic] = HINGE_SHAPE;
    COMMISSURE_BOTTOM * (parabola * across.powi(2) + quartic * across.powi(4))
}

/// Adds the points of one cusp, `angle` round the axis, in rows from its hinge to its free edge.
fn add_cusp(body: &mut Body, duct: &Duct, leaflets: &Leaflets, angle: f64) -> Vec<Vec<Knot>> {
    let gap = MEAN_GAP * (body.resolution.leaflet_spacing() / leaflets.radius);
    let last_column = cuts(gap, |along| cusp(2.0 * along - 1.0, 0.0, 0.0)).next_multiple_of(2);
    let last_row = cuts(gap, |out| cusp(0.0, out, 0.0));
    let spare = body.resolution.between_details(SPARE);
    let mut knot = |row: usize, column: usize| {
        let even = 2.0 * column as f64 / last_column as f64 - 1.0;
        let across = even * (1.0 + COLUMN_GRADING - COLUMN_GRADING * even * even);
        let out = row as f64 / last_row as f64;
        let place = |open: f64| {
            let hinge = cusp(across, 0.0, open);
            let local = hinge.lerp(cusp(across, out, open), leaflets.reach);
            duct.place(local.rotate_z(angle))
        };
        let thickness = 1.0 - THINNING * across.powi(4);
        Knot { point: body.point(place(AJAR)), pattern: place(-spare), thickness }
    };
    (0..=last_row).map(|row| (0..=last_column).map(|column| knot(row, column)).collect()).collect()
}

/// Adds the three cusps, drawn as `part`, and returns their points that lie on the wall. Forward is up the duct.
fn add_cusps(body: &mut Body, part: &'static str, duct: &Duct, leaflets: &Leaflets) -> Vec<usize> {
    let mut attached = Vec::new();
    for third in 0..3 {
        let net = add_cusp(body, duct, leaflets, f64::from(third) * PI / 1.5);
        let hinge: Vec<usize> = net[0].iter().map(|knot| knot.point).collect();
        body.stiffen_line(&hinge);
        for column in [0, hinge.len() - 1] {
            let commissure: Vec<usize> = net.iter().map(|row| row[column].point).collect();
            body.stiffen_line(&commissure);
            attached.extend(&commissure[1..]);
        }
        attached.extend(hinge);
        leaflets.weave(body, part, &net);
    }
    attached
}

/// Adds the valve and its vessel above `ring`, drawn as the two `parts`. Returns what [`Duct::build`] does.
pub fn build(
    body: &mut Body,
    parts: [&'static str; 2],
    duct: &Duct,
    ring: &Ring,
    leaflets: &Leaflets,
) -> Ring {
    let attached = add_cusps(body, parts[0], duct, leaflets);
    let first = body.points.len();
    let round_tap = duct.build(body, parts[1], ring, sinus);
    body.tie(attached, (first..body.points.len()).chain(ring.iter().copied()));
    round_tap
}

/// The same, but with a plain tube past the sinuses, which ends open at the height `top`.
pub fn build_open(
    body: &mut Body,
    parts: [&'static str; 2],
    duct: &Duct,
    ring: &Ring,
    leaflets: &Leaflets,
    top: f64,
) {
    add_cusps(body, parts[0], duct, leaflets);
    let vessel = body.sweep([Some(ring), None], |turn, rise| {
        duct.place(Frame::UPRIGHT.around(turn, 1.0 + sinus(turn, rise * top), rise * top))
    });
    body.stiffen(&vessel.triangles);
    body.draw(parts[1], &vessel.triangles);
}

/// How far the root bulges. It does so only above the hinges, so that they lie on it.
fn sinus(turn: f64, height: f64) -> f64 {
    let across = 2.0 * (3.0 * turn + 0.5).fract() - 1.0;
    let hinge = hinge_height(across);
    let up_sinus = ((height - hinge) / (SINUS_TOP - hinge)).clamp(0.0, 1.0);
    SINUS_DEPTH * (1.0 - across * across) * (PI * up_sinus).sin()
}
