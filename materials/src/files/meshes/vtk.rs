//! Legacy VTK, text and binary: polygonal data and unstructured grids.

use std::path::Path;

use chordae::Result;

use super::cursor::{Cursor, Encoding, Scalar};
use super::listing::{Listing, vtk};
use crate::files::text::{number, quoted};
use crate::mesh::Array;

const INT: Scalar = Scalar::Signed(4);
const BYTE: Scalar = Scalar::Unsigned(1);

/// Cells as the file has them.
#[derive(Default)]
struct CellList {
    /// For each cell, its place in the file and the end of its points.
    ends: Vec<(usize, usize)>,
    points: Vec<usize>,
    kinds: Vec<usize>,
}

fn encoding(line: &str) -> Option<Encoding> {
    match line.trim().to_ascii_uppercase().as_str() {
        "ASCII" => Some(Encoding::Text),
        "BINARY" => Some(Encoding::BigEndian),
        _ => None,
    }
}

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Listing> {
    let mut file = Cursor::new(path, bytes, encoding);
    if !file.heading().concat().to_ascii_lowercase().starts_with("#vtk") {
        return Err(file.error("this is not a legacy VTK file; XML files have the format \"vtu\" or \"vtp\""));
    }
    // The title between may be blank.
    if !(0..2).any(|_| encoding(&file.heading().join(" ")).is_some()) {
        return Err(file.error("`ASCII` or `BINARY` belongs after the title"));
    }
    let mut mesh = Listing::default();
    let cells = read_geometry(&mut file, &mut mesh)?;
    if cells.kinds.len() < cells.ends.len() {
        return Err(file.error("the CELLS have no CELL_TYPES"));
    }
    let mut start = 0;
    for ((mark, end), kind) in cells.ends.into_iter().zip(cells.kinds) {
        mesh.add_vtk_cell(kind, &cells.points[start..end]).map_err(|cause| file.error_at(mark, cause))?;
        start = end;
    }
    match read_arrays(&mut file, &mut mesh) {
        // A surface is of use without them, and a case that names one is refused.
        Err(fault) if !mesh.has_volume() => log::warn!("{fault}; the arrays from there on are left out"),
        result => result?,
    }
    Ok(mesh)
}

fn read_geometry(file: &mut Cursor, mesh: &mut Listing) -> Result<CellList> {
    let mut cells = CellList::default();
    loop {
        skip_metadata(file)?;
        if matches!(&capitals(&file.peek())[..], [word, _] if word == "POINT_DATA" || word == "CELL_DATA") {
            return Ok(cells);
        }
        let words = capitals(&file.heading());
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => return Ok(cells),
            ["DATASET", "POLYDATA" | "UNSTRUCTURED_GRID"] => {}
            ["FIELD", _, arrays] => (0..file.count(arrays)?).try_for_each(|_| field_array(file).map(drop))?,
            ["POINTS", count, scalar] if mesh.points.is_empty() => {
                let scalar = file.scalar(scalar)?;
                mesh.points = (0..file.count(count)?).map(|_| file.point(scalar)).collect::<Result<_>>()?;
            }
            ["CELLS", count, size] => cells.read(file, count, size)?,
            [section @ ("VERTICES" | "LINES" | "POLYGONS" | "TRIANGLE_STRIPS"), count, size] => {
                cells.read(file, count, size)?;
                let kind = match section {
                    "VERTICES" => vtk::VERTICES,
                    "LINES" => vtk::LINES,
                    "POLYGONS" => vtk::POLYGON,
                    _ => vtk::STRIP,
                };
                cells.kinds.resize(cells.ends.len(), kind);
            }
            ["CELL_TYPES", count] => {
                let untyped = cells.ends.len() - cells.kinds.len();
                if file.count(count)? != untyped {
                    return Err(file.error(format_args!("the count should be {untyped}")));
                }
                cells.kinds.extend(file.indices(untyped, INT)?);
            }
            _ => return Err(unknown(file, &words, "save the mesh as POLYDATA or an UNSTRUCTURED_GRID")),
        }
    }
}

fn unknown(file: &Cursor, words: &[String], remedy: &str) -> chordae::Error {
    if words.first().is_some_and(|word| number(word).is_ok()) {
        return file.error("there are more numbers than the count above them says");
    }
    file.error(format_args!("{} is not supported; {remedy}", quoted(&words.join(" "))))
}

fn capitals(words: &[String]) -> Vec<String> {
    words.iter().map(|word| word.to_ascii_uppercase()).collect()
}

/// Passes over any notes on the array before: the names of its components, and VTK's own keys.
fn skip_metadata(file: &mut Cursor) -> Result<()> {
    if !file.comes_to("METADATA") && !file.comes_to("metadata") {
        return Ok(());
    }
    let mut lines_of_keys = 0;
    loop {
        let words = capitals(&file.peek());
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["INFORMATION", keys] => lines_of_keys = 2 * file.count(keys)?,
            ["NAME" | "DATA", ..] if lines_of_keys > 0 => lines_of_keys -= 1,
            // A name is written as one word, and a heading has more.
            [word] if word != "NULL_ARRAY" => {}
            _ => return Ok(()),
        }
        file.heading();
    }
}

