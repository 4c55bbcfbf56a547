//! A case as the command line names it: a file or a model, with overrides.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use toml::Table;

use super::building::to_table;
use super::registry::{AnyModel, ModelEntry, Registry};
use super::structures;
use crate::case::{Document, carry_over};
use crate::pgas::catching;
use crate::simulation::{BeforeStep, Setup};
use crate::{Case, Error, Result, Simulation, Structure, Team, Vec3};

/// A case, with the model and the files that its structures come from.
#[derive(Clone)]
pub struct Job {
    pub(super) case: Case,
    pub(super) model: Option<Arc<dyn AnyModel>>,
    /// What the model put into the case.
    pub(super) supplied: Supplied,
    /// The files that the model's parameters name.
    pub(super) model_files: Vec<PathBuf>,
    pub(super) registry: Registry,
    /// Those that a program has built.
    own_structures: Arc<Vec<Structure>>,
    /// The case as the user gave it, and its overrides.
    given: (Document, Vec<String>),
}

/// What a model puts under a user's keys. A checkpoint keeps it, so that a run outlives changes to its model.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Supplied {
    /// The default of each parameter.
    pub default_parameters: Table,
    /// The parameters as they finally stood.
    pub parameters: Table,
    /// The rest of the case, for those.
    pub case: Table,
}

impl Job {
    /// Takes the model called `case`, or else reads the case file there. Each override is `KEY=VALUE`.
    pub fn load(registry: &Registry, case: impl AsRef<Path>, overrides: &[impl AsRef<str>]) -> Result<Self> {
        let path = case.as_ref();
        let name = path.to_string_lossy();
        let document = match registry.model(&name) {
            Ok(model) => Document::of_model(model.name),
            Err(unknown) if !path.exists() && !name.contains(['/', '.']) => {
                return Err(Error::input(format!("there is no such case file, and it is an {unknown}")));
            }
            _ => Document::read(path)?,
        };
        let overrides = overrides.iter().map(|set| set.as_ref().to_owned()).collect();
        Self::new(registry, document, overrides, None)
    }

    /// As [`Job::load`], from the `keys` that a case file would hold. Its paths lead from the working folder.
    pub fn from_keys(
        registry: &Registry,
        keys: &impl Serialize,
        overrides: &[impl AsRef<str>],
    ) -> Result<Self> {
        let mut document = Document::parse(Path::new("case"), "")?;
        document.table = to_table(keys)?;
        let overrides = overrides.iter().map(|set| set.as_ref().to_owned()).collect();
        Self::new(registry, document, overrides, None)
    }

    /// The same job with a program's own `structures`, which the case's `[[structure]]` tables may add to.
    /// Every rank gives the same, whole.
    #[must_use]
    pub fn with_structures(self, structures: Vec<Structure>) -> Self {
        Self { own_structures: Arc::new(structures), ..self }
    }

    /// With `earlier`, the model supplies what it did then, but for what follows from changed parameters.
    fn new(
        registry: &Registry,
        given: Document,
        overrides: Vec<String>,
        earlier: Option<&Supplied>,
    ) -> Result<Self> {
        let mut document = given.clone();
        let comes_first =
            |set: &&String| ["model", "constants"].iter().any(|key| set.trim_start().starts_with(key));
        overrides.iter().filter(comes_first).try_for_each(|set| document.set(set))?;
        document.read_csv_files(Some("model"))?;
        let constants = document.constants()?;
        let applied = constants.during(|| apply_model(registry, &mut document, earlier));
        let applied = applied.map_err(|fault| document.locate(fault.for_key("model")))?;
        // After the model's defaults, so that these can reach its sources and instruments by name.
        overrides.iter().filter(|set| !comes_first(set)).try_for_each(|set| document.set(set))?;
        Ok(Self {
            case: Case::new(document, &registry.kernels)?,
            model: applied.model,
            supplied: applied.supplied,
            model_files: applied.files,
            registry: registry.clone(),
            own_structures: Arc::default(),
            given: (given, overrides),
        })
    }

    /// The user's own keys, over what the model supplied to an `earlier` launch.
    pub(super) fn continuing(&self, earlier: &Supplied) -> Result<Self> {
        let (document, overrides) = self.given.clone();
        self.remade(document, overrides, earlier)
    }

    /// The job whose case is `table`, with paths leading where this one's do.
    pub(super) fn with_case(&self, table: Table) -> Result<Self> {
        let mut document = self.case.document.clone();
        document.table = table;
        self.remade(document, Vec::new(), &Supplied::default())
    }

    fn remade(&self, document: Document, overrides: Vec<String>, earlier: &Supplied) -> Result<Self> {
        let job = Self::new(&self.registry, document, overrides, Some(earlier))?;
        Ok(Self { own_structures: self.own_structures.clone(), ..job })
    }

    pub(super) fn has_own_structures(&self) -> bool {
        !self.own_structures.is_empty()
    }

    /// The case, with the model's defaults and the overrides in it.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// A simulation at its first step, for a program that runs it itself.
    pub fn simulation(&self, team: &Team) -> Result<Simulation> {
        self.setup(team)?.start(&|x| self.initial_velocity(x))
    }

