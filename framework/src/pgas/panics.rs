//! Turns a panic on any thread of any rank into one message, and the end of every rank.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::team::Team;
use crate::{Error, Result};

/// The calls of [`catching`] under way, and what the first panic within one had to say.
static CATCHING: AtomicUsize = AtomicUsize::new(0);
static CAUGHT: Mutex<Option<String>> = Mutex::new(None);

/// Runs a user's code that sends no messages, so that a panic in it can be agreed on like any other error.
pub(crate) fn catching<T>(work: impl FnOnce() -> T) -> Result<T> {
    CATCHING.fetch_add(1, SeqCst);
    let result = catch_unwind(AssertUnwindSafe(work));
    CATCHING.fetch_sub(1, SeqCst);
    result.map_err(|panic| {
        let words =
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        let caught = CAUGHT.lock().unwrap_or_else(PoisonError::into_inner).take();
        Error::system(
            caught.unwrap_or(format!("a material or model panicked: {}", words.unwrap_or("no reason given"))),
        )
    })
}

/// Puts back the usual handling of panics.
struct Restore;

impl Drop for Restore {
    fn drop(&mut self) {
        drop(std::panic::take_hook());
    }
}

impl Team {
    /// Until the result is dropped, a panic on any rank ends all of them with one message, and leaves none waiting.
    ///
    /// It replaces the process's panic hook meanwhile, so it is for a program's `main`. MPI cannot end before the
    /// result is dropped.
    #[must_use]
    pub fn end_on_panic(&self) -> impl Sized + use<> {
        let team = self.clone();
        std::panic::set_hook(Box::new(move |panic| {
            let mut caught = CAUGHT.lock().unwrap_or_else(PoisonError::into_inner);
            let trace =
                Some(Backtrace::capture()).filter(|trace| trace.status() == BacktraceStatus::Captured);
            let message = format!(
                "rank {} {panic}{}",
                team.rank(),
                trace.map(|trace| format!("\n{trace}")).unwrap_or_default()
            );
            if CATCHING.load(SeqCst) > 0 {
                caught.get_or_insert(message);
                return;
            }
            // The others cannot be asked. If they have met the same fault, the lowest ends them before they speak.
            std::thread::sleep(Duration::from_secs(3).mul_f64((team.rank() as f64).ln_1p().min(3.0)));
            let _ = writeln!(std::io::stderr(), "error: {message}");
            team.wire().abort(1)
        }));
        Restore
    }
}
