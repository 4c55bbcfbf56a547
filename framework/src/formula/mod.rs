//! Numbers that may vary in space and time.

mod constants;
mod parse;
mod program;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub(crate) use constants::Constants;
use program::Program;
use serde::de::{Error as _, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::input::require;
use crate::{Error, Result, Vec3};

/// The names that every formula may use, in the order in which a program takes their values.
const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
const TIME: usize = 3;
/// With those that one key adds.
const MOST_VARIABLES: usize = 16;

/// A number that may vary: a constant, a formula of `x`, `y`, `z` and `t`, or rows of `[time, value]`.
///
/// As a material's or a model's key it takes any of the three, and the names in the case's `[constants]`.
///
/// ```
/// use chordae::{Formula, Vec3};
///
/// let parabola: Formula = "4 * y * (1 - y) * min(t, 1)".parse()?;
/// assert_eq!(parabola.at(Vec3::splat(0.5), 0.25), 0.25);
/// # Ok::<(), chordae::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Number(f64),
    Program(Arc<Program>),
    /// Joined by straight lines, and held before the first and after the last.
    Rows(Arc<[[f64; 2]]>),
}

impl Formula {
    /// Rows of `[time, value]`, joined by straight lines. The first and last values hold beyond them.
    pub fn from_rows(rows: &[[f64; 2]]) -> Result<Self> {
        let is_finite = rows.as_flattened().iter().all(|value| value.is_finite());
        if rows.is_empty() || !is_finite {
            return Err(Error::input("give finite rows of [time, value], with time rising"));
        }
        if let Some(pair) = rows.windows(2).find(|pair| pair[0][0] >= pair[1][0]) {
            let [first, next] = [pair[0][0], pair[1][0]];
            return Err(Error::input(format!(
                "give rows of [time, value] with time rising; {next} follows {first}"
            )));
        }
        Ok(Self(Kind::Rows(rows.into())))
    }

    /// Its value at a place and a time, which may be NaN.
    #[inline]
    pub fn at(&self, position: Vec3, time: f64) -> f64 {
        match &self.0 {
            Kind::Number(value) => *value,
            Kind::Program(program) => program.run(&[position.x, position.y, position.z, time]),
            Kind::Rows(rows) => {
                let [[t0, v0], [t1, v1]] = rows_around(rows, time);
                if t1 > t0 { v0 + (v1 - v0) * (time - t0) / (t1 - t0) } else { v0 }
            }
        }
    }

    /// Its exact rate of change in time. A jump counts for nothing.
    pub fn rate_at(&self, position: Vec3, time: f64) -> f64 {
        match &self.0 {
            Kind::Number(_) => 0.0,
            Kind::Program(program) => program.derivative(TIME, &[position.x, position.y, position.z, time]),
            Kind::Rows(rows) => {
                let [[t0, v0], [t1, v1]] = rows_around(rows, time);
                if t1 > t0 { (v1 - v0) / (t1 - t0) } else { 0.0 }
            }
        }
    }

    /// Its value; or if that is not finite, an error that says where and when.
    pub fn finite_at(&self, position: Vec3, time: f64) -> Result<f64> {
        self.finite_with(position, time, &[])
    }

