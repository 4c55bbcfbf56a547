//! The leader builds a job's structures once, and hands out blocks of them.

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::job::Job;
use crate::material::{Outline, Trial};
use crate::{Error, Result, Structure, Team, memory};

/// How the other ranks come by their blocks of the leader's structures.
#[derive(Serialize, Deserialize)]
enum Plan {
    Share(Vec<Source>),
    /// Only the code that built the structures can make `material`. They take a rank about `bytes` to build.
    BuildEverywhere {
        material: String,
        bytes: usize,
    },
}

#[derive(Serialize, Deserialize)]
enum Source {
    Leader(Outline),
    /// Each rank reads its own block of the structure of this name.
    NativeFile(String),
}

impl Job {
    /// The structures, for [`pack`](crate::simulation::pack). The leader may `inspect` them as they are built.
    pub(super) fn shared_structures(
        &self,
        team: &Team,
        inspect: impl FnOnce(&[Structure]),
    ) -> Result<Vec<Structure>> {
        let built = team.on_leader(|| self.structures(team, true).inspect(|built| inspect(built)))?;
        if team.ranks() == 1 {
            return Ok(built);
        }
        let sources = match team.leaders_value(self.plan(&built))? {
            Plan::Share(sources) => sources,
            Plan::BuildEverywhere { material, bytes } => {
                team.agree(require_room_for_all(team, &material, bytes))?;
                return team.agree(if team.leads() { Ok(built) } else { self.structures(team, true) });
            }
        };
        let mut structures =
            team.agree(if team.leads() { Ok(built) } else { self.follow(team, &sources) })?;
        for structure in structures.iter_mut().filter(|structure| !structure.shared) {
            structure.scatter(team);
        }
        memory::release();
        Ok(structures)
    }

    fn plan(&self, built: &[Structure]) -> Plan {
        let Self { case, registry, .. } = self;
        let domain = case.domain();
        let duration = case.end().unwrap_or(1.0);
        let trial = Trial { cell_width: domain.h, duration, dimension: domain.dimension };
        let source = |structure: &Structure| {
            if structure.shared {
                return Ok(Source::NativeFile(structure.name.clone()));
            }
            Outline::of(structure, &registry.materials, trial).map(Source::Leader)
        };
        match case.constants.during(|| built.iter().map(source).collect()) {
            Ok(sources) => Plan::Share(sources),
            Err(material) => Plan::BuildEverywhere {
                material: material.into(),
                bytes: built.iter().filter(|one| !one.shared).map(Structure::building_bytes).sum(),
            },
        }
    }

    /// The structures of a rank that is not the leader, before it is sent its blocks.
    fn follow(&self, team: &Team, sources: &[Source]) -> Result<Vec<Structure>> {
        let mut all = Vec::new();
        for source in sources {
            match source {
                Source::Leader(outline) => {
                    all.push(self.case.constants.during(|| outline.to_structure(&self.registry.materials))?);
                }
                Source::NativeFile(name) => {
                    let is_named = |keys: &Table| keys.get("name").and_then(Value::as_str) == Some(name);
                    self.add_structures(team, true, &mut all, is_named)?;
                }
            }
        }
        Ok(all)
    }
}

/// Refuses to build structures of so many `bytes` on each rank of a node that cannot hold them all.
fn require_room_for_all(team: &Team, material: &str, bytes: usize) -> Result<()> {
    let why = format!(
        "every rank must build the structures, since the material `{material}` is not registered, or keeps something \
         that it does not serialize"
    );
    let needed = bytes as f64 * team.ranks_on_node() as f64;
    let [needed_in_words, there] = [needed, memory::on_node()].map(memory::in_words);
    if needed > memory::on_node() {
        return Err(Error::input(format!(
            "{why}. That needs about {needed_in_words} on a node that has {there}; mend the material, or use fewer \
             ranks on each node, with more threads"
        )));
    }
    log::info!("{why}; that takes about {needed_in_words} on this node");
    Ok(())
}
