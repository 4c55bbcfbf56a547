//! Rectangular material grids of one, two or three dimensions: fibers, sheets and solids.

use super::grid::Corners;
use crate::Vec3;

/// Numbers the points of a rectangular material grid, and lists the elements between them.
///
/// ```
/// use chordae::{Lattice, Vec3};
///
/// // A tube that runs through a periodic box of length 1: closed around, joined to its image along.
/// let tube = Lattice::new([32, 10]).joined(0, Vec3::ZERO).joined(1, Vec3::X);
/// assert_eq!(tube.runs::<2>(0).count(), 320);
/// ```
#[derive(Clone, Debug)]
pub struct Lattice<const D: usize> {
    shape: [usize; D],
    first: usize,
    joins: [Option<Vec3>; D],
}

impl<const D: usize> Lattice<D> {
    /// A grid with `shape` points along its axes. The first axis varies fastest.
    pub fn new(shape: [usize; D]) -> Self {
        Self { shape, first: 0, joins: [None; D] }
    }

    /// Numbers the points from `first`, for a structure that holds several grids.
    pub fn starting_at(self, first: usize) -> Self {
        Self { first, ..self }
    }

    /// Joins the end of `axis` to its start moved by `offset`: zero for a ring, a box length for an endless fiber.
    ///
    /// # Panics
    /// If the grid has no such axis.
    pub fn joined(mut self, axis: usize, offset: Vec3) -> Self {
        self.joins[axis] = Some(offset);
        self
    }

    /// The number of the point at `place`.
    pub fn index(&self, place: [usize; D]) -> usize {
        self.first + (0..D).rev().fold(0, |index, axis| index * self.shape[axis] + place[axis])
    }

    /// Every place, in the order of its number.
    pub fn places(&self) -> impl Iterator<Item = [usize; D]> + use<D> {
        let shape = self.shape;
        (0..shape.iter().product()).map(move |mut index: usize| {
            shape.map(|count| {
                let along = index % count;
                index /= count;
                along
            })
        })
    }

    /// An element of the points `steps` away from each place, wherever it fits.
    pub fn pattern<const N: usize>(
        &self,
        steps: [[usize; D]; N],
    ) -> impl Iterator<Item = Corners<N>> + use<D, N> {
        let grid = self.clone();
        self.places().filter_map(move |place| {
            let mut corners = Corners::from([0; N]);
            for (k, step) in steps.iter().enumerate() {
                let mut at = place;
                for axis in 0..D {
                    let reached = place[axis] + step[axis];
                    if reached >= grid.shape[axis] {
                        corners.offsets[k] += grid.joins[axis]? * (reached / grid.shape[axis]) as f64;
                    }
                    at[axis] = reached % grid.shape[axis];
                }
                corners.points[k] = grid.index(at);
            }
            Some(corners)
        })
    }

    /// Every run of `N` neighbours along `axis`: links for 2, hinges for 3.
    pub fn runs<const N: usize>(&self, axis: usize) -> impl Iterator<Item = Corners<N>> + use<D, N> {
        self.pattern(std::array::from_fn(|k| std::array::from_fn(|other| if other == axis { k } else { 0 })))
    }
}

impl Lattice<2> {
    /// Two triangles in each square, wound from the first axis to the second.
    pub fn triangles(&self) -> impl Iterator<Item = Corners<3>> + use<> {
        self.pattern([[0, 0], [1, 0], [1, 1]]).chain(self.pattern([[0, 0], [1, 1], [0, 1]]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_joined_axes_wrap_and_they_carry_their_offset() {
        let block = Lattice::new([3, 4, 5]).starting_at(10).joined(2, Vec3::Z);
        assert_eq!(block.runs::<2>(0).count(), 2 * 4 * 5);
        assert_eq!(block.runs::<3>(1).count(), 3 * 2 * 5);
        assert_eq!(block.runs::<2>(2).last(), Some(Corners::with_offsets([69, 21], [Vec3::ZERO, Vec3::Z])));
        assert_eq!(Lattice::new([3, 4]).triangles().count(), 12);
    }
}
