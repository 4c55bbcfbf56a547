//! IBAMR's springs, and the laws that their numbers stand for.

use std::collections::BTreeMap;
use std::fmt;

use chordae::{Error, Grid, Node, Result, Structure, Vec3};
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::elements::{each, warn_if_limp};
use super::{Ibamr, Part};
use crate::files::records::{Layout, Numbering, Record};
use crate::formula_spring::{FormulaSpring, FormulaSpringElement, PARAMETERS};
use crate::{Fiber, FiberElement, Spring, SpringElement};

const SPRING: Layout<2> =
    Layout { names: "i j stiffness rest_length [law ...]", values: 2..=usize::MAX, unsigned: 3 };

/// What a spring's two numbers k and L mean.
#[derive(Clone, Default)]
pub(super) enum SpringLaw {
    /// T = k (R − L).
    #[default]
    Length,
    /// T = k (R/L − 1).
    Strain,
    /// No force: the links only make sets, for the case to put a material on.
    None,
    /// A fiber, whose stiffness multiplies k.
    Fiber(Fiber),
    Formula(FormulaSpring),
}

const LAW_NAMES: &str =
    "length, strain, none, collagen, aortic_circumferential, aortic_radial, compression_only";

impl SpringLaw {
    /// The last four are the laws 1 to 4 of Kaiser's heart_valves programs. The collagen is in CGS units.
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "length" => Self::Length,
            "strain" => Self::Strain,
            "none" => Self::None,
            "collagen" => {
                Self::Fiber(Fiber::exponential(4643.4, 49.9643).linear_beyond(0.145).tension_only())
            }
            "aortic_circumferential" => Self::Fiber(Fiber::exponential(1.0, 57.4565).tension_only()),
            "aortic_radial" => Self::Fiber(Fiber::exponential(1.0, 22.3972).tension_only()),
            "compression_only" => Self::Fiber(Fiber::table(1.0, [(-1.0, -1.0), (0.0, 0.0), (1.0, 0.0)])),
            _ => return None,
        })
    }

    /// Why a row cannot have this law.
    fn objection(&self, row: &SpringRow) -> Option<String> {
        match self {
            Self::Strain if !(row.stiffness / row.rest_length).is_finite() => {
                Some("the spring law \"strain\" needs a rest length above 0".into())
            }
            Self::Fiber(_) if row.rest_length == 0.0 => {
                Some("this row's law needs a rest length above 0".into())
            }
            Self::Formula(law) => {
                law.lacks(row.parameters.len()).map(|name| format!("this row has no `{name}` for its law"))
            }
            _ => None,
        }
    }
}

impl<'de> Deserialize<'de> for SpringLaw {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(AnyLaw)
    }
}

struct AnyLaw;

impl<'de> Visitor<'de> for AnyLaw {
    type Value = SpringLaw;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "a formula in quotes, a table of a fiber's keys, or one of: {LAW_NAMES}")
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<SpringLaw, E> {
        let formula = || FormulaSpring::parse(text).map(SpringLaw::Formula);
        SpringLaw::named(text)
            .map_or_else(formula, Ok)
            .map_err(|fault| E::custom(format!("{fault}. The built-in laws are: {LAW_NAMES}")))
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<SpringLaw, A::Error> {
        let fiber = Fiber::deserialize(MapAccessDeserializer::new(keys))?;
        fiber.check().map_err(serde::de::Error::custom)?;
        Ok(SpringLaw::Fiber(fiber))
    }
}

/// A row of a `.spring` file.
struct SpringRow {
    points: [usize; 2],
    stiffness: f64,
    rest_length: f64,
    parameters: Vec<f64>,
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

/// Adds the rows of a law that is not linear.
fn add_rows(body: &mut Structure, law: &SpringLaw, rows: &[SpringRow]) -> Result<()> {
    match law {
        SpringLaw::Fiber(fiber) => {
            // A link of unit length has the fiber's factors on k and L.
            let unit = fiber.element([Vec3::ZERO, Vec3::X].map(|at| Node::new(at, Vec3::ZERO, &())));
            let link = |row: &SpringRow| {
                FiberElement::new(unit.stiffness * row.stiffness, unit.rest_length * row.rest_length)
            };
            body.add_elements(fiber.clone(), &[], rows.iter().map(|row| (row.points, link(row))))
        }
        SpringLaw::Formula(formula) => {
            let link = |row: &SpringRow| FormulaSpringElement {
                stiffness: row.stiffness,
                rest_length: row.rest_length,
                parameters: std::array::from_fn(|k| row.parameters.get(k).copied().unwrap_or(0.0)),
                centre: body.positions()[row.points[0]].midpoint(body.positions()[row.points[1]]),
            };
            let links: Vec<_> = rows.iter().map(|row| (row.points, link(row))).collect();
            body.add_elements(formula.clone(), &[], links)
        }
        SpringLaw::Length | SpringLaw::Strain | SpringLaw::None => Ok(()),
    }
}

impl Ibamr {
    /// The laws that `spring_laws` gives, by number; and law 0.
    fn numbered_laws(&self) -> Result<BTreeMap<usize, &SpringLaw>> {
        let mut laws = BTreeMap::from([(0, &self.spring_law)]);
        for (key, law) in &self.spring_laws {
            let refusal = |_| {
                Error::input("give a law's number, as in `spring_laws.1`")
                    .for_key(format_args!("spring_laws.{key}"))
            };
            laws.insert(key.parse().map_err(refusal)?, law);
        }
        Ok(laws)
    }

