//! The linear spring.

use chordae::{Grid, Node, Result, Vec3, require_not_negative};
use serde::{Deserialize, Serialize};

/// Links of tension k (R − L) at length R: IBAMR's law 0. Case type `"spring"`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spring {
    stiffness: f64,
    rest_length: Option<f64>,
}

impl Spring {
    /// Springs that are at rest as built. `stiffness` is a force per length.
    pub fn new(stiffness: f64) -> Self {
        Self { stiffness, rest_length: None }
    }

    /// Gives every spring the same rest length, which may be 0.
    pub fn with_rest_length(self, length: f64) -> Self {
        Self { rest_length: Some(length), ..self }
    }
}

/// One [`Spring`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SpringElement {
    /// Force per length.
    pub stiffness: f64,
    /// The length at which it has no tension.
    pub rest_length: f64,
}

impl SpringElement {
    /// A spring with its own properties, which stand in place of the [`Spring`]'s.
    pub fn new(stiffness: f64, rest_length: f64) -> Self {
        Self { stiffness, rest_length }
    }
}

/// The forces on the ends of a link that spans `d`, given its tension as a function of its length.
#[inline(always)]
pub(crate) fn pull(d: Vec3, tension: impl FnOnce(f64) -> f64) -> [Vec3; 2] {
    let length = d.length();
    // A link of no length has no direction.
    let force = if length < f64::EPSILON { Vec3::ZERO } else { tension(length) / length * d };
    [force, -force]
}

impl Grid<2> for Spring {
    const NAME: &'static str = "spring";
    type Point = ();
    type Element = SpringElement;

    fn element(&self, [a, b]: [Node<()>; 2]) -> SpringElement {
        SpringElement::new(self.stiffness, self.rest_length.unwrap_or(a.position.distance(b.position)))
    }

    #[inline]
    fn force(&self, spring: &SpringElement, [a, b]: [Node<()>; 2], _time: f64) -> [Vec3; 2] {
        pull(b.position - a.position, |length| spring.stiffness * (length - spring.rest_length))
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        require_not_negative(self.rest_length, "rest_length")
    }
}
