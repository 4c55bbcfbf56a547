//! The team of ranks and threads, and the globally indexed arrays that they share.
//!
//! Each rank sees its own block of an array as plain memory, and reaches the rest in bulk: one message
//! per peer, and none to itself. This is the only module that names MPI.

mod array;
mod buffer;
mod census;
mod clock;
mod cores;
mod crew;
mod cube_grid;
mod cubes;
mod field;
mod file;
mod halo;
mod layout;
mod lending;
mod panics;
mod rows;
mod selection;
mod signals;
mod team;
mod threads;
mod transpose;
mod wire;
mod world;

pub use array::{Entry, GlobalArray};
pub(crate) use buffer::Buffer;
pub use census::PhaseTasks;
pub(crate) use census::take_census;
pub(crate) use clock::Phase;
pub(crate) use cores::has_memory_domains;
pub(crate) use cube_grid::{CUBE, CubeGrid};
pub(crate) use cubes::CubeList;
pub(crate) use field::{Block, Field, Mirror, Slice};
pub(crate) use file::SharedFile;
pub(crate) use halo::{Halos, wrap_row};
pub(crate) use layout::{Layout, share};
pub(crate) use panics::catching;
pub(crate) use rows::Rows;
pub(crate) use selection::Selection;
pub(crate) use signals::sheltered;
pub use team::Team;
pub(crate) use team::Traffic;
pub(crate) use threads::{
    BYTES_A_CELL, Disjoint, PerThread, chunks_in_parallel, in_parallel, map_in_parallel, move_near_threads,
    resize_near_threads, room_near_threads, threads,
};
pub(crate) use transpose::{Relay, rounds};
