//! A material whose elements' fields follow a [`Schedule`]. It serves any material, with no code of that one's own.
//!
//! What the schedule must know of each element is one more column, so it moves and is stored with the others.

use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::dressing::Column;
use super::flatten::{Flatten, Unflatten};
use super::law::{Elements, Law, Material};
use super::schedule::{Schedule, Subject};
use super::table::Table;
use crate::{Error, Result, Vec3};

const COLUMN: &str = "varied";
/// Where a layer's settings hold its schedules. No Rust field has such a name.
const SETTING: &str = "structure.vary";
/// In that column, a schedule has an element's turn, row and centre, and then its fields as built.
const HEAD: usize = 5;
/// The turn of an element that is not chosen.
const NOT_CHOSEN: f64 = -1.0;

pub(super) struct Varied {
    pub material: Arc<dyn Material>,
    pub schedule: Arc<Schedule>,
}

/// A table with `width` more numbers in each row, which `extend` appends given the row's index.
fn widened(table: &Table, width: usize, mut extend: impl FnMut(usize, &mut Vec<f64>)) -> Table {
    let mut wider = Table { width: table.width + width, ..table.with_values(Vec::new()) };
    match wider.columns.last_mut() {
        Some((COLUMN, place)) => place.end += width,
        _ => wider.columns.push((COLUMN, table.width..wider.width)),
    }
    for (index, row) in table.values.chunks(table.width).enumerate() {
        wider.values.extend_from_slice(row);
        extend(index, &mut wider.values);
    }
    wider
}

/// Takes the last schedule out of a layer's settings.
fn take_schedule(settings: &mut toml::Table) -> Option<Result<Schedule>> {
    let list = settings.get_mut(SETTING)?.as_array_mut()?;
    let last = list.pop()?;
    if list.is_empty() {
        settings.remove(SETTING);
    }
    Some(last.try_into().map_err(|fault: toml::de::Error| Error::input(fault.message()).for_key(SETTING)))
}

impl Varied {
    /// The material that a file's `settings` describe, where `plain` makes one that has no schedule.
    pub fn read(
        mut settings: toml::Table,
        plain: &dyn Fn(toml::Table) -> Result<Arc<dyn Material>>,
    ) -> Result<Arc<dyn Material>> {
        let Some(schedule) = take_schedule(&mut settings) else { return plain(settings) };
        Ok(Arc::new(Self { schedule: Arc::new(schedule?), material: Self::read(settings, plain)? }))
    }

    fn width(&self) -> usize {
        HEAD + self.schedule.width()
    }

    /// Gives elements the schedule's column. `chosen` has the turn, row and centre of each that follows it.
    pub fn enrol(&self, elements: &Table, chosen: &[Option<(usize, usize, Vec3)>]) -> Table {
        widened(elements, self.width(), |index, values| {
            match chosen[index] {
                Some((turn, row, centre)) => {
                    values.extend([turn as f64, row as f64, centre.x, centre.y, centre.z])
                }
                None => values.extend([NOT_CHOSEN; HEAD]),
            }
            for field in &self.schedule.fields {
                values.extend_from_slice(&elements.row(index)[field.place.clone()]);
            }
        })
    }
}

