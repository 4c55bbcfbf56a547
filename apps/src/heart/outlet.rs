//! An aortic or pulmonary valve: three cusps, in a still root with a sinus behind each. Lengths are in radii of its ring.
//!
//! The shape is by eye, for a valve that opens wide and seals under 100 mmHg.

use std::f64::consts::{FRAC_PI_2, PI};

use chordae::Vec3;

use super::body::Body;
use super::frame::Frame;
use super::leaflet::{Knot, Leaflets};
use super::surface::{Ring, cuts};

/// The heights between which neighbouring cusps are joined to the wall side by side.
const COMMISSURE_BOTTOM: f64 = 1.1;
const COMMISSURE_TOP: f64 = 1.4;

/// The height at which the three free edges meet.
const MEETING_HEIGHT: f64 = 1.1;

/// The shares of a parabola and of a quartic in the U of a hinge.
const HINGE_SHAPE: [f64; 2] = [0.6, 0.4];

/// The height at which a sinus ends, and how far it bulges.
const SINUS_TOP: f64 = 1.9;
const SINUS_DEPTH: f64 = 0.3;

/// The vessel ends in a ball, wide enough for a source that draws blood off gently. These are its centre and radius.
pub const BALL_HEIGHT: f64 = 2.6;
pub const BALL_RADIUS: f64 = 1.2;

/// The height of the vessel's closed end.
pub const END: f64 = BALL_HEIGHT + BALL_RADIUS;

/// How far open the cusps are built, from 0 to 1. Points that start together would never part.
const AJAR: f64 = 0.3;

/// How far past the axis they could reach, on the same scale, which is what presses them together.
const SPARE: f64 = 0.1;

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
fn add_cusp(body: &mut Body, frame: Frame, leaflets: &Leaflets, angle: f64) -> Vec<Vec<Knot>> {
    let gap = MEAN_GAP * (body.resolution.leaflet_spacing() / leaflets.radius);
    let last_column = cuts(gap, |along| cusp(2.0 * along - 1.0, 0.0, 0.0)).next_multiple_of(2);
    let last_row = cuts(gap, |out| cusp(0.0, out, 0.0));
    let mut knot = |row: usize, column: usize| {
        let even = 2.0 * column as f64 / last_column as f64 - 1.0;
        let across = even * (1.0 + COLUMN_GRADING - COLUMN_GRADING * even * even);
        let out = row as f64 / last_row as f64;
        let place = |open: f64| {
            let hinge = cusp(across, 0.0, open);
            let local = hinge.lerp(cusp(across, out, open), leaflets.reach);
            frame.place(leaflets.radius * local.rotate_z(angle))
        };
        let thickness = 1.0 - THINNING * across.powi(4);
        Knot { point: body.point(place(AJAR)), pattern: place(-SPARE), thickness }
    };
    (0..=last_row).map(|row| (0..=last_column).map(|column| knot(row, column)).collect()).collect()
}

/// Adds the valve and its vessel above `ring`, drawn as the two `parts`. Forward is up the frame's axis.
pub fn build(body: &mut Body, parts: [&'static str; 2], frame: Frame, ring: &Ring, leaflets: &Leaflets) {
    build_in(body, parts, frame, ring, leaflets, root);
}

/// The same, but with a straight vessel past the sinuses, which ends open at the height `top`.
pub fn build_open(body: &mut Body, parts: [&'static str; 2], ring: &Ring, leaflets: &Leaflets, top: f64) {
    let [_, neck_height] = root(0.0, 0.5);
    let vessel = |turn: f64, rise: f64| {
        let height = rise * top;
        if height < neck_height { root(turn, height / neck_height / 2.0) } else { [1.0, height] }
    };
    build_in(body, parts, Frame::UPRIGHT, ring, leaflets, vessel);
}

/// `vessel` gives a radius and a height, as [`root`] does.
fn build_in(
    body: &mut Body,
    parts: [&'static str; 2],
    frame: Frame,
    ring: &Ring,
    leaflets: &Leaflets,
    vessel: impl Fn(f64, f64) -> [f64; 2],
) {
    let [valve_part, vessel_part] = parts;
    for third in 0..3 {
        let net = add_cusp(body, frame, leaflets, f64::from(third) * PI / 1.5);
        let hinge: Vec<usize> = net[0].iter().map(|knot| knot.point).collect();
        body.hold_line(&hinge);
        for column in [0, hinge.len() - 1] {
            let commissure: Vec<usize> = net.iter().map(|row| row[column].point).collect();
            body.hold_line(&commissure);
        }
        leaflets.weave(body, valve_part, &net);
    }
    let vessel = body.sweep([Some(ring), None], |turn, rise| {
        let [width, height] = vessel(turn, rise);
        frame.around(turn, leaflets.radius * width, leaflets.radius * height)
    });
    body.hold(&vessel.triangles);
    body.draw(vessel_part, &vessel.triangles);
}

/// The vessel's radius and height: the sinuses for the first half of `rise`, and the ball for the second.
fn root(turn: f64, rise: f64) -> [f64; 2] {
    if rise > 0.5 {
        let neck_from_top = PI - BALL_RADIUS.recip().asin();
        let (sin, cos) = (2.0 * (1.0 - rise) * neck_from_top).sin_cos();
        return [BALL_RADIUS * sin, BALL_HEIGHT + BALL_RADIUS * cos];
    }
    let neck_height = BALL_HEIGHT - (BALL_RADIUS * BALL_RADIUS - 1.0).sqrt();
    let height = 2.0 * rise * neck_height;
    let across = 2.0 * (3.0 * turn + 0.5).fract() - 1.0;
    // It bulges only above the hinges, so that they lie on it.
    let hinge = hinge_height(across);
    let up_sinus = ((height - hinge) / (SINUS_TOP - hinge)).clamp(0.0, 1.0);
    [1.0 + SINUS_DEPTH * (1.0 - across * across) * (PI * up_sinus).sin(), height]
}
