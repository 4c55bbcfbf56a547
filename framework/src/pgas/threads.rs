//! Loops over a rank's threads, their scratch memory, and arrays that they write side by side.

use std::marker::PhantomData;
use std::sync::{Mutex, MutexGuard};

use rayon::prelude::*;

/// Less work than this, in cells or their like, is not worth waking a thread for.
const GRAIN: usize = 12_000;

fn tasks(count: usize, cost: usize) -> impl IndexedParallelIterator<Item = usize> {
    let fewest = GRAIN.div_ceil(cost.max(1));
    // Short runs let an idle thread take over from one that the system has held up.
    let most = (count / (16 * rayon::current_num_threads())).max(fewest);
    (0..count).into_par_iter().with_min_len(fewest).with_max_len(most)
}

/// Runs `task` for each index below `count`. Each costs about as much as `cost` cells.
pub(crate) fn in_parallel(count: usize, cost: usize, task: &(dyn Fn(usize) + Sync)) {
    if count * cost < 2 * GRAIN || rayon::current_num_threads() == 1 {
        return (0..count).for_each(task);
    }
    tasks(count, cost).for_each(task);
}

/// The results of `task`, in order: summing them gives the same bits on any number of threads.
pub(crate) fn map_in_parallel<R: Send>(
    count: usize,
    cost: usize,
    task: &(dyn Fn(usize) -> R + Sync),
) -> Vec<R> {
    tasks(count, cost).map(task).collect()
}

/// Scratch memory for each thread of the pool.
pub(crate) struct PerThread<T>(Vec<Mutex<T>>);

impl<T> PerThread<T> {
    pub fn new(threads: usize, make: impl Fn() -> T) -> Self {
        Self((0..threads).map(|_| Mutex::new(make())).collect())
    }

    pub fn get(&self) -> MutexGuard<'_, T> {
        self.0[rayon::current_thread_index().unwrap_or(0) % self.0.len()].lock().expect("no panic")
    }
}

/// An array of which each thread writes parts of its own, too interleaved for `split_at_mut`.
#[derive(Clone, Copy)]
pub(crate) struct Disjoint<'a, T = f64> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: this is a `&mut [T]` whose users promise, in `part`, never to share an element.
unsafe impl<T: Send> Sync for Disjoint<'_, T> {}
// SAFETY: as a `&mut [T]` is.
unsafe impl<T: Send> Send for Disjoint<'_, T> {}

impl<'a, T> Disjoint<'a, T> {
    pub fn new(array: &'a mut [T]) -> Self {
        Self { start: array.as_mut_ptr(), len: array.len(), borrow: PhantomData }
    }

    /// The array's address, for prefetching.
    pub fn as_ptr(&self) -> *const T {
        self.start
    }

    /// The `len` elements from `start`.
    ///
    /// # Safety
    /// No other live part, on any thread, may overlap this one.
    #[inline(always)]
    pub unsafe fn part(&self, start: usize, len: usize) -> &'a mut [T] {
        assert!(start <= self.len && len <= self.len - start);
        // SAFETY: within bounds by the check above, and unshared by the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(start), len) }
    }
}
