//! Which cells a point reaches, and with what weights.

use super::kernel::{BATCH, Kernel, Shape};
use crate::pgas::CUBE;
use crate::vector::{Select, SimdBase, SimdFloat, load, splat, vectorised, whole};
use crate::{Domain, Vec3};

/// A kernel on a grid. A component's factor along its own axis is of family 0; those across it, of family 1.
#[derive(Clone)]
pub(crate) struct Stencil {
    pub(super) domain: Domain,
    shapes: [Shape; 2],
    /// A point s cells from the origin reaches cells from ⌊s − shift⌋ up.
    shifts: [f64; 2],
    /// 1 on a collocated grid, where the two are the same.
    pub(super) families: usize,
    /// The cubes along an edge of the tile that holds all that a bin's points reach.
    pub(super) reach: usize,
}

/// One family's weights along one axis.
pub(super) struct Factor {
    /// Each point's first cell, within the tile.
    pub first: [u64; BATCH],
    /// By cell, then by point. There are rows of zeros beyond the kernel's width.
    pub weights: Vec<[f64; BATCH]>,
}

/// Some points of one bin.
pub(super) struct Batch {
    pub count: usize,
    /// By axis, then by point.
    pub positions: [[f64; BATCH]; 3],
    /// By family, then by axis.
    factors: [[Factor; 3]; 2],
    families: usize,
}

impl Batch {
    pub fn new(stencil: &Stencil) -> Self {
        let factor = || {
            // In 2D the factor along z stays as it is made here.
            let mut weights = vec![[0.0; BATCH]; stencil.shapes[0].width().max(8)];
            weights[0].fill(1.0);
            Factor { first: [0; BATCH], weights }
        };
        let factors = [(); 2].map(|()| [(); 3].map(|()| factor()));
        Self { count: 0, positions: [[0.0; BATCH]; 3], factors, families: stencil.families }
    }

    /// Component `c`'s factors along x, y and z.
    #[inline(always)]
    pub fn factors(&self, c: usize) -> [&Factor; 3] {
        let of = |axis: usize| &self.factors[usize::from(axis != c && self.families == 2)][axis];
        [of(0), of(1), of(2)]
    }
}

/// One axis of the grid, for turning positions into cells.
#[derive(Clone, Copy)]
struct Ruler {
    origin: f64,
    per_length: f64,
    cells: f64,
    per_cells: f64,
    shift: f64,
}

impl Ruler {
    #[inline(always)]
    fn measure(self, x: f64) -> f64 {
        (x - self.origin) * self.per_length
    }

    /// The lowest cell that a point reaches, and the whole box lengths to take from it to bring it into the box.
    #[inline(always)]
    fn lowest(self, s: f64) -> (f64, f64) {
        let cell = (s - self.shift).floor();
        (cell, ((cell + 0.5) * self.per_cells).floor() * self.cells)
    }
}

/// Keeps an index in bounds whatever the position, even NaN.
#[inline(always)]
fn within(value: f64, most: f64) -> f64 {
    let value = if value > 0.0 { value } else { 0.0 };
    if value < most { value } else { most }
}

impl Stencil {
    pub fn new(domain: &Domain, kernel: Kernel, staggered: bool) -> Self {
        let (shapes, offset) = (kernel.shapes, if staggered { 0.5 } else { 0.0 });
        let shifts = [0, 1].map(|family| shapes[family].width() as f64 / 2.0 - 1.0 + offset * family as f64);
        let span = shapes[0].width() + usize::from(shifts[0] != shifts[1]);
        Self {
            domain: domain.clone(),
            shapes,
            shifts,
            families: 1 + usize::from(staggered),
            reach: (CUBE - 1 + span).div_ceil(CUBE),
        }
    }

