//! Sources, the drain and instruments, as a case file gives them.

use serde::Deserialize;

use super::ports::PortKeys;
use crate::Formula;
use crate::material::Points;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReservoirKeys {
    pub pressure: Formula,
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
    pub rate: Option<Formula>,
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

/// The fluid's force and torque on a structure.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LoadKeys {
    pub name: String,
    pub structure: String,
    pub points: Option<Points>,
    /// What the torque is taken about.
    pub about: Option<Vec<f64>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CirculationKeys {
    pub sources: Vec<SourceKeys>,
    pub ports: Vec<PortKeys>,
    pub drain: Option<DrainKeys>,
    pub taps: Vec<TapKeys>,
    pub meters: Vec<SurfaceKeys>,
    pub gauges: Vec<SurfaceKeys>,
    pub loads: Vec<LoadKeys>,
}
