//! Which solver a run uses, what that solver can do, and the constants of its equations.

use serde::{Deserialize, Serialize};

use super::Conditions;
use crate::pgas::{Block, Field};
use crate::{Domain, Vec3};

/// A method for the fluid. It brings with it a [`Scheme`](crate::Scheme) for the motion of the structures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Solver {
    /// Givelberg and Yelick's first-order upwind scheme, by FFT.
    #[default]
    Upwind,
    /// McQueen and Peskin's second-order scheme, by two FFT solves a step.
    Midpoint,
    /// Second order on a staggered grid, by FFT. The only one with inflow and outflow.
    Projection,
    /// Guermond and Minev's direction splitting on a staggered grid. It takes walls.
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

    /// Whether the fluid keeps its velocity from step to step. If not, its mean velocity is zero.
    pub(crate) fn has_inertia(self) -> bool {
        self != Self::Stokes
    }

    pub(crate) fn takes_walls(self) -> bool {
        matches!(self, Self::Projection | Self::Gm)
    }

    /// Whether it also takes faces that fluid crosses, ports, and formulas on faces.
    pub(crate) fn takes_all_faces(self) -> bool {
        self == Self::Projection
    }

    /// Whether a case may choose how the advection is written.
    pub(crate) fn has_forms_of_advection(self) -> bool {
        self == Self::Midpoint
    }

    /// The share of the viscosity that is taken at the end of the step.
    pub(crate) fn implicit_viscosity(self) -> f64 {
        match self {
            Self::Upwind | Self::Stokes => 1.0,
            Self::Midpoint | Self::Projection | Self::Gm => 0.5,
        }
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

/// In a long box, a source's ramp lasts at least this many times as long as `gm`'s pressure takes to cross the extra
/// length. A channel 16 times as long as it is wide then carries its flow to 1% from the ramp's end.
const CROSSINGS_IN_A_RAMP: f64 = 8.0;

/// How `midpoint` writes its advection.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum AdvectionForm {
    /// Conserves energy.
    #[default]
    Skew,
    /// u·∇u, which is what IB2d's comes to.
    Convective,
}

/// The constants of the fluid's equations.
#[derive(Clone, Debug)]
pub(crate) struct Physics {
    pub domain: Domain,
    pub conditions: Conditions,
    pub solver: Solver,
    pub rho: f64,
    pub mu: f64,
    pub advection: AdvectionForm,
    pub gm_length: f64,
    pub gm_chi: f64,
    /// Whether the structures take leapfrog's forces in place of Adams-Bashforth's.
    pub leapfrog: bool,
}

impl Physics {
    /// A periodic fluid with no inertia.
    pub fn stokes(domain: &Domain, viscosity: f64) -> Self {
        Self {
            domain: domain.clone(),
            conditions: Conditions::default(),
            leapfrog: false,
            solver: Solver::Stokes,
            rho: 0.0,
            mu: viscosity,
            advection: AdvectionForm::Skew,
            gm_length: 0.0,
            gm_chi: 0.0,
        }
    }

    /// The same fluid in a periodic box.
    pub fn without_walls(&self) -> Self {
        let mut periodic = self.clone();
        periodic.domain.faces = [None; 3];
        periodic.conditions = Conditions::default();
        periodic
    }

    /// How many times longer than in a square box `gm`'s length is by default.
    ///
    /// Its pressure travels that length in a step. Where walls or sources can drive a flow along the box, the pressure
    /// must cross it in as few steps as it crosses a square one, or the fluid is compressed instead.
    pub fn gm_stretch(domain: &Domain, has_sources: bool) -> f64 {
        if domain.has_walls() || has_sources { domain.longest_side() / domain.shortest_side() } else { 1.0 }
    }

    /// The longest step at which the solver is accurate, given the shortest time over which a source is ramped up.
    pub fn longest_step(&self, ramp: f64) -> f64 {
        let width = self.domain.shortest_side();
        let viscous_time = self.rho * width * width / self.mu;
        match self.solver {
            Solver::Gm => {
                // The steps that the pressure takes to cross what the box has beyond a square.
                let crossing = (self.domain.longest_side() - width) / self.gm_length;
                // Against the walls' friction it spreads by diffusion, and must still outrun the velocity.
                let friction = if self.domain.has_walls() {
                    viscous_time / (4.0 * crossing * crossing)
                } else {
                    f64::INFINITY
                };
                friction.min(ramp / (CROSSINGS_IN_A_RAMP * crossing))
            }
            // With a longer step the split viscous operator damps short waves more slowly than long ones.
            Solver::Projection if self.domain.has_walls() => viscous_time * self.domain.h / (4.0 * width),
            _ => f64::INFINITY,
        }
    }

    /// Whether [`Fluid::start`](super::Fluid::start) makes the velocity agree with the faces, sources and ports.
    pub fn projects_its_start(&self) -> bool {
        self.solver == Solver::Projection && self.domain.has_walls()
    }

    /// For a solver whose single step is far from incompressible, though its motion is not: one that moves as it
    /// does, and whose step has no divergence.
    pub fn incompressible_twin(&self) -> Option<Self> {
        if self.solver == Solver::Gm {
            Some(Self { solver: Solver::Projection, ..self.clone() })
        } else {
            None
        }
    }

    /// Whether each velocity component lies on the cells' faces.
    pub fn velocity_on_faces(&self) -> bool {
        self.solver.is_staggered()
    }

    /// The divergence along one row of cells, times the cell width, as the solver measures it.
    pub fn divergence(&self, u: &[Field], y: usize, z: usize, row: &mut [f64]) {
        let at = u[0].block.at(0, y, z);
        row.fill(0.0);
        for (field, stride) in u.iter().zip(u[0].block.stride) {
            let (behind, scale) = if self.velocity_on_faces() { (at, 1.0) } else { (at - stride, 0.5) };
            let pairs = field.values[at + stride..].iter().zip(&field.values[behind..]);
            row.iter_mut().zip(pairs).for_each(|(sum, (ahead, behind))| *sum += scale * (ahead - behind));
        }
    }

    /// Where a block stores a velocity component, or with `None` the pressure, for a local cell.
    pub fn place_of(&self, block: &Block, cell: [usize; 3], component: Option<usize>) -> Vec3 {
        let domain = &self.domain;
        let offset = self.solver.offset(component);
        domain.origin
            + domain.h * domain.vector(|axis| (block.start[axis] + cell[axis]) as f64 + offset[axis])
    }
}
