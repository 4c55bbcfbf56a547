//! The boundary conditions' values: the formulas on each face, and the ports in the faces.

use super::body_force::{greatest_length, lattice};
use crate::domain::{Face, Normal};
use crate::{Domain, Formula, Vec3};

/// The β of an open face unless the case gives one. At ½ fluid that flows back brings no kinetic energy with it.
pub(crate) const BACKFLOW: f64 = 0.5;

/// The values on one face. Its [`Face`](crate::domain::Face) says which of them hold.
#[derive(Clone, Debug, Default)]
pub(crate) struct FaceValues {
    pub velocity: [Formula; 3],
    pub pressure: Formula,
    /// The β of the traction βρ·min(u·n, 0)·u, which steadies fluid that flows back in.
    pub backflow: f64,
}

/// How the velocity varies over a port in a face that is not open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PortProfile {
    Flat,
    Parabolic,
    /// That of a long straight tube whose flow repeats with this period.
    Womersley {
        period: f64,
    },
}

/// A disc on a face, or in 2D a segment.
#[derive(Clone, Debug)]
pub(crate) struct Port {
    pub axis: usize,
    /// 0 for the low face, 1 for the high.
    pub side: usize,
    pub centre: Vec3,
    pub radius: f64,
    pub profile: PortProfile,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    /// By axis, then by side.
    pub faces: [[FaceValues; 2]; 3],
    pub ports: Vec<Port>,
}

/// What ties the flow Q into the fluid, through a source or a port, to its pressure P in one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Law {
    /// Q is this.
    Flow(f64),
    /// P = `pressure` − `resistance` × Q.
    Head { pressure: f64, resistance: f64 },
}

/// The harmonics of a port's flow that Womersley's profile follows. Any higher are given a parabola.
pub(crate) const HARMONICS: usize = 24;

impl Port {
    /// Its area, or in 2D its width.
    pub fn area(&self, dimension: usize) -> f64 {
        if dimension == 2 { 2.0 * self.radius } else { std::f64::consts::PI * self.radius * self.radius }
    }
}

/// Places that are spread over a face.
fn places_on(domain: &Domain, axis: usize, side: usize) -> Vec<Vec3> {
    let across = domain.size()[axis] * Vec3::AXES[axis];
    lattice(domain.origin + side as f64 * across, domain.size() - across)
}

impl Conditions {
    /// About the greatest speed that a face is given, at any of `times`.
    pub fn fastest(&self, domain: &Domain, times: &[f64]) -> f64 {
        let speed = |(axis, side, face): (usize, usize, Face)| {
            let given =
                greatest_length(&self.faces[axis][side].velocity, &places_on(domain, axis, side), times);
            given.max(face.sliding().length())
        };
        domain.all_faces().map(speed).fold(0.0, f64::max)
    }

    /// The pressures that the open faces are given at `time`, at places spread over them.
    pub fn pressures(&self, domain: &Domain, time: f64) -> Vec<f64> {
        let mut pressures = Vec::new();
        for (axis, side, _) in domain.all_faces().filter(|(.., face)| face.normal == Normal::Open) {
            let pressure = &self.faces[axis][side].pressure;
            pressures.extend(places_on(domain, axis, side).into_iter().map(|place| pressure.at(place, time)));
        }
        pressures
    }
}
