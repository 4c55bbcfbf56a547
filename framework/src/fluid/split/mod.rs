//! Solves Πₖ (1 − r·δₖ²) x = f over the distributed grid, one axis at a time, with no transposes.

mod line;

pub(super) use line::Line;
use line::{Across, Ends, Equation, Lines};

use super::Physics;
use crate::Domain;
use crate::domain::{Normal, Tangential};
use crate::pgas::{Block, Disjoint, Field, Phase, Slice, Team, in_parallel, share};
use crate::vector::add_scaled;

/// The values in a column that is swept along the last axis: it stays in a core's own cache.
const COLUMN: usize = 48 << 10;

/// The systems of interfaces that one task solves.
const REDUCED_LINES: usize = 128;

/// What holds at one end of a line of unknowns.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// The value is zero half a cell beyond the last unknown.
    Zero,
    /// There is no slope there.
    Flat,
    /// The last unknown is on the face, and is zero.
    Fixed,
    /// The last unknown is on the face, and has no slope.
    Free,
}

/// A line's low and high ends, unless it is periodic.
pub(super) type Boundary = Option<[End; 2]>;

/// How the lines of a change in velocity component `c` end, along each axis.
fn velocity_boundaries(domain: &Domain, c: usize) -> [Boundary; 3] {
    [0, 1, 2].map(|axis| {
        let faces = domain.faces[axis]?;
        Some(faces.map(|face| match (axis == c, face.normal, face.tangential) {
            (true, Normal::Open, _) => End::Free,
            (true, ..) => End::Fixed,
            (false, _, Tangential::Free) => End::Flat,
            (false, ..) => End::Zero,
        }))
    })
}

/// Equation `i` of (1 − r·δ²) on a line of `n` cells. Equation `n` is that of the value on the high face.
pub(super) fn equation(boundary: Boundary, r: f64, n: usize, i: usize) -> Equation {
    let interior = [-r, 1.0 + 2.0 * r, -r];
    let identity = [0.0, 1.0, 0.0];
    let Some([low, high]) = boundary else { return interior };
    // The diagonal, where the value beyond the end is `image` × the last.
    let diagonal = |image: f64| 1.0 + (2.0 - image) * r;
    if i == 0 {
        match low {
            End::Zero => [0.0, diagonal(-1.0), -r],
            End::Flat => [0.0, diagonal(1.0), -r],
            End::Fixed => identity,
            End::Free => [0.0, diagonal(0.0), -2.0 * r],
        }
    } else if i == n - 1 {
        match high {
            End::Zero => [-r, diagonal(-1.0), 0.0],
            End::Flat => [-r, diagonal(1.0), 0.0],
            End::Fixed => [-r, diagonal(0.0), 0.0],
            End::Free => interior,
        }
    } else if i == n {
        if high == End::Free { [-2.0 * r, diagonal(0.0), 0.0] } else { identity }
    } else {
        interior
    }
}

/// One field's system along one axis.
struct Axis {
    own: Line,
    /// The system of the interfaces, if the axis is shared among ranks.
    reduced: Option<Line>,
}

/// The two halves of a solve along one axis.
#[derive(Clone, Copy)]
enum Half {
    /// Solves the lines; or if they are shared, does all that can be done before the interfaces are known.
    Begin,
    /// Completes shared lines.
    Finish,
}

impl Axis {
    fn new(block: &Block, axis: usize, boundary: Boundary, r: f64) -> Self {
        let layout = block.layout;
        let members = layout.ranks[axis];
        let n = layout.cells[axis];
        let line = |place: usize| {
            let mut span = layout.span(axis, place % members);
            let next = equation(boundary, r, n, span.end % n);
            if span.end == n {
                span.end = layout.nodes(axis);
            }
            let equations: Vec<_> = span.map(|i| equation(boundary, r, n, i)).collect();
            Line::new(&equations, next)
        };
        let own = line(layout.place_of(block.rank)[axis]);
        if members == 1 {
            return Self { own, reduced: None };
        }
        let interfaces: Vec<_> =
            (0..members).map(|place| line(place).interface(&line(place + members - 1))).collect();
        Self { own, reduced: Some(Line::new(&interfaces, interfaces[0])) }
    }

    fn run(&self, half: Half, lines: &mut Lines, ends: &mut Ends) {
        match half {
            Half::Begin if self.reduced.is_none() => self.own.solve(lines, ends),
            Half::Begin => self.own.eliminate(lines, ends),
            Half::Finish => self.own.complete(lines, ends),
        }
    }
}

