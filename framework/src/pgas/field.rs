//! A number for every cell of the grid, of which each rank holds its own block and a halo.

use std::ops::Range;

use super::buffer::Buffer;
use super::layout::{Layout, share};
use super::threads::Disjoint;
use crate::domain::Closure;

/// The cells in a slice of a 2D block: enough to be worth a task, and few enough to stay in cache.
const SLICE_CELLS: usize = 8192;

/// One rank's cells, and where they lie in memory.
///
/// x is contiguous, and each row starts on a cache line. The padding between rows holds the halo along x.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub layout: Layout,
    pub rank: usize,
    /// The global index of the first cell.
    pub start: [usize; 3],
    pub count: [usize; 3],
    pub stride: [usize; 3],
    first: usize,
    /// The length of a field's array.
    pub len: usize,
}

/// Rows that are worked on while they are in cache: a plane in 3D, or a band of rows in 2D.
#[derive(Clone, Debug)]
pub(crate) struct Slice {
    pub y: Range<usize>,
    pub z: usize,
}

impl Block {
    pub fn new(layout: Layout, rank: usize) -> Self {
        let place = layout.place_of(rank);
        let spans = [0, 1, 2].map(|axis| layout.span(axis, place[axis]));
        let start = spans.clone().map(|span| span.start);
        let count = spans.map(|span| span.len());
        let row = (count[0] + 2).next_multiple_of(8);
        let plane = row * (count[1] + 2);
        let halo = if layout.dimension == 3 { plane } else { 0 };
        // A spare cache line at each end keeps the vector kernels' runs within the array.
        let first = 8 + row + halo;
        let len = 16 + plane * count[2] + 2 * halo;
        Self { layout, rank, start, count, stride: [1, row, plane], first, len }
    }

    /// The same memory, counting as cells the halo on each high face that fluid may cross. The velocity through
    /// such a face is stored there, and is solved for and interpolated with the rest.
    pub fn with_high_faces(mut self) -> Self {
        for axis in 0..self.dimension() {
            if self.touches(axis, 1) {
                self.count[axis] = self.layout.nodes(axis) - self.start[axis];
            }
        }
        self
    }

    /// The same cells, in a box with no faces.
    pub fn periodic(mut self) -> Self {
        self.layout.closures = [Closure::Periodic; 3];
        self
    }

    /// Whether the block reaches the low (0) or high (1) `side` of the grid along `axis`.
    pub fn touches(&self, axis: usize, side: usize) -> bool {
        if side == 0 {
            self.start[axis] == 0
        } else {
            self.start[axis] + self.count[axis] >= self.layout.cells[axis]
        }
    }

    /// This rank's part of a face of the grid, as a block of a 2D grid over the two `along` axes. It is empty on a
    /// rank that does not touch the face.
    pub fn on_face(&self, axis: usize, side: usize, along: [usize; 2]) -> Self {
        let pick = |of: [usize; 3]| [of[along[0]], of[along[1]], 1];
        let layout = Layout {
            dimension: 2,
            cells: pick(self.layout.cells),
            ranks: pick(self.layout.ranks),
            ..self.layout
        };
        let place = pick(self.layout.place_of(self.rank));
        let mut block = Self::new(layout, layout.rank_at([place[0], place[1], 0]));
        if !self.touches(axis, side) {
            block.count = [0, 0, 1];
        }
        block
    }

    pub fn dimension(&self) -> usize {
        self.layout.dimension
    }

    pub fn cells(&self) -> usize {
        self.count.iter().product()
    }

    /// Where the cell with these local indices is stored.
    #[inline(always)]
    pub fn at(&self, x: usize, y: usize, z: usize) -> usize {
        self.first + x + y * self.stride[1] + z * self.stride[2]
    }

    /// The local index of a global one along `axis`, if this block has it.
    pub fn local(&self, axis: usize, global: usize) -> Option<usize> {
        global.checked_sub(self.start[axis]).filter(|&local| local < self.count[axis])
    }

    fn bands(&self) -> usize {
        if self.dimension() == 3 { 1 } else { self.cells().div_ceil(SLICE_CELLS).min(self.count[1]) }
    }

    pub fn slices(&self) -> usize {
        self.bands() * self.count[2]
    }

    pub fn slice(&self, index: usize) -> Slice {
        let bands = self.bands();
        Slice { y: share(self.count[1], bands, index % bands), z: index / bands }
    }

    /// The most rows in a slice.
    pub fn slice_rows(&self) -> usize {
        self.count[1].div_ceil(self.bands())
    }

    pub fn slice_cells(&self) -> usize {
        self.slice_rows() * self.count[0]
    }

    /// Where a slice is stored, with the padding after each row.
    pub fn stored(&self, slice: &Slice) -> Range<usize> {
        self.at(0, slice.y.start, slice.z)..self.at(0, slice.y.end, slice.z)
    }

    /// The y and z of every row, in order.
    pub fn rows(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let [_, ny, nz] = self.count;
        (0..nz).flat_map(move |z| (0..ny).map(move |y| (y, z)))
    }
}

/// At a wall, halo = `sign` × the cell next to it + `add`, for the low and the high side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mirror {
    pub sign: [f64; 2],
    pub add: [f64; 2],
}

/// A distributed array over the grid.
pub(crate) struct Field {
    pub block: Block,
    pub values: Buffer,
    /// How the halo is filled along each axis that is not periodic.
    pub mirrors: [Option<Mirror>; 3],
}

impl Field {
    /// Zero everywhere, and periodic.
    pub fn new(block: Block) -> Self {
        Self { block, values: Buffer::new(block.len), mirrors: [None; 3] }
    }

    /// One field for each axis, with each slice in the memory nearest the thread that will sweep it.
    pub fn vector(block: Block) -> Vec<Self> {
        let mut fields: Vec<Self> = (0..block.dimension()).map(|_| Self::new(block)).collect();
        fields.iter_mut().for_each(|field| field.values.clear());
        fields
    }

    /// Each field's values, for threads to write parts of.
    pub fn for_threads(fields: &mut [Self]) -> Vec<Disjoint<'_>> {
        fields.iter_mut().map(|field| Disjoint::new(&mut field.values)).collect()
    }

    pub fn row(&self, y: usize, z: usize) -> &[f64] {
        &self.values[self.block.at(0, y, z)..][..self.block.count[0]]
    }

    pub fn row_mut(&mut self, y: usize, z: usize) -> &mut [f64] {
        &mut self.values[self.block.at(0, y, z)..][..self.block.count[0]]
    }
}
