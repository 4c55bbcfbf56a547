//! The source in the closed end of an extension, and the drag that lets it swallow a fast flow.

use chordae::{Source, Vec3};
use serde_json::{Value, json};

use super::opening::Opening;

/// A source's half-width over the free radius of its dome. The corners of its window then keep clear of the wall.
const FILL: f64 = 0.65;

pub struct End {
    centre: Vec3,
    /// The half-width of the source's raised cosine.
    radius: f64,
}

impl End {
    /// For an extension of so many `diameters`, and cells of width `h`.
    pub fn new(opening: &Opening, diameters: f64, h: f64) -> Self {
        let cells = (FILL * (opening.end_radius() / h - 0.5)).round().max(2.0);
        Self { centre: opening.end(diameters), radius: cells * h }
    }

    pub fn source(&self, name: &str) -> Source {
        Source::new(name, self.centre).radius(self.radius)
    }

    /// The zone for a sink that takes up to this `mass_flow`.
    ///
    /// Skew-symmetric advection is u·∇u + ½qu, so a sink takes fluid and leaves its kinetic energy behind, to pile up
    /// in a vortex. A drag of ½ρ|q|u takes that energy too.
    pub fn drag(&self, mass_flow: f64) -> Value {
        let Self { centre, radius } = *self;
        let mut stiffness = format!("{:e}", mass_flow / 2.0 / (2.0 * radius).powi(3));
        for (axis, middle) in ["x", "y", "z"].into_iter().zip(centre.to_array()) {
            stiffness += &format!(" * (1 + cos(pi * ({axis} - ({middle:e})) / {radius:e}))");
        }
        json!({ "low": centre - radius, "high": centre + radius, "stiffness": stiffness, "velocity": [0, 0, 0] })
    }
}
