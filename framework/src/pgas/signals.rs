//! Keeps the signals that stop a run out of the hands of MPI and METIS, which both install handlers of their own.
//!
//! METIS's handler jumps to a stack frame of the thread that called it, so no other thread may take SIGTERM meanwhile.
//! The team's threads and MPI's therefore start with these signals blocked, and only the one that drives the run
//! takes them.

use std::mem::zeroed;
use std::ptr::{null, null_mut};

use libc::{SIG_BLOCK, SIG_SETMASK, SIGINT, SIGTERM, SIGUSR1, c_int, sigaction, sigset_t};

const STOPPING: [c_int; 3] = [SIGTERM, SIGINT, SIGUSR1];

/// The signals that a thread has blocked.
#[derive(Clone, Copy)]
pub(super) struct Mask(sigset_t);

/// Gives this thread its former mask back.
pub(super) struct Masked(pub Mask);

impl Mask {
    /// Makes it this thread's, until the result is dropped.
    pub fn apply(self) -> Masked {
        self.change(SIG_SETMASK)
    }

    fn change(self, how: c_int) -> Masked {
        // SAFETY: a signal set is plain data, and both pointers are to live ones.
        unsafe {
            let mut former = zeroed();
            libc::pthread_sigmask(how, &self.0, &mut former);
            Masked(Self(former))
        }
    }
}

impl Drop for Masked {
    fn drop(&mut self) {
        // SAFETY: the set is live, and the old one is not asked for.
        unsafe { libc::pthread_sigmask(SIG_SETMASK, &self.0.0, null_mut()) };
    }
}

/// Makes the stopping signals wait, on this thread and on those that it starts, until the result is dropped.
pub(super) fn block() -> Masked {
    // SAFETY: the set is emptied before it is added to.
    let stopping = unsafe {
        let mut set = zeroed();
        libc::sigemptyset(&mut set);
        STOPPING.iter().for_each(|&signal| _ = libc::sigaddset(&mut set, signal));
        set
    };
    Mask(stopping).change(SIG_BLOCK)
}

/// Calls a library that meddles with signals. One that comes meanwhile waits, and then meets the handler of before.
pub(crate) fn sheltered<T>(call: impl FnOnce() -> T) -> T {
    let _blocked = block();
    // SAFETY: with no new action, this only reads the present one into plain data.
    let handlers = STOPPING.map(|signal| unsafe {
        let mut handler: sigaction = zeroed();
        libc::sigaction(signal, null(), &mut handler);
        handler
    });
    let result = call();
    for (signal, handler) in STOPPING.into_iter().zip(handlers) {
        // SAFETY: this is the very action that was in place before.
        unsafe { libc::sigaction(signal, &handler, null_mut()) };
    }
    result
}