/// Writes one field's right-hand side on a slice, laid out as in a field.
pub(super) type Fill<'a> = &'a (dyn Fn(usize, &Slice, &mut [f64]) + Sync);
/// Takes one field's solution on a run of cells along x, from the given local cell on.
pub(super) type Take<'a> = &'a (dyn Fn(usize, [usize; 3], &[f64]) + Sync);

/// The operator for some fields at once. Its slices and runs are those of [`Block::with_high_faces`].
pub(super) struct Split {
    block: Block,
    /// For each field and axis.
    systems: Vec<Vec<Axis>>,
    /// For each axis, the two [`Ends`] of every line of every field.
    ends: [[Vec<f64>; 2]; 3],
    messages: [Vec<f64>; 2],
}

/// The number of lines along an axis. Along z they take in the padding, so that a column is contiguous.
pub(super) fn lines(block: &Block, axis: usize) -> usize {
    if axis == 2 { block.stride[1] * block.count[1] } else { block.cells() / block.count[axis] }
}

impl Split {
    /// The viscous operator on a change in velocity, for a step of `dt`.
    pub fn viscous(block: Block, Physics { domain, rho, mu, .. }: &Physics, dt: f64) -> Self {
        let boundaries: Vec<_> = (0..domain.dimension).map(|c| velocity_boundaries(domain, c)).collect();
        Self::new(block, mu * dt / (2.0 * rho * domain.h * domain.h), &boundaries)
    }

    pub fn new(block: Block, r: f64, boundaries: &[[Boundary; 3]]) -> Self {
        let block = block.with_high_faces();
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
        let last = self.block.layout.last_axis();
        let ranks = self.block.layout.ranks;
        // The axes commute, so one sweep takes all that need no other rank, and the first that does.
        let (whole, shared): (Vec<usize>, Vec<usize>) = (0..last).partition(|&axis| ranks[axis] == 1);
        let first: Vec<_> = whole.iter().chain(shared.first()).map(|&axis| (axis, Half::Begin)).collect();
        self.for_slices(team, work, Some(fill), &first);
        for (index, &axis) in shared.iter().enumerate() {
            self.reduce(team, axis);
            let mut halves = vec![(axis, Half::Finish)];
            halves.extend(shared.get(index + 1).map(|&next| (next, Half::Begin)));
            self.for_slices(team, work, None, &halves);
        }
    }

    /// Solves along the last axis, and hands the solution over while it is in cache.
    pub fn solve_columns(&mut self, team: &Team, work: &mut [Field], take: Take) {
        let last = self.block.layout.last_axis();
        if self.block.layout.ranks[last] == 1 {
            return self.for_columns(team, work, Half::Begin, Some(take));
        }
        self.for_columns(team, work, Half::Begin, None);
        self.reduce(team, last);
        self.for_columns(team, work, Half::Finish, Some(take));
    }

    fn for_slices(&mut self, team: &Team, work: &mut [Field], fill: Option<Fill>, halves: &[(usize, Half)]) {
        let block = &self.block;
        let systems = &self.systems;
        let [nx, ny, _] = block.count;
        let pitch = block.stride[1];
        let work = Field::for_threads(work);
        let ends = self.ends.each_mut().map(|pair| pair.each_mut().map(|end| Disjoint::new(end)));
        in_parallel(block.slices() * systems.len(), block.slice_cells(), &|task| {
            let slice = block.slice(task / systems.len());
            let field = task % systems.len();
            let at = block.stored(&slice);
            // SAFETY: a task has one slice of one field, and the ends of the lines in it, to itself.
            let values = unsafe { work[field].part(at.start, at.len()) };
            if let Some(fill) = fill {
                team.clock().tally(Phase::Advection, || fill(field, &slice, values));
            }
            for &(axis, half) in halves {
                let (first, count) = if axis == 0 {
                    (slice.z * ny + slice.y.start, slice.y.len())
                } else {
                    (slice.z * nx, nx)
                };
                // SAFETY: as above.
                let mut ends = ends[axis]
                    .each_ref()
                    .map(|end| unsafe { end.part(field * lines(block, axis) + first, count) });
                let mut lines = if axis == 0 {
                    Lines::Along(values, pitch)
                } else {
                    Lines::Across(Across::within(values, 0, pitch, nx))
                };
                team.clock().tally(Phase::Solve, || systems[field][axis].run(half, &mut lines, &mut ends));
            }
        });
        team.clock().lap(Phase::Solve);
    }

