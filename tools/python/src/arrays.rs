//! Arrays as they cross to Python and back.

use chordae::{Error, Vec3};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::raise;

/// Python's own copy of some numbers, for `numpy.frombuffer`.
pub type Bytes<'py> = Bound<'py, PyByteArray>;

pub fn to_bytes<'py, T: bytemuck::NoUninit>(py: Python<'py>, values: &[T]) -> Bytes<'py> {
    PyByteArray::new(py, bytemuck::cast_slice(values))
}

/// From an array with three columns.
pub fn vectors(py: Python<'_>, rows: &PyBuffer<f64>) -> PyResult<Vec<Vec3>> {
    Ok(rows.to_vec(py)?.chunks_exact(3).map(Vec3::from_slice).collect())
}

pub fn indices(py: Python<'_>, values: &PyBuffer<i64>) -> PyResult<Vec<usize>> {
    let index = |value: i64| usize::try_from(value).map_err(|fault| raise(&Error::input(fault)));
    values.to_vec(py)?.into_iter().map(index).collect()
}
