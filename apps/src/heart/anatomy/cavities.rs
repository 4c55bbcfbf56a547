//! Finds a heart's cavities. With its plugs and caps in, each is a closed surface of its own.

use chordae::{Result, Vec3};
use chordae_materials::mesh::rims;

use super::labels::{Hand, Part};
use super::tissues::{Face, Tissues, triangles};
use crate::heart::surface::Ring;

/// The cavities of one side, each with all its faces, those of plugs and caps too.
pub struct Cavities {
    pub hand: Hand,
    pub ventricle: Vec<Face>,
    pub atrium: Option<Vec<Face>>,
    /// Where the inlet's plug and the outlet's meet the ventricle, anticlockwise as seen from outside it.
    pub rims: [Ring; 2],
}

pub struct Survey {
    pub sides: Vec<Cavities>,
    /// The faces that are on no cavity.
    pub outside: Vec<Face>,
}

/// The volume of the cavity that some faces close; negative for the outside of a body.
pub fn cavity_volume(faces: &[Face], points: &[Vec3]) -> f64 {
    let cone = |face: &Face| {
        let [a, b, c] = face.corners.map(|point| points[point] - points[faces[0].corners[0]]);
        a.dot(c.cross(b)) / 6.0
    };
    faces.iter().map(cone).sum()
}

/// The pieces of a surface. Two that only touch along an edge, which more than two faces then share, stay apart.
pub fn pieces(faces: &[Face]) -> Vec<Vec<Face>> {
    let mut sides = Vec::new();
    for (index, &Face { corners: [p, q, r], .. }) in faces.iter().enumerate() {
        sides.extend([[p, q], [q, r], [r, p]].map(|[from, to]| ([from.min(to), from.max(to)], index)));
    }
    sides.sort_unstable();
    let mut neighbours = vec![Vec::new(); faces.len()];
    for same in sides.chunk_by(|a, b| a.0 == b.0) {
        if let &[(_, one), (_, other)] = same {
            neighbours[one].push(other);
            neighbours[other].push(one);
        }
    }
    let mut is_taken = vec![false; faces.len()];
    let mut pieces = Vec::new();
    for first in 0..faces.len() {
        let mut piece = Vec::new();
        let mut to_visit = vec![first];
        while let Some(index) = to_visit.pop() {
            if !std::mem::replace(&mut is_taken[index], true) {
                piece.push(faces[index]);
                to_visit.extend(&neighbours[index]);
            }
        }
        if !piece.is_empty() {
            pieces.push(piece);
        }
    }
    pieces
}

fn touches(faces: &[Face], part: Part) -> bool {
    faces.iter().any(|face| face.part == part)
}

/// Takes the largest of the `closed` surfaces that touch all of some `parts`.
fn take(closed: &mut Vec<Vec<Face>>, parts: &[Part]) -> Option<Vec<Face>> {
    let fits = |index: &usize| parts.iter().all(|&part| touches(&closed[*index], part));
    let index = (0..closed.len()).filter(fits).max_by_key(|&index| closed[index].len())?;
    Some(closed.swap_remove(index))
}

impl Cavities {
    fn find(tissues: &Tissues, hand: Hand, closed: &mut Vec<Vec<Face>>) -> Result<Self> {
        let plugs = [Part::Inlet(hand), Part::Outlet(hand)];
        let [inlet, outlet] = plugs.map(Part::key);
        let ventricle = take(closed, &[Part::Ventricle(hand), plugs[0], plugs[1]]).ok_or_else(|| {
            Part::Ventricle(hand).fault(format_args!(
                "this, `{inlet}` and `{outlet}` close no cavity of their own; check those labels, and that the wall \
                 has no hole, the plugs fill their openings, and the parts share their points"
            ))
        })?;
        let atrium = take(closed, &[Part::Atrium(hand), plugs[0]]);
        if atrium.is_none() && tissues.has(Part::Atrium(hand)) {
            return Err(Part::Atrium(hand).fault(format_args!(
                "this and `{inlet}` close no cavity of their own; cap each vein, and give the caps' labels in \
                 `vein_caps`; or give [] here to leave the atrium out"
            )));
        }
        let rim = |plug: Part| {
            let faces = triangles(ventricle.iter().filter(|face| face.part == plug));
            let widest = rims(faces, &tissues.points).into_iter().next();
            let rim =
                widest.ok_or_else(|| plug.fault("this plug has no rim on the ventricle; check its label"))?;
            Ok(rim.into_iter().rev().collect())
        };
        Ok(Self { hand, rims: [rim(plugs[0])?, rim(plugs[1])?], ventricle, atrium })
    }

    /// The ventricle's cavity without its plugs.
    pub fn lining(&self) -> Vec<[usize; 3]> {
        triangles(self.ventricle.iter().filter(|face| !face.part.is_plug()))
    }
}

impl Survey {
    pub fn new(tissues: &Tissues) -> Result<Self> {
        let surfaces = pieces(&tissues.faces(|_| true)).into_iter();
        let (mut closed, outer): (Vec<_>, Vec<_>) =
            surfaces.partition(|faces| cavity_volume(faces, &tissues.points) > 0.0);
        let sides = tissues.hands().into_iter().map(|hand| Cavities::find(tissues, hand, &mut closed));
        Ok(Self { sides: sides.collect::<Result<_>>()?, outside: outer.concat() })
    }

    /// Drops the great vessels, in whose place ducts are grown. Their cells that close a cavity join its wall.
    pub fn drop_vessels(&self, tissues: &mut Tissues) {
        let mut closes = vec![None; tissues.points.len()];
        for side in &self.sides {
            let atrium = side.atrium.iter().map(|faces| (faces, Part::VeinCap));
            for (faces, wall) in atrium.chain([(&side.ventricle, Part::Ventricle(side.hand))]) {
                let of_vessels = faces.iter().filter(|face| face.part == Part::Vessel);
                of_vessels.flat_map(|face| face.corners).for_each(|point| closes[point] = Some(wall));
            }
        }
        for (cell, part) in tissues.cells.iter_mut().filter(|(_, part)| *part == Part::Vessel) {
            *part = cell.iter().find_map(|&point| closes[point]).unwrap_or(Part::Vessel);
        }
        tissues.cells.retain(|(_, part)| *part != Part::Vessel);
        tissues.tidy();
    }
}
