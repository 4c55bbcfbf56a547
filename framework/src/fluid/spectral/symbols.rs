//! The equations for one wave: the symbols of the difference operators, and the kernels that use them.
//!
//! The kernels take a column: four complex numbers, one vector, in each layer. G = −D̄ on both kinds of grid.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::vector::{Select, Simd, SimdBase, SimdFloat, f64x8, load, splat, swapped, vectorised};

/// The numbers in one layer of a column.
pub(super) const COLUMN: usize = 8;

/// One axis's part of the operators at one wave number.
#[derive(Clone, Copy)]
pub(super) struct Symbol<T = f64> {
    /// D's real and imaginary parts.
    re: T,
    im: T,
    /// |D|², and −L.
    sigma: T,
    lambda: T,
}

impl Symbol {
    /// For wave number `k` along an axis of `n` cells.
    pub fn new(k: usize, n: usize, h: f64, staggered: bool) -> Self {
        let angle = TAU * k as f64 / n as f64;
        // sin π is not 0 in floating point, and these modes must be known for singular.
        let im = if (2 * k).is_multiple_of(n) { 0.0 } else { angle.sin() / h };
        let lambda = (2.0 * (angle / 2.0).sin() / h).powi(2);
        let re = if staggered { -h / 2.0 * lambda } else { 0.0 };
        Self { re, im, sigma: re * re + im * im, lambda }
    }
}

/// The symbols over one column: for its four modes along x, for all of it, and for each layer.
#[derive(Clone, Copy)]
pub(super) struct Symbols<'a> {
    pub x: &'a [Symbol; 4],
    pub y: Symbol,
    pub last: &'a [Symbol],
}

impl Symbols<'_> {
    /// The symbol along x, lane by lane, with y's part of |D|² and of −L added.
    #[inline(always)]
    fn across<S: Simd>(&self, simd: S) -> Symbol<f64x8<S>> {
        let (mut re, mut im, mut sigma, mut lambda) = ([0.0; 8], [0.0; 8], [0.0; 8], [0.0; 8]);
        for lane in 0..8 {
            let x = self.x[lane / 2];
            (re[lane], im[lane], sigma[lane], lambda[lane]) =
                (x.re, x.im, x.sigma + self.y.sigma, x.lambda + self.y.lambda);
        }
        Symbol {
            re: load(simd, &re),
            im: load(simd, &im),
            sigma: load(simd, &sigma),
            lambda: load(simd, &lambda),
        }
    }
}

#[inline(always)]
fn times_i<S: Simd>(value: f64x8<S>) -> f64x8<S> {
    swapped(value) * load(value.simd, &[-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0])
}

/// `then` where `test` is zero, and `otherwise` elsewhere.
#[inline(always)]
fn where_zero<S: Simd>(test: f64x8<S>, then: f64, otherwise: f64x8<S>) -> f64x8<S> {
    test.simd_eq(0.0).select(splat(test.simd, then), otherwise)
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
    pub(super) fn solve<const D: usize, const SCALAR: bool>(simd, s: Symbols, op: Helmholtz, r: [&mut [f64]; D], q: &mut [f64]) {
        let (x, layers, zero) = (s.across(simd), s.last.len(), splat(simd, 0.0));
        let (r, q) = (r.map(|r| &mut r.as_chunks_mut().0[..layers]), &mut q.as_chunks_mut().0[..layers]);
        for (i, z) in s.last.iter().enumerate() {
            let (mut re, mut im) = ([splat(simd, s.y.re); D], [splat(simd, s.y.im); D]);
            (re[0], im[0], re[D - 1], im[D - 1]) = (x.re, x.im, splat(simd, z.re), splat(simd, z.im));
            let (sigma, h) = (x.sigma + z.sigma, (x.lambda + z.lambda).mul_add(op.beta, op.alpha));
            // One division gives both reciprocals.
            let (safe_sigma, safe_h) = (where_zero(sigma, 1.0, sigma), where_zero(h, 1.0, h));
            let over_both = splat(simd, 1.0) / (safe_sigma * safe_h);
            let over_h = where_zero(h, 0.0, over_both * safe_sigma * op.scale);
            let (mut straight, mut turned, mut values) = (zero, zero, [zero; D]);
            for c in 0..D {
                values[c] = load(simd, &r[c][i]);
                (straight, turned) = (re[c].mul_add(values[c], straight), im[c].mul_add(values[c], turned));
            }
            let dr = straight + times_i(turned);
            let p = where_zero(sigma, 0.0, over_both * safe_h) * if SCALAR { h.mul_sub(load(simd, &q[i]), dr) } else { -dr };
            for c in 0..D {
                (re[c].mul_add(p, im[c].mul_add(-times_i(p), values[c])) * over_h).store_array(&mut r[c][i]);
            }
            if SCALAR {
                (p * op.scale).store_array(&mut q[i]);
            }
        }
    }

    /// Multiplies by H/|D|², or by zero where D vanishes.
    pub(super) fn invert_poisson(simd, s: Symbols, op: Helmholtz, values: &mut [f64]) {
        let x = s.across(simd);
        for (value, z) in values.as_chunks_mut().0.iter_mut().zip(s.last) {
            let (sigma, h) = (x.sigma + z.sigma, (x.lambda + z.lambda).mul_add(op.beta * op.scale, op.alpha * op.scale));
            where_zero(sigma, 0.0, h * load(simd, value) / sigma).store_array(value);
        }
    }

    /// Dr, for r that is transformed along every axis but the last, and whose layers are `width` apart.
    /// The difference along the last axis reaches `behind` layers back and one ahead, and is multiplied by `over`.
    pub(super) fn divergence(simd, s: Symbols, r: [&[f64]; 3], width: usize, behind: usize, over: f64, out: &mut [f64]) {
        let (x, layers) = (s.across(simd), s.last.len());
        let at = |c: usize, layer: usize| r[c][layer * width..].first_chunk().expect("a whole layer");
        for (i, out) in out.as_chunks_mut().0[..layers].iter_mut().enumerate() {
            let (up, down) = (if i + 1 < layers { i + 1 } else { 0 }, i.checked_sub(behind).unwrap_or(layers - 1));
            let (rx, ry, along) = (load(simd, at(0, i)), load(simd, at(1, i)), (load(simd, at(2, up)) - load(simd, at(2, down))) * over);
            (x.re.mul_add(rx, ry.mul_add(s.y.re, along)) + times_i(x.im.mul_add(rx, ry * s.y.im))).store_array(out);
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
