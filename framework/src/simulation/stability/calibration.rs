//! The modes that limit the step, with how stiff each material was when they were found.
//!
//! Finding modes costs as much as a hundred steps, and finding stiffnesses less than one. So an adaptive run finds
//! the modes seldom, and scales them in between.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::rig::{NUDGE, Rig, noise_at};
use crate::fluid::Physics;
use crate::pgas::Block;
use crate::scheme::Oscillator;
use crate::simulation::Simulation;
use crate::simulation::plan::quickest_layout;
use crate::{Result, Vec3};

/// In very viscous fluid, a solver that is not quite incompressible bears only this share of its twin's step.
const COMPRESSIBLE_BEARING: f64 = 0.5 / 0.6;
/// The c·dt that is offered under such a solver. It bears 0.5 in a mode that is a pure gradient, and up to 2 in others.
const COMPRESSIBLE_DAMPING: f64 = 0.4;
/// A material that is this much softer than the stiffest, a slack one say, counts as being that stiff.
const NEGLIGIBLE: f64 = 1e-3;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::simulation) struct Calibration {
    /// That of each material in each structure.
    stiffnesses: Vec<f64>,
    modes: Vec<Oscillator>,
    /// The share of the modes' limit that the solver bears.
    pub bearing: f64,
    /// The step to offer for the materials' damping alone.
    pub damped_step: f64,
}

impl Default for Calibration {
    fn default() -> Self {
        Self { stiffnesses: Vec::new(), modes: Vec::new(), bearing: 1.0, damped_step: f64::INFINITY }
    }
}

pub(in crate::simulation) struct Calibrated {
    pub calibration: Calibration,
    /// The longest stable step, with no margin.
    pub limit: f64,
    /// The time for which that holds.
    pub time: f64,
}

impl Calibration {
    /// The least and the greatest factor by which a material has stiffened since. The greatest is NaN if any is.
    pub fn stiffening(&self, stiffnesses: &[f64]) -> [f64; 2] {
        let floor = NEGLIGIBLE * self.stiffnesses.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let counted = stiffnesses
            .iter()
            .zip(&self.stiffnesses)
            .filter(|(now, then)| !(**now <= floor && **then <= floor));
        let mut factors: Vec<f64> = counted.map(|(now, then)| (now / then.max(floor)).abs()).collect();
        factors.sort_by(f64::total_cmp);
        [factors.first(), factors.last()].map(|factor| factor.copied().unwrap_or(1.0))
    }

    /// The longest stable step at these `stiffnesses`, if every material has stiffened as much as any has.
    pub fn limit(&self, physics: &Physics, stiffnesses: &[f64]) -> f64 {
        self.least_over_modes(stiffnesses, |mode| mode.longest_step(physics))
    }

    /// A step that is stable at the `present` stiffnesses, and in which nothing grows fast at rather more than those
    /// `foreseen`. Adams-Bashforth's limit in thin fluid is a gentle one, so this is then close to it.
    pub fn safe_step(&self, physics: &Physics, present: &[f64], foreseen: &[f64]) -> f64 {
        const MARGIN: f64 = 0.97;
        const STIFFER: f64 = 1.25;
        /// Over a leg of steps this is a factor of under 3.
        const SLOW_GROWTH: f64 = 0.02;
        let stiffer: Vec<f64> = foreseen.iter().map(|stiffness| STIFFER * stiffness).collect();
        let if_stiffer =
            self.least_over_modes(&stiffer, |mode| mode.longest_step_allowing(SLOW_GROWTH, physics));
        if_stiffer.min(MARGIN * self.limit(physics, present))
    }

    fn least_over_modes(&self, stiffnesses: &[f64], step_for: impl Fn(Oscillator) -> f64) -> f64 {
        let [_, factor] = self.stiffening(stiffnesses);
        // With no modes, nothing that was stiff could move.
        if factor == 0.0 || (self.modes.is_empty() && factor <= 1.0 / NEGLIGIBLE) {
            return f64::INFINITY;
        }
        if self.modes.is_empty() || !factor.is_finite() {
            return 0.0;
        }
        // Damping may or may not have grown with the stiffness, and either can be the worse.
        let scaled = self.modes.iter().flat_map(|mode| {
            [1.0, factor].map(|more| Oscillator {
                stiffness: factor * mode.stiffness,
                damping: more * mode.damping,
                ..*mode
            })
        });
        let of_modes = scaled.map(step_for).fold(f64::INFINITY, f64::min);
        (self.bearing * of_modes).min(self.damped_step / super::MARGIN / factor.max(1.0))
    }
}

