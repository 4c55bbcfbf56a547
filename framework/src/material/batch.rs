//! Several elements of one material at once, as a law that uses vector instructions sees them.

use super::grid::{Grid, Node};
use super::law::Motion;
use crate::vector::{MOST_LANES, Register, SimdFloat, load_point};
use crate::{Real, Triple, Vec3};

mod sealed {
    pub trait Sealed {}
}

/// Some elements of type `E`, each of `N` points with properties `P`. Every number that it gives is a [`Real`], with
/// one value for each element. See [`Grid::batch_force`].
pub trait Batch<E, P, const N: usize>: sealed::Sealed + Copy {
    /// One number for each element.
    type Real: Real;

    /// Where one corner of each element is.
    fn position(&self, corner: usize) -> Triple<Self::Real>;

    /// Where all the corners are.
    #[inline(always)]
    fn positions(&self) -> [Triple<Self::Real>; N] {
        let mut all = [self.position(0); N];
        // Written out, since the compiler would keep a loop, and with it every corner in memory.
        macro_rules! fetch {
            ($($corner:literal)*) => {$(
                if let Some(position) = all.get_mut($corner) {
                    *position = self.position($corner);
                }
            )*};
        }
        fetch!(1 2 3 4 5 6 7);
        for (corner, position) in all.iter_mut().enumerate().skip(8) {
            *position = self.position(corner);
        }
        all
    }

    /// The latest velocity of one corner.
    fn velocity(&self, corner: usize) -> Triple<Self::Real>;

    /// The same elements, with their points where they would be after this `time` at their present velocities.
    /// A law that looks ahead so is damped in proportion to its stiffness.
    #[must_use]
    fn ahead(self, time: f64) -> Self;

    /// A number that each element carries.
    fn number(&self, of: impl Fn(&E) -> f64) -> Self::Real;

    /// A vector that each element carries.
    fn vector(&self, of: impl Fn(&E) -> &Vec3) -> Triple<Self::Real>;

    /// A number that the point at one corner carries.
    fn point(&self, corner: usize, of: impl Fn(&P) -> f64) -> Self::Real;

    /// The forces of a `law` that takes one element at a time.
    fn one_by_one(&self, law: impl Fn(&E, [Node<P>; N]) -> [Vec3; N]) -> [Triple<Self::Real>; N];
}

/// A [`Batch`] of one element, so that a law need be written only once.
pub struct Alone<'a, E, P, const N: usize> {
    element: &'a E,
    nodes: [Node<'a, P>; N],
}

impl<'a, E, P, const N: usize> Alone<'a, E, P, N> {
    /// What [`Grid::force`] is given.
    #[inline(always)]
    pub fn new(element: &'a E, nodes: [Node<'a, P>; N]) -> Self {
        Self { element, nodes }
    }

    /// Its forces, by [`Grid::batch_force`].
    #[inline(always)]
    pub fn force<G: Grid<N, Element = E, Point = P>>(&self, grid: &G, time: f64) -> [Vec3; N] {
        grid.batch_force(self, time).map(|force| Vec3::from_array(force.0))
    }
}

impl<E, P, const N: usize> Clone for Alone<'_, E, P, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E, P, const N: usize> Copy for Alone<'_, E, P, N> {}

impl<E, P, const N: usize> sealed::Sealed for Alone<'_, E, P, N> {}

impl<E, P, const N: usize> Batch<E, P, N> for Alone<'_, E, P, N> {
    type Real = f64;

    #[inline(always)]
    fn position(&self, corner: usize) -> Triple<f64> {
        Triple(self.nodes[corner].position.to_array())
    }

    #[inline(always)]
    fn velocity(&self, corner: usize) -> Triple<f64> {
        Triple(self.nodes[corner].velocity.to_array())
    }

    #[inline(always)]
    fn ahead(mut self, time: f64) -> Self {
        if time != 0.0 {
            self.nodes.iter_mut().for_each(|node| node.position += time * node.velocity);
        }
        self
    }

    #[inline(always)]
    fn number(&self, of: impl Fn(&E) -> f64) -> f64 {
        of(self.element)
    }

    #[inline(always)]
    fn vector(&self, of: impl Fn(&E) -> &Vec3) -> Triple<f64> {
        Triple(of(self.element).to_array())
    }

    #[inline(always)]
    fn point(&self, corner: usize, of: impl Fn(&P) -> f64) -> f64 {
        of(self.nodes[corner].point)
    }

    fn one_by_one(&self, law: impl Fn(&E, [Node<P>; N]) -> [Vec3; N]) -> [Triple<f64>; N] {
        law(self.element, self.nodes).map(|force| Triple(force.to_array()))
    }
}

/// An element, and the indices of its points.
pub(super) type Member<E, const N: usize> = ([u32; N], E);

/// What turns point indices into nodes.
pub(super) struct Frame<P, const N: usize> {
    /// The properties of the points from `first` on.
    pub points: Vec<P>,
    pub first: usize,
    pub offsets: [Vec3; N],
}

impl<P, const N: usize> Frame<P, N> {
    pub fn covered_by(&self, motion: Motion) -> bool {
        self.first + self.points.len() <= motion.x.len().min(motion.u.len())
    }

