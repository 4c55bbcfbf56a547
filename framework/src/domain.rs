//! The box of fluid and its grid.

use crate::Vec3;
use crate::error::Result;
use crate::input::{require, require_positive};

/// The names of the axes.
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

/// A distance, in cells, that does not count as being outside the box.
const ROUND_OFF: f64 = 1e-6;
const FEWEST_CELLS: usize = 8;
const MOST_CELLS_ON_AN_AXIS: usize = 1 << 20;
/// Keeps the number of every 4×4×4 cube within 32 bits.
const MOST_CELLS: u128 = 1 << 33;

/// The names of each axis's low and high faces.
pub(crate) const FACES: [[&str; 2]; 3] = [["x_low", "x_high"], ["y_low", "y_high"], ["z_low", "z_high"]];

/// How far, in cells, a point that bears force may be beyond a face that fluid crosses. A wall that ends on the face
/// needs some room to give.
pub(crate) const OVERHANG: f64 = 1.0;

/// What a face of the box does to the velocity through it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Normal {
    /// Nothing crosses it.
    Sealed,
    /// The case says what crosses it, all over or in ports.
    Given,
    /// Its pressure is given, and fluid crosses it freely.
    Open,
}

/// What a face does to the velocity along it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tangential {
    /// Holds it to this, which has no part through the face.
    Uniform(Vec3),
    /// Holds it to formulas.
    Varying,
    /// Leaves it with no slope.
    Free,
}

/// The kind of boundary condition on one face of the box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Face {
    pub normal: Normal,
    pub tangential: Tangential,
}

impl Face {
    pub const SLIP: Self = Self { normal: Normal::Sealed, tangential: Tangential::Free };
    pub const OPEN: Self = Self { normal: Normal::Open, tangential: Tangential::Free };

    /// A no-slip wall that slides at this velocity.
    pub fn wall(velocity: Vec3) -> Self {
        Self { normal: Normal::Sealed, tangential: Tangential::Uniform(velocity) }
    }

    pub fn is_wall(&self) -> bool {
        self.normal == Normal::Sealed && matches!(self.tangential, Tangential::Uniform(_))
    }

    /// The velocity along the face, if that is one constant; otherwise zero.
    pub fn sliding(&self) -> Vec3 {
        if let Tangential::Uniform(velocity) = self.tangential { velocity } else { Vec3::ZERO }
    }
}

/// How an axis of the box ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closure {
    Periodic,
    /// In two faces that nothing crosses.
    Sealed,
    /// In two faces, of which fluid may cross at least one.
    Crossed,
}

/// A box of cubic cells, in two or three dimensions.
///
/// A 2D box lies in the plane z = 0, and is one cell deep wherever a third count is asked for.
#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    pub(crate) dimension: usize,
    pub(crate) cells: [usize; 3],
    pub(crate) h: f64,
    pub(crate) origin: Vec3,
    /// For each axis that is not periodic, its low and high faces.
    pub(crate) faces: [Option<[Face; 2]>; 3],
}

