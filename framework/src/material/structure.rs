//! A body as it is built: points, and the elements of any materials that join them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::grid::{Corners, Grid, Node};
use super::law::{Elements, Material, Typed};
use super::sets::SetBlock;
use crate::{Error, Result, Vec3};

/// The most points, over all structures, and the most elements in one layer.
pub const MOST_POINTS: usize = 2_000_000_000;

/// Elements of one material that share their periodic offsets.
#[derive(Clone)]
pub(crate) struct Layer {
    pub material: Arc<dyn Material>,
    /// The number of elements over all ranks.
    pub count: usize,
    /// Those that this rank holds: all of them, until the structure is shared out.
    pub held: Elements,
}

/// Named tuples of points: single points, a ring, edges or triangles.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Set {
    pub arity: usize,
    pub nodes: Vec<u32>,
}

/// The same count of numbers for each tuple of a set.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    pub width: usize,
    pub values: Vec<f64>,
    /// Whether a material that a case puts on the set takes these without being told to.
    pub is_inherited: bool,
}

impl Array {
    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }
}

/// An instrument that comes with a structure, on the set of its own name.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Site {
    Meter,
    Source { radius: f64 },
}

/// An elastic body: points, joined by elements of any number of materials.
///
/// A point that no element touches is a passive marker.
#[derive(Clone)]
pub struct Structure {
    pub(crate) name: String,
    /// The number of points over all ranks.
    pub(crate) count: usize,
    /// Whether this rank holds only its own block of the points, and of each layer's elements.
    pub(crate) shared: bool,
    pub(crate) positions: Vec<Vec3>,
    pub(crate) layers: Vec<Layer>,
    pub(crate) anchors: Vec<u32>,
    /// Once the structure is packed, only those that have been fetched from their blocks.
    pub(crate) sets: BTreeMap<String, Set>,
    pub(crate) set_blocks: BTreeMap<String, SetBlock>,
    /// By set, and then by name. They serve only to build the structure.
    pub(crate) arrays: BTreeMap<String, BTreeMap<String, Array>>,
    pub(crate) sites: Vec<(String, Site)>,
}

impl Structure {
    /// Points with nothing between them yet. In 2D, z must be 0.
    pub fn new(name: impl Into<String>, positions: Vec<Vec3>) -> Self {
        Self {
            name: name.into(),
            count: positions.len(),
            shared: false,
            positions,
            layers: Vec::new(),
            anchors: Vec::new(),
            sets: BTreeMap::new(),
            set_blocks: BTreeMap::new(),
            arrays: BTreeMap::new(),
            sites: Vec::new(),
        }
    }

    /// The name under which output shows this structure.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The points, in input order.
    pub fn positions(&self) -> &[Vec3] {
        &self.positions
    }

    /// Joins points with elements of `grid`, each made by [`Grid::element`].
    pub fn add<G: Grid<N>, const N: usize>(
        &mut self,
        grid: G,
        corners: impl IntoIterator<Item = impl Into<Corners<N>>>,
    ) -> Result<()> {
        self.add_graded(grid, &[], corners)
    }

    /// As [`Structure::add`], with local properties for every point of the structure.
    pub fn add_graded<G: Grid<N>, const N: usize>(
        &mut self,
        grid: G,
        points: &[G::Point],
        corners: impl IntoIterator<Item = impl Into<Corners<N>>>,
    ) -> Result<()> {
        self.add_layers(grid, points, corners.into_iter().map(|corners| (corners.into(), None)))
    }

    /// As [`Structure::add_graded`], with each element's properties given. No `points` means the defaults.
    pub fn add_elements<G: Grid<N>, const N: usize>(
        &mut self,
        grid: G,
        points: &[G::Point],
        elements: impl IntoIterator<Item = (impl Into<Corners<N>>, G::Element)>,
    ) -> Result<()> {
        self.add_layers(grid, points, elements.into_iter().map(|(at, element)| (at.into(), Some(element))))
    }

    fn add_layers<G: Grid<N>, const N: usize>(
        &mut self,
        grid: G,
        points: &[G::Point],
        elements: impl Iterator<Item = (Corners<N>, Option<G::Element>)>,
    ) -> Result<()> {
        const { assert!(N > 0, "an element joins at least one point") };
        grid.check()?;
        if !points.is_empty() && points.len() != self.count {
            let Self { name, count, .. } = self;
            let given = points.len();
            return Err(Error::input(format!("`{name}` has {count} points, but {given} have properties")));
        }
        let material = Arc::new(Typed::<G, N>(grid));
        let fallback = G::Point::default();
        let point = |index: usize| points.get(index).unwrap_or(&fallback);
        let mut blank = material.no_elements()?;
        (0..self.count).try_for_each(|index| blank.points.push(point(index)))?;
        let mut groups: Vec<Elements> = Vec::new();
        for (Corners { points: at, offsets }, element) in elements {
            if !offsets.iter().all(|offset| offset.is_finite()) {
                return Err(Error::input(format!(
                    "`{}` has an element whose offsets are not finite",
                    self.name
                )));
            }
            let found = groups.iter().position(|group| group.offsets == offsets).unwrap_or_else(|| {
                groups.push(Elements { offsets: offsets.to_vec(), ..blank.clone() });
                groups.len() - 1
            });
            for index in at {
                groups[found].nodes.push(self.checked(index)?);
            }
            let node = |k: usize| Node::new(self.positions[at[k]] + offsets[k], Vec3::ZERO, point(at[k]));
            groups[found]
                .elements
                .push(&element.unwrap_or_else(|| material.0.element(std::array::from_fn(node))))?;
        }
        let layer = |held: Elements| Layer { material: material.clone(), count: held.len(), held };
        self.layers.extend(groups.into_iter().map(layer));
        Ok(())
    }

