//! Materials and structure-file formats by name.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::grid::Grid;
use super::law::{Material, Typed};
use super::structure::Structure;
use crate::input::{from_table, suggest};
use crate::{Domain, Error, Result};

/// A reader of structure files. Its fields are the further keys that a `[[structure]]` of this format takes.
pub trait Format: DeserializeOwned {
    /// Reads the structure at `path`, for a run on `domain`. The case gives it its name.
    fn read(&self, path: &Path, domain: &Domain) -> Result<Structure>;
}

type MakeMaterial = fn(toml::Table) -> Result<Arc<dyn Material>>;
type ReadStructure = fn(toml::Table, &Path, &Domain) -> Result<Structure>;

/// The materials and file formats that a case may name.
#[derive(Clone, Default)]
pub(crate) struct Materials {
    grids: BTreeMap<&'static str, MakeMaterial>,
    formats: BTreeMap<&'static str, ReadStructure>,
}

impl Materials {
    pub fn add<G: Grid<N>, const N: usize>(&mut self) {
        self.grids.insert(G::NAME, |settings| {
            let grid: G = from_table(settings)?;
            grid.check()?;
            Ok(Arc::new(Typed::<G, N>(grid)))
        });
    }

    pub fn add_format<F: Format>(&mut self, name: &'static str) {
        self.formats.insert(name, |keys, path, domain| from_table::<F>(keys)?.read(path, domain));
    }

    pub(crate) fn material(&self, name: &str, settings: toml::Table) -> Result<Arc<dyn Material>> {
        let Some(make) = self.grids.get(name) else {
            let hint = suggest(name, self.grids.keys().copied());
            return Err(Error::input(format!("unknown material `{name}`; {hint}")).for_key("type"));
        };
        make(settings)
    }

    pub(crate) fn read(
        &self,
        format: &str,
        keys: toml::Table,
        path: &Path,
        domain: &Domain,
    ) -> Result<Structure> {
        let Some(read) = self.formats.get(format) else {
            let hint = suggest(format, self.formats.keys().copied().chain(["native"]));
            return Err(Error::input(format!("unknown format `{format}`; {hint}")).for_key("format"));
        };
        read(keys, path, domain)
    }
}
