//! Lending the caller's own thread to its team.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, mpsc};

use super::team::{STACK_BYTES, Team};
use crate::{Error, Result};

thread_local! {
    /// The team that this thread is lent to.
    static BORROWER: Cell<Option<usize>> = const { Cell::new(None) };
}

impl Team {
    /// Runs `work` on the calling thread, as one of this team's. A simulation's steps within it, and the calls that
    /// they make, then stay on that thread, as an interpreter's signals and windows need.
    ///
    /// The other threads are started anew for each call. On a thread that is already in a pool, it only runs `work`.
    pub fn on_this_thread<R: Send + 'static>(&self, work: impl FnOnce() -> R + Send + 'static) -> Result<R> {
        if rayon::current_thread_index().is_some() {
            return Ok(work());
        }
        let mut first = None;
        let start = |thread: rayon::ThreadBuilder| {
            if thread.index() == 0 {
                first = Some(thread);
                return Ok(());
            }
            let _blocked = super::signals::block();
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| thread.run()).map(drop)
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads()).spawn_handler(start).build();
        let pool = pool.map_err(|fault| Error::system(format!("cannot start threads: {fault}")))?;
        let (sender, receiver) = mpsc::channel();
        let work = Mutex::new(Some(work));
        pool.spawn_broadcast(move |thread| {
            if thread.index() == 0
                && let Some(work) = work.lock().ok().and_then(|mut work| work.take())
            {
                let _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
            }
        });
        // The pool lasts until the work is done, and its first thread then returns.
        drop(pool);
        BORROWER.set(Some(self.identity()));
        first.expect("a team has a thread").run();
        BORROWER.set(None);
        Ok(receiver.recv().expect("the work was run").unwrap_or_else(|panic| resume_unwind(panic)))
    }

    pub(super) fn is_on_this_thread(&self) -> bool {
        BORROWER.get() == Some(self.identity())
    }

    /// The same for clones, and for no other team.
    fn identity(&self) -> usize {
        std::ptr::from_ref(self.clock()).addr()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::thread::current;

    use super::*;

    #[test]
    fn the_work_stays_on_the_callers_thread_and_has_the_others_help() {
        for threads in [1, 2, 1] {
            let team = Team::alone(threads).unwrap();
            let inner = team.clone();
            let work = move || {
                let all_meet = Barrier::new(threads);
                inner.install(|| (current().id(), rayon::broadcast(|_| all_meet.wait()).len()))
            };
            assert_eq!(team.on_this_thread(work).unwrap(), (current().id(), threads));
            assert_ne!(team.install(|| current().id()), current().id());
        }
    }
}
