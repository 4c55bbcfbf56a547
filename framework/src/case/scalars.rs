//! The keys of `[[scalar]]`.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::faces::formulas;
use crate::input::{require, require_not_negative};
use crate::material::{Points, check_name};
use crate::{Domain, Formula, Result};

/// What a snapshot may have beside the scalars.
const TAKEN_NAMES: [&str; 3] = ["velocity", "pressure", "vorticity"];

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScalarKeys {
    pub name: String,
    #[serde(default)]
    pub diffusivity: f64,
    pub initial: Option<Formula>,
    pub initial_file: Option<String>,
    /// The lines of that file before its grid.
    pub skip_lines: Option<usize>,
    /// The size of its grid, unless that is the run's.
    pub file_cells: Option<Vec<usize>>,
    #[serde(default)]
    pub source: Formula,
    #[serde(default)]
    pub decay: f64,
    pub buoyancy: Option<Vec<Formula>>,
    pub reference: Option<f64>,
    /// By the name of a face, a port or a source.
    #[serde(default)]
    pub values: BTreeMap<String, Formula>,
    #[serde(default)]
    pub release: Vec<ReleaseKeys>,
}

/// Points that each add weight × (flux + transfer × (value − c)) in a unit of time.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReleaseKeys {
    pub structure: String,
    pub points: Option<Points>,
    pub weights: Option<Weights>,
    pub flux: Option<Formula>,
    pub transfer: Option<Formula>,
    pub value: Option<Formula>,
}

/// The length or area that a point stands for.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "give a number, or a list with one for each point")]
pub(crate) enum Weights {
    All(f64),
    Each(Vec<f64>),
}

fn require_finite(value: Option<f64>, key: &str) -> Result<()> {
    require(value.is_none_or(f64::is_finite), key, "must be finite")
}

pub(super) fn check(domain: &Domain, all: &[ScalarKeys]) -> Result<()> {
    for (index, keys) in all.iter().enumerate() {
        keys.check(domain, &all[..index]).map_err(|fault| fault.for_key(format_args!("scalar[{index}]")))?;
    }
    Ok(())
}

impl ScalarKeys {
    fn check(&self, domain: &Domain, before: &[Self]) -> Result<()> {
        let name = &self.name;
        check_name(name)?;
        let is_new = before.iter().all(|other| other.name != *name);
        require(is_new, "name", format_args!("two scalars are called `{name}`; rename one"))?;
        let remedy = format_args!("snapshots have a `{name}` of their own; choose another name");
        require(!TAKEN_NAMES.contains(&name.as_str()), "name", remedy)?;
        require_not_negative(self.diffusivity, "diffusivity")?;
        require_finite(Some(self.decay), "decay")?;
        require_finite(self.source.constant(), "source")?;
        self.check_start(domain)?;
        formulas(domain, &self.buoyancy, "buoyancy")?;
        require_finite(self.reference, "reference")?;
        let remedy =
            "this is the value at which `buoyancy` gives no force; add that key, or leave this one out";
        require(self.reference.is_none() || self.buoyancy.is_some(), "reference", remedy)?;
        for (place, value) in &self.values {
            require_finite(value.constant(), &format!("values.{place}"))?;
        }
        for (index, release) in self.release.iter().enumerate() {
            release.check().map_err(|fault| fault.for_key(format_args!("release[{index}]")))?;
        }
        Ok(())
    }

    fn check_start(&self, domain: &Domain) -> Result<()> {
        let has_file = self.initial_file.is_some();
        require(!has_file || self.initial.is_none(), "initial", "give it or `initial_file`, not both")?;
        require_finite(self.initial.as_ref().and_then(Formula::constant), "initial")?;
        let is_table = self.initial.as_ref().is_some_and(|initial| initial.rows().is_some());
        require(
            !is_table,
            "initial",
            "give a number or a formula; for a grid of numbers, use `initial_file`",
        )?;
        for (key, is_given) in
            [("skip_lines", self.skip_lines.is_some()), ("file_cells", self.file_cells.is_some())]
        {
            require(
                has_file || !is_given,
                key,
                "this says how to read `initial_file`; add that, or leave this out",
            )?;
        }
        let is_grid = |cells: &Vec<usize>| cells.len() == domain.dimension && !cells.contains(&0);
        let remedy = format_args!("give {} counts from 1 up, one for each axis", domain.dimension);
        require(self.file_cells.as_ref().is_none_or(is_grid), "file_cells", remedy)
    }

    /// Whether any formula that a step works out on the grid depends on time.
    pub fn varies_in_time(&self) -> bool {
        let all = self.values.values().chain(self.buoyancy.iter().flatten()).chain([&self.source]);
        all.into_iter().any(Formula::varies_in_time)
    }

    /// Whether it may grow in proportion to itself.
    pub fn may_grow(&self) -> bool {
        let mut transfers = self.release.iter().filter_map(|release| release.transfer.as_ref());
        self.decay < 0.0
            || transfers.any(|transfer| transfer.constant().is_none_or(|transfer| transfer < 0.0))
    }
}

impl ReleaseKeys {
    fn check(&self) -> Result<()> {
        require(self.flux.is_some() || self.transfer.is_some(), "flux", "give `flux`, `transfer` or both")?;
        let remedy =
            "this is the value that `transfer` draws the scalar to; add that key, or leave this one out";
        require(self.value.is_none() || self.transfer.is_some(), "value", remedy)?;
        for (key, formula) in [("flux", &self.flux), ("transfer", &self.transfer), ("value", &self.value)] {
            formula.iter().try_for_each(|formula| formula.require_of_time(key))?;
        }
        match &self.weights {
            None => Ok(()),
            Some(Weights::All(weight)) => require_not_negative(*weight, "weights"),
            Some(Weights::Each(all)) => {
                all.iter().try_for_each(|&weight| require_not_negative(weight, "weights"))
            }
        }
    }
}
