//! The arithmetic of one sweep: what crosses the two sides of each cell along one axis.
//!
//! A side's value is the third-order upwind one (Leonard's QUICKEST) under Koren's limiter. The flow along one axis
//! has a divergence, so a cell holds a volume V between sweeps, which starts as 1, and it is V·c that is conserved:
//!
//! ```text
//! V′ = V + a₋ − a₊
//! V′c′ = Vc + a₋f₋ − a₊f₊ + κ·(c₊ − 2c + c₋)
//! ```
//!
//! a is a side's Courant number, f its value, and κ = D·dt/h². The code finds c′ − c from differences alone, so that
//! round-off neither disturbs a uniform scalar nor takes one past its bounds.

use crate::pgas::Field;
use crate::vector::{Select, Simd, SimdBase, SimdFloat, f64x8, load, prefetch, splat};

/// The cells in a vector.
pub(super) const L: usize = 8;

/// One velocity component, as a sweep reads it.
#[derive(Clone, Copy)]
pub(super) struct Carrier<'a> {
    values: &'a [f64],
    /// From a cell to the next along the component's axis.
    stride: usize,
    /// A cell's low side has the mean of its own value and the one this far back: 0 on a staggered grid.
    back: usize,
    /// From the sum of those two to a Courant number.
    scale: f64,
}

impl<'a> Carrier<'a> {
    /// `rate` is dt/h.
    pub fn new(u: &'a [Field], axis: usize, is_staggered: bool, rate: f64) -> Self {
        let stride = u[axis].block.stride[axis];
        Self {
            values: &u[axis].values,
            stride,
            back: if is_staggered { 0 } else { stride },
            scale: rate / 2.0,
        }
    }

    /// The Courant number on the low (0) or high (1) side of the cell that is stored `at`.
    pub fn courant(&self, at: usize, side: usize) -> f64 {
        let at = at + side * self.stride;
        self.scale * (self.values[at] + self.values[at - self.back])
    }

    #[inline(always)]
    fn run(&self, at: usize, vectors: usize) -> &'a [[f64; L]] {
        &self.values[at..].as_chunks().0[..vectors]
    }
}

/// The weights of the differences across a side and upstream of it, at Courant number ±ν.
/// κ allows for what diffuses on the way to the side.
pub(super) fn weights(nu: f64, kappa: f64) -> [f64; 2] {
    [(1.0 - nu) * (2.0 - nu) / 6.0 + kappa, (1.0 - nu * nu) / 6.0 - kappa]
}

/// How far a side's value is from its upwind cell's, toward the other's. The differences in c are those across the
/// side `before` it, across itself, and across the side `after` it.
#[inline(always)]
fn excess<S: Simd>(a: f64x8<S>, kappa: f64, before: f64x8<S>, across: f64x8<S>, after: f64x8<S>) -> f64x8<S> {
    let zero = splat(a.simd, 0.0);
    let upstream = a.simd_gt(0.0).select(before, after);
    let nu = a.abs();
    // The sum by `weights`, factored.
    let bend = upstream - across;
    let carried = nu.mul_add(bend, across.mul_add(2.0, upstream)) * nu.mul_add(-1.0 / 6.0, 1.0 / 6.0);
    let smooth = bend.mul_add(-kappa, carried);
    let most = across.min(upstream).max(zero);
    let least = across.max(upstream).min(zero);
    smooth.min(most).max(least)
}

/// What a sweep reads besides the scalar. `E` sweeps have come before it.
#[derive(Clone, Copy)]
pub(super) struct Flow<'a, const E: usize> {
    pub along: Carrier<'a>,
    pub earlier: [Carrier<'a>; E],
    pub kappa: f64,
    /// How far on in memory the sweep will soon be.
    pub ahead: usize,
}

impl<const E: usize> Flow<'_, E> {
    /// Writes c′ for the cells stored from `at`. `c` has their old values, from two cells back to two on.
    #[inline(always)]
    pub fn update<S: Simd>(&self, simd: S, at: usize, c: [&[f64]; 5], out: &mut [f64]) {
        let out = out.as_chunks_mut::<L>().0;
        let n = out.len();
        let Self { along, kappa, ahead, .. } = *self;
        let mut old = [&[][..]; 5];
        for k in 0..5 {
            old[k] = &c[k].as_chunks::<L>().0[..n];
        }
        let low = [along.run(at, n), along.run(at - along.back, n)];
        let high = [along.run(at + along.stride, n), along.run(at + along.stride - along.back, n)];
        let mut others = [low; E];
        for (pair, other) in others.iter_mut().zip(&self.earlier) {
            *pair = [other.run(at - other.back, n), other.run(at + other.stride, n)];
        }
        let other_scale = if along.back == 0 { 2.0 * along.scale } else { along.scale };
        for i in 0..n {
            prefetch(out.as_ptr(), i + ahead / L);
            prefetch(low[0].as_ptr(), i + ahead / L);
            let a_low = (load(simd, &low[0][i]) + load(simd, &low[1][i])) * along.scale;
            let a_high = (load(simd, &high[0][i]) + load(simd, &high[1][i])) * along.scale;
            let mut volume = (a_low - a_high) + 1.0;
            for [behind, beyond] in &others {
                prefetch(beyond.as_ptr(), i + ahead / L);
                volume = (load(simd, &behind[i]) - load(simd, &beyond[i])).mul_add(other_scale, volume);
            }
            let own = load(simd, &old[2][i]);
            let below = load(simd, &old[1][i]);
            let above = load(simd, &old[3][i]);
            let d =
                [below - load(simd, &old[0][i]), own - below, above - own, load(simd, &old[4][i]) - above];
            // c − f₋ and f₊ − c.
            let at_low = excess(a_low, kappa, d[0], d[1], d[2]);
            let drop = a_low.simd_gt(0.0).select(d[1] - at_low, at_low);
            let at_high = excess(a_high, kappa, d[1], d[2], d[3]);
            let rise = a_high.simd_gt(0.0).select(at_high, d[2] - at_high);
            let gain = (d[2] - d[1]).mul_sub(kappa, a_low.mul_add(drop, a_high * rise));
            (own + gain / volume).store_array(&mut out[i]);
        }
    }
}
