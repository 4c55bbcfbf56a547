//! The library's errors and panics, as Python's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use chordae::{Error, ErrorKind, Result};
use pyo3::prelude::*;

use crate::console::in_pythons_terms;

mod classes {
    pyo3::import_exception!(chordae.errors, Error);
    pyo3::import_exception!(chordae.errors, InputError);
    pyo3::import_exception!(chordae.errors, UnstableError);
}

pub fn raise(fault: &Error) -> PyErr {
    let message = in_pythons_terms(&fault.to_string());
    match fault.kind() {
        ErrorKind::Input => classes::InputError::new_err(message),
        ErrorKind::Unstable => classes::UnstableError::new_err(message),
        _ => classes::Error::new_err(message),
    }
}

/// Does `work`, with any panic as its error.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let words = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(Error::system(format!("chordae has a bug, which please report: {}", words.unwrap_or("a panic"))))
    })
}

/// Does `work` with the interpreter's lock released, which it must be for the library's threads to print.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(|| without_panic(work)).map_err(|fault| raise(&fault))
}
