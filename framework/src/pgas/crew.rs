//! How a loop's tasks reach the threads: each starts on its own share, and none sleeps between one loop and the next.
//!
//! A thread has the same share of every loop, so it comes back to memory that it touched first, and may still cache.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::layout::share;

/// How long an idle thread looks for work before it sleeps. Waking takes some tens of microseconds, which is as long
/// as a whole loop over a small grid.
const LINGER: Duration = Duration::from_micros(300);

thread_local! {
    /// Whether this thread is leading a loop, or lingering already.
    static IS_WATCHFUL: Cell<bool> = const { Cell::new(false) };
}

/// The tasks that are left of one thread's share: the first in the low half, and the end in the high half.
#[repr(align(128))]
struct Share(AtomicU64);

impl Share {
    fn new(tasks: Range<usize>) -> Self {
        Self(AtomicU64::new((tasks.end as u64) << 32 | tasks.start as u64))
    }

    /// Adds `change` to both halves' word, and returns the tasks that were left, if there were any.
    fn take(&self, change: i64) -> Option<Range<usize>> {
        let tasks = |word: u64| word as u32 as usize..(word >> 32) as usize;
        let shorten = |word: u64| if tasks(word).is_empty() { None } else { word.checked_add_signed(change) };
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, shorten).ok().map(tasks)
    }

    fn take_first(&self) -> Option<usize> {
        self.take(1).map(|tasks| tasks.start)
    }

    fn take_last(&self) -> Option<usize> {
        self.take(-1 << 32).map(|tasks| tasks.end - 1)
    }
}

/// Counts a thread as working, until it is dropped: by a panic too.
struct Working<'a>(&'a AtomicUsize);

impl<'a> Working<'a> {
    fn new(count: &'a AtomicUsize) -> Self {
        count.fetch_add(1, Ordering::Relaxed);
        Self(count)
    }
}

impl Drop for Working<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Marks this thread as watchful, until it is dropped.
struct Watch {
    was_watchful: bool,
}

impl Watch {
    fn begin() -> Self {
        Self { was_watchful: IS_WATCHFUL.replace(true) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        IS_WATCHFUL.set(self.was_watchful);
    }
}

/// Runs the pool's jobs as they come, until there has been none for a while.
fn linger() {
    let watch = Watch::begin();
    let mut last_job = Instant::now();
    while !watch.was_watchful && last_job.elapsed() < LINGER {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => last_job = Instant::now(),
            // Where threads outnumber cores, another may need this one.
            _ => std::thread::yield_now(),
        }
    }
}

/// Runs `task` for each index below `count`, on so many `workers`. One that is done helps the others from their ends.
pub(super) fn share_out(count: usize, workers: usize, task: &(dyn Fn(usize) + Sync)) {
    assert!(u32::try_from(count).is_ok());
    let shares: Vec<Share> = (0..workers).map(|worker| Share::new(share(count, workers, worker))).collect();
    let work = || {
        let own = rayon::current_thread_index().unwrap_or(0) % workers;
        std::iter::from_fn(|| shares[own].take_first()).for_each(task);
        for other in (1..workers).map(|hop| &shares[(own + hop) % workers]) {
            std::iter::from_fn(|| other.take_last()).for_each(task);
        }
    };
    let helpers_at_work = AtomicUsize::new(0);
    let help = || {
        let _working = Working::new(&helpers_at_work);
        if !IS_WATCHFUL.get() {
            rayon::spawn(linger);
        }
        work();
    };
    let _watch = Watch::begin();
    rayon::in_place_scope(|scope| {
        for _ in 1..workers {
            scope.spawn(|_| help());
        }
        work();
        // The scope waits for them in any case, but would soon sleep.
        let done = Instant::now();
        while helpers_at_work.load(Ordering::Relaxed) > 0 && done.elapsed() < LINGER {
            std::thread::yield_now();
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Team;

    #[test]
    fn every_task_is_run_once_whatever_the_threads() {
        for threads in [2, 3, 7] {
            Team::alone(threads).unwrap().install(|| {
                for count in (0..200).chain([10_000]) {
                    let runs: Vec<AtomicUsize> = (0..count).map(|_| AtomicUsize::new(0)).collect();
                    share_out(count, 2 + count % (threads - 1), &|task| {
                        runs[task].fetch_add(1, Ordering::Relaxed);
                    });
                    assert!(runs.into_iter().all(|runs| runs.into_inner() == 1), "{count} on {threads}");
                }
            });
        }
    }
}
