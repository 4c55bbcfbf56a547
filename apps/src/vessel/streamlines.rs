//! Streamlines of the flow as it is now, from the inlet to the outlets.

use chordae::{Simulation, Vec3};
use serde::{Deserialize, Serialize};

use super::opening::Opening;
use super::plan::Plan;
use super::rays::Rays;

const LINES: usize = 120;
/// In radians. Turning by it from one seed to the next spreads them evenly over a disc.
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
/// The share of the inlet's radius that has seeds.
const SEEDED: f64 = 0.9;
/// A line ends where it is slower than this share of the fastest seed, and where it meets the wall.
const STAGNANT: f64 = 0.01;
/// And when it is this many times as long as the box's diagonal.
const LONGEST: f64 = 2.5;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Streamline {
    pub places: Vec<Vec3>,
    pub speeds: Vec<f64>,
}

fn seeds(inlet: &Opening) -> Vec<Vec3> {
    let (u, v) = inlet.axis.any_orthonormal_pair();
    let reach = SEEDED * inlet.inradius();
    let seed = |line: usize| {
        let (sin, cos) = (GOLDEN_ANGLE * line as f64).sin_cos();
        inlet.centre + reach * ((line as f64 + 0.5) / LINES as f64).sqrt() * (cos * u + sin * v)
    };
    (0..LINES).map(seed).collect()
}

/// Whether a step goes out through an opening.
fn leaves(opening: &Opening, from: Vec3, to: Vec3) -> bool {
    let crosses = opening.height(from) <= 0.0 && opening.height(to) > 0.0;
    crosses && opening.outline.iter().any(|&rim| opening.across(rim).length() > opening.across(to).length())
}

/// By the midpoint rule, a cell at a time. Every rank traces them all.
pub fn trace(simulation: &mut Simulation, plan: &Plan) -> Vec<Streamline> {
    let openings = &plan.openings;
    let wall = Rays::new(&plan.closed, &plan.closed.triangles);
    let h = simulation.case().domain().spacing();
    let most_steps = (LONGEST * simulation.case().domain().size().length() / h) as usize;
    let mut lines = vec![Streamline::default(); LINES];
    let mut heads: Vec<(usize, Vec3)> = seeds(&openings[0]).into_iter().enumerate().collect();
    let mut slowest = None;
    for _ in 0..most_steps {
        let places: Vec<Vec3> = heads.iter().map(|head| head.1).collect();
        let velocities = simulation.velocity_at(&places);
        let fastest = velocities.iter().map(|velocity| velocity.length()).fold(0.0, f64::max);
        let slowest = *slowest.get_or_insert(STAGNANT * fastest);
        let half_way = |(place, velocity): (&Vec3, &Vec3)| *place + h / 2.0 * velocity.normalize_or_zero();
        let onward =
            simulation.velocity_at(&places.iter().zip(&velocities).map(half_way).collect::<Vec<_>>());
        let mut going = Vec::new();
        for (((line, place), velocity), onward) in heads.into_iter().zip(velocities).zip(onward) {
            lines[line].places.push(place);
            lines[line].speeds.push(velocity.length());
            let next = place + h * onward.normalize_or_zero();
            let has_left = openings.iter().any(|opening| leaves(opening, place, next))
                || wall.cast(place, onward.normalize_or(Vec3::X), h).is_some();
            if velocity.length() > slowest && onward.length() > slowest && !has_left {
                going.push((line, next));
            }
        }
        heads = going;
        if heads.is_empty() {
            break;
        }
    }
    lines.retain(|line| line.places.len() > 1);
    lines
}
