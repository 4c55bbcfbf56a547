//! The keys of a case file, as they are written.

use serde::Deserialize;

use super::builder::Units;
use super::faces::{FacesKeys, WallsKeys};
use super::scalars::ScalarKeys;
use super::zones::ZoneKeys;
use crate::circulation::{DrainKeys, LoadKeys, PortKeys, SourceKeys, SurfaceKeys, TapKeys};
use crate::fluid::Solver;
use crate::input::{require, require_positive};
use crate::{Formula, Result};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    /// Read by the model that it names.
    #[serde(rename = "model")]
    pub _model: Option<toml::Table>,
    /// Read before the rest, whose formulas use them.
    #[serde(rename = "constants")]
    pub _constants: Option<toml::Table>,
    pub domain: DomainKeys,
    #[serde(default)]
    pub walls: WallsKeys,
    #[serde(default)]
    pub faces: FacesKeys,
    #[serde(default)]
    pub port: Vec<PortKeys>,
    pub fluid: FluidKeys,
    pub time: TimeKeys,
    #[serde(default)]
    pub structure: Vec<toml::Table>,
    #[serde(default)]
    pub source: Vec<SourceKeys>,
    pub drain: Option<DrainKeys>,
    #[serde(default)]
    pub tap: Vec<TapKeys>,
    #[serde(default)]
    pub meter: Vec<SurfaceKeys>,
    #[serde(default)]
    pub gauge: Vec<SurfaceKeys>,
    #[serde(default)]
    pub load: Vec<LoadKeys>,
    #[serde(default)]
    pub zone: Vec<ZoneKeys>,
    #[serde(default)]
    pub scalar: Vec<ScalarKeys>,
    #[serde(default)]
    pub parallel: ParallelKeys,
    #[serde(default)]
    pub checkpoint: CheckpointKeys,
    #[serde(default)]
    pub output: OutputKeys,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DomainKeys {
    pub cells: Vec<usize>,
    pub size: Vec<f64>,
    pub origin: Option<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Auto {
    Auto,
}

/// A number, or a request that it be worked out.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(untagged, expecting = "give a number, or \"auto\"")]
pub(crate) enum Setting {
    Given(f64),
    Auto(Auto),
}

impl Setting {
    pub fn given(self) -> Option<f64> {
        match self {
            Self::Given(value) => Some(value),
            Self::Auto(Auto::Auto) => None,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FluidKeys {
    #[serde(default)]
    pub solver: Solver,
    pub density: f64,
    pub viscosity: f64,
    pub kernel: Option<String>,
    pub initial_velocity: Option<Vec<Formula>>,
    pub body_force: Option<Vec<Formula>>,
    pub body_force_period: Option<f64>,
    pub advection: Option<crate::fluid::AdvectionForm>,
    pub upwind_blend: Option<Setting>,
    pub gm_length: Option<f64>,
    pub gm_chi: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Chosen {
    Auto,
    Adaptive,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(untagged, expecting = "give a number, \"auto\" or \"adaptive\"")]
pub(super) enum Step {
    Given(f64),
    Chosen(Chosen),
}

impl Step {
    pub fn given(self) -> Option<f64> {
        match self {
            Self::Given(dt) => Some(dt),
            Self::Chosen(_) => None,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TimeKeys {
    pub dt: Step,
    pub max_dt: Option<f64>,
    #[serde(default)]
    pub leapfrog: bool,
    pub steps: Option<u64>,
    pub end: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ParallelKeys {
    pub ranks: Option<Vec<usize>>,
    pub partition: String,
    pub repartition_every: u64,
}

impl Default for ParallelKeys {
    fn default() -> Self {
        Self { ranks: None, partition: "metis".into(), repartition_every: 500 }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CheckpointKeys {
    pub every: u64,
    pub every_seconds: f64,
    pub at_end: bool,
}

impl Default for CheckpointKeys {
    fn default() -> Self {
        Self { every: 0, every_seconds: 1800.0, at_end: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Output {
    Velocity,
    Pressure,
    Structures,
    Vorticity,
    Forces,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Precision {
    F32,
    F64,
}

impl Precision {
    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OutputKeys {
    pub every: Option<u64>,
    pub series_every: u64,
    /// Times, which stand in place of those counts of steps.
    pub interval: Option<f64>,
    pub series_interval: Option<f64>,
    pub fields: Vec<Output>,
    pub stride: usize,
    pub precision: Precision,
    /// Read by the report.
    #[serde(rename = "units")]
    _units: Option<Units>,
}

impl Default for OutputKeys {
    fn default() -> Self {
        let fields = vec![Output::Velocity, Output::Pressure, Output::Structures];
        Self {
            every: None,
            series_every: 10,
            interval: None,
            series_interval: None,
            fields,
            stride: 1,
            precision: Precision::F64,
            _units: None,
        }
    }
}

impl OutputKeys {
    /// `widest` is the longest stride that the grid allows.
    pub(super) fn check(&self, widest: usize) -> Result<()> {
        require(self.series_every > 0, "series_every", "must be 1 or more")?;
        require((1..=widest).contains(&self.stride), "stride", format_args!("must be from 1 to {widest}"))?;
        self.interval.map(|interval| require_positive(interval, "interval")).transpose()?;
        self.series_interval.map(|interval| require_positive(interval, "series_interval")).transpose()?;
        require(self.interval.is_none() || self.every.is_none(), "interval", "give it or `every`, not both")?;
        let has_points = self.fields.contains(&Output::Structures) || !self.fields.contains(&Output::Forces);
        require(
            has_points,
            "fields",
            "\"forces\" are those on the structures' points; add \"structures\" too",
        )
    }
}

/// How many whole intervals have passed by `time`, to within round-off.
pub(crate) fn intervals_in(time: f64, interval: f64) -> f64 {
    (time / interval * (1.0 + 1e-12)).floor()
}
