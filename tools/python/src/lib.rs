//! `chordae._engine`: what the Python package needs of the Rust library.
//!
//! The package in `chordae/` checks shapes and gives the interface. Arrays cross as flat buffers, always copied.

mod arrays;
mod console;
mod engine;
mod errors;
mod job;
mod keys;
mod loan;
mod ranks;
mod script;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

/// Runs the `chordae` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| chordae_cli::main_with(arguments, |_| {}))
}

/// Writes the report of a run's folder, and returns its path.
#[pyfunction]
fn write_report(py: Python<'_>, folder: PathBuf) -> PyResult<PathBuf> {
    errors::detached(py, || chordae_cli::write_report(&folder))
}

#[pymodule(name = "_engine")]
mod module {
    #[pymodule_export]
    use super::engine::Engine;
    #[pymodule_export]
    use super::job::{Body, Job, element_fields, models};
    #[pymodule_export]
    use super::ranks::{abort_ranks, leave_ranks, rank_and_count};
    #[pymodule_export]
    use super::{command, write_report};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
