//! The middle sweep: for every mode of the other axes, solves along the last one.
//!
//! ```text
//! v = H⁻¹r      −DGφ = q − Dv      u = v − Gφ      p = Hφ
//! ```
//!
//! Within one rank a column goes through all of this while it is in cache. Where ranks share the last axis,
//! the sweep pauses before each of the two inverses, while they share a few numbers for each line.

use std::sync::Mutex;

use bytemuck::cast_slice_mut;

use super::column::{self, Column, Four, Inverse, Operator, Symbol};
use super::footprint::Footprint;
use super::geometry::Geometry;
use crate::fluid::{Physics, Sources};
use crate::pgas::{Block, Buffer, Disjoint, PerThread, Phase, Team, in_parallel, map_in_parallel, share};
use crate::vector::prefetch_run;

/// One thing that is done to every column.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Finds what this rank's layers pass on to the others, in an inverse.
    Sum(Inverse),
    /// Finds what comes into this rank's layers.
    Share(Inverse),
    Apply(Inverse),
    /// Averages the pressure over each window.
    Tap,
    Project,
}

const DIFFUSE: [Stage; 3] =
    [Stage::Sum(Inverse::Helmholtz), Stage::Share(Inverse::Helmholtz), Stage::Apply(Inverse::Helmholtz)];
const POTENTIAL: [Stage; 3] =
    [Stage::Sum(Inverse::Poisson), Stage::Share(Inverse::Poisson), Stage::Apply(Inverse::Poisson)];

/// What a sweep works on. With no spectrum, r is zero.
struct Work<'a> {
    op: Operator,
    flows: &'a [f64],
    spectrum: Option<Disjoint<'a, Four>>,
    pressure: Option<Disjoint<'a, Four>>,
}

/// Columns, which stay in the fastest cache.
struct Scratch {
    g: Buffer,
    phi: Buffer,
    spare: Buffer,
}

/// A mode at which D vanishes along every axis but the last. These few are real, and are solved as whole lines.
struct Singular {
    place: [usize; 2],
    lane: usize,
    /// Which of the four such modes it is; 0 is the mean.
    slot: usize,
}

/// What the work on a sheet reads.
struct Tables {
    block: Block,
    geometry: Geometry,
    /// The layers of each rank along the last axis.
    layers: Vec<usize>,
    cell_volume: f64,
    /// Along x, and along y.
    symbols: [Vec<Symbol>; 2],
    singular: Vec<Singular>,
    /// For each inverse, four whole lines of the singular modes: the mean's components, or each mode's g.
    lines: [Mutex<Vec<f64>>; 2],
    footprints: Vec<Footprint>,
    scratch: PerThread<Scratch>,
}

pub(super) struct Modes {
    tables: Tables,
    op: Operator,
    /// For each inverse and column: what goes up and down, for each component or convolution.
    ends: [Buffer; 2],
    /// The ends of this rank's share of the columns, from every rank in line.
    gathered: Vec<f64>,
    /// The placement of the sources that the footprints are for.
    placement: Option<u64>,
    /// The pressure in each window for a unit flow through each, by the α and β of the solve.
    responses: Vec<([f64; 2], Vec<f64>)>,
}

