//! Gmsh's formats 2.2 and 4.1, text and binary.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use chordae::Result;

use super::cursor::{Cursor, Encoding, Scalar};
use super::listing::Listing;
use crate::files::text::{number, quoted};
use crate::mesh::{Array, Label, Shape};

const INT: Scalar = Scalar::Signed(4);
const DOUBLE: Scalar = Scalar::Float(8);

/// The most numbers at a node or an element: a tensor's.
const WIDEST: usize = 9;

/// A dimension and a tag, which together name an entity or a physical group.
type Tag = (usize, i64);

struct Reader<'a> {
    file: Cursor<'a>,
    /// The type of counts and of tags in format 4.1.
    size: Scalar,
    mesh: Listing,
    /// The index of each node and element, by its tag.
    nodes: HashMap<usize, usize>,
    elements: Vec<usize>,
    /// The physical groups of each entity.
    entities: HashMap<Tag, Vec<i64>>,
    groups: BTreeMap<Tag, Label>,
}

fn encoding(line: &str) -> Option<Encoding> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, "1", _] => Some(Encoding::LittleEndian),
        [_, _, _] => Some(Encoding::Text),
        _ => None,
    }
}

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Listing> {
    let mut file = Cursor::new(path, bytes, encoding);
    let (is_old, size) = header(&mut file)?;
    let mut reader = Reader {
        file,
        size,
        mesh: Listing::default(),
        nodes: HashMap::new(),
        elements: Vec::new(),
        entities: HashMap::new(),
        groups: BTreeMap::new(),
    };
    while let Some(section) = reader.file.heading().first() {
        let Some(section) = section.strip_prefix('$') else {
            return Err(reader.file.error(format_args!("{} is not the start of a section", quoted(section))));
        };
        let end = format!("$End{section}");
        match section {
            "PhysicalNames" => reader.read_names()?,
            "Entities" => reader.read_entities()?,
            "Nodes" if is_old => reader.read_old_nodes()?,
            "Nodes" => reader.read_nodes()?,
            "Elements" if is_old => reader.read_old_elements()?,
            "Elements" => reader.read_elements()?,
            "NodeData" | "ElementData" => reader.read_array(section == "NodeData")?,
            "PartitionedEntities" => return Err(reader.file.error("save this mesh without its partitions")),
            _ => {
                reader.file.skip_past(&end)?;
                continue;
            }
        }
        if reader.file.heading() != [end.as_str()] {
            return Err(reader.file.error(format_args!("`{end}` belongs here; is a count above it wrong?")));
        }
    }
    reader.mesh.labels.extend(reader.groups.into_values());
    Ok(reader.mesh)
}

/// Whether the format is 2, and the type of its sizes.
fn header(file: &mut Cursor) -> Result<(bool, Scalar)> {
    if file.heading() != ["$MeshFormat"] {
        return Err(file.error("a Gmsh file starts with the line `$MeshFormat`"));
    }
    let words = file.heading();
    let numbers: Vec<f64> = words.iter().filter_map(|word| number(word).ok()).collect();
    let format = match numbers[..] {
        [2.0..3.0, 0.0 | 1.0, 8.0] => (true, INT),
        [4.1, 0.0 | 1.0, size @ (4.0 | 8.0)] => (false, Scalar::Unsigned(size as usize)),
        _ => {
            let found = quoted(&words.join(" "));
            return Err(
                file.error(format_args!("the format {found} is not supported; save it as 4.1 or 2.2"))
            );
        }
    };
    if file.encoding != Encoding::Text && file.take_bytes(4)? == [0, 0, 0, 1] {
        file.encoding = Encoding::BigEndian;
    }
    file.skip_past("$EndMeshFormat")?;
    Ok(format)
}

/// An element's shape and its count of nodes, by Gmsh's number for its type.
fn element_type(number: usize) -> Option<(Shape, usize)> {
    let types: [(Shape, &[(usize, usize)]); 8] = [
        (Shape::Point, &[(15, 1)]),
        (Shape::Line, &[(1, 2), (8, 3), (26, 4)]),
        (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10)]),
        (Shape::Quadrilateral, &[(3, 4), (16, 8), (10, 9), (36, 16)]),
        (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20)]),
        (Shape::Pyramid, &[(7, 5), (19, 13), (14, 14)]),
        (Shape::Wedge, &[(6, 6), (18, 15), (13, 18)]),
        (Shape::Hexahedron, &[(5, 8), (17, 20), (12, 27), (92, 64)]),
    ];
    types
        .into_iter()
        .find_map(|(shape, orders)| Some((shape, orders.iter().find(|order| order.0 == number)?.1)))
}

/// What stands between the quotes of a line.
fn name_in(words: &[String]) -> String {
    words.join(" ").trim_matches('"').into()
}

