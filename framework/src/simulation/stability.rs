//! A stable time step, from the stiffest mode of the structures in their fluid.
//!
//! Power iteration finds that mode using only the materials' forces and the solver itself, so it serves any
//! material. The mode's frequency ω and viscous decay rate γ then go into the scheme's own equations for one
//! oscillator, which say how long a step it can take.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Simulation;
use super::plan::quickest_layout;
use crate::coupling::{Coupler, Stencil};
use crate::fluid::{self, Drive, Fluid, Physics, Solver};
use crate::material::Tissue;
use crate::pgas::{Block, Team};
use crate::{Case, Error, Result, Vec3};

/// The share of the limit that is offered: modes stiffen as structures stretch.
const MARGIN: f64 = 0.6;
/// In very viscous fluid, `gm`'s limit is below that of `projection`.
const GM_MARGIN: f64 = 0.5;
/// The cells that the fluid may cross in a step, summed over the axes.
const COURANT: f64 = 0.5;
/// A growth in each step that would not show in the life of a run.
const HARMLESS: f64 = 1e-4;
/// How far the points are displaced to find the stiffness, in cell widths.
const NUDGE: f64 = 1e-5;

/// A simulation's structures, in a periodic fluid that only they drive.
struct Rig<'a> {
    team: &'a Team,
    physics: Physics,
    tissue: &'a mut Tissue,
    fluid: Box<dyn Fluid>,
    coupler: Coupler,
    time: f64,
}

