//! Refining lines, triangles and tetrahedra, by halving their longest edges.
//!
//! Whether an edge is halved depends on that edge alone, and a face is always split across its own longest edge. So
//! the cells on the two sides of a face always agree, and so does a labelled copy of it.

use std::collections::HashMap;

use chordae::Vec3;

use super::Mesh;
use super::cells::{Cells, Shape, normal};

/// A cell's corners in each order that keeps its winding and starts with another of its edges.
fn turns(shape: Shape) -> &'static [[usize; 4]] {
    match shape {
        Shape::Line => &[[0, 1, 2, 3]],
        Shape::Triangle => &[[0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3]],
        Shape::Tetrahedron => {
            &[[0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3], [0, 3, 1, 2], [1, 3, 2, 0], [2, 3, 0, 1]]
        }
        _ => &[],
    }
}

/// The margin spares an edge that is meant to be exactly `spacing` long.
fn is_too_long(length_squared: f64, spacing: f64) -> bool {
    length_squared > spacing * spacing * (1.0 + 1e-9)
}

/// Whether refining a surface gives at most `most` triangles, found without storing them.
fn surface_fits(mesh: &Mesh, spacing: f64, most: usize) -> bool {
    let places = |(cell, _): (&[u32], u32)| [0, 1, 2].map(|k| mesh.points[cell[k] as usize]);
    let mut waiting: Vec<[Vec3; 3]> = mesh.blocks[&Shape::Triangle].iter().map(places).collect();
    // No piece is larger than the equilateral one, or longer than `spacing`.
    let fewest =
        |&x: &[Vec3; 3]| (normal(x).length() / (0.87 * spacing * spacing)).max(x[0].distance(x[1]) / spacing);
    if waiting.iter().map(fewest).sum::<f64>() > most as f64 {
        return false;
    }
    let mut count = waiting.len();
    while let Some(x) = waiting.pop() {
        let first_edge = |[a, b, _]: &[Vec3; 3]| a.distance_squared(*b);
        let turned = turns(Shape::Triangle).iter().map(|turn| [0, 1, 2].map(|k| x[turn[k]]));
        let [a, b, c] = turned.max_by(|p, q| first_edge(p).total_cmp(&first_edge(q))).unwrap_or(x);
        if is_too_long(a.distance_squared(b), spacing) {
            waiting.extend([[a, a.midpoint(b), c], [a.midpoint(b), b, c]]);
            count += 1;
        }
        if count > most {
            return false;
        }
    }
    true
}

/// Whether the refined mesh could have no more than `most_points`.
fn may_fit(mesh: &Mesh, spacing: f64, most_points: usize) -> bool {
    /// The points in a cube of side `spacing`: a bisected cubic lattice has 1.8 to 5.2, and other meshes have more.
    const FEWEST_IN_A_CUBE: f64 = 1.8;
    match mesh.shape() {
        // A surface has about two triangles for each point.
        Shape::Triangle => surface_fits(mesh, spacing, 2 * most_points),
        shape @ Shape::Tetrahedron => {
            let size = |(cell, _): (&[u32], u32)| shape.signed_size(cell, &mesh.points).abs();
            let volume: f64 = mesh.blocks[&shape].iter().map(size).sum();
            FEWEST_IN_A_CUBE * volume / spacing.powi(3) <= most_points as f64
        }
        _ => true,
    }
}

/// Gives `None` if there would be more than about `most_points`.
pub(super) fn refine(mesh: &mut Mesh, spacing: f64, most_points: usize) -> Option<()> {
    if !may_fit(mesh, spacing, most_points) {
        return None;
    }
    let has_shared_faces = mesh.shape() == Shape::Tetrahedron;
    let is_counted = mesh.shape() == Shape::Triangle;
    let mut midpoints = HashMap::new();
    for (shape, coarse) in std::mem::take(&mut mesh.blocks).into_iter().rev() {
        let mut fine = Cells::default();
        let mut waiting: Vec<[u32; 4]> = Vec::new();
        for (cell, origin) in coarse.iter() {
            waiting.push(std::array::from_fn(|k| cell[k % cell.len()]));
            while let Some(cell) = waiting.pop() {
                let length =
                    |[a, b, ..]: [u32; 4]| mesh.points[a as usize].distance_squared(mesh.points[b as usize]);
                let edge = |[a, b, ..]: [u32; 4]| (a.min(b), a.max(b));
                // Between equal edges of a face, both of its cells must choose alike.
                let rank = |&cell: &[u32; 4]| {
                    (length(cell).to_bits(), if has_shared_faces { edge(cell) } else { (0, 0) })
                };
                let longest = turns(shape).iter().map(|turn| turn.map(|k| cell[k])).max_by_key(rank);
                match longest {
                    Some(turned @ [a, b, c, d]) if is_too_long(length(turned), spacing) => {
                        let add = || mesh.add_point(&[(a, 0.5), (b, 0.5)]);
                        let middle = *midpoints.entry(edge(turned)).or_insert_with(add);
                        waiting.extend([[middle, b, c, d], [a, middle, c, d]]);
                    }
                    _ => fine.push(&cell[..shape.corners()], origin),
                }
                if !is_counted && mesh.points.len() > most_points {
                    return None;
                }
            }
        }
        mesh.blocks.insert(shape, fine);
    }
    Some(())
}
