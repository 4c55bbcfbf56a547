//! Solves Πₖ (1 − r·δₖ²) x = f over the distributed grid, one axis at a time, with no transposes.

use super::line::{Across, Ends, Equation, Line, Lines};
use crate::pgas::{Block, Disjoint, Field, Phase, Slice, Team, in_parallel, share};

/// The values in a column that is swept along the last axis: it stays in a core's own cache.
const COLUMN: usize = 48 << 10;

/// How a line of unknowns ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Boundary {
    Periodic,
    /// Zero half a cell beyond each end.
    Zero,
    /// No slope there.
    Flat,
    /// The first unknown, and the one after the last, are on the walls and are zero.
    OnWalls,
}

/// Equation `i` of the `n` in (1 − r·δ²).
pub(super) fn equation(boundary: Boundary, r: f64, n: usize, i: usize) -> Equation {
    let image = match boundary {
        Boundary::Periodic => return [-r, 1.0 + 2.0 * r, -r],
        Boundary::OnWalls if i == 0 => return [0.0, 1.0, 0.0],
        Boundary::OnWalls => 0.0,
        Boundary::Zero => -1.0,
        Boundary::Flat => 1.0,
    };
    match i {
        0 => [0.0, 1.0 + (2.0 - image) * r, -r],
        _ if i == n - 1 => [-r, 1.0 + (2.0 - image) * r, 0.0],
        _ => [-r, 1.0 + 2.0 * r, -r],
    }
}

/// One field's system along one axis.
struct Axis {
    own: Line,
    /// The system of the interfaces, if the axis is shared among ranks.
    reduced: Option<Line>,
}

impl Axis {
    fn new(block: &Block, axis: usize, boundary: Boundary, r: f64) -> Self {
        let (layout, members) = (block.layout, block.layout.ranks[axis]);
        let line = |place: usize| {
            let (span, n) = (layout.span(axis, place % members), layout.cells[axis]);
            let equations: Vec<_> = span.clone().map(|i| equation(boundary, r, n, i)).collect();
            Line::new(&equations, equation(boundary, r, n, span.end % n))
        };
        let reduced = (members > 1).then(|| {
            let interfaces: Vec<_> =
                (0..members).map(|place| line(place).interface(&line(place + members - 1))).collect();
            Line::new(&interfaces, interfaces[0])
        });
        Self { own: line(layout.place_of(block.rank)[axis]), reduced }
    }

    /// Solves the lines; or if they are shared, does all that can be done before the interfaces are known.
    fn begin(&self, lines: &mut Lines, ends: &mut Ends) {
        if self.reduced.is_some() { self.own.eliminate(lines, ends) } else { self.own.solve(lines, ends) }
    }

    fn end(&self, lines: &mut Lines, ends: &mut Ends) {
        self.own.complete(lines, ends);
    }
}

/// Writes one field's right-hand side on a slice, laid out as in a field.
pub(super) type Fill<'a> = &'a (dyn Fn(usize, &Slice, &mut [f64]) + Sync);
/// Takes one field's solution on a run of cells along x, from the given local cell on.
pub(super) type Take<'a> = &'a (dyn Fn(usize, [usize; 3], &[f64]) + Sync);

/// The operator for some fields at once.
pub(super) struct Split {
    block: Block,
    /// For each field and axis.
    systems: Vec<Vec<Axis>>,
    /// For each axis, the two [`Ends`] of every line of every field.
    ends: [[Vec<f64>; 2]; 3],
    messages: [Vec<f64>; 2],
}

/// The number of lines along an axis. Along z they take in the padding, so that a column is contiguous.
pub(in crate::fluid) fn lines(block: &Block, axis: usize) -> usize {
    if axis == 2 { block.stride[1] * block.count[1] } else { block.cells() / block.count[axis] }
}

