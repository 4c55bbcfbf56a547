//! The stimulus: a pressure that varies in time, and pushes on points.

use std::f64::consts::{PI, TAU};

use chordae::{Grid, Node, Result, Vec3, require, require_positive};
use serde::{Deserialize, Serialize};

/// The samples on each side that a recording is interpolated from.
const REACH: f64 = 8.0;

/// A signal whose full scale is 1.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Signal {
    /// A sine, which swells over the first `ramp` cycles.
    Tone { frequency: f64, ramp: f64 },
    /// One raised cosine.
    Click { duration: f64 },
    /// So many samples a second, with silence before and after.
    Recording { rate: f64, samples: Vec<f64> },
}

/// Rises from 0 to 1 as half a cosine.
fn swell(share: f64) -> f64 {
    (1.0 - (PI * share.clamp(0.0, 1.0)).cos()) / 2.0
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

impl Signal {
    fn at(&self, time: f64) -> f64 {
        match self {
            Self::Tone { frequency, ramp } => swell(time * frequency / ramp) * (TAU * frequency * time).sin(),
            Self::Click { duration } => swell(1.0 - (2.0 * time / duration - 1.0).abs()),
            // Lanczos's filter. Straight lines between the samples would add high tones of their own.
            Self::Recording { rate, samples } => {
                let place = time * rate;
                let near = samples.iter().enumerate().skip((place - REACH).ceil() as usize);
                let gaps = near.map(|(index, sample)| (index as f64 - place, sample));
                let within = gaps.take_while(|(gap, _)| *gap < REACH);
                within.map(|(gap, sample)| sample * sinc(gap) * sinc(gap / REACH)).sum()
            }
        }
    }

    /// The frequency of a tone.
    pub fn frequency(&self) -> Option<f64> {
        if let Self::Tone { frequency, .. } = self { Some(*frequency) } else { None }
    }
}

/// Pushes on each point with the pressure of the moment, times the point's element: its area, as a vector.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sound {
    pressure: f64,
    signal: Signal,
    #[serde(skip)]
    now: f64,
}

impl Sound {
    pub fn new(pressure: f64, signal: Signal) -> Self {
        Self { pressure, signal, now: 0.0 }
    }
}

impl Grid<1> for Sound {
    const NAME: &'static str = "cochlea_sound";
    type Point = ();
    type Element = Vec3;

    fn element(&self, _: [Node<()>; 1]) -> Vec3 {
        Vec3::ZERO
    }

    fn force(&self, area: &Vec3, _: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        [self.now * *area]
    }

    fn check(&self) -> Result<()> {
        require(self.pressure.is_finite(), "pressure", "must be a finite number")?;
        match self.signal {
            Signal::Tone { frequency, ramp } => {
                require_positive(frequency, "frequency")?;
                require_positive(ramp, "ramp")
            }
            Signal::Click { duration } => require_positive(duration, "duration"),
            Signal::Recording { rate, .. } => require_positive(rate, "rate"),
        }
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn prepare(&mut self, time: f64) {
        self.now = self.pressure * self.signal.at(time);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recording_is_the_tone_that_it_sampled_and_then_silence() {
        let tone = Signal::Tone { frequency: 8e3, ramp: 3.0 };
        let rate = 44_100.0;
        let samples = (0..100).map(|index| tone.at(f64::from(index) / rate)).collect();
        let recording = Signal::Recording { rate, samples };
        for time in (0..2000).map(|step| f64::from(step) * 1e-6) {
            assert!((recording.at(time) - tone.at(time)).abs() < 3e-3, "{time}");
        }
        assert_eq!(recording.at(108.0 / rate), 0.0);
    }
}
