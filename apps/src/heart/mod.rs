//! The heart's models, and the parts that they share. Units are CGS, except for parameters that say mmHg.
//!
//! A constant from a paper says so. One marked "by eye" was chosen to give a heart that looks right and
//! pumps on the preview's grid, and was fitted to no figure.
//!
//! A *sheet* is a surface of points. A *layer* is the cells of muscle between two sheets of a thick wall.

mod anatomy;
mod atrium;
mod axis;
mod base;
mod body;
mod circulation;
mod contraction;
mod crescent;
mod duct;
mod frame;
mod inlet;
mod inside;
mod layers;
mod leaflet;
mod left;
mod motion;
mod myocardium;
mod nearby;
mod outlet;
mod resolution;
mod rounding;
mod seat;
mod side;
mod skeleton;
mod surface;
mod valve;
mod ventricle;
mod vessels;
mod wall;
mod whole;

use chordae::{Registry, Result};

use crate::require_within;

/// A millimetre of mercury, in dyn/cm².
const MMHG: f64 = 1333.22;

/// The time, in s, over which pressures and prestress rise from nothing at the start of a run. By eye.
const RAMP: f64 = 0.05;

/// When the ventricles first fire, in s. It leaves time for the ramp, and then for the atria's default lead.
const ONSET: f64 = 0.16;

pub fn register(registry: &mut Registry) {
    registry.add_material::<myocardium::Myocardium, 8>();
    registry.add_model::<valve::Valve>().add_model::<ventricle::Ventricle>();
    registry.add_model::<left::LeftHeart>().add_model::<whole::Heart>().add_model::<anatomy::Anatomy>();
}

/// Puts a check's keys in the table `name`.
fn under(name: &str, check: Result<()>) -> Result<()> {
    check.map_err(|fault| fault.for_key(name))
}
