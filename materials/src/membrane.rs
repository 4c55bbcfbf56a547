//! A triangulated sheet that resists stretching and shear.

use chordae::{Grid, Node, Result, Vec3, require_not_negative, require_positive};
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

    #[inline]
    pub(crate) fn force(&self, [p, q, r]: [Vec3; 3], poisson: f64, tension: f64) -> [Vec3; 3] {
        let a = q - p;
        let b = r - p;
        let [aa, ab, bb] = self.inverse;
        let dual_a = aa * a + ab * b;
        let dual_b = ab * a + bb * b;
        let normal = a.cross(b).normalize_or_zero();
        // The stretches' sum follows from the sum of their squares and their product, with no eigenvalues.
        let product = a.cross(b).dot(normal) / self.span.max(f64::MIN_POSITIVE);
        let sum = (a.dot(dual_a) + b.dot(dual_b) + 2.0 * product).sqrt().max(f64::EPSILON);
        let plate = self.stiffness / (1.0 - poisson * poisson);
        let twice_shear = plate * (1.0 - poisson);
        let by_product = (plate * poisson * (sum - 2.0) - twice_shear) / sum;
        let along = 0.5 * self.span * (twice_shear + by_product);
        let across = 0.5 * (by_product + tension);
        let on_q = -along * dual_a - across * b.cross(normal);
        let on_r = -along * dual_b - across * normal.cross(a);
        [-on_q - on_r, on_q, on_r]
    }
}

impl Grid<3> for Membrane {
    const NAME: &'static str = "membrane";
    type Point = ();
    type Element = MembraneElement;

    fn element(&self, nodes: [Node<()>; 3]) -> MembraneElement {
        MembraneElement::new(self.stiffness, nodes.map(|node| self.rest_ratio * node.position))
    }

    #[inline]
    fn force(&self, triangle: &MembraneElement, nodes: [Node<()>; 3], _time: f64) -> [Vec3; 3] {
        triangle.force(nodes.map(|node| node.position), self.poisson, self.tension)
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
