//! Flows with no structure in them, whose answers are known.

use std::f64::consts::TAU;

use chordae::{Model, Result, Vec3, require, require_not_negative, require_positive};
use serde::Deserialize;

use crate::require_cells;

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
        let (n, viscosity, dt) = (self.cells, 1.0 / self.reynolds, 0.25 / self.cells as f64);
        Ok(format!(
            "[domain]\ncells = [{n}, {n}]\nsize = [1.0, 1.0]\n\n[walls.x]\n\n[walls.y]\nhigh_velocity = [1.0, 0.0]\n\n\
             [fluid]\nsolver = \"gm\"\ndensity = 1.0\nviscosity = {viscosity:?}\n\n[time]\ndt = {dt:?}\nend = 30.0\n\n\
             [[tap]]\nname = \"centre\"\nposition = [0.5, 0.5]\nvelocity = true\n\n[output]\nevery = {}",
            6 * n
        ))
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
        let (n, force, dt) = (self.cells, self.pressure_gradient, 0.25 / self.cells as f64);
        let pulse = if self.period > 0.0 {
            format!("\nbody_force_period = {:?}", self.period)
        } else {
            String::new()
        };
        Ok(format!(
            "[domain]\ncells = [{n}, {n}]\nsize = [1.0, 1.0]\n\n[walls.y]\n\n\
             [fluid]\nsolver = \"gm\"\ndensity = 1.0\nviscosity = 0.1\nbody_force = [{force:?}, 0.0]{pulse}\n\n\
             [time]\ndt = {dt:?}\nend = 20.0\n\n[[tap]]\nname = \"mean\"\nposition = [0.5, 0.5]\nsize = [1.0, 1.0]\nvelocity = true"
        ))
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
        let (cells, size, dt) =
            (vec![self.cells; self.dimension], vec![1.0; self.dimension], 0.125 / self.cells as f64);
        Ok(format!(
            "[domain]\ncells = {cells:?}\nsize = {size:?}\n\n[fluid]\nsolver = \"projection\"\ndensity = 1.0\nviscosity = 0.01\n\n\
             [time]\ndt = {dt:?}\nend = 0.5"
        ))
    }

    fn initial_velocity(&self, position: Vec3) -> Vec3 {
        let Vec3 { x, y, z } = TAU * position;
        Vec3::new(x.sin() * y.cos(), -x.cos() * y.sin(), 0.0) * z.cos()
    }
}
