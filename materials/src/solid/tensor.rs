//! Symmetric tensors of [`Real`] numbers.
//!
//! A kernel has vector instructions only in what is inlined into it, so nothing here calls a closure.

use std::ops::{Add, Mul};

use chordae::{Real, Triple};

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
    pub(super) fn square_of([f, s, n]: [Triple<R>; 3]) -> Self {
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
