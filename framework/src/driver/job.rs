//! A case as the command line names it: a file or a model, with overrides.

use std::path::Path;

use super::registry::{AnyModel, Registry};
use super::structures;
use crate::case::Document;
use crate::pgas::catching;
use crate::simulation::Setup;
use crate::{Case, Error, Result, Simulation, Structure, Team, Vec3};

/// A case, with the model and the files that its structures come from.
pub struct Job {
    pub(super) case: Case,
    pub(super) model: Option<Box<dyn AnyModel>>,
    registry: Registry,
}

impl Job {
    /// Takes the model called `case`, or else reads the case file there. Each override is `KEY=VALUE`.
    pub fn load(registry: &Registry, case: impl AsRef<Path>, overrides: &[impl AsRef<str>]) -> Result<Self> {
        let (path, name) = (case.as_ref(), case.as_ref().to_string_lossy());
        let document = match registry.model(&name) {
            Ok(model) => Document::of_model(model.name),
            Err(unknown) if !path.exists() && !name.contains(['/', '.']) => {
                return Err(Error::input(format!("there is no such case file, and it is an {unknown}")));
            }
            _ => Document::read(path)?,
        };
        Self::new(registry, document, overrides)
    }

    fn new(registry: &Registry, mut document: Document, overrides: &[impl AsRef<str>]) -> Result<Self> {
        let (early, late): (Vec<&str>, Vec<&str>) =
            overrides.iter().map(AsRef::as_ref).partition(|set| set.trim_start().starts_with("model"));
        early.into_iter().try_for_each(|set| document.set(set))?;
        let model =
            apply_model(registry, &mut document).map_err(|fault| document.locate(fault.for_key("model")))?;
        // After the model's defaults, so that these can reach its sources and instruments by name.
        late.into_iter().try_for_each(|set| document.set(set))?;
        Ok(Self { case: Case::new(document, &registry.kernels)?, model, registry: registry.clone() })
    }

    /// The case, with the model's defaults and the overrides in it.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// A simulation at its first step, for a program that runs it itself.
    pub fn simulation(&self, team: &Team) -> Result<Simulation> {
        self.setup(team)?.start(&|x| self.initial_velocity(x))
    }

    /// A time step at which the run should be stable, from its stiffest mode and its speeds at the start.
    pub fn stable_dt(&self, team: &Team) -> Result<f64> {
        self.setup(team)?.stable_dt(&|x| self.initial_velocity(x))
    }

    pub(super) fn initial_velocity(&self, position: Vec3) -> Vec3 {
        self.model.as_ref().map_or(Vec3::ZERO, |model| model.initial_velocity(position))
    }

    pub(super) fn setup(&self, team: &Team) -> Result<Setup> {
        Setup::new(team, &self.case, || self.structures(team, true))
    }

    /// The model's structures, then the case's own. Native files may be read `in_blocks`.
    pub(super) fn structures(&self, team: &Team, in_blocks: bool) -> Result<Vec<Structure>> {
        let built =
            self.model.as_ref().map_or(Ok(Vec::new()), |model| catching(|| model.structures(&self.case))?);
        let mut all = built.map_err(|fault| self.case.document.locate(fault.for_key("model")))?;
        for (index, keys) in self.case.structures.iter().enumerate() {
            let key = format!("structure[{index}]");
            let added = structures::add(
                team,
                in_blocks,
                &self.registry.materials,
                &self.case,
                (&key, keys.clone()),
                &mut all,
            );
            added.map_err(|fault| self.case.document.locate(fault.for_key(&key)))?;
        }
        Ok(all)
    }
}

/// Makes the model that the document names, if any, and fills the document in with its defaults.
fn apply_model(registry: &Registry, document: &mut Document) -> Result<Option<Box<dyn AnyModel>>> {
    let Some(keys) = document.table.get("model") else { return Ok(None) };
    let Some(name) = keys.get("name").and_then(toml::Value::as_str) else {
        return Err(Error::input("say which model, with `name`; `chordae new` lists them"));
    };
    let entry = registry.model(name).map_err(|fault| fault.for_key("name"))?;
    let parse = |text: &str| {
        text.parse::<toml::Table>()
            .map_err(|fault| Error::input(format!("the model's defaults are not TOML: {fault}")))
    };
    document.underlay([("model".into(), parse(entry.parameters)?.into())].into_iter().collect());
    let mut keys = document.table["model"].as_table().cloned().unwrap_or_default();
    keys.remove("name");
    for key in entry.paths {
        if let Some(toml::Value::String(path)) = keys.get_mut(*key) {
            *path = document.path(&format!("model.{key}"), path).to_string_lossy().into_owned();
        }
    }
    let model = (entry.make)(keys)?;
    document.underlay(parse(&model.defaults()?)?);
    Ok(Some(model))
}
