//! Numbers that may be one `f64`, or a vector of them from a batch of cells.

use std::ops::{Add, Div, Mul, Neg, Sub};

use chordae::BATCH;
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u64x8};

mod sealed {
    pub trait Sealed {}
}

/// What a [`SolidLaw`](super::SolidLaw) computes with. It has the usual arithmetic, with an `f64` on the right too.
pub trait Real:
    sealed::Sealed
    + Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// `value`, as a number of this one's kind.
    fn constant(self, value: f64) -> Self;
    /// e to this power, for powers within ±700.
    fn exp(self) -> Self;
    /// The natural logarithm of a positive number.
    fn ln(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The magnitude.
    fn abs(self) -> Self;
    /// The greater of this and `floor`.
    fn at_least(self, floor: f64) -> Self;
    /// The lesser of this and `ceiling`.
    fn at_most(self, ceiling: f64) -> Self;
}

impl sealed::Sealed for f64 {}

impl Real for f64 {
    fn constant(self, value: f64) -> Self {
        value
    }

    fn exp(self) -> Self {
        self.exp()
    }

    fn ln(self) -> Self {
        self.ln()
    }

    fn sqrt(self) -> Self {
        self.sqrt()
    }

    fn abs(self) -> Self {
        self.abs()
    }

    fn at_least(self, floor: f64) -> Self {
        self.max(floor)
    }

    fn at_most(self, ceiling: f64) -> Self {
        self.min(ceiling)
    }
}

/// Adding this to a number of modest size rounds it, and leaves the whole number in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// 1/n!: enough terms for full precision within ± ln 2/2.
const EXP_SERIES: [f64; 16] = {
    let mut terms = [1.0; 16];
    let mut n = 1;
    while n < terms.len() {
        terms[n] = terms[n - 1] / n as f64;
        n += 1;
    }
    terms
};

/// 2/(2n + 1): enough terms for full precision within ± 0.172.
const ARTANH_SERIES: [f64; 12] = {
    let mut terms = [2.0; 12];
    let mut n = 1;
    while n < terms.len() {
        terms[n] /= (2 * n + 1) as f64;
        n += 1;
    }
    terms
};

/// Σ `terms`ₙ xⁿ, four terms at a time, so that few operations wait for one another.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(terms: &[f64; N], x: f64x8<S>) -> f64x8<S> {
    let square = x * x;
    let mut sum = x.constant(0.0);
    for group in (0..N / 4).rev() {
        let low = x.mul_add(terms[4 * group + 1], terms[4 * group]);
        let high = x.mul_add(terms[4 * group + 3], terms[4 * group + 2]);
        sum = sum.mul_add(square * square, high.mul_add(square, low));
    }
    sum
}

impl<S: Simd> sealed::Sealed for f64x8<S> {}

impl<S: Simd> Real for f64x8<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// 2ⁿ eʳ, with n whole and r small.
    #[inline(always)]
    fn exp(self) -> Self {
        let x = self.at_least(-700.0).at_most(700.0);
        let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
        let r = x - (rounded - ROUNDER) * std::f64::consts::LN_2;
        let sum = polynomial(&EXP_SERIES, r);
        let exponent: u64x8<S> = (rounded.to_bits() + 1023) << 52;
        sum * Self::from_bits(exponent)
    }

    /// n ln 2 + 2 artanh((m − 1)/(m + 1)), where this is 2ⁿ m and m is within a factor √2 of 1.
    #[inline(always)]
    fn ln(self) -> Self {
        let biased: u64x8<S> = (self * std::f64::consts::SQRT_2).to_bits() >> 52;
        let n = Self::from_bits(biased + ROUNDER.to_bits()) - (ROUNDER + 1023.0);
        let m = Self::from_bits(self.to_bits() + (1023 << 52) - (biased << 52));
        let s = (m - 1.0) / (m + 1.0);
        n * std::f64::consts::LN_2 + s * polynomial(&ARTANH_SERIES, s * s)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        SimdFloat::sqrt(self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        SimdBase::abs(self)
    }

    #[inline(always)]
    fn at_least(self, floor: f64) -> Self {
        self.max(floor)
    }

    #[inline(always)]
    fn at_most(self, ceiling: f64) -> Self {
        self.min(ceiling)
    }
}

/// A way to compute with `N` cells at once.
pub(super) trait Lanes<const N: usize>: Copy {
    type Real: Real;
    fn load(self, values: [f64; N]) -> Self::Real;
    fn store(self, value: Self::Real) -> [f64; N];
    /// Does `work`, which must be inlined, with these lanes' instructions.
    fn within<T>(self, work: impl FnOnce() -> T) -> T;
}

/// One cell at a time.
#[derive(Clone, Copy)]
pub(super) struct Single;

impl Lanes<1> for Single {
    type Real = f64;

    fn load(self, [value]: [f64; 1]) -> f64 {
        value
    }

    fn store(self, value: f64) -> [f64; 1] {
        [value]
    }

    fn within<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

impl<S: Simd> Lanes<BATCH> for S {
    type Real = f64x8<S>;

    #[inline(always)]
    fn load(self, values: [f64; BATCH]) -> f64x8<S> {
        f64x8::load_array(self, values)
    }

    #[inline(always)]
    fn store(self, value: f64x8<S>) -> [f64; BATCH] {
        value.to_array()
    }

    #[inline(always)]
    fn within<T>(self, work: impl FnOnce() -> T) -> T {
        self.vectorize(work)
    }
}

#[test]
fn vectors_have_the_exponentials_and_logarithms_of_plain_numbers() {
    fn check<S: Simd>(simd: S) {
        for step in -2000..2000 {
            let x = f64::from(step).powi(3) * 1e-8;
            let [exp, ..] = simd.store(Real::exp(simd.load([x; BATCH])));
            assert!((exp / x.exp() - 1.0).abs() < 2e-14, "exp({x}) is not {exp}");
            let [ln, ..] = simd.store(Real::ln(simd.load([exp; BATCH])));
            assert!((ln - exp.ln()).abs() <= 1e-15 * exp.ln().abs(), "ln({exp}) is not {ln}");
        }
    }
    fearless_simd::dispatch!(fearless_simd::Level::new(), simd => check(simd));
}
