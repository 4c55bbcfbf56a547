//! A source's window, transformed along every axis but the last.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::column::{Column, Four};
use super::geometry::Geometry;
use crate::fluid::Window;
use crate::pgas::Block;
use crate::vector::{SimdBase, SimdFloat, load, splat, vectorised};

/// The discrete Fourier transform, at wave number `k`, of weights on some of `n` cells.
fn transform(weights: &[(usize, f64)], n: usize, k: usize) -> Complex64 {
    let term = |&(cell, weight): &(usize, f64)| {
        Complex64::from_polar(weight, -TAU * (k * cell % n) as f64 / n as f64)
    };
    let sum: Complex64 = weights.iter().map(term).sum();
    // Round-off is dropped, so that the columns which a plane has no part in can be skipped.
    if sum.norm_sqr() > 1e-30 { sum } else { Complex64::ZERO }
}

pub(super) struct Footprint {
    /// For each column, the factor on its modes; and that with each mode counted for its mirror image too,
    /// which a real transform leaves out.
    x: Vec<[[Complex64; 4]; 2]>,
    y: Vec<Complex64>,
    /// The weights on this rank's layers.
    layers: Vec<(usize, f64)>,
}

impl Footprint {
    pub fn new(window: &Window, block: &Block, Geometry { modes, rows, .. }: &Geometry) -> Self {
        let cells = block.layout.cells;
        let last = block.layout.last_axis();
        let column = |first: usize| {
            let own = [0, 1, 2, 3].map(|i| {
                if first + i < modes.end {
                    transform(&window.0[0], cells[0], first + i)
                } else {
                    Complex64::ZERO
                }
            });
            [
                own,
                [0, 1, 2, 3]
                    .map(|i| own[i] * if first + i == 0 || 2 * (first + i) == cells[0] { 1.0 } else { 2.0 }),
            ]
        };
        let layers = window.0[last]
            .iter()
            .filter_map(|&(cell, weight)| Some((block.local(last, cell)?, weight)))
            .collect();
        Self {
            x: modes.clone().step_by(4).map(column).collect(),
            y: (0..*rows).map(|k| transform(&window.0[1], cells[1], k)).collect(),
            layers,
        }
    }

    /// The factors on the column at `place` along x and y, unless they are all zero, as most of a plane's are.
    fn factors(&self, [x, y]: [usize; 2], mirrored: bool) -> Option<[Complex64; 4]> {
        let factors = self.x[x][usize::from(mirrored)].map(|x| x * self.y[y]);
        if factors == [Complex64::ZERO; 4] { None } else { Some(factors) }
    }

    /// Adds `scale` × the window to a column.
    pub fn add_to(&self, place: [usize; 2], scale: f64, column: &mut [Four]) {
        let Some(factors) = self.factors(place, false).map(bytemuck::cast::<_, Four>) else { return };
        add_to_layers(&self.layers, scale, &factors, column);
    }

    /// A column's part of the window's average of Hφ.
    pub fn pressure(&self, place: [usize; 2], column: &Column, phi: &[Four]) -> f64 {
        let Some(factors) = self.factors(place, true).map(bytemuck::cast::<_, Four>) else { return 0.0 };
        let mean = mean_of_layers(&self.layers, phi);
        column.pressure(&mean).iter().zip(factors).map(|(pressure, factor)| pressure * factor).sum()
    }
}

vectorised! {
    fn add_to_layers(simd, layers: &[(usize, f64)], scale: f64, factors: &Four, column: &mut [Four]) {
        let factors = load(simd, factors) * scale;
        for &(layer, weight) in layers {
            factors.mul_add(weight, load(simd, &column[layer])).store_array(&mut column[layer]);
        }
    }

    /// The weighted sums of φ one layer below these, in them, and one above.
    fn mean_of_layers(simd, layers: &[(usize, f64)], phi: &[Four]) -> [Four; 3] {
        let mut means = [splat(simd, 0.0); 3];
        for &(layer, weight) in layers {
            for (mean, phi) in means.iter_mut().zip(&phi[layer..layer + 3]) {
                *mean = load(simd, phi).mul_add(weight, *mean);
            }
        }
        [means[0].to_array(), means[1].to_array(), means[2].to_array()]
    }
}
