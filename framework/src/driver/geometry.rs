//! Warnings about a structure's shape, for a run and for a check.

use crate::{Domain, Structure, Vec3};

/// The distances between a structure's neighbouring points: along its triangles' sides, or else within its elements.
fn gaps(structure: &Structure) -> Vec<f64> {
    let x = |point: u32, offset: Vec3| structure.positions[point as usize] + offset;
    if let Some(set) = structure.sets.get("triangles").filter(|set| set.arity == 3) {
        return set
            .nodes
            .chunks(3)
            .flat_map(|at| [0, 1, 2].map(|k| x(at[k], Vec3::ZERO).distance(x(at[(k + 1) % 3], Vec3::ZERO))))
            .collect();
    }
    let joining = structure.layers.iter().map(|layer| &layer.held).filter(|held| held.arity() > 1);
    joining
        .flat_map(|held| {
            held.nodes
                .chunks(held.arity())
                .map(|at| x(at[0], held.offsets[0]).distance(x(at[1], held.offsets[1])))
        })
        .collect()
}

/// Warns of structures that will leak, or that are not where the fluid is. Those read in blocks are passed over.
pub(super) fn warn(domain: &Domain, structures: &[Structure]) {
    for structure @ Structure { name, positions, count, .. } in
        structures.iter().filter(|structure| !structure.shared)
    {
        let gaps = gaps(structure);
        // Points that are each held in place cannot drift apart, and hold fluid across wider gaps.
        let tethered =
            !structure.layers.is_empty() && structure.layers.iter().all(|layer| layer.held.arity() == 1);
        let (allowed, advised) = if tethered { (2.2, "at most 1.5 cells") } else { (1.05, "half a cell") };
        let wide: Vec<f64> = gaps.iter().map(|gap| gap / domain.h).filter(|&gap| gap > allowed).collect();
        if 10 * wide.len() > gaps.len() {
            let (share, widest) = (100 * wide.len() / gaps.len(), wide.into_iter().fold(0.0, f64::max));
            log::warn!(
                "structure `{name}` is too coarse to hold fluid: {share}% of its neighbours are too far apart, by up to \
                 {widest:.1} cells. If it should not leak, space its points {advised} apart"
            );
        }
        let (low, high) = (domain.origin - 1e-6 * domain.h, domain.origin + domain.size() + 1e-6 * domain.h);
        let mut outside =
            positions.iter().enumerate().filter(|(_, x)| x.cmplt(low).any() || x.cmpgt(high).any());
        if let Some((first, at)) = outside
            .next()
            .filter(|_| !domain.has_walls() || !positions.iter().any(|x| domain.beyond_wall(*x)))
        {
            log::warn!(
                "structure `{name}` has {} of {count} points outside the box, the first being point {first} at {at}. They act at \
                 their periodic images; if that is not meant, check the units and domain.origin",
                1 + outside.count()
            );
        }
    }
}
