//! An atrium: a thin bulb of muscle on a valve ring, held at the mouths of its veins, which are still, capped stubs.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI};

use chordae::{Result, Vec3};
use chordae_materials::{Activation, Muscle, MuscleElement, MusclePoint, MuscleState};
use serde::Deserialize;

use super::body::Body;
use super::frame::Frame;
use super::surface::{Ring, area, nearest};
use super::{ONSET, RAMP, require_within};

/// The links' modulus, in dyn/cm². They run in all directions, so the wall's stress is half of theirs. By eye.
const MODULUS: f64 = 7e5;
/// Their rest length when relaxed, over that as built: the prestress that bears the filling pressure. By eye.
const RELAXED_REST_RATIO: f64 = 0.85;

/// The twitch's double-Hill times in s, and its exponents. By eye: it fades as the ventricles' twitch rises.
const TWITCH_TIMES: [f64; 2] = [0.06, 0.13];
const TWITCH_EXPONENTS: [f64; 2] = [2.5, 8.0];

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

    /// The frame at the centre of a vein's round end.
    pub fn vein_end(&self, centre: Frame, vein: Vein) -> Frame {
        let distance = self.radius * ((1.0 - vein.size.powi(2)).sqrt() + STUB * vein.size);
        centre.leant(vein.angle).moved(distance * Vec3::Z)
    }

    pub fn vein_radius(&self, vein: Vein) -> f64 {
        self.radius * vein.size
    }

    /// Adds it, drawn as `part`, on `ring`. Returns points round the place where its pressure is taken.
    pub fn build(
        &self,
        body: &mut Body,
        part: &'static str,
        centre: Frame,
        ring: &Ring,
        veins: &[Vein],
        period: f64,
    ) -> Vec<usize> {
        let first_point = body.points.len();
        let angle_of_ring = centre.local(body.points[ring[0]]).angle_between(Vec3::Z);
        let bulb = body.sweep([Some(ring), None], |turn, rise| {
            let (sin, cos) = (angle_of_ring * (1.0 - rise)).sin_cos();
            centre.around(turn, self.radius * sin, self.radius * cos)
        });
        // How far a place is outside the nearest vein's mouth.
        let clearance = |place: Vec3| {
            let angle_from =
                |vein: &Vein| centre.leant(vein.angle).local(place).angle_between(Vec3::Z) - vein.size.asin();
            self.radius * veins.iter().map(angle_from).fold(PI, f64::min)
        };
        let wall = body.trim(first_point, bulb.triangles, |place| clearance(place) > 0.0);
        let (collars, free): (Vec<[usize; 3]>, Vec<[usize; 3]>) = wall.iter().partition(|triangle| {
            triangle.iter().all(|&point| clearance(body.points[point]) < body.resolution.h)
        });
        let links = self.links(&body.points, &free);
        body.add(
            self.muscle(period, body.resolution.damping_time),
            MusclePoint::new(ONSET - self.lead),
            links,
        );
        body.hold(&collars);
        body.draw(part, &wall);
        for &vein in veins {
            add_stub(body, part, self.vein_end(centre, vein), self.vein_radius(vein));
        }
        let equator = [0.25, 0.75].map(|turn| centre.around(turn, self.radius, 0.0));
        equator.into_iter().filter_map(|place| nearest(&body.points, wall.as_flattened(), place)).collect()
    }

    /// A link along each side of the `triangles`, which gives each side a third of its volume.
    fn links(&self, points: &[Vec3], triangles: &[[usize; 3]]) -> Vec<([usize; 2], MuscleElement)> {
        let mut links = BTreeMap::new();
        for &triangle in triangles {
            let [p, q, r] = triangle;
            for [from, to] in [[p, q], [q, r], [r, p]] {
                let length = points[from].distance(points[to]);
                let link =
                    links.entry([from.min(to), from.max(to)]).or_insert(MuscleElement::new(0.0, length));
                link.area += self.thickness * area(points, triangle) / (3.0 * length);
            }
        }
        links.into_iter().collect()
    }

    fn muscle(&self, period: f64, damping_time: f64) -> Muscle {
        let relaxed = MuscleState::new(MODULUS, RELAXED_REST_RATIO);
        let active = MuscleState::new(MODULUS, RELAXED_REST_RATIO * (1.0 - self.shortening));
        Muscle::new(relaxed, active, twitch(period)).with_ramp(RAMP).with_damping_time(damping_time)
    }
}

pub fn twitch(period: f64) -> Activation {
    Activation::double_hill(period, TWITCH_TIMES, TWITCH_EXPONENTS)
}

/// A still vein: a short cylinder, capped by half a sphere about `end`.
fn add_stub(body: &mut Body, part: &'static str, end: Frame, radius: f64) {
    let stub = body.sweep([None, None], |turn, rise| {
        // In radii along its outline, from where the cap begins.
        let along = rise * (STUB + FRAC_PI_2) - STUB;
        let (sin, cos) = (FRAC_PI_2 - along.max(0.0)).max(0.0).sin_cos();
        end.around(turn, radius * sin, radius * (cos + along.min(0.0)))
    });
    body.hold(&stub.triangles);
    body.draw(part, &stub.triangles);
}
