//! Changing a simulation as it runs, and the call that a model gets before each step.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Simulation;
use crate::{Error, Result};

type Call = dyn Fn(&mut Simulation) -> Result<()> + Send + Sync;

/// What is called before each step.
#[derive(Clone)]
pub(crate) struct BeforeStep {
    pub call: Arc<Call>,
    /// Whether every step must leave its pressure, and its forces on walls and loads, to be read.
    pub reads_pressure: bool,
}

impl Simulation {
    pub(super) fn call_model(&mut self) -> Result<()> {
        if self.is_in_model {
            return Err(Error::input("the call before a step cannot take steps of its own"));
        }
        let calls = [self.before_step.clone(), self.hooked.hooks.before_step.clone()];
        for BeforeStep { call, .. } in calls.into_iter().flatten() {
            self.is_in_model = true;
            let result = call(self);
            self.is_in_model = false;
            self.team.agree(result)?;
        }
        Ok(())
    }

    /// The model's, and then the program's.
    pub(super) fn calls_before_step(&self) -> impl Iterator<Item = &BeforeStep> {
        self.before_step.iter().chain(&self.hooked.hooks.before_step)
    }

    pub(super) fn model_reads_pressure(&self) -> bool {
        self.calls_before_step().any(|call| call.reads_pressure)
    }

    /// Sets one `field` of every element of a structure that is of this `material`.
    ///
    /// `values` has a row for each element, in the order of [`Structure::elements`](crate::Structure::elements),
    /// or one row for all. Every rank passes them whole. Checkpoints keep the change.
    pub fn set_elements(
        &mut self,
        structure: &str,
        material: &str,
        field: &str,
        values: &[f64],
    ) -> Result<()> {
        self.keep_change();
        let changed = self.tissue.set_field(structure, material, field, values);
        self.team.agree(changed)
    }

    /// The rows of one `field`, as [`Simulation::set_elements`] takes them, whole on every rank.
    pub fn elements(&self, structure: &str, material: &str, field: &str) -> Result<Vec<f64>> {
        self.tissue.field(&self.team, structure, material, field)
    }

    /// How many of a structure's elements are of this `material`.
    pub fn element_count(&self, structure: &str, material: &str) -> Result<usize> {
        let layers = &self.tissue.bodies[self.tissue.find(structure)?].packed.structure.layers;
        Ok(layers.iter().filter(|layer| layer.material.name() == material).map(|layer| layer.count).sum())
    }

    /// Sets a number of the source `name`, by its key in a case: `rate` or `windkessel.resistance`, say.
    ///
    /// It holds until it is set again, and checkpoints keep it. `windkessel.pressure` is the pressure stored now.
    pub fn set_source(&mut self, name: &str, key: &str, value: f64) -> Result<()> {
        self.keep_change();
        self.circulation.set(name, key, value)
    }

    /// Lends `work` the state called `name`, which starts as `T`'s default and which checkpoints keep.
    ///
    /// Every rank must keep the same state, since the first rank's is the one saved.
    pub fn with_state<T, R>(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Self, &mut T) -> Result<R>,
    ) -> Result<R>
    where
        T: Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static,
    {
        self.keep_change();
        let mut state = self.model_state.take::<T>(name)?;
        let result = work(self, &mut state);
        self.model_state.put(name, state);
        result
    }
}
