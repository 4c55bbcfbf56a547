//! VTK's XML files of unstructured grids (.vtu) and polygonal data (.vtp).

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use chordae::{Error, Result, Vec3, decode_text};
use roxmltree::{Document, Node};

use super::cursor::{Encoding, Scalar, any_number};
use super::listing::{Listing, vtk};
use super::packing::{Compressor, Packing, Source};
use crate::files::text::{number, quoted, whole};
use crate::mesh::Array;

/// The sections of polygonal data, in the order of their rows in its cell arrays.
const SECTIONS: [(&str, usize); 4] =
    [("Verts", vtk::VERTICES), ("Lines", vtk::LINES), ("Polys", vtk::POLYGON), ("Strips", vtk::STRIP)];

struct Reader<'a> {
    path: &'a Path,
    packing: Packing,
    /// What follows the `_` of the `AppendedData`, and whether it is in base 64.
    appended: (&'a [u8], bool),
    /// How many more numbers the arrays may hold.
    room: usize,
}

fn find(bytes: &[u8], word: &str) -> Option<usize> {
    bytes.windows(word.len()).position(|here| here == word.as_bytes())
}

fn children<'a, 'text>(parent: Node<'a, 'text>, name: &'a str) -> impl Iterator<Item = Node<'a, 'text>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}

/// The arrays may hold `most_numbers` in all, however well they are compressed.
pub(super) fn parse(path: &Path, bytes: &[u8], most_numbers: usize) -> Result<Listing> {
    // Raw appended data is not XML, so it is cut off first.
    let (text, appended) = match find(bytes, "<AppendedData") {
        Some(start) => {
            let tag = &bytes[start..];
            let data = find(tag, "_").map_or(tag.len(), |underscore| underscore + 1);
            (
                decode_text(&bytes[..start]) + "</VTKFile>",
                (&tag[data..], find(&tag[..data], "base64").is_some()),
            )
        }
        None => (decode_text(bytes), (&[][..], false)),
    };
    let document = Document::parse(text.trim_start()).map_err(|fault| {
        let hint = if text.starts_with("# vtk") { "; a legacy file has the format \"vtk\"" } else { "" };
        Error::input(format!("this is not whole XML: {fault}{hint}")).at_line(path, fault.pos().row as usize)
    })?;
    let root = document.root_element();
    let packing = packing(root).map_err(|cause| Error::input(cause).in_file(path))?;
    let mut reader = Reader { path, packing, appended, room: most_numbers };
    let kind = root.attribute("type").unwrap_or("");
    if !root.has_tag_name("VTKFile") || !matches!(kind, "UnstructuredGrid" | "PolyData") {
        let kind = quoted(kind);
        return Err(
            reader.error(root, format_args!("the type {kind} is not supported; save it as one .vtu or .vtp"))
        );
    }
    let mut mesh = Listing::default();
    for piece in children(root, kind).flat_map(|data| children(data, "Piece")) {
        reader.read_piece(piece, kind == "PolyData", &mut mesh)?;
    }
    Ok(mesh)
}

fn packing(root: Node) -> Result<Packing, String> {
    let unknown = |what: &str, name: &str| Err(format!("the {what} {} is not supported", quoted(name)));
    let order = match root.attribute("byte_order") {
        None | Some("LittleEndian") => Encoding::LittleEndian,
        Some("BigEndian") => Encoding::BigEndian,
        Some(other) => return unknown("byte order", other),
    };
    let header = match root.attribute("header_type") {
        None | Some("UInt32") => Scalar::Unsigned(4),
        Some("UInt64") => Scalar::Unsigned(8),
        Some(other) => return unknown("header type", other),
    };
    let compressor = match root.attribute("compressor") {
        None | Some("") => None,
        Some("vtkZLibDataCompressor") => Some(Compressor::Zlib),
        Some("vtkLZ4DataCompressor") => Some(Compressor::Lz4),
        Some("vtkLZMADataCompressor") => Some(Compressor::Lzma),
        Some(other) => return unknown("compressor", other),
    };
    Ok(Packing { order, header, compressor })
}

impl Reader<'_> {
    fn error(&self, node: Node, message: impl Display) -> Error {
        let line = node.document().text_pos_at(node.range().start).row;
        Error::input(message).at_line(self.path, line as usize)
    }

    fn count(&self, node: Node, attribute: &str, default: usize) -> Result<usize> {
        let Some(text) = node.attribute(attribute).map(str::trim).filter(|text| !text.is_empty()) else {
            return Ok(default);
        };
        number(text).and_then(whole).map_err(|cause| self.error(node, format_args!("{attribute}: {cause}")))
    }

    /// Counts `numbers` against the limit.
    fn claim(&mut self, node: Node, numbers: usize) -> Result<()> {
        let remedy =
            "the arrays hold more than 50 numbers for each of `most_points`; raise that if the file is sound";
        self.room = self.room.checked_sub(numbers).ok_or_else(|| self.error(node, remedy))?;
        Ok(())
    }

    fn array(&mut self, node: Node, rows: usize) -> Result<Array> {
        let width = self.count(node, "NumberOfComponents", 1)?.max(1);
        let count = rows.saturating_mul(width);
        self.claim(node, count)?;
        let scalar =
            Scalar::named(node.attribute("type").unwrap_or("")).map_err(|cause| self.error(node, cause))?;
        let words = || {
            node.children()
                .filter(Node::is_text)
                .flat_map(|text| text.text().unwrap_or("").split_whitespace())
        };
        let values = match node.attribute("format") {
            _ if count == 0 => Ok(Vec::new()),
            None | Some("ascii") => words().map(any_number).collect(),
            Some("binary") => {
                self.packing.unpack(Source::new(words().collect::<String>().as_bytes(), true), scalar, count)
            }
            Some("appended") => {
                let (data, is_base64) = self.appended;
                let offset = node.attribute("offset").and_then(|offset| offset.trim().parse().ok());
                let rest = offset.and_then(|offset: usize| data.get(offset..)).unwrap_or(&[]);
                self.packing.unpack(Source::new(rest, is_base64), scalar, count)
            }
            Some(other) => Err(format!("the format {} is not supported", quoted(other))),
        };
        let name = quoted(node.attribute("Name").unwrap_or("Points"));
        match values {
            Ok(values) if values.len() == count => {
                Ok(Array { width, values, is_integer: scalar.is_integer() })
            }
            Ok(values) => {
                Err(self.error(node, format_args!("{name} has {} numbers, and not {count}", values.len())))
            }
            Err(cause) => Err(self.error(node, format_args!("{name}: {cause}"))),
        }
    }

    /// The array `name` of a section of cells.
    fn indices(&mut self, piece: Node, section: &str, name: &str, count: usize) -> Result<Vec<u32>> {
        let mut arrays = children(piece, section).flat_map(|section| children(section, "DataArray"));
        let Some(node) = arrays.find(|array| array.attribute("Name") == Some(name)) else {
            return Err(self.error(piece, format_args!("this piece's `{section}` have no array `{name}`")));
        };
        let index = |value: f64| whole(value).map(|index| index as u32);
        let indices: Result<Vec<u32>, String> =
            self.array(node, count)?.values.into_iter().map(index).collect();
        indices.map_err(|cause| self.error(node, cause))
    }

    fn read_piece(&mut self, piece: Node, is_polygonal: bool, mesh: &mut Listing) -> Result<()> {
        let first_point = mesh.points.len();
        let first_cell = mesh.count as usize;
        let points = self.count(piece, "NumberOfPoints", 0)?;
        if points == 0 {
            return Ok(());
        }
        let Some(node) = children(piece, "Points").flat_map(|points| children(points, "DataArray")).next()
        else {
            return Err(self.error(piece, "this piece has no `Points`"));
        };
        let Array { width, values, .. } = self.array(node, points)?;
        if !(2..=3).contains(&width) || !values.iter().all(|value| value.is_finite()) {
            return Err(self.error(node, "each point needs three finite coordinates"));
        }
        mesh.points
            .extend(values.chunks(width).map(|x| Vec3::new(x[0], x[1], x.get(2).copied().unwrap_or(0.0))));
        if is_polygonal {
            for (section, kind) in SECTIONS {
                self.read_cells(piece, section, Some(kind), first_point, mesh)?;
            }
        } else {
            self.read_cells(piece, "Cells", None, first_point, mesh)?;
        }
        self.read_arrays(piece, "PointData", first_point..mesh.points.len(), &mut mesh.point_arrays)?;
        self.read_arrays(piece, "CellData", first_cell..mesh.count as usize, &mut mesh.cell_arrays)
    }

    fn read_cells(
        &mut self,
        piece: Node,
        section: &str,
        kind: Option<usize>,
        first: usize,
        mesh: &mut Listing,
    ) -> Result<()> {
        let count = self.count(piece, &format!("NumberOf{section}"), 0)?;
        if count == 0 {
            return Ok(());
        }
        let ends = self.indices(piece, section, "offsets", count)?;
        if !ends.is_sorted() {
            return Err(
                self.error(piece, format_args!("the offsets of this piece's `{section}` do not rise"))
            );
        }
        let points = self.indices(piece, section, "connectivity", ends[ends.len() - 1] as usize)?;
        let kinds = match kind {
            Some(kind) => vec![kind as u32; count],
            None => self.indices(piece, section, "types", count)?,
        };
        let mut start = 0;
        for (end, kind) in ends.into_iter().zip(kinds) {
            let Some(own) = points.get(start..end as usize) else {
                return Err(self.error(piece, "the offsets must have one component"));
            };
            let cell: Vec<usize> = own.iter().map(|&point| first + point as usize).collect();
            let number = mesh.count;
            let fault = |cause| self.error(piece, format_args!("cell {number}, counted from 0: {cause}"));
            mesh.add_vtk_cell(kind as usize, &cell).map_err(fault)?;
            start = end as usize;
        }
        Ok(())
    }

    /// Adds a piece's `rows` to each array. Where another piece lacks an array, it is NaN.
    fn read_arrays(
        &mut self,
        piece: Node,
        section: &str,
        rows: std::ops::Range<usize>,
        arrays: &mut BTreeMap<String, Array>,
    ) -> Result<()> {
        for node in children(piece, section).flat_map(|section| children(section, "DataArray")) {
            if matches!(node.attribute("type"), Some("String" | "Bit" | "Variant")) || rows.is_empty() {
                continue;
            }
            let own = self.array(node, rows.len())?;
            let name = node.attribute("Name").unwrap_or("").to_owned();
            let all = arrays.entry(name).or_insert(Array { values: Vec::new(), ..own });
            if all.width != own.width {
                return Err(self.error(node, "an earlier array of this name has another count of components"));
            }
            self.claim(node, (rows.start * all.width).saturating_sub(all.values.len()))?;
            all.values.resize(rows.start * all.width, f64::NAN);
            all.values.extend(own.values);
        }
        Ok(())
    }
}
