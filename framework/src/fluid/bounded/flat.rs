//! The Poisson solve's one mode that is flat along every axis but the last.

use super::transform::Openings;

/// Solves (2 − S − S⁻¹)x = f on a whole line, in place. With no open end, neither f's mean nor x's counts.
pub(super) fn solve_flat(line: &mut [f64], openings: Openings) {
    let n = line.len() as f64;
    let is_closed = openings.is_none_or(|open| open == [false; 2]);
    let remove_mean = |line: &mut [f64]| {
        let mean = line.iter().sum::<f64>() / n;
        line.iter_mut().for_each(|value| *value -= mean);
    };
    if is_closed {
        remove_mean(line);
    }
    // One solution starts level, from zero. A straight line is then added to it, to suit the ends.
    let mut x = 0.0;
    let mut step = 0.0;
    for value in line.iter_mut() {
        step -= std::mem::replace(value, x);
        x += step;
    }
    let on_high_face = x - step / 2.0;
    let (on_low_face, slope) = match openings {
        None => (0.0, -x / n),
        Some([false, false]) => (0.0, 0.0),
        Some([false, true]) => (-on_high_face, 0.0),
        Some([true, false]) => (0.0, -step),
        Some([true, true]) => (0.0, -on_high_face / n),
    };
    for (i, value) in line.iter_mut().enumerate() {
        *value += on_low_face + slope * (i as f64 + 0.5);
    }
    if is_closed {
        remove_mean(line);
    }
}
