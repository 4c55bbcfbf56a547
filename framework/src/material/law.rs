//! The bridge from a typed [`Grid`] to code that serves any material: dynamic per grid, static per element.

use std::any::Any;
use std::ops::Range;

use rayon::prelude::*;

use super::grid::{Grid, Node};
use super::table::Table;
use crate::input::from_table;
use crate::vector::{dispatch, prefetch, prefetch_run};
use crate::{Error, Result, Vec3};

/// Forces are summed for this many points at a time, in an order that no thread count changes.
pub(crate) const CHUNK: usize = 2048;

/// Elements of one material, and the points that they may join.
#[derive(Clone, Debug)]
pub(crate) struct Elements {
    /// Point indices, `offsets.len()` for each element.
    pub nodes: Vec<u32>,
    /// The periodic offset of each corner, the same for every element.
    pub offsets: Vec<Vec3>,
    pub elements: Table,
    pub points: Table,
}

impl Elements {
    pub fn arity(&self) -> usize {
        self.offsets.len()
    }

    pub fn len(&self) -> usize {
        self.nodes.len() / self.arity()
    }
}

/// A [`Grid`] with its type hidden.
pub(crate) trait Material: Send + Sync {
    fn name(&self) -> &'static str;
    /// The global properties, as TOML.
    fn settings(&self) -> Result<String>;
    /// Whether `settings`, perhaps written by an earlier release, are the same as this one's.
    fn has_settings(&self, settings: toml::Table) -> bool;
    /// No elements, with this material's columns.
    fn no_elements(&self) -> Result<Elements>;
    /// A row of point properties: the defaults, overridden by `given`.
    fn point(&self, given: toml::Table) -> Result<Vec<f64>>;
    /// Fills in the properties of elements that join `positions` as built.
    fn at_rest(&self, elements: &mut Elements, positions: &[Vec3]) -> Result<()>;
    /// Makes elements ready to run. They come sorted by lowest point, and the rows of
    /// `elements.points` are those of the points in `span`.
    fn law(&self, elements: &Elements, span: Range<usize>) -> Result<Box<dyn Law>>;
}

/// Where a rank's points are and how they move, at one time.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a> {
    pub x: &'a [Vec3],
    pub u: &'a [Vec3],
    pub time: f64,
}

pub(crate) type SavedElements = Box<dyn Any + Send + Sync>;

/// One rank's elements of one material, ready to run.
pub(crate) trait Law: Send + Sync {
    fn prepare(&mut self, time: f64);
    /// Adds to `force` the forces on the points of one chunk.
    fn add_forces(&self, chunk: usize, motion: Motion, force: &mut [Vec3]);
    fn advance(&mut self, motion: Motion, dt: f64);
    /// The elements' points.
    fn nodes(&self) -> Vec<u32>;
    /// The elements' properties, as they are now.
    fn elements(&self) -> Result<Table>;
    /// Replaces the numbers at `place` in each element's row with those that `row` gives for its index here.
    fn set_field<'a>(&mut self, place: Range<usize>, row: &dyn Fn(usize) -> &'a [f64]) -> Result<()>;
    /// A copy of the elements, for [`Law::restore`].
    fn save(&self) -> SavedElements;
    fn restore(&mut self, saved: &SavedElements);
    fn retime(&mut self, delay: f64);
    /// The first element that can say why its force is not finite.
    fn diagnose(&self, motion: Motion) -> Result<()>;
    /// The most that any element's force on a point differs between two motions at one time.
    fn largest_difference(&self, motions: [Motion; 2]) -> f64;
}

pub(super) struct Typed<G, const N: usize>(pub G);

