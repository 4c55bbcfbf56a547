//! The geometry of volume gauges and flow meters.

use std::collections::BTreeMap;

use super::watch::mean;
use crate::{Error, Result, Vec3};

/// A surface that is closed, or that caps close; in 2D, a polygon.
#[derive(Default)]
pub(super) struct Surface {
    pub triangles: Vec<[usize; 3]>,
    /// The rim of each opening, wound as its cap is. A polygon is one rim.
    pub rims: Vec<Vec<usize>>,
}

/// Each side of a closed ring.
pub(super) fn sides(ring: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

impl Surface {
    pub fn new(dimension: usize, arity: usize, slots: Vec<usize>) -> Result<Self> {
        match (dimension, arity) {
            (2, 1) if slots.len() >= 3 => return Ok(Self { triangles: Vec::new(), rims: vec![slots] }),
            (2, _) => {
                return Err(Error::input(
                    "a 2D gauge takes three or more single points, in order round the curve",
                ));
            }
            (_, 3) => {}
            _ => return Err(Error::input("a 3D gauge takes a set of triangles")),
        }
        let triangles = slots.as_chunks::<3>().0.to_vec();
        let mut unpaired = BTreeMap::<(usize, usize), i32>::new();
        for (a, b) in triangles.iter().flat_map(|triangle| sides(triangle)).filter(|(a, b)| a != b) {
            *unpaired.entry((a.min(b), a.max(b))).or_default() += if a < b { 1 } else { -1 };
        }
        if unpaired.values().any(|count| count.abs() > 1) {
            return Err(Error::input(
                "neighbouring triangles are wound in opposite senses; wind them all alike",
            ));
        }
        let mut onward = BTreeMap::<usize, Vec<usize>>::new();
        for ((a, b), count) in unpaired.into_iter().filter(|(_, count)| *count != 0) {
            let (from, to) = if count > 0 { (b, a) } else { (a, b) };
            onward.entry(from).or_default().push(to);
        }
        let mut rims = Vec::new();
        for start in onward.keys().copied().collect::<Vec<_>>() {
            let mut rim: Vec<usize> =
                std::iter::successors(Some(start), |at| onward.get_mut(at)?.pop()).collect();
            rim.pop();
            rims.extend((!rim.is_empty()).then_some(rim));
        }
        Ok(Self { triangles, rims })
    }

    /// The volume inside, which is positive if the triangles face outward; or in 2D the area.
    /// Each cap is a fan from the mean of its rim.
    pub fn signed_volume(&self, x: &[Vec3]) -> f64 {
        let Some(first) = self.triangles.first() else {
            let from = x[self.rims[0][0]];
            return sides(&self.rims[0]).map(|(a, b)| (x[a] - from).cross(x[b] - from).z).sum::<f64>() / 2.0;
        };
        let from = x[first[0]];
        let cone = |a: Vec3, b: Vec3, c: Vec3| (a - from).dot((b - from).cross(c - from)) / 6.0;
        let cap = |rim: &Vec<usize>| {
            let centre = mean(x, rim);
            sides(rim).map(|(a, b)| cone(centre, x[a], x[b])).sum::<f64>()
        };
        let walls: f64 = self.triangles.iter().map(|&[a, b, c]| cone(x[a], x[b], x[c])).sum();
        walls + self.rims.iter().map(cap).sum::<f64>()
    }
}

/// A small piece of a meter's surface.
pub(super) struct Facet {
    pub position: Vec3,
    pub velocity: Vec3,
    pub area: Vec3,
}

/// The fan from the mean of a ring to its points; in 2D, the line through them.
pub(super) struct Meter(Vec<usize>);

impl Meter {
    pub fn new(dimension: usize, arity: usize, slots: Vec<usize>) -> Result<Self> {
        if arity != 1 || slots.len() < dimension {
            return Err(Error::input(format!("a meter takes {dimension} or more single points, in order")));
        }
        Ok(Self(slots))
    }

    /// Cuts the surface into facets about half a cell across. Their normals follow the right-hand rule;
    /// in 2D they point to the right of the line.
    pub fn facets(&self, dimension: usize, h: f64, [x, u]: &[Vec<Vec3>; 2], into: &mut Vec<Facet>) {
        let cuts = |length: f64| ((2.0 * length / h).ceil() as usize).clamp(1, 1024);
        let middles = |count: usize| (0..count).map(move |index| (index as f64 + 0.5) / count as f64);
        if dimension == 2 {
            for (a, b) in sides(&self.0).take(self.0.len() - 1) {
                let count = cuts(x[a].distance(x[b]));
                let area = (x[b] - x[a]).cross(Vec3::Z) / count as f64;
                into.extend(middles(count).map(|s| Facet {
                    position: x[a].lerp(x[b], s),
                    velocity: u[a].lerp(u[b], s),
                    area,
                }));
            }
            return;
        }
        let centre = mean(x, &self.0);
        let drift = mean(u, &self.0);
        for (a, b) in sides(&self.0) {
            let strips = cuts(centre.distance(x[a]));
            let whole = (x[a] - centre).cross(x[b] - centre) / 2.0;
            for middle in middles(strips) {
                // The strip's centroid, which lies a little beyond its middle.
                let r = middle + 1.0 / (12.0 * middle * (strips * strips) as f64);
                let count = cuts(r * x[a].distance(x[b]));
                let area = whole * 2.0 * middle / (strips * count) as f64;
                let at = |values: &[Vec3], centre: Vec3, s: f64| centre.lerp(values[a].lerp(values[b], s), r);
                into.extend(middles(count).map(|s| Facet {
                    position: at(x, centre, s),
                    velocity: at(u, drift, s),
                    area,
                }));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tube_is_capped_at_both_ends() {
        let x: Vec<Vec3> = [0.0, 3.0]
            .iter()
            .flat_map(|&z| [(5., 5.), (7., 5.), (7., 6.), (5., 6.)].map(|(x, y)| Vec3::new(x, y, z)))
            .collect();
        let mut walls: Vec<usize> =
            (0..4).flat_map(|i| [i, (i + 1) % 4, 4 + i, (i + 1) % 4, 4 + (i + 1) % 4, 4 + i]).collect();
        assert!((Surface::new(3, 3, walls.clone()).unwrap().signed_volume(&x).abs() - 6.0).abs() < 1e-14);
        assert_eq!(Surface::new(2, 1, vec![3, 2, 1, 0]).unwrap().signed_volume(&x), -2.0);
        walls.swap(0, 1);
        assert!(Surface::new(3, 3, walls).is_err());
    }

    #[test]
    fn facets_integrate_a_linear_flow_exactly() {
        let x = vec![Vec3::new(0.0, 0.0, 1.0), Vec3::new(2.0, 0.0, 1.0), Vec3::new(0.0, 1.0, 1.0)];
        let mut facets = Vec::new();
        Meter::new(3, 1, vec![0, 1, 2]).unwrap().facets(3, 0.3, &[x.clone(), x], &mut facets);
        let flow: f64 = facets.iter().map(|facet| facet.position.x * facet.area.z).sum();
        assert!((flow - 2.0 / 3.0).abs() < 1e-14);
        assert!(facets.iter().all(|facet| facet.velocity == facet.position));
    }
}
