//! How unevenly the points move from step to step. An unstable mode shows here long before it breaks the CFL limit.

use crate::simulation::Simulation;
use crate::{Error, Result, Vec3};

/// A roughness, in cells, that no sound step has.
const UNSOUND: f64 = 0.02;
/// Below this it may be round-off.
const NEGLIGIBLE: f64 = 1e-8;

/// Sums the second difference of each point's velocity, over the three steps before a check.
#[derive(Default)]
pub(super) struct Roughness {
    sums: Vec<Vec3>,
    /// How many steps before the check the last term was added.
    added: Option<u64>,
}

pub(super) struct Found {
    /// The largest second difference, as a distance in cells over one step.
    pub cells: f64,
    /// The same for the velocity itself.
    moved: f64,
    /// The point held here that is roughest, and how rough.
    worst: Option<(usize, f64)>,
}

impl Roughness {
    /// Takes the velocities when there are `to_check` steps left before a check. Returns the result at the check.
    pub fn follow(&mut self, simulation: &Simulation, to_check: u64) -> Option<Found> {
        let u = &simulation.tissue.u;
        match (self.added.take(), to_check) {
            (_, 2) => self.sums.clone_from(u),
            (Some(2), 1) => self.sums.iter_mut().zip(u).for_each(|(sum, u)| *sum -= 2.0 * *u),
            (Some(1), 0) => return Some(self.finish(simulation)),
            _ => return None,
        }
        self.added = Some(to_check);
        None
    }

    fn finish(&self, simulation: &Simulation) -> Found {
        let u = &simulation.tissue.u;
        let differences = self.sums.iter().zip(u).map(|(sum, u)| (*sum + *u).length_squared());
        let worst = differences.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let fastest = u.iter().map(|u| u.length_squared()).fold(0.0, f64::max);
        let mut squares = [worst.map_or(0.0, |(_, square)| square), fastest];
        simulation.team.maximum(&mut squares);
        let [cells, moved] =
            squares.map(|square| square.sqrt() * simulation.dt() / simulation.case.domain().h);
        Found { cells, moved, worst }
    }
}

impl Found {
    /// Whether quick oscillations are much of the motion, and have grown since the roughness was `before`.
    pub fn is_creeping(&self, before: f64) -> bool {
        self.cells > NEGLIGIBLE && self.cells > self.moved / 10.0 && self.cells > 1.1 * before
    }

    /// Refuses motion that is too rough; or that is mostly roughness, and has grown since it was `before`.
    pub fn check(&self, simulation: &Simulation, before: f64) -> Result<()> {
        let is_growing =
            self.is_creeping(before) && self.cells > self.moved / 2.0 && self.cells > 4.0 * before;
        if self.cells <= UNSOUND && !is_growing {
            return Ok(());
        }
        let place = simulation.name_worst_point(self.worst).unwrap_or_default();
        let step = simulation.steps();
        let time = simulation.time();
        Err(Error::unstable(format!(
            "the run became unstable at step {step} (time {time:.6e}): its points shake from step to step,{place}"
        )))
    }
}
