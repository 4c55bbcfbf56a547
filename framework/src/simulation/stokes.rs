//! Steady Stokes flow as a function: forces on particles in, their velocities out.

use crate::coupling::{Coupler, Kernel, Stencil};
use crate::fluid::{self, Drive, Fluid, Physics};
use crate::input::require_positive;
use crate::pgas::{Block, Layout, Team};
use crate::{Domain, Error, Result, Vec3};

/// The mobility of particles in a periodic box of Stokes fluid, whose mean velocity is zero.
///
/// ```
/// use chordae::{Domain, Kernel, StokesFlow, Team, Vec3};
///
/// let domain = Domain::new(&[16, 16, 16], &[1.0, 1.0, 1.0])?;
/// let mut flow = StokesFlow::new(&Team::alone(1)?, &domain, 1.0, Kernel::default())?;
/// let velocities = flow.velocities(&[Vec3::splat(0.5)], &[Vec3::X])?;
/// assert!(velocities[0].x > 0.0);
/// # Ok::<(), chordae::Error>(())
/// ```
pub struct StokesFlow {
    team: Team,
    fluid: Box<dyn Fluid>,
    coupler: Coupler,
}

impl StokesFlow {
    /// Makes ready for any number of calls, on a fluid of dynamic `viscosity`.
    pub fn new(team: &Team, domain: &Domain, viscosity: f64, kernel: Kernel) -> Result<Self> {
        require_positive(viscosity, "viscosity")?;
        if domain.has_walls() || kernel.is_composite() {
            return Err(Error::input(
                "Stokes flow is periodic and collocated: it takes neither walls nor a composite kernel",
            ));
        }
        let physics = Physics::stokes(domain, viscosity);
        let layout = super::plan::quickest_layout(physics.solver, Layout::single(domain), team.ranks())?;
        super::setup::require_memory(team, super::plan::memory_per_rank(physics.solver, layout, 0))?;
        let block = Block::new(layout, team.rank());
        let coupler = Coupler::new(team, &Stencil::new(domain, kernel, false), block);
        Ok(Self { team: team.clone(), fluid: fluid::create(team, &physics, block, None), coupler })
    }

    /// The velocities of particles at `positions` under `forces`. Each rank passes its own particles, if any.
    pub fn velocities(&mut self, positions: &[Vec3], forces: &[Vec3]) -> Result<Vec<Vec3>> {
        let Self { team, fluid, coupler } = self;
        let sound = positions.len() == forces.len()
            && positions.iter().chain(forces).all(|vector| vector.is_finite());
        team.agree(if sound {
            Ok(())
        } else {
            Err(Error::input("give one finite force for each finite position"))
        })?;
        let mut x = positions.to_vec();
        let mut u = vec![Vec3::ZERO; positions.len()];
        team.install(|| {
            coupler.locate(team, &x);
            coupler.spread(team, &x, forces);
            fluid.step(team, &mut Drive::by(&coupler.cubes, 1.0, &mut ()));
            coupler.interpolate(team, fluid.velocity(), &mut x, &mut u, 0.0);
        });
        Ok(u)
    }
}
