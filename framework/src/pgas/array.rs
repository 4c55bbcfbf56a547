//! The public face of this layer: an array that all ranks index alike.

use std::ops::Range;

use super::layout::owner;
use super::rows::Rows;
use super::team::Team;
use super::wire::Inbox;
use crate::{Error, Result, Vec3};

mod sealed {
    pub trait Sealed: bytemuck::Pod + std::ops::AddAssign {}
}

/// What a [`GlobalArray`] can hold: `f64`, `i64` or [`Vec3`].
pub trait Entry: sealed::Sealed {}

impl sealed::Sealed for f64 {}
impl sealed::Sealed for i64 {}
impl sealed::Sealed for Vec3 {}
impl<T: sealed::Sealed> Entry for T {}

/// An array that is shared out over the ranks in even blocks, and indexed globally.
///
/// A rank's own block is plain memory. It reaches the rest in bulk, with a few messages for each peer however many
/// entries it names. Every rank must make each bulk call, with its own indices or with none.
///
/// ```
/// use chordae::{GlobalArray, Team};
///
/// let mut counts = GlobalArray::<i64>::new(&Team::alone(1)?, 10)?;
/// counts.accumulate(&[3, 7, 3], &[1, 1, 1])?;
/// assert_eq!(counts.get(&[3, 4])?, [2, 0]);
/// # Ok::<(), chordae::Error>(())
/// ```
pub struct GlobalArray<T> {
    team: Team,
    len: usize,
    block: Vec<T>,
}

impl<T: Entry> GlobalArray<T> {
    /// `len` zeros. Every rank gives the same length.
    pub fn new(team: &Team, len: usize) -> Result<Self> {
        let mut bounds = [len as f64, -(len as f64)];
        team.maximum(&mut bounds);
        if bounds[0] != -bounds[1] || u32::try_from(len).is_err() {
            let most = u32::MAX;
            return Err(Error::input(format!(
                "give an array the same length on every rank, and at most {most}"
            )));
        }
        let held = Rows { team, len, width: 1 }.held();
        Ok(Self { team: team.clone(), len, block: vec![T::zeroed(); held.len()] })
    }

    fn rows(&self) -> Rows<'_> {
        Rows { team: &self.team, len: self.len, width: 1 }
    }

    /// The indices of this rank's own block.
    pub fn held(&self) -> Range<usize> {
        self.rows().held()
    }

    /// This rank's own block.
    pub fn block(&self) -> &[T] {
        &self.block
    }

    /// This rank's own block, to write to.
    pub fn block_mut(&mut self) -> &mut [T] {
        &mut self.block
    }

    /// The entries at `indices`, from whichever ranks hold them.
    pub fn get(&self, indices: &[usize]) -> Result<Vec<T>> {
        let indices = self.team.agree(self.checked(indices, indices.len()))?;
        Ok(self.rows().get(&self.block, &indices))
    }

    /// Stores each value at its index. Of several for one index, the highest rank's last one stands.
    pub fn put(&mut self, indices: &[usize], values: &[T]) -> Result<()> {
        self.update(indices, values, |entry, value| *entry = value)
    }

    /// Adds each value to the entry at its index: rank by rank, and in the order given.
    pub fn accumulate(&mut self, indices: &[usize], values: &[T]) -> Result<()> {
        self.update(indices, values, |entry, value| *entry += value)
    }

    fn update(&mut self, indices: &[usize], values: &[T], change: impl Fn(&mut T, T)) -> Result<()> {
        let indices = self.team.agree(self.checked(indices, values.len()))?;
        let mut outgoing_indices = Inbox::new();
        let mut outgoing_values = Inbox::new();
        for (index, value) in indices.into_iter().zip(values) {
            let rank = owner(self.len, self.team.ranks(), index as usize);
            outgoing_indices.entry(rank).or_default().push(index);
            outgoing_values.entry(rank).or_default().push(*value);
        }
        let indices = self.team.deliver(outgoing_indices).into_values().flatten();
        let values = self.team.deliver(outgoing_values).into_values().flatten();
        let first = self.held().start;
        for (index, value) in indices.zip(values) {
            change(&mut self.block[index as usize - first], value);
        }
        Ok(())
    }

    fn checked(&self, indices: &[usize], values: usize) -> Result<Vec<u32>> {
        if indices.len() != values {
            let count = indices.len();
            return Err(Error::input(format!(
                "{count} indices came with {values} values; give one for each"
            )));
        }
        if let Some(index) = indices.iter().find(|&&index| index >= self.len) {
            let len = self.len;
            return Err(Error::input(format!(
                "the array has {len} entries, counted from 0; {index} is not one"
            )));
        }
        Ok(indices.iter().map(|&index| index as u32).collect())
    }
}
