//! Boussinesq's approximation: a scalar c puts the force density ρ·b·(c − reference) on the fluid.

use super::Scalar;
use crate::fluid::samples::{Region, Samples};
use crate::fluid::{Physics, VolumeForce};
use crate::pgas::{Block, Field, Halos, Slice};
use crate::{Formula, Result};

pub(super) struct Buoyancy {
    /// Each component of b, unless it is 0.
    acceleration: Vec<Option<Samples>>,
    reference: f64,
    pub halos: Halos,
}

impl Buoyancy {
    pub fn new(physics: &Physics, block: &Block, b: &[Formula], reference: f64, key: &str) -> Option<Self> {
        let sample = |(c, formula): (usize, &Formula)| {
            let mut region = Region::of(&physics.domain, block, physics.solver.offset(Some(c)));
            region.spans[c].end = block.start[c] + block.with_high_faces().count[c];
            let is_zero = formula.constant() == Some(0.0);
            if is_zero { None } else { Some(Samples::new(formula, format!("{key}.buoyancy[{c}]"), region)) }
        };
        let acceleration: Vec<_> = b.iter().enumerate().map(sample).collect();
        if acceleration.iter().all(Option::is_none) {
            return None;
        }
        Some(Self { acceleration, reference, halos: Halos::default() })
    }

    pub fn update(&mut self, time: f64) -> Result<()> {
        self.acceleration.iter_mut().flatten().try_for_each(|samples| samples.update(time))
    }
}

impl VolumeForce for Scalar {
    fn add_to(&self, c: usize, slice: &Slice, _: &[Field], rows: &mut [f64], scale: f64) {
        let Some(Buoyancy { acceleration, reference, .. }) = &self.buoyancy else { return };
        let Some(acceleration) = &acceleration[c] else { return };
        let block = self.field.block;
        // A staggered component lies between two cells.
        let back = if self.physics.velocity_on_faces() { block.stride[c] } else { 0 };
        let scale = scale * self.physics.rho;
        let values = &self.field.values[..];
        // A slice may take in the layer beyond a high face, where only the component through that face belongs.
        let [_, ny, nz] = acceleration.region.count();
        if slice.z >= nz {
            return;
        }
        for (y, row) in (slice.y.start..slice.y.end.min(ny)).zip(rows.chunks_mut(block.stride[1])) {
            let at = block.at(0, y, slice.z);
            let pairs = values[at..].iter().zip(&values[at - back..]);
            let b = acceleration.row(y, slice.z);
            for ((sum, b), (own, behind)) in row.iter_mut().zip(b).zip(pairs) {
                *sum += scale * b * ((own + behind) / 2.0 - reference);
            }
        }
    }
}
