//! What can be read from a simulation as it stands.

use super::Simulation;
use crate::domain::AXES;
use crate::fluid::{Sources, without_checkerboard};
use crate::material::{Points, Structure};
use crate::pgas::{Field, Phase, map_in_parallel};
use crate::vector::dot;
use crate::{Result, Vec3};

impl Simulation {
    /// The names of [`Simulation::readings`].
    pub(crate) fn columns(&self) -> Vec<String> {
        let domain = self.case.domain();
        let walls = AXES[..domain.dimension]
            .iter()
            .filter(|_| domain.has_walls())
            .map(|axis| format!("force_on_walls_{axis}"));
        let mut fluid = ["kinetic_energy", "divergence", "cfl"].map(String::from).to_vec();
        if self.reports_dt {
            fluid.push("dt".into());
        }
        fluid
            .into_iter()
            .chain(walls)
            .chain(self.instruments.columns.iter().chain(&self.loads.columns).cloned())
            .chain(self.scalars.columns())
            .collect()
    }

    /// Whether a step must be asked to measure, for the readings after it to be right.
    pub(crate) fn readings_need_measuring(&self) -> bool {
        self.instruments.needs_pressure() || self.case.domain().has_walls() || !self.loads.columns.is_empty()
    }

    /// Whether the last step kept its pressure.
    pub(crate) fn has_pressure(&self) -> bool {
        self.is_measured
    }

    /// Every column of `series.csv` after the step and the time, by name, as it is now.
    pub fn readings(&mut self) -> Vec<(String, f64)> {
        let values = self.team.clone().install(|| self.measure());
        let is_stale = |name: &str| {
            !self.is_measured
                && (name.ends_with(".pressure") || name.contains("force_") || name.contains(".torque_"))
        };
        let reading =
            |(name, value): (String, f64)| if is_stale(&name) { (name, f64::NAN) } else { (name, value) };
        self.columns().into_iter().zip(values).map(reading).collect()
    }

    pub(crate) fn measure(&mut self) -> Vec<f64> {
        self.team.clock().start();
        let domain = self.case.domain();
        let mut sums = [&self.sums_of_squares()[..], &self.forces_measured].concat();
        self.team.sum(&mut sums);
        let energy = self.case.density() / 2.0 * sums[0] * domain.cell_volume();
        let divergence = (sums[1] * domain.cell_volume()).sqrt() / domain.h;
        let (on_walls, loads) = sums[2..].split_at(3);
        let mut values = vec![energy, divergence, self.courant()];
        if self.reports_dt {
            values.push(self.dt());
        }
        if domain.has_walls() {
            values.extend(&on_walls[..domain.dimension]);
        }
        // A tube is meant to end on a face that fluid crosses.
        if on_walls != [0.0; 3] && !domain.is_crossed() && !std::mem::replace(&mut self.warned_of_walls, true)
        {
            log::warn!(
                "a structure is within its kernel's reach of a wall, which takes part of its force; see force_on_walls in series.csv"
            );
        }
        values.extend(self.instruments.read(
            &self.team,
            &*self.fluid,
            &self.circulation,
            &self.tissue,
            &mut self.probe,
        ));
        values.extend(loads);
        values.extend(self.scalars.totals(&self.team));
        self.watch_leakage();
        self.team.clock().lap(Phase::Instruments);
        values
    }

    /// This rank's sums of u² and of h²(Du − q)², in one sweep.
    fn sums_of_squares(&self) -> [f64; 2] {
        let u = self.fluid.velocity();
        let block = self.block;
        let domain = self.case.domain();
        let circulation = &self.circulation;
        let parts = map_in_parallel(block.slices(), block.slice_cells(), &|index| {
            let slice = block.slice(index);
            let mut row = vec![0.0; block.count[0]];
            let mut sums = [0.0; 2];
            let factor = |axis: usize, weights: &[(usize, f64)], local: usize| -> f64 {
                weights
                    .iter()
                    .filter(|(cell, _)| *cell == block.start[axis] + local)
                    .map(|(_, weight)| weight)
                    .sum()
            };
            let in_plane = circulation
                .windows()
                .iter()
                .zip(circulation.flows())
                .map(|(window, flow)| (window, flow * factor(2, &window.0[2], slice.z)));
            let in_plane: Vec<_> = in_plane.filter(|(_, flow)| *flow != 0.0).collect();
            for y in slice.y.clone() {
                self.case.physics.divergence(u, y, slice.z, &mut row);
                for (window, flow) in &in_plane {
                    let q = flow * factor(1, &window.0[1], y) * domain.h / domain.cell_volume();
                    window.0[0].iter().for_each(|&(cell, weight)| {
                        block.local(0, cell).into_iter().for_each(|x| row[x] -= q * weight)
                    });
                }
                sums[0] += u.iter().map(|u| dot(u.row(y, slice.z), u.row(y, slice.z))).sum::<f64>();
                sums[1] += dot(&row, &row);
            }
            sums
        });
        [0, 1].map(|which| parts.iter().map(|sums| sums[which]).sum())
    }

