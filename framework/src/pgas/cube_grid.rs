//! The numbering of 4×4×4 cubes, and who owns their cells.
//!
//! Cubes are numbered on a grid that runs past the end of the box, and wrap cell by cell onto the field.
//! So the box may have any size, and a cube may have several owners. Where fluid crosses an axis's faces, the values on
//! its high face count as one more layer of cells.

use super::layout::{Layout, owner};

/// The cells along a cube's edge.
pub(crate) const CUBE: usize = 4;

/// The cells of a cube, along one axis, that one owner holds without a break.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub inset: usize,
    pub len: usize,
    pub cell: usize,
    owner: usize,
}

pub(crate) struct CubeGrid {
    layout: Layout,
    segments: [Vec<Vec<Segment>>; 3],
}

impl CubeGrid {
    /// Cubes over the box, and `beyond` more along each axis.
    pub fn new(layout: Layout, beyond: usize) -> Self {
        let along = |axis: usize| {
            let cells = layout.nodes(axis);
            let (cubes, edge) =
                if axis < layout.dimension { (cells.div_ceil(CUBE) + beyond, CUBE) } else { (1, 1) };
            let cut = |cube: usize| {
                let mut segments: Vec<Segment> = Vec::new();
                for inset in 0..edge {
                    let cell = (cube * CUBE + inset) % cells;
                    let owner =
                        owner(layout.cells[axis], layout.ranks[axis], cell.min(layout.cells[axis] - 1));
                    match segments.last_mut() {
                        Some(last) if last.owner == owner && cell > 0 => last.len += 1,
                        _ => segments.push(Segment { inset, len: 1, cell, owner }),
                    }
                }
                segments
            };
            (0..cubes).map(cut).collect()
        };
        Self { layout, segments: [0, 1, 2].map(along) }
    }

    /// How a cube's number grows with a step along each axis.
    pub fn stride(&self) -> [u32; 3] {
        let [nx, ny] = [0, 1].map(|axis| self.segments[axis].len() as u32);
        [1, nx, nx * ny]
    }

    pub fn place_of(&self, cube: u32) -> [usize; 3] {
        let [_, row, plane] = self.stride();
        [cube % row, cube % plane / row, cube / plane].map(|along| along as usize)
    }

    /// Calls `visit` with each box of a cube's cells that has one owner, and that owner.
    pub(super) fn pieces(&self, cube: u32, mut visit: impl FnMut([Segment; 3], usize)) {
        let place = self.place_of(cube);
        for z in &self.segments[2][place[2]] {
            for y in &self.segments[1][place[1]] {
                for x in &self.segments[0][place[0]] {
                    visit([*x, *y, *z], self.layout.rank_at([x.owner, y.owner, z.owner]));
                }
            }
        }
    }

    /// Calls `visit` with the owners of a cube's cells; with one more than once, if it has several pieces.
    pub fn owners(&self, cube: u32, mut visit: impl FnMut(usize)) {
        self.pieces(cube, |_, owner| visit(owner));
    }
}
