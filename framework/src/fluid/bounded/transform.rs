//! The real transforms that diagonalise a second difference, for each pair of faces.
//!
//! FFTW's own cosine and sine transforms use no vector instructions. But a real transform can take two real lines as
//! one complex line, and is then one complex FFT between two sparse maps. With θₖ = π(k + s)/n, and the cells in the
//! order 0, 2, 4 … 5, 3, 1 (Makhoul's):
//!
//! ```text
//! Xₖ = Σⱼ xⱼ·cos(θₖ(j + ½) − ψ) = (wₖ·Vₖ + conj(wₖ)·V₋ₖ₋₂ₛ)/2     V = FFT(±x·e^(−2πi·s·m/n))     wₖ = e^(i(ψ − θₖ/2))
//! ```
//!
//! | The pressure at the low and high faces | Transform | s | ψ |
//! | --- | --- | --- | --- |
//! | No slope, no slope | DCT-II | 0 | 0 |
//! | No slope, given | DCT-IV | ½ | 0 |
//! | Given, no slope | DST-IV | ½ | π/2 |
//! | Given, given | DST-II | 1 | π/2 |
//! | Periodic | Hartley's, with the cells in order | | |
//!
//! Each is scaled to be orthogonal, so its inverse is its transpose.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use num_complex::Complex64;

use crate::fluid::fftw::{Plan, Planner};
use crate::pgas::Buffer;
use crate::vector::{SimdBase, SimdFloat, load, splat, swapped, vectorised};

/// One value from each of eight lines that lie side by side.
pub(super) type Lanes = [f64; 8];

/// Whether the pressure is given at an axis's low and high faces, unless the axis is periodic.
pub(super) type Openings = Option<[bool; 2]>;

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Forward,
    Inverse,
}

/// A multiple of one entry of a line.
#[derive(Clone, Copy, Default)]
struct Term {
    from: usize,
    factor: Complex64,
}

/// A linear map of lines in which every entry is a sum of `N` terms, and is in `N` of them.
struct Sparse<const N: usize>(Vec<[Term; N]>);

impl<const N: usize> Sparse<N> {
    fn transposed(&self) -> Self {
        let mut rows = vec![[Term::default(); N]; self.0.len()];
        let mut filled = vec![0; self.0.len()];
        for (row, terms) in self.0.iter().enumerate() {
            for &Term { from, factor } in terms {
                rows[from][filled[from]] = Term { from: row, factor };
                filled[from] += 1;
            }
        }
        Self(rows)
    }
}

vectorised! {
    /// Each array comes with the step from one entry to the next.
    fn map<const N: usize>(simd, by: &Sparse<N>, from: (&[Lanes], usize), to: (&mut [Lanes], usize)) {
        let times_i = load(simd, &[-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0]);
        for (index, terms) in by.0.iter().enumerate() {
            let mut real = splat(simd, 0.0);
            let mut imaginary = real;
            for term in terms {
                let value = load(simd, &from.0[term.from * from.1]);
                real = value.mul_add(term.factor.re, real);
                imaginary = value.mul_add(term.factor.im, imaginary);
            }
            swapped(imaginary).mul_add(times_i, real).store_array(&mut to.0[index * to.1]);
        }
    }
}

/// The transform along one axis.
pub(super) struct Transform {
    fft: Plan,
    /// The maps before and after the FFT; and their transposes, for the inverse.
    forward: (Sparse<1>, Sparse<2>),
    inverse: (Sparse<2>, Sparse<1>),
    /// Those of the second difference, negated, for each mode.
    pub eigenvalues: Vec<f64>,
}

/// Room for one thread's transforms.
pub(super) struct Scratch([Buffer; 2]);

impl Scratch {
    /// For lines of up to `n` cells.
    pub fn new(n: usize) -> Self {
        Self([(); 2].map(|()| Buffer::new(8 * n)))
    }
}

