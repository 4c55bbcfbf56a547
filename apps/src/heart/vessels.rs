//! The circulation beyond the stubs of the great vessels, lumped into sources.

use chordae::{Result, Source, Vec3, Windkessel, require_positive};
use serde::Deserialize;

use super::{MMHG, RAMP, require_within, rounding};

/// A place for a source, in the closed end of a vessel.
#[derive(Clone, Copy)]
pub struct Port {
    pub position: Vec3,
    pub radius: f64,
}

impl Port {
    /// A source here, with nothing behind it yet.
    pub fn source(self, name: &str) -> Source {
        Source::new(name, rounding::position(self.position)).radius(rounding::length(self.radius)).ramp(RAMP)
    }
}

/// Those of one side of the heart.
pub struct Ports {
    pub veins: Vec<Port>,
    pub artery: Port,
}

fn in_cgs(mmhg: f64) -> f64 {
    rounding::pressure(mmhg * MMHG)
}

/// A filling pressure behind a resistance.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Veins {
    pub pressure_mmhg: f64,
    resistance: f64,
}

impl Veins {
    pub fn check(&self) -> Result<()> {
        require_within(self.pressure_mmhg, [0.0, 40.0], "pressure_mmhg")?;
        require_positive(self.resistance, "resistance")
    }

    /// A source whose pressure never changes.
    pub fn reservoir(&self, name: &str, port: Port) -> Source {
        port.source(name).reservoir(in_cgs(self.pressure_mmhg), self.resistance)
    }

    /// Veins that start at the filling pressure, and then hold only what drains into them.
    pub fn windkessel(&self, compliance: f64) -> Windkessel {
        Windkessel::new(in_cgs(self.pressure_mmhg), self.resistance, compliance)
    }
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

    pub fn source(&self, name: &str, port: Port, beyond: Beyond) -> Source {
        let pressure = in_cgs(self.starting_pressure_mmhg);
        let windkessel = Windkessel::new(pressure, self.proximal_resistance, self.compliance)
            .distal_resistance(self.distal_resistance);
        port.source(name).windkessel(match beyond {
            Beyond::Mmhg(pressure) => windkessel.distal_pressure(in_cgs(pressure)),
            Beyond::Source(name) => windkessel.drains_to(name),
        })
    }
}
