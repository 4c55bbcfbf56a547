//! How fields of elements change in time: by formulas, by tables, or by blending stored shapes.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize};
use toml::Value;

use crate::input::{from_table, require, require_positive};
use crate::{Error, Formula, Result, Vec3};

/// What one `[[structure.vary]]` table does to the elements that it has chosen.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Schedule {
    pub period: Option<f64>,
    pub apply: Apply,
    pub fields: Vec<VaryingField>,
}

/// What a course's numbers do to an element's own.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Apply {
    #[default]
    Replace,
    Multiply,
    Add,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct VaryingField {
    pub name: String,
    /// Its place in an element's row. A vector that is given no z has two numbers here.
    pub place: Range<usize>,
    course: Course,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Course {
    /// One for each of the field's numbers.
    Formulas(Vec<ElementFormula>),
    Shapes(Shapes),
}

#[derive(Clone, Serialize)]
struct ElementFormula(Formula);

#[derive(Clone, Serialize, Deserialize)]
struct Shapes {
    times: Vec<f64>,
    /// For each time, the field's numbers for one chosen element after another.
    shapes: Vec<Vec<f64>>,
    blend: Blend,
}

/// How far a blend has got from one shape to the next, as a formula of the share `s` of the time between them.
#[derive(Clone, Serialize)]
struct Blend(Formula);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ShapesKeys {
    shapes: Vec<Vec<ShapeRow>>,
    times: Vec<f64>,
    #[serde(default)]
    blend: Blend,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a number, or a vector of numbers")]
enum ShapeRow {
    Number(f64),
    Vector(Vec<f64>),
}

/// What a schedule knows of one of its elements.
pub(super) struct Subject<'a> {
    /// Its turn among those chosen, and its row in the set that they were chosen from.
    pub turn: usize,
    pub row: f64,
    pub centre: Vec3,
    /// Each field's numbers as built, one field after another.
    pub built: &'a [f64],
}

impl<'de> Deserialize<'de> for ElementFormula {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Formula::deserialize_with(from, &["value", "row"]).map(Self)
    }
}

impl Blend {
    fn parse(text: &str) -> Result<Self> {
        let text = match text {
            "linear" => "s",
            "smooth" => "s^2 * (3 - 2 * s)",
            formula => formula,
        };
        let remedy = "give \"linear\", \"smooth\", or a formula of s alone that goes from 0 to 1 as s does";
        let blend = Self(
            Formula::parse_with(text, &["s"]).map_err(|fault| Error::input(format!("{remedy}; {fault}")))?,
        );
        let has_ends = [0.0, 1.0].iter().all(|&end| (blend.at(end) - end).abs() < 1e-6);
        let is_of_s = !blend.0.varies_in_space() && !blend.0.varies_in_time();
        if has_ends && is_of_s { Ok(blend) } else { Err(Error::input(remedy)) }
    }

    fn at(&self, share: f64) -> f64 {
        self.0.at_with(Vec3::ZERO, 0.0, &[share])
    }
}

impl Default for Blend {
    fn default() -> Self {
        Self::parse("linear").expect("it is built in")
    }
}

