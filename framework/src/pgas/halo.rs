//! Fills the layer of cells around each rank's block, from its neighbours, its periodic image or a wall.

use super::field::{Block, Field, Mirror};
use super::team::Team;
use super::threads::{Disjoint, chunks_in_parallel, in_parallel};
use crate::domain::Closure;

/// Evenly spaced things in memory.
#[derive(Clone, Copy)]
struct Spaced {
    count: usize,
    step: usize,
}

/// A layer of cells across one axis, as groups of runs in memory.
struct Border {
    first: usize,
    groups: Spaced,
    /// The runs in a group.
    runs: Spaced,
    /// The cells in a run.
    run: usize,
}

impl Border {
    /// Takes in the halos of the axes before this one, which fills the edges and corners too.
    fn new(block: &Block, axis: usize) -> Self {
        let [nx, ny, nz] = block.count;
        let [_, row, plane] = block.stride;
        let first = block.at(0, 0, 0);
        let planes = Spaced { count: nz, step: plane };
        let one = Spaced { count: 1, step: 0 };
        match axis {
            0 => Self { first, groups: planes, runs: Spaced { count: ny, step: row }, run: 1 },
            1 => Self { first: first - 1, groups: planes, runs: one, run: nx + 2 },
            _ => Self {
                first: first - row - 1,
                groups: Spaced { count: ny + 2, step: row },
                runs: one,
                run: nx + 2,
            },
        }
    }

    /// Takes in the halos of the later axes too.
    fn whole(block: &Block, axis: usize) -> Self {
        let mut border = Self::new(block, axis);
        if axis == 0 {
            border.first -= block.stride[1];
            border.runs.count += 2;
        }
        if axis < 2 && block.dimension() == 3 {
            border.first -= block.stride[2];
            border.groups.count += 2;
        }
        border
    }

    fn len(&self) -> usize {
        self.groups.count * self.group_len()
    }

    fn starts(&self, group: usize) -> impl Iterator<Item = usize> {
        (0..self.runs.count).map(move |run| self.first + group * self.groups.step + run * self.runs.step)
    }

    fn group_len(&self) -> usize {
        self.runs.count * self.run
    }

    /// What it costs to copy a group, in cells. A run costs a cache line at least.
    fn group_cost(&self) -> usize {
        self.runs.count * self.run.div_ceil(4)
    }
}

/// Fills the halo at both ends of a whole periodic row, which comes with them.
#[inline(always)]
pub(crate) fn wrap_row(row: &mut [f64]) {
    let last = row.len() - 1;
    (row[0], row[last]) = (row[last - 1], row[1]);
}

/// The buffers of a halo exchange.
#[derive(Default)]
pub(crate) struct Halos {
    outgoing: [Vec<f64>; 2],
    incoming: [Vec<f64>; 2],
}

impl Halos {
    /// Fills the halos of fields on one block, with one message to each neighbour.
    pub fn fill(&mut self, team: &Team, fields: &mut [Field]) {
        self.fill_from(0, team, fields);
    }

    /// The same, where the halos along the axes before the `first` are filled already.
    pub fn fill_from(&mut self, first: usize, team: &Team, fields: &mut [Field]) {
        let block = fields[0].block;
        for axis in first..block.dimension() {
            let border = Border::new(&block, axis);
            if block.layout.ranks[axis] > 1 {
                self.swap(team, fields, axis, &border, [true; 2]);
            }
            fields.iter_mut().for_each(|field| fill_locally(field, axis, &border));
        }
    }

    /// Fills only the halos that are other cells of the grid. Those beyond the box's faces are the caller's, who has
    /// filled them already; they are passed on to the neighbours' edges.
    pub fn exchange(&mut self, team: &Team, fields: &mut [Field]) {
        let block = fields[0].block;
        for axis in 0..block.dimension() {
            let border = Border::whole(&block, axis);
            let is_periodic = block.layout.closures[axis] == Closure::Periodic;
            if block.layout.ranks[axis] > 1 {
                let wanted = [0, 1].map(|side| is_periodic || !block.touches(axis, side));
                self.swap(team, fields, axis, &border, wanted);
            } else if is_periodic {
                fields.iter_mut().for_each(|field| fill_locally(field, axis, &border));
            }
        }
    }

    /// Swaps borders with both neighbours, and fills the low and the high halo if they are `wanted`.
    fn swap(&mut self, team: &Team, fields: &mut [Field], axis: usize, border: &Border, wanted: [bool; 2]) {
        let block = fields[0].block;
        let step = block.stride[axis];
        let count = block.count[axis];
        let groups = border.groups.count;
        for (message, inset) in self.outgoing.iter_mut().zip([0, (count - 1) * step]) {
            message.resize(fields.len() * border.len(), 0.0);
            chunks_in_parallel(message, border.group_len(), border.group_cost(), &|task, part| {
                let values = &fields[task / groups].values[..];
                for (at, run) in border.starts(task % groups).zip(part.chunks_exact_mut(border.run)) {
                    run.copy_from_slice(&values[at + inset..][..border.run]);
                }
            });
        }
        let [low, high] = [block.layout.ranks[axis] - 1, 1].map(|hop| {
            let mut place = block.layout.place_of(block.rank);
            place[axis] = (place[axis] + hop) % block.layout.ranks[axis];
            block.layout.rank_at(place)
        });
        self.incoming.iter_mut().for_each(|message| message.resize(fields.len() * border.len(), 0.0));
        let [from_low, from_high] = &mut self.incoming;
        // When one rank is both neighbours, its low face comes first, and is our high halo.
        team.exchange(
            &[(low, &self.outgoing[0]), (high, &self.outgoing[1])],
            &mut [(high, from_high), (low, from_low)],
        );
        for (side, message) in self.incoming.iter().enumerate() {
            if !wanted[side] {
                continue;
            }
            let beyond = side * (count + 1) * step;
            let fields = Field::for_threads(fields);
            in_parallel(fields.len() * groups, border.group_cost(), &|task| {
                let part = &message[task * border.group_len()..];
                for (at, run) in border.starts(task % groups).zip(part.chunks_exact(border.run)) {
                    // SAFETY: each group of each field is one task's.
                    unsafe { fields[task / groups].part(at + beyond - step, border.run) }
                        .copy_from_slice(run);
                }
            });
        }
    }
}

/// Fills the halos along `axis` that no neighbour does: at walls, and across a seam within one rank.
fn fill_locally(field: &mut Field, axis: usize, border: &Border) {
    let block = field.block;
    let mirror = field.mirrors[axis];
    let step = block.stride[axis];
    let count = block.count[axis];
    let at_end = [0, 1].map(|side| block.touches(axis, side));
    if mirror.is_none() && at_end != [true; 2] {
        return;
    }
    // Measured from the low halo: where each side's halo is, and the cells that it copies.
    let halos = [0, (count + 1) * step];
    let sources = if mirror.is_some() { [step, count * step] } else { [count * step, step] };
    let Mirror { sign, add } = mirror.unwrap_or(Mirror { sign: [1.0; 2], add: [-0.0; 2] });
    let values = Disjoint::new(&mut field.values);
    in_parallel(border.groups.count, 4 * border.group_cost(), &|group| {
        for at in border.starts(group) {
            for side in (0..2).filter(|&side| at_end[side]) {
                // SAFETY: a halo and its source are different runs on one line, and a line is in one group.
                let [halo, source] =
                    [halos, sources].map(|end| unsafe { values.part(at - step + end[side], border.run) });
                halo.iter_mut()
                    .zip(source)
                    .for_each(|(halo, source)| *halo = sign[side] * *source + add[side]);
            }
        }
    });
}
