//! What tells one set of structures from another, so that a checkpoint is not resumed with the wrong ones.

use std::sync::Arc;

use super::Setup;
use crate::material::Material;
use crate::material::native::{group_of, read_settings};
use crate::pgas::SharedFile;
use crate::{Case, Error, Result};

/// The refusal of a checkpoint, since `what` has changed.
pub(crate) fn changed(what: &str, checkpoint: &SharedFile) -> Error {
    let remedy = "restore the case, or start a new run with another --out";
    Error::input(format!("{what} has changed since this checkpoint; {remedy}")).in_file(checkpoint.path())
}

#[derive(Clone)]
struct OfStructure {
    name: String,
    fingerprint: u64,
    /// One for each layer.
    materials: Vec<Arc<dyn Material>>,
}

impl PartialEq for OfStructure {
    fn eq(&self, other: &Self) -> bool {
        let described = |material: &Arc<dyn Material>| (material.name(), material.settings().ok());
        let same_materials = self.materials.iter().map(described).eq(other.materials.iter().map(described));
        self.name == other.name && self.fingerprint == other.fingerprint && same_materials
    }
}

impl OfStructure {
    fn is_in(&self, checkpoint: &SharedFile) -> bool {
        let group = group_of(&self.name);
        let is_saved = |(index, material): (usize, &Arc<dyn Material>)| {
            let layer = format!("{group}/layers/{index}");
            checkpoint.text(&layer, "material").is_ok_and(|name| name == material.name())
                && read_settings(checkpoint, &layer).is_ok_and(|settings| material.has_settings(settings))
        };
        checkpoint.number(&group, "fingerprint").ok() == Some(self.fingerprint)
            && self.materials.iter().enumerate().all(is_saved)
    }
}

/// Some structures as they were built, in brief. It is the same on every rank.
#[derive(Clone, PartialEq)]
pub(crate) struct Signature(Vec<OfStructure>);

impl Signature {
    /// Refuses a checkpoint that does not have just these structures.
    pub fn check_against(&self, checkpoint: &SharedFile) -> Result<()> {
        if checkpoint.members("/structures").len() != self.0.len() {
            return Err(changed("the number of structures", checkpoint));
        }
        self.check_each_against(checkpoint)
    }

    /// Refuses a checkpoint that lacks any of these structures.
    pub fn check_each_against(&self, checkpoint: &SharedFile) -> Result<()> {
        match self.0.iter().find(|structure| !structure.is_in(checkpoint)) {
            Some(structure) => Err(changed(&format!("structure `{}`", structure.name), checkpoint)),
            None => Ok(()),
        }
    }
}

impl Setup {
    /// A hash of each structure as the case builds it.
    pub fn fingerprints(&self) -> Vec<u64> {
        self.structures.iter().map(|packed| packed.fingerprint(&self.team, true)).collect()
    }

    pub fn signature(&self) -> Signature {
        let structures = self.structures.iter().map(|packed| &packed.structure);
        let briefly = structures.zip(self.fingerprints()).map(|(structure, fingerprint)| OfStructure {
            name: structure.name.clone(),
            fingerprint,
            materials: structure.layers.iter().map(|layer| layer.material.clone()).collect(),
        });
        Signature(briefly.collect())
    }

    /// Refuses a checkpoint that is of another grid or solver.
    pub fn check_fluid(case: &Case, checkpoint: &SharedFile) -> Result<()> {
        if checkpoint.numbers::<f64>("/", "grid")? != case.domain().measures() {
            return Err(changed("the grid", checkpoint));
        }
        if checkpoint.text("/", "solver")? != case.solver().name() {
            return Err(changed("the solver", checkpoint));
        }
        Ok(())
    }
}
