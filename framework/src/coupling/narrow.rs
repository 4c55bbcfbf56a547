//! Spreading and interpolation for the commonest kernels in 3D, away from the box's faces.
//!
//! With these, all three components reach from one cell into a window of 4×4×4. So a bin takes one pass, with its
//! weights in vectors throughout, and points that follow each other in one cell are summed in registers.

use std::ops::Range;

use super::kernel::{BATCH, Shape};
use super::peskin::peskin4;
use super::ruler::Ruler;
use super::stencil::Stencil;
use super::visit::{OwnPoints, Visit, prefetch_points};
use crate::Vec3;
use crate::pgas::CUBE;
use crate::vector::{
    MOST_LANES, Register, Simd, SimdBase, SimdFloat, SimdMask, SimdSplit, f64x4, vectorised,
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
#[repr(C, align(64))]
struct Weights {
    /// By point, since a row along x is one vector.
    x: [[[f64; CUBE]; BATCH]; 2],
    y: [ByCell; 2],
    /// For each component; in spreading, times its force density.
    z: [ByCell; 3],
    /// In spreading with one family, for each point: its row along x, times each weight along y.
    products: [[[f64; CUBE]; CUBE]; BATCH],
    /// Where each point's window starts in the tile.
    starts: [u64; BATCH + MOST_LANES],
}

pub(super) struct Narrow {
    kind: Kind,
    rulers: [Ruler; 3],
    per_volume: f64,
    weights: Box<Weights>,
}

/// The coordinates of up to a vector's worth of `points`, by axis. The last is repeated to fill it.
#[inline(always)]
fn gather<'a, V: Register>(simd: V::Token, points: &[u32], place: impl Fn(u32) -> &'a Vec3) -> [V; 3] {
    if let Some(points) = points.get(..V::LEN) {
        return V::by_axis(
            simd,
            #[inline(always)]
            |lane| place(points[lane]),
        );
    }
    let last = points.len() - 1;
    V::by_axis(
        simd,
        #[inline(always)]
        |lane| place(points[lane.min(last)]),
    )
}

#[inline(always)]
fn store<V: Register>(values: V, group: usize, into: &mut [f64; BATCH]) {
    values.store_array(&mut V::arrays_mut(into)[group]);
}

/// The B-splines of width 4 and of width 3, which share their squares.
#[inline(always)]
fn splines<V: Register>(r: V) -> [[V; CUBE]; 2] {
    let t = -r + 1.0;
    let r2 = r * r;
    let t2 = t * t;
    let cubic = [
        t2 * (t * (1.0 / 6.0)),
        r2.mul_add(r.mul_sub(0.5, 1.0), 2.0 / 3.0),
        t2.mul_add(t.mul_sub(0.5, 1.0), 2.0 / 3.0),
        r2 * (r * (1.0 / 6.0)),
    ];
    [cubic, [t2 * 0.5, r.mul_add(t, 0.5), r2 * 0.5, V::splat(r.token(), 0.0)]]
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
            products: [[[0.0; CUBE]; CUBE]; BATCH],
            starts: [0; BATCH + MOST_LANES],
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

    /// Finds the weights of one `group` of a batch, with those along z times each component's `factors`.
    /// Returns how far into the tile each point's window starts, along the axis where that is most.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "each index serves several arrays")]
    fn weigh<V: Register, const COMPOSITE: bool>(
        &mut self,
        corner: [f64; 3],
        group: usize,
        positions: [V; 3],
        factors: Option<[V; 3]>,
    ) -> V {
        let (x_inset, x) = self.along::<V, COMPOSITE>(0, corner, positions);
        for family in 0..=usize::from(COMPOSITE) {
            V::store_rows(x[family], &mut self.weights.x[family][V::LEN * group..]);
        }
        let (y_inset, y) = self.along::<V, COMPOSITE>(1, corner, positions);
        for family in 0..=usize::from(COMPOSITE) {
            for j in 0..CUBE - family {
                store(y[family][j], group, &mut self.weights.y[family][j]);
            }
        }
        let (z_inset, z) = self.along::<V, COMPOSITE>(2, corner, positions);
        for c in 0..3 {
            let family = family::<COMPOSITE>(c, 2);
            for k in 0..CUBE - family {
                match factors {
                    Some(by) => store(z[family][k] * by[c], group, &mut self.weights.z[c][k]),
                    None if c == 0 || (COMPOSITE && c == 2) => {
                        store(z[family][k], group, &mut self.weights.z[c][k])
                    }
                    None => {}
                }
            }
        }
        let most = CUBE as f64;
        let start =
            z_inset.min(most).mul_add(PLANE as f64, y_inset.min(most).mul_add(ROW as f64, x_inset.min(most)));
        start.store_whole(&mut self.weights.starts[V::LEN * group..]);
        x_inset.max(y_inset).max(z_inset)
    }

    /// How far into the tile some points' windows start along an `axis`, and their pairs of weights along it.
    #[inline(always)]
    fn along<V: Register, const COMPOSITE: bool>(
        &self,
        axis: usize,
        corner: [f64; 3],
        positions: [V; 3],
    ) -> (V, [[V; CUBE]; 2]) {
        let ruler = &self.rulers[axis];
        let (inset, r) = ruler.locate(ruler.in_cells(positions[axis]), 1.0, corner[axis]);
        (inset, if COMPOSITE || self.kind == Kind::Spline4 { splines(r) } else { [peskin4(r); 2] })
    }
}

