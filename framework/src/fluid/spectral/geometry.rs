//! How a rank stores its part of a spectrum.

use std::ops::Range;

use crate::pgas::{Block, Layout, share};

/// A few sheets of this size fit in a core's own cache.
const SHEET_BYTES: usize = 140 << 10;
const WIDEST_STRIP: usize = 68;

/// The spectrum is a stack of sheets. A sheet has one wave number along y, a strip of those along x, and
/// this rank's layers along the last axis; so it is contiguous, and is solved in cache. In 2D there are only strips.
#[derive(Clone, Debug)]
pub(in crate::fluid) struct Geometry {
    /// The number of wave numbers along x, and those that this rank holds.
    pub all_modes: usize,
    pub modes: Range<usize>,
    pub strips: usize,
    /// The numbers in a strip's row, two to a mode. What is beyond `modes` stays zero.
    pub width: usize,
    /// The wave numbers along y; 1 in 2D.
    pub rows: usize,
}

impl Geometry {
    pub fn new(block: &Block) -> Self {
        let Layout { cells, ranks, dimension, .. } = block.layout;
        let all_modes = cells[0] / 2 + 1;
        let (rows, modes) = match dimension {
            3 => (cells[1], share(all_modes, ranks[1], block.layout.place_of(block.rank)[1])),
            _ => (1, 0..all_modes),
        };
        let widest = (SHEET_BYTES / (16 * block.count[dimension - 1])).clamp(12, WIDEST_STRIP);
        // Rows a power of two apart would share cache sets. Each strip costs about as much as two more modes.
        let widths = (4..=widest).step_by(4).filter(|width| width % 16 != 0);
        let width = widths.min_by_key(|width| modes.len().div_ceil(*width) * (width + 2)).unwrap_or(4);
        Self { all_modes, strips: modes.len().div_ceil(width), modes, width: 2 * width, rows }
    }

    /// The groups of four modes along x.
    pub fn columns(&self) -> usize {
        self.modes.len().div_ceil(4)
    }

    pub fn sheets(&self) -> usize {
        self.rows * self.strips
    }

    /// The numbers from one row to the next in a scratch plane of `len` a row.
    pub fn pitch(len: usize) -> usize {
        let len = len.next_multiple_of(8);
        if len.is_multiple_of(32) { len + 8 } else { len }
    }

    /// The numbers from one sheet to the next, with so many components in each.
    pub fn sheet_len(&self, block: &Block, components: usize) -> usize {
        // An odd number of cache lines keeps the sheets in different cache sets.
        (components * block.count[block.layout.last_axis()] * self.width) | 8
    }

    /// About how many numbers of one plane go to each rank in the transpose between x and y.
    pub fn typical_relay(&self, layout: &Layout) -> usize {
        2 * self.all_modes * self.rows / layout.ranks[1].pow(2)
    }
}
