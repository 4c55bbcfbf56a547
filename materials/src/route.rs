//! Prescribed motion of tether points.

use std::f64::consts::TAU;

use chordae::{Result, Vec3, require, require_positive};
use serde::{Deserialize, Serialize};

use crate::keys::{Vector, require_finite};
use crate::timetable;

/// A rigid motion for the far ends of [`Tether`](crate::Tether)s, from where they were built.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Route(Kind);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Kind {
    Table {
        times: Vec<f64>,
        displacements: Vec<Vector>,
        #[serde(default)]
        repeat: bool,
    },
    Sine {
        amplitude: Vector,
        period: f64,
        #[serde(default)]
        phase: f64,
    },
    Rotation {
        center: Vector,
        #[serde(default = "z_axis")]
        axis: Vector,
        rate: f64,
    },
}

fn z_axis() -> Vector {
    Vector(Vec3::Z)
}

/// Where a route has got to at one time. The default leaves points where they are.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Pose {
    #[default]
    Still,
    Shifted {
        by: Vec3,
        velocity: Vec3,
    },
    Turned {
        center: Vec3,
        axis: Vec3,
        sin: f64,
        cos: f64,
        rate: f64,
    },
}

impl Route {
    /// Straight lines between rows of time and displacement. It holds its ends, or starts over if `repeat`.
    pub fn table(rows: impl IntoIterator<Item = (f64, Vec3)>, repeat: bool) -> Self {
        let (times, displacements) = rows.into_iter().map(|(time, by)| (time, Vector(by))).unzip();
        Self(Kind::Table { times, displacements, repeat })
    }

    /// The displacement `amplitude` sin(2π t/`period` + `phase`).
    pub fn sine(amplitude: Vec3, period: f64, phase: f64) -> Self {
        Self(Kind::Sine { amplitude: Vector(amplitude), period, phase })
    }

    /// Right-handed turning about `axis` through `center`, at `rate` radians per unit time.
    pub fn rotation(center: Vec3, axis: Vec3, rate: f64) -> Self {
        Self(Kind::Rotation { center: Vector(center), axis: Vector(axis), rate })
    }

    pub(crate) fn check(&self) -> Result<()> {
        match &self.0 {
            Kind::Table { times, displacements, .. } => {
                timetable::check(times, displacements.len(), "table.times")?;
                displacements.iter().try_for_each(|by| by.check("table.displacements"))
            }
            Kind::Sine { amplitude, period, phase } => {
                amplitude.check("sine.amplitude")?;
                require_positive(*period, "sine.period")?;
                require_finite(*phase, "sine.phase")
            }
            Kind::Rotation { center, axis, rate } => {
                center.check("rotation.center")?;
                require(axis.0.try_normalize().is_some(), "rotation.axis", "give a finite, nonzero vector")?;
                require_finite(*rate, "rotation.rate")
            }
        }
    }

    pub(crate) fn pose(&self, time: f64) -> Pose {
        match self.0 {
            Kind::Table { ref times, ref displacements, repeat } => {
                let (first, last) = (times[0], times[times.len() - 1]);
                let time = if repeat { first + (time - first).rem_euclid(last - first) } else { time };
                let held = timetable::within(times, time);
                let (by, slope) = timetable::line(times, |row| displacements[row].0, held);
                Pose::Shifted { by, velocity: if held == time { slope } else { Vec3::ZERO } }
            }
            Kind::Sine { amplitude: Vector(amplitude), period, phase } => {
                let (sin, cos) = (TAU * time / period + phase).sin_cos();
                Pose::Shifted { by: sin * amplitude, velocity: TAU / period * cos * amplitude }
            }
            Kind::Rotation { center, axis, rate } => {
                let (sin, cos) = (rate * time).sin_cos();
                Pose::Turned { center: center.0, axis: axis.0.normalize(), sin, cos, rate }
            }
        }
    }
}

impl Pose {
    /// The position and velocity of the point built at `start`.
    #[inline]
    pub fn carry(&self, start: Vec3) -> (Vec3, Vec3) {
        match *self {
            Self::Still => (start, Vec3::ZERO),
            Self::Shifted { by, velocity } => (start + by, velocity),
            Self::Turned { center, axis, sin, cos, rate } => {
                let across = axis.cross(start - center);
                let now = start + sin * across + (1.0 - cos) * axis.cross(across);
                (now, rate * axis.cross(now - center))
            }
        }
    }
}
