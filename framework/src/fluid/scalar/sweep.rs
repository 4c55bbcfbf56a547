//! Carries and diffuses a scalar along one axis after another, in place.

use super::ends::{Borders, End, Given, REACH, lines};
use super::flux::{Carrier, Flow, L};
use crate::pgas::{Block, Disjoint, Field, PerThread, Team, in_parallel};
use crate::vector::{AHEAD, Simd, vectorised};

/// The most numbers in a layer of lines that are swept side by side. Seven such layers stay in the fastest cache.
const WIDTH: usize = 512;
/// The layers that one update reads.
const STENCIL: usize = 2 * REACH + 1;

/// One step of advection and diffusion, short enough to keep the scalar within its bounds.
#[derive(Clone, Copy)]
pub(super) struct Substep<'a> {
    pub u: &'a [Field],
    pub is_staggered: bool,
    /// dt/h.
    pub rate: f64,
    /// D·dt/h².
    pub kappa: f64,
    /// Whether the last axis comes first.
    pub is_reversed: bool,
    pub faces: &'a [[Given; 2]; 3],
}

/// The memory that sweeps need, which all scalars share.
pub(crate) struct Sweeper {
    borders: Borders,
    scratch: PerThread<Vec<f64>>,
}

impl Sweeper {
    pub fn new(team: &Team) -> Self {
        Self { borders: Borders::default(), scratch: PerThread::new(team.threads(), Vec::new) }
    }

    pub(super) fn advance(&mut self, team: &Team, c: &mut Field, step: Substep) {
        let block = c.block;
        let mut order: Vec<usize> = (0..block.dimension()).collect();
        if step.is_reversed {
            order.reverse();
        }
        // A plane takes its sweeps along x and y while it is in cache, unless the second needs other ranks.
        let share_a_pass =
            |&a: &usize, &b: &usize| block.dimension() == 3 && a + b == 1 && block.layout.ranks[b] == 1;
        for axes in order.chunk_by(share_a_pass) {
            self.borders.swap(team, c, axes[0]);
            let values = Disjoint::new(&mut c.values);
            let sweep = |&axis: &usize| Sweep {
                step,
                block,
                axis,
                earlier: order.split(|&other| other == axis).next().unwrap_or_default(),
                ends: self.borders.ends(&block, axis, &step.faces[axis]),
                values,
            };
            let sweeps: Vec<Sweep> = axes.iter().map(sweep).collect();
            let tasks = sweeps[0].tasks();
            in_parallel(tasks, block.cells() / tasks, &|task| {
                let scratch = &mut *self.scratch.get();
                for sweep in &sweeps {
                    match sweep.earlier.len() {
                        0 => run::<0>(sweep, task, scratch),
                        1 => run::<1>(sweep, task, scratch),
                        _ => run::<2>(sweep, task, scratch),
                    }
                }
            });
        }
    }
}

/// A sweep along one axis. Each of its tasks has whole lines along that axis, which no other task has.
struct Sweep<'a> {
    step: Substep<'a>,
    block: Block,
    axis: usize,
    /// The axes that have been swept already.
    earlier: &'a [usize],
    ends: [End<'a>; 2],
    values: Disjoint<'a>,
}

/// Room for `len` numbers, from the start of a cache line.
fn aligned(scratch: &mut Vec<f64>, len: usize) -> &mut [f64] {
    scratch.resize(scratch.len().max(len + L), 0.0);
    let start = scratch.as_ptr().align_offset(L * size_of::<f64>()).min(L);
    &mut scratch[start..][..len]
}

