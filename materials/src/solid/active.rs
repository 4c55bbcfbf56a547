//! Contraction along a solid's fibers.

use chordae::{Error, Field, Formula, Real, Result, Vec3, require, require_not_negative};
use serde::{Deserialize, Serialize};

use crate::Activation;
use crate::ramp::Ramp;

/// A stress T a(t − delay) max(0, 1 + β (λ − 1)) along the fibers of a [`Solid`](super::Solid), at their stretch λ.
///
/// A share of it may also act across them, along the normal of the fiber and the sheet, at the stretch there.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Active {
    pub(super) tension: Field,
    pub(super) delay: Option<Field>,
    activation: Option<Activation>,
    level: Option<Formula>,
    #[serde(default)]
    length_dependence: f64,
    #[serde(default)]
    pub(super) cross_share: f64,
    #[serde(default)]
    ramp: f64,
}

impl Active {
    /// A twitch in each period of `activation`, up to the second Piola stress `tension`.
    pub fn new(tension: impl Into<Field>, activation: Activation) -> Self {
        let activation = Some(activation);
        Self {
            tension: tension.into(),
            delay: None,
            activation,
            level: None,
            length_dependence: 0.0,
            cross_share: 0.0,
            ramp: 0.0,
        }
    }

    /// Makes each cell's twitch later by this time.
    pub fn with_delay(self, delay: impl Into<Field>) -> Self {
        Self { delay: Some(delay.into()), ..self }
    }

    /// Sets β, by which stretched fibers pull harder.
    pub fn with_length_dependence(self, length_dependence: f64) -> Self {
        Self { length_dependence, ..self }
    }

    /// Adds this share of the stress across the fibers, within the wall.
    pub fn with_cross_share(self, cross_share: f64) -> Self {
        Self { cross_share, ..self }
    }

    /// Scales the stress by (1 − cos(π t/`duration`))/2 until `duration`.
    pub fn with_ramp(self, duration: f64) -> Self {
        Self { ramp: duration, ..self }
    }

    pub(super) fn twitch(&self) -> Twitch {
        Twitch {
            activation: self.activation.clone(),
            level: self.level.clone(),
            length_dependence: self.length_dependence,
            cross_share: self.cross_share,
            ramp: Ramp::new(self.ramp),
            undelayed: None,
        }
    }
}

/// What all the cells of an [`Active`] solid share.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Twitch {
    activation: Option<Activation>,
    level: Option<Formula>,
    length_dependence: f64,
    #[serde(default)]
    pub cross_share: f64,
    ramp: Ramp,
    /// The level of the cells that have no delay, once it is prepared.
    #[serde(skip)]
    undelayed: Option<f64>,
}

impl Twitch {
    pub fn check(&self) -> Result<()> {
        require_not_negative(self.length_dependence, "length_dependence")?;
        require((0.0..=1.0).contains(&self.cross_share), "cross_share", "must be from 0 to 1")?;
        require_not_negative(self.ramp.duration, "ramp")?;
        match (&self.activation, &self.level) {
            (Some(_), Some(_)) => Err(Error::input("give either `activation` or `level`")),
            (Some(activation), None) => activation.check().map_err(|error| error.for_key("activation")),
            (None, Some(level)) => {
                require(
                    !level.varies_in_space(),
                    "level",
                    "may depend only on t; `tension` may vary in space",
                )?;
                level.finite_at(Vec3::ZERO, 0.0).map(drop).map_err(|error| error.for_key("level"))
            }
            (None, None) => Ok(()),
        }
    }

    pub fn prepare(&mut self, time: f64) {
        self.ramp.prepare(time);
        self.undelayed = Some(self.level_at(time));
    }

    #[inline(always)]
    pub fn level(&self, time: f64, delay: f64) -> f64 {
        match self.undelayed {
            Some(level) if delay == 0.0 => level,
            _ => self.level_at(time - delay),
        }
    }

    fn level_at(&self, time: f64) -> f64 {
        let level = match (&self.activation, &self.level) {
            (Some(activation), _) => activation.level(time),
            (_, Some(level)) => level.at(Vec3::ZERO, time),
            _ => 1.0,
        };
        self.ramp.factor() * level
    }

    pub fn diagnose(&self, time: f64) -> Result<()> {
        self.level.iter().try_for_each(|level| level.finite_at(Vec3::ZERO, time).map(drop))
    }

    /// The stress of fibers whose squared stretch is `c_ff`, and whose `tension` at rest length is this.
    #[inline(always)]
    pub fn stress<R: Real>(&self, tension: R, c_ff: R) -> R {
        if self.length_dependence == 0.0 {
            return tension;
        }
        tension * ((c_ff.sqrt() - 1.0) * self.length_dependence + 1.0).at_least(0.0)
    }
}
