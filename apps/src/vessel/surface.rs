//! A surface of triangles: its pieces, its winding and its size.

use std::collections::HashMap;

use chordae::Vec3;
use chordae_materials::mesh::rims;

pub type Triangle = [usize; 3];

#[derive(Clone, Default)]
pub struct Surface {
    pub points: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
}

/// Why some triangles cannot be wound alike.
pub enum Tangle {
    /// More than two of them meet at the edge from this point.
    Fin(usize),
    /// They have only one side, as was found at this point.
    Twist(usize),
}

/// The edges of a triangle, as it is wound.
pub fn sides([a, b, c]: Triangle) -> [[usize; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// Each place of a closed loop, with the next.
pub fn segments<T: Copy>(ring: &[T]) -> impl Iterator<Item = [T; 2]> {
    (0..ring.len()).map(|at| [ring[at], ring[(at + 1) % ring.len()]])
}

/// The lowest and the highest corner of the box around some places.
pub fn bounds(places: impl IntoIterator<Item = Vec3>) -> [Vec3; 2] {
    let nothing = [Vec3::INFINITY, Vec3::NEG_INFINITY];
    places.into_iter().fold(nothing, |[low, high], place| [low.min(place), high.max(place)])
}

/// Parts `triangles` into the pieces that edges join, and winds each piece as its first triangle is.
pub fn wound_pieces(triangles: &[Triangle]) -> Result<Vec<Vec<Triangle>>, Tangle> {
    const NONE: usize = usize::MAX;
    let mut at_edge = HashMap::<[usize; 2], [usize; 2]>::new();
    for (index, &triangle) in triangles.iter().enumerate() {
        for [a, b] in sides(triangle) {
            let pair = at_edge.entry([a.min(b), a.max(b)]).or_insert([NONE; 2]);
            *pair.iter_mut().find(|slot| **slot == NONE).ok_or(Tangle::Fin(a))? = index;
        }
    }
    let mut wound: Vec<Option<Triangle>> = vec![None; triangles.len()];
    let mut pieces = Vec::new();
    for first in 0..triangles.len() {
        if wound[first].is_some() {
            continue;
        }
        wound[first] = Some(triangles[first]);
        let mut piece = vec![(first, triangles[first])];
        let mut done = 0;
        while let Some(&(index, triangle)) = piece.get(done) {
            done += 1;
            for [a, b] in sides(triangle) {
                let pair = at_edge[&[a.min(b), a.max(b)]];
                let other = if pair[0] == index { pair[1] } else { pair[0] };
                if other == NONE {
                    continue;
                }
                let mut neighbour = wound[other].unwrap_or(triangles[other]);
                let is_alike = sides(neighbour).contains(&[b, a]);
                if wound[other].is_none() {
                    if !is_alike {
                        neighbour.swap(1, 2);
                    }
                    wound[other] = Some(neighbour);
                    piece.push((other, neighbour));
                } else if !is_alike {
                    return Err(Tangle::Twist(a));
                }
            }
        }
        pieces.push(piece.into_iter().map(|(_, triangle)| triangle).collect());
    }
    Ok(pieces)
}

impl Surface {
    pub fn corners(&self, triangle: Triangle) -> [Vec3; 3] {
        triangle.map(|point| self.points[point])
    }

    pub fn centre(&self, triangle: Triangle) -> Vec3 {
        self.corners(triangle).iter().sum::<Vec3>() / 3.0
    }

    /// The normal, as long as the triangle's area.
    pub fn area_vector(&self, triangle: Triangle) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a) / 2.0
    }

    pub fn area_of(&self, triangles: &[Triangle]) -> f64 {
        triangles.iter().map(|&triangle| self.area_vector(triangle).length()).sum()
    }

    pub fn rims(&self) -> Vec<Vec<usize>> {
        rims(self.triangles.iter().copied(), &self.points)
    }

    pub fn add_point(&mut self, place: Vec3) -> usize {
        self.points.push(place);
        self.points.len() - 1
    }

    /// Closes a rim with a fan of triangles from `tip`.
    pub fn close(&mut self, rim: &[usize], tip: Vec3) {
        let tip = self.add_point(tip);
        self.triangles.extend(segments(rim).map(|[a, b]| [b, a, tip]));
    }

    /// Carries a rim on to a ring of new points at `places`, which is the new rim.
    pub fn extend(&mut self, rim: &[usize], places: impl Iterator<Item = Vec3>) -> Vec<usize> {
        let ring: Vec<usize> = places.map(|place| self.add_point(place)).collect();
        for ([a, b], [next_a, next_b]) in segments(rim).zip(segments(&ring)) {
            self.triangles.extend([[b, a, next_a], [b, next_a, next_b]]);
        }
        ring
    }

    /// Turns over triangles that are wound alike, if they face inward.
    pub fn face_outward(&mut self) {
        let mut closed = self.clone();
        for rim in self.rims() {
            closed.close(&rim, self.points[rim[0]]);
        }
        let origin = self.points[0];
        let cone =
            |&triangle: &Triangle| (closed.centre(triangle) - origin).dot(closed.area_vector(triangle));
        if closed.triangles.iter().map(cone).sum::<f64>() < 0.0 {
            self.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }

    /// The points that its triangles use, some of them many times.
    pub fn places(&self) -> impl Iterator<Item = Vec3> {
        self.triangles.iter().flat_map(|&triangle| self.corners(triangle))
    }
}
