//! A small dense copy of the cubes around one bin, which stays in the fastest cache while its points are served.

use super::kernel::BATCH;
use super::stencil::{Batch, Factor, Stencil};
use crate::pgas::{Buffer, CUBE, Disjoint};
use crate::vector::{Lanes, vectorised};

/// One component's value at each point of a batch.
pub(super) type Values = [f64; BATCH];

/// Moves values between a batch's points and one component's tile.
type Rows = fn(&mut [f64], Shape, [&Factor; 3], usize, &mut Values);

/// A tile's cells along each edge in memory, and the cells that a component reaches along each axis.
#[derive(Clone, Copy)]
struct Shape {
    pitch: usize,
    widths: [usize; 3],
}

pub(super) struct Tile {
    cells: Buffer,
    /// The cells in one component's part of `cells`.
    len: usize,
    reach: usize,
    /// For each component: its shape, how to spread it, and how to interpolate it.
    components: Vec<(Shape, [Rows; 2])>,
}

/// The code for one component: unrolled for the built-in widths, with a vector of `lanes` for each row.
fn rows_for(lanes: usize, [_, wy, wz]: [usize; 3]) -> [Rows; 2] {
    macro_rules! unrolled {
        ($(($l:literal, $y:literal, $z:literal))*) => {
            match (lanes, wy, wz) {
                $(($l, $y, $z) => [spread::<$l, $y, $z>, interpolate::<$l, $y, $z>],)*
                _ => [spread_any, interpolate_any],
            }
        };
    }
    unrolled! {
        (4, 2, 1) (4, 3, 1) (4, 4, 1) (8, 4, 1) (8, 5, 1) (8, 6, 1)
        (4, 2, 2) (4, 3, 2) (4, 2, 3) (4, 3, 3) (4, 4, 3) (4, 3, 4) (4, 4, 4)
        (8, 4, 4) (8, 5, 4) (8, 4, 5) (8, 5, 5) (8, 6, 5) (8, 5, 6) (8, 6, 6)
    }
}

impl Tile {
    pub fn new(stencil: &Stencil) -> Self {
        let (dimension, lanes) = (stencil.domain.dimension, stencil.widths(0)[0].next_multiple_of(CUBE));
        let pitch = lanes + CUBE;
        let component =
            |c: usize| (Shape { pitch, widths: stencil.widths(c) }, rows_for(lanes, stencil.widths(c)));
        let len = pitch.pow(dimension as u32);
        Self {
            cells: Buffer::new(len * dimension),
            len,
            reach: stencil.reach,
            components: (0..dimension).map(component).collect(),
        }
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
        for (c, (cells, (shape, rows))) in
            self.cells.chunks_exact_mut(self.len).zip(&self.components).enumerate()
        {
            rows[direction](cells, *shape, batch.factors(c), batch.count, &mut values[c]);
        }
    }

    /// Adds the tile to its cubes, and clears it.
    ///
    /// # Safety
    /// No other thread may be using those cubes.
    pub unsafe fn fold(&mut self, slots: &[u32], cubes: &Disjoint) {
        let (frame, len) = (self.frame(), self.cube_len());
        for (row, &slot) in slots.iter().enumerate() {
            // SAFETY: by the caller's promise.
            fold(&mut self.cells, frame, row, unsafe { cubes.part(slot as usize * len, self.reach * len) });
        }
    }

    /// Copies the tile's cubes into it.
    pub fn load(&mut self, slots: &[u32], cubes: &[f64]) {
        let (frame, len) = (self.frame(), self.cube_len());
        for (row, &slot) in slots.iter().enumerate() {
            load(&mut self.cells, frame, row, &cubes[slot as usize * len..][..self.reach * len]);
        }
    }

    fn cube_len(&self) -> usize {
        self.components.len() * CUBE.pow(self.components.len() as u32)
    }

