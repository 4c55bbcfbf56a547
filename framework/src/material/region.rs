//! The part of a structure that a material goes on, and the values that vary over it.

use std::collections::HashSet;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::points::Points;
use super::structure::{Array, Set, Structure};
use crate::input::suggest;
use crate::{Error, Formula, Result, Vec3};

/// Tuples of a structure's points, all of one length: its cells, some of its faces, or single points.
#[derive(Clone, Debug)]
pub struct Region {
    pub(crate) set: Set,
    /// The named sets that it was drawn from.
    pub(crate) names: Vec<String>,
}

impl Region {
    /// How many points each tuple has.
    pub fn arity(&self) -> usize {
        self.set.arity
    }

    /// The tuples' points, one tuple after another.
    pub fn nodes(&self) -> &[u32] {
        &self.set.nodes
    }

    /// Each tuple.
    pub fn tuples(&self) -> std::slice::ChunksExact<'_, u32> {
        self.set.nodes.chunks_exact(self.set.arity)
    }

    /// Keeps the tuples at whose centres `condition` is not 0.
    pub(crate) fn keep_where(&mut self, condition: &Formula, structure: &Structure) -> Result<()> {
        let mut kept = Vec::new();
        for tuple in self.tuples() {
            if value_at(condition, centre(structure, tuple))? != 0.0 {
                kept.extend_from_slice(tuple);
            }
        }
        if kept.is_empty() {
            return Err(Error::input("this holds at the centre of none of the tuples; widen it"));
        }
        self.set.nodes = kept;
        Ok(())
    }
}

fn centre(structure: &Structure, tuple: &[u32]) -> Vec3 {
    tuple.iter().map(|&point| structure.positions[point as usize]).sum::<Vec3>() / tuple.len() as f64
}

fn value_at(formula: &Formula, place: Vec3) -> Result<f64> {
    if formula.varies_in_time() {
        return Err(Error::input("this is worked out once, so it may depend on x, y and z, but not on t"));
    }
    formula.finite_at(place, 0.0)
}

impl Structure {
    /// The tuples of these named sets. One that is in several comes once.
    pub fn region(&self, names: &[impl AsRef<str>]) -> Result<Region> {
        let names: Vec<String> = names.iter().map(|name| name.as_ref().into()).collect();
        let mut sets = names.iter().map(|name| Points::Set(name.clone()).resolve(self));
        let mut set = sets.next().unwrap_or_else(|| Err(Error::input("give at least one set")))?;
        for (next, name) in sets.zip(&names[1..]) {
            let next = next?;
            if next.arity != set.arity {
                return Err(Error::input(format!(
                    "the tuples of `{name}` have {} points, and those of `{}` have {}; give sets of one kind",
                    next.arity, names[0], set.arity
                )));
            }
            let known: HashSet<&[u32]> = set.nodes.chunks(set.arity).collect();
            let new: Vec<u32> = next
                .nodes
                .chunks(set.arity)
                .filter(|tuple| !known.contains(tuple))
                .flatten()
                .copied()
                .collect();
            set.nodes.extend(new);
        }
        Ok(Region { set, names })
    }

    /// The sets whose array `name` could serve a region: its own sets if they have one, or else any of its kind.
    fn sources(&self, region: &Region, name: &str) -> Vec<(&Set, &Array)> {
        let with_array = |set: &String| Some((self.sets.get(set)?, self.arrays.get(set)?.get(name)?));
        let own: Option<Vec<_>> = region.names.iter().map(with_array).collect();
        match own {
            Some(own) if !own.is_empty() => own,
            _ => self
                .arrays
                .keys()
                .filter_map(with_array)
                .filter(|(set, _)| set.arity == region.arity())
                .collect(),
        }
    }

    /// An array's rows for a region's tuples, if there is one of that name; and their width.
    fn rows_for(&self, region: &Region, name: &str, is_direction: bool) -> Option<Result<(usize, Vec<f64>)>> {
        let sources = self.sources(region, name);
        if sources.is_empty() {
            let array = self.arrays.get("points")?.get(name)?;
            return Some(Ok((array.width, means(array, region, is_direction))));
        }
        let lacking = |tuple: &[u32]| {
            Error::input(format!("the array `{name}` has no value for the tuple at {}", centre(self, tuple)))
        };
        Some(look_up(&sources, region).map(|values| (sources[0].1.width, values)).map_err(lacking))
    }
}

/// The mean of a point array over each tuple. Directions that oppose the sum so far are turned round first.
fn means(array: &Array, region: &Region, is_direction: bool) -> Vec<f64> {
    let mut means = vec![0.0; array.width * region.tuples().len()];
    for (mean, tuple) in means.chunks_mut(array.width).zip(region.tuples()) {
        for &point in tuple {
            let row = array.row(point as usize);
            let opposes =
                is_direction && mean.iter().zip(row).map(|(sum, value)| sum * value).sum::<f64>() < 0.0;
            let weight = if opposes { -1.0 } else { 1.0 } / tuple.len() as f64;
            mean.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
        }
    }
    means
}

