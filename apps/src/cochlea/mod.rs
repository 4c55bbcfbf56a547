//! The cochlea's models, and the parts that they share. Units are CGS.

mod bone;
mod duct;
mod envelope;
mod organ;
mod partition;
mod plate;
mod probe_material;
mod probes;
mod sound;
mod strip;
mod swing;
mod wav;
mod windows;
mod wkb;

use chordae::{CaseBuilder, Registry, Units};

use crate::steps_in;

/// The structure that is measured.
const MEMBRANE: &str = "membrane";

/// Like water's, in g/cm³, and twice water's, in poise.
const DENSITY: f64 = 1.0;
const VISCOSITY: f64 = 0.02;

const SNAPSHOTS_PER_CYCLE: f64 = 12.0;
const SERIES_ROWS_PER_SNAPSHOT: f64 = 5.0;

/// The fewest steps in a cycle of a tone, however soft the structures are.
const LEAST_STEPS_PER_CYCLE: f64 = 120.0;

pub fn register(registry: &mut Registry) {
    registry.add_material::<bone::Bone, 1>().add_material::<plate::Plate, 6>();
    registry.add_material::<sound::Sound, 1>().add_material::<probe_material::ProbeMaterial, 1>();
    registry.add_model::<strip::Strip>().add_model::<organ::Cochlea>();
}

/// The longest step, up to about `limit`, that puts a whole number of steps between a tone's snapshots.
fn step_for_tone(frequency: f64, limit: f64) -> f64 {
    let between = 1.0 / (SNAPSHOTS_PER_CYCLE * frequency);
    between / (between / limit - 1e-6).ceil().max(1.0)
}

/// Sets the time step, the end, and output with a snapshot after each `snapshot_interval` of time.
fn with_timing(case: CaseBuilder, dt: f64, end: f64, snapshot_interval: f64) -> CaseBuilder {
    case.dt(dt)
        .end(end)
        .units(Units::Cgs)
        .single_precision()
        .snapshot_every(steps_in(snapshot_interval, dt))
        .series_every(steps_in(snapshot_interval / SERIES_ROWS_PER_SNAPSHOT, dt))
}
