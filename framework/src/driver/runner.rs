//! A job's simulation, which a program may step and change before, during and after its run.

use super::job::Job;
use super::resume::Origin;
use super::run::{Outcome, RunOptions};
use crate::{Error, ErrorKind, Hooks, Result, Simulation, Team};

/// A job under way.
pub(super) struct Begun {
    /// The job as it runs, which a checkpoint may have changed.
    pub job: Job,
    pub simulation: Simulation,
    pub origin: Origin,
    pub standing: Standing,
}

/// What has become of a simulation.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// Nothing yet, so the job, or its checkpoint, can make it again.
    AsBuilt,
    InUse,
    /// A run has taken it to its end.
    Finished,
    /// It blew up, or failed in the middle of a step.
    Spoilt,
}

impl Begun {
    fn touch(&mut self) {
        if self.standing == Standing::AsBuilt {
            self.standing = Standing::InUse;
        }
    }

    fn require_sound(&self) -> Result<()> {
        if self.standing != Standing::Spoilt {
            return Ok(());
        }
        Err(Error::input(
            "this simulation has failed, and cannot go on; make a new one, or resume a checkpoint",
        ))
    }

    /// A second run would take no step, and yet replace the first one's results.
    pub fn require_unfinished(&self) -> Result<()> {
        if self.standing == Standing::Finished {
            return Err(Error::input(
                "this simulation has been run to its end; make a new one to run it again",
            ));
        }
        self.require_sound()
    }

    /// Does some `steps`, and notes whether they have spoilt the simulation.
    pub fn stepping<T>(
        &mut self,
        hooks: &Hooks,
        steps: impl FnOnce(&mut Simulation) -> Result<T>,
    ) -> Result<T> {
        self.touch();
        let result = self.simulation.with_hooks(hooks, steps);
        let blew_up = result.as_ref().is_err_and(|fault| fault.kind() == ErrorKind::Unstable);
        if blew_up || self.simulation.is_mid_step() {
            self.standing = Standing::Spoilt;
        }
        result
    }
}

/// A job's simulation, which a program may step itself, and run into an output folder from wherever it has got to.
///
/// With several ranks, every rank must make the same calls.
///
/// ```
/// use chordae::{Hooks, Job, Registry, Structure, Team, Vec3};
///
/// let keys: toml::Table = toml::toml! {
///     domain = { cells = [16, 16], size = [1, 1] }
///     fluid = { density = 1, viscosity = 0.1 }
///     time = { dt = 0.01, steps = 20 }
/// };
/// let bead = Structure::new("bead", vec![Vec3::new(0.5, 0.5, 0.0)]);
/// let job = Job::from_keys(&Registry::default(), &keys, &["time.dt=0.005"])?.with_structures(vec![bead]);
/// let mut runner = job.start(&Team::alone(1)?)?;
/// runner.advance(10, &Hooks::default().force("bead", |_, _, _| Ok(vec![0.1 * Vec3::X])))?;
/// assert!(runner.simulation()?.positions("bead", &[0])?[0].x > 0.5);
/// # Ok::<(), chordae::Error>(())
/// ```
pub struct Runner {
    job: Job,
    team: Team,
    /// None, if it has made room for a checkpoint that was then refused.
    begun: Option<Begun>,
}

impl Job {
    /// A simulation at its first step, which can still be run into a folder.
    pub fn start(&self, team: &Team) -> Result<Runner> {
        let begun = team.install(|| self.begin(self.checked_setup(team)?))?;
        Ok(Runner { job: self.clone(), team: team.clone(), begun: Some(begun) })
    }
}

impl Runner {
    fn begun(&mut self) -> Result<&mut Begun> {
        let begun = match self.begun.take() {
            Some(begun) => begun,
            None => self.job.begin(self.job.setup(&self.team)?)?,
        };
        Ok(self.begun.insert(begun))
    }

    /// The simulation, to read and to change.
    pub fn simulation(&mut self) -> Result<&mut Simulation> {
        let begun = self.begun()?;
        begun.touch();
        Ok(&mut begun.simulation)
    }

    /// As [`Simulation::advance`], with `hooks`.
    pub fn advance(&mut self, steps: u64, hooks: &Hooks) -> Result<()> {
        let begun = self.begun()?;
        begun.require_sound()?;
        begun.stepping(hooks, |simulation| simulation.advance_or_stop(steps))
    }

    /// As [`Job::run`], with `hooks`. The output starts where the simulation stands, unless it resumes a checkpoint,
    /// whose state then takes the simulation's place.
    pub fn run(&mut self, options: &RunOptions, hooks: &Hooks) -> Result<Outcome> {
        self.begun()?;
        self.job.run_on(&self.team, options, Some(hooks), &mut self.begun)
    }
}
