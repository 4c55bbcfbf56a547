//! Which cells a point reaches, and with what weights.

use std::f64::consts::FRAC_PI_2;

use super::kernel::{BATCH, Kernel, Shape};
use super::ruler::Ruler;
use crate::domain::{Normal, OVERHANG};
use crate::pgas::CUBE;
use crate::vector::{
    AHEAD, MOST_LANES, Register, SimdBase, SimdFloat, dot, load, prefetch_run, splat, vectorised,
};
use crate::{Domain, Vec3};

/// A point this many cells beyond a face has left the fluid, and stays where it is.
const GONE: f64 = 2.0 * OVERHANG;

/// What the weights are for. They differ on a face whose flow is given: points feel that flow, and cannot change it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Transfer {
    Force,
    Velocity,
}

/// A kernel on a grid. A component's factor along its own axis is of family 0; those across it, of family 1.
#[derive(Clone)]
pub(crate) struct Stencil {
    pub(super) domain: Domain,
    pub(super) shapes: [Shape; 2],
    /// A point s cells from the origin reaches cells from ⌊s − shift⌋ up.
    shifts: [f64; 2],
    /// 1 on a collocated grid, where the two are the same.
    pub(super) families: usize,
    /// The cubes along an edge of the tile that holds all that a bin's points reach.
    pub(super) reach: usize,
    /// How far a point may move along any axis, in cells, and still be within the tile of its bin.
    pub(super) slack: f64,
    pub(super) rulers: [Ruler; 3],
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

impl Stencil {
    pub fn new(domain: &Domain, kernel: Kernel, staggered: bool) -> Self {
        let shapes = kernel.shapes;
        let offset = if staggered { 0.5 } else { 0.0 };
        let shifts = [0, 1].map(|family| shapes[family].width() as f64 / 2.0 - 1.0 + offset * family as f64);
        let span = shapes[0].width() + usize::from(shifts[0] != shifts[1]);
        let reach = (CUBE - 1 + span).div_ceil(CUBE);
        // A tile with a cell to spare has half of it on each side.
        let slack = if shifts[0] == shifts[1] && span <= CUBE * (reach - 1) { 0.5 } else { 0.0 };
        Self {
            domain: domain.clone(),
            shapes,
            shifts,
            families: 1 + usize::from(staggered),
            reach,
            slack,
            rulers: [0, 1, 2].map(|axis| Ruler::new(domain, axis)),
        }
    }

