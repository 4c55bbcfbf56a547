//! A stable time step, from the speeds that the case gives the fluid and the modes of the structures in it.

mod calibration;
mod drivers;
mod rig;

pub(super) use calibration::Calibration;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Simulation;
use crate::case::End;
use crate::{Error, Result};

/// The share of the limit that is offered: modes stiffen as structures stretch.
const MARGIN: f64 = 0.6;
/// The cells that the fluid may cross in a step, summed over the axes.
const COURANT: f64 = 0.5;

/// What limits the step over the rest of a run, as far as can be told from its present state.
pub(super) struct Estimate {
    /// What the structures allow, with a margin.
    pub elastic: f64,
    /// What the speeds of the flow and of its drivers allow.
    pub advective: f64,
    /// The structures at their stiffest.
    pub calibration: Calibration,
    /// Whether that is later than now.
    pub stiffens: bool,
}

/// A number from 0 to 1 that depends only on its arguments.
pub(super) fn random(index: u32, stream: u64) -> f64 {
    xxh3_64_with_seed(&index.to_le_bytes(), stream) as f64 / u64::MAX as f64
}

/// Times from `start` to `end`, one in each of `count` equal parts. They are placed at random there, since any
/// regular rule keeps to one phase of some period.
fn sample_times([start, end]: [f64; 2], count: u32) -> Vec<f64> {
    let share = |part: u32| (f64::from(part) + random(part, 0)) / f64::from(count);
    (0..count).map(|part| start + (end - start) * share(part)).collect()
}

/// Two figures are plenty, and are the same on any number of ranks.
pub(super) fn two_figures(dt: f64) -> f64 {
    let unit = dt.log10().floor() - 1.0;
    format!("{}e{unit}", (dt / 10f64.powf(unit) + 1e-9).floor()).parse().unwrap_or(dt)
}

impl Simulation {
    /// The step in which fluid at `speed` crosses as many cells as it safely may.
    pub(super) fn step_for_speed(&self, speed: f64) -> f64 {
        let domain = self.case.domain();
        COURANT * domain.h / (speed * domain.dimension as f64)
    }

    /// The time in which viscosity crosses a cell.
    fn viscous_time(&self) -> f64 {
        self.case.density() * self.case.domain().h.powi(2) / self.case.viscosity().max(1e-30)
    }

    /// The structures' part of an estimate. Best found before the real fluid has touched its memory.
    pub(super) fn estimate_structures(&mut self) -> Result<Estimate> {
        if self.points() == 0 {
            let calibration = Calibration::default();
            return Ok(Estimate {
                elastic: f64::INFINITY,
                advective: f64::INFINITY,
                calibration,
                stiffens: false,
            });
        }
        let now = self.time();
        let trial = self.case.dt.unwrap_or(self.viscous_time());
        let mut found = self.calibrate(self.case.end().map(|end| [now, end.max(now)]), now, trial)?;
        // With a count of steps and no dt, the step that suits the start says how far the run could get.
        if self.case.end().is_none() && !found.limit.is_nan() {
            let dt = if found.limit.is_finite() { found.limit } else { trial };
            found = self.calibrate(Some(self.times_ahead(dt)), now, dt)?;
        }
        let elastic = (MARGIN * found.calibration.bearing * found.limit).min(found.calibration.damped_step);
        let elastic = if found.limit.is_nan() { f64::NAN } else { elastic };
        Ok(Estimate {
            elastic,
            advective: f64::INFINITY,
            stiffens: found.time > now,
            calibration: found.calibration,
        })
    }

    /// Now, and when the run ends if its steps are `dt` long.
    pub(super) fn times_ahead(&self, dt: f64) -> [f64; 2] {
        let now = self.time();
        match self.case.end {
            End::Time(end) => [now, end.max(now)],
            End::Step(last) => [now, now + last.saturating_sub(self.steps()) as f64 * dt],
        }
    }

    /// Completes an estimate, once the fluid has its velocity. Returns the step that it offers.
    pub(super) fn estimate_flow(&mut self, estimate: &mut Estimate) -> Result<f64> {
        let steady = self.step_for_speed(self.steady_speed()).min(estimate.elastic);
        let likely = self.case.dt.unwrap_or(if steady.is_finite() { steady } else { self.viscous_time() });
        let times = self.times_ahead(likely);
        let speed = self.steady_speed().max(self.driven_speed(times));
        estimate.advective = self.step_for_speed(speed);
        let mut dt = estimate.advective.min(estimate.elastic);
        // With nothing stiff and nothing moving, the only time there is to resolve is viscosity's.
        if dt.is_infinite() && self.case.viscosity() > 0.0 {
            dt = self.viscous_time();
        }
        if estimate.elastic.is_nan() || !(dt > 0.0 && dt.is_finite()) {
            self.diagnose()?;
            let why = "no stable step can be found: the forces are not finite, a material's damping outweighs \
                       the drag of `stokes` fluid, or nothing sets a time scale; give a number";
            return Err(self.case.document.locate(Error::input(why).for_key("time.dt")));
        }
        Ok(two_figures(dt.min(self.longest_accurate_step())))
    }
}
