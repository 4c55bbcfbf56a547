//! Parts a closed surface into even patches, however coarse or fine its own triangles are. Each becomes a point.
//!
//! Patches grow along the surface's edges, so none spans the gap between two walls that nearly touch.

use chordae::{Result, Vec3};
use chordae_materials::mesh::{Mesh, Shape};

use super::surface::{Surface, Triangle, sides};

/// The surface is first refined to edges of at most this share of the gap between the patches' seeds.
const FINE_EDGE: f64 = 0.6;
/// The rounds of Lloyd's iteration, which evens the patches out.
const ROUNDS: usize = 3;
const NO_PATCH: usize = usize::MAX;

/// Sums over a piece of the surface.
#[derive(Clone, Copy, Default)]
pub struct Patch {
    pub area: f64,
    moment: Vec3,
    area_vector: Vec3,
    lumen_area: f64,
}

impl Patch {
    fn add(&mut self, other: &Self) {
        self.area += other.area;
        self.moment += other.moment;
        self.area_vector += other.area_vector;
        self.lumen_area += other.lumen_area;
    }

    pub fn centre(&self) -> Vec3 {
        self.moment / self.area
    }

    pub fn normal(&self) -> Vec3 {
        self.area_vector.normalize_or_zero()
    }

    /// Whether it is more on the lumen than on an extension.
    pub fn is_on_lumen(&self) -> bool {
        2.0 * self.lumen_area > self.area
    }
}

/// The refined surface, as a graph.
struct Fine {
    surface: Surface,
    /// The piece around each point.
    pieces: Vec<Patch>,
    /// Where each point's neighbours start.
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    /// The number of the last search that reached each point.
    reached: Vec<usize>,
    searches: usize,
}

impl Fine {
    fn new(closed: &Surface, lumen_triangles: usize, edge: f64) -> Result<Self> {
        let mut mesh =
            Mesh::new(3, closed.points.clone(), Shape::Triangle, closed.triangles.as_flattened(), &[])?;
        mesh.refine(edge)?;
        let mut surface = Surface { points: mesh.points().to_vec(), triangles: Vec::new() };
        let count = surface.points.len();
        let mut pieces = vec![Patch::default(); count];
        let mut starts = vec![0; count + 1];
        for (cell, origin) in mesh.cells() {
            let triangle = [0, 1, 2].map(|corner| cell[corner] as usize);
            surface.triangles.push(triangle);
            let area_vector = surface.area_vector(triangle) / 3.0;
            let area = area_vector.length();
            let lumen_area = if (origin as usize) < lumen_triangles { area } else { 0.0 };
            for point in triangle {
                pieces[point].add(&Patch {
                    area,
                    moment: area * surface.points[point],
                    area_vector,
                    lumen_area,
                });
                starts[point] += 1;
            }
        }
        for point in 0..count {
            starts[point + 1] += starts[point];
        }
        // The surface is closed, so each edge comes once in each direction.
        let mut neighbours = vec![0; starts[count]];
        for [from, to] in surface.triangles.iter().copied().flat_map(sides) {
            starts[from] -= 1;
            neighbours[starts[from]] = to as u32;
        }
        Ok(Self { surface, pieces, starts, neighbours, reached: vec![0; count], searches: 0 })
    }

    /// The points that can be reached from `seed` without going further than `radius` from `centre`, in that order.
    fn around(&mut self, seed: usize, centre: Vec3, radius: f64) -> Vec<usize> {
        self.searches += 1;
        self.reached[seed] = self.searches;
        let mut found = vec![seed];
        let mut done = 0;
        while let Some(&point) = found.get(done) {
            done += 1;
            for &other in &self.neighbours[self.starts[point]..self.starts[point + 1]] {
                let other = other as usize;
                let is_new = std::mem::replace(&mut self.reached[other], self.searches) != self.searches;
                if is_new && self.surface.points[other].distance_squared(centre) < radius * radius {
                    found.push(other);
                }
            }
        }
        found
    }

    /// Points at least `gap` apart. Taking them along an advancing front packs them closely.
    fn seeds(&mut self, gap: f64) -> Vec<usize> {
        let mut is_covered = vec![false; self.pieces.len()];
        let mut seeds = Vec::new();
        for point in self.around(0, Vec3::ZERO, f64::INFINITY) {
            if !is_covered[point] {
                seeds.push(point);
                for near in self.around(point, self.surface.points[point], gap) {
                    is_covered[near] = true;
                }
            }
        }
        seeds
    }
}

/// Patches about `gap` apart, with the lumen's first, and the triangles that join them.
///
/// The first `lumen_triangles` of the surface are the lumen's.
pub fn even_patches(
    closed: &Surface,
    lumen_triangles: usize,
    gap: f64,
) -> Result<(Vec<Patch>, Vec<Triangle>)> {
    let mut fine = Fine::new(closed, lumen_triangles, FINE_EDGE * gap)?;
    let mut seeds = fine.seeds(gap);
    let mut centres: Vec<Vec3> = seeds.iter().map(|&seed| fine.surface.points[seed]).collect();
    let mut owners = vec![NO_PATCH; fine.pieces.len()];
    let mut patches = Vec::new();
    for _ in 0..ROUNDS {
        let mut nearest = vec![f64::INFINITY; owners.len()];
        for (patch, (&seed, &centre)) in seeds.iter().zip(&centres).enumerate() {
            for point in fine.around(seed, centre, gap) {
                let distance = fine.surface.points[point].distance_squared(centre);
                if distance < nearest[point] {
                    nearest[point] = distance;
                    owners[point] = patch;
                }
            }
        }
        patches = vec![Patch::default(); seeds.len()];
        for (piece, &owner) in fine.pieces.iter().zip(&owners).filter(|(_, owner)| **owner != NO_PATCH) {
            patches[owner].add(piece);
        }
        for (centre, patch) in centres.iter_mut().zip(&patches).filter(|(_, patch)| patch.area > 0.0) {
            *centre = patch.centre();
        }
        for (point, &owner) in owners.iter().enumerate().filter(|(_, owner)| **owner != NO_PATCH) {
            let distance = |point: usize| fine.surface.points[point].distance_squared(centres[owner]);
            if distance(point) < distance(seeds[owner]) {
                seeds[owner] = point;
            }
        }
    }

    let mut kept: Vec<usize> = (0..patches.len()).filter(|&patch| patches[patch].area > 0.0).collect();
    kept.sort_by_key(|&patch| !patches[patch].is_on_lumen());
    let mut numbers = vec![NO_PATCH; patches.len()];
    for (number, &patch) in kept.iter().enumerate() {
        numbers[patch] = number;
    }
    let number_of = |point: usize| numbers.get(owners[point]).copied().unwrap_or(NO_PATCH);
    let joins_three = |&[a, b, c]: &Triangle| a != b && b != c && c != a && ![a, b, c].contains(&NO_PATCH);
    let triangles = fine.surface.triangles.iter().map(|triangle| triangle.map(number_of)).filter(joins_three);
    Ok((kept.iter().map(|&patch| patches[patch]).collect(), triangles.collect()))
}
