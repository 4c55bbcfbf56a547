//! Undoing patterns of points that are finer than the grid.
//!
//! A moving fluid shuffles points that lie within a cell of each other. The forces of that shuffle cancel when they are
//! spread, so the fluid never undoes it, and it grows from one cycle to the next. A slow slip down those forces does.

use std::collections::BTreeSet;

use chordae::{Recipe, Region, Result, Structure, require, require_positive};
use serde::Deserialize;

use crate::porous::{DrivenBy, Poroelastic, PoroelasticElement};

/// Lets each point slip through the fluid at F/(k τ), where k is its [stiffness](Structure::stiffnesses). Case type
/// `"relaxation"`.
///
/// So a point that is out of place among its neighbours goes back in about the time τ. It goes on a structure after
/// the materials that it relaxes.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Relaxation {
    time: f64,
}

impl Relaxation {
    /// With this time τ.
    pub fn new(time: f64) -> Self {
        Self { time }
    }
}

impl Recipe for Relaxation {
    fn add_to(&self, structure: &mut Structure, on: &Region, _dimension: usize) -> Result<()> {
        require_positive(self.time, "time")?;
        let stiffnesses = structure.stiffnesses()?;
        let points: BTreeSet<usize> = on.nodes().iter().map(|&point| point as usize).collect();
        let held = points.into_iter().filter(|&point| stiffnesses[point] > 0.0);
        let slipping: Vec<_> = held
            .map(|point| ([point], PoroelasticElement { mobility: (stiffnesses[point] * self.time).recip() }))
            .collect();
        let remedy =
            "nothing holds these points yet; put `relaxation` after the materials that it is to relax";
        require(!slipping.is_empty(), "on", remedy)?;
        structure.add_elements(Poroelastic { mobility: 0.0, driven_by: DrivenBy::All }, &[], slipping)
    }
}
