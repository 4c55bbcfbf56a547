//! Gahvari et al.'s graph of points, coarsened, and its cut by METIS.
//!
//! A vertex is all the points in one bucket of cells. So the graph grows with the parts and not with the points, and
//! each rank adds up its own share of it.

use super::blocks::Blocks;
use super::tally::{Tally, pair, unpair};
use crate::pgas::{Team, sheltered};
use crate::{Domain, Error, Result, Vec3};

/// The cells along a bucket's side that are tried, until there are enough vertices for each part.
const SIDES: [usize; 8] = [64, 32, 16, 8, 6, 4, 3, 2];
/// With this many, the heart's cut on 32 parts copies 7% of its points, where a cut of single points copies 6%.
const VERTICES_A_PART: usize = 1000;
/// With fewer for each part, METIS prints complaints and leaves parts empty.
const LEAST_VERTICES_A_PART: usize = 16;
/// A part is to have the points of this many of the fullest bucket; or of the second number, if buckets are cells.
const FULLEST_A_PART: u64 = 50;
const LEAST_FULLEST_A_PART: u64 = 4;
/// The weight of an element that reaches into another bucket, which copies a point if they are parted.
const ELEMENT_WEIGHT: u64 = 8;
/// The weight of a cell's face between two buckets, for the cubes that both would reach.
const FACE_WEIGHT: u64 = 4;
/// How much heavier than the mean a part may be, in thousandths.
const SLACK: i32 = 8;

/// A grid of buckets over the box.
#[derive(Clone, Copy)]
struct Buckets<'a> {
    domain: &'a Domain,
    side: usize,
}

impl Buckets<'_> {
    fn counts(self) -> [u64; 3] {
        self.domain.cells.map(|cells| cells.div_ceil(self.side) as u64)
    }

    fn number_of(self, position: Vec3) -> u64 {
        let [nx, ny, _] = self.counts();
        let [x, y, z] = self.domain.cell_of(position).map(|cell| (cell / self.side) as u64);
        x + nx * (y + ny * z)
    }

    /// The next bucket along an axis, round the box.
    fn next(self, bucket: u64, axis: usize) -> u64 {
        let counts = self.counts();
        let stride: u64 = counts[..axis].iter().product();
        let along = bucket / stride % counts[axis];
        bucket - along * stride + (along + 1) % counts[axis] * stride
    }

    /// Those that have points, in order, on every rank. `None` if each of the `parts` would have fewer than `vertices`
    /// of them, or fewer points than are in the `fullest` so many times over.
    fn occupied(self, blocks: Blocks, parts: usize, vertices: usize, fullest: u64) -> Option<Vec<u64>> {
        let at_most = blocks.all_points().min(self.counts().iter().product::<u64>() as usize);
        if at_most < vertices * parts {
            return None;
        }
        let mut points = Tally::default();
        for position in blocks.positions() {
            points.add(self.number_of(position), 1);
        }
        let points = points.on_leader(blocks.team);
        let mean_part = (blocks.all_points() / parts) as u64;
        let is_fine =
            points.len() >= vertices * parts && points.iter().all(|[_, count]| count * fullest <= mean_part);
        // Only the leader has any.
        if !blocks.team.any(is_fine) {
            return None;
        }
        let mut occupied = points.into_iter().map(|[bucket, _]| bucket).collect();
        blocks.team.copy_from_leader(&mut occupied);
        Some(occupied)
    }
}

/// The largest buckets that are fine enough for so many `parts`, and those of them that have points.
fn choose_buckets<'a>(blocks: Blocks, domain: &'a Domain, parts: usize) -> Option<(Buckets<'a>, Vec<u64>)> {
    for side in SIDES {
        let buckets = Buckets { domain, side };
        if let Some(occupied) = buckets.occupied(blocks, parts, VERTICES_A_PART, FULLEST_A_PART) {
            return Some((buckets, occupied));
        }
    }
    let cells = Buckets { domain, side: 1 };
    Some((cells, cells.occupied(blocks, parts, LEAST_VERTICES_A_PART, LEAST_FULLEST_A_PART)?))
}

/// Weights for METIS, whose sums must fit in 32 bits.
fn scaled(weights: impl Iterator<Item = u64> + Clone) -> Vec<i32> {
    let divisor = (weights.clone().sum::<u64>() >> 29) + 1;
    weights.map(|weight| (weight / divisor).max(1) as i32).collect()
}

/// The edges in METIS's form: where each vertex's neighbours start, the neighbours, and the weights.
struct Adjacency {
    starts: Vec<i32>,
    neighbours: Vec<i32>,
    weights: Vec<i32>,
}

