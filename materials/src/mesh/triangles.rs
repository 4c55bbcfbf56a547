//! The edges, hinges, patches and rims of a triangle mesh.

use std::collections::BTreeMap;

use chordae::{Corners, Vec3};

/// A point, and the offset of the image of it that is meant.
type Image = (usize, Vec3);

/// An edge as one triangle sees it: the one across from its corner `corner`.
struct Side {
    /// The lower point first, then the offset between the two: the same for all triangles on the edge.
    key: (usize, usize, [u64; 3]),
    triangle: usize,
    corner: usize,
}

struct Sides {
    triangles: Vec<Corners<3>>,
    /// Sorted, so that the sides of one edge are neighbours.
    sides: Vec<Side>,
}

impl Sides {
    fn new(triangles: impl IntoIterator<Item = impl Into<Corners<3>>>) -> Self {
        let mut mesh = Self { triangles: triangles.into_iter().map(Into::into).collect(), sides: Vec::new() };
        for triangle in 0..mesh.triangles.len() {
            for corner in 0..3 {
                let [low, high, _] = mesh.images(triangle, corner);
                // Adding zero turns -0.0 into 0.0.
                let gap = (high.1 - low.1 + Vec3::ZERO).to_array().map(f64::to_bits);
                mesh.sides.push(Side { key: (low.0, high.0, gap), triangle, corner });
            }
        }
        mesh.sides.sort_unstable_by_key(|side| (side.key, side.triangle, side.corner));
        mesh
    }

    /// The ends of an edge, lower first, and the corner across from it.
    fn images(&self, triangle: usize, corner: usize) -> [Image; 3] {
        let Corners { points, offsets, .. } = self.triangles[triangle];
        let [a, b, tip] = [1, 2, 0].map(|step| (points[(corner + step) % 3], offsets[(corner + step) % 3]));
        if a.0 <= b.0 { [a, b, tip] } else { [b, a, tip] }
    }

    fn edges(&self) -> impl Iterator<Item = &[Side]> {
        self.sides.chunk_by(|a, b| a.key == b.key)
    }

    /// The hinge between two triangles, in the periodic image of the `near` one.
    fn hinge(&self, near: &Side, far: &Side) -> [Image; 4] {
        let [low, high, tip] = self.images(near.triangle, near.corner);
        let [far_low, _, far_tip] = self.images(far.triangle, far.corner);
        [low, high, tip, (far_tip.0, far_tip.1 - far_low.1 + low.1)]
    }
}

fn corners<const N: usize>(images: [Image; N]) -> Corners<N> {
    Corners::with_offsets(images.map(|image| image.0), images.map(|image| image.1))
}

/// Every edge, once.
pub fn edges(triangles: impl IntoIterator<Item = impl Into<Corners<3>>>) -> Vec<Corners<2>> {
    let mesh = Sides::new(triangles);
    let images = mesh.edges().map(|sides| mesh.images(sides[0].triangle, sides[0].corner));
    images.map(|[low, high, _]| corners([low, high])).collect()
}

/// The points on edges that belong to one triangle only, in rising order.
pub fn boundary(triangles: impl IntoIterator<Item = impl Into<Corners<3>>>) -> Vec<usize> {
    let mesh = Sides::new(triangles);
    let open = mesh.edges().filter(|sides| sides.len() == 1);
    let mut points: Vec<usize> = open.flat_map(|sides| [sides[0].key.0, sides[0].key.1]).collect();
    points.sort_unstable();
    points.dedup();
    points
}

/// The points around each opening, in order, the widest opening first. A rim runs as its triangles are wound.
pub fn rims(triangles: impl IntoIterator<Item = [usize; 3]>, positions: &[Vec3]) -> Vec<Vec<usize>> {
    let mesh = Sides::new(triangles);
    let mut starts = Vec::new();
    let mut neighbours = BTreeMap::<usize, Vec<usize>>::new();
    for sides in mesh.edges() {
        let [side] = sides else { continue };
        let [from, to] = [1, 2].map(|step| mesh.triangles[side.triangle].points[(side.corner + step) % 3]);
        starts.push([from, to]);
        neighbours.entry(from).or_default().insert(0, to);
        neighbours.entry(to).or_default().push(from);
    }
    let mut rims = Vec::new();
    for [start, second] in starts {
        if !neighbours[&start].contains(&second) {
            continue;
        }
        let mut rim = vec![start];
        let mut next = Some(second);
        while let Some(to) = next {
            let from = rim[rim.len() - 1];
            neighbours.entry(from).or_default().retain(|&other| other != to);
            neighbours.entry(to).or_default().retain(|&other| other != from);
            if to == start {
                rims.push(rim);
                break;
            }
            rim.push(to);
            next = neighbours[&to].first().copied();
        }
    }
    let area = |rim: &[usize]| {
        let from_first = |point: usize| positions[point] - positions[rim[0]];
        rim.windows(2).map(|pair| from_first(pair[0]).cross(from_first(pair[1]))).sum::<Vec3>().length()
    };
    // In single precision, so that round-off does not decide between equal openings.
    rims.sort_by_cached_key(|rim| std::cmp::Reverse((area(rim) as f32).to_bits()));
    rims
}

/// Every edge between exactly two triangles: its two ends, and then the two corners across from it.
pub fn hinges(triangles: impl IntoIterator<Item = impl Into<Corners<3>>>) -> Vec<Corners<4>> {
    let mesh = Sides::new(triangles);
    mesh.edges()
        .filter(|sides| sides.len() == 2)
        .map(|sides| corners(mesh.hinge(&sides[0], &sides[1])))
        .collect()
}

/// Each triangle's three corners, and then for each corner the far tip of the hinge across from it.
///
/// Where that edge is not a hinge, the corner stands for the tip, and a [`Shell`](crate::Shell) folds freely.
pub fn patches(triangles: impl IntoIterator<Item = impl Into<Corners<3>>>) -> Vec<Corners<6>> {
    let mesh = Sides::new(triangles);
    let alone = |own: &Corners<3>| corners([0, 1, 2, 0, 1, 2].map(|k| (own.points[k], own.offsets[k])));
    let mut patches: Vec<Corners<6>> = mesh.triangles.iter().map(alone).collect();
    for sides in mesh.edges() {
        let [a, b] = sides else { continue };
        for (near, far) in [(a, b), (b, a)] {
            let patch = &mut patches[near.triangle];
            let place = near.corner + 3;
            (patch.points[place], patch.offsets[place]) = mesh.hinge(near, far)[3];
        }
    }
    patches
}
