//! From a case file to an output folder: models, the run loop, snapshots and checkpoints.

mod building;
mod check;
mod checkpoints;
mod drawing;
mod fluid_fields;
mod folder;
mod geometry;
mod index;
mod job;
mod parts;
mod placement;
mod progress;
mod recorder;
mod registry;
mod resume;
mod run;
mod runner;
mod series;
mod series_index;
mod sharing;
mod snapshot;
mod stepping;
mod structures;
mod summary;
mod whole;

pub use job::Job;
pub use registry::{Model, Registry};
pub use run::{Outcome, RunOptions};
pub use runner::Runner;
