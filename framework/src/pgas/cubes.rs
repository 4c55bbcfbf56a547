//! `CubeList`: a rank's window onto a distributed vector field, as a sparse list of 4×4×4 cubes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::buffer::Buffer;
use super::clock::Phase;
use super::cube_grid::{CUBE, CubeGrid, Segment};
use super::field::{Block, Field, Slice};
use super::team::Team;
use super::threads::{Disjoint, chunks_in_parallel, in_parallel, write_in_parallel};
use super::wire::Inbox;
use crate::vector::{prefetch, prefetch_run};

/// Cells of this rank's block that are in some rank's cube.
#[derive(Clone, Copy, Default)]
struct Piece {
    /// Where the first cell's first component is: in which store, and where in that.
    store: u32,
    start: usize,
    /// The first cell in the block, and the number of cells.
    cell: [u32; 3],
    len: [u8; 3],
}

fn inset([x, y, z]: [Segment; 3]) -> usize {
    x.inset + CUBE * (y.inset + CUBE * z.inset)
}

/// The numbers of the cubes in a message, which come after `len` values for each.
fn numbers_in(message: &[f64], len: usize) -> &[f64] {
    &message[message.len() / (len + 1) * len..]
}

/// The cubes that a rank works on, and the cubes of all ranks that overlap its own block.
pub(crate) struct CubeList {
    pub grid: CubeGrid,
    block: Block,
    /// The cells in a cube.
    volume: usize,
    cubes: Vec<u32>,
    /// For each cube, for each component, its cells with x fastest. There is room for more cubes.
    pub values: Buffer,
    /// For each peer that owns some of our cubes: their slots, and the message to or from it.
    hosts: BTreeMap<usize, (Vec<usize>, Vec<f64>)>,
    /// From each peer whose cubes we own: their values, then their numbers.
    guests: Inbox<f64>,
    /// Each of those peers, and the numbers of its cubes, when `pieces` was made.
    indexed: Vec<(usize, Vec<f64>)>,
    /// What the owners have yet to be told of `cubes`: that they were listed, and that they differ.
    listed: bool,
    changed: bool,
    /// Sorted by first cell along the last axis; `layers` says where each such cell's start.
    pieces: Vec<Piece>,
    layers: Vec<usize>,
    unsorted: Vec<Piece>,
}

impl CubeList {
    pub fn new(block: Block, beyond: usize) -> Self {
        let block = block.with_high_faces();
        Self {
            grid: CubeGrid::new(block.layout, beyond),
            block,
            volume: CUBE.pow(block.dimension() as u32),
            cubes: Vec::new(),
            values: Buffer::new(0),
            hosts: BTreeMap::new(),
            guests: Inbox::new(),
            indexed: Vec::new(),
            listed: false,
            changed: false,
            pieces: Vec::new(),
            layers: vec![0; block.count[block.layout.last_axis()] + 1],
            unsorted: Vec::new(),
        }
    }

    /// The values in a cube.
    pub fn cube_len(&self) -> usize {
        self.volume * self.block.dimension()
    }

    /// The number of cubes that this rank sends to others.
    pub fn sent(&self) -> usize {
        self.hosts.values().map(|(slots, _)| slots.len()).sum()
    }

    /// Makes `cubes` the list. Every rank must call it, if any does.
    pub fn list(&mut self, cubes: &[u32]) {
        self.listed = true;
        if self.cubes == cubes {
            return;
        }
        self.changed = true;
        cubes.clone_into(&mut self.cubes);
        let len = cubes.len() * self.cube_len();
        if len > self.values.len() || len < self.values.len() / 2 {
            self.values = Buffer::new(len + len / 4);
        }
        if self.block.layout.ranks == [1; 3] {
            return;
        }
        self.hosts.values_mut().for_each(|(slots, _)| slots.clear());
        for (slot, &cube) in cubes.iter().enumerate() {
            self.grid.owners(cube, |owner| {
                if owner != self.block.rank {
                    let slots = &mut self.hosts.entry(owner).or_default().0;
                    if slots.last() != Some(&slot) {
                        slots.push(slot);
                    }
                }
            });
        }
        self.hosts.retain(|_, (slots, _)| !slots.is_empty());
    }

    /// Sets every cube to zero.
    pub fn clear(&mut self) {
        let len = self.cubes.len() * self.cube_len();
        write_in_parallel(&mut self.values[..len], |part| part.fill(0.0));
    }

    /// Sends each cube to its owners, who add it to their cells in [`CubeList::add_to`].
    pub fn accumulate(&mut self, team: &Team) {
        self.announce(team, true, [Phase::PackForce, Phase::SendForce, Phase::UpdateForce]);
    }

