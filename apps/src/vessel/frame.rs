//! The turn that takes the vessel from its file's frame to the run's, and the box that then fits it.

use chordae::Vec3;
use serde::{Deserialize, Serialize};

use super::surface::bounds;

/// A vessel is turned only if that leaves its box less than this share of what it was.
const WORTH_TURNING: f64 = 0.85;
/// The most places that the search for a turn looks at.
const MOST_PLACES: usize = 2000;
/// The turns that the search starts from.
const STARTS: usize = 24;

/// A turn about a pivot. Both frames are in cm.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The run's axes, in the file's frame.
    pub axes: [Vec3; 3],
    pub pivot: Vec3,
}

impl Default for Frame {
    fn default() -> Self {
        Self { axes: Vec3::AXES, pivot: Vec3::ZERO }
    }
}

impl Frame {
    pub fn place_in_run(&self, place: Vec3) -> Vec3 {
        self.pivot + Vec3::from_array(self.axes.map(|axis| axis.dot(place - self.pivot)))
    }

    pub fn vector_in_file(&self, vector: Vec3) -> Vec3 {
        vector.x * self.axes[0] + vector.y * self.axes[1] + vector.z * self.axes[2]
    }

    pub fn place_in_file(&self, place: Vec3) -> Vec3 {
        self.pivot + self.vector_in_file(place - self.pivot)
    }

    fn turned(mut self, about: usize, angle: f64) -> Self {
        let [a, b] = [1, 2].map(|step| (about + step) % 3);
        let (sin, cos) = angle.sin_cos();
        [self.axes[a], self.axes[b]] =
            [cos * self.axes[a] + sin * self.axes[b], cos * self.axes[b] - sin * self.axes[a]];
        self
    }

    /// The frame in which `places` need about the least box, with a `margin` all round.
    pub fn tightest(places: &[Vec3], margin: f64) -> Self {
        let sample: Vec<Vec3> = places.iter().copied().step_by(places.len().div_ceil(MOST_PLACES)).collect();
        let size = |frame: &Self| {
            let [low, high] = bounds(sample.iter().map(|&place| frame.place_in_run(place)));
            high - low + 2.0 * margin
        };
        let volume = |frame: &Self| size(frame).element_product();
        let [low, high] = bounds(sample.iter().copied());
        let unturned = Self { pivot: low.midpoint(high), ..Self::default() };
        let mut best = unturned;
        for start in 0..STARTS {
            // Steps of these angles, in radians, spread the starts over all turns.
            let [a, b, c] = [0.82, 1.34, 2.2].map(|step| step * start as f64);
            let frame = unturned.turned(0, a).turned(1, b).turned(2, c).descend(&volume);
            if volume(&frame) < 0.999 * volume(&best) {
                best = frame;
            }
        }
        if volume(&best) > WORTH_TURNING * volume(&unturned) {
            return Self::default();
        }
        // Ranks share the box along z, so that is to be its longest side.
        let longest = size(&best).max_position();
        best.axes.rotate_left((longest + 1) % 3);
        best
    }

    /// Turns by ever smaller angles for as long as that lowers the `cost`.
    fn descend(mut self, cost: &impl Fn(&Self) -> f64) -> Self {
        let mut least = cost(&self);
        let mut angle = 0.4;
        while angle > 1e-3 {
            let before = least;
            for (about, sign) in [0, 1, 2].into_iter().flat_map(|about| [(about, 1.0), (about, -1.0)]) {
                let tried = self.turned(about, sign * angle);
                let value = cost(&tried);
                if value < least {
                    self = tried;
                    least = value;
                }
            }
            if least > 0.9999 * before {
                angle /= 2.0;
            }
        }
        self
    }
}

/// The least even count from `cells` up that has no prime factor above 7, since those transform quickly.
pub fn quick_count(cells: usize) -> usize {
    let is_quick = |&count: &usize| {
        let mut rest = count;
        for factor in [2, 3, 5, 7] {
            while rest % factor == 0 {
                rest /= factor;
            }
        }
        rest == 1 && count % 2 == 0
    };
    (cells.max(8)..).find(is_quick).unwrap_or(cells)
}
