//! The circulation beyond the stubs of the great vessels, lumped into sources.

use chordae::{Result, require_positive};
use serde::Deserialize;

use super::side::Port;
use super::{MMHG, RAMP, require_within};

/// A reservoir behind a resistance.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Veins {
    pub pressure_mmhg: f64,
    resistance: f64,
}

/// A Windkessel.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Arteries {
    starting_pressure_mmhg: f64,
    proximal_resistance: f64,
    distal_resistance: f64,
    compliance: f64,
}

fn source(name: &str, (position, radius): Port, behind: String) -> String {
    format!(
        "[[source]]\nname = {name:?}\nposition = {:.4?}\nradius = {radius:.4}\nramp = {RAMP:?}\n{behind}\n\n",
        position.to_array()
    )
}

impl Veins {
    pub fn check(&self) -> Result<()> {
        require_within(self.pressure_mmhg, [0.0, 40.0], "pressure_mmhg")?;
        require_positive(self.resistance, "resistance")
    }

    /// A source whose pressure never changes.
    pub fn reservoir(&self, name: &str, port: Port) -> String {
        let pressure = self.pressure_mmhg * MMHG;
        source(
            name,
            port,
            format!("reservoir = {{ pressure = {pressure:.2}, resistance = {:?} }}", self.resistance),
        )
    }

    /// A source that holds only what drains into it. `onward` is more keys for its Windkessel.
    pub fn store(&self, name: &str, port: Port, compliance: f64, onward: &str) -> String {
        let (pressure, resistance) = (self.pressure_mmhg * MMHG, self.resistance);
        let keys =
            format!("pressure = {pressure:.2}, resistance = {resistance:?}, compliance = {compliance:?}");
        source(name, port, format!("windkessel = {{ {keys}{onward} }}"))
    }
}

/// Where arteries drain to.
pub enum Beyond<'a> {
    Mmhg(f64),
    Source(&'a str),
}

impl Arteries {
    pub fn check(&self) -> Result<()> {
        require_within(self.starting_pressure_mmhg, [0.0, 200.0], "starting_pressure_mmhg")?;
        require_positive(self.proximal_resistance, "proximal_resistance")?;
        require_positive(self.distal_resistance, "distal_resistance")?;
        require_positive(self.compliance, "compliance")
    }

    pub fn source(&self, name: &str, port: Port, beyond: Beyond) -> String {
        let Self { starting_pressure_mmhg, proximal_resistance, distal_resistance, compliance } = self;
        let beyond = match beyond {
            Beyond::Mmhg(pressure) => format!("distal_pressure = {:.2}", pressure * MMHG),
            Beyond::Source(name) => format!("drains_to = {name:?}"),
        };
        let keys = format!(
            "pressure = {:.2}, resistance = {proximal_resistance:?}, compliance = {compliance:?}, \
             distal_resistance = {distal_resistance:?}, {beyond}",
            starting_pressure_mmhg * MMHG
        );
        source(name, port, format!("windkessel = {{ {keys} }}"))
    }
}
