//! Wavefront OBJ.

use std::path::Path;

use chordae::{Result, Vec3, decode_text};

use super::listing::Listing;
use crate::files::text::{Line, lines, quoted};

/// Statements about looks and grouping, which do not change the shape.
const LOOKS: &str =
    "vt vn vp g o s mg usemtl mtllib usemap maplib bevel c_interp d_interp lod shadow_obj trace_obj";

/// Joins each line that ends in a backslash to the next. Blank lines stand in for those, so that lines keep their numbers.
fn join_continued(text: &str) -> String {
    let mut joined = String::with_capacity(text.len());
    let mut owed = 0;
    let mut rest = text.lines().peekable();
    while let Some(line) = rest.next() {
        // A comment or a folder's name may end in a backslash too, and then a statement follows.
        let next_word = rest.peek().and_then(|next| next.split_whitespace().next()).unwrap_or("");
        let is_statement =
            ["v", "f", "l", "p"].into_iter().chain(LOOKS.split(' ')).any(|word| word == next_word);
        match line.trim_end().strip_suffix('\\') {
            Some(start) if !line.contains('#') && !is_statement => {
                joined.extend([start, " "]);
                owed += 1;
            }
            _ => {
                joined.push_str(line);
                joined.extend(std::iter::repeat_n('\n', 1 + std::mem::take(&mut owed)));
            }
        }
    }
    joined
}

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Listing> {
    let text = join_continued(&decode_text(bytes));
    let mut surface = Listing::default();
    let mut faces = Vec::new();
    let mut stray = None;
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
            _ if LOOKS.split(' ').any(|look| look == keyword) => {}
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
