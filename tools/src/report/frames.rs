//! The pictures' frames: which snapshots, planes and points fit in the page, and can be read in a few seconds.

use std::path::{Path, PathBuf};

use chordae::Result;
use serde_json::{Value, json};

use super::damaged;
use super::parts::{self, Part};
use super::run::Run;
use super::slices::{Grid, Plane};
use super::store::Store;

const MOST_FRAMES: usize = 64;
const FEWEST_FRAMES: usize = 8;
/// The bytes of all frames, before base64 adds a third. The structures may take half.
const ROOM: usize = 8_000_000;
const BYTES_A_POINT: usize = 6;
const BYTES_A_PIXEL: usize = 3;
/// More than these would not show, and would slow the page.
const MOST_POINTS: usize = 40_000;
const MOST_PIXELS: usize = 512 * 512;
/// The bytes of snapshots that one plane may touch.
const MOST_READ: usize = 1 << 30;

pub fn snapshots(folder: &Path) -> Result<Vec<PathBuf>> {
    let numbered = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let step: u64 = name.strip_prefix("snapshot_")?.strip_suffix(".h5")?.parse().ok()?;
        Some((step, entry.path()))
    };
    let entries = std::fs::read_dir(folder).map_err(|fault| damaged(folder, fault))?;
    let mut found: Vec<_> = entries.flatten().filter_map(numbered).collect();
    found.sort();
    Ok(found.into_iter().map(|(_, path)| path).collect())
}

/// At `most` so many at even steps, with the first and the last.
pub fn evenly(all: &[PathBuf], most: usize) -> Vec<PathBuf> {
    let Some((last, earlier)) = all.split_last() else { return Vec::new() };
    earlier.iter().step_by(earlier.len().div_ceil(most - 1).max(1)).chain([last]).cloned().collect()
}

/// The axis across which a slice shows the most motion. It is y unless another is clearly better.
fn liveliest(store: &Store, grid: Grid) -> Result<usize> {
    let mut best = (1, 1.5 * Plane::new(grid, 1, 1024).liveliness(store)?);
    for across in [2, 0] {
        let liveliness = Plane::new(grid, across, 1024).liveliness(store)?;
        if liveliness > best.1 {
            best = (across, 1.5 * liveliness);
        }
    }
    Ok(best.0)
}

/// The plane across `first`, and in 3D the other two with a quarter of its pixels, if they are quick to read.
fn planes(run: &Run, grid: Grid, first: usize, frames: usize, room: usize) -> Vec<Plane> {
    let pixels = room / frames / BYTES_A_PIXEL;
    if run.dimension == 2 {
        return vec![Plane::new(grid, first, pixels.min(MOST_PIXELS))];
    }
    let pixels = (pixels * 2 / 3).min(MOST_PIXELS);
    let others = [1, 2, 0].into_iter().filter(|across| *across != first);
    let others = others.map(|across| Plane::new(grid, across, pixels / 4));
    let quick = others.filter(|plane| plane.cost() * frames <= MOST_READ);
    [Plane::new(grid, first, pixels)].into_iter().chain(quick).collect()
}

fn poses(store: &Store, parts: &[Part]) -> Result<Value> {
    let posed = store.has("/structures");
    parts.iter().filter(|_| posed).map(|part| part.pose(store)).collect()
}

fn frame(path: &Path, grid: Option<Grid>, planes: &[Plane], parts: &[Part]) -> Result<Value> {
    let store = Store::open(path)?;
    let ([step], [time]) = (store.numbers("/", "step")?, store.numbers("/", "time")?);
    // A resumed run may have changed what its snapshots hold.
    let alike = Grid::of(&store)? == grid;
    let slices =
        planes.iter().filter(|_| alike).map(|plane| plane.fields(&store)).collect::<Result<Value>>()?;
    Ok(json!({ "step": step, "time": time, "slices": slices, "poses": poses(&store, parts)? }))
}

/// Null if there is nothing to draw. An organ may know its best `view`: the axis to slice across, and where.
pub fn describe(run: &Run, view: Option<(usize, f64)>) -> Result<Value> {
    let all = snapshots(&run.folder)?;
    let (mut chosen, mut fluid) = (evenly(&all, MOST_FRAMES), None);
    // The end of a run is often at rest, and its start nearly always.
    if let Some(store) = chosen.get(chosen.len() / 2).map(|path| Store::open(path)).transpose()?
        && let Some(grid) = Grid::of(&store)?
    {
        let first = if run.dimension == 2 {
            2
        } else {
            view.map_or_else(|| liveliest(&store, grid), |view| Ok(view.0))?
        };
        let cost = Plane::new(grid, first, MOST_PIXELS).cost();
        chosen = evenly(&all, (MOST_READ / cost).clamp(FEWEST_FRAMES, MOST_FRAMES));
        fluid = Some((grid, first));
    }
    let (count, path) = (chosen.len().max(1), run.folder.join("structures.h5"));
    let structures = path.exists().then(|| Store::open(&path)).transpose()?;
    let most_points = (ROOM / 2 / count / BYTES_A_POINT).min(MOST_POINTS);
    let (parts, left_out) = structures
        .as_ref()
        .map(|store| parts::read(store, run, most_points))
        .transpose()?
        .unwrap_or_default();
    let room = ROOM - count * BYTES_A_POINT * parts.iter().map(Part::points).sum::<usize>();
    let mut planes = fluid.map(|(grid, first)| planes(run, grid, first, count, room)).unwrap_or_default();
    if let (Some((_, place)), Some(plane)) = (view, planes.first_mut()) {
        plane.move_to(place);
    }
    if parts.is_empty() && planes.is_empty() {
        return Ok(Value::Null);
    }
    let grid = fluid.map(|(grid, _)| grid);
    let frames = match structures {
        Some(start) if chosen.is_empty() => {
            json!([{ "step": 0, "time": 0, "slices": [], "poses": poses(&start, &parts)? }])
        }
        _ => chosen.iter().map(|path| frame(path, grid, &planes, &parts)).collect::<Result<_>>()?,
    };
    Ok(json!({
        "snapshots": all.len(),
        "planes": planes.iter().map(Plane::describe).collect::<Value>(),
        "parts": parts.iter().map(Part::describe).collect::<Value>(),
        "left_out": left_out,
        "frames": frames,
    }))
}
