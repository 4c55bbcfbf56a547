//! Rays through a surface, for the vessel's width and for extensions that run into something.

use chordae::Vec3;

use super::surface::{Surface, Triangle, bounds};

/// The most triangles in a leaf of the tree.
const LEAF: usize = 8;
/// The most triangles from which widths are measured.
const MOST_RAYS: usize = 50_000;
/// A ray measures a width if the wall that it meets faces it within this cosine. Otherwise it cuts a corner.
const FACING: f64 = 0.7;

/// A tree of boxes around some of a surface's triangles.
pub struct Rays {
    bounds: [Vec3; 2],
    halves: Vec<Rays>,
    triangles: Vec<[Vec3; 3]>,
}

pub struct Hit {
    pub distance: f64,
    normal: Vec3,
}

/// Möller and Trumbore's test.
fn hit([a, b, c]: [Vec3; 3], origin: Vec3, direction: Vec3) -> Option<Hit> {
    /// So that no ray slips between two triangles.
    const OVERLAP: f64 = 1e-9;
    let normal = (b - a).cross(c - a);
    let determinant = -direction.dot(normal);
    // A ray in the triangle's own plane would give noise over noise.
    if determinant.abs() <= 1e-6 * normal.length() {
        return None;
    }
    let moment = (origin - a).cross(direction);
    let u = (c - a).dot(moment) / determinant;
    let v = -(b - a).dot(moment) / determinant;
    let distance = (origin - a).dot(normal) / determinant;
    let is_inside = u >= -OVERLAP && v >= -OVERLAP && u + v <= 1.0 + OVERLAP;
    // The ray may start on a triangle.
    let is_ahead = distance > 1e-6 * a.distance(b);
    if is_inside && is_ahead { Some(Hit { distance, normal: normal.normalize() }) } else { None }
}

impl Rays {
    pub fn new(surface: &Surface, triangles: &[Triangle]) -> Self {
        Self::around(triangles.iter().map(|&triangle| surface.corners(triangle)).collect())
    }

    fn around(mut triangles: Vec<[Vec3; 3]>) -> Self {
        let [low, high] = bounds(triangles.iter().flatten().copied());
        let slack = 1e-9 * low.distance(high);
        let bounds = [low - slack, high + slack];
        if triangles.len() <= LEAF {
            return Self { bounds, halves: Vec::new(), triangles };
        }
        let sum = |corners: &[Vec3; 3]| corners.iter().sum::<Vec3>();
        let [low, high] = self::bounds(triangles.iter().map(sum));
        let axis = (high - low).max_position();
        let middle = triangles.len() / 2;
        triangles.select_nth_unstable_by(middle, |a, b| sum(a)[axis].total_cmp(&sum(b)[axis]));
        let halves = [&triangles[..middle], &triangles[middle..]].map(|half| Self::around(half.to_vec()));
        Self { bounds, halves: halves.into(), triangles: Vec::new() }
    }

    /// The first triangle within `reach` along a unit `direction`.
    pub fn cast(&self, origin: Vec3, direction: Vec3, reach: f64) -> Option<Hit> {
        let [a, b] = self.bounds.map(|corner| (corner - origin) / direction);
        if a.min(b).max_element().max(0.0) > a.max(b).min_element().min(reach) {
            return None;
        }
        let own = self.triangles.iter().filter_map(|&corners| hit(corners, origin, direction));
        let below = self.halves.iter().filter_map(|half| half.cast(origin, direction, reach));
        own.chain(below).filter(|hit| hit.distance <= reach).min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// The distance across the vessel from a `place` on its wall, if the far wall faces it.
    pub fn width(&self, place: Vec3, outward: Vec3) -> Option<f64> {
        let hit = self.cast(place, -outward, f64::INFINITY)?;
        if hit.normal.dot(-outward) > FACING { Some(hit.distance) } else { None }
    }

    /// The least width that holds over a part of the wall half as large as its square, and a place of that width.
    /// A pimple or a crease has less.
    pub fn narrowest(&self, surface: &Surface) -> Option<(f64, Vec3)> {
        let stride = surface.triangles.len().div_ceil(MOST_RAYS);
        let measure = |&triangle: &Triangle| {
            let area = surface.area_vector(triangle);
            let outward = area.try_normalize()?;
            let width = self.width(surface.centre(triangle), outward)?;
            Some((width, stride as f64 * area.length(), surface.centre(triangle) - width / 2.0 * outward))
        };
        let mut widths: Vec<_> = surface.triangles.iter().step_by(stride).filter_map(measure).collect();
        widths.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut covered = 0.0;
        for (width, area, place) in widths {
            covered += area;
            if covered >= width * width / 2.0 {
                return Some((width, place));
            }
        }
        None
    }
}
