//! A globally indexed array of rows, held in even blocks, with bulk get and put; and handing out what the leader has.

use std::ops::Range;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::layout::{owner, share};
use super::team::Team;
use super::wire::Inbox;
use crate::{Error, Result};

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

    /// Takes each of `notes` to the rank that holds the row that its first number names, and there calls `visit` with
    /// that row's place in the block.
    pub fn visit<const N: usize>(
        &self,
        notes: impl Iterator<Item = [u32; N]>,
        mut visit: impl FnMut(usize, [u32; N]),
    ) {
        let held = self.held();
        let mut sent = Inbox::<u32>::new();
        for note in notes {
            if held.contains(&(note[0] as usize)) {
                visit(note[0] as usize - held.start, note);
            } else {
                sent.entry(self.owner(note[0])).or_default().extend(note);
            }
        }
        for notes in self.team.deliver(sent).values() {
            notes.as_chunks::<N>().0.iter().for_each(|&note| visit(note[0] as usize - held.start, note));
        }
    }

    /// This rank's block of an array that the leader has `whole`. What the others pass is dropped.
    pub fn scatter<T: Pod>(&self, mut whole: Vec<T>) -> Vec<T> {
        if self.width == 0 {
            return Vec::new();
        }
        let mut blocks = Inbox::new();
        if self.team.leads() {
            // From the end, so that the leader frees each block as it copies it.
            for rank in (1..self.team.ranks()).rev() {
                blocks.insert(
                    rank,
                    whole.split_off(share(self.len, self.team.ranks(), rank).start * self.width),
                );
                whole.shrink_to_fit();
            }
            blocks.insert(0, whole);
        }
        self.team.deliver(blocks).remove(&0).unwrap_or_default()
    }
}

impl Team {
    /// Replaces each rank's values with the leader's.
    pub(crate) fn copy_from_leader<T: Pod>(&self, values: &mut Vec<T>) {
        self.wire().broadcast(0, values);
    }

    /// The `value` that the leader gives. The others' are ignored.
    pub(crate) fn leaders_value<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<T> {
        let mut bytes = Vec::new();
        // A failure leaves bytes that no rank can read, so all fail alike.
        if self.leads() && ciborium::into_writer(&value, &mut bytes).is_err() {
            bytes.clear();
        }
        self.copy_from_leader(&mut bytes);
        ciborium::from_reader(&bytes[..]).map_err(Error::system)
    }
}