    /// A time step at which the run should be stable.
    pub fn stable_dt(&self, team: &Team) -> Result<f64> {
        self.setup(team)?.stable_dt(&|x| self.initial_velocity(x))
    }

    pub(super) fn initial_velocity(&self, position: Vec3) -> Vec3 {
        self.model.as_ref().map_or(Vec3::ZERO, |model| model.initial_velocity(position))
    }

    pub(super) fn setup(&self, team: &Team) -> Result<Setup> {
        self.setup_with(team, || self.shared_structures(team, |_| {}))
    }

    pub(super) fn setup_with(
        &self,
        team: &Team,
        structures: impl FnOnce() -> Result<Vec<Structure>>,
    ) -> Result<Setup> {
        let mut setup = Setup::new(team, &self.case, structures)?;
        setup.before_step = self.model.clone().map(|model| BeforeStep {
            reads_pressure: model.reads_pressure(),
            call: Arc::new(move |simulation| model.before_step(simulation)),
        });
        Ok(setup)
    }

    /// The model's structures, then the program's, then the case's own. Native files may be read `in_blocks`.
    /// It sends no messages.
    pub(super) fn structures(&self, team: &Team, in_blocks: bool) -> Result<Vec<Structure>> {
        let mut all = match &self.model {
            Some(model) => catching(|| model.structures(&self.case))?
                .map_err(|fault| self.case.document.locate(fault.for_key("model")))?,
            None => Vec::new(),
        };
        all.extend(self.own_structures.iter().cloned());
        self.add_structures(team, in_blocks, &mut all, |_| true)?;
        Ok(all)
    }

    /// Adds those of the case's `[[structure]]` tables that are `wanted`.
    pub(super) fn add_structures(
        &self,
        team: &Team,
        in_blocks: bool,
        all: &mut Vec<Structure>,
        wanted: impl Fn(&Table) -> bool,
    ) -> Result<()> {
        let Self { case, registry, .. } = self;
        for (index, keys) in case.structures.iter().enumerate().filter(|(_, keys)| wanted(keys)) {
            let key = format!("structure[{index}]");
            let add =
                || structures::add(team, in_blocks, &registry.materials, case, (&key, keys.clone()), all);
            case.constants.during(add).map_err(|fault| case.document.locate(fault.for_key(&key)))?;
        }
        Ok(())
    }
}

#[derive(Default)]
struct Applied {
    model: Option<Arc<dyn AnyModel>>,
    supplied: Supplied,
    files: Vec<PathBuf>,
}

fn parse_defaults(text: &str) -> Result<Table> {
    text.parse().map_err(|fault| Error::input(format!("the model's defaults are not TOML: {fault}")))
}

/// Makes the model that the document names, if any, and fills the document in with its defaults.
fn apply_model(registry: &Registry, document: &mut Document, earlier: Option<&Supplied>) -> Result<Applied> {
    let Some(keys) = document.table.get("model") else { return Ok(Applied::default()) };
    let Some(name) = keys.get("name").and_then(toml::Value::as_str) else {
        return Err(Error::input("say which model, with `name`; `chordae new` lists them"));
    };
    let entry = registry.model(name).map_err(|fault| fault.for_key("name"))?;
    let todays_parameters = parse_defaults(entry.parameters)?;
    let default_parameters =
        earlier.map_or(&todays_parameters, |earlier| &earlier.default_parameters).clone();
    document.underlay(Table::from_iter([("model".into(), default_parameters.clone().into())]));
    let parameters = document.table["model"].as_table().cloned().unwrap_or_default();

    let (model, files) = make_model(entry, document, parameters.clone())?;
    let mut case = parse_defaults(&model.defaults()?)?;
    if let Some(earlier) = earlier {
        let changed = std::mem::replace(&mut case, earlier.case.clone());
        if !earlier.parameters.is_empty() && earlier.parameters != parameters {
            let (as_begun, _) = make_model(entry, document, earlier.parameters.clone())?;
            carry_over(&mut case, &parse_defaults(&as_begun.defaults()?)?, &changed, "");
        }
    }
    document.underlay(case.clone());
    Ok(Applied { model: Some(model), supplied: Supplied { default_parameters, parameters, case }, files })
}

/// The model for some `parameters`, and the files that they name. Any that it has gained take their defaults.
fn make_model(
    entry: &ModelEntry,
    document: &Document,
    mut keys: Table,
) -> Result<(Arc<dyn AnyModel>, Vec<PathBuf>)> {
    crate::case::underlay(&mut keys, parse_defaults(entry.parameters)?, "model.");
    keys.remove("name");
    let mut files = Vec::new();
    for key in entry.paths {
        if let Some(toml::Value::String(written)) = keys.get_mut(*key) {
            let path = document.path(&format!("model.{key}"), written);
            *written = path.to_string_lossy().into_owned();
            files.push(path);
        }
    }
    Ok(((entry.make)(keys)?, files))
}
