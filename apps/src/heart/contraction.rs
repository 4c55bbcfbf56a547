//! How strongly the ventricles' muscle pulls, and when.

use chordae::Result;
use chordae_materials::{Activation, Muscle, MuscleState};
use serde::Deserialize;

use super::myocardium::Myocardium;
use super::{ONSET, RAMP, require_within};

/// The exponents of the double-Hill twitch's rise and fall. By eye, as are the moduli and ratios below.
const TWITCH_EXPONENTS: [f64; 2] = [2.75, 21.6];
/// The time by which the twitch has all but gone, in units of its `duration`.
const RELAXED_AFTER: f64 = 1.3;

/// The stretch below which the wall has no passive stress. So it is prestressed as built.
const PASSIVE_SLACK: f64 = 0.85;
/// In dyn/cm²: against shear within a layer, and between layers.
const SHEAR_MODULI: [f64; 2] = [9e4, 1.5e5];
/// In dyn/cm². These two are numerical aids, against fluid that moves within the wall and against hourglass modes.
const BULK_MODULUS: f64 = 3e5;
const WARP_MODULUS: f64 = 1e6;

/// How many times more the passive stress counts than the active in the wall's stiffness, since it rises more steeply.
const PASSIVE_WEIGHT: f64 = 4.0;
/// The most stress so counted, in dyn/cm², that gets the usual time step. It is just above the default's.
const USUAL_STRESS: f64 = 1.1e6;

/// The papillary muscles' modulus, in dyn/cm².
const PAPILLARY_MODULUS: f64 = 2.5e6;
/// Their rest lengths over those as built, relaxed and active. Tuned for them to shorten by about as much as their
/// feet rise, and so keep the leaflets' edges where they are.
const PAPILLARY_REST_RATIOS: [f64; 2] = [0.92, 0.36];
/// Their own twitch, tuned to the same end: its double-Hill times in units of the wall's `duration`, and its exponents.
const PAPILLARY_TIMES: [f64; 2] = [0.45, 1.12];
const PAPILLARY_EXPONENTS: [f64; 2] = [3.5, 21.6];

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
        (self.active_stress + PASSIVE_WEIGHT * self.passive_stress) / USUAL_STRESS
    }

    /// The time from firing by which it has all but relaxed.
    pub fn relaxed_after(&self) -> f64 {
        RELAXED_AFTER * self.duration
    }

    fn activation(&self, period: f64) -> Activation {
        Activation::double_hill(period, [self.rise_time, self.duration], TWITCH_EXPONENTS)
    }

    pub fn wall(&self, period: f64, damping_time: f64) -> Myocardium {
        Myocardium {
            active_stress: self.active_stress,
            passive_stress: self.passive_stress,
            passive_slack: PASSIVE_SLACK,
            shear_moduli: SHEAR_MODULI,
            bulk_modulus: BULK_MODULUS,
            warp_modulus: WARP_MODULUS,
            damping_time,
            activation: self.activation(period),
            delay: ONSET,
            ramp: RAMP,
            now: Default::default(),
        }
    }

    pub fn papillary(&self, period: f64) -> Muscle {
        let times = PAPILLARY_TIMES.map(|share| share * self.duration);
        let [relaxed, active] = PAPILLARY_REST_RATIOS.map(|ratio| MuscleState::new(PAPILLARY_MODULUS, ratio));
        Muscle::new(relaxed, active, Activation::double_hill(period, times, PAPILLARY_EXPONENTS))
    }
}
