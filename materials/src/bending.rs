//! Bending of a curve, whichever way it is turned.

use chordae::{Grid, Node, Result, Vec3, require_not_negative};
use serde::{Deserialize, Serialize};

/// Joints of energy EI (θ − θ₀)²/2l on three points of a curve, the middle one second. Case type `"bending"`.
///
/// θ is the angle between the two links and l their mean length as built. In the plane z = 0 the angle has a
/// sign, so a 2D curve knows which way it was bent. In 3D it has none, and the curve twists freely.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bending {
    rigidity: f64,
    #[serde(default)]
    straight: bool,
}

impl Bending {
    /// Joints that are at rest as built, of flexural rigidity EI.
    pub fn new(rigidity: f64) -> Self {
        Self { rigidity, straight: false }
    }

    /// Puts the joints at rest when straight, however they are built.
    pub fn straight(self) -> Self {
        Self { straight: true, ..self }
    }
}

/// One joint of a [`Bending`] curve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BendingElement {
    /// Moment per radian: EI/l.
    pub stiffness: f64,
    /// θ₀. In 2D, a turn to the left is positive.
    pub rest_angle: f64,
}

impl BendingElement {
    /// A joint with its own properties, which stand in place of the [`Bending`]'s.
    pub fn new(stiffness: f64, rest_angle: f64) -> Self {
        Self { stiffness, rest_angle }
    }
}

/// Link `a` turns by `angle` about `axis` into link `b`.
struct Joint {
    a: Vec3,
    b: Vec3,
    axis: Vec3,
    angle: f64,
    signed: bool,
}

impl Joint {
    #[inline]
    fn new(nodes: [Node<()>; 3]) -> Self {
        let [p, q, r] = nodes.map(|node| node.position);
        let a = q - p;
        let b = r - q;
        let signed = [p.z, q.z, r.z] == [0.0; 3];
        let axis = if signed { Vec3::Z } else { a.cross(b).normalize_or_zero() };
        Self { a, b, axis, angle: a.cross(b).dot(axis).atan2(a.dot(b)), signed }
    }
}

impl Grid<3> for Bending {
    const NAME: &'static str = "bending";
    type Point = ();
    type Element = BendingElement;

    fn element(&self, nodes: [Node<()>; 3]) -> BendingElement {
        let Joint { a, b, angle, .. } = Joint::new(nodes);
        let length = (a.length() + b.length()) / 2.0;
        let stiffness = if length > 0.0 { self.rigidity / length } else { 0.0 };
        BendingElement::new(stiffness, if self.straight { 0.0 } else { angle })
    }

    #[inline]
    fn force(&self, joint: &BendingElement, nodes: [Node<()>; 3], _time: f64) -> [Vec3; 3] {
        let Joint { a, b, axis, angle, signed } = Joint::new(nodes);
        let rest = if signed { joint.rest_angle } else { joint.rest_angle.abs() };
        let moment = joint.stiffness * (angle - rest) * axis;
        let [first, last] =
            [a, b].map(|link| link.cross(moment) / link.length_squared().max(f64::MIN_POSITIVE));
        [first, -first - last, last]
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.rigidity, "rigidity")
    }
}
