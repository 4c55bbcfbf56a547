//! Fibers that stiffen and shorten when activated.

use chordae::{
    Alone, Batch, Grid, GridPoint, Node, Real, Result, Triple, Vec3, require_not_negative, require_positive,
};
use serde::{Deserialize, Serialize};

use crate::Activation;
use crate::keys::{finite, one};
use crate::ramp::Ramp;

/// Links of tension A E max(0, R/L − 1), which never push. Case type `"muscle"`.
///
/// The modulus E and the rest length L go linearly from the relaxed state to the active one with the
/// activation at t − delay, where a link's delay is the mean of its two points'.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Muscle {
    relaxed: MuscleState,
    active: MuscleState,
    activation: Activation,
    #[serde(default = "one")]
    area: f64,
    #[serde(default)]
    damping_time: f64,
    #[serde(default)]
    ramp: Ramp,
}

impl Muscle {
    /// Muscle with a cross-section of 1 for each link.
    pub fn new(relaxed: MuscleState, active: MuscleState, activation: Activation) -> Self {
        Self { relaxed, active, activation, area: 1.0, damping_time: 0.0, ramp: Ramp::default() }
    }

    /// Sets the cross-section A of every link.
    pub fn with_area(self, area: f64) -> Self {
        Self { area, ..self }
    }

    /// Has each link pull as it would this retardation time τ later, at its ends' present velocities.
    pub fn with_damping_time(self, damping_time: f64) -> Self {
        Self { damping_time, ..self }
    }

    /// Scales tension by (1 − cos(π t/`duration`))/2 until `duration`.
    pub fn with_ramp(self, duration: f64) -> Self {
        Self { ramp: Ramp::new(duration), ..self }
    }
}

/// A [`Muscle`] when it is fully relaxed, or fully active.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MuscleState {
    modulus: f64,
    rest_ratio: f64,
}

impl MuscleState {
    /// The modulus E, and the rest length as a multiple of the length as built.
    pub fn new(modulus: f64, rest_ratio: f64) -> Self {
        Self { modulus, rest_ratio }
    }

    fn check(&self, key: &str) -> Result<()> {
        require_not_negative(self.modulus, &format!("{key}.modulus"))?;
        require_positive(self.rest_ratio, &format!("{key}.rest_ratio"))
    }
}

/// What each point of a [`Muscle`] carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MusclePoint {
    /// How long after the activation curve this point follows it; negative to lead.
    #[serde(deserialize_with = "finite")]
    pub delay: f64,
}

impl MusclePoint {
    /// A point with this delay.
    pub fn new(delay: f64) -> Self {
        Self { delay }
    }
}

impl GridPoint for MusclePoint {}

/// One link of a [`Muscle`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MuscleElement {
    /// The cross-section A: the volume of tissue that the link stands for, over its length.
    pub area: f64,
    /// The length that the rest ratios multiply. A link with none has no force.
    pub length: f64,
}

impl MuscleElement {
    /// A link with its own cross-section and length.
    pub fn new(area: f64, length: f64) -> Self {
        Self { area, length }
    }
}

impl Grid<2> for Muscle {
    const NAME: &'static str = "muscle";
    const IS_BATCHED: bool = true;
    type Point = MusclePoint;
    type Element = MuscleElement;

    fn element(&self, [a, b]: [Node<MusclePoint>; 2]) -> MuscleElement {
        MuscleElement::new(self.area, a.position.distance(b.position))
    }

    #[inline]
    fn force(&self, element: &MuscleElement, nodes: [Node<MusclePoint>; 2], time: f64) -> [Vec3; 2] {
        Alone::new(element, nodes).force(self, time)
    }

    #[inline(always)]
    fn batch_force<B: Batch<MuscleElement, MusclePoint, 2>>(
        &self,
        links: &B,
        time: f64,
    ) -> [Triple<B::Real>; 2] {
        let delay = (links.point(0, |point| point.delay) + links.point(1, |point| point.delay)) * 0.5;
        let level = delay.each(|delay| self.activation.level(time - delay));
        let Self { relaxed, active, .. } = self;
        let rest = links.number(|link| link.length)
            * (level * (active.rest_ratio - relaxed.rest_ratio) + relaxed.rest_ratio);
        let modulus = level * (active.modulus - relaxed.modulus) + relaxed.modulus;
        // A taut link is stiff sideways too, and this damps both ways.
        let ahead = links.ahead(self.damping_time);
        let d = ahead.position(1) - ahead.position(0);
        let length = d.length();
        let stiffness = links.number(|link| link.area) * self.ramp.factor() * modulus;
        let zero = rest.constant(0.0);
        let taut = rest.if_positive(stiffness * (length - rest) / (length * rest), zero);
        let force = d * (length - rest).if_positive(taut, zero);
        [force, -force]
    }

    fn uses_velocity(&self) -> bool {
        self.damping_time > 0.0
    }

    fn check(&self) -> Result<()> {
        self.relaxed.check("relaxed")?;
        self.active.check("active")?;
        require_positive(self.area, "area")?;
        require_not_negative(self.damping_time, "damping_time")?;
        require_not_negative(self.ramp.duration, "ramp")?;
        self.activation.check().map_err(|error| error.for_key("activation"))
    }

    fn prepare(&mut self, time: f64) {
        self.ramp.prepare(time);
    }
}
