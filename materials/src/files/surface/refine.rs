//! Splitting triangles until fluid cannot leak between their points.

use std::collections::HashMap;

use chordae::{Error, Result, Vec3};

use super::triangles::{Triangles, normal};

/// The order of corners that puts the longest edge first, if that edge is too long.
fn too_long(x: [Vec3; 3], spacing: f64) -> Option<[usize; 3]> {
    let length = |[a, b, _]: &[usize; 3]| x[*a].distance_squared(x[*b]);
    let longest =
        [[0, 1, 2], [1, 2, 0], [2, 0, 1]].into_iter().max_by(|a, b| length(a).total_cmp(&length(b)))?;
    // The margin spares an edge that is meant to be exactly `spacing` long.
    (length(&longest) > spacing * spacing * (1.0 + 1e-9)).then_some(longest)
}

/// Whether refining gives at most `most` triangles, found without storing them.
fn fits(surface: &Triangles, spacing: f64, most: usize) -> bool {
    let mut waiting: Vec<[Vec3; 3]> = surface.corners.iter().map(|&triangle| surface.at(triangle)).collect();
    // No piece is larger than the equilateral one, or longer than `spacing`.
    let fewest =
        |&x: &[Vec3; 3]| (normal(x).length() / (0.87 * spacing * spacing)).max(x[0].distance(x[1]) / spacing);
    if waiting.iter().map(fewest).sum::<f64>() > most as f64 {
        return false;
    }
    let mut count = waiting.len();
    while let Some(x) = waiting.pop().filter(|_| count <= most) {
        if let Some([a, b, c]) = too_long(x, spacing).map(|order| order.map(|k| x[k])) {
            waiting.extend([[a, a.midpoint(b), c], [a.midpoint(b), b, c]]);
            count += 1;
        }
    }
    count <= most
}

/// Halves longest edges until none is longer than `spacing`, keeping the winding.
///
/// Whether an edge is halved depends on that edge alone, so the triangles on its two sides always agree.
pub(super) fn refine(surface: &mut Triangles, spacing: f64, most_points: usize) -> Result<()> {
    // Far enough out, an edge's midpoint rounds to one of its ends.
    if surface.points.iter().any(|point| point.abs().max_element() > 1e9 * spacing) {
        return Err(Error::input(format!(
            "the coordinates are too large for points {spacing:e} apart; check `scale`, `shift` and `spacing`"
        )));
    }
    // A mesh has about two triangles for each point.
    if !fits(surface, spacing, 2 * most_points) {
        return Err(Error::input(format!(
            "points {spacing:e} apart would number more than {most_points}; if the file is in other units, set \
             `scale`; or else raise `spacing` or `most_points`"
        )));
    }
    let mut midpoints = HashMap::new();
    let mut waiting = std::mem::take(&mut surface.corners);
    waiting.reverse();
    while let Some(triangle) = waiting.pop() {
        let Some([a, b, c]) = too_long(surface.at(triangle), spacing).map(|order| order.map(|k| triangle[k]))
        else {
            surface.corners.push(triangle);
            continue;
        };
        let middle = *midpoints.entry((a.min(b), a.max(b))).or_insert_with(|| {
            surface.points.push(surface.points[a].midpoint(surface.points[b]));
            surface.points.len() - 1
        });
        waiting.extend([[middle, b, c], [a, middle, c]]);
    }
    Ok(())
}
