//! An atrium: a thin bulb of muscle on a valve ring, whose roof is held where the veins would hold it.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use chordae::{Result, Vec3};
use chordae_materials::{Activation, Muscle, MuscleElement, MusclePoint, MuscleState};
use serde::Deserialize;

use super::body::Body;
use super::surface::{Frame, Ring, area};
use super::wall::ONSET;
use super::{RAMP, require_within};

const THICKNESS: f64 = 0.2;

/// Links run in all directions, so the wall's stress is half of theirs.
const RELAXED_MODULUS: f64 = 7e5;
const RELAXED_REST_RATIO: f64 = 0.85;

/// The part of the wall's rings that are held, from the top.
const ROOF: f64 = 0.25;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Atrium {
    pub radius: f64,
    shortening: f64,
    lead: f64,
}

impl Atrium {
    pub fn check(&self, ring_radius: f64, period: f64) -> Result<()> {
        require_within(self.radius, [1.1 * ring_radius, 1.6 * ring_radius], "atrium.radius")?;
        require_within(self.shortening, [0.0, 0.4], "atrium.shortening")?;
        require_within(self.lead, [0.0, period / 2.0], "atrium.lead")
    }

    /// The height of its centre above a ring.
    pub fn height(&self, ring_radius: f64) -> f64 {
        (self.radius.powi(2) - ring_radius.powi(2)).sqrt()
    }

    /// Where the veins' blood arrives: under the roof, which stays clear of it.
    pub fn inlet(&self, frame: Frame, ring_radius: f64) -> Vec3 {
        frame.on_axis(self.height(ring_radius) + 0.35 * self.radius)
    }

    pub fn build(&self, body: &mut Body, frame: Frame, ring: &Ring, ring_radius: f64, period: f64) {
        let (centre, widest) = (self.height(ring_radius), PI - (ring_radius / self.radius).asin());
        let wall = body.sweep([Some(ring), None], |turn, rise| {
            let (sin, cos) = (widest * (1.0 - rise)).sin_cos();
            frame.around(turn, self.radius * sin, centre + self.radius * cos)
        });
        // Points are numbered from the bottom up.
        let first_held = wall.rings[((1.0 - ROOF) * wall.rings.len() as f64) as usize][0];
        let (roof, free): (Vec<[usize; 3]>, Vec<[usize; 3]>) =
            wall.triangles.iter().partition(|triangle| triangle.iter().all(|&point| point >= first_held));
        let mut links = BTreeMap::new();
        for triangle in free {
            for k in 0..3 {
                let (from, to) = (triangle[k], triangle[(k + 1) % 3]);
                let length = body.points[from].distance(body.points[to]);
                links.entry([from.min(to), from.max(to)]).or_insert(MuscleElement::new(0.0, length)).area +=
                    THICKNESS * area(&body.points, triangle) / (3.0 * length);
            }
        }
        let state =
            |shortening: f64| MuscleState::new(RELAXED_MODULUS, RELAXED_REST_RATIO * (1.0 - shortening));
        let twitch = Activation::double_hill(period, [0.06, 0.13], [2.5, 8.0]);
        let muscle = Muscle::new(state(0.0), state(self.shortening), twitch).with_ramp(RAMP);
        body.add(muscle, MusclePoint::new(ONSET - self.lead), links.into_iter().collect());
        body.hold(&roof);
        body.draw("atrium", &wall.triangles);
    }
}
