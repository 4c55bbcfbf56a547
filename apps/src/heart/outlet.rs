//! An aortic or pulmonary valve: three cusps, in a still root with a sinus behind each. Lengths are in radii of its ring.

use std::f64::consts::{FRAC_PI_2, PI};

use chordae::Vec3;

use super::body::Body;
use super::frame::Frame;
use super::leaflet::{Knot, Leaflets};
use super::surface::{Ring, cuts};

/// The heights between which neighbouring cusps are joined to the wall side by side.
const COMMISSURE: [f64; 2] = [1.1, 1.4];

/// The height at which the three free edges meet.
const MEETING: f64 = 1.1;

const SINUS_TOP: f64 = 1.9;
const SINUS_DEPTH: f64 = 0.3;

/// The vessel ends in a ball, wide enough for a source that draws blood off gently. These are its centre and radius.
pub const OUTLET: f64 = 2.6;
pub const BALL: f64 = 1.2;

/// The height of the vessel's closed end.
pub const END: f64 = OUTLET + BALL;

/// How far open the cusps are built. Points that start together would never part.
const AJAR: f64 = 0.3;

/// How far past the axis they could reach, which is what presses them together.
const SPARE: f64 = 0.1;

/// Where two cusps lie together they move the same fluid, and at full thickness would need a shorter step.
const THINNING: f64 = 0.5;

/// A point of the cusp that is centred on +x. `across` runs from −1 to 1, and `out` from the hinge to the edge.
fn cusp(across: f64, out: f64, open: f64) -> Vec3 {
    let on_wall = |across: f64, height: f64| Frame::UPRIGHT.around(across / 6.0, 1.0, height);
    let hinge = on_wall(across, COMMISSURE[0] * hinge_height(across));
    let shut = (MEETING * Vec3::Z).lerp(on_wall(across.signum(), COMMISSURE[1]), across.abs());
    let edge = shut.lerp(on_wall(across, COMMISSURE[1]), open);
    // A quarter of an ellipse, which ends upright so that neighbours lie against each other.
    let (sin, cos) = (FRAC_PI_2 * out).sin_cos();
    hinge + (edge - hinge) * Vec3::new(sin, sin, 1.0 - cos)
}

/// The U of a cusp's hinge, from 0 in its middle to 1 at its ends.
fn hinge_height(across: f64) -> f64 {
    0.6 * across.powi(2) + 0.4 * across.powi(4)
}

/// Adds the valve and its vessel above `ring`, drawn as the two `parts`. Forward is up the frame's axis.
pub fn build(body: &mut Body, parts: [&'static str; 2], frame: Frame, ring: &Ring, leaflets: &Leaflets) {
    let (radius, spacing) = (leaflets.radius, body.resolution.leaflet_spacing() / leaflets.radius);
    let columns = cuts(0.85 * spacing, |along| cusp(2.0 * along - 1.0, 0.0, 0.0)).next_multiple_of(2);
    let rows = cuts(0.85 * spacing, |out| cusp(0.0, out, 0.0));
    for third in 0..3 {
        let mut knot = |row: usize, column: usize| {
            // The hinge is steep at its ends, so the columns must be closer there.
            let even = 2.0 * column as f64 / columns as f64 - 1.0;
            let across = even * (1.35 - 0.35 * even * even);
            let out = row as f64 / rows as f64;
            let at = |open: f64| {
                let hinge = cusp(across, 0.0, open);
                let local = hinge.lerp(cusp(across, out, open), leaflets.reach);
                frame.place(radius * local.rotate_z(third as f64 * PI / 1.5))
            };
            Knot {
                point: body.point(at(AJAR)),
                pattern: at(-SPARE),
                thickness: 1.0 - THINNING * across.powi(4),
            }
        };
        let net: Vec<Vec<Knot>> =
            (0..=rows).map(|row| (0..=columns).map(|column| knot(row, column)).collect()).collect();
        body.hold_line(&net[0].iter().map(|knot| knot.point).collect::<Vec<_>>());
        for end in [0, columns] {
            body.hold_line(&net.iter().map(|row| row[end].point).collect::<Vec<_>>());
        }
        leaflets.weave(body, parts[0], &net);
    }
    let vessel = body.sweep([Some(ring), None], |turn, rise| {
        let [width, height] = root(turn, rise);
        frame.around(turn, radius * width, radius * height)
    });
    body.hold(&vessel.triangles);
    body.draw(parts[1], &vessel.triangles);
}

/// The vessel's radius and height. It bulges only above the hinges, so that they lie on it.
fn root(turn: f64, rise: f64) -> [f64; 2] {
    if rise > 0.5 {
        let (sin, cos) = (2.0 * (1.0 - rise) * (PI - BALL.recip().asin())).sin_cos();
        return [BALL * sin, OUTLET + BALL * cos];
    }
    let neck = OUTLET - (BALL * BALL - 1.0).sqrt();
    let (height, across) = (2.0 * rise * neck, 2.0 * (3.0 * turn + 0.5).fract() - 1.0);
    let hinge = COMMISSURE[0] * hinge_height(across);
    let up_sinus = ((height - hinge) / (SINUS_TOP - hinge)).clamp(0.0, 1.0);
    [1.0 + SINUS_DEPTH * (1.0 - across * across) * (PI * up_sinus).sin(), height]
}
