//! The equations for one wave: the symbols of the difference operators, and the kernels that use them.
//!
//! Complex numbers lie in pairs, four to a vector. G = −D̄ on both kinds of grid.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::vector::{Select, Simd, SimdBase, SimdFloat, f64x8, load, prefetch, splat, swapped, vectorised};

/// One axis's part of the operators at four modes, each number standing twice.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Symbol {
    /// D's real part, and its imaginary part with the signs that a product with swapped pairs needs.
    re: [f64; 8],
    im: [f64; 8],
    /// |D|², and −L.
    sigma: [f64; 8],
    lambda: [f64; 8],
}

impl Symbol {
    /// For the given wave numbers along an axis of `n` cells.
    pub fn new(modes: [usize; 4], n: usize, h: f64, staggered: bool) -> Self {
        let angle = |lane: usize| TAU * modes[lane / 2] as f64 / n as f64;
        // sin π is not 0 in floating point, and these modes must be known for singular.
        let sine =
            |lane: usize| if (2 * modes[lane / 2]).is_multiple_of(n) { 0.0 } else { angle(lane).sin() / h };
        let lambda = std::array::from_fn(|lane| (2.0 * (angle(lane) / 2.0).sin() / h).powi(2));
        let re: [f64; 8] = lambda.map(|lambda| if staggered { -h / 2.0 * lambda } else { 0.0 });
        let im = std::array::from_fn(|lane| if lane % 2 == 0 { -sine(lane) } else { sine(lane) });
        Self { re, im, sigma: std::array::from_fn(|lane| re[lane].powi(2) + sine(lane).powi(2)), lambda }
    }

    /// D × value + sum.
    #[inline(always)]
    fn times<S: Simd>(&self, value: f64x8<S>, sum: f64x8<S>) -> f64x8<S> {
        load(value.simd, &self.re).mul_add(value, load(value.simd, &self.im).mul_add(swapped(value), sum))
    }

    /// |D|² and −L, with another axis's added.
    #[inline(always)]
    fn plus<S: Simd>(&self, [sigma, lambda]: [f64x8<S>; 2]) -> [f64x8<S>; 2] {
        [load(sigma.simd, &self.sigma) + sigma, load(sigma.simd, &self.lambda) + lambda]
    }
}

/// `then` where `test` is zero, and `otherwise` elsewhere.
#[inline(always)]
fn where_zero<S: Simd>(test: f64x8<S>, then: f64, otherwise: f64x8<S>) -> f64x8<S> {
    test.simd_eq(0.0).select(splat(test.simd, then), otherwise)
}

/// The symbols over one sheet: along its rows, across the whole of it, and down its layers.
#[derive(Clone, Copy)]
pub(super) struct Symbols<'a> {
    pub x: &'a [Symbol],
    pub y: &'a Symbol,
    pub last: &'a [Symbol],
}

/// The operator H = α − βL, and a factor on the result.
#[derive(Clone, Copy)]
pub(super) struct Helmholtz {
    pub alpha: f64,
    pub beta: f64,
    pub scale: f64,
}