impl Tables {
    fn column<'a>(&self, op: &'a Operator, [x, y]: [usize; 2]) -> Column<'a> {
        Column::new(op, &self.symbols[0].as_chunks().0[x], self.symbols[1][y])
    }

    fn ends_len(&self, op: &Operator, inverse: Inverse) -> usize {
        2 * if inverse == Inverse::Helmholtz { self.block.dimension() } else { op.chains() }
    }

    /// The lanes of a column at which an inverse is singular, each with the line that it is gathered in.
    fn singular(
        &self,
        op: &Operator,
        inverse: Inverse,
        place: [usize; 2],
    ) -> impl Iterator<Item = &Singular> {
        let mean_only = inverse == Inverse::Helmholtz;
        self.singular
            .iter()
            .filter(move |mode| mode.place == place && (!mean_only || (op.alpha == 0.0 && mode.slot == 0)))
    }

    /// Puts this rank's layers of a singular mode in their line.
    fn deposit(&self, inverse: Inverse, line: usize, values: impl Iterator<Item = f64>) {
        let last = self.block.layout.last_axis();
        let lines = &mut self.lines[inverse as usize].lock().expect("no panic")
            [line * self.block.layout.cells[last]..];
        lines[self.block.start[last]..].iter_mut().zip(values).for_each(|(held, value)| *held = value);
    }

    /// A singular mode's solution on this rank's layers, and on one more at each end.
    fn solved(&self, op: &Operator, inverse: Inverse, line: usize) -> Vec<f64> {
        let last = self.block.layout.last_axis();
        let (n, (m, scale)) = (
            self.block.layout.cells[last],
            if inverse == Inverse::Helmholtz { (1, op.scale) } else { (op.chains(), 1.0) },
        );
        let mut whole = self.lines[inverse as usize].lock().expect("no panic")[line * n..][..n].to_vec();
        column::solve_singular(&mut whole, m);
        (0..op.layers + 2)
            .map(|i| {
                whole[(self.block.start[last] + n - 1 + i) % n] * scale / op.couplings()[inverse as usize]
            })
            .collect()
    }

    /// Takes a sheet's columns through some stages. Returns its part of each window's pressure.
    fn sweep<'a, const D: usize>(
        &self,
        work: &Work<'a>,
        stages: &[Stage],
        sheet: usize,
        ends: [Disjoint<Four>; 2],
    ) -> Vec<f64> {
        let (op, Geometry { strips, width, .. }, scratch) =
            (&work.op, &self.geometry, &mut *self.scratch.get());
        let [g, phi, spare]: [&mut [Four]; 3] =
            [&mut scratch.g, &mut scratch.phi, &mut scratch.spare].map(|column| cast_slice_mut(column));
        let own = |array: Option<Disjoint<'a, Four>>, components: usize| {
            let len = self.geometry.sheet_len(&self.block, components) / 8;
            // SAFETY: each sheet is one task's.
            array.map(|array| unsafe { array.part(sheet * len, len) })
        };
        let (mut spectrum, mut pressure, first) =
            (own(work.spectrum, D), own(work.pressure, 1), sheet % strips * width / 8);
        let mut taps = vec![0.0; if stages.contains(&Stage::Tap) { self.footprints.len() } else { 0 }];
        let columns = first..self.geometry.columns().min(first + op.step);
        // The next sheet is asked for a little at a time, so that the memory works while the arithmetic does.
        // A sweep that only sums H's ends reads few of the layers.
        let (next, each) =
            spectrum.as_ref().filter(|_| stages.len() > 1).map_or((std::ptr::null(), 0), |r| {
                (r.as_ptr_range().end, r.len().div_ceil(columns.len() * stages.len()))
            });
        let mut turns = (0..).map(|turn| prefetch_run(next.cast(), 8 * turn * each, 8 * each));
        for place @ [x, y] in columns.map(|x| [x, sheet / strips]) {
            let (column, mut r, mut have_g) =
                (self.column(op, place), spectrum.as_mut().map(|r| &mut r[x - first..]), false);
            let [velocity, source] = [Inverse::Helmholtz, Inverse::Poisson].map(|inverse| {
                let len = self.ends_len(op, inverse);
                // SAFETY: each column is in one sheet.
                unsafe { ends[inverse as usize].part((y * self.geometry.columns() + x) * len, len) }
            });
            for &stage in stages {
                turns.next();
                if matches!(stage, Stage::Sum(Inverse::Poisson) | Stage::Apply(Inverse::Poisson))
                    && !std::mem::replace(&mut have_g, true)
                {
                    match &r {
                        Some(v) => column::convergence::<D>(&column, v, velocity, g),
                        None => g.fill([0.0; 8]),
                    }
                    self.footprints.iter().zip(work.flows).for_each(|(window, flow)| {
                        window.add_to(place, flow * op.scale / self.cell_volume, g)
                    });
                }
                match (stage, &mut r) {
                    (Stage::Sum(inverse @ Inverse::Helmholtz), Some(r)) => {
                        column::sum_velocity::<D>(&column, r, velocity);
                        for c in self.singular(op, inverse, place).flat_map(|_| 0..D) {
                            self.deposit(
                                inverse,
                                c,
                                (0..op.layers).map(|i| r[(c * op.layers + i) * op.step][0]),
                            );
                        }
                    }
                    (Stage::Share(inverse @ Inverse::Helmholtz), _) => {
                        column::close(&column, inverse, &mut [velocity], &self.layers)
                    }
                    (Stage::Apply(inverse @ Inverse::Helmholtz), Some(r)) => {
                        column::diffuse::<D>(&column, r, velocity, spare);
                        for c in self.singular(op, inverse, place).flat_map(|_| 0..D) {
                            let v = self.solved(op, inverse, c);
                            (velocity[2 * c][0], velocity[2 * c + 1][0]) = (v[0], v[op.layers + 1]);
                            (0..op.layers).for_each(|i| r[(c * op.layers + i) * op.step][0] = v[i + 1]);
                        }
                    }
                    (Stage::Sum(inverse), _) => {
                        column::sum_source(&column, g, source);
                        self.singular(op, inverse, place).for_each(|mode| {
                            self.deposit(inverse, mode.slot, g.iter().map(|g| g[mode.lane]))
                        });
                    }
                    (Stage::Share(inverse), _) => {
                        column::close(&column, inverse, &mut [source], &self.layers)
                    }
                    (Stage::Apply(inverse), _) => {
                        column::potential(&column, g, source, phi);
                        for mode in self.singular(op, inverse, place) {
                            phi.iter_mut()
                                .zip(self.solved(op, inverse, mode.slot))
                                .for_each(|(phi, value)| phi[mode.lane] = value);
                        }
                    }
                    (Stage::Tap, _) => taps
                        .iter_mut()
                        .zip(&self.footprints)
                        .for_each(|(tap, window)| *tap += window.pressure(place, &column, phi)),
                    (Stage::Project, r) => {
                        r.iter_mut().for_each(|v| column::project::<D>(&column, phi, v));
                        for (p, phi) in pressure
                            .iter_mut()
                            .flat_map(|p| p[x - first..].iter_mut().step_by(op.step))
                            .zip(phi.windows(3))
                        {
                            *p = column.pressure(&[phi[0], phi[1], phi[2]]);
                        }
                    }
                }
            }
        }
        taps
    }
}

