//! The displacement of a cochlea's membrane in each snapshot, which is far too small for the pictures to show.

use std::path::Path;

use chordae::{Result, Vec3};
use serde_json::{Value, json};

use super::frames::{evenly, snapshots};
use super::page::encoded;
use super::run::Run;
use super::store::{Span, Store};

const STRUCTURE: &str = "membrane";
/// Rows of points across the partition, from base to apex. The middle one of each is on the membrane's midline.
const SECTIONS: &str = "/structures/membrane/sets/sections";
const MOST_SECTIONS: usize = 600;
const MOST_ACROSS: usize = 9;
const MOST_FRAMES: usize = 128;

/// One byte for each point, as a share of the frame's greatest displacement `along` a direction.
fn frame(path: &Path, points: &[u32], rest: &[Vec3], along: Vec3) -> Result<Option<Value>> {
    let store = Store::open(path)?;
    if !store.has("/structures") {
        return Ok(None);
    }
    let [time] = store.numbers("/", "time")?;
    let places = store.positions(STRUCTURE, points)?;
    let moved: Vec<f64> = places.iter().zip(rest).map(|(place, rest)| (place - rest).dot(along)).collect();
    let step = moved.iter().fold(0.0, |most: f64, moved| most.max(moved.abs())) / 127.0;
    let codes = encoded(moved.iter().map(|moved| (moved / step).round() as i8 as u8));
    Ok(Some(json!({ "time": time, "step": step, "codes": codes })))
}

/// Null if no snapshot has the structures.
pub fn describe(run: &Run, tone: bool) -> Result<Value> {
    let start = match Store::open_if_there(&run.folder.join("structures.h5"))? {
        Some(start) if start.has(SECTIONS) => start,
        _ => return Ok(Value::Null),
    };
    let [rows, across] = start.shape(SECTIONS)?;
    if rows < 2 || !(1..=MOST_ACROSS).contains(&across) {
        return Err(start.fault(SECTIONS, "it has the wrong shape"));
    }
    let every = rows.div_ceil(MOST_SECTIONS);
    let points: Vec<u32> = start.read(SECTIONS, &[Span::every(every, rows), Span::first(across)])?;
    if !points.is_sorted() {
        return Err(start.fault(SECTIONS, "its points are out of order"));
    }
    let rest = start.positions(STRUCTURE, &points)?;
    let all = snapshots(&run.folder)?;
    // Frames that skipped through a tone could show its wave standing still, or running backward.
    let chosen =
        if tone { all[all.len().saturating_sub(MOST_FRAMES)..].to_vec() } else { evenly(&all, MOST_FRAMES) };
    let along = if run.dimension == 2 { Vec3::Y } else { Vec3::NEG_Z };
    let mut frames = Vec::new();
    for path in &chosen {
        frames.extend(frame(path, &points, &rest, along)?);
    }
    if frames.is_empty() {
        return Ok(Value::Null);
    }
    let rest: Vec<_> =
        rest.iter().map(|place| place.to_array().map(|part| (part * 1e6).round() / 1e6)).collect();
    Ok(json!({ "across": across, "rest": rest, "snapshots": all.len(), "frames": frames }))
}
