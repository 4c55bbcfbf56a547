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
    #[serde(default)]
    damping_time: f64,
}

impl Beam {
    /// Beams that are at rest as built. `stiffness` is EI/ds³, for points ds apart.
    pub fn new(stiffness: f64) -> Self {
        Self { stiffness, curvature: None, damping_time: 0.0 }
    }

    /// Gives every beam the same rest value c of the second difference; zero makes them straight.
    pub fn with_curvature(self, curvature: Vec3) -> Self {
        Self { curvature: Some(Vector(curvature)), ..self }
    }

    /// Resists the rate of bending too, with retardation time τ.
    pub fn with_damping_time(self, damping_time: f64) -> Self {
        Self { damping_time, ..self }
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
fn second_difference([p, q, r]: [Vec3; 3]) -> Vec3 {
    p - 2.0 * q + r
}

impl Grid<3> for Beam {
    const NAME: &'static str = "beam";
    type Point = ();
    type Element = BeamElement;

    fn element(&self, nodes: [Node<()>; 3]) -> BeamElement {
        let built = second_difference(nodes.map(|node| node.position));
        BeamElement::new(self.stiffness, self.curvature.map_or(built, |given| given.0))
    }

    #[inline]
    fn force(&self, beam: &BeamElement, nodes: [Node<()>; 3], _time: f64) -> [Vec3; 3] {
        let mut bend = second_difference(nodes.map(|node| node.position)) - beam.curvature;
        if self.uses_velocity() {
            bend += self.damping_time * second_difference(nodes.map(|node| node.velocity));
        }
        let g = beam.stiffness * bend;
        [-g, 2.0 * g, -g]
    }

    fn uses_velocity(&self) -> bool {
        self.damping_time > 0.0
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        require_not_negative(self.damping_time, "damping_time")?;
        self.curvature.unwrap_or_default().check("curvature")
    }
}
