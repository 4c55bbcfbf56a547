//! A thin elastic shell that resists stretching and bending.

use std::array::from_fn;

use chordae::{
    Alone, Batch, Corners, Grid, GridPoint, Node, Real, Result, Structure, Triple, Vec3, require_positive,
};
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
#[inline(always)]
fn hinge(k: usize) -> [usize; 4] {
    [(k + 1) % 3, (k + 2) % 3, k, k + 3]
}

/// The signed angle by which a hinge is folded from flat, and its gradient at each of the hinge's points.
struct Fold<R> {
    angle: R,
    gradient: [Triple<R>; 4],
}

impl<R: Real> Fold<R> {
    /// Of the hinge across from corner `k` of a patch.
    #[inline(always)]
    fn new(patch: &[Triple<R>; 6], k: usize) -> Self {
        let places = hinge(k);
        let [p, q, r, s] = [patch[places[0]], patch[places[1]], patch[places[2]], patch[places[3]]];
        let edge = q - p;
        let near = edge.cross(r - p);
        let far = (s - p).cross(edge);
        let length = edge.length();
        let angle = near.cross(far).dot(edge).atan2(length * near.dot(far));
        let at_r = near * -length * reciprocal(near.dot(near));
        let at_s = far * -length * reciprocal(far.dot(far));
        let at_q = -(at_r * edge.dot(r - p) + at_s * edge.dot(s - p)) * reciprocal(length * length);
        Self { angle, gradient: [-at_q - at_r - at_s, at_q, at_r, at_s] }
    }
}

/// 1/`square`, which stays finite for a triangle with no area.
#[inline(always)]
fn reciprocal<R: Real>(square: R) -> R {
    square.constant(1.0) / square.at_least(f64::MIN_POSITIVE)
}

impl Grid<6> for Shell {
    const NAME: &'static str = "shell";
    const IS_BATCHED: bool = true;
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
        let flaps = hinges.map(|[p, q, r, s]| if s == r { None } else { span([p, q, s]) });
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
            rest_angles: Vec3::from_array(from_fn(|k| Fold::new(&x.map(|x| Triple(x.to_array())), k).angle)),
            moments: moments.map(|row| rigidity * row),
        }
    }

    #[inline]
    fn force(&self, element: &ShellElement, nodes: [Node<ShellPoint>; 6], time: f64) -> [Vec3; 6] {
        Alone::new(element, nodes).force(self, time)
    }

    #[inline(always)]
    fn batch_force<B: Batch<ShellElement, ShellPoint, 6>>(
        &self,
        patches: &B,
        _time: f64,
    ) -> [Triple<B::Real>; 6] {
        let x = patches.positions();
        let [a, b, c] = MembraneElement::forces(
            patches,
            |patch| &patch.stretching,
            [x[0], x[1], x[2]],
            self.poisson,
            0.0,
        );
        let none = Triple([a.0[0].constant(0.0); 3]);
        let mut forces = [a, b, c, none, none, none];
        let folds = [Fold::new(&x, 0), Fold::new(&x, 1), Fold::new(&x, 2)];
        let change = Triple([folds[0].angle, folds[1].angle, folds[2].angle])
            - patches.vector(|patch| &patch.rest_angles);
        for (k, fold) in folds.iter().enumerate() {
            let moment = patches.vector(|patch| &patch.moments[k]).dot(change);
            for (place, slope) in hinge(k).into_iter().zip(fold.gradient) {
                forces[place] = forces[place] - slope * moment;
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
