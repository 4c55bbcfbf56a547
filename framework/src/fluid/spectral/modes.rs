//! The middle sweep: for every mode of the other axes, solves along the last one.
//!
//! ```text
//! v = H⁻¹r      −DGφ = q − Dv      u = v − Gφ      p = Hφ
//! ```
//!
//! Within one rank a column goes through all of this while it is in cache. Where ranks share the last axis,
//! the sweep pauses before each of the two inverses, while they share a few numbers for each line.

use super::column::{self, Four, Inverse, Operator};
use super::footprint::Footprint;
use super::sweep::{DIFFUSE, POTENTIAL, Stage, Tables, Work};
use crate::fluid::{Physics, Sources};
use crate::pgas::{Block, Buffer, Disjoint, Phase, Team, in_parallel, map_in_parallel, share};

/// The most responses that are kept. A step has one or two operators, and an adaptive step keeps making new ones.
const MOST_RESPONSES: usize = 4;

/// The pressure in each window for a unit flow through each, under one operator.
struct Response {
    alpha: f64,
    beta: f64,
    matrix: Vec<f64>,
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
    /// The oldest comes first.
    responses: Vec<Response>,
}

/// An array of numbers as groups of four modes, for threads to share.
fn in_fours(array: &mut [f64]) -> Disjoint<'_, Four> {
    Disjoint::new(array.as_chunks_mut().0)
}

impl Modes {
    pub fn new(team: &Team, physics: &Physics, block: Block) -> Self {
        let tables = Tables::new(team.threads(), physics, block);
        let last = block.layout.last_axis();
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
        self.follow(sources);
        let work = Work {
            op: Operator { alpha, beta, ..self.op },
            flows: &[],
            spectrum: Some(in_fours(spectrum)),
            pressure: pressure.map(in_fours),
        };
        let mut remaining = [&DIFFUSE[..], &POTENTIAL, &[Stage::Project]].concat();
        if sources.responsive() {
            // The flows wait for the pressure that there would be without them. v does not depend on them.
            let free = if self.tables.layers.len() == 1 {
                self.free_pressures(team, &work)
            } else {
                remaining.drain(..DIFFUSE.len());
                self.run(team, &work, &[&DIFFUSE[..], &POTENTIAL, &[Stage::Tap]].concat())
            };
            self.settle(team, work.op, free, sources);
        }
        self.run(team, &Work { flows: sources.flows(), ..work }, &remaining);
    }

    /// The pressure in each window if nothing flowed, from a sweep that only reads r.
    ///
    /// H commutes with the rest, so −DGp = −Dr: the solve with H = 1. Ranks that share the last axis have no gain
    /// from this, since they would exchange their ends once more.
    fn free_pressures(&mut self, team: &Team, work: &Work) -> Vec<f64> {
        let identity = Work { op: Operator { alpha: 1.0, beta: 0.0, ..work.op }, pressure: None, ..*work };
        // The first two stages of H⁻¹ then find r beyond the two ends, and the third would only scale it.
        let taps = self.run(team, &identity, &[&DIFFUSE[..2], &POTENTIAL, &[Stage::Tap]].concat());
        taps.into_iter().map(|tap| tap * work.op.scale).collect()
    }

    /// Transforms the sources' windows anew, if they have moved.
    fn follow(&mut self, sources: &dyn Sources) {
        if self.placement == Some(sources.placement()) {
            return;
        }
        self.placement = Some(sources.placement());
        let Tables { block, geometry, footprints, .. } = &mut self.tables;
        *footprints =
            sources.windows().iter().map(|window| Footprint::new(window, block, geometry)).collect();
        self.responses.clear();
    }

    /// Finds the flows that agree with the pressure they will cause, given this rank's part of that with no flow.
    fn settle(&mut self, team: &Team, op: Operator, mut free: Vec<f64>, sources: &mut dyn Sources) {
        let known = self.responses.iter().position(|known| known.alpha == op.alpha && known.beta == op.beta);
        let index = match known {
            Some(index) => index,
            None => self.add_response(team, op, free.len()),
        };
        team.sum(&mut free);
        sources.settle(&free, &self.responses[index].matrix);
        team.clock().lap(Phase::Instruments);
    }

