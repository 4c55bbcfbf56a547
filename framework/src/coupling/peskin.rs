//! Peskin's kernels, each defined by its moments and by a sum of squares that is the same wherever the point is.
//!
//! The 5- and 6-point ones (Bao, Kaiser, Kaye and Peskin) have the moments 1, 0, K and 0. Their weights are found as
//! sums of the polynomials Pₙ that are orthogonal on the stencil. The moments fix every coefficient but that of P₄,
//! and the sum of squares fixes that.

use super::kernel::BATCH;
use crate::vector::{Register, Simd, SimdBase, SimdFloat, f64x8, load, vectorised};

/// The second moments, (38 − √69)/60 and 59/60 − √29/20, which give three continuous derivatives.
const K5: f64 = 0.494_889_602_284_698_8;
const K6: f64 = 0.714_075_092_976_608_1;
/// The sums of squares with which a weight falls to zero as its cell leaves the stencil.
const SQUARES5: f64 = 0.392_547_928_184_440_1;
const SQUARES6: f64 = 0.325_777_615_390_186_4;

/// Stores the weights of one eight of a batch's points.
#[inline(always)]
fn store<S: Simd, const W: usize>(found: [f64x8<S>; W], eight: usize, weights: &mut [[f64; BATCH]]) {
    for (weights, found) in weights[..W].iter_mut().zip(found) {
        found.store_array(&mut weights.as_chunks_mut().0[eight]);
    }
}

/// The second and third moments about the stencil's middle, for a point that is `s` past it.
#[inline(always)]
fn moments<S: Simd>(s: f64x8<S>, k: f64) -> [f64x8<S>; 2] {
    [s.mul_add(s, k), s * s.mul_add(s, 3.0 * k)]
}

/// The 4-point kernel. One square root gives all four weights.
#[inline(always)]
pub(super) fn peskin4<V: Register>(r: V) -> [V; 4] {
    let root = (r * (1.0 / 16.0)).mul_add(-r + 1.0, 1.0 / 64.0).sqrt();
    let near = r.mul_add(-0.25, 0.375);
    let far = r.mul_add(0.25, 0.125);
    [near - root, near + root, far + root, far - root]
}

vectorised! {
    /// Roma, Peskin and Berger's: the moments 1 and 0, and squares that sum to ½.
    pub(super) fn weigh_peskin3(simd, r: &[f64; BATCH], count: usize, weights: &mut [[f64; BATCH]]) {
        for (eight, r) in r.as_chunks().0.iter().enumerate().take(count.div_ceil(8)) {
            let s = load(simd, r) - 0.5;
            let middle = (s * s).mul_add(-1.0 / 3.0, 1.0 / 9.0).sqrt() + 1.0 / 3.0;
            let side = middle.mul_add(-0.5, 0.5);
            store([s.mul_add(-0.5, side), middle, s.mul_add(0.5, side)], eight, weights);
        }
    }

    pub(super) fn weigh_peskin4(simd, r: &[f64; BATCH], count: usize, weights: &mut [[f64; BATCH]]) {
        for (eight, r) in r.as_chunks().0.iter().enumerate().take(count.div_ceil(8)) {
            store(peskin4(load(simd, r)), eight, weights);
        }
    }

    /// P₁ = (−2, −1, 0, 1, 2), P₂ = (2, −1, −2, −1, 2), P₃ = (−1, 2, 0, −2, 1) and P₄ = (1, −4, 6, −4, 1).
    pub(super) fn weigh_peskin5(simd, r: &[f64; BATCH], count: usize, weights: &mut [[f64; BATCH]]) {
        for (eight, r) in r.as_chunks().0.iter().enumerate().take(count.div_ceil(8)) {
            let s = load(simd, r) - 0.5;
            let [m2, m3] = moments(s, K5);
            let c0 = 1.0 / 5.0;
            let c1 = s * (1.0 / 10.0);
            let c2 = (m2 - 2.0) * (1.0 / 14.0);
            let c3 = m3.mul_sub(1.0 / 12.0, s * (17.0 / 60.0));
            let fixed = (c1 * c1 + c3 * c3) * 10.0 + c2 * c2 * 14.0;
            let c4 = fixed.mul_add(-1.0 / 70.0, (SQUARES5 - c0) / 70.0).sqrt();
            let even = [c2 * -2.0 + c4 * 6.0 + c0, c4 * -4.0 - c2 + c0, c2 * 2.0 + c4 + c0];
            let odd = [c1 - c3 * 2.0, c1 * 2.0 + c3];
            store([even[2] - odd[1], even[1] - odd[0], even[0], even[1] + odd[0], even[2] + odd[1]], eight, weights);
        }
    }

    /// From the middle up, P₁ = (1, 3, 5), P₂ = (−4, −1, 5), P₃ = (−4, −7, 5), P₄ = (2, −3, 1) and P₅ = (10, −5, 1).
    /// The coefficient of P₅ gives the even cells and the odd ones half of the weight each.
    pub(super) fn weigh_peskin6(simd, r: &[f64; BATCH], count: usize, weights: &mut [[f64; BATCH]]) {
        for (eight, r) in r.as_chunks().0.iter().enumerate().take(count.div_ceil(8)) {
            let s = load(simd, r) - 0.5;
            let [m2, m3] = moments(s, K6);
            let c0 = 1.0 / 6.0;
            let c1 = s * (1.0 / 35.0);
            let c2 = m2.mul_sub(1.0 / 56.0, 5.0 / 96.0);
            let c3 = m3.mul_sub(1.0 / 108.0, s * (101.0 / 2160.0));
            let c5 = c1.mul_sub(-3.0 / 16.0, c3 * 0.5);
            let fixed = c1 * c1 * 70.0 + c2 * c2 * 84.0 + c3 * c3 * 180.0 + c5 * c5 * 252.0;
            let c4 = fixed.mul_add(-1.0 / 28.0, (SQUARES6 - c0) / 28.0).sqrt();
            let even = [c4 * 2.0 - c2 * 4.0 + c0, c4 * -3.0 - c2 + c0, c2 * 5.0 + c4 + c0];
            let odd = [c1 - c3 * 4.0 + c5 * 10.0, c1 * 3.0 - c3 * 7.0 - c5 * 5.0, (c1 + c3) * 5.0 + c5];
            let below = [even[2] - odd[2], even[1] - odd[1], even[0] - odd[0]];
            store([below[0], below[1], below[2], even[0] + odd[0], even[1] + odd[1], even[2] + odd[2]], eight, weights);
        }
    }
}