impl Modes {
    pub fn new(team: &Team, physics: &Physics, block: Block) -> Self {
        let (geometry, layout, last) = (Geometry::new(&block), block.layout, block.layout.last_axis());
        let (h, staggered, n, modes) =
            (physics.domain.h, physics.solver.is_staggered(), block.count[last], &geometry.modes);
        let along = |modes: std::ops::Range<usize>, axis: usize| {
            modes.map(|k| Symbol::new(k, layout.cells[axis], h, staggered)).collect()
        };
        let symbols: [Vec<Symbol>; 2] =
            [along(modes.start..modes.start + 4 * geometry.columns(), 0), along(0..geometry.rows, 1)];
        let vanishing = |axis: usize, count: usize| {
            (0..count).filter(|&k| symbols[axis][k].vanishes()).collect::<Vec<_>>()
        };
        let mode = |x: usize, y: usize| Singular {
            place: [x / 4, y],
            lane: x % 4 * 2,
            slot: usize::from(modes.start + x > 0) + 2 * usize::from(y > 0),
        };
        let singular = vanishing(0, modes.len())
            .into_iter()
            .flat_map(|x| vanishing(1, geometry.rows).into_iter().map(move |y| mode(x, y)))
            .collect();
        let scale = 1.0 / layout.cells[..last].iter().product::<usize>() as f64;
        let op = Operator { alpha: 0.0, beta: 0.0, h, staggered, scale, layers: n, step: geometry.width / 8 };
        let tables = Tables {
            layers: (0..layout.ranks[last]).map(|place| layout.span(last, place).len()).collect(),
            cell_volume: physics.domain.cell_volume(),
            lines: [(); 2].map(|()| Mutex::new(vec![0.0; 4 * layout.cells[last]])),
            scratch: PerThread::new(team.threads(), || Scratch {
                g: Buffer::new(8 * n),
                phi: Buffer::new(8 * (n + 2)),
                spare: Buffer::new(24 * n),
            }),
            footprints: Vec::new(),
            block,
            geometry,
            symbols,
            singular,
        };
        let columns = tables.geometry.rows * tables.geometry.columns();
        let ends = [Inverse::Helmholtz, Inverse::Poisson]
            .map(|inverse| Buffer::new(8 * columns * tables.ends_len(&op, inverse)));
        Self { tables, op, ends, gathered: Vec::new(), placement: None, responses: Vec::new() }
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
        if self.placement.replace(sources.placement()) != Some(sources.placement()) {
            let Tables { block, geometry, footprints, .. } = &mut self.tables;
            *footprints =
                sources.windows().iter().map(|window| Footprint::new(window, block, geometry)).collect();
            self.responses.clear();
        }
        let [spectrum, pressure] =
            [Some(spectrum), pressure].map(|array| array.map(|array| Disjoint::new(array.as_chunks_mut().0)));
        let (work, mut diffuse) =
            (Work { op: Operator { alpha, beta, ..self.op }, flows: &[], spectrum, pressure }, &DIFFUSE[..]);
        if sources.responsive() {
            let free =
                self.run(team, &work, &[std::mem::take(&mut diffuse), &POTENTIAL, &[Stage::Tap]].concat());
            self.settle(team, work.op, free, sources);
        }
        self.run(
            team,
            &Work { flows: sources.flows(), ..work },
            &[diffuse, &POTENTIAL, &[Stage::Project]].concat(),
        );
    }

