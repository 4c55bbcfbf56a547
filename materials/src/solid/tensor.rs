//! Vectors and symmetric tensors of [`Real`] numbers.
//!
//! A kernel has vector instructions only in what is inlined into it, so nothing here calls a closure.

use std::ops::{Add, Mul, Sub};

use super::real::Real;

#[derive(Clone, Copy)]
pub(super) struct Vector<R>(pub [R; 3]);

impl<R: Real> Vector<R> {
    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> R {
        self.0[0] * x + self.0[1] * y + self.0[2] * z
    }

    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline(always)]
    pub fn times(self, factor: f64) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    /// Σ `vectors`ₖ `weights`ₖ: a matrix, by its columns, times a vector.
    #[inline(always)]
    pub fn combine(vectors: [Self; 3], weights: [R; 3]) -> Self {
        vectors[0] * weights[0] + vectors[1] * weights[1] + vectors[2] * weights[2]
    }

    /// The columns of a matrix's cofactor, and its determinant.
    #[inline(always)]
    pub fn cofactor([a, b, c]: [Self; 3]) -> ([Self; 3], R) {
        let first = b.cross(c);
        ([first, c.cross(a), a.cross(b)], a.dot(first))
    }
}

impl<R: Real> Add for Vector<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] + x, self.0[1] + y, self.0[2] + z])
    }
}

impl<R: Real> Sub for Vector<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }
}

impl<R: Real> Mul<R> for Vector<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}

/// A symmetric tensor in the frame of the fiber f, the sheet s, and their normal n. It adds, and scales by a number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Symmetric<R> {
    pub ff: R,
    pub ss: R,
    pub nn: R,
    pub fs: R,
    pub sn: R,
    pub nf: R,
}

impl<R: Real> Symmetric<R> {
    /// The identity, times `value`.
    #[inline(always)]
    pub fn isotropic(value: R) -> Self {
        let zero = value.constant(0.0);
        Self { ff: value, ss: value, nn: value, fs: zero, sn: zero, nf: zero }
    }

    /// The sum of its diagonal.
    #[inline(always)]
    pub fn trace(self) -> R {
        self.ff + self.ss + self.nn
    }

    /// A : B, the sum of the products of their nine entries.
    #[inline(always)]
    pub fn contract(self, other: Self) -> R {
        let across = self.fs * other.fs + self.sn * other.sn + self.nf * other.nf;
        self.ff * other.ff + self.ss * other.ss + self.nn * other.nn + across * 2.0
    }

    /// Green's strain (C − I)/2, if this is C.
    #[inline(always)]
    pub fn green_strain(self) -> Self {
        Self { ff: self.ff - 1.0, ss: self.ss - 1.0, nn: self.nn - 1.0, ..self } * self.ff.constant(0.5)
    }

    /// FᵀF, from the columns of F.
    #[inline(always)]
    pub(super) fn square_of([f, s, n]: [Vector<R>; 3]) -> Self {
        Self { ff: f.dot(f), ss: s.dot(s), nn: n.dot(n), fs: f.dot(s), sn: s.dot(n), nf: n.dot(f) }
    }

    #[inline(always)]
    pub(super) fn columns(self) -> [[R; 3]; 3] {
        [[self.ff, self.fs, self.nf], [self.fs, self.ss, self.sn], [self.nf, self.sn, self.nn]]
    }
}

impl<R: Real> Add for Symmetric<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            ff: self.ff + other.ff,
            ss: self.ss + other.ss,
            nn: self.nn + other.nn,
            fs: self.fs + other.fs,
            sn: self.sn + other.sn,
            nf: self.nf + other.nf,
        }
    }
}

impl<R: Real> Mul<R> for Symmetric<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self {
            ff: self.ff * factor,
            ss: self.ss * factor,
            nn: self.nn * factor,
            fs: self.fs * factor,
            sn: self.sn * factor,
            nf: self.nf * factor,
        }
    }
}
