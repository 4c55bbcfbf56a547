//! The time step: force, spread, solve, interpolate, move.

mod balance;
mod health;
mod observe;
mod plan;
mod setup;
mod stability;
mod state;
mod stokes;

pub(crate) use plan::{choose_layout, memory_per_rank, workload};
use rayon::prelude::*;
pub(crate) use setup::{Setup, pack, require_memory};
pub(crate) use state::CHECKPOINT;
pub use stokes::StokesFlow;

use crate::case::{Case, End};
use crate::circulation::{Circulation, Instruments};
use crate::coupling::Coupler;
use crate::fluid::{Drive, Fluid, Solver};
use crate::material::{Structure, Tissue};
use crate::pgas::{Block, Phase, Team};
use crate::{Error, Result, Vec3};

/// The step and the time. Time is counted from where dt last changed, so that round-off does not build up.
#[derive(Clone, Copy)]
struct Progress {
    step: u64,
    dt: f64,
    since: (u64, f64),
}

impl Progress {
    /// The time a `fraction` of a step from now.
    fn time(&self, fraction: f64) -> f64 {
        self.since.1 + ((self.step - self.since.0) as f64 + fraction) * self.dt
    }
}

/// Structures in a fluid, and their motion through time.
///
/// With several ranks, every rank must make the same calls.
///
/// ```
/// use chordae::{Case, Simulation, Structure, Team, Vec3};
///
/// let case = Case::parse(
///     "domain = { cells = [16, 16], size = [1, 1] }
///      fluid = { density = 1, viscosity = 0.1, initial_velocity = [1, 0] }
///      time = { dt = 0.01, steps = 20 }",
/// )?;
/// let marker = Structure::new("marker", vec![Vec3::new(0.5, 0.5, 0.0)]);
/// let mut simulation = Simulation::new(&Team::alone(1)?, &case, vec![marker])?;
/// simulation.finish()?;
/// assert!((simulation.structure("marker")?.positions()[0].x - 0.7).abs() < 1e-12);
/// # Ok::<(), chordae::Error>(())
/// ```
pub struct Simulation {
    pub(crate) team: Team,
    pub(crate) case: Case,
    pub(crate) block: Block,
    pub(crate) tissue: Tissue,
    pub(crate) fluid: Box<dyn Fluid>,
    coupler: Coupler,
    /// A second coupler, for points that are not the structures'.
    probe: Coupler,
    circulation: Circulation,
    instruments: Instruments,
    progress: Progress,
    /// Where a second-order scheme has the points at the middle of the step.
    middle: Vec<Vec3>,
    /// The largest velocity component anywhere.
    speed: f64,
    /// This rank's part of the force that the walls took from the structures, when last measured.
    on_walls: Vec3,
    warned_of_walls: bool,
    pub(crate) balance: balance::Balance,
}

/// Calls `change` with each point's entries in two arrays, and its index.
fn for_points(a: &mut [Vec3], b: &mut [Vec3], change: impl Fn(usize, &mut Vec3, &mut Vec3) + Sync) {
    const RUN: usize = 8192;
    a.par_chunks_mut(RUN).zip(b.par_chunks_mut(RUN)).enumerate().for_each(|(run, (a, b))| {
        a.iter_mut().zip(b).enumerate().for_each(|(i, (a, b))| change(run * RUN + i, a, b));
    });
}

impl Simulation {
    /// Sets up `structures` in the fluid of `case`. Every rank passes the same structures, whole.
    ///
    /// It reads no files. For a case that has `[[structure]]` tables, use [`Job::simulation`](crate::Job::simulation).
    pub fn new(team: &Team, case: &Case, structures: Vec<Structure>) -> Result<Self> {
        for (index, keys) in case.structures.iter().enumerate() {
            let name = keys.get("name").and_then(toml::Value::as_str);
            if !structures.iter().any(|structure| Some(structure.name()) == name) {
                let fault =
                    Error::input("`Simulation::new` does not build this; load the case with `Job::load`");
                return Err(case.document.locate(fault.for_key(format_args!("structure[{index}]"))));
            }
        }
        Setup::new(team, case, || Ok(structures))?.start(&|_| Vec3::ZERO)
    }

