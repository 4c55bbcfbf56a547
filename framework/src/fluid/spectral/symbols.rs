//! The equations for one wave: the symbols of the difference operators, and the kernels that use them.
//!
//! Complex numbers lie in pairs, four to a vector. G = −D̄ on both kinds of grid.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::vector::{Lanes, vectorised};

type Four = Lanes<8>;

/// One axis's part of the operators at four modes, each number standing twice.
#[derive(Clone, Copy)]
pub(super) struct Symbol {
    /// D's real part, and its imaginary part with the signs that a product with swapped pairs needs.
    re: Four,
    im: Four,
    /// |D|², and −L.
    sigma: Four,
    lambda: Four,
}

impl Symbol {
    /// For the given wave numbers along an axis of `n` cells.
    pub fn new(modes: [usize; 4], n: usize, h: f64, staggered: bool) -> Self {
        let angle = |lane: usize| TAU * modes[lane / 2] as f64 / n as f64;
        // sin π is not 0 in floating point, and these modes must be known for singular.
        let sine =
            |lane: usize| if (2 * modes[lane / 2]).is_multiple_of(n) { 0.0 } else { angle(lane).sin() / h };
        let lambda = Four::from_fn(|lane| (2.0 * (angle(lane) / 2.0).sin() / h).powi(2));
        let re = lambda * Four::splat(if staggered { -h / 2.0 } else { 0.0 });
        let im = Four::from_fn(|lane| if lane % 2 == 0 { -sine(lane) } else { sine(lane) });
        Self { re, im, sigma: re * re + im * im, lambda }
    }

    #[inline(always)]
    fn times(&self, value: Four, sum: Four) -> Four {
        self.re.mul_add(value, self.im.mul_add(swapped(value), sum))
    }
}

#[inline(always)]
fn swapped(value: Four) -> Four {
    Four::from_fn(|lane| value.0[lane ^ 1])
}

/// `then` where `test` is zero, and `otherwise` elsewhere.
#[inline(always)]
fn where_zero(test: Four, then: f64, otherwise: Four) -> Four {
    Four::from_fn(|lane| if test.0[lane] == 0.0 { then } else { otherwise.0[lane] })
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

impl Helmholtz {
    #[inline(always)]
    fn at(&self, lambda: Four) -> Four {
        lambda.mul_add(Four::splat(self.beta), Four::splat(self.alpha))
    }
}

vectorised! {
    /// Solves Hu + Gp = r, Du = q: p = (Hq − Dr)/|D|², u = (r − Gp)/H, each zero where it has no equation.
    ///
    /// `r` becomes u. With `SCALAR`, `q` becomes p; without, q is zero and p is not kept.
    pub(super) fn solve<const D: usize, const SCALAR: bool>(s: Symbols, op: Helmholtz, r: [&mut [f64]; D], q: &mut [f64]) {
        let (width, y) = (s.x.len(), *s.y);
        let mut r = r;
        for (layer, z) in s.last.iter().enumerate() {
            let (z, at) = (*z, 8 * layer * width);
            let (sigma_yz, lambda_yz) = (y.sigma + z.sigma, y.lambda + z.lambda);
            let rows = r.each_mut().map(|r| &mut r[at..].as_chunks_mut::<8>().0[..width]);
            let q = &mut q[at..].as_chunks_mut::<8>().0[..width];
            for (i, x) in s.x.iter().enumerate() {
                let axis = |c: usize| if c == 0 { x } else if c == D - 1 { &z } else { &y };
                let (sigma, h) = (x.sigma + sigma_yz, op.at(x.lambda + lambda_yz));
                let (safe_sigma, safe_h) = (where_zero(sigma, 1.0, sigma), where_zero(h, 1.0, h));
                let both = safe_sigma * safe_h;
                let over_both = Four::from_fn(|lane| 1.0 / both.0[lane]);
                let over_h = where_zero(h, 0.0, over_both * safe_sigma * Four::splat(op.scale));
                let (mut straight, mut crossed) = (Four::splat(0.0), Four::splat(0.0));
                for (c, row) in rows.iter().enumerate() {
                    straight = axis(c).re.mul_add(Lanes(row[i]), straight);
                    crossed = axis(c).im.mul_add(Lanes(row[i]), crossed);
                }
                let minus_dr = swapped(crossed) - straight;
                let p = where_zero(sigma, 0.0, over_both * safe_h) * if SCALAR { h.mul_add(Lanes(q[i]), minus_dr) } else { minus_dr };
                let minus_swapped_p = swapped(p) * Four::splat(-1.0);
                for c in 0..D {
                    rows[c][i] = (axis(c).re.mul_add(p, axis(c).im.mul_add(minus_swapped_p, Lanes(rows[c][i]))) * over_h).0;
                }
                if SCALAR {
                    q[i] = (p * Four::splat(op.scale)).0;
                }
            }
        }
    }

    /// Multiplies by H/|D|², or by zero where D vanishes.
    pub(super) fn invert_poisson(s: Symbols, op: Helmholtz, values: &mut [f64]) {
        for (row, z) in values.as_chunks_mut::<8>().0.chunks_exact_mut(s.x.len()).zip(s.last) {
            let (sigma_yz, lambda_yz) = (s.y.sigma + z.sigma, s.y.lambda + z.lambda);
            for (value, x) in row.iter_mut().zip(s.x) {
                let (sigma, top) = (x.sigma + sigma_yz, op.at(x.lambda + lambda_yz) * Four::splat(op.scale) * Lanes(*value));
                *value = where_zero(sigma, 0.0, Four::from_fn(|lane| top.0[lane] / sigma.0[lane])).0;
            }
        }
    }

    /// Dr, for r that is transformed along every axis but the last. The difference along that one reaches
    /// `behind` layers back and one ahead, and is multiplied by `over`.
    pub(super) fn divergence<const D: usize>(s: Symbols, behind: usize, over: f64, r: [&mut [f64]; D], out: &mut [f64]) {
        let (width, layers) = (s.x.len(), s.last.len());
        let row = |c: usize, layer: usize| &r[c].as_chunks::<8>().0[layer % layers * width..][..width];
        for (layer, out) in out.as_chunks_mut::<8>().0.chunks_exact_mut(width).enumerate() {
            let (rx, ry, up, down) = (row(0, layer), row(1, layer), row(D - 1, layer + 1), row(D - 1, layer + layers - behind));
            for (i, x) in s.x.iter().enumerate() {
                let sum = x.times(Lanes(rx[i]), (Lanes(up[i]) - Lanes(down[i])) * Four::splat(over));
                out[i] = if D == 3 { s.y.times(Lanes(ry[i]), sum) } else { sum }.0;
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
