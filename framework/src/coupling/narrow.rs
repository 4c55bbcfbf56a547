//! Spreading and interpolation for the commonest kernels in 3D, away from the box's faces.
//!
//! With these, all three components reach from one cell into a window of 4×4×4. So a bin takes one pass, with its
//! weights in vectors throughout, and points that follow each other in one cell are summed in registers.

use super::kernel::{BATCH, Shape, spline};
use super::peskin::peskin4;
use super::ruler::Ruler;
use super::stencil::Stencil;
use crate::Vec3;
use crate::pgas::{CUBE, Disjoint};
use crate::vector::{
    Simd, SimdBase, SimdFloat, SimdMask, SimdSplit, columns_of, f64x4, f64x8, load_points, prefetch, rows_of,
    splat, u64x8, vectorised, whole,
};

/// The numbers from one row, plane and component of a tile to the next.
pub(super) const ROW: usize = 2 * CUBE;
pub(super) const PLANE: usize = ROW * ROW;
pub(super) const COMPONENT: usize = ROW * PLANE + 8;
/// Where the last window in a tile starts, and the numbers from a window's start to its end.
const LAST_START: usize = CUBE * (1 + ROW + PLANE);
const WINDOW: usize = CUBE + (CUBE - 1) * (ROW + PLANE);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Peskin4,
    Spline4,
    /// B-splines of width 4 along a component's own axis, and 3 across it.
    Composite43,
}

/// A number for each cell along one axis of the window, and each point of a batch.
type ByCell = [[f64; BATCH]; CUBE];

/// A batch's weights. The first of each pair is of width 4; the second, which only `Composite43` has, of width 3.
#[repr(align(64))]
struct Weights {
    /// By point, since a row along x is one vector.
    x: [[[f64; CUBE]; BATCH]; 2],
    y: [ByCell; 2],
    /// For each component; in spreading, times its force density.
    z: [ByCell; 3],
    /// Where each point's window starts in the tile.
    starts: [u64; BATCH + 8],
}

pub(super) struct Narrow {
    kind: Kind,
    rulers: [Ruler; 3],
    per_volume: f64,
    weights: Box<Weights>,
}

/// A bin's points, and what to ask the memory for while they are served.
pub(super) struct Visit<'a> {
    /// The tile's first cell.
    pub corner: [usize; 3],
    pub points: &'a [u32],
    /// The next bin's points.
    pub next: &'a [u32],
}

/// The positions and velocities of one bin's points, in arrays that other threads are writing too.
pub(super) struct OwnPoints<'a> {
    x: Disjoint<'a, Vec3>,
    u: Disjoint<'a, Vec3>,
    drift: f64,
}

impl<'a> OwnPoints<'a> {
    /// Each point will move by `drift` × its velocity.
    ///
    /// # Safety
    /// It may be asked only for points that no other thread is using.
    pub unsafe fn new(x: Disjoint<'a, Vec3>, u: Disjoint<'a, Vec3>, drift: f64) -> Self {
        Self { x, u, drift }
    }

    #[inline(always)]
    pub fn position(&self, point: u32) -> &Vec3 {
        // SAFETY: by the promise in `new`, and nothing is written through a shared borrow of this.
        unsafe { self.x.get(point as usize) }
    }

    #[inline(always)]
    pub fn set_velocity(&mut self, point: u32, velocity: Vec3) {
        // SAFETY: by the promise in `new`.
        unsafe {
            self.u.part(point as usize, 1)[0] = velocity;
            if self.drift != 0.0 {
                self.x.part(point as usize, 1)[0] += self.drift * velocity;
            }
        }
    }

    pub fn arrays(&self) -> [*const Vec3; 2] {
        [self.x.as_ptr(), self.u.as_ptr()]
    }
}

impl Visit<'_> {
    /// Each batch, and a like share of the next bin's points.
    #[inline(always)]
    pub fn batches(&self) -> impl Iterator<Item = (&[u32], &[u32])> {
        let share = self.next.len().div_ceil(self.points.len().div_ceil(BATCH)).max(1);
        self.points.chunks(BATCH).zip(self.next.chunks(share).chain(std::iter::repeat(&[][..])))
    }
}

