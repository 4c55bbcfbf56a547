//! The sources' windows after the pressure's operator has smoothed them.
//!
//! Window and operator are both products over the axes, so three short lines give a whole field.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::fluid::Sources;
use crate::fluid::split::{Boundary, Line, equation};
use crate::pgas::{Block, Field, Slice, Team};
use crate::vector::{add_scaled, dot};

pub(super) struct Smoothed {
    block: Block,
    /// The whole line's system along each axis.
    lines: Vec<Line>,
    placement: Option<u64>,
    /// For each window, its smoothed weights along each whole axis.
    windows: Vec<[Vec<f64>; 3]>,
    /// For each pair of windows, their overlap with one smoothed and with neither.
    overlaps: Vec<[f64; 2]>,
    /// Each slice's part of every window's average of the solution, by the slice's place.
    measured: Mutex<BTreeMap<[usize; 2], Vec<f64>>>,
}

impl Smoothed {
    pub fn new(block: Block, r: f64, boundaries: [Boundary; 3]) -> Self {
        let line = |axis: usize| {
            let n = block.layout.cells[axis];
            let equations: Vec<_> = (0..n).map(|i| equation(boundaries[axis], r, n, i)).collect();
            Line::new(&equations, equations[0])
        };
        Self {
            block,
            lines: (0..block.dimension()).map(line).collect(),
            placement: None,
            windows: Vec::new(),
            overlaps: Vec::new(),
            measured: Mutex::default(),
        }
    }

    /// Smooths the windows anew, if they have moved.
    pub fn follow(&mut self, sources: &dyn Sources) {
        if self.placement.replace(sources.placement()) == Some(sources.placement()) {
            return;
        }
        let cells = self.block.layout.cells;
        let windows = sources.windows();
        self.windows =
            windows.iter().map(|window| [0, 1, 2].map(|axis| window.dense(axis, cells[axis]))).collect();
        for window in &mut self.windows {
            self.lines.iter().zip(window).for_each(|(line, weights)| line.solve_one(weights));
        }
        self.overlaps.clear();
        for (plain, smooth) in windows.iter().zip(&self.windows) {
            self.overlaps.extend(windows.iter().map(|other| {
                let along = |axis: usize| {
                    other.0[axis].iter().map(|&(cell, weight)| weight * smooth[axis][cell]).sum::<f64>()
                };
                [(0..3).map(along).product(), plain.overlap(other, cells)]
            }));
        }
    }

    /// For each window, its weights along a row from the local `cell` on, and the factor that the row shares.
    fn rows(&self, cell: [usize; 3]) -> impl Iterator<Item = (&[f64], f64)> {
        let [x, y, z] = [0, 1, 2].map(|axis| self.block.start[axis] + cell[axis]);
        self.windows.iter().map(move |[wx, wy, wz]| (&wx[x..], wy[y] * wz[z]))
    }

    /// Takes a slice of the right-hand side. The operator is symmetric, so it may as well act on the windows.
    pub fn measure(&self, slice: &Slice, values: &[f64]) {
        let mut sums = vec![0.0; self.windows.len()];
        let nx = self.block.count[0];
        for (y, row) in slice.y.clone().zip(values.chunks(self.block.stride[1])) {
            for (sum, (weights, factor)) in sums.iter_mut().zip(self.rows([0, y, slice.z])) {
                *sum += factor * dot(&row[..nx], &weights[..nx]);
            }
        }
        self.measured.lock().expect("no panic").insert([slice.z, slice.y.start], sums);
    }

    /// Finds the flows, given that p′ = `p` + the solution + Σ flow × (`gain` × smoothed + `direct` × plain window).
    pub fn settle(&mut self, team: &Team, sources: &mut dyn Sources, p: &Field, gain: f64, direct: f64) {
        let mut free: Vec<f64> = sources.windows().iter().map(|window| window.average(p)).collect();
        self.measured.get_mut().expect("no panic").values().for_each(|part| add_scaled(&mut free, 1.0, part));
        team.sum(&mut free);
        let response: Vec<f64> =
            self.overlaps.iter().map(|[smooth, plain]| gain * smooth + direct * plain).collect();
        sources.settle(&free, &response);
    }

    /// Adds `gain` × Σ flow × smoothed window to a run of cells along x.
    pub fn add(&self, cell: [usize; 3], gain: f64, flows: &[f64], run: &mut [f64]) {
        for ((weights, factor), flow) in self.rows(cell).zip(flows) {
            add_scaled(run, gain * flow * factor, weights);
        }
    }
}
