//! What a heart's `motion.csv` adds to its report: the valves' jets, the left ventricle's motion, and the wash-out.

use chordae::Result;
use serde_json::{Value, json};

use super::beat::range;
use super::run::Run;
use super::series::{Series, Tail};
use super::trace::Trace;

const SAMPLES: usize = 400;
/// The atrial wave is the fastest filling within this time of its end, in s. The early wave is the fastest before that.
const ATRIAL_WAVE: f64 = 0.1;

/// The file is in CGS.
const MM: f64 = 10.0;
const M: f64 = 0.01;
const PERCENT: f64 = 100.0;

const COLUMNS: [&str; 9] = [
    "mitral.descent",
    "lv.strain",
    "lv.twist",
    "mitral.speed",
    "aortic.speed",
    "tricuspid.speed",
    "pulmonary.speed",
    "lv.remaining",
    "rv.remaining",
];

pub struct Echo {
    last_beat: Tail,
    whole: Tail,
}

/// One column's times and values.
pub struct Curve {
    times: Vec<f64>,
    values: Vec<f64>,
}

impl Curve {
    fn new(rows: &Tail, name: &str, scale: f64) -> Option<Self> {
        let values = rows.column(name, scale).filter(|values| !values.is_empty())?;
        Some(Self { times: rows.column("time", 1.0)?, values })
    }

    pub fn peak(&self) -> f64 {
        range(&self.values)[1]
    }

    pub fn swing(&self) -> f64 {
        let [low, high] = range(&self.values);
        high - low
    }

    /// Its swing from the highest value, which is at the end of diastole, as a change in percent of the length then.
    pub fn strain(&self) -> f64 {
        -self.swing() / (1.0 + self.peak() / PERCENT)
    }

    /// The peaks of the early wave and of the atrial one, in a filling between two times of a beat of this `period`.
    pub fn filling_waves(&self, [opens, closes]: [f64; 2], period: f64) -> [Option<f64>; 2] {
        let since_opening = |time: f64| (time - opens).rem_euclid(period);
        let end = since_opening(closes);
        [0.0..end - ATRIAL_WAVE, end - ATRIAL_WAVE..end].map(|span| {
            let within =
                self.times.iter().zip(&self.values).filter(|(time, _)| span.contains(&since_opening(**time)));
            within.map(|(_, value)| *value).reduce(f64::max)
        })
    }

    /// The share that is lost from its first value to its last, in percent.
    pub fn loss(&self) -> f64 {
        PERCENT * (1.0 - self.values[self.values.len() - 1] / self.values[0])
    }

    pub fn describe(&self) -> Value {
        let mut trace = Trace::new(SAMPLES);
        self.times.iter().zip(&self.values).for_each(|(time, value)| trace.add(*time, *value));
        trace.describe(1.0)
    }
}

impl Echo {
    /// Nothing, until a heart's run has finished.
    pub fn read(run: &Run) -> Result<Option<Self>> {
        let path = run.folder.join("motion.csv");
        if !path.exists() {
            return Ok(None);
        }
        let rows = |span: Option<f64>| {
            Series::read(&path, &COLUMNS.map(String::from), span).map(|series| series.tail)
        };
        Ok(Some(Self { last_beat: rows(run.period())?, whole: rows(None)? }))
    }

    /// In m/s, over the last beat.
    pub fn jet(&self, valve: &str) -> Option<Curve> {
        Curve::new(&self.last_beat, &format!("{valve}.speed"), M)
    }

    /// The descent of the `inlet`'s ring in mm, and the `ventricle`'s strain in percent and its twist in degrees.
    pub fn motion(&self, ventricle: &str, inlet: &str) -> [Option<Curve>; 3] {
        [(inlet, "descent", MM), (ventricle, "strain", PERCENT), (ventricle, "twist", 1.0)]
            .map(|(part, quantity, scale)| Curve::new(&self.last_beat, &format!("{part}.{quantity}"), scale))
    }

    /// The percentage of its first blood that a ventricle still holds: over the last beat, and over all that is kept.
    pub fn remaining(&self, ventricle: &str) -> [Option<Curve>; 2] {
        [&self.last_beat, &self.whole]
            .map(|rows| Curve::new(rows, &format!("{ventricle}.remaining"), PERCENT))
    }

    /// The curves of one side.
    pub fn describe(&self, ventricle: &str, [inlet, outlet]: [&str; 2]) -> Value {
        let [descent, strain, twist] = self.motion(ventricle, inlet);
        let [in_last_beat, remaining] = self.remaining(ventricle);
        let described = |curve: Option<Curve>| curve.map(|curve| curve.describe());
        json!({
            "inlet_jet": described(self.jet(inlet)),
            "outlet_jet": described(self.jet(outlet)),
            "descent": described(descent),
            "strain": described(strain),
            "twist": described(twist),
            "remaining": described(remaining),
            "washed_out": in_last_beat.map(|curve| curve.loss()),
        })
    }
}
