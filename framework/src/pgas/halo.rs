//! Fills the layer of cells around each rank's block, from its neighbours, its periodic image or a wall.

use super::field::{Block, Field};
use super::team::Team;
use super::threads::{Disjoint, in_parallel};

/// At a wall, halo = `sign` × the cell next to it + `add`, for the low and the high side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mirror {
    pub sign: f64,
    pub add: [f64; 2],
}

/// A layer of cells across one axis, as runs in memory. It takes in the halos of the axes before it,
/// which fills the edges and corners too.
struct Face {
    first: usize,
    /// The number of groups of runs, and the distance between them.
    groups: (usize, usize),
    /// The same for the runs in a group.
    runs: (usize, usize),
    run: usize,
}

impl Face {
    fn new(block: &Block, axis: usize) -> Self {
        let ([nx, ny, nz], [_, row, plane], first) = (block.count, block.stride, block.at(0, 0, 0));
        match axis {
            0 => Self { first, groups: (nz, plane), runs: (ny, row), run: 1 },
            1 => Self { first: first - 1, groups: (nz, plane), runs: (1, 0), run: nx + 2 },
            _ => Self { first: first - row - 1, groups: (ny + 2, row), runs: (1, 0), run: nx + 2 },
        }
    }

    fn len(&self) -> usize {
        self.groups.0 * self.runs.0 * self.run
    }

    fn starts(&self, group: usize) -> impl Iterator<Item = usize> {
        (0..self.runs.0).map(move |run| self.first + group * self.groups.1 + run * self.runs.1)
    }

    fn all_starts(&self) -> impl Iterator<Item = usize> {
        (0..self.groups.0).flat_map(|group| self.starts(group))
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
            let face = Face::new(&block, axis);
            if block.layout.ranks[axis] > 1 {
                self.swap(team, fields, axis, &face);
            }
            fields.iter_mut().for_each(|field| fill_locally(field, axis, &face));
        }
    }

    fn swap(&mut self, team: &Team, fields: &mut [Field], axis: usize, face: &Face) {
        let block = fields[0].block;
        let (step, count) = (block.stride[axis], block.count[axis]);
        for (message, inset) in self.outgoing.iter_mut().zip([0, (count - 1) * step]) {
            message.clear();
            for field in &*fields {
                let values = &field.values[..];
                face.all_starts().for_each(|at| message.extend_from_slice(&values[at + inset..][..face.run]));
            }
        }
        let [low, high] = [block.layout.ranks[axis] - 1, 1].map(|hop| {
            let mut place = block.layout.place_of(block.rank);
            place[axis] = (place[axis] + hop) % block.layout.ranks[axis];
            block.layout.rank_at(place)
        });
        self.incoming.iter_mut().for_each(|message| message.resize(fields.len() * face.len(), 0.0));
        let [from_low, from_high] = &mut self.incoming;
        // When one rank is both neighbours, its low face comes first, and is our high halo.
        team.exchange(
            &[(low, &self.outgoing[0]), (high, &self.outgoing[1])],
            &mut [(high, from_high), (low, from_low)],
        );
        for (message, beyond) in self.incoming.iter().zip([0, (count + 1) * step]) {
            for (field, message) in fields.iter_mut().zip(message.chunks_exact(face.len())) {
                let values = &mut field.values[..];
                for (at, run) in face.all_starts().zip(message.chunks_exact(face.run)) {
                    values[at + beyond - step..][..face.run].copy_from_slice(run);
                }
            }
        }
    }
}

/// Fills the halos along `axis` that no neighbour does: at walls, and across a seam within one rank.
fn fill_locally(field: &mut Field, axis: usize, face: &Face) {
    let (block, mirror) = (field.block, field.mirrors[axis]);
    let (step, count) = (block.stride[axis], block.count[axis]);
    let at_end = [block.start[axis] == 0, block.start[axis] + count == block.layout.cells[axis]];
    if mirror.is_none() && at_end != [true; 2] {
        return;
    }
    // Measured from the low halo: where each side's halo is, and the cells that it copies.
    let halos = [0, (count + 1) * step];
    let sources = if mirror.is_some() { [step, count * step] } else { [count * step, step] };
    let Mirror { sign, add } = mirror.unwrap_or(Mirror { sign: 1.0, add: [-0.0; 2] });
    let values = Disjoint::new(&mut field.values);
    in_parallel(face.groups.0, face.runs.0 * face.run.max(4), &|group| {
        for at in face.starts(group) {
            for side in (0..2).filter(|&side| at_end[side]) {
                // SAFETY: a halo and its source are different runs on one line, and a line is in one group.
                let [halo, source] =
                    [halos, sources].map(|end| unsafe { values.part(at - step + end[side], face.run) });
                halo.iter_mut().zip(source).for_each(|(halo, source)| *halo = sign * *source + add[side]);
            }
        }
    });
}
