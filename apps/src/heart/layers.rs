//! A thick wall, made by stacking bricks of muscle on a lining.

use std::collections::BTreeMap;

use chordae::Vec3;

use super::body::Body;
use super::myocardium::{Brick, Fibers, Myocardium};
use super::surface::{Ring, mean};

/// The sheets of points that a lining has grown into.
pub struct Layers {
    /// For each of the lining's points, its twin on the first new sheet. Each later sheet is as many points on.
    twins: BTreeMap<usize, usize>,
    count: usize,
}

impl Layers {
    /// Adds `count` layers over `lining`. At a fraction of the wall's thickness, `outwards` gives the place of
    /// one of the lining's points, and `fibers` those over a place on the lining.
    pub fn stack(
        body: &mut Body,
        muscle: Myocardium,
        lining: &[[usize; 3]],
        count: usize,
        outwards: impl Fn(usize, Vec3, f64) -> Vec3,
        fibers: impl Fn(Vec3, f64) -> Fibers,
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
        let layers = Self { twins, count };
        let mut bricks = Vec::new();
        for face in quadrilaterals(lining) {
            let place = mean(face.iter().map(|&point| body.points[point]));
            for layer in 0..count {
                let corners: [usize; 8] = std::array::from_fn(|k| layers.on(layer + k / 4, face[k % 4]));
                let fibers = fibers(place, (layer as f64 + 0.5) / count as f64);
                bricks.push((corners, Brick::new(corners.map(|point| body.points[point]), fibers)));
            }
        }
        body.add(muscle, (), bricks);
        layers
    }

    /// A point of the lining, as it is on a sheet. The lining is sheet 0.
    fn on(&self, sheet: usize, point: usize) -> usize {
        if sheet == 0 { point } else { self.twins[&point] + (sheet - 1) * self.twins.len() }
    }

    /// Draws both faces of the wall as `part`, and holds its cut edge above `rim` still.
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
        let outside: Vec<_> = lining.iter().map(|at| at.map(|point| self.on(self.count, point))).collect();
        body.hold(&edge);
        body.draw(part, &[lining, &outside, &edge].concat());
    }
}

/// Joins each triangle to the next if they share a side, which halves the work. One left over repeats a corner.
fn quadrilaterals(triangles: &[[usize; 3]]) -> Vec<[usize; 4]> {
    let mut faces = Vec::new();
    let mut rest = triangles.iter().copied().peekable();
    while let Some([p, q, r]) = rest.next() {
        let face = match rest.peek() {
            Some(&[s, t, u]) if s == q && u == r => [p, q, t, r],
            Some(&[s, t, u]) if s == p && u == q => [p, t, q, r],
            _ => {
                faces.push([p, q, r, r]);
                continue;
            }
        };
        faces.push(face);
        rest.next();
    }
    faces
}

#[cfg(test)]
mod tests {
    use super::super::frame::Frame;
    use super::super::surface::{Surface, area};
    use super::*;

    #[test]
    fn quadrilaterals_cover_what_the_triangles_did() {
        let mut x = Vec::new();
        let disc =
            Surface::sweep(&mut x, 0.1, [None, None], |turn, rise| Frame::UPRIGHT.around(turn, rise, 0.0));
        let faces = quadrilaterals(&disc.triangles);
        let covered: f64 = faces.iter().map(|&[p, q, r, s]| (x[s] - x[q]).cross(x[r] - x[p]).z / 2.0).sum();
        assert!((covered - disc.triangles.iter().map(|&at| area(&x, at)).sum::<f64>()).abs() < 1e-12);
        assert!(faces.len() < disc.triangles.len() * 11 / 20);
    }
}
