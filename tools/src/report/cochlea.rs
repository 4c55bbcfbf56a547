//! A cochlea's panels: its envelope, and how well its windows match. The travelling wave is in `wave`.

use std::path::Path;

use chordae::Result;
use serde_json::{Map, Value, json};

use super::run::Run;
use super::series::Tail;
use super::{damaged, wave};

pub const COLUMNS: [&str; 2] = ["oval.volume", "round.volume"];
/// Of the envelope.
const MOST_ROWS: usize = 2500;
const MOST_COLUMNS: usize = 16;

fn is_cochlea(run: &Run) -> bool {
    matches!(run.word("model", "name"), Some("cochlea" | "cochlea-strip"))
}

/// The period of the tone, if this is a cochlea that hears one.
pub fn period(run: &Run) -> Option<f64> {
    let hears_tone = is_cochlea(run) && run.word("model", "stimulus").is_none_or(|word| word == "tone");
    if !hears_tone {
        return None;
    }
    run.positive("model", "frequency").map(f64::recip)
}

/// Each column of `envelope.csv`, by name. Only a finished run has one.
fn envelope(path: &Path) -> Result<Value> {
    if !path.exists() {
        return Ok(Value::Null);
    }
    let mut reader = csv::Reader::from_path(path).map_err(|fault| damaged(path, fault))?;
    let names = reader.headers().map_err(|fault| damaged(path, fault))?.clone();
    let rows: Vec<Vec<f64>> =
        reader.deserialize().collect::<Result<_, _>>().map_err(|fault| damaged(path, fault))?;
    if rows.is_empty() || names.len() > MOST_COLUMNS || !names.iter().take(2).eq(["distance", "amplitude"]) {
        return Err(damaged(path, "it is not a table of distance and amplitude"));
    }
    let kept = || rows.iter().step_by(rows.len().div_ceil(MOST_ROWS));
    let column = |(at, name): (usize, &str)| (name.to_owned(), kept().map(|row| row[at]).collect());
    Ok(names.iter().enumerate().map(column).collect::<Map<_, _>>().into())
}

/// The swing of the two windows' summed volumes, over that of the oval window's.
fn mismatch(tail: &Tail) -> Option<f64> {
    let oval = tail.column(COLUMNS[0], 1.0)?;
    let round = tail.column(COLUMNS[1], 1.0)?;
    let sums: Vec<f64> = oval.iter().zip(round).map(|(oval, round)| oval + round).collect();
    let swing = |values: &[f64]| {
        let lowest = values.iter().copied().reduce(f64::min)?;
        let highest = values.iter().copied().reduce(f64::max)?;
        Some(highest - lowest)
    };
    Some(swing(&sums)? / swing(&oval)?)
}

/// Null for any other model.
pub fn describe(run: &Run, tail: &Tail) -> Result<Value> {
    if !is_cochlea(run) {
        return Ok(Value::Null);
    }
    Ok(json!({
        "frequency": period(run).map(f64::recip),
        "envelope": envelope(&run.folder.join("envelope.csv"))?,
        "mismatch": mismatch(tail),
        "wave": wave::describe(run, period(run).is_some())?,
    }))
}
