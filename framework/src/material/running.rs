//! One rank's elements of one material, in their own type, and the loops over them.

use std::ops::Range;

use rayon::prelude::*;
use serde::de::DeserializeOwned;

use super::grid::{BATCH, Grid, Node};
use super::law::{CHUNK, Elements, Law, Motion, SavedElements};
use super::table::Table;
use super::varied::Variations;
use crate::vector::{dispatch, prefetch, prefetch_run};
use crate::{Reaction, Result, Vec3};

/// The elements that touch one chunk of points. One that straddles chunks is evaluated by each.
#[derive(Clone, Default)]
struct ChunkWork {
    own: Range<usize>,
    guests: Vec<u32>,
}

/// What turns point indices into nodes.
struct Frame<P, const N: usize> {
    points: Vec<P>,
    first: usize,
    offsets: [Vec3; N],
}

impl<P, const N: usize> Frame<P, N> {
    fn covered_by(&self, motion: Motion) -> bool {
        self.first + self.points.len() <= motion.x.len().min(motion.u.len())
    }

    /// With no bounds to check, the compiler drops whatever a law leaves unused. Only `FULL` nodes have
    /// their offsets and velocities.
    ///
    /// # Safety
    /// The indices must be an element's, which are all within the frame, and `motion` must cover the frame.
    #[inline(always)]
    unsafe fn nodes<const FULL: bool>(&self, at: [u32; N], motion: Motion) -> [Node<'_, P>; N] {
        std::array::from_fn(
            #[inline(always)]
            // SAFETY: by the caller's promise.
            |k| unsafe { self.node::<FULL>(at[k], k, motion) },
        )
    }

    /// # Safety
    /// As for [`Frame::nodes`].
    #[inline(always)]
    unsafe fn node<const FULL: bool>(&self, point: u32, corner: usize, motion: Motion) -> Node<'_, P> {
        let i = point as usize;
        // SAFETY: by the caller's promise.
        let (x, u, point) = unsafe {
            (motion.x.get_unchecked(i), motion.u.get_unchecked(i), self.points.get_unchecked(i - self.first))
        };
        if FULL { Node::new(*x + self.offsets[corner], *u, point) } else { Node::new(*x, Vec3::ZERO, point) }
    }
}

/// Gives the elements their own type, from the last to the first, and frees their rows as it goes.
fn take_elements<E: DeserializeOwned, const N: usize>(from: &mut Elements) -> Result<Vec<([u32; N], E)>> {
    /// The rows that are freed at a time.
    const ROWS: usize = 1 << 16;
    let mut elements = Vec::with_capacity(from.len());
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
    elements: Vec<([u32; N], G::Element)>,
    frame: Frame<G::Point, N>,
    chunks: Vec<ChunkWork>,
    variations: Variations,
}

impl<G: Grid<N>, const N: usize> Running<G, N> {
    /// See [`Material::law`](super::law::Material::law).
    pub fn new(grid: G, mut from: Elements, span: Range<usize>) -> Result<Self> {
        let mut chunks = vec![ChunkWork::default(); span.end.div_ceil(CHUNK)];
        for (index, nodes) in from.nodes.chunks_exact(N).enumerate() {
            let nodes: [u32; N] = std::array::from_fn(|k| nodes[k]);
            assert!(nodes.iter().all(|&node| span.contains(&(node as usize))));
            let touched = nodes.map(|node| node as usize / CHUNK);
            let home = touched.into_iter().min().unwrap_or(0);
            let own = &mut chunks[home].own;
            *own = if own.end == 0 { index } else { own.start }..index + 1;
            for chunk in touched.into_iter().filter(|&chunk| chunk != home) {
                if chunks[chunk].guests.last() != Some(&(index as u32)) {
                    chunks[chunk].guests.push(index as u32);
                }
            }
        }
        let elements = take_elements(&mut from)?;
        let points = (0..span.len()).map(|i| from.points.get(i)).collect::<Result<_>>()?;
        let offsets = std::array::from_fn(|k| from.offsets[k]);
        let frame = Frame { points, first: span.start, offsets };
        Ok(Self { grid, elements, frame, chunks, variations: Variations::default() })
    }

    /// Adds the forces of a chunk's elements to its points, of which `first` is the first.
    #[inline(always)]
    fn sum<const FULL: bool>(&self, work: &ChunkWork, first: usize, motion: Motion, force: &mut [Vec3]) {
        // An element's later points may be anywhere in memory, so they are asked for this many elements early.
        const AHEAD: usize = 16;
        let own = work.own.len();
        let guest = |at: usize| work.guests.get(at).map(|&index| index as usize);
        let index = |turn: usize| if turn < own { Some(work.own.start + turn) } else { guest(turn - own) };
        for turn in 0..own + work.guests.len() {
            if let Some(later) =
                if N > 2 { index(turn + 2 * AHEAD) } else { guest((turn + 2 * AHEAD).wrapping_sub(own)) }
            {
                let element = self.elements.as_ptr().wrapping_add(later);
                prefetch_run(element.cast(), 0, size_of::<([u32; N], G::Element)>().div_ceil(8));
            }
            for point in index(turn + AHEAD).map_or([0; N], |later| self.elements[later].0) {
                prefetch(motion.x.as_ptr(), point as usize);
                if FULL {
                    prefetch(motion.u.as_ptr(), point as usize);
                }
            }
            let (at, element) = &self.elements[index(turn).unwrap_or(0)];
            // SAFETY: the caller has checked that the motion covers the frame.
            let forces =
                self.grid.force(element, unsafe { self.frame.nodes::<FULL>(*at, motion) }, motion.time);
            for k in 0..N {
                if let Some(sum) = force.get_mut((at[k] as usize).wrapping_sub(first)) {
                    *sum += forces[k];
                }
            }
        }
    }

