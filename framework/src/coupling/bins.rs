//! Points sorted by cube. Only those that have left their cube are sorted again.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::stencil::Stencil;
use crate::Vec3;
use crate::pgas::{BYTES_A_CELL, CubeGrid, Disjoint, chunks_in_parallel, in_parallel};

const NOWHERE: u32 = u32::MAX;
/// The points that one task looks at.
const RUN: usize = 1024;
/// Fewer changes than this are sorted by one thread.
const MANY_CHANGES: usize = 1 << 14;

/// A point that enters or leaves a bin; these sort by bin, then by point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Change(u64);

impl Change {
    fn new(bin: u32, point: usize, enters: bool) -> Self {
        Self(u64::from(bin) << 32 | (point as u64) << 1 | u64::from(enters))
    }

    fn bin(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn point(self) -> u32 {
        self.0 as u32 >> 1
    }

    fn enters(self) -> bool {
        self.0 & 1 == 1
    }
}

/// How one bin's points follow from those that it had: where those were, what changes, and where the new ones go.
#[derive(Clone)]
struct Merge {
    old: Range<usize>,
    changes: Range<usize>,
    new: Range<usize>,
}

/// The points whose lowest cell is in one cube.
#[derive(Clone, Copy, Default)]
pub(super) struct Bin<'a> {
    pub cube: u32,
    pub points: &'a [u32],
    /// Where each row of its tile's cubes starts, in the list of cubes.
    pub slots: &'a [u32],
}

/// The order depends on the points' positions alone, not on how they came there; so a restart repeats it.
#[derive(Default)]
pub(crate) struct Bins {
    of_point: Vec<u32>,
    /// Points by bin, then by index.
    order: Vec<u32>,
    spare_order: Vec<u32>,
    /// The cube of each bin that has points, and where they end in `order`.
    occupied: Vec<u32>,
    ends: Vec<u32>,
    /// Every cube that a tile covers, in order.
    pub cubes: Vec<u32>,
    /// For each bin, the slots of its tile's `rows` of cubes.
    slots: Vec<u32>,
    rows: usize,
}

impl Bins {
    pub(super) fn occupied(&self) -> &[u32] {
        &self.occupied
    }

