//! A small dense copy of the cubes around one bin, which stays in the fastest cache while its points are served.

use super::kernel::BATCH;
use super::narrow::{COMPONENT, PLANE, ROW};
use super::stencil::{Batch, Factor, Stencil};
use crate::pgas::{Buffer, CUBE, Disjoint};
use crate::vector::{
    Register, Simd, SimdBase, SimdCombine, SimdFloat, SimdSplit, f64x4, load, prefetch_run, vectorised,
};

/// One component's value at each point of a batch.
pub(super) type Values = [f64; BATCH];

/// Moves values between a batch's points and one component's tile.
type Rows = fn(&mut [f64], Shape, [&Factor; 3], usize, &mut Values);

/// A tile's cells along each edge in memory and in all, and the cells that a component reaches along each axis.
#[derive(Clone, Copy)]
struct Shape {
    pitch: usize,
    len: usize,
    widths: [usize; 3],
}

pub(super) struct Tile {
    pub cells: Buffer,
    frame: Frame,
    /// For each component: its shape, how to spread it, and how to interpolate it.
    passes: Vec<(Shape, [Rows; 2])>,
}

/// The code for one component. The built-in kernels' is unrolled: by the tile's pitch, the vectors in a row,
/// the rows along y, and for the commonest the planes along z too.
fn rows_for(Shape { pitch, widths: [wx, wy, wz], .. }: Shape) -> [Rows; 2] {
    macro_rules! unrolled {
        ($(($p:literal, $x:literal, $y:literal, $z:literal))*) => {
            match (pitch, wx.div_ceil(CUBE), wy) {
                $(($p, $x, $y) if [0, wz].contains(&$z) => [spread::<$p, $x, $y, $z>, interpolate::<$p, $x, $y, $z>],)*
                _ => [spread_any, interpolate_any],
            }
        };
    }
    unrolled! {
        (8, 1, 4, 4) (8, 1, 4, 3) (8, 1, 3, 4) (8, 1, 3, 3) (8, 1, 2, 0) (8, 1, 3, 0) (8, 1, 4, 0)
        (12, 1, 4, 0) (12, 1, 5, 0) (12, 2, 4, 0) (12, 2, 5, 0) (12, 2, 6, 0)
    }
}

impl Tile {
    pub fn new(stencil: &Stencil) -> Self {
        let dimension = stencil.domain.dimension;
        let pitch = stencil.widths(0)[0].next_multiple_of(CUBE) + CUBE;
        // The extra cache line keeps a store to one component from seeming to alias a load from the next.
        let len = pitch.pow(dimension as u32) + 8;
        let pass = |c: usize| {
            let shape = Shape { pitch, len, widths: stencil.widths(c) };
            (shape, rows_for(shape))
        };
        let frame = Frame { pitch: pitch / CUBE, len: len / CUBE, reach: stencil.reach, dimension };
        Self { cells: Buffer::new(len * dimension), frame, passes: (0..dimension).map(pass).collect() }
    }

    /// Adds a batch's forces to the tile.
    #[inline]
    pub fn spread(&mut self, batch: &Batch, forces: &mut [Values; 3]) {
        self.serve(0, batch, forces);
    }

    #[inline]
    pub fn interpolate(&mut self, batch: &Batch, velocities: &mut [Values; 3]) {
        self.serve(1, batch, velocities);
    }

    #[inline]
    fn serve(&mut self, direction: usize, batch: &Batch, values: &mut [Values; 3]) {
        for (c, (shape, rows)) in (0..).zip(&self.passes) {
            rows[direction](
                &mut self.cells[c * shape.len..],
                *shape,
                batch.factors(c),
                batch.count,
                &mut values[c],
            );
        }
    }

    /// Adds the tile to its cubes, and clears it.
    ///
    /// # Safety
    /// No other thread may be using those cubes.
    pub unsafe fn fold(&mut self, slots: &[u32], cubes: &Disjoint) {
        let frame = self.frame;
        let len = self.cube_len();
        let fold = if frame.is_narrow() { fold_narrow } else { fold };
        for (row, &slot) in slots.iter().enumerate() {
            // SAFETY: by the caller's promise.
            fold(&mut self.cells, frame, row, unsafe {
                cubes.part(slot as usize * len, self.frame.reach * len)
            });
        }
    }

