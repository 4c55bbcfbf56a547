//! A heart's tetrahedra, each with the part that it belongs to, in centimetres.

use std::path::Path;

use chordae::{Error, Result, Vec3};
use chordae_materials::mesh::{Mesh, Shape};

use super::labels::{Hand, Labels, Part};
use crate::unit::Unit;

#[derive(Clone, Default)]
pub struct Tissues {
    pub points: Vec<Vec3>,
    pub cells: Vec<([usize; 4], Part)>,
    /// The file's labels that stand for no part.
    pub left_out: Vec<i64>,
}

/// A triangle on the surface of some cells, wound anticlockwise as seen from outside them.
#[derive(Clone, Copy)]
pub struct Face {
    pub corners: [usize; 3],
    pub part: Part,
}

pub fn triangles<'a>(faces: impl IntoIterator<Item = &'a Face>) -> Vec<[usize; 3]> {
    faces.into_iter().map(|face| face.corners).collect()
}

/// Negative if the cell is wound the other way.
pub fn signed_volume(points: &[Vec3], cell: [usize; 4]) -> f64 {
    let [a, b, c, d] = cell.map(|point| points[point]);
    (b - a).cross(c - a).dot(d - a) / 6.0
}

impl Tissues {
    pub fn read(path: &Path, unit: Unit, label_array: Option<&str>, labels: &Labels) -> Result<Self> {
        let mut mesh = Mesh::read(path, 3, label_array)?;
        if mesh.shape() != Shape::Tetrahedron {
            let remedy = "`anatomy` needs a volume of tetrahedra; mesh the heart's walls with those";
            return Err(Error::input(remedy).in_file(path));
        }
        mesh.move_points(|place| place * unit.centimetres());
        let mut found: Vec<i64> = mesh.labels().filter_map(|(number, _)| number).collect();
        found.sort_unstable();
        found.dedup();
        let whole = mesh.into_structure("heart")?;
        let wanted = labels.all()?;
        let mut tissues = Self { points: whole.positions().to_vec(), ..Self::default() };
        let mut of_cells = Vec::new();
        for number in found {
            let Some(cells) = whole.set::<4>(&format!("cells_{number}")) else { continue };
            of_cells.push(number);
            match wanted.iter().find(|(known, _)| *known == number) {
                Some(&(_, part)) => tissues.cells.extend(cells.into_iter().map(|cell| (cell, part))),
                None => tissues.left_out.push(number),
            }
        }
        tissues.require_parts(&of_cells)?;
        tissues.tidy();
        Ok(tissues)
    }

    pub fn has(&self, part: Part) -> bool {
        self.cells.iter().any(|(_, own)| *own == part)
    }

    /// The left side, and the right if any of it is there.
    pub fn hands(&self) -> Vec<Hand> {
        let on_right =
            [Part::Ventricle, Part::Atrium, Part::Inlet, Part::Outlet].map(|part| part(Hand::Right));
        if on_right.into_iter().any(|part| self.has(part)) {
            vec![Hand::Left, Hand::Right]
        } else {
            vec![Hand::Left]
        }
    }

    /// Each side needs its ventricle and both its plugs. The file's cells have the labels `found`.
    pub fn require_parts(&self, found: &[i64]) -> Result<()> {
        let needed = |hand| [Part::Ventricle(hand), Part::Inlet(hand), Part::Outlet(hand)];
        let Some(missing) = self.hands().into_iter().flat_map(needed).find(|&part| !self.has(part)) else {
            return Ok(());
        };
        Err(missing.fault(format_args!(
            "no cell has this label, and a side needs its ventricle and both its plugs; the file's labels are \
             {found:?}. Give the right one, or name the array that holds them in `label_array`"
        )))
    }

    /// Drops the points that no cell has, and puts those that only plugs have last. Returns how many come before those.
    pub fn tidy(&mut self) -> usize {
        let mut numbers = vec![None; self.points.len()];
        let mut points = Vec::new();
        let mut number = |is_plug: bool| {
            for (cell, _) in self.cells.iter_mut().filter(|(_, part)| part.is_plug() == is_plug) {
                for point in cell {
                    *point = *numbers[*point].get_or_insert_with(|| {
                        points.push(self.points[*point]);
                        points.len() - 1
                    });
                }
            }
            points.len()
        };
        let before_plugs = number(false);
        number(true);
        self.points = points;
        before_plugs
    }

    /// The same, with no edge longer than `spacing`.
    pub fn refined(&self, spacing: f64) -> Result<Self> {
        let corners: Vec<usize> = self.cells.iter().flat_map(|(cell, _)| *cell).collect();
        let mut mesh = Mesh::new(3, self.points.clone(), Shape::Tetrahedron, &corners, &[])?;
        mesh.refine(spacing)?;
        let piece = |(cell, origin): (&[u32], u32)| {
            (std::array::from_fn(|k| cell[k] as usize), self.cells[origin as usize].1)
        };
        Ok(Self {
            points: mesh.points().to_vec(),
            cells: mesh.cells().map(piece).collect(),
            left_out: Vec::new(),
        })
    }

    pub fn cells_of(&self, is_wanted: impl Fn(Part) -> bool) -> Vec<[usize; 4]> {
        self.cells.iter().filter(|(_, part)| is_wanted(*part)).map(|(cell, _)| *cell).collect()
    }

    /// The surface of the parts that are wanted, taken together.
    pub fn faces(&self, is_wanted: impl Fn(Part) -> bool) -> Vec<Face> {
        // Those of a cell whose volume is positive.
        const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];
        let mut keys = Vec::new();
        for (index, (cell, _)) in self.cells.iter().enumerate().filter(|(_, (_, part))| is_wanted(*part)) {
            for (side, face) in FACES.iter().enumerate() {
                let mut key = face.map(|corner| cell[corner] as u32);
                key.sort_unstable();
                keys.push((key, (4 * index + side) as u32));
            }
        }
        keys.sort_unstable();
        let face = |number: usize| {
            let (cell, part) = self.cells[number / 4];
            let mut corners = FACES[number % 4].map(|corner| cell[corner]);
            if signed_volume(&self.points, cell) < 0.0 {
                corners.reverse();
            }
            Face { corners, part }
        };
        let unshared = keys.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1);
        unshared.map(|same| face(same[0].1 as usize)).collect()
    }
}
