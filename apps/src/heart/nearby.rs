//! Finding which of many points are near a place.

use std::collections::HashMap;

use chordae::Vec3;

pub struct Nearby {
    reach: f64,
    bins: HashMap<[i64; 3], Vec<(usize, Vec3)>>,
}

impl Nearby {
    /// Holds the `chosen` points, to be found from up to `reach` away.
    pub fn new(points: &[Vec3], chosen: impl IntoIterator<Item = usize>, reach: f64) -> Self {
        let mut nearby = Self { reach, bins: HashMap::new() };
        for point in chosen {
            let bin = nearby.bin(points[point]);
            nearby.bins.entry(bin).or_default().push((point, points[point]));
        }
        nearby
    }

    fn bin(&self, place: Vec3) -> [i64; 3] {
        (place / self.reach).floor().to_array().map(|count| count as i64)
    }

    /// Each point in reach of a `place`, with its distance.
    pub fn around(&self, place: Vec3) -> impl Iterator<Item = (usize, f64)> {
        let [x, y, z] = self.bin(place);
        let bins =
            (0..27).filter_map(move |k| self.bins.get(&[x + k % 3 - 1, y + k / 3 % 3 - 1, z + k / 9 - 1]));
        let all = bins.flatten().map(move |&(point, position)| (point, position.distance(place)));
        all.filter(|&(_, distance)| distance < self.reach)
    }

    /// The distance to the nearest point, or the reach if that is less.
    pub fn clearance(&self, place: Vec3) -> f64 {
        self.around(place).map(|(_, distance)| distance).fold(self.reach, f64::min)
    }
}
