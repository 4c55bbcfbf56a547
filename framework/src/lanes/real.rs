//! Numbers that may be one `f64`, or a vector of them from a batch of elements.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::vector::{Register, Select, Simd, SimdBase, SimdFloat};

mod sealed {
    pub trait Sealed {}
}

/// What a law for a [`Batch`](crate::Batch) computes with. It has the usual arithmetic, with an `f64` on the right too.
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
    /// This times `factor`, plus `term`. A vector rounds that once, and a plain number twice.
    fn times_plus(self, factor: Self, term: Self) -> Self;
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
    /// The angle from the x axis to the point (`x`, this), from −π to π.
    fn atan2(self, x: Self) -> Self;
    /// `then` where this is above zero, and `otherwise` where it is not.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;
    /// Any function of each number. It has no vector instructions.
    fn each(self, function: impl Fn(f64) -> f64) -> Self;
    /// Gives `work`, which must be `#[inline(always)]`, these numbers' vector instructions. It is for a function
    /// that is too large to be inlined itself.
    fn within<T>(self, work: impl FnOnce() -> T) -> T;
}

impl sealed::Sealed for f64 {}

impl Real for f64 {
    #[inline]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline]
    fn exp(self) -> Self {
        self.exp()
    }

    #[inline]
    fn ln(self) -> Self {
        self.ln()
    }

    #[inline]
    fn sqrt(self) -> Self {
        self.sqrt()
    }

    #[inline]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline]
    fn at_least(self, floor: f64) -> Self {
        self.max(floor)
    }

    #[inline]
    fn at_most(self, ceiling: f64) -> Self {
        self.min(ceiling)
    }

    #[inline]
    fn atan2(self, x: Self) -> Self {
        self.atan2(x)
    }

    #[inline]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        if self > 0.0 { then } else { otherwise }
    }

    #[inline]
    fn each(self, function: impl Fn(f64) -> f64) -> Self {
        function(self)
    }

    #[inline]
    fn within<T>(self, work: impl FnOnce() -> T) -> T {
        work()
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

/// (−1)ⁿ/(2n + 1): enough terms for full precision within ± tan π/8.
const ARCTAN_SERIES: [f64; 20] = {
    let mut terms = [1.0; 20];
    let mut n = 1;
    while n < terms.len() {
        terms[n] = if n % 2 == 0 { 1.0 } else { -1.0 } / (2 * n + 1) as f64;
        n += 1;
    }
    terms
};

/// Σ `terms`ₙ xⁿ, four terms at a time, so that few operations wait for one another.
#[inline(always)]
fn polynomial<V: Register, const N: usize>(terms: &[f64; N], x: V) -> V {
    let square = x * x;
    let mut sum = x.constant(0.0);
    for group in (0..N / 4).rev() {
        let low = x.mul_add(terms[4 * group + 1], terms[4 * group]);
        let high = x.mul_add(terms[4 * group + 3], terms[4 * group + 2]);
        sum = sum.mul_add(square * square, high.mul_add(square, low));
    }
    sum
}

impl<V: Register> sealed::Sealed for V {}

impl<V: Register> Real for V {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.token(), value)
    }

    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        self.mul_add(factor, term)
    }

    /// 2ⁿ eʳ, with n whole and r small.
    #[inline(always)]
    fn exp(self) -> Self {
        let x = self.at_least(-700.0).at_most(700.0);
        let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
        let r = x - (rounded - ROUNDER) * std::f64::consts::LN_2;
        let sum = polynomial(&EXP_SERIES, r);
        let exponent = (rounded.to_bits() + 1023) << 52;
        sum * Self::from_bits(exponent)
    }

    /// n ln 2 + 2 artanh((m − 1)/(m + 1)), where this is 2ⁿ m and m is within a factor √2 of 1.
    #[inline(always)]
    fn ln(self) -> Self {
        let biased = (self * SQRT_2).to_bits() >> 52;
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

    /// By symmetry, from an angle within π/8 of 0 or of π/4.
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        let rise = Real::abs(self);
        let run = Real::abs(x);
        let steepness = rise - run;
        let short = steepness.if_positive(run, rise);
        let long = steepness.if_positive(rise, run);
        let beyond = short - long * (SQRT_2 - 1.0);
        let t = beyond.if_positive(short - long, short)
            / beyond.if_positive(short + long, long).at_least(f64::MIN_POSITIVE);
        let near = t * polynomial(&ARCTAN_SERIES, t * t);
        let in_octant = beyond.if_positive(near + FRAC_PI_4, near);
        let in_quadrant = steepness.if_positive(-in_octant + FRAC_PI_2, in_octant);
        (-x).if_positive(-in_quadrant + PI, in_quadrant).copysign(self)
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        self.simd_gt(0.0).select(then, otherwise)
    }

    #[inline(always)]
    fn each(self, function: impl Fn(f64) -> f64) -> Self {
        let mut values = self;
        for value in values.as_mut_slice() {
            *value = function(*value);
        }
        values
    }

    #[inline(always)]
    fn within<T>(self, work: impl FnOnce() -> T) -> T {
        self.token().vectorize(work)
    }
}

#[test]
fn vectors_have_the_exponentials_logarithms_and_angles_of_plain_numbers() {
    fn check<V: Register>(simd: V::Token) {
        for step in -2000..2000 {
            let x = f64::from(step).powi(3) * 1e-8;
            let exp = Real::exp(V::splat(simd, x))[0];
            assert!((exp / x.exp() - 1.0).abs() < 2e-14, "exp({x}) is not {exp}");
            let ln = Real::ln(V::splat(simd, exp))[0];
            assert!((ln - exp.ln()).abs() <= 1e-15 * exp.ln().abs(), "ln({exp}) is not {ln}");
            let (sin, cos) = x.sin_cos();
            let angle = Real::atan2(V::splat(simd, exp * sin), V::splat(simd, exp * cos))[0];
            let wanted = (exp * sin).atan2(exp * cos);
            assert!((angle - wanted).abs() <= 1e-15 * wanted.abs(), "{wanted} is not {angle}");
        }
    }
    fn check_both<S: Simd>(simd: S) {
        check::<crate::vector::f64x4<S>>(simd);
        check::<crate::vector::f64x8<S>>(simd);
    }
    crate::vector::dispatch!(simd => check_both(simd));
}
