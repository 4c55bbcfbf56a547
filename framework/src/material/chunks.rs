//! Sums the forces of one material's elements on one chunk of a rank's points.
//!
//! Each point takes its elements' forces in the order of those elements, wherever the chunks are cut. So chunks can
//! be as large as the threads allow, and an element that straddles two is evaluated by each.

use std::ops::Range;

use super::batch::{Frame, Member, Several};
use super::grid::Grid;
use super::law::Motion;
use crate::vector::{MOST_LANES, Native, Register, SimdBase, dispatch, prefetch, prefetch_run};
use crate::{Triple, Vec3};

/// The elements that touch one chunk.
#[derive(Clone, Default)]
pub(super) struct Chunk {
    pub first_point: usize,
    /// Those whose lowest point is in an earlier chunk, and those for which it is in this one.
    guests: Vec<u32>,
    own: Range<usize>,
}

impl Chunk {
    /// Their indices, in order.
    pub fn elements(&self) -> impl Iterator<Item = usize> {
        self.guests.iter().map(|&guest| guest as usize).chain(self.own.clone())
    }
}

/// Cuts the points below `end` into chunks of `len`. The `elements` come sorted by their lowest points.
pub(super) fn cut<E, const N: usize>(elements: &[Member<E, N>], end: usize, len: usize) -> Vec<Chunk> {
    let mut chunks: Vec<Chunk> =
        (0..end).step_by(len).map(|first_point| Chunk { first_point, ..Chunk::default() }).collect();
    for (index, (nodes, _)) in elements.iter().enumerate() {
        let touched = nodes.map(|node| (node / len as u32) as usize);
        let home = touched.into_iter().min().unwrap_or(0);
        let own = &mut chunks[home].own;
        *own = if own.end == 0 { index } else { own.start }..index + 1;
        for chunk in touched.into_iter().filter(|&chunk| chunk != home) {
            if chunks[chunk].guests.last() != Some(&(index as u32)) {
                chunks[chunk].guests.push(index as u32);
            }
        }
    }
    chunks
}

/// All that the forces on one chunk follow from.
pub(super) struct ChunkSum<'a, G: Grid<N>, const N: usize> {
    grid: &'a G,
    frame: &'a Frame<G::Point, N>,
    motion: Motion<'a>,
    elements: &'a [Member<G::Element, N>],
    chunk: &'a Chunk,
}

impl<'a, G: Grid<N>, const N: usize> ChunkSum<'a, G, N> {
    /// # Safety
    /// Every element's points must be within the frame.
    pub unsafe fn new(
        grid: &'a G,
        frame: &'a Frame<G::Point, N>,
        motion: Motion<'a>,
        elements: &'a [Member<G::Element, N>],
        chunk: &'a Chunk,
    ) -> Self {
        assert!(frame.covered_by(motion));
        Self { grid, frame, motion, elements, chunk }
    }

    /// Adds the forces to the chunk's points.
    pub fn add_to(&self, force: &mut [Vec3]) {
        if self.chunk.guests.is_empty() && self.chunk.own.is_empty() {
            return;
        }
        if G::IS_BATCHED {
            // Narrower vectors gain nothing over the gathering that they need.
            return dispatch!(wide simd => self.by_batches(simd, force), otherwise self.one_by_one::<true>(force));
        }
        if self.frame.offsets == [Vec3::ZERO; N] && !self.grid.uses_velocity() {
            self.one_by_one::<false>(force);
        } else if N > 4 {
            // A large element is limited by arithmetic, which newer instructions do with fewer moves.
            dispatch!(_simd => self.one_by_one::<true>(force));
        } else {
            self.one_by_one::<true>(force);
        }
    }

    /// Asks for an element, if there is one at that index.
    #[inline(always)]
    fn prefetch_element(&self, index: usize) {
        let words = size_of::<Member<G::Element, N>>().div_ceil(size_of::<f64>());
        prefetch_run(self.elements.as_ptr().wrapping_add(index).cast(), 0, words);
    }

    /// Asks for a point's position, and its velocity too if `with_velocity`.
    #[inline(always)]
    fn prefetch_point(&self, point: u32, with_velocity: bool) {
        prefetch(self.motion.x.as_ptr(), point as usize);
        if with_velocity {
            prefetch(self.motion.u.as_ptr(), point as usize);
        }
    }

    #[inline(always)]
    fn one_by_one<const FULL: bool>(&self, force: &mut [Vec3]) {
        // An element's later points may be anywhere in memory, so they are asked for this many elements early.
        const AHEAD: usize = 16;
        let Self { grid, frame, motion, chunk, elements } = *self;
        let Chunk { guests, own, first_point } = chunk;
        let count = guests.len() + own.len();
        let index = |turn: usize| {
            guests.get(turn).map_or_else(|| own.start + turn - guests.len(), |&guest| guest as usize)
        };
        for turn in 0..count {
            if N > 2 || turn < guests.len() {
                self.prefetch_element(index(turn + 2 * AHEAD));
            }
            if let Some((later, _)) = elements.get(index(turn + AHEAD)) {
                later.iter().for_each(|&point| self.prefetch_point(point, FULL));
            }
            let (at, element) = &elements[index(turn)];
            // SAFETY: by the promise and the check in `new`.
            let forces = grid.force(element, unsafe { frame.nodes::<FULL>(*at, motion) }, motion.time);
            for k in 0..N {
                if let Some(sum) = force.get_mut((at[k] as usize).wrapping_sub(*first_point)) {
                    *sum += forces[k];
                }
            }
        }
    }

