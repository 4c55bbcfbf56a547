//! The run-time choice of vector instructions, and the few kernels that are of use everywhere.

pub(crate) use fearless_simd::prelude::*;
pub(crate) use fearless_simd::{f64x4, f64x8, u64x8};
use glam::DVec3;

/// Defines functions that are compiled for AVX-512, for AVX2 and for the baseline, and pick one at run time.
///
/// The first parameter names the token for the instructions chosen, whose type is `S`; callers leave it out.
/// Whatever the body calls must be inlined to use those instructions, so it loops with `for`, not with closures.
macro_rules! vectorised {
    ($($(#[$doc:meta])* $vis:vis fn $name:ident $(<$(const $constant:ident: $kind:ty),+>)?
        ($simd:ident, $($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {$(
        $(#[$doc])*
        $vis fn $name $(<$(const $constant: $kind),+>)? ($($argument: $type),*) $(-> $result)? {
            #[inline(always)]
            #[allow(clippy::too_many_arguments, reason = "the token of the instruction set is one more")]
            fn body<S: fearless_simd::Simd $($(, const $constant: $kind)+)?>($simd: S, $($argument: $type),*) $(-> $result)? $body

            $crate::vector::dispatch!(simd => body::<_ $($(, $constant)+)?>(simd, $($argument),*))
        }
    )*};
}
pub(crate) use vectorised;

/// As the crate's own, less SSE4.2: a fourth copy of each kernel would serve no machine that is fit for this work.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($simd:ident => $call:expr) => {
        $crate::vector::dispatch!(wide $simd => $call, otherwise {
            let $simd = fearless_simd::Level::new().as_sse2().expect("every x86-64 has SSE2");
            fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $call,
            )
        })
    };
    (wide $simd:ident => $call:expr, otherwise $plain:expr) => {{
        let level = fearless_simd::Level::new();
        if let Some($simd) = level.as_avx512() {
            fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $call,
            )
        } else if let Some($simd) = level.as_avx2() {
            fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $call,
            )
        } else {
            $plain
        }
    }};
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! dispatch {
    ($simd:ident => $call:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $call)
    };
    (wide $simd:ident => $call:expr, otherwise $plain:expr) => {
        $crate::vector::dispatch!($simd => $call)
    };
}
pub(crate) use dispatch;

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f64; 8]) -> f64x8<S> {
    f64x8::load_array_ref(simd, values)
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f64) -> f64x8<S> {
    f64x8::splat(simd, value)
}

/// Four complex numbers, each with its two parts exchanged.
#[inline(always)]
pub(crate) fn swapped<S: Simd>(value: f64x8<S>) -> f64x8<S> {
    value.slide_within_blocks::<1>(value)
}

/// Whole numbers from 0 to 2³², as integers. Only AVX-512 has an instruction for that.
#[inline(always)]
pub(crate) fn whole<S: Simd>(values: f64x8<S>) -> u64x8<S> {
    (values + (1u64 << 52) as f64).to_bits() & u64::from(u32::MAX)
}

/// A point's three coordinates, and a zero.
#[inline(always)]
pub(crate) fn load_point<S: Simd>(simd: S, point: &DVec3) -> f64x4<S> {
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx2().is_some() {
        use std::arch::x86_64::{_mm256_maskload_pd, _mm256_set_epi64x};
        // SAFETY: the processor has AVX, by the check above, and the mask reads only the three numbers.
        let loaded =
            unsafe { _mm256_maskload_pd(std::ptr::from_ref(point).cast(), _mm256_set_epi64x(0, -1, -1, -1)) };
        return f64x4::load_array(simd, bytemuck::cast(loaded));
    }
    f64x4::load_array(simd, [point.x, point.y, point.z, 0.0])
}

/// Eight points, two to a vector, as [`load_point`] gives them.
#[inline(always)]
pub(crate) fn load_points<S: Simd>(simd: S, points: [&DVec3; 8]) -> [f64x8<S>; 4] {
    let mut pairs = [splat(simd, 0.0); 4];
    for (k, pair) in pairs.iter_mut().enumerate() {
        *pair = load_point(simd, points[2 * k]).combine(load_point(simd, points[2 * k + 1]));
    }
    pairs
}

