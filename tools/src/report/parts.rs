//! The parts that the structures are drawn as: their sets named `draw_*`, or else their own drawing.

use chordae::{Result, Vec3};
use serde_json::{Value, json};

use super::measures::Measures;
use super::mesh::{Mesh, bounds};
use super::page::encoded;
use super::run::Run;
use super::store::{Span, Store};

const MOST_PARTS: usize = 100;
/// The cells that may be read in all. Beyond its share of them, a part is shown by a sample of its points.
const MOST_CELLS: usize = 4_000_000;
/// Coordinates are 16 bits across a part's bounds. This last value is for one that is not finite.
const LOST: u16 = u16::MAX;

pub struct Part {
    name: String,
    structure: String,
    mesh: Mesh,
    thinned: bool,
    pub measures: Measures,
}

/// A table of cells in the file.
struct CellTable {
    name: String,
    structure: String,
    dataset: String,
    cells: usize,
    arity: usize,
}

/// A structure's tables that have something to draw.
fn cell_tables(store: &Store, structure: &str) -> Result<Vec<CellTable>> {
    let group = format!("/structures/{structure}");
    let table = |name: &str, dataset: String| -> Result<Option<CellTable>> {
        let [cells, arity] = store.shape(&dataset)?;
        if cells == 0 || !(1..=3).contains(&arity) {
            return Ok(None);
        }
        Ok(Some(CellTable { name: name.into(), structure: structure.into(), dataset, cells, arity }))
    };
    let mut tables = Vec::new();
    for set in store.members(&format!("{group}/sets"))? {
        if let Some(name) = set.strip_prefix("draw_") {
            tables.extend(table(name, format!("{group}/sets/{set}"))?);
        }
    }
    if tables.is_empty() {
        tables.extend(table(structure, format!("{group}/drawing"))?);
    }
    Ok(tables)
}

/// Leaves out the triangles that reach across the box to join a periodic image.
fn drop_seams(mesh: &mut Mesh, places: &[Vec3], run: &Run) {
    let is_seam = |cell: &&[u32]| {
        let [low, high] = bounds(&[0, 1, 2].map(|corner| places[cell[corner] as usize]));
        (0..3).any(|axis| run.periodic[axis] && (high - low)[axis] > 0.75 * run.size[axis])
    };
    if mesh.arity == 3 {
        mesh.cells = mesh.cells.chunks(3).filter(|cell| !is_seam(cell)).flatten().copied().collect();
    }
}

impl CellTable {
    fn read(self, store: &Store, run: &Run, most_cells: usize, most_points: usize) -> Result<Part> {
        let sampled = self.cells > most_cells;
        let every = if sampled { self.cells.div_ceil(most_points) } else { 1 };
        let arity = if sampled { 1 } else { self.arity };
        let cells = store.read(&self.dataset, &[Span::every(every, self.cells), Span::first(arity)])?;
        let mut mesh = Mesh::new(arity, cells);
        let places = store.positions(&self.structure, &mesh.points)?;
        drop_seams(&mut mesh, &places, run);
        let mesh = mesh.thinned(&places, most_points);
        let thinned = sampled || mesh.points.len() < places.len();
        Ok(Part { name: self.name, structure: self.structure, mesh, thinned, measures: Measures::default() })
    }
}

/// The parts in `structures.h5`, with at most so many `points` in all, and how many parts are left out.
pub fn read(store: &Store, run: &Run, mut points: usize) -> Result<(Vec<Part>, usize)> {
    let mut all = Vec::new();
    for structure in store.members("/structures")? {
        all.extend(cell_tables(store, &structure)?);
    }
    let left_out = all.len().saturating_sub(MOST_PARTS);
    all.truncate(MOST_PARTS);
    // The small parts go first, so that the large ones get what they leave of their shares.
    all.sort_by_key(|table| table.cells);
    let count = all.len();
    let mut cells = MOST_CELLS;
    let mut parts = Vec::new();
    for table in all {
        let parts_to_come = count - parts.len();
        let most_cells = cells / parts_to_come;
        let most_points = (points / parts_to_come).clamp(3, LOST.into());
        cells -= table.cells.min(most_cells);
        let part = table.read(store, run, most_cells, most_points)?;
        points = points.saturating_sub(part.points());
        parts.push(part);
    }
    parts.reverse();
    Ok((parts, left_out))
}

impl Part {
    pub fn points(&self) -> usize {
        self.mesh.points.len()
    }

    pub fn find_measures(&mut self, structures: &Store, snapshot: &Store) -> Result<()> {
        self.measures = Measures::new(structures, snapshot, &self.structure, &self.mesh.points)?;
        Ok(())
    }

    pub fn describe(&self) -> Value {
        let cells = encoded(self.mesh.cells.iter().flat_map(|&node| (node as u16).to_le_bytes()));
        json!({ "name": self.name, "arity": self.mesh.arity, "cells": cells, "thinned": self.thinned })
    }

    /// Where its points are in a snapshot.
    pub fn pose(&self, store: &Store) -> Result<Value> {
        let places = store.positions(&self.structure, &self.mesh.points)?;
        let [low, high] = bounds(&places);
        let step = ((high - low) / f64::from(LOST - 1)).max(Vec3::splat(f64::MIN_POSITIVE));
        let code = |steps: f64| if steps.is_finite() { steps.round() as u16 } else { LOST };
        let codes = places.iter().flat_map(|place| ((place - low) / step).to_array()).map(code);
        let codes = encoded(codes.flat_map(u16::to_le_bytes));
        let measures = self.measures.in_frame(store)?;
        Ok(json!({ "low": low.to_array(), "step": step.to_array(), "codes": codes, "measures": measures }))
    }
}