    fn for_columns(&mut self, team: &Team, work: &mut [Field], half: Half, take: Option<Take>) {
        let block = &self.block;
        let systems = &self.systems;
        let last = self.block.layout.last_axis();
        let [nx, ..] = block.count;
        let pitch = block.stride[1];
        let layers = block.count[last];
        let all = lines(block, last);
        // Whole rows in 3D; in 2D, part of the only one.
        let width = if last == 2 {
            (COLUMN / layers / pitch).max(1) * pitch
        } else {
            (COLUMN / 4 / layers).max(32).next_multiple_of(8)
        };
        let work = Field::for_threads(work);
        let ends = self.ends[last].each_mut().map(|end| Disjoint::new(end));
        in_parallel(all.div_ceil(width) * systems.len(), width.min(all) * layers, &|task| {
            let first = task / systems.len() * width;
            let field = task % systems.len();
            let count = width.min(all - first);
            // SAFETY: a task has one column of one field, and the ends of the lines in it, to itself.
            let (rows, mut ends) = unsafe {
                let rows = Across::new(&work[field], block.at(first, 0, 0), block.stride[last], count);
                (rows, ends.each_ref().map(|end| end.part(field * all + first, count)))
            };
            let mut lines = Lines::Across(rows);
            systems[field][last].run(half, &mut lines, &mut ends);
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
        let line = self.block.layout.line(self.block.rank, axis);
        let all = lines(&self.block, axis);
        let fields = self.systems.len();
        let members = line.len();
        let me = self.block.layout.place_of(self.block.rank)[axis];
        let ends = &mut self.ends[axis];
        let [mine, theirs] = &mut self.messages;
        // Both buffers are `[member][field][end][line]`, and a run is one end of one field for one member.
        let runs = 2 * fields;
        let run_of = |task: usize| {
            let lines = share(all, members, task / runs);
            let run = task % runs;
            Run {
                end: run % 2,
                in_end: run / 2 * all + lines.start,
                in_message: runs * lines.start + run * lines.len(),
                len: lines.len(),
            }
        };
        let mut copy_runs = |message: &mut [f64], copy: fn(&mut [f64], &mut [f64])| {
            let message = Disjoint::new(message);
            let ends = ends.each_mut().map(|end| Disjoint::new(end));
            in_parallel(members * runs, all / members / 4, &|task| {
                let Run { end, in_end, in_message, len } = run_of(task);
                // SAFETY: each run is one task's, in both arrays.
                unsafe { copy(ends[end].part(in_end, len), message.part(in_message, len)) }
            });
        };
        mine.resize(runs * all, 0.0);
        copy_runs(mine, |end, message| message.copy_from_slice(end));

        let count = share(all, members, me).len();
        let each = runs * count;
        theirs.resize(members * each, 0.0);
        let lengths: Vec<usize> =
            (0..members).map(|member| runs * share(all, members, member).len()).collect();
        team.all_to_all(&line, (mine, &lengths), (theirs, &vec![each; members]));
        let received = Disjoint::new(theirs);
        in_parallel(fields * count.div_ceil(REDUCED_LINES), members * REDUCED_LINES, &|task| {
            let field = task % fields;
            let first = task / fields * REDUCED_LINES;
            let len = REDUCED_LINES.min(count - first);
            let at = |member: usize, end: usize| member % members * each + (2 * field + end) * count + first;
            // SAFETY: a task has some lines of one field to itself. It holds a member's two ends, or else the rows.
            let end_of = |member: usize, end: usize| unsafe { received.part(at(member, end), len) };
            for member in 0..members {
                add_scaled(end_of(member + 1, 0), 1.0, end_of(member, 1));
            }
            let mut spare = [[0.0; REDUCED_LINES]; 2];
            // SAFETY: as above.
            let mut rows = Lines::Across(unsafe { Across::new(&received, at(0, 0), each, len) });
            let reduced = self.systems[field][axis].reduced.as_ref().expect("a shared axis");
            reduced.solve(&mut rows, &mut spare.each_mut().map(|end| &mut end[..len]));
            for member in 0..members {
                end_of(member, 1).copy_from_slice(end_of(member + 1, 0));
            }
        });
        team.all_to_all(&line, (theirs, &vec![each; members]), (mine, &lengths));
        copy_runs(mine, |end, message| end.copy_from_slice(message));
        team.clock().lap(Phase::Transpose);
    }
}

/// Some lines' values at one of their two ends, and where those are in the array for that end and in a message.
struct Run {
    end: usize,
    in_end: usize,
    in_message: usize,
    len: usize,
}
