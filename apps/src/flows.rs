//! Flows with no structure in them, whose answers are known.

use std::f64::consts::TAU;

use chordae::{
    CaseBuilder, Model, Result, Solver, Tap, Vec3, require, require_not_negative, require_positive,
};
use serde::Deserialize;

use crate::require_cells;

/// The middle of the unit square.
const MIDDLE: Vec3 = Vec3::new(0.5, 0.5, 0.0);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cavity {
    cells: usize,
    reynolds: f64,
}

impl Model for Cavity {
    const NAME: &str = "cavity";
    const ABOUT: &str = "A square box of fluid, driven by its sliding lid (2D)";
    const PARAMETERS: &str = "
cells = 64                # along each side of the unit square
reynolds = 100.0          # the lid moves at speed 1";

    fn defaults(&self) -> Result<String> {
        require_cells(self.cells)?;
        require_positive(self.reynolds, "reynolds")?;
        CaseBuilder::new(&[self.cells; 2], &[1.0; 2])
            .walls(0, [Vec3::ZERO; 2])
            .walls(1, [Vec3::ZERO, Vec3::X])
            .fluid(Solver::Gm, 1.0, 1.0 / self.reynolds)
            .dt(0.25 / self.cells as f64)
            .end(30.0)
            .tap(Tap::new("centre", MIDDLE).with_velocity())
            .snapshot_every(6 * self.cells as u64)
            .to_toml()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    cells: usize,
    pressure_gradient: f64,
    period: f64,
}

impl Model for Channel {
    const NAME: &str = "channel";
    const ABOUT: &str = "Poiseuille's steady flow, or Womersley's pulsing one, between two walls (2D)";
    const PARAMETERS: &str = "
cells = 32                # across the channel, which is 1 wide
pressure_gradient = 0.8   # the body force along x; or its amplitude
period = 0.0              # of the force, which follows a cosine; 0 is steady";

    fn defaults(&self) -> Result<String> {
        require_cells(self.cells)?;
        require_not_negative(self.period, "period")?;
        require(self.pressure_gradient.is_finite(), "pressure_gradient", "must be finite")?;
        let mut case = CaseBuilder::new(&[self.cells; 2], &[1.0; 2])
            .walls(1, [Vec3::ZERO; 2])
            .fluid(Solver::Gm, 1.0, 0.1)
            .body_force(Vec3::new(self.pressure_gradient, 0.0, 0.0))
            .dt(0.25 / self.cells as f64)
            .end(20.0)
            .tap(Tap::new("mean", MIDDLE).size(Vec3::ONE).with_velocity());
        if self.period > 0.0 {
            case = case.body_force_period(self.period);
        }
        case.to_toml()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TaylorGreen {
    cells: usize,
    dimension: usize,
}

impl Model for TaylorGreen {
    const NAME: &str = "taylor-green";
    const ABOUT: &str = "A periodic array of vortices that decays; in 2D, exactly as an exponential";
    const PARAMETERS: &str = "
cells = 64                # along each side of the unit box
dimension = 2             # or 3, in which the vortices also vary along z";

    fn defaults(&self) -> Result<String> {
        require_cells(self.cells)?;
        require(matches!(self.dimension, 2 | 3), "dimension", "must be 2 or 3")?;
        CaseBuilder::new(&vec![self.cells; self.dimension], &vec![1.0; self.dimension])
            .fluid(Solver::Projection, 1.0, 0.01)
            .dt(0.125 / self.cells as f64)
            .end(0.5)
            .to_toml()
    }

    fn initial_velocity(&self, position: Vec3) -> Vec3 {
        let Vec3 { x, y, z } = TAU * position;
        Vec3::new(x.sin() * y.cos(), -x.cos() * y.sin(), 0.0) * z.cos()
    }
}
