//! Passive fibers, whose tension is a function of strain.

use chordae::{
    Alone, Batch, Grid, Node, Real, Result, Triple, Vec3, require, require_not_negative, require_positive,
};
use serde::{Deserialize, Serialize};

use crate::keys::{one, require_finite};
use crate::ramp::Ramp;
use crate::timetable;

/// Links of tension S (f(ε) + τ dε/dt), at strain ε = R/L − 1. Case type `"fiber"`.
///
/// The stiffness S is a force, modulus times cross-section, so a fiber stays the same when it is refined.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fiber {
    stiffness: f64,
    #[serde(default)]
    law: Law,
    linear_beyond: Option<f64>,
    #[serde(default)]
    tension_only: bool,
    #[serde(default)]
    damping_time: f64,
    #[serde(default = "one")]
    rest_ratio: f64,
    #[serde(default)]
    ramp: Ramp,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Law {
    #[default]
    Linear,
    Power(f64),
    Exponential(f64),
    Table {
        strains: Vec<f64>,
        tensions: Vec<f64>,
    },
}

impl Fiber {
    /// f(ε) = ε.
    pub fn linear(stiffness: f64) -> Self {
        Self {
            stiffness,
            law: Law::Linear,
            linear_beyond: None,
            tension_only: false,
            damping_time: 0.0,
            rest_ratio: 1.0,
            ramp: Ramp::default(),
        }
    }

    /// f(ε) = |ε| to the power `exponent`, with the sign of ε.
    pub fn power(stiffness: f64, exponent: f64) -> Self {
        Self { law: Law::Power(exponent), ..Self::linear(stiffness) }
    }

    /// f(ε) = exp(`rate` ε) − 1.
    pub fn exponential(stiffness: f64, rate: f64) -> Self {
        Self { law: Law::Exponential(rate), ..Self::linear(stiffness) }
    }

    /// f(ε) along straight lines through rows of (ε, f), which carry on past the ends.
    pub fn table(stiffness: f64, rows: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (strains, tensions) = rows.into_iter().unzip();
        Self { law: Law::Table { strains, tensions }, ..Self::linear(stiffness) }
    }

    /// Follows f's tangent beyond `strain`. This bounds the stiffness, and with it the time step.
    pub fn linear_beyond(self, strain: f64) -> Self {
        Self { linear_beyond: Some(strain), ..self }
    }

    /// Makes links go slack in place of pushing.
    pub fn tension_only(self) -> Self {
        Self { tension_only: true, ..self }
    }

    /// Adds damping along each link, with retardation time τ.
    pub fn with_damping_time(self, damping_time: f64) -> Self {
        Self { damping_time, ..self }
    }

    /// Sets each rest length to this multiple of the length as built.
    pub fn with_rest_ratio(self, rest_ratio: f64) -> Self {
        Self { rest_ratio, ..self }
    }

    /// Scales tension by (1 − cos(π t/`duration`))/2 until `duration`.
    pub fn with_ramp(self, duration: f64) -> Self {
        Self { ramp: Ramp::new(duration), ..self }
    }

    /// f(ε), kept out of line so that the loop over linear links stays small.
    fn curve(&self, strain: f64) -> f64 {
        let at = self.linear_beyond.map_or(strain, |knee| strain.min(knee));
        let (value, slope) = match self.law {
            Law::Linear => (at, 1.0),
            Law::Power(exponent) => {
                let secant = at.abs().powf(exponent - 1.0);
                (secant * at, secant * exponent)
            }
            Law::Exponential(rate) => {
                let value = (rate * at).exp_m1();
                (value, rate * (value + 1.0))
            }
            Law::Table { ref strains, ref tensions } => timetable::line(strains, |row| tensions[row], at),
        };
        value + slope * (strain - at)
    }
}

/// One link of a [`Fiber`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FiberElement {
    /// S, a force.
    pub stiffness: f64,
    /// L. A link with none has no strain, and no force.
    pub rest_length: f64,
}

impl FiberElement {
    /// A link with its own stiffness and rest length, which stand in place of the [`Fiber`]'s.
    pub fn new(stiffness: f64, rest_length: f64) -> Self {
        Self { stiffness, rest_length }
    }
}

impl Grid<2> for Fiber {
    const NAME: &'static str = "fiber";
    const IS_BATCHED: bool = true;
    type Point = ();
    type Element = FiberElement;

    fn element(&self, [a, b]: [Node<()>; 2]) -> FiberElement {
        FiberElement::new(self.stiffness, self.rest_ratio * a.position.distance(b.position))
    }

    #[inline]
    fn force(&self, element: &FiberElement, nodes: [Node<()>; 2], time: f64) -> [Vec3; 2] {
        Alone::new(element, nodes).force(self, time)
    }

    #[inline(always)]
    fn batch_force<B: Batch<FiberElement, (), 2>>(&self, links: &B, _time: f64) -> [Triple<B::Real>; 2] {
        let d = links.position(1) - links.position(0);
        let length = d.length();
        let rest = links.number(|link| link.rest_length);
        let zero = rest.constant(0.0);
        // One division gives both 1/R and 1/L. A link that lacks either has no force.
        let product = length * rest;
        let inverse = (product - f64::MIN_POSITIVE).if_positive(rest.constant(1.0) / product, zero);
        let strain = (length - rest) * length * inverse;
        let mut load =
            if matches!(self.law, Law::Linear) { strain } else { strain.each(|strain| self.curve(strain)) };
        if self.damping_time > 0.0 {
            load = load + d.dot(links.velocity(1) - links.velocity(0)) * self.damping_time * inverse;
        }
        if self.tension_only {
            load = strain.if_positive(load.at_least(0.0), zero);
        }
        let force = d * (links.number(|link| link.stiffness) * self.ramp.factor() * load * rest * inverse);
        [force, -force]
    }

    fn uses_velocity(&self) -> bool {
        self.damping_time > 0.0
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        require_not_negative(self.damping_time, "damping_time")?;
        require_not_negative(self.ramp.duration, "ramp")?;
        require_positive(self.rest_ratio, "rest_ratio")?;
        self.linear_beyond.map_or(Ok(()), |strain| require_positive(strain, "linear_beyond"))?;
        match &self.law {
            Law::Linear => Ok(()),
            Law::Power(exponent) => {
                require((1.0..f64::INFINITY).contains(exponent), "law.power", "must be a number from 1 up")
            }
            Law::Exponential(rate) => require_positive(*rate, "law.exponential"),
            Law::Table { strains, tensions } => {
                timetable::check(strains, tensions.len(), "law.table.strains")?;
                tensions.iter().try_for_each(|&tension| require_finite(tension, "law.table.tensions"))
            }
        }
    }

    fn prepare(&mut self, time: f64) {
        self.ramp.prepare(time);
    }
}
