//! A program's own structures, built by the names and keys that a case file uses.

use serde::Serialize;
use toml::Table;

use super::job::Job;
use super::registry::Registry;
use super::structures;
use crate::{Error, Result, Structure, Team};

pub(super) fn to_table(keys: &impl Serialize) -> Result<Table> {
    Table::try_from(keys).map_err(|fault| Error::input(format!("the keys must be a table: {fault}")))
}

impl Registry {
    /// The name and width of each field of a material's elements; or `None`, if it is a [`Recipe`](crate::Recipe).
    pub fn element_fields(&self, material: &str) -> Result<Option<Vec<(String, usize)>>> {
        self.materials.element_fields(material)
    }
}

impl Job {
    /// The structure that the `keys` of a `[[structure]]` table would make in this case, whole on every rank.
    pub fn read_structure(&self, team: &Team, keys: &impl Serialize) -> Result<Structure> {
        let mut made = Vec::new();
        let table = ("structure", to_table(keys)?);
        let add = || structures::add(team, false, &self.registry.materials, &self.case, table, &mut made);
        self.case.constants.during(add)?;
        made.pop().ok_or_else(|| Error::input("these keys make no structure"))
    }

    /// Adds to a structure what the `keys` of a `[[structure.material]]` table would.
    pub fn add_material(&self, structure: &mut Structure, keys: &impl Serialize) -> Result<()> {
        let table = to_table(keys)?;
        let dimension = self.case.domain().dimension();
        self.case.constants.during(|| self.registry.materials.dress(structure, table, dimension))
    }
}
