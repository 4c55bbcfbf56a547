//! A thin elastic shell that resists stretching and bending.

use std::array::from_fn;

use chordae::{Corners, Grid, GridPoint, Node, Result, Structure, Vec3, require_positive};
use serde::{Deserialize, Serialize};

use crate::keys::{not_negative, require_poisson};
use crate::membrane::span;
use crate::{MembraneElement, mesh};

/// A Kirchhoff-Love shell, at rest as built. Case type `"shell"`, on [`mesh::patches`].
///
/// Each triangle stretches as a [`Membrane`](crate::Membrane) does. The angles at its three hinges give its
/// change of curvature κ, of energy D (ν (tr κ)² + (1 − ν) tr κ²)/2 per area, with D = E t³/12(1 − ν²).
/// Hinges that each had their own spring would make D depend on the direction of the mesh's diagonals.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shell {
    modulus: f64,
    thickness: f64,
    poisson: f64,
}

impl Shell {
    /// A shell of Young's modulus E, thickness t and Poisson's ratio ν.
    pub fn new(modulus: f64, thickness: f64, poisson: f64) -> Self {
        Self { modulus, thickness, poisson }
    }

    /// Puts this shell on `triangles` of `body`. `points` has an entry for each point of the body, or none.
    pub fn add_to(
        self,
        body: &mut Structure,
        points: &[ShellPoint],
        triangles: impl IntoIterator<Item = impl Into<Corners<3>>>,
    ) -> Result<()> {
        body.add_graded(self, points, mesh::patches(triangles))
    }
}

/// What each point of a [`Shell`] carries: factors on its modulus and thickness, both 1 by default.
///
/// A triangle takes the mean of its corners' E t and E t³, when it is built.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ShellPoint {
    /// Multiplies the shell's modulus.
    #[serde(deserialize_with = "not_negative")]
    pub modulus: f64,
    /// Multiplies the shell's thickness.
    #[serde(deserialize_with = "not_negative")]
    pub thickness: f64,
}

impl ShellPoint {
    /// A point with these factors.
    pub fn new(modulus: f64, thickness: f64) -> Self {
        Self { modulus, thickness }
    }
}

impl Default for ShellPoint {
    fn default() -> Self {
        Self::new(1.0, 1.0)
    }
}

impl GridPoint for ShellPoint {}

/// One triangle of a [`Shell`] with its three hinges, made by [`Grid::element`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ShellElement {
    stretching: MembraneElement,
    rest_angles: Vec3,
    /// The moment at each hinge for a unit angle at each. A free edge has a row and a column of zeros.
    moments: [Vec3; 3],
}

/// The places in a patch of the hinge across from corner `k`: its two ends, that corner, and the flap's tip.
fn hinge(k: usize) -> [usize; 4] {
    [(k + 1) % 3, (k + 2) % 3, k, k + 3]
}

/// The signed angle by which a hinge is folded from flat, and its gradient at each point.
#[inline]
fn fold([p, q, r, s]: [Vec3; 4]) -> (f64, [Vec3; 4]) {
    let edge = q - p;
    let near = edge.cross(r - p);
    let far = (s - p).cross(edge);
    let length = edge.length();
    let angle = near.cross(far).dot(edge).atan2(length * near.dot(far));
    let [at_r, at_s] =
        [near, far].map(|normal| normal * -length / normal.length_squared().max(f64::MIN_POSITIVE));
    let at_q = -(edge.dot(r - p) * at_r + edge.dot(s - p) * at_s) / (length * length).max(f64::MIN_POSITIVE);
    (angle, [-at_q - at_r - at_s, at_q, at_r, at_s])
}

impl Grid<6> for Shell {
    const NAME: &'static str = "shell";
    type Point = ShellPoint;
    type Element = ShellElement;

    fn element(&self, nodes: [Node<ShellPoint>; 6]) -> ShellElement {
        let x = nodes.map(|node| node.position);
        let triangle = [x[0], x[1], x[2]];
        let Some(own) = span(triangle) else { return ShellElement::default() };
        let mean = |power: i32| {
            let local = |node: &Node<ShellPoint>| {
                node.point.modulus * (self.thickness * node.point.thickness).powi(power)
            };
            self.modulus * nodes[..3].iter().map(local).sum::<f64>() / 3.0
        };
        let nu = self.poisson;
        let rigidity = mean(3) / (12.0 * (1.0 - nu * nu));

        let hinges: [_; 3] = from_fn(|k| hinge(k).map(|place| x[place]));
        let flaps = hinges.map(|[p, q, r, s]| span([p, q, s]).filter(|_| s != r));
        let edges = hinges.map(|[p, q, ..]| q - p);
        // An angle, over the mean height of its two triangles, is a curvature across its hinge.
        let weights: [f64; 3] = from_fn(|k| 2.0 * edges[k].length() / (own + flaps[k].unwrap_or(own)));
        let mut moments: [Vec3; 3] = from_fn(|i| {
            Vec3::from_array(from_fn(|j| {
                let cos = edges[i].normalize().dot(edges[j].normalize());
                0.5 * own * weights[i] * weights[j] * (nu + (1.0 - nu) * cos * cos)
            }))
        });
        // A free edge takes whatever angle leaves it with no moment, so that angle is eliminated.
        for free in (0..3).filter(|&k| flaps[k].is_none()) {
            let row = moments[free] / moments[free][free].max(f64::MIN_POSITIVE);
            for other in &mut moments {
                *other -= other[free] * row;
                other[free] = 0.0;
            }
            moments[free] = Vec3::ZERO;
        }
        ShellElement {
            stretching: MembraneElement::new(mean(1), triangle),
            rest_angles: Vec3::from_array(hinges.map(|points| fold(points).0)),
            moments: moments.map(|row| rigidity * row),
        }
    }

    #[inline]
    fn force(&self, patch: &ShellElement, nodes: [Node<ShellPoint>; 6], _time: f64) -> [Vec3; 6] {
        let x = nodes.map(|node| node.position);
        let [a, b, c] = patch.stretching.force([x[0], x[1], x[2]], self.poisson, 0.0);
        let mut forces = [a, b, c, Vec3::ZERO, Vec3::ZERO, Vec3::ZERO];
        let folds: [_; 3] = from_fn(|k| fold(hinge(k).map(|place| x[place])));
        let change = Vec3::from_array(folds.map(|(angle, _)| angle)) - patch.rest_angles;
        for (k, (_, gradient)) in folds.into_iter().enumerate() {
            let moment = patch.moments[k].dot(change);
            for (place, slope) in hinge(k).into_iter().zip(gradient) {
                forces[place] -= moment * slope;
            }
        }
        forces
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require_positive(self.modulus, "modulus")?;
        require_positive(self.thickness, "thickness")?;
        require_poisson(self.poisson)
    }
}
