//! Loads on the faces of a solid, or on a surface: a pressure that follows them, and a dead traction.

use chordae::{
    Error, Formula, Grid, Node, Recipe, Region, Registry, Result, Structure, Vec3, require,
    require_not_negative,
};
use serde::{Deserialize, Serialize};

use crate::mesh::cells::{centre, normal};
use crate::ramp::Ramp;

pub(crate) fn register(registry: &mut Registry) {
    registry.add_recipe::<Pressure>("pressure").add_form::<Faces<2>, 2>().add_form::<Faces<3>, 3>();
    registry.add_recipe::<Traction>("traction").add_form::<Traction, 1>();
}

/// A triangle's area along its normal; or in 2D a segment's length, to its right.
pub(crate) fn area_vector(corners: &[Vec3]) -> Vec3 {
    match *corners {
        [a, b] => (b - a).cross(Vec3::Z),
        [a, b, c] => normal([a, b, c]) / 2.0,
        _ => Vec3::ZERO,
    }
}

pub(crate) fn places(tuple: &[u32], structure: &Structure) -> Vec<Vec3> {
    tuple.iter().map(|&point| structure.positions()[point as usize]).collect()
}

pub(crate) fn require_faces(on: &Region, dimension: usize) -> Result<()> {
    let faces = if dimension == 2 { "segments" } else { "triangles" };
    let remedy = format_args!(
        "in {dimension}D this goes on {faces}, such as those of a mesh's `surface`; these tuples have {} point(s)",
        on.arity()
    );
    require(on.arity() == dimension, "on", remedy)
}

/// A formula that is evaluated no more often than it must be.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
struct Varying {
    formula: Formula,
    /// Its value at the time prepared, if that is the same everywhere.
    #[serde(skip)]
    uniform: Option<f64>,
}

impl Varying {
    fn new(formula: Formula) -> Self {
        Self { formula, uniform: None }
    }

    fn prepare(&mut self, time: f64) {
        self.uniform =
            if self.formula.varies_in_space() { None } else { Some(self.formula.at(Vec3::ZERO, time)) };
    }

    /// Its value on a face that was built at `place`, and had the value `initial`.
    #[inline]
    fn at(&self, place: Vec3, initial: f64, time: f64) -> f64 {
        match self.uniform {
            Some(value) => value,
            None if self.formula.varies_in_time() => self.formula.at(place, time),
            None => initial,
        }
    }
}

/// Pushes on faces against their normals, as they move. Case type `"pressure"`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pressure {
    pressure: Formula,
    #[serde(default)]
    ramp: f64,
}

impl Pressure {
    /// A positive pressure pushes into a mesh's `surface`.
    pub fn new(pressure: impl Into<Formula>) -> Self {
        Self { pressure: pressure.into(), ramp: 0.0 }
    }

    /// Scales it by (1 − cos(π t/`duration`))/2 until `duration`.
    pub fn with_ramp(self, duration: f64) -> Self {
        Self { ramp: duration, ..self }
    }

    fn add_faces<const N: usize>(&self, structure: &mut Structure, on: &Region) -> Result<()> {
        let grid = Faces::<N> {
            corners: N,
            pressure: Varying::new(self.pressure.clone()),
            ramp: Ramp::new(self.ramp),
        };
        for face in on.tuples() {
            let place = centre(face, structure.positions());
            self.pressure.finite_at(place, 0.0).map_err(|error| error.for_key("pressure"))?;
        }
        structure.add(grid, on.tuples().map(|face| std::array::from_fn::<_, N, _>(|k| face[k] as usize)))
    }
}

impl Recipe for Pressure {
    fn add_to(&self, structure: &mut Structure, on: &Region, dimension: usize) -> Result<()> {
        require_faces(on, dimension)?;
        if dimension == 2 { self.add_faces::<2>(structure, on) } else { self.add_faces::<3>(structure, on) }
    }
}