impl Simulation {
    /// Does `work` with the elements as they are once they have advanced. Some have no force before that.
    pub(in crate::simulation) fn with_elements_started<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        if self.steps() > 0 {
            return work(self);
        }
        let saved = self.tissue.save_elements();
        self.tissue.start_elements(self.time(), 1e-12 * self.viscous_time().min(1.0));
        let result = work(self);
        self.tissue.restore_elements(&saved);
        result
    }

    /// The stiffness at `time` of each material in each structure: of its stiffest element, for one fixed disturbance.
    pub(in crate::simulation) fn stiffnesses(&mut self, time: f64) -> Vec<f64> {
        let Self { team, case, tissue, .. } = self;
        let nudge = NUDGE * case.domain().h;
        let points = tissue.x.par_iter().zip(&tissue.ids).with_min_len(4096);
        let nudged: Vec<Vec3> = points.map(|(x, &id)| *x + nudge * noise_at(case.domain(), id)).collect();
        let mut differences = tissue.largest_force_differences(&nudged, time);
        team.maximum(&mut differences);
        differences.into_iter().map(|difference| difference / nudge).collect()
    }

    /// Finds the modes at `time`, or at the stiffest time `within` a span, starting from a `trial` step.
    pub(in crate::simulation) fn calibrate(
        &mut self,
        within: Option<[f64; 2]>,
        time: f64,
        trial: f64,
    ) -> Result<Calibrated> {
        let now = self.time();
        let found = self.with_elements_started(|simulation| {
            let Self { team, case, tissue, block, .. } = simulation;
            // Walls can only slow a structure.
            let periodic = case.physics.without_walls();
            let twin = periodic.incompressible_twin();
            let stand_in = twin.clone().unwrap_or(periodic.clone());
            let stand_in_block = match twin {
                Some(_) => Block::new(
                    quickest_layout(stand_in.solver, block.periodic().layout, team.ranks())?,
                    team.rank(),
                ),
                None => *block,
            };
            let mut rig = Rig::new(team, tissue, stand_in, case.kernel, stand_in_block, time);
            // Muscle, and whatever is ramped, is stiffest some time after the start.
            if let Some(times) = within {
                rig.find_stiffest_time(times, trial);
            }
            let (limit, modes) = rig.limit(trial, now);
            let time = rig.time;
            let mut calibration = Calibration { modes, ..Calibration::default() };
            if twin.is_some() {
                calibration.bearing = COMPRESSIBLE_BEARING;
                // Damping acts within one step, and on the part of a force that the pressure has yet to take up.
                if limit.is_finite() && rig.is_damped(limit) {
                    drop(rig);
                    let mut rig = Rig::new(team, tissue, periodic, case.kernel, *block, time);
                    let offered = super::MARGIN * COMPRESSIBLE_BEARING * limit;
                    calibration.damped_step = COMPRESSIBLE_DAMPING / rig.fastest_damping(offered);
                }
            }
            Ok(Calibrated { calibration, limit, time })
        });
        let mut found: Calibrated = found?;
        found.calibration.stiffnesses =
            self.with_elements_started(|simulation| simulation.stiffnesses(found.time));
        let domain = self.case.domain().clone();
        let slip = self.with_elements_started(|simulation| {
            simulation.tissue.fastest_slip(found.time, NUDGE * domain.h, |id| noise_at(&domain, id))
        });
        if slip > 0.0 {
            // Slip and the fluid answer the same forces, so their rates add.
            let with_slip = super::MARGIN * found.calibration.bearing / (1.0 / found.limit + slip / 2.0);
            found.calibration.damped_step = found.calibration.damped_step.min(with_slip);
        }
        found.calibration.modes.iter_mut().for_each(Oscillator::round);
        self.team.agree(self.tissue.fault.take().map_or(Ok(found), Err))
    }
}
