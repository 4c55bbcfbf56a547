//! One rank's part of one face of the box: where its cells are, and the values that are kept on it.

use std::ops::Range;

use crate::domain::{FACES, Face, Normal, Tangential};
use crate::pgas::{Block, Field, Slice};
use crate::{Domain, Vec3};

/// The names under which a face's velocity, pressure and advection are saved.
macro_rules! state_names {
    ($([$($face:literal),*]),*) => {
        [$([$([concat!($face, "_velocity"), concat!($face, "_pressure"), concat!($face, "_advection")]),*]),*]
    };
}
const STATE_NAMES: [[[&str; 3]; 2]; 3] =
    state_names!(["x_low", "x_high"], ["y_low", "y_high"], ["z_low", "z_high"]);

/// A cell of the fluid that is next to a face.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// Where it is in an array over the face, and in a field.
    pub index: usize,
    pub at: usize,
    /// Its local indices along the face.
    pub place: [usize; 2],
}

/// Where a face and its cells are.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub axis: usize,
    /// 0 for the low face, 1 for the high.
    pub side: usize,
    /// The other two axes. In 2D the second is z.
    pub along: [usize; 2],
    pub block: Block,
    /// The block of an array over the face. It is empty on a rank that does not touch the face.
    pub sheet: Block,
}

impl Frame {
    pub fn new(block: Block, axis: usize, side: usize) -> Self {
        let along = [[1, 2], [0, 2], [0, 1]][axis];
        Self { axis, side, along, block, sheet: block.on_face(axis, side, along) }
    }

    pub fn name(&self) -> &'static str {
        FACES[self.axis][self.side]
    }

    /// The axes along the face that the run has.
    pub fn tangents(&self) -> &[usize] {
        &self.along[..self.block.dimension() - 1]
    }

    /// The sign of a velocity that points into the box.
    pub fn inward(&self) -> f64 {
        [1.0, -1.0][self.side]
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.sheet.len]
    }

    /// The local index, across the face, of the cells next to it.
    pub fn cell_layer(&self) -> usize {
        self.side * (self.block.count[self.axis] - 1)
    }

    /// That of the velocity through the face, and of the same component one cell further in.
    pub fn node_layers(&self) -> [usize; 2] {
        let count = self.block.count[self.axis];
        [[0, 1], [count, count - 1]][self.side]
    }

    /// Where the velocity through the face is stored, for the cell `at`.
    pub fn node(&self, at: usize) -> usize {
        at + self.side * self.block.stride[self.axis]
    }

    /// Where the same component is stored on the cell's other side.
    pub fn inner_node(&self, at: usize) -> usize {
        at + (1 - self.side) * self.block.stride[self.axis]
    }

    /// Where the cell's mirror image is stored.
    pub fn image(&self, at: usize) -> usize {
        if self.side == 0 { at - self.block.stride[self.axis] } else { at + self.block.stride[self.axis] }
    }

    pub fn cell(&self, place: [usize; 2]) -> Cell {
        let [a, b] = place;
        let [step_a, step_b, across] =
            [self.along[0], self.along[1], self.axis].map(|axis| self.block.stride[axis]);
        let at = self.block.at(0, 0, 0) + a * step_a + b * step_b + self.cell_layer() * across;
        Cell { index: self.sheet.at(a, b, 0), at, place }
    }

    #[inline(always)]
    pub fn for_cells(&self, mut visit: impl FnMut(Cell)) {
        for b in 0..self.sheet.count[1] {
            (0..self.sheet.count[0]).for_each(|a| visit(self.cell([a, b])));
        }
    }

    /// The middle of a cell's side that lies in the face.
    pub fn position(&self, domain: &Domain, cell: Cell) -> Vec3 {
        let mut in_cells = Vec3::ZERO;
        in_cells[self.axis] = (self.side * domain.cells[self.axis]) as f64;
        for (&axis, local) in self.tangents().iter().zip(cell.place) {
            in_cells[axis] = (self.block.start[axis] + local) as f64 + 0.5;
        }
        domain.origin + domain.h * in_cells
    }

    /// Calls `change` with each value of a slice that is in the given `layer` across the face, and with its index in
    /// an array over the face.
    #[inline(always)]
    pub fn for_slice(
        &self,
        layer: usize,
        slice: &Slice,
        values: &mut [f64],
        mut change: impl FnMut(&mut f64, usize),
    ) {
        let [nx, ny, nz] = self.block.count;
        let mut spans: [Range<usize>; 3] =
            [0..nx, slice.y.start..slice.y.end.min(ny), slice.z..nz.min(slice.z + 1)];
        let is_in_slice = [true, slice.y.contains(&layer), slice.z == layer][self.axis];
        if !is_in_slice || self.sheet.cells() == 0 {
            return;
        }
        spans[self.axis] = layer..layer + 1;
        for z in spans[2].clone() {
            for y in spans[1].clone() {
                let row = &mut values[(y - slice.y.start) * self.block.stride[1]..];
                for x in spans[0].clone() {
                    let [a, b] = self.along.map(|axis| [x, y, z][axis]);
                    change(&mut row[x], self.sheet.at(a, b, 0));
                }
            }
        }
    }
}

