//! A leaflet: a net of fibers that pull but never push, so that it folds freely, and that stiffen as they stretch.

use std::collections::BTreeMap;

use chordae::{Result, Vec3, require};
use chordae_materials::{Beam, BeamElement, Fiber, FiberElement};
use serde::Deserialize;

use super::body::Body;
use super::surface::area;
use crate::require_within;

/// The least radius of a valve, in cells.
pub const LEAST_RADIUS: f64 = 2.5;

/// A fiber's tension grows as the exponential of this many times its strain, until its crimp is gone at the strain
/// `UNCRIMPED`. From there it is straight, with the leaflet's full stiffness. By eye, after the curves of real leaflets.
const STIFFENING: f64 = 40.0;
const UNCRIMPED: f64 = 0.06;

/// The rigidity between one point and the next, over the fibers' stiffness. It is at rest when flat, so it neither
/// opens nor shuts the valve. A numerical aid, which keeps a slack leaflet from crumpling.
const RIGIDITY: f64 = 0.03;

/// Where the rows crowd together, as at a commissure, beams of full strength would need a shorter step. So they weaken
/// at a point that stands for less than this area, in squared spacings. Tuned for stability on fine grids.
const CROWDED_AREA: f64 = 0.4;

/// The most stiffness, in dyn/cm, that gets the usual time step. It is the default left heart's.
const USUAL_STIFFNESS: f64 = 1.2e6;

/// What may be chosen of a valve.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Leaflets {
    pub radius: f64,
    /// Modulus times thickness, when taut.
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
        require(
            self.radius >= LEAST_RADIUS * h,
            "radius",
            format_args!("must span {LEAST_RADIUS} cells or more; give a smaller cell_size"),
        )?;
        self.check_tissue()
    }

    pub fn check_tissue(&self) -> Result<()> {
        require_within(self.stiffness, [1e4, 1e9], "stiffness")?;
        require_within(self.reach, [0.5, 1.3], "reach")
    }

    /// Its stiffness, over the most for which the usual time step is stable.
    pub fn stiffening(&self) -> f64 {
        self.stiffness / USUAL_STIFFNESS
    }

    /// Joins rows of knots, from the hinge to the free edge, by fibers along and across them.
    pub fn weave(&self, body: &mut Body, part: &'static str, rows: &[Vec<Knot>]) {
        let full_slope = STIFFENING * (STIFFENING * UNCRIMPED).exp();
        let mut links = BTreeMap::new();
        let mut areas = BTreeMap::<usize, f64>::new();
        let mut triangles = Vec::new();
        for square in squares(rows) {
            let [p, q, r, s] = square;
            let pattern = square.map(|knot| knot.pattern);
            let thickness = square.iter().map(|knot| knot.thickness).sum::<f64>() / 4.0;
            let weighted_area = thickness * (area(&pattern, [0, 1, 2]) + area(&pattern, [0, 2, 3]));
            for knot in square {
                *areas.entry(knot.point).or_default() += weighted_area / 4.0;
            }
            for [from, to] in [[p, q], [s, r], [p, s], [q, r]] {
                // No fiber starts taut, wherever the leaflet is built.
                let built = body.points[from.point].distance(body.points[to.point]);
                let rest = from.pattern.distance(to.pattern).max(built);
                let link = links.entry([from.point, to.point]).or_insert(FiberElement::new(0.0, rest));
                link.stiffness += self.stiffness * weighted_area / (2.0 * rest * full_slope);
            }
            triangles.extend([[p.point, q.point, r.point], [p.point, r.point, s.point]]);
        }
        let collagen = Fiber::exponential(1.0, STIFFENING).linear_beyond(UNCRIMPED).tension_only();
        // The damping goes with the full stiffness.
        body.add(
            collagen.with_damping_time(full_slope * body.resolution.damping_time),
            (),
            links.into_iter().collect(),
        );
        self.add_beams(body, rows, &areas);
        body.draw(part, &triangles);
    }

    /// Gives the net a little rigidity, along its rows and across them. `areas` has that of each point.
    fn add_beams(&self, body: &mut Body, rows: &[Vec<Knot>], areas: &BTreeMap<usize, f64>) {
        let along = rows.iter().flat_map(|row| row.windows(3).map(|run| [run[0], run[1], run[2]]));
        let across =
            rows.windows(3).flat_map(|run| (0..run[0].len()).map(|k| [run[0][k], run[1][k], run[2][k]]));
        let beams = along.chain(across).map(|run| {
            let share = (areas[&run[1].point] / (CROWDED_AREA * body.spacing().powi(2))).min(1.0);
            let rigidity = share * RIGIDITY * self.stiffness;
            (run.map(|knot| knot.point), BeamElement::new(rigidity, Vec3::ZERO))
        });
        body.add(Beam::new(1.0).with_damping_time(body.resolution.damping_time), (), beams.collect());
    }
}

/// The four knots round each hole of a net.
fn squares(rows: &[Vec<Knot>]) -> impl Iterator<Item = [Knot; 4]> {
    rows.windows(2).flat_map(|pair| {
        (1..pair[0].len())
            .map(|column| [pair[0][column - 1], pair[0][column], pair[1][column], pair[1][column - 1]])
    })
}
