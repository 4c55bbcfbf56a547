//! This rank's blocks of all the structures, end to end. An array "of the points" has an entry for each point in them.

use std::ops::Range;

use crate::Vec3;
use crate::material::{Packed, Structure};
use crate::pgas::{Rows, Team};

/// The elements whose points are looked up at once, which bounds the memory that this takes.
const BATCH: usize = 1 << 18;

#[derive(Clone, Copy)]
pub(super) struct Blocks<'a> {
    pub team: &'a Team,
    pub structures: &'a [Packed],
}

/// One structure's block.
pub(super) struct Block<'a> {
    pub structure: &'a Structure,
    pub rows: Rows<'a>,
    /// Its place in an array of the points.
    pub span: Range<usize>,
}

impl<'a> Blocks<'a> {
    pub fn each(self) -> impl Iterator<Item = Block<'a>> {
        let mut end = 0;
        self.structures.iter().map(move |Packed { structure, .. }| {
            let start = end;
            end += structure.positions.len();
            Block {
                structure,
                rows: Rows { team: self.team, len: structure.count, width: 1 },
                span: start..end,
            }
        })
    }

    pub fn positions(self) -> impl Iterator<Item = Vec3> {
        self.structures.iter().flat_map(|packed| packed.structure.positions.iter().copied())
    }

    /// The points over all ranks.
    pub fn all_points(self) -> usize {
        self.structures.iter().map(|packed| packed.structure.count).sum()
    }
}

impl Block<'_> {
    /// Calls `visit` with the points of each element here that joins several, and their entries in an array of the
    /// points, whichever ranks have those.
    pub fn for_elements(&self, of_points: &[u32], mut visit: impl FnMut(&[u32], &[u32])) {
        for layer in self.structure.layers.iter().filter(|layer| layer.held.arity() > 1) {
            let arity = layer.held.arity();
            let mut batches = layer.held.nodes.chunks(BATCH * arity);
            // Every rank takes as many turns as the one with the most.
            for _ in 0..layer.count.div_ceil(self.rows.team.ranks()).div_ceil(BATCH) {
                let nodes = batches.next().unwrap_or_default();
                let entries = self.rows.get(&of_points[self.span.clone()], nodes);
                for (nodes, entries) in nodes.chunks(arity).zip(entries.chunks(arity)) {
                    visit(nodes, entries);
                }
            }
        }
    }
}
