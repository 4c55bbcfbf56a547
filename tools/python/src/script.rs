//! The script's own code within the steps: its callback, its forces, and its signals' handlers.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use chordae::{Error, Hooks, Result, Simulation, Team, Vec3};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::arrays::{to_bytes, vectors};
use crate::loan::Loan;
use crate::ranks;

/// How often signals' handlers get their turn, if no callback gives it to them. Taking the interpreter's lock from a
/// busy thread takes 5 ms, so this holds that cost to a tenth.
const SIGNALS_EVERY: Duration = Duration::from_millis(50);

const SIGINT: u8 = 2;

/// What a script gives for one call that steps.
#[derive(FromPyObject)]
pub struct Calls {
    before_step: Option<Py<PyAny>>,
    reads_pressure: bool,
    forces: Vec<(String, Py<PyAny>)>,
    /// Only Python's main thread does.
    handles_signals: bool,
}

impl Calls {
    /// What must be the same on every rank.
    pub fn outline(&self) -> (bool, bool, usize) {
        (self.before_step.is_some(), self.reads_pressure, self.forces.len())
    }
}

/// What passes between the steps and the script.
pub struct Script {
    /// The simulation, while the callback runs.
    pub simulation: Loan<Simulation>,
    /// Why the steps are to stop, as a signal's number; or 0.
    stop: AtomicU8,
    /// The first exception that the script's code has raised.
    raised: Mutex<Option<PyErr>>,
}

impl Script {
    pub fn new() -> Self {
        Self { simulation: Loan::new(), stop: AtomicU8::new(0), raised: Mutex::new(None) }
    }

    pub fn ask_to_stop(&self, reason: u8) {
        self.stop.fetch_max(reason, Relaxed);
    }

    pub fn forget_stop(&self) {
        self.stop.store(0, Relaxed);
    }

    /// The reason to stop that any rank has had since the last call, or 0.
    pub fn take_reason(&self, team: &Team) -> u8 {
        let mut reason = [f64::from(self.stop.swap(0, Relaxed))];
        team.maximum(&mut reason);
        reason[0] as u8
    }

    pub fn take_exception(&self) -> Option<PyErr> {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// Runs Python code. An exception is kept for this rank's caller, and the other ranks get its words.
    fn call<T>(&self, team: &Team, code: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T> {
        let ran = Python::try_attach(|py| {
            code(py).map_err(|exception| {
                let fault = Error::system(format!("rank {} raised {exception}", team.rank()));
                self.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(exception);
                fault
            })
        });
        ran.unwrap_or_else(|| Err(Error::system("Python is ending")))
    }

    pub fn hooks(self: &Arc<Self>, team: &Team, calls: Calls) -> Hooks {
        let mut hooks =
            Hooks::default().stop_when(self.clone().stop_check(team.clone(), calls.handles_signals));
        if let Some(callback) = calls.before_step {
            let script = self.clone();
            let before_step = move |simulation: &mut Simulation| script.call_back(&callback, simulation);
            hooks = hooks.before_step(before_step, calls.reads_pressure);
        }
        for (structure, force) in calls.forces {
            let script = self.clone();
            let team = team.clone();
            hooks = hooks.force(structure, move |positions: &[Vec3], velocities: &[Vec3], time| {
                script.call(&team, |py| {
                    let forces =
                        force.bind(py).call1((to_bytes(py, positions), to_bytes(py, velocities), time))?;
                    vectors(py, &PyBuffer::get(&forces)?)
                })
            });
        }
        hooks
    }

    fn call_back(&self, callback: &Py<PyAny>, simulation: &mut Simulation) -> Result<()> {
        let team = simulation.team().clone();
        let call = || self.call(&team, |py| callback.bind(py).call0().map(drop));
        let result = self.simulation.during(simulation, call);
        ranks::wait_for_end(&team, "the callback", &result);
        result
    }

    fn stop_check(self: Arc<Self>, team: Team, handles_signals: bool) -> impl Fn() -> bool + Send + Sync {
        let handled = Mutex::new(Instant::now());
        move || {
            if handles_signals
                && let Ok(mut handled) = handled.lock()
                && handled.elapsed() >= SIGNALS_EVERY
            {
                if self.call(&team, |py| py.check_signals()).is_err() {
                    self.ask_to_stop(SIGINT);
                }
                *handled = Instant::now();
            }
            self.stop.load(Relaxed) != 0
        }
    }
}
