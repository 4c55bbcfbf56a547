//! One rank's part of all the structures: its own elements, and a copy of every point that they touch.
//!
//! Spreading is linear, so the copies' partial forces add up in the fluid; and copies interpolate alike,
//! so they stay together. Computing forces therefore needs no messages, unless elements react to them.

use std::ops::Range;
use std::sync::OnceLock;

use super::law::{CHUNK, Law, Motion};
use super::packed::Packed;
use super::reaction::Reactions;
use super::structure::Layer;
use crate::input::suggest;
use crate::pgas::{catching, chunks_in_parallel, move_near_threads, resize_near_threads, threads};
use crate::{Error, Result, Vec3};

/// Larger chunks evaluate fewer elements twice: 1.4 times at 2,048 points of a heart, and 1.15 at the most here, with
/// which a chunk's forces still fit a core's own cache.
const CHUNK_LENGTHS: [usize; 2] = [512, 16_384];
/// Chunks differ in cost, so each thread needs several to end evenly.
const CHUNKS_A_THREAD: usize = 6;
/// About how many cells' worth of work a point's forces are.
pub(super) const FORCE_COST: usize = 3;

/// The elements of one layer that this rank owns.
pub(super) struct OwnElements {
    /// Each one's index in the layer, as it was built.
    pub indices: Vec<u32>,
    pub law: Box<dyn Law>,
}

/// One structure, as a rank runs it.
pub(crate) struct Body {
    /// What does not change as it runs; its positions, velocities and elements are left out.
    pub packed: Packed,
    /// Its points among the rank's.
    pub span: Range<usize>,
    pub(super) layers: Vec<OwnElements>,
    /// The input index and the place of each point that this rank owns, by index; made when first needed.
    pub(super) owned_by_id: OnceLock<Vec<[u32; 2]>>,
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
    pub before: Option<Vec<Vec3>>,
    /// The points in a chunk, once the laws have been cut for the threads.
    chunk_len: Option<usize>,
    pub(super) anchors: Vec<(usize, Vec3)>,
    pub(super) reactions: Option<Reactions>,
    pub fault: Option<Error>,
}

impl Tissue {
    /// Frees the forces until they are next computed, so that output does not raise the peak of memory.
    pub fn make_room(&mut self) {
        // Tidying goes through the whole process's heap, which under Python takes as long as many small steps.
        const WORTH_TIDYING_BYTES: usize = 1 << 20;
        let freed = size_of_val(&std::mem::take(&mut self.f)[..]);
        if freed >= WORTH_TIDYING_BYTES {
            crate::memory::release();
        }
    }

    pub(super) fn laws(bodies: &mut [Body]) -> impl Iterator<Item = &mut Box<dyn Law>> {
        bodies.iter_mut().flat_map(|body| &mut body.layers).map(|own| &mut own.law)
    }

    /// Fills `f` with the forces of this rank's elements, with the points at `x` or else where they are.
    pub fn compute_forces(&mut self, x: Option<&[Vec3]>, time: f64) {
        self.suit_threads();
        resize_near_threads(&mut self.f, self.x.len());
        self.calling_laws(|tissue| tissue.sum_forces(x, time));
        if let Some(mut reactions) = self.reactions.take() {
            reactions.answer(self, x, time);
            self.reactions = Some(reactions);
        }
    }

    /// The points in each chunk that [`Law::add_forces`] takes.
    pub(super) fn chunk_len(&self) -> usize {
        self.chunk_len.unwrap_or(CHUNK)
    }

    /// Cuts the chunks for the threads, and moves the points to the memory nearest those, if that is yet to be done.
    fn suit_threads(&mut self) {
        let [shortest, longest] = CHUNK_LENGTHS;
        let even = self.x.len().div_ceil(CHUNKS_A_THREAD * threads());
        let len = if threads() == 1 { longest } else { even.clamp(shortest, longest) };
        if self.chunk_len.replace(len) == Some(len) {
            return;
        }
        Self::laws(&mut self.bodies).for_each(|law| law.cut(len));
        [&mut self.x, &mut self.u].into_iter().chain(&mut self.before).for_each(move_near_threads);
    }

    /// A law that panics leaves its `fault`, and the step goes on to where all ranks hear of it.
    pub(super) fn calling_laws(&mut self, work: impl FnOnce(&mut Self)) {
        if let Err(fault) = catching(|| work(self)) {
            self.fault.get_or_insert(fault);
        }
    }

    fn sum_forces(&mut self, x: Option<&[Vec3]>, time: f64) {
        Self::laws(&mut self.bodies).for_each(|law| law.prepare(time));
        let motion = Motion { x: x.unwrap_or(&self.x), u: &self.u, time };
        let bodies = &self.bodies;
        let len = self.chunk_len();
        chunks_in_parallel(&mut self.f, len, FORCE_COST * len, &|chunk, force| {
            force.fill(Vec3::ZERO);
            for own in bodies.iter().flat_map(|body| &body.layers) {
                own.law.add_forces(chunk, motion, force);
            }
        });
        self.anchors.iter().for_each(|&(index, _)| self.f[index] = Vec3::ZERO);
    }

    /// Moves the elements' own state on, from where [`Tissue::compute_forces`] had the points.
    pub fn advance_elements(&mut self, x: Option<&[Vec3]>, time: f64, dt: f64) {
        self.calling_laws(|tissue| {
            let motion = Motion { x: x.unwrap_or(&tissue.x), u: &tissue.u, time };
            // One loop serves all the laws, since most have no state, and nothing to do.
            let mut parts = Vec::new();
            Self::laws(&mut tissue.bodies).for_each(|law| law.advances(motion, dt, &mut parts));
            let cost = tissue.x.len() / parts.len().max(1);
            chunks_in_parallel(&mut parts, 1, cost, &|_, part| part[0]());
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

    /// Each layer, and how many of its elements are this rank's.
    pub fn own_elements(&self) -> impl Iterator<Item = (&Layer, usize)> {
        let layers =
            self.bodies.iter().flat_map(|body| body.packed.structure.layers.iter().zip(&body.layers));
        layers.map(|(layer, own)| (layer, own.indices.len()))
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
