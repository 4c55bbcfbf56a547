//! A stable time step, from the speeds that the case gives the fluid and the modes of the structures in it.

mod rig;

use rig::Rig;

use super::Simulation;
use super::plan::quickest_layout;
use crate::case::End;
use crate::fluid::Physics;
use crate::pgas::Block;
use crate::{Error, Result};

/// The share of the limit that is offered: modes stiffen as structures stretch.
const MARGIN: f64 = 0.6;
/// In very viscous fluid, `gm`'s limit is below that of `projection`.
const GM_MARGIN: f64 = 0.5;
/// The c·dt that is offered under `gm`. It bears 0.5 in a mode that is a pure gradient, and up to 2 in others.
const GM_DAMPING: f64 = 0.4;
/// The cells that the fluid may cross in a step, summed over the axes.
const COURANT: f64 = 0.5;

/// The step that the flow itself allows, from the speeds that the case gives it.
fn advective_limit(simulation: &Simulation) -> f64 {
    let (case, domain) = (&simulation.case, simulation.case.domain());
    let walls = domain.all_faces().map(|(.., face)| face.sliding().length());
    let width = domain.size().to_array()[..domain.dimension].iter().copied().fold(f64::INFINITY, f64::min);
    // A body force is taken to act until it reaches Poiseuille's speed, or the run ends.
    let held_by =
        (width * width / (8.0 * case.viscosity())).min(case.end().unwrap_or(f64::INFINITY) / case.density());
    let pushed =
        Some(case.body_force(0.0).length()).filter(|&force| force > 0.0).map_or(0.0, |force| force * held_by);
    let speed = walls
        .chain([simulation.speed, simulation.circulation.fastest_jet(&[0.0]), pushed])
        .fold(0.0, f64::max);
    COURANT * domain.h / (speed * domain.dimension as f64)
}

/// The step to offer, given the `elastic` limit and a fluid that has its initial velocity.
pub(super) fn stable_dt(simulation: &Simulation, elastic: f64) -> Result<f64> {
    let Physics { domain, rho, mu, .. } = &simulation.case.physics;
    // With nothing stiff and nothing moving, the only time there is to resolve is viscosity's.
    let dt = Some(advective_limit(simulation).min(elastic))
        .filter(|dt| dt.is_finite())
        .unwrap_or(rho * domain.h * domain.h / mu);
    if elastic.is_nan() || !(dt > 0.0 && dt.is_finite()) {
        let why = "no stable step can be found: the forces are not finite, a material's damping outweighs \
                   the drag of `stokes` fluid, or nothing sets a time scale; give a number";
        return Err(simulation.case.document.locate(Error::input(why).for_key("time.dt")));
    }
    // Two figures are plenty, and are the same on any number of ranks.
    let unit = dt.log10().floor() - 1.0;
    Ok(format!("{}e{unit}", (dt / 10f64.powf(unit) + 1e-9).floor()).parse().unwrap_or(dt))
}

/// The step that the structures allow, with a margin. Best found before the real fluid has touched its memory.
pub(super) fn elastic_limit(simulation: &mut Simulation) -> Result<f64> {
    if simulation.points() == 0 {
        return Ok(f64::INFINITY);
    }
    let Simulation { team, case, tissue, block, .. } = simulation;
    // Walls can only slow a structure.
    let periodic = case.physics.without_walls();
    let twin = periodic.incompressible_twin();
    let gm = twin.is_some();
    let twin_block = match &twin {
        Some(twin) => Block::new(quickest_layout(twin.solver, block.layout, team.ranks())?, team.rank()),
        None => *block,
    };
    let trial = case.dt.unwrap_or(case.density() * case.domain().h.powi(2) / case.viscosity().max(1e-30));
    let mut rig = Rig::new(team, tissue, twin.unwrap_or(periodic.clone()), case.kernel, twin_block, 0.0);
    // Muscle, and whatever is ramped, is stiffest some time after the start.
    if let Some(end) = case.end() {
        rig.find_stiffest_time(end, trial);
    }
    let mut limit = rig.limit(trial);
    // With a count of steps and no dt, the step that suits the start says how far the run could get.
    if let (None, End::Step(steps)) = (case.end(), case.end) {
        let dt = if limit.is_finite() { limit } else { trial };
        if !limit.is_nan() && rig.find_stiffest_time(steps as f64 * dt, dt) {
            limit = rig.limit(dt);
        }
    }
    let (damped, time) = (gm && limit.is_finite() && rig.is_damped(limit), rig.time);
    drop(rig);
    limit *= if gm { GM_MARGIN } else { MARGIN };
    // Damping, though, acts within one step, and on the part of a force that the pressure has yet to take up.
    if damped {
        let mut rig = Rig::new(team, tissue, periodic, case.kernel, *block, time);
        limit = limit.min(GM_DAMPING / rig.fastest_damping(limit));
    }
    team.agree(tissue.fault.take().map_or(Ok(limit), Err))
}