impl Split {
    pub fn new(block: Block, r: f64, boundaries: &[[Boundary; 3]]) -> Self {
        let system = |field: &[Boundary; 3]| {
            (0..block.dimension()).map(|axis| Axis::new(&block, axis, field[axis], r)).collect()
        };
        let len =
            |axis: usize| if axis < block.dimension() { lines(&block, axis) * boundaries.len() } else { 0 };
        let ends = [0, 1, 2].map(|axis| [(); 2].map(|()| vec![0.0; len(axis)]));
        Self { block, systems: boundaries.iter().map(system).collect(), ends, messages: Default::default() }
    }

    /// Fills `work` with the right-hand sides, and solves along every axis but the last.
    pub fn solve_slices(&mut self, team: &Team, work: &mut [Field], fill: Fill) {
        let (last, ranks) = (self.block.layout.last_axis(), self.block.layout.ranks);
        // The axes commute, so one sweep takes all that need no other rank, and the first that does.
        let (whole, shared): (Vec<usize>, Vec<usize>) = (0..last).partition(|&axis| ranks[axis] == 1);
        let begin = |axis: &usize| (*axis, Axis::begin as Act);
        self.for_slices(
            team,
            work,
            Some(fill),
            &whole.iter().chain(shared.first()).map(begin).collect::<Vec<_>>(),
        );
        for (index, &axis) in shared.iter().enumerate() {
            self.reduce(team, axis);
            let acts = [(axis, Axis::end as Act)].into_iter().chain(shared.get(index + 1).map(begin));
            self.for_slices(team, work, None, &acts.collect::<Vec<_>>());
        }
    }

    /// Solves along the last axis, and hands the solution over while it is in cache.
    pub fn solve_columns(&mut self, team: &Team, work: &mut [Field], take: Take) {
        let last = self.block.layout.last_axis();
        if self.block.layout.ranks[last] == 1 {
            return self.for_columns(team, work, Axis::begin, Some(take));
        }
        self.for_columns(team, work, Axis::begin, None);
        self.reduce(team, last);
        self.for_columns(team, work, Axis::end, Some(take));
    }

    fn for_slices(&mut self, team: &Team, work: &mut [Field], fill: Option<Fill>, acts: &[(usize, Act)]) {
        let (block, systems) = (&self.block, &self.systems);
        let ([nx, ny, _], pitch) = (block.count, block.stride[1]);
        let work: Vec<_> = work.iter_mut().map(|field| Disjoint::new(&mut field.values)).collect();
        let ends = self.ends.each_mut().map(|pair| pair.each_mut().map(|end| Disjoint::new(end)));
        in_parallel(block.slices() * systems.len(), block.slice_cells(), &|task| {
            let (slice, field) = (block.slice(task / systems.len()), task % systems.len());
            let at = block.stored(&slice);
            // SAFETY: a task has one slice of one field, and the ends of the lines in it, to itself.
            let values = unsafe { work[field].part(at.start, at.len()) };
            fill.inspect(|fill| team.clock().tally(Phase::Advection, || fill(field, &slice, values)));
            for &(axis, act) in acts {
                let (first, count) = if axis == 0 {
                    (slice.z * ny + slice.y.start, slice.y.len())
                } else {
                    (slice.z * nx, nx)
                };
                // SAFETY: as above.
                let mut ends = ends[axis]
                    .each_ref()
                    .map(|end| unsafe { end.part(field * lines(block, axis) + first, count) });
                let mut act = |mut lines: Lines| {
                    team.clock().tally(Phase::Solve, || act(&systems[field][axis], &mut lines, &mut ends))
                };
                act(if axis == 0 {
                    Lines::Along(values, pitch)
                } else {
                    Lines::Across(Across::within(values, 0, pitch, nx))
                });
            }
        });
        team.clock().lap(Phase::Solve);
    }

