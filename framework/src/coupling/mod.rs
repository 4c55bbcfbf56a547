//! Between points and fluid: spreads forces into a `CubeList`, and interpolates velocities from it.

mod bins;
mod kernel;
mod peskin;
mod stencil;
#[cfg(test)]
mod tests;
mod tile;

use bins::Bins;
use kernel::BATCH;
pub use kernel::Kernel;
use rayon::prelude::*;
pub(crate) use stencil::Stencil;
use stencil::{Batch, Transfer};
use tile::{Tile, Values};

use crate::Vec3;
use crate::pgas::{
    Block, CUBE, CubeGrid, CubeList, Disjoint, Field, Layout, PerThread, Phase, Team, in_parallel,
};
use crate::vector::prefetch;

/// About how many cells' worth of work a point is.
const POINT_COST: usize = 6;

struct Scratch {
    batch: Batch,
    /// Zero between bins.
    forces: Tile,
    velocities: Tile,
}

/// One rank's points, binned, with the cubes of fluid around them.
pub(crate) struct Coupler {
    stencil: Stencil,
    bins: Bins,
    pub cubes: CubeList,
    scratch: PerThread<Scratch>,
}

/// Lays out some vectors by axis.
#[inline(always)]
fn gather(points: &[u32], vector: impl Fn(usize) -> Vec3, by_axis: &mut [Values; 3]) {
    for (slot, &point) in (0..BATCH).zip(points) {
        [by_axis[0][slot], by_axis[1][slot], by_axis[2][slot]] = vector(point as usize).to_array();
    }
}

/// Asks for the entries of a batch of `points`, which arrive while the kernels work.
#[inline(always)]
fn prefetch_batch(points: &[u32], array: *const Vec3) {
    // Points come in runs, and a cache line holds more than two.
    points
        .iter()
        .take(BATCH)
        .step_by(2)
        .for_each(|&point| prefetch(array.wrapping_add(point as usize).cast::<f64>(), 2));
}

impl Coupler {
    pub fn new(team: &Team, stencil: &Stencil, block: Block) -> Self {
        let scratch = || Scratch {
            batch: Batch::new(stencil),
            forces: Tile::new(stencil),
            velocities: Tile::new(stencil),
        };
        let cubes = CubeList::new(block, stencil.reach - 1);
        let scratch = PerThread::new(team.threads(), scratch);
        Self { stencil: stencil.clone(), bins: Bins::default(), cubes, scratch }
    }

    /// Bins the points. Spreading and interpolation then work at these positions.
    pub fn locate(&mut self, team: &Team, x: &[Vec3]) {
        self.bins.update(&self.stencil, &self.cubes.grid, x);
        self.cubes.list(&self.bins.cubes);
        team.clock().lap(Phase::Bin);
    }

    /// The cubes that this rank's points reach.
    pub fn cubes_reached(&self) -> usize {
        self.bins.cubes.len()
    }

    /// Spreads the nodal forces `f`, and sends them to the fluid's owners.
    pub fn spread(&mut self, team: &Team, x: &[Vec3], f: &[Vec3]) {
        let Self { stencil, bins, cubes: CubeList { grid, values, .. }, scratch } = self;
        values.par_chunks_mut(1 << 16).for_each(|values| values.fill(0.0));
        let cubes = Disjoint::new(values);
        let density = 1.0 / stencil.domain.cell_volume();
        for columns in &bins.columns {
            let cost = POINT_COST * x.len() / (bins.columns.len() * columns.len()).max(1);
            in_parallel(columns.len(), cost, &|column| {
                let Scratch { batch, forces: tile, .. } = &mut *scratch.get();
                let mut forces = [[0.0; BATCH]; 3];
                for (bin, points, slots) in columns[column].clone().map(|index| bins.get(index)) {
                    let corner = grid.place_of(bin).map(|cube| cube * CUBE);
                    tile.prefetch(slots, cubes.as_ptr());
                    for points in points.chunks(BATCH) {
                        batch.count = points.len();
                        gather(points, |point| x[point], &mut batch.positions);
                        gather(points, |point| f[point] * density, &mut forces);
                        prefetch_batch(bins.after(points), x.as_ptr());
                        stencil.weigh(batch, corner, Transfer::Force);
                        prefetch_batch(bins.after(points), f.as_ptr());
                        tile.spread(batch, &mut forces);
                    }
                    // SAFETY: columns of one colour share no cube, and a column is one task.
                    unsafe { tile.fold(slots, &cubes) };
                }
            });
        }
        team.clock().lap(Phase::Spread);
        self.cubes.accumulate(team);
    }

    /// Fetches the cubes' velocities and interpolates them into `u`. Moves each point by `drift` × its velocity.
    pub fn interpolate(&mut self, team: &Team, fluid: &[Field], x: &mut [Vec3], u: &mut [Vec3], drift: f64) {
        self.cubes.get(team, fluid);
        let Self { stencil, bins, cubes, scratch } = &*self;
        let cost = POINT_COST * x.len() / bins.len().max(1);
        let x = Disjoint::new(x);
        let u = Disjoint::new(u);
        in_parallel(bins.len(), cost, &|index| {
            let Scratch { batch, velocities: tile, .. } = &mut *scratch.get();
            let mut found = [[0.0; BATCH]; 3];
            let (bin, points, slots) = bins.get(index);
            let corner = cubes.grid.place_of(bin).map(|cube| cube * CUBE);
            // SAFETY: a point is in one bin, and a bin is one task.
            let own =
                |array: &Disjoint<'_, Vec3>, point: usize| unsafe { &mut *array.part(point, 1).as_mut_ptr() };
            tile.load(slots, &cubes.values);
            for points in points.chunks(BATCH) {
                batch.count = points.len();
                gather(points, |point| *own(&x, point), &mut batch.positions);
                prefetch_batch(points, u.as_ptr());
                stencil.weigh(batch, corner, Transfer::Velocity);
                prefetch_batch(bins.after(points), x.as_ptr());
                tile.interpolate(batch, &mut found);
                if stencil.near_face(corner) {
                    for (c, found) in found[..fluid.len()].iter_mut().enumerate() {
                        for (slot, found) in found[..points.len()].iter_mut().enumerate() {
                            *found += stencil.wall_velocity(batch, c, slot);
                        }
                    }
                }
                for (slot, &point) in (0..BATCH).zip(points) {
                    let velocity = Vec3::new(found[0][slot], found[1][slot], found[2][slot]);
                    *own(&u, point as usize) = velocity;
                    if drift != 0.0 {
                        *own(&x, point as usize) += drift * velocity;
                    }
                }
            }
        });
        team.clock().lap(Phase::Interpolate);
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
        for (bin, points, _) in (0..self.bins.len()).map(|index| self.bins.get(index)) {
            let corner = self.cubes.grid.place_of(bin).map(|cube| cube * CUBE);
            if !self.stencil.near_face(corner) {
                continue;
            }
            for points in points.chunks(BATCH) {
                batch.count = points.len();
                gather(points, |point| x[point], &mut batch.positions);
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