/// A name, with its `%20` and the like turned back into letters.
fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or(""));
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// An array's values, unless they are not numbers.
fn array(file: &mut Cursor, kind: &str, width: usize, rows: usize) -> Result<Option<Array>> {
    let count = width.saturating_mul(rows);
    let is_text = file.encoding == Encoding::Text;
    let found = match kind.to_ascii_lowercase().as_str() {
        "string" | "utf8_string" if !is_text => {
            (0..count).try_for_each(|_| skip_string(file)).map(|_| None)?
        }
        "string" | "utf8_string" | "variant" => {
            (0..count).try_for_each(|_| file.skip_line()).map(|_| None)?
        }
        "bit" if is_text => file.values(count, BYTE).map(|_| None)?,
        "bit" => file.take_bytes(count.div_ceil(8)).map(|_| None)?,
        _ => {
            let scalar = file.scalar(kind)?;
            Some(Array { width, values: file.values(count, scalar)?, is_integer: scalar.is_integer() })
        }
    };
    skip_metadata(file)?;
    Ok(found)
}

/// The top two bits of a binary string say how many bytes its length takes.
fn skip_string(file: &mut Cursor) -> Result<()> {
    let first = file.take_bytes(1)?[0];
    let rest = file.take_bytes([7, 3, 1, 0][usize::from(first >> 6)])?;
    let length = rest.iter().fold(usize::from(first & 63), |length, &byte| length << 8 | usize::from(byte));
    file.take_bytes(length).map(drop)
}

fn field_array(file: &mut Cursor) -> Result<(String, Option<Array>)> {
    match &file.heading()[..] {
        [word] if word == "NULL_ARRAY" => Ok((String::new(), None)),
        [name, width, rows, kind] => {
            Ok((name.clone(), array(file, kind, file.count(width)?, file.count(rows)?)?))
        }
        _ => Err(file.error("a field's array needs a name, two counts and a type")),
    }
}

/// Reads the POINT_DATA and CELL_DATA.
fn read_arrays(file: &mut Cursor, mesh: &mut Listing) -> Result<()> {
    let mut of_points = true;
    let mut rows = 0;
    loop {
        let words = file.heading();
        let upper = capitals(&words);
        let colour = if file.encoding == Encoding::Text { "float" } else { "unsigned_char" };
        let mut found = Vec::new();
        let mut read = |file: &mut Cursor, kind: &str, width: usize| {
            array(file, kind, width, rows).map(|array| found.push((words[1].clone(), array)))
        };
        match upper.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => return Ok(()),
            [section @ ("POINT_DATA" | "CELL_DATA"), count] => {
                of_points = section == "POINT_DATA";
                rows = if of_points { mesh.points.len() } else { mesh.count as usize };
                if file.count(count)? != rows {
                    return Err(file.error(format_args!("the count should be {rows}")));
                }
            }
            ["SCALARS", _, kind, ref width @ ..] => {
                let width = width.first().map_or(Ok(1), |width| file.count(width))?;
                if file.comes_to("LOOKUP_TABLE") || file.comes_to("lookup_table") {
                    file.heading();
                }
                read(file, kind, width)?;
            }
            ["VECTORS" | "NORMALS", _, kind] => read(file, kind, 3)?,
            ["TENSORS", _, kind] => read(file, kind, 9)?,
            ["TENSORS6", _, kind] => read(file, kind, 6)?,
            ["GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS", _, kind] => read(file, kind, 1)?,
            ["TEXTURE_COORDINATES", _, width, kind] => read(file, kind, file.count(width)?)?,
            ["COLOR_SCALARS", _, width] => array(file, colour, file.count(width)?, rows).map(drop)?,
            ["LOOKUP_TABLE", _, size] => array(file, colour, 4, file.count(size)?).map(drop)?,
            ["FIELD", _, arrays] => {
                found = (0..file.count(arrays)?).map(|_| field_array(file)).collect::<Result<_>>()?
            }
            _ => return Err(unknown(file, &words, "save the mesh without that array")),
        }
        let arrays = if of_points { &mut mesh.point_arrays } else { &mut mesh.cell_arrays };
        for (name, array) in found {
            match array {
                Some(array) if array.width > 0 && array.values.len() == rows * array.width => {
                    arrays.insert(unescape(&name), array);
                }
                Some(_) => return Err(file.error(format_args!("{} should have {rows} rows", quoted(&name)))),
                None => {}
            }
        }
    }
}

impl CellList {
    /// Reads cells: each with its length before it, or from version 5 on, as offsets into one array.
    fn read(&mut self, file: &mut Cursor, count: &str, size: &str) -> Result<()> {
        let count = file.count(count)?;
        let size = file.count(size)?;
        let start = file.mark();
        let disagree =
            |file: &Cursor| file.error_at(start, "these counts disagree with the cells that follow");
        if !file.comes_to("OFFSETS") {
            let before = self.points.len();
            for _ in 0..count {
                let length = file.index(INT)?;
                self.read_cell(file, length, INT)?;
            }
            return if self.points.len() - before + count == size { Ok(()) } else { Err(disagree(file)) };
        }
        let scalar = array_type(file, "OFFSETS")?;
        let offsets = file.indices(count, scalar)?;
        let scalar = array_type(file, "CONNECTIVITY")?;
        if !offsets.is_sorted()
            || *offsets.first().unwrap_or(&0) != 0
            || *offsets.last().unwrap_or(&0) != size
        {
            return Err(disagree(file));
        }
        offsets.windows(2).try_for_each(|pair| self.read_cell(file, pair[1] - pair[0], scalar))
    }

    fn read_cell(&mut self, file: &mut Cursor, length: usize, scalar: Scalar) -> Result<()> {
        self.points.extend(file.indices(length, scalar)?);
        self.ends.push((file.mark(), self.points.len()));
        Ok(())
    }
}

fn array_type(file: &mut Cursor, name: &str) -> Result<Scalar> {
    skip_metadata(file)?;
    match &capitals(&file.heading())[..] {
        [found, scalar] if found == name => file.scalar(scalar),
        _ => Err(file.error(format_args!("`{name}` and a type belong here; is the count above wrong?"))),
    }
}
