//! The heart's models, and the parts that they share. Units are CGS, but for parameters that say mmHg.

mod aortic;
mod atrium;
mod base;
mod body;
mod leaflet;
mod left;
mod mitral;
mod myocardium;
mod resolution;
mod surface;
mod valve;
mod ventricle;
mod wall;

use chordae::{Registry, Result, require};

/// A millimetre of mercury, in dyn/cm².
const MMHG: f64 = 1333.22;

/// The time over which pressures and prestress rise from nothing at the start of a run.
const RAMP: f64 = 0.05;

pub fn register(registry: &mut Registry) {
    registry.add_material::<myocardium::Myocardium, 6>();
    registry.add_model::<valve::Valve>().add_model::<ventricle::Ventricle>().add_model::<left::LeftHeart>();
}

fn require_within(value: f64, [low, high]: [f64; 2], key: &str) -> Result<()> {
    require(
        (low..=high).contains(&value),
        key,
        format_args!("must be from {} to {}, not {value}", low as f32, high as f32),
    )
}
