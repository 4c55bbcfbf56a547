//! Prescribed motion of tether points.

use std::f64::consts::TAU;

use chordae::{Error, Formula, Result, Vec3, require, require_positive};
use serde::{Deserialize, Serialize};

use crate::keys::{Vector, require_finite};
use crate::timetable;

/// A motion for the far ends of [`Tether`](crate::Tether)s, from where they were built.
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
    /// The target's coordinates. Without a third, z stays.
    Formula(Vec<Formula>),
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
    /// Each target goes its own way, which [`Route::follow`] gives.
    Deformed,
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

    /// The target's x, y and perhaps z, as formulas of `t` and of where its point was built.
    pub fn formula(coordinates: impl IntoIterator<Item = Formula>) -> Self {
        Self(Kind::Formula(coordinates.into_iter().collect()))
    }

    fn formulas(&self) -> &[Formula] {
        if let Kind::Formula(coordinates) = &self.0 { coordinates } else { &[] }
    }

    /// Where the formulas put the target that was built at `start`; and if it `is_damped`, its velocity.
    #[inline(never)]
    pub(crate) fn follow(&self, start: Vec3, time: f64, is_damped: bool) -> (Vec3, Vec3) {
        let mut position = start;
        let mut velocity = Vec3::ZERO;
        for (axis, formula) in self.formulas().iter().enumerate() {
            position[axis] = formula.at(start, time);
            if is_damped {
                velocity[axis] = formula.rate_at(start, time);
            }
        }
        (position, velocity)
    }

    /// Refuses what [`Route::follow`] would give, unless it is finite.
    pub(crate) fn diagnose(&self, start: Vec3, time: f64, is_damped: bool) -> Result<()> {
        for (axis, formula) in self.formulas().iter().enumerate() {
            let key = format!("formula[{axis}]");
            formula.finite_at(start, time).map_err(|fault| fault.for_key(&key))?;
            if is_damped && !formula.rate_at(start, time).is_finite() {
                let why = format!(
                    "the target built at {start} has no finite velocity at t = {time}, which damping needs; \
                     smooth the formula there"
                );
                return Err(Error::input(why).for_key(key));
            }
        }
        Ok(())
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
            Kind::Formula(coordinates) => {
                require(
                    matches!(coordinates.len(), 2 | 3),
                    "formula",
                    "give the target's x and y, and in 3D its z",
                )?;
                coordinates
                    .iter()
                    .filter_map(Formula::constant)
                    .try_for_each(|value| require_finite(value, "formula"))
            }
        }
    }

    pub(crate) fn pose(&self, time: f64) -> Pose {
        match self.0 {
            Kind::Table { ref times, ref displacements, repeat } => {
                let first = times[0];
                let last = times[times.len() - 1];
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
            Kind::Formula(_) => Pose::Deformed,
        }
    }
}

impl Pose {
    /// The position and velocity of the point built at `start`.
    #[inline]
    pub fn carry(&self, start: Vec3) -> (Vec3, Vec3) {
        match *self {
            Self::Still | Self::Deformed => (start, Vec3::ZERO),
            Self::Shifted { by, velocity } => (start + by, velocity),
            Self::Turned { center, axis, sin, cos, rate } => {
                let across = axis.cross(start - center);
                let now = start + sin * across + (1.0 - cos) * axis.cross(across);
                (now, rate * axis.cross(now - center))
            }
        }
    }
}
