//! Real transforms along x.
//!
//! FFTW's complex transforms use vector instructions far better than its real ones. So a row of even length n is
//! transformed as n/2 complex numbers Z, and its modes are untangled from those:
//! Xₖ = aₖ·Zₖ + bₖ·conj(Zₙ/₂₋ₖ), with aₖ, bₖ = (1 ∓ i·e^(−2πik/n))/2.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::geometry::Geometry;
use crate::fluid::fftw::{Pair, Planner};
use crate::pgas::Buffer;
use crate::vector::{SimdBase, SimdFloat, load, swapped, vectorised};

/// The numbers in a batch of rows, which stays in the fastest cache between its two passes.
const BATCH: usize = 1024;

/// The factors on a row's modes and on their mirror images, for four modes at a time and then singly.
struct Untangling {
    vectors: Vec<Factors>,
    rest: Vec<[Complex64; 2]>,
    half: usize,
}

#[repr(align(64))]
struct Factors([[f64; 8]; 4]);

impl Untangling {
    fn new(half: usize, factors: impl Iterator<Item = [Complex64; 2]>) -> Self {
        let factors: Vec<_> = factors.collect();
        let (fours, rest) = factors.as_chunks::<4>();
        let vector = |four: &[[Complex64; 2]; 4]| {
            let lanes = |[a, b]: [Complex64; 2]| [[a.re, a.re], [b.im, b.im], [a.im, -a.im], [-b.re, b.re]];
            Factors(std::array::from_fn(|which| {
                std::array::from_fn(|lane| lanes(four[lane / 2])[which][lane % 2])
            }))
        };
        Self { vectors: fours.iter().map(vector).collect(), rest: rest.to_vec(), half }
    }
}

vectorised! {
    /// Each array comes with its pitch, and each row of `from` has n/2 + 1 modes.
    fn untangle(simd, by: &Untangling, from: (&[f64], usize), to: (&mut [f64], usize), rows: usize) {
        let (from, from_pitch) = from;
        let (to, to_pitch) = to;
        assert!(from.len() >= (rows - 1) * from_pitch + 2 * by.half + 2 && to.len() >= (rows - 1) * to_pitch + 8 * by.vectors.len());
        for (i, Factors(f)) in by.vectors.iter().enumerate() {
            let f = [load(simd, &f[0]), load(simd, &f[1]), load(simd, &f[2]), load(simd, &f[3])];
            let mirror = 2 * by.half - 6 - 8 * i;
            for row in 0..rows {
                // SAFETY: within the arrays by the check above, as there are factors for n/2 + 1 modes at most.
                let (own, mirror, to) = unsafe {
                    let from = from.as_ptr().add(row * from_pitch);
                    (&*from.add(8 * i).cast(), &*from.add(mirror).cast(), &mut *to.as_mut_ptr().add(row * to_pitch + 8 * i).cast())
                };
                let own = load(simd, own);
                let mirror = load(simd, mirror).reverse();
                f[0].mul_add(own, f[1].mul_add(mirror, swapped(f[2].mul_add(own, f[3] * mirror)))).store_array(to);
            }
        }
        for (k, [a, b]) in (4 * by.vectors.len()..).zip(&by.rest) {
            for row in 0..rows {
                let mode = |k: usize| Complex64::new(from[row * from_pitch + 2 * k], from[row * from_pitch + 2 * k + 1]);
                let value = a * mode(k) + b * mode(by.half - k).conj();
                to[row * to_pitch + 2 * k..][..2].copy_from_slice(&[value.re, value.im]);
            }
        }
    }
}

pub(super) struct RowTransform {
    /// For each number of rows that a batch may have.
    plans: BTreeMap<usize, Pair>,
    pub batch: usize,
    /// The numbers from row to row: real, half transformed, and transformed.
    pitches: [usize; 3],
    /// Forward and back, for rows of even length.
    untanglings: Option<[Untangling; 2]>,
}

impl RowTransform {
    /// For rows of `n`, so many at a time as any of `counts`, with the given `pitch` before and after.
    pub fn new(planner: &Planner, n: usize, counts: impl Iterator<Item = usize>, pitch: [usize; 2]) -> Self {
        let batch = BATCH.div_ceil(n).next_multiple_of(2);
        let half = n / 2;
        let spare = Geometry::pitch(n + 2);
        let mut plans = BTreeMap::new();
        for rows in counts.flat_map(|count| [count.min(batch), count % batch]).filter(|&rows| rows > 0) {
            let plan = || {
                if n.is_multiple_of(2) {
                    planner.rows(half, rows, [pitch[0], spare])
                } else {
                    planner.real(&[n], rows, pitch)
                }
            };
            plans.entry(rows).or_insert_with(plan);
        }
        let factors = |k: usize| {
            [-1.0, 1.0].map(|sign| {
                0.5 + Complex64::I * Complex64::from_polar(sign / 2.0, -TAU * k as f64 / n as f64)
            })
        };
        let back = (0..half).map(|k| factors(k).map(|factor| 2.0 * factor.conj()));
        let untanglings = if n.is_multiple_of(2) {
            Some([Untangling::new(half, (0..=half).map(factors)), Untangling::new(half, back)])
        } else {
            None
        };
        Self { plans, batch, pitches: [pitch[0], spare, pitch[1]], untanglings }
    }

    /// Scratch memory for one thread.
    pub fn spare(&self) -> Buffer {
        Buffer::new(self.batch * self.pitches[1])
    }

    /// The first row and the number of rows in each batch.
    fn batches(&self, rows: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..rows).step_by(self.batch).map(move |first| (first, self.batch.min(rows - first)))
    }

    pub fn forward(&self, rows: usize, real: &mut [f64], spare: &mut [f64], modes: &mut [f64]) {
        let [real_pitch, spare_pitch, pitch] = self.pitches;
        for (first, rows) in self.batches(rows) {
            let plan = &self.plans[&rows].forward;
            let real = &mut real[first * real_pitch..];
            let modes = &mut modes[first * pitch..];
            let Some([by, _]) = &self.untanglings else {
                plan.run(real, modes);
                continue;
            };
            plan.run(real, spare);
            spare.chunks_mut(spare_pitch).for_each(|row| row.copy_within(..2, 2 * by.half));
            untangle(by, (spare, spare_pitch), (modes, pitch), rows);
        }
    }

    /// Undoes [`RowTransform::forward`], less the division by n.
    pub fn inverse(&self, rows: usize, modes: &mut [f64], spare: &mut [f64], real: &mut [f64]) {
        let [real_pitch, spare_pitch, pitch] = self.pitches;
        for (first, rows) in self.batches(rows) {
            let plan = &self.plans[&rows].inverse;
            let real = &mut real[first * real_pitch..];
            let modes = &mut modes[first * pitch..];
            let Some([_, by]) = &self.untanglings else {
                plan.run(modes, real);
                continue;
            };
            untangle(by, (modes, pitch), (spare, spare_pitch), rows);
            plan.run(spare, real);
        }
    }
}
