//! Materials: the traits that define one, the structures made of them, and a rank's part of those.

mod access;
mod distribute;
mod flatten;
mod grid;
mod lattice;
mod law;
pub(crate) mod native;
mod packed;
mod points;
mod probe;
mod registry;
mod structure;
mod table;
mod tissue;

pub use grid::{Corners, Grid, GridPoint, Node};
pub use lattice::Lattice;
pub(crate) use law::Material;
pub(crate) use packed::{Packed, check_name};
pub(crate) use points::Points;
pub(crate) use probe::SavedTissue;
pub use registry::Format;
pub(crate) use registry::Materials;
pub(crate) use structure::{Layer, Set, Site};
pub use structure::{MOST_POINTS, Structure};
pub(crate) use tissue::Tissue;
