//! Tries a fixed step's run beforehand, where that is cheap. No estimate can foresee a flow that a reservoir builds up,
//! or tissue that stiffens as it is stretched; an adaptive run meets them.

use super::roughness::Roughness;
use super::{Adaptive, Controller, LEG};
use crate::Vec3;
use crate::case::End;
use crate::simulation::Simulation;
use crate::simulation::stability::{Estimate, random, two_figures};

/// The work that is spent on a rehearsal for `"auto"`, in cells times steps: about a second's.
const WORK_FOR_AUTO: f64 = 6e7;
/// And on one after a run has failed.
const WORK_FOR_ADVICE: f64 = 1e9;

/// What a rehearsal needed.
struct Needs {
    /// The shortest step that it wanted.
    wanted: f64,
    /// The shortest that would just have been stable.
    limit: f64,
    /// The time that it reached.
    reached: f64,
    has_failed: bool,
}

/// A fixed step to try in place of one that failed.
pub(crate) struct Advice {
    pub dt: f64,
    /// The time up to which it has been tried, if that is short of the run's end.
    pub tried_to: Option<f64>,
    /// Whether no step at all got past that.
    pub is_hopeless: bool,
}

impl Simulation {
    /// Runs to `end` with an adaptive step of at most `longest`, or as far as `work` allows; then comes back.
    fn rehearse(&mut self, estimate: &Estimate, longest: f64, end: f64, work: f64) -> Option<Needs> {
        // A step costs as much again for each few points, and something however small it is.
        let cells: usize = self.block.layout.cells.iter().product();
        let affordable = (work / (cells + 8 * self.points() + 2000) as f64) as u64;
        if affordable < 4 * LEG || end <= self.time() {
            return None;
        }
        let start = self.save_point(true, None);
        let rehearsed = self.case.for_rehearsal(longest, end);
        let case = std::mem::replace(&mut self.case, rehearsed);
        let mut controller = Controller::new(self, estimate, longest);
        controller.wanted = longest;
        self.adaptive = Some(Adaptive::new(controller));

        let mut outcome = Ok(());
        for _ in 0..affordable {
            if outcome.is_err() || self.is_finished() {
                break;
            }
            outcome = self.step(false, &mut []);
        }
        let [wanted, limit] =
            self.adaptive.take().map_or([longest; 2], |adaptive| adaptive.controller.shortest);
        let needs =
            Needs { wanted: wanted.min(longest), limit, reached: self.time(), has_failed: outcome.is_err() };
        self.case = case;
        self.tissue.fault = None;
        self.return_to(&start);
        Some(needs)
    }

    /// The step that was `offered`, unless a rehearsal shows that it would not last.
    pub(in crate::simulation) fn confirm(&mut self, estimate: &Estimate, offered: f64) -> f64 {
        let [_, end] = self.times_ahead(self.case.dt.unwrap_or(offered));
        match self.rehearse(estimate, offered, end, WORK_FOR_AUTO) {
            // What no step can pass is for the run itself to report.
            Some(needs) if needs.limit < offered && !needs.has_failed => two_figures(needs.wanted),
            _ => offered,
        }
    }

    /// For a simulation at its start, whose fixed step `dt` failed at `time`.
    pub(in crate::simulation) fn advise(
        &mut self,
        estimate: &Estimate,
        offered: f64,
        dt: f64,
        time: f64,
    ) -> Advice {
        let end = match self.case.end {
            End::Time(end) => end,
            End::Step(steps) => steps as f64 * dt,
        };
        let longest = offered.min(dt / 2.0);
        match self.rehearse(estimate, longest, end, WORK_FOR_ADVICE) {
            Some(Needs { reached, has_failed: true, .. }) => {
                Advice { dt: two_figures(longest), tried_to: Some(reached), is_hopeless: true }
            }
            Some(Needs { wanted, reached, .. }) if reached > time => Advice {
                dt: two_figures(wanted),
                tried_to: (reached < end).then_some(reached),
                is_hopeless: false,
            },
            // The flow had reached at least a cell a step, which is several times what is safe.
            needs => {
                let safe = self.step_for_speed(self.case.domain().h / dt);
                let wanted = needs.as_ref().map_or(longest, |needs| needs.wanted);
                Advice {
                    dt: two_figures(wanted.min(safe)),
                    tried_to: Some(needs.map_or(0.0, |needs| needs.reached)),
                    is_hopeless: false,
                }
            }
        }
    }

    /// Whether a small disturbance dies away under the case's own step. It leaves the simulation disturbed.
    ///
    /// The estimate takes a material's use of velocity for damping, and so is too cautious for one with a memory.
    pub(in crate::simulation) fn bears_its_step(&mut self) -> bool {
        let speed = 1e-4 * self.case.domain().h / self.dt();
        let noise = |x: Vec3| {
            let cell = x.to_array().iter().fold(0_u64, |hash, part| hash.rotate_left(21) ^ part.to_bits());
            Vec3::from_array([0, 1, 2].map(|axis| random(axis, cell) - 0.5))
        };
        self.before_step = None;
        self.set_velocity(|x| speed * noise(x));
        let mut roughness = Roughness::default();
        let mut found = Vec::new();
        for to_check in (0..3).flat_map(|_| (0..LEG).rev()) {
            if self.step(false, &mut []).is_err() {
                return false;
            }
            found.extend(roughness.follow(self, to_check).map(|found| found.cells));
        }
        found[2] <= found[0]
    }
}
