//! IBAMR's springs, beams, targets, masses and anchors.

use std::collections::{BTreeMap, HashSet};

use chordae::{Result, Structure, Vec3, require};

use super::{Ibamr, Part, SpringLaw};
use crate::files::family::Family;
use crate::files::name_set;
use crate::files::records::{Layout, Numbering, Record};
use crate::{Beam, BeamElement, Mass, MassElement, Spring, SpringElement, Tether, TetherElement};

const SPRING: Layout<2> =
    Layout { names: "i j stiffness rest_length [law ...]", values: 2..=usize::MAX, unsigned: 3 };
const BEAM: Layout<3> = Layout { names: "p q r stiffness [curvature]", values: 1..=4, unsigned: 1 };
const TARGET: Layout<1> = Layout { names: "i stiffness [damping]", values: 1..=2, unsigned: 2 };
const MASS: Layout<1> = Layout { names: "i mass stiffness", values: 2..=2, unsigned: 2 };
const ANCHOR: Layout<1> = Layout { names: "i", values: 0..=0, unsigned: 0 };

/// Visits the records of one file. Of those that join the same points, IBAMR keeps the first.
fn each<const N: usize>(
    (family, numbering): (&Family, Numbering),
    kind: &str,
    layout: &Layout<N>,
    mut visit: impl FnMut(Record<N>) -> Result<()>,
) -> Result<()> {
    let Some(file) = family.open(kind)? else { return Ok(()) };
    let (mut seen, mut repeats) = (HashSet::new(), Vec::new());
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
fn warn_if_limp(parts: &[Part], kind: &str, key: &str, stiffnesses: impl Iterator<Item = f64>) {
    if stiffnesses.reduce(f64::max) == Some(0.0) {
        log::warn!(
            "{}: every stiffness is 0; set {key} if IBAMR's input does",
            parts[0].0.path(kind).display()
        );
    }
}

/// A row of a `.spring` file.
struct SpringRow {
    points: [usize; 2],
    stiffness: f64,
    rest_length: f64,
    /// Whether its law is left to the case.
    is_lawless: bool,
}

/// Names a set of links, with their rows' values. A material on it takes those that would otherwise be lost.
fn name_springs<'a>(
    body: &mut Structure,
    name: &str,
    rows: impl Iterator<Item = &'a SpringRow>,
) -> Result<()> {
    let rows: Vec<&SpringRow> = rows.collect();
    if rows.is_empty() {
        return Ok(());
    }
    body.name_set(name, rows.iter().map(|row| row.points))?;
    let stiffnesses = rows.iter().map(|row| row.stiffness).collect();
    let rest_lengths = rows.iter().map(|row| row.rest_length).collect();
    for (field, values) in [("stiffness", stiffnesses), ("rest_length", rest_lengths)] {
        if rows.iter().any(|row| row.is_lawless) {
            body.add_element_values(name, field, values)?;
        } else {
            body.add_array(name, field, values)?;
        }
    }
    Ok(())
}

impl Ibamr {
    pub(super) fn add_springs(&self, body: &mut Structure, parts: &[Part]) -> Result<()> {
        let whole = Numbering { base: 0, count: body.positions().len(), first: 0 };
        let mut springs = Vec::new();
        let mut by_law = BTreeMap::<usize, Vec<SpringRow>>::new();
        for (family, own) in parts {
            for (kind, numbering, stiffness, length) in [
                ("spring", *own, self.uniform_spring_stiffness, self.uniform_spring_rest_length),
                ("xspring", whole, self.uniform_xspring_stiffness, self.uniform_xspring_rest_length),
            ] {
                each((family, numbering), kind, &SPRING, |Record { line, points, values }| {
                    let id = line.whole(values.get(2).copied().unwrap_or(0.0))?;
                    let k = stiffness.unwrap_or(values[0]);
                    let rest = length.unwrap_or(self.scale * values[1]);
                    let law = if id == 0 { Some(self.spring_law) } else { self.other_spring_laws };
                    let is_lawless = matches!(law, Some(SpringLaw::None));
                    let row = SpringRow { points, stiffness: k, rest_length: rest, is_lawless };
                    by_law.entry(id).or_default().push(row);
                    let k = match law {
                        Some(SpringLaw::Length) => k,
                        Some(SpringLaw::Strain) if (k / rest).is_finite() => k / rest,
                        Some(SpringLaw::Strain) => {
                            return Err(line.error("the spring law \"strain\" needs a rest length above 0"));
                        }
                        Some(SpringLaw::None) => return Ok(()),
                        None => {
                            return Err(line.error(format_args!(
                                "spring law {id} is user code in IBAMR; set other_spring_laws to \"length\" or \
                                 \"strain\", or to \"none\" and put a material on the set \"springs_{id}\". If \
                                 this column is IB2d's exponent, change the format"
                            )));
                        }
                    };
                    springs.push((points, SpringElement::new(k, rest)));
                    Ok(())
                })?;
            }
        }
        name_springs(body, "springs", by_law.values().flatten())?;
        for (id, rows) in &by_law {
            name_springs(body, &format!("springs_{id}"), rows.iter())?;
        }
        let stiffnesses = by_law.values().flatten().map(|row| row.stiffness);
        warn_if_limp(parts, "spring", "uniform_spring_stiffness", stiffnesses);
        body.add_elements(Spring::new(0.0), &[], springs)
    }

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
