//! Takes the columns of one sheet through some stages of the solve along the last axis.

use bytemuck::cast_slice_mut;

use super::column::{self, Column, Four, Inverse, Operator, Symbol};
use super::footprint::Footprint;
use super::geometry::Geometry;
use super::singular::Singular;
use crate::fluid::Physics;
use crate::pgas::{Block, Buffer, Disjoint, PerThread};
use crate::vector::prefetch_run;

/// One thing that is done to every column.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// Finds what this rank's layers pass on to the others, in an inverse.
    Sum(Inverse),
    /// Finds what comes into this rank's layers.
    Share(Inverse),
    Apply(Inverse),
    /// Averages the pressure over each window.
    Tap,
    Project,
}

pub(super) const DIFFUSE: [Stage; 3] =
    [Stage::Sum(Inverse::Helmholtz), Stage::Share(Inverse::Helmholtz), Stage::Apply(Inverse::Helmholtz)];
pub(super) const POTENTIAL: [Stage; 3] =
    [Stage::Sum(Inverse::Poisson), Stage::Share(Inverse::Poisson), Stage::Apply(Inverse::Poisson)];

/// What a sweep works on. With no spectrum, r is zero.
pub(super) struct Work<'a> {
    pub op: Operator,
    pub flows: &'a [f64],
    pub spectrum: Option<Disjoint<'a, Four>>,
    pub pressure: Option<Disjoint<'a, Four>>,
}

/// What the work on a sheet reads.
pub(super) struct Tables {
    pub block: Block,
    pub geometry: Geometry,
    /// The layers of each rank along the last axis.
    pub layers: Vec<usize>,
    pub singular: Singular,
    pub footprints: Vec<Footprint>,
    cell_volume: f64,
    /// Along x, and along y.
    symbols: [Vec<Symbol>; 2],
    /// Columns for g, for φ and to spare, which stay in the fastest cache.
    scratch: PerThread<[Buffer; 3]>,
}

/// One column on its way through the stages.
struct ColumnSolve<'a> {
    tables: &'a Tables,
    work: &'a Work<'a>,
    column: Column<'a>,
    /// The column's number along x, and its wave number along y.
    place: [usize; 2],
    /// The sheets of the spectrum and of the pressure, from this column on.
    r: Option<&'a mut [Four]>,
    p: Option<&'a mut [Four]>,
    /// For each inverse, what goes up and down.
    ends: [&'a mut [Four]; 2],
    g: &'a mut [Four],
    have_g: bool,
    /// With one more layer at each end.
    phi: &'a mut [Four],
    spare: &'a mut [Four],
}

impl ColumnSolve<'_> {
    fn run<const D: usize>(&mut self, stage: Stage, taps: &mut [f64]) {
        match stage {
            Stage::Sum(Inverse::Helmholtz) => self.sum_velocity::<D>(),
            Stage::Sum(Inverse::Poisson) => self.sum_source::<D>(),
            Stage::Share(inverse) => {
                column::close(&self.column, inverse, &mut [self.ends[inverse as usize]], &self.tables.layers)
            }
            Stage::Apply(Inverse::Helmholtz) => self.diffuse::<D>(),
            Stage::Apply(Inverse::Poisson) => self.potential::<D>(),
            Stage::Tap => {
                for (tap, window) in taps.iter_mut().zip(&self.tables.footprints) {
                    *tap += window.pressure(self.place, &self.column, self.phi);
                }
            }
            Stage::Project => self.project::<D>(),
        }
    }

    /// Whether this column has the mean of a flow with no inertia, at which H is singular.
    fn has_singular_mean(&self) -> bool {
        self.tables.singular.in_column(&self.work.op, Inverse::Helmholtz, self.place).next().is_some()
    }

    fn sum_velocity<const D: usize>(&mut self) {
        let Some(r) = &self.r else { return };
        column::sum_velocity::<D>(&self.column, r, self.ends[0]);
        if self.has_singular_mean() {
            let Operator { layers, step, .. } = self.work.op;
            for c in 0..D {
                let mean = (0..layers).map(|i| r[(c * layers + i) * step][0]);
                self.tables.singular.deposit(Inverse::Helmholtz, c, mean);
            }
        }
    }

    fn diffuse<const D: usize>(&mut self) {
        let has_singular_mean = self.has_singular_mean();
        let Some(r) = &mut self.r else { return };
        column::diffuse::<D>(&self.column, r, self.ends[0], self.spare);
        if has_singular_mean {
            let Operator { layers, step, .. } = self.work.op;
            for c in 0..D {
                let v = self.tables.singular.solved(&self.work.op, Inverse::Helmholtz, c);
                self.ends[0][2 * c][0] = v[0];
                self.ends[0][2 * c + 1][0] = v[layers + 1];
                for i in 0..layers {
                    r[(c * layers + i) * step][0] = v[i + 1];
                }
            }
        }
    }

    /// g = q − Dv. It is never stored, so each sweep that needs it finds it afresh.
    fn find_g<const D: usize>(&mut self) {
        if self.have_g {
            return;
        }
        self.have_g = true;
        match &self.r {
            Some(v) => column::convergence::<D>(&self.column, v, self.ends[0], self.g),
            None => self.g.fill([0.0; 8]),
        }
        for (window, flow) in self.tables.footprints.iter().zip(self.work.flows) {
            window.add_to(self.place, flow * self.work.op.scale / self.tables.cell_volume, self.g);
        }
    }

    fn sum_source<const D: usize>(&mut self) {
        self.find_g::<D>();
        column::sum_source(&self.column, self.g, self.ends[1]);
        let singular = &self.tables.singular;
        for mode in singular.in_column(&self.work.op, Inverse::Poisson, self.place) {
            singular.deposit(Inverse::Poisson, mode.slot, self.g.iter().map(|g| g[mode.lane]));
        }
    }

    fn potential<const D: usize>(&mut self) {
        self.find_g::<D>();
        column::potential(&self.column, self.g, self.ends[1], self.phi);
        let singular = &self.tables.singular;
        for mode in singular.in_column(&self.work.op, Inverse::Poisson, self.place) {
            let solved = singular.solved(&self.work.op, Inverse::Poisson, mode.slot);
            for (phi, value) in self.phi.iter_mut().zip(solved) {
                phi[mode.lane] = value;
            }
        }
    }

    fn project<const D: usize>(&mut self) {
        if let Some(v) = &mut self.r {
            column::project::<D>(&self.column, self.phi, v);
        }
        if let Some(p) = &mut self.p {
            for (p, phi) in p.iter_mut().step_by(self.work.op.step).zip(self.phi.windows(3)) {
                *p = self.column.pressure(&[phi[0], phi[1], phi[2]]);
            }
        }
    }
}

