//! Chooses the adaptive step. All of its state is in a checkpoint, so a resumed run chooses as an unbroken one does.

use serde::{Deserialize, Serialize};

use super::LEG;
use super::landing::Landing;
use crate::case::End;
use crate::fluid::Physics;
use crate::simulation::Simulation;
use crate::simulation::stability::{Calibration, Estimate};
use crate::{Error, Result};

/// The most that a material is expected to stiffen by within a leg, from how it did in the last.
const MOST_FORESEEN: f64 = 4.0;
/// By default the step is at most this many times the one that suits the whole run, so that no event is stepped over.
const LONGEST_OVER_STEADY: f64 = 16.0;
/// And a run has at least this many steps.
const FEWEST_STEPS: f64 = 200.0;
/// The most that the step grows by from one leg to the next.
const GROWTH: f64 = 2.0;
/// The flow may outrun the speed that the step was chosen for by this much, before the step is shortened within a leg.
const OVERRUN: f64 = 1.25;
/// The roughness, in cells, that the step is shortened to keep to. It is about the error in a point's move.
const SMOOTH: f64 = 2e-3;
/// Steps are chosen from this many for each doubling, so that they seldom change, and not by round-off.
const RUNGS: f64 = 16.0;
/// The first and the longest wait between calibrations, in steps. Each costs about a hundred.
const WAITS: [u64; 2] = [500, 8000];
const MOST_CALIBRATIONS: usize = 32;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::simulation) struct Controller {
    /// The step that is wanted. That taken may be a little shorter, to land on a time.
    pub wanted: f64,
    pub(super) landing: Option<Landing>,
    /// The first step of the leg that has been planned.
    pub(super) leg: Option<u64>,
    /// The longest step, unless the case gives one.
    longest: f64,
    /// The longest step since the run last went back. It rises again with each leg.
    ceiling: f64,
    /// The roughness at the end of the last leg.
    pub(super) roughness: f64,
    calibrations: Vec<Calibration>,
    /// The step before which there is no new calibration, and the wait after that one.
    next_calibration: [u64; 2],
    /// Those that were foreseen for now, when the last leg was planned.
    stiffnesses: Vec<f64>,
    pub(super) retreats: u64,
    pub(super) retreats_in_a_row: u32,
    /// The time of the latest failure.
    trouble: f64,
    /// The shortest step that has been wanted, and the shortest that would just have been stable.
    pub(super) shortest: [f64; 2],
}

fn rung_below(dt: f64) -> f64 {
    ((dt.log2() * RUNGS).floor() / RUNGS).exp2()
}

impl Controller {
    /// `steady` is the step that should suit the whole run. The run starts with it.
    pub fn new(simulation: &Simulation, estimate: &Estimate, steady: f64) -> Self {
        let to_end = match simulation.case.end {
            End::Time(end) => end / FEWEST_STEPS,
            End::Step(_) => f64::INFINITY,
        };
        Self {
            wanted: steady / GROWTH,
            landing: None,
            leg: None,
            longest: (LONGEST_OVER_STEADY * steady).min(to_end).min(simulation.longest_accurate_step()),
            ceiling: f64::INFINITY,
            roughness: f64::NAN,
            calibrations: vec![estimate.calibration.clone()],
            next_calibration: [simulation.steps() + WAITS[0], 2 * WAITS[0]],
            stiffnesses: Vec::new(),
            retreats: 0,
            retreats_in_a_row: 0,
            trouble: 0.0,
            shortest: [f64::INFINITY; 2],
        }
    }

    /// After a resume, whose case may have other times to land on.
    pub fn check_landing(&mut self, simulation: &Simulation) {
        self.landing.take_if(|landing| !landing.is_next(simulation));
    }

    pub(super) fn plan_leg(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.leg = Some(simulation.steps());
        if simulation.time() > self.trouble {
            self.retreats_in_a_row = 0;
            // The more often the run has gone back, the less its own estimates are trusted.
            self.ceiling *= 1.0 + 0.1 / (self.retreats.max(1) as f64).sqrt();
        }
        let longest =
            simulation.case.max_dt.unwrap_or(self.longest).min(GROWTH * self.wanted).min(self.ceiling);
        let mut dt = longest.min(simulation.step_for_speed(simulation.speed));
        if self.roughness > 0.0 {
            // The error in a move goes as the cube of the step.
            let smooth = simulation.dt() * (SMOOTH / self.roughness).cbrt();
            dt = dt.min(smooth.max(self.wanted / GROWTH));
        }
        if simulation.points() > 0 {
            dt = dt.min(self.elastic_step(simulation, dt)?);
        }
        if !(dt > 1e-13 * simulation.time() && dt > 0.0) {
            let time = simulation.time();
            return Err(Error::unstable(format!(
                "no step is short enough at time {time:.6e}: the stiffness or the speed has no bound there"
            )));
        }
        self.want(if Some(dt) == simulation.case.max_dt { dt } else { rung_below(dt) });
        Ok(())
    }

    fn want(&mut self, dt: f64) {
        self.wanted = dt;
        self.shortest[0] = self.shortest[0].min(dt);
    }