    /// Tells owners which cubes of theirs we have, with the values or without.
    fn announce(&mut self, team: &Team, with_values: bool, [pack, send, index]: [Phase; 3]) {
        let len = self.cube_len();
        for (slots, message) in self.hosts.values_mut() {
            message.resize(if with_values { slots.len() * len } else { 0 }, 0.0);
            let values = &self.values[..];
            chunks_in_parallel(message, len, len / 4, &|index, cube| {
                cube.copy_from_slice(&values[slots[index] * len..][..len]);
            });
            message.extend(slots.iter().map(|&slot| f64::from(self.cubes[slot])));
        }
        team.clock().lap(pack);
        team.wire()
            .deliver(self.hosts.iter().map(|(peer, (_, message))| (*peer, &message[..])), &mut self.guests);
        team.clock().lap(send);
        if !with_values {
            // Makes room for the values, in front of the cubes' numbers.
            for message in self.guests.values_mut() {
                let cubes = message.len();
                message.resize(cubes * (len + 1), 0.0);
                message.copy_within(..cubes, cubes * len);
            }
        }
        let guests = self.guests.iter().map(|(peer, message)| (*peer, numbers_in(message, len)));
        let are_guests_new = !guests.clone().eq(self.indexed.iter().map(|(peer, cubes)| (*peer, &cubes[..])));
        if std::mem::take(&mut self.changed) || are_guests_new {
            self.indexed = guests.map(|(peer, cubes)| (peer, cubes.to_vec())).collect();
            self.index_pieces();
        }
        self.listed = false;
        team.clock().lap(index);
    }

    fn index_pieces(&mut self) {
        let len = self.cube_len();
        let block = &self.block;
        let last = self.block.layout.last_axis();
        self.unsorted.clear();
        let mut add = |store: usize, slot: usize, cube: u32| {
            self.grid.pieces(cube, |at, owner| {
                if owner == block.rank {
                    let cell = [0, 1, 2].map(|axis| (at[axis].cell - block.start[axis]) as u32);
                    let store = store as u32;
                    let start = slot * len + inset(at);
                    self.unsorted.push(Piece { store, start, cell, len: at.map(|along| along.len as u8) });
                }
            });
        };
        self.cubes.iter().enumerate().for_each(|(slot, &cube)| add(0, slot, cube));
        for (guest, (_, cubes)) in self.indexed.iter().enumerate() {
            cubes.iter().enumerate().for_each(|(slot, &cube)| add(guest + 1, slot, cube as u32));
        }
        // A stable counting sort, which fixes the order in which forces are summed.
        self.layers.fill(0);
        self.unsorted.iter().for_each(|piece| self.layers[piece.cell[last] as usize] += 1);
        (1..self.layers.len()).for_each(|layer| self.layers[layer] += self.layers[layer - 1]);
        self.pieces.resize(self.unsorted.len(), Piece::default());
        for piece in self.unsorted.iter().rev() {
            let end = &mut self.layers[piece.cell[last] as usize];
            *end -= 1;
            self.pieces[*end] = *piece;
        }
    }

    /// Adds `scale` × one component of the accumulated cubes to a slice, stored in `rows` as in a field.
    ///
    /// The sum is never stored as a field: it joins a right-hand side while that is in cache.
    pub fn add_to(&self, rows: &mut [f64], slice: &Slice, component: usize, scale: f64) {
        let layers = if self.block.dimension() == 3 { slice.z..slice.z + 1 } else { slice.y.clone() };
        let near = &self.pieces[self.layers[layers.start.saturating_sub(CUBE - 1)]..self.layers[layers.end]];
        let stores: Vec<&[f64]> =
            [&self.values[..]].into_iter().chain(self.guests.values().map(Vec::as_slice)).collect();
        for (index, piece) in near.iter().enumerate() {
            if let Some(later) = near.get(index + 8) {
                let square =
                    later.start + component * self.volume + (slice.z - later.cell[2] as usize) * CUBE * CUBE;
                prefetch_run(stores[later.store as usize].as_ptr(), square, CUBE * CUBE + 1);
            }
            let [x, y, z] = piece.cell.map(|at| at as usize);
            let [nx, ny, nz] = piece.len.map(usize::from);
            if slice.z >= z + nz {
                continue;
            }
            let cells = &stores[piece.store as usize]
                [piece.start + component * self.volume + (slice.z - z) * CUBE * CUBE..];
            for row in y.max(slice.y.start)..(y + ny).min(slice.y.end) {
                let sums = &mut rows[(row - slice.y.start) * self.block.stride[1] + x..];
                let cells = &cells[(row - y) * CUBE..];
                let mut add = |len: usize| {
                    sums[..len].iter_mut().zip(&cells[..len]).for_each(|(sum, cell)| *sum += scale * cell)
                };
                if nx == CUBE { add(CUBE) } else { add(nx) }
            }
        }
    }

