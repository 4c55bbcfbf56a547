//! PLY, text and binary.

use std::path::Path;

use chordae::{Result, Vec3};

use super::cursor::{Cursor, Encoding, Scalar};
use super::listing::Listing;
use crate::files::text::quoted;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate(usize),
    Corners,
    Unused,
}

struct Property {
    role: Role,
    /// The type of a list's length.
    length: Option<Scalar>,
    scalar: Scalar,
}

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

fn encoding(line: &str) -> Option<Encoding> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["format", "ascii", _] => Some(Encoding::Text),
        ["format", "binary_little_endian", _] => Some(Encoding::LittleEndian),
        ["format", "binary_big_endian", _] => Some(Encoding::BigEndian),
        _ => None,
    }
}

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Listing> {
    let mut file = Cursor::new(path, bytes, encoding);
    let mut surface = Listing::default();
    let mut faces = Vec::new();
    for element in header(&mut file)? {
        for _ in 0..element.count {
            let mut point = Vec3::ZERO;
            for &Property { role, length, scalar } in &element.properties {
                let length = length.map_or(Ok(1), |scalar| file.index(scalar))?;
                match role {
                    Role::Coordinate(axis) => point[axis] = file.value(scalar)?,
                    Role::Corners => faces.push((file.mark(), file.indices(length, scalar)?)),
                    Role::Unused => (0..length).try_for_each(|_| file.skip(scalar))?,
                }
            }
            file.end_line()?;
            if element.name == "vertex" {
                surface.points.push(point);
            }
        }
    }
    if !file.heading().is_empty() {
        return Err(file.error("the file goes on after its last element; a count in the header is too low"));
    }
    for (mark, face) in faces {
        surface.add_face(&face).map_err(|cause| file.error_at(mark, cause))?;
    }
    Ok(surface)
}

fn header(file: &mut Cursor) -> Result<Vec<Element>> {
    if file.heading() != ["ply"] {
        return Err(file.error("a PLY file starts with the line `ply`"));
    }
    let mut elements: Vec<Element> = Vec::new();
    loop {
        let words = file.heading();
        match (&words.iter().map(String::as_str).collect::<Vec<_>>()[..], elements.last_mut()) {
            (["end_header"], _) => break,
            (["comment" | "obj_info", ..], _) => {}
            (["format", ..], _) if encoding(&words.join(" ")).is_some() => {}
            (["element", "tristrips", _], _) => {
                return Err(file.error("triangle strips are not supported; export the surface as faces"));
            }
            (&["element", name, count], _) => {
                elements.push(Element {
                    name: name.into(),
                    count: file.count(count)?,
                    properties: Vec::new(),
                });
            }
            (&["property", "list", length, scalar, name], Some(element)) => {
                let corners = element.name == "face" && matches!(name, "vertex_indices" | "vertex_index");
                let role = if corners { Role::Corners } else { Role::Unused };
                let length = Some(file.scalar(length)?);
                let scalar = file.scalar(scalar)?;
                element.properties.push(Property { role, length, scalar });
            }
            (&["property", scalar, name], Some(element)) => {
                let axis = ["x", "y", "z"].iter().position(|&axis| axis == name && element.name == "vertex");
                let role = axis.map_or(Role::Unused, Role::Coordinate);
                element.properties.push(Property { role, length: None, scalar: file.scalar(scalar)? });
            }
            ([], _) => return Err(file.error("the header has no `end_header`")),
            _ => {
                return Err(file.error(format_args!("{} is not a PLY header line", quoted(&words.join(" ")))));
            }
        }
    }
    for Element { name, count, properties } in &elements {
        let has = |role| properties.iter().filter(|property| property.role == role).count() == 1;
        let missing = match name.as_str() {
            _ if *count == 0 => continue,
            "vertex" if !(0..3).map(Role::Coordinate).all(has) => "the properties x, y and z, once each",
            "face" if !has(Role::Corners) => "one list named vertex_indices",
            _ if properties.is_empty() => "a property",
            _ => continue,
        };
        return Err(file.error(format_args!("the element {} needs {missing}", quoted(name))));
    }
    Ok(elements)
}
