//! The pictures' frames: which snapshots, planes and points fit in the page, and can be read in a few seconds.

use std::path::{Path, PathBuf};

use chordae::Result;
use serde_json::{Value, json};

use super::damaged;
use super::parts::{self, Part};
use super::run::Run;
use super::slices::{Grid, Plane, scalars};
use super::store::Store;

const MOST_FRAMES: usize = 64;
const FEWEST_FRAMES: usize = 8;
/// The bytes of all frames, before base64 adds a third. The structures may take half.
const ROOM: usize = 8_000_000;
const BYTES_A_POINT: usize = 6;
/// Each scalar takes one more.
const BYTES_A_PIXEL: usize = 3;
/// More than these would not show, and would slow the page.
const MOST_POINTS: usize = 40_000;
const MOST_PIXELS: usize = 512 * 512;
/// The bytes of snapshots that one plane may touch.
const MOST_READ: usize = 1 << 30;
/// So many points of a plane are enough to judge how lively it is.
const TRIAL_PIXELS: usize = 1024;
/// A plane is clearly better than another if it is this many times as lively.
const CLEARLY_BETTER: f64 = 1.5;

/// The plane that a page opens on, if an organ knows its best.
#[derive(Clone, Copy)]
pub struct View {
    /// The axis to slice across, and where on it.
    pub across: usize,
    pub place: f64,
}

/// A run's snapshots, in order.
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
    let every = earlier.len().div_ceil(most - 1).max(1);
    earlier.iter().step_by(every).chain([last]).cloned().collect()
}

/// The axis across which a slice shows the most motion. It is y unless another is clearly better.
fn liveliest(store: &Store, grid: Grid) -> Result<usize> {
    let liveliness = |across: usize| Plane::new(grid, across, TRIAL_PIXELS).liveliness(store);
    let mut best = 1;
    let mut most = liveliness(best)?;
    for across in [2, 0] {
        let found = liveliness(across)?;
        if found > CLEARLY_BETTER * most {
            best = across;
            most = found;
        }
    }
    Ok(best)
}

/// The plane across `first`, and in 3D the other two with a quarter of its pixels, if they are quick to read.
fn planes(run: &Run, grid: Grid, first: usize, frames: usize, pixels: usize) -> Vec<Plane> {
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
    if !store.has("/structures") {
        return Ok(json!([]));
    }
    parts.iter().map(|part| part.pose(store)).collect()
}

fn frame(path: &Path, grid: Option<Grid>, planes: &[Plane], parts: &[Part]) -> Result<Value> {
    let store = Store::open(path)?;
    let [step] = store.numbers("/", "step")?;
    let [time] = store.numbers("/", "time")?;
    // A resumed run may have changed what its snapshots hold.
    let planes = if Grid::of(&store)? == grid { planes } else { &[] };
    let slices = planes.iter().map(|plane| plane.fields(&store)).collect::<Result<Value>>()?;
    Ok(json!({ "step": step, "time": time, "slices": slices, "poses": poses(&store, parts)? }))
}

/// The fluid's grid, and the axis that the first plane is across. Nothing, if the snapshots lack the fluid.
fn fluid_of(run: &Run, snapshots: &[PathBuf], view: Option<View>) -> Result<Option<(Grid, usize)>> {
    // The end of a run is often at rest, and its start nearly always.
    let Some(middle) = snapshots.get(snapshots.len() / 2) else { return Ok(None) };
    let store = Store::open(middle)?;
    let Some(grid) = Grid::of(&store)? else { return Ok(None) };
    let across = match view {
        _ if run.dimension == 2 => 2,
        Some(view) => view.across,
        None => liveliest(&store, grid)?,
    };
    Ok(Some((grid, across)))
}

/// Null if there is nothing to draw.
pub fn describe(run: &Run, view: Option<View>) -> Result<Value> {
    let all = snapshots(&run.folder)?;
    let mut chosen = evenly(&all, MOST_FRAMES);
    let fluid = fluid_of(run, &chosen, view)?;
    if let Some((grid, across)) = fluid {
        let cost = Plane::new(grid, across, MOST_PIXELS).cost();
        chosen = evenly(&all, (MOST_READ / cost).clamp(FEWEST_FRAMES, MOST_FRAMES));
    }
    let count = chosen.len().max(1);

    let structures = Store::open_if_there(&run.folder.join("structures.h5"))?;
    let most_points = (ROOM / 2 / count / BYTES_A_POINT).min(MOST_POINTS);
    let (mut parts, left_out) = match &structures {
        Some(store) => parts::read(store, run, most_points)?,
        None => (Vec::new(), 0),
    };
    if let (Some(structures), Some(last)) = (&structures, chosen.last()) {
        let last = Store::open(last)?;
        parts.iter_mut().try_for_each(|part| part.find_measures(structures, &last))?;
    }

    let bytes = |part: &Part| BYTES_A_POINT * part.points() + part.measures.bytes_a_frame();
    let room = ROOM - count * parts.iter().map(bytes).sum::<usize>();
    let scalars = chosen.last().map_or(Ok(Vec::new()), |last| scalars(&Store::open(last)?))?;
    let pixels = room / count / (BYTES_A_PIXEL + scalars.len());
    let mut planes = match fluid {
        Some((grid, across)) => planes(run, grid, across, count, pixels),
        None => Vec::new(),
    };
    if let Some(view) = view
        && let Some(first) = planes.first_mut()
    {
        first.move_to(view.place);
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
        "scalars": scalars,
        "frames": frames,
    }))
}
