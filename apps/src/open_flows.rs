//! Two standard benchmarks of flow from an inlet to an open outlet.

use std::f64::consts::TAU;

use chordae::{
    Case, CaseBuilder, Face, Model, Result, Solver, Structure, Tap, Vec3, require, require_positive,
};
use chordae_materials::Tether;
use serde::Deserialize;

use crate::{require_within, steps_in};

/// Schäfer and Turek's channel and cylinder, in metres.
const CHANNEL: [f64; 2] = [2.2, 0.41];
const DIAMETER: f64 = 0.1;
const CENTRE: Vec3 = Vec3::new(0.2, 0.2, 0.0);
/// Their fluid's, whose density is 1.
const VISCOSITY: f64 = 1e-3;

/// The cells that the mean inflow crosses in a step. The fluid beside the cylinder goes about 2.2 times as fast.
const CYLINDER_COURANT: f64 = 0.16;
/// The tethers' stiffness for each length of wall, in units of ρh/dt². The stagnation pressure of
/// the fastest inflow then moves the wall by under a fiftieth of a cell.
const TETHER_STIFFNESS: f64 = 2.0;
/// Their retardation time, in steps. Adams-Bashforth needs a third of a step, or viscosity in its place.
const RETARDATION: f64 = 0.5;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CylinderFlow {
    cells: usize,
    reynolds: f64,
    inset: Option<f64>,
}

impl CylinderFlow {
    fn mean_speed(&self) -> f64 {
        self.reynolds * VISCOSITY / DIAMETER
    }

    fn dt(&self) -> f64 {
        CYLINDER_COURANT * DIAMETER / self.cells as f64 / self.mean_speed()
    }
}

impl Model for CylinderFlow {
    const NAME: &str = "cylinder-flow";
    const ABOUT: &str = "Schäfer and Turek's flow past a cylinder in a channel, with its drag and lift (2D)";
    const PARAMETERS: &str = "
cells = 20                # across the cylinder; a multiple of 10
reynolds = 100.0          # by the mean inflow: 20 is their steady case 2D-1, and 100 sheds vortices as 2D-2
# inset = 0.0             # cells by which the wall is drawn inside the cylinder, in place of the kernel's own";

    fn defaults(&self) -> Result<String> {
        let is_whole = self.cells.is_multiple_of(10) && (10..=1000).contains(&self.cells);
        require(is_whole, "cells", "must be a multiple of 10, from 10 to 1000")?;
        require_within(self.reynolds, [1.0, 1000.0], "reynolds")?;
        require_within(self.inset.unwrap_or(0.0), [0.0, 2.0], "inset")?;
        let cells = CHANNEL.map(|length| (length / DIAMETER * self.cells as f64).round() as usize);
        let width = CHANNEL[1];
        let parabola = format!("6 * {} * y * ({width} - y) / {width}^2", self.mean_speed());
        // Long enough for the wake to settle: the mean flow passes the cylinder a hundred times.
        let end = 100.0 * DIAMETER / self.mean_speed();
        CaseBuilder::new(&cells, &CHANNEL)
            .faces(0, [Face::Velocity(vec![parabola.parse()?, 0.0.into()]), Face::Pressure(0.0.into())])
            .faces(1, [Face::Wall, Face::Wall])
            .fluid(Solver::Projection, 1.0, VISCOSITY)
            .kernel("composite43")
            .dt(self.dt())
            .end(end)
            .snapshot_every(steps_in(end / 50.0, self.dt()))
            .single_precision()
            .load("cylinder", "cylinder")
            .tap(Tap::new("wake", CENTRE + 2.0 * DIAMETER * Vec3::X).with_velocity())
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let h = case.domain().spacing();
        let radius = DIAMETER / 2.0 - self.inset.map_or(case.wall_inset(), |cells| cells * h);
        // Points a cell apart.
        let count = (TAU * radius / h).round() as usize;
        let point = |index: usize| CENTRE + (radius * Vec3::X).rotate_z(TAU * index as f64 / count as f64);
        let dt = self.dt();
        let stiffness = TETHER_STIFFNESS * case.density() * h / (dt * dt) * (TAU * radius / count as f64);
        let mut cylinder = Structure::new("cylinder", (0..count).map(point).collect());
        let tether = Tether::new(stiffness).with_damping(stiffness * RETARDATION * dt);
        cylinder.add(tether, (0..count).map(|point| [point]))?;
        Ok(vec![cylinder])
    }
}

/// The cells that the fastest inflow, at speed 1.5, crosses in a step. At twice this the starting vortex is unstable.
const STEP_COURANT: f64 = 0.3;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BackwardStep {
    cells: usize,
    length: usize,
    reynolds: f64,
}

impl Model for BackwardStep {
    const NAME: &str = "backward-step";
    const ABOUT: &str = "Gartling's flow over a step, which parts from the wall and reattaches (2D)";
    const PARAMETERS: &str = "
cells = 40                # across the channel, which is 1 wide; an even number
length = 30
reynolds = 800.0          # by the channel's width, and the mean inflow through its upper half";

    fn defaults(&self) -> Result<String> {
        crate::require_cells(self.cells)?;
        require(
            self.cells.is_multiple_of(2),
            "cells",
            "must be even, so that the step ends between two cells",
        )?;
        require((1..=1000).contains(&self.length), "length", "must be from 1 to 1000")?;
        require_positive(self.reynolds, "reynolds")?;
        let inflow = vec!["if(y > 0, 24 * y * (0.5 - y), 0)".parse()?, 0.0.into()];
        let dt = STEP_COURANT / 1.5 / self.cells as f64;
        // The eddies grow on the time in which viscosity acts across the step.
        let end = (self.reynolds / 2.0).max(10.0);
        CaseBuilder::new(&[self.length * self.cells, self.cells], &[self.length as f64, 1.0])
            .origin(Vec3::new(0.0, -0.5, 0.0))
            .faces(0, [Face::Velocity(inflow), Face::Pressure(0.0.into())])
            .faces(1, [Face::Wall, Face::Wall])
            .fluid(Solver::Projection, 1.0, 1.0 / self.reynolds)
            .dt(dt)
            .end(end)
            .snapshot_every(steps_in(end / 40.0, dt))
            .series_every(steps_in(end / 1000.0, dt))
            .single_precision()
            .to_toml()
    }
}
