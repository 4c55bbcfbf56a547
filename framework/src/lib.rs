//! Immersed boundary simulation: elastic tissue moving in viscous fluid, over MPI and threads.
//!
//! - A material is a [`Grid`], with a [`GridPoint`] for what varies from point to point.
//! - A [`Structure`] is points, joined by elements of any materials.
//! - A [`Case`] is the box, the fluid and the time step, as a case file or a [`CaseBuilder`] gives them.
//! - A [`Simulation`] steps structures in that fluid, on a [`Team`] of ranks and threads.
//!   The ranks can share arrays of their own, as [`GlobalArray`]s.
//! - A [`Model`] builds a case and its structures from a few parameters. A [`Job`] runs one, or a case file,
//!   into an output folder, finding what they name in a [`Registry`]. A [`Runner`] lets a program steer that run.

// From the ground up: a module uses only those above it in this list.
mod error;

mod input;

mod domain;
mod formula;
mod memory;
mod text;
mod vector;

mod lanes;
mod pgas;

mod fluid;
mod material;

mod coupling;

mod circulation;
mod partition;
mod scheme;

mod case;

mod simulation;

mod driver;
#[doc(hidden)]
pub mod measure;

pub use case::{Case, CaseBuilder, Face, Port, Source, Tap, Units, Windkessel};
pub use coupling::Kernel;
pub use domain::Domain;
pub use driver::{Job, Model, Outcome, Registry, RunOptions, Runner};
pub use error::{Error, ErrorKind, Result};
pub use fluid::Solver;
pub use formula::Formula;
/// A position, velocity or force. In 2D its z is 0.
pub use glam::DVec3 as Vec3;
pub use input::{require, require_not_negative, require_positive};
pub use lanes::{Real, Triple};
pub use material::{Alone, Batch, Field, Reaction, Recipe, Region};
pub use material::{Corners, Format, Grid, GridPoint, Lattice, MOST_POINTS, Node, Structure};
pub use memory::require_room;
pub use pgas::{Entry, GlobalArray, Team};
pub use scheme::Scheme;
pub use simulation::{Hooks, Simulation, StokesFlow};
pub use text::decode_text;

/// Property tests draw the same cases every time.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { rng_seed, cases: 128, failure_persistence: None, ..Default::default() }
}
