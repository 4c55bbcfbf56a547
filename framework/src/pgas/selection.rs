//! The part of an HDF5 dataset that one rank reads or writes.

use hdf5::{Dataspace, Hyperslab, SliceOrIndex};

use super::field::Block;

/// A rank's box within a dataset, slowest axis first.
#[derive(Clone, Debug)]
pub(crate) struct Selection {
    pub shape: Vec<usize>,
    pub start: Vec<usize>,
    pub count: Vec<usize>,
}

impl Selection {
    /// Some rows of a table of `len` rows, each of shape `row`.
    pub fn rows(len: usize, rows: std::ops::Range<usize>, row: &[usize]) -> Self {
        let with = |first: usize, rest: &[usize]| [&[first], rest].concat();
        Self {
            shape: with(len, row),
            start: with(rows.start, &vec![0; row.len()]),
            count: with(rows.len(), row),
        }
    }

    /// The cells of a block whose global indices are multiples of `stride`, in a dataset of all such cells.
    pub fn cells(block: &Block, stride: usize) -> Self {
        let thin = |of: &dyn Fn(usize) -> usize| {
            (0..block.dimension()).rev().map(|axis| of(axis).div_ceil(stride)).collect()
        };
        let (start, end): (Vec<_>, Vec<_>) =
            (thin(&|axis| block.start[axis]), thin(&|axis| block.start[axis] + block.count[axis]));
        let count = start.iter().zip(end).map(|(start, end)| end - start).collect();
        Self { shape: thin(&|axis| block.layout.cells[axis]), start, count }
    }

    /// The same cells, with a 2D grid as the only layer of a 3D one.
    pub fn in_3d(mut self) -> Self {
        if self.shape.len() == 2 {
            self.shape.insert(0, 1);
            self.start.insert(0, 0);
            self.count.insert(0, 1);
        }
        self
    }

    /// The same, with a last axis of `len` that every rank has whole.
    pub fn of_vectors(mut self, len: usize) -> Self {
        self.shape.push(len);
        self.start.push(0);
        self.count.push(len);
        self
    }

    /// The numbers in one step along the slowest axis.
    pub(super) fn layer(&self) -> usize {
        self.count[1..].iter().product()
    }

    /// The dataspaces, in memory and in the file, of `len` layers from `first`.
    pub(super) fn spaces(&self, first: usize, len: usize) -> hdf5::Result<[Dataspace; 2]> {
        let memory = Dataspace::try_new(len * self.layer())?;
        let file = Dataspace::try_new(&self.shape[..])?;
        if len * self.layer() == 0 {
            return Ok([memory, file.select(hdf5::Selection::Points(Default::default()))?]);
        }
        let span = |axis: usize| match axis {
            0 => self.start[0] + first..self.start[0] + first + len,
            _ => self.start[axis]..self.start[axis] + self.count[axis],
        };
        let spans: Vec<SliceOrIndex> = (0..self.shape.len()).map(|axis| span(axis).into()).collect();
        Ok([memory, file.select(Hyperslab::from(spans))?])
    }
}
