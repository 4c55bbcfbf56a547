//! The bridge from a typed [`Grid`] to code that serves any material: dynamic per grid, static per element.

use std::any::Any;
use std::ops::Range;

use super::dressing::{Column, columns};
use super::grid::{Grid, Node};
use super::running::Running;
use super::table::Table;
use super::varied::Variations;
use crate::input::from_table;
use crate::{Error, Reaction, Result, Vec3};

/// Forces are summed for this many points at a time, until a law is [cut](Law::cut) otherwise.
pub(crate) const CHUNK: usize = 2048;

/// Elements of one material, and the points that they may join.
#[derive(Clone, Debug)]
pub(crate) struct Elements {
    /// Point indices, `offsets.len()` for each element.
    pub nodes: Vec<u32>,
    /// The periodic offset of each corner, the same for every element.
    pub offsets: Vec<Vec3>,
    pub elements: Table,
    pub points: Table,
}

impl Elements {
    pub fn arity(&self) -> usize {
        self.offsets.len()
    }

    pub fn len(&self) -> usize {
        self.nodes.len() / self.arity()
    }
}

/// A [`Grid`] with its type hidden.
pub(crate) trait Material: Send + Sync {
    fn name(&self) -> &'static str;
    /// See [`Grid::CELL_DIMENSION`].
    fn cell_dimension(&self) -> usize;
    fn measures(&self) -> &'static [&'static str];
    fn reacts_to(&self, material: &str) -> bool;
    /// The fields of numbers in an element, those of its inner structs too.
    fn element_fields(&self) -> Vec<Column>;
    /// The global properties, as TOML.
    fn settings(&self) -> Result<String>;
    /// Whether `settings`, perhaps written by an earlier release, are the same as this one's.
    fn has_settings(&self, settings: toml::Table) -> bool;
    /// No elements, with this material's columns.
    fn no_elements(&self) -> Result<Elements>;
    /// A row of point properties: the defaults, overridden by `given`.
    fn point(&self, given: toml::Table) -> Result<Vec<f64>>;
    /// Fills in the properties of elements that join `positions` as built.
    fn at_rest(&self, elements: &mut Elements, positions: &[Vec3]) -> Result<()>;
    /// Adds the elements' part of [`Structure::stiffnesses`](crate::Structure::stiffnesses).
    fn add_stiffnesses(&self, of: &Elements, positions: &[Vec3], sums: &mut [f64]) -> Result<()>;
    /// Makes elements ready to run. They come sorted by lowest point, and the rows of
    /// `elements.points` are those of the points in `span`.
    fn law(&self, elements: Elements, span: Range<usize>) -> Result<Box<dyn Law>>;
}

/// Where a rank's points are and how they move, at one time.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a> {
    pub x: &'a [Vec3],
    pub u: &'a [Vec3],
    pub time: f64,
}

/// Moves some elements' state on.
pub(crate) type Advance<'a> = Box<dyn FnMut() + Send + 'a>;

pub(crate) type SavedElements = Box<dyn Any + Send + Sync>;

