//! A globally indexed array of rows, held in even blocks, with bulk get and put.

use std::ops::Range;

use bytemuck::Pod;

use super::layout::{owner, share};
use super::team::Team;
use super::wire::Inbox;

/// The shape of a distributed array: `len` rows of `width` values. Each rank holds a block as a plain slice.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub team: &'a Team,
    pub len: usize,
    pub width: usize,
}

impl Rows<'_> {
    /// The rows that this rank holds.
    pub fn held(&self) -> Range<usize> {
        share(self.len, self.team.ranks(), self.team.rank())
    }

    fn owner(&self, index: u32) -> usize {
        owner(self.len, self.team.ranks(), index as usize)
    }

    fn place(&self, first: usize, index: u32) -> Range<usize> {
        let start = (index as usize - first) * self.width;
        start..start + self.width
    }

    /// The rows at `indices`, in that order, from whichever ranks hold them.
    pub fn get<T: Pod>(&self, block: &[T], indices: &[u32]) -> Vec<T> {
        if self.width == 0 {
            return Vec::new();
        }
        let held = self.held();
        let mut asked = Inbox::new();
        let own = |index: u32| held.contains(&(index as usize));
        for &index in indices.iter().filter(|&&index| !own(index)) {
            asked.entry(self.owner(index)).or_default().push(index);
        }
        let row = |&index: &u32| &block[self.place(held.start, index)];
        let answer =
            |(peer, indices): (usize, Vec<u32>)| (peer, indices.iter().flat_map(row).copied().collect());
        let answers: Inbox<T> = self.team.deliver(self.team.deliver(asked).into_iter().map(answer).collect());
        let mut answers: std::collections::BTreeMap<_, _> =
            answers.iter().map(|(peer, rows)| (*peer, rows.chunks_exact(self.width))).collect();
        let mut found = Vec::with_capacity(indices.len() * self.width);
        for index in indices {
            found.extend_from_slice(match own(*index) {
                true => row(index),
                false => answers
                    .get_mut(&self.owner(*index))
                    .and_then(Iterator::next)
                    .expect("a row for each asked"),
            });
        }
        found
    }

    /// This rank's block, made of the rows that all ranks put. A row that none puts is zero.
    pub fn put<'a, T: Pod>(&self, rows: impl Iterator<Item = (u32, &'a [T])>) -> Vec<T> {
        let held = self.held();
        let mut block = vec![T::zeroed(); held.len() * self.width];
        let mut store = |index: u32, row: &[T]| {
            block[self.place(held.start, index)].copy_from_slice(row);
        };
        let mut indices = Inbox::new();
        let mut values = Inbox::new();
        for (index, row) in rows {
            if held.contains(&(index as usize)) {
                store(index, row);
            } else {
                indices.entry(self.owner(index)).or_default().push(index);
                values.entry(self.owner(index)).or_default().extend_from_slice(row);
            }
        }
        for (indices, values) in self.team.deliver(indices).values().zip(self.team.deliver(values).values()) {
            indices.iter().zip(values.chunks_exact(self.width)).for_each(|(index, row)| store(*index, row));
        }
        block
    }
}