/// Asks for the next sheet a little at a time, so that the memory works while the arithmetic does.
struct Prefetcher {
    next: *const f64,
    /// The numbers asked for so far, and in each request.
    done: usize,
    each: usize,
}

impl Prefetcher {
    /// For the sheet after this one, in so many requests.
    fn after(sheet: &[Four], requests: usize) -> Self {
        Self { next: sheet.as_ptr_range().end.cast(), done: 0, each: 8 * sheet.len().div_ceil(requests) }
    }

    fn request(&mut self) {
        prefetch_run(self.next, self.done, self.each);
        self.done += self.each;
    }
}

impl Tables {
    pub fn new(threads: usize, physics: &Physics, block: Block) -> Self {
        let geometry = Geometry::new(&block);
        let layout = block.layout;
        let last = layout.last_axis();
        let symbol = |k: usize, axis: usize| {
            Symbol::new(k, layout.cells[axis], physics.domain.h, physics.solver.is_staggered())
        };
        let first_mode = geometry.modes.start;
        let along_x: Vec<Symbol> = (0..4 * geometry.columns()).map(|k| symbol(first_mode + k, 0)).collect();
        let along_y: Vec<Symbol> = (0..geometry.rows).map(|k| symbol(k, 1)).collect();
        let n = block.count[last];
        Self {
            layers: (0..layout.ranks[last]).map(|place| layout.span(last, place).len()).collect(),
            singular: Singular::new(&block, first_mode, &along_x[..geometry.modes.len()], &along_y),
            footprints: Vec::new(),
            cell_volume: physics.domain.cell_volume(),
            scratch: PerThread::new(threads, || [n, n + 2, 3 * n].map(|layers| Buffer::new(8 * layers))),
            block,
            geometry,
            symbols: [along_x, along_y],
        }
    }

    pub fn column<'a>(&self, op: &'a Operator, [x, y]: [usize; 2]) -> Column<'a> {
        Column::new(op, &self.symbols[0].as_chunks().0[x], self.symbols[1][y])
    }

    /// The vectors that a column passes up and down in an inverse.
    pub fn ends_len(&self, op: &Operator, inverse: Inverse) -> usize {
        2 * if inverse == Inverse::Helmholtz { self.block.dimension() } else { op.chains() }
    }

    /// Returns the sheet's part of each window's pressure, if the stages tap it.
    pub fn sweep<'a, const D: usize>(
        &self,
        work: &Work<'a>,
        stages: &[Stage],
        sheet: usize,
        ends: [Disjoint<Four>; 2],
    ) -> Vec<f64> {
        let op = &work.op;
        let own_sheet = |array: Disjoint<'a, Four>, components: usize| {
            let len = self.geometry.sheet_len(&self.block, components) / 8;
            // SAFETY: each sheet is one task's.
            unsafe { array.part(sheet * len, len) }
        };
        let mut spectrum = work.spectrum.map(|array| own_sheet(array, D));
        let mut pressure = work.pressure.map(|array| own_sheet(array, 1));
        let y = sheet / self.geometry.strips;
        let first = sheet % self.geometry.strips * op.step;
        let columns = first..self.geometry.columns().min(first + op.step);

        // A sweep of one stage only sums H's ends, and reads few of the layers.
        let mut prefetcher = match &spectrum {
            Some(sheet) if stages.len() > 1 => Some(Prefetcher::after(sheet, columns.len() * stages.len())),
            _ => None,
        };
        let mut taps = vec![0.0; if stages.contains(&Stage::Tap) { self.footprints.len() } else { 0 }];
        let scratch = &mut *self.scratch.get();
        for x in columns {
            let ends = [Inverse::Helmholtz, Inverse::Poisson].map(|inverse| {
                let len = self.ends_len(op, inverse);
                // SAFETY: each column is in one sheet.
                unsafe { ends[inverse as usize].part((y * self.geometry.columns() + x) * len, len) }
            });
            let [g, phi, spare] = scratch.each_mut().map(|column| cast_slice_mut(column));
            let mut solve = ColumnSolve {
                tables: self,
                work,
                column: self.column(op, [x, y]),
                place: [x, y],
                r: spectrum.as_mut().map(|sheet| &mut sheet[x - first..]),
                p: pressure.as_mut().map(|sheet| &mut sheet[x - first..]),
                ends,
                g,
                have_g: false,
                phi,
                spare,
            };
            for &stage in stages {
                if let Some(prefetcher) = &mut prefetcher {
                    prefetcher.request();
                }
                solve.run::<D>(stage, &mut taps);
            }
        }
        taps
    }
}