    /// Every element of material `G`, in the order added, with the points that it joins.
    pub fn elements<G: Grid<N>, const N: usize>(&self) -> Result<Vec<([usize; N], G::Element)>> {
        let layers =
            self.layers.iter().filter(|layer| layer.material.name() == G::NAME && layer.held.arity() == N);
        let all = layers.flat_map(|Layer { held, .. }| {
            held.nodes.chunks_exact(N).enumerate().map(|(index, nodes)| {
                Ok((std::array::from_fn(|k| nodes[k] as usize), held.elements.get(index)?))
            })
        });
        all.collect()
    }

    /// Fixes points in place. The fluid does not feel them, nor any force on them.
    pub fn anchor(&mut self, points: impl IntoIterator<Item = usize>) -> Result<()> {
        for index in points {
            self.anchors.push(self.checked(index)?);
        }
        Ok(())
    }

    /// Names tuples of points, so that a case file can put a material or an instrument on them.
    ///
    /// A ring or a group of markers is a set of single points; a surface is a set of triples.
    pub fn name_set<const N: usize>(
        &mut self,
        name: impl Into<String>,
        tuples: impl IntoIterator<Item = [usize; N]>,
    ) -> Result<()> {
        const { assert!(N > 0, "a tuple holds at least one point") };
        self.name_tuples(name, N, tuples.into_iter().flatten())
    }

    /// As [`Structure::name_set`], from the `points` of one tuple after another, `arity` in each.
    pub fn name_tuples(
        &mut self,
        name: impl Into<String>,
        arity: usize,
        points: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        let name = name.into();
        let mut nodes = points.into_iter().map(|index| self.checked(index)).collect::<Result<Vec<_>>>()?;
        if arity == 0 || nodes.len() % arity != 0 {
            return Err(Error::input(format!("the points of `{name}` do not make tuples of {arity}")));
        }
        nodes.shrink_to_fit();
        self.arrays.remove(&name);
        self.sets.insert(name, Set { arity, nodes });
        Ok(())
    }

    /// Forgets a named set and its arrays. Elements that were made on it stay.
    pub fn remove_set(&mut self, name: &str) {
        self.sets.remove(name);
        self.arrays.remove(name);
    }

    /// Gives each tuple of a named set, or each point of `"points"`, the same count of `values`.
    ///
    /// A [`Field`](crate::Field) can then name them, on that set or on any part of it.
    pub fn add_array(&mut self, set: &str, name: impl Into<String>, values: Vec<f64>) -> Result<()> {
        self.insert_array(set, name.into(), values, false)
    }

    /// As [`Structure::add_array`], for values that a file gives to elements whose law it leaves to the case.
    ///
    /// A material that a case puts on the set takes them for its elements' field of that name.
    pub fn add_element_values(&mut self, set: &str, name: impl Into<String>, values: Vec<f64>) -> Result<()> {
        self.insert_array(set, name.into(), values, true)
    }

    fn insert_array(&mut self, set: &str, name: String, values: Vec<f64>, is_inherited: bool) -> Result<()> {
        let rows = match self.sets.get(set) {
            Some(set) => set.nodes.len() / set.arity,
            None if set == "points" => self.count,
            None => return Err(Error::input(format!("there is no set `{set}` for the array `{name}`"))),
        };
        let width = values.len() / rows.max(1);
        if width == 0 || width * rows != values.len() {
            let given = values.len();
            return Err(Error::input(format!(
                "`{name}` has {given} numbers, for the {rows} tuples of `{set}`"
            )));
        }
        self.arrays.entry(set.into()).or_default().insert(name, Array { width, values, is_inherited });
        Ok(())
    }

    /// The tuples of a named set, if there is one of that name with `N` points in each.
    pub fn set<const N: usize>(&self, name: &str) -> Option<Vec<[usize; N]>> {
        let set = self.sets.get(name).filter(|set| set.arity == N)?;
        Some(set.nodes.chunks_exact(N).map(|nodes| std::array::from_fn(|k| nodes[k] as usize)).collect())
    }

    /// Puts a flow meter on a ring of points, in order.
    pub fn add_meter(&mut self, name: &str, ring: impl IntoIterator<Item = usize>) -> Result<()> {
        self.add_site(name, ring, Site::Meter)
    }

    /// Puts a source at the centre of some points. It is shut until a `[[source]]` of its name sets the flow.
    pub fn add_source(
        &mut self,
        name: &str,
        points: impl IntoIterator<Item = usize>,
        radius: f64,
    ) -> Result<()> {
        self.add_site(name, points, Site::Source { radius })
    }

    fn add_site(&mut self, name: &str, points: impl IntoIterator<Item = usize>, site: Site) -> Result<()> {
        self.name_set(name, points.into_iter().map(|index| [index]))?;
        self.sites.push((name.into(), site));
        Ok(())
    }

    pub(crate) fn checked(&self, index: usize) -> Result<u32> {
        if index >= self.count.min(MOST_POINTS) {
            let Self { name, count, .. } = self;
            return Err(Error::input(format!(
                "`{name}` has {count} points, counted from 0; {index} is not one"
            )));
        }
        Ok(index as u32)
    }
}
