//! The case's body force: uniform, or a field that is evaluated once, or at every step if it depends on time.

use std::f64::consts::TAU;

use super::{Physics, VolumeForce};
use crate::pgas::{Block, Field, Slice, Team, map_in_parallel};
use crate::vector::add_scaled;
use crate::{Domain, Formula, Result, Vec3};

/// Evaluating a formula is about as much work as this many cells of a sweep.
pub(super) const FORMULA_COST: usize = 8;
/// The places along each axis at which a formula is tried, to find its size.
const TRIALS: usize = 17;

/// A force per volume, times a cosine if it has a period.
#[derive(Clone, Debug, Default)]
pub(crate) struct BodyForce {
    pub parts: [Formula; 3],
    pub period: Option<f64>,
}

fn key(c: usize) -> String {
    format!("fluid.body_force[{c}]")
}

impl BodyForce {
    fn cosine(&self, time: f64) -> f64 {
        self.period.map_or(1.0, |period| (TAU * time / period).cos())
    }

    /// The components that are the same everywhere.
    pub fn uniform(&self, time: f64) -> Result<Vec3> {
        let mut force = Vec3::ZERO;
        for (c, part) in self.parts.iter().enumerate().filter(|(_, part)| !part.varies_in_space()) {
            force[c] = part.finite_at(Vec3::ZERO, time).map_err(|fault| fault.for_key(key(c)))?;
        }
        Ok(force * self.cosine(time))
    }

    /// About its greatest size in the box, at any of `times`.
    pub fn greatest(&self, domain: &Domain, times: &[f64]) -> f64 {
        greatest_length(&self.parts, &lattice(domain.origin, domain.size()), times)
    }
}

/// Places that are spread through a box, which may be flat.
pub(super) fn lattice(corner: Vec3, size: Vec3) -> Vec<Vec3> {
    let mut places = vec![corner];
    for axis in (0..3).filter(|&axis| size[axis] > 0.0) {
        let offset = |trial: usize| (trial as f64 + 0.5) / TRIALS as f64 * size[axis] * Vec3::AXES[axis];
        places =
            places.iter().flat_map(|&place| (0..TRIALS).map(move |trial| place + offset(trial))).collect();
    }
    places
}

/// The greatest finite length of a vector of formulas, at any of the `places` and `times`.
pub(super) fn greatest_length(parts: &[Formula; 3], places: &[Vec3], times: &[f64]) -> f64 {
    let places = if parts.iter().any(Formula::varies_in_space) { places } else { &places[..1] };
    let times = if parts.iter().any(Formula::varies_in_time) { times } else { &[0.0] };
    let length =
        |place: Vec3, time: f64| Vec3::from_array(parts.each_ref().map(|part| part.at(place, time))).length();
    let lengths = times.iter().flat_map(|&time| places.iter().map(move |&place| length(place, time)));
    lengths.filter(|length| length.is_finite()).fold(0.0, f64::max)
}

/// The components of a body force that vary with position.
#[derive(Default)]
pub(crate) struct ForceField {
    components: [Option<Field>; 3],
    cosine: f64,
}

impl ForceField {
    /// Brings the field to `time`. It is collective, and fails on every rank if a formula is not finite on any.
    pub fn update(
        &mut self,
        team: &Team,
        force: &BodyForce,
        physics: &Physics,
        block: Block,
        time: f64,
    ) -> Result<()> {
        self.cosine = force.cosine(time);
        for (c, (part, field)) in force.parts.iter().zip(&mut self.components).enumerate() {
            if part.varies_in_space() && (field.is_none() || part.varies_in_time()) {
                let mut values = field.take().unwrap_or_else(|| Field::new(block));
                team.agree(
                    evaluate(part, physics, c, time, &mut values).map_err(|fault| fault.for_key(key(c))),
                )?;
                *field = Some(values);
            }
        }
        Ok(())
    }
}

fn evaluate(formula: &Formula, physics: &Physics, c: usize, time: f64, field: &mut Field) -> Result<()> {
    // Only the component through a high face has values on it.
    let mut block = field.block;
    block.count[c] = block.with_high_faces().count[c];
    let values = Field::for_threads(std::slice::from_mut(field))[0];
    let by_slice = map_in_parallel(block.slices(), FORMULA_COST * block.slice_cells(), &|index| {
        let slice = block.slice(index);
        for y in slice.y {
            // SAFETY: each slice is one task's.
            let row = unsafe { values.part(block.at(0, y, slice.z), block.count[0]) };
            for (x, value) in row.iter_mut().enumerate() {
                *value = formula.finite_at(physics.place_of(&block, [x, y, slice.z], Some(c)), time)?;
            }
        }
        Ok(())
    });
    by_slice.into_iter().collect()
}

impl VolumeForce for ForceField {
    fn add_to(&self, c: usize, slice: &Slice, _: &[Field], out: &mut [f64], scale: f64) {
        if let Some(field) = &self.components[c] {
            add_scaled(out, scale * self.cosine, &field.values[field.block.stored(slice)]);
        }
    }
}