/// The four columns of eight rows, which come two to a vector.
#[inline(always)]
pub(crate) fn columns_of<S: Simd>(rows: [f64x8<S>; 4]) -> [f64x8<S>; 4] {
    let low = rows[0].deinterleave(rows[1]);
    let high = rows[2].deinterleave(rows[3]);
    let even = low.0.deinterleave(high.0);
    let odd = low.1.deinterleave(high.1);
    [even.0, odd.0, even.1, odd.1]
}

/// Undoes [`columns_of`].
#[inline(always)]
pub(crate) fn rows_of<S: Simd>(columns: [f64x8<S>; 4]) -> [f64x8<S>; 4] {
    let even = columns[0].interleave(columns[2]);
    let odd = columns[1].interleave(columns[3]);
    let low = even.0.interleave(odd.0);
    let high = even.1.interleave(odd.1);
    [low.0, low.1, high.0, high.1]
}

/// Asks for the cache line at an address, which need not be valid, ahead of its use.
#[inline(always)]
pub(crate) fn prefetch<T>(array: *const T, index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            array.wrapping_add(index).cast(),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (array, index);
}

/// Asks for every cache line of `len` numbers.
#[inline(always)]
pub(crate) fn prefetch_run(array: *const f64, start: usize, len: usize) {
    (start..start + len).step_by(8).for_each(|index| prefetch(array, index));
}

/// Copies into memory that will not be read again soon. With `past_cache`, whole cache lines go straight there,
/// which saves reading them first. The thread must call [`flush`] before anything else uses them.
#[inline]
pub(crate) fn stream(to: &mut [f64], from: &[f64], past_cache: bool) {
    #[cfg(target_arch = "x86_64")]
    if past_cache && is_x86_feature_detected!("avx") {
        use std::arch::x86_64::{_mm256_loadu_pd, _mm256_stream_pd};

        #[target_feature(enable = "avx")]
        fn copy(to: &mut [[f64; 4]], from: &[[f64; 4]]) {
            for (to, from) in to.iter_mut().zip(from) {
                // SAFETY: both are four numbers long, and `to` is part of a whole cache line, and so is aligned.
                unsafe { _mm256_stream_pd(to.as_mut_ptr(), _mm256_loadu_pd(from.as_ptr())) }
            }
        }

        let head = to.as_ptr().align_offset(64).min(to.len());
        let tail = to.len() - (to.len() - head) % 8;
        // SAFETY: the processor has AVX, by the check above.
        unsafe { copy(to[head..tail].as_chunks_mut().0, from[head..tail].as_chunks().0) };
        return (0..head).chain(tail..to.len()).for_each(|index| to[index] = from[index]);
    }
    let _ = past_cache;
    to.copy_from_slice(from);
}

/// Completes this thread's calls of [`stream`].
pub(crate) fn flush() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has this fence.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}

/// How far ahead, in numbers, a sweep asks for a stream that is not in cache. Hardware alone asks too late.
pub(crate) const AHEAD: usize = 384;

vectorised! {
    /// The bits of the largest magnitude. As integers they keep their order, with NaN above all numbers.
    pub(crate) fn largest_bits(_simd, values: &[f64]) -> u64 {
        values.iter().fold(0, |most, value| most.max(value.abs().to_bits()))
    }

    /// sum += scale × values.
    pub(crate) fn add_scaled(_simd, sum: &mut [f64], scale: f64, values: &[f64]) {
        for (sum, value) in sum.iter_mut().zip(values) {
            *sum = scale.mul_add(*value, *sum);
        }
    }

    pub(crate) fn dot(simd, a: &[f64], b: &[f64]) -> f64 {
        let (a, a_rest) = a.as_chunks();
        let (b, b_rest) = b.as_chunks();
        let mut sum = splat(simd, 0.0);
        for (a, b) in a.iter().zip(b) {
            sum = load(simd, a).mul_add(load(simd, b), sum);
        }
        a_rest.iter().zip(b_rest).fold(sum.reduce_sum(), |sum, (a, b)| a * b + sum)
    }
}