    fn frame(&self) -> Frame {
        Frame {
            pitch: self.components[0].0.pitch / CUBE,
            len: self.len / CUBE,
            reach: self.reach,
            dimension: self.components.len(),
        }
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
    /// Calls `visit` with each square of cells in a row of cubes: its index there, and where its rows are in the tile.
    #[inline(always)]
    fn squares(self, row: usize, mut visit: impl FnMut(usize, usize)) {
        let (plane, depth) = (CUBE * self.pitch * self.pitch, if self.dimension == 3 { CUBE } else { 1 });
        let (corner, mut square) = (CUBE * (row % self.reach * self.pitch + row / self.reach * plane), 0);
        for cube in 0..self.reach {
            for c in 0..self.dimension {
                for z in 0..depth {
                    visit(square, corner + cube + c * self.len + z * plane);
                    square += 1;
                }
            }
        }
    }
}

/// Where a point's first cell is in a tile.
#[inline(always)]
fn start([x, y, z]: [&Factor; 3], pitch: usize, point: usize) -> usize {
    x.first[point] as usize + pitch * (y.first[point] as usize + pitch * z.first[point] as usize)
}

vectorised! {
    fn fold(tile: &mut [f64], frame: Frame, row: usize, cubes: &mut [f64]) {
        let (tile, cubes) = (tile.as_chunks_mut::<CUBE>().0, cubes.as_chunks_mut::<CUBE>().0.as_chunks_mut::<CUBE>().0);
        frame.squares(row, |square, at| {
            let tile = &mut tile[at..=at + (CUBE - 1) * frame.pitch];
            for (y, sum) in cubes[square].iter_mut().enumerate() {
                *sum = (Lanes(*sum) + Lanes(std::mem::take(&mut tile[y * frame.pitch]))).0;
            }
        });
    }

    fn load(tile: &mut [f64], frame: Frame, row: usize, cubes: &[f64]) {
        let (tile, cubes) = (tile.as_chunks_mut::<CUBE>().0, cubes.as_chunks::<CUBE>().0.as_chunks::<CUBE>().0);
        frame.squares(row, |square, at| {
            let tile = &mut tile[at..=at + (CUBE - 1) * frame.pitch];
            cubes[square].iter().enumerate().for_each(|(y, cells)| tile[y * frame.pitch] = *cells);
        });
    }

    fn spread<const L: usize, const WY: usize, const WZ: usize>(
        tile: &mut [f64],
        _: Shape,
        factors: [&Factor; 3],
        count: usize,
        forces: &mut Values,
    ) {
        let (pitch, wx, wy, wz) = (L + CUBE, &factors[0].weights[..L], &factors[1].weights[..WY], &factors[2].weights[..WZ]);
        for point in 0..count.min(BATCH) {
            let cells = &mut tile[start(factors, pitch, point)..][..L + pitch * (WY - 1 + pitch * (WZ - 1))];
            let mut rows = [Lanes::<L>::from_fn(|i| wx[i][point]) * Lanes::splat(forces[point]); WY];
            rows.iter_mut().zip(wy).for_each(|(row, wy)| *row = *row * Lanes::splat(wy[point]));
            for (k, wz) in wz.iter().enumerate() {
                for (j, row) in rows.iter().enumerate() {
                    let cells = cells[pitch * (j + pitch * k)..].first_chunk_mut().expect("a whole row");
                    *cells = row.mul_add(Lanes::splat(wz[point]), Lanes(*cells)).0;
                }
            }
        }
    }

    fn interpolate<const L: usize, const WY: usize, const WZ: usize>(
        tile: &mut [f64],
        _: Shape,
        factors: [&Factor; 3],
        count: usize,
        velocities: &mut Values,
    ) {
        let (pitch, wx, wy, wz) = (L + CUBE, &factors[0].weights[..L], &factors[1].weights[..WY], &factors[2].weights[..WZ]);
        let mut rows = [[0.0; L]; BATCH];
        for point in 0..count.min(BATCH) {
            let cells = &tile[start(factors, pitch, point)..][..L + pitch * (WY - 1 + pitch * (WZ - 1))];
            let row = |j: usize, k: usize| Lanes(*cells[pitch * (j + pitch * k)..].first_chunk::<L>().expect("a whole row"));
            let mut sum = Lanes::splat(0.0);
            for (j, wy) in wy.iter().enumerate() {
                let first = row(j, 0) * Lanes::splat(wz[0][point]);
                let column = (1..WZ).fold(first, |column, k| row(j, k).mul_add(Lanes::splat(wz[k][point]), column));
                sum = column.mul_add(Lanes::splat(wy[point]), sum);
            }
            rows[point] = sum.0;
        }
        // The sums along x are taken across the points, since vectors do not add their own lanes well.
        for (point, (velocity, row)) in velocities.iter_mut().zip(&rows).enumerate().take(count.next_multiple_of(8)) {
            *velocity = (1..L).fold(row[0] * wx[0][point], |sum, i| row[i].mul_add(wx[i][point], sum));
        }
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
    let ([x, y, z], start) = (
        [0, 1, 2].map(|axis| &factors[axis].weights[..shape.widths[axis]]),
        start(factors, shape.pitch, point),
    );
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