impl Transform {
    pub fn new(planner: &Planner, n: usize, openings: Openings) -> Self {
        let given = openings.map_or(0, |[low, high]| usize::from(low) + usize::from(high));
        let s = given as f64 / 2.0;
        let angle = |k: usize| if openings.is_some() { PI } else { TAU } * (k as f64 + s) / n as f64;
        let before = |m: usize| {
            let Some([_, is_high_open]) = openings else { return [Term { from: m, factor: Complex64::ONE }] };
            let turn = Complex64::cis(-TAU * s * m as f64 / n as f64);
            if 2 * m < n {
                [Term { from: 2 * m, factor: turn }]
            } else {
                [Term { from: 2 * (n - m) - 1, factor: if is_high_open { -turn } else { turn } }]
            }
        };
        let after = |k: usize| {
            let phase = match openings {
                None => FRAC_PI_4,
                Some([true, _]) => FRAC_PI_2 - angle(k) / 2.0,
                Some([false, _]) => -angle(k) / 2.0,
            };
            // A constant or alternating mode has a mean square of 1, and the others ½.
            let is_flat = openings.is_some() && (2 * k + given).is_multiple_of(2 * n);
            let squares = if is_flat { n as f64 } else { n as f64 / 2.0 };
            let w = Complex64::from_polar(0.5 / squares.sqrt(), phase);
            [Term { from: k, factor: w }, Term { from: (2 * n - k - given) % n, factor: w.conj() }]
        };
        let before = Sparse((0..n).map(before).collect());
        let after = Sparse((0..n).map(after).collect());
        Self {
            fft: planner.forward_columns(n, 4, 8),
            inverse: (after.transposed(), before.transposed()),
            forward: (before, after),
            eigenvalues: (0..n).map(|k| (2.0 * (angle(k) / 2.0).sin()).powi(2)).collect(),
        }
    }

    /// Transforms eight lines in place. Their entries are `step` apart.
    pub fn apply(&self, direction: Direction, lines: &mut [Lanes], step: usize, scratch: &mut Scratch) {
        match direction {
            Direction::Forward => self.through(&self.forward, lines, step, scratch),
            Direction::Inverse => self.through(&self.inverse, lines, step, scratch),
        }
    }

    /// The FFT's matrix is symmetric, so the same plan serves both directions.
    fn through<const A: usize, const B: usize>(
        &self,
        (before, after): &(Sparse<A>, Sparse<B>),
        lines: &mut [Lanes],
        step: usize,
        Scratch([input, output]): &mut Scratch,
    ) {
        map(before, (lines, step), (input.as_chunks_mut().0, 1));
        self.fft.run(input, output);
        map(after, (output.as_chunks().0, 1), (lines, step));
    }

    /// The modes of weights on some cells.
    pub fn of_weights(&self, weights: &[(usize, f64)], scratch: &mut Scratch) -> Vec<f64> {
        let mut lines = vec![[0.0; 8]; self.eigenvalues.len()];
        for &(cell, weight) in weights {
            lines[cell][0] += weight;
        }
        self.apply(Direction::Forward, &mut lines, 1, scratch);
        lines.iter().map(|lanes| lanes[0]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fluid::fftw;

    #[test]
    fn every_transform_is_orthogonal_and_diagonalises_its_second_difference() {
        let kinds =
            [None, Some([false, false]), Some([false, true]), Some([true, false]), Some([true, true])];
        for (n, openings) in [8, 9, 14].into_iter().flat_map(|n| kinds.map(|kind| (n, kind))) {
            let (transform, _) = fftw::plan("", 1, Some(""), |planner| Transform::new(planner, n, openings));
            let x: Vec<Lanes> =
                (0..n).map(|i| std::array::from_fn(|lane| ((i * i + 7 * lane) as f64).sin())).collect();
            let mut found = x.clone();
            let mut scratch = Scratch::new(n);
            transform.apply(Direction::Forward, &mut found, 1, &mut scratch);
            for (mode, eigenvalue) in found.iter_mut().zip(&transform.eigenvalues) {
                *mode = mode.map(|value| value * eigenvalue);
            }
            transform.apply(Direction::Inverse, &mut found, 1, &mut scratch);
            for (i, lane) in (0..n).flat_map(|i| (0..8).map(move |lane| (i, lane))) {
                let beyond = |side: usize| match openings {
                    None => x[n - 1 - i][lane],
                    Some(open) => x[i][lane] * if open[side] { -1.0 } else { 1.0 },
                };
                let below = if i > 0 { x[i - 1][lane] } else { beyond(0) };
                let above = if i + 1 < n { x[i + 1][lane] } else { beyond(1) };
                assert!(
                    (found[i][lane] - (2.0 * x[i][lane] - below - above)).abs() < 1e-13,
                    "{n} {openings:?}"
                );
            }
        }
    }
}
