//! Refining quadrilaterals and hexahedra, by dividing each into a block of smaller ones.
//!
//! A cell's parallel edges are divided alike, and so in turn are its neighbours'. The longest edge of such a sheet of
//! cells says into how many pieces.

use std::collections::HashMap;

use super::Mesh;
use super::cells::{Cells, Shape, UNIT_CUBE};

type Edge = (u32, u32);

/// A cell's edges along one of its own axes.
fn edges_along(cell: &[u32], axis: usize) -> impl Iterator<Item = Edge> {
    (0..cell.len()).filter(move |&from| UNIT_CUBE[from][axis] == 0).filter_map(move |from| {
        let mut place = UNIT_CUBE[from];
        place[axis] = 1;
        let to = *cell.get(UNIT_CUBE.iter().position(|&corner| corner == place)?)?;
        Some((cell[from].min(to), cell[from].max(to)))
    })
}

/// The first of the edges that have been joined with this one.
fn root(parents: &mut [usize], mut edge: usize) -> usize {
    while parents[edge] != edge {
        parents[edge] = parents[parents[edge]];
        edge = parents[edge];
    }
    edge
}

/// The pieces into which each edge is divided.
fn pieces(mesh: &Mesh, spacing: f64) -> HashMap<Edge, usize> {
    let mut numbers = HashMap::<Edge, usize>::new();
    let mut parents: Vec<usize> = Vec::new();
    for (cell, _) in mesh.blocks[&mesh.shape()].iter() {
        for axis in 0..mesh.space {
            let mut first = None;
            for edge in edges_along(cell, axis) {
                let number = *numbers.entry(edge).or_insert(parents.len());
                if number == parents.len() {
                    parents.push(number);
                }
                let sheet = root(&mut parents, number);
                parents[sheet] = *first.get_or_insert(sheet);
            }
        }
    }
    let mut most = vec![1; parents.len()];
    for (&(a, b), &number) in &numbers {
        let length = mesh.points[a as usize].distance(mesh.points[b as usize]);
        let sheet = root(&mut parents, number);
        // The margin spares an edge that is meant to be exactly `spacing` long.
        most[sheet] = most[sheet].max((length / spacing - 1e-9).ceil() as usize);
    }
    numbers.values_mut().for_each(|number| *number = most[root(&mut parents, *number)]);
    numbers
}

fn greatest_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_divisor(b, a % b) }
}

/// A place in a cell as whole weights on its corners, in lowest terms: the same from every cell that has that place.
fn weights(cell: &[u32], counts: [usize; 3], at: [usize; 3]) -> Vec<(u32, usize)> {
    let share =
        |corner: [usize; 3], axis: usize| if corner[axis] == 1 { at[axis] } else { counts[axis] - at[axis] };
    let weight = |corner: [usize; 3]| (0..3).map(|axis| share(corner, axis)).product();
    let mut weights: Vec<(u32, usize)> = cell.iter().copied().zip(UNIT_CUBE.map(weight)).collect();
    weights.retain(|&(_, weight)| weight > 0);
    weights.sort_unstable();
    let divisor = weights.iter().fold(0, |divisor, &(_, weight)| greatest_divisor(divisor, weight));
    weights.iter_mut().for_each(|(_, weight)| *weight /= divisor);
    weights
}

/// Every place below `ends`, x fastest.
fn places([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / (nx * ny)])
}

/// Gives `None` if there would be more than about `most_points`.
pub(super) fn refine(mesh: &mut Mesh, spacing: f64, most_points: usize) -> Option<()> {
    let pieces = pieces(mesh, spacing);
    let counts_of =
        |cell: &[u32]| [0, 1, 2].map(|axis| edges_along(cell, axis).next().map_or(1, |edge| pieces[&edge]));
    let cells_in =
        |(cell, _): (&[u32], u32)| counts_of(cell).map(|count| count as f64).iter().product::<f64>();
    if mesh.blocks[&mesh.shape()].iter().map(cells_in).sum::<f64>() > most_points as f64 {
        return None;
    }
    let mut known = HashMap::new();
    for (shape, coarse) in std::mem::take(&mut mesh.blocks).into_iter().rev() {
        let mut fine = Cells::default();
        // A hexahedron has no triangle among its faces, so none has been kept.
        debug_assert!(shape != Shape::Triangle || coarse.origins.is_empty());
        for (cell, origin) in coarse.iter() {
            let counts = counts_of(cell);
            let ends: [usize; 3] =
                std::array::from_fn(|axis| counts[axis] + usize::from(axis < shape.dimension()));
            let point_at = |at: [usize; 3]| match weights(cell, counts, at) {
                weights if weights.len() == 1 => weights[0].0,
                weights => *known.entry(weights).or_insert_with_key(|weights| {
                    let whole: usize = weights.iter().map(|(_, weight)| weight).sum();
                    let share = |&(point, weight): &(u32, usize)| (point, weight as f64 / whole as f64);
                    mesh.add_point(&weights.iter().map(share).collect::<Vec<_>>())
                }),
            };
            let points: Vec<u32> = places(ends).map(point_at).collect();
            for [x, y, z] in places(counts) {
                let corner = |&[i, j, k]: &[usize; 3]| points[x + i + ends[0] * (y + j + ends[1] * (z + k))];
                fine.push(&UNIT_CUBE[..cell.len()].iter().map(corner).collect::<Vec<_>>(), origin);
            }
        }
        mesh.blocks.insert(shape, fine);
    }
    Some(())
}