    #[inline(always)]
    fn by_batches<S: Native>(&self, simd: S, force: &mut [Vec3]) {
        /// How many elements early they are asked for, and their points.
        const AHEAD: [usize; 2] = [32, 16];
        let lanes = S::Register::LEN;
        let Self { grid, frame, motion, chunk, elements } = *self;
        let Chunk { guests, own, first_point } = chunk;
        let uses_velocity = grid.uses_velocity();
        let of_guests = guests.len().div_ceil(lanes);
        let mut copies = Vec::new();
        for batch in 0..of_guests + own.len().div_ceil(lanes) {
            // A batch's members must lie side by side. Guests are copied for that, and so are the last few.
            let (members, size) = if batch < of_guests {
                let guests = &guests[batch * lanes..];
                guests
                    .iter()
                    .skip(AHEAD[1])
                    .take(lanes)
                    .for_each(|&guest| self.prefetch_element(guest as usize));
                copies.clear();
                copies.extend(
                    (0..lanes).map(|lane| elements[guests[lane.min(guests.len() - 1)] as usize].clone()),
                );
                (&copies[..lanes], guests.len())
            } else {
                let first = own.start + (batch - of_guests) * lanes;
                let words = lanes * size_of::<Member<G::Element, N>>() / size_of::<f64>();
                prefetch_run(elements.as_ptr().wrapping_add(first + AHEAD[0]).cast(), 0, words);
                if let Some(later) = elements.get(first + AHEAD[1]..first + AHEAD[1] + lanes) {
                    for (at, _) in later {
                        for &point in at {
                            self.prefetch_point(point, uses_velocity);
                        }
                    }
                }
                let rest = &elements[first..own.end];
                match rest.get(..lanes) {
                    Some(members) => (members, lanes),
                    None => {
                        copies.clear();
                        copies.extend((0..lanes).map(|lane| rest[lane.min(rest.len() - 1)].clone()));
                        (&copies[..lanes], rest.len())
                    }
                }
            };
            // SAFETY: by the promise and the check in `new`.
            let batch = unsafe { Several::<S::Register, _, _, N>::new(simd, members, frame, motion) };
            let forces = grid.batch_force(&batch, motion.time);
            scatter(&members[..size.min(lanes)], &forces, *first_point, force);
        }
    }
}

/// Adds the forces of a batch's `members` to those of their points that are in a chunk, from its `first_point` on.
#[inline(always)]
fn scatter<V: Register, E, const N: usize>(
    members: &[Member<E, N>],
    forces: &[Triple<V>; N],
    first_point: usize,
    sums: &mut [Vec3],
) {
    // Each element's x and y lie side by side, to be added as one.
    let mut level = [[0.0; 2 * MOST_LANES]; N];
    let mut upright = [[0.0; MOST_LANES]; N];
    for (corner, &Triple([x, y, z])) in forces.iter().enumerate() {
        let (low, high) = x.interleave(y);
        low.store_slice(&mut level[corner][..V::LEN]);
        high.store_slice(&mut level[corner][V::LEN..2 * V::LEN]);
        z.store_slice(&mut upright[corner][..V::LEN]);
    }
    for (lane, (at, _)) in members.iter().enumerate() {
        for k in 0..N {
            if let Some(sum) = sums.get_mut((at[k] as usize).wrapping_sub(first_point)) {
                let [x, y] = level[k].as_chunks().0[lane];
                *sum += Vec3::new(x, y, upright[k][lane]);
            }
        }
    }
}

/// The forces of eight elements as a run computes them, given each with its corners, and those corners' `velocities`.
pub fn batch_forces<G: Grid<N>, const N: usize>(
    grid: &G,
    elements: [(G::Element, [Vec3; N]); MOST_LANES],
    velocities: &[Vec3; N],
    time: f64,
) -> Vec<[Vec3; N]> {
    let x: Vec<Vec3> = elements.iter().flat_map(|(_, corners)| *corners).collect();
    let u = velocities.repeat(MOST_LANES);
    let member = |(lane, (element, _))| (std::array::from_fn(|corner| (lane * N + corner) as u32), element);
    let members: Vec<_> = elements.into_iter().enumerate().map(member).collect();
    let frame = Frame { points: vec![G::Point::default(); x.len()], first: 0, offsets: [Vec3::ZERO; N] };
    let chunk = Chunk { own: 0..MOST_LANES, ..Chunk::default() };
    let mut forces = vec![Vec3::ZERO; x.len()];
    // SAFETY: the frame has been made of the members' points.
    unsafe { ChunkSum::new(grid, &frame, Motion { x: &x, u: &u, time }, &members, &chunk) }
        .add_to(&mut forces);
    forces.as_chunks().0.to_vec()
}
