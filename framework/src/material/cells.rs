//! What can be seen of a solid's cells as it runs: their measures, and any that are inside out.

use super::law::Motion;
use super::structure::{Layer, Structure};
use super::tissue::{Body, Tissue};
use crate::pgas::{Rows, Team};
use crate::{Error, Vec3};

impl Structure {
    /// The layers that are drawn as cells, with their indices. Those that reach across the box are not.
    pub(crate) fn cell_layers(&self) -> impl Iterator<Item = (usize, &Layer)> {
        let is_whole = |layer: &Layer| layer.held.offsets.iter().all(|offset| *offset == Vec3::ZERO);
        self.layers
            .iter()
            .enumerate()
            .filter(move |(_, layer)| layer.material.cell_dimension() > 0 && is_whole(layer))
    }
}

impl Body {
    /// This rank's block, in input order, of an array with `width` numbers for each of its own elements of a layer.
    pub(super) fn in_input_order<T: bytemuck::Pod>(
        &self,
        team: &Team,
        layer: usize,
        own: &[T],
        width: usize,
    ) -> Vec<T> {
        let rows = self.layers[layer].indices.iter().copied().zip(own.chunks(width));
        Rows { team, len: self.packed.structure.layers[layer].count, width }.put(rows)
    }
}

impl Tissue {
    /// For each of a layer's measures, this rank's block of it, in input order.
    pub fn collect_measures(&self, team: &Team, body: &Body, layer: usize, time: f64) -> Vec<Vec<f32>> {
        let width = body.packed.structure.layers[layer].material.measures().len();
        let rows = body.layers[layer].law.measure(Motion { x: &self.x, u: &self.u, time });
        let collect = |measure: usize| {
            let own: Vec<f32> = rows.iter().skip(measure).step_by(width).copied().collect();
            body.in_input_order(team, layer, &own, 1)
        };
        (0..width).map(collect).collect()
    }

    /// Says, on every rank, how many cells are inside out, and where the first is. Free if there are no cells.
    pub fn inverted_cells(&self, team: &Team) -> Option<String> {
        let motion = Motion { x: &self.x, u: &self.u, time: 0.0 };
        for body in &self.bodies {
            let structure = &body.packed.structure;
            for (layer, own) in structure.layers.iter().zip(&body.layers) {
                if layer.material.cell_dimension() == 0 {
                    continue;
                }
                let inverted = own.law.inverted(motion);
                let mut count = [inverted.len() as f64];
                team.sum(&mut count);
                if count[0] == 0.0 {
                    continue;
                }
                let own_first = inverted
                    .into_iter()
                    .map(|(at, place)| (own.indices[at], place))
                    .min_by_key(|found| found.0);
                let mut first = [own_first.map_or(0, |(index, _)| !u64::from(index))];
                team.max(&mut first);
                let described = match own_first {
                    Some((index, place)) if u64::from(index) == !first[0] => Err(Error::unstable(format!(
                        "{} of the {} cells of `{}` in structure `{}` are inside out; the first is cell {index}, at {place:.4}",
                        count[0],
                        layer.count,
                        layer.material.name(),
                        structure.name
                    ))),
                    _ => Ok(()),
                };
                return team.agree(described).err().map(|described| described.to_string());
            }
        }
        None
    }
}
