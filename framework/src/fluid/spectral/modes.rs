//! The middle sweep: each sheet is transformed along the last axis, solved and transformed back, in cache.

use std::sync::Mutex;

use num_complex::Complex64;

use super::fftw::{Pair, Planner};
use super::geometry::Geometry;
use super::symbols::{self, Helmholtz, Symbol, Symbols};
use crate::fluid::{Physics, Sources, Window};
use crate::pgas::{Block, Buffer, PerThread, Phase, Sheet, Sheets, Stack, Team, map_in_parallel};

struct Scratch {
    staged: Buffer,
    vector: [Buffer; 3],
    scalar: Buffer,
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
    along_last: Pair,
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
    fn cells(&self) -> f64 {
        self.block.layout.cells.iter().product::<usize>() as f64
    }

    fn cell_volume(&self) -> f64 {
        self.h.powi(self.block.dimension() as i32)
    }

    fn symbols(&self, sheet: usize) -> Symbols<'_> {
        let (Geometry { strips, width, .. }, [x, y, last]) = (&self.geometry, &self.symbols);
        Symbols { x: &x[sheet % strips * width / 8..][..width / 8], y: &y[sheet / strips], last }
    }

    fn footprint(&self, window: &Window) -> Footprint {
        let (Geometry { modes, strips, width, rows, .. }, cells) = (&self.geometry, self.block.layout.cells);
        let mut x: Vec<_> = modes.clone().map(|k| symbols::transform(&window.0[0], cells[0], k)).collect();
        x.resize(strips * width / 2, Complex64::ZERO);
        let y = (0..*rows).map(|k| symbols::transform(&window.0[1], cells[1], k)).collect();
        Footprint { x, y, last: window.0[self.block.layout.last_axis()].clone() }
    }

    /// A footprint's factor along a sheet's rows, and its factor on the whole sheet.
    fn on_sheet<'a>(&self, footprint: &'a Footprint, sheet: usize) -> (&'a [Complex64], Complex64) {
        let Geometry { strips, width, .. } = self.geometry;
        (&footprint.x[sheet % strips * width / 2..][..width / 2], footprint.y[sheet / strips])
    }

    /// The density of sources q on a sheet, fully transformed, in `scratch.scalar`.
    fn source_density(&self, sheet: usize, flows: &[f64], scratch: &mut Scratch) {
        scratch.staged.fill(0.0);
        let staged: &mut [Complex64] = bytemuck::cast_slice_mut(&mut scratch.staged);
        for (footprint, flow) in self.footprints.iter().zip(flows) {
            let (x, y) = self.on_sheet(footprint, sheet);
            for &(layer, weight) in &footprint.last {
                let factor = y * (flow * weight / self.cell_volume());
                staged[layer * x.len()..].iter_mut().zip(x).for_each(|(sum, x)| *sum += factor * x);
            }
        }
        self.along_last.forward.run(&mut scratch.staged, &mut scratch.scalar);
    }

    /// A sheet's part of each window's average of H/|D|² × `scratch.scalar`.
    fn averages(&self, sheet: usize, op: Helmholtz, scratch: &mut Scratch) -> Vec<f64> {
        symbols::invert_poisson(self.symbols(sheet), op, &mut scratch.scalar);
        self.along_last.inverse.run(&mut scratch.scalar, &mut scratch.staged);
        let staged: &[Complex64] = bytemuck::cast_slice(&scratch.staged);
        let (Geometry { modes, strips, width, .. }, nx) = (&self.geometry, self.block.layout.cells[0]);
        let first = modes.start + sheet % strips * width / 2;
        // A real transform leaves out the mirror image of every mode that has one.
        let images = |i: usize| if first + i == 0 || 2 * (first + i) == nx { 1.0 } else { 2.0 };
        let average = |footprint: &Footprint| {
            let (x, y) = self.on_sheet(footprint, sheet);
            let at = |i: usize| {
                footprint
                    .last
                    .iter()
                    .map(|&(layer, weight)| staged[layer * x.len() + i] * weight)
                    .sum::<Complex64>()
            };
            ((0..x.len()).map(|i| x[i].conj() * at(i) * images(i)).sum::<Complex64>() * y.conj()).re
        };
        self.footprints.iter().map(average).collect()
    }

    /// A sheet's part of the pressure that each window would have with no flow.
    fn free_pressures(&self, mut sheet: Sheet) -> Vec<f64> {
        let (scratch, index, s) = (&mut *self.scratch.get(), sheet.index, self.symbols(sheet.index));
        let (behind, over) = if self.staggered { (0, 1.0 / self.h) } else { (1, 0.5 / self.h) };
        let (r, out) = (sheet.read_all(&mut scratch.vector), &mut scratch.staged);
        match r[..] {
            [x, y] => symbols::divergence(s, behind, over, [x, y], out),
            _ => symbols::divergence(s, behind, over, [r[0], r[1], r[2]], out),
        }
        self.along_last.forward.run(&mut scratch.staged, &mut scratch.scalar);
        self.averages(index, Helmholtz { alpha: -1.0, beta: 0.0, scale: 1.0 / self.cells() }, scratch)
    }

    fn solve(&self, team: &Team, mut sheet: Sheet, op: Helmholtz, flows: &[f64], want_pressure: bool) {
        let (scratch, d, s) = (&mut *self.scratch.get(), self.block.dimension(), self.symbols(sheet.index));
        team.clock().tally(Phase::Forward, || {
            for (c, transformed) in scratch.vector.iter_mut().enumerate().take(d) {
                self.along_last.forward.run(sheet.read(c, &mut scratch.staged), transformed);
            }
        });
        let scalar = want_pressure || !flows.is_empty();
        if scalar {
            team.clock().tally(Phase::Instruments, || self.source_density(sheet.index, flows, scratch));
        }
        let (Scratch { staged, vector: [x, y, z], scalar: q }, next) = (scratch, sheet.next());
        team.clock().tally(Phase::Solve, || match (d, scalar) {
            (2, false) => symbols::solve::<2, false>(s, op, [x, y], q, next),
            (2, true) => symbols::solve::<2, true>(s, op, [x, y], q, next),
            (_, false) => symbols::solve::<3, false>(s, op, [x, y, z], q, next),
            (_, true) => symbols::solve::<3, true>(s, op, [x, y, z], q, next),
        });
        team.clock().tally(Phase::Inverse, || {
            let velocity = [x, y, z].into_iter().take(d).enumerate().map(|(c, solved)| (0, c, solved));
            for (stack, c, solved) in velocity.chain(want_pressure.then_some((1, 0, q))) {
                sheet.write(stack, c, staged, |into| self.along_last.inverse.run(solved, into));
            }
        });
    }
}

