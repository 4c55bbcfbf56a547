//! The box of fluid and its grid.

use crate::Vec3;
use crate::error::Result;
use crate::input::{require, require_positive};

/// The names of the axes.
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

const FEWEST_CELLS: usize = 8;
const MOST_CELLS_ON_AN_AXIS: usize = 1 << 20;
/// Keeps the number of every 4×4×4 cube within 32 bits.
const MOST_CELLS: u128 = 1 << 33;

/// A box of cubic cells, in two or three dimensions.
///
/// A 2D box lies in the plane z = 0, and is one cell deep wherever a third count is asked for.
#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    pub(crate) dimension: usize,
    pub(crate) cells: [usize; 3],
    pub(crate) h: f64,
    pub(crate) origin: Vec3,
    /// For each axis that is not periodic, the velocities of its low and high walls.
    pub(crate) walls: [Option<[Vec3; 2]>; 3],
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
        Ok(Self { dimension, cells, h, origin: Vec3::ZERO, walls: [None; 3] })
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
        require(!self.beyond_wall(place), key, "this is beyond a wall; move it into the box")?;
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

    /// What a file records of the grid: the cell counts, h, the origin, and 1 for each axis with walls.
    pub(crate) fn measures(&self) -> Vec<f64> {
        let walls = self.walls.map(|walls| f64::from(walls.is_some()));
        [&self.cells.map(|n| n as f64)[..], &[self.h], &self.origin.to_array(), &walls].concat()
    }

    pub(crate) fn has_walls(&self) -> bool {
        self.walls.iter().any(Option::is_some)
    }

    /// Whether `position` is outside the box along an axis with walls, by more than round-off.
    pub(crate) fn beyond_wall(&self, position: Vec3) -> bool {
        let at = self.in_cells(position);
        (0..3).any(|axis| {
            self.walls[axis].is_some() && (at[axis] < -1e-6 || at[axis] > self.cells[axis] as f64 + 1e-6)
        })
    }

    /// The cell that holds `position`, or one of its periodic images.
    pub(crate) fn cell_of(&self, position: Vec3) -> [usize; 3] {
        let at = self.in_cells(position);
        std::array::from_fn(|axis| (at[axis].floor() as i64).rem_euclid(self.cells[axis] as i64) as usize)
    }
}
