//! IBAMR's beams, targets, masses and anchors.

use std::collections::{BTreeMap, HashSet};

use chordae::{Result, Structure, Vec3, require};

use super::{Ibamr, Part};
use crate::files::family::Family;
use crate::files::name_set;
use crate::files::records::{Layout, Numbering, Record};
use crate::{Beam, BeamElement, Mass, MassElement, Tether, TetherElement};

const BEAM: Layout<3> = Layout { names: "p q r stiffness [curvature]", values: 1..=4, unsigned: 1 };
const TARGET: Layout<1> = Layout { names: "i stiffness [damping]", values: 1..=2, unsigned: 2 };
const MASS: Layout<1> = Layout { names: "i mass stiffness", values: 2..=2, unsigned: 2 };
const ANCHOR: Layout<1> = Layout { names: "i", values: 0..=0, unsigned: 0 };

/// Visits the records of one file. Of those that join the same points, IBAMR keeps the first.
pub(super) fn each<const N: usize>(
    (family, numbering): (&Family, Numbering),
    kind: &str,
    layout: &Layout<N>,
    mut visit: impl FnMut(Record<N>) -> Result<()>,
) -> Result<()> {
    let Some(file) = family.open(kind)? else { return Ok(()) };
    let mut seen = HashSet::new();
    let mut repeats = Vec::new();
    for mut record in file.read(layout, numbering)? {
        // A link has no direction, but a beam written backwards is a second beam.
        if N == 2 {
            record.points.sort_unstable();
        }
        if seen.insert(record.points) { visit(record)? } else { repeats.push(record.line) }
    }
    if let Some(line) = repeats.first() {
        let count = repeats.len();
        let note = format!("this row repeats an earlier one; as in IBAMR, repeats ({count}) are left out");
        log::warn!("{}", line.error(note));
    }
    Ok(())
}

/// The two values of a target or a mass at each point. An override reaches points that no file lists.
fn pairs(
    parts: &[Part],
    kind: &str,
    layout: &Layout<1>,
    uniform: [Option<f64>; 2],
) -> Result<Vec<(usize, [f64; 2])>> {
    let mut found = BTreeMap::new();
    for (family, numbering) in parts {
        if uniform != [None; 2] {
            found.extend((0..numbering.count).map(|index| (numbering.first + index, [0.0; 2])));
        }
        each((family, *numbering), kind, layout, |Record { points: [point], values, .. }| {
            found.insert(point, [values[0], values.get(1).copied().unwrap_or(0.0)]);
            Ok(())
        })?;
    }
    Ok(found.into_iter().map(|(point, own)| (point, [0, 1].map(|k| uniform[k].unwrap_or(own[k])))).collect())
}

/// IBAMR's examples often hold zeros in their files, and the real values in their input.
pub(super) fn warn_if_limp(parts: &[Part], kind: &str, key: &str, stiffnesses: impl Iterator<Item = f64>) {
    if stiffnesses.reduce(f64::max) == Some(0.0) {
        log::warn!(
            "{}: every stiffness is 0; set {key} if IBAMR's input does",
            parts[0].0.path(kind).display()
        );
    }
}

impl Ibamr {
    pub(super) fn add_beams(&self, body: &mut Structure, parts: &[Part], dimension: usize) -> Result<()> {
        let mut beams = Vec::new();
        for (family, numbering) in parts {
            each((family, *numbering), "beam", &BEAM, |Record { line, points, values }| {
                let curvature = match (dimension, &values[1..]) {
                    (_, []) => Vec3::ZERO,
                    (2, &[x, y] | &[x, y, 0.0]) => Vec3::new(x, y, 0.0),
                    (3, &[x, y, z]) => Vec3::new(x, y, z),
                    _ => {
                        return Err(line.error(format_args!(
                            "a curvature needs {dimension} parts or none; IB2d's beams, with one, need an \
                             \"ib2d-\" format"
                        )));
                    }
                };
                let stiffness = self.uniform_beam_bend_rigidity.unwrap_or(values[0]);
                let curvature = self.uniform_beam_curvature.map_or(curvature, |given| given.0);
                beams.push((points, BeamElement::new(stiffness, curvature)));
                Ok(())
            })?;
        }
        name_set(body, "beams", beams.iter().map(|beam| beam.0))?;
        warn_if_limp(parts, "beam", "uniform_beam_bend_rigidity", beams.iter().map(|beam| beam.1.stiffness));
        body.add_elements(Beam::new(0.0), &[], beams)
    }

    pub(super) fn add_targets(&self, body: &mut Structure, parts: &[Part]) -> Result<()> {
        let uniform = [self.uniform_target_stiffness, self.uniform_target_damping];
        let tether = |(point, [k, eta]): (usize, [f64; 2])| {
            ([point], TetherElement::new(k, eta, body.positions()[point]))
        };
        let tethers: Vec<_> = pairs(parts, "target", &TARGET, uniform)?.into_iter().map(tether).collect();
        name_set(body, "targets", tethers.iter().map(|tether| tether.0))?;
        warn_if_limp(
            parts,
            "target",
            "uniform_target_stiffness",
            tethers.iter().map(|tether| tether.1.stiffness),
        );
        body.add_elements(Tether::new(0.0), &[], tethers)
    }

    pub(super) fn add_masses(&self, body: &mut Structure, parts: &[Part]) -> Result<()> {
        let mut masses =
            pairs(parts, "mass", &MASS, [self.uniform_bdry_mass, self.uniform_bdry_mass_stiffness])?;
        masses.retain(|(_, [mass, _])| *mass > 0.0);
        require(
            self.gravity.0 == Vec3::ZERO || !masses.is_empty(),
            "gravity",
            "acts only on masses, and there are none; add a .mass file or uniform_bdry_mass",
        )?;
        warn_if_limp(parts, "mass", "uniform_bdry_mass_stiffness", masses.iter().map(|(_, [_, k])| *k));
        let masses = masses.into_iter().map(|(point, [mass, k])| ([point], MassElement::new(mass, k)));
        body.add_elements(Mass::new(0.0, 0.0).with_gravity(self.gravity.0), &[], masses)
    }
}

pub(super) fn add_anchors(body: &mut Structure, parts: &[Part]) -> Result<()> {
    parts.iter().try_for_each(|(family, numbering)| {
        each((family, *numbering), "anchor", &ANCHOR, |record| body.anchor(record.points))
    })
}
