//! One bin's points, as a kernel goes through them.

use super::kernel::BATCH;
use crate::Vec3;
use crate::pgas::Disjoint;
use crate::vector::prefetch;

/// A bin's points, and what to ask the memory for while they are served.
pub(super) struct Visit<'a> {
    /// The tile's first cell.
    pub corner: [usize; 3],
    pub points: &'a [u32],
    /// The next bin's points.
    pub next: &'a [u32],
}

/// The positions and velocities of one bin's points, in arrays that other threads are writing too.
pub(super) struct OwnPoints<'a> {
    x: Disjoint<'a, Vec3>,
    u: Disjoint<'a, Vec3>,
    drift: f64,
}

impl<'a> OwnPoints<'a> {
    /// Each point will move by `drift` × its velocity.
    ///
    /// # Safety
    /// It may be asked only for points that no other thread is using.
    pub unsafe fn new(x: Disjoint<'a, Vec3>, u: Disjoint<'a, Vec3>, drift: f64) -> Self {
        Self { x, u, drift }
    }

    #[inline(always)]
    pub fn position(&self, point: u32) -> &Vec3 {
        // SAFETY: by the promise in `new`, and nothing is written through a shared borrow of this.
        unsafe { self.x.get(point as usize) }
    }

    #[inline(always)]
    pub fn set_velocity(&mut self, point: u32, velocity: Vec3) {
        // SAFETY: by the promise in `new`.
        unsafe {
            self.u.part(point as usize, 1)[0] = velocity;
            if self.drift != 0.0 {
                self.x.part(point as usize, 1)[0] += self.drift * velocity;
            }
        }
    }

    pub fn arrays(&self) -> [*const Vec3; 2] {
        [self.x.as_ptr(), self.u.as_ptr()]
    }
}

impl Visit<'_> {
    /// Each batch, and a like share of the next bin's points.
    #[inline(always)]
    pub fn batches(&self) -> impl Iterator<Item = (&[u32], &[u32])> {
        let share = self.next.len().div_ceil(self.points.len().div_ceil(BATCH)).max(1);
        self.points.chunks(BATCH).zip(self.next.chunks(share).chain(std::iter::repeat(&[][..])))
    }
}

/// Asks for some points' entries in two arrays, which arrive while the kernels work.
#[inline(always)]
pub(super) fn prefetch_points(points: &[u32], arrays: [*const Vec3; 2]) {
    // Points come in runs, and a cache line holds more than two.
    for &point in points.iter().step_by(2) {
        prefetch(arrays[0], point as usize);
        prefetch(arrays[1], point as usize);
    }
}
