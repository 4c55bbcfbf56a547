//! The middle sweep: each sheet is transformed along the last axis, solved and transformed back, in cache.

use std::sync::Mutex;

use num_complex::Complex64;

use super::fftw::{Pair, Planner};
use super::geometry::Geometry;
use super::symbols::{self, COLUMN, Helmholtz, Symbol, Symbols};
use crate::fluid::{Physics, Sources, Window};
use crate::pgas::{Block, Buffer, PerThread, Phase, Sheet, Sheets, Stack, Team, map_in_parallel};
use crate::vector::prefetch_run;

/// Columns, which stay in the fastest cache.
struct Scratch {
    vector: [Buffer; 3],
    scalar: Buffer,
    spare: Buffer,
}

/// Asks for the next sheet a little at a time, so that the memory works while the transforms do.
struct Fetcher {
    next: *const f64,
    each: usize,
}

impl Fetcher {
    fn new(sheet: &Sheet, turns: usize) -> Self {
        let len = (sheet.next.end.addr() - sheet.next.start.addr()) / size_of::<f64>();
        Self { next: sheet.next.start, each: len.div_ceil(turns).next_multiple_of(COLUMN) }
    }

    fn turn(&mut self) {
        prefetch_run(self.next, 0, self.each);
        self.next = self.next.wrapping_add(self.each);
    }
}

/// A window, transformed along every axis but the last.
struct Footprint {
    x: Vec<Complex64>,
    y: Vec<Complex64>,
    last: Vec<(usize, f64)>,
}

/// What the work on a sheet reads.
struct Tables {
    block: Block,
    geometry: Geometry,
    h: f64,
    staggered: bool,
    /// 1 over the number of cells.
    per_cell: f64,
    cell_volume: f64,
    /// Transforms between a sheet and a column, and between two columns.
    across: Pair,
    within: Pair,
    symbols: [Vec<Symbol>; 3],
    footprints: Vec<Footprint>,
    scratch: PerThread<Scratch>,
}

pub(super) struct Modes {
    tables: Tables,
    sheets: Sheets,
    /// The placement of the sources that the footprints are for.
    placement: Option<u64>,
    /// The pressure in each window for a unit flow through each, by the α and β of the solve.
    responses: Vec<([f64; 2], Vec<f64>)>,
}

impl Tables {
    /// Each column of a sheet that holds any modes: where it starts in a layer, and its place along x.
    fn columns(&self, sheet: usize) -> impl ExactSizeIterator<Item = (usize, usize)> + use<> {
        let Geometry { strips, width, ref modes, .. } = self.geometry;
        let first = sheet % strips * width / COLUMN;
        (first..modes.len().div_ceil(4).min(first + width / COLUMN))
            .map(move |column| ((column - first) * COLUMN, column))
    }

