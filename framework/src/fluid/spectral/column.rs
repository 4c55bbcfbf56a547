//! The equations along the last axis, for a column: four modes of the other axes, one vector to a layer.
//!
//! There H = α − βL and −DG are both d + e·(2 − S − S⁻¹), with S a shift by one layer. The exact inverse of that
//! is a convolution with w·a^|i|: one recursion up the line, Fᵢ = fᵢ + a·Fᵢ₋₁, and one down it, Bᵢ = fᵢ + a·Bᵢ₊₁,
//! giving w·(Fᵢ + a·Bᵢ₊₁). This costs less than a transform, whatever the length, and ranks need to pass on only
//! the values F₋₁ and Bₙ that come into their own layers.
//!
//! On a collocated grid −DG shifts by two layers. Its inverse is the mean of two convolutions, with ±√a.

use std::f64::consts::TAU;

use crate::vector::{Select, Simd, SimdBase, SimdFloat, f64x8, load, splat, swapped, vectorised};

/// Four complex numbers.
pub(super) type Four = [f64; 8];

/// One axis's part of the operators at one wave number. G = −D̄ on both kinds of grid.
#[derive(Clone, Copy)]
pub(super) struct Symbol {
    /// D's real and imaginary parts.
    re: f64,
    im: f64,
    /// −L.
    lambda: f64,
}

impl Symbol {
    /// For wave number `k` along an axis of `n` cells.
    pub fn new(k: usize, n: usize, h: f64, staggered: bool) -> Self {
        let angle = TAU * k as f64 / n as f64;
        // sin π is not 0 in floating point, and these modes must be known for singular.
        let im = if (2 * k).is_multiple_of(n) { 0.0 } else { angle.sin() / h };
        let lambda = (2.0 * (angle / 2.0).sin() / h).powi(2);
        Self { re: if staggered { -h / 2.0 * lambda } else { 0.0 }, im, lambda }
    }

    pub fn vanishes(&self) -> bool {
        self.re == 0.0 && self.im == 0.0
    }
}

/// What all the columns of one solve share.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub alpha: f64,
    pub beta: f64,
    pub h: f64,
    pub staggered: bool,
    /// Undoes the transforms' own factor.
    pub scale: f64,
    /// This rank's layers, and the vectors from one to the next in a sheet.
    pub layers: usize,
    pub step: usize,
}

impl Operator {
    /// The e of H, and that of −DG.
    pub fn couplings(&self) -> [f64; 2] {
        [self.beta, if self.staggered { 1.0 } else { 0.25 }].map(|factor| factor / (self.h * self.h))
    }

    /// The convolutions that invert −DG, which is also the layers that it shifts by.
    pub fn chains(&self) -> usize {
        if self.staggered { 1 } else { 2 }
    }

    /// The factors that D along the last axis puts on the layer below, this one, and the one above.
    fn difference(&self) -> [f64; 3] {
        if self.staggered { [0.0, -1.0, 1.0] } else { [-0.5, 0.0, 0.5] }.map(|factor| factor / self.h)
    }
}

/// A column's coefficients, each standing twice. Where an operator is singular, its a and w are zero.
pub(super) struct Column<'a> {
    op: &'a Operator,
    /// D along x and y: its real part, and its imaginary part with the signs that a swapped pair needs.
    re: [Four; 2],
    im: [Four; 2],
    /// H's d.
    diagonal: Four,
    /// The a and w of H, then those of −DG.
    decays: [[Four; 2]; 2],
}

/// Which operator is being inverted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inverse {
    Helmholtz,
    Poisson,
}

impl Column<'_> {
    /// The a of one convolution.
    #[inline(always)]
    fn ratio<S: Simd>(&self, simd: S, inverse: Inverse, chain: usize) -> f64x8<S> {
        let ratio = load(simd, &self.decays[inverse as usize][0]);
        if inverse == Inverse::Poisson && chain == 1 { -ratio } else { ratio }
    }

    /// Hφ in one layer, from φ in that layer and those on either side.
    pub fn pressure(&self, [below, phi, above]: &[Four; 3]) -> Four {
        let coupling = self.op.couplings()[0];
        std::array::from_fn(|lane| {
            self.diagonal[lane] * phi[lane] + coupling * (2.0 * phi[lane] - below[lane] - above[lane])
        })
    }
}

#[inline(always)]
fn power<S: Simd>(mut base: f64x8<S>, mut exponent: usize) -> f64x8<S> {
    let mut product = splat(base.simd, 1.0);
    while exponent > 0 {
        product = if exponent % 2 == 1 { product * base } else { product };
        // What is too small to matter is dropped before it becomes subnormal, and slow.
        (base, exponent) =
            (base.abs().simd_gt(1e-40).select(base * base, splat(base.simd, 0.0)), exponent / 2);
    }
    product
}

/// Where `K` convolutions find their layers: this many vectors apart, and with this many from one's to the next's.
type Places = [usize; 2];

