//! One rank's part of all the structures: its own elements, and a copy of every point that they touch.
//!
//! Spreading is linear, so the copies' partial forces add up in the fluid; and copies interpolate alike,
//! so they stay together. Computing forces therefore needs no messages.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::law::{CHUNK, Elements, Law, Motion};
use super::packed::Packed;
use super::structure::{Layer, Structure};
use super::table::Table;
use crate::input::suggest;
use crate::pgas::{Rows, Team, catching};
use crate::{Error, Result, Vec3};

/// One structure, as a rank runs it.
pub(crate) struct Body {
    /// What does not change as it runs; its positions, velocities and elements are left out.
    pub packed: Packed,
    /// Its points among the rank's.
    pub span: Range<usize>,
    /// For each layer, the input index of each element that this rank owns, and their law.
    layers: Vec<(Vec<u32>, Box<dyn Law>)>,
}

#[derive(Default)]
pub(crate) struct Tissue {
    pub bodies: Vec<Body>,
    /// For each point held: its index in its structure, and whether it is this rank's own and not a copy.
    pub ids: Vec<u32>,
    pub owned: Vec<bool>,
    pub x: Vec<Vec3>,
    pub u: Vec<Vec3>,
    pub f: Vec<Vec3>,
    /// The velocities a step before, for a scheme that needs them.
    pub before: Vec<Vec3>,
    anchors: Vec<(usize, Vec3)>,
    pub fault: Option<Error>,
}

/// Sends each of a block's elements to the owner of its first point. Returns those sent here, with their indices.
fn deal(points: Rows, parts: &[u32], first: usize, held: &mut Elements) -> (Vec<u32>, Vec<u32>, Vec<f64>) {
    let (arity, nodes, values) =
        (held.arity(), std::mem::take(&mut held.nodes), std::mem::take(&mut held.elements.values));
    let ids = (first..first + nodes.len() / arity).map(|id| id as u32).collect();
    if points.team.ranks() == 1 {
        return (ids, nodes, values);
    }
    let owners = points.get(parts, &nodes.iter().step_by(arity).copied().collect::<Vec<_>>());
    (send(points.team, &owners, ids), send(points.team, &owners, nodes), send(points.team, &owners, values))
}

/// Sends each row to its rank, and returns the rows sent here, in order of their senders.
fn send<T: bytemuck::Pod>(team: &Team, ranks: &[u32], rows: Vec<T>) -> Vec<T> {
    let mut messages = BTreeMap::<usize, Vec<T>>::new();
    for (&rank, row) in ranks.iter().zip(rows.chunks((rows.len() / ranks.len().max(1)).max(1))) {
        messages.entry(rank as usize).or_default().extend_from_slice(row);
    }
    drop(rows);
    team.deliver(messages).into_values().flatten().collect()
}

impl Tissue {
    /// Deals the structures out to the ranks that their parts name.
    pub fn new(team: &Team, structures: Vec<Packed>) -> Result<Self> {
        let mut tissue = Self::default();
        for packed in structures {
            team.agree(tissue.add(team, packed))?;
        }

        Ok(tissue)
    }

