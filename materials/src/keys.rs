//! Values and checks that many case keys share.

use chordae::{Result, Vec3, require};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

/// A vector that a case file may give with two entries or three.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub(crate) struct Vector(pub Vec3);

impl TryFrom<Vec<f64>> for Vector {
    type Error = &'static str;

    fn try_from(parts: Vec<f64>) -> Result<Self, Self::Error> {
        match parts[..] {
            [x, y] => Ok(Self(Vec3::new(x, y, 0.0))),
            [x, y, z] => Ok(Self(Vec3::new(x, y, z))),
            _ => Err("give a vector as two or three numbers"),
        }
    }
}

impl Vector {
    pub fn check(self, key: &str) -> Result<()> {
        require(self.0.is_finite(), key, "every entry must be a finite number")
    }

    /// As [`Vector::check`], for a run of known dimension.
    pub fn check_in(self, dimension: usize, key: &str) -> Result<()> {
        self.check(key)?;
        require(dimension == 3 || self.0.z == 0.0, key, "a 2D run has no z; give two entries")
    }
}

pub(crate) fn require_finite(value: f64, key: &str) -> Result<()> {
    require(value.is_finite(), key, format_args!("must be a finite number, not {value}"))
}

/// The default of a key that is a factor.
pub(crate) fn one() -> f64 {
    1.0
}

pub(crate) fn require_poisson(ratio: f64) -> Result<()> {
    require(
        ratio > -1.0 && ratio <= 0.5,
        "poisson",
        format_args!("must be above -1 and at most 0.5, not {ratio}"),
    )
}

/// Reads a point's property. Points have no `check`, so they are checked as they are read.
pub(crate) fn finite<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    let value = f64::deserialize(from)?;
    if value.is_finite() { Ok(value) } else { Err(D::Error::custom("must be a finite number")) }
}

/// As [`finite`], for a property that cannot be below zero.
pub(crate) fn not_negative<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    let value = finite(from)?;
    if value >= 0.0 { Ok(value) } else { Err(D::Error::custom("must be a number from 0 up")) }
}