impl<'a> Sweep<'a> {
    fn carrier(&self, axis: usize) -> Carrier<'a> {
        Carrier::new(self.step.u, axis, self.step.is_staggered, self.step.rate)
    }

    /// The cells along x, and the rows, of the lines that a task sweeps side by side along y or z.
    fn bundle(&self) -> [usize; 2] {
        let Block { count, stride, .. } = self.block;
        match (self.axis, self.block.dimension()) {
            (1, 2) => [WIDTH / 4, 1],
            (1, _) => [count[0], 1],
            _ => [count[0], WIDTH.div_ceil(stride[1])],
        }
    }

    fn tasks(&self) -> usize {
        let [nx, ny, nz] = lines(&self.block, self.axis);
        let [width, rows] = self.bundle();
        if self.axis == 0 { self.block.slices() } else { nx.div_ceil(width) * ny.div_ceil(rows) * nz }
    }

    /// The values stored from `at`, which must be on the calling task's lines.
    #[inline(always)]
    fn own(&self, at: usize, len: usize) -> &'a mut [f64] {
        // SAFETY: tasks share no line, nor any padding; and each is done with one part before it takes the next.
        unsafe { self.values.part(at, len) }
    }

    /// The nearer and the further value beyond one end of a line, which goes by its first cell.
    #[inline(always)]
    fn beyond(&self, side: usize, line @ [x, y, z]: [usize; 3]) -> [f64; REACH] {
        let Self { block, axis, .. } = self;
        let last = block.count[*axis] - 1;
        let place = |cell: usize| block.at(x, y, z) + cell * block.stride[*axis];
        let value = |cell: usize| self.own(place(cell), 1)[0];
        match self.ends[side] {
            End::Wrapped if side == 0 => [value(last), value(last - 1)],
            End::Wrapped => [value(0), value(1)],
            End::Neighbour(values) => {
                let [nx, ny, _] = lines(block, *axis);
                values[x + nx * (y + ny * z)]
            }
            End::Face(given) => {
                let courant = self.carrier(*axis).courant(place(side * last), side);
                let inflow = if side == 0 { courant } else { -courant };
                given.beyond(line, value(side * last), inflow, self.step.kappa)
            }
        }
    }

    /// Each row of a slice is copied out, between the values beyond its ends.
    #[inline(always)]
    fn along_rows<S: Simd, const E: usize>(
        &self,
        simd: S,
        flow: Flow<E>,
        task: usize,
        scratch: &mut Vec<f64>,
    ) {
        let slice = self.block.slice(task);
        let nx = self.block.count[0];
        let len = nx.next_multiple_of(L);
        let row = aligned(scratch, len + 2 * L);
        for y in slice.y {
            let at = self.block.at(0, y, slice.z);
            row[L..][..nx].copy_from_slice(self.own(at, nx));
            [row[L - 1], row[L - 2]] = self.beyond(0, [0, y, slice.z]);
            [row[L + nx], row[L + nx + 1]] = self.beyond(1, [0, y, slice.z]);
            let old = [&row[L - 2..], &row[L - 1..], &row[L..], &row[L + 1..], &row[L + 2..]];
            flow.update(simd, at, old, self.own(at, len));
        }
    }

    /// A bundle of lines goes layer by layer, with the old values of the nearest layers kept in a ring.
    #[inline(always)]
    fn across_rows<S: Simd, const E: usize>(
        &self,
        simd: S,
        flow: Flow<E>,
        task: usize,
        scratch: &mut Vec<f64>,
    ) {
        let Self { block, axis, .. } = *self;
        let [nx, ny, _] = lines(&block, axis);
        let [width, rows] = self.bundle();
        let [strips, bands] = [nx.div_ceil(width), ny.div_ceil(rows)];
        let [x, y, z] = [task % strips * width, task / strips % bands * rows, task / strips / bands];
        let width = width.min(nx - x);
        let rows = rows.min(ny - y);
        let len = (rows - 1) * block.stride[1] + width.next_multiple_of(L);

        let (ring, after) = aligned(scratch, (STENCIL + REACH) * len).split_at_mut(STENCIL * len);
        for j in 0..rows {
            for i in 0..width {
                let at = i + j * block.stride[1];
                [ring[len + at], ring[at]] = self.beyond(0, [x + i, y + j, z]);
                [after[at], after[len + at]] = self.beyond(1, [x + i, y + j, z]);
            }
        }
        let layers = block.count[axis];
        let start = |layer: usize| block.at(x, y, z) + layer * block.stride[axis];
        for newest in 0..layers + REACH {
            let values = match newest.checked_sub(layers) {
                None => self.own(start(newest), len),
                Some(beyond) => &after[beyond * len..][..len],
            };
            ring[(newest + REACH) % STENCIL * len..][..len].copy_from_slice(values);
            let Some(layer) = newest.checked_sub(REACH) else { continue };
            let old = [0, 1, 2, 3, 4].map(|k| &ring[(layer + k) % STENCIL * len..]);
            flow.update(simd, start(layer), old, self.own(start(layer), len));
        }
    }
}

vectorised! {
    fn run<const E: usize>(simd, sweep: &Sweep, task: usize, scratch: &mut Vec<f64>) {
        let flow = Flow::<E> {
            along: sweep.carrier(sweep.axis),
            earlier: std::array::from_fn(|index| sweep.carrier(sweep.earlier[index])),
            kappa: sweep.step.kappa,
            ahead: if sweep.axis == 0 { AHEAD } else { (REACH + 1) * sweep.block.stride[sweep.axis] },
        };
        if sweep.axis == 0 {
            sweep.along_rows(simd, flow, task, scratch);
        } else {
            sweep.across_rows(simd, flow, task, scratch);
        }
    }
}
