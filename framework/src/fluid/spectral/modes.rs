//! The middle sweep: for every mode of the other axes, solves along the last one.
//!
//! ```text
//! v = H⁻¹r      −DGφ = q − Dv      u = v − Gφ      p = Hφ
//! ```
//!
//! Within one rank a column goes through all of this while it is in cache. Where ranks share the last axis,
//! the sweep pauses before each of the two inverses, while they share a few numbers for each line.

use bytemuck::cast_slice_mut;

use super::column::{self, Four, Inverse, Operator};
use super::footprint::Footprint;
use super::sweep::{DIFFUSE, POTENTIAL, Stage, Tables, Work};
use crate::fluid::{Physics, Sources};
use crate::pgas::{Block, Buffer, Disjoint, Phase, Team, in_parallel, map_in_parallel, share};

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

impl Modes {
    pub fn new(team: &Team, physics: &Physics, block: Block) -> Self {
        let (tables, last) = (Tables::new(team.threads(), physics, block), block.layout.last_axis());
        let op = Operator {
            alpha: 0.0,
            beta: 0.0,
            h: physics.domain.h,
            staggered: physics.solver.is_staggered(),
            scale: 1.0 / block.layout.cells[..last].iter().product::<usize>() as f64,
            layers: block.count[last],
            step: tables.geometry.width / 8,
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
            pause.inspect(|&inverse| self.tables.singular.lines(inverse).fill(0.0));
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
            team.sum(&mut tables.singular.lines(inverse));
        }
        team.clock().lap(Phase::Transpose);
    }
}
