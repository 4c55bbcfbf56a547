//! Legacy VTK, text and binary: polygonal data, and unstructured grids of surface cells.

use std::path::Path;

use chordae::{Result, Vec3};

use super::cursor::{Cursor, Encoding, Scalar};
use super::triangles::Triangles;
use crate::files::text::{number, quoted};

const INT: Scalar = Scalar::Signed(4);

/// VTK's numbers for kinds of cell. Those below `TRIANGLE` are points and lines.
const LINE: usize = 4;
const TRIANGLE: usize = 5;
const STRIP: usize = 6;
const POLYGON: usize = 7;
const QUAD: usize = 9;

/// Where a cell is in the file, and its points.
type Cell = (usize, Vec<usize>);

fn encoding(line: &str) -> Option<Encoding> {
    match line.trim().to_ascii_uppercase().as_str() {
        "ASCII" => Some(Encoding::Text),
        "BINARY" => Some(Encoding::BigEndian),
        _ => None,
    }
}

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Triangles> {
    let mut file = Cursor::new(path, bytes, encoding);
    if !file.heading().concat().to_ascii_lowercase().starts_with("#vtk") {
        return Err(file.error("this is not a legacy VTK file; save XML files (.vtp, .vtu) as legacy .vtk"));
    }
    // The title between may be blank.
    if !(0..2).any(|_| encoding(&file.heading().join(" ")).is_some()) {
        return Err(file.error("`ASCII` or `BINARY` belongs after the title"));
    }
    let (mut surface, mut untyped, mut typed) = (Triangles::default(), Vec::new(), Vec::new());
    loop {
        let words = heading(&mut file);
        let mut add =
            |cells: Vec<Cell>, kind: usize| typed.extend(cells.into_iter().map(|cell| (kind, cell)));
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] | ["POINT_DATA" | "CELL_DATA", _] => break,
            ["DATASET", "POLYDATA" | "UNSTRUCTURED_GRID"] => {}
            ["FIELD", _, arrays] => (0..file.count(arrays)?).try_for_each(|_| skip_array(&mut file))?,
            ["POINTS", count, scalar] if surface.points.is_empty() => {
                let scalar = file.scalar(scalar)?;
                for _ in 0..file.count(count)? {
                    surface.points.push(Vec3::new(
                        file.value(scalar)?,
                        file.value(scalar)?,
                        file.value(scalar)?,
                    ));
                }
            }
            ["VERTICES" | "LINES", count, size] => add(cells(&mut file, count, size)?, LINE),
            ["POLYGONS", count, size] => add(cells(&mut file, count, size)?, POLYGON),
            ["TRIANGLE_STRIPS", count, size] => add(cells(&mut file, count, size)?, STRIP),
            ["CELLS", count, size] => untyped.extend(cells(&mut file, count, size)?),
            ["CELL_TYPES", count] if file.count(count)? == untyped.len() => {
                typed.extend(file.indices(untyped.len(), INT)?.into_iter().zip(untyped.drain(..)));
            }
            ["CELL_TYPES", _] => {
                return Err(file.error(format_args!("the count should be {}", untyped.len())));
            }
            [word, ..] if number(word).is_ok() => {
                return Err(file.error("there are more numbers than the count above them says"));
            }
            _ => {
                let found = quoted(&words.join(" "));
                return Err(
                    file.error(format_args!("{found} is not supported; save the surface as POLYDATA"))
                );
            }
        }
    }
    if !untyped.is_empty() {
        return Err(file.error("the CELLS have no CELL_TYPES"));
    }
    if typed.iter().any(|(kind, _)| *kind < TRIANGLE) {
        log::warn!("{}: lines and lone points are no part of a surface, and are left out", path.display());
    }
    for (kind, (mark, points)) in typed {
        add_cell(&mut surface, kind, &points).map_err(|cause| file.error_at(mark, cause))?;
    }
    Ok(surface)
}

/// The next heading in capitals, past any notes on the array before it.
fn heading(file: &mut Cursor) -> Vec<String> {
    loop {
        let words: Vec<String> = file.heading().iter().map(|word| word.to_ascii_uppercase()).collect();
        if !matches!(words.first().map(String::as_str), Some("METADATA" | "INFORMATION" | "NAME" | "DATA")) {
            return words;
        }
    }
}

fn skip_array(file: &mut Cursor) -> Result<()> {
    let [_, parts, tuples, scalar] = &heading(file)[..] else {
        return Err(file.error("a field's array needs a name, two counts and a type"));
    };
    let scalar = file.scalar(scalar)?;
    (0..file.count(parts)?.saturating_mul(file.count(tuples)?)).try_for_each(|_| file.skip(scalar))
}

/// A list of cells: each with its length before it, or from version 5 on, as offsets into one array.
fn cells(file: &mut Cursor, count: &str, size: &str) -> Result<Vec<Cell>> {
    let (count, size, start) = (file.count(count)?, file.count(size)?, file.mark());
    let mut cells = Vec::new();
    let agrees = if file.comes_to("OFFSETS") {
        let scalar = array_type(file, "OFFSETS")?;
        let offsets = file.indices(count, scalar)?;
        let scalar = array_type(file, "CONNECTIVITY")?;
        let agrees = offsets.is_sorted()
            && *offsets.first().unwrap_or(&0) == 0
            && *offsets.last().unwrap_or(&0) == size;
        for pair in offsets.windows(2).filter(|_| agrees) {
            let points = file.indices(pair[1] - pair[0], scalar)?;
            cells.push((file.mark(), points));
        }
        agrees
    } else {
        for _ in 0..count {
            let length = file.index(INT)?;
            cells.push((file.mark(), file.indices(length, INT)?));
        }
        cells.iter().map(|(_, points)| points.len() + 1).sum::<usize>() == size
    };
    if agrees {
        Ok(cells)
    } else {
        Err(file.error_at(start, "these counts disagree with the cells that follow"))
    }
}

fn array_type(file: &mut Cursor, name: &str) -> Result<Scalar> {
    match &heading(file)[..] {
        [found, scalar] if found == name => file.scalar(scalar),
        _ => Err(file.error(format_args!("`{name}` and a type belong here; is the count above wrong?"))),
    }
}

fn add_cell(surface: &mut Triangles, kind: usize, points: &[usize]) -> Result<(), String> {
    match kind {
        0..TRIANGLE => Ok(()),
        TRIANGLE | POLYGON | QUAD => surface.add_face(points),
        // Every other triangle of a strip is wound backwards.
        STRIP => points
            .windows(3)
            .enumerate()
            .try_for_each(|(k, p)| surface.add_face(&[p[k % 2], p[1 - k % 2], p[2]])),
        _ => Err(format!("cells of type {kind} are not supported; extract the surface, as linear triangles")),
    }
}
