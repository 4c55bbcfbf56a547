//! The time step that a run starts with, or goes on with; and what can be said of a given one.

use super::adaptive::{Adaptive, Advice, Controller};
use super::balance::Balance;
use super::stability::Estimate;
use super::{Setup, Simulation, Timeline};
use crate::{Result, Vec3};

/// The fluid's velocity at the start, on top of the case's own.
pub(crate) type InitialVelocity<'a> = &'a (dyn Fn(Vec3) -> Vec3 + Sync);

/// What `chordae check` says of the time step.
pub(crate) struct Verdict {
    pub stable: f64,
    /// Whether the case's own step is likely to fail.
    pub is_too_long: bool,
}

impl Setup {
    /// A simulation at step 0.
    pub fn start(self, velocity: InitialVelocity) -> Result<Simulation> {
        self.team.clone().install(|| {
            let mut simulation = match self.case.dt {
                Some(dt) => {
                    let mut simulation = self.at_rest()?;
                    simulation.timeline = Timeline::new(dt);
                    simulation.start_flow(velocity)?;
                    simulation
                }
                None => {
                    let (mut simulation, estimate, offered) = self.estimated(velocity)?;
                    simulation.take_up(&estimate, offered)?;
                    simulation
                }
            };
            simulation.balance = Balance::measure(&mut simulation);
            Ok(simulation)
        })
    }

    /// A time step at which the run should be stable.
    pub fn stable_dt(self, velocity: InitialVelocity) -> Result<f64> {
        self.team.clone().install(|| {
            let (mut simulation, estimate, offered) = self.estimated(velocity)?;
            Ok(simulation.confirm(&estimate, offered))
        })
    }

    pub fn judge_dt(self, velocity: InitialVelocity) -> Result<Verdict> {
        /// A step this many times the offered one is past the limit.
        const TOO_LONG: f64 = 2.0;
        self.team.clone().install(|| {
            let (mut simulation, estimate, offered) = self.estimated(velocity)?;
            let stable = simulation.confirm(&estimate, offered);
            let Some(dt) = simulation.case.dt.filter(|&dt| dt > TOO_LONG * stable) else {
                return Ok(Verdict { stable, is_too_long: false });
            };
            // A trial from the start speaks only for tissue that is at its stiffest there.
            let can_be_tried = stable == offered && dt <= TOO_LONG * estimate.advective && !estimate.stiffens;
            simulation.timeline = Timeline::new(dt);
            Ok(Verdict { stable, is_too_long: !(can_be_tried && simulation.bears_its_step()) })
        })
    }

    /// A step for this run, which failed at `time` with steps of `dt`.
    pub fn advice(self, velocity: InitialVelocity, dt: f64, time: f64) -> Result<Advice> {
        self.team.clone().install(|| {
            let (mut simulation, estimate, offered) = self.estimated(velocity)?;
            Ok(simulation.advise(&estimate, offered, dt, time))
        })
    }

    fn at_rest(mut self) -> Result<Simulation> {
        self.partition(&self.case.partition())?;
        let mut simulation = self.assemble(None)?;
        simulation.scalars.start(&simulation.team, &simulation.case)?;
        Ok(simulation)
    }

    /// The simulation at its start, what limits its step, and the step that is offered.
    fn estimated(self, velocity: InitialVelocity) -> Result<(Simulation, Estimate, f64)> {
        let mut simulation = self.at_rest()?;
        let mut estimate = simulation.estimate_structures()?;
        simulation.start_flow(velocity)?;
        let offered = simulation.estimate_flow(&mut estimate)?;
        simulation.timeline = Timeline::new(offered);
        Ok((simulation, estimate, offered))
    }
}

impl Simulation {
    /// Starts on the `"auto"` or `"adaptive"` step that the case asks for.
    fn take_up(&mut self, estimate: &Estimate, offered: f64) -> Result<()> {
        if self.case.is_adaptive {
            self.adaptive = Some(Adaptive::new(Controller::new(self, estimate, offered)));
            return self.plan_step();
        }
        let dt = self.confirm(estimate, offered);
        self.timeline.set_dt(dt);
        Ok(())
    }

    /// Chooses the `"auto"` or `"adaptive"` step of a resumed run whose case has changed.
    /// An `"auto"` step that it `had_already` is kept, unless it would now be near the limit.
    pub(crate) fn choose_step_again(&mut self, had_already: bool) -> Result<()> {
        const NEAR_THE_LIMIT: f64 = 1.3;
        let old = self.dt();
        let mut estimate = self.estimate_structures()?;
        let offered = self.estimate_flow(&mut estimate)?;
        if self.case.is_adaptive {
            return self.take_up(&estimate, offered);
        }
        let dt = self.confirm(&estimate, offered);
        if !had_already || old > NEAR_THE_LIMIT * dt {
            self.timeline.set_dt(dt);
        }
        Ok(())
    }
}
