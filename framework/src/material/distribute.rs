//! Between the two forms of a structure: even blocks in input order, and the parts that the ranks run.

use std::collections::BTreeMap;
use std::mem::take;
use std::ops::Range;

use rayon::prelude::*;

use super::law::Elements;
use super::packed::Packed;
use super::reaction::Reactions;
use super::structure::Layer;
use super::table::Table;
use super::tissue::{Body, OwnElements, Tissue};
use crate::pgas::{GlobalArray, Rows, Team};
use crate::{Result, Vec3};

/// The elements of one layer that have been sent to this rank, which still name their points by input index.
struct Received {
    indices: Vec<u32>,
    nodes: Vec<u32>,
    values: Vec<f64>,
}

/// Sends each element of this rank's block to the owner of its first point.
fn send_elements(points: Rows, parts: &[u32], layer: &mut Layer) -> Received {
    let team = points.team;
    let block = Rows { team, len: layer.count, width: 1 }.held();
    let indices = block.map(|index| index as u32).collect();
    let nodes = take(&mut layer.held.nodes);
    let values = take(&mut layer.held.elements.values);
    if team.ranks() == 1 {
        return Received { indices, nodes, values };
    }
    let first_points: Vec<u32> = nodes.iter().step_by(layer.held.arity()).copied().collect();
    let owners = points.get(parts, &first_points);
    Received {
        indices: send(team, &owners, indices),
        nodes: send(team, &owners, nodes),
        values: send(team, &owners, values),
    }
}

/// Sends each row to its rank, and returns the rows sent here, in order of their senders.
fn send<T: bytemuck::Pod>(team: &Team, ranks: &[u32], rows: Vec<T>) -> Vec<T> {
    let width = rows.len() / ranks.len().max(1);
    let mut messages = BTreeMap::<usize, Vec<T>>::new();
    for (&rank, row) in ranks.iter().zip(rows.chunks(width.max(1))) {
        messages.entry(rank as usize).or_default().extend_from_slice(row);
    }
    drop(rows);
    team.deliver(messages).into_values().flatten().collect()
}

/// Where this rank stores each point of one structure that it holds.
struct Numbering {
    /// The points' input indices, rising.
    sorted: Vec<u32>,
    /// The place of each of those among the rank's points.
    places: Vec<u32>,
    span: Range<usize>,
}

impl Numbering {
    /// Gives places to the `wanted` points, and appends their input indices to `ids` in that order.
    fn new(points: Rows, homes: &[u32], mut wanted: Vec<u32>, ids: &mut Vec<u32>) -> Self {
        wanted.par_sort_unstable();
        wanted.dedup();
        wanted.shrink_to_fit();
        // Points that start near each other stay near each other, so this order keeps them together in memory.
        let mut by_home: Vec<(u32, u32)> = points.get(homes, &wanted).into_iter().zip(0..).collect();
        by_home.par_sort_unstable();
        let span = ids.len()..ids.len() + wanted.len();
        let mut places = vec![0; wanted.len()];
        ids.reserve(wanted.len());
        for (_, at) in by_home {
            places[at as usize] = ids.len() as u32;
            ids.push(wanted[at as usize]);
        }
        Self { sorted: wanted, places, span }
    }

    fn place_of(&self, id: u32) -> Option<usize> {
        self.sorted.binary_search(&id).ok().map(|at| self.places[at] as usize)
    }
}

/// Makes a layer's elements ready to run. `point_values` are the properties of the points held here.
fn make_ready(
    layer: &Layer,
    received: Received,
    numbering: &Numbering,
    point_values: Vec<f64>,
) -> Result<OwnElements> {
    let Received { indices, mut nodes, values } = received;
    let Elements { offsets, elements, points, .. } = &layer.held;
    let arity = offsets.len();
    nodes.par_iter_mut().for_each(|node| {
        *node = numbering.place_of(*node).expect("every touched point is held") as u32;
    });
    let lowest_point = |at: u32| nodes[at as usize * arity..][..arity].iter().min().copied();
    let mut order: Vec<u32> = (0..indices.len() as u32).collect();
    order.par_sort_by_cached_key(|&at| (lowest_point(at), indices[at as usize]));
    let own = Elements {
        nodes: reorder(nodes, arity, &order),
        offsets: offsets.clone(),
        elements: elements.with_values(reorder(values, elements.width, &order)),
        points: points.with_values(point_values),
    };
    let law = layer.material.law(own, numbering.span.clone())?;
    Ok(OwnElements { indices: reorder(indices, 1, &order), law })
}

/// Rows of this many numbers are most of a structure's memory, and are reordered in place, though that is slower.
const WIDE: usize = 9;

fn reorder<T: Copy>(mut rows: Vec<T>, width: usize, order: &[u32]) -> Vec<T> {
    if width >= WIDE {
        let mut is_placed = vec![false; order.len()];
        for start in 0..order.len() {
            let mut at = start;
            while !std::mem::replace(&mut is_placed[at], true) && order[at] as usize != start {
                let next = order[at] as usize;
                (0..width).for_each(|column| rows.swap(at * width + column, next * width + column));
                at = next;
            }
        }
        return rows;
    }
    let mut ordered = Vec::with_capacity(rows.len());
    for &at in order {
        ordered.extend_from_slice(&rows[at as usize * width..][..width]);
    }
    ordered
}