    /// Fills each cube from `fields`. If the cubes are those last accumulated, the owners need not be asked.
    pub fn get(&mut self, team: &Team, fields: &[Field]) {
        if self.listed {
            self.announce(team, false, [Phase::SendVelocity, Phase::SendVelocity, Phase::PackVelocity]);
        }
        let Self { block, pieces, values, guests, hosts, .. } = self;
        if !guests.is_empty() {
            pack(block, pieces, fields, 1, guests.values_mut().map(Vec::as_mut_slice));
        }
        team.clock().lap(Phase::PackVelocity);
        let len = self.volume * block.dimension();
        let sends: Vec<_> = guests
            .iter()
            .map(|(peer, message)| (*peer, &message[..message.len() / (len + 1) * len]))
            .collect();
        hosts.values_mut().for_each(|(slots, message)| message.resize(slots.len() * len, 0.0));
        let mut receives: Vec<_> =
            hosts.iter_mut().map(|(peer, (_, message))| (*peer, &mut message[..])).collect();
        // Our own cubes are filled while the others' travel. MPI moves messages only between those rounds.
        let rounds = if sends.is_empty() && receives.is_empty() { 1 } else { 4 };
        let mut own = pieces.chunks(pieces.len().div_ceil(rounds).max(1));
        team.wire().exchange(&sends, &mut receives, || {
            let Some(pieces) = own.next() else { return false };
            team.clock().lap(Phase::SendVelocity);
            pack(block, pieces, fields, 0, [&mut values[..]]);
            team.clock().lap(Phase::PackVelocity);
            true
        });
        team.clock().lap(Phase::SendVelocity);
        self.unpack();
        team.clock().lap(Phase::UnpackVelocity);
    }

    /// Takes from each owner's answer the cells that it owns.
    fn unpack(&mut self) {
        let len = self.cube_len();
        let volume = self.volume;
        let grid = &self.grid;
        let cubes = &self.cubes;
        let values = Disjoint::new(&mut self.values[..]);
        for (peer, (slots, message)) in &self.hosts {
            in_parallel(slots.len(), volume, &|index| {
                // SAFETY: a cube is in a peer's list once, and the peers take turns.
                let cube = unsafe { values.part(slots[index] * len, len) };
                let mut copy =
                    |run: Range<usize>| cube[run.clone()].copy_from_slice(&message[index * len..][run]);
                grid.pieces(cubes[slots[index]], |at @ [x, y, z], owner| match owner == *peer {
                    false => {}
                    true if x.len * y.len * z.len == volume => copy(0..len),
                    true => {
                        let rows = (0..z.len)
                            .flat_map(|k| (0..y.len).map(move |j| inset(at) + CUBE * (j + CUBE * k)));
                        let starts = rows.flat_map(|row| (row..len).step_by(volume));
                        starts.for_each(|start| copy(start..start + x.len));
                    }
                });
            });
        }
    }
}

/// Copies a block's cells into those of the `pieces` that are in the `stores`, which are numbered from `first`.
fn pack<'a>(
    block: &Block,
    pieces: &[Piece],
    fields: &[Field],
    first: u32,
    stores: impl IntoIterator<Item = &'a mut [f64]>,
) {
    const BATCH: usize = 16;
    let stores: Vec<_> = stores.into_iter().map(Disjoint::new).collect();
    let volume = CUBE.pow(block.dimension() as u32);
    in_parallel(pieces.len().div_ceil(BATCH), BATCH * volume, &|batch| {
        for (component, field) in fields.iter().enumerate() {
            let values = &field.values[..];
            for piece in pieces[batch * BATCH..].iter().take(BATCH) {
                let Some(store) = stores.get(piece.store.wrapping_sub(first) as usize) else { continue };
                let [x, y, z] = piece.cell.map(|at| at as usize);
                let [nx, ny, nz] = piece.len.map(usize::from);
                let start = piece.start + component * volume;
                let copy = |nx: usize| {
                    for k in 0..nz {
                        for j in 0..ny {
                            // SAFETY: the pieces of a cube do not overlap, and each is in one batch.
                            let row = unsafe { store.part(start + CUBE * (j + CUBE * k), nx) };
                            let at = block.at(x, y + j, z + k);
                            // The next cubes are likely to be further along the same rows.
                            prefetch(values.as_ptr(), at + 4 * CUBE);
                            row.copy_from_slice(&values[at..][..nx]);
                        }
                    }
                };
                if nx == CUBE { copy(CUBE) } else { copy(nx) }
            }
        }
    });
}
