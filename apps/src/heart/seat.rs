//! The ring that a valve sits on, which may be uneven.

use std::f64::consts::{PI, TAU};

use chordae::Vec3;

use super::body::Body;
use super::frame::Frame;
use super::surface::{Ring, along_loop, area_vector, evenly, mean};

/// The most waves round a rim that its seat follows. Finer ones are the mesh's facets.
const WAVES: i32 = 6;
const SAMPLES: usize = 128;

/// A circle about a frame's axis, and the departures from it.
#[derive(Clone)]
pub struct Seat {
    pub frame: Frame,
    pub radius: f64,
    /// In radii: the factors on the cosine and the sine of one wave round the ring, of two, and so on.
    ripples: Vec<[Vec3; 2]>,
}

impl Seat {
    pub fn round(frame: Frame, radius: f64) -> Self {
        Self { frame, radius, ripples: Vec::new() }
    }

    /// Follows a `rim` that runs anticlockwise about the seat's axis. Its x points `towards` a place.
    pub fn fitted(rim: &[Vec3], towards: Vec3) -> Self {
        let at = |index: usize| evenly(|turn| along_loop(rim, turn), index as f64 / SAMPLES as f64);
        let mut samples: Vec<Vec3> = (0..SAMPLES).map(at).collect();
        let centre = mean(samples.iter().copied());
        let area = area_vector(rim);
        let z = area.normalize();
        let x = (towards - centre).reject_from_normalized(z).normalize_or(z.any_orthonormal_vector());
        let frame = Frame { centre, axes: [x, z.cross(x), z] };
        let radius = (area.length() / PI).sqrt();

        let bearing = |index: &usize| (samples[*index] - centre).angle_between(x).to_bits();
        let first = (0..SAMPLES).min_by_key(bearing).unwrap_or(0);
        samples.rotate_left(first);
        let ripple = |waves: i32| {
            let mut factors = [Vec3::ZERO; 2];
            for (index, &sample) in samples.iter().enumerate() {
                let turn = index as f64 / SAMPLES as f64;
                let departure = frame.local(sample) / radius - Frame::UPRIGHT.around(turn, 1.0, 0.0);
                let (sin, cos) = (TAU * turn * f64::from(waves)).sin_cos();
                factors[0] += departure * cos;
                factors[1] += departure * sin;
            }
            factors.map(|sum| sum * 2.0 / SAMPLES as f64)
        };
        Self { frame, radius, ripples: (1..=WAVES).map(ripple).collect() }
    }

    /// One of the same shape that is wider by a `factor`, and higher by `lift` radii.
    pub fn flared(&self, factor: f64, lift: f64) -> Self {
        let frame = self.frame.moved(lift * self.radius * Vec3::Z);
        Self { frame, radius: factor * self.radius, ripples: self.ripples.clone() }
    }

    /// How far the unevenness moves a place, both in radii. It fades towards the axis, as a soap film's would.
    pub fn departure(&self, local: Vec3) -> Vec3 {
        let reach = local.truncate().length().min(1.0);
        let angle = local.y.atan2(local.x);
        let wave = |(waves, [of_cos, of_sin]): (i32, &[Vec3; 2])| {
            let (sin, cos) = (angle * f64::from(waves)).sin_cos();
            reach.powi(waves) * (cos * of_cos + sin * of_sin)
        };
        (1..).zip(&self.ripples).map(wave).sum()
    }

    /// Where a place goes that is given in radii, for a round seat.
    pub fn place(&self, local: Vec3) -> Vec3 {
        self.frame.place(self.radius * (local + self.departure(local)))
    }

    /// Adds the points round it.
    pub fn ring(&self, body: &mut Body) -> Ring {
        body.ring(|turn| self.place(Frame::UPRIGHT.around(turn, 1.0, 0.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seat_follows_a_tilted_saddle() {
        let frame = Frame::UPRIGHT.leant(0.7).turned(1.1).moved(Vec3::new(3.0, -2.0, 1.0));
        let saddle = |turn: f64| {
            let (sin, cos) = (TAU * turn).sin_cos();
            frame.place(Vec3::new(2.0 * cos, 1.4 * sin, 0.3 * (cos * cos - sin * sin)))
        };
        let rim: Vec<Vec3> = (0..400).map(|k| saddle(f64::from(k) / 400.0)).collect();
        let seat = Seat::fitted(&rim, frame.place(Vec3::Y));
        assert!((seat.radius - 2.8_f64.sqrt()).abs() < 1e-3);
        assert!(seat.frame.axes[0].distance(frame.axes[1]) < 1e-2);
        for k in 0..50 {
            let place = seat.place(Frame::UPRIGHT.around(f64::from(k) / 50.0, 1.0, 0.0));
            assert!(rim.iter().any(|on_rim| on_rim.distance(place) < 0.025), "{k}");
        }
    }
}