    /// Finds the response under `op`, by a unit flow through each of the `windows` in turn. Returns its index.
    fn add_response(&mut self, team: &Team, op: Operator, windows: usize) -> usize {
        let stages = [&POTENTIAL[..], &[Stage::Tap]].concat();
        let mut matrix = Vec::new();
        for window in 0..windows {
            let mut flows = vec![0.0; windows];
            flows[window] = 1.0;
            let work = Work { op, flows: &flows, spectrum: None, pressure: None };
            matrix.extend(self.run(team, &work, &stages));
        }
        team.sum(&mut matrix);
        if self.responses.len() == MOST_RESPONSES {
            self.responses.remove(0);
        }
        self.responses.push(Response { alpha: op.alpha, beta: op.beta, matrix });
        self.responses.len() - 1
    }

    /// Takes every column through the stages, in as few sweeps as the ranks allow. Returns what the last one taps.
    fn run(&mut self, team: &Team, work: &Work, stages: &[Stage]) -> Vec<f64> {
        // On one rank a column closes its own lines. On several, each `Share` ends a sweep.
        let is_shared = self.tables.layers.len() > 1;
        let mut taps = Vec::new();
        for part in stages.split_inclusive(|stage| is_shared && matches!(stage, Stage::Share(_))) {
            if let [before @ .., Stage::Share(inverse)] = part {
                self.tables.singular.lines(*inverse).fill(0.0);
                taps = self.sweep(team, work, before);
                self.share(team, &work.op, *inverse);
            } else {
                taps = self.sweep(team, work, part);
            }
        }
        taps
    }

    /// Takes every column through the stages, in one sweep. Returns this rank's part of each window's pressure.
    fn sweep(&mut self, team: &Team, work: &Work, stages: &[Stage]) -> Vec<f64> {
        let tables = &self.tables;
        let ends = self.ends.each_mut().map(|ends| in_fours(ends));
        let sweep = if tables.block.dimension() == 2 { Tables::sweep::<2> } else { Tables::sweep::<3> };
        let cost = 2 * work.op.layers * tables.geometry.width;
        let by_sheet = map_in_parallel(tables.geometry.sheets(), cost, &|sheet| {
            sweep(tables, work, stages, sheet, ends)
        });
        let total = |window: usize| by_sheet.iter().map(|taps| taps[window]).sum();
        let taps = (0..by_sheet[0].len()).map(total).collect();
        team.clock().lap(Phase::Solve);
        taps
    }

    /// Closes every line round the ranks that share it. Each rank does so for an even share of the columns.
    fn share(&mut self, team: &Team, op: &Operator, inverse: Inverse) {
        let tables = &self.tables;
        let Block { layout, rank, .. } = tables.block;
        let line = layout.line(rank, layout.last_axis());
        let columns_along_x = tables.geometry.columns();
        let columns = columns_along_x * tables.geometry.rows;
        let own = share(columns, line.len(), layout.place_of(rank)[layout.last_axis()]);

        // Each column has `len` vectors of eight numbers.
        let len = tables.ends_len(op, inverse);
        let sent: Vec<usize> =
            (0..line.len()).map(|member| 8 * len * share(columns, line.len(), member).len()).collect();
        let received = vec![8 * len * own.len(); line.len()];
        let ends = &mut self.ends[inverse as usize][..];
        self.gathered.resize(self.gathered.len().max(received[0] * line.len()), 0.0);
        team.all_to_all(&line, (ends, &sent), (&mut self.gathered, &received));

        let gathered = in_fours(&mut self.gathered);
        in_parallel(own.len(), 32 * len * line.len(), &|index| {
            // SAFETY: each column is one task's.
            let mut ends: Vec<_> = (0..line.len())
                .map(|member| unsafe { gathered.part((member * own.len() + index) * len, len) })
                .collect();
            let number = own.start + index;
            let column = tables.column(op, [number % columns_along_x, number / columns_along_x]);
            column::close(&column, inverse, &mut ends, &tables.layers);
        });

        team.all_to_all(&line, (&mut self.gathered, &received), (ends, &sent));
        if inverse == Inverse::Poisson || op.alpha == 0.0 {
            team.sum(&mut tables.singular.lines(inverse));
        }
        team.clock().lap(Phase::Transpose);
    }
}