    /// The cells that component `c` reaches along each axis.
    pub(super) fn widths(&self, c: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            if axis < self.domain.dimension { self.shapes[usize::from(axis != c)].width() } else { 1 }
        })
    }

    /// Whether the grid is collocated, and the kernel weighs its odd and even cells unequally.
    pub fn makes_checkerboard(&self) -> bool {
        let mut weights = vec![[0.0; BATCH]; self.shapes[0].width()];
        self.shapes[0].weigh(&[0.3; BATCH], 1, &mut weights);
        let alternating = weights.iter().fold(0.0, |sum, weights| weights[0] - sum);
        self.families == 1 && alternating.abs() > 1e-9
    }

    /// How far, in cells, the no-slip surface of a held wall lies from its points, toward the side that is sheared.
    ///
    /// The wall's force puts a kink in the velocity, which spreading and interpolation each smooth. That leaves half
    /// the mean distance between two cells, drawn by the kernel's weights across the wall. It is averaged here over
    /// the wall's place in a cell, and its direction.
    pub fn wall_offset(&self) -> f64 {
        const DIRECTIONS: usize = 8;
        let r = std::array::from_fn(|place| (place as f64 + 0.5) / BATCH as f64);
        // For each family, the chance that two cells are so many apart, for a point at any place.
        let gaps = [0, 1].map(|family| {
            let width = self.shapes[family].width();
            let mut weights = vec![[0.0; BATCH]; width];
            self.shapes[family].weigh(&r, BATCH, &mut weights);
            let mut gaps = Vec::new();
            for (i, j) in (0..width).flat_map(|i| (0..width).map(move |j| (i, j))) {
                gaps.push((i as f64 - j as f64, dot(&weights[i], &weights[j]) / BATCH as f64));
            }
            gaps
        });
        let mut sum = 0.0;
        for direction in 0..DIRECTIONS {
            // The force along a wall at this angle to x has a share cos² in the x component. By symmetry, that will do.
            let (sin, cos) = (FRAC_PI_2 * (direction as f64 + 0.5) / DIRECTIONS as f64).sin_cos();
            for (along, chance) in &gaps[0] {
                let distances =
                    gaps[1].iter().map(|(across, other)| other * (along * sin + across * cos).abs());
                sum += cos * cos * chance * distances.sum::<f64>();
            }
        }
        sum / DIRECTIONS as f64
    }

    /// The number of the cube that holds the lowest cell that each point reaches, or would within the slack.
    pub(super) fn bins(&self, x: &[Vec3], stride: [u32; 3], bins: &mut [u32]) {
        number_bins(&self.rulers, self.shifts[1] + self.slack, stride, x, bins);
    }

    /// Whether a tile with its corner at this cell touches a face of the box.
    pub(super) fn near_face(&self, corner: [usize; 3]) -> bool {
        let Domain { faces, cells, .. } = &self.domain;
        (0..3).any(|axis| {
            faces[axis].is_some() && (corner[axis] == 0 || corner[axis] + CUBE * self.reach > cells[axis])
        })
    }

    /// Finds the factors of a batch whose tile has its corner at the given cell.
    /// Returns false if any point has left that tile.
    #[inline]
    pub(super) fn weigh(&self, batch: &mut Batch, corner: [usize; 3], transfer: Transfer) -> bool {
        let mut are_all_inside = true;
        let mut r = [0.0; BATCH];
        let near_face = self.near_face(corner);
        for (family, factors) in batch.factors.iter_mut().enumerate().take(self.families) {
            for (axis, factor) in factors.iter_mut().enumerate().take(self.domain.dimension) {
                let shape = self.shapes[family];
                let x = &batch.positions[axis];
                let last_start = (CUBE * self.reach - shape.width()).min(CUBE);
                let frame = [self.shifts[family], corner[axis] as f64, last_start as f64];
                are_all_inside &=
                    locate(&self.rulers[axis], frame, x, batch.count, &mut factor.first, &mut r);
                shape.weigh(&r, batch.count, &mut factor.weights);
                if near_face {
                    for (point, &x) in x[..batch.count].iter().enumerate() {
                        self.reflect(family, axis, x, point, &mut factor.weights, transfer);
                    }
                }
            }
        }
        are_all_inside
    }

    /// Folds the weights of cells beyond a face onto their mirror images.
    ///
    /// The velocity through a face is odd about its value there. That along a wall is odd about the wall's, so that a
    /// point on it moves with it. Along any other face it is even, which keeps the mirrored flow free of divergence:
    /// a tube that ends there is sealed.
    fn reflect(
        &self,
        family: usize,
        axis: usize,
        x: f64,
        point: usize,
        weights: &mut [[f64; BATCH]],
        transfer: Transfer,
    ) {
        let Some(faces) = &self.domain.faces[axis] else { return };
        let ruler = self.rulers[axis];
        let s = ruler.measure(x);
        let width = self.shapes[family].width();
        if (ruler.unbounded(x) - s).abs() > GONE {
            return weights[..width].iter_mut().for_each(|weights| weights[point] = 0.0);
        }
        let first = (s - self.shifts[family]).floor().clamp(-1e15, 1e15) as i64;
        let reached = first..first + width as i64;
        let n = self.domain.cells[axis] as i64;
        // Family 0 has values on the faces themselves; family 1 has them half a cell to either side.
        let is_through = family == 0;
        let inside = if is_through { 0..n + 1 } else { 0..n };
        // Changes a cell's weight, if the point reaches it, and returns what it was.
        let mut update = |cell: i64, change: &dyn Fn(f64) -> f64| {
            if !reached.contains(&cell) {
                return 0.0;
            }
            let weight = &mut weights[(cell - first) as usize][point];
            std::mem::replace(weight, change(*weight))
        };
        for cell in reached.clone().filter(|cell| !inside.contains(cell)) {
            let side = usize::from(cell > 0);
            let on_face = side as i64 * n;
            let image = 2 * on_face - cell - family as i64;
            let weight = update(cell, &|_| 0.0);
            let is_odd = is_through || faces[side].is_wall();
            if inside.contains(&image) {
                update(image, &|own| if is_odd { own - weight } else { own + weight });
            }
            if is_through {
                update(on_face, &|own| own + 2.0 * weight);
            }
        }
        for (face, on_face) in faces.iter().zip([0, n]) {
            let is_held = face.normal == Normal::Sealed
                || (face.normal == Normal::Given && transfer == Transfer::Force);
            if is_through && is_held {
                update(on_face, &|_| 0.0);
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
            let Some(faces) = &self.domain.faces[axis] else { return 0.0 };
            let is_high = 2.0 * self.rulers[axis].measure(batch.positions[axis][point])
                > self.domain.cells[axis] as f64;
            let across = sums[(axis + 1) % 3] * sums[(axis + 2) % 3];
            faces[usize::from(is_high)].sliding()[c] * (1.0 - sums[axis]) * across
        };
        (0..3).map(from).sum()
    }
}

