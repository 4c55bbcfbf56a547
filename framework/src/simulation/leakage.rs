//! Warns when `gm`, which is not quite incompressible, loses enough flow to matter.

use super::Simulation;
use crate::fluid::lost_velocity;

/// The share of the run's greatest speed that may go missing through a cross-section. The built-in models stay below
/// it, and a 16 × 1 channel that lags its source or rings goes above it.
const TOLERATED: f64 = 0.05;
/// The steps in which the pressure of a flow that starts from rest has crossed the box. Until then its speed says little.
const SETTLING: u64 = 100;

/// The greatest lost velocity, and the greatest speed, at the rows of the series so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Leakage {
    lost: f64,
    speed: f64,
    has_warned: bool,
}

impl Simulation {
    pub(super) fn watch_leakage(&mut self) {
        let physics = &self.case.physics;
        // What the velocity starts with is the user's.
        if physics.incompressible_twin().is_none() || self.leakage.has_warned || self.steps() == 0 {
            return;
        }
        let lost = lost_velocity(&self.team, physics, self.fluid.velocity(), &self.circulation);
        self.leakage.lost = self.leakage.lost.max(lost);
        self.leakage.speed = self.leakage.speed.max(self.speed);
        let share = self.leakage.lost / self.leakage.speed;
        if share > TOLERATED && (self.steps() >= SETTLING || self.is_finished()) {
            self.leakage.has_warned = true;
            log::warn!(
                "`gm` is far from incompressible here: its divergence has put the mean velocity through a cross-section \
                 out by {:.0}% of the greatest speed. Use fluid.solver = \"projection\", which has no divergence; or \
                 shorten time.dt, or raise fluid.gm_length from {:.3e}",
                100.0 * share,
                physics.gm_length
            );
        }
    }
}
