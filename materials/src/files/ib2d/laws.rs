//! The force laws that only IB2d has.

use chordae::{Grid, Node, Result, Vec3, require_not_negative, require_positive};
use serde::{Deserialize, Serialize};

use crate::spring::pull;

/// T = (α + 1)/2 k (R − L)^α, at rest as built. As in IB2d, an even α pulls when compressed too.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PowerSpring {
    pub stiffness: f64,
    pub exponent: f64,
}

/// The linear spring, less b times the velocity of its first point alone, as in IB2d.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DampedSpring {
    pub stiffness: f64,
    pub damping: f64,
}

/// A link's own copy of its law, and its rest length.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Link<Law> {
    pub law: Law,
    pub rest_length: f64,
}

impl<Law> Link<Law> {
    fn as_built(law: Law, [a, b]: [Node<()>; 2]) -> Self {
        Self { law, rest_length: a.position.distance(b.position) }
    }
}

impl PowerSpring {
    #[inline]
    pub fn tension(&self, stretch: f64) -> f64 {
        let Self { stiffness, exponent } = *self;
        // A fractional power of a compression is not real; such a link pushes.
        let sign = if exponent % 2.0 == 0.0 { 1.0 } else { stretch.signum() };
        0.5 * (exponent + 1.0) * stiffness * sign * stretch.abs().powf(exponent)
    }
}

impl Grid<2> for PowerSpring {
    const NAME: &'static str = "ib2d_spring";
    type Point = ();
    type Element = Link<Self>;

    fn element(&self, nodes: [Node<()>; 2]) -> Link<Self> {
        Link::as_built(*self, nodes)
    }

    #[inline]
    fn force(&self, link: &Link<Self>, [a, b]: [Node<()>; 2], _time: f64) -> [Vec3; 2] {
        pull(b.position - a.position, |length| link.law.tension(length - link.rest_length))
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        require_positive(self.exponent, "exponent")
    }
}

impl Grid<2> for DampedSpring {
    const NAME: &'static str = "ib2d_damped_spring";
    type Point = ();
    type Element = Link<Self>;

    fn element(&self, nodes: [Node<()>; 2]) -> Link<Self> {
        Link::as_built(*self, nodes)
    }

    #[inline]
    fn force(&self, Link { law, rest_length }: &Link<Self>, [a, b]: [Node<()>; 2], _time: f64) -> [Vec3; 2] {
        let [elastic, _] = pull(b.position - a.position, |length| law.stiffness * (length - rest_length));
        let force = elastic - law.damping * a.velocity;
        [force, -force]
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        require_not_negative(self.damping, "damping")
    }
}

/// The beam of energy k (c − C)²/2, where c is the z part of (X₂ − X₁) × (X₁ − X₀).
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TorsionalBeam {
    pub stiffness: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Torsion {
    pub stiffness: f64,
    pub rest_cross: f64,
}

impl Grid<3> for TorsionalBeam {
    const NAME: &'static str = "ib2d_beam";
    type Point = ();
    type Element = Torsion;

    fn element(&self, nodes: [Node<()>; 3]) -> Torsion {
        let [p, q, r] = nodes.map(|node| node.position);
        Torsion { stiffness: self.stiffness, rest_cross: (r - q).cross(q - p).z }
    }

    #[inline]
    fn force(&self, beam: &Torsion, [p, q, r]: [Node<()>; 3], _time: f64) -> [Vec3; 3] {
        let a = q.position - p.position;
        let b = r.position - q.position;
        let g = beam.stiffness * (b.cross(a).z - beam.rest_cross);
        [-b, a + b, -a].map(|link| g * link.cross(Vec3::Z))
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")
    }
}

/// [`TorsionalBeam`] as IB2d has it: the forces on the two end points are turned round, which leaves a net force.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct UnbalancedBeam(pub TorsionalBeam);

impl Grid<3> for UnbalancedBeam {
    const NAME: &'static str = "ib2d_unbalanced_beam";
    type Point = ();
    type Element = Torsion;

    fn element(&self, nodes: [Node<()>; 3]) -> Torsion {
        self.0.element(nodes)
    }

    #[inline]
    fn force(&self, beam: &Torsion, nodes: [Node<()>; 3], time: f64) -> [Vec3; 3] {
        let [first, middle, last] = self.0.force(beam, nodes, time);
        [-first, middle, -last]
    }

    fn check(&self) -> Result<()> {
        self.0.check()
    }
}
