//! Sources, the drain and instruments, as a case file gives them.

use serde::Deserialize;

use crate::error::Result;
use crate::input::require;
use crate::material::Points;

/// A number, or rows of `[time, value]` to be joined by straight lines.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "give a number, or rows of [time, value]")]
pub(crate) enum Schedule {
    Constant(f64),
    Table(Vec<[f64; 2]>),
}

impl Schedule {
    pub fn check(&self, key: &str) -> Result<()> {
        match self {
            Self::Constant(value) => require(value.is_finite(), key, "must be finite"),
            Self::Table(rows) => {
                let sound = !rows.is_empty() && rows.as_flattened().iter().all(|value| value.is_finite());
                require(
                    sound && rows.is_sorted_by(|a, b| a[0] < b[0]),
                    key,
                    "give finite rows of [time, value], with time rising",
                )
            }
        }
    }

    pub fn largest(&self) -> f64 {
        match self {
            Self::Constant(value) => value.abs(),
            Self::Table(rows) => rows.iter().map(|row| row[1].abs()).fold(0.0, f64::max),
        }
    }

    /// Before the first row and after the last, their values hold.
    pub fn at(&self, time: f64) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Table(rows) => {
                let next = rows.partition_point(|row| row[0] <= time);
                let ([t0, v0], [t1, v1]) = (rows[next.saturating_sub(1)], rows[next.min(rows.len() - 1)]);
                if t1 > t0 { v0 + (v1 - v0) * (time - t0) / (t1 - t0) } else { v0 }
            }
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReservoirKeys {
    pub pressure: Schedule,
    pub resistance: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct WindkesselKeys {
    pub pressure: f64,
    pub resistance: f64,
    pub compliance: f64,
    /// Without it, nothing drains away.
    pub distal_resistance: Option<f64>,
    pub distal_pressure: Option<f64>,
    /// Another source, whose Windkessel takes what drains from this one.
    pub drains_to: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SourceKeys {
    pub name: String,
    pub position: Option<Vec<f64>>,
    pub structure: Option<String>,
    pub points: Option<Points>,
    pub radius: Option<f64>,
    pub rate: Option<Schedule>,
    pub reservoir: Option<ReservoirKeys>,
    pub windkessel: Option<WindkesselKeys>,
    pub period: Option<f64>,
    pub ramp: Option<f64>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Axis {
    X,
    Y,
    Z,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DrainKeys {
    pub position: Option<Vec<f64>>,
    /// Makes it a whole plane across this axis.
    pub across: Option<Axis>,
    pub radius: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TapKeys {
    pub name: String,
    pub position: Option<Vec<f64>>,
    pub structure: Option<String>,
    pub points: Option<Points>,
    pub radius: Option<f64>,
    pub size: Option<Vec<f64>>,
    #[serde(default)]
    pub velocity: bool,
}

/// A flow meter or a volume gauge.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SurfaceKeys {
    pub name: String,
    pub structure: String,
    pub points: Points,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CirculationKeys {
    pub sources: Vec<SourceKeys>,
    pub drain: Option<DrainKeys>,
    pub taps: Vec<TapKeys>,
    pub meters: Vec<SurfaceKeys>,
    pub gauges: Vec<SurfaceKeys>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_joined_by_lines_and_held_at_its_ends() {
        let table = Schedule::Table(vec![[1.0, 10.0], [3.0, 20.0], [4.0, 0.0]]);
        assert_eq!(
            [0.0, 1.0, 1.5, 3.0, 3.5, 9.0].map(|time| table.at(time)),
            [10.0, 10.0, 12.5, 20.0, 10.0, 0.0]
        );
        assert!(Schedule::Table(vec![[1.0, 0.0], [1.0, 2.0]]).check("rate").is_err());
    }
}
