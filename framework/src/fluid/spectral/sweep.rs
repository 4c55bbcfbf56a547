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
struct Visit<'a> {
    tables: &'a Tables,
    work: &'a Work<'a>,
    column: Column<'a>,
    place: [usize; 2],
    /// The sheets of the spectrum and of the pressure, from this column on.
    r: Option<&'a mut [Four]>,
    p: Option<&'a mut [Four]>,
    /// For each inverse, what goes up and down.
    ends: [&'a mut [Four]; 2],
    /// g, φ and a spare.
    scratch: [&'a mut [Four]; 3],
    have_g: bool,
}

impl Visit<'_> {
    fn take<const D: usize>(&mut self, stage: Stage, taps: &mut [f64]) {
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
                    *tap += window.pressure(self.place, &self.column, self.scratch[1]);
                }
            }
            Stage::Project => self.project::<D>(),
        }
    }

    fn sum_velocity<const D: usize>(&mut self) {
        let (Some(r), op, singular) = (&self.r, &self.work.op, &self.tables.singular) else { return };
        column::sum_velocity::<D>(&self.column, r, self.ends[0]);
        for c in singular.in_column(op, Inverse::Helmholtz, self.place).flat_map(|_| 0..D) {
            singular.deposit(
                Inverse::Helmholtz,
                c,
                (0..op.layers).map(|i| r[(c * op.layers + i) * op.step][0]),
            );
        }
    }

    fn diffuse<const D: usize>(&mut self) {
        let (Some(r), op, singular) = (&mut self.r, &self.work.op, &self.tables.singular) else { return };
        column::diffuse::<D>(&self.column, r, self.ends[0], self.scratch[2]);
        for c in singular.in_column(op, Inverse::Helmholtz, self.place).flat_map(|_| 0..D) {
            let v = singular.solved(op, Inverse::Helmholtz, c);
            (self.ends[0][2 * c][0], self.ends[0][2 * c + 1][0]) = (v[0], v[op.layers + 1]);
            (0..op.layers).for_each(|i| r[(c * op.layers + i) * op.step][0] = v[i + 1]);
        }
    }

    /// g = q − Dv. It is never stored, so each sweep that needs it finds it afresh.
    fn find_g<const D: usize>(&mut self) {
        if std::mem::replace(&mut self.have_g, true) {
            return;
        }
        match &self.r {
            Some(v) => column::convergence::<D>(&self.column, v, self.ends[0], self.scratch[0]),
            None => self.scratch[0].fill([0.0; 8]),
        }
        for (window, flow) in self.tables.footprints.iter().zip(self.work.flows) {
            window.add_to(self.place, flow * self.work.op.scale / self.tables.cell_volume, self.scratch[0]);
        }
    }

    fn sum_source<const D: usize>(&mut self) {
        self.find_g::<D>();
        let (g, singular) = (&*self.scratch[0], &self.tables.singular);
        column::sum_source(&self.column, g, self.ends[1]);
        for mode in singular.in_column(&self.work.op, Inverse::Poisson, self.place) {
            singular.deposit(Inverse::Poisson, mode.slot, g.iter().map(|g| g[mode.lane]));
        }
    }

    fn potential<const D: usize>(&mut self) {
        self.find_g::<D>();
        let ([g, phi, _], op, singular) = (&mut self.scratch, &self.work.op, &self.tables.singular);
        column::potential(&self.column, g, self.ends[1], phi);
        for mode in singular.in_column(op, Inverse::Poisson, self.place) {
            phi.iter_mut()
                .zip(singular.solved(op, Inverse::Poisson, mode.slot))
                .for_each(|(phi, value)| phi[mode.lane] = value);
        }
    }

    fn project<const D: usize>(&mut self) {
        let phi = &*self.scratch[1];
        self.r.iter_mut().for_each(|v| column::project::<D>(&self.column, phi, v));
        for (p, phi) in
            self.p.iter_mut().flat_map(|p| p.iter_mut().step_by(self.work.op.step)).zip(phi.windows(3))
        {
            *p = self.column.pressure(&[phi[0], phi[1], phi[2]]);
        }
    }
}

impl Tables {
    pub fn new(threads: usize, physics: &Physics, block: Block) -> Self {
        let (geometry, layout, last) = (Geometry::new(&block), block.layout, block.layout.last_axis());
        let (h, staggered, n, modes) =
            (physics.domain.h, physics.solver.is_staggered(), block.count[last], &geometry.modes);
        let along = |modes: std::ops::Range<usize>, axis: usize| {
            modes.map(|k| Symbol::new(k, layout.cells[axis], h, staggered)).collect()
        };
        let symbols: [Vec<Symbol>; 2] =
            [along(modes.start..modes.start + 4 * geometry.columns(), 0), along(0..geometry.rows, 1)];
        Self {
            layers: (0..layout.ranks[last]).map(|place| layout.span(last, place).len()).collect(),
            singular: Singular::new(&block, modes.start, &symbols[0][..modes.len()], &symbols[1]),
            footprints: Vec::new(),
            cell_volume: physics.domain.cell_volume(),
            scratch: PerThread::new(threads, || [n, n + 2, 3 * n].map(|layers| Buffer::new(8 * layers))),
            block,
            geometry,
            symbols,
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
        let (op, strips, scratch) = (&work.op, self.geometry.strips, &mut *self.scratch.get());
        let own = |array: Option<Disjoint<'a, Four>>, components: usize| {
            let len = self.geometry.sheet_len(&self.block, components) / 8;
            // SAFETY: each sheet is one task's.
            array.map(|array| unsafe { array.part(sheet * len, len) })
        };
        let (mut spectrum, mut pressure, first) =
            (own(work.spectrum, D), own(work.pressure, 1), sheet % strips * op.step);
        let mut taps = vec![0.0; if stages.contains(&Stage::Tap) { self.footprints.len() } else { 0 }];
        let columns = first..self.geometry.columns().min(first + op.step);
        // The next sheet is asked for a little at a time, so that the memory works while the arithmetic does.
        // A sweep of one stage only sums H's ends, and reads few of the layers.
        let ahead = spectrum.as_ref().filter(|_| stages.len() > 1);
        let (next, each) = ahead.map_or((std::ptr::null(), 0), |r| {
            (r.as_ptr_range().end, r.len().div_ceil(columns.len() * stages.len()))
        });
        let mut turns = (0..).map(|turn| prefetch_run(next.cast(), 8 * turn * each, 8 * each));
        for place @ [x, y] in columns.map(|x| [x, sheet / strips]) {
            let ends = [Inverse::Helmholtz, Inverse::Poisson].map(|inverse| {
                let len = self.ends_len(op, inverse);
                // SAFETY: each column is in one sheet.
                unsafe { ends[inverse as usize].part((y * self.geometry.columns() + x) * len, len) }
            });
            let [r, p] = [&mut spectrum, &mut pressure]
                .map(|sheet| sheet.as_mut().map(|sheet| &mut sheet[x - first..]));
            let scratch = scratch.each_mut().map(|column| cast_slice_mut(column));
            let mut visit = Visit {
                tables: self,
                work,
                column: self.column(op, place),
                place,
                r,
                p,
                ends,
                scratch,
                have_g: false,
            };
            for &stage in stages {
                turns.next();
                visit.take::<D>(stage, &mut taps);
            }
        }
        taps
    }
}