    /// Reads a formula that may use up to 12 further `names`. It suits serde's `deserialize_with`.
    pub fn deserialize_with<'de, D: Deserializer<'de>>(
        from: D,
        names: &[&'static str],
    ) -> Result<Self, D::Error> {
        from.deserialize_any(AnyForm(names))
    }

    /// Parses a formula that may use up to 12 further `names`.
    pub fn parse_with(text: &str, names: &[&'static str]) -> Result<Self> {
        let variables = [&VARIABLES, names].concat();
        assert!(variables.len() <= MOST_VARIABLES, "a formula has at most 12 further names");
        let program = Constants::current(|constants| parse::parse(text, &variables, constants))?;
        match program.constant() {
            Some(value) if value.is_finite() => Ok(value.into()),
            Some(value) => Err(Error::input(format!("the formula `{text}` gives {value}; make it finite"))),
            None => Ok(Self(Kind::Program(Arc::new(program)))),
        }
    }

    /// As [`Formula::at`], given the values of its further names, in their order.
    #[inline]
    pub fn at_with(&self, position: Vec3, time: f64, further: &[f64]) -> f64 {
        match &self.0 {
            Kind::Program(program) => program.run(&all_values(position, time, further)),
            _ => self.at(position, time),
        }
    }

    /// As [`Formula::finite_at`], given the values of its further names.
    pub fn finite_with(&self, position: Vec3, time: f64, further: &[f64]) -> Result<f64> {
        let value = self.at_with(position, time, further);
        if value.is_finite() {
            return Ok(value);
        }
        let Kind::Program(program) = &self.0 else { return Err(Error::input("must be finite")) };
        let named = program.variables.iter().zip(all_values(position, time, further));
        let used = named.filter(|(name, _)| self.uses(name));
        let place: Vec<_> = used.map(|(name, value)| format!("{name} = {value}")).collect();
        Err(Error::input(format!(
            "the formula `{}` gives {value} at {}; make it finite there, with `if` if need be",
            program.text,
            place.join(", ")
        )))
    }

    /// Whether its text has the variable `name`.
    pub fn uses(&self, name: &str) -> bool {
        let Kind::Program(program) = &self.0 else { return false };
        program
            .variables
            .iter()
            .position(|known| *known == name)
            .is_some_and(|variable| program.uses(variable))
    }

    /// Its value, if that is the same everywhere and always.
    pub fn constant(&self) -> Option<f64> {
        match self.0 {
            Kind::Number(value) => Some(value),
            _ => None,
        }
    }

    /// Whether it depends on `t`.
    pub fn varies_in_time(&self) -> bool {
        match &self.0 {
            Kind::Number(_) => false,
            Kind::Program(program) => program.uses(TIME),
            Kind::Rows(_) => true,
        }
    }

    /// Whether it depends on `x`, `y` or `z`.
    pub fn varies_in_space(&self) -> bool {
        matches!(&self.0, Kind::Program(program) if (0..TIME).any(|axis| program.uses(axis)))
    }

    /// Its rows, if it is a table.
    pub fn rows(&self) -> Option<&[[f64; 2]]> {
        match &self.0 {
            Kind::Rows(rows) => Some(rows),
            _ => None,
        }
    }

    /// Refuses, as the value of `key`, one that is not finite at the start or that depends on position.
    pub(crate) fn require_of_time(&self, key: &str) -> Result<()> {
        require(!self.varies_in_space(), key, "this may depend on t, but not on x, y or z")?;
        require(self.constant().is_none_or(f64::is_finite), key, "must be finite")
    }
}

/// The rows before and after `time`. Beyond the table, they are the same row.
#[inline]
fn rows_around(rows: &[[f64; 2]], time: f64) -> [[f64; 2]; 2] {
    let next = rows.partition_point(|row| row[0] <= time);
    [rows[next.saturating_sub(1)], rows[next.min(rows.len() - 1)]]
}

#[inline]
fn all_values(position: Vec3, time: f64, further: &[f64]) -> [f64; MOST_VARIABLES] {
    let mut values = [f64::NAN; MOST_VARIABLES];
    values[..=TIME].copy_from_slice(&[position.x, position.y, position.z, time]);
    values[TIME + 1..][..further.len()].copy_from_slice(further);
    values
}

impl Default for Formula {
    fn default() -> Self {
        0.0.into()
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self(Kind::Number(value))
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_with(text, &[])
    }
}

/// A formula is written with its constants' values in it, so that it can be read without its case.
impl Serialize for Formula {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Kind::Number(value) => value.serialize(to),
            Kind::Program(program) => program.text.serialize(to),
            Kind::Rows(rows) => rows.serialize(to),
        }
    }
}

impl<'de> Deserialize<'de> for Formula {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::deserialize_with(from, &[])
    }
}

/// It holds the further names.
struct AnyForm<'a>(&'a [&'static str]);

impl<'de> Visitor<'de> for AnyForm<'_> {
    type Value = Formula;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a number, a formula in quotes, rows of [time, value], or { csv = \"FILE\" }")
    }

    fn visit_f64<E>(self, value: f64) -> Result<Formula, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Formula, E> {
        Ok((value as f64).into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Formula, E> {
        Ok((value as f64).into())
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Formula, E> {
        Formula::parse_with(text, self.0).map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut from: A) -> Result<Formula, A::Error> {
        let mut rows = Vec::new();
        while let Some(row) = from.next_element::<Vec<f64>>()? {
            let row = row.try_into().map_err(|_| A::Error::custom("give rows of [time, value]"))?;
            rows.push(row);
        }
        Formula::from_rows(&rows).map_err(A::Error::custom)
    }
}