/// The row of each of a region's tuples, or the first that has none. A repeated tuple takes its rows in turn.
fn look_up<'a>(sources: &[(&Set, &Array)], region: &'a Region) -> Result<Vec<f64>, &'a [u32]> {
    if let [(set, array)] = sources
        && **set == region.set
    {
        return Ok(array.values.clone());
    }
    let width = sources[0].1.width;
    let mut rows: Vec<(&[u32], &[f64])> = Vec::new();
    for (set, array) in sources.iter().filter(|(_, array)| array.width == width) {
        rows.extend(set.nodes.chunks(set.arity).zip(array.values.chunks(width)));
    }
    rows.sort_by_key(|(tuple, _)| *tuple);
    let mut taken = vec![0; rows.len()];
    let mut values = Vec::with_capacity(width * region.tuples().len());
    for tuple in region.tuples() {
        let first = rows.partition_point(|(known, _)| *known < tuple);
        let count = rows[first..].iter().take_while(|(known, _)| *known == tuple).count();
        if count == 0 {
            return Err(tuple);
        }
        values.extend_from_slice(rows[first + taken[first] % count].1);
        taken[first] += 1;
    }
    Ok(values)
}

/// A value for each tuple of a [`Region`]: a number, the name of an array, a formula of `x`, `y` and `z`, or for a
/// vector a list of those.
///
/// A formula is taken at each tuple's centre, as built. A point array is averaged over the tuple.
#[derive(Clone, Debug)]
pub struct Field(Vec<Part>);

#[derive(Clone, Debug)]
struct Part {
    /// As it was written, which may be an array's name.
    text: String,
    formula: Result<Formula>,
}

impl From<f64> for Field {
    fn from(value: f64) -> Self {
        Self(vec![Part { text: String::new(), formula: Ok(value.into()) }])
    }
}

impl From<Vec3> for Field {
    fn from(vector: Vec3) -> Self {
        Self(vector.to_array().into_iter().flat_map(|part| Self::from(part).0).collect())
    }
}

impl From<&str> for Field {
    fn from(text: &str) -> Self {
        Self(vec![Part { text: text.into(), formula: text.parse() }])
    }
}

impl Field {
    pub(crate) fn from_value(value: &toml::Value) -> Option<Self> {
        match value {
            toml::Value::Integer(number) => Some((*number as f64).into()),
            toml::Value::Float(number) => Some((*number).into()),
            toml::Value::String(text) => Some(text.as_str().into()),
            toml::Value::Array(list) => {
                let fields: Option<Vec<Self>> = list.iter().map(Self::from_value).collect();
                Some(Self(fields?.into_iter().flat_map(|field| field.0).collect()))
            }
            _ => None,
        }
    }

    /// One finite number for each tuple.
    pub fn numbers(&self, structure: &Structure, region: &Region) -> Result<Vec<f64>> {
        self.rows(structure, region, 1, false)
    }

    /// A unit vector for each tuple, whose sign means nothing.
    pub fn directions(&self, structure: &Structure, region: &Region) -> Result<Vec<Vec3>> {
        let rows = self.rows(structure, region, 3, true)?;
        let direction = |(row, tuple): (&[f64], &[u32])| {
            let none = || Error::input(format!("this has no direction at {}", centre(structure, tuple)));
            Vec3::from_slice(row).try_normalize().ok_or_else(none)
        };
        rows.chunks(3).zip(region.tuples()).map(direction).collect()
    }

    /// `width` finite numbers for each tuple. A vector may leave out its z.
    pub(crate) fn rows(
        &self,
        structure: &Structure,
        region: &Region,
        width: usize,
        is_direction: bool,
    ) -> Result<Vec<f64>> {
        let parts = self.0.iter().map(|part| part.rows(structure, region, is_direction));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let given: usize = parts.iter().map(|(width, _)| width).sum();
        if given != width && (given, width) != (2, 3) {
            return Err(Error::input(format!(
                "this takes {width} number(s) at each place, and is given {given}"
            )));
        }
        let mut rows = Vec::with_capacity(width * region.tuples().len());
        for (index, tuple) in region.tuples().enumerate() {
            rows.extend(parts.iter().flat_map(|(width, values)| &values[index * width..][..*width]));
            rows.resize((index + 1) * width, 0.0);
            if !rows[index * width..].iter().all(|value| value.is_finite()) {
                return Err(Error::input(format!("this is not finite at {}", centre(structure, tuple))));
            }
        }
        Ok(rows)
    }
}

impl Part {
    fn rows(&self, structure: &Structure, region: &Region, is_direction: bool) -> Result<(usize, Vec<f64>)> {
        if !self.text.is_empty()
            && let Some(rows) = structure.rows_for(region, &self.text, is_direction)
        {
            return rows;
        }
        let formula = self.formula.as_ref().map_err(|fault| {
            let mut names: Vec<&str> =
                structure.arrays.values().flat_map(|set| set.keys()).map(String::as_str).collect();
            names.sort_unstable();
            names.dedup();
            let hint = suggest(&self.text, names);
            Error::input(format!(
                "`{}` is not an array on these tuples ({hint}), nor a formula: {fault}",
                self.text
            ))
        })?;
        let values = region.tuples().map(|tuple| value_at(formula, centre(structure, tuple)));
        Ok((1, values.collect::<Result<_>>()?))
    }
}

impl<'de> Deserialize<'de> for Field {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let remedy = "give a number, the name of an array, a formula, or a list of those";
        Self::from_value(&toml::Value::deserialize(from)?).ok_or_else(|| D::Error::custom(remedy))
    }
}