impl Rig<'_> {
    /// Σ a·b over all points, counting each once.
    fn dot(&self, a: &[Vec3], b: &[Vec3]) -> f64 {
        let own = a.iter().zip(b).zip(&self.tissue.owned).filter(|(_, owned)| **owned);
        let mut sum = [own.map(|((a, b), _)| a.dot(*b)).sum()];
        self.team.sum(&mut sum);
        sum[0]
    }

    /// The force against a displacement `v` that turns round every step, and so is damped too.
    fn restoring_force(&mut self, v: &[Vec3], dt: f64) -> Vec<Vec3> {
        let (nudge, tissue) = (NUDGE * self.physics.domain.h, &mut *self.tissue);
        let u = std::mem::take(&mut tissue.u);
        let [ahead, behind] = [nudge, -nudge].map(|by| {
            let x: Vec<Vec3> = tissue.x.iter().zip(v).map(|(x, v)| *x + by * *v).collect();
            tissue.u = v.iter().map(|v| 2.0 * by / dt * *v).collect();
            tissue.compute_forces(Some(&x), self.time);
            tissue.f.clone()
        });
        tissue.u = u;
        ahead.iter().zip(behind).map(|(ahead, behind)| (behind - *ahead) / (2.0 * nudge)).collect()
    }

    /// The points' velocities after a step under `force`; from rest, unless the fluid is to `coast` on.
    fn respond(&mut self, force: &[Vec3], dt: f64, coast: bool) -> Vec<Vec3> {
        // The force is made so small that advection, which is not linear, plays no part.
        const TINY: f64 = 1e-60;
        let Self { team, fluid, coupler, tissue, .. } = self;
        if !coast {
            fluid.state().into_iter().flat_map(|(_, fields)| fields).for_each(|field| field.values.fill(0.0));
        }
        let mut u: Vec<Vec3> = force.iter().map(|force| *force * TINY).collect();
        coupler.locate(team, &tissue.x);
        coupler.spread(team, &tissue.x, &u);
        fluid.step(team, &mut Drive::by(&coupler.cubes, dt, &mut ()));
        coupler.interpolate(team, fluid.velocity(), &mut tissue.x, &mut u, 0.0);
        u.into_iter().map(|u| u / TINY).collect()
    }

    /// Improves the mode `v`, and returns the longest step for it, as it appears at a trial `dt`.
    fn limit(&mut self, v: &mut Vec<Vec3>, dt: f64, iterations: usize) -> f64 {
        let (points, mut rate) = (self.tissue.points() as f64, 0.0);
        for _ in 0..iterations {
            let force = self.restoring_force(v, dt);
            let u = self.respond(&force, dt, false);
            rate = (self.dot(&u, &u) / points).sqrt();
            if rate == 0.0 || !rate.is_finite() {
                return 1.0 / rate;
            }
            *v = u.into_iter().map(|u| u / rate).collect();
        }
        let solver = self.physics.solver;
        if solver == Solver::Stokes {
            return 2.0 / rate;
        }
        let later = self.respond(&vec![Vec3::ZERO; v.len()], dt, true);
        // The share of the viscosity that is implicit gives γ·dt from the decay over a step.
        let (decay, implicit) =
            (self.dot(&later, v) / (points * rate), if solver == Solver::Upwind { 1.0 } else { 0.5 });
        let decay = decay.clamp(1e-3 + 1.0 - 1.0 / implicit, 1.0);
        let damping = (1.0 - decay) / (1.0 - implicit + implicit * decay);
        let omega = (rate * (1.0 + implicit * damping) / dt).sqrt();
        let gamma = damping / dt;
        let grows = |dt: &f64| growth(solver, (omega * dt).powi(2), gamma * dt) > HARMLESS;
        (0..400).map(|rung| 0.05 * 1.04_f64.powi(rung) / omega).find(grows).unwrap_or(3e5 / omega) / 1.04
    }

    /// The step that keeps within the CFL limit, at the speed that the forces at the start will build up.
    fn unbalanced_limit(&mut self, dt: f64) -> f64 {
        self.tissue.compute_forces(None, self.time);
        let (h, force) = (self.physics.domain.h, std::mem::take(&mut self.tissue.f));
        let u = self.respond(&force, dt, false);
        let mut fastest = [u.iter().map(|u| u.length().to_bits()).max().unwrap_or(0)];
        self.team.max(&mut fastest);
        let speed = f64::from_bits(fastest[0]);
        if speed == 0.0 || !speed.is_finite() {
            return 1.0 / speed;
        }
        // Each step adds as much again, until viscosity or stiffness holds it, or it has crossed the box.
        let (v, later): (Vec<Vec3>, _) =
            (u.iter().map(|u| *u / speed).collect(), self.respond(&vec![Vec3::ZERO; u.len()], dt, true));
        let restoring = self.restoring_force(&v, dt);
        let (back, size) = (self.respond(&restoring, dt, false), self.dot(&v, &v));
        let viscous = 1.0 - self.dot(&later, &v) / (size * speed);
        let elastic = (dt * self.dot(&back, &v) / size).abs().sqrt();
        let free = (speed * dt / self.physics.domain.size().max_element()).sqrt();
        h / speed * viscous.max(elastic).max(free).min(1.0)
    }
}

/// The growth in each step of x″ + γx′ + ω²x = 0 under a scheme, for `stiffness` (ω·dt)² and `damping` γ·dt.
fn growth(solver: Solver, stiffness: f64, damping: f64) -> f64 {
    const STEPS: usize = 4000;
    let (mut x, mut u, mut before, mut logarithm) = (1.0, 0.3, 0.3, 0.0);
    let crank_nicolson =
        |u: f64, middle: f64| (u * (1.0 - damping / 2.0) - stiffness * middle) / (1.0 + damping / 2.0);
    for step in 0..2 * STEPS {
        (x, u, before) = match solver {
            Solver::Upwind | Solver::Stokes => {
                let next = (u - stiffness * x) / (1.0 + damping);
                (x + next, next, u)
            }
            Solver::Midpoint => {
                let middle = x + u / 2.0;
                (x + (u - stiffness * middle / 2.0) / (1.0 + damping / 2.0), crank_nicolson(u, middle), u)
            }
            Solver::Projection | Solver::Gm => {
                let half = (3.0 * u - before) / 4.0;
                (x + 2.0 * half, crank_nicolson(u, x + half), u)
            }
        };
        let size: f64 = (stiffness * x * x + u * u).sqrt().max(1e-300);
        (x, u, before) = (x / size, u / size, before / size);
        logarithm += if step >= STEPS { size.ln() } else { 0.0 };
    }
    logarithm / STEPS as f64
}