/// Leaves in `ends` what each of `K` convolutions passes up and down, if nothing comes in.
#[inline(always)]
fn sum<S: Simd, const K: usize>(
    simd: S,
    column: &Column,
    inverse: Inverse,
    (f, [step, gap]): (&[Four], Places),
    ends: &mut [Four],
) {
    let n = column.op.layers;
    let mut a = [splat(simd, 0.0); K];
    let mut sums = [[splat(simd, 0.0); 2]; K];
    for (k, a) in a.iter_mut().enumerate() {
        *a = column.ratio(simd, inverse, k);
    }
    // Layers whose weight is below 10⁻¹⁹ are left out. For H that is most of them.
    let reach = n.min(1 + (-44.0 / a[0].reduce_max().ln()) as usize);
    for i in (0..reach).rev() {
        for k in 0..K {
            sums[k][0] = a[k].mul_add(sums[k][0], load(simd, &f[k * gap + (n - 1 - i) * step]));
            sums[k][1] = a[k].mul_add(sums[k][1], load(simd, &f[k * gap + i * step]));
        }
    }
    for (sum, end) in sums.as_flattened().iter().zip(ends) {
        sum.store_array(end);
    }
}

/// Inverts −DG as the mean of `K` convolutions. `phi` has a layer more at each end.
#[inline(always)]
fn convolve<S: Simd, const K: usize>(simd: S, column: &Column, g: &[Four], ends: &[Four], phi: &mut [Four]) {
    let n = column.op.layers;
    let zero = splat(simd, 0.0);
    let w = load(simd, &column.decays[1][1]);
    let g = &g[..n];
    let phi = &mut phi[..n + 2];
    let mut a = [zero; K];
    let mut up = [zero; K];
    let mut down = [zero; K];
    for k in 0..K {
        (a[k], up[k], down[k]) =
            (column.ratio(simd, Inverse::Poisson, k), load(simd, &ends[2 * k]), load(simd, &ends[2 * k + 1]));
    }
    // Σ a·B over the convolutions, whose a differ only in sign.
    let behind = |values: [f64x8<S>; K]| a[0] * if K == 1 { values[0] } else { values[0] - values[K - 1] };
    let total = |values: [f64x8<S>; K]| if K == 1 { values[0] } else { values[0] + values[K - 1] };
    let above = total(down);
    for i in (0..n).rev() {
        behind(down).store_array(&mut phi[i + 1]);
        for k in 0..K {
            down[k] = a[k].mul_add(down[k], load(simd, &g[i]));
        }
    }
    (w * (total(up) + behind(down))).store_array(&mut phi[0]);
    for i in 0..n {
        for k in 0..K {
            up[k] = a[k].mul_add(up[k], load(simd, &g[i]));
        }
        (w * (total(up) + load(simd, &phi[i + 1]))).store_array(&mut phi[i + 1]);
    }
    (w * (above + behind(up))).store_array(&mut phi[n + 1]);
}

