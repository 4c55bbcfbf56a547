//! The fluid solvers, behind one trait.

mod body_force;
mod bounded;
mod checkerboard;
mod conditions;
mod fftw;
mod gm;
mod layouts;
mod leakage;
mod momentum;
mod samples;
mod scalar;
mod solver;
mod spectral;
mod split;
mod window;
mod zone;

pub(crate) use body_force::{BodyForce, ForceField};
pub(crate) use checkerboard::without_checkerboard;
pub(crate) use conditions::{BACKFLOW, Conditions, FaceValues, HARMONICS, Law, Port, PortProfile};
pub(crate) use layouts::{check_layout, fewest_tasks, layouts, messages};
pub(crate) use leakage::lost_velocity;
use num_complex::Complex64;
pub(crate) use samples::survey;
pub(crate) use scalar::{Equation, FaceValue, Inflow, Passage, Scalar, Sweeper};
pub use solver::Solver;
pub(crate) use solver::{AdvectionForm, Physics};
pub(crate) use spectral::Yardstick;
#[cfg(test)]
pub(crate) use window::peskin4;
pub(crate) use window::{Profile, Window};
pub(crate) use zone::{Zone, Zones};

use crate::pgas::{Block, CubeList, Field, Slice, Team};
use crate::{Error, Vec3};

/// Where fluid enters and leaves: Σ flow × window is the divergence that a solver must give.
pub(crate) trait Sources: Sync {
    fn windows(&self) -> &[Window];

    /// Changes whenever a window moves.
    fn placement(&self) -> u64;

    /// The volume per time through each window.
    fn flows(&self) -> &[f64];

    /// Whether the flows depend on the new pressure, so that the solver must call [`Sources::settle`].
    fn responsive(&self) -> bool;

    /// Finds the flows, given that the pressure in window i will be `free[i]` + Σⱼ `response[i·n + j]` × flow j.
    fn settle(&mut self, free: &[f64], response: &[f64]);

    /// In a box with faces, `projection` finds the flows itself: by the law of each window, and then of each port.
    fn laws(&self) -> Vec<Law> {
        Vec::new()
    }

    /// The terms of the Fourier series of a port's flow, if it has Womersley's profile.
    fn harmonics(&self, _port: usize) -> &[Complex64] {
        &[]
    }

    /// Takes what was found by [`Sources::laws`], in their order. Only the ports' pressures are meant.
    fn accept(&mut self, _flows: &[f64], _pressures: &[f64]) {}
}

/// A force per volume that varies from cell to cell.
pub(crate) trait VolumeForce: Sync {
    /// Adds `scale` × component `c` to a slice, stored in `out` as in a field. `u` is the velocity before the step.
    ///
    /// The slice may be one of [`Block::with_high_faces`].
    fn add_to(&self, c: usize, slice: &Slice, u: &[Field], out: &mut [f64], scale: f64);
}

/// No sources at all.
impl Sources for () {
    fn windows(&self) -> &[Window] {
        &[]
    }

    fn placement(&self) -> u64 {
        0
    }

    fn flows(&self) -> &[f64] {
        &[]
    }

    fn responsive(&self) -> bool {
        false
    }

    fn settle(&mut self, _: &[f64], _: &[f64]) {}
}

/// What drives the fluid through one step.
pub(crate) struct Drive<'a> {
    /// When the step starts.
    pub time: f64,
    pub dt: f64,
    /// This step's length over the last one's, for Adams-Bashforth's weights; 0 if there was no last step.
    pub step_ratio: f64,
    /// Force density from the structures.
    pub cubes: &'a CubeList,
    pub body_force: Vec3,
    pub volume_forces: &'a [&'a dyn VolumeForce],
    /// The share of upwinding in the advection of a staggered solver.
    pub blend: f64,
    pub sources: &'a mut dyn Sources,
    pub want_pressure: bool,
}

impl<'a> Drive<'a> {
    /// The structures' force and nothing else, as at a first step.
    pub fn by(cubes: &'a CubeList, dt: f64, no_sources: &'a mut ()) -> Self {
        Self {
            time: 0.0,
            dt,
            step_ratio: 0.0,
            cubes,
            body_force: Vec3::ZERO,
            volume_forces: &[],
            blend: 0.0,
            sources: no_sources,
            want_pressure: false,
        }
    }
}

/// A fluid solver. Every call that takes the team is collective, and leaves the velocity's halos filled.
pub(crate) trait Fluid: Send + Sync {
    /// Steps by `dt`. Returns the largest velocity component on this rank, or NaN if any is.
    fn step(&mut self, team: &Team, drive: &mut Drive) -> f64;

    /// Makes ready for the first step, once the fields have been given this `velocity`. If that changes them, returns
    /// their largest component on this rank.
    fn start(
        &mut self,
        team: &Team,
        _velocity: &dyn Fn(Vec3) -> Vec3,
        _sources: &mut dyn Sources,
    ) -> Option<f64> {
        self.refresh(team);
        None
    }

    /// What was wrong with the faces' values on this rank, if anything, since this was last called.
    fn take_fault(&mut self) -> Option<Error> {
        None
    }

    fn velocity(&self) -> &[Field];

    /// The velocity at the middle of the last step, for a scheme that goes there first.
    fn midway(&self) -> Option<&[Field]> {
        None
    }

    /// The last step's pressure, if that step wanted it.
    fn pressure(&self) -> &Field;

    /// For putting back a pressure that was saved.
    fn pressure_mut(&mut self) -> &mut Field;

    /// Everything that later steps depend on, by name. The velocity comes first.
    fn state(&mut self) -> Vec<(&'static str, &mut [Field])>;

    /// Makes ready to step, after [`Fluid::state`] has been written to.
    fn refresh(&mut self, team: &Team);

    /// What a solver needs to repeat this one's arithmetic bit for bit.
    fn plans(&self) -> &str {
        ""
    }
}

/// A fluid at rest. `plans` are those of an earlier solver, if it is to be repeated.
pub(crate) fn create(team: &Team, physics: &Physics, block: Block, plans: Option<&str>) -> Box<dyn Fluid> {
    match physics.solver {
        Solver::Gm => Box::new(gm::Gm::new(physics, block)),
        _ if physics.domain.has_walls() => Box::new(bounded::Bounded::new(team, physics, block, plans)),
        _ => Box::new(spectral::Spectral::new(team, physics, block, plans)),
    }
}
