//! The keys of `[[zone]]`.

use serde::Deserialize;

use super::faces::formulas;
use crate::domain::AXES;
use crate::fluid::{Solver, Zone};
use crate::input::{require, require_not_negative, suggest};
use crate::{Domain, Formula, Result};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ZoneKeys {
    low: Vec<f64>,
    high: Vec<f64>,
    stiffness: Formula,
    velocity: Vec<Formula>,
    /// The components that it drives, unless it drives them all.
    axes: Option<Vec<String>>,
}

pub(super) fn read(domain: &Domain, solver: Solver, all: Vec<ZoneKeys>) -> Result<Vec<Zone>> {
    let read = |(index, keys): (usize, ZoneKeys)| {
        let key = format!("zone[{index}]");
        let remedy = "the `stokes` solver cannot have zones, since its mean velocity is always zero; use another solver";
        require(solver.has_inertia(), &key, remedy)?;
        keys.read(domain, solver).map_err(|fault| fault.for_key(key))
    };
    all.into_iter().enumerate().map(read).collect()
}

impl ZoneKeys {
    fn read(self, domain: &Domain, solver: Solver) -> Result<Zone> {
        let names = &AXES[..domain.dimension];
        let low = domain.read_vector(&self.low, "low")?;
        let high = domain.read_vector(&self.high, "high")?;
        require(low.cmple(high).all(), "high", "must be no lower than `low`, along every axis")?;
        require_not_negative(self.stiffness.constant(), "stiffness")?;
        let axes = self.axes.unwrap_or(names.iter().map(|name| name.to_string()).collect());
        require(!axes.is_empty(), "axes", "name at least one axis, or leave the key out")?;
        for axis in &axes {
            let remedy = format_args!("there is no axis `{axis}`; {}", suggest(axis, names.iter().copied()));
            require(names.contains(&axis.as_str()), "axes", remedy)?;
        }
        let targets = formulas(domain, &Some(self.velocity), "velocity")?;
        let driven =
            |(name, target): (&&str, Formula)| axes.iter().any(|axis| axis == name).then_some(target);
        let velocity = names.iter().zip(targets).map(driven).collect();
        let zone = Zone { low, high, stiffness: self.stiffness, velocity };

        for c in (0..domain.dimension).filter(|&c| zone.velocity[c].is_some()) {
            for (name, span) in names.iter().zip(zone.spans(domain, solver, c)) {
                let remedy = format_args!(
                    "the zone holds no grid point along {name}; put it inside the box, and make it at least a cell ({}) wide",
                    domain.h
                );
                require(!span.is_empty(), "low", remedy)?;
            }
        }
        Ok(zone)
    }
}