vectorised! {
    /// Solves Hu + Gp = r, Du = q: p = (Hq − Dr)/|D|², u = (r − Gp)/H, each zero where it has no equation.
    ///
    /// `r` becomes u. With `SCALAR`, `q` becomes p; without, q is zero and p is not kept.
    /// The arithmetic leaves the memory idle, so the sheet that is `next` is fetched meanwhile.
    pub(super) fn solve<const D: usize, const SCALAR: bool>(
        simd,
        s: Symbols,
        op: Helmholtz,
        r: [&mut [f64]; D],
        q: &mut [f64],
        next: Range<*const f64>,
    ) {
        let (width, zero, mut r, mut next) = (s.x.len(), splat(simd, 0.0), r, next);
        for (layer, z) in s.last.iter().enumerate() {
            let (across, at) = (z.plus(s.y.plus([zero; 2])), 8 * layer * width);
            let rows = r.each_mut().map(|r| &mut r[at..].as_chunks_mut().0[..width]);
            let q = &mut q[at..].as_chunks_mut().0[..width];
            for (i, x) in s.x.iter().enumerate() {
                if !next.is_empty() {
                    (0..D).for_each(|line| prefetch(next.start, 8 * line));
                    next.start = next.start.wrapping_add(8 * D);
                }
                let (axes, [sigma, lambda]) = (if D == 3 { [x, s.y, z] } else { [x, z, z] }, x.plus(across));
                let h = lambda.mul_add(op.beta, op.alpha);
                // One division gives both reciprocals.
                let (safe_sigma, safe_h) = (where_zero(sigma, 1.0, sigma), where_zero(h, 1.0, h));
                let over_both = splat(simd, 1.0) / (safe_sigma * safe_h);
                let over_h = where_zero(h, 0.0, over_both * safe_sigma * op.scale);
                let (mut straight, mut crossed, mut values) = (zero, zero, [zero; D]);
                for c in 0..D {
                    values[c] = load(simd, &rows[c][i]);
                    straight = load(simd, &axes[c].re).mul_add(values[c], straight);
                    crossed = load(simd, &axes[c].im).mul_add(values[c], crossed);
                }
                let minus_dr = swapped(crossed) - straight;
                let top = if SCALAR { h.mul_add(load(simd, &q[i]), minus_dr) } else { minus_dr };
                let p = where_zero(sigma, 0.0, over_both * safe_h) * top;
                for c in 0..D {
                    let turned = (-load(simd, &axes[c].im)).mul_add(swapped(p), values[c]);
                    (load(simd, &axes[c].re).mul_add(p, turned) * over_h).store_array(&mut rows[c][i]);
                }
                if SCALAR {
                    (p * op.scale).store_array(&mut q[i]);
                }
            }
        }
    }

    /// Multiplies by H/|D|², or by zero where D vanishes.
    pub(super) fn invert_poisson(simd, s: Symbols, op: Helmholtz, values: &mut [f64]) {
        for (row, z) in values.as_chunks_mut().0.chunks_exact_mut(s.x.len()).zip(s.last) {
            let across = z.plus(s.y.plus([splat(simd, 0.0); 2]));
            for (value, x) in row.iter_mut().zip(s.x) {
                let [sigma, lambda] = x.plus(across);
                let top = lambda.mul_add(op.beta * op.scale, op.alpha * op.scale) * load(simd, value);
                where_zero(sigma, 0.0, top / sigma).store_array(value);
            }
        }
    }

    /// Dr, for r that is transformed along every axis but the last. The difference along that one reaches
    /// `behind` layers back and one ahead, and is multiplied by `over`.
    pub(super) fn divergence<const D: usize>(simd, s: Symbols, behind: usize, over: f64, r: [&[f64]; D], out: &mut [f64]) {
        let (width, layers) = (s.x.len(), s.last.len());
        let row = |c: usize, layer: usize| &r[c].as_chunks().0[layer % layers * width..][..width];
        for (layer, out) in out.as_chunks_mut().0.chunks_exact_mut(width).enumerate() {
            let (rx, ry, up, down) = (row(0, layer), row(1, layer), row(D - 1, layer + 1), row(D - 1, layer + layers - behind));
            for (i, x) in s.x.iter().enumerate() {
                let sum = x.times(load(simd, &rx[i]), (load(simd, &up[i]) - load(simd, &down[i])) * over);
                if D == 3 { s.y.times(load(simd, &ry[i]), sum) } else { sum }.store_array(&mut out[i]);
            }
        }
    }
}

/// The discrete Fourier transform, at wave number `k`, of weights on some of `n` cells.
pub(super) fn transform(weights: &[(usize, f64)], n: usize, k: usize) -> Complex64 {
    let term = |&(cell, weight): &(usize, f64)| {
        Complex64::from_polar(weight, -TAU * (k * cell % n) as f64 / n as f64)
    };
    weights.iter().map(term).sum()
}
