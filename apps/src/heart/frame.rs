//! Coordinates that belong to one part of an organ.

use std::f64::consts::TAU;

use chordae::Vec3;

/// A place, and three axes at right angles. The last is the part's own axis.
#[derive(Clone, Copy)]
pub struct Frame {
    pub centre: Vec3,
    pub axes: [Vec3; 3],
}

impl Frame {
    pub const UPRIGHT: Self = Self { centre: Vec3::ZERO, axes: Vec3::AXES };

    pub fn direction(self, local: Vec3) -> Vec3 {
        local.x * self.axes[0] + local.y * self.axes[1] + local.z * self.axes[2]
    }

    pub fn place(self, local: Vec3) -> Vec3 {
        self.centre + self.direction(local)
    }

    /// The inverse of `place`.
    pub fn local(self, place: Vec3) -> Vec3 {
        Vec3::from_array(self.axes.map(|axis| axis.dot(place - self.centre)))
    }

    /// The frame whose `place` is this one's `local`.
    pub fn inverse(self) -> Self {
        let centre = self.local(Vec3::ZERO);
        Self { centre, axes: Vec3::AXES.map(|axis| self.local(axis) - centre) }
    }

    pub fn moved(self, local: Vec3) -> Self {
        Self { centre: self.place(local), ..self }
    }

    /// With its axis leant towards its x.
    pub fn leant(self, angle: f64) -> Self {
        Self { axes: Vec3::AXES.map(|axis| self.direction(axis.rotate_y(angle))), ..self }
    }

    /// Turned anticlockwise about its axis.
    pub fn turned(self, angle: f64) -> Self {
        Self { axes: Vec3::AXES.map(|axis| self.direction(axis.rotate_z(angle))), ..self }
    }

    pub fn on_axis(self, height: f64) -> Vec3 {
        self.place(height * Vec3::Z)
    }

    /// The point that is a fraction `turn` of the way round a circle about the axis.
    pub fn around(self, turn: f64, radius: f64, height: f64) -> Vec3 {
        let (sin, cos) = (TAU * turn).sin_cos();
        self.place(Vec3::new(radius * cos, radius * sin, height))
    }
}