impl Material for Varied {
    fn name(&self) -> &'static str {
        self.material.name()
    }

    fn cell_dimension(&self) -> usize {
        self.material.cell_dimension()
    }

    fn measures(&self) -> &'static [&'static str] {
        self.material.measures()
    }

    fn reacts_to(&self, material: &str) -> bool {
        self.material.reacts_to(material)
    }

    fn element_fields(&self) -> Vec<Column> {
        self.material.element_fields()
    }

    fn settings(&self) -> Result<String> {
        let mut settings: toml::Table = self.material.settings()?.parse().map_err(Error::system)?;
        let schedule = toml::Value::try_from(&*self.schedule).map_err(Error::system)?;
        if let toml::Value::Array(list) = settings.entry(SETTING).or_insert(toml::Value::Array(Vec::new())) {
            list.push(schedule);
        }
        Ok(settings.to_string())
    }

    fn has_settings(&self, mut settings: toml::Table) -> bool {
        let Some(Ok(schedule)) = take_schedule(&mut settings) else { return false };
        toml::Value::try_from(schedule) == toml::Value::try_from(&*self.schedule)
            && self.material.has_settings(settings)
    }

    fn no_elements(&self) -> Result<Elements> {
        let plain = self.material.no_elements()?;
        if self.schedule.fields.iter().any(|field| field.place.end > plain.elements.width) {
            return Err(Error::input("names a field that the material lacks").for_key(SETTING));
        }
        Ok(Elements { elements: widened(&plain.elements, self.width(), |_, _| {}), ..plain })
    }

    fn point(&self, given: toml::Table) -> Result<Vec<f64>> {
        self.material.point(given)
    }

    fn at_rest(&self, _: &mut Elements, _: &[Vec3]) -> Result<()> {
        Err(Error::input("a layer that varies must hold its elements; or vary it from the case"))
    }

    fn add_stiffnesses(&self, of: &Elements, positions: &[Vec3], sums: &mut [f64]) -> Result<()> {
        self.material.add_stiffnesses(of, positions, sums)
    }

    fn law(&self, from: Elements, span: std::ops::Range<usize>) -> Result<Box<dyn Law>> {
        let start = self.material.no_elements()?.elements.width;
        let width = self.width();
        let rows = from.elements.values.chunks(from.elements.width);
        let subjects = rows.flat_map(|row| &row[start..start + width]).copied().collect();
        // An element is read from the start of its row, so it passes over the columns after its own.
        let mut law = self.material.law(from, span)?;
        law.variations().all.push(Variation { schedule: self.schedule.clone(), subjects, width });
        Ok(law)
    }
}

/// One schedule, with its column for a rank's elements.
struct Variation {
    schedule: Arc<Schedule>,
    subjects: Vec<f64>,
    width: usize,
}

/// The schedules that a rank's elements of one layer follow. Most layers have none.
#[derive(Default)]
pub(crate) struct Variations {
    all: Vec<Variation>,
    /// Why the fields could not be set at the latest time.
    pub fault: Option<Error>,
}

impl Variation {
    /// `row` is only somewhere to work.
    fn change<E: Serialize + DeserializeOwned>(
        &self,
        element: &mut E,
        numbers: &[f64],
        time: f64,
        row: &mut Vec<f64>,
    ) -> Result<()> {
        if numbers[0] == NOT_CHOSEN {
            return Ok(());
        }
        let subject = Subject {
            turn: numbers[0] as usize,
            row: numbers[1],
            centre: Vec3::from_slice(&numbers[2..]),
            built: &numbers[HEAD..],
        };
        row.clear();
        element.serialize(Flatten::new(row, None)).map_err(Error::input)?;
        self.schedule.write(&subject, time, row)?;
        *element = E::deserialize(&mut Unflatten(row.iter())).map_err(Error::input)?;
        Ok(())
    }
}

impl Variations {
    /// Gives the elements, each after its points, their fields at `time`.
    pub fn apply<P: Send, E: Serialize + DeserializeOwned + Send>(
        &mut self,
        elements: &mut [(P, E)],
        time: f64,
    ) {
        /// The elements that a thread takes at once.
        const RUN: usize = 1024;
        self.fault = self.all.iter().find_map(|variation| {
            let runs = elements.par_chunks_mut(RUN).zip(variation.subjects.par_chunks(RUN * variation.width));
            runs.find_map_first(|(elements, subjects)| {
                let mut row = Vec::new();
                let mut pairs = elements.iter_mut().zip(subjects.chunks(variation.width));
                let changed = pairs.try_for_each(|((_, element), numbers)| {
                    variation.change(element, numbers, time, &mut row)
                });
                changed.err().map(|fault| fault.for_key("vary"))
            })
        });
    }

    /// The schedules' column, for all `count` elements.
    pub fn column(&self, count: usize) -> Vec<f64> {
        let row = |index: usize| {
            self.all.iter().flat_map(move |one| &one.subjects[index * one.width..][..one.width])
        };
        (0..count).flat_map(row).copied().collect()
    }

    /// Adds the schedules' column to the elements' own.
    pub fn append_to(&self, table: Table) -> Table {
        self.all.iter().fold(table, |table, Variation { subjects, width, .. }| {
            widened(&table, *width, |index, values| {
                values.extend_from_slice(&subjects[index * width..][..*width])
            })
        })
    }
}

/// Whether a column is the schedules', and no field of the material's.
pub(super) fn is_bookkeeping(column: &str) -> bool {
    column == COLUMN
}