    /// A bin with no points, if there is none at this index.
    pub(super) fn get(&self, index: usize) -> Bin<'_> {
        let Some(&cube) = self.occupied.get(index) else { return Bin::default() };
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        let points = &self.order[start as usize..self.ends[index] as usize];
        Bin { cube, points, slots: &self.slots[index * self.rows..][..self.rows] }
    }

    /// Returns whether the list of occupied bins has changed.
    pub fn update(&mut self, stencil: &Stencil, grid: &CubeGrid, x: &[Vec3]) -> bool {
        let is_fresh = self.of_point.len() != x.len();
        if is_fresh {
            *self = Self { of_point: vec![NOWHERE; x.len()], ..Self::default() };
        }
        let changes = self.find_changes(stencil, grid, x);
        if changes.is_empty() {
            return is_fresh;
        }
        let occupied = self.merge(&changes);
        if occupied == self.occupied {
            return false;
        }
        self.occupied = occupied;
        self.cover(stencil, grid);
        true
    }

    fn find_changes(&mut self, stencil: &Stencil, grid: &CubeGrid, x: &[Vec3]) -> Vec<Change> {
        let all = Mutex::new(Vec::new());
        chunks_in_parallel(&mut self.of_point, RUN, RUN / 2, &|run, known| {
            let found = &mut [0; RUN][..known.len()];
            stencil.bins(&x[run * RUN..][..known.len()], grid.stride(), found);
            let mut changes = Vec::new();
            // Few points have moved, and whole groups are compared faster than their members.
            const GROUP: usize = 16;
            for (group, (known, found)) in known.chunks_mut(GROUP).zip(found.chunks(GROUP)).enumerate() {
                if known.iter().zip(found).fold(0, |differs, (old, new)| differs | old ^ new) == 0 {
                    continue;
                }
                for (point, (old, &new)) in (run * RUN + group * GROUP..).zip(known.iter_mut().zip(found)) {
                    if *old == new {
                        continue;
                    }
                    if *old != NOWHERE {
                        changes.push(Change::new(*old, point, false));
                    }
                    changes.push(Change::new(new, point, true));
                    *old = new;
                }
            }
            if !changes.is_empty() {
                all.lock().expect("no panic").append(&mut changes);
            }
        });
        let mut changes = all.into_inner().expect("no panic");
        if changes.len() < MANY_CHANGES {
            changes.sort_unstable()
        } else {
            changes.par_sort_unstable()
        }
        changes
    }

    /// Brings `order` and `ends` up to date, and returns the bins that now have points.
    fn merge(&mut self, changes: &[Change]) -> Vec<u32> {
        let (occupied, merges) = self.plan_merges(changes);
        self.spare_order.resize(self.of_point.len(), 0);
        let order = Disjoint::new(&mut self.spare_order);
        let cost = 4 + size_of::<u32>() * self.of_point.len() / merges.len() / BYTES_A_CELL;
        in_parallel(merges.len(), cost, &|index| {
            let merge = &merges[index];
            let mut old = &self.order[merge.old.clone()];
            // SAFETY: the bins' places do not overlap, and a bin is one task.
            let mut new = unsafe { order.part(merge.new.start, merge.new.len()) };
            let mut push = |points: &[u32]| {
                new.split_off_mut(..points.len()).expect("as planned").copy_from_slice(points);
            };
            for change in &changes[merge.changes.clone()] {
                let cut = old.partition_point(|&other| other < change.point());
                push(&old[..cut]);
                if change.enters() {
                    push(&[change.point()]);
                    old = &old[cut..];
                } else {
                    old = &old[cut + 1..];
                }
            }
            push(old);
        });
        std::mem::swap(&mut self.order, &mut self.spare_order);
        self.ends = merges.iter().map(|merge| merge.new.end as u32).collect();
        occupied
    }

    /// The bins that have points after the changes, and how to fill each.
    fn plan_merges(&self, changes: &[Change]) -> (Vec<u32>, Vec<Merge>) {
        let mut occupied = Vec::with_capacity(self.occupied.len());
        let mut merges = Vec::with_capacity(self.occupied.len());
        let mut old_bins = self.occupied.iter().zip(&self.ends).peekable();
        let mut last = Merge { old: 0..0, changes: 0..0, new: 0..0 };
        loop {
            let next_old = old_bins.peek().map_or(NOWHERE, |(bin, _)| **bin);
            let bin = changes.get(last.changes.end).map_or(next_old, |change| change.bin().min(next_old));
            if bin == NOWHERE {
                return (occupied, merges);
            }
            let old_end =
                old_bins.next_if(|(old, _)| **old == bin).map_or(last.old.end, |(_, end)| *end as usize);
            let mut len = old_end - last.old.end;
            let mut changes_end = last.changes.end;
            for change in changes[changes_end..].iter().take_while(|change| change.bin() == bin) {
                len = if change.enters() { len + 1 } else { len - 1 };
                changes_end += 1;
            }
            last = Merge {
                old: last.old.end..old_end,
                changes: last.changes.end..changes_end,
                new: last.new.end..last.new.end + len,
            };
            if len > 0 {
                occupied.push(bin);
                merges.push(last.clone());
            }
        }
    }

    /// Lists the cubes under the bins' tiles, and finds each tile's among them.
    fn cover(&mut self, stencil: &Stencil, grid: &CubeGrid) {
        let reach = stencil.reach;
        let stride = grid.stride();
        let dimension = stencil.domain.dimension;
        self.cubes.clone_from(&self.occupied);
        for stride in &stride[..dimension] {
            for _ in 1..reach {
                self.cubes = with_next(&self.cubes, *stride);
            }
        }
        self.rows = reach.pow(dimension as u32 - 1);
        self.slots.resize(self.occupied.len() * self.rows, 0);
        let Self { occupied, cubes, slots, rows, .. } = self;
        const BINS: usize = 128;
        chunks_in_parallel(slots, BINS * *rows, BINS * *rows, &|chunk, slots| {
            let bins = &occupied[chunk * BINS..];
            for row in 0..*rows {
                let offset = (row % reach) as u32 * stride[1] + (row / reach) as u32 * stride[2];
                let mut slot = cubes.partition_point(|&cube| cube < bins[0] + offset);
                for (slots, bin) in slots.chunks_mut(*rows).zip(bins) {
                    slot += cubes[slot..].iter().take_while(|&&cube| cube < bin + offset).count();
                    slots[row] = slot as u32;
                }
            }
        });
    }
}

/// Some rising numbers, and each of them plus `stride`: all rising, and with no repeats.
fn with_next(cubes: &[u32], stride: u32) -> Vec<u32> {
    let mut all = Vec::with_capacity(2 * cubes.len());
    let mut own = 0;
    let mut shifted = 0;
    while own < cubes.len() {
        let next = cubes[own].min(cubes[shifted] + stride);
        all.push(next);
        shifted += usize::from(cubes[shifted] + stride == next);
        own += usize::from(cubes[own] == next);
    }
    all.extend(cubes[shifted..].iter().map(|cube| cube + stride));
    all
}