pub(super) struct Side {
    pub frame: Frame,
    pub face: Face,
    /// Every component on a closed face. On an open one, only the velocity through it.
    pub velocity: Vec<Field>,
    /// On an open face: the last step's pressure, and its advection of the velocity through the face.
    pub pressure: [Field; 1],
    pub advection: [Field; 1],
    /// What the step under way will leave in `velocity`, or on an open face in `pressure`, but for the ports' part.
    pub next: Vec<Vec<f64>>,
    /// What the face adds to the change in each component next to it. Through an open face, that whole change.
    pub terms: Vec<Vec<f64>>,
}

impl Side {
    pub fn new(frame: Frame, face: Face) -> Self {
        let dimension = frame.block.dimension();
        let kept = if face.normal == Normal::Open { 1 } else { dimension };
        Self {
            frame,
            face,
            velocity: (0..kept).map(|_| Field::new(frame.sheet)).collect(),
            pressure: [Field::new(frame.sheet)],
            advection: [Field::new(frame.sheet)],
            next: vec![frame.zeros(); kept],
            terms: vec![frame.zeros(); dimension],
        }
    }

    pub fn is_open(&self) -> bool {
        self.face.normal == Normal::Open
    }

    /// Which of `velocity` is that through the face.
    pub fn through(&self) -> usize {
        if self.is_open() { 0 } else { self.frame.axis }
    }

    pub fn state(&mut self) -> Vec<(&'static str, &mut [Field])> {
        let [velocity, pressure, advection] = STATE_NAMES[self.frame.axis][self.frame.side];
        if self.is_open() {
            vec![
                (velocity, &mut self.velocity),
                (pressure, &mut self.pressure),
                (advection, &mut self.advection),
            ]
        } else {
            vec![(velocity, &mut self.velocity)]
        }
    }

    /// Writes the velocity through the face into the field of that component.
    pub fn impose(&self, u: &mut Field) {
        let frame = &self.frame;
        let through = &self.velocity[self.through()].values[..];
        let u = &mut u.values[..];
        frame.for_cells(|cell| u[frame.node(cell.at)] = through[cell.index]);
    }

    /// Fills the halo of component `c`, which is along the face, and its edges with other faces.
    pub fn mirror(&self, c: usize, u: &mut Field) {
        let Frame { block, sheet, along, .. } = self.frame;
        if sheet.cells() == 0 {
            return;
        }
        // Each span runs one cell past the block at both ends, and is counted from the first of those.
        let margins = along.map(|axis| usize::from(axis < block.dimension()));
        let [step_a, step_b] = along.map(|axis| block.stride[axis]);
        let corner = self.frame.cell([0, 0]).at - margins[0] * step_a - margins[1] * step_b;
        let given =
            if self.face.tangential == Tangential::Free { None } else { Some(&self.velocity[c].values[..]) };
        let nearest = |index: usize, k: usize| index.saturating_sub(margins[k]).min(sheet.count[k] - 1);
        let u = &mut u.values[..];
        for b in 0..sheet.count[1] + 2 * margins[1] {
            for a in 0..sheet.count[0] + 2 * margins[0] {
                let at = corner + a * step_a + b * step_b;
                u[self.frame.image(at)] = match given {
                    None => u[at],
                    Some(given) => 2.0 * given[sheet.at(nearest(a, 0), nearest(b, 1), 0)] - u[at],
                };
            }
        }
    }
}
