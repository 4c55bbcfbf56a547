//! Short vectors for the numerical kernels, and the run-time choice of vector instructions.

use std::ops::{Add, Mul, Sub};

/// Compiles each function for AVX-512, for AVX2 and for the baseline, and picks one at run time.
///
/// Kernels fuse a multiply and an add only where they say so, so every version gives the same bits.
macro_rules! vectorised {
    ($($item:item)*) => {$(
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+avx2+fma", "x86_64+avx2+fma"))]
        $item
    )*};
}
pub(crate) use vectorised;

/// `L` numbers that the compiler keeps in a vector register.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<const L: usize>(pub [f64; L]);

impl<const L: usize> Lanes<L> {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; L])
    }

    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> f64) -> Self {
        let mut lanes = [0.0; L];
        for (i, value) in lanes.iter_mut().enumerate() {
            *value = lane(i);
        }
        Self(lanes)
    }

    /// self × factor + sum, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, sum: Self) -> Self {
        Self::from_fn(|i| self.0[i].mul_add(factor.0[i], sum.0[i]))
    }

    #[inline(always)]
    pub fn sum(mut self) -> f64 {
        let mut half = L / 2;
        while half > 0 {
            for i in 0..half {
                self.0[i] += self.0[i + half];
            }
            half /= 2;
        }
        self.0[0]
    }
}

macro_rules! lanewise {
    ($($kind:ident: $method:ident),*) => {$(
        impl<const L: usize> $kind for Lanes<L> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|i| self.0[i].$method(other.0[i]))
            }
        }
    )*};
}

lanewise!(Add: add, Sub: sub, Mul: mul);

/// A whole number from 0 to 2³², as an integer. Unlike a cast, this vectorises.
#[inline(always)]
pub(crate) fn whole(value: f64) -> u32 {
    (value + (1u64 << 52) as f64).to_bits() as u32
}

vectorised! {
    /// The bits of the largest magnitude. As integers they keep their order, with NaN above all numbers.
    pub(crate) fn largest_bits(values: &[f64]) -> u64 {
        values.iter().fold(0, |most, value| most.max(value.abs().to_bits()))
    }

    /// sum += scale × values.
    pub(crate) fn add_scaled(sum: &mut [f64], scale: f64, values: &[f64]) {
        for (sum, value) in sum.iter_mut().zip(values) {
            *sum = scale.mul_add(*value, *sum);
        }
    }

    pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
        let mut sum = Lanes::splat(0.0);
        for (a, b) in a.iter().zip(b) {
            sum = Lanes(*a).mul_add(Lanes(*b), sum);
        }
        a_rest.iter().zip(b_rest).fold(sum.sum(), |sum, (a, b)| a.mul_add(*b, sum))
    }
}