    fn add(&mut self, team: &Team, mut packed: Packed) -> Result<()> {
        let Packed {
            structure: Structure { count, layers, positions, anchors, .. },
            velocity,
            before,
            homes,
            parts,
        } = &mut packed;
        let rows = |len: usize, width: usize| Rows { team, len, width };
        let points = rows(*count, 1);
        let dealt: Vec<_> = layers
            .iter_mut()
            .map(|layer| deal(points, parts, rows(layer.count, 1).held().start, &mut layer.held))
            .collect();
        let own = send(team, parts, points.held().map(|id| id as u32).collect());
        let mut sorted: Vec<u32> =
            dealt.iter().flat_map(|(_, nodes, _)| nodes).chain(&own).copied().collect();
        sorted.par_sort_unstable();
        sorted.dedup();
        sorted.shrink_to_fit();

        // Points that start near each other stay near each other, so this order keeps them together in memory.
        let mut order: Vec<(u32, u32)> = points.get(homes, &sorted).into_iter().zip(0..).collect();
        order.par_sort_unstable();
        let (span, mut local) = (self.x.len()..self.x.len() + sorted.len(), vec![0; sorted.len()]);
        order.iter().zip(span.clone()).for_each(|(&(_, at), index)| local[at as usize] = index as u32);
        let find = |id: &u32| sorted.binary_search(id).ok().map(|at| local[at]);
        self.ids.extend(order.into_iter().map(|(_, at)| sorted[at as usize]));
        let ids = &self.ids[span.clone()];
        self.owned.resize(span.end, false);
        own.iter().filter_map(find).for_each(|index| self.owned[index as usize] = true);
        let fetch = |block: Vec<Vec3>, into: &mut Vec<Vec3>| {
            let found = points.get(&block, ids);
            if into.is_empty() { *into = found } else { into.extend(found) }
        };
        fetch(std::mem::take(positions), &mut self.x);
        match velocity.take() {
            Some(block) => fetch(block, &mut self.u),
            None => self.u.resize(span.end, Vec3::ZERO),
        }
        before.take().into_iter().for_each(|block| fetch(block, &mut self.before));
        self.anchors
            .extend(anchors.iter().filter_map(find).map(|index| (index as usize, self.x[index as usize])));

        let mut laws = Vec::new();
        for (layer, (indices, mut nodes, values)) in layers.iter().zip(dealt) {
            let Elements { offsets, elements, points, .. } = &layer.held;
            let (arity, width) = (offsets.len(), elements.width);
            nodes.par_iter_mut().for_each(|node| *node = find(node).expect("every touched point is held"));
            let mut order: Vec<u32> = (0..indices.len() as u32).collect();
            order.par_sort_by_cached_key(|&at| {
                (nodes[at as usize * arity..][..arity].iter().min().copied(), indices[at as usize])
            });
            let own = Elements {
                nodes: reorder(nodes, arity, &order),
                offsets: offsets.clone(),
                elements: elements.with_values(reorder(values, width, &order)),
                points: points.with_values(rows(*count, points.width).get(&points.values, ids)),
            };
            laws.push(layer.material.law(&own, span.clone()).map(|law| (reorder(indices, 1, &order), law)));
        }
        self.bodies.push(Body { packed, span, layers: laws.into_iter().collect::<Result<_>>()? });
        Ok(())
    }

    /// This rank's block, in input order, of one of the arrays of a body's points.
    pub fn collect(&self, team: &Team, body: &Body, values: &[Vec3]) -> Vec<Vec3> {
        let own = body.span.clone().filter(|&index| self.owned[index]);
        let rows = own.map(|index| (self.ids[index], std::slice::from_ref(&values[index])));
        Rows { team, len: body.packed.structure.count, width: 1 }.put(rows)
    }

    /// This rank's block, in input order, of the points that a layer's elements join.
    pub fn collect_nodes(&self, team: &Team, body: &Body, layer: usize) -> Vec<u32> {
        let (Layer { count, held, .. }, (indices, law)) =
            (&body.packed.structure.layers[layer], &body.layers[layer]);
        let mut nodes = law.nodes();
        nodes.iter_mut().for_each(|node| *node = self.ids[*node as usize]);
        Rows { team, len: *count, width: held.arity() }
            .put(indices.iter().copied().zip(nodes.chunks(held.arity())))
    }

    /// The same for the elements' properties, as they are now.
    pub fn collect_elements(&self, team: &Team, body: &Body, layer: usize) -> Result<Table> {
        let (len, (indices, law)) = (body.packed.structure.layers[layer].count, &body.layers[layer]);
        let own = team.agree(law.elements())?;
        let rows = indices.iter().copied().zip(own.values.chunks(own.width.max(1)));
        Ok(own.with_values(Rows { team, len, width: own.width }.put(rows)))
    }

