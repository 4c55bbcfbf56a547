//! The few modes at which D vanishes along every axis but the last.
//!
//! Their recursions would not decay. They are real, and are gathered and solved as whole lines.

use std::sync::{Mutex, MutexGuard};

use super::column::{Inverse, Operator, Symbol};
use crate::pgas::Block;

/// A singular mode in one column.
pub(super) struct Mode {
    place: [usize; 2],
    pub lane: usize,
    /// Which of the four such modes it is; 0 is the mean.
    pub slot: usize,
}

pub(super) struct Singular {
    modes: Vec<Mode>,
    /// The layers in all, and the first of this rank's.
    layers: usize,
    first: usize,
    /// For each inverse, four whole lines: the mean's components, or each mode's g.
    lines: [Mutex<Vec<f64>>; 2],
}

impl Singular {
    /// From the symbols of this rank's modes along x, which start at `first_mode`, and of all along y.
    pub fn new(block: &Block, first_mode: usize, x: &[Symbol], y: &[Symbol]) -> Self {
        let vanishing =
            |symbols: &[Symbol]| (0..symbols.len()).filter(|&k| symbols[k].vanishes()).collect::<Vec<_>>();
        let mode = |x: usize, y: usize| Mode {
            place: [x / 4, y],
            lane: x % 4 * 2,
            slot: usize::from(first_mode + x > 0) + 2 * usize::from(y > 0),
        };
        let modes = vanishing(x)
            .into_iter()
            .flat_map(|x| vanishing(y).into_iter().map(move |y| mode(x, y)))
            .collect();
        let last = block.layout.last_axis();
        let layers = block.layout.cells[last];
        Self {
            modes,
            layers,
            first: block.start[last],
            lines: [(); 2].map(|()| Mutex::new(vec![0.0; 4 * layers])),
        }
    }

    /// The modes of a column at which an inverse is singular. H is so only at the mean, and only with no inertia.
    pub fn in_column(
        &self,
        op: &Operator,
        inverse: Inverse,
        place: [usize; 2],
    ) -> impl Iterator<Item = &Mode> {
        let singular = move |mode: &Mode| inverse == Inverse::Poisson || (op.alpha == 0.0 && mode.slot == 0);
        self.modes.iter().filter(move |mode| mode.place == place && singular(mode))
    }

    pub fn lines(&self, inverse: Inverse) -> MutexGuard<'_, Vec<f64>> {
        self.lines[inverse as usize].lock().expect("no panic")
    }

    /// Puts this rank's layers in their line.
    pub fn deposit(&self, inverse: Inverse, line: usize, values: impl Iterator<Item = f64>) {
        self.lines(inverse)[line * self.layers + self.first..]
            .iter_mut()
            .zip(values)
            .for_each(|(held, value)| *held = value);
    }

    /// A line's solution on this rank's layers, and on one more at each end.
    pub fn solved(&self, op: &Operator, inverse: Inverse, line: usize) -> Vec<f64> {
        let n = self.layers;
        let (m, scale) = if inverse == Inverse::Helmholtz { (1, op.scale) } else { (op.chains(), 1.0) };
        let mut whole = self.lines(inverse)[line * n..][..n].to_vec();
        solve(&mut whole, m);
        (0..op.layers + 2)
            .map(|i| whole[(self.first + n - 1 + i) % n] * scale / op.couplings()[inverse as usize])
            .collect()
    }
}

/// Solves (2 − Sᵐ − S⁻ᵐ)x = f on a whole periodic line, in place, for a mode whose d is zero.
///
/// The parts of f that have no solution are left out, and x has no part that the operator cannot see.
fn solve(line: &mut [f64], m: usize) {
    let chains = if line.len().is_multiple_of(m) { m } else { 1 };
    for first in 0..chains {
        let places: Vec<usize> = (0..line.len() / chains).map(|i| (first + m * i) % line.len()).collect();
        let centre = |line: &mut [f64]| {
            let mean = places.iter().map(|&at| line[at]).sum::<f64>() / places.len() as f64;
            places.iter().for_each(|&at| line[at] -= mean);
        };
        // Summing f gives xᵢ − xᵢ₊₁, and summing that from the other end gives x.
        centre(line);
        places.windows(2).for_each(|pair| line[pair[1]] += line[pair[0]]);
        centre(line);
        places.windows(2).rev().for_each(|pair| line[pair[0]] += line[pair[1]]);
        centre(line);
    }
}
