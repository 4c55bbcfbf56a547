//! Putting a material on a structure, as a `[[structure.material]]` table asks.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::points::Points;
use super::region::{Field, Region};
use super::registry::Materials;
use super::structure::{Layer, Structure};
use super::table::Table;
use crate::input::{from_table, require, suggest};
use crate::{Error, Formula, Result};

#[derive(Deserialize)]
struct Placing {
    r#type: String,
    on: Option<Points>,
    nodes: Option<Points>,
    r#where: Option<Formula>,
}

#[derive(Deserialize)]
struct Properties {
    #[serde(default)]
    point: toml::Table,
    #[serde(default)]
    element: toml::Table,
}

/// A field of numbers in a point or an element, and its place in a row.
pub(crate) type Column = (String, Range<usize>);

/// Reads the `own` keys of a table as `T`, and returns the rest.
pub(crate) fn split<T: DeserializeOwned>(table: toml::Table, own: &[&str]) -> Result<(T, toml::Table)> {
    let (ours, rest) = table.into_iter().partition(|(key, _)| own.contains(&key.as_str()));
    Ok((from_table(ours)?, rest))
}

/// The fields of `T` that hold numbers, those of its inner structs too.
pub(super) fn columns<T: Serialize + Default>() -> Vec<Column> {
    /// Returns whether all of `value` is numbers.
    fn walk(name: &str, value: &toml::Value, end: &mut usize, found: &mut Vec<Column>) -> bool {
        let start = *end;
        let is_numbers = match value {
            toml::Value::Table(fields) => {
                fields.iter().for_each(|(name, field)| _ = walk(name, field, end, found));
                false
            }
            toml::Value::Array(items) => {
                items.iter().filter(|item| !walk("", item, end, &mut Vec::new())).count() == 0
            }
            single => {
                *end += 1;
                single.is_float() || single.is_integer()
            }
        };
        if is_numbers {
            found.push((name.into(), start..*end));
        }
        is_numbers
    }
    let mut found = Vec::new();
    if let Ok(value) = toml::Value::try_from(T::default()) {
        walk("value", &value, &mut 0, &mut found);
    }
    found
}

fn place_of(name: &str, columns: &[Column]) -> Option<Range<usize>> {
    columns.iter().find(|(known, _)| known == name).map(|(_, place)| place.clone())
}

/// Whether a value names an array or holds a formula.
fn has_text(value: &toml::Value) -> bool {
    value.is_str() || value.as_array().is_some_and(|list| list.iter().any(has_text))
}

/// Writes a field into a column of a table that has a row for each tuple of `region`.
fn fill(
    table: &mut Table,
    place: Range<usize>,
    field: &Field,
    structure: &Structure,
    region: &Region,
) -> Result<()> {
    let values = field.rows(structure, region, place.len(), false)?;
    for (row, values) in table.values.chunks_mut(table.width).zip(values.chunks(place.len())) {
        row[place.clone()].copy_from_slice(values);
    }
    Ok(())
}

/// As [`fill`], for each of the `given` keys.
fn fill_given(
    table: &mut Table,
    columns: &[Column],
    given: &toml::Table,
    structure: &Structure,
    region: &Region,
) -> Result<()> {
    for (name, value) in given {
        let unknown = || {
            let hint = suggest(name, columns.iter().map(|(known, _)| known.as_str()));
            Error::input(format!("unknown key `{name}`; {hint}")).for_key(name)
        };
        let place = place_of(name, columns).ok_or_else(unknown)?;
        let field: Field = value
            .clone()
            .try_into()
            .map_err(|fault: toml::de::Error| Error::input(fault.message()).for_key(name))?;
        fill(table, place, &field, structure, region).map_err(|fault| fault.for_key(name))?;
    }
    Ok(())
}

impl Placing {
    /// The region, and the key that gave it.
    fn region(&self, structure: &Structure) -> Result<(Region, &'static str)> {
        let (key, points) = match (&self.on, &self.nodes) {
            (Some(points), None) => ("on", points),
            (None, Some(points)) => ("nodes", points),
            _ => {
                let remedy =
                    "say where it goes, with either `on` (a set's name) or `nodes` (tuples of points)";
                return Err(Error::input(remedy));
            }
        };
        let remedy =
            "a structure that is read in blocks takes no further materials; put them in its first table";
        require(!structure.shared, key, remedy)?;
        let mut region = points.region(structure).map_err(|fault| fault.for_key(key))?;
        if let Some(condition) = &self.r#where {
            region.keep_where(condition, structure).map_err(|fault| fault.for_key("where"))?;
        }
        Ok((region, key))
    }
}

