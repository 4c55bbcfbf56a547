//! The ranks of a script under `mpirun`, and the checks that keep one from waiting for another for ever.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread::{self, ThreadId};

use chordae::{Error, Result, Team};
use pyo3::prelude::*;

use crate::console;
use crate::errors::detached;

/// All the ranks, and the one thread that may speak to the others.
static WORLD: OnceLock<(Team, ThreadId)> = OnceLock::new();

/// Joins the ranks at the first call, and not at import, so that the script may start MPI itself.
pub fn world() -> Result<&'static Team> {
    static JOINING: Mutex<()> = Mutex::new(());
    let _turn = JOINING.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((team, _)) = WORLD.get() {
        return Ok(team);
    }
    let team = Team::join(Some(1))?;
    console::set_follower(!team.leads());
    if team.ranks() > 1 {
        std::mem::forget(team.end_on_panic());
    }
    Ok(&WORLD.get_or_init(|| (team, thread::current().id())).0)
}

fn is_same_on_all(team: &Team, value: impl Hash) -> bool {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    // As many bits as a float holds.
    let hash = (hasher.finish() >> 11) as f64;
    let mut extremes = [hash, -hash];
    team.maximum(&mut extremes);
    extremes[0] == -extremes[1]
}

/// Refuses a `call` that the other ranks are not making too, with the same `details`.
pub fn require_all(team: &Team, call: &str, details: impl Hash) -> Result<()> {
    if team.ranks() == 1 {
        return Ok(());
    }
    if WORLD.get().is_some_and(|(_, thread)| *thread != thread::current().id()) {
        return Err(Error::input("with several ranks, use chordae from one thread only"));
    }
    if is_same_on_all(team, (call, details)) {
        return Ok(());
    }
    team.agree(Ok(()))?;
    Err(Error::input(format!(
        "rank {} called `{call}`, and another rank did not, or gave it other arguments; every rank must make the \
         same calls",
        team.rank()
    )))
}

/// Waits until every rank has come to the end of `what`. Calls that they make meanwhile fail, with `own`'s error if
/// it has one.
pub fn wait_for_end(team: &Team, what: &str, own: &Result<()>) {
    while team.ranks() > 1 && !is_same_on_all(team, what) {
        let _ = team.agree(own.clone());
    }
}

/// This process's rank, and how many there are.
#[pyfunction]
pub fn rank_and_count(py: Python<'_>) -> PyResult<(usize, usize)> {
    detached(py, || world().map(|team| (team.rank(), team.ranks())))
}

/// Waits for the other ranks' scripts to end, and then ends MPI if chordae started it.
#[pyfunction]
pub fn leave_ranks(py: Python<'_>) {
    let Some((team, _)) = WORLD.get() else { return };
    py.detach(|| {
        wait_for_end(team, "the script", &Ok(()));
        team.leave();
    });
}

/// Ends every rank at once.
#[pyfunction]
pub fn abort_ranks(status: i32) {
    if let Some((team, _)) = WORLD.get() {
        team.abort(status);
    }
}