/// The step that the flow itself allows, from the speeds that the case gives it.
fn advective_limit(simulation: &Simulation) -> f64 {
    let (case, domain) = (&simulation.case, simulation.case.domain());
    let walls = domain.walls.iter().flatten().flatten().map(|velocity| velocity.length());
    let width = domain.size().to_array()[..domain.dimension].iter().copied().fold(f64::INFINITY, f64::min);
    // A body force is taken to act until it reaches Poiseuille's speed, or the run ends.
    let held_by =
        (width * width / (8.0 * case.viscosity())).min(case.end().unwrap_or(f64::INFINITY) / case.density());
    let pushed =
        Some(case.body_force(0.0).length()).filter(|&force| force > 0.0).map_or(0.0, |force| force * held_by);
    let speed =
        walls.chain([simulation.speed, simulation.circulation.fastest_jet(), pushed]).fold(0.0, f64::max);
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
        let why = "no stable step can be found: the forces are not finite, or nothing sets a time scale; give a number";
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
    let (mut physics, mut block, mut margin) = (case.physics.clone(), *block, MARGIN);
    // One step of `gm` is far from incompressible, though its motion is not. So its twin stands in for it, and
    // without walls, which can only slow a structure.
    if physics.solver == Solver::Gm {
        (physics.solver, physics.domain.walls, margin) = (Solver::Projection, [None; 3], GM_MARGIN);
        block = Block::new(quickest_layout(physics.solver, block.layout, team.ranks())?, team.rank());
    }
    let coupler =
        Coupler::new(team, &Stencil::new(&physics.domain, case.kernel, physics.solver.is_staggered()), block);
    let limit = power_iteration(
        Rig { team, fluid: fluid::create(team, &physics, block, None), physics, tissue, coupler, time: 0.0 },
        case,
    );
    team.agree(tissue.fault.take().map_or(Ok(margin * limit), Err))
}

fn power_iteration(mut rig: Rig, case: &Case) -> f64 {
    // Copies of a point must start alike, so its numbers come from its index.
    let noise = |id: u32, axis: usize| {
        xxh3_64_with_seed(&id.to_le_bytes(), axis as u64) as i64 as f64 / i64::MAX as f64
    };
    let mut v: Vec<Vec3> =
        rig.tissue.ids.iter().map(|&id| case.domain().vector(|axis| noise(id, axis))).collect();
    let h = case.domain().h;
    let mut dt = case.dt.unwrap_or(case.density() * h * h / case.viscosity().max(1e-30));

    // Muscle is stiffest at some time after the start. Multiples of the golden ratio miss no period's peak.
    let stiffness_at = |turn: u32| {
        rig.time = case.end().unwrap_or(0.0) * (f64::from(turn) * 0.618_033_988_75).fract();
        let force = rig.restoring_force(&v, dt);
        (rig.dot(&force, &force), rig.time)
    };
    rig.time =
        (0..16).map(stiffness_at).fold((0.0, 0.0), |best, next| if next.0 > best.0 { next } else { best }).1;
    for iterations in [3, 3, 6, 12] {
        dt = rig.limit(&mut v, dt, iterations);
        if !(dt > 0.0 && dt.is_finite()) {
            return dt;
        }
    }

    dt.min(rig.unbalanced_limit(dt))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_upwind_oscillator_has_its_known_limit() {
        // (ω·dt)² < 4 + 2γ·dt
        assert!(growth(Solver::Upwind, 4.9, 0.5) < 0.0 && growth(Solver::Upwind, 5.1, 0.5) > 0.0);
        // Adams-Bashforth leans on viscosity: without it, every oscillation grows.
        assert!(
            growth(Solver::Projection, 0.3, 0.0) > HARMLESS && growth(Solver::Projection, 0.3, 0.2) < 0.0
        );
    }
}
