//! The entries of a case's lists, for a [`CaseBuilder`].

#[cfg(doc)]
use super::CaseBuilder;
use super::Keys;
use crate::{Formula, Vec3};

pub(super) fn at_position(name: &str, position: Vec3) -> Keys {
    Keys::default().with("name", name).with("position", position)
}

pub(super) fn on_set(name: &str, structure: &str, set: &str) -> Keys {
    Keys::default().with("name", name).with("structure", structure).with("points", set)
}

/// The methods that say what drives a source or a port.
macro_rules! drives {
    () => {
        /// Its volume per time.
        pub fn rate(self, rate: impl Into<Formula>) -> Self {
            Self { keys: self.keys.with("rate", rate.into()) }
        }

        /// A reservoir at `pressure`, behind a `resistance`.
        pub fn reservoir(self, pressure: impl Into<Formula>, resistance: f64) -> Self {
            Self {
                keys: self
                    .keys
                    .with("reservoir.pressure", pressure.into())
                    .with("reservoir.resistance", resistance),
            }
        }

        /// A Windkessel.
        pub fn windkessel(self, windkessel: Windkessel) -> Self {
            Self { keys: self.keys.with("windkessel", windkessel.keys.table) }
        }

        setters! {
            /// The period with which its rows repeat.
            period: f64 => "period",
            /// The time over which it rises from zero.
            ramp: f64 => "ramp",
        }
    };
}

/// A `[[source]]`, for [`CaseBuilder::source`]. Give it a rate, a reservoir or a Windkessel.
#[derive(Clone, Debug)]
#[must_use]
pub struct Source {
    pub(super) keys: Keys,
}

impl Source {
    /// One that stays at `position`.
    pub fn new(name: &str, position: Vec3) -> Self {
        Self { keys: at_position(name, position) }
    }

    /// One that rides at the mean of a structure's named set of points.
    pub fn riding(name: &str, structure: &str, set: &str) -> Self {
        Self { keys: on_set(name, structure, set) }
    }

    drives!();

    setters! {
        /// The half-width of its window.
        radius: f64 => "radius",
    }
}

/// The boundary condition on one face of the box, for [`CaseBuilder::faces`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Face {
    /// No slip.
    Wall,
    /// No flow through it, and no shear along it.
    Slip,
    /// A given velocity, with one part for each axis.
    Velocity(Vec<Formula>),
    /// Open, at a given pressure.
    Pressure(Formula),
}

/// A `[[port]]`, for [`CaseBuilder::port`]. Give it a rate, a reservoir or a Windkessel.
#[derive(Clone, Debug)]
#[must_use]
pub struct Port {
    pub(super) keys: Keys,
}

impl Port {
    /// A disc on the face of this name, such as `x_low`.
    pub fn new(name: &str, face: &str, position: Vec3, radius: f64) -> Self {
        Self { keys: at_position(name, position).with("face", face).with("radius", radius) }
    }

    drives!();

    setters! {
        /// Its profile on a face that is not open: `flat`, `parabolic` or `womersley`.
        profile: &str => "profile",
    }
}

/// A compliance behind a resistance, for [`Source::windkessel`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Windkessel {
    pub(super) keys: Keys,
}

impl Windkessel {
    /// One that starts at `pressure`, and from which nothing drains away.
    pub fn new(pressure: f64, resistance: f64, compliance: f64) -> Self {
        let keys = Keys::default().with("pressure", pressure).with("resistance", resistance);
        Self { keys: keys.with("compliance", compliance) }
    }

    setters! {
        /// The resistance through which it drains.
        distal_resistance: f64 => "distal_resistance",
        /// The pressure that it drains to.
        distal_pressure: f64 => "distal_pressure",
        /// The source whose Windkessel it drains into.
        drains_to: &str => "drains_to",
    }
}

/// A `[[tap]]`, for [`CaseBuilder::tap`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Tap {
    pub(super) keys: Keys,
}

impl Tap {
    /// One that stays at `position`.
    pub fn new(name: &str, position: Vec3) -> Self {
        Self { keys: at_position(name, position) }
    }

    /// One that rides at the mean of a structure's named set of points.
    pub fn riding(name: &str, structure: &str, set: &str) -> Self {
        Self { keys: on_set(name, structure, set) }
    }

    /// Reports the velocity as well as the pressure.
    pub fn with_velocity(self) -> Self {
        Self { keys: self.keys.with("velocity", true) }
    }

    setters! {
        /// The half-width of its window.
        radius: f64 => "radius",
        /// The lengths of a box to average over.
        size: Vec3 => "size",
    }
}