impl Modes {
    pub fn new(planner: &Planner, threads: usize, physics: &Physics, block: Block) -> Self {
        let (geometry, cells, last) = (Geometry::new(&block), block.layout.cells, block.layout.last_axis());
        let (h, staggered, layers, width) =
            (physics.domain.h, physics.solver.is_staggered(), cells[last], geometry.width);
        let symbol = |modes: [usize; 4], axis: usize| Symbol::new(modes, cells[axis], h, staggered);
        let x = (0..geometry.strips * width / 8)
            .map(|i| symbol([0, 1, 2, 3].map(|k| geometry.modes.start + 4 * i + k), 0));
        let along = |count: usize, axis: usize| (0..count).map(|k| symbol([k; 4], axis)).collect();
        let symbols = [x.collect(), along(geometry.rows, 1), along(layers, last)];
        let along_last = planner.columns(layers, Geometry::batch(geometry.modes.len().min(width / 2)), width);
        let sheet = || Buffer::new(layers * width);
        let scratch = PerThread::new(threads, || Scratch {
            staged: sheet(),
            vector: [(); 3].map(|()| sheet()),
            scalar: sheet(),
        });
        let sheets = Sheets::new(
            block.layout.line(block.rank, last),
            block.rank,
            [geometry.sheets(), block.dimension(), layers, width],
        );
        let tables =
            Tables { block, geometry, h, staggered, along_last, symbols, footprints: Vec::new(), scratch };
        Self { tables, sheets, placement: None, responses: Vec::new() }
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
        let op = Helmholtz { alpha, beta, scale: 1.0 / self.tables.cells() };
        if self.placement.replace(sources.placement()) != Some(sources.placement()) {
            self.tables.footprints =
                sources.windows().iter().map(|window| self.tables.footprint(window)).collect();
            self.responses.clear();
        }
        if sources.responsive() {
            self.settle(team, op, sources, spectrum);
        }
        let (components, want_pressure, flows) =
            (self.tables.block.dimension(), pressure.is_some(), sources.flows());
        let mut stacks = vec![Stack { values: spectrum, components, read: true, written: true }];
        stacks.extend(pressure.map(|values| Stack { values, components: 1, read: false, written: true }));
        self.sheets
            .visit(team, &mut stacks, &|sheet| self.tables.solve(team, sheet, op, flows, want_pressure));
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
                &|sheet| {
                    let scratch = &mut *tables.scratch.get();
                    tables.source_density(own.start + sheet, &unit, scratch);
                    tables.averages(own.start + sheet, op, scratch)
                },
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
