//! Finds the modes that limit the step, using only the materials' forces and the solver, so for any material.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::sample_times;
use crate::coupling::{Coupler, Kernel, Stencil};
use crate::fluid::{self, Drive, Fluid, Physics};
use crate::material::Tissue;
use crate::pgas::{Block, Team};
use crate::scheme::Oscillator;
use crate::{Domain, Scheme, Vec3};

/// How far the points are displaced to find the stiffness, in cell widths.
pub(super) const NUDGE: f64 = 1e-5;

/// A disturbance of one point. Its copies must get the same, so it comes from the point's index.
pub(super) fn noise_at(domain: &Domain, id: u32) -> Vec3 {
    domain.vector(|axis| xxh3_64_with_seed(&id.to_le_bytes(), axis as u64) as i64 as f64 / i64::MAX as f64)
}

/// A simulation's structures, in a periodic fluid that only they drive.
pub(super) struct Rig<'a> {
    team: &'a Team,
    physics: Physics,
    tissue: &'a mut Tissue,
    fluid: Box<dyn Fluid>,
    coupler: Coupler,
    pub time: f64,
}

impl<'a> Rig<'a> {
    pub fn new(
        team: &'a Team,
        tissue: &'a mut Tissue,
        physics: Physics,
        kernel: Kernel,
        block: Block,
        time: f64,
    ) -> Self {
        let block = block.periodic();
        let coupler =
            Coupler::new(team, &Stencil::new(&physics.domain, kernel, physics.velocity_on_faces()), block);
        Self { team, fluid: fluid::create(team, &physics, block, None), physics, tissue, coupler, time }
    }

    /// Moves to the stiffest time that it can find from `start` to `end`.
    pub fn find_stiffest_time(&mut self, [start, end]: [f64; 2], dt: f64) {
        const SAMPLES: u32 = 48;
        let v = self.noise();
        let mut stiffer = |best: (f64, f64), time: f64| {
            self.time = time.clamp(start, end);
            let force = self.restoring_force(&v, 2.0 / dt);
            let stiffness = self.work(&force, &v).abs();
            // Round-off must not decide: a later time is one at which a moving tether has left its point behind.
            if stiffness > 1.001 * best.0 { (stiffness, self.time) } else { best }
        };
        // A ramp or a single twitch comes early in a long run.
        let early = (1..8).map(|halvings| start + (end - start) / f64::from(SAMPLES << halvings));
        let times = [start].into_iter().chain(early).chain(sample_times([start, end], SAMPLES));
        let mut best = times.fold((0.0, start), &mut stiffer);
        if best.1 > start {
            for halvings in 0..10 {
                let reach = (end - start) / f64::from(SAMPLES << halvings);
                best = [best.1 - reach, best.1 + reach].into_iter().fold(best, &mut stiffer);
            }
        }
        self.time = best.1;
    }

    /// The longest step at this time, starting from a trial `dt`, and the modes that set it. The points are as they
    /// are `now`.
    pub fn limit(&mut self, mut dt: f64, now: f64) -> (f64, Vec<Oscillator>) {
        let solver = self.physics.solver;
        let mut v = self.noise();
        let mut modes = Vec::new();
        for iterations in [3, 3, 6, 12] {
            let rate = self.power_iteration(&mut v, dt, iterations);
            if rate == 0.0 || !rate.is_finite() {
                return (1.0 / rate, Vec::new());
            }
            let kept = self.kept(&v, dt) / rate;
            modes = vec![Oscillator::from_trial(solver, dt, rate, self.elastic_share(&v, dt), kept)];
            dt = modes[0].longest_step(&self.physics);
            if !(dt > 0.0 && dt.is_finite()) {
                return (dt, Vec::new());
            }
        }
        if Scheme::of(&self.physics).feeds_oscillations() && self.is_damped(dt) {
            let rate = self.power_iteration(&mut v, dt, 1);
            if let Some(mode) = self.undamped_mode(rate, dt) {
                dt = dt.min(mode.longest_step(&self.physics));
                modes.push(mode);
            }
        }
        // Later on, the forces are in balance with a flow, whose speed is known.
        if now == 0.0 {
            dt = dt.min(self.unbalanced_limit(dt));
        }
        (dt, modes)
    }

    pub fn is_damped(&mut self, dt: f64) -> bool {
        self.elastic_share(&self.noise(), dt) < 1.0
    }

    /// The highest c of any mode. It is found with a step so far below `dt` that stiffness hardly counts.
    pub fn fastest_damping(&mut self, dt: f64) -> f64 {
        self.power_iteration(&mut self.noise(), dt / 100.0, 12) / 2.0
    }

    /// Turns `v` toward the mode with the highest rate, and returns that rate.
    fn power_iteration(&mut self, v: &mut Vec<Vec3>, dt: f64, iterations: usize) -> f64 {
        let mut rate = 0.0;
        for _ in 0..iterations {
            let force = self.restoring_force(v, 2.0 / dt);
            (*v, rate) = self.unit_response(&force, dt);
            if rate == 0.0 || !rate.is_finite() {
                break;
            }
        }
        rate
    }

