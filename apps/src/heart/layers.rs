//! A thick wall, made by stacking layers of muscle on a lining.

use std::collections::BTreeMap;

use chordae::Vec3;

use super::ONSET;
use super::body::Body;
use super::contraction::Cell;
use super::surface::Ring;

/// The sheets of points that a lining has grown into, and the cells between them.
pub struct Layers {
    /// For each of the lining's points, its twin on the first new sheet. Each later sheet is as many points on.
    twins: BTreeMap<usize, usize>,
    count: usize,
    pub cells: Vec<Cell>,
    /// The last sheet's triangles.
    pub outside: Vec<[usize; 3]>,
}

impl Layers {
    /// Adds `count` layers over `lining`, with z up. At a fraction of the wall's thickness, `outwards` gives the place
    /// of one of the lining's points, and `helix` the fibers' angle: from the level, anticlockwise as seen from outside.
    pub fn stack(
        body: &mut Body,
        lining: &[[usize; 3]],
        count: usize,
        outwards: impl Fn(usize, Vec3, f64) -> Vec3,
        helix: impl Fn(f64) -> f64,
    ) -> Self {
        let mut twins: BTreeMap<usize, usize> =
            lining.as_flattened().iter().map(|&point| (point, 0)).collect();
        for (twin, index) in twins.values_mut().zip(body.points.len()..) {
            *twin = index;
        }
        for sheet in 1..=count {
            for &point in twins.keys() {
                body.point(outwards(point, body.points[point], sheet as f64 / count as f64));
            }
        }
        let mut layers = Self { twins, count, cells: Vec::new(), outside: Vec::new() };
        layers.outside = lining.iter().map(|at| at.map(|point| layers.on(count, point))).collect();
        for &triangle in lining {
            let [p, q, r] = triangle.map(|point| body.points[point]);
            let sheet = (q - p).cross(r - p).normalize();
            let level = Vec3::Z.cross(sheet).normalize_or((q - p).normalize());
            for layer in 0..count {
                let (sin, cos) = helix((layer as f64 + 0.5) / count as f64).sin_cos();
                let fiber = cos * level + sin * sheet.cross(level);
                let cell = |corners| Cell { corners, fiber, sheet, strength: 1.0, delay: ONSET };
                layers.cells.extend(layers.tetrahedra(layer, triangle).map(cell));
            }
        }
        layers
    }

    /// A point of the lining, as it is on a sheet. The lining is sheet 0.
    fn on(&self, sheet: usize, point: usize) -> usize {
        if sheet == 0 { point } else { self.twins[&point] + (sheet - 1) * self.twins.len() }
    }

    /// The three that fill a layer over a triangle. Taking its points in order makes neighbours' faces match.
    fn tetrahedra(&self, layer: usize, mut triangle: [usize; 3]) -> [[usize; 4]; 3] {
        triangle.sort_unstable();
        let [a, b, c] = triangle.map(|point| self.on(layer, point));
        let [d, e, f] = triangle.map(|point| self.on(layer + 1, point));
        [[a, b, c, d], [b, c, d, e], [c, d, e, f]]
    }

    /// All the points of its cells.
    pub fn points(&self) -> impl Iterator<Item = usize> {
        (0..=self.count).flat_map(move |sheet| self.twins.keys().map(move |&point| self.on(sheet, point)))
    }

    /// Draws both faces of the wall as `part`, and stiffens its cut edge above `rim`.
    pub fn finish(&self, body: &mut Body, part: &'static str, lining: &[[usize; 3]], rim: &Ring) {
        let sides = rim.iter().zip(rim.iter().cycle().skip(1));
        let mut edge = Vec::new();
        for (&from, &to) in sides {
            if !self.twins.contains_key(&from) || !self.twins.contains_key(&to) {
                continue;
            }
            for sheet in 0..self.count {
                let [inner_from, inner_to] = [from, to].map(|point| self.on(sheet, point));
                let [outer_from, outer_to] = [from, to].map(|point| self.on(sheet + 1, point));
                edge.extend([[inner_from, outer_from, outer_to], [inner_from, outer_to, inner_to]]);
            }
        }
        body.stiffen(&edge);
        body.draw(part, &[lining, &self.outside, &edge].concat());
    }
}
