//! The cochlea in two dimensions, where linear theory gives the answer.
//!
//! The box is periodic, so it holds four mirror images of one cochlea, and the planes between them are slip walls.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use chordae::{Case, Model, Result, Simulation, Structure, Vec3, require, require_room};
use chordae_materials::{Tether, TetherElement};
use serde::Deserialize;

use super::envelope::{self, Envelope, MEMBRANE};
use super::probe::Probe;
use super::sound::{Signal, Sound};
use super::wkb::Channel;
use super::{FRAMES, step_for_tone, timing};
use crate::require_within;

/// From the base to the apex.
const LENGTH: f64 = 3.5;
/// The box's length over its height.
const ASPECT: usize = 16;
/// The load falls by e over this distance from the base.
const LOAD_WIDTH: f64 = 0.05;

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

    fn defaults(&self) -> Result<String> {
        let fits = (128..=1 << 16).contains(&self.cells) && self.cells.is_multiple_of(ASPECT);
        require(fits, "cells", "must be a multiple of 16, from 128 to 65536")?;
        require_within(self.frequency, [0.1, 1e5], "frequency")?;
        require_within(self.cycles, [0.01, 1e6], "cycles")?;
        require_within(self.pressure, [-1e6, 1e6], "pressure")?;
        require_within(self.stiffness, [1.0, 1e12], "stiffness")?;
        require_within(self.decay, [0.0, 10.0], "decay")?;
        let (size, period) = (2.0 * LENGTH, 1.0 / self.frequency);
        // The base moves a layer of fluid about a cell thick, and only viscosity calms it.
        let stable =
            5e-5 * (1024.0 / self.cells as f64).sqrt().min(1.0) * (6e5 / self.stiffness).powf(2.0 / 3.0);
        let dt = step_for_tone(self.frequency, stable.min(period / 120.0));
        Ok(format!(
            "[domain]\ncells = {:?}\nsize = {:?}\norigin = {:?}\n\n\
             [fluid]\nsolver = \"projection\"\ndensity = 1.0\nviscosity = 0.02\n\n{}",
            [self.cells, self.cells / ASPECT],
            [size, size / ASPECT as f64],
            [-LENGTH, 0.0],
            timing(dt, self.cycles * period, period / FRAMES),
        ))
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let domain = case.domain();
        require(domain.dimension() == 2, "name", "this model is 2D; give domain.cells two counts")?;
        let (half, size) = (domain.cells()[0], domain.size());
        require_room(4.0 * half as f64, "cells")?;
        let gap = domain.spacing() / 2.0;
        let from_base = |point: usize| ((point % (2 * half)) as f64 - half as f64) * gap;
        let side = |point: usize| if point < 2 * half { -1.0 } else { 1.0 };
        let middle = domain.origin() + Vec3::new(size.x, size.y, 0.0) / 2.0;
        let place = |point| middle + Vec3::new(from_base(point), side(point) * size.y / 4.0, 0.0);
        let mut sheets = Structure::new(MEMBRANE, (0..4 * half).map(place).collect());

        let tether = |point| {
            ([point], TetherElement::new(self.stiffness_at(from_base(point).abs()) * gap, 0.0, place(point)))
        };
        sheets.add_elements(Tether::new(0.0), &[], (0..4 * half).map(tether))?;
        let load = |point| {
            ([point], -side(point) * (-(from_base(point) / LOAD_WIDTH).powi(2)).exp() * gap * Vec3::Y)
        };
        let sound = Sound::new(self.pressure, Signal::Tone { frequency: self.frequency, ramp: 3.0 });
        sheets.add_elements(sound, &[], (0..4 * half).map(load))?;
        let measured = || (half..2 * half).map(|point| [point]);
        sheets.add(Probe { direction: Vec3::Y, frequency: Some(self.frequency) }, measured())?;
        sheets.name_set("sections", measured())?;
        let links = (1..4 * half).filter(|point| *point != 2 * half).map(|point| [point - 1, point]);
        sheets.name_set("draw_membrane", links)?;
        Ok(vec![sheets])
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        let (mut envelope, case) = (Envelope::measure(simulation, true)?, simulation.case());
        let (depth, omega) = (case.domain().size().y / 4.0, TAU * self.frequency);
        let channel = Channel { depth, density: case.density(), viscosity: case.viscosity(), omega };
        let theory = channel.wave(
            &envelope.distances,
            |distance| self.stiffness_at(distance),
            |k| self.pressure * LOAD_WIDTH * PI.sqrt() * (-(k * LOAD_WIDTH / 2.0).powi(2)).exp(),
        );
        envelope.add("wkb_", &theory);
        envelope.write(simulation, folder)
    }
}
