//! The solvers that work by FFT: `upwind`, `midpoint`, `projection` and `stokes`.
//!
//! Each solves (α − βL)u + Gp = r, Du = q exactly, in three sweeps over the grid: `planes` transforms all
//! axes but the last, `modes` solves along that one, and `planes` transforms back. They differ in α, β and r.

mod column;
mod footprint;
mod geometry;
mod modes;
mod pencils;
mod planes;
mod rows;
mod singular;
mod sweep;
mod transforms;
mod yardstick;

pub(super) use geometry::Geometry;
use modes::Modes;
use planes::Planes;
pub(crate) use yardstick::Yardstick;

use super::momentum::{Advection, Momentum};
use super::{Drive, Fluid, Physics, Solver, fftw};
use crate::pgas::{Block, Buffer, Disjoint, Field, Halos, Phase, Team};

pub(super) struct Spectral {
    physics: Physics,
    u: Vec<Field>,
    /// For `midpoint`, the velocity at the middle of the step; for `projection`, the last step's advection.
    second: Vec<Field>,
    /// The velocity's spectrum during a solve, and the pressure after one: sharing saves a field.
    work: Field,
    pressure_spectrum: Buffer,
    planes: Planes,
    modes: Modes,
    halos: Halos,
    wisdom: String,
}

impl Spectral {
    pub fn new(team: &Team, physics: &Physics, block: Block, plans: Option<&str>) -> Self {
        let geometry = Geometry::new(&block);
        let problem =
            format!("{:?} {:?} {} {}", block.layout.cells, block.count, geometry.modes.len(), geometry.width);
        let (planes, wisdom) =
            fftw::plan(&problem, 1, plans, |planner| Planes::new(planner, team.threads(), block));
        let modes = Modes::new(team, physics, block);
        let spectrum = |components: usize| geometry.sheets() * geometry.sheet_len(&block, components);
        let mut work =
            Field { values: Buffer::new(block.len.max(spectrum(block.dimension()))), ..Field::new(block) };
        work.values.clear();
        let second = if matches!(physics.solver, Solver::Midpoint | Solver::Projection) {
            Field::vector(block)
        } else {
            Vec::new()
        };
        let u = Field::vector(block);
        let pressure_spectrum = Buffer::new(spectrum(1));
        let halos = Halos::default();
        Self { physics: physics.clone(), u, second, work, pressure_spectrum, planes, modes, halos, wisdom }
    }

    /// One solve: for the middle of the step, into `second`, or for its end, into `u`.
    fn solve(&mut self, team: &Team, drive: &mut Drive, half: bool) -> f64 {
        let Physics { rho, mu, solver, .. } = self.physics;
        let block = self.work.block;
        let mut history = Vec::new();
        // α, the shares of the viscosity that are implicit and explicit, and the advection.
        let form = self.physics.advection;
        let (alpha, [beta, viscosity], advection) = match solver {
            Solver::Stokes => (0.0, [mu, 0.0], Advection::None),
            Solver::Upwind => (rho / drive.dt, [mu, 0.0], Advection::Upwind),
            Solver::Midpoint if half => {
                (2.0 * rho / drive.dt, [mu, 0.0], Advection::Collocated(&self.u, form))
            }
            Solver::Midpoint => (rho / drive.dt, [mu / 2.0; 2], Advection::Collocated(&self.second, form)),
            Solver::Projection | Solver::Gm => {
                history.extend(self.second.iter_mut().map(|field| Disjoint::new(&mut field.values)));
                (rho / drive.dt, [mu / 2.0; 2], Advection::Staggered)
            }
        };
        let h = self.physics.domain.h;
        let r = Momentum { u: &self.u, advection, h, inertia: alpha, viscosity, density: rho, scale: 1.0 };
        let fill = |c: usize, slice: &_, out: &mut [f64]| {
            let at = block.stored(slice);
            // SAFETY: each component of each slice is filled once.
            let history =
                history.get(c).map_or(&mut [][..], |history| unsafe { history.part(at.start, at.len()) });
            r.fill(drive, c, slice, out, history);
        };
        self.planes.forward(team, &fill, &mut self.work.values);

        let want_pressure = drive.want_pressure && !half;
        let pressure = if want_pressure { Some(&mut self.pressure_spectrum[..]) } else { None };
        self.modes.solve(team, [alpha, beta], drive.sources, &mut self.work.values, pressure);

        let result = if half { &mut self.second } else { &mut self.u };
        let largest = self.planes.inverse(team, &self.work.values, result);
        if want_pressure {
            self.planes.inverse(team, &self.pressure_spectrum, std::slice::from_mut(&mut self.work));
        }
        self.halos.fill_from(1, team, result);
        team.clock().lap(Phase::Halo);
        largest
    }
}

impl Fluid for Spectral {
    fn step(&mut self, team: &Team, drive: &mut Drive) -> f64 {
        if self.physics.solver == Solver::Midpoint {
            self.solve(team, drive, true);
        }
        self.solve(team, drive, false)
    }

    fn midway(&self) -> Option<&[Field]> {
        if self.physics.solver == Solver::Midpoint { Some(&self.second) } else { None }
    }

    fn velocity(&self) -> &[Field] {
        &self.u
    }

    fn pressure(&self) -> &Field {
        &self.work
    }

    fn pressure_mut(&mut self) -> &mut Field {
        &mut self.work
    }

    fn state(&mut self) -> Vec<(&'static str, &mut [Field])> {
        let mut state = vec![("velocity", &mut self.u[..])];
        if self.physics.solver == Solver::Projection {
            state.push(("advection", &mut self.second));
        }
        state
    }

    fn refresh(&mut self, team: &Team) {
        self.halos.fill(team, &mut self.u);
    }

    fn plans(&self) -> &str {
        &self.wisdom
    }
}
