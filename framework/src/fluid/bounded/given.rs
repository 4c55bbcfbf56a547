//! A face's formulas, evaluated on this rank's cells: once, or at every step if they depend on time.

use super::side::{Frame, Side};
use crate::domain::{Normal, Tangential};
use crate::fluid::FaceValues;
use crate::fluid::body_force::FORMULA_COST;
use crate::pgas::map_in_parallel;
use crate::{Domain, Formula, Result, Vec3};

/// One formula's values on a face.
pub(super) struct Given {
    formula: Formula,
    key: String,
    /// Where the formula is sampled, from the middle of a cell's side. A value is the mean of these.
    samples: Vec<Vec3>,
    /// For each cell, the share of it that no port has. Empty if that does not matter.
    pub share: Vec<f64>,
    pub values: Vec<f64>,
    is_known: bool,
}

impl Given {
    /// One for each array of [`Side::next`].
    pub fn all(side: &Side, values: &FaceValues, domain: &Domain) -> Vec<Self> {
        let frame = &side.frame;
        let new = |formula: Formula, key: String, samples: Vec<Vec3>| Self {
            samples: if formula.varies_in_space() { samples } else { vec![Vec3::ZERO] },
            formula,
            key: format!("faces.{}.{key}", frame.name()),
            share: Vec::new(),
            values: frame.zeros(),
            is_known: false,
        };
        if side.is_open() {
            return vec![new(values.pressure.clone(), "pressure".into(), vec![Vec3::ZERO])];
        }
        let component = |c: usize| {
            let key = format!("velocity[{c}]");
            let own = values.velocity[c].clone();
            match side.face.tangential {
                _ if c == frame.axis && side.face.normal == Normal::Given => {
                    new(own, key, gauss_points(frame, domain.h))
                }
                Tangential::Varying if c != frame.axis => {
                    new(own, key, vec![-domain.h / 2.0 * Vec3::AXES[c]])
                }
                _ => new(side.face.sliding()[c].into(), key, Vec::new()),
            }
        };
        (0..domain.dimension).map(component).collect()
    }

    pub fn varies_in_time(&self) -> bool {
        self.formula.varies_in_time()
    }

    /// Brings `values` to `time`. Fails where the formula is not finite.
    pub fn update(&mut self, frame: &Frame, domain: &Domain, time: f64) -> Result<()> {
        if self.is_known && !self.varies_in_time() {
            return Ok(());
        }
        let [width, rows, _] = frame.sheet.count;
        let mean = |position: Vec3| -> Result<f64> {
            let samples = self.samples.iter().map(|&offset| self.formula.finite_at(position + offset, time));
            Ok(samples.sum::<Result<f64>>()? / self.samples.len() as f64)
        };
        let row = |b: usize| -> Result<Vec<f64>> {
            let at = |a: usize| mean(frame.position(domain, frame.cell([a, b])));
            if self.formula.varies_in_space() {
                (0..width).map(at).collect()
            } else {
                Ok(vec![at(0)?; width])
            }
        };
        let found = map_in_parallel(rows, FORMULA_COST * width * self.samples.len(), &row);
        for (b, row) in found.into_iter().enumerate() {
            let row = row.map_err(|fault| fault.for_key(&self.key))?;
            self.values[frame.sheet.at(0, b, 0)..][..width].copy_from_slice(&row);
        }
        self.values.iter_mut().zip(&self.share).for_each(|(value, share)| *value *= share);
        self.is_known = true;
        Ok(())
    }
}

/// Two of Gauss's points along each axis of a face. With them the flow of any cubic profile is exact.
fn gauss_points(frame: &Frame, h: f64) -> Vec<Vec3> {
    let mut points = vec![Vec3::ZERO];
    for &axis in frame.tangents() {
        let offset = h / 12f64.sqrt() * Vec3::AXES[axis];
        points = points.iter().flat_map(|&point| [point - offset, point + offset]).collect();
    }
    points
}
