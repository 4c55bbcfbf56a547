//! How hard a muscle is told to pull, through each beat.

use std::sync::OnceLock;

use chordae::{Result, require, require_positive};
use serde::{Deserialize, Serialize};

use crate::timetable;

/// Intervals in a period. A power of two, so that wrapping is a mask.
const STEPS: usize = 4096;

/// A periodic curve from 0, relaxed, to 1, fully active.
///
/// It is sampled 4,096 times a period, so that every link can look up its own delayed time.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Activation {
    curve: Curve,
    #[serde(skip)]
    samples: OnceLock<Samples>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Curve {
    DoubleHill { period: f64, times: Option<[f64; 2]>, exponents: Option<[f64; 2]> },
    Table { period: f64, times: Vec<f64>, levels: Vec<f64> },
}

/// A human ventricle's times of contraction and relaxation, as parts of its period.
const HILL_TIMES: [f64; 2] = [0.145, 0.45];
const HILL_EXPONENTS: [f64; 2] = [2.75, 21.6];

#[derive(Clone, Debug)]
struct Samples {
    per_time: f64,
    levels: Box<[f64; STEPS + 1]>,
}

impl Activation {
    fn new(curve: Curve) -> Self {
        Self { curve, samples: OnceLock::new() }
    }

    /// The [double-Hill curve](Activation::double_hill) of a human ventricle, stretched to `period`.
    pub fn heartbeat(period: f64) -> Self {
        Self::new(Curve::DoubleHill { period, times: None, exponents: None })
    }

    /// g₁/((1 + g₁)(1 + g₂)) with gᵢ = (t/`times`ᵢ) to the power `exponents`ᵢ, scaled to peak at 1.
    pub fn double_hill(period: f64, times: [f64; 2], exponents: [f64; 2]) -> Self {
        Self::new(Curve::DoubleHill { period, times: Some(times), exponents: Some(exponents) })
    }

    /// Straight lines between rows of (time, level). The first and last levels hold for the rest of the period.
    pub fn table(period: f64, rows: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (times, levels) = rows.into_iter().unzip();
        Self::new(Curve::Table { period, times, levels })
    }

    /// The level at any `time`, negative ones too. NaN for a curve that a [`Muscle`](crate::Muscle) would refuse.
    #[inline]
    pub fn level(&self, time: f64) -> f64 {
        let Samples { per_time, levels } = self.samples.get_or_init(|| self.sample());
        let place = time * per_time;
        // `floor` is a library call on the baseline x86-64.
        let step = (place as i64).wrapping_sub((place < 0.0).into());
        let index = step as usize % STEPS;
        levels[index] + (place - step as f64) * (levels[index + 1] - levels[index])
    }

    fn sample(&self) -> Samples {
        let (Curve::DoubleHill { period, .. } | Curve::Table { period, .. }) = self.curve;
        let mut levels = Box::new([f64::NAN; STEPS + 1]);
        if self.check().is_ok() {
            *levels = std::array::from_fn(|step| self.curve.at(period * step as f64 / STEPS as f64));
        }
        if matches!(self.curve, Curve::DoubleHill { .. }) {
            let peak = levels.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            levels.iter_mut().for_each(|level| *level /= peak);
        }
        Samples { per_time: STEPS as f64 / period, levels }
    }

    pub(crate) fn check(&self) -> Result<()> {
        match &self.curve {
            Curve::DoubleHill { period, times, exponents } => {
                require_positive(*period, "double_hill.period")?;
                let within = times.iter().flatten().all(|time| *time > 0.0 && time < period);
                require(within, "double_hill.times", "each must lie between 0 and the period")?;
                exponents.iter().flatten().try_for_each(|&m| require_positive(m, "double_hill.exponents"))
            }
            Curve::Table { period, times, levels } => {
                require_positive(*period, "table.period")?;
                timetable::check(times, levels.len(), "table.times")?;
                let up_to = |top: f64, values: &[f64]| values.iter().all(|value| (0.0..=top).contains(value));
                require(up_to(*period, times), "table.times", "each must be from 0 to the period")?;
                require(up_to(1.0, levels), "table.levels", "each must be from 0 to 1")
            }
        }
    }
}

impl Curve {
    fn at(&self, time: f64) -> f64 {
        match self {
            Self::DoubleHill { period, times, exponents } => {
                let [rise, fall] = times.unwrap_or(HILL_TIMES.map(|part| part * period));
                let [m1, m2] = exponents.unwrap_or(HILL_EXPONENTS);
                // In this form an overflow gives 0 and not NaN.
                ((1.0 + (rise / time).powf(m1)) * (1.0 + (time / fall).powf(m2))).recip()
            }
            Self::Table { times, levels, .. } => {
                timetable::line(times, |row| levels[row], timetable::within(times, time)).0
            }
        }
    }
}
