//! Materials for chordae, and readers of other tools' structure files.
//!
//! Every material is a [`chordae::Grid`]: put it on a [`chordae::Structure`] from Rust, or [`register`] the
//! lot and name it in a case file.
//!
//! ```
//! use chordae::{Lattice, Structure, Vec3};
//! use chordae_materials::{Bending, Fiber, Tether};
//!
//! let mut hair = Structure::new("hair", (0..20).map(|i| 0.01 * i as f64 * Vec3::X).collect());
//! let line = Lattice::new([20]);
//! hair.add(Fiber::linear(50.0), line.runs(0))?;
//! hair.add(Bending::new(1e-3), line.runs(0))?;
//! hair.add(Tether::new(1e4), [[0], [1]])?;
//! # Ok::<(), chordae::Error>(())
//! ```

mod activation;
mod beam;
mod bending;
mod fiber;
mod files;
mod formula_spring;
mod hill;
mod keys;
mod load;
mod mass;
mod membrane;
pub mod mesh;
mod muscle;
mod porous;
mod ramp;
mod relaxation;
mod route;
mod shell;
mod solid;
mod spring;
mod support;
#[cfg(test)]
mod tests;
mod tether;
mod timetable;

pub use activation::Activation;
pub use beam::{Beam, BeamElement};
pub use bending::{Bending, BendingElement};
pub use fiber::{Fiber, FiberElement};
pub use load::Pressure;
pub use mass::{Mass, MassElement};
pub use membrane::{Membrane, MembraneElement};
pub use muscle::{Muscle, MuscleElement, MusclePoint, MuscleState};
pub use relaxation::Relaxation;
pub use route::Route;
pub use shell::{Shell, ShellElement, ShellPoint};
pub use solid::{Active, Bayer, Solid, SolidLaw, Symmetric, TissueLaw};
pub use spring::{Spring, SpringElement};
pub use support::Support;
pub use tether::{Tether, TetherElement};

/// Lets case files name every material and file format of this crate.
pub fn register(registry: &mut chordae::Registry) {
    registry.add_material::<Tether, 1>().add_material::<Mass, 1>();
    registry.add_material::<Spring, 2>().add_material::<Fiber, 2>().add_material::<Muscle, 2>();
    registry.add_material::<Beam, 3>().add_material::<Bending, 3>();
    registry.add_material::<Membrane, 3>().add_material::<Shell, 6>();
    Solid::<TissueLaw>::register(registry);
    registry.add_material::<hill::HillMuscle, 2>().add_material::<formula_spring::FormulaSpring, 2>();
    porous::register(registry);
    registry.add_recipe::<Relaxation>("relaxation");
    load::register(registry);
    support::register(registry);
    files::register(registry);
}