/// Asks for some points' entries in two arrays, which arrive while the kernels work.
#[inline(always)]
pub(super) fn prefetch_points(points: &[u32], arrays: [*const Vec3; 2]) {
    // Points come in runs, and a cache line holds more than two.
    for &point in points.iter().step_by(2) {
        prefetch(arrays[0], point as usize);
        prefetch(arrays[1], point as usize);
    }
}

/// Up to eight points, with the last repeated to fill a vector.
#[inline(always)]
fn eight_of(points: &[u32]) -> [u32; 8] {
    match points.first_chunk() {
        Some(eight) => *eight,
        None => std::array::from_fn(|lane| points[lane.min(points.len() - 1)]),
    }
}

#[inline(always)]
fn store<S: Simd>(values: f64x8<S>, eight: usize, into: &mut [f64; BATCH]) {
    values.store_array(&mut into.as_chunks_mut().0[eight]);
}

/// Which of a pair of weights component `c` has along `axis`.
#[inline(always)]
const fn family<const COMPOSITE: bool>(c: usize, axis: usize) -> usize {
    (COMPOSITE && c != axis) as usize
}

impl Narrow {
    /// None if the stencil is not of this sort.
    pub fn new(stencil: &Stencil) -> Option<Self> {
        let kind = match (stencil.domain.dimension, stencil.families, stencil.shapes) {
            (3, 1, [Shape::Peskin4, _]) => Kind::Peskin4,
            (3, 1, [Shape::Spline(4), Shape::Spline(4)]) => Kind::Spline4,
            (3, 2, [Shape::Spline(4), Shape::Spline(3)]) => Kind::Composite43,
            _ => return None,
        };
        let by_cell = [[0.0; BATCH]; CUBE];
        let weights = Weights {
            x: [[[0.0; CUBE]; BATCH]; 2],
            y: [by_cell; 2],
            z: [by_cell; 3],
            starts: [0; BATCH + 8],
        };
        let per_volume = 1.0 / stencil.domain.cell_volume();
        Some(Self { kind, rulers: stencil.rulers, per_volume, weights: Box::new(weights) })
    }

    /// Adds the forces `f` of a bin's points to its tile.
    pub fn spread(&mut self, visit: &Visit, x: &[Vec3], f: &[Vec3], tile: &mut [f64]) {
        let kernel = if self.kind == Kind::Composite43 { spread::<true> } else { spread::<false> };
        kernel(self, visit, x, f, tile);
    }

    /// Gives a bin's points their velocities. Returns false if any has left its tile.
    pub fn interpolate(&mut self, visit: &Visit, points: &mut OwnPoints, tile: &[f64]) -> bool {
        let kernel = if self.kind == Kind::Composite43 { interpolate::<true> } else { interpolate::<false> };
        kernel(self, visit, points, tile)
    }

    /// Finds the weights of one `eight` of a batch, with those along z times each component's `factors`.
    /// Returns how far into the tile each point's window starts, along the axis where that is most.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "each index serves several arrays")]
    fn weigh<S: Simd, const COMPOSITE: bool>(
        &mut self,
        corner: [usize; 3],
        eight: usize,
        positions: [f64x8<S>; 4],
        factors: Option<[f64x8<S>; 3]>,
    ) -> f64x8<S> {
        let zero = splat(positions[0].simd, 0.0);
        let mut start = zero;
        let mut deepest = zero;
        let mut w = [[[zero; CUBE]; 2]; 3];
        for axis in 0..3 {
            let ruler = &self.rulers[axis];
            let (inset, r) = ruler.locate(ruler.in_cells(positions[axis]), 1.0, corner[axis] as f64);
            deepest = deepest.max(inset);
            start = inset.min(CUBE as f64).mul_add([1, ROW, PLANE][axis] as f64, start);
            w[axis][0] = if COMPOSITE || self.kind == Kind::Spline4 { spline(r) } else { peskin4(r) };
            let [a, b, c] = spline(r);
            w[axis][1] = [a, b, c, zero];
        }
        let weights = &mut *self.weights;
        whole(start).store_array(&mut weights.starts.as_chunks_mut().0[eight]);
        for family in 0..=usize::from(COMPOSITE) {
            let pairs = &mut weights.x[family].as_flattened_mut().as_chunks_mut().0[CUBE * eight..];
            for (rows, pair) in rows_of(w[0][family]).into_iter().zip(pairs) {
                rows.store_array(pair);
            }
            for j in 0..CUBE - family {
                store(w[1][family][j], eight, &mut weights.y[family][j]);
            }
        }
        for c in 0..3 {
            let family = family::<COMPOSITE>(c, 2);
            for k in 0..CUBE - family {
                let weight = w[2][family][k];
                store(
                    factors.map_or(
                        weight,
                        #[inline(always)]
                        |by| weight * by[c],
                    ),
                    eight,
                    &mut weights.z[c][k],
                );
            }
        }
        deepest
    }
}

