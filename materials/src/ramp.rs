//! Easing a prestressed material in, so that a run does not start with a shock.

use serde::{Deserialize, Serialize};

/// A factor that rises as (1 − cos)/2 from 0 to 1. A case file gives the duration; 0 means no ramp.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Ramp {
    pub duration: f64,
    /// One less the factor, so that the default is full strength.
    #[serde(skip)]
    withheld: f64,
}

impl Ramp {
    pub fn new(duration: f64) -> Self {
        Self { duration, withheld: 0.0 }
    }

    pub fn prepare(&mut self, time: f64) {
        let done = if time < self.duration { (time / self.duration).max(0.0) } else { 1.0 };
        self.withheld = 0.5 + 0.5 * (std::f64::consts::PI * done).cos();
    }

    #[inline]
    pub fn factor(&self) -> f64 {
        1.0 - self.withheld
    }
}
