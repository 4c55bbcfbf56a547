//! A case, and the structures that a script builds for it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::sync::LazyLock;

use chordae::{Registry, Result, Structure, Team};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::arrays::{Bytes, indices, to_bytes, vectors};
use crate::console;
use crate::errors::{detached, raise};
use crate::keys::to_value;

static REGISTRY: LazyLock<Registry> = LazyLock::new(chordae_cli::registry);

/// Each built-in model's name, and what it is.
#[pyfunction]
pub fn models() -> Vec<(&'static str, &'static str)> {
    REGISTRY.models().collect()
}

/// The name and width of each field of a material's elements; or `None`, if its keys alone make them.
#[pyfunction]
pub fn element_fields(py: Python<'_>, material: &str) -> PyResult<Option<Vec<(String, usize)>>> {
    detached(py, || REGISTRY.element_fields(material))
}

/// A case, read and checked.
#[pyclass(frozen, module = "chordae._engine")]
pub struct Job {
    pub job: chordae::Job,
    /// A hash of what the script gave, for the ranks to compare.
    pub input: u64,
}

fn assignments(overrides: &[(String, Bound<'_, PyAny>)]) -> Result<Vec<String>> {
    let assignment = |(key, value): &(String, Bound<'_, PyAny>)| {
        Ok(format!("{key}={}", to_value(value).map_err(|fault| fault.for_key(key))?))
    };
    overrides.iter().map(assignment).collect()
}

fn hash_of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

#[pymethods]
impl Job {
    /// From a model's name or a case file's path.
    #[staticmethod]
    fn load(py: Python<'_>, case: PathBuf, overrides: Vec<(String, Bound<'_, PyAny>)>) -> PyResult<Self> {
        console::install();
        let overrides = assignments(&overrides).map_err(|fault| raise(&fault))?;
        let job = detached(py, || chordae::Job::load(&REGISTRY, &case, &overrides))?;
        Ok(Self { job, input: hash_of((case, overrides)) })
    }

    /// From a dict of the case's tables.
    #[staticmethod]
    fn from_keys(keys: &Bound<'_, PyAny>, overrides: Vec<(String, Bound<'_, PyAny>)>) -> PyResult<Self> {
        console::install();
        let overrides = assignments(&overrides).map_err(|fault| raise(&fault))?;
        let table = to_value(keys).map_err(|fault| raise(&fault))?;
        let job = detached(keys.py(), || chordae::Job::from_keys(&REGISTRY, &table, &overrides))?;
        Ok(Self { job, input: hash_of((table.to_string(), overrides)) })
    }

    #[getter]
    fn dimension(&self) -> usize {
        self.job.case().domain().dimension()
    }

    /// Whether the case leaves its time step to be worked out.
    #[getter]
    fn estimates_dt(&self) -> bool {
        self.job.case().dt().is_none()
    }

    /// The structure that the `keys` of a `[[structure]]` table describe. Each rank reads it whole.
    fn read_structure(&self, keys: &Bound<'_, PyAny>) -> PyResult<Body> {
        let table = to_value(keys).map_err(|fault| raise(&fault))?;
        let structure = detached(keys.py(), || self.job.read_structure(&Team::alone(1)?, &table))?;
        Ok(Body::of(structure))
    }

    /// Adds what the `keys` of a `[[structure.material]]` table describe.
    fn add_material(&self, body: &mut Body, keys: &Bound<'_, PyAny>) -> PyResult<()> {
        let table = to_value(keys).map_err(|fault| raise(&fault))?;
        detached(keys.py(), || self.job.add_material(&mut body.structure, &table))?;
        table.to_string().hash(&mut body.input);
        Ok(())
    }
}

/// A structure that is being built.
#[pyclass(module = "chordae._engine")]
pub struct Body {
    structure: Structure,
    /// Takes in all that the script gives, for the ranks to compare.
    input: DefaultHasher,
}

impl Body {
    fn of(structure: Structure) -> Self {
        let mut input = DefaultHasher::new();
        structure.name().hash(&mut input);
        input.write(bytemuck::cast_slice(structure.positions()));
        Self { structure, input }
    }

    /// The structure, which leaves this empty, and the hash of what made it.
    pub fn take(&mut self) -> (Structure, u64) {
        (std::mem::replace(&mut self.structure, Structure::new("", Vec::new())), self.input.finish())
    }
}

#[pymethods]
impl Body {
    #[new]
    fn new(py: Python<'_>, name: &str, positions: PyBuffer<f64>) -> PyResult<Self> {
        Ok(Self::of(Structure::new(name, vectors(py, &positions)?)))
    }

    #[getter]
    fn points(&self) -> usize {
        self.structure.positions().len()
    }

    /// How many points each tuple of these sets has, and all those points, as 32-bit integers.
    fn tuples<'py>(&self, py: Python<'py>, sets: Vec<String>) -> PyResult<(usize, Bytes<'py>)> {
        let region = detached(py, || self.structure.region(&sets))?;
        Ok((region.arity(), to_bytes(py, region.nodes())))
    }

    fn name_set(&mut self, py: Python<'_>, name: &str, arity: usize, points: PyBuffer<i64>) -> PyResult<()> {
        let points = indices(py, &points)?;
        points.hash(&mut self.input);
        detached(py, || self.structure.name_tuples(name, arity, points))
    }

    fn remove_set(&mut self, name: &str) {
        self.structure.remove_set(name);
    }

    fn add_array(&mut self, py: Python<'_>, set: &str, name: &str, values: PyBuffer<f64>) -> PyResult<()> {
        let values = values.to_vec(py)?;
        self.input.write(bytemuck::cast_slice(&values));
        detached(py, || self.structure.add_array(set, name, values))
    }

    fn anchor(&mut self, py: Python<'_>, points: PyBuffer<i64>) -> PyResult<()> {
        let points = indices(py, &points)?;
        points.hash(&mut self.input);
        detached(py, || self.structure.anchor(points))
    }
}
