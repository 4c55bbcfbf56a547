//! `chordae report`: one page, complete in itself, made from whatever a run's folder holds so far.
//!
//! This side reads, thins and measures, and hands the page one JSON object. The scripts in `page/` draw it.

mod beat;
mod cochlea;
mod echo;
mod faces;
mod frames;
mod heart;
mod measures;
mod mesh;
mod page;
mod parts;
mod run;
mod series;
mod slices;
mod store;
mod trace;
mod units;
mod vessel;
mod wave;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use chordae::{Error, Result};
use serde_json::json;

use run::Run;
use series::Series;
use units::Units;

/// Writes the report into a run's folder, and returns its path.
pub fn write(folder: &Path) -> Result<PathBuf> {
    let run = Run::read(folder)?;
    let wanted: Vec<String> =
        heart::columns().into_iter().chain(cochlea::COLUMNS.map(String::from)).collect();
    let cycle = run.period().or(cochlea::period(&run));
    let series = Series::read(&folder.join("series.csv"), &wanted, cycle)?;
    let heart = heart::describe(&run, &series.tail)?;
    let units = Units::new(&run, heart.is_some());
    let view = if heart.is_some() { Some(heart::LONG_AXIS_VIEW) } else { None };
    // An organ with panels of its own has a key here, and an entry in `SECTIONS` in page/main.js.
    let data = json!({
        "run": run.describe(),
        "units": units.describe(),
        "series": series.describe(&units),
        "pictures": frames::describe(&run, view)?,
        "heart": heart,
        "cochlea": cochlea::describe(&run, &series.tail)?,
        "vessel": vessel::describe(&run)?,
    });
    let path = folder.join("report.html");
    page::write(&path, &run.title(), &data)?;
    Ok(path)
}

fn damaged(path: &Path, fault: impl Display) -> Error {
    Error::input(format!("cannot be read for the report: {fault}; restore it, or run the case again"))
        .in_file(path)
}

fn number(value: &toml::Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64)).filter(|number| number.is_finite())
}