    fn symbols(&self, sheet: usize, column: usize) -> Symbols<'_> {
        let [x, y, last] = &self.symbols;
        Symbols { x: &x.as_chunks().0[column], y: y[sheet / self.geometry.strips], last }
    }

    fn footprint(&self, window: &Window) -> Footprint {
        let (Geometry { modes, rows, .. }, cells) = (&self.geometry, self.block.layout.cells);
        let mut x: Vec<_> = modes.clone().map(|k| symbols::transform(&window.0[0], cells[0], k)).collect();
        x.resize(modes.len().next_multiple_of(4), Complex64::ZERO);
        let y = (0..*rows).map(|k| symbols::transform(&window.0[1], cells[1], k)).collect();
        Footprint { x, y, last: window.0[self.block.layout.last_axis()].clone() }
    }

    /// A footprint's factor on each of a column's four modes.
    fn on_column(&self, footprint: &Footprint, sheet: usize, column: usize) -> [Complex64; 4] {
        footprint.x.as_chunks().0[column].map(|x| x * footprint.y[sheet / self.geometry.strips])
    }

    /// The density of sources q on a column, fully transformed, in `scratch.scalar`.
    fn source_density(&self, sheet: usize, column: usize, flows: &[f64], scratch: &mut Scratch) {
        scratch.spare.fill(0.0);
        let layers: &mut [[Complex64; 4]] = bytemuck::cast_slice_mut(&mut scratch.spare);
        for (footprint, flow) in self.footprints.iter().zip(flows) {
            let factors =
                self.on_column(footprint, sheet, column).map(|factor| factor * (flow / self.cell_volume));
            for &(layer, weight) in &footprint.last {
                layers[layer].iter_mut().zip(factors).for_each(|(sum, factor)| *sum += factor * weight);
            }
        }
        self.within.forward.run(&mut scratch.spare, &mut scratch.scalar);
    }

    /// Adds a column's part of each window's average of H/|D|² × `scratch.scalar` to `sums`.
    fn add_averages(
        &self,
        sheet: usize,
        column: usize,
        op: Helmholtz,
        scratch: &mut Scratch,
        sums: &mut [f64],
    ) {
        symbols::invert_poisson(self.symbols(sheet, column), op, &mut scratch.scalar);
        self.within.inverse.run(&mut scratch.scalar, &mut scratch.spare);
        let (layers, nx): (&[[Complex64; 4]], _) =
            (bytemuck::cast_slice(&scratch.spare), self.block.layout.cells[0]);
        // A real transform leaves out the mirror image of every mode that has one.
        let images = [0, 1, 2, 3]
            .map(|i| self.geometry.modes.start + 4 * column + i)
            .map(|k| if k == 0 || 2 * k == nx { 1.0 } else { 2.0 });
        for (footprint, sum) in self.footprints.iter().zip(sums) {
            let mut found = [Complex64::ZERO; 4];
            for &(layer, weight) in &footprint.last {
                found.iter_mut().zip(layers[layer]).for_each(|(found, value)| *found += value * weight);
            }
            let factors = self.on_column(footprint, sheet, column);
            *sum += (0..4).map(|i| (factors[i].conj() * found[i]).re * images[i]).sum::<f64>();
        }
    }

    /// A sheet's part of the pressure that each window would have with no flow.
    fn free_pressures(&self, sheet: Sheet) -> Vec<f64> {
        let (scratch, mut sums) = (&mut *self.scratch.get(), vec![0.0; self.footprints.len()]);
        let (behind, over) = if self.staggered { (0, 1.0 / self.h) } else { (1, 0.5 / self.h) };
        let mut fetcher = Fetcher::new(&sheet, 3 * self.columns(sheet.index).len());
        for (start, column) in self.columns(sheet.index) {
            // In 2D the symbol along y is zero, so it does not matter what stands for that component.
            let r = [0, 1, sheet.components.len() - 1].map(|c| &sheet.components[c][start..]);
            fetcher.turn();
            symbols::divergence(
                self.symbols(sheet.index, column),
                r,
                self.geometry.width,
                behind,
                over,
                &mut scratch.spare,
            );
            fetcher.turn();
            self.within.forward.run(&mut scratch.spare, &mut scratch.scalar);
            fetcher.turn();
            self.add_averages(
                sheet.index,
                column,
                Helmholtz { alpha: -1.0, beta: 0.0, scale: self.per_cell },
                scratch,
                &mut sums,
            );
        }
        sums
    }

    /// A sheet's part of the pressure in each window, for these flows and nothing else.
    fn responses(&self, sheet: usize, op: Helmholtz, flows: &[f64]) -> Vec<f64> {
        let (scratch, mut sums) = (&mut *self.scratch.get(), vec![0.0; self.footprints.len()]);
        for (_, column) in self.columns(sheet) {
            self.source_density(sheet, column, flows, scratch);
            self.add_averages(sheet, column, op, scratch, &mut sums);
        }
        sums
    }

    /// Solves for the velocity in place; and for the pressure, if the sheet has one more component to take it.
    fn solve(&self, team: &Team, mut sheet: Sheet, op: Helmholtz, flows: &[f64]) {
        let (scratch, d, mut timer) =
            (&mut *self.scratch.get(), self.block.dimension(), team.clock().timer());
        let (scalar, mut fetcher) = (
            sheet.components.len() > d || !flows.is_empty(),
            Fetcher::new(&sheet, 2 * d * self.columns(sheet.index).len()),
        );
        for (start, column) in self.columns(sheet.index) {
            for (r, transformed) in sheet.components[..d].iter_mut().zip(&mut scratch.vector) {
                fetcher.turn();
                self.across.forward.run(&mut r[start..], transformed);
            }
            timer.lap(Phase::Forward);
            if scalar {
                self.source_density(sheet.index, column, flows, scratch);
                timer.lap(Phase::Instruments);
            }
            let (Scratch { vector: [x, y, z], scalar: q, .. }, s) =
                (&mut *scratch, self.symbols(sheet.index, column));
            match (d, scalar) {
                (2, false) => symbols::solve::<2, false>(s, op, [x, y], q),
                (2, true) => symbols::solve::<2, true>(s, op, [x, y], q),
                (_, false) => symbols::solve::<3, false>(s, op, [x, y, z], q),
                (_, true) => symbols::solve::<3, true>(s, op, [x, y, z], q),
            }
            timer.lap(Phase::Solve);
            for (u, solved) in sheet.components.iter_mut().zip([x, y, z].into_iter().take(d).chain([q])) {
                fetcher.turn();
                self.across.inverse.run(solved, &mut u[start..]);
            }
            timer.lap(Phase::Inverse);
        }
    }
}