    /// As [`Running::sum`], a batch at a time. Earlier elements fill up the last batch.
    #[inline(always)]
    fn sum_batches<const FULL: bool>(
        &self,
        work: &ChunkWork,
        first: usize,
        motion: Motion,
        force: &mut [Vec3],
    ) {
        /// How many elements early each is asked for.
        const AHEAD: usize = 4 * BATCH;
        let words = size_of::<([u32; N], G::Element)>().div_ceil(8);
        let own = &self.elements[work.own.clone()];
        let count = own.len() + work.guests.len();
        let member = |turn: usize| {
            own.get(turn).unwrap_or_else(|| &self.elements[work.guests[turn - own.len()] as usize])
        };
        if count == 0 {
            return;
        }
        // These are filled in place: made afresh, they would be copied, which costs as much as a law does.
        let (at, element) = member(0);
        let mut points = [at; BATCH];
        let mut elements = [element; BATCH];
        // SAFETY: the caller has checked that the motion covers the frame.
        let mut nodes = [unsafe { self.frame.nodes::<FULL>(*at, motion) }; BATCH];
        for start in (0..count).step_by(BATCH) {
            let size = BATCH.min(count - start);
            for lane in 0..size {
                prefetch_run(
                    std::ptr::from_ref(member((start + lane + AHEAD).min(count - 1))).cast(),
                    0,
                    words,
                );
                let (at, element) = member(start + lane);
                points[lane] = at;
                elements[lane] = element;
                for (k, node) in nodes[lane].iter_mut().enumerate() {
                    // SAFETY: as above.
                    let fetched = unsafe { self.frame.node::<FULL>(at[k], k, motion) };
                    node.position = fetched.position;
                    node.point = fetched.point;
                    if FULL {
                        node.velocity = fetched.velocity;
                    }
                }
            }
            let forces = self.grid.batch_force(elements, &nodes, motion.time);
            for (at, forces) in points[..size].iter().zip(&forces) {
                for k in 0..N {
                    if let Some(sum) = force.get_mut((at[k] as usize).wrapping_sub(first)) {
                        *sum += forces[k];
                    }
                }
            }
        }
    }
}

impl<G: Grid<N>, const N: usize> Law for Running<G, N> {
    fn prepare(&mut self, time: f64) {
        self.variations.apply(&mut self.elements, time);
        self.grid.prepare(time);
    }

    fn add_forces(&self, chunk: usize, motion: Motion, force: &mut [Vec3]) {
        let Some(work) = self.chunks.get(chunk) else { return };
        if self.variations.fault.is_some() {
            // This stops the run, whatever the law would make of the field, and `diagnose` says why.
            return force.fill(Vec3::NAN);
        }
        assert!(self.frame.covered_by(motion));
        match self.frame.offsets == [Vec3::ZERO; N] && !self.grid.uses_velocity() {
            true if G::IS_BATCHED => self.sum_batches::<false>(work, chunk * CHUNK, motion, force),
            false if G::IS_BATCHED => self.sum_batches::<true>(work, chunk * CHUNK, motion, force),
            true => self.sum::<false>(work, chunk * CHUNK, motion, force),
            // A large element is limited by arithmetic, which newer instructions do with fewer moves.
            false if N > 4 => dispatch!(_simd => self.sum::<true>(work, chunk * CHUNK, motion, force)),
            false => self.sum::<true>(work, chunk * CHUNK, motion, force),
        }
    }

    fn advance(&mut self, motion: Motion, dt: f64) {
        let Self { grid, elements, frame, .. } = self;
        assert!(frame.covered_by(motion));
        elements.par_chunks_mut(16 * CHUNK).for_each(|elements| {
            for (at, element) in elements {
                // SAFETY: by the check above.
                grid.advance(element, unsafe { frame.nodes::<true>(*at, motion) }, motion.time, dt);
            }
        });
    }

    fn react(&self, motion: Motion, felt: &[Vec3], sums: &mut [Reaction]) {
        assert!(self.frame.covered_by(motion));
        let react = |(at, element): &([u32; N], G::Element)| {
            // SAFETY: by the check above.
            self.grid.react(element, unsafe { self.frame.nodes::<true>(*at, motion) }, felt[at[0] as usize])
        };
        let reactions: Vec<Reaction> = self.elements.par_iter().with_min_len(CHUNK).map(react).collect();
        for ((at, _), reaction) in self.elements.iter().zip(reactions) {
            sums[at[0] as usize].slip += reaction.slip;
            sums[at[0] as usize].force += reaction.force;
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
        let if_inverted = |(index, (at, element)): (usize, &([u32; N], G::Element))| {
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
        let squared_bits = |(at, element): &([u32; N], G::Element)| {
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
