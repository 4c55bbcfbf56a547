//! Wavefront OBJ.

use std::path::Path;

use chordae::{Result, Vec3, decode_text};

use super::triangles::Triangles;
use crate::files::text::{Line, lines, quoted};

/// Statements about looks and grouping, which do not change the shape.
const LOOKS: [&str; 10] = ["vt", "vn", "vp", "g", "o", "s", "mg", "usemtl", "mtllib", "usemap"];

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Triangles> {
    let text = decode_text(bytes);
    let (mut surface, mut faces, mut stray) = (Triangles::default(), Vec::new(), None);
    for line in lines(path, &text, &['#']) {
        let (keyword, rest) = line.keyword();
        match keyword {
            // A weight or a colour may follow.
            "v" => match rest.numbers()?[..] {
                [x, y, z] | [x, y, z, _] | [x, y, z, _, _, _] | [x, y, z, _, _, _, _] => {
                    surface.points.push(Vec3::new(x, y, z));
                }
                _ => return Err(line.error("a vertex needs three coordinates")),
            },
            "f" => faces.push((rest, surface.points.len())),
            "l" | "p" => stray = stray.or(Some(line)),
            _ if LOOKS.contains(&keyword) => {}
            _ => {
                let keyword = quoted(keyword);
                return Err(
                    line.error(format_args!("{keyword} is not supported; export the surface as polygons"))
                );
            }
        }
    }
    for (line, before) in faces {
        let corner = |word| point(line, word, before, surface.points.len());
        let face = line.text.split_whitespace().map(corner).collect::<Result<Vec<_>>>()?;
        surface.add_face(&face).map_err(|cause| line.error(cause))?;
    }
    if let Some(line) = stray {
        log::warn!("{}", line.error("lines and lone points are no part of a surface, and are left out"));
    }
    Ok(surface)
}

/// The point of a corner `v/vt/vn`. A negative `v` counts back over the points `before` its line.
fn point(line: Line, corner: &str, before: usize, count: usize) -> Result<usize> {
    let written = line.parse(corner.split('/').next().unwrap_or(corner))?;
    match line.whole(written.abs())? {
        0 => Err(line.error("there is no vertex 0: OBJ counts from 1, and this file seems to count from 0")),
        back if written < 0.0 && back <= before => Ok(before - back),
        index if written > 0.0 && index <= count => Ok(index - 1),
        _ => Err(line.error(format_args!("there is no vertex {written}: the file has {count}"))),
    }
}
