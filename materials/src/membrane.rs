//! A triangulated sheet that resists stretching and shear.

use chordae::{Alone, Batch, Grid, Node, Real, Result, Triple, Vec3, require_not_negative, require_positive};
use serde::{Deserialize, Serialize};

use crate::keys::{one, require_poisson};

/// Isotropic triangles whose stress is linear in the principal stretches. Case type `"membrane"`.
///
/// With strains eᵢ = stretchᵢ − 1, the energy per rest area is E t (e₁² + e₂² + 2ν e₁e₂)/2(1 − ν²). It does
/// not stiffen as it stretches, so a time step that is stable at rest stays so.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Membrane {
    stiffness: f64,
    poisson: f64,
    #[serde(default)]
    tension: f64,
    #[serde(default = "one")]
    rest_ratio: f64,
}

impl Membrane {
    /// A membrane at rest as built. `stiffness` is E t, Young's modulus times thickness.
    pub fn new(stiffness: f64, poisson: f64) -> Self {
        Self { stiffness, poisson, tension: 0.0, rest_ratio: 1.0 }
    }

    /// Adds a constant surface tension, a force per length.
    pub fn with_tension(self, tension: f64) -> Self {
        Self { tension, ..self }
    }

    /// Sets all rest lengths to this multiple of the lengths as built.
    pub fn with_rest_ratio(self, rest_ratio: f64) -> Self {
        Self { rest_ratio, ..self }
    }
}

/// One triangle of a [`Membrane`], made by [`Grid::element`]. One built with no area has no elastic force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MembraneElement {
    stiffness: f64,
    /// Twice the rest area.
    span: f64,
    /// The inverse of the rest metric of the edges from the first corner: aa, ab, bb.
    inverse: [f64; 3],
}

/// Twice the area of a triangle, unless it is too thin to have a normal.
pub(crate) fn span([p, q, r]: [Vec3; 3]) -> Option<f64> {
    let a = q - p;
    let b = r - p;
    Some(a.cross(b).length()).filter(|&span| span > 1e-9 * (a.length_squared() + b.length_squared()))
}

impl MembraneElement {
    pub(crate) fn new(stiffness: f64, rest: [Vec3; 3]) -> Self {
        let a = rest[1] - rest[0];
        let b = rest[2] - rest[0];
        span(rest).map_or(Self::default(), |span| Self {
            stiffness,
            span,
            inverse: [b.dot(b), -a.dot(b), a.dot(a)].map(|part| part / (span * span)),
        })
    }

    /// The forces on the corners of a batch of triangles, each of which is `part` of an element.
    #[inline(always)]
    pub(crate) fn forces<E, P, const N: usize, B: Batch<E, P, N>>(
        batch: &B,
        part: impl Fn(&E) -> &Self,
        [p, q, r]: [Triple<B::Real>; 3],
        poisson: f64,
        tension: f64,
    ) -> [Triple<B::Real>; 3] {
        let a = q - p;
        let b = r - p;
        let aa = batch.number(|element| part(element).inverse[0]);
        let ab = batch.number(|element| part(element).inverse[1]);
        let bb = batch.number(|element| part(element).inverse[2]);
        let rest_span = batch.number(|element| part(element).span);
        let dual_a = a * aa + b * ab;
        let dual_b = a * ab + b * bb;
        let span = a.cross(b).length();
        let normal = a.cross(b) * span.if_positive(span.constant(1.0) / span, span);
        // The stretches' sum follows from the sum of their squares and their product, with no eigenvalues.
        let product = span / rest_span.at_least(f64::MIN_POSITIVE);
        let sum = (a.dot(dual_a) + b.dot(dual_b) + product * 2.0).sqrt().at_least(f64::EPSILON);
        let plate = batch.number(|element| part(element).stiffness) * (1.0 / (1.0 - poisson * poisson));
        let twice_shear = plate * (1.0 - poisson);
        let by_product = (plate * poisson * (sum - 2.0) - twice_shear) / sum;
        let along = rest_span * 0.5 * (twice_shear + by_product);
        let across = (by_product + tension) * 0.5;
        let on_q = -(dual_a * along + b.cross(normal) * across);
        let on_r = -(dual_b * along + normal.cross(a) * across);
        [-on_q - on_r, on_q, on_r]
    }
}

impl Grid<3> for Membrane {
    const NAME: &'static str = "membrane";
    const IS_BATCHED: bool = true;
    type Point = ();
    type Element = MembraneElement;

    fn element(&self, nodes: [Node<()>; 3]) -> MembraneElement {
        MembraneElement::new(self.stiffness, nodes.map(|node| self.rest_ratio * node.position))
    }

    #[inline]
    fn force(&self, element: &MembraneElement, nodes: [Node<()>; 3], time: f64) -> [Vec3; 3] {
        Alone::new(element, nodes).force(self, time)
    }

    #[inline(always)]
    fn batch_force<B: Batch<MembraneElement, (), 3>>(
        &self,
        triangles: &B,
        _time: f64,
    ) -> [Triple<B::Real>; 3] {
        let corners = triangles.positions();
        MembraneElement::forces(triangles, |triangle| triangle, corners, self.poisson, self.tension)
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        require_poisson(self.poisson)?;
        require_not_negative(self.tension, "tension")?;
        require_positive(self.rest_ratio, "rest_ratio")
    }
}
