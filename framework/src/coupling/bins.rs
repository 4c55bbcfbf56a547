//! Points sorted by cube. Only those that have left their cube are sorted again.

use std::ops::Range;

use rayon::prelude::*;

use super::stencil::Stencil;
use crate::Vec3;
use crate::pgas::CubeGrid;

const NOWHERE: u32 = u32::MAX;

/// A point that enters or leaves a bin; these sort by bin, then by point.
fn change(bin: u32, point: usize, enters: bool) -> u64 {
    u64::from(bin) << 32 | (point as u64) << 1 | u64::from(enters)
}

/// The order depends on the points' positions alone, not on how they came there; so a restart repeats it.
#[derive(Default)]
pub(crate) struct Bins {
    of_point: Vec<u32>,
    /// Points by bin, then by index.
    order: Vec<u32>,
    /// Each bin that has points, and where they end in `order`.
    bins: Vec<(u32, u32)>,
    spare: (Vec<u32>, Vec<(u32, u32)>),
    changes: Vec<u64>,
    /// Every cube that a tile covers, in order.
    pub cubes: Vec<u32>,
    /// For each bin, where in `cubes` each row of its tile's cubes starts.
    slots: Vec<u32>,
    /// Runs of bins along x. No two of one colour touch the same cube.
    pub(super) columns: Vec<Vec<Range<usize>>>,
}

impl Bins {
    pub(super) fn len(&self) -> usize {
        self.bins.len()
    }

    /// A bin's number, its points, and the slots of its rows of cubes.
    pub(super) fn get(&self, index: usize) -> (u32, &[u32], &[u32]) {
        let start = index.checked_sub(1).map_or(0, |before| self.bins[before].1);
        let rows = self.columns.len();
        let (bin, end) = self.bins[index];
        (bin, &self.order[start as usize..end as usize], &self.slots[index * rows..][..rows])
    }

    /// The points that come after these in the order of the bins.
    pub(super) fn after(&self, points: &[u32]) -> &[u32] {
        &self.order[(points.as_ptr_range().end.addr() - self.order.as_ptr().addr()) / size_of::<u32>()..]
    }

    pub fn update(&mut self, stencil: &Stencil, grid: &CubeGrid, x: &[Vec3]) {
        if self.of_point.len() != x.len() {
            *self = Self { of_point: vec![NOWHERE; x.len()], ..Self::default() };
        }
        self.find_changes(stencil, grid, x);
        if self.changes.is_empty() {
            return;
        }
        self.merge_changes();
        if !self.bins.iter().map(|bin| bin.0).eq(self.spare.1.iter().map(|bin| bin.0)) {
            self.cover(stencil, grid);
        }
        // The first sort moves every point, and no later one needs that much room.
        self.changes.clear();
        self.changes.shrink_to(x.len() / 8);
    }

    fn find_changes(&mut self, stencil: &Stencil, grid: &CubeGrid, x: &[Vec3]) {
        const RUN: usize = 256;
        let stride = grid.stride();
        let changes = std::sync::Mutex::new(&mut self.changes);
        self.of_point.par_chunks_mut(RUN).zip(x.par_chunks(RUN)).enumerate().with_min_len(32).for_each(
            |(run, (known, x))| {
                let found = &mut [0; RUN][..x.len()];
                stencil.bins(x, stride, found);
                if known == found {
                    return;
                }
                let mut changes = changes.lock().expect("no panic");
                for (point, (&old, &new)) in (run * RUN..).zip(known.iter().zip(&*found)) {
                    if old == new {
                        continue;
                    }
                    if old != NOWHERE {
                        changes.push(change(old, point, false));
                    }
                    changes.push(change(new, point, true));
                }
                known.copy_from_slice(found);
            },
        );
        self.changes.par_sort_unstable();
    }

    fn merge_changes(&mut self) {
        let (order, bins) = &mut self.spare;
        order.clear();
        order.reserve_exact(self.of_point.len());
        bins.clear();
        let mut old = self.bins.iter().peekable();
        let mut changes = self.changes.iter().peekable();
        let mut start = 0;
        let bin_of = |change: &u64| (change >> 32) as u32;
        loop {
            let next_old = old.peek().map(|old| old.0);
            let next_changed = changes.peek().map(|change| bin_of(change));
            let Some(bin) = next_old.into_iter().chain(next_changed).min() else { break };
            let end = old.next_if(|old| old.0 == bin).map_or(start, |old| old.1 as usize);
            let mut points = &self.order[start..end];
            start = end;
            let before = order.len();
            while let Some(&change) = changes.next_if(|change| bin_of(change) == bin) {
                let point = change as u32 >> 1;
                let enters = change & 1 == 1;
                let cut = points.partition_point(|&other| other < point);
                order.extend_from_slice(&points[..cut]);
                if enters {
                    order.push(point);
                    points = &points[cut..];
                } else {
                    points = &points[cut + 1..];
                }
            }
            order.extend_from_slice(points);
            if order.len() > before {
                bins.push((bin, order.len() as u32));
            }
        }
        std::mem::swap(&mut self.order, order);
        std::mem::swap(&mut self.bins, bins);
    }

    /// Lists the cubes under the bins' tiles, and colours the columns.
    fn cover(&mut self, stencil: &Stencil, grid: &CubeGrid) {
        let reach = stencil.reach;
        let stride = grid.stride();
        let dimension = stencil.domain.dimension;
        self.cubes.clear();
        self.cubes.extend(self.bins.iter().map(|bin| bin.0));
        for stride in &stride[..dimension] {
            let len = self.cubes.len();
            (len..len * reach).for_each(|at| self.cubes.push(self.cubes[at - len] + stride));
            // The stable sort merges sorted runs in linear time.
            self.cubes.sort();
            self.cubes.dedup();
        }
        let rows = reach.pow(dimension as u32 - 1);
        self.slots.resize(self.bins.len() * rows, 0);
        for row in 0..rows {
            let offset = (row % reach) as u32 * stride[1] + (row / reach) as u32 * stride[2];
            let mut slot = 0;
            for (index, (bin, _)) in self.bins.iter().enumerate() {
                slot += self.cubes[slot..].iter().take_while(|&&cube| cube < bin + offset).count();
                self.slots[index * rows + row] = slot as u32;
            }
        }
        self.columns.resize(rows, Vec::new());
        self.columns.iter_mut().for_each(Vec::clear);
        let mut start = 0;
        while let Some(&(bin, _)) = self.bins.get(start) {
            let [x, y, z] = grid.place_of(bin);
            let first = start;
            start +=
                self.bins[start..].iter().take_while(|other| other.0 < bin - x as u32 + stride[1]).count();
            self.columns[y % reach + reach * (z % reach)].push(first..start);
        }
    }
}
