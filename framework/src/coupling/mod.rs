//! Between points and fluid: spreads forces into a `CubeList`, and interpolates velocities from it.

mod bins;
mod colours;
mod kernel;
mod narrow;
mod peskin;
mod ruler;
mod stencil;
#[cfg(test)]
mod tests;
mod tile;
mod visit;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bins::{Bin, Bins};
use colours::Colours;
use kernel::BATCH;
pub use kernel::Kernel;
use narrow::Narrow;
pub(crate) use stencil::Stencil;
use stencil::{Batch, Transfer};
use tile::{Tile, Values};
use visit::{OwnPoints, Visit, prefetch_points};

use crate::Vec3;
use crate::pgas::{
    Block, CUBE, CubeGrid, CubeList, Disjoint, Field, Layout, PerThread, Phase, Team, in_parallel, threads,
};

/// About how many cells' worth of work a point is.
const POINT_COST: usize = 6;

/// The same for all of a rank's bins and their points. A bin costs about as much as half the numbers in a cube.
fn cost_of(bins: &Bins, cubes: &CubeList, points: usize) -> usize {
    POINT_COST * points + bins.occupied().len() * cubes.cube_len() / 2
}

/// One thread's room to work in.
struct Scratch {
    batch: Batch,
    narrow: Option<Narrow>,
    /// Zero between bins.
    forces: Tile,
    velocities: Tile,
    turns: Vec<usize>,
}

/// One rank's points, binned, with the cubes of fluid around them.
pub(crate) struct Coupler {
    stencil: Stencil,
    bins: Bins,
    /// Made when the bins are first spread.
    colours: Option<Colours>,
    pub cubes: CubeList,
    scratch: PerThread<Scratch>,
}

/// Lays out some vectors by axis. The last fills up its vector of eight.
#[inline(always)]
fn gather(points: &[u32], vector: impl Fn(u32) -> Vec3, by_axis: &mut [Values; 3]) {
    for slot in 0..points.len().next_multiple_of(8).min(BATCH) {
        let point = points[slot.min(points.len() - 1)];
        [by_axis[0][slot], by_axis[1][slot], by_axis[2][slot]] = vector(point).to_array();
    }
}

/// The first cell of a bin's tile.
fn corner_of(grid: &CubeGrid, bin: Bin) -> [usize; 3] {
    grid.place_of(bin.cube).map(|cube| cube * CUBE)
}

impl Scratch {
    /// Adds a bin's forces to the tile.
    fn spread(&mut self, stencil: &Stencil, visit: &Visit, x: &[Vec3], f: &[Vec3]) {
        let Self { batch, narrow, forces: tile, .. } = self;
        if let Some(narrow) = narrow
            && !stencil.near_face(visit.corner)
        {
            return narrow.spread(visit, x, f, &mut tile.cells);
        }
        let per_volume = 1.0 / stencil.domain.cell_volume();
        let mut forces = [[0.0; BATCH]; 3];
        for (points, next) in visit.batches() {
            batch.count = points.len();
            gather(points, |point| x[point as usize], &mut batch.positions);
            gather(points, |point| f[point as usize] * per_volume, &mut forces);
            prefetch_points(next, [x.as_ptr(), f.as_ptr()]);
            stencil.weigh(batch, visit.corner, Transfer::Force);
            tile.spread(batch, &mut forces);
        }
    }

    /// Gives a bin's points their velocities from the tile. Returns false if any has left it.
    fn interpolate(&mut self, stencil: &Stencil, visit: &Visit, own: &mut OwnPoints) -> bool {
        let Self { batch, narrow, velocities: tile, .. } = self;
        let near_face = stencil.near_face(visit.corner);
        if let Some(narrow) = narrow
            && !near_face
        {
            return narrow.interpolate(visit, own, &tile.cells);
        }
        let mut are_all_inside = true;
        let mut found = [[0.0; BATCH]; 3];
        for (points, next) in visit.batches() {
            batch.count = points.len();
            gather(points, |point| *own.position(point), &mut batch.positions);
            prefetch_points(next, own.arrays());
            are_all_inside &= stencil.weigh(batch, visit.corner, Transfer::Velocity);
            tile.interpolate(batch, &mut found);
            for (slot, &point) in (0..BATCH).zip(points) {
                let mut velocity = Vec3::new(found[0][slot], found[1][slot], found[2][slot]);
                if near_face {
                    velocity += stencil.domain.vector(|c| stencil.wall_velocity(batch, c, slot));
                }
                own.set_velocity(point, velocity);
            }
        }
        are_all_inside
    }
}

impl Coupler {
    pub fn new(team: &Team, stencil: &Stencil, block: Block) -> Self {
        let scratch = || Scratch {
            batch: Batch::new(stencil),
            narrow: Narrow::new(stencil),
            forces: Tile::new(stencil),
            velocities: Tile::new(stencil),
            turns: Vec::new(),
        };
        let cubes = CubeList::new(block, stencil.reach - 1);
        let scratch = PerThread::new(team.threads(), scratch);
        Self { stencil: stencil.clone(), bins: Bins::default(), colours: None, cubes, scratch }
    }

    /// Bins the points. Spreading and interpolation then work at these positions.
    pub fn locate(&mut self, team: &Team, x: &[Vec3]) {
        if self.bins.update(&self.stencil, &self.cubes.grid, x) {
            self.colours = None;
        }
        self.cubes.list(&self.bins.cubes);
        team.clock().lap(Phase::Bin);
    }

    /// The cubes that this rank's points reach.
    pub fn cubes_reached(&self) -> usize {
        self.bins.cubes.len()
    }