impl Modes {
    pub fn new(planner: &Planner, team: &Team, physics: &Physics, block: Block) -> Self {
        let (geometry, cells, last) = (Geometry::new(&block), block.layout.cells, block.layout.last_axis());
        let (h, staggered, layers) = (physics.domain.h, physics.solver.is_staggered(), cells[last]);
        let along = |modes: std::ops::Range<usize>, axis: usize| {
            modes.map(|k| Symbol::new(k, cells[axis], h, staggered)).collect()
        };
        let x = geometry.modes.start..geometry.modes.start + geometry.modes.len().next_multiple_of(4);
        let (column, shape) =
            (|| Buffer::new(layers * COLUMN), [geometry.sheets(), block.dimension(), layers, geometry.width]);
        let tables = Tables {
            symbols: [along(x, 0), along(0..geometry.rows, 1), along(0..layers, last)],
            across: planner.columns(layers, 4, [geometry.width, COLUMN]),
            within: planner.columns(layers, 4, [COLUMN; 2]),
            scratch: PerThread::new(team.threads(), || Scratch {
                vector: [(); 3].map(|()| column()),
                scalar: column(),
                spare: column(),
            }),
            per_cell: 1.0 / cells.iter().product::<usize>() as f64,
            cell_volume: physics.domain.cell_volume(),
            footprints: Vec::new(),
            block,
            geometry,
            h,
            staggered,
        };
        Self {
            tables,
            sheets: Sheets::new(team, block.layout.line(block.rank, last), shape),
            placement: None,
            responses: Vec::new(),
        }
    }

    /// Turns the transform of r, in `spectrum`, into that of u; and gives that of p too, if there is room for it.
    pub fn solve(
        &mut self,
        team: &Team,
        [alpha, beta]: [f64; 2],
        sources: &mut dyn Sources,
        spectrum: &mut [f64],
        pressure: Option<&mut [f64]>,
    ) {
        let op = Helmholtz { alpha, beta, scale: self.tables.per_cell };
        if self.placement.replace(sources.placement()) != Some(sources.placement()) {
            self.tables.footprints =
                sources.windows().iter().map(|window| self.tables.footprint(window)).collect();
            self.responses.clear();
        }
        if sources.responsive() {
            self.settle(team, op, sources, spectrum);
        }
        let (components, flows) = (self.tables.block.dimension(), sources.flows());
        let mut stacks = vec![Stack { values: spectrum, components, read: true, written: true }];
        stacks.extend(pressure.map(|values| Stack { values, components: 1, read: false, written: true }));
        self.sheets.visit(team, &mut stacks, &|sheet| self.tables.solve(team, sheet, op, flows));
    }

    /// Finds the flows that agree with the pressure they will cause, with one reduction however many there are.
    fn settle(&mut self, team: &Team, op: Helmholtz, sources: &mut dyn Sources, spectrum: &mut [f64]) {
        let (tables, own, n) = (&self.tables, self.sheets.own(), sources.windows().len());
        let total = |parts: Vec<Vec<f64>>| {
            (0..n).map(|i| parts.iter().map(|part| part[i]).sum()).collect::<Vec<f64>>()
        };
        let parts = Mutex::new(vec![Vec::new(); own.len()]);
        let stack =
            Stack { values: spectrum, components: tables.block.dimension(), read: true, written: false };
        self.sheets.visit(team, &mut [stack], &|sheet| {
            let (index, part) =
                (sheet.index, team.clock().tally(Phase::Instruments, || tables.free_pressures(sheet)));
            parts.lock().expect("no panic")[index - own.start] = part;
        });
        let mut sums = total(parts.into_inner().expect("no panic"));
        let known = self.responses.iter().position(|(of, _)| *of == [op.alpha, op.beta]);
        for j in (0..n).filter(|_| known.is_none()) {
            let unit: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
            sums.extend(total(map_in_parallel(
                own.len(),
                tables.symbols[2].len() * tables.geometry.width,
                &|sheet| tables.responses(own.start + sheet, op, &unit),
            )));
        }
        team.sum(&mut sums);
        let known = known.unwrap_or_else(|| {
            self.responses.push(([op.alpha, op.beta], sums.split_off(n)));
            self.responses.len() - 1
        });
        sources.settle(&sums, &self.responses[known].1);
        team.clock().lap(Phase::Instruments);
    }
}