    /// The mode with most stiffness beyond what its damping makes safe, if any has some; `rate` is the highest of all.
    ///
    /// Adams-Bashforth feeds every oscillation, so a soft part with no damping can need a shorter step than a stiff
    /// one with plenty. A retardation time of dt/3 is enough, so this seeks the top of K − 3C/dt. Its bottom is larger,
    /// and would win a power iteration; Chebyshev's recurrence keeps everything below zero from growing.
    fn undamped_mode(&mut self, rate: f64, dt: f64) -> Option<Oscillator> {
        let own = self.noise().into_iter().zip(&self.tissue.owned);
        let mut force: Vec<Vec3> = own.map(|(noise, &owned)| noise * f64::from(owned)).collect();
        self.tissue.zero_at_anchors(&mut force);
        let mut before = force.clone();
        let mut found = None;
        for left in (0..40).rev() {
            let (v, size) = self.unit_response(&force, dt);
            let restoring = self.restoring_force(&v, -3.0 / dt);
            if left == 0 {
                let rate = size * self.work(&restoring, &v) / self.work(&force, &v);
                found = Some(Oscillator::from_trial(
                    self.physics.solver,
                    dt,
                    rate,
                    1.0,
                    self.kept(&v, dt) / size,
                ));
            }
            // The bottom is above −1.5 times the true rate, which `rate` may fall short of.
            for ((force, before), restoring) in force.iter_mut().zip(&mut before).zip(restoring) {
                (*force, *before) = ((2.0 * *force - *before) / size + 2.0 * restoring / rate, *force / size);
            }
        }
        found.filter(|mode| mode.stiffness > 0.0)
    }

    /// The step that keeps within the CFL limit, at the speed that the forces at the start will build up.
    fn unbalanced_limit(&mut self, dt: f64) -> f64 {
        // At a later time the points will have moved to balance whatever force has come on.
        self.tissue.compute_forces(None, 0.0);
        let h = self.physics.domain.h;
        let force = std::mem::take(&mut self.tissue.f);
        let u = self.respond(&force, dt, false);
        let mut fastest = [u.iter().map(|u| u.length().to_bits()).max().unwrap_or(0)];
        self.team.max(&mut fastest);
        let speed = f64::from_bits(fastest[0]);
        if speed == 0.0 || !speed.is_finite() {
            return 1.0 / speed;
        }
        // Each step adds as much again, until viscosity or stiffness holds it, or it has crossed the box.
        let v: Vec<Vec3> = u.iter().map(|u| *u / speed).collect();
        let later = self.respond(&vec![Vec3::ZERO; u.len()], dt, true);
        let restoring = self.restoring_force(&v, 2.0 / dt);
        let back = self.respond(&restoring, dt, false);
        let size = self.dot(&v, &v);
        let viscous = 1.0 - self.dot(&later, &v) / (size * speed);
        let elastic = (dt * self.dot(&back, &v) / size).abs().sqrt();
        let free = (speed * dt / self.physics.domain.size().max_element()).sqrt();
        h / speed * viscous.max(elastic).max(free).min(1.0)
    }

    fn noise(&self) -> Vec<Vec3> {
        self.tissue.ids.iter().map(|&id| noise_at(&self.physics.domain, id)).collect()
    }

    /// Σ a·b over all points, counting each once.
    fn dot(&self, a: &[Vec3], b: &[Vec3]) -> f64 {
        let own = a.iter().zip(b).zip(&self.tissue.owned).filter(|(_, owned)| **owned);
        let mut sum = [own.map(|((a, b), _)| a.dot(*b)).sum()];
        self.team.sum(&mut sum);
        sum[0]
    }

    /// Σ force·v over all points. Each copy of a point has a part of its force.
    fn work(&self, force: &[Vec3], v: &[Vec3]) -> f64 {
        let mut sum = [force.iter().zip(v).map(|(force, v)| force.dot(*v)).sum()];
        self.team.sum(&mut sum);
        sum[0]
    }

    /// The force against a displacement `v` whose velocity is `speed` times itself: 2/dt, if it turns round every step.
    fn restoring_force(&mut self, v: &[Vec3], speed: f64) -> Vec<Vec3> {
        let nudge = NUDGE * self.physics.domain.h;
        let tissue = &mut *self.tissue;
        let u = std::mem::take(&mut tissue.u);
        let [ahead, behind] = [nudge, -nudge].map(|by| {
            let x: Vec<Vec3> = tissue.x.iter().zip(v).map(|(x, v)| *x + by * *v).collect();
            tissue.u = v.iter().map(|v| by * speed * *v).collect();
            tissue.compute_forces(Some(&x), self.time);
            tissue.f.clone()
        });
        tissue.u = u;
        ahead.iter().zip(behind).map(|(ahead, behind)| (behind - *ahead) / (2.0 * nudge)).collect()
    }

    /// The share of the force against a displacement that is stiffness, and not damping.
    fn elastic_share(&mut self, v: &[Vec3], dt: f64) -> f64 {
        let [elastic, both] = [0.0, 2.0 / dt].map(|speed| {
            let force = self.restoring_force(v, speed);
            self.work(&force, v)
        });
        if both > elastic.max(0.0) { (elastic / both).max(1e-9) } else { 1.0 }
    }

    /// The response to `force` from rest, scaled to a root mean square of 1; and its size before that.
    fn unit_response(&mut self, force: &[Vec3], dt: f64) -> (Vec<Vec3>, f64) {
        let u = self.respond(force, dt, false);
        let size = (self.dot(&u, &u) / self.tissue.points() as f64).sqrt();
        (u.into_iter().map(|u| u / size).collect(), size)
    }

    /// The size along the latest unit response `v` that is left after a step with no force.
    fn kept(&mut self, v: &[Vec3], dt: f64) -> f64 {
        let later = self.respond(&vec![Vec3::ZERO; v.len()], dt, true);
        self.dot(&later, v) / self.tissue.points() as f64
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
        tissue.zero_at_anchors(&mut u);
        u.into_iter().map(|u| u / TINY).collect()
    }
}
