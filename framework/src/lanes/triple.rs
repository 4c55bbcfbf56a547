//! Vectors in space, of [`Real`] numbers.
//!
//! A kernel has vector instructions only in what is inlined into it, so nothing here calls a closure.

use std::ops::{Add, Mul, Neg, Sub};

use super::real::Real;

/// What a [`Vec3`](crate::Vec3) is to one element, this is to a [`Batch`](crate::Batch): its x, y and z.
///
/// It adds, subtracts, and scales by a [`Real`] on its right.
#[derive(Clone, Copy, Debug)]
pub struct Triple<R>(pub [R; 3]);

impl<R: Real> Triple<R> {
    /// The scalar product.
    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> R {
        self.0[2].times_plus(z, self.0[1].times_plus(y, self.0[0] * x))
    }

    /// The vector product.
    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    /// The Euclidean length.
    #[inline(always)]
    pub fn length(self) -> R {
        self.dot(self).sqrt()
    }

    /// This, times a plain number.
    #[inline(always)]
    pub fn times(self, factor: f64) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    /// This times `factor`, plus a vector.
    #[inline(always)]
    pub fn times_plus(self, factor: R, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([a.times_plus(factor, x), b.times_plus(factor, y), c.times_plus(factor, z)])
    }

    /// Σ `vectors`ₖ `weights`ₖ: a matrix, by its columns, times a vector.
    #[inline(always)]
    pub fn combine(vectors: [Self; 3], weights: [R; 3]) -> Self {
        vectors[2].times_plus(weights[2], vectors[1].times_plus(weights[1], vectors[0] * weights[0]))
    }

    /// The columns of a matrix's cofactor, and its determinant.
    #[inline(always)]
    pub fn cofactor([a, b, c]: [Self; 3]) -> ([Self; 3], R) {
        let first = b.cross(c);
        ([first, c.cross(a), a.cross(b)], a.dot(first))
    }
}

impl<R: Real> Neg for Triple<R> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self([-self.0[0], -self.0[1], -self.0[2]])
    }
}

impl<R: Real> Add for Triple<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] + x, self.0[1] + y, self.0[2] + z])
    }
}

impl<R: Real> Sub for Triple<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }
}

impl<R: Real> Mul<R> for Triple<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
