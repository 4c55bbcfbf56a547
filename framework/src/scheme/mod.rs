//! The time scheme: when forces are taken, how points move, and what history that needs.

mod oscillator;

pub(crate) use oscillator::Oscillator;

use crate::coupling::Coupler;
use crate::fluid::{Fluid, Physics, Solver};
use crate::material::Tissue;
use crate::pgas::{Disjoint, chunks_in_parallel, resize_near_threads};
use crate::{Team, Vec3};

/// How the structures are stepped through time. Each [`Solver`] has its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Forces at the start of the step; the points then move with the new velocity. First order.
    Euler,
    /// Forces after half a step; the points then move with the fluid's velocity at that time. Second order.
    Midpoint,
    /// The points move first, by their last two velocities, and forces are taken half way. Second order.
    AdamsBashforth,
    /// The same, but the forces are taken where the leapfrog rule has the points. That needs no damping to be stable,
    /// and bears twice the stiffness. Second order.
    Leapfrog,
}

/// Calls `change` with each point's index, and its entries in two arrays.
fn for_points(a: &mut [Vec3], b: &mut [Vec3], change: impl Fn(usize, &mut Vec3, &mut Vec3) + Sync) {
    const RUN: usize = 1024;
    let b = Disjoint::new(b);
    chunks_in_parallel(a, RUN, RUN, &|run, a| {
        // SAFETY: each run is one task's.
        let b = unsafe { b.part(run * RUN, a.len()) };
        a.iter_mut().zip(b).enumerate().for_each(|(i, (a, b))| change(run * RUN + i, a, b));
    });
}

impl Scheme {
    pub(crate) fn of(physics: &Physics) -> Self {
        match physics.solver {
            Solver::Upwind | Solver::Stokes => Self::Euler,
            Solver::Midpoint => Self::Midpoint,
            Solver::Projection | Solver::Gm if physics.leapfrog => Self::Leapfrog,
            Solver::Projection | Solver::Gm => Self::AdamsBashforth,
        }
    }

    /// How far into a step the forces are taken, as a fraction of it.
    pub(crate) fn force_time(self) -> f64 {
        match self {
            Self::Euler => 0.0,
            Self::Midpoint | Self::AdamsBashforth | Self::Leapfrog => 0.5,
        }
    }

    /// Where the forces are taken, unless that is where the points are.
    pub(crate) fn force_positions(self, middle: &[Vec3]) -> Option<&[Vec3]> {
        match self {
            Self::Euler => None,
            Self::Midpoint | Self::AdamsBashforth | Self::Leapfrog => Some(middle),
        }
    }

    /// Whether it needs the points' velocities from a step before.
    pub(crate) fn keeps_history(self) -> bool {
        matches!(self, Self::AdamsBashforth | Self::Leapfrog)
    }

    /// Whether every oscillation gains a little in each step, so that it needs some damping to be stable.
    pub(crate) fn feeds_oscillations(self) -> bool {
        self == Self::AdamsBashforth
    }

    /// How much the last step's gain in velocity moves a point before its force is taken, in steps. This step is
    /// `r` times as long as that one.
    ///
    /// Adams-Bashforth goes half way to the step's end. Leapfrog starts from where the trapezoidal rule would have
    /// left the point, so that from one force to the next it moves by the velocity between them.
    fn lead(self, r: f64) -> f64 {
        if self == Self::Leapfrog { 0.5 / r } else { r / 4.0 }
    }

    /// Makes up the history for a first step, once the points have their velocities.
    pub(crate) fn start(self, tissue: &mut Tissue) {
        tissue.before = self.keeps_history().then(|| tissue.u.clone());
    }

    /// What comes before the forces. `step_ratio` is this step's length over the last one's.
    pub(crate) fn predict(
        self,
        tissue: &mut Tissue,
        middle: &mut Vec<Vec3>,
        dt: f64,
        step_ratio: Option<f64>,
    ) {
        let Tissue { x, u, before, .. } = tissue;
        match self {
            Self::Euler => {}
            Self::Midpoint => {
                resize_near_threads(middle, x.len());
                for_points(x, middle, |i, x, middle| *middle = *x + dt / 2.0 * u[i]);
            }
            Self::AdamsBashforth | Self::Leapfrog => {
                resize_near_threads(middle, x.len());
                let before = before.get_or_insert_default();
                let r = step_ratio.unwrap_or(1.0);
                let lead = dt * self.lead(r);
                for_points(x, middle, |i, x, middle| {
                    let gain = u[i] - before[i];
                    *middle = *x + dt / 2.0 * u[i] + lead * gain;
                    *x += dt * (u[i] + r / 2.0 * gain);
                });
            }
        }
    }

    /// What comes after the fluid's step: the points get its new velocity, and move if they have not yet.
    /// The `coupler` comes as it spread the forces.
    pub(crate) fn finish(
        self,
        team: &Team,
        fluid: &dyn Fluid,
        coupler: &mut Coupler,
        tissue: &mut Tissue,
        middle: &mut [Vec3],
        dt: f64,
    ) {
        let Tissue { x, u, before, .. } = tissue;
        if let Some(before) = before {
            std::mem::swap(before, u);
        }
        match self {
            Self::Euler => coupler.interpolate(team, fluid.velocity(), x, u, dt),
            Self::Midpoint | Self::AdamsBashforth | Self::Leapfrog => {
                if let Some(midway) = fluid.midway() {
                    coupler.interpolate(team, midway, middle, u, 0.0);
                    for_points(x, u, |_, x, u| *x += dt * *u);
                }
                coupler.interpolate_after_moving(team, fluid.velocity(), x, u);
            }
        }
        tissue.let_slip(dt);
        tissue.hold_anchors();
    }
}
