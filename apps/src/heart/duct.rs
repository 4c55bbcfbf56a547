//! A short vessel that stands on a valve's seat and ends closed, round a source. Lengths are in radii of the seat.
//!
//! The source stays where it is, since one that moves costs a solve in every step. The duct slides past it as the
//! base descends, in a guide that holds it only sideways. The shape is by eye.

use std::f64::consts::{FRAC_PI_2, PI};

use chordae::Vec3;
use chordae_materials::Support;

use super::body::Body;
use super::frame::Frame;
use super::seat::Seat;
use super::surface::{Ring, Surface, mean};
use super::vessels::Port;

/// The heights between which it turns from the seat's axis to its heading, grows round, and widens to `WIDTH`.
const BEND: [f64; 2] = [1.0, 2.5];
pub const WIDTH: f64 = 1.12;

/// The height at which its cap begins, and that of its tip.
const CAP: f64 = 3.4;
pub const END: f64 = 4.25;

/// The source's height as built, and its radius.
pub const SOURCE_HEIGHT: f64 = 2.4;
const SOURCE_RADIUS: f64 = 0.65;

/// The height at which the pressure is taken, just above a valve's cusps.
const TAP_HEIGHT: f64 = 1.7;

/// The guide's stiffness for each area, in dyn/cm³, and its drag in dyn s/cm³.
const GUIDE_STIFFNESS: f64 = 5e4;
const GUIDE_DRAG: f64 = 200.0;

#[derive(Clone)]
pub struct Duct {
    pub seat: Seat,
    /// The direction of its straight end, in the seat's frame.
    heading: Vec3,
}

/// How much of the bend lies below a height, from 0 to 1.
fn bent(height: f64) -> f64 {
    ((height - BEND[0]) / (BEND[1] - BEND[0])).clamp(0.0, 1.0)
}

/// From 0 below the bend to 1 above it, with no kink.
fn eased(height: f64) -> f64 {
    0.5 - 0.5 * (PI * bent(height)).cos()
}

impl Duct {
    pub fn new(seat: Seat, heading: Vec3) -> Self {
        let heading = seat.frame.local(seat.frame.centre + heading).normalize();
        Self { seat, heading }
    }

    pub fn heading(&self) -> Vec3 {
        self.seat.frame.direction(self.heading)
    }

    /// Where a place goes that is given for a straight duct on a round seat.
    pub fn place(&self, local: Vec3) -> Vec3 {
        let across = local.with_z(0.0) + (1.0 - eased(local.z)) * self.seat.departure(local);
        let sideways = self.heading.with_z(0.0).normalize_or(Vec3::X);
        let whole_angle = self.heading.angle_between(Vec3::Z).max(1e-6);
        let angle = whole_angle * bent(local.z);
        let arc =
            (BEND[1] - BEND[0]) / whole_angle * (angle.sin() * Vec3::Z + (1.0 - angle.cos()) * sideways);
        let centre = local.z.min(BEND[0]) * Vec3::Z + arc + (local.z - BEND[1]).max(0.0) * self.heading;
        let turned = across.rotate_axis(Vec3::Z.cross(sideways), angle);
        self.seat.frame.place(self.seat.radius * (centre + turned))
    }

    pub fn on_axis(&self, height: f64) -> Vec3 {
        self.place(height * Vec3::Z)
    }

    pub fn port(&self) -> Port {
        Port { position: self.on_axis(SOURCE_HEIGHT), radius: SOURCE_RADIUS * self.seat.radius }
    }

    /// Points round it, enough to fit a box to.
    pub fn hull(&self) -> impl Iterator<Item = Vec3> + use<> {
        let at = |k: u32| {
            let [width, height] = outline(f64::from(k / 8) / 16.0);
            self.place(Frame::UPRIGHT.around(f64::from(k % 8) / 8.0, width, height))
        };
        (0..17 * 8).map(at).collect::<Vec<_>>().into_iter()
    }

    /// Adds it above `ring`, drawn as `part`. It is wider by `bulge`, which goes by the turn round it and the height.
    /// Returns points round the place where its pressure is taken.
    pub fn build(
        &self,
        body: &mut Body,
        part: &'static str,
        ring: &Ring,
        bulge: impl Fn(f64, f64) -> f64,
    ) -> Ring {
        let Surface { rings, triangles } = body.sweep([Some(ring), None], |turn, rise| {
            let [width, height] = outline(rise);
            self.place(Frame::UPRIGHT.around(turn, width + bulge(turn, height), height))
        });
        body.stiffen(&triangles);
        body.draw(part, &triangles);

        let past_bend = |point: usize| (body.points[point] - self.on_axis(BEND[1])).dot(self.heading());
        let straight = 0.0..(CAP - BEND[1]) * self.seat.radius;
        let is_guided =
            |triangle: &[usize; 3]| triangle.iter().all(|&point| straight.contains(&past_bend(point)));
        let guided = triangles.into_iter().filter(is_guided).collect();
        body.dress(guided, Vec::new(), Support::new(GUIDE_STIFFNESS).with_damping(GUIDE_DRAG).along_normal());

        let from_tap = |ring: &Ring| {
            let centre = mean(ring.iter().map(|&point| body.points[point]));
            centre.distance(self.on_axis(TAP_HEIGHT)).to_bits()
        };
        rings.into_iter().min_by_key(from_tap).unwrap_or_default()
    }
}

/// The radius and the height, for `rise` from 0 at the seat to 1 at the tip.
fn outline(rise: f64) -> [f64; 2] {
    let along = rise * (CAP + FRAC_PI_2);
    if along <= CAP {
        return [1.0 + (WIDTH - 1.0) * eased(along), along];
    }
    let (sin, cos) = ((1.0 - rise) * (CAP + FRAC_PI_2)).sin_cos();
    [WIDTH * sin, CAP + (END - CAP) * cos]
}
