//! The built-in models of chordae. They use nothing but the public API of the framework and its materials.

mod benchmarks;
mod cochlea;
mod ellipses;
mod flows;
mod heart;
mod open_flows;
mod pipe;
mod unit;
mod vessel;

use chordae::{Registry, Result, require};

/// Adds the built-in models to a registry.
pub fn register(registry: &mut Registry) {
    registry.add_model::<ellipses::Ellipse>().add_model::<ellipses::ThickEllipse>();
    registry.add_model::<ellipses::EllipseArray>().add_model::<ellipses::Cylinder>();
    registry.add_model::<flows::Cavity>().add_model::<flows::Channel>().add_model::<flows::TaylorGreen>();
    registry.add_model::<pipe::Pipe>();
    registry.add_model::<open_flows::CylinderFlow>().add_model::<open_flows::BackwardStep>();
    heart::register(registry);
    cochlea::register(registry);
    vessel::register(registry);
    registry.add_model::<benchmarks::Plates>().add_model::<benchmarks::FiberWall>();
}

/// Refuses a `cells` parameter that no grid could have.
fn require_cells(cells: usize) -> Result<()> {
    require((8..=1 << 16).contains(&cells), "cells", "must be from 8 to 65536")
}

fn require_within(value: f64, [low, high]: [f64; 2], key: &str) -> Result<()> {
    let remedy = format_args!("must be from {} to {}, not {value}", low as f32, high as f32);
    require((low..=high).contains(&value), key, remedy)
}

/// The nearest whole number of steps to a `time`, and one at least.
fn steps_in(time: f64, dt: f64) -> u64 {
    (time / dt).round().max(1.0) as u64
}
