//! A warning of structures that will leak, for a run and for a check.

use crate::{Domain, Structure, Vec3};

/// The lengths of the sides of a structure's triangles, if it has any.
fn triangle_sides(structure: &Structure) -> Option<Vec<f64>> {
    let set = structure.sets.get("triangles").filter(|set| set.arity == 3)?;
    let x = |point: u32| structure.positions[point as usize];
    let sides = |at: &[u32]| [0, 1, 2].map(|k| x(at[k]).distance(x(at[(k + 1) % 3])));
    Some(set.nodes.chunks(3).flat_map(sides).collect())
}

/// For each point that elements join to others, the distance to the nearest of those.
///
/// A brace across a body, or a long spring to another, leaves no gap in a wall whose points have closer neighbours.
fn nearest_neighbours(structure: &Structure) -> Vec<f64> {
    let x = |point: u32, offset: Vec3| structure.positions[point as usize] + offset;
    let mut nearest = vec![f64::INFINITY; structure.count];
    for held in structure.layers.iter().map(|layer| &layer.held).filter(|held| held.arity() > 1) {
        for at in held.nodes.chunks(held.arity()) {
            let distance = x(at[0], held.offsets[0]).distance(x(at[1], held.offsets[1]));
            for &point in &at[..2] {
                nearest[point as usize] = distance.min(nearest[point as usize]);
            }
        }
    }
    // Points that are numbered in turn may be neighbours too, as along a wall whose springs all lead across it.
    for (first, pair) in structure.positions.windows(2).enumerate() {
        for distance in nearest[first..first + 2].iter_mut().filter(|distance| distance.is_finite()) {
            *distance = distance.min(pair[0].distance(pair[1]));
        }
    }
    nearest.retain(|distance| distance.is_finite());
    nearest
}

/// Structures that are read in blocks are passed over.
pub(super) fn warn(domain: &Domain, structures: &[Structure]) {
    for structure in structures.iter().filter(|structure| !structure.shared) {
        let gaps = triangle_sides(structure).unwrap_or_else(|| nearest_neighbours(structure));
        // Points that are each held in place cannot drift apart, and hold fluid across wider gaps.
        let is_tethered =
            !structure.layers.is_empty() && structure.layers.iter().all(|layer| layer.held.arity() == 1);
        let (allowed, advised) = if is_tethered { (2.2, "at most 1.5 cells") } else { (1.05, "half a cell") };
        // A solid's triangles have its cells' diagonals among their sides, and there are more points behind them.
        let allowed = if structure.cell_layers().next().is_some() { 1.5 } else { allowed };
        let wide: Vec<f64> = gaps.iter().map(|gap| gap / domain.h).filter(|&gap| gap > allowed).collect();
        if 10 * wide.len() > gaps.len() {
            let share = 100 * wide.len() / gaps.len();
            let widest = wide.into_iter().fold(0.0, f64::max);
            log::warn!(
                "structure `{}` is too coarse to hold fluid: {share}% of its neighbours are too far apart, by up to \
                 {widest:.1} cells. If it should not leak, space its points {advised} apart",
                structure.name
            );
        }
    }
}