impl<G: Grid<N>, const N: usize> Material for Typed<G, N> {
    fn name(&self) -> &'static str {
        G::NAME
    }

    fn settings(&self) -> Result<String> {
        toml::to_string(&self.0).map_err(|fault| {
            Error::input(format!(
                "material `{}` must be a struct with braces that TOML can hold: {fault}",
                G::NAME
            ))
        })
    }

    fn has_settings(&self, settings: toml::Table) -> bool {
        from_table(settings).and_then(|grid| Self(grid).settings()).ok() == self.settings().ok()
    }

    fn no_elements(&self) -> Result<Elements> {
        let (elements, points) = (Table::of::<G::Element>()?, Table::of::<G::Point>()?);
        Ok(Elements { nodes: Vec::new(), offsets: vec![Vec3::ZERO; N], elements, points })
    }

    fn point(&self, given: toml::Table) -> Result<Vec<f64>> {
        let mut point = G::Point::default();
        if !given.is_empty() {
            let mut keys = toml::Table::try_from(&point).unwrap_or_default();
            if let Some(key) = given.keys().find(|key| !keys.contains_key(*key)) {
                let hint = crate::input::suggest(key, keys.keys().map(String::as_str));
                return Err(Error::input(format!("unknown key `{key}`; {hint}")).for_key(key));
            }
            keys.extend(given);
            point = from_table(keys)?;
        }
        let mut table = Table::of::<G::Point>()?;
        table.push(&point)?;
        Ok(table.values)
    }

    fn at_rest(&self, of: &mut Elements, positions: &[Vec3]) -> Result<()> {
        let points: Vec<G::Point> = (0..positions.len()).map(|i| of.points.get(i)).collect::<Result<_>>()?;
        for nodes in of.nodes.chunks_exact(N) {
            let nodes = std::array::from_fn(|k| {
                let i = nodes[k] as usize;
                Node::new(positions[i] + of.offsets[k], Vec3::ZERO, &points[i])
            });
            of.elements.push(&self.0.element(nodes))?;
        }
        Ok(())
    }

    fn law(&self, from: &Elements, span: Range<usize>) -> Result<Box<dyn Law>> {
        let mut elements = Vec::with_capacity(from.len());
        let mut chunks = vec![ChunkWork::default(); span.end.div_ceil(CHUNK)];
        for (index, nodes) in from.nodes.chunks_exact(N).enumerate() {
            let nodes: [u32; N] = std::array::from_fn(|k| nodes[k]);
            assert!(nodes.iter().all(|&node| span.contains(&(node as usize))));
            elements.push((nodes, from.elements.get(index)?));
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
        let points = (0..span.len()).map(|i| from.points.get(i)).collect::<Result<_>>()?;
        let offsets = std::array::from_fn(|k| from.offsets[k]);
        let frame = Frame { points, first: span.start, offsets };
        Ok(Box::new(Running::<G, N> { grid: self.0.clone(), elements, frame, chunks }))
    }
}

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
            |k| {
                let i = at[k] as usize;
                // SAFETY: by the caller's promise.
                let (x, u, point) = unsafe {
                    (
                        motion.x.get_unchecked(i),
                        motion.u.get_unchecked(i),
                        self.points.get_unchecked(i - self.first),
                    )
                };
                if FULL {
                    Node::new(*x + self.offsets[k], *u, point)
                } else {
                    Node::new(*x, Vec3::ZERO, point)
                }
            },
        )
    }
}

struct Running<G: Grid<N>, const N: usize> {
    grid: G,
    elements: Vec<([u32; N], G::Element)>,
    frame: Frame<G::Point, N>,
    chunks: Vec<ChunkWork>,
}

impl<G: Grid<N>, const N: usize> Running<G, N> {
    /// Adds the forces of a chunk's elements to its points, of which `first` is the first.
    #[inline(always)]
    fn sum<const FULL: bool>(&self, work: &ChunkWork, first: usize, motion: Motion, force: &mut [Vec3]) {
        // An element's later points may be anywhere in memory, so they are asked for this many elements early.
        const AHEAD: usize = 16;
        let (own, guest) = (work.own.len(), |at: usize| work.guests.get(at).map(|&index| index as usize));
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
}

impl<G: Grid<N>, const N: usize> Law for Running<G, N> {
    fn prepare(&mut self, time: f64) {
        self.grid.prepare(time);
    }

    fn add_forces(&self, chunk: usize, motion: Motion, force: &mut [Vec3]) {
        let Some(work) = self.chunks.get(chunk) else { return };
        assert!(self.frame.covered_by(motion));
        match self.frame.offsets == [Vec3::ZERO; N] && !self.grid.uses_velocity() {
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

    fn nodes(&self) -> Vec<u32> {
        self.elements.iter().flat_map(|(at, _)| *at).collect()
    }

    fn elements(&self) -> Result<Table> {
        let mut table = Table::of::<G::Element>()?;
        table.values.reserve_exact(table.width * self.elements.len());
        self.elements.iter().try_for_each(|(_, element)| table.push(element))?;
        Ok(table)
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
        assert!(self.frame.covered_by(motion));
        self.elements.iter().try_for_each(|(at, element)| {
            // SAFETY: by the check above.
            self.grid.diagnose(element, unsafe { self.frame.nodes::<true>(*at, motion) }, motion.time)
        })
    }

    fn largest_difference(&self, motions: [Motion; 2]) -> f64 {
        assert!(motions.iter().all(|motion| self.frame.covered_by(*motion)));
        let squared_bits = |(at, element): &([u32; N], G::Element)| {
            // SAFETY: by the check above.
            let forces = |motion| {
                self.grid.force(element, unsafe { self.frame.nodes::<true>(*at, motion) }, motion.time)
            };
            let pairs = forces(motions[0]).into_iter().zip(forces(motions[1]));
            pairs.map(|(a, b)| a.distance_squared(b).abs().to_bits()).max()
        };
        let largest = self.elements.par_iter().with_min_len(CHUNK).filter_map(squared_bits).max();
        f64::from_bits(largest.unwrap_or(0)).sqrt()
    }
}