    pub(super) fn add_springs(&self, body: &mut Structure, parts: &[Part]) -> Result<()> {
        let whole = Numbering { base: 0, count: body.positions().len(), first: 0 };
        let numbered = self.numbered_laws()?;
        let law_of = |id: usize| numbered.get(&id).copied().or(self.other_spring_laws.as_ref());
        let mut linear = Vec::new();
        let mut by_law = BTreeMap::<usize, Vec<SpringRow>>::new();
        for (family, own) in parts {
            for (kind, numbering, stiffness, length, uniform_id) in [
                (
                    "spring",
                    *own,
                    self.uniform_spring_stiffness,
                    self.uniform_spring_rest_length,
                    self.uniform_spring_force_fcn_idx,
                ),
                (
                    "xspring",
                    whole,
                    self.uniform_xspring_stiffness,
                    self.uniform_xspring_rest_length,
                    self.uniform_xspring_force_fcn_idx,
                ),
            ] {
                each((family, numbering), kind, &SPRING, |Record { line, points, values }| {
                    let id = uniform_id.unwrap_or(line.whole(values.get(2).copied().unwrap_or(0.0))?);
                    let Some(law) = law_of(id) else {
                        return Err(line.error(format_args!(
                            "spring law {id} is user code in IBAMR; set spring_laws.{id}, or other_spring_laws, to a \
                             formula such as \"k * (R - L)\" or to one of: {LAW_NAMES}. If this column is IB2d's \
                             exponent, change the format"
                        )));
                    };
                    let row = SpringRow {
                        points,
                        stiffness: stiffness.unwrap_or(values[0]),
                        rest_length: length.unwrap_or(self.scale * values[1]),
                        parameters: values.iter().skip(3).take(PARAMETERS).copied().collect(),
                        is_lawless: matches!(law, SpringLaw::None),
                    };
                    if let Some(objection) = law.objection(&row) {
                        return Err(line.error(objection));
                    }
                    match law {
                        SpringLaw::Length => {
                            linear.push((points, SpringElement::new(row.stiffness, row.rest_length)))
                        }
                        SpringLaw::Strain => linear.push((
                            points,
                            SpringElement::new(row.stiffness / row.rest_length, row.rest_length),
                        )),
                        _ => {}
                    }
                    by_law.entry(id).or_default().push(row);
                    Ok(())
                })?;
            }
        }
        body.add_elements(Spring::new(0.0), &[], linear)?;
        name_springs(body, "springs", by_law.values().flatten())?;
        for (id, rows) in &by_law {
            name_springs(body, &format!("springs_{id}"), rows.iter())?;
            law_of(*id).map_or(Ok(()), |law| add_rows(body, law, rows))?;
        }
        let stiffnesses = by_law.values().flatten().map(|row| row.stiffness);
        warn_if_limp(parts, "spring", "uniform_spring_stiffness", stiffnesses);
        Ok(())
    }
}

#[test]
fn the_valve_laws_are_their_formulas() {
    for (name, formula) in [
        (
            "collagen",
            "k * if(E <= 0, 0, if(E <= 0.145, 4643.4 * (exp(49.9643 * E) - 1), 3.25e8 * (E - 0.125)))",
        ),
        ("aortic_circumferential", "k * max(exp(57.4565 * E) - 1, 0)"),
        ("aortic_radial", "k * max(exp(22.3972 * E) - 1, 0)"),
        ("compression_only", "k * min(E, 0)"),
    ] {
        let Some(SpringLaw::Fiber(fiber)) = SpringLaw::named(name) else { panic!("{name} is no fiber") };
        let formula = FormulaSpring::parse(formula).unwrap();
        let nodes = |length: f64| [Vec3::ZERO, length * Vec3::X].map(|at| Node::new(at, Vec3::ZERO, &()));
        for length in [0.2, 1.9, 2.1, 2.28, 2.3, 2.6, 5.0] {
            let built_in = fiber.force(&fiber.element(nodes(2.0)), nodes(length), 0.0)[0].x;
            let wanted = formula.force(&formula.element(nodes(2.0)), nodes(length), 0.0)[0].x;
            assert!(
                (built_in - wanted).abs() <= 1e-4 * wanted.abs(),
                "{name} at {length}: {built_in}, not {wanted}"
            );
        }
    }
}