    /// Spreads the nodal forces `f`, and sends them to the fluid's owners.
    pub fn spread(&mut self, team: &Team, x: &[Vec3], f: &[Vec3]) {
        self.cubes.clear();
        let whole_cost = cost_of(&self.bins, &self.cubes, x.len());
        let Self { stencil, bins, colours, cubes: CubeList { grid, values, .. }, scratch } = self;
        colours.take_if(|colours| colours.threads != threads());
        let colours =
            &*colours.get_or_insert_with(|| Colours::new(stencil, grid, bins.occupied(), threads()));
        let cubes = Disjoint::new(values);
        for tasks in &colours.rounds {
            let cost = whole_cost / (colours.rounds.len() * tasks.len()).max(1);
            in_parallel(tasks.len(), cost, &|task| {
                let scratch = &mut *scratch.get();
                colours.list(tasks[task].clone(), &mut scratch.turns);
                let after = tasks.get(task + 1).map_or(usize::MAX, |next| next.start);
                for turn in 0..scratch.turns.len() {
                    let bin = bins.get(scratch.turns[turn]);
                    let next = bins.get(scratch.turns.get(turn + 1).copied().unwrap_or(after));
                    scratch.forces.prefetch(bin.slots, cubes.as_ptr());
                    let visit = Visit { corner: corner_of(grid, bin), points: bin.points, next: next.points };
                    scratch.spread(stencil, &visit, x, f);
                    // SAFETY: the tasks of one round share no cube.
                    unsafe { scratch.forces.fold(bin.slots, &cubes) };
                }
            });
        }
        team.clock().lap(Phase::Spread);
        self.cubes.accumulate(team);
    }

    /// Fetches the cubes' velocities and interpolates them into `u`. Moves each point by `drift` × its velocity.
    pub fn interpolate(&mut self, team: &Team, fluid: &[Field], x: &mut [Vec3], u: &mut [Vec3], drift: f64) {
        self.try_to_interpolate(team, fluid, x, u, drift);
    }

    /// The same with no drift, for points that have moved since they were binned. Most steps are too short for any
    /// to leave its tile, and then neither the bins nor the owners' lists of cubes need change.
    pub fn interpolate_after_moving(&mut self, team: &Team, fluid: &[Field], x: &mut [Vec3], u: &mut [Vec3]) {
        if self.stencil.slack > 0.0 && !team.any(!self.try_to_interpolate(team, fluid, x, u, 0.0)) {
            return team.clock().lap(Phase::Wait);
        }
        self.locate(team, x);
        self.interpolate(team, fluid, x, u, 0.0);
    }

    /// Returns false if any point has left the tile of its bin. Its velocity is then wrong.
    fn try_to_interpolate(
        &mut self,
        team: &Team,
        fluid: &[Field],
        x: &mut [Vec3],
        u: &mut [Vec3],
        drift: f64,
    ) -> bool {
        self.cubes.get(team, fluid);
        let Self { stencil, bins, cubes, scratch, .. } = &*self;
        let count = bins.occupied().len();
        let cost = cost_of(bins, cubes, x.len()) / count.max(1);
        let x = Disjoint::new(x);
        let u = Disjoint::new(u);
        let are_all_inside = AtomicBool::new(true);
        in_parallel(count, cost, &|index| {
            let scratch = &mut *scratch.get();
            let bin = bins.get(index);
            let next = bins.get(index + 1);
            scratch.velocities.load(bin.slots, &cubes.values);
            let visit = Visit { corner: corner_of(&cubes.grid, bin), points: bin.points, next: next.points };
            // SAFETY: a point is in one bin, and a bin is one task.
            let mut own = unsafe { OwnPoints::new(x, u, drift) };
            if !scratch.interpolate(stencil, &visit, &mut own) {
                are_all_inside.store(false, Relaxed);
            }
        });
        team.clock().lap(Phase::Interpolate);
        are_all_inside.into_inner()
    }

    /// The fluid's velocity at any points.
    pub fn sample(&mut self, team: &Team, fluid: &[Field], mut x: Vec<Vec3>) -> Vec<Vec3> {
        let mut u = vec![Vec3::ZERO; x.len()];
        self.locate(team, &x);
        self.interpolate(team, fluid, &mut x, &mut u, 0.0);
        u
    }

    /// The part of the forces `f` that the walls take, and the fluid does not.
    pub fn force_on_walls(&self, x: &[Vec3], f: &[Vec3]) -> Vec3 {
        let batch = &mut self.scratch.get().batch;
        let mut taken = Vec3::ZERO;
        for bin in (0..self.bins.occupied().len()).map(|index| self.bins.get(index)) {
            let corner = corner_of(&self.cubes.grid, bin);
            if !self.stencil.near_face(corner) {
                continue;
            }
            for points in bin.points.chunks(BATCH) {
                batch.count = points.len();
                gather(points, |point| x[point as usize], &mut batch.positions);
                self.stencil.weigh(batch, corner, Transfer::Force);
                for (slot, &point) in points.iter().enumerate() {
                    let lost = |c: usize| 1.0 - self.stencil.sums(batch, c, slot).iter().product::<f64>();
                    let lost = self.stencil.domain.vector(lost);
                    // The tile may touch a wall that this point does not, and round-off is no loss.
                    if lost.abs().max_element() > 1e-14 {
                        taken += f[point as usize] * lost;
                    }
                }
            }
        }
        taken
    }
}

/// The cubes that the points `x` reach, and their numbering.
pub(crate) fn cubes_reached(stencil: &Stencil, layout: Layout, x: &[Vec3]) -> (CubeGrid, Vec<u32>) {
    let grid = CubeGrid::new(layout, stencil.reach - 1);
    let mut bins = Bins::default();
    bins.update(stencil, &grid, x);
    (grid, bins.cubes)
}