impl Domain {
    /// A periodic box with a corner at the origin. Two entries each make it 2D.
    pub fn new(cells: &[usize], size: &[f64]) -> Result<Self> {
        let dimension = cells.len();
        require(matches!(dimension, 2 | 3), "cells", "give two counts for a 2D run, or three for 3D")?;
        require(
            cells.iter().all(|n| (FEWEST_CELLS..=MOST_CELLS_ON_AN_AXIS).contains(n)),
            "cells",
            format_args!("each count must be from {FEWEST_CELLS} to {MOST_CELLS_ON_AN_AXIS}"),
        )?;
        require(
            cells.iter().map(|&n| n as u128).product::<u128>() <= MOST_CELLS,
            "cells",
            format_args!("a grid holds at most {MOST_CELLS} cells; use a coarser one"),
        )?;
        require(
            size.len() == dimension,
            "size",
            format_args!("give {dimension} lengths, one for each axis"),
        )?;
        size.iter().try_for_each(|&length| require_positive(length, "size"))?;
        let h = size[0] / cells[0] as f64;
        require(
            (1e-30..1e30).contains(&h),
            "size",
            "cells must be from 1e-30 to 1e30 wide; change the units",
        )?;
        let cubic: Vec<f64> = cells.iter().map(|&n| n as f64 * h).collect();
        require(
            size.iter().zip(&cubic).all(|(given, wanted)| (given / wanted - 1.0).abs() < 1e-9),
            "size",
            format_args!("cells must be cubes; with these counts the size would be {cubic:?}"),
        )?;
        let cells = std::array::from_fn(|axis| cells.get(axis).copied().unwrap_or(1));
        Ok(Self { dimension, cells, h, origin: Vec3::ZERO, faces: [None; 3] })
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of cells along x, y and z.
    pub fn cells(&self) -> [usize; 3] {
        self.cells
    }

    /// The width h of a cell.
    pub fn spacing(&self) -> f64 {
        self.h
    }

    /// The box's lowest corner.
    pub fn origin(&self) -> Vec3 {
        self.origin
    }

    /// The box's edge lengths. In 2D the last is 0.
    pub fn size(&self) -> Vec3 {
        self.vector(|axis| self.cells[axis] as f64 * self.h)
    }

    pub(crate) fn shortest_side(&self) -> f64 {
        self.h * self.cells[..self.dimension].iter().copied().fold(usize::MAX, usize::min) as f64
    }

    pub(crate) fn longest_side(&self) -> f64 {
        self.size().max_element()
    }

    /// A vector with the given parts along the box's axes, and no z part in 2D.
    pub(crate) fn vector(&self, mut part: impl FnMut(usize) -> f64) -> Vec3 {
        Vec3::from_array(std::array::from_fn(|axis| if axis < self.dimension { part(axis) } else { 0.0 }))
    }

    /// A vector from a case file, which must have a finite entry for each axis.
    pub(crate) fn read_vector(&self, parts: &[f64], key: &str) -> Result<Vec3> {
        let holds = parts.len() == self.dimension && parts.iter().all(|part| part.is_finite());
        require(holds, key, format_args!("give {} finite numbers, one for each axis", self.dimension))?;
        Ok(self.vector(|axis| parts[axis]))
    }

    /// A position from a case file, which must not be beyond a wall.
    pub(crate) fn read_place(&self, parts: &[f64], key: &str) -> Result<Vec3> {
        let place = self.read_vector(parts, key)?;
        require(self.in_cells(place).abs().max_element() <= 1e9, key, "must be within 1e9 cells of the box")?;
        require(!self.beyond_wall(place), key, "this is beyond a wall; move it into the box")?;
        require(
            self.left_through(place, ROUND_OFF).is_none(),
            key,
            "this is beyond a face; move it into the box",
        )?;
        Ok(place)
    }

    /// h², or h³ in 3D.
    pub(crate) fn cell_volume(&self) -> f64 {
        self.h.powi(self.dimension as i32)
    }

    /// A position in cell widths from the origin.
    pub(crate) fn in_cells(&self, position: Vec3) -> Vec3 {
        (position - self.origin) / self.h
    }

    /// What a file records of the grid: the cell counts, h, the origin, and a number for each axis. That is 0 if the
    /// axis is periodic; otherwise 1, plus 2 if its low face is open, plus 4 if its high one is.
    pub(crate) fn measures(&self) -> Vec<f64> {
        let open = |face: Face| f64::from(face.normal == Normal::Open);
        let faces =
            self.faces.map(|faces| faces.map_or(0.0, |[low, high]| 1.0 + 2.0 * open(low) + 4.0 * open(high)));
        [&self.cells.map(|n| n as f64)[..], &[self.h], &self.origin.to_array(), &faces].concat()
    }

    /// Every face, with its axis and its side: 0 for the low one and 1 for the high.
    pub(crate) fn all_faces(&self) -> impl Iterator<Item = (usize, usize, Face)> + use<> {
        let faces = self.faces;
        (0..6).filter_map(move |index| Some((index / 2, index % 2, faces[index / 2]?[index % 2])))
    }

    pub(crate) fn closure(&self, axis: usize) -> Closure {
        match self.faces[axis] {
            None => Closure::Periodic,
            Some(faces) if faces.iter().all(|face| face.normal == Normal::Sealed) => Closure::Sealed,
            Some(_) => Closure::Crossed,
        }
    }

    /// Whether any axis is not periodic.
    pub(crate) fn has_walls(&self) -> bool {
        self.faces.iter().any(Option::is_some)
    }

    /// Whether fluid may cross any face.
    pub(crate) fn is_crossed(&self) -> bool {
        (0..3).any(|axis| self.closure(axis) == Closure::Crossed)
    }

    pub(crate) fn has_open_face(&self) -> bool {
        self.all_faces().any(|(.., face)| face.normal == Normal::Open)
    }

    /// How many cells `position` is beyond the low and the high face of an axis; negative within them.
    fn overhangs(&self, position: Vec3, axis: usize) -> [f64; 2] {
        let at = (position[axis] - self.origin[axis]) / self.h;
        [-at, at - self.cells[axis] as f64]
    }

    /// Whether `position` is beyond a face that nothing crosses, by more than round-off.
    pub(crate) fn beyond_wall(&self, position: Vec3) -> bool {
        (0..3).any(|axis| {
            let Some(faces) = &self.faces[axis] else { return false };
            let overhangs = self.overhangs(position, axis);
            (0..2).any(|side| overhangs[side] > ROUND_OFF && faces[side].normal == Normal::Sealed)
        })
    }

    /// The name of a face that fluid crosses, and that `position` is more than `margin` cells beyond.
    pub(crate) fn left_through(&self, position: Vec3, margin: f64) -> Option<&'static str> {
        let mut crossed = self.all_faces().filter(|(.., face)| face.normal != Normal::Sealed);
        let (axis, side, _) =
            crossed.find(|&(axis, side, _)| self.overhangs(position, axis)[side] > margin)?;
        Some(FACES[axis][side])
    }

    /// The cell that holds `position`, or one of its periodic images.
    pub(crate) fn cell_of(&self, position: Vec3) -> [usize; 3] {
        let at = self.in_cells(position);
        std::array::from_fn(|axis| (at[axis].floor() as i64).rem_euclid(self.cells[axis] as i64) as usize)
    }
}
