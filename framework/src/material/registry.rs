//! Materials and structure-file formats by name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::dressing::{Column, columns};
use super::grid::Grid;
use super::law::{Material, Typed};
use super::region::Region;
use super::structure::Structure;
use super::varied::Varied;
use crate::input::{from_table, suggest};
use crate::{Domain, Error, Result};

/// A reader of structure files. Its fields are the further keys that a `[[structure]]` of this format takes.
pub trait Format: DeserializeOwned {
    /// Reads the structure at `path`, for a run on `domain`. The case gives it its name.
    fn read(&self, path: &Path, domain: &Domain) -> Result<Structure>;
}

/// A `type` of `[[structure.material]]` that works out its own elements. Its fields are that table's further keys.
///
/// It serves where one [`Grid`] does not: for cells of several shapes, or values found from a whole region.
pub trait Recipe: DeserializeOwned {
    /// Adds elements on a region of `structure`, for a run of `dimension`.
    fn add_to(&self, structure: &mut Structure, on: &Region, dimension: usize) -> Result<()>;
}

type FollowRecipe = fn(toml::Table, &mut Structure, &Region, usize) -> Result<()>;
type MakeMaterial = fn(toml::Table) -> Result<Arc<dyn Material>>;
type ReadStructure = fn(toml::Table, &Path, &Domain) -> Result<Structure>;

/// A registered [`Grid`].
#[derive(Clone)]
pub(super) struct Entry {
    make: MakeMaterial,
    pub point_columns: fn() -> Vec<Column>,
    pub element_columns: fn() -> Vec<Column>,
}

impl Entry {
    fn of<G: Grid<N>, const N: usize>() -> Self {
        let make: MakeMaterial = |settings| {
            let grid: G = from_table(settings)?;
            grid.check()?;
            Ok(Arc::new(Typed::<G, N>(grid)))
        };
        Self { make, point_columns: columns::<G::Point>, element_columns: columns::<G::Element> }
    }
}

/// The materials and file formats that a case may name.
#[derive(Clone, Default)]
pub(crate) struct Materials {
    /// A recipe's grids may share a name.
    grids: BTreeMap<&'static str, Vec<Entry>>,
    pub(super) recipes: BTreeMap<&'static str, FollowRecipe>,
    formats: BTreeMap<&'static str, ReadStructure>,
}

impl Materials {
    pub fn add<G: Grid<N>, const N: usize>(&mut self) {
        self.recipes.remove(G::NAME);
        self.grids.insert(G::NAME, vec![Entry::of::<G, N>()]);
    }

    pub fn add_form<G: Grid<N>, const N: usize>(&mut self) {
        self.grids.entry(G::NAME).or_default().insert(0, Entry::of::<G, N>());
    }

    pub fn add_recipe<R: Recipe>(&mut self, name: &'static str) {
        let follow: FollowRecipe =
            |keys, structure, on, dimension| from_table::<R>(keys)?.add_to(structure, on, dimension);
        self.recipes.insert(name, follow);
    }

    pub fn add_format<F: Format>(&mut self, name: &'static str) {
        self.formats.insert(name, |keys, path, domain| from_table::<F>(keys)?.read(path, domain));
    }

    pub(crate) fn material(&self, name: &str, settings: toml::Table) -> Result<Arc<dyn Material>> {
        Varied::read(settings, &|settings| self.find(name, &settings).map(|(material, _)| material))
    }

    /// The name and width of each field of a material's elements. A recipe has none of its own.
    pub fn element_fields(&self, name: &str) -> Result<Option<Vec<(String, usize)>>> {
        if self.recipes.contains_key(name) {
            return Ok(None);
        }
        let Some(entry) = self.grids.get(name).and_then(|entries| entries.first()) else {
            return self.find(name, &toml::Table::new()).map(|_| None);
        };
        Ok(Some((entry.element_columns)().into_iter().map(|(field, place)| (field, place.len())).collect()))
    }

    /// The first grid of this name that takes these settings.
    pub(super) fn find(&self, name: &str, settings: &toml::Table) -> Result<(Arc<dyn Material>, &Entry)> {
        let entries = self.grids.get(name).into_iter().flatten();
        let attempts = entries.map(|entry| Ok(((entry.make)(settings.clone())?, entry)));
        attempts.reduce(|first, next| if first.is_ok() { first } else { next }).unwrap_or_else(|| {
            let names: BTreeSet<&str> = self.grids.keys().chain(self.recipes.keys()).copied().collect();
            let hint = suggest(name, names);
            Err(Error::input(format!("unknown material `{name}`; {hint}")).for_key("type"))
        })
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