vectorised! {
    fn number_bins(simd, rulers: &[Ruler; 3], shift: f64, stride: [u32; 3], x: &[Vec3], bins: &mut [u32]) {
        let lanes = S::Register::LEN;
        for (x, bins) in x.chunks(lanes).zip(bins.chunks_mut(lanes)) {
            prefetch_run(x.as_ptr().cast(), AHEAD, 3 * lanes);
            let positions = if x.len() == lanes {
                S::Register::by_axis(simd, #[inline(always)] |lane| &x[lane])
            } else {
                S::Register::by_axis(simd, #[inline(always)] |lane| &x[lane.min(x.len() - 1)])
            };
            let mut number = S::Register::splat(simd, 0.0);
            for (axis, ruler) in rulers.iter().enumerate() {
                let (cell, _) = ruler.locate(ruler.measure_all(positions[axis]), shift, 0.0);
                let cube = (cell.min(ruler.cells - 1.0) * (1.0 / CUBE as f64)).floor();
                number = cube.mul_add(f64::from(stride[axis]), number);
            }
            let mut numbers = [0; MOST_LANES];
            number.store_whole(&mut numbers);
            let numbers = numbers.map(|number| number as u32);
            match bins.get_mut(..lanes) {
                Some(all) => all.copy_from_slice(&numbers[..lanes]),
                None => bins.copy_from_slice(&numbers[..x.len()]),
            }
        }
    }

    /// Each point's first cell within the tile, and how far past its usual place in the stencil it lies.
    /// Returns false if any is outside the tile.
    fn locate(simd, ruler: &Ruler, frame: [f64; 3], x: &[f64; BATCH], count: usize, first: &mut [u64; BATCH], r: &mut [f64; BATCH]) -> bool {
        let [shift, corner, most] = frame;
        let mut deepest = splat(simd, 0.0);
        let eights = x.as_chunks().0.iter().zip(first.as_chunks_mut::<8>().0).zip(r.as_chunks_mut().0);
        for ((x, first), r) in eights.take(count.div_ceil(8)) {
            let (inset, past) = ruler.locate(ruler.measure_all(load(simd, x)), shift, corner);
            past.store_array(r);
            inset.min(most).store_whole(first);
            deepest = deepest.max(inset);
        }
        deepest.reduce_max() <= most
    }
}
