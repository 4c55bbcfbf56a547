//! Materials: the traits that define one, the structures made of them, and a rank's part of those.

mod flatten;
mod grid;
mod lattice;
mod law;
mod registry;
mod structure;
mod table;

pub use grid::{Corners, Grid, GridPoint, Node};
pub use lattice::Lattice;
pub use registry::{Format, Materials};
pub use structure::{MOST_POINTS, Structure};
