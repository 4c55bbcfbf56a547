//! A surface as it is read, and its tidying into a connected mesh.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use chordae::{Error, Result, Vec3};

/// Splitting a face takes up to the square of its corner count.
const MOST_CORNERS: usize = 4096;

#[derive(Default)]
pub(super) struct Triangles {
    pub points: Vec<Vec3>,
    pub corners: Vec<[usize; 3]>,
}

/// Twice the area, along the normal.
pub(super) fn normal([p, q, r]: [Vec3; 3]) -> Vec3 {
    (q - p).cross(r - p)
}

impl Triangles {
    pub fn at(&self, triangle: [usize; 3]) -> [Vec3; 3] {
        triangle.map(|point| self.points[point])
    }

    /// Adds a face whose corners count from 0, as a fan of triangles. The error names the cause.
    pub fn add_face(&mut self, face: &[usize]) -> Result<(), String> {
        let (count, n) = (self.points.len(), face.len());
        if let Some(index) = face.iter().find(|&&index| index >= count) {
            let hint = if *index == count { "; the file seems to count from 1" } else { "" };
            return Err(format!("a face uses point {index}, but there are {count}, counted from 0{hint}"));
        }
        if !(3..=MOST_CORNERS).contains(&n) {
            return Err(format!("a face has {n} corners; it needs from 3 to {MOST_CORNERS}"));
        }
        let fan = |hub: usize| (1..n - 1).map(move |k| [hub, hub + k, hub + k + 1].map(|at| face[at % n]));
        // A fan from the wrong corner of a concave face would cover ground outside it.
        let whole: Vec3 = fan(0).map(|triangle| normal(self.at(triangle))).sum();
        let floor = -1e-9 * whole.length_squared();
        let fits =
            |&hub: &usize| n == 3 || fan(hub).all(|triangle| normal(self.at(triangle)).dot(whole) >= floor);
        let hub =
            (0..n).find(fits).ok_or("a face is too concave to split; export the surface as triangles")?;
        self.corners.extend(fan(hub));
        Ok(())
    }

    /// Merges points nearer than `distance`, by default a millionth of the surface's size. Then drops
    /// triangles that have collapsed or repeat another, and points that no triangle uses.
    pub fn weld(&mut self, distance: Option<f64>, path: &Path) -> Result<()> {
        self.drop_unused_points();
        if !self.points.iter().all(|point| point.abs().cmplt(Vec3::splat(1e60)).all()) {
            return Err(
                Error::input("the coordinates are too large; check the file and `scale`").in_file(path)
            );
        }
        let low = self.points.iter().copied().fold(Vec3::INFINITY, Vec3::min);
        let size = self.points.iter().copied().fold(low, Vec3::max).distance(low);
        let distance = distance.unwrap_or(1e-6 * size);
        if distance > 0.0 {
            let kept = self.nearby_points(low, distance, (2.0 * distance).max(1e-12 * size));
            self.corners.iter_mut().flatten().for_each(|point| *point = kept[*point]);
        }
        let (before, mut seen) = (self.corners.len(), HashSet::new());
        self.corners.retain(|&(mut sorted)| {
            sorted.sort_unstable();
            sorted[0] != sorted[1] && sorted[1] != sorted[2] && seen.insert(sorted)
        });
        self.drop_unused_points();
        match (self.corners.len(), before) {
            (0, 0) => return Err(Error::input("the file holds no faces").in_file(path)),
            (0, _) => {
                return Err(Error::input("every face collapses; check `weld` and `scale`").in_file(path));
            }
            (after, _) if after < before => {
                log::warn!("{}: left out {} collapsed or repeated triangles", path.display(), before - after);
            }
            _ => {}
        }
        Ok(())
    }

    /// For each point, the first kept point within `distance`, found in cells at least twice that wide.
    fn nearby_points(&self, low: Vec3, distance: f64, width: f64) -> Vec<usize> {
        let mut cells: HashMap<[i64; 3], Vec<usize>> = HashMap::new();
        let cell = |at: Vec3| ((at - low) / width).to_array().map(|part| part.floor() as i64);
        let keep = |(index, &point): (usize, &Vec3)| {
            let [x, y, z] = cell(point - width / 2.0);
            let around = (0..8).filter_map(|k| cells.get(&[x + k % 2, y + k / 2 % 2, z + k / 4]));
            let near =
                around.flatten().copied().filter(|&other| self.points[other].distance(point) <= distance);
            near.min().unwrap_or_else(|| {
                cells.entry(cell(point)).or_default().push(index);
                index
            })
        };
        self.points.iter().enumerate().map(keep).collect()
    }

    /// The rest keep their order.
    fn drop_unused_points(&mut self) {
        let mut places = vec![None; self.points.len()];
        self.corners.iter().flatten().for_each(|&point| places[point] = Some(0));
        for (place, new) in places.iter_mut().flatten().zip(0..) {
            *place = new;
        }
        self.points =
            self.points.iter().zip(&places).filter_map(|(&point, place)| place.map(|_| point)).collect();
        self.corners.iter_mut().flatten().for_each(|point| *point = places[*point].unwrap_or(0));
    }

    /// A third of the area of the triangles around each point.
    pub fn point_areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.points.len()];
        for &triangle in &self.corners {
            let share = normal(self.at(triangle)).length() / 6.0;
            triangle.into_iter().for_each(|point| areas[point] += share);
        }
        areas
    }
}
