//! The compliances behind sources, and the resistances through which they drain, away or into each other.

use super::keys::{SourceKeys, WindkesselKeys};
use crate::input::{require, require_not_negative, require_positive};
use crate::{Error, Result};

impl WindkesselKeys {
    pub fn check(&self) -> Result<()> {
        require(self.pressure.is_finite(), "pressure", "must be finite")?;
        require(self.distal_pressure.is_none_or(f64::is_finite), "distal_pressure", "must be finite")?;
        require_not_negative(self.resistance, "resistance")?;
        require_positive(self.compliance, "compliance")?;
        let outlets = usize::from(self.distal_pressure.is_some()) + usize::from(self.drains_to.is_some());
        require(outlets < 2, "drains_to", "give it or `distal_pressure`, not both")?;
        match self.distal_resistance {
            Some(resistance) => require_positive(resistance, "distal_resistance"),
            None => {
                require(outlets == 0, "distal_resistance", "give one, for the Windkessel to drain through")
            }
        }
    }

    /// The P₀ and R in P = P₀ − R·Q, for a backward Euler step of C·P′ = −Q − (P − P_d)/R_d from the pressure `stored`.
    pub fn step(&self, stored: f64, dt: f64) -> [f64; 2] {
        let distal = self.distal_resistance.filter(|_| self.drains_to.is_none()).map_or(0.0, f64::recip);
        let resistance = 1.0 / (self.compliance / dt + distal);
        [
            (stored * self.compliance / dt + self.distal_pressure.unwrap_or(0.0) * distal) * resistance,
            resistance,
        ]
    }
}

/// A resistance between the Windkessels of two sources.
#[derive(Clone)]
pub(super) struct Link {
    pub ends: [usize; 2],
    compliances: [f64; 2],
    resistance: f64,
}

impl Link {
    /// The one that leads on from source `from`, if it has one.
    pub fn leaving(from: usize, sources: &[SourceKeys]) -> Result<Option<Self>> {
        let Some(WindkesselKeys {
            drains_to: Some(name),
            distal_resistance: Some(resistance),
            compliance,
            ..
        }) = &sources[from].windkessel
        else {
            return Ok(None);
        };
        let to = sources.iter().position(|source| source.name == *name).filter(|&to| to != from);
        let Some((to, onward)) = to.and_then(|to| Some((to, sources[to].windkessel.as_ref()?))) else {
            let fault =
                format!("give the name of another source or port that has a `windkessel`, not {name:?}");
            return Err(Error::input(fault).for_key("windkessel.drains_to"));
        };
        Ok(Some(Self {
            ends: [from, to],
            compliances: [*compliance, onward.compliance],
            resistance: *resistance,
        }))
    }

    /// The two pressures after a backward Euler step, in which one end gains the volume that the other loses.
    pub fn step(&self, [from, to]: [f64; 2], dt: f64) -> [f64; 2] {
        let [upstream, downstream] = self.compliances;
        let volume = (from - to) / (self.resistance / dt + 1.0 / upstream + 1.0 / downstream);
        [from - volume / upstream, to + volume / downstream]
    }
}