impl Weights {
    /// Adds component `c` of the points from `first` to `last`, which are in one cell, to its `Y` × `Z` rows.
    #[inline(always)]
    fn spread<S: Simd, const COMPOSITE: bool, const Y: usize, const Z: usize>(
        &self,
        simd: S,
        c: usize,
        [first, last]: [usize; 2],
        windows: &mut [f64],
    ) {
        let window = &mut windows[c * COMPONENT..][..WINDOW];
        let mut rows = [[f64x4::splat(simd, 0.0); Y]; Z];
        for (k, j) in (0..Y * Z).map(|row| (row / Y, row % Y)) {
            rows[k][j] = f64x4::from_slice(simd, &window[k * PLANE + j * ROW..][..CUBE]);
        }
        let mut point = first;
        loop {
            let at = point % BATCH;
            let x = f64x4::load_array_ref(simd, &self.x[family::<COMPOSITE>(c, 0)][at]);
            for j in 0..Y {
                let xy = x * self.y[family::<COMPOSITE>(c, 1)][j][at];
                for (rows, z) in rows.iter_mut().zip(&self.z[c]) {
                    rows[j] = xy.mul_add(z[at], rows[j]);
                }
            }
            if point == last {
                break;
            }
            point += 1;
        }
        for (k, j) in (0..Y * Z).map(|row| (row / Y, row % Y)) {
            rows[k][j].store_slice(&mut window[k * PLANE + j * ROW..][..CUBE]);
        }
    }

    /// Four numbers whose sum is component `c` of a point's velocity, from its `Y` × `Z` rows.
    #[inline(always)]
    fn interpolate<S: Simd, const COMPOSITE: bool, const Y: usize, const Z: usize>(
        &self,
        simd: S,
        c: usize,
        point: usize,
        windows: &[f64],
    ) -> f64x4<S> {
        let window = &windows[c * COMPONENT..][..WINDOW];
        let z = &self.z[if COMPOSITE && c == 2 { 2 } else { 0 }];
        let mut total = f64x4::splat(simd, 0.0);
        for j in 0..Y {
            let mut column = f64x4::from_slice(simd, &window[j * ROW..][..CUBE]) * z[0][point];
            for k in 1..Z {
                column = f64x4::from_slice(simd, &window[k * PLANE + j * ROW..][..CUBE])
                    .mul_add(z[k][point], column);
            }
            let y = self.y[family::<COMPOSITE>(c, 1)][j][point];
            total = if j == 0 { column * y } else { column.mul_add(y, total) };
        }
        total * f64x4::load_array_ref(simd, &self.x[family::<COMPOSITE>(c, 0)][point])
    }

    /// A bit for each of the first `count` points after which the cell changes.
    #[inline(always)]
    fn ends_of_runs<S: Simd>(&self, simd: S, count: usize) -> u64 {
        let mut ends = 0;
        for first in (0..BATCH).step_by(8) {
            let own = u64x8::from_slice(simd, &self.starts[first..][..8]);
            let next = u64x8::from_slice(simd, &self.starts[first + 1..][..8]);
            ends |= (!own.simd_eq(next)).to_bitmask() << first;
        }
        let last = 1 << (count - 1);
        ends % last + last
    }