    /// The cells that component `c` reaches along each axis.
    pub(super) fn widths(&self, c: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            if axis < self.domain.dimension { self.shapes[usize::from(axis != c)].width() } else { 1 }
        })
    }

    fn ruler(&self, axis: usize) -> Ruler {
        let Domain { origin, h, cells, .. } = self.domain;
        Ruler {
            origin: origin[axis],
            per_length: 1.0 / h,
            cells: cells[axis] as f64,
            per_cells: 1.0 / cells[axis] as f64,
            shift: self.shifts[1],
        }
    }

    /// The number of the cube that holds the lowest cell that each point reaches.
    pub(super) fn bins(&self, x: &[Vec3], stride: [u32; 3], bins: &mut [u32]) {
        number_bins([0, 1, 2].map(|axis| self.ruler(axis)), stride, x, bins);
    }

    /// Whether a tile with its corner at this cell touches a wall.
    pub(super) fn near_wall(&self, corner: [usize; 3]) -> bool {
        let Domain { walls, cells, .. } = &self.domain;
        (0..3).any(|axis| {
            walls[axis].is_some() && (corner[axis] == 0 || corner[axis] + CUBE * self.reach > cells[axis])
        })
    }

    /// Finds the factors of a batch whose tile has its corner at the given cell.
    #[inline]
    pub(super) fn weigh(&self, batch: &mut Batch, corner: [usize; 3]) {
        let (mut r, near_wall) = ([0.0; BATCH], self.near_wall(corner));
        for (family, factors) in batch.factors.iter_mut().enumerate().take(self.families) {
            for (axis, factor) in factors.iter_mut().enumerate().take(self.domain.dimension) {
                let (shape, x) = (self.shapes[family], &batch.positions[axis]);
                let frame = [
                    self.shifts[family],
                    corner[axis] as f64,
                    (CUBE * self.reach - shape.width()).min(CUBE) as f64,
                ];
                locate(self.ruler(axis), frame, x, batch.count, &mut factor.first, &mut r);
                shape.weigh(&r, batch.count, &mut factor.weights);
                if near_wall && self.domain.walls[axis].is_some() {
                    (0..batch.count)
                        .for_each(|point| self.reflect(family, axis, x[point], point, &mut factor.weights));
                }
            }
        }
    }

    /// Folds the weights of cells beyond a wall onto their mirror images, negated, as no slip has it.
    fn reflect(&self, family: usize, axis: usize, x: f64, point: usize, weights: &mut [[f64; BATCH]]) {
        let first = (self.ruler(axis).measure(x) - self.shifts[family]).floor().clamp(-1e15, 1e15) as i64;
        // Family 0 has values on the walls themselves; family 1 has them half a cell to either side.
        let (n, width, half) =
            (self.domain.cells[axis] as i64, self.shapes[family].width() as i64, family as i64);
        for cell in (first..first + width).filter(|&cell| cell + half <= 0 || cell >= n) {
            let image = if cell >= n { 2 * n - half - cell } else { -half - cell };
            let weight = std::mem::take(&mut weights[(cell - first) as usize][point]);
            if image + half > 0 && image < n && (first..first + width).contains(&image) {
                weights[(image - first) as usize][point] -= weight;
            }
        }
    }

    /// The sum of component `c`'s weights along each axis, for one point of a batch: 1 but near a wall.
    pub(super) fn sums(&self, batch: &Batch, c: usize, point: usize) -> [f64; 3] {
        batch.factors(c).map(|factor| factor.weights.iter().map(|weights| weights[point]).sum())
    }

    /// What moving walls add to component `c` of a point's velocity.
    pub(super) fn wall_velocity(&self, batch: &Batch, c: usize, point: usize) -> f64 {
        let sums = self.sums(batch, c, point);
        let from = |axis: usize| {
            let high =
                2.0 * self.ruler(axis).measure(batch.positions[axis][point]) > self.domain.cells[axis] as f64;
            let across = sums[(axis + 1) % 3] * sums[(axis + 2) % 3];
            self.domain.walls[axis]
                .map_or(0.0, |walls| walls[usize::from(high)][c] * (1.0 - sums[axis]) * across)
        };
        (0..3).map(from).sum()
    }
}

vectorised! {
    fn number_bins(_simd, rulers: [Ruler; 3], stride: [u32; 3], x: &[Vec3], bins: &mut [u32]) {
        for (bin, x) in bins.iter_mut().zip(x) {
            let along = |axis: usize, x: f64| {
                let (cell, laps) = rulers[axis].lowest(rulers[axis].measure(x));
                whole(within(cell - laps, rulers[axis].cells - 1.0)) / CUBE as u32 * stride[axis]
            };
            *bin = along(0, x.x) + along(1, x.y) + along(2, x.z);
        }
    }

    /// Each point's first cell within the tile, and how far past its usual place in the stencil it lies.
    /// The arithmetic is the ruler's own, so that a point's cells are always those of its bin.
    fn locate(simd, ruler: Ruler, frame: [f64; 3], x: &[f64; BATCH], count: usize, first: &mut [u64; BATCH], r: &mut [f64; BATCH]) {
        let [shift, corner, most] = frame;
        let eights = x.as_chunks().0.iter().zip(first.as_chunks_mut().0).zip(r.as_chunks_mut().0);
        for ((x, first), r) in eights.take(count.div_ceil(8)) {
            let s = (load(simd, x) - ruler.origin) * ruler.per_length;
            let laps = (((s - ruler.shift).floor() + 0.5) * ruler.per_cells).floor() * ruler.cells;
            let cell = (s - shift).floor();
            (s - shift - cell).store_array(r);
            let inset = cell - laps - corner;
            let inset = inset.simd_gt(0.0).select(inset, splat(simd, 0.0)).min(most);
            ((inset + (1u64 << 52) as f64).to_bits() & 0xff).store_array(first);
        }
    }
}
