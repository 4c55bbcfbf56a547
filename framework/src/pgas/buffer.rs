//! Large arrays of numbers: zeroed, aligned to cache lines, and on huge pages where the system has them.

use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::MmapMut;

use super::threads::write_in_parallel;

const PAGE: usize = 4096;
const HUGE_PAGE: usize = 2 << 20;

/// A fixed-size array. It takes no memory until it is written.
pub(crate) struct Buffer {
    map: MmapMut,
    bytes: Range<usize>,
}

impl Buffer {
    pub fn new(len: usize) -> Self {
        // Arrays that start alike within a page would fight over the same cache sets.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let start = MADE.fetch_add(1, Ordering::Relaxed) * 11 * 64 % PAGE;
        let bytes = start..start + len * size_of::<f64>();
        let map = MmapMut::map_anon(bytes.end.max(PAGE)).unwrap_or_else(|fault| {
            panic!("no room for {} more bytes ({fault}); use more nodes", bytes.len())
        });
        #[cfg(target_os = "linux")]
        if bytes.end >= HUGE_PAGE {
            // Only a hint: without huge pages all is slower, and still right.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Self { map, bytes }
    }

    /// Writes zeros, each thread to its own share. The first write puts a page in the memory nearest its thread.
    pub fn clear(&mut self) {
        write_in_parallel(self, |part| part.fill(0.0));
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.map[self.bytes.clone()])
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.map[self.bytes.clone()])
    }
}
