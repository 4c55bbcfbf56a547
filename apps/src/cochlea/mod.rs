//! The cochlea's models, and the parts that they share. Units are CGS.

mod bone;
mod duct;
mod envelope;
mod organ;
mod partition;
mod plate;
mod probe;
mod sound;
mod strip;
mod wav;
mod windows;
mod wkb;

use chordae::Registry;

/// The snapshots in a cycle of a tone.
const FRAMES: f64 = 12.0;

pub fn register(registry: &mut Registry) {
    registry.add_material::<bone::Bone, 1>().add_material::<plate::Plate, 6>();
    registry.add_material::<sound::Sound, 1>().add_material::<probe::Probe, 1>();
    registry.add_model::<strip::Strip>().add_model::<organ::Cochlea>();
}

/// The longest step, up to about `limit`, that puts a whole number of steps between a tone's snapshots.
fn step_for_tone(frequency: f64, limit: f64) -> f64 {
    let between = 1.0 / (FRAMES * frequency);
    between / (between / limit - 1e-6).ceil().max(1.0)
}

/// The `[time]` and `[output]` tables, for a snapshot every `frame` of time.
fn timing(dt: f64, end: f64, frame: f64) -> String {
    let steps = |time: f64| (time / dt).round().max(1.0);
    format!(
        "[time]\ndt = {dt:e}\nend = {end:e}\n\n\
         [output]\nunits = \"cgs\"\nprecision = \"f32\"\nevery = {}\nseries_every = {}\n",
        steps(frame),
        steps(frame / 5.0),
    )
}
