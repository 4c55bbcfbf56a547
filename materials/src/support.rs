//! Tethers for part of a mesh, whose strength does not change as it is refined.

use std::collections::BTreeMap;

use chordae::{Error, Field, Grid, Node, Recipe, Region, Registry, Result, Structure, Vec3, require};
use serde::{Deserialize, Serialize};

use crate::load::{area_vector, places, require_faces};
use crate::mesh::Shape;
use crate::solid::not_negative;

pub(crate) fn register(registry: &mut Registry) {
    registry.add_recipe::<Support>("support").add_form::<Ties, 1>();
}

/// Holds points where they were built, with the force −k (X − Z) − η U. Case type `"support"`.
///
/// k and η are for each point, length, area or volume, as the region's tuples are points, segments, faces or cells.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Support {
    stiffness: Field,
    damping: Option<Field>,
    along: Option<Along>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "give \"normal\", an axis such as \"y\", or a list of axes")]
enum Along {
    One(Direction),
    Axes(Vec<Direction>),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Direction {
    X,
    Y,
    Z,
    Normal,
}

impl Support {
    /// A support in all directions.
    pub fn new(stiffness: impl Into<Field>) -> Self {
        Self { stiffness: stiffness.into(), damping: None, along: None }
    }

    /// Adds the drag η.
    pub fn with_damping(self, damping: impl Into<Field>) -> Self {
        Self { damping: Some(damping.into()), ..self }
    }

    /// Acts only along the faces' normals as built, and lets them slide, as a pericardium does.
    pub fn along_normal(self) -> Self {
        Self { along: Some(Along::One(Direction::Normal)), ..self }
    }

    fn ties(&self, dimension: usize, is_damped: bool) -> Result<Ties> {
        let directions = match &self.along {
            None => &[Direction::X, Direction::Y, Direction::Z][..dimension],
            Some(Along::One(direction)) => std::slice::from_ref(direction),
            Some(Along::Axes(axes)) => axes,
        };
        let is_normal = directions == [Direction::Normal];
        let are_axes = !directions.is_empty() && directions.iter().all(|&axis| (axis as usize) < dimension);
        require(
            is_normal || are_axes,
            "along",
            format_args!("give \"normal\" alone, or some of the run's {dimension} axes"),
        )?;
        let axes =
            [Direction::X, Direction::Y, Direction::Z].map(|axis| f64::from(directions.contains(&axis)));
        Ok(Ties { axes: Vec3::from_array(axes), is_normal, is_damped })
    }
}

/// A tuple's length, area or volume; 1 for a point.
fn size(tuple: &[u32], structure: &Structure, dimension: usize) -> Result<f64> {
    let corners = places(tuple, structure);
    match (Shape::filling(dimension, tuple.len()), &corners[..]) {
        (Some(shape), _) => Ok(shape.signed_size(tuple, structure.positions()).abs()),
        (_, [_]) => Ok(1.0),
        (_, [a, b]) => Ok(a.distance(*b)),
        (_, [_, _, _]) => Ok(area_vector(&corners).length()),
        _ => Err(Error::input("a support goes on points, segments, faces or cells").for_key("on")),
    }
}

impl Recipe for Support {
    fn add_to(&self, structure: &mut Structure, on: &Region, dimension: usize) -> Result<()> {
        let stiffnesses = not_negative(&self.stiffness, "stiffness", structure, on)?;
        let dampings = not_negative(self.damping.as_ref().unwrap_or(&0.0.into()), "damping", structure, on)?;
        let grid = self.ties(dimension, dampings.iter().any(|&damping| damping > 0.0))?;
        if grid.is_normal {
            require_faces(on, dimension)?;
        }
        let mut ties = BTreeMap::<usize, Tie>::new();
        for (index, tuple) in on.tuples().enumerate() {
            let share = size(tuple, structure, dimension)? / tuple.len() as f64;
            let normal = if grid.is_normal { area_vector(&places(tuple, structure)) } else { Vec3::ZERO };
            for &point in tuple {
                let tie = ties.entry(point as usize).or_default();
                tie.target = structure.positions()[point as usize];
                tie.stiffness += share * stiffnesses[index];
                tie.damping += share * dampings[index];
                // A surface from a file may be wound either way.
                tie.normal += if tie.normal.dot(normal) < 0.0 { -normal } else { normal };
            }
        }
        ties.values_mut().for_each(|tie| tie.normal = tie.normal.normalize_or_zero());
        structure.add_elements(grid, &[], ties.into_iter().map(|(point, tie)| ([point], tie)))
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Ties {
    /// 1 along each axis that is held.
    axes: Vec3,
    is_normal: bool,
    is_damped: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Tie {
    stiffness: f64,
    damping: f64,
    target: Vec3,
    normal: Vec3,
}

impl Grid<1> for Ties {
    const NAME: &'static str = "support";
    type Point = ();
    type Element = Tie;

    /// Its strength comes from a region, so a lone point is refused.
    fn element(&self, _nodes: [Node<()>; 1]) -> Tie {
        Tie { stiffness: f64::NAN, ..Tie::default() }
    }

    #[inline]
    fn force(&self, tie: &Tie, [node]: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        let pull = tie.stiffness * (tie.target - node.position) - tie.damping * node.velocity;
        [if self.is_normal { pull.dot(tie.normal) * tie.normal } else { pull * self.axes }]
    }

    fn uses_velocity(&self) -> bool {
        self.is_damped
    }
}