    /// A body as it is now, back in blocks.
    pub fn pack(&self, team: &Team, body: &Body, with_history: bool) -> Result<Packed> {
        let mut packed = body.packed.clone();
        packed.structure.positions = self.collect(team, body, &self.x);
        packed.velocity = Some(self.collect(team, body, &self.u));
        packed.before = with_history.then(|| self.collect(team, body, &self.before));
        for (index, layer) in packed.structure.layers.iter_mut().enumerate() {
            layer.held.nodes = self.collect_nodes(team, body, index);
            layer.held.elements = self.collect_elements(team, body, index)?;
        }
        Ok(packed)
    }

    /// Frees the forces until they are next computed, so that output does not raise the peak of memory.
    pub fn make_room(&mut self) {
        self.f = Vec::new();
        crate::memory::release();
    }

    fn laws(bodies: &mut [Body]) -> impl Iterator<Item = &mut Box<dyn Law>> {
        bodies.iter_mut().flat_map(|body| &mut body.layers).map(|(_, law)| law)
    }

    /// Fills `f` with the forces of this rank's elements, with the points at `x` or else where they are.
    pub fn compute_forces(&mut self, x: Option<&[Vec3]>, time: f64) {
        self.f.resize(self.x.len(), Vec3::ZERO);
        self.calling_laws(|tissue| tissue.sum_forces(x, time));
    }

    /// A law that panics leaves its `fault`, and the step goes on to where all ranks hear of it.
    fn calling_laws(&mut self, work: impl FnOnce(&mut Self)) {
        if let Err(fault) = catching(|| work(self)) {
            self.fault.get_or_insert(fault);
        }
    }

    fn sum_forces(&mut self, x: Option<&[Vec3]>, time: f64) {
        Self::laws(&mut self.bodies).for_each(|law| law.prepare(time));
        let (motion, bodies) = (Motion { x: x.unwrap_or(&self.x), u: &self.u, time }, &self.bodies);
        self.f.par_chunks_mut(CHUNK).enumerate().with_min_len(2).with_max_len(8).for_each(
            |(chunk, force)| {
                force.fill(Vec3::ZERO);
                bodies
                    .iter()
                    .flat_map(|body| &body.layers)
                    .for_each(|(_, law)| law.add_forces(chunk, motion, force));
            },
        );
        self.anchors.iter().for_each(|&(index, _)| self.f[index] = Vec3::ZERO);
    }

    /// Moves the elements' own state on, from where [`Tissue::compute_forces`] had the points.
    pub fn advance_elements(&mut self, x: Option<&[Vec3]>, time: f64, dt: f64) {
        self.calling_laws(|tissue| {
            let motion = Motion { x: x.unwrap_or(&tissue.x), u: &tissue.u, time };
            Self::laws(&mut tissue.bodies).for_each(|law| law.advance(motion, dt));
        });
    }

    /// Clears the entries of anchored points in an array that has one for each point held.
    pub fn zero_at_anchors(&self, values: &mut [Vec3]) {
        self.anchors.iter().for_each(|&(index, _)| values[index] = Vec3::ZERO);
    }

    /// Puts anchored points back where they were, at rest.
    pub fn hold_anchors(&mut self) {
        self.anchors.iter().for_each(|&(index, place)| (self.x[index], self.u[index]) = (place, Vec3::ZERO));
    }

    /// The points in all the structures, over all ranks.
    pub fn points(&self) -> usize {
        self.bodies.iter().map(|body| body.packed.structure.count).sum()
    }

    /// The body of this name.
    pub fn find(&self, name: &str) -> Result<usize> {
        let names = || self.bodies.iter().map(|body| body.packed.structure.name.as_str());
        let unknown = || Error::input(format!("there is no structure `{name}`; {}", suggest(name, names())));
        names().position(|known| known == name).ok_or_else(unknown)
    }

    /// The body that a point held here belongs to.
    pub fn body_of(&self, index: usize) -> usize {
        self.bodies.partition_point(|body| body.span.end <= index)
    }
}

fn reorder<T: Copy>(rows: Vec<T>, width: usize, order: &[u32]) -> Vec<T> {
    let mut ordered = Vec::with_capacity(rows.len());
    order.iter().for_each(|&at| ordered.extend_from_slice(&rows[at as usize * width..][..width]));
    ordered
}
