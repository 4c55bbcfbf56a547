//! One rank's elements of one material, in their own type, and the loops over them.

use std::ops::Range;

use rayon::prelude::*;
use serde::de::DeserializeOwned;

use super::batch::{Frame, Member};
use super::chunks::{self, Chunk, ChunkSum};
use super::grid::Grid;
use super::law::{Advance, CHUNK, Elements, Law, Motion, SavedElements};
use super::table::Table;
use super::varied::Variations;
use crate::pgas::{has_memory_domains, room_near_threads};
use crate::{Reaction, Result, Vec3};

/// Gives the elements their own type, from the last to the first, and frees their rows as it goes.
fn take_elements<E: DeserializeOwned + Send, const N: usize>(
    from: &mut Elements,
) -> Result<Vec<Member<E, N>>> {
    /// The rows that are freed at a time.
    const ROWS: usize = 1 << 16;
    // Touching it all at once raises the peak of memory, which is worth it only where some memory is far.
    let mut elements =
        if has_memory_domains() { room_near_threads(from.len()) } else { Vec::with_capacity(from.len()) };
    for (index, nodes) in from.nodes.as_chunks::<N>().0.iter().enumerate().rev() {
        elements.push((*nodes, from.elements.get(index)?));
        if index % ROWS == 0 {
            from.elements.values.truncate(index * from.elements.width);
            from.elements.values.shrink_to_fit();
        }
    }
    elements.reverse();
    Ok(elements)
}

pub(super) struct Running<G: Grid<N>, const N: usize> {
    grid: G,
    elements: Vec<Member<G::Element, N>>,
    frame: Frame<G::Point, N>,
    chunks: Vec<Chunk>,
    variations: Variations,
}

impl<G: Grid<N>, const N: usize> Running<G, N> {
    /// See [`Material::law`](super::law::Material::law).
    pub fn new(grid: G, mut from: Elements, span: Range<usize>) -> Result<Self> {
        assert!(from.nodes.iter().all(|&node| span.contains(&(node as usize))));
        let elements = take_elements(&mut from)?;
        let chunks = chunks::cut(&elements, span.end, CHUNK);
        let points = (0..span.len()).map(|i| from.points.get(i)).collect::<Result<_>>()?;
        let offsets = std::array::from_fn(|k| from.offsets[k]);
        let frame = Frame { points, first: span.start, offsets };
        Ok(Self { grid, elements, frame, chunks, variations: Variations::default() })
    }
}

impl<G: Grid<N>, const N: usize> Law for Running<G, N> {
    fn prepare(&mut self, time: f64) {
        self.variations.apply(&mut self.elements, time);
        self.grid.prepare(time);
    }

    fn cut(&mut self, len: usize) {
        self.chunks = chunks::cut(&self.elements, self.frame.first + self.frame.points.len(), len);
    }

    fn add_forces(&self, chunk: usize, motion: Motion, force: &mut [Vec3]) {
        let Some(chunk) = self.chunks.get(chunk) else { return };
        if self.variations.fault.is_some() {
            // This stops the run, whatever the law would make of the field, and `diagnose` says why.
            return force.fill(Vec3::NAN);
        }
        // SAFETY: `new` has checked the elements' points.
        unsafe { ChunkSum::new(&self.grid, &self.frame, motion, &self.elements, chunk) }.add_to(force);
    }

