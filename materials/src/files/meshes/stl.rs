//! STL, text and binary.

use std::collections::HashMap;
use std::path::Path;

use chordae::{Error, Result, Vec3, decode_text};

use super::listing::Listing;
use crate::files::text::{lines, quoted};

const HEADER: usize = 84;
const FACET: usize = 50;

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Listing> {
    let count = bytes.get(HEADER - 4..).and_then(<[u8]>::first_chunk).map(|&four| u32::from_le_bytes(four));
    // Binary headers may start with "solid" too, so the length decides.
    let corners =
        if count.is_some_and(|count| (bytes.len() - HEADER) as u64 == FACET as u64 * u64::from(count)) {
            binary(path, &bytes[HEADER..])?
        } else {
            let text = decode_text(bytes);
            if let Some(count) = count.filter(|_| text.contains('\0') && !text.contains("endloop")) {
                let room = (bytes.len() - HEADER) as f64 / FACET as f64;
                let message =
                    format!("the header counts {count} triangles, but the file's length is that of {room}");
                return Err(Error::input(message).in_file(path));
            }
            ascii(path, &text)?
        };
    // STL repeats a point for each triangle that meets there.
    let mut known = HashMap::new();
    let mut surface = Listing::default();
    for triangle in corners {
        let face = triangle.map(|point| {
            *known.entry((point + Vec3::ZERO).to_array().map(f64::to_bits)).or_insert_with(|| {
                surface.points.push(point);
                surface.points.len() - 1
            })
        });
        surface.add_face(&face).map_err(|cause| Error::input(cause).in_file(path))?;
    }
    Ok(surface)
}

fn binary(path: &Path, facets: &[u8]) -> Result<Vec<[Vec3; 3]>> {
    let triangle = |(facet, number): (&[u8], usize)| {
        let (floats, _) = facet.as_chunks();
        // The normal comes first.
        let x = [3, 6, 9]
            .map(|at| Vec3::from_array([0, 1, 2].map(|k| f32::from_le_bytes(floats[at + k]).into())));
        if x.iter().all(|point| point.is_finite()) {
            return Ok(x);
        }
        Err(Error::input(format!("triangle {number} has a coordinate that is not finite")).in_file(path))
    };
    facets.chunks_exact(FACET).zip(1..).map(triangle).collect()
}

fn ascii(path: &Path, text: &str) -> Result<Vec<[Vec3; 3]>> {
    let mut triangles = Vec::new();
    let mut facet = Vec::new();
    let mut open = None;
    for line in lines(path, text, &['#']) {
        let (keyword, rest) = line.keyword();
        match keyword.to_ascii_lowercase().as_str() {
            "solid" => open = Some(line),
            "endsolid" => open = None,
            "facet" | "outer" | "endfacet" | "color" if facet.is_empty() => {}
            "vertex" => match rest.numbers()?[..] {
                [x, y, z] => facet.push(Vec3::new(x, y, z)),
                _ => return Err(line.error("a vertex needs three coordinates")),
            },
            "endloop" => match std::mem::take(&mut facet)[..] {
                [p, q, r] => triangles.push([p, q, r]),
                _ => return Err(line.error("a facet needs three vertices")),
            },
            _ => {
                return Err(
                    line.error(format_args!("{} does not belong here in an STL file", quoted(keyword)))
                );
            }
        }
    }
    match open {
        Some(line) => Err(line.error("this solid has no `endsolid`; was the file cut short?")),
        None if facet.is_empty() => Ok(triangles),
        None => Err(Error::input("the last facet has no `endloop`").in_file(path)),
    }
}
