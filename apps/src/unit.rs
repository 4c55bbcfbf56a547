//! The lengths that a mesh file is in, and how messages give them.

use chordae::Vec3;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    Um,
    Mm,
    Cm,
    M,
}

impl Unit {
    pub fn centimetres(self) -> f64 {
        [1e-4, 0.1, 1.0, 100.0][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["um", "mm", "cm", "m"][self as usize]
    }

    /// A place that is given in cm, as the file has it.
    pub fn place(self, place: Vec3) -> String {
        // To a micron.
        let decimals = [0, 3, 4, 6][self as usize];
        let scale = 10_f64.powi(decimals as i32);
        // Adding zero turns -0.0 into 0.0.
        let [x, y, z] = ((place / self.centimetres() * scale).round() / scale + 0.0).to_array();
        format!("[{x:.decimals$}, {y:.decimals$}, {z:.decimals$}]")
    }

    /// A length that is given in cm, in these units and to three digits.
    pub fn length(self, length: f64) -> String {
        format!("{} {}", rounded(length / self.centimetres()), self.name())
    }
}

/// To three digits.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
