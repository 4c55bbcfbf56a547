//! From a case file to an output folder: models, the run loop, snapshots and checkpoints.

mod check;
mod checkpoints;
mod drawing;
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
mod series;
mod snapshot;
mod structures;
mod summary;

pub use job::Job;
pub use registry::{Model, Registry};
pub use run::{Outcome, RunOptions};
