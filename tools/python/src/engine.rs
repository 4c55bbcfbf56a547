//! A simulation, as `chordae.Simulation` drives it.

use std::hash::Hash;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use chordae::{Error, Hooks, Outcome, Result, RunOptions, Runner, Simulation, Team};
use log::LevelFilter;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::arrays::{Bytes, to_bytes, vectors};
use crate::errors::{detached, raise, without_panic};
use crate::job::{Body, Job};
use crate::script::{Calls, Script};
use crate::{console, ranks};

/// The arguments of `Simulation.run` that the command has too.
#[derive(FromPyObject)]
pub struct Options {
    out: PathBuf,
    resume: bool,
    overwrite: bool,
    max_wall_time: Option<Duration>,
    report: bool,
    quiet: bool,
}

/// A simulation and its job.
#[pyclass(frozen, module = "chordae._engine")]
pub struct Engine {
    team: Team,
    /// Locked while it steps. A callback reaches the simulation through the script's loan.
    runner: Arc<Mutex<Runner>>,
    /// Held through a short call, and while steps claim the runner. So those wait for each other, and only steps refuse.
    turn: Arc<Mutex<()>>,
    script: Arc<Script>,
    /// The process that made it.
    process: u32,
}

fn claim(runner: &Mutex<Runner>) -> Result<MutexGuard<'_, Runner>> {
    runner.try_lock().map_err(|fault| match fault {
        TryLockError::WouldBlock => Error::input(
            "this simulation is in the middle of a step. Its callback may read and change it, but \
             not step it; a force or another thread may do neither",
        ),
        TryLockError::Poisoned(_) => Error::system("this simulation has met a bug; make a new one"),
    })
}

fn wait_for(turn: &Mutex<()>) -> MutexGuard<'_, ()> {
    turn.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does `work` on this thread, so that callbacks and messages are on it too.
fn in_team<T: Send + 'static>(
    team: &Team,
    level: LevelFilter,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let level = if team.leads() { level } else { LevelFilter::Off };
    console::showing(level, || without_panic(|| team.on_this_thread(work)?))
}

impl Engine {
    /// For what uses the team's own threads, which a forked process does not inherit and would wait for.
    fn require_threads(&self) -> PyResult<()> {
        if self.process == std::process::id() {
            return Ok(());
        }
        Err(raise(&Error::input("this simulation was made before the process forked; make it in the worker")))
    }