/// A pressure on faces of `N` points.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Faces<const N: usize> {
    /// Tells the two forms apart in a structure file.
    corners: usize,
    pressure: Varying,
    ramp: Ramp,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Face {
    place: Vec3,
    initial: f64,
}

impl<const N: usize> Grid<N> for Faces<N> {
    const NAME: &'static str = "pressure";
    type Point = ();
    type Element = Face;

    fn element(&self, nodes: [Node<()>; N]) -> Face {
        let place = nodes.iter().map(|node| node.position).sum::<Vec3>() / N as f64;
        Face { place, initial: self.pressure.formula.at(place, 0.0) }
    }

    #[inline]
    fn force(&self, face: &Face, nodes: [Node<()>; N], time: f64) -> [Vec3; N] {
        let pressure = self.ramp.factor() * self.pressure.at(face.place, face.initial, time);
        [-pressure / N as f64 * area_vector(&nodes.map(|node| node.position)); N]
    }

    fn diagnose(&self, face: &Face, _nodes: [Node<()>; N], time: f64) -> Result<()> {
        self.pressure.formula.finite_at(face.place, time).map(drop)
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require(self.corners == N, "corners", "must be 2 or 3")?;
        require_not_negative(self.ramp.duration, "ramp")
    }

    fn prepare(&mut self, time: f64) {
        self.ramp.prepare(time);
        self.pressure.prepare(time);
    }
}

/// A force on each area as built, which keeps its direction as the faces move. Case type `"traction"`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Traction {
    traction: Vec<Varying>,
    #[serde(default)]
    ramp: Ramp,
}

/// One corner's share of a face under a [`Traction`].
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Share {
    area: f64,
    place: Vec3,
    initial: Vec3,
}

impl Recipe for Traction {
    fn add_to(&self, structure: &mut Structure, on: &Region, dimension: usize) -> Result<()> {
        require_faces(on, dimension)?;
        require(
            self.traction.len() == dimension,
            "traction",
            format_args!("give {dimension} entries, one for each axis"),
        )?;
        let mut shares = Vec::new();
        for face in on.tuples() {
            let place = centre(face, structure.positions());
            let mut initial = Vec3::ZERO;
            for (axis, part) in self.traction.iter().enumerate() {
                initial[axis] =
                    part.formula.finite_at(place, 0.0).map_err(|error: Error| error.for_key("traction"))?;
            }
            let area = area_vector(&places(face, structure)).length() / dimension as f64;
            shares.extend(face.iter().map(|&point| ([point as usize], Share { area, place, initial })));
        }
        structure.add_elements(self.clone(), &[], shares)
    }
}

impl Grid<1> for Traction {
    const NAME: &'static str = "traction";
    type Point = ();
    type Element = Share;

    fn element(&self, [node]: [Node<()>; 1]) -> Share {
        let part =
            |axis: usize| self.traction.get(axis).map_or(0.0, |part| part.formula.at(node.position, 0.0));
        Share { area: 1.0, place: node.position, initial: Vec3::from_array([0, 1, 2].map(part)) }
    }

    #[inline]
    fn force(&self, share: &Share, _nodes: [Node<()>; 1], time: f64) -> [Vec3; 1] {
        let part = |axis: usize| {
            self.traction.get(axis).map_or(0.0, |part| part.at(share.place, share.initial[axis], time))
        };
        [self.ramp.factor() * share.area * Vec3::from_array([0, 1, 2].map(part))]
    }

    fn diagnose(&self, share: &Share, _nodes: [Node<()>; 1], time: f64) -> Result<()> {
        self.traction.iter().try_for_each(|part| part.formula.finite_at(share.place, time).map(drop))
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.ramp.duration, "ramp")
    }

    fn prepare(&mut self, time: f64) {
        self.ramp.prepare(time);
        self.traction.iter_mut().for_each(|part| part.prepare(time));
    }
}