impl Adjacency {
    /// `edges` has each pair of vertices once, with its weight.
    fn new(vertices: usize, edges: &[[u64; 2]]) -> Self {
        let mut starts = vec![0; vertices + 1];
        for vertex in edges.iter().flat_map(|&[ends, _]| unpair(ends)) {
            starts[vertex + 1] += 1;
        }
        for vertex in 0..vertices {
            starts[vertex + 1] += starts[vertex];
        }
        let mut next = starts.clone();
        let mut neighbours = vec![0; 2 * edges.len()];
        let mut weights = vec![0; 2 * edges.len()];
        for (&[ends, _], weight) in edges.iter().zip(scaled(edges.iter().map(|&[_, weight]| weight))) {
            let [a, b] = unpair(ends);
            for [from, to] in [[a, b], [b, a]] {
                neighbours[next[from] as usize] = to as i32;
                weights[next[from] as usize] = weight;
                next[from] += 1;
            }
        }
        Self { starts, neighbours, weights }
    }

    fn cut(&self, weights: &[i32], parts: usize) -> Result<Vec<u32>> {
        let failed = |fault: &dyn std::fmt::Display| {
            Error::system(format!("METIS failed ({fault}); try parallel.partition = \"fluid\""))
        };
        let graph = metis::Graph::new(1, parts as i32, &self.starts, &self.neighbours)
            .map_err(|fault| failed(&fault))?
            .set_vwgt(weights)
            .set_adjwgt(&self.weights)
            .set_option(metis::option::UFactor(SLACK))
            .set_option(metis::option::Seed(1));
        // METIS keeps its random state in a global.
        static METIS: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _alone = METIS.lock();
        let mut found = vec![0; weights.len()];
        sheltered(|| graph.part_kway(&mut found)).map_err(|fault| failed(&fault))?;
        Ok(bytemuck::cast_vec(found))
    }
}

pub(super) struct Graph {
    parts: usize,
    vertices: usize,
    /// An array of the points.
    vertex_of: Vec<u32>,
    /// Only the leader has any edges.
    adjacency: Adjacency,
}

impl Graph {
    /// `None` if the points lie, or crowd, in too few cells for so many `parts`.
    pub fn new(blocks: Blocks, domain: &Domain, parts: usize) -> Option<Self> {
        let (buckets, occupied) = choose_buckets(blocks, domain, parts)?;
        let vertex = |bucket: u64| occupied.binary_search(&bucket).ok().map(|vertex| vertex as u32);
        let vertex_at = |position| vertex(buckets.number_of(position)).expect("it is occupied");
        let vertex_of: Vec<u32> = blocks.positions().map(vertex_at).collect();

        let mut edges = Tally::default();
        let mut join = |a: u32, b: u32, weight: u64| {
            if a != b {
                edges.add(pair(a.min(b), a.max(b)), weight);
            }
        };
        for block in blocks.each() {
            block.for_elements(&vertex_of, |_, vertices| {
                for (corner, &other) in vertices.iter().enumerate() {
                    if !vertices[..corner].contains(&other) {
                        join(vertices[0], other, ELEMENT_WEIGHT);
                    }
                }
            });
        }
        if blocks.team.leads() {
            let weight = FACE_WEIGHT * buckets.side.pow(domain.dimension as u32 - 1) as u64;
            for (own, &bucket) in (0..).zip(&occupied) {
                for next in (0..domain.dimension).filter_map(|axis| vertex(buckets.next(bucket, axis))) {
                    join(own, next, weight);
                }
            }
        }
        let adjacency = Adjacency::new(occupied.len(), &edges.on_leader(blocks.team));
        Some(Self { parts, vertices: occupied.len(), vertex_of, adjacency })
    }

    /// A part for each point, such that the parts have about the same weight.
    pub fn cut(&self, team: &Team, weights: &[u32]) -> Result<Vec<u32>> {
        let mut sums = vec![0.0; self.vertices];
        for (&vertex, &weight) in self.vertex_of.iter().zip(weights) {
            sums[vertex as usize] += f64::from(weight);
        }
        team.sum(&mut sums);
        let mut part_of =
            team.on_leader(|| self.adjacency.cut(&scaled(sums.iter().map(|&sum| sum as u64)), self.parts))?;
        team.copy_from_leader(&mut part_of);
        Ok(self.vertex_of.iter().map(|&vertex| part_of[vertex as usize]).collect())
    }
}
