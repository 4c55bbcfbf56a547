//! Tridiagonal systems along grid lines, many at once, with a Schur complement between the blocks of a line.
//!
//! The first unknown of each block is its interface, y. With the interior eliminated, xᵢ = fᵢ* + y·leftᵢ +
//! y_next·rightᵢ, and the interfaces obey a small periodic system of their own.

use crate::pgas::Disjoint;
use crate::vector::{prefetch_run, vectorised};

/// The lower, diagonal and upper coefficients of one equation.
pub(in crate::fluid) type Equation = [f64; 3];

/// What an interface adds to the interior is left out where it is below this share.
const NEGLIGIBLE: f64 = 1e-20;

/// Lines that lie side by side: unknown i of every line makes one contiguous row.
pub(super) struct Across<'a> {
    values: Disjoint<'a>,
    start: usize,
    step: usize,
    width: usize,
}

impl<'a> Across<'a> {
    /// # Safety
    /// While this lives, nothing else may use the rows of `width` values at `start` + i × `step`.
    pub unsafe fn new(values: &Disjoint<'a>, start: usize, step: usize, width: usize) -> Self {
        assert!(width <= step);
        Self { values: *values, start, step, width }
    }

    /// Rows in an array that no one else is using.
    pub fn within(values: &'a mut [f64], start: usize, step: usize, width: usize) -> Self {
        // SAFETY: the whole array is borrowed for as long as this lives.
        unsafe { Self::new(&Disjoint::new(values), start, step, width) }
    }

    #[inline(always)]
    pub fn row(&mut self, i: usize) -> &mut [f64] {
        // SAFETY: the rows are ours by `new`, and the borrow of self keeps this the only one out.
        unsafe { self.values.part(self.start + i * self.step, self.width) }
    }

    /// Asks for a row, if the rows are too far apart for the hardware to foresee it.
    #[inline(always)]
    fn prefetch(&self, i: usize) {
        if self.step > 2 * self.width {
            prefetch_run(self.values.as_ptr(), self.start + i * self.step, self.width);
        }
    }

    #[inline(always)]
    fn rows(&mut self, i: usize, other: usize) -> impl Iterator<Item = (&mut f64, &mut f64)> {
        assert!(i != other);
        // SAFETY: as in `row`, and different rows do not overlap.
        let (row, other) = unsafe {
            (
                self.values.part(self.start + i * self.step, self.width),
                self.values.part(self.start + other * self.step, self.width),
            )
        };
        row.iter_mut().zip(other)
    }
}

/// Some lines, and the way in which they lie.
pub(super) enum Lines<'a> {
    Across(Across<'a>),
    /// Each line is contiguous, and the next starts this many values on.
    Along(&'a mut [f64], usize),
}

/// Two numbers for each line: first its block's terms in the equations of y and y_next, later y and y_next.
pub(super) type Ends<'a> = [&'a mut [f64]; 2];

/// One block of a line, factored.
pub(in crate::fluid) struct Line {
    /// For each unknown: 1/pivot, and the factors on the one before going down and the one after coming back.
    factors: Vec<[f64; 3]>,
    left: Vec<f64>,
    right: Vec<f64>,
    /// The factors on the first and last interior unknowns in the equations of y and y_next.
    couplings: [f64; 2],
    /// The factors that those two equations then have on y and y_next.
    reduced: [[f64; 2]; 2],
}

impl Line {
    /// For a block of two or more `equations`; `next` is the first equation of the block after it.
    pub fn new(equations: &[Equation], next: Equation) -> Self {
        let n = equations.len();
        let mut factors = vec![[0.0; 3]; n];
        for i in 1..n {
            let [lower, diagonal, upper] = equations[i];
            let over = 1.0 / (diagonal + lower * factors[i - 1][2]);
            factors[i] = [over, if i > 1 { -lower * over } else { 0.0 }, -upper * over];
        }
        let response = |at: usize, coupling: f64| {
            let mut x = vec![0.0; n];
            x[at] = -coupling;
            (1..n).for_each(|i| x[i] = factors[i][0] * x[i] + factors[i][1] * x[i - 1]);
            (1..n - 1).rev().for_each(|i| x[i] += factors[i][2] * x[i + 1]);
            x.into_iter().map(|x| if x.abs() < NEGLIGIBLE { 0.0 } else { x }).collect::<Vec<f64>>()
        };
        let left = response(1, equations[1][0]);
        let right = response(n - 1, equations[n - 1][2]);
        let [_, diagonal, upper] = equations[0];
        let lower = next[0];
        let reduced =
            [[diagonal + upper * left[1], upper * right[1]], [lower * left[n - 1], lower * right[n - 1]]];
        Self { factors, left, right, couplings: [upper, lower], reduced }
    }

    /// The equation of this block's interface, given the block before it.
    pub fn interface(&self, before: &Self) -> Equation {
        [before.reduced[1][0], before.reduced[1][1] + self.reduced[0][0], self.reduced[0][1]]
    }

    /// Eliminates the interior.
    pub(super) fn eliminate(&self, lines: &mut Lines, ends: &mut Ends) {
        match lines {
            Lines::Across(rows) => eliminate_across(self, rows, ends),
            Lines::Along(values, pitch) => eliminate_along(self, values, *pitch, ends),
        }
    }