/// For each point of a `run`, adds each of its three `held` vectors times each of its `K` `passing` ones to a row of
/// the window, at the `place` for the two. Meanwhile the rows stay in registers: twelve of them, with those four
/// vectors, are just AVX2's sixteen.
#[inline(always)]
fn add_run<S: Simd, const K: usize>(
    simd: S,
    window: &mut [f64],
    run: Range<usize>,
    place: impl Fn(usize, usize) -> usize,
    held: impl Fn(usize, usize) -> f64x4<S>,
    passing: impl Fn(usize, usize) -> f64x4<S>,
) {
    let mut rows = [[f64x4::splat(simd, 0.0); 3]; K];
    // The three are written out, since a loop that the compiler left rolled would keep the rows in memory.
    for (k, rows) in rows.iter_mut().enumerate() {
        rows[0] = f64x4::from_slice(simd, &window[place(0, k)..][..CUBE]);
        rows[1] = f64x4::from_slice(simd, &window[place(1, k)..][..CUBE]);
        rows[2] = f64x4::from_slice(simd, &window[place(2, k)..][..CUBE]);
    }
    for point in run {
        let held = [held(0, point), held(1, point), held(2, point)];
        for (k, rows) in rows.iter_mut().enumerate() {
            let passing = passing(k, point);
            for (row, held) in rows.iter_mut().zip(held) {
                *row = held.mul_add(passing, *row);
            }
        }
    }
    for (k, rows) in rows.iter().enumerate() {
        rows[0].store_slice(&mut window[place(0, k)..][..CUBE]);
        rows[1].store_slice(&mut window[place(1, k)..][..CUBE]);
        rows[2].store_slice(&mut window[place(2, k)..][..CUBE]);
    }
}

impl Weights {
    /// Finds a point's `products`.
    #[inline(always)]
    fn multiply<S: Simd>(&mut self, simd: S, point: usize) {
        let x = f64x4::load_array_ref(simd, &self.x[0][point]);
        for (product, y) in self.products[point].iter_mut().zip(&self.y[0]) {
            (x * y[point]).store_array(product);
        }
    }

    /// With one family: adds all three components of a `run` of points in one cell, to one `plane` of their window.
    #[inline(always)]
    fn spread_plane<S: Simd>(&self, simd: S, plane: usize, run: Range<usize>, windows: &mut [f64]) {
        add_run::<S, CUBE>(
            simd,
            &mut windows[plane * PLANE..][..2 * COMPONENT + WINDOW - (CUBE - 1) * PLANE],
            run,
            #[inline(always)]
            |c, j| c * COMPONENT + j * ROW,
            #[inline(always)]
            |c, point| f64x4::splat(simd, self.z[c][plane][point]),
            #[inline(always)]
            |j, point| f64x4::load_array_ref(simd, &self.products[point][j]),
        );
    }

