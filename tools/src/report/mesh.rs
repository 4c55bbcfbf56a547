//! Triangles, links or lone points, thinned to a budget. What is kept are real points, which later frames can follow.

use chordae::Vec3;

/// Thinned links stay shorter than this share of their structure, so that curves stay round.
const LONGEST_LINK: f64 = 1.0 / 60.0;

pub struct Mesh {
    /// The points in a cell: 1, 2 or 3.
    pub arity: usize,
    /// Indices into the structure, in rising order.
    pub points: Vec<u32>,
    /// Indices into `points`, cell after cell.
    pub cells: Vec<u32>,
}

/// The root of a point's cluster in a union-find forest. It shortens the path as it goes.
fn root(parents: &mut [u32], mut at: u32) -> u32 {
    while parents[at as usize] != at {
        parents[at as usize] = parents[parents[at as usize] as usize];
        at = parents[at as usize];
    }
    at
}

impl Mesh {
    /// From cells given as indices into the structure.
    pub fn new(arity: usize, mut cells: Vec<u32>) -> Self {
        let mut points = cells.clone();
        points.sort_unstable();
        points.dedup();
        points.shrink_to_fit();
        for node in &mut cells {
            *node = points.partition_point(|point| point < node) as u32;
        }
        Self { arity, points, cells }
    }

    /// Other cells on the same points.
    fn with_cells(&self, cells: impl Iterator<Item = u32>) -> Self {
        Self::new(self.arity, cells.map(|node| self.points[node as usize]).collect())
    }

    fn fits(&self, most: usize) -> bool {
        self.points.len() <= most && self.cells.len() <= 8 * most
    }

    /// At `most` so many points, of those that are at `places`.
    pub fn thinned(self, places: &[Vec3], most: usize) -> Self {
        if self.fits(most) {
            return self;
        }
        let mesh = match self.arity {
            3 => self.coarser_surface(places, most),
            2 => self.fewer_fibers(places, most),
            _ => self,
        };
        if mesh.fits(most) {
            return mesh;
        }
        // Cells that hang together too little to be merged can only be sampled.
        let every = (mesh.cells.len() / mesh.arity).div_ceil((most / mesh.arity).max(1));
        mesh.with_cells(mesh.cells.chunks(mesh.arity).step_by(every).flatten().copied())
    }

    fn coarser_surface(&self, places: &[Vec3], most: usize) -> Self {
        let area = |cell: &[u32]| {
            let [a, b, c] = [0, 1, 2].map(|corner| places[cell[corner] as usize]);
            (b - a).cross(c - a).length() / 2.0
        };
        let mut side = (self.cells.chunks(3).map(area).sum::<f64>() / most as f64).sqrt();
        let mut mesh = self.clustered(places, side);
        for _ in 0..8 {
            if mesh.fits(most) {
                break;
            }
            side *= 1.05 * (mesh.points.len() as f64 / most as f64).sqrt().clamp(1.0, 2.0);
            mesh = self.clustered(places, side);
        }
        mesh
    }

    /// Merges the points in each cube of a grid, but only along edges, so that leaflets that touch can still part.
    fn clustered(&self, places: &[Vec3], side: f64) -> Self {
        let cubes: Vec<_> = places.iter().map(|place| (place / side).floor().as_ivec3()).collect();
        let mut parents: Vec<u32> = (0..places.len() as u32).collect();
        for (a, b) in self.cells.chunks(3).flat_map(|c| [(c[0], c[1]), (c[1], c[2]), (c[2], c[0])]) {
            if cubes[a as usize] == cubes[b as usize] {
                let a = root(&mut parents, a);
                let b = root(&mut parents, b);
                parents[a.max(b) as usize] = a.min(b);
            }
        }
        let roots: Vec<usize> = (0..places.len() as u32).map(|at| root(&mut parents, at) as usize).collect();
        let mut sums = vec![Vec3::ZERO; places.len()];
        let mut members = vec![0.0; places.len()];
        for (&root, place) in roots.iter().zip(places) {
            sums[root] += place;
            members[root] += 1.0;
        }
        // The point nearest the middle of a cluster stands for it.
        let mut chosen = parents;
        for (at, &root) in roots.iter().enumerate() {
            let off = |at: usize| places[at].distance_squared(sums[root] / members[root]);
            if off(at) < off(chosen[root] as usize) {
                chosen[root] = at as u32;
            }
        }
        let merged = self.cells.chunks(3).map(|cell| [0, 1, 2].map(|at| chosen[roots[cell[at] as usize]]));
        self.with_cells(merged.filter(|[a, b, c]| a != b && b != c && c != a).flatten())
    }

    /// Takes longer strides along each fiber, and then leaves whole fibers out, so that their directions still show.
    fn fewer_fibers(&self, places: &[Vec3], most: usize) -> Self {
        let mut links: Vec<[u32; 2]> =
            self.cells.chunks(2).map(|c| [c[0].min(c[1]), c[0].max(c[1])]).collect();
        // A fiber is a run of links whose points are numbered at even steps.
        links.sort_unstable_by_key(|&[a, b]| (b - a, a % (b - a).max(1), a));
        let length = |&[a, b]: &[u32; 2]| places[a as usize].distance(places[b as usize]);
        let mean = links.iter().map(length).sum::<f64>() / links.len() as f64;
        let [low, high] = bounds(places);
        let longest = (LONGEST_LINK * low.distance(high) / mean) as usize;
        let aim = 0.9 * most as f64;
        let stride = ((links.len() as f64 / aim).ceil() as usize).min(longest).max(1);
        // A layer may be wound from one long fiber, so these are kept or left out a piece at a time.
        let fibers = || links.chunk_by(|one, next| one[1] == next[0]).flat_map(|all| all.chunks(64 * stride));
        let points: usize = fibers().map(|fiber| fiber.len().div_ceil(stride) + 1).sum();
        let share = 1.05 * aim / points as f64;
        let mut earned = 0.0;
        let mut cells = Vec::new();
        // Each fiber earns its share of points, and is kept when the earnings are in credit.
        for fiber in fibers() {
            let cost = (fiber.len().div_ceil(stride) + 1) as f64;
            earned += share * cost;
            if earned > 0.0 {
                earned -= cost;
                cells.extend(fiber.chunks(stride).flat_map(|run| [run[0][0], run[run.len() - 1][1]]));
            }
        }
        self.with_cells(cells.into_iter())
    }
}

/// The lowest and highest corners of the box round the finite ones of some places.
pub fn bounds(places: &[Vec3]) -> [Vec3; 2] {
    let finite = places.iter().filter(|place| place.is_finite());
    finite.fold([Vec3::MAX, Vec3::MIN], |[low, high], place| [low.min(*place), high.max(*place)])
}
