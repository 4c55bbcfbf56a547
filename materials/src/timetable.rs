//! Tables that are read along straight lines between their rows.

use std::ops::{Add, Mul, Sub};

use chordae::{Result, require};

/// Refuses `key` unless it holds two or more rising numbers, one for each of `rows`.
pub(crate) fn check(places: &[f64], rows: usize, key: &str) -> Result<()> {
    let rising = places.iter().all(|x| x.is_finite()) && places.windows(2).all(|pair| pair[0] < pair[1]);
    require(rising && places.len() >= 2, key, "give two or more numbers, each above the one before")?;
    require(places.len() == rows, key, format_args!("has {} entries for {rows} values", places.len()))
}

/// The value and slope at `x` of the line through the two nearest rows.
#[inline]
pub(crate) fn line<T>(places: &[f64], row: impl Fn(usize) -> T, x: f64) -> (T, T)
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let high = places.partition_point(|&place| place <= x).clamp(1, places.len() - 1);
    let slope = (row(high) - row(high - 1)) * (places[high] - places[high - 1]).recip();
    (row(high - 1) + slope * (x - places[high - 1]), slope)
}

/// The time nearest to `time` that the table covers.
#[inline]
pub(crate) fn within(times: &[f64], time: f64) -> f64 {
    time.max(times[0]).min(times[times.len() - 1])
}
