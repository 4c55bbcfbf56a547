//! How strongly the ventricles' muscle pulls, and when.

use chordae::Result;
use chordae_materials::{Activation, Muscle, MuscleState};
use serde::Deserialize;

use super::myocardium::Myocardium;
use super::{ONSET, RAMP, require_within};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contraction {
    active_stress: f64,
    passive_stress: f64,
    rise_time: f64,
    duration: f64,
}

impl Contraction {
    pub fn check(&self, period: f64) -> Result<()> {
        require_within(period, [0.3, 3.0], "period")?;
        require_within(self.active_stress, [0.0, 1e7], "muscle.active_stress")?;
        require_within(self.passive_stress, [1e3, 1e6], "muscle.passive_stress")?;
        require_within(self.duration, [0.05, 0.75 * period], "muscle.duration")?;
        require_within(self.rise_time, [0.01, self.duration], "muscle.rise_time")
    }

    /// Its stiffness, over the most for which the usual time step is stable.
    pub fn stiffening(&self) -> f64 {
        (self.active_stress + 4.0 * self.passive_stress) / 1.1e6
    }

    /// The time from firing by which it has all but relaxed.
    pub fn relaxed_after(&self) -> f64 {
        1.3 * self.duration
    }

    fn activation(&self, period: f64) -> Activation {
        Activation::double_hill(period, [self.rise_time, self.duration], [2.75, 21.6])
    }

    pub fn wall(&self, period: f64, damping_time: f64) -> Myocardium {
        Myocardium {
            active_stress: self.active_stress,
            passive_stress: self.passive_stress,
            passive_slack: 0.85,
            shear_moduli: [9e4, 1.5e5],
            bulk_modulus: 3e5,
            warp_modulus: 1e6,
            damping_time,
            activation: self.activation(period),
            delay: ONSET,
            ramp: RAMP,
            now: Default::default(),
        }
    }

    /// Papillary muscles shorten by about as much as their feet rise, and so keep the leaflets' edges where they are.
    pub fn papillary(&self, period: f64) -> Muscle {
        let times = [0.45 * self.duration, 1.12 * self.duration];
        let [relaxed, active] = [0.92, 0.36].map(|rest_ratio| MuscleState::new(2.5e6, rest_ratio));
        Muscle::new(relaxed, active, Activation::double_hill(period, times, [3.5, 21.6]))
    }
}