    /// With no bounds to check, the compiler drops whatever a law leaves unused. Only `FULL` nodes have
    /// their offsets and velocities.
    ///
    /// # Safety
    /// The indices must be an element's, which are all within the frame, and `motion` must cover the frame.
    #[inline(always)]
    pub unsafe fn nodes<const FULL: bool>(&self, at: [u32; N], motion: Motion) -> [Node<'_, P>; N] {
        std::array::from_fn(
            #[inline(always)]
            |corner| {
                let i = at[corner] as usize;
                // SAFETY: by the caller's promise.
                let (x, u, point) = unsafe {
                    (
                        motion.x.get_unchecked(i),
                        motion.u.get_unchecked(i),
                        self.points.get_unchecked(i - self.first),
                    )
                };
                if FULL {
                    Node::new(*x + self.offsets[corner], *u, point)
                } else {
                    Node::new(*x, Vec3::ZERO, point)
                }
            },
        )
    }
}

/// A [`Batch`] of as many elements as a vector `V` holds.
pub(super) struct Several<'a, V: Register, E, P, const N: usize> {
    simd: V::Token,
    /// One for each lane.
    members: &'a [Member<E, N>],
    frame: &'a Frame<P, N>,
    motion: Motion<'a>,
    /// How far ahead its positions are, in time.
    lead: f64,
}

impl<'a, V: Register, E, P, const N: usize> Several<'a, V, E, P, N> {
    /// # Safety
    /// As for [`Frame::nodes`], for every member.
    #[inline(always)]
    pub unsafe fn new(
        simd: V::Token,
        members: &'a [Member<E, N>],
        frame: &'a Frame<P, N>,
        motion: Motion<'a>,
    ) -> Self {
        Self { simd, members: &members[..V::LEN], frame, motion, lead: 0.0 }
    }

    /// The entry of one member's corner, in the positions or the velocities.
    #[inline(always)]
    fn entry(&self, array: &'a [Vec3], lane: usize, corner: usize) -> &'a Vec3 {
        // SAFETY: by the promise in `new`.
        unsafe { array.get_unchecked(self.members[lane].0[corner] as usize) }
    }

    /// One corner's entries, by axis.
    #[inline(always)]
    fn entries(&self, array: &'a [Vec3], corner: usize) -> [V; 3] {
        V::by_axis(
            self.simd,
            #[inline(always)]
            |lane| self.entry(array, lane, corner),
        )
    }
}

impl<V: Register, E, P, const N: usize> Clone for Several<'_, V, E, P, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V: Register, E, P, const N: usize> Copy for Several<'_, V, E, P, N> {}

impl<V: Register, E, P, const N: usize> sealed::Sealed for Several<'_, V, E, P, N> {}

impl<V: Register, E, P, const N: usize> Batch<E, P, N> for Several<'_, V, E, P, N> {
    type Real = V;

    #[inline(always)]
    fn position(&self, corner: usize) -> Triple<V> {
        let Motion { x, u, .. } = self.motion;
        let [x, y, z] = if self.lead == 0.0 {
            self.entries(x, corner)
        } else {
            let [x, y, z, _] = V::columns(
                #[inline(always)]
                |lane| {
                    let velocity = load_point(self.simd, self.entry(u, lane, corner));
                    velocity.mul_add(self.lead, load_point(self.simd, self.entry(x, lane, corner)))
                },
            );
            [x, y, z]
        };
        let offset = &self.frame.offsets[corner];
        Triple([x + offset.x, y + offset.y, z + offset.z])
    }

    #[inline(always)]
    fn velocity(&self, corner: usize) -> Triple<V> {
        Triple(self.entries(self.motion.u, corner))
    }

    #[inline(always)]
    fn ahead(self, time: f64) -> Self {
        Self { lead: self.lead + time, ..self }
    }

    #[inline(always)]
    fn number(&self, of: impl Fn(&E) -> f64) -> V {
        let mut values = [0.0; MOST_LANES];
        for (value, (_, element)) in values.iter_mut().zip(self.members) {
            *value = of(element);
        }
        V::from_slice(self.simd, &values[..V::LEN])
    }

    #[inline(always)]
    fn vector(&self, of: impl Fn(&E) -> &Vec3) -> Triple<V> {
        Triple(V::by_axis(
            self.simd,
            #[inline(always)]
            |lane| of(&self.members[lane].1),
        ))
    }

    #[inline(always)]
    fn point(&self, corner: usize, of: impl Fn(&P) -> f64) -> V {
        let mut values = [0.0; MOST_LANES];
        for (value, (at, _)) in values.iter_mut().zip(self.members) {
            *value = of(&self.frame.points[at[corner] as usize - self.frame.first]);
        }
        V::from_slice(self.simd, &values[..V::LEN])
    }

    fn one_by_one(&self, law: impl Fn(&E, [Node<P>; N]) -> [Vec3; N]) -> [Triple<V>; N] {
        let mut forces = [[Vec3::ZERO; N]; MOST_LANES];
        for (forces, (at, element)) in forces.iter_mut().zip(self.members) {
            // SAFETY: by the promise in `new`.
            let alone = Alone::new(element, unsafe { self.frame.nodes::<true>(*at, self.motion) });
            *forces = law(element, alone.ahead(self.lead).nodes);
        }
        std::array::from_fn(|corner| Triple(V::by_axis(self.simd, |lane| &forces[lane][corner])))
    }
}