impl Reader<'_> {
    /// A count on a line of its own, which is text even in a binary file.
    fn line_count(&mut self) -> Result<usize> {
        match &self.file.heading()[..] {
            [count] => self.file.count(count),
            _ => Err(self.file.error("a count belongs here, on a line of its own")),
        }
    }

    fn size(&mut self) -> Result<usize> {
        self.file.index(self.size)
    }

    fn tag(&mut self) -> Result<i64> {
        Ok(self.file.value(INT)? as i64)
    }

    fn group(&mut self, tag: Tag) -> &mut Label {
        self.groups.entry(tag).or_insert(Label { number: Some(tag.1), ..Label::default() })
    }

    fn read_names(&mut self) -> Result<()> {
        for _ in 0..self.line_count()? {
            let words = self.file.heading();
            let whole = |at: usize| number(words.get(at)?).ok();
            let (Some(dimension), Some(tag), 3..) = (whole(0), whole(1), words.len()) else {
                return Err(self.file.error("a physical name needs a dimension, a tag and the name"));
            };
            self.group((dimension as usize, tag as i64)).name = Some(name_in(&words[2..]));
        }
        Ok(())
    }

    fn read_entities(&mut self) -> Result<()> {
        for (dimension, count) in self.file.indices(4, self.size)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = self.tag()?;
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| self.file.skip(DOUBLE))?;
                // The sign of a group's tag only says which way the entity faces.
                let groups =
                    (0..self.size()?).map(|_| self.tag().map(i64::saturating_abs)).collect::<Result<_>>()?;
                self.entities.insert((dimension, tag), groups);
                if dimension > 0 {
                    (0..self.size()?).try_for_each(|_| self.file.skip(INT))?;
                }
            }
        }
        Ok(())
    }

    fn read_node(&mut self, tag: usize) -> Result<()> {
        if self.nodes.insert(tag, self.mesh.points.len()).is_some() {
            return Err(self.file.error(format_args!("two nodes have the tag {tag}")));
        }
        self.mesh.points.push(self.file.point(DOUBLE)?);
        Ok(())
    }

    fn read_old_nodes(&mut self) -> Result<()> {
        for _ in 0..self.line_count()? {
            let tag = self.file.index(INT)?;
            self.read_node(tag)?;
            self.file.end_line()?;
        }
        Ok(())
    }

    fn read_nodes(&mut self) -> Result<()> {
        for _ in 0..self.file.indices(4, self.size)?[0] {
            let dimension = self.file.index(INT)?;
            self.tag()?;
            let parameters = if self.tag()? == 0 { 0 } else { dimension };
            let count = self.size()?;
            for tag in self.file.indices(count, self.size)? {
                self.read_node(tag)?;
                (0..parameters).try_for_each(|_| self.file.skip(DOUBLE))?;
                self.file.end_line()?;
            }
        }
        Ok(())
    }

    /// Reads an element's nodes, and puts it in the physical `groups`.
    fn read_element(&mut self, tag: usize, kind: usize, groups: &[i64]) -> Result<()> {
        let Some((shape, count)) = element_type(kind) else {
            return Err(self
                .file
                .error(format_args!("elements of type {kind} are not supported; lower their order")));
        };
        let mut points = self.file.indices(count, self.size)?;
        self.file.end_line()?;
        for point in &mut points {
            let unknown =
                || self.file.error(format_args!("element {tag} uses node {point}, which is not listed"));
            *point = *self.nodes.get(point).ok_or_else(unknown)?;
        }
        let origin = self.mesh.count;
        self.mesh.add_cell(shape, &points).map_err(|cause| self.file.error(cause))?;
        self.elements.push(tag);
        for &group in groups.iter().filter(|&&group| group != 0) {
            self.group((shape.dimension(), group)).origins.push(origin);
        }
        Ok(())
    }

    fn read_old_elements(&mut self) -> Result<()> {
        let mut left = self.line_count()?;
        while left > 0 {
            // Text gives each element's tag, type and count of tags. Binary gives the last two for a run of elements.
            let head = self.file.indices(3, INT)?;
            let is_text = self.file.encoding == Encoding::Text;
            let (kind, run) = if is_text { (head[1], 1) } else { (head[0], head[1]) };
            for _ in 0..run {
                let tag = if is_text { head[0] } else { self.file.index(INT)? };
                let tags = (0..head[2]).map(|_| self.tag()).collect::<Result<Vec<_>>>()?;
                self.read_element(tag, kind, &tags[..tags.len().min(1)])?;
            }
            left = left.saturating_sub(run);
        }
        Ok(())
    }

    fn read_elements(&mut self) -> Result<()> {
        for _ in 0..self.file.indices(4, self.size)?[0] {
            let entity = (self.file.index(INT)?, self.tag()?);
            let groups = self.entities.get(&entity).cloned().unwrap_or_default();
            let kind = self.file.index(INT)?;
            for _ in 0..self.size()? {
                let tag = self.size()?;
                self.read_element(tag, kind, &groups)?;
            }
        }
        Ok(())
    }

    /// A view of one time. Where it lists no value the array is NaN, and a later time replaces an earlier one.
    fn read_array(&mut self, of_nodes: bool) -> Result<()> {
        let mut lists = Vec::new();
        for _ in ["strings", "reals", "integers"] {
            lists.push((0..self.line_count()?).map(|_| name_in(&self.file.heading())).collect::<Vec<_>>());
        }
        let ([name, ..], [_, width, count, ..]) = (&lists[0][..], &lists[2][..]) else {
            return Err(self.file.error("a view needs a name, and its step, width and count"));
        };
        let width = self.file.count(width)?;
        if !(1..=WIDEST).contains(&width) {
            return Err(self.file.error(format_args!("a view has from 1 to {WIDEST} numbers at each place")));
        }
        let elements: HashMap<usize, usize>;
        let (places, rows) = if of_nodes {
            (&self.nodes, self.mesh.points.len())
        } else {
            elements = self.elements.iter().copied().zip(0..).collect();
            (&elements, self.elements.len())
        };
        let mut values = vec![f64::NAN; rows * width];
        for _ in 0..self.file.count(count)? {
            let tag = self.file.index(INT)?;
            let row = self.file.values(width, DOUBLE)?;
            if let Some(place) = places.get(&tag) {
                values[place * width..][..width].copy_from_slice(&row);
            }
        }
        let arrays = if of_nodes { &mut self.mesh.point_arrays } else { &mut self.mesh.cell_arrays };
        arrays.insert(name.clone(), Array { width, values, is_integer: false });
        Ok(())
    }
}
