//! TetGen's files, and Triangle's: a `.node` and an `.ele`, and perhaps labelled faces.

use std::path::{Path, PathBuf};

use chordae::{Error, Result, Vec3, decode_text};

use super::listing::Listing;
use crate::files::text::{Line, lines, read_bytes};
use crate::mesh::{Array, Shape};

/// Checks a file's count against its rows. Gives its header's numbers to `start`, and then each row's to `visit`.
fn read<T>(
    path: &Path,
    start: impl FnOnce(Line, &[usize]) -> Result<T>,
    mut visit: impl FnMut(&T, Line, &[f64]) -> Result<()>,
) -> Result<T> {
    let text = decode_text(&read_bytes(path)?);
    let mut rows = lines(path, &text, &['#']);
    let head = rows.next().ok_or_else(|| Error::input("the file is empty").in_file(path))?;
    let header = head.numbers()?.into_iter().map(|value| head.whole(value)).collect::<Result<Vec<_>>>()?;
    let layout = start(head, &header)?;
    let mut count = 0;
    for row in rows {
        visit(&layout, row, &row.numbers()?)?;
        count += 1;
    }
    if count != header[0] {
        return Err(head.error(format_args!("the count is {}, but {count} rows follow", header[0])));
    }
    Ok(layout)
}

fn require_columns(line: Line, row: &[f64], count: usize) -> Result<()> {
    if row.len() != count {
        return Err(
            line.error(format_args!("this row has {} numbers, and the header says {count}", row.len()))
        );
    }
    Ok(())
}

/// Adds a number to the end of an array of one column, which is made if need be.
fn push(arrays: &mut std::collections::BTreeMap<String, Array>, name: String, is_integer: bool, value: f64) {
    arrays.entry(name).or_insert(Array { width: 1, values: Vec::new(), is_integer }).values.push(value);
}

/// `path` is the files' base name, or one of them.
pub(super) fn parse(path: &Path) -> Result<Listing> {
    let is_member = path.extension().is_some_and(|extension| extension == "node" || extension == "ele");
    let base = if is_member { path.with_extension("") } else { path.into() };
    let member = |extension: &str| {
        let mut name = base.clone().into_os_string();
        name.push(extension);
        PathBuf::from(name)
    };
    let mut mesh = Listing::default();
    let (dimension, first) = read_nodes(&member(".node"), &mut mesh)?;
    let mut labels = read_elements(&member(".ele"), dimension, first, &mut mesh)?;
    let (shape, extensions) = match dimension {
        2 => (Shape::Line, &[".edge"][..]),
        _ => (Shape::Triangle, &[".face", ".sur"][..]),
    };
    for path in extensions.iter().map(|extension| member(extension)).filter(|path| path.exists()) {
        labels.resize(mesh.count as usize, f64::NAN);
        // A `.sur` file gives its count of corners, where the others say whether they have labels.
        let start = |_: Line, header: &[usize]| Ok(header.get(1).is_some_and(|&second| second > 0));
        read(&path, start, |&has_labels, line, row| {
            // Quadratic faces list three more points before their label.
            let after_points =
                if shape == Shape::Triangle && row.len() > 7 { 7 } else { 1 + shape.corners() };
            if has_labels {
                let label = row.get(after_points).ok_or_else(|| line.error("this row has no label"))?;
                add_cell(&mut mesh, shape, line, &row[1..], first)?;
                // A face inside the mesh has the label 0.
                labels.push(if *label == 0.0 { f64::NAN } else { *label });
            }
            Ok(())
        })?;
    }
    if !labels.is_empty() {
        mesh.cell_arrays.insert("label".into(), Array { width: 1, values: labels, is_integer: true });
    }
    Ok(mesh)
}

/// Returns the dimension, and the number of the first node.
fn read_nodes(path: &Path, mesh: &mut Listing) -> Result<(usize, usize)> {
    let start = |line: Line, header: &[usize]| match *header {
        [_, dimension @ (2 | 3), attributes, markers @ (0 | 1)] => Ok([dimension, attributes, markers]),
        _ => Err(line.error("the header is: points, dimension (2 or 3), attributes, markers (0 or 1)")),
    };
    let mut first = None;
    let [dimension, ..] = read(path, start, |&[dimension, attributes, markers], line, row| {
        require_columns(line, row, 1 + dimension + attributes + markers)?;
        let number = line.whole(row[0])?;
        let wanted = *first.get_or_insert(number) + mesh.points.len();
        if number != wanted {
            return Err(line.error(format_args!("the nodes must be in order; {wanted} belongs here")));
        }
        mesh.points.push(Vec3::new(row[1], row[2], if dimension == 3 { row[3] } else { 0.0 }));
        for (&value, column) in row[1 + dimension..].iter().zip(1..) {
            let is_marker = column > attributes;
            let name = if is_marker { "marker".into() } else { format!("point_attribute_{column}") };
            push(&mut mesh.point_arrays, name, is_marker, value);
        }
        Ok(())
    })?;
    Ok((dimension, first.unwrap_or(0)))
}

/// Returns the first attribute of each element, which is its region.
fn read_elements(path: &Path, dimension: usize, first: usize, mesh: &mut Listing) -> Result<Vec<f64>> {
    let start = |line: Line, header: &[usize]| match (dimension, header) {
        (2, &[_, nodes @ (3 | 6), attributes]) => Ok((Shape::Triangle, nodes, attributes)),
        (3, &[_, nodes @ (4 | 10), attributes]) => Ok((Shape::Tetrahedron, nodes, attributes)),
        _ => Err(line.error("the header is: elements, nodes in each (4 or 10; in 2D, 3 or 6), attributes")),
    };
    let mut labels = Vec::new();
    read(path, start, |&(shape, nodes, attributes), line, row| {
        require_columns(line, row, 1 + nodes + attributes)?;
        add_cell(mesh, shape, line, &row[1..], first)?;
        labels.extend(row.get(1 + nodes));
        for (&value, column) in row[1 + nodes..].iter().zip(1..).skip(1) {
            push(&mut mesh.cell_arrays, format!("attribute_{column}"), false, value);
        }
        Ok(())
    })?;
    Ok(labels)
}

fn add_cell(mesh: &mut Listing, shape: Shape, line: Line, nodes: &[f64], first: usize) -> Result<()> {
    let known = first..first + mesh.points.len();
    let index = |&node: &f64| match line.whole(node)? {
        node if known.contains(&node) => Ok(node - first),
        node => Err(line.error(format_args!("there is no node {node}; the .node file counts from {first}"))),
    };
    let points = nodes.iter().take(shape.corners()).map(index).collect::<Result<Vec<_>>>()?;
    mesh.add_cell(shape, &points).map_err(|cause| line.error(cause))
}
