//! What a mesh file lists, as its reader meets it; and the choice of its labels.

use std::collections::{BTreeMap, BTreeSet};

use chordae::{Error, Result, Vec3};

use crate::mesh::cells::{Cells, Shape, fan};
use crate::mesh::{Array, Label, Mesh};

/// Splitting a face takes up to the square of its corner count.
const MOST_CORNERS: usize = 4096;

/// An array with more values than this numbers its cells, and does not label them.
const MOST_LABELS: usize = 1000;

/// The arrays in which meshio, Gmsh and SimVascular put labels, beside others of integers.
const USUAL_LABELS: [&str; 4] = ["gmsh:physical", "CellEntityIds", "ModelFaceID", "ModelRegionID"];

/// Parts of the names, in lower case, of integer arrays that are those programs' own bookkeeping.
const NOT_LABELS: [&str; 6] = ["global", "vtk", "gmsh:", "nodeid", "elementid", "capid"];

#[derive(Default)]
pub(super) struct Listing {
    pub points: Vec<Vec3>,
    /// How many cells the file has listed so far.
    pub count: u32,
    blocks: BTreeMap<Shape, Cells>,
    pub labels: Vec<Label>,
    pub point_arrays: BTreeMap<String, Array>,
    pub cell_arrays: BTreeMap<String, Array>,
}

impl Listing {
    fn checked(&self, corners: &[usize]) -> Result<Vec<u32>, String> {
        let count = self.points.len();
        if let Some(index) = corners.iter().find(|&&index| index >= count) {
            let hint = if *index == count { "; the file seems to count from 1" } else { "" };
            return Err(format!("a cell uses point {index}, but there are {count}, counted from 0{hint}"));
        }
        Ok(corners.iter().map(|&index| index as u32).collect())
    }

    /// Adds a piece of the present cell, by its first points: those of a curved cell are its corners.
    fn add_piece(&mut self, shape: Shape, points: &[usize]) -> Result<(), String> {
        let Some(corners) = points.get(..shape.corners()) else {
            return Err(format!(
                "a cell has {} points, and its type needs {}",
                points.len(),
                shape.corners()
            ));
        };
        if shape.dimension() == 2 {
            return self.add_polygon(corners);
        }
        let corners = self.checked(corners)?;
        self.blocks.entry(shape).or_default().push(&corners, self.count);
        Ok(())
    }

    fn add_polygon(&mut self, polygon: &[usize]) -> Result<(), String> {
        let polygon = self.checked(polygon)?;
        let n = polygon.len();
        if !(3..=MOST_CORNERS).contains(&n) {
            return Err(format!("a face has {n} corners; it needs from 3 to {MOST_CORNERS}"));
        }
        let triangles = fan(&polygon, &self.points)
            .ok_or("a face is too concave to split; export the surface as triangles")?;
        if n == 4 {
            self.blocks.entry(Shape::Quadrilateral).or_default().push(&polygon, self.count);
        } else {
            let block = self.blocks.entry(Shape::Triangle).or_default();
            triangles.iter().for_each(|triangle| block.push(triangle, self.count));
        }
        Ok(())
    }

    /// Adds a cell whose points count from 0. The error names the cause.
    pub fn add_cell(&mut self, shape: Shape, points: &[usize]) -> Result<(), String> {
        self.add_piece(shape, points)?;
        self.count += 1;
        Ok(())
    }

    /// As [`Listing::add_cell`], for a polygon.
    pub fn add_face(&mut self, polygon: &[usize]) -> Result<(), String> {
        self.add_polygon(polygon)?;
        self.count += 1;
        Ok(())
    }

    /// As [`Listing::add_cell`], by VTK's number for its type.
    pub fn add_vtk_cell(&mut self, kind: usize, points: &[usize]) -> Result<(), String> {
        let exactly = |count: usize| match points.len() {
            found if found == count => Ok(points),
            found => Err(format!("a cell of type {kind} has {found} points, and not {count}")),
        };
        // Pixels and voxels list their corners row by row.
        let around =
            |points: &[usize]| (0..points.len()).map(|k| points[k ^ (k >> 1 & 1)]).collect::<Vec<_>>();
        let exist = |points: &&[usize]| points.iter().all(|&point| point < self.points.len());
        match kind {
            0 => {}
            vtk::VERTICES | 1 => {
                for point in points.chunks(1).filter(exist).collect::<Vec<_>>() {
                    self.add_piece(Shape::Point, point)?;
                }
            }
            vtk::LINES | 3 => {
                for line in points.windows(2).filter(exist).collect::<Vec<_>>() {
                    self.add_piece(Shape::Line, line)?;
                }
            }
            vtk::POLYGON | 5 | 9 => self.add_polygon(points)?,
            vtk::STRIP => {
                // Every other triangle of a strip is wound backwards.
                for (k, three) in points.windows(3).enumerate() {
                    self.add_polygon(&[three[k % 2], three[1 - k % 2], three[2]])?;
                }
            }
            8 => self.add_polygon(&around(exactly(4)?))?,
            10 => self.add_piece(Shape::Tetrahedron, exactly(4)?)?,
            11 => self.add_piece(Shape::Hexahedron, &around(exactly(8)?))?,
            12 => self.add_piece(Shape::Hexahedron, exactly(8)?)?,
            13 => self.add_piece(Shape::Wedge, exactly(6)?)?,
            14 => self.add_piece(Shape::Pyramid, exactly(5)?)?,
            21 | 35 | 68 => self.add_piece(Shape::Line, points)?,
            22 | 34 | 69 => self.add_piece(Shape::Triangle, points)?,
            23 | 28 | 70 => self.add_piece(Shape::Quadrilateral, points)?,
            24 | 71 => self.add_piece(Shape::Tetrahedron, points)?,
            25 | 29 | 33 | 72 => self.add_piece(Shape::Hexahedron, points)?,
            26 | 32 | 73 => self.add_piece(Shape::Wedge, points)?,
            27 | 37 => self.add_piece(Shape::Pyramid, points)?,
            _ => return Err(format!("cells of type {kind} are not supported; save the mesh as tetrahedra")),
        }
        self.count += 1;
        Ok(())
    }