    /// Takes `steps` time steps. Fails if the run becomes unstable.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.team.clone().install(|| (0..steps).try_for_each(|step| self.step(step + 1 == steps, &mut [])))
    }

    /// Steps to the case's end.
    pub fn finish(&mut self) -> Result<()> {
        self.advance(self.last_step().saturating_sub(self.steps()))
    }

    /// One step, which keeps the pressure if asked to `measure`. Each of `flags` becomes its largest on any rank.
    pub(crate) fn step(&mut self, measure: bool, flags: &mut [u64]) -> Result<()> {
        self.team.clock().start();
        let speed = self.take_step(measure);
        self.progress.step += 1;
        self.check_health(speed, flags)?;
        self.rebalance()
    }

    /// Returns the largest velocity component on this rank.
    fn take_step(&mut self, measure: bool) -> f64 {
        let Self { team, case, tissue, fluid, coupler, circulation, progress, middle, .. } = self;
        let (Progress { dt, step, .. }, clock) = (*progress, team.clock());
        circulation.begin(team, tissue, progress.time(1.0), dt);
        clock.lap(Phase::Instruments);

        // A first-order scheme takes the forces where the points are; the others, at the middle of the step.
        let centred = predict(case.solver(), tissue, middle, dt);
        let (at, time) =
            if centred { (Some(&middle[..]), progress.time(0.5)) } else { (None, progress.time(0.0)) };
        clock.lap(Phase::Move);
        tissue.compute_forces(at, time);
        tissue.advance_elements(at, time, dt);
        clock.lap(Phase::Force);

        let at = at.unwrap_or(&tissue.x);
        coupler.locate(team, at);
        coupler.spread(team, at, &tissue.f);
        if measure && case.domain().has_walls() {
            self.on_walls = coupler.force_on_walls(at, &tissue.f);
        }

        let (body_force, blend) = (case.body_force(time), case.blend(self.speed * dt / case.domain().h));
        let (first, cubes) = (step == 0, &coupler.cubes);
        let speed = fluid.step(
            team,
            &mut Drive { dt, first, cubes, body_force, blend, sources: circulation, want_pressure: measure },
        );
        circulation.end(progress.time(1.0), dt);

        self.move_points(centred);
        speed
    }

    /// Gives the points the new fluid's velocity, and moves them unless [`predict`] has.
    fn move_points(&mut self, centred: bool) {
        let Self { team, tissue, fluid, coupler, middle, progress: Progress { dt, .. }, .. } = self;
        if let Some(midway) = fluid.midway() {
            coupler.interpolate(team, midway, middle, &mut tissue.u, 0.0);
            for_points(&mut tissue.x, &mut tissue.u, |_, x, u| *x += *dt * *u);
        }
        if centred {
            coupler.locate(team, &tissue.x);
        }
        let drift = if centred { 0.0 } else { *dt };
        coupler.interpolate(team, fluid.velocity(), &mut tissue.x, &mut tissue.u, drift);
        tissue.hold_anchors();
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.progress.step
    }

    /// The time reached so far.
    pub fn time(&self) -> f64 {
        self.progress.time(0.0)
    }

    /// The time step; for `"auto"`, the one chosen.
    pub fn dt(&self) -> f64 {
        self.progress.dt
    }

    /// The case that is being run.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// The ranks and threads that run it.
    pub fn team(&self) -> &Team {
        &self.team
    }

    /// The points in all the structures.
    pub fn points(&self) -> usize {
        self.tissue.points()
    }

    /// The first step that reaches the case's end.
    pub(crate) fn last_step(&self) -> u64 {
        let Progress { dt, since: (step, time), .. } = self.progress;
        match self.case.end {
            End::Step(last) => last,
            End::Time(end) => step.saturating_add(((end - time) / dt * (1.0 - 1e-12)).ceil() as u64),
        }
    }
}

/// Puts the points' positions at the middle of the step in `middle`, if the scheme has any use for them.
fn predict(solver: Solver, tissue: &mut Tissue, middle: &mut Vec<Vec3>, dt: f64) -> bool {
    let Tissue { x, u, before, .. } = tissue;
    if matches!(solver, Solver::Upwind | Solver::Stokes) {
        return false;
    }
    middle.resize(x.len(), Vec3::ZERO);
    if solver == Solver::Midpoint {
        for_points(x, middle, |i, x, middle| *middle = *x + dt / 2.0 * u[i]);
        return true;
    }
    // Adams-Bashforth takes the whole step at once. `u` stays the latest velocity until it is interpolated anew.
    for_points(x, middle, |i, x, middle| {
        let half = dt / 4.0 * (3.0 * u[i] - before[i]);
        (*middle, *x) = (*x + half, *x + 2.0 * half);
    });
    for_points(before, u, |_, before, u| *before = *u);
    true
}
