//! A formula's values on a box of grid points, worked out no more often than they change.

use std::ops::Range;

use rayon::prelude::*;

use crate::pgas::Block;
use crate::{Domain, Formula, Result, Vec3};

/// A box of grid points, by their global indices.
#[derive(Clone)]
pub(super) struct Region {
    pub spans: [Range<usize>; 3],
    /// Where each point is in its cell, in cell widths.
    offset: Vec3,
    domain: Domain,
}

impl Region {
    /// One point in each cell of a block.
    pub fn of(domain: &Domain, block: &Block, offset: Vec3) -> Self {
        let spans = [0, 1, 2].map(|axis| block.start[axis]..block.start[axis] + block.count[axis]);
        Self { spans, offset, domain: domain.clone() }
    }

    /// The centres of the block's cells' sides on the low (0) or high (1) face across `axis`.
    pub fn on_face(domain: &Domain, block: &Block, axis: usize, side: usize) -> Self {
        let mut region = Self::of(domain, block, Vec3::splat(0.5));
        let index = side * domain.cells[axis];
        region.spans[axis] = index..index + usize::from(block.touches(axis, side));
        region.offset[axis] = 0.0;
        region
    }

    pub fn count(&self) -> [usize; 3] {
        self.spans.each_ref().map(|span| span.len())
    }

    /// The position of a point, counted from the region's first.
    pub fn place(&self, point: [usize; 3]) -> Vec3 {
        let in_cells = |axis: usize| (self.spans[axis].start + point[axis]) as f64 + self.offset[axis];
        self.domain.origin + self.domain.h * self.domain.vector(in_cells)
    }

    /// How far a point is from the nearest periodic image of `centre`.
    pub fn distance(&self, point: [usize; 3], centre: Vec3) -> f64 {
        let domain = &self.domain;
        let gap = (self.place(point) - centre).abs();
        let shortest =
            |k: usize| if domain.faces[k].is_some() { gap[k] } else { gap[k].min(domain.size()[k] - gap[k]) };
        domain.vector(shortest).length()
    }
}

pub(super) struct Samples {
    formula: Formula,
    /// The case key that gave the formula.
    key: String,
    pub region: Region,
    /// With x fastest. One row stands for all, if the formula does not vary in space.
    values: Vec<f64>,
    row_strides: [usize; 2],
    is_ready: bool,
}

impl Samples {
    /// It has no values until it is updated.
    pub fn new(formula: &Formula, key: String, region: Region) -> Self {
        let [nx, ny, nz] = region.count();
        let is_uniform = !formula.varies_in_space();
        Self {
            formula: formula.clone(),
            key,
            region,
            values: vec![0.0; if is_uniform { nx } else { nx * ny * nz }],
            row_strides: if is_uniform { [0, 0] } else { [nx, nx * ny] },
            is_ready: false,
        }
    }

    /// Whether an update after the first may fail, perhaps on one rank alone.
    pub fn varies_in_time(&self) -> bool {
        self.formula.varies_in_time()
    }

    /// Finds the values at `time`, and refuses any that is not finite.
    pub fn update(&mut self, time: f64) -> Result<()> {
        if self.values.is_empty() || (self.is_ready && !self.varies_in_time()) {
            return Ok(());
        }
        let Self { formula, region, values, .. } = self;
        let [nx, ny, _] = region.count();
        if formula.varies_in_space() {
            values.par_chunks_mut(nx).enumerate().with_min_len(8).for_each(|(row, values)| {
                for (x, value) in values.iter_mut().enumerate() {
                    *value = formula.at(region.place([x, row % ny, row / ny]), time);
                }
            });
        } else {
            values.fill(formula.at(Vec3::ZERO, time));
        }
        if let Some(place) = self.first_where(|value| !value.is_finite()) {
            self.formula.finite_at(place, time).map_err(|fault| fault.for_key(&self.key))?;
        }
        self.is_ready = true;
        Ok(())
    }

    /// The position of the first value of which `holds`.
    pub fn first_where(&self, holds: impl Fn(f64) -> bool) -> Option<Vec3> {
        let [nx, ny, _] = self.region.count();
        let index = self.values.iter().position(|&value| holds(value))?;
        Some(self.region.place([index % nx, index / nx % ny.max(1), index / nx / ny.max(1)]))
    }

    /// A row of values, counted from the region's first.
    #[inline]
    pub fn row(&self, y: usize, z: usize) -> &[f64] {
        &self.values[y * self.row_strides[0] + z * self.row_strides[1]..][..self.region.spans[0].len()]
    }
}

/// The finite values of a formula on a coarse lattice from `low` to `high`, at some `times`: for estimates.
pub(crate) fn survey(formula: &Formula, low: Vec3, high: Vec3, times: &[f64]) -> Vec<f64> {
    const INTERVALS: usize = 16;
    if let Some(rows) = formula.rows() {
        return rows.iter().map(|row| row[1]).collect();
    }
    let shares = |axis: usize| {
        let last = if formula.varies_in_space() && high[axis] > low[axis] { INTERVALS } else { 0 };
        (0..=last).map(|index| index as f64 / INTERVALS as f64)
    };
    let times = if formula.varies_in_time() { times } else { &[0.0] };
    let mut values = Vec::new();
    for z in shares(2) {
        for y in shares(1) {
            for x in shares(0) {
                let place = low + (high - low) * Vec3::new(x, y, z);
                values.extend(times.iter().map(|&time| formula.at(place, time)));
            }
        }
    }
    values.retain(|value| value.is_finite());
    values
}