    fn advances<'a>(&'a mut self, motion: Motion<'a>, dt: f64, parts: &mut Vec<Advance<'a>>) {
        let Self { grid, elements, frame, .. } = self;
        let (grid, frame) = (&*grid, &*frame);
        assert!(frame.covered_by(motion));
        for elements in elements.chunks_mut(2 * CHUNK) {
            parts.push(Box::new(move || {
                for (at, element) in elements.iter_mut() {
                    // SAFETY: by the check above.
                    grid.advance(element, unsafe { frame.nodes::<true>(*at, motion) }, motion.time, dt);
                }
            }));
        }
    }

    fn react(&self, chunk: usize, motion: Motion, felt: &[Vec3], sums: &mut [Reaction]) {
        let Some(chunk) = self.chunks.get(chunk) else { return };
        assert!(self.frame.covered_by(motion));
        for (at, element) in chunk.elements().map(|index| &self.elements[index]) {
            let first = at[0] as usize;
            let Some(sum) = sums.get_mut(first.wrapping_sub(chunk.first_point)) else { continue };
            // SAFETY: by the check above.
            let nodes = unsafe { self.frame.nodes::<true>(*at, motion) };
            let reaction = self.grid.react(element, nodes, felt[first]);
            sum.slip += reaction.slip;
            sum.force += reaction.force;
        }
    }

    fn variations(&mut self) -> &mut Variations {
        &mut self.variations
    }

    fn nodes(&self) -> Vec<u32> {
        self.elements.iter().flat_map(|(at, _)| *at).collect()
    }

    fn elements(&self) -> Result<Table> {
        let mut table = Table::of::<G::Element>()?;
        table.values.reserve_exact(table.width * self.elements.len());
        self.elements.iter().try_for_each(|(_, element)| table.push(element))?;
        Ok(self.variations.append_to(table))
    }

    fn field(&self, place: Range<usize>) -> Result<Vec<f64>> {
        let mut row = Table::of::<G::Element>()?;
        if place.end > row.width {
            return Ok(self.variations.column(self.elements.len()));
        }
        let mut values = Vec::with_capacity(place.len() * self.elements.len());
        for (_, element) in &self.elements {
            row.values.clear();
            row.push(element)?;
            values.extend_from_slice(&row.values[place.clone()]);
        }
        Ok(values)
    }

    fn measure(&self, motion: Motion) -> Vec<f32> {
        assert!(self.frame.covered_by(motion));
        let mut grid = self.grid.clone();
        grid.prepare(motion.time);
        let mut rows = vec![0.0; G::MEASURES.len() * self.elements.len()];
        let pairs = rows.par_chunks_mut(G::MEASURES.len().max(1)).zip(&self.elements);
        pairs.with_min_len(CHUNK).for_each_with(
            vec![0.0; G::MEASURES.len()],
            |exact, (row, (at, element))| {
                // SAFETY: by the check above.
                grid.measure(element, unsafe { self.frame.nodes::<true>(*at, motion) }, motion.time, exact);
                row.iter_mut().zip(exact).for_each(|(value, exact)| *value = *exact as f32);
            },
        );
        rows
    }

    fn inverted(&self, motion: Motion) -> Vec<(usize, Vec3)> {
        assert!(self.frame.covered_by(motion));
        let if_inverted = |(index, (at, element)): (usize, &Member<G::Element, N>)| {
            // SAFETY: by the check above.
            let nodes = unsafe { self.frame.nodes::<true>(*at, motion) };
            let centre = || nodes.iter().map(|node| node.position).sum::<Vec3>() / N as f64;
            self.grid.is_inverted(element, nodes).then(|| (index, centre()))
        };
        self.elements.par_iter().enumerate().with_min_len(CHUNK).filter_map(if_inverted).collect()
    }

    fn set_field<'a>(&mut self, place: Range<usize>, row: &dyn Fn(usize) -> &'a [f64]) -> Result<()> {
        let mut scratch = Vec::new();
        let mut elements = self.elements.iter_mut().enumerate();
        elements.try_for_each(|(index, (_, element))| {
            Table::edit(element, place.clone(), row(index), &mut scratch)
        })
    }

    fn save(&self) -> SavedElements {
        Box::new(self.elements.clone())
    }

    fn restore(&mut self, saved: &SavedElements) {
        self.elements.clone_from(saved.downcast_ref().expect("saved by this law"));
    }

    fn retime(&mut self, delay: f64) {
        self.elements.iter_mut().for_each(|(_, element)| self.grid.retime(element, delay));
    }

    fn diagnose(&self, motion: Motion) -> Result<()> {
        self.variations.fault.clone().map_or(Ok(()), Err)?;
        assert!(self.frame.covered_by(motion));
        self.elements.iter().try_for_each(|(at, element)| {
            // SAFETY: by the check above.
            self.grid.diagnose(element, unsafe { self.frame.nodes::<true>(*at, motion) }, motion.time)
        })
    }

    fn largest_difference(&self, motions: [Motion; 2]) -> f64 {
        assert!(motions.iter().all(|motion| self.frame.covered_by(*motion)));
        let squared_bits = |(at, element): &Member<G::Element, N>| {
            let forces = |motion| {
                // SAFETY: by the check above.
                self.grid.force(element, unsafe { self.frame.nodes::<true>(*at, motion) }, motion.time)
            };
            let pairs = forces(motions[0]).into_iter().zip(forces(motions[1]));
            pairs.map(|(a, b)| a.distance_squared(b).abs().to_bits()).max()
        };
        let largest = self.elements.par_iter().with_min_len(CHUNK).filter_map(squared_bits).max();
        f64::from_bits(largest.unwrap_or(0)).sqrt()
    }
}