    pub fn has_volume(&self) -> bool {
        self.blocks.keys().any(|shape| shape.dimension() == 3)
    }

    /// Adds the points and cells of another file, under the label `name`.
    pub fn add_part(&mut self, name: &str, part: Self) {
        let first = self.points.len() as u32;
        for (shape, cells) in part.blocks {
            let block = self.blocks.entry(shape).or_default();
            block.nodes.extend(cells.nodes.iter().map(|point| first + point));
            block.origins.extend(cells.origins.iter().map(|origin| self.count + origin));
        }
        let origins = (self.count..self.count + part.count).collect();
        self.labels.push(Label { number: None, name: Some(name.into()), origins });
        self.points.extend(part.points);
        self.count += part.count;
    }

    /// The mesh, not yet tidy. Its labels are the file's own, or else those of `label_array`, or of the only array
    /// that looks like labels.
    pub fn into_mesh(mut self, dimension: usize, label_array: Option<&str>) -> Result<Mesh> {
        let has_own_labels = self.labels.iter().any(|label| label.number.is_some());
        let (of_cells, of_points) = match label_array {
            Some(name) => self.named_labels(name)?,
            None if has_own_labels => (None, None),
            None => (likely_labels(&self.cell_arrays), likely_labels(&self.point_arrays)),
        };
        let cell_labels = of_cells.map(|array| array.values.clone());
        let mut point_labels = of_points.map(|array| array.values.clone()).unwrap_or_default();
        if !point_labels.is_empty() {
            point_labels.resize(self.points.len(), f64::NAN);
        }
        for (arrays, rows) in
            [(&mut self.point_arrays, self.points.len()), (&mut self.cell_arrays, self.count as usize)]
        {
            arrays.values_mut().for_each(|array| array.values.resize(rows * array.width, f64::NAN));
        }
        let Self { points, blocks, labels, point_arrays, cell_arrays, .. } = self;
        let mut mesh =
            Mesh { space: dimension, points, blocks, labels, point_labels, point_arrays, cell_arrays };
        if let Some(values) = cell_labels {
            mesh.labels.retain(|label| label.number.is_none());
            let labelled = values.into_iter().zip(0..).filter(|(value, _)| !value.is_nan());
            mesh.label_cells(labelled.map(|(value, origin)| (value as i64, origin)));
        }
        mesh.split_surface();
        Ok(mesh)
    }

    /// The cell array and the point array of this name.
    fn named_labels(&self, name: &str) -> Result<(Option<&Array>, Option<&Array>)> {
        let found = (self.cell_arrays.get(name), self.point_arrays.get(name));
        let fault = match found {
            (None, None) => {
                let names: Vec<&String> = self.cell_arrays.keys().chain(self.point_arrays.keys()).collect();
                format!("there is no array `{name}` for `label_array`; the arrays are {names:?}")
            }
            _ if found.0.into_iter().chain(found.1).all(could_be_labels) => return Ok(found),
            _ => {
                format!("`{name}` cannot be labels, which are whole numbers, of at most {MOST_LABELS} values")
            }
        };
        Err(Error::input(fault))
    }
}

/// VTK's numbers for the types of cell that its polygonal data holds.
pub(super) mod vtk {
    pub const VERTICES: usize = 2;
    pub const LINES: usize = 4;
    pub const STRIP: usize = 6;
    pub const POLYGON: usize = 7;
}

fn could_be_labels(array: &Array) -> bool {
    let mut values = BTreeSet::new();
    let fits = |value: &f64| {
        values.insert(*value as i64);
        (value.is_nan() || value.fract() == 0.0) && values.len() <= MOST_LABELS
    };
    array.width == 1 && array.values.iter().all(fits)
}

fn likely_labels(arrays: &BTreeMap<String, Array>) -> Option<&Array> {
    if let Some(usual) = USUAL_LABELS.iter().find_map(|&name| arrays.get(name)) {
        return could_be_labels(usual).then_some(usual);
    }
    let is_bookkeeping = |name: &str| NOT_LABELS.iter().any(|part| name.to_lowercase().contains(part));
    let is_likely = |(name, array): &(&String, &Array)| {
        array.is_integer && !is_bookkeeping(name) && could_be_labels(array)
    };
    match arrays.iter().filter(is_likely).collect::<Vec<_>>()[..] {
        [] => None,
        [(_, only)] => Some(only),
        ref several => {
            let names: Vec<&String> = several.iter().map(|(name, _)| *name).collect();
            log::info!("the arrays {names:?} could each be labels; set `label_array` to make sets from one");
            None
        }
    }
}
