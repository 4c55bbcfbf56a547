//! An atrium: a thin bulb of muscle on a valve ring, held at the mouths of its veins, which are still, capped stubs.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI};

use chordae::{Result, Vec3};
use chordae_materials::{Activation, Muscle, MuscleElement, MusclePoint, MuscleState};
use serde::Deserialize;

use super::body::Body;
use super::frame::Frame;
use super::surface::{Ring, area};
use super::{ONSET, RAMP, require_within};

/// Links run in all directions, so the wall's stress is half of theirs.
const RELAXED_MODULUS: f64 = 7e5;
const RELAXED_REST_RATIO: f64 = 0.85;

/// The straight part of a vein, in its radii.
const STUB: f64 = 0.6;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Atrium {
    pub radius: f64,
    thickness: f64,
    shortening: f64,
    lead: f64,
}

/// Where a vein joins: its angle from the atrium's axis towards +x, and its radius over the atrium's.
#[derive(Clone, Copy)]
pub struct Vein {
    pub angle: f64,
    pub size: f64,
}

impl Atrium {
    pub fn check(&self, ring_radius: f64, period: f64) -> Result<()> {
        require_within(self.radius, [1.25 * ring_radius, 1.8 * ring_radius], "radius")?;
        require_within(self.thickness, [0.02, 0.5], "thickness")?;
        require_within(self.shortening, [0.0, 0.4], "shortening")?;
        require_within(self.lead, [0.0, period / 2.0], "lead")
    }

    /// The frame at its centre, given that of its ring.
    pub fn centre(&self, ring: Frame, ring_radius: f64) -> Frame {
        ring.moved((self.radius.powi(2) - ring_radius.powi(2)).sqrt() * Vec3::Z)
    }

    /// The frame at the centre of a vein's round end, and the vein's radius.
    pub fn vein(&self, centre: Frame, vein: Vein) -> (Frame, f64) {
        let distance = self.radius * ((1.0 - vein.size.powi(2)).sqrt() + STUB * vein.size);
        (centre.leant(vein.angle).moved(distance * Vec3::Z), self.radius * vein.size)
    }

    /// Adds it, drawn as `part`, on `ring`.
    pub fn build(
        &self,
        body: &mut Body,
        part: &'static str,
        (centre, ring): (Frame, &Ring),
        veins: &[Vein],
        period: f64,
    ) {
        let (first, widest) = (body.points.len(), centre.local(body.points[ring[0]]).angle_between(Vec3::Z));
        let bulb = body.sweep([Some(ring), None], |turn, rise| {
            let (sin, cos) = (widest * (1.0 - rise)).sin_cos();
            centre.around(turn, self.radius * sin, self.radius * cos)
        });
        // How far a place is outside the nearest vein's mouth.
        let clearance = |place: Vec3| {
            let from =
                |vein: &Vein| centre.leant(vein.angle).local(place).angle_between(Vec3::Z) - vein.size.asin();
            self.radius * veins.iter().map(from).fold(PI, f64::min)
        };
        let wall = body.trim(first, bulb.triangles, |place| clearance(place) > 0.0);
        let (collars, free): (Vec<[usize; 3]>, Vec<[usize; 3]>) = wall.iter().partition(|triangle| {
            triangle.iter().all(|&point| clearance(body.points[point]) < body.resolution.h)
        });
        let mut links = BTreeMap::new();
        for triangle in free {
            for k in 0..3 {
                let (from, to) = (triangle[k], triangle[(k + 1) % 3]);
                let length = body.points[from].distance(body.points[to]);
                links.entry([from.min(to), from.max(to)]).or_insert(MuscleElement::new(0.0, length)).area +=
                    self.thickness * area(&body.points, triangle) / (3.0 * length);
            }
        }
        let state =
            |shortening: f64| MuscleState::new(RELAXED_MODULUS, RELAXED_REST_RATIO * (1.0 - shortening));
        let twitch = Activation::double_hill(period, [0.06, 0.13], [2.5, 8.0]);
        let muscle = Muscle::new(state(0.0), state(self.shortening), twitch)
            .with_ramp(RAMP)
            .with_damping_time(body.resolution.dt);
        body.add(muscle, MusclePoint::new(ONSET - self.lead), links.into_iter().collect());
        body.hold(&collars);
        body.draw(part, &wall);
        for &vein in veins {
            let (end, radius) = self.vein(centre, vein);
            let stub = body.sweep([None, None], |turn, rise| {
                let along = rise * (STUB + FRAC_PI_2) - STUB;
                let (sin, cos) = (FRAC_PI_2 - along.max(0.0)).max(0.0).sin_cos();
                end.around(turn, radius * sin, radius * (cos + along.min(0.0)))
            });
            body.hold(&stub.triangles);
            body.draw(part, &stub.triangles);
        }
    }
}
