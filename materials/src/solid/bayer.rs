//! Fibers for one ventricle or two, by the rule of Bayer, Blake, Plank and Trayanova (2012).
//!
//! The paper turns three frames by their helix angles, and then blends them. Here the frames are blended and then
//! turned, by the blend of their angles. The angle is then linear across the wall, however wide its range.

use chordae::{Error, Region, Result, Structure, Vec3, require};
use serde::Deserialize;

use super::laplace::Laplace;
use super::shape_of;
use crate::keys::{Vector, require_finite};
use crate::mesh::cells::{centre, outer_faces};

/// The name of a set, or of several.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "give the name of a set, or a list of names")]
enum Names {
    One(String),
    Many(Vec<String>),
}

/// Bayer's rule, with the sets that mark a ventricle's surfaces. It is the key `bayer` of a [`Solid`](super::Solid).
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bayer {
    epicardium: Names,
    left: Names,
    right: Option<Names>,
    base: Option<Names>,
    apex: Option<Vector>,
    /// Inside and outside, in degrees.
    #[serde(default = "usual_angles")]
    helix_angles: [f64; 2],
}

fn usual_angles() -> [f64; 2] {
    [60.0, -60.0]
}

/// The solutions of Laplace's equation at a place: φ for the left, the right and the outside, their gradients, and
/// that of ψ.
#[derive(Clone, Copy, Default)]
struct Coordinates {
    phi: [f64; 3],
    across: [Vec3; 3],
    upward: Vec3,
}

/// A direction through the wall, and the helix angle about it. Reversing both gives the same fiber.
#[derive(Clone, Copy)]
struct Frame {
    across: Vec3,
    angle: f64,
}

impl Frame {
    /// `share` of the way to `other`, or to its half-turn if that is nearer.
    fn blend(self, other: Self, share: f64) -> Self {
        let sign = if self.across.dot(other.across) < 0.0 { -1.0 } else { 1.0 };
        let across = self.across.lerp(sign * other.across, share).normalize_or_zero();
        Self { across, angle: self.angle + share * (sign * other.angle - self.angle) }
    }
}

impl Bayer {
    /// The rule for one ventricle, from the sets of its outer and inner surfaces. The rest of its surface is its base.
    pub fn new(epicardium: &str, left: &str) -> Self {
        let [epicardium, left] = [epicardium, left].map(|name| Names::One(name.into()));
        Self { epicardium, left, right: None, base: None, apex: None, helix_angles: usual_angles() }
    }

    /// Adds a right ventricle, by the set of its inner surface.
    pub fn with_right(self, right: &str) -> Self {
        Self { right: Some(Names::One(right.into())), ..self }
    }

    /// Names a set whose points are the base.
    pub fn with_base(self, base: &str) -> Self {
        Self { base: Some(Names::One(base.into())), ..self }
    }

    /// Sets the helix angles inside and outside, in degrees; by default 60 and −60. Positive is right-handed.
    pub fn with_helix_angles(self, inside: f64, outside: f64) -> Self {
        Self { helix_angles: [inside, outside], ..self }
    }

    /// The fiber of each cell of the ventricles, and its sheet, which points through the wall.
    pub fn directions(&self, structure: &Structure, ventricles: &Region) -> Result<Vec<[Vec3; 2]>> {
        self.helix_angles.iter().try_for_each(|&angle| require_finite(angle, "helix_angles"))?;
        let coordinates = self.coordinates(structure, ventricles)?;
        let directions = |cell: &[u32]| {
            let mut mean = Coordinates::default();
            let weight = 1.0 / cell.len() as f64;
            for own in cell.iter().map(|&point| coordinates[point as usize]) {
                for surface in 0..3 {
                    mean.phi[surface] += weight * own.phi[surface];
                    mean.across[surface] += weight * own.across[surface];
                }
                mean.upward += weight * own.upward;
            }
            self.fiber_and_sheet(mean)
        };
        Ok(ventricles.tuples().map(directions).collect())
    }

    fn fiber_and_sheet(
        &self,
        Coordinates { phi: [left, right, outer], across, upward }: Coordinates,
    ) -> [Vec3; 2] {
        let [inside, outside] = self.helix_angles.map(f64::to_radians);
        // Where the surfaces pin every point of a few cells, a gradient vanishes, and any direction must do.
        let upward = upward.try_normalize().unwrap_or(Vec3::Z);
        let frame = |gradient: Vec3, angle: f64| Frame {
            across: gradient.reject_from_normalized(upward).normalize_or_zero(),
            angle,
        };
        let depth = if left + right > 1e-9 { (right / (left + right)).clamp(0.0, 1.0) } else { 0.5 };
        // Each frame points away from its own cavity, so across the septum the angle goes from `inside` to its negative.
        let inner = frame(-across[0], inside).blend(frame(-across[1], inside), depth);
        let outer_frame = frame(across[2], outside);
        let Frame { across, angle } = match left + right > 1e-9 {
            true => inner.blend(outer_frame, outer.clamp(0.0, 1.0)),
            false => outer_frame,
        };
        let sheet = across.try_normalize().unwrap_or(upward.any_orthonormal_vector());
        [angle.cos() * upward.cross(sheet) + angle.sin() * upward, sheet]
    }