    /// Where a point's three windows are in the tile.
    #[inline(always)]
    fn windows(&self, point: usize) -> std::ops::Range<usize> {
        let start = (self.starts[point] as usize).min(LAST_START);
        start..start + 2 * COMPONENT + WINDOW
    }
}

/// The coordinates of eight points, by axis.
macro_rules! gather {
    ($simd:ident, $eight:ident, |$point:ident| $place:expr) => {{
        let mut places = [&Vec3::ZERO; 8];
        for (place, $point) in places.iter_mut().zip($eight) {
            *place = $place;
        }
        columns_of(load_points($simd, places))
    }};
}

vectorised! {
    fn spread<const COMPOSITE: bool>(simd, narrow: &mut Narrow, visit: &Visit, x: &[Vec3], f: &[Vec3], tile: &mut [f64]) {
        let tile = &mut tile[..3 * COMPONENT];
        for (batch, next) in visit.batches() {
            prefetch_points(next, [x.as_ptr(), f.as_ptr()]);
            for (index, eight) in batch.chunks(8).map(eight_of).enumerate().take(BATCH / 8) {
                let positions = gather!(simd, eight, |point| &x[point as usize]);
                let [fx, fy, fz, _] = gather!(simd, eight, |point| &f[point as usize]);
                let densities = [fx * narrow.per_volume, fy * narrow.per_volume, fz * narrow.per_volume];
                narrow.weigh::<S, COMPOSITE>(visit.corner, index, positions, Some(densities));
            }
            let weights = &*narrow.weights;
            let mut ends = weights.ends_of_runs(simd, batch.len());
            let mut first = 0;
            while ends != 0 {
                let run = [first, ends.trailing_zeros() as usize];
                let windows = &mut tile[weights.windows(first % BATCH)];
                if COMPOSITE {
                    weights.spread::<S, true, 3, 3>(simd, 0, run, windows);
                    weights.spread::<S, true, 4, 3>(simd, 1, run, windows);
                    weights.spread::<S, true, 3, 4>(simd, 2, run, windows);
                } else {
                    weights.spread::<S, false, 4, 4>(simd, 0, run, windows);
                    weights.spread::<S, false, 4, 4>(simd, 1, run, windows);
                    weights.spread::<S, false, 4, 4>(simd, 2, run, windows);
                }
                first = run[1] + 1;
                ends &= ends - 1;
            }
        }
    }

    fn interpolate<const COMPOSITE: bool>(simd, narrow: &mut Narrow, visit: &Visit, points: &mut OwnPoints, tile: &[f64]) -> bool {
        let tile = &tile[..3 * COMPONENT];
        let mut deepest = splat(simd, 0.0);
        for (batch, next) in visit.batches() {
            prefetch_points(next, points.arrays());
            for (index, eight) in batch.chunks(8).map(eight_of).enumerate().take(BATCH / 8) {
                let positions = gather!(simd, eight, |point| points.position(point));
                deepest = deepest.max(narrow.weigh::<S, COMPOSITE>(visit.corner, index, positions, None));
            }
            let weights = &*narrow.weights;
            for (at, &point) in (0..BATCH).zip(batch) {
                let windows = &tile[weights.windows(at)];
                let [u, v, w] = if COMPOSITE {
                    [
                        weights.interpolate::<S, true, 3, 3>(simd, 0, at, windows),
                        weights.interpolate::<S, true, 4, 3>(simd, 1, at, windows),
                        weights.interpolate::<S, true, 3, 4>(simd, 2, at, windows),
                    ]
                } else {
                    [
                        weights.interpolate::<S, false, 4, 4>(simd, 0, at, windows),
                        weights.interpolate::<S, false, 4, 4>(simd, 1, at, windows),
                        weights.interpolate::<S, false, 4, 4>(simd, 2, at, windows),
                    ]
                };
                let (low, high) = (u.zip_low(v) + u.zip_high(v)).split();
                let [u, v] = (low + high).to_array();
                points.set_velocity(point, Vec3::new(u, v, w.reduce_sum()));
            }
        }
        deepest.reduce_max() <= CUBE as f64
    }
}
