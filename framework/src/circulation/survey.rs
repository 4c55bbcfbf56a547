//! Checks the sets that meters and gauges are put on against their shapes as they are built. The leader does it.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::keys::{CirculationKeys, SurfaceKeys};
use super::rings::{Ring, as_ring, is_one_line};
use super::surfaces::{Surface, sides};
use crate::material::{Packed, Points, Site};
use crate::pgas::Rows;
use crate::{Domain, Error, Result, Team, Vec3};

/// The same keys with the structures' own meters added, and every ring in order.
pub(crate) fn survey(
    team: &Team,
    domain: &Domain,
    keys: &CirculationKeys,
    structures: &[Packed],
) -> Result<CirculationKeys> {
    let mut keys = keys.clone();
    keys.meters.extend(own_meters(structures));
    for (list, all) in [("meter", &mut keys.meters), ("gauge", &mut keys.gauges)] {
        for (index, keys) in all.iter_mut().enumerate() {
            // What names no set, or one of the wrong kind, is refused when the instrument is made.
            let Some(packed) = structures.iter().find(|packed| packed.structure.name == keys.structure)
            else {
                continue;
            };
            let structure = &packed.structure;
            let Ok(set) = structure.resolve_on_leader(team, &keys.points) else { continue };
            let x = Rows { team, len: structure.count, width: 1 }.get(&structure.positions, &set.nodes);
            let reordered = team.on_leader(|| match (list, domain.dimension, set.arity) {
                ("meter", 2, 1) if x.len() >= 2 => require_line(&x).map(|()| None),
                ("meter", 3, 1) | ("gauge", 2, 1) if x.len() >= 3 => put_in_order(&keys.name, &set.nodes, &x),
                ("gauge", 3, 3) => require_one_winding(&set.nodes, &x).map(|()| None),
                _ => Ok(None),
            });
            let named = |fault: Error| {
                Error::input(format!("`{}`: {fault}", keys.name))
                    .for_key(format_args!("{list}[{index}].points"))
            };
            if let Some(points) = team.leaders_value(reordered.map_err(named)?)? {
                keys.points = Points::List(points);
            }
        }
    }
    Ok(keys)
}

/// The meters that come with the structures.
fn own_meters(structures: &[Packed]) -> impl Iterator<Item = SurfaceKeys> {
    structures.iter().map(|packed| &packed.structure).flat_map(|structure| {
        let meters = structure.sites.iter().filter(|(_, site)| *site == Site::Meter);
        meters.map(|(name, _)| SurfaceKeys {
            name: name.clone(),
            structure: structure.name.clone(),
            points: Points::Set(name.clone()),
        })
    })
}

fn require_line(x: &[Vec3]) -> Result<()> {
    if is_one_line(x) {
        return Ok(());
    }
    Err(Error::input(
        "the line through these points crosses itself or turns back; give them in order, from one end",
    ))
}

/// The `points` in the order of their ring, unless they are so already.
fn put_in_order(name: &str, points: &[u32], x: &[Vec3]) -> Result<Option<Vec<usize>>> {
    match as_ring(x) {
        Ring::InOrder => Ok(None),
        Ring::Reordered(order) => {
            log::info!(
                "the points of `{name}` are not in order; they are taken right-handedly about the axis that their ring faces"
            );
            Ok(Some(order.into_iter().map(|at| points[at] as usize).collect()))
        }
        Ring::NotOne => {
            Err(Error::input("these points are not one ring; give those round one opening, in order"))
        }
    }
}

/// Refuses separate pieces whose volumes would cancel. A piece that faces inward may be a cavity in another.
/// `corners` has the position of each of `nodes`.
fn require_one_winding(nodes: &[u32], corners: &[Vec3]) -> Result<()> {
    // Each point goes by the first corner that it is.
    let mut first_corner = HashMap::new();
    let slots: Vec<usize> =
        (0..nodes.len()).map(|corner| *first_corner.entry(nodes[corner]).or_insert(corner)).collect();
    let pieces = pieces(slots.as_chunks().0);
    let volume = |piece: &Vec<[usize; 3]>| Ok(Surface::new(3, 3, piece.concat())?.signed_volume(corners));
    let volumes: Vec<f64> = pieces.iter().map(volume).collect::<Result<_>>()?;
    let largest = volumes
        .iter()
        .copied()
        .fold(0.0, |largest: f64, volume| if volume.abs() > largest.abs() { volume } else { largest });
    let is_inside = |point: Vec3| {
        let others = pieces.iter().zip(&volumes).filter(|(_, volume)| **volume * largest > 0.0);
        let angle = |triangle: &[usize; 3]| solid_angle(triangle.map(|corner| corners[corner] - point));
        others.flat_map(|(piece, _)| piece).map(angle).sum::<f64>().abs() > TAU
    };
    let is_opposed = |(piece, volume): &(&Vec<[usize; 3]>, &f64)| {
        **volume / largest < -1e-9 && !is_inside(corners[piece[0][0]])
    };
    match pieces.iter().zip(&volumes).find(is_opposed) {
        None => Ok(()),
        Some((piece, _)) => Err(Error::input(format!(
            "the piece that has point {} is wound against the rest, so their volumes would cancel; wind them all alike",
            nodes[piece[0][0]]
        ))),
    }
}

/// The groups of triangles that are joined by their sides.
fn pieces(triangles: &[[usize; 3]]) -> Vec<Vec<[usize; 3]>> {
    let side_keys =
        |triangle: &'_ [usize; 3]| sides(triangle).map(|(a, b)| (a.min(b), a.max(b))).collect::<Vec<_>>();
    let mut on_side = HashMap::<(usize, usize), Vec<usize>>::new();
    for (index, triangle) in triangles.iter().enumerate() {
        side_keys(triangle).into_iter().for_each(|side| on_side.entry(side).or_default().push(index));
    }
    let mut is_placed = vec![false; triangles.len()];
    let mut pieces = Vec::new();
    for start in 0..triangles.len() {
        let mut piece = Vec::new();
        let mut waiting = vec![start];
        while let Some(index) = waiting.pop() {
            if !std::mem::replace(&mut is_placed[index], true) {
                piece.push(triangles[index]);
                waiting.extend(
                    side_keys(&triangles[index]).iter().filter_map(|side| on_side.remove(side)).flatten(),
                );
            }
        }
        if !piece.is_empty() {
            pieces.push(piece);
        }
    }
    pieces
}

/// That of a triangle, seen from the origin, by Van Oosterom and Strackee's formula.
fn solid_angle([a, b, c]: [Vec3; 3]) -> f64 {
    let [la, lb, lc] = [a, b, c].map(Vec3::length);
    2.0 * a.dot(b.cross(c)).atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
}
