//! Materials for chordae, and readers of other tools' structure files.
//!
//! Every material is a [`chordae::Grid`]: put it on a [`chordae::Structure`] from Rust, or [`register`] the
//! lot and name it in a case file.

mod beam;
mod files;
mod keys;
mod mass;
mod route;
mod spring;
mod tether;
mod timetable;

pub use beam::{Beam, BeamElement};
pub use mass::{Mass, MassElement};
pub use route::Route;
pub use spring::{Spring, SpringElement};
pub use tether::{Tether, TetherElement};

/// Lets case files name every material and file format of this crate.
pub fn register(materials: &mut chordae::Materials) {
    materials.add::<Spring, 2>().add::<Beam, 3>().add::<Tether, 1>().add::<Mass, 1>();
    files::register(materials);
}
