//! The places to which the hearts round the numbers in their cases.
//!
//! Rounding keeps a case easy to read. Results depend on it in their last digits, so the places must not change.

use chordae::Vec3;

/// The number that `value` reads as when it is printed to so many `places`. Scaling and rounding can differ from that.
fn to_places(value: f64, places: usize) -> f64 {
    format!("{value:.places$}").parse().unwrap_or(value)
}

/// To a micrometre.
pub fn length(cm: f64) -> f64 {
    to_places(cm, 4)
}

pub fn position(cm: Vec3) -> Vec3 {
    cm.map(length)
}

/// To a microsecond.
pub fn time(seconds: f64) -> f64 {
    to_places(seconds, 6)
}

/// To a hundredth of a dyn/cm².
pub fn pressure(cgs: f64) -> f64 {
    to_places(cgs, 2)
}