    /// Asks for the last cube in each of a tile's rows. The tile before it along x had the others.
    pub fn prefetch(&self, slots: &[u32], cubes: *const f64) {
        let len = self.cube_len();
        slots.iter().for_each(|&slot| prefetch_run(cubes, (slot as usize + self.frame.reach - 1) * len, len));
    }

    /// Copies the tile's cubes into it.
    pub fn load(&mut self, slots: &[u32], cubes: &[f64]) {
        let frame = self.frame;
        let len = self.cube_len();
        let fill = if frame.is_narrow() { fill_narrow } else { fill };
        for (row, &slot) in slots.iter().enumerate() {
            fill(&mut self.cells, frame, row, &cubes[slot as usize * len..][..self.frame.reach * len]);
        }
    }

    fn cube_len(&self) -> usize {
        self.frame.dimension * CUBE * self.frame.rows()
    }
}

/// A tile's measures, in rows of a cube.
#[derive(Clone, Copy)]
struct Frame {
    pitch: usize,
    len: usize,
    reach: usize,
    dimension: usize,
}

impl Frame {
    /// For each component of each cube in a row of cubes: where its first row is in the tile.
    #[inline(always)]
    fn corners(self, row: usize) -> impl Iterator<Item = usize> {
        let corner = CUBE * self.pitch * (row % self.reach + row / self.reach * CUBE * self.pitch);
        (0..self.reach).flat_map(move |cube| (0..self.dimension).map(move |c| corner + cube + c * self.len))
    }

    /// Whether a row is one vector of eight, in 3D.
    fn is_narrow(self) -> bool {
        self.dimension == 3 && self.pitch == 2 && self.reach == 2
    }

    /// The rows of a cube.
    #[inline(always)]
    fn rows(self) -> usize {
        if self.dimension == 3 { CUBE * CUBE } else { CUBE }
    }
}

/// Where a point's first cell is in a tile.
#[inline(always)]
fn start([x, y, z]: [&Factor; 3], pitch: usize, point: usize) -> usize {
    x.first[point] as usize + pitch * (y.first[point] as usize + pitch * z.first[point] as usize)
}

/// A point's weights along x, as `X` vectors.
#[inline(always)]
fn row_weights<S: Simd, const X: usize>(simd: S, weights: &[Values], point: usize) -> [f64x4<S>; X] {
    let mut vectors = [f64x4::splat(simd, 0.0); X];
    for (vector, w) in vectors.iter_mut().zip(weights.as_chunks::<CUBE>().0) {
        *vector = f64x4::load_array(simd, [w[0][point], w[1][point], w[2][point], w[3][point]]);
    }
    vectors
}

/// Weighs each point's row along x. Vectors add their own lanes slowly, so this takes several points at a time.
#[inline(always)]
fn sum_rows<V: Register>(
    simd: V::Token,
    rows: &[[[f64; CUBE]; BATCH]],
    wx: &[Values],
    count: usize,
    sums: &mut Values,
) {
    for (group, sums) in V::arrays_mut(sums).iter_mut().enumerate().take(count.div_ceil(V::LEN)) {
        let mut total = V::splat(simd, 0.0);
        for (rows, wx) in rows.iter().zip(wx.as_chunks::<CUBE>().0) {
            let columns = V::columns(
                #[inline(always)]
                |lane| f64x4::load_array_ref(simd, &rows[V::LEN * group + lane]),
            );
            for (cells, wx) in columns.into_iter().zip(wx) {
                total = cells.mul_add(V::load_array_ref(simd, &V::arrays(wx)[group]), total);
            }
        }
        total.store_array(sums);
    }
}

/// The vectors of eight in a cube in 3D. Each holds two of its rows.
const PAIRS: usize = 3 * CUBE * CUBE / 2;

