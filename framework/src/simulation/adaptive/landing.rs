//! Evens out the steps to the next time that a run must reach exactly: an output's, or its end.

use serde::{Deserialize, Serialize};

use crate::case::{End, intervals_in};
use crate::simulation::Simulation;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Landing {
    /// The step that was wanted when this was planned.
    wanted: f64,
    /// The step and the time to land on, if there is one.
    target: Option<(u64, f64)>,
}

/// The next time to land on. One that would leave only a sliver of a step before or after another is passed over;
/// its output then comes with the first step that reaches it.
fn next_target(simulation: &Simulation, dt: f64) -> Option<f64> {
    let now = simulation.time();
    let sliver = dt / 8.0;
    let output = &simulation.case.output;
    let mut target = match simulation.case.end {
        End::Time(end) if !simulation.is_finished() => Some(end),
        _ => None,
    };
    for interval in [output.interval, output.series_interval].into_iter().flatten() {
        let gap = sliver.min(interval / 8.0);
        let next = (intervals_in(now + gap, interval) + 1.0) * interval;
        if target.is_none_or(|later| next < later - gap) {
            target = Some(next);
        }
    }
    target
}

impl Landing {
    /// Sets the simulation's step, to be no longer than the one `wanted`.
    pub fn plan(simulation: &mut Simulation, wanted: f64) -> Self {
        let Some(time) = next_target(simulation, wanted) else {
            simulation.timeline.set_dt(wanted);
            return Self { wanted, target: None };
        };
        let span = time - simulation.time();
        let steps = (span / wanted * (1.0 - 1e-9)).ceil().max(1.0);
        // A step that differs only by round-off is kept, since the solvers prepare for each new one.
        let is_same = (span / steps / simulation.dt() - 1.0).abs() < 1e-10;
        if !is_same {
            simulation.timeline.set_dt(span / steps);
        }
        Self { wanted, target: Some((simulation.steps().saturating_add(steps as u64), time)) }
    }

    pub fn is_for(self, wanted: f64) -> bool {
        self.wanted == wanted
    }

    /// Whether it is still the one that the simulation's case asks for.
    pub fn is_next(self, simulation: &Simulation) -> bool {
        let remaining = self.target.map(|(_, time)| time - simulation.time());
        let dt = remaining.map_or(self.wanted, |remaining| remaining.min(self.wanted));
        self.target.map(|(_, time)| time) == next_target(simulation, dt)
    }

    /// The time to land on, if that is at `step`.
    pub fn time_at(self, step: u64) -> Option<f64> {
        self.target.filter(|target| target.0 == step).map(|(_, time)| time)
    }

    /// The steps from `step` to `time`, if that is the time to land on.
    pub fn steps_to(self, time: f64, step: u64) -> Option<u64> {
        self.target.filter(|target| target.1 == time).map(|(last, _)| last - step)
    }

    pub fn is_over(self, step: u64) -> bool {
        self.time_at(step).is_some()
    }
}
