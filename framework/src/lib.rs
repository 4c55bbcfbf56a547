//! Immersed boundary simulation: elastic tissue moving in viscous fluid, over MPI and threads.

mod domain;
mod error;
mod material;

pub use domain::Domain;
pub use error::{Error, ErrorKind, Result, require, require_positive};
/// A position, velocity or force. In 2D its z is 0.
pub use glam::DVec3 as Vec3;
pub use material::{Corners, Format, Grid, GridPoint, Lattice, MOST_POINTS, Materials, Node, Structure};