    /// With two: adds component `c`, which has three rows along y or z, and `K` along the other.
    #[inline(always)]
    fn spread_component<S: Simd, const K: usize>(
        &self,
        simd: S,
        c: usize,
        run: Range<usize>,
        windows: &mut [f64],
    ) {
        let x = &self.x[family::<true>(c, 0)];
        let along_y = (&self.y[family::<true>(c, 1)], ROW);
        let along_z = (&self.z[c], PLANE);
        let [(short, short_step), (long, long_step)] =
            if c == 1 { [along_z, along_y] } else { [along_y, along_z] };
        add_run::<S, K>(
            simd,
            windows,
            run,
            #[inline(always)]
            |j, k| c * COMPONENT + j * short_step + k * long_step,
            #[inline(always)]
            |j, point| f64x4::load_array_ref(simd, &x[point]) * short[j][point],
            #[inline(always)]
            |k, point| f64x4::splat(simd, long[k][point]),
        );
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
    fn ends_of_runs<V: Register>(&self, simd: V::Token, count: usize) -> u64 {
        let mut ends = 0;
        for first in (0..BATCH).step_by(V::LEN) {
            let own = V::Bits::from_slice(simd, &self.starts[first..][..V::LEN]);
            let next = V::Bits::from_slice(simd, &self.starts[first + 1..][..V::LEN]);
            ends |= (!own.simd_eq(next)).to_bitmask() << first;
        }
        let last = 1 << (count - 1);
        ends % last + last
    }

    /// Where a point's three windows are in the tile.
    #[inline(always)]
    fn windows(&self, point: usize) -> Range<usize> {
        let start = (self.starts[point] as usize).min(LAST_START);
        start..start + 2 * COMPONENT + WINDOW
    }
}

vectorised! {
    fn spread<const COMPOSITE: bool>(simd, narrow: &mut Narrow, visit: &Visit, x: &[Vec3], f: &[Vec3], tile: &mut [f64]) {
        let lanes = S::Register::LEN;
        let corner = visit.corner.map(|cell| cell as f64);
        let tile = &mut tile[..3 * COMPONENT];
        for (batch, next) in visit.batches() {
            prefetch_points(next, [x.as_ptr(), f.as_ptr()]);
            for (group, points) in batch.chunks(lanes).enumerate().take(BATCH / lanes) {
                let positions = gather(simd, points, #[inline(always)] |point| &x[point as usize]);
                let [fx, fy, fz] = gather::<S::Register>(simd, points, #[inline(always)] |point| &f[point as usize]);
                let densities = [fx * narrow.per_volume, fy * narrow.per_volume, fz * narrow.per_volume];
                narrow.weigh::<S::Register, COMPOSITE>(corner, group, positions, Some(densities));
            }
            if !COMPOSITE {
                for point in 0..batch.len().min(BATCH) {
                    narrow.weights.multiply(simd, point);
                }
            }
            let weights = &*narrow.weights;
            let mut ends = weights.ends_of_runs::<S::Register>(simd, batch.len());
            let mut first = 0;
            while ends != 0 {
                let run = first..ends.trailing_zeros() as usize % BATCH + 1;
                let windows = &mut tile[weights.windows(first % BATCH)];
                if COMPOSITE {
                    weights.spread_component::<S, 3>(simd, 0, run.clone(), windows);
                    weights.spread_component::<S, 4>(simd, 1, run.clone(), windows);
                    weights.spread_component::<S, 4>(simd, 2, run.clone(), windows);
                } else {
                    for plane in 0..CUBE {
                        weights.spread_plane(simd, plane, run.clone(), windows);
                    }
                }
                first = run.end;
                ends &= ends - 1;
            }
        }
    }

    fn interpolate<const COMPOSITE: bool>(simd, narrow: &mut Narrow, visit: &Visit, points: &mut OwnPoints, tile: &[f64]) -> bool {
        let tile = &tile[..3 * COMPONENT];
        let lanes = S::Register::LEN;
        let corner = visit.corner.map(|cell| cell as f64);
        let mut deepest = S::Register::splat(simd, 0.0);
        for (batch, next) in visit.batches() {
            prefetch_points(next, points.arrays());
            for (group, members) in batch.chunks(lanes).enumerate().take(BATCH / lanes) {
                let positions = gather(simd, members, #[inline(always)] |point| points.position(point));
                deepest = deepest.max(narrow.weigh::<S::Register, COMPOSITE>(corner, group, positions, None));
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
                let u = u.split().0 + u.split().1;
                let v = v.split().0 + v.split().1;
                let [u, v] = (u.zip_low(v) + u.zip_high(v)).to_array();
                points.set_velocity(point, Vec3::new(u, v, w.reduce_sum()));
            }
        }
        deepest.reduce_max() <= CUBE as f64
    }
}
