//! Meshes with labels and arrays; and the edges, hinges and patches of any triangles.
//!
//! Triangles may be wound either way, and may carry periodic offsets, as those of a [`chordae::Lattice`] do.

mod bisect;
pub(crate) mod cells;
mod divide;
mod sets;
mod tidy;
mod triangles;

use std::collections::BTreeMap;

use chordae::{Error, Result, Vec3, require};

use self::cells::Cells;
pub use self::cells::Shape;
pub use self::triangles::{boundary, edges, hinges, patches, rims};

/// More than this is far likelier a slip of units than a wish.
pub(crate) const USUAL_MOST_POINTS: usize = 10_000_000;

/// The same count of numbers for each point, or for each cell.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Array {
    pub width: usize,
    pub values: Vec<f64>,
    /// Whether the file stores it as integers, as it does labels.
    pub is_integer: bool,
}

impl Array {
    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    /// The numbers of these rows, in their order.
    pub fn rows(&self, indices: &[u32]) -> Vec<f64> {
        indices.iter().flat_map(|&index| self.row(index as usize)).copied().collect()
    }
}

/// Some of the file's cells, under a number, a name or both.
#[derive(Clone, Debug, Default)]
pub(crate) struct Label {
    pub number: Option<i64>,
    pub name: Option<String>,
    pub origins: Vec<u32>,
}

/// Cells of one shape, with labelled parts and arrays: a volume, a surface, or a region of the plane.
///
/// ```no_run
/// use chordae_materials::mesh::Mesh;
///
/// let mut mesh = Mesh::read("heart.vtu".as_ref(), 3, None)?;
/// mesh.move_points(|millimetres| 0.1 * millimetres);
/// mesh.refine(0.15)?;
/// let heart = mesh.into_structure("heart")?;
/// let left_ventricle = heart.set::<4>("cells_31");
/// # Ok::<(), chordae::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    /// The dimension of the run, which tells a region of the plane from a surface.
    pub(crate) space: usize,
    pub(crate) points: Vec<Vec3>,
    /// Once tidy, the last are the mesh's own cells. Those before, of fewer dimensions, only carry labels.
    pub(crate) blocks: BTreeMap<Shape, Cells>,
    pub(crate) labels: Vec<Label>,
    /// Empty, or a label for each point; NaN where there is none.
    pub(crate) point_labels: Vec<f64>,
    pub(crate) point_arrays: BTreeMap<String, Array>,
    /// With a row for each of the file's cells, so that only [`Cells::origins`] need follow a refinement.
    pub(crate) cell_arrays: BTreeMap<String, Array>,
}

impl Mesh {
    /// A mesh for a run of `dimension`, with `corners` holding each cell's points in VTK's order.
    ///
    /// `labels` has one for each cell, or is empty. As from a file, points that coincide are merged.
    pub fn new(
        dimension: usize,
        points: Vec<Vec3>,
        shape: Shape,
        corners: &[usize],
        labels: &[i64],
    ) -> Result<Self> {
        let count = corners.len() / shape.corners();
        let fits = corners.len() == count * shape.corners() && corners.iter().all(|&at| at < points.len());
        require(fits, "corners", format_args!("each cell needs {} of the points", shape.corners()))?;
        require(labels.is_empty() || labels.len() == count, "labels", "give one for each cell, or none")?;
        let mut mesh = Self { space: dimension, points, ..Self::default() };
        for (cell, origin) in corners.chunks(shape.corners()).zip(0..) {
            let nodes: Vec<u32> = cell.iter().map(|&point| point as u32).collect();
            mesh.blocks.entry(shape).or_default().push(&nodes, origin);
        }
        mesh.label_cells(labels.iter().copied().zip(0..));
        mesh.split_surface();
        mesh.tidy(None)?;
        Ok(mesh)
    }

    /// The shape of its cells.
    pub fn shape(&self) -> Shape {
        self.blocks.last_key_value().map_or(Shape::Point, |(shape, _)| *shape)
    }

    /// Its points. Refining adds to their end.
    pub fn points(&self) -> &[Vec3] {
        &self.points
    }

    /// Each cell's points, and the number of the file's cell that it is, or is a piece of.
    pub fn cells(&self) -> impl Iterator<Item = (&[u32], u32)> {
        self.blocks.get(&self.shape()).into_iter().flat_map(Cells::iter)
    }

    /// Each label of its cells or faces: its number, its name, or both.
    pub fn labels(&self) -> impl Iterator<Item = (Option<i64>, Option<&str>)> {
        self.labels.iter().map(|label| (label.number, label.name.as_deref()))
    }

    /// Puts each point where `place` says, to scale, turn or shift the mesh. Arrays are not turned.
    pub fn move_points(&mut self, place: impl Fn(Vec3) -> Vec3) {
        self.points.iter_mut().for_each(|point| *point = place(*point));
    }

    /// Splits cells until no edge is longer than `spacing`. Labels and arrays go with them.
    pub fn refine(&mut self, spacing: f64) -> Result<()> {
        self.refine_within(spacing, USUAL_MOST_POINTS)
    }

    pub(crate) fn refine_within(&mut self, spacing: f64, most_points: usize) -> Result<()> {
        require(spacing > 0.0, "spacing", "must be above 0; inf keeps the file's own cells")?;
        // Far enough out, an edge's midpoint rounds to one of its ends.
        if self.points.iter().any(|point| point.abs().max_element() > 1e9 * spacing) {
            return Err(Error::input(format!(
                "the coordinates are too large for points {spacing:e} apart; check `scale`, `shift` and `spacing`"
            )));
        }
        let refined = match self.shape() {
            Shape::Quadrilateral | Shape::Hexahedron => divide::refine(self, spacing, most_points),
            _ => bisect::refine(self, spacing, most_points),
        };
        refined.ok_or_else(|| {
            Error::input(format!(
                "points {spacing:e} apart would number more than {most_points}; if the file is in other units, \
                 set `scale`; or else raise `spacing` or `most_points`"
            ))
        })
    }

    /// Whether its cells have as many dimensions as the run.
    pub(crate) fn is_solid(&self) -> bool {
        self.shape().dimension() == self.space
    }

    /// Labels cells by pairs of a number and an origin.
    pub(crate) fn label_cells(&mut self, pairs: impl Iterator<Item = (i64, u32)>) {
        let mut origins = BTreeMap::<i64, Vec<u32>>::new();
        pairs.for_each(|(number, origin)| origins.entry(number).or_default().push(origin));
        let label = |(number, origins)| Label { number: Some(number), name: None, origins };
        self.labels.extend(origins.into_iter().map(label));
    }

    /// Adds a point that is a weighted mean of others, in its place and in every array.
    fn add_point(&mut self, parents: &[(u32, f64)]) -> u32 {
        let place = parents.iter().map(|&(parent, weight)| weight * self.points[parent as usize]).sum();
        self.points.push(place);
        for array in self.point_arrays.values_mut() {
            for column in 0..array.width {
                let share = |&(parent, weight): &(u32, f64)| weight * array.row(parent as usize)[column];
                let mean = parents.iter().map(share).sum();
                array.values.push(mean);
            }
        }
        if let Some(&label) = self.point_labels.get(parents[0].0 as usize) {
            let is_shared = parents.iter().all(|&(parent, _)| self.point_labels[parent as usize] == label);
            self.point_labels.push(if is_shared { label } else { f64::NAN });
        }
        self.points.len() as u32 - 1
    }
}
