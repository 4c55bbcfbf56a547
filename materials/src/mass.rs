//! Extra mass and weight, by the penalty method.

use chordae::{Grid, Node, Result, Vec3, require_not_negative};
use serde::{Deserialize, Serialize};

use crate::keys::Vector;

/// Ties each point X by a stiff spring to a heavy partner Y, which the fluid does not touch. Case type `"mass"`.
///
/// The point feels K (Y − X), and M Y″ = K (X − Y) + M g. The partner starts with the point's position and
/// velocity. One that is too light for the time step is given the inertia K dt², and keeps its weight M g.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mass {
    mass: f64,
    stiffness: f64,
    #[serde(default)]
    gravity: Vector,
}

impl Mass {
    /// A mass M at each point, beyond that of the fluid it displaces, on a spring of stiffness K.
    pub fn new(mass: f64, stiffness: f64) -> Self {
        Self { mass, stiffness, gravity: Vector::default() }
    }

    /// The acceleration g of gravity, which acts on the partners alone.
    pub fn with_gravity(self, gravity: Vec3) -> Self {
        Self { gravity: Vector(gravity), ..self }
    }
}

/// One [`Mass`], and where its partner has got to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MassElement {
    /// The partner's mass.
    pub mass: f64,
    /// Force per length between the point and its partner.
    pub stiffness: f64,
    started: bool,
    position: Vec3,
    /// Half a step behind `position`.
    velocity: Vec3,
}

impl MassElement {
    /// A mass with its own properties, which stand in place of the [`Mass`]'s.
    pub fn new(mass: f64, stiffness: f64) -> Self {
        Self { mass, stiffness, ..Self::default() }
    }
}

impl Grid<1> for Mass {
    const NAME: &'static str = "mass";
    type Point = ();
    type Element = MassElement;

    fn element(&self, _: [Node<()>; 1]) -> MassElement {
        MassElement::new(self.mass, self.stiffness)
    }

    #[inline]
    fn force(&self, partner: &MassElement, [node]: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        [if partner.started { partner.stiffness * (partner.position - node.position) } else { Vec3::ZERO }]
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.mass, "mass")?;
        require_not_negative(self.stiffness, "stiffness")?;
        self.gravity.check("gravity")
    }

    /// Leapfrog, so that the partner loses exactly the momentum that the fluid gains.
    #[inline]
    fn advance(&self, partner: &mut MassElement, [node]: [Node<()>; 1], time: f64, dt: f64) {
        let [pull] = self.force(partner, [node], time);
        let kick = if partner.started { dt } else { dt / 2.0 };
        if !partner.started {
            (partner.started, partner.position, partner.velocity) = (true, node.position, node.velocity);
        }
        // Leapfrog needs ω dt < 2. Holding it to 1 leaves room for the point's own motion.
        let inertia = partner.mass.max(partner.stiffness * dt * dt).max(f64::MIN_POSITIVE);
        partner.velocity += kick * (partner.mass * self.gravity.0 - pull) / inertia;
        partner.position += dt * partner.velocity;
    }

    fn retime(&self, partner: &mut MassElement, delay: f64) {
        partner.position += delay * partner.velocity;
    }
}
