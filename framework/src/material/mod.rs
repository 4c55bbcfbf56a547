//! Materials: the traits that define one, the structures made of them, and a rank's part of those.

mod access;
mod cells;
mod distribute;
mod dressing;
mod flatten;
mod grid;
mod lattice;
mod law;
pub(crate) mod native;
mod packed;
mod points;
mod probe;
mod region;
mod registry;
mod running;
mod structure;
mod table;
mod tissue;
mod whole;

pub(crate) use dressing::split;
pub use grid::{BATCH, Corners, Grid, GridPoint, Node};
pub use lattice::Lattice;
pub(crate) use law::Material;
pub(crate) use packed::{Packed, check_name};
pub(crate) use points::Points;
pub(crate) use probe::SavedTissue;
pub use region::{Field, Region};
pub(crate) use registry::Materials;
pub use registry::{Format, Recipe};
pub(crate) use structure::{Layer, Site};
pub use structure::{MOST_POINTS, Structure};
pub(crate) use tissue::Tissue;