    /// Finds the flows that agree with the pressure they will cause, given this rank's part of that with no flow.
    fn settle(&mut self, team: &Team, op: Operator, mut sums: Vec<f64>, sources: &mut dyn Sources) {
        let (n, known) = (sums.len(), self.responses.iter().position(|(of, _)| *of == [op.alpha, op.beta]));
        for j in (0..n).filter(|_| known.is_none()) {
            let flows: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
            sums.extend(self.run(
                team,
                &Work { op, flows: &flows, spectrum: None, pressure: None },
                &[&POTENTIAL[..], &[Stage::Tap]].concat(),
            ));
        }
        team.sum(&mut sums);
        let known = known.unwrap_or_else(|| {
            self.responses.push(([op.alpha, op.beta], sums.split_off(n)));
            self.responses.len() - 1
        });
        sources.settle(&sums, &self.responses[known].1);
        team.clock().lap(Phase::Instruments);
    }

    /// Takes every column through the stages, in as few sweeps as the ranks allow. Returns what the last one taps.
    fn run(&mut self, team: &Team, work: &Work, stages: &[Stage]) -> Vec<f64> {
        let (shared, mut taps) = (self.tables.layers.len() > 1, Vec::new());
        for stages in stages.split_inclusive(|stage| shared && matches!(stage, Stage::Share(_))) {
            let (pause, stages) = match stages {
                [before @ .., Stage::Share(inverse)] => (Some(*inverse), before),
                _ => (None, stages),
            };
            pause.inspect(|&inverse| self.tables.lines[inverse as usize].lock().expect("no panic").fill(0.0));
            let (tables, ends) =
                (&self.tables, self.ends.each_mut().map(|ends| Disjoint::new(cast_slice_mut(ends))));
            let sweep = if tables.block.dimension() == 2 { Tables::sweep::<2> } else { Tables::sweep::<3> };
            let parts = map_in_parallel(
                tables.geometry.sheets(),
                2 * work.op.layers * tables.geometry.width,
                &|sheet| sweep(tables, work, stages, sheet, ends),
            );
            taps = (0..parts[0].len()).map(|window| parts.iter().map(|part| part[window]).sum()).collect();
            team.clock().lap(Phase::Solve);
            pause.inspect(|&inverse| self.share(team, &work.op, inverse));
        }
        taps
    }

    /// Closes every line round the ranks that share it. Each rank does so for an even share of the columns.
    fn share(&mut self, team: &Team, op: &Operator, inverse: Inverse) {
        let (tables, ends) = (&self.tables, &mut self.ends[inverse as usize][..]);
        let (Block { layout, rank, .. }, across, len) =
            (tables.block, tables.geometry.columns(), tables.ends_len(op, inverse));
        let (line, columns) = (layout.line(rank, layout.last_axis()), across * tables.geometry.rows);
        let own = share(columns, line.len(), layout.place_of(rank)[layout.last_axis()]);
        let lengths: Vec<usize> =
            (0..line.len()).map(|member| 8 * len * share(columns, line.len(), member).len()).collect();
        let each = vec![8 * len * own.len(); line.len()];
        self.gathered.resize(self.gathered.len().max(each[0] * line.len()), 0.0);
        team.all_to_all(&line, (ends, &lengths), (&mut self.gathered, &each));
        let gathered: Disjoint<Four> = Disjoint::new(self.gathered.as_chunks_mut().0);
        in_parallel(own.len(), 32 * len * line.len(), &|index| {
            // SAFETY: each column is one task's.
            let mut ends: Vec<_> = (0..line.len())
                .map(|member| unsafe { gathered.part((member * own.len() + index) * len, len) })
                .collect();
            let column = tables.column(op, [(own.start + index) % across, (own.start + index) / across]);
            column::close(&column, inverse, &mut ends, &tables.layers);
        });
        team.all_to_all(&line, (&mut self.gathered, &each), (ends, &lengths));
        if inverse == Inverse::Poisson || op.alpha == 0.0 {
            team.sum(&mut tables.lines[inverse as usize].lock().expect("no panic"));
        }
        team.clock().lap(Phase::Transpose);
    }
}