vectorised! {
    /// The a and w for these d and e.
    fn decay(simd, d: &Four, e: f64, scale: f64, chains: usize) -> [Four; 2] {
        let d = load(simd, d);
        let zero = splat(simd, 0.0);
        let root = (d * (d + 4.0 * e)).sqrt();
        let a = splat(simd, 2.0 * e) / (d + 2.0 * e + root);
        let w = splat(simd, scale / chains as f64) / root;
        [d.simd_eq(0.0).select(zero, if chains == 2 { a.sqrt() } else { a }).to_array(), d.simd_eq(0.0).select(zero, w).to_array()]
    }

    /// Leaves in `ends` what each component of r passes up and down.
    pub(super) fn sum_velocity<const D: usize>(simd, column: &Column, r: &[Four], ends: &mut [Four]) {
        sum::<S, D>(simd, column, Inverse::Helmholtz, (r, [column.op.step, column.op.step * column.op.layers]), ends);
    }

    /// Leaves in `ends` what each convolution of g passes up and down.
    pub(super) fn sum_source(simd, column: &Column, g: &[Four], ends: &mut [Four]) {
        match column.op.chains() {
            1 => sum::<S, 1>(simd, column, Inverse::Poisson, (g, [1, 0]), ends),
            _ => sum::<S, 2>(simd, column, Inverse::Poisson, (g, [1, 0]), ends),
        }
    }

    /// Turns what each rank round the line passes on into what comes into it. A rank has `ends`, and `layers`.
    pub(super) fn close(simd, column: &Column, inverse: Inverse, ends: &mut [&mut [Four]], layers: &[usize]) {
        let members = layers.len();
        let fewest = layers[0];
        let one = splat(simd, 1.0);
        for end in 0..ends[0].len() {
            // The first rank has the fewest layers, and none has more than one more.
            let a = column.ratio(simd, inverse, end / 2);
            let across = power(a, fewest);
            let mut carried = splat(simd, 0.0);
            let mut round = one;
            for lap in 0..2 {
                for hop in 0..members {
                    let member = if end % 2 == 0 { hop } else { members - 1 - hop };
                    let factor = if layers[member] > fewest { across * a } else { across };
                    let own = load(simd, &ends[member][end]);
                    if lap == 1 {
                        carried.store_array(&mut ends[member][end]);
                    }
                    (carried, round) = (factor.mul_add(carried, own), round * factor);
                }
                carried /= one - round;
            }
        }
    }

    /// Turns r into v = H⁻¹r, and its `ends` into v just below and above this rank's layers.
    pub(super) fn diffuse<const D: usize>(simd, column: &Column, r: &mut [Four], ends: &mut [Four], spare: &mut [Four]) {
        let Operator { layers: n, step, .. } = *column.op;
        let [a, w] = &column.decays[0];
        let a = load(simd, a);
        let w = load(simd, w);
        let spare = &mut spare.as_chunks_mut::<D>().0[..n];
        let mut up = [a; D];
        let mut down = [a; D];
        for c in 0..D {
            (up[c], down[c]) = (load(simd, &ends[2 * c]), load(simd, &ends[2 * c + 1]));
        }
        let above = down;
        for i in (0..n).rev() {
            for c in 0..D {
                down[c].store_array(&mut spare[i][c]);
                down[c] = a.mul_add(down[c], load(simd, &r[(c * n + i) * step]));
            }
        }
        for c in 0..D {
            (w * a.mul_add(down[c], up[c])).store_array(&mut ends[2 * c]);
        }
        for (i, spare) in spare.iter().enumerate() {
            for c in 0..D {
                let value = &mut r[(c * n + i) * step];
                up[c] = a.mul_add(up[c], load(simd, value));
                (w * a.mul_add(load(simd, &spare[c]), up[c])).store_array(value);
            }
        }
        for c in 0..D {
            (w * a.mul_add(up[c], above[c])).store_array(&mut ends[2 * c + 1]);
        }
    }

    /// g = −Dv, with v beyond this rank's layers in `ends`.
    pub(super) fn convergence<const D: usize>(simd, column: &Column, v: &[Four], ends: &[Four], g: &mut [Four]) {
        let Operator { layers: n, step, .. } = *column.op;
        let [behind, own, ahead] = column.op.difference();
        let last = &v[(D - 1) * n * step..];
        let mut below = load(simd, &ends[2 * D - 2]);
        let mut here = load(simd, &last[0]);
        for (i, g) in g[..n].iter_mut().enumerate() {
            let above = load(simd, if i + 1 < n { &last[(i + 1) * step] } else { &ends[2 * D - 1] });
            let mut straight = above.mul_add(-ahead, here.mul_add(-own, below * -behind));
            let mut crossed = splat(simd, 0.0);
            for c in 0..D - 1 {
                let value = load(simd, &v[(c * n + i) * step]);
                straight = (-load(simd, &column.re[c])).mul_add(value, straight);
                crossed = load(simd, &column.im[c]).mul_add(value, crossed);
            }
            (straight + swapped(crossed)).store_array(g);
            (below, here) = (here, above);
        }
    }

    /// Solves −DGφ = g. `phi` has a layer more at each end.
    pub(super) fn potential(simd, column: &Column, g: &[Four], ends: &[Four], phi: &mut [Four]) {
        match column.op.chains() {
            1 => convolve::<S, 1>(simd, column, g, ends, phi),
            _ => convolve::<S, 2>(simd, column, g, ends, phi),
        }
    }

    /// Turns v into u = v − Gφ.
    pub(super) fn project<const D: usize>(simd, column: &Column, phi: &[Four], v: &mut [Four]) {
        let Operator { layers: n, step, .. } = *column.op;
        let [behind, own, ahead] = column.op.difference();
        for (i, phi) in phi[..n + 2].windows(3).enumerate() {
            let below = load(simd, &phi[0]);
            let here = load(simd, &phi[1]);
            let above = load(simd, &phi[2]);
            for c in 0..D - 1 {
                let value = &mut v[(c * n + i) * step];
                let turned = (-load(simd, &column.im[c])).mul_add(swapped(here), load(simd, value));
                load(simd, &column.re[c]).mul_add(here, turned).store_array(value);
            }
            // −G is the transpose of D.
            let value = &mut v[((D - 1) * n + i) * step];
            (below.mul_add(ahead, here.mul_add(own, above * behind)) + load(simd, value)).store_array(value);
        }
    }
}

impl<'a> Column<'a> {
    pub fn new(op: &'a Operator, x: &[Symbol; 4], y: Symbol) -> Self {
        let lanes = |part: &dyn Fn(Symbol, f64) -> f64| -> Four {
            std::array::from_fn(|lane| part(x[lane / 2], [-1.0, 1.0][lane % 2]))
        };
        let diagonal = lanes(&|x, _| op.alpha + op.beta * (x.lambda + y.lambda));
        let sigma = lanes(&|x, _| x.re * x.re + x.im * x.im + (y.re * y.re + y.im * y.im));
        let [viscous, poisson] = op.couplings();
        Self {
            op,
            re: [lanes(&|x, _| x.re), [y.re; 8]],
            im: [lanes(&|x, sign| sign * x.im), lanes(&|_, sign| sign * y.im)],
            decays: [decay(&diagonal, viscous, op.scale, 1), decay(&sigma, poisson, 1.0, op.chains())],
            diagonal,
        }
    }
}
