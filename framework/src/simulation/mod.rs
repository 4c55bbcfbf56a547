//! Structures in a fluid, and all that moves them on through time.

mod adaptive;
mod balance;
mod faces;
mod first_step;
mod health;
mod hooks;
mod leakage;
mod model_state;
mod observe;
mod plan;
mod releases;
mod safe_point;
mod scalars;
mod setup;
mod signature;
mod stability;
mod state;
mod steer;
mod step;
mod stokes;
mod timeline;
mod zones;

pub(crate) use adaptive::{Advice, LEG};
pub use hooks::Hooks;
pub(crate) use plan::{choose_layout, choose_layout_for_threads, memory_for, workload};
pub(crate) use setup::{Setup, pack, require_memory};
pub(crate) use signature::{Signature, changed};
pub(crate) use state::write_leaders;
pub(crate) use steer::BeforeStep;
pub use stokes::StokesFlow;
use timeline::Timeline;

use crate::case::{Case, End};
use crate::circulation::{Circulation, Instruments, Loads};
use crate::coupling::Coupler;
use crate::fluid::{Fluid, ForceField, Zones};
use crate::material::{Structure, Tissue};
use crate::pgas::{Block, Team};
use crate::{Error, Result, Vec3};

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
    force_field: ForceField,
    zones: Option<Zones>,
    pub(crate) scalars: scalars::Scalars,
    coupler: Coupler,
    /// A second coupler, for points that are not the structures'.
    probe: Coupler,
    circulation: Circulation,
    instruments: Instruments,
    loads: Loads,
    timeline: Timeline,
    adaptive: Option<adaptive::Adaptive>,
    /// Whether the series has a column for dt, as it does if the run began with an adaptive step.
    reports_dt: bool,
    /// Where a second-order scheme has the points at the middle of the step.
    middle: Vec<Vec3>,
    /// The largest velocity component anywhere.
    speed: f64,
    /// Whether the last step kept its pressure, and measured its forces.
    is_measured: bool,
    /// This rank's part of the force that the walls took from the structures, then of the loads, when last measured.
    forces_measured: Vec<f64>,
    warned_of_walls: bool,
    leakage: leakage::Leakage,
    pub(crate) balance: balance::Balance,
    pub(crate) before_step: Option<BeforeStep>,
    hooked: hooks::Hooked,
    is_in_model: bool,
    model_state: model_state::ModelState,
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
        let last = self.steps().saturating_add(steps);
        self.step_until(|_, step, _| step >= last)
    }

    /// Steps to the case's end.
    pub fn finish(&mut self) -> Result<()> {
        self.step_until(Self::ends_at)
    }

    /// `is_end` is asked about a step and its time.
    fn step_until(&mut self, is_end: impl Fn(&Self, u64, f64) -> bool + Send + Sync) -> Result<()> {
        self.team.clone().install(|| {
            while !is_end(self, self.steps(), self.time()) {
                self.plan_step()?;
                self.step(is_end(self, self.steps() + 1, self.next_time()), &mut [])?;
            }
            Ok(())
        })
    }

    /// One step, which keeps the pressure if asked to `measure`. Each of `flags` becomes its largest on any rank.
    /// If an adaptive step fails, the run is at an earlier step afterwards.
    pub(crate) fn step(&mut self, measure: bool, flags: &mut [u64]) -> Result<()> {
        self.plan_step()?;
        self.call_model()?;
        self.team.clock().start();
        self.is_measured = measure || self.model_reads_pressure();
        let speed = self.take_step().map_err(|fault| self.case.document.locate(fault))?;
        self.timeline.advance();
        let step = self.steps();
        let verdict = self.check_health(speed, flags);
        self.judge_step(verdict)?;
        if self.steps() == step { self.rebalance() } else { Ok(()) }
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.timeline.step
    }

    /// The time reached so far.
    pub fn time(&self) -> f64 {
        self.timeline.time(0.0)
    }

    /// The time step; for `"auto"`, the one chosen, and for `"adaptive"`, the latest.
    pub fn dt(&self) -> f64 {
        self.timeline.dt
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

    /// Whether the run has reached the case's end.
    pub fn is_finished(&self) -> bool {
        self.ends_at(self.steps(), self.time())
    }

    /// The first step that reaches the case's end, if dt stays as it is.
    pub(crate) fn last_step(&self) -> u64 {
        match self.case.end {
            End::Step(last) => last,
            End::Time(end) => self.timeline.first_step_reaching(end),
        }
    }
}
