//! The fluid solvers, behind one trait.

mod gm;
mod layouts;
mod momentum;
mod spectral;
mod window;

use serde::Deserialize;

pub(crate) use layouts::{check_layout, layouts, messages};
pub(crate) use spectral::Yardstick;
#[cfg(test)]
pub(crate) use window::peskin4;
pub(crate) use window::{Profile, Window};

use crate::pgas::{Block, CubeList, Field, Team};
use crate::{Domain, Vec3};

/// A scheme for the fluid, and with it for the motion of the structures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Solver {
    /// Givelberg and Yelick's first-order upwind scheme, by FFT.
    #[default]
    Upwind,
    /// McQueen and Peskin's second-order scheme, by two FFT solves a step.
    Midpoint,
    /// Second order on a staggered grid, by FFT.
    Projection,
    /// Guermond and Minev's direction splitting on a staggered grid. The only one with walls.
    Gm,
    /// Steady Stokes flow, by FFT.
    Stokes,
}

impl Solver {
    /// The name that case files use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Upwind => "upwind",
            Self::Midpoint => "midpoint",
            Self::Projection => "projection",
            Self::Gm => "gm",
            Self::Stokes => "stokes",
        }
    }

    /// Whether velocities lie on the faces of the cells and pressure at their centres, not all at the corners.
    pub fn is_staggered(self) -> bool {
        matches!(self, Self::Projection | Self::Gm)
    }

    /// Where in its cell a velocity component, or with `None` the pressure, is stored, in cell widths.
    pub(crate) fn offset(self, component: Option<usize>) -> Vec3 {
        Vec3::from_array(
            [0, 1, 2].map(|axis| if self.is_staggered() && Some(axis) != component { 0.5 } else { 0.0 }),
        )
    }

    /// The numbers that the solver keeps for each cell.
    pub(crate) fn fields(self, dimension: usize) -> usize {
        match self {
            Self::Upwind | Self::Stokes => 2 * dimension + 1,
            Self::Midpoint | Self::Projection => 3 * dimension + 1,
            Self::Gm => 3 * dimension + 2,
        }
    }
}

/// The constants of the fluid's equations.
#[derive(Clone, Debug)]
pub(crate) struct Physics {
    pub domain: Domain,
    pub solver: Solver,
    pub rho: f64,
    pub mu: f64,
    pub gm_length: f64,
    pub gm_chi: f64,
}

impl Physics {
    /// Where a block stores a velocity component, or with `None` the pressure, for a local cell.
    pub fn place_of(&self, block: &Block, cell: [usize; 3], component: Option<usize>) -> Vec3 {
        let (domain, offset) = (&self.domain, self.solver.offset(component));
        domain.origin
            + domain.h * domain.vector(|axis| (block.start[axis] + cell[axis]) as f64 + offset[axis])
    }
}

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
    pub dt: f64,
    /// There is no step before this one for a multistep scheme to draw on.
    pub first: bool,
    /// Force density from the structures.
    pub cubes: &'a CubeList,
    pub body_force: Vec3,
    /// The share of upwinding in the advection of a staggered solver.
    pub blend: f64,
    pub sources: &'a mut dyn Sources,
    pub want_pressure: bool,
}

impl<'a> Drive<'a> {
    /// The structures' force and nothing else, as at a first step.
    pub fn by(cubes: &'a CubeList, dt: f64, no_sources: &'a mut ()) -> Self {
        Self {
            dt,
            first: true,
            cubes,
            body_force: Vec3::ZERO,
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

    fn velocity(&self) -> &[Field];

    /// The velocity at the middle of the last step, for a scheme that goes there first.
    fn midway(&self) -> Option<&[Field]> {
        None
    }

    /// The last step's pressure, if that step wanted it.
    fn pressure(&self) -> &Field;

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
        _ => Box::new(spectral::Spectral::new(team, physics, block, plans)),
    }
}

/// The divergence along one row of cells, times the cell width, as the solver measures it.
pub(crate) fn divergence(u: &[Field], staggered: bool, y: usize, z: usize, row: &mut [f64]) {
    let at = u[0].block.at(0, y, z);
    row.fill(0.0);
    for (field, stride) in u.iter().zip(u[0].block.stride) {
        let (behind, scale) = if staggered { (at, 1.0) } else { (at - stride, 0.5) };
        let pairs = field.values[at + stride..].iter().zip(&field.values[behind..]);
        row.iter_mut().zip(pairs).for_each(|(sum, (ahead, behind))| *sum += scale * (ahead - behind));
    }
}
