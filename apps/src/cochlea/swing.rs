//! The sums that tell how a point swings, taken from its displacement once in each step.

use std::f64::consts::{PI, TAU};

use chordae::Vec3;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

/// Cycles close this many steps early, since a run's last sample is taken up to a step before its end.
const CLOSING_LEAD: f64 = 1.25;

/// What is known of one point. Released checkpoints hold these fields, by these names.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub rest: Vec3,
    /// The size of the greatest displacement so far, and its time.
    pub greatest: f64,
    pub arrival: f64,
    /// The whole cycles so far.
    pub cycles: f64,
    /// The latest displacement.
    latest: f64,
    /// Fourier sums, real and imaginary: of the cycle under way, the last whole one, and the one before.
    sums: [[f64; 2]; 3],
}

/// When a sample is taken.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Moment {
    pub time: f64,
    /// The time since the sample before.
    pub interval: f64,
    /// The run's first step. Cycles close by this and not by the present one, which keeps each a whole period long.
    pub first_dt: f64,
}

impl Moment {
    pub fn followed_by(self, time: f64) -> Self {
        Self { time, interval: time - self.time, ..self }
    }
}

/// How the movement since the last sample counts in the Fourier sums. It is the same for every point.
pub struct Weights {
    time: f64,
    this_cycle: Option<Share>,
    /// If the cycle closed within the interval.
    next_cycle: Option<Share>,
}

/// A fraction of an interval, and exp(−iωt) in the middle of it.
struct Share {
    fraction: f64,
    phasor: [f64; 2],
}

impl Share {
    fn new(fraction: f64, middle_in_cycles: f64) -> Self {
        let (sin, cos) = (TAU * middle_in_cycles).sin_cos();
        Self { fraction, phasor: [cos, -sin] }
    }
}

impl Weights {
    /// For a tone of some `frequency`, if there is one, of which so many `cycles` have closed.
    pub fn new(moment: Moment, frequency: Option<f64>, cycles: f64) -> Self {
        let mut weights = Self { time: moment.time, this_cycle: None, next_cycle: None };
        let Some(frequency) = frequency else { return weights };
        // Both in cycles.
        let now = moment.time * frequency;
        let interval = moment.interval * frequency;
        let lead = CLOSING_LEAD * (moment.first_dt / moment.interval);
        let beyond = ((now - cycles - 1.0) / interval + lead).clamp(0.0, 1.0);
        weights.this_cycle = Some(Share::new(1.0 - beyond, now - (1.0 + beyond) * interval / 2.0));
        if beyond > 0.0 {
            weights.next_cycle = Some(Share::new(beyond, now - beyond * interval / 2.0));
        }
        weights
    }
}

impl Record {
    pub fn at_rest(rest: Vec3) -> Self {
        Self { rest, ..Self::default() }
    }

    /// A exp(iφ) for a displacement of A sin(ωt + φ): in the last whole cycle, and in the one before.
    pub fn swings(&self) -> [Complex64; 2] {
        [self.sums[1], self.sums[2]].map(|[real, imaginary]| Complex64::new(real, imaginary) / PI)
    }

    /// It transforms the movement since the last sample, not the displacement, so a steady drift adds nothing.
    #[inline]
    pub fn sample(&mut self, displacement: f64, weights: &Weights) {
        let movement = displacement - self.latest;
        self.latest = displacement;
        if displacement.abs() > self.greatest {
            self.greatest = displacement.abs();
            self.arrival = weights.time;
        }
        if let Some(share) = &weights.this_cycle {
            self.add(movement, share);
        }
        if let Some(share) = &weights.next_cycle {
            self.sums = [[0.0; 2], self.sums[0], self.sums[1]];
            self.cycles += 1.0;
            self.add(movement, share);
        }
    }

    fn add(&mut self, movement: f64, share: &Share) {
        for (sum, part) in self.sums[0].iter_mut().zip(share.phasor) {
            *sum += share.fraction * movement * part;
        }
    }
}
