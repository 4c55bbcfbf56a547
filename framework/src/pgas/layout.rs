//! How a grid is cut among ranks. Slabs, pencils and boxes are one type.

use std::ops::Range;

use crate::Domain;
use crate::domain::Closure;

/// The `index`th of `parts` runs, as even as can be, that make up `0..len`.
pub(crate) fn share(len: usize, parts: usize, index: usize) -> Range<usize> {
    len * index / parts..len * (index + 1) / parts
}

/// Which [`share`] holds `item`.
pub(crate) fn owner(len: usize, parts: usize, item: usize) -> usize {
    ((item + 1) * parts - 1) / len
}

/// A grid of cells under a grid of ranks. x varies fastest in both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub dimension: usize,
    pub cells: [usize; 3],
    pub ranks: [usize; 3],
    pub closures: [Closure; 3],
}

impl Layout {
    /// The whole grid on one rank.
    pub fn single(domain: &Domain) -> Self {
        let closures = [0, 1, 2].map(|axis| domain.closure(axis));
        Self { dimension: domain.dimension, cells: domain.cells, ranks: [1; 3], closures }
    }

    /// The values along an axis: one for each cell, and one on the high face if fluid may cross the faces.
    pub fn nodes(&self, axis: usize) -> usize {
        self.cells[axis] + usize::from(self.closures[axis] == Closure::Crossed)
    }

    pub fn is_periodic(&self) -> bool {
        self.closures == [Closure::Periodic; 3]
    }

    /// The axis that varies slowest: y in 2D, z in 3D.
    pub fn last_axis(&self) -> usize {
        self.dimension - 1
    }

    pub fn place_of(&self, rank: usize) -> [usize; 3] {
        let [p, q, _] = self.ranks;
        [rank % p, rank / p % q, rank / (p * q)]
    }

    pub fn rank_at(&self, place: [usize; 3]) -> usize {
        place[0] + self.ranks[0] * (place[1] + self.ranks[1] * place[2])
    }

    /// The cells along `axis` that belong to ranks at `place` along it.
    pub fn span(&self, axis: usize, place: usize) -> Range<usize> {
        share(self.cells[axis], self.ranks[axis], place)
    }

    pub fn owner_of(&self, cell: [usize; 3]) -> usize {
        self.rank_at(std::array::from_fn(|axis| owner(self.cells[axis], self.ranks[axis], cell[axis])))
    }

    /// The ranks in line with `rank` along `axis`, in order, itself among them.
    pub fn line(&self, rank: usize, axis: usize) -> Vec<usize> {
        let mut place = self.place_of(rank);
        let along = |step| {
            place[axis] = step;
            self.rank_at(place)
        };
        (0..self.ranks[axis]).map(along).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_in_its_owners_share() {
        for (len, parts) in (1..40).flat_map(|len| (1..50).map(move |parts| (len, parts))) {
            assert!((0..len).all(|item| share(len, parts, owner(len, parts, item)).contains(&item)));
            assert!((0..parts).all(|part| share(len, parts, part).len() <= len.div_ceil(parts)));
        }
    }
}
