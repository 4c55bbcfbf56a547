//! A model that steers its own run.

use std::f64::consts::TAU;
use std::path::Path;

use chordae::{
    Case, CaseBuilder, Error, Lattice, Model, Result, Simulation, Solver, Source, Structure, Tap, Vec3,
};
use chordae_materials::Spring;
use serde::{Deserialize, Serialize};

const POINTS: usize = 96;
const MIDDLE: Vec3 = Vec3::new(0.5, 0.5, 0.0);

/// A ring whose springs tighten, and a pump that holds the pressure in it at `target`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Regulator {
    target: f64,
    /// The time from which the last rank reports an error.
    fails_at: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Memory {
    calls: u64,
    /// The pump's rate, which follows the pressure's error slowly.
    rate: f64,
    /// The greatest x that the first point has had.
    farthest: f64,
}

impl Model for Regulator {
    const NAME: &str = "regulator";
    const ABOUT: &str = "Steers itself";
    const PARAMETERS: &str = "target = 2.0\nfails_at = inf";
    const RESULTS: &[&str] = &["memory.json"];

    fn defaults(&self) -> Result<String> {
        CaseBuilder::new(&[24, 24], &[1.0, 1.0])
            .fluid(Solver::Projection, 1.0, 0.5)
            .kernel("composite43")
            .dt(0.002)
            .steps(2500)
            .source(Source::new("pump", MIDDLE).rate(0.0))
            .tap(Tap::new("inside", MIDDLE + 0.05 * Vec3::X))
            .to_toml()
    }

    fn structures(&self, _: &Case) -> Result<Vec<Structure>> {
        let place = |point: usize| TAU * point as f64 / POINTS as f64;
        let points =
            (0..POINTS).map(place).map(|angle| MIDDLE + 0.25 * Vec3::new(angle.cos(), angle.sin(), 0.0));
        let mut ring = Structure::new("ring", points.collect());
        ring.add(Spring::new(200.0), Lattice::new([POINTS]).joined(0, Vec3::ZERO).runs(0))?;
        Ok(vec![ring])
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        simulation.with_state("memory", |simulation, memory: &mut Memory| {
            let readings = simulation.readings();
            let pressure =
                readings.iter().find(|(name, _)| name == "inside.pressure").map_or(f64::NAN, |found| found.1);
            memory.calls += 1;
            memory.rate += (0.05 * (self.target - pressure) - memory.rate) * simulation.dt() / 0.1;
            memory.farthest = memory.farthest.max(simulation.positions("ring", &[0])?[0].x);
            simulation.set_source("pump", "rate", memory.rate)
        })?;
        // Once only, so that a resumed run has it from the checkpoint.
        if simulation.steps() == 3 {
            let mut lengths = simulation.elements("ring", "spring", "rest_length")?;
            lengths.iter_mut().enumerate().for_each(|(spring, length)| *length *= 1.0 - 1e-3 * spring as f64);
            simulation.set_elements("ring", "spring", "rest_length", &lengths)?;
        }
        let team = simulation.team();
        if simulation.time() >= self.fails_at && team.rank() + 1 == team.ranks() {
            return Err(Error::input("the regulator gives up"));
        }
        Ok(())
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        let text = simulation.with_state("memory", |_, memory: &mut Memory| {
            serde_json::to_string(memory).map_err(Error::system)
        })?;
        simulation
            .team()
            .on_leader(|| std::fs::write(folder.join("memory.json"), text).map_err(Error::system))
    }
}