    fn coordinates(&self, structure: &Structure, ventricles: &Region) -> Result<Vec<Coordinates>> {
        let shape = shape_of(ventricles, 3)?;
        let points = structure.positions();
        let mut tetrahedra = Vec::new();
        for cell in ventricles.tuples() {
            shape.split(cell, |piece| tetrahedra.push([piece[0], piece[1], piece[2], piece[3]]));
        }
        let Marks { surfaces, base, apex } =
            self.marks(structure, ventricles, &outer_faces(shape, ventricles.nodes()))?;
        let laplace = Laplace::new(&tetrahedra, points);
        let solve_for = |own: usize| {
            let given: Vec<_> =
                surfaces.iter().map(|surface| surface.map(|surface| f64::from(surface == own))).collect();
            laplace.solve(&given)
        };
        let [left, right] = [solve_for(0)?, solve_for(1)?];
        // The three add up to 1.
        let outer: Vec<f64> = left.iter().zip(&right).map(|(left, right)| 1.0 - left - right).collect();
        let mut heights = vec![None; points.len()];
        base.iter().for_each(|&point| heights[point as usize] = Some(1.0));
        heights[apex as usize] = Some(0.0);
        let upward = laplace.gradients(&laplace.solve(&heights)?);
        let phi = [left, right, outer];
        let across = phi.each_ref().map(|values| laplace.gradients(values));
        let at = |point: usize| Coordinates {
            phi: phi.each_ref().map(|values| values[point]),
            across: across.each_ref().map(|gradients| gradients[point]),
            upward: upward[point],
        };
        Ok((0..points.len()).map(at).collect())
    }

    fn marks(&self, structure: &Structure, ventricles: &Region, outer: &[u32]) -> Result<Marks> {
        let points = structure.positions();
        let mut is_inside = vec![false; points.len()];
        ventricles.nodes().iter().for_each(|&point| is_inside[point as usize] = true);
        let points_of = |names: &Names, key: &str| {
            let region = match names {
                Names::One(name) => structure.region(&[name]),
                Names::Many(names) => structure.region(names),
            };
            let mut found: Vec<u32> = region.map_err(|error| error.for_key(key))?.nodes().into();
            found.retain(|&point| is_inside[point as usize]);
            found.sort_unstable();
            found.dedup();
            require(!found.is_empty(), key, "this set has no point in the solid's cells").map(|_| found)
        };
        let mut surfaces = vec![None; points.len()];
        let sets = [
            (Some(&self.left), "left"),
            (self.right.as_ref(), "right"),
            (Some(&self.epicardium), "epicardium"),
        ];
        for (surface, (names, key)) in sets.into_iter().enumerate() {
            let Some(names) = names else { continue };
            let mut own = points_of(names, key)?;
            let count = own.len();
            own.retain(|&point| surfaces[point as usize].is_none());
            require(
                2 * own.len() > count,
                key,
                "most of this set is on another of the surfaces; check the labels",
            )?;
            own.into_iter().for_each(|point| surfaces[point as usize] = Some(surface));
        }
        let base = match &self.base {
            Some(names) => points_of(names, "base")?,
            None => {
                let is_on_one = |face: &[u32]| {
                    let first = surfaces[face[0] as usize];
                    first.is_some() && face.iter().all(|&point| surfaces[point as usize] == first)
                };
                outer.chunks(3).filter(|face| !is_on_one(face)).flatten().copied().collect()
            }
        };
        if base.is_empty() {
            return Err(Error::input("no face is left over to be the base; name its set in `base`"));
        }
        let on = |surface: usize| {
            let surfaces = &surfaces;
            (0..points.len() as u32).filter(move |&point| surfaces[point as usize] == Some(surface))
        };
        let distance = |point: &u32, from: Vec3| points[*point as usize].distance_squared(from).to_bits();
        let middle = centre(&base, points);
        let deepest =
            on(0).max_by_key(|point| distance(point, middle)).map_or(middle, |point| points[point as usize]);
        let place = self.apex.map_or(Ok(deepest), |given| given.check("apex").map(|_| given.0))?;
        let apex = on(2).min_by_key(|point| distance(point, place)).unwrap_or(0);
        require(!base.contains(&apex), "base", "the apex is on the base; give the right `base`, or `apex`")?;
        Ok(Marks { surfaces, base, apex })
    }
}

/// The points at which Laplace's equation has its values given.
struct Marks {
    /// For each point: 0 if it is on the left endocardium, 1 on the right, 2 on the epicardium.
    surfaces: Vec<Option<usize>>,
    base: Vec<u32>,
    apex: u32,
}