/// Where such a pair of rows starts in a narrow tile, for one of the tile's four rows of cubes.
#[inline(always)]
fn place_of_pair(row: usize, pair: usize) -> usize {
    let y = CUBE * (row % 2) + 2 * (pair % 2);
    let z = CUBE * (row / 2 % 2) + pair / 2 % CUBE;
    pair / (2 * CUBE) * COMPONENT + z * PLANE + y * ROW
}

vectorised! {
    fn fold_narrow(simd, tile: &mut [f64], _frame: Frame, row: usize, cubes: &mut [f64]) {
        let tile = &mut tile[..3 * COMPONENT];
        let (low, high) = cubes.as_chunks_mut().0[..2 * PAIRS].split_at_mut(PAIRS);
        for pair in 0..PAIRS {
            let rows = tile[place_of_pair(row, pair)..][..2 * ROW].as_chunks_mut().0;
            let first = load(simd, &rows[0]).split();
            let second = load(simd, &rows[1]).split();
            (load(simd, &low[pair]) + first.0.combine(second.0)).store_array(&mut low[pair]);
            (load(simd, &high[pair]) + first.1.combine(second.1)).store_array(&mut high[pair]);
            rows.fill([0.0; ROW]);
        }
    }

    fn fill_narrow(simd, tile: &mut [f64], _frame: Frame, row: usize, cubes: &[f64]) {
        let tile = &mut tile[..3 * COMPONENT];
        let cubes = &cubes.as_chunks().0[..2 * PAIRS];
        for pair in 0..PAIRS {
            let rows = tile[place_of_pair(row, pair)..][..2 * ROW].as_chunks_mut().0;
            let low = load(simd, &cubes[pair]).split();
            let high = load(simd, &cubes[PAIRS + pair]).split();
            low.0.combine(high.0).store_array(&mut rows[0]);
            low.1.combine(high.1).store_array(&mut rows[1]);
        }
    }

    fn fold(simd, tile: &mut [f64], frame: Frame, row: usize, cubes: &mut [f64]) {
        let tile = tile.as_chunks_mut::<CUBE>().0;
        for (corner, cube) in frame.corners(row).zip(cubes.as_chunks_mut().0.chunks_exact_mut(frame.rows())) {
            for (z, square) in cube.as_chunks_mut::<CUBE>().0.iter_mut().enumerate() {
                let tile = &mut tile[corner + z * CUBE * frame.pitch * frame.pitch..][..=(CUBE - 1) * frame.pitch];
                for (y, sum) in square.iter_mut().enumerate() {
                    let cells = &mut tile[y * frame.pitch];
                    (f64x4::load_array_ref(simd, sum) + f64x4::load_array_ref(simd, cells)).store_array(sum);
                    *cells = [0.0; CUBE];
                }
            }
        }
    }

    fn fill(_simd, tile: &mut [f64], frame: Frame, row: usize, cubes: &[f64]) {
        let tile = tile.as_chunks_mut::<CUBE>().0;
        for (corner, cube) in frame.corners(row).zip(cubes.as_chunks().0.chunks_exact(frame.rows())) {
            for (z, square) in cube.as_chunks::<CUBE>().0.iter().enumerate() {
                let tile = &mut tile[corner + z * CUBE * frame.pitch * frame.pitch..][..=(CUBE - 1) * frame.pitch];
                for (y, cells) in square.iter().enumerate() {
                    tile[y * frame.pitch] = *cells;
                }
            }
        }
    }

    fn spread<const P: usize, const X: usize, const Y: usize, const Z: usize>(
        simd,
        tile: &mut [f64],
        shape: Shape,
        factors: [&Factor; 3],
        count: usize,
        forces: &mut Values,
    ) {
        let planes = if Z > 0 { Z } else { shape.widths[2] };
        let wx = &factors[0].weights[..CUBE * X];
        let wy = &factors[1].weights[..Y];
        let wz = &factors[2].weights[..planes];
        for (point, &force) in forces.iter().enumerate().take(count) {
            let mut rows = [row_weights::<S, X>(simd, wx, point); Y];
            for (row, wy) in rows.iter_mut().zip(wy) {
                for vector in row {
                    *vector *= wy[point];
                }
            }
            let cells = &mut tile[start(factors, P, point)..][..CUBE * X + P * (Y - 1 + P * (planes - 1))];
            for (k, wz) in wz.iter().enumerate() {
                let plane = &mut cells[P * P * k..][..CUBE * X + P * (Y - 1)];
                let factor = f64x4::splat(simd, force) * wz[point];
                for (j, row) in rows.iter().enumerate() {
                    for (cells, vector) in plane[P * j..].as_chunks_mut().0.iter_mut().zip(row) {
                        vector.mul_add(factor, f64x4::load_array_ref(simd, cells)).store_array(cells);
                    }
                }
            }
        }
    }

    fn interpolate<const P: usize, const X: usize, const Y: usize, const Z: usize>(
        simd,
        tile: &mut [f64],
        shape: Shape,
        factors: [&Factor; 3],
        count: usize,
        velocities: &mut Values,
    ) {
        let planes = if Z > 0 { Z } else { shape.widths[2] };
        let wx = &factors[0].weights[..CUBE * X];
        let wy = &factors[1].weights[..Y];
        let wz = &factors[2].weights[..planes];
        let mut sums = [[[0.0; CUBE]; BATCH]; X];
        for point in 0..count.min(BATCH) {
            let cells = &tile[start(factors, P, point)..][..CUBE * X + P * (Y - 1 + P * (planes - 1))];
            let mut rows = [[f64x4::splat(simd, 0.0); X]; Y];
            for (k, wz) in wz.iter().enumerate() {
                let plane = &cells[P * P * k..][..CUBE * X + P * (Y - 1)];
                let factor = f64x4::splat(simd, wz[point]);
                for (j, row) in rows.iter_mut().enumerate() {
                    for (cells, sum) in plane[P * j..].as_chunks().0.iter().zip(row) {
                        *sum = f64x4::load_array_ref(simd, cells).mul_add(factor, *sum);
                    }
                }
            }
            for (i, sums) in sums.iter_mut().enumerate() {
                // Two chains, since it is latency that limits this loop.
                let mut sum = [rows[0][i] * wy[0][point], rows[1][i] * wy[1][point]];
                for j in 2..Y {
                    sum[j % 2] = rows[j][i].mul_add(wy[j][point], sum[j % 2]);
                }
                (sum[0] + sum[1]).store_array(&mut sums[point]);
            }
        }
        sum_rows::<S::Register>(simd, &sums, wx, count, velocities);
    }
}