    fn for_columns(&mut self, team: &Team, work: &mut [Field], act: Act, take: Option<Take>) {
        let (block, systems, last) = (&self.block, &self.systems, self.block.layout.last_axis());
        let ([nx, ..], pitch, layers, all) =
            (block.count, block.stride[1], block.count[last], lines(block, last));
        // Whole rows in 3D; in 2D, part of the only one.
        let width = if last == 2 {
            (COLUMN / layers / pitch).max(1) * pitch
        } else {
            (COLUMN / 4 / layers).max(32).next_multiple_of(8)
        };
        let work: Vec<_> = work.iter_mut().map(|field| Disjoint::new(&mut field.values)).collect();
        let ends = self.ends[last].each_mut().map(|end| Disjoint::new(end));
        in_parallel(all.div_ceil(width) * systems.len(), width.min(all) * layers, &|task| {
            let (first, field) = (task / systems.len() * width, task % systems.len());
            let count = width.min(all - first);
            // SAFETY: a task has one column of one field, and the ends of the lines in it, to itself.
            let (rows, mut ends) = unsafe {
                let rows = Across::new(&work[field], block.at(first, 0, 0), block.stride[last], count);
                (rows, ends.each_ref().map(|end| end.part(field * all + first, count)))
            };
            let mut lines = Lines::Across(rows);
            act(&systems[field][last], &mut lines, &mut ends);
            let (Some(take), Lines::Across(rows)) = (take, &mut lines) else { return };
            for layer in 0..layers {
                for (index, run) in rows.row(layer).chunks(pitch).enumerate() {
                    let cell = if last == 2 { [0, first / pitch + index, layer] } else { [first, layer, 0] };
                    take(field, cell, &run[..run.len().min(nx)]);
                }
            }
        });
        team.clock().lap(Phase::Solve);
    }

    /// Solves for the interfaces along a shared axis. Each rank in line takes an even share of the systems.
    fn reduce(&mut self, team: &Team, axis: usize) {
        let (line, all, fields) =
            (self.block.layout.line(self.block.rank, axis), lines(&self.block, axis), self.systems.len());
        let (members, me) = (line.len(), self.block.layout.place_of(self.block.rank)[axis]);
        let (ends, [mine, theirs]) = (&mut self.ends[axis], &mut self.messages);
        // Both buffers are `[member][field][end][line]`.
        let runs = |member: usize| {
            (0..2 * fields).map(move |run| (run % 2, run / 2 * all, share(all, members, member)))
        };
        mine.clear();
        (0..members)
            .flat_map(runs)
            .for_each(|(end, start, lines)| mine.extend_from_slice(&ends[end][start..][lines]));
        let count = share(all, members, me).len();
        let each = 2 * fields * count;
        theirs.resize(members * each, 0.0);
        let lengths: Vec<usize> =
            (0..members).map(|member| 2 * fields * share(all, members, member).len()).collect();
        team.all_to_all(&line, (mine, &lengths), (theirs, &vec![each; members]));
        for (field, system) in self.systems.iter().enumerate().filter(|_| count > 0) {
            let at = |member: usize, end: usize| member % members * each + (2 * field + end) * count;
            for (member, i) in (0..members).flat_map(|member| (0..count).map(move |i| (member, i))) {
                theirs[at(member + 1, 0) + i] += theirs[at(member, 1) + i];
            }
            let mut spare = [(); 2].map(|()| vec![0.0; count]);
            let mut rows = Lines::Across(Across::within(theirs, at(0, 0), each, count));
            let reduced = system[axis].reduced.as_ref().expect("a shared axis");
            reduced.solve(&mut rows, &mut spare.each_mut().map(|end| &mut end[..]));
            (0..members)
                .for_each(|member| theirs.copy_within(at(member + 1, 0)..at(member + 1, 1), at(member, 1)));
        }
        team.all_to_all(&line, (theirs, &vec![each; members]), (mine, &lengths));
        let mut solved = &mine[..];
        for (end, start, lines) in (0..members).flat_map(runs) {
            ends[end][start..][lines.clone()]
                .copy_from_slice(solved.split_off(..lines.len()).expect("as packed"));
        }
        team.clock().lap(Phase::Transpose);
    }
}

type Act = fn(&Axis, &mut Lines, &mut Ends);