    /// For what a rank can tell without the others.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Simulation) -> Result<T> + Send,
    ) -> PyResult<T> {
        detached(py, || {
            self.script.simulation.with(|lent| match lent {
                Some(simulation) => work(simulation),
                None => {
                    let _turn = wait_for(&self.turn);
                    work(claim(&self.runner)?.simulation()?)
                }
            })
        })
    }

    /// For a `call` that every rank makes, with the same `details`.
    fn together<T: Send>(
        &self,
        py: Python<'_>,
        (call, details): (&str, impl Hash + Send),
        work: impl FnOnce(&mut Simulation) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.with(py, |simulation| {
            ranks::require_all(&self.team, call, details)?;
            work(simulation)
        })
    }

    /// For a `call` that steps. Returns the reason that any rank had to stop.
    fn stepping(
        &self,
        py: Python<'_>,
        (call, details): (&'static str, impl Hash + Send + 'static),
        calls: Calls,
        level: LevelFilter,
        work: impl FnOnce(&mut Runner, &Hooks) -> Result<()> + Send + 'static,
    ) -> PyResult<u8> {
        let outline = (details, calls.outline());
        let hooks = self.script.hooks(&self.team, calls);
        let team = self.team.clone();
        let runner = self.runner.clone();
        let turn = self.turn.clone();
        let script = self.script.clone();
        let steps = move || {
            let turn = wait_for(&turn);
            let mut runner = claim(&runner)?;
            drop(turn);
            ranks::require_all(&team, call, outline)?;
            let result = work(&mut runner, &hooks);
            Ok((result, script.take_reason(&team), script.take_exception()))
        };
        match detached(py, || in_team(&self.team, level, steps))? {
            (_, _, Some(exception)) => Err(exception),
            (Err(fault), ..) => Err(raise(&fault)),
            (Ok(()), reason, _) => Ok(reason),
        }
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        py: Python<'_>,
        job: &Job,
        mut bodies: Vec<PyRefMut<'_, Body>>,
        threads: Option<usize>,
        alone: bool,
    ) -> PyResult<Self> {
        let (structures, inputs): (Vec<_>, Vec<_>) = bodies.iter_mut().map(|body| body.take()).unzip();
        detached(py, || {
            let team = if alone {
                Team::alone(threads.unwrap_or(1))?
            } else {
                let world = ranks::world()?;
                ranks::require_all(world, "Simulation", (job.input, inputs))?;
                world.agree(world.with_threads(threads))?
            };
            let job = job.job.clone().with_structures(structures);
            let own_team = team.clone();
            let runner = in_team(&team, LevelFilter::Warn, move || job.start(&own_team))?;
            let runner = Arc::new(Mutex::new(runner));
            let script = Arc::new(Script::new());
            Ok(Self { team, runner, turn: Arc::default(), script, process: std::process::id() })
        })
    }

    /// Returns the reason that it had to stop, or 0.
    fn advance(&self, py: Python<'_>, steps: u64, calls: Calls) -> PyResult<u8> {
        let advance = move |runner: &mut Runner, hooks: &Hooks| runner.advance(steps, hooks);
        self.stepping(py, ("advance", steps), calls, LevelFilter::Warn, advance)
    }

    /// Returns the reason that it had to stop, or 0.
    fn run(&self, py: Python<'_>, given: Options, calls: Calls) -> PyResult<u8> {
        let details = (given.out.clone(), given.resume, given.overwrite, given.report);
        let level = if given.quiet { LevelFilter::Warn } else { LevelFilter::Info };
        let mut options = RunOptions::new(given.out);
        options.resume = given.resume;
        options.overwrite = given.overwrite;
        options.max_wall_time = given.max_wall_time;
        let team = self.team.clone();
        let run = move |runner: &mut Runner, hooks: &Hooks| {
            let is_finished = runner.run(&options, hooks)? == Outcome::Finished;
            if is_finished && given.report {
                chordae_cli::report_finished_run(&team, &options.out);
            }
            Ok(())
        };
        self.stepping(py, ("run", details), calls, level, run)
    }

    /// Asks the steps to stop, for a `reason` from 1 up.
    fn stop(&self, reason: u8) {
        self.script.ask_to_stop(reason);
    }

    fn forget_stop(&self) {
        self.script.forget_stop();
    }

    /// The steps taken, the time, and the time step.
    fn clock(&self, py: Python<'_>) -> PyResult<(u64, f64, f64)> {
        self.with(py, |simulation| Ok((simulation.steps(), simulation.time(), simulation.dt())))
    }

    /// The cells along x, y and z, where the first one's values are, and their spacing.
    fn grid(&self, py: Python<'_>) -> PyResult<([usize; 3], [f64; 3], f64)> {
        self.with(py, |simulation| {
            let domain = simulation.case().domain();
            Ok((domain.cells(), simulation.field_origin().to_array(), domain.spacing()))
        })
    }

    fn structures(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |simulation| Ok(simulation.structure_names().map(String::from).collect()))
    }

    /// Every point's position, and then every point's velocity.
    fn motion<'py>(&self, py: Python<'py>, structure: &str) -> PyResult<(Bytes<'py>, Bytes<'py>)> {
        let call = ("positions", structure);
        let (positions, velocities) = self.together(py, call, |simulation| simulation.motion(structure))?;
        Ok((to_bytes(py, &positions), to_bytes(py, &velocities)))
    }

    fn field<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bytes<'py>> {
        Ok(to_bytes(py, &self.together(py, (name, ()), |simulation| simulation.field(name))?))
    }

    fn field_names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |simulation| Ok(simulation.field_names()))
    }

    fn velocity_at<'py>(&self, py: Python<'py>, places: PyBuffer<f64>) -> PyResult<Bytes<'py>> {
        self.require_threads()?;
        let places = vectors(py, &places)?;
        let sample = |simulation: &mut Simulation| simulation.checked_velocity_at(&places);
        Ok(to_bytes(py, &self.together(py, ("velocity_at", ()), sample)?))
    }

    fn readings(&self, py: Python<'_>) -> PyResult<Vec<(String, f64)>> {
        self.require_threads()?;
        self.together(py, ("readings", ()), |simulation| Ok(simulation.readings()))
    }

    fn element_count(&self, py: Python<'_>, structure: &str, material: &str) -> PyResult<usize> {
        self.with(py, |simulation| simulation.element_count(structure, material))
    }

    /// `of` names the structure, the material and the field.
    fn elements<'py>(&self, py: Python<'py>, of: (String, String, String)) -> PyResult<Bytes<'py>> {
        let read = |simulation: &mut Simulation| simulation.elements(&of.0, &of.1, &of.2);
        Ok(to_bytes(py, &self.together(py, ("elements", &of), read)?))
    }

    fn set_elements(
        &self,
        py: Python<'_>,
        of: (String, String, String),
        rows: PyBuffer<f64>,
    ) -> PyResult<()> {
        let rows = rows.to_vec(py)?;
        self.together(py, ("update", &of), |simulation| simulation.set_elements(&of.0, &of.1, &of.2, &rows))
    }

    fn set_source(&self, py: Python<'_>, name: &str, key: &str, value: f64) -> PyResult<()> {
        let call = ("update_source", (name, key, value.to_bits()));
        self.together(py, call, |simulation| simulation.set_source(name, key, value))
    }

    /// The text that checkpoints keep under this name, which is empty at first.
    fn stored(&self, py: Python<'_>, name: &str) -> PyResult<String> {
        self.with(py, |simulation| simulation.with_state(name, |_, text: &mut String| Ok(text.clone())))
    }

    fn store(&self, py: Python<'_>, name: &str, text: String) -> PyResult<()> {
        let replace = |_: &mut Simulation, stored: &mut String| {
            *stored = text;
            Ok(())
        };
        self.together(py, ("store", name), |simulation| simulation.with_state(name, replace))
    }
}