/// Calls `visit` with every cell that a point reaches, and its weight.
fn for_cells(
    tile: &mut [f64],
    shape: Shape,
    factors: [&Factor; 3],
    point: usize,
    mut visit: impl FnMut(&mut f64, f64),
) {
    let [x, y, z] = [0, 1, 2].map(|axis| &factors[axis].weights[..shape.widths[axis]]);
    let start = start(factors, shape.pitch, point);
    for (k, wz) in z.iter().enumerate() {
        for (j, wy) in y.iter().enumerate() {
            let row = &mut tile[start + shape.pitch * (j + shape.pitch * k)..];
            row.iter_mut().zip(x).for_each(|(cell, wx)| visit(cell, wx[point] * wy[point] * wz[point]));
        }
    }
}

fn spread_any(tile: &mut [f64], shape: Shape, factors: [&Factor; 3], count: usize, forces: &mut Values) {
    (0..count).for_each(|point| {
        for_cells(tile, shape, factors, point, |cell, weight| *cell += weight * forces[point])
    });
}

fn interpolate_any(
    tile: &mut [f64],
    shape: Shape,
    factors: [&Factor; 3],
    count: usize,
    velocities: &mut Values,
) {
    for (point, velocity) in velocities.iter_mut().enumerate().take(count) {
        *velocity = 0.0;
        for_cells(tile, shape, factors, point, |cell, weight| *velocity += weight * *cell);
    }
}
