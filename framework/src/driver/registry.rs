//! What a case may name: materials, file formats, kernels and models.

use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use crate::input::{from_table, suggest};
use crate::material::Materials;
use crate::{Case, Error, Format, Grid, Kernel, Result, Simulation, Structure, Vec3};

/// A family of cases that builds its own structures. Its fields are the keys of a case's `[model]` table.
pub trait Model: DeserializeOwned + Send + Sync + 'static {
    /// The name by which `chordae run` and `model.name` know it.
    const NAME: &'static str;

    /// What it is, in a line.
    const ABOUT: &'static str;

    /// Its keys with their default values, as commented TOML.
    const PARAMETERS: &'static str;

    /// Those of its keys that name files. It is given them as paths that lead there from the working folder.
    const PATHS: &'static [&'static str] = &[];

    /// The files that [`Model::finish`] writes. A run removes them as it starts, so that none is left stale.
    const RESULTS: &'static [&'static str] = &[];

    /// Whether [`Model::before_step`] reads pressures, loads or forces on walls, which every step must then find.
    /// Saying no saves that; they then read as NaN after most steps.
    const READS_PRESSURE: bool = true;

    /// The rest of its case, as TOML, which a [`CaseBuilder`](crate::CaseBuilder) writes. A user's own keys override these.
    fn defaults(&self) -> Result<String>;

    /// Its structures, for the case as it finally stands. Every rank must build the same. By default, none.
    fn structures(&self, _case: &Case) -> Result<Vec<Structure>> {
        Ok(Vec::new())
    }

    /// What `chordae check` says of it: lines that each have a short label and a text. By default, none.
    fn describe(&self, _case: &Case) -> Result<Vec<(String, String)>> {
        Ok(Vec::new())
    }

    /// The fluid's velocity at the start, on top of `fluid.initial_velocity`.
    fn initial_velocity(&self, _position: Vec3) -> Vec3 {
        Vec3::ZERO
    }

    /// Called on every rank before each step. It may read the simulation, change its sources and elements, and keep
    /// [state](Simulation::with_state). An error ends the run.
    ///
    /// When an adaptive step goes back, all those go back with it, and the calls from there on are made again.
    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        // A model with nothing to do is not called again, and so costs nothing.
        simulation.before_step = None;
        Ok(())
    }

    /// Writes results of its own into `folder` when a run has finished. Every rank calls it.
    fn finish(&self, _simulation: &mut Simulation, _folder: &Path) -> Result<()> {
        Ok(())
    }
}

/// A [`Model`] with its type hidden.
pub(super) trait AnyModel: Send + Sync {
    fn results(&self) -> &'static [&'static str];
    fn defaults(&self) -> Result<String>;
    fn structures(&self, case: &Case) -> Result<Vec<Structure>>;
    fn describe(&self, case: &Case) -> Result<Vec<(String, String)>>;
    fn initial_velocity(&self, position: Vec3) -> Vec3;
    fn reads_pressure(&self) -> bool;
    fn before_step(&self, simulation: &mut Simulation) -> Result<()>;
    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()>;
}

impl<M: Model> AnyModel for M {
    fn results(&self) -> &'static [&'static str] {
        M::RESULTS
    }

    fn defaults(&self) -> Result<String> {
        Model::defaults(self)
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        Model::structures(self, case)
    }

    fn describe(&self, case: &Case) -> Result<Vec<(String, String)>> {
        Model::describe(self, case)
    }

    fn initial_velocity(&self, position: Vec3) -> Vec3 {
        Model::initial_velocity(self, position)
    }

    fn reads_pressure(&self) -> bool {
        M::READS_PRESSURE
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        Model::before_step(self, simulation)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        Model::finish(self, simulation, folder)
    }
}

#[derive(Clone)]
pub(super) struct ModelEntry {
    pub name: &'static str,
    pub about: &'static str,
    pub parameters: &'static str,
    pub paths: &'static [&'static str],
    pub results: &'static [&'static str],
    pub make: fn(toml::Table) -> Result<Arc<dyn AnyModel>>,
}

/// Materials, file formats, kernels and models by name. A later entry takes the place of an earlier namesake.
#[derive(Clone, Default)]
pub struct Registry {
    pub(super) materials: Materials,
    pub(super) kernels: Vec<(&'static str, Kernel)>,
    models: Vec<ModelEntry>,
}

impl Registry {
    /// Lets case files and native structure files name the material `G`.
    pub fn add_material<G: Grid<N>, const N: usize>(&mut self) -> &mut Self {
        self.materials.add::<G, N>();
        self
    }

    /// Lets a `[[structure]]` have `format = name`.
    pub fn add_format<F: Format>(&mut self, name: &'static str) -> &mut Self {
        self.materials.add_format::<F>(name);
        self
    }

    /// Lets a case have `fluid.kernel = name`.
    pub fn add_kernel(&mut self, name: &'static str, kernel: Kernel) -> &mut Self {
        self.kernels.insert(0, (name, kernel));
        self
    }

    /// Lets the model `M` be run by its name.
    pub fn add_model<M: Model>(&mut self) -> &mut Self {
        self.models.retain(|model| model.name != M::NAME);
        let make = |keys| Ok(Arc::new(from_table::<M>(keys)?) as Arc<dyn AnyModel>);
        self.models.push(ModelEntry {
            name: M::NAME,
            about: M::ABOUT,
            parameters: M::PARAMETERS,
            paths: M::PATHS,
            results: M::RESULTS,
            make,
        });
        self
    }

    /// Each model's name, and what it is.
    pub fn models(&self) -> impl Iterator<Item = (&str, &str)> {
        self.models.iter().map(|model| (model.name, model.about))
    }

    pub(super) fn model(&self, name: &str) -> Result<&ModelEntry> {
        let hint = || suggest(name, self.models().map(|(name, _)| name));
        self.models
            .iter()
            .find(|model| model.name == name)
            .ok_or_else(|| Error::input(format!("unknown model `{name}`; {}", hint())))
    }

    /// A commented case file for a model.
    pub fn case_file(&self, name: &str) -> Result<String> {
        let ModelEntry { name, about, parameters, make, .. } = self.model(name)?;
        let defaults = make(parameters.parse().map_err(Error::input)?)?.defaults()?;
        let commented: String = defaults
            .trim()
            .lines()
            .map(|line| format!("# {}", line.trim_start()).trim_end().to_owned() + "\n")
            .collect();
        let note = "# The model supplies the rest, to suit its parameters. To change a key, uncomment it and its table's heading.";
        Ok(format!("# {about}\n\n[model]\nname = {name:?}\n{}\n\n{note}\n\n{commented}", parameters.trim()))
    }
}
