//! The beam that resists a second difference of position.

use chordae::{Grid, Node, Result, Vec3, require_not_negative};
use serde::{Deserialize, Serialize};

use crate::keys::Vector;

/// IBAMR's beam, of energy k |X₀ − 2X₁ + X₂ − c|²/2. Case type `"beam"`.
///
/// The rest curvature c is fixed in the lab frame, so a curved beam also resists being turned.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Beam {
    stiffness: f64,
    curvature: Option<Vector>,
}

impl Beam {
    /// Beams that are at rest as built. `stiffness` is EI/ds³, for points ds apart.
    pub fn new(stiffness: f64) -> Self {
        Self { stiffness, curvature: None }
    }

    /// Gives every beam the same rest value c of the second difference; zero makes them straight.
    pub fn with_curvature(self, curvature: Vec3) -> Self {
        Self { curvature: Some(Vector(curvature)), ..self }
    }
}

/// One [`Beam`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BeamElement {
    /// Force per length.
    pub stiffness: f64,
    /// The second difference of position at rest.
    pub curvature: Vec3,
}

impl BeamElement {
    /// A beam with its own properties, which stand in place of the [`Beam`]'s.
    pub fn new(stiffness: f64, curvature: Vec3) -> Self {
        Self { stiffness, curvature }
    }
}

#[inline]
fn second_difference([p, q, r]: [Node<()>; 3]) -> Vec3 {
    p.position - 2.0 * q.position + r.position
}

impl Grid<3> for Beam {
    const NAME: &'static str = "beam";
    type Point = ();
    type Element = BeamElement;

    fn element(&self, nodes: [Node<()>; 3]) -> BeamElement {
        BeamElement::new(self.stiffness, self.curvature.map_or(second_difference(nodes), |given| given.0))
    }

    #[inline]
    fn force(&self, beam: &BeamElement, nodes: [Node<()>; 3], _time: f64) -> [Vec3; 3] {
        let g = beam.stiffness * (second_difference(nodes) - beam.curvature);
        [-g, 2.0 * g, -g]
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        self.curvature.unwrap_or_default().check("curvature")
    }
}
