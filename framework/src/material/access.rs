//! Reading and changing a running structure by the names and indices that it was built with.

use std::ops::Range;

use super::tissue::{Body, Tissue};
use crate::input::suggest;
use crate::{Error, Result, Team, Vec3};

/// One field of one material's elements in a body.
struct Column {
    /// The layers that are of the material.
    layers: Vec<usize>,
    /// The field's place in an element's row.
    place: Range<usize>,
}

impl Body {
    fn column(&self, material: &str, field: &str) -> Result<Column> {
        let structure = &self.packed.structure;
        let all = &structure.layers;
        let layers: Vec<usize> =
            (0..all.len()).filter(|&layer| all[layer].material.name() == material).collect();
        let Some(&first) = layers.first() else {
            let mut names: Vec<&str> = all.iter().map(|layer| layer.material.name()).collect();
            names.dedup();
            let hint = suggest(material, names);
            return Err(Error::input(format!(
                "`{}` has no elements of `{material}`; {hint}",
                structure.name
            )));
        };
        let mut columns = all[first].held.elements.columns.clone();
        columns.retain(|(name, _)| !super::varied::is_bookkeeping(name));
        let Some((_, place)) = columns.iter().find(|(name, _)| *name == field) else {
            let hint = suggest(field, columns.iter().map(|(name, _)| *name));
            return Err(Error::input(format!(
                "the elements of `{material}` have no field `{field}`; {hint}"
            )));
        };
        Ok(Column { layers, place: place.clone() })
    }
}

impl Tissue {
    /// `values` has a row for each element of the material, in input order, or one row for all.
    pub fn set_field(&mut self, structure: &str, material: &str, field: &str, values: &[f64]) -> Result<()> {
        let body = self.find(structure)?;
        let body = &mut self.bodies[body];
        let Column { layers, place } = body.column(material, field)?;
        let counts: Vec<usize> =
            layers.iter().map(|&layer| body.packed.structure.layers[layer].count).collect();
        let count: usize = counts.iter().sum();
        let width = place.len();
        let refuse =
            |why: String| Err(Error::input(format!("`{field}` of `{material}` in `{structure}`: {why}")));
        if values.len() != width && values.len() != width * count {
            let given = values.len();
            return refuse(format!(
                "give {width} number(s) for all {count} elements or for each, not {given} in all"
            ));
        }
        if let Some(at) = values.iter().position(|value| value.is_nan()) {
            return refuse(format!("the value for element {} is NaN", at / width));
        }
        let stride = if values.len() == width { 0 } else { width };
        let mut first = 0;
        for (layer, count) in layers.into_iter().zip(counts) {
            let own = &mut body.layers[layer];
            let row = |element: usize| &values[(first + own.indices[element] as usize) * stride..][..width];
            own.law.set_field(place.clone(), &row).or_else(|fault| refuse(fault.to_string()))?;
            first += count;
        }
        Ok(())
    }

    /// The rows that [`Tissue::set_field`] takes, on every rank.
    pub fn field(&self, team: &Team, structure: &str, material: &str, field: &str) -> Result<Vec<f64>> {
        let body = &self.bodies[self.find(structure)?];
        let Column { layers, place } = body.column(material, field)?;
        let mut all = Vec::new();
        for layer in layers {
            let table = self.collect_elements(team, body, layer)?;
            let mut block =
                table.values.chunks(table.width).flat_map(|row| &row[place.clone()]).copied().collect();
            team.join_blocks(&mut block);
            all.append(&mut block);
        }
        Ok(all)
    }

    /// Some points' entries in an array that has one for each point held. Every rank asks for the same points.
    pub fn gather(
        &self,
        team: &Team,
        structure: &str,
        points: &[usize],
        values: &[Vec3],
    ) -> Result<Vec<Vec3>> {
        let body = &self.bodies[self.find(structure)?];
        let owned = body.owned_by_id.get_or_init(|| {
            let places = body.span.clone().filter(|&place| self.owned[place]);
            let mut owned: Vec<[u32; 2]> = places.map(|place| [self.ids[place], place as u32]).collect();
            owned.sort_unstable();
            owned
        });
        let mut entries = vec![Vec3::ZERO; points.len()];
        let mut next = 0;
        for (entry, &point) in entries.iter_mut().zip(points) {
            let id = body.packed.structure.checked(point)?;
            // Points are mostly asked for in runs.
            let is_next = owned.get(next).is_some_and(|[next, _]| *next == id);
            let found = if is_next { Ok(next) } else { owned.binary_search_by_key(&id, |[id, _]| *id) };
            if let Ok(at) = found {
                *entry = values[owned[at][1] as usize];
                next = at + 1;
            }
        }
        team.sum(bytemuck::cast_slice_mut(&mut entries));
        Ok(entries)
    }
}