impl Materials {
    /// Adds the material that `table` describes, for a run of `dimension`.
    pub fn dress(&self, structure: &mut Structure, table: toml::Table, dimension: usize) -> Result<()> {
        let (placing, rest) = split::<Placing>(table, &["type", "on", "nodes", "where"])?;
        let name = placing.r#type.as_str();
        if let Some(follow) = self.recipes.get(name) {
            let (region, _) = placing.region(structure)?;
            return follow(rest, structure, &region, dimension);
        }
        // A material may have a key `element` of its own, which is then no table.
        let own = if rest.get("element").is_some_and(toml::Value::is_table) {
            &["point", "element"][..]
        } else {
            &["point"]
        };
        let (Properties { point, element }, settings) = split(rest, own)?;
        let (material, entry) = self.find(name, &settings)?;
        let (region, key) = placing.region(structure)?;
        let mut held = material.no_elements()?;
        let remedy = format_args!(
            "`{name}` joins {} point(s) at a time, and these tuples have {}",
            held.arity(),
            region.arity()
        );
        require(region.arity() == held.arity(), key, remedy)?;

        let columns = (entry.point_columns)();
        let varies =
            |(name, value): &(String, toml::Value)| has_text(value) && place_of(name, &columns).is_some();
        let (varying, uniform): (toml::Table, toml::Table) = point.into_iter().partition(varies);
        let in_point = |fault: Error| fault.for_key("point");
        held.points.values = material.point(uniform).map_err(in_point)?.repeat(structure.count);
        if !varying.is_empty() {
            fill_given(&mut held.points, &columns, &varying, structure, &structure.region(&["points"])?)
                .map_err(in_point)?;
        }
        held.nodes = region.nodes().into();
        material.at_rest(&mut held, &structure.positions)?;

        let columns = (entry.element_columns)();
        let rows = Rows { structure, region: &region, material: name, columns: &columns };
        rows.inherit(&mut held.elements, &settings, &element)?;
        fill_given(&mut held.elements, &columns, &element, structure, &region)
            .map_err(|fault| fault.for_key("element"))?;
        structure.layers.push(Layer { material, count: held.len(), held });
        Ok(())
    }
}

/// The values that a region's tuples came with, and a material that is put on them.
struct Rows<'a> {
    structure: &'a Structure,
    region: &'a Region,
    material: &'a str,
    columns: &'a [Column],
}

impl Rows<'_> {
    /// Gives each element its row's values, except for the fields that the case has `given`. None is lost in silence.
    fn inherit(&self, elements: &mut Table, settings: &toml::Table, given: &toml::Table) -> Result<()> {
        let Self { structure, region, material, columns } = *self;
        let arrays = region.names.iter().filter_map(|set| structure.arrays.get(set)).flatten();
        let names: BTreeSet<&str> =
            arrays.filter(|(_, array)| array.is_inherited).map(|(name, _)| name.as_str()).collect();
        let set = region.names.join("`, `");
        for name in names {
            let is_settled =
                given.contains_key(name) || given.values().any(|value| value.as_str() == Some(name));
            let Some(place) = place_of(name, columns) else {
                let fields: Vec<&str> = columns.iter().map(|(field, _)| field.as_str()).collect();
                if !is_settled {
                    log::warn!(
                        "`{material}` has no use for the `{name}` of each row of `{set}`. To give it one, set \
                         element = {{ FIELD = \"{name}\" }}; its fields are {fields:?}"
                    );
                }
                continue;
            };
            if given.contains_key(name) {
                continue;
            }
            // A key that must be given is 1 when it only holds the place.
            let own = settings
                .get(name)
                .and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)));
            match own {
                Some(own) if own != 1.0 => log::warn!(
                    "`{material}` takes its `{name}` from each row of `{set}`, and not from the key. To use the key's \
                     value, set element = {{ {name} = {own} }}"
                ),
                _ => log::info!("`{material}` takes its `{name}` from each row of `{set}`"),
            }
            fill(elements, place, &name.into(), structure, region)?;
        }
        Ok(())
    }
}
