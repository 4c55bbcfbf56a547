//! What drives a port. It is what drives a source, except that the fluid enters through a face.

use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::Deserialize;

use super::keys::{ReservoirKeys, SourceKeys, WindkesselKeys};
use super::source::{Source, scheduled};
use crate::fluid::HARMONICS;
use crate::{Formula, Result};

/// The times in a period at which a rate is sampled for its harmonics.
const SAMPLES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ProfileKey {
    Flat,
    Parabolic,
    Womersley,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PortKeys {
    pub name: String,
    pub face: String,
    pub position: Vec<f64>,
    pub radius: f64,
    pub profile: Option<ProfileKey>,
    pub rate: Option<Formula>,
    pub reservoir: Option<ReservoirKeys>,
    pub windkessel: Option<WindkesselKeys>,
    pub period: Option<f64>,
    pub ramp: Option<f64>,
}

impl PortKeys {
    /// A source with the same drive.
    pub fn drive(&self) -> SourceKeys {
        let Self { name, rate, reservoir, windkessel, period, ramp, .. } = self.clone();
        SourceKeys { name, rate, reservoir, windkessel, period, ramp, ..Default::default() }
    }
}

/// A rate that repeats, as its mean plus Σ Re(aₖ·e^(ikωt)).
#[derive(Clone, Default)]
pub(super) struct Harmonics {
    /// The aₖ, from k = 1. None at all unless the port has Womersley's profile.
    amplitudes: Vec<Complex64>,
    /// Each term of the sum, at the end of the step under way.
    pub now: Vec<Complex64>,
}

impl Harmonics {
    pub fn of(keys: &SourceKeys) -> Result<Self> {
        let (Some(rate), Some(period)) = (&keys.rate, keys.period) else { return Ok(Self::default()) };
        let mut amplitudes = vec![Complex64::ZERO; HARMONICS];
        for sample in 0..SAMPLES {
            let phase = (sample as f64 + 0.5) / SAMPLES as f64;
            let value =
                scheduled(rate, keys.period, phase * period).map_err(|fault| fault.for_key("rate"))?;
            for (k, amplitude) in (1..).zip(&mut amplitudes) {
                *amplitude +=
                    Complex64::from_polar(2.0 * value / SAMPLES as f64, -TAU * f64::from(k) * phase);
            }
        }
        Ok(Self { amplitudes, now: Vec::new() })
    }

    pub fn is_used(&self) -> bool {
        !self.amplitudes.is_empty()
    }

    /// Brings the terms to `time`.
    pub fn turn(&mut self, source: &Source, time: f64) {
        let angle = TAU * time / source.keys.period.unwrap_or(1.0);
        let term = |(k, amplitude): (i32, &Complex64)| {
            amplitude * Complex64::from_polar(source.ramp(time), f64::from(k) * angle)
        };
        self.now = (1..).zip(&self.amplitudes).map(term).collect();
    }
}
