//! The run-time choice of vector instructions, and the few kernels that are of use everywhere.

mod register;

pub(crate) use fearless_simd::prelude::*;
pub(crate) use fearless_simd::{f64x4, f64x8};
pub(crate) use register::{MOST_LANES, Native, Register, load_point};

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
            fn body<S: $crate::vector::Native $($(, const $constant: $kind)+)?>($simd: S, $($argument: $type),*) $(-> $result)? $body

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

/// The largest magnitude in some vectors. AVX2 compares whole numbers slowly, so NaN is looked for by itself.
pub(crate) struct Largest<S: Simd> {
    most: f64x8<S>,
    is_nan: fearless_simd::mask64x8<S>,
}

impl<S: Simd> Largest<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { most: splat(simd, 0.0), is_nan: SimdMask::splat(simd, false) }
    }

    #[inline(always)]
    pub fn take(&mut self, values: f64x8<S>) {
        self.most = self.most.max(values.abs());
        self.is_nan |= values.is_nan();
    }

    /// As [`largest_bits`] gives it.
    #[inline(always)]
    pub fn bits(&self) -> u64 {
        if self.is_nan.to_bitmask() == 0 { self.most.reduce_max() } else { f64::NAN }.to_bits()
    }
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
    pub(crate) fn largest_bits(simd, values: &[f64]) -> u64 {
        let (eights, rest) = values.as_chunks();
        let mut largest = Largest::new(simd);
        for eight in eights {
            largest.take(load(simd, eight));
        }
        rest.iter().fold(largest.bits(), |most, value| most.max(value.abs().to_bits()))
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
