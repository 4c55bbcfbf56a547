//! Which places are within a chamber.

use std::collections::HashMap;

use chordae::Vec3;
use chordae_materials::mesh::rims;

use super::surface::mean;

/// The corners of each of some `triangles`, and of those that close their openings.
pub fn closed(triangles: &[[usize; 3]], points: &[Vec3]) -> Vec<[Vec3; 3]> {
    let mut facets: Vec<[Vec3; 3]> = triangles.iter().map(|at| at.map(|point| points[point])).collect();
    for rim in rims(triangles.iter().copied(), points) {
        let centre = mean(rim.iter().map(|&point| points[point]));
        let sides = rim.iter().zip(rim.iter().cycle().skip(1));
        facets.extend(sides.map(|(&from, &to)| [points[to], points[from], centre]));
    }
    facets
}

/// Whether each place is within a closed surface: whether an odd number of its `facets` lie straight above it.
pub fn within(facets: &[[Vec3; 3]], places: &[Vec3]) -> Vec<bool> {
    // This keeps a ray off the edges of a mesh that is on the same lattice as the places.
    const NUDGE: Vec3 = Vec3::new(1.1e-7, 0.7e-7, 0.0);
    let width = facets.iter().map(|[a, b, _]| a.distance(*b)).sum::<f64>() / facets.len() as f64;
    let bin = |place: Vec3| [place.x, place.y].map(|along| (along / width).floor() as i64);
    let mut columns = HashMap::<[i64; 2], Vec<usize>>::new();
    for (index, &place) in places.iter().enumerate() {
        columns.entry(bin(place + NUDGE)).or_default().push(index);
    }
    let mut is_within = vec![false; places.len()];
    for &[a, b, c] in facets {
        let [low, high] = [a.min(b).min(c), a.max(b).max(c)].map(bin);
        let bins = (low[0]..=high[0]).flat_map(|x| (low[1]..=high[1]).map(move |y| [x, y]));
        for &index in bins.filter_map(|bin| columns.get(&bin)).flatten() {
            let [p, q, r] = [a, b, c].map(|corner| corner - places[index] - NUDGE);
            let weights = Vec3::new(q.cross(r).z, r.cross(p).z, p.cross(q).z);
            let is_crossed = weights.min_element() > 0.0 || weights.max_element() < 0.0;
            let height = weights.dot(Vec3::new(p.z, q.z, r.z)) / weights.element_sum();
            is_within[index] ^= is_crossed && height > 0.0;
        }
    }
    is_within
}

#[test]
fn an_open_bowl_holds_what_is_below_its_rim() {
    use super::frame::Frame;
    use super::surface::Surface;
    let mut points = Vec::new();
    let bowl = Surface::sweep(&mut points, 0.05, [None, None], |turn, rise| {
        Frame::UPRIGHT.around(turn, rise, rise * rise)
    });
    let lattice = (0..1000).map(|k| Vec3::new(f64::from(k % 10), f64::from(k / 10 % 10), f64::from(k / 100)));
    let places: Vec<Vec3> = lattice.map(|place| 0.3 * place - 1.2).collect();
    for (place, is_within) in places.iter().zip(within(&closed(&bowl.triangles, &points), &places)) {
        let above_bowl = place.z - place.truncate().length_squared();
        assert!(above_bowl.abs() < 0.01 || is_within == (above_bowl > 0.0 && place.z < 1.0), "{place}");
    }
}
