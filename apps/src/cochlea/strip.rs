//! The cochlea in two dimensions, where linear theory gives the answer.
//!
//! The box is periodic, so it holds four mirror images of one cochlea, and the planes between them are slip walls.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use chordae::{Case, CaseBuilder, Model, Result, Simulation, Solver, Structure, Vec3, require, require_room};
use chordae_materials::{Tether, TetherElement};
use serde::Deserialize;

use super::envelope::{self, Envelope};
use super::probes::Probes;
use super::sound::{Signal, Sound};
use super::wkb::Channel;
use super::{DENSITY, LEAST_STEPS_PER_CYCLE, MEMBRANE, SNAPSHOTS_PER_CYCLE, VISCOSITY};
use super::{step_for_tone, with_timing};
use crate::require_within;

/// From the base to the apex, in cm.
const LENGTH: f64 = 3.5;
/// The box's length over its height.
const ASPECT: usize = 16;
/// The load falls by e over this distance from the base, in cm.
const LOAD_WIDTH: f64 = 0.05;
/// The cycles over which the tone swells.
const RAMP: f64 = 3.0;
/// A stable step, in s, for the default cells and stiffness. Others are scaled from it.
const USUAL_DT: f64 = 5e-5;
const USUAL_CELLS: f64 = 1024.0;
const USUAL_STIFFNESS: f64 = 6e5;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Strip {
    cells: usize,
    frequency: f64,
    cycles: f64,
    pressure: f64,
    stiffness: f64,
    decay: f64,
}

impl Strip {
    fn stiffness_at(&self, distance: f64) -> f64 {
        self.stiffness * (-self.decay * distance).exp()
    }

    /// The base moves the fluid within about a cell of it, and only viscosity calms it.
    fn stable_dt(&self) -> f64 {
        let for_cells = (USUAL_CELLS / self.cells as f64).sqrt().min(1.0);
        USUAL_DT * for_cells * (USUAL_STIFFNESS / self.stiffness).powf(2.0 / 3.0)
    }

    fn probes(&self) -> Probes {
        let midline = |sheets: &Structure| sheets.set::<1>("sections").map(Vec::into_flattened);
        Probes { midline, direction: Vec3::Y, frequency: Some(self.frequency) }
    }
}

impl Model for Strip {
    const NAME: &str = "cochlea-strip";
    const ABOUT: &str = "A tone's travelling wave on a graded membrane, beside linear theory (2D, CGS)";
    const PARAMETERS: &str = "
cells = 1024              # along the box, which is 7 cm long; a multiple of 16
frequency = 63.662        # Hz; this is 400 rad/s
cycles = 15.0             # the tone swells over the first 3
pressure = 1.0            # dyn/cm², on the membrane at the base
stiffness = 6.0e5         # dyn/cm³ at the base: pressure over displacement
decay = 1.4               # 1/cm: the stiffness falls as exp(-decay × distance)";
    const RESULTS: &[&str] = &[envelope::FILE];
    const READS_PRESSURE: bool = false;

    fn defaults(&self) -> Result<String> {
        let fits = (128..=1 << 16).contains(&self.cells) && self.cells.is_multiple_of(ASPECT);
        require(fits, "cells", "must be a multiple of 16, from 128 to 65536")?;
        require_within(self.frequency, [0.1, 1e5], "frequency")?;
        require_within(self.cycles, [0.01, 1e6], "cycles")?;
        require_within(self.pressure, [-1e6, 1e6], "pressure")?;
        require_within(self.stiffness, [1.0, 1e12], "stiffness")?;
        require_within(self.decay, [0.0, 10.0], "decay")?;
        let period = 1.0 / self.frequency;
        let dt = step_for_tone(self.frequency, self.stable_dt().min(period / LEAST_STEPS_PER_CYCLE));
        let size = 2.0 * LENGTH;
        let case = CaseBuilder::new(&[self.cells, self.cells / ASPECT], &[size, size / ASPECT as f64])
            .origin(Vec3::new(-LENGTH, 0.0, 0.0))
            .fluid(Solver::Projection, DENSITY, VISCOSITY);
        with_timing(case, dt, self.cycles * period, period / SNAPSHOTS_PER_CYCLE).to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let domain = case.domain();
        require(domain.dimension() == 2, "name", "this model is 2D; give domain.cells two counts")?;
        // Two sheets cross the box, with their bases in its middle and their points half a cell apart.
        let per_sheet = 2 * domain.cells()[0];
        let base = per_sheet / 2;
        let all = 0..2 * per_sheet;
        require_room(all.len() as f64, "cells")?;
        let size = domain.size();
        let gap = domain.spacing() / 2.0;
        let from_base = |point: usize| ((point % per_sheet) as f64 - base as f64) * gap;
        let side = |point: usize| if point < per_sheet { -1.0 } else { 1.0 };
        let middle = domain.origin() + Vec3::new(size.x, size.y, 0.0) / 2.0;
        let place = |point| middle + Vec3::new(from_base(point), side(point) * size.y / 4.0, 0.0);
        let mut sheets = Structure::new(MEMBRANE, all.clone().map(place).collect());

        let tether = |point| {
            let stiffness = self.stiffness_at(from_base(point).abs()) * gap;
            ([point], TetherElement::new(stiffness, 0.0, place(point)))
        };
        sheets.add_elements(Tether::new(0.0), &[], all.clone().map(tether))?;
        let load = |point| {
            let profile = (-(from_base(point) / LOAD_WIDTH).powi(2)).exp();
            ([point], -side(point) * profile * gap * Vec3::Y)
        };
        let sound = Sound::new(self.pressure, Signal::Tone { frequency: self.frequency, ramp: RAMP });
        sheets.add_elements(sound, &[], all.clone().map(load))?;
        sheets.name_set("sections", (base..per_sheet).map(|point| [point]))?;
        let links = all.filter(|point| point % per_sheet > 0).map(|point| [point - 1, point]);
        sheets.name_set("draw_membrane", links)?;
        Ok(vec![sheets])
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        self.probes().follow(simulation)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        let mut envelope = Envelope::measure(simulation, &self.probes())?;
        let case = simulation.case();
        let channel = Channel {
            depth: case.domain().size().y / 4.0,
            density: case.density(),
            viscosity: case.viscosity(),
            omega: TAU * self.frequency,
        };
        let theory = channel.wave(
            &envelope.distances,
            |distance| self.stiffness_at(distance),
            |k| self.pressure * LOAD_WIDTH * PI.sqrt() * (-(k * LOAD_WIDTH / 2.0).powi(2)).exp(),
        );
        envelope.add("wkb_", &theory);
        envelope.write(simulation, folder)
    }
}
