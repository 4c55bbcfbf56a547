//! A leaflet: a net of fibers that pull but never push, so that it folds freely.

use std::collections::BTreeMap;

use chordae::{Result, Vec3, require};
use chordae_materials::{Beam, BeamElement, Fiber, FiberElement};
use serde::Deserialize;

use super::body::Body;
use super::surface::area;
use crate::require_within;

/// The soft tissue between the fibers: its stiffness over theirs, in stretching and in bending between one point and
/// the next. Without it, a slack leaflet crumples on a scale that the fluid cannot smooth out again.
const MATRIX: f64 = 0.021;
const RIGIDITY: f64 = 0.032;

/// What may be chosen of a valve.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Leaflets {
    pub radius: f64,
    /// Modulus times thickness.
    pub stiffness: f64,
    /// The length from hinge to free edge, over the normal one.
    pub reach: f64,
}

/// A point of a net, and where it is in the pose that the leaflet is cut to fit.
#[derive(Clone, Copy)]
pub struct Knot {
    pub point: usize,
    pub pattern: Vec3,
    /// The leaflet's thickness there, over the usual one.
    pub thickness: f64,
}

impl Leaflets {
    pub fn check(&self, h: f64, largest: f64) -> Result<()> {
        require_within(self.radius, [0.5, largest], "radius")?;
        require(self.radius >= 2.5 * h, "radius", "must span 2.5 cells or more; give a smaller cell_size")?;
        require_within(self.stiffness, [1e4, 1e9], "stiffness")?;
        require_within(self.reach, [0.5, 1.3], "reach")
    }

    /// Its stiffness, over the most for which the usual time step is stable.
    pub fn stiffening(&self) -> f64 {
        self.stiffness / 1.2e6
    }

    /// Joins rows of knots, from the hinge to the free edge, by fibers along and across them.
    pub fn weave(&self, body: &mut Body, part: &'static str, rows: &[Vec<Knot>]) {
        let (mut links, mut areas, mut triangles) =
            (BTreeMap::new(), BTreeMap::<usize, f64>::new(), Vec::new());
        for pair in rows.windows(2) {
            for column in 1..pair[0].len() {
                let square = [pair[0][column - 1], pair[0][column], pair[1][column], pair[1][column - 1]];
                let pattern = square.map(|knot| knot.pattern);
                let thickness = square.iter().map(|knot| knot.thickness).sum::<f64>() / 4.0;
                let size = thickness * (area(&pattern, [0, 1, 2]) + area(&pattern, [0, 2, 3]));
                square.iter().for_each(|knot| *areas.entry(knot.point).or_default() += size / 4.0);
                for (from, to) in [(0, 1), (3, 2), (0, 3), (1, 2)] {
                    let ends = [square[from].point, square[to].point];
                    // No fiber starts taut, wherever the leaflet is built.
                    let built = body.points[ends[0]].distance(body.points[ends[1]]);
                    let rest = pattern[from].distance(pattern[to]).max(built);
                    links.entry(ends).or_insert(FiberElement::new(0.0, rest)).stiffness +=
                        self.stiffness * size / (2.0 * rest);
                }
                triangles.extend([[0, 1, 2], [0, 2, 3]].map(|corners| corners.map(|k| square[k].point)));
            }
        }
        // The soft tissue is at rest as built, half open, so the leaflet starts to shut as soon as the flow slows.
        let soft = |(&[from, to], link): (&[usize; 2], &FiberElement)| {
            let stiffness = MATRIX * link.stiffness;
            ([from, to], FiberElement::new(stiffness, body.points[from].distance(body.points[to])))
        };
        let matrix = links.iter().map(soft).collect();
        body.add(Fiber::linear(1.0).with_damping_time(body.resolution.dt), (), matrix);
        body.add(collagen(body), (), links.into_iter().collect());
        let along = rows.iter().flat_map(|row| row.windows(3).map(|run| [run[0], run[1], run[2]]));
        let across =
            rows.windows(3).flat_map(|run| (0..run[0].len()).map(|k| [run[0][k], run[1][k], run[2][k]]));
        // Where the rows crowd together, as at a commissure, beams of full strength would need a shorter step.
        let beams = along.chain(across).map(|run| {
            let share = (areas[&run[1].point] / (0.4 * body.spacing().powi(2))).min(1.0);
            (run.map(|knot| knot.point), BeamElement::new(share * RIGIDITY * self.stiffness, Vec3::ZERO))
        });
        body.add(Beam::new(1.0).with_damping_time(body.resolution.dt), (), beams.collect());
        body.draw(part, &triangles);
    }
}

/// The material of leaflets and chordae. Each link has its own stiffness.
pub fn collagen(body: &Body) -> Fiber {
    Fiber::linear(1.0).tension_only().with_damping_time(body.resolution.dt)
}
