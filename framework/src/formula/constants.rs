//! A case's `[constants]`: names for numbers, which its formulas may use.

use std::cell::RefCell;

use super::VARIABLES;
use super::parse::{is_in_name, parse};
use crate::input::require;
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Constants(Vec<(String, f64)>);

thread_local! {
    /// Those of the case that this thread is reading. serde has no other way to pass them to a material's keys.
    static CURRENT: RefCell<Constants> = RefCell::default();
}

/// Puts back the constants that were in force before, however the work ends.
struct Restore(Constants);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(std::mem::take(&mut self.0));
    }
}

impl Constants {
    /// Each is a number, or a formula of those above it.
    pub fn new(table: &toml::Table) -> Result<Self> {
        let mut constants = Self::default();
        for (name, given) in table {
            let is_name = name.chars().all(is_in_name) && name.starts_with(|first: char| !first.is_numeric());
            require(is_name, name, "a constant's name has letters, digits and `_`, and no digit first")?;
            let is_taken = name == "pi" || VARIABLES.contains(&name.as_str());
            require(!is_taken, name, "formulas have this name already; choose another")?;
            let value = match given {
                toml::Value::Integer(value) => Ok(*value as f64),
                toml::Value::Float(value) => Ok(*value),
                toml::Value::String(text) => parse(text, &[], &constants).map(|program| program.run(&[])),
                _ => Err(Error::input("give a number, or a formula of the constants above this one")),
            };
            let value = value.map_err(|fault| fault.for_key(name))?;
            require(value.is_finite(), name, format_args!("must be finite, not {value}"))?;
            constants.0.push((name.clone(), value));
        }
        Ok(constants)
    }

    /// Lets the formulas that `work` reads on this thread use these names.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        let _restore = Restore(CURRENT.replace(self.clone()));
        work()
    }

    pub(super) fn current<T>(work: impl FnOnce(&Self) -> T) -> T {
        CURRENT.with_borrow(work)
    }

    pub(super) fn get(&self, name: &str) -> Option<f64> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }
}