    /// A structure as it is now, whole, on every rank.
    pub fn structure(&self, name: &str) -> Result<Structure> {
        let team = &self.team;
        let body = &self.tissue.bodies[self.tissue.find(name)?];
        let mut structure = self.tissue.pack(team, body)?.structure;
        team.join_blocks(&mut structure.positions);
        structure.join_sets(team);
        for layer in &mut structure.layers {
            team.join_blocks(&mut layer.held.nodes);
            team.join_blocks(&mut layer.held.elements.values);
            team.join_blocks(&mut layer.held.points.values);
        }
        Ok(Structure { shared: false, ..structure })
    }

    /// The points of a structure's named `set`, one tuple after another, on every rank. `None` if it has no such set.
    pub fn set(&self, structure: &str, set: &str) -> Result<Option<Vec<usize>>> {
        let structure = &self.tissue.bodies[self.tissue.find(structure)?].packed.structure;
        if !structure.set_blocks.contains_key(set) {
            return Ok(None);
        }
        let mut nodes = structure.resolve_on_leader(&self.team, &Points::Set(set.into()))?.nodes;
        self.team.copy_from_leader(&mut nodes);
        Ok(Some(nodes.into_iter().map(|point| point as usize).collect()))
    }

    /// Where some of a structure's points are, by their indices. Every rank asks for the same ones.
    pub fn positions(&self, structure: &str, points: &[usize]) -> Result<Vec<Vec3>> {
        self.tissue.gather(&self.team, structure, points, &self.tissue.x)
    }

    /// The fluid's velocity at some points, as a structure there would feel it. Each rank may ask for its own.
    pub fn velocity_at(&mut self, points: &[Vec3]) -> Vec<Vec3> {
        self.team.install(|| self.probe.sample(&self.team, self.fluid.velocity(), points.to_vec()))
    }

    /// This rank's values of the velocity along `axis`, as the solver stores them, each with its position.
    ///
    /// # Panics
    /// If the run has no such axis.
    pub fn velocity(&self, axis: usize) -> Vec<(Vec3, f64)> {
        self.cells(&self.fluid.velocity()[axis], Some(axis))
    }

    /// This rank's values of the pressure, each with its position. Their mean over the box is arbitrary, unless
    /// a face or a port gives a pressure.
    pub fn pressure(&self) -> Vec<(Vec3, f64)> {
        let mut cells = self.cells(self.smoothed_pressure().as_ref().unwrap_or(self.fluid.pressure()), None);
        let [nx, ny, _] = self.block.count;
        if !self.is_measured {
            cells.iter_mut().for_each(|cell| cell.1 = f64::NAN);
        }
        for ([x, y, z], more) in self.viscous_pressure() {
            cells[x + nx * (y + ny * z)].1 += more;
        }
        cells
    }

    /// The solver's pressure without its checkerboard, if the kernel gives it one. It is collective.
    pub(crate) fn smoothed_pressure(&self) -> Option<Field> {
        let is_chequered = self.points() > 0 && self.case.stencil().makes_checkerboard();
        if is_chequered { Some(without_checkerboard(&self.team, self.fluid.pressure())) } else { None }
    }

    /// The μq/3 that the pressure has in this rank's cells under the sources and the drain, beyond the solver's own.
    pub(crate) fn viscous_pressure(&self) -> Vec<([usize; 3], f64)> {
        let mut cells = Vec::new();
        for (window, factor) in self.circulation.viscous_windows() {
            window.for_cells(&self.block, |cell, weight| cells.push((cell, factor * weight)));
        }
        cells
    }

    pub(super) fn cells(&self, field: &Field, component: Option<usize>) -> Vec<(Vec3, f64)> {
        let place = |cell: [usize; 3]| self.case.physics.place_of(&self.block, cell, component);
        let row =
            |(y, z)| field.row(y, z).iter().enumerate().map(move |(x, value)| (place([x, y, z]), *value));
        self.block.rows().flat_map(row).collect()
    }

    /// The seconds that this rank has spent in each phase of the step, since its team was made.
    pub(crate) fn phases(&self) -> Vec<(&'static str, f64)> {
        self.team.clock().read()
    }
}
