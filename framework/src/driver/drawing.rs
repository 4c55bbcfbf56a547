//! The cells with which a viewer draws a structure.

use crate::material::native::{block_of, group_of};
use crate::material::{Layer, Structure};
use crate::pgas::{Selection, SharedFile, share};
use crate::{Result, Team, Vec3};

/// A structure's links, but for those that span the box to join an image.
fn links(structure: &Structure) -> impl Iterator<Item = (usize, &Layer)> {
    structure.layers.iter().enumerate().filter(|(_, layer)| layer.held.offsets == [Vec3::ZERO; 2])
}

/// How a structure is drawn: as its set of triangles, or else its links, or else its points. The arity and count.
pub(super) fn drawn_as(structure: &Structure) -> (usize, usize) {
    if let Some(set) = structure.set_blocks.get("triangles")
        && set.arity == 3
        && set.count > 0
    {
        return (3, set.count);
    }
    match links(structure).map(|(_, layer)| layer.count).sum() {
        0 => (1, structure.count),
        links => (2, links),
    }
}

/// About the bytes that [`write()`] takes, and no fewer.
pub(super) fn bytes(structure: &Structure) -> usize {
    let (arity, count) = drawn_as(structure);
    4096 + 4 * arity * count
}

/// Writes the cells that draw a structure, given this rank's block of any layer's nodes.
pub(super) fn write(
    file: &SharedFile,
    team: &Team,
    structure: &Structure,
    nodes_of: impl Fn(usize) -> Vec<u32>,
) -> Result<()> {
    let name = format!("{}/drawing", group_of(&structure.name));
    let (arity, count) = drawn_as(structure);
    match arity {
        3 => file.write(&name, &block_of(Some(team), count, &[3]), &structure.set_blocks["triangles"].nodes),
        2 => {
            let nodes: Vec<u32> = links(structure).flat_map(|(index, _)| nodes_of(index)).collect();
            let first =
                links(structure).map(|(_, layer)| share(layer.count, team.ranks(), team.rank()).start).sum();
            file.write(&name, &Selection::rows(count, first..first + nodes.len() / 2, &[2]), &nodes)
        }
        _ => {
            let points: Vec<u32> =
                share(count, team.ranks(), team.rank()).map(|point| point as u32).collect();
            file.write(&name, &block_of(Some(team), count, &[1]), &points)
        }
    }
}