/// Appends `more`, with no copy if there is nothing before it.
fn append(all: &mut Vec<Vec3>, more: Vec<Vec3>) {
    if all.is_empty() { *all = more } else { all.extend(more) }
}

impl Tissue {
    /// Distributes the structures to the ranks that their parts name.
    pub fn new(team: &Team, structures: Vec<Packed>) -> Result<Self> {
        let mut tissue = Self::default();
        for packed in structures {
            team.agree(tissue.add(team, packed))?;
        }
        tissue.reactions = Reactions::new(team, &tissue);
        Ok(tissue)
    }

    fn add(&mut self, team: &Team, mut packed: Packed) -> Result<()> {
        let points = Rows { team, len: packed.structure.count, width: 1 };
        let layers = packed.structure.layers.iter_mut();
        let received: Vec<_> = layers.map(|layer| send_elements(points, &packed.parts, layer)).collect();
        let own_points = send(team, &packed.parts, points.held().map(|id| id as u32).collect());

        let touched = received.iter().flat_map(|elements| &elements.nodes);
        let wanted = touched.chain(&own_points).copied().collect();
        let numbering = Numbering::new(points, &packed.homes, wanted, &mut self.ids);
        let span = numbering.span.clone();
        self.owned.resize(span.end, false);
        for place in own_points.iter().filter_map(|&id| numbering.place_of(id)) {
            self.owned[place] = true;
        }
        self.fetch_motion(points, &mut packed, span.clone());
        for place in packed.structure.anchors.iter().filter_map(|&id| numbering.place_of(id)) {
            self.anchors.push((place, self.x[place]));
        }

        // Every layer's messages go before any failure is returned, so that no rank is left waiting.
        let mut layers = Vec::new();
        for (layer, received) in packed.structure.layers.iter().zip(received) {
            let Table { width, values, .. } = &layer.held.points;
            let point_values = Rows { width: *width, ..points }.get(values, &self.ids[span.clone()]);
            layers.push(make_ready(layer, received, &numbering, point_values));
        }
        let layers = layers.into_iter().collect::<Result<_>>()?;
        self.bodies.push(Body { packed, span, layers, owned_by_id: Default::default() });
        Ok(())
    }

    /// Takes the positions and velocities out of a structure's blocks, for the points in `span`.
    fn fetch_motion(&mut self, points: Rows, packed: &mut Packed, span: Range<usize>) {
        let ids = &self.ids[span.clone()];
        let fetch = |block: Vec<Vec3>| points.get(&block, ids);
        append(&mut self.x, fetch(take(&mut packed.structure.positions)));
        match packed.velocity.take() {
            Some(block) => append(&mut self.u, fetch(block)),
            None => self.u.resize(span.end, Vec3::ZERO),
        }
        if let Some(block) = packed.before.take() {
            append(self.before.get_or_insert_default(), fetch(block));
        }
    }

    /// This rank's block, in input order, of one of the arrays of a body's points.
    pub fn collect(&self, team: &Team, body: &Body, values: &[Vec3]) -> Vec<Vec3> {
        let own = body.span.clone().filter(|&index| self.owned[index]);
        let rows = own.map(|index| (self.ids[index], std::slice::from_ref(&values[index])));
        Rows { team, len: body.packed.structure.count, width: 1 }.put(rows)
    }

    /// The same for the forces, of which each copy of a point has a part.
    pub fn collect_forces(&self, team: &Team, body: &Body) -> Result<Vec<Vec3>> {
        let points: Vec<usize> = self.ids[body.span.clone()].iter().map(|&id| id as usize).collect();
        let mut sums = GlobalArray::new(team, body.packed.structure.count)?;
        sums.accumulate(&points, &self.f[body.span.clone()])?;
        Ok(sums.block().to_vec())
    }

    /// This rank's block, in input order, of the points that a layer's elements join.
    pub fn collect_nodes(&self, team: &Team, body: &Body, layer: usize) -> Vec<u32> {
        let Layer { count, held, .. } = &body.packed.structure.layers[layer];
        let OwnElements { indices, law } = &body.layers[layer];
        let mut nodes = law.nodes();
        nodes.iter_mut().for_each(|node| *node = self.ids[*node as usize]);
        let rows = indices.iter().copied().zip(nodes.chunks(held.arity()));
        Rows { team, len: *count, width: held.arity() }.put(rows)
    }

    /// The same for the elements' properties, as they are now.
    pub fn collect_elements(&self, team: &Team, body: &Body, layer: usize) -> Result<Table> {
        let len = body.packed.structure.layers[layer].count;
        let OwnElements { indices, law } = &body.layers[layer];
        let own = team.agree(law.elements())?;
        let rows = indices.iter().copied().zip(own.values.chunks(own.width.max(1)));
        Ok(own.with_values(Rows { team, len, width: own.width }.put(rows)))
    }

    /// A body as it is now, back in blocks.
    pub fn pack(&self, team: &Team, body: &Body) -> Result<Packed> {
        let mut packed = body.packed.clone();
        packed.structure.positions = self.collect(team, body, &self.x);
        packed.velocity = Some(self.collect(team, body, &self.u));
        packed.before = self.before.as_ref().map(|before| self.collect(team, body, before));
        for (index, layer) in packed.structure.layers.iter_mut().enumerate() {
            layer.held.nodes = self.collect_nodes(team, body, index);
            layer.held.elements = self.collect_elements(team, body, index)?;
        }
        Ok(packed)
    }
}
