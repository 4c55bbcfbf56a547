//! Making elements vary in time, as a `[[structure.vary]]` table asks.

use std::collections::HashMap;
use std::sync::Arc;

use serde::Deserialize;

use super::dressing::split;
use super::points::Points;
use super::schedule::{Apply, Schedule, VaryingField};
use super::structure::{Layer, Structure};
use super::varied::Varied;
use crate::input::{require, suggest};
use crate::{Error, Formula, Result, Vec3};

/// The table's other keys are the elements' fields.
#[derive(Deserialize)]
struct Keys {
    r#type: String,
    on: Option<Points>,
    rows: Option<[usize; 2]>,
    r#where: Option<Formula>,
    period: Option<f64>,
    #[serde(default)]
    apply: Apply,
}

/// An element of the material that is to vary.
struct Candidate<'a> {
    nodes: &'a [u32],
    centre: Vec3,
    /// Its row in the set, unless it is left out.
    row: Option<usize>,
}

/// Every element of the material, in input order, each as its own row.
fn candidates<'a>(structure: &'a Structure, material: &str) -> Vec<Candidate<'a>> {
    let mut all = Vec::new();
    for Layer { held, .. } in structure.layers.iter().filter(|layer| layer.material.name() == material) {
        for nodes in held.nodes.chunks(held.arity()) {
            let corners = nodes
                .iter()
                .zip(&held.offsets)
                .map(|(&point, offset)| structure.positions[point as usize] + *offset);
            all.push(Candidate {
                nodes,
                centre: corners.sum::<Vec3>() / nodes.len() as f64,
                row: Some(all.len()),
            });
        }
    }
    all
}

impl Keys {
    /// Gives each candidate its row in the set `on`, if that is among `rows`. A repeated tuple takes its rows in turn.
    fn match_rows(&self, on: &Points, structure: &Structure, candidates: &mut [Candidate]) -> Result<()> {
        let set = on.resolve(structure).map_err(|fault| fault.for_key("on"))?;
        let tuples: Vec<&[u32]> = set.nodes.chunks(set.arity).collect();
        let [first, last] = self.rows.unwrap_or([0, tuples.len() - 1]);
        let remedy = format_args!("give the first row and the last, from 0 to {}", tuples.len() - 1);
        require(first <= last && last < tuples.len(), "rows", remedy)?;
        let mut rows_of = HashMap::<&[u32], Vec<usize>>::new();
        for (row, tuple) in tuples.iter().enumerate() {
            rows_of.entry(tuple).or_default().push(row);
        }
        let mut is_matched = vec![false; tuples.len()];
        for candidate in candidates {
            candidate.row = None;
            let Some(rows) = rows_of.get_mut(candidate.nodes) else { continue };
            let row = rows[0];
            rows.rotate_left(1);
            is_matched[row] = true;
            if (first..=last).contains(&row) {
                candidate.row = Some(row);
            }
        }
        let Some(row) = (first..=last).find(|&row| !is_matched[row]) else { return Ok(()) };
        let why = format!(
            "no `{}` joins the points {:?} of row {row}; narrow `rows`, or change `type`",
            self.r#type, tuples[row]
        );
        Err(Error::input(why).for_key("on"))
    }

    /// The row and the centre of each element of the material that is chosen.
    fn choose(&self, structure: &Structure) -> Result<Vec<Option<(usize, Vec3)>>> {
        let mut candidates = candidates(structure, &self.r#type);
        if candidates.is_empty() {
            let mut names: Vec<&str> = structure.layers.iter().map(|layer| layer.material.name()).collect();
            names.dedup();
            let why = format!(
                "`{}` has no elements of `{}`; {}",
                structure.name,
                self.r#type,
                suggest(&self.r#type, names)
            );
            return Err(Error::input(why).for_key("type"));
        }
        match &self.on {
            Some(on) => self.match_rows(on, structure, &mut candidates)?,
            None => require(self.rows.is_none(), "rows", "say with `on` which set these are rows of")?,
        }
        if let Some(condition) = &self.r#where {
            require(
                !condition.varies_in_time(),
                "where",
                "this is worked out once, so it may not depend on t",
            )?;
            for candidate in candidates.iter_mut().filter(|candidate| candidate.row.is_some()) {
                if condition.finite_at(candidate.centre, 0.0).map_err(|fault| fault.for_key("where"))? == 0.0
                {
                    candidate.row = None;
                }
            }
            let is_any = candidates.iter().any(|candidate| candidate.row.is_some());
            require(is_any, "where", "this holds at the centre of none of the elements; widen it")?;
        }
        Ok(candidates.into_iter().map(|candidate| Some((candidate.row?, candidate.centre))).collect())
    }

    /// What the `fields` say, for `count` elements of a layer's material.
    fn schedule(&self, fields: &toml::Table, layer: &Layer, count: usize) -> Result<Schedule> {
        let columns = layer.material.element_fields();
        let names = || columns.iter().map(|(name, _)| name.as_str());
        if fields.is_empty() {
            let names: Vec<&str> = names().collect();
            return Err(Error::input(format!(
                "give a field to vary; those of `{}` are: {}",
                self.r#type,
                names.join(", ")
            )));
        }
        let read = |(name, given): (&String, &toml::Value)| {
            let unknown =
                || Error::input(format!("unknown key `{name}`; {}", suggest(name, names().chain(OWN_KEYS))));
            let place = columns
                .iter()
                .find(|(known, _)| known == name)
                .map(|(_, place)| place.clone())
                .ok_or_else(unknown);
            place
                .and_then(|place| VaryingField::read(name, given.clone(), place, count))
                .map_err(|fault| fault.for_key(name))
        };
        let schedule = Schedule {
            period: self.period,
            apply: self.apply,
            fields: fields.iter().map(read).collect::<Result<_>>()?,
        };
        schedule.check_period()?;
        Ok(schedule)
    }
}

const OWN_KEYS: [&str; 6] = ["type", "on", "rows", "where", "period", "apply"];

impl Structure {
    /// Gives the elements that `table` chooses the schedule that it describes.
    pub(crate) fn vary(&mut self, table: toml::Table) -> Result<()> {
        let (keys, fields) = split::<Keys>(table, &OWN_KEYS)?;
        let remedy = "a structure that is read in blocks cannot be varied here; do so in its first table";
        require(!self.shared, "type", remedy)?;
        let chosen = keys.choose(self)?;
        let mut rows: Vec<usize> = chosen.iter().flatten().map(|(row, _)| *row).collect();
        rows.sort_unstable();
        rows.dedup();
        let with_turn =
            |(row, centre): (usize, Vec3)| (rows.partition_point(|&other| other < row), row, centre);
        let mut chosen = chosen.into_iter().map(|choice| choice.map(with_turn));
        for layer in self.layers.iter_mut().filter(|layer| layer.material.name() == keys.r#type) {
            let chosen: Vec<_> = chosen.by_ref().take(layer.count).collect();
            if chosen.iter().any(Option::is_some) {
                let schedule = Arc::new(keys.schedule(&fields, layer, rows.len())?);
                let varied = Varied { material: layer.material.clone(), schedule };
                layer.held.elements = varied.enrol(&layer.held.elements, &chosen);
                layer.material = Arc::new(varied);
            }
        }
        Ok(())
    }
}