    /// A step that the tissue will bear through a leg whose steps are at most `dt` long.
    fn elastic_step(&mut self, simulation: &mut Simulation, dt: f64) -> Result<f64> {
        // A muscle stiffens by the clock, so it is asked about the leg's end; the last leg asked about now.
        let time = simulation.time() + LEG as f64 * dt.min(self.wanted);
        let ahead = simulation.with_elements_started(|simulation| simulation.stiffnesses(time));
        if ahead.iter().any(|stiffness| !stiffness.is_finite()) {
            // Trouble that is met will be named; trouble that is only foreseen may lie beyond the run's end.
            return Ok(self.wanted);
        }
        self.calibrate_if_need_be(simulation, &ahead, time)?;
        let last = std::mem::replace(&mut self.stiffnesses, ahead.clone());
        let last = if last.len() == ahead.len() { &last } else { &ahead };
        let present: Vec<f64> = ahead.iter().zip(last).map(|(ahead, last)| ahead.max(*last)).collect();
        // Tissue that is being stretched goes on stiffening.
        let foresee = |(present, last): (&f64, &f64)| present * (present / last).min(MOST_FORESEEN);
        let foreseen: Vec<f64> = present.iter().zip(last).map(foresee).collect();

        let physics = &simulation.case.physics;
        let Some(calibration) = self.best_calibration(physics, &foreseen) else { return Ok(self.wanted) };
        let limit = calibration.limit(physics, &present);
        let step = calibration.safe_step(physics, &present, &foreseen);
        self.shortest[1] = self.shortest[1].min(0.9 * limit);
        Ok(step)
    }

    /// Each calibration errs on the safe side for materials that have stiffened unevenly. So of those whose modes
    /// still have the right shape, the one that allows most is the best; and failing any, the nearest.
    fn best_calibration(&self, physics: &Physics, stiffnesses: &[f64]) -> Option<&Calibration> {
        let ranked = self.calibrations.iter().map(|known| {
            let [_, together] = distances(known, stiffnesses);
            (together.max(1.0), known.limit(physics, stiffnesses), known)
        });
        let usable = ranked.filter(|(_, limit, _)| *limit > 0.0);
        usable.min_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1))).map(|(.., known)| known)
    }

    /// Finds the modes afresh if no calibration is near the `stiffnesses` at `time`: when one is due, or at once if
    /// the step would otherwise collapse.
    fn calibrate_if_need_be(
        &mut self,
        simulation: &mut Simulation,
        stiffnesses: &[f64],
        time: f64,
    ) -> Result<()> {
        const COLLAPSE: f64 = 2.0;
        let [due, wait] = self.next_calibration;
        let physics = &simulation.case.physics;
        let is_near = |known: &Calibration| distances(known, stiffnesses).iter().all(|far| *far <= 1.0);
        // Where all the materials have stiffened alike, a collapse is real, and there is nothing to gain.
        let is_too_cautious = |known: &Calibration| {
            let [uneven, together] = distances(known, stiffnesses);
            (uneven > 1.0 || together > 2.0) && known.limit(physics, stiffnesses) < self.wanted / COLLAPSE
        };
        let is_due = simulation.steps() >= due || self.calibrations.iter().all(is_too_cautious);
        if !is_due || self.calibrations.iter().any(is_near) {
            return Ok(());
        }
        let found = simulation.calibrate(None, time, self.wanted)?;
        if self.calibrations.len() == MOST_CALIBRATIONS {
            self.calibrations.remove(0);
        }
        self.calibrations.push(found.calibration);
        self.next_calibration = [simulation.steps() + wait, (2 * wait).min(WAITS[1])];
        Ok(())
    }

    /// Shortens the step if the flow has outrun it.
    pub(super) fn follow_flow(&mut self, simulation: &Simulation) {
        let suits = simulation.step_for_speed(simulation.speed);
        self.shortest[1] = self.shortest[1].min(2.0 * suits);
        if self.wanted > OVERRUN * suits {
            self.want(rung_below(suits));
        }
    }

    /// Shortens the step a little, for a shaking that is too slight to go back for.
    pub(super) fn ease(&mut self) {
        const EASING: f64 = 0.8;
        self.ceiling = EASING * self.wanted;
    }

    /// Makes ready to try again what failed at `time` with steps of `dt`.
    pub(super) fn retreat(&mut self, time: f64, dt: f64) {
        self.retreats += 1;
        self.retreats_in_a_row += 1;
        self.trouble = time;
        self.ceiling = dt.min(self.wanted) / 2.0;
        self.shortest[1] = self.shortest[1].min(self.ceiling);
        self.want(rung_below(self.ceiling));
        self.landing = None;
    }
}

/// How far some stiffnesses are from a calibration's: in their unevenness, and all together. It is trusted up to 1.
fn distances(calibration: &Calibration, stiffnesses: &[f64]) -> [f64; 2] {
    /// The materials may differ by this factor in how they have stiffened.
    const UNEVEN: f64 = 2.0;
    /// All together they may stiffen or soften by this one, before the limiting mode has another shape.
    const TOGETHER: f64 = 4.0;
    let [least, greatest] = calibration.stiffening(stiffnesses);
    [(greatest / least).log(UNEVEN), greatest.log(TOGETHER).abs()]
}