/// One rank's elements of one material, ready to run.
pub(crate) trait Law: Send + Sync {
    fn prepare(&mut self, time: f64);
    /// Makes the chunks `len` points long. That changes no sum.
    fn cut(&mut self, len: usize);
    /// Adds to `force` the forces on the points of one chunk.
    fn add_forces(&self, chunk: usize, motion: Motion, force: &mut [Vec3]);
    /// Adds the `parts` in which the elements' state is moved on.
    fn advances<'a>(&'a mut self, motion: Motion<'a>, dt: f64, parts: &mut Vec<Advance<'a>>);
    /// Adds to the `sums` of one chunk each element's reaction to the force that is `felt` at its first point.
    fn react(&self, chunk: usize, motion: Motion, felt: &[Vec3], sums: &mut [Reaction]);
    fn variations(&mut self) -> &mut Variations;
    /// The elements' points.
    fn nodes(&self) -> Vec<u32>;
    /// The elements' properties, as they are now.
    fn elements(&self) -> Result<Table>;
    /// The numbers at `place` in each of those rows.
    fn field(&self, place: Range<usize>) -> Result<Vec<f64>>;
    /// A row of the material's measures for each element.
    fn measure(&self, motion: Motion) -> Vec<f32>;
    /// The index here and the centre of each cell that is inside out.
    fn inverted(&self, motion: Motion) -> Vec<(usize, Vec3)>;
    /// Replaces the numbers at `place` in each element's row with those that `row` gives for its index here.
    fn set_field<'a>(&mut self, place: Range<usize>, row: &dyn Fn(usize) -> &'a [f64]) -> Result<()>;
    /// A copy of the elements, for [`Law::restore`].
    fn save(&self) -> SavedElements;
    fn restore(&mut self, saved: &SavedElements);
    fn retime(&mut self, delay: f64);
    /// The first element that can say why its force is not finite.
    fn diagnose(&self, motion: Motion) -> Result<()>;
    /// The most that any element's force on a point differs between two motions at one time.
    fn largest_difference(&self, motions: [Motion; 2]) -> f64;
}

pub(super) struct Typed<G, const N: usize>(pub G);

impl<G: Grid<N>, const N: usize> Material for Typed<G, N> {
    fn name(&self) -> &'static str {
        G::NAME
    }

    fn cell_dimension(&self) -> usize {
        G::CELL_DIMENSION
    }

    fn measures(&self) -> &'static [&'static str] {
        G::MEASURES
    }

    fn reacts_to(&self, material: &str) -> bool {
        self.0.reacts_to(material)
    }

    fn element_fields(&self) -> Vec<Column> {
        columns::<G::Element>()
    }

    fn settings(&self) -> Result<String> {
        toml::to_string(&self.0).map_err(|fault| {
            Error::input(format!(
                "material `{}` must be a struct with braces that TOML can hold: {fault}",
                G::NAME
            ))
        })
    }

    fn has_settings(&self, settings: toml::Table) -> bool {
        from_table(settings).and_then(|grid| Self(grid).settings()).ok() == self.settings().ok()
    }

    fn no_elements(&self) -> Result<Elements> {
        let elements = Table::of::<G::Element>()?;
        let points = Table::of::<G::Point>()?;
        Ok(Elements { nodes: Vec::new(), offsets: vec![Vec3::ZERO; N], elements, points })
    }

    fn point(&self, given: toml::Table) -> Result<Vec<f64>> {
        let mut point = G::Point::default();
        if !given.is_empty() {
            let mut keys = toml::Table::try_from(&point).unwrap_or_default();
            if let Some(key) = given.keys().find(|key| !keys.contains_key(*key)) {
                let hint = crate::input::suggest(key, keys.keys().map(String::as_str));
                return Err(Error::input(format!("unknown key `{key}`; {hint}")).for_key(key));
            }
            keys.extend(given);
            point = from_table(keys)?;
        }
        let mut table = Table::of::<G::Point>()?;
        table.push(&point)?;
        Ok(table.values)
    }

    fn at_rest(&self, of: &mut Elements, positions: &[Vec3]) -> Result<()> {
        let points: Vec<G::Point> = (0..positions.len()).map(|i| of.points.get(i)).collect::<Result<_>>()?;
        for nodes in of.nodes.chunks_exact(N) {
            let nodes = std::array::from_fn(|k| {
                let i = nodes[k] as usize;
                Node::new(positions[i] + of.offsets[k], Vec3::ZERO, &points[i])
            });
            of.elements.push(&self.0.element(nodes))?;
        }
        Ok(())
    }

    fn add_stiffnesses(&self, of: &Elements, positions: &[Vec3], sums: &mut [f64]) -> Result<()> {
        super::stiffness::add(&self.0, of, positions, sums)
    }

    fn law(&self, from: Elements, span: Range<usize>) -> Result<Box<dyn Law>> {
        Ok(Box::new(Running::new(self.0.clone(), from, span)?))
    }
}