impl<'de> Deserialize<'de> for Blend {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

impl ShapeRow {
    fn numbers(&self) -> &[f64] {
        match self {
            Self::Number(number) => std::slice::from_ref(number),
            Self::Vector(numbers) => numbers,
        }
    }
}

impl ShapesKeys {
    /// The shapes, for `count` elements; and how many numbers they give each.
    fn checked(self, count: usize) -> Result<(Shapes, usize)> {
        let Self { shapes, times, blend } = self;
        let is_rising =
            times.iter().all(|time| time.is_finite()) && times.windows(2).all(|pair| pair[0] < pair[1]);
        require(
            is_rising && times.len() >= 2,
            "times",
            "give two or more numbers, each above the one before",
        )?;
        require(
            times.len() == shapes.len(),
            "times",
            format_args!("give one for each of the {} shapes", shapes.len()),
        )?;
        let width = shapes[0].first().map_or(0, |row| row.numbers().len());
        for (index, shape) in shapes.iter().enumerate() {
            let key = format!("shapes[{index}]");
            let remedy = format_args!(
                "has {} rows for {count} elements; choose the elements with `on` and `rows`",
                shape.len()
            );
            require(shape.len() == count, &key, remedy)?;
            let fits = |row: &ShapeRow| {
                row.numbers().len() == width && row.numbers().iter().all(|number| number.is_finite())
            };
            require(
                shape.iter().all(fits),
                &key,
                format_args!("every row must be {width} finite number(s), as the first is"),
            )?;
        }
        let shapes =
            shapes.iter().map(|shape| shape.iter().flat_map(ShapeRow::numbers).copied().collect()).collect();
        Ok((Shapes { times, shapes, blend }, width))
    }
}

impl Shapes {
    /// The first and the last shape hold beyond their times.
    fn at(&self, index: usize, time: f64) -> f64 {
        let next = self.times.partition_point(|&known| known <= time).clamp(1, self.times.len() - 1);
        let share = (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
        let weight = self.blend.at(share.clamp(0.0, 1.0));
        (1.0 - weight) * self.shapes[next - 1][index] + weight * self.shapes[next][index]
    }
}

impl VaryingField {
    /// Reads the course of the field at `place`, for `count` elements.
    pub fn read(name: &str, given: Value, place: Range<usize>, count: usize) -> Result<Self> {
        let formula = |value: Value| {
            let formula: ElementFormula =
                value.try_into().map_err(|fault: toml::de::Error| Error::input(fault.message()))?;
            formula.0.constant().map_or(Ok(0.0), |_| formula.0.finite_at(Vec3::ZERO, 0.0))?;
            Ok(formula)
        };
        let (course, width) = match given {
            Value::Table(keys) => {
                let (shapes, width) = from_table::<ShapesKeys>(keys)?.checked(count)?;
                (Course::Shapes(shapes), width)
            }
            Value::Array(parts) if place.len() > 1 => {
                let width = parts.len();
                (Course::Formulas(parts.into_iter().map(formula).collect::<Result<_>>()?), width)
            }
            single => (Course::Formulas(vec![formula(single)?]), 1),
        };
        if width != place.len() && (width, place.len()) != (2, 3) {
            return Err(Error::input(format!(
                "this takes {} number(s) for each element, and is given {width}",
                place.len()
            )));
        }
        Ok(Self { name: name.into(), place: place.start..place.start + width, course })
    }

    /// One of its numbers, which was `built` as given.
    fn at(&self, part: usize, built: f64, subject: &Subject, time: f64) -> Result<f64> {
        match &self.course {
            Course::Formulas(formulas) => {
                formulas[part].0.finite_with(subject.centre, time, &[built, subject.row])
            }
            Course::Shapes(shapes) => match shapes.at(subject.turn * self.place.len() + part, time) {
                value if value.is_finite() => Ok(value),
                _ => Err(Error::input(format!("the blend is not finite at t = {time}"))),
            },
        }
    }
}

impl Schedule {
    pub fn check_period(&self) -> Result<()> {
        self.period.map_or(Ok(()), |period| require_positive(period, "period"))
    }

    /// How many numbers it changes in each element.
    pub fn width(&self) -> usize {
        self.fields.iter().map(|field| field.place.len()).sum()
    }

    /// Writes the fields' values at `time` into an element's row.
    pub fn write(&self, subject: &Subject, time: f64, row: &mut [f64]) -> Result<()> {
        let time = self.period.map_or(time, |period| time.rem_euclid(period));
        let mut built = subject.built.iter();
        for field in &self.fields {
            for (part, (number, &built)) in row[field.place.clone()].iter_mut().zip(&mut built).enumerate() {
                let value =
                    field.at(part, built, subject, time).map_err(|fault| fault.for_key(&field.name))?;
                *number = match self.apply {
                    Apply::Replace => value,
                    Apply::Multiply => built * value,
                    Apply::Add => built + value,
                };
            }
        }
        Ok(())
    }
}