    /// Completes the solution, once `ends` hold y and y_next.
    pub(super) fn complete(&self, lines: &mut Lines, ends: &Ends) {
        match lines {
            Lines::Across(rows) => complete_across(self, rows, ends),
            Lines::Along(values, pitch) => complete_along(self, values, *pitch, ends),
        }
    }

    /// Solves lines that are this block and no more.
    pub(super) fn solve(&self, lines: &mut Lines, ends: &mut Ends) {
        self.eliminate(lines, ends);
        let over = 1.0 / self.interface(self).iter().sum::<f64>();
        let [own, next] = &mut *ends;
        for (own, next) in own.iter_mut().zip(next.iter_mut()) {
            *own = (*own + *next) * over;
            *next = *own;
        }
        self.complete(lines, ends);
    }

    /// Solves one whole line.
    pub fn solve_one(&self, values: &mut [f64]) {
        self.solve(&mut Lines::Along(values, self.factors.len()), &mut [&mut [0.0], &mut [0.0]]);
    }

    /// Sweeps `G` contiguous lines together, so that their chains of dependent steps overlap.
    #[inline(always)]
    fn sweep<const G: usize>(&self, values: &mut [f64], pitch: usize) {
        let n = self.factors.len();
        let mut all = values.chunks_mut(pitch);
        let lines: [&mut [f64]; G] = std::array::from_fn(|_| &mut all.next().expect("a whole group")[..n]);
        let mut carried = [0.0; G];
        for (i, &[over, down, _]) in self.factors.iter().enumerate().skip(1) {
            for g in 0..G {
                carried[g] = down.mul_add(carried[g], over * lines[g][i]);
                lines[g][i] = carried[g];
            }
        }
        for i in (1..n - 1).rev() {
            let back = self.factors[i][2];
            for g in 0..G {
                carried[g] = back.mul_add(carried[g], lines[g][i]);
                lines[g][i] = carried[g];
            }
        }
    }
}

vectorised! {
    fn eliminate_across(_simd, line: &Line, rows: &mut Across, ends: &mut Ends) {
        let n = line.factors.len();
        for i in 1..n {
            let [over, down, _] = line.factors[i];
            rows.prefetch(i + 1);
            rows.rows(i, i - 1).for_each(|(x, before)| *x = down.mul_add(*before, over * *x));
        }
        for i in (1..n - 1).rev() {
            let back = line.factors[i][2];
            rows.rows(i, i + 1).for_each(|(x, after)| *x = back.mul_add(*after, *x));
        }
        ends[0].iter_mut().zip(rows.rows(0, 1)).for_each(|(end, (f, x))| *end = *f - line.couplings[0] * *x);
        ends[1].iter_mut().zip(rows.row(n - 1)).for_each(|(end, x)| *end = -line.couplings[1] * *x);
    }

    fn eliminate_along(_simd, line: &Line, values: &mut [f64], pitch: usize, ends: &mut Ends) {
        const GROUP: usize = 8;
        let n = line.factors.len();
        let mut groups = values.chunks_exact_mut(GROUP * pitch);
        for group in &mut groups {
            line.sweep::<GROUP>(group, pitch);
        }
        for one in groups.into_remainder().chunks_mut(pitch) {
            line.sweep::<1>(one, pitch);
        }
        for (index, x) in values.chunks(pitch).enumerate() {
            ends[0][index] = x[0] - line.couplings[0] * x[1];
            ends[1][index] = -line.couplings[1] * x[n - 1];
        }
    }

    fn complete_across(_simd, line: &Line, rows: &mut Across, ends: &Ends) {
        rows.row(0).copy_from_slice(ends[0]);
        for (i, (&left, &right)) in line.left.iter().zip(&line.right).enumerate() {
            if left != 0.0 || right != 0.0 {
                for (x, (y, next)) in rows.row(i).iter_mut().zip(ends[0].iter().zip(ends[1].iter())) {
                    *x = left.mul_add(*y, right.mul_add(*next, *x));
                }
            }
        }
    }

    fn complete_along(_simd, line: &Line, values: &mut [f64], pitch: usize, ends: &Ends) {
        for (x, (&y, &next)) in values.chunks_mut(pitch).zip(ends[0].iter().zip(ends[1].iter())) {
            for (x, (left, right)) in x.iter_mut().zip(line.left.iter().zip(&line.right)) {
                *x = left.mul_add(y, right.mul_add(next, *x));
            }
            x[0] = y;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_periodic_line_satisfies_its_equations(rows in prop::collection::vec(prop::array::uniform3(-1.0..1.0f64), 2..40)) {
            let n = rows.len();
            let mut x = rows.iter().map(|row| row[1]).collect::<Vec<f64>>();
            let equations: Vec<Equation> = rows.iter().map(|row| [row[0], 2.1, row[2]]).collect();
            Line::new(&equations, equations[0]).solve_one(&mut x);
            for (i, [lower, diagonal, upper]) in equations.into_iter().enumerate() {
                let found = lower * x[(i + n - 1) % n] + diagonal * x[i] + upper * x[(i + 1) % n];
                prop_assert!((found - rows[i][1]).abs() < 1e-13);
            }
        }
    }
}
