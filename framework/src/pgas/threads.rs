//! Loops over a rank's threads, their scratch memory, and arrays that they write side by side.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::sync::{Mutex, MutexGuard};

use super::{census, crew};

/// Less work than this, in cells or their like, is not worth another thread. It is about 20 µs.
const GRAIN: usize = 4500;
/// Tasks are taken in runs that are worth at least this much.
const RUN: usize = GRAIN / 8;
/// The bytes that are copied or cleared for the cost of one cell.
pub(crate) const BYTES_A_CELL: usize = 64;

/// The threads that work is to be cut up for. No result may depend on it.
pub(crate) fn threads() -> usize {
    census::threads().unwrap_or_else(rayon::current_num_threads)
}

/// Runs `task` for each index below `count`. Each costs about as much as `cost` cells.
pub(crate) fn in_parallel(count: usize, cost: usize, task: &(dyn Fn(usize) + Sync)) {
    let worth = count.min(count * cost / GRAIN);
    let workers = if worth < 2 { 1 } else { worth.min(threads()) };
    if workers == 1 {
        return (0..count).for_each(task);
    }
    let len = RUN.div_ceil(cost);
    let run = |run: usize| (run * len..count.min((run + 1) * len)).for_each(task);
    match census::threads() {
        Some(_) => census::time_loop(count.div_ceil(len), workers, &run),
        None => crew::share_out(count.div_ceil(len), workers, &run),
    }
}

/// Runs `task` on each chunk of `len` items, with its number. A chunk costs about as much as `cost` cells.
pub(crate) fn chunks_in_parallel<T: Send>(
    items: &mut [T],
    len: usize,
    cost: usize,
    task: &(dyn Fn(usize, &mut [T]) + Sync),
) {
    let count = items.len();
    let items = Disjoint::new(items);
    in_parallel(count.div_ceil(len), cost, &|chunk| {
        // SAFETY: each chunk is one task's.
        task(chunk, unsafe { items.part(chunk * len, len.min(count - chunk * len)) });
    });
}

/// The results of `task`, in order: summing them gives the same bits on any number of threads.
pub(crate) fn map_in_parallel<R: Send>(
    count: usize,
    cost: usize,
    task: &(dyn Fn(usize) -> R + Sync),
) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
    chunks_in_parallel(&mut results, 1, cost, &|index, result| result[0] = Some(task(index)));
    results.into_iter().flatten().collect()
}

/// Calls `write` on every part of an array, each thread on its own share.
pub(crate) fn write_in_parallel<T: Send>(items: &mut [T], write: impl Fn(&mut [T]) + Sync) {
    const BYTES: usize = 32 << 10;
    let len = BYTES.div_ceil(size_of::<T>().max(1));
    chunks_in_parallel(items, len, BYTES / BYTES_A_CELL, &|_, part| write(part));
}

/// An empty array with room for `len` items. Each thread has touched its share of that first, and the system has put
/// those pages in the memory nearest to it.
pub(crate) fn room_near_threads<T: Send>(len: usize) -> Vec<T> {
    let mut array = Vec::with_capacity(len);
    write_in_parallel(array.spare_capacity_mut(), |part| part.fill_with(MaybeUninit::zeroed));
    array
}

/// Gives an array `len` items, of no particular values. If that is a change, it moves [near the threads](room_near_threads).
pub(crate) fn resize_near_threads<T: Clone + Default + Send>(array: &mut Vec<T>, len: usize) {
    if array.len() != len {
        // The old one is freed first.
        *array = Vec::new();
        *array = room_near_threads(len);
        array.resize(len, T::default());
    }
}

/// Moves an array [near the threads](room_near_threads).
pub(crate) fn move_near_threads<T: Send>(array: &mut Vec<T>) {
    if threads() > 1 {
        let mut moved = room_near_threads(array.len());
        moved.append(array);
        *array = moved;
    }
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

    /// One element, to read.
    ///
    /// # Safety
    /// No live [part](Disjoint::part) may hold it.
    #[inline(always)]
    pub unsafe fn get(&self, index: usize) -> &'a T {
        assert!(index < self.len);
        // SAFETY: within bounds by the check above, and unchanging by the caller's promise.
        unsafe { &*self.start.add(index) }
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
