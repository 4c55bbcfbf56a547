//! `dt = "adaptive"`: a step that follows the flow's speed and the tissue's stiffness, and goes back if it must.
//!
//! The run goes in legs of [`LEG`] steps. Before each, the stiffness is measured, a step is chosen, and the state is
//! copied. Within it the step may shorten for the flow, or to land on a time. After it, the points' motion is checked.
//! A leg that fails is taken again from its copy, with a shorter step.

mod controller;
mod landing;
mod rehearsal;
mod roughness;

pub(super) use controller::Controller;
use landing::Landing;
pub(crate) use rehearsal::Advice;
use roughness::Roughness;

use super::Simulation;
use super::safe_point::SafePoint;
use crate::case::End;
use crate::pgas::Phase;
use crate::{Error, ErrorKind, Result};

/// Long enough that the checks cost little, and short enough that tissue does not stiffen much within one.
pub(crate) const LEG: u64 = 50;
/// The times in a row that the step is shortened for one trouble. It is then some 4,000 times shorter.
const MOST_RETREATS: u32 = 12;

pub(super) struct Adaptive {
    pub controller: Controller,
    /// The state to go back to, and the controller as it was there.
    safe: Option<(SafePoint, Controller)>,
    roughness: Roughness,
}

impl Adaptive {
    pub fn new(controller: Controller) -> Self {
        Self { controller, safe: None, roughness: Roughness::default() }
    }
}

impl Simulation {
    /// Lends out the adaptive step's state, if the run has one.
    fn with_adaptive(&mut self, work: impl FnOnce(&mut Self, &mut Adaptive) -> Result<()>) -> Result<()> {
        let Some(mut adaptive) = self.adaptive.take() else { return Ok(()) };
        let result = work(self, &mut adaptive);
        self.adaptive = Some(adaptive);
        result
    }

    /// Chooses the next step's length, unless that is done already or is fixed.
    pub(crate) fn plan_step(&mut self) -> Result<()> {
        self.with_adaptive(|simulation, Adaptive { controller, safe, .. }| {
            simulation.team.clock().start();
            let starts_leg =
                simulation.steps().is_multiple_of(LEG) && controller.leg != Some(simulation.steps());
            if starts_leg {
                controller.plan_leg(simulation)?;
            }
            if starts_leg || safe.is_none() {
                let old = safe.take().map(|(point, _)| point);
                *safe =
                    Some((simulation.save_point(simulation.model_reads_pressure(), old), controller.clone()));
            }
            controller.follow_flow(simulation);
            if controller.landing.is_none_or(|landing| !landing.is_for(controller.wanted)) {
                controller.landing = Some(Landing::plan(simulation, controller.wanted));
            }
            simulation.team.clock().lap(Phase::StepSize);
            Ok(())
        })
    }

    /// The time at the end of the step that has been planned.
    pub(crate) fn next_time(&self) -> f64 {
        let landing = self.adaptive.as_ref().and_then(|adaptive| adaptive.controller.landing);
        landing.and_then(|landing| landing.time_at(self.steps() + 1)).unwrap_or(self.timeline.time(1.0))
    }

    /// Whether the run has reached its end once it is at `step` and `time`.
    pub(crate) fn ends_at(&self, step: u64, time: f64) -> bool {
        match self.case.end {
            End::Time(end) if self.case.is_adaptive => time >= end * (1.0 - 1e-14),
            _ => step >= self.last_step(),
        }
    }

    /// Takes the `verdict` on the step that has just been taken. An adaptive run that has failed goes back.
    pub(super) fn judge_step(&mut self, verdict: Result<()>) -> Result<()> {
        if self.adaptive.is_none() {
            return verdict;
        }
        self.with_adaptive(|simulation, adaptive| {
            let judged = match verdict.and_then(|()| simulation.check_motion(adaptive)) {
                Err(fault) if fault.kind() == ErrorKind::Unstable => simulation.retreat(adaptive, &fault),
                other => other,
            };
            simulation.team.clock().lap(Phase::StepSize);
            judged
        })
    }

    /// Lands on a time that is due, and at the end of a leg or of the run judges how the points have moved.
    fn check_motion(&mut self, Adaptive { controller, roughness, .. }: &mut Adaptive) -> Result<()> {
        let step = self.steps();
        let to_leg_end = step.next_multiple_of(LEG) - step;
        let to_run_end = match (self.case.end, controller.landing) {
            (End::Step(last), _) => last.checked_sub(step),
            (End::Time(end), landing) => landing.and_then(|landing| landing.steps_to(end, step)),
        };
        if let Some(time) = controller.landing.and_then(|landing| landing.time_at(step)) {
            self.timeline.since = (step, time);
        }
        controller.landing.take_if(|landing| landing.is_over(step));
        let to_check = to_leg_end.min(to_run_end.unwrap_or(u64::MAX));
        if let Some(found) = roughness.follow(self, to_check) {
            found.check(self, controller.roughness)?;
            if to_leg_end == 0 {
                if found.is_creeping(controller.roughness) {
                    controller.ease();
                }
                controller.roughness = found.cells;
            }
        }
        Ok(())
    }

    fn retreat(&mut self, adaptive: &mut Adaptive, fault: &Error) -> Result<()> {
        let Some((point, controller)) = &mut adaptive.safe else { return Err(fault.clone()) };
        if controller.retreats_in_a_row >= MOST_RETREATS {
            let dt = self.dt();
            return Err(Error::unstable(format!(
                "{fault}. A step as short as {dt:.1e} did not help, so look to the forces and the input there"
            )));
        }
        controller.retreat(self.time(), self.dt());
        adaptive.controller = controller.clone();
        adaptive.roughness = Roughness::default();
        self.return_to(point);
        Ok(())
    }

    /// A change from outside could not be made again, so the run must not go back past it.
    pub(crate) fn keep_change(&mut self) {
        if let Some(adaptive) = &mut self.adaptive
            && !self.is_in_model
        {
            adaptive.safe = None;
        }
    }

    /// Whether the run will never go back past where it is.
    pub(crate) fn is_settled(&self) -> bool {
        self.adaptive.is_none() || self.steps().is_multiple_of(LEG) || self.is_finished()
    }

    /// Goes back to the last settled state, if that is after step `first`. Returns whether the run is now settled.
    pub(crate) fn settle_after(&mut self, first: u64) -> bool {
        if self.is_settled() {
            return true;
        }
        let Some(Adaptive { safe: Some((point, _)), .. }) = &self.adaptive else { return true };
        if point.step() <= first {
            return false;
        }
        if let Some((point, controller)) = self.adaptive.take().and_then(|adaptive| adaptive.safe) {
            self.return_to(&point);
            self.adaptive = Some(Adaptive::new(controller));
        }
        true
    }

    /// The times that an adaptive run has gone back.
    pub(crate) fn retreats(&self) -> Option<u64> {
        self.adaptive.as_ref().map(|adaptive| adaptive.controller.retreats)
    }
}
