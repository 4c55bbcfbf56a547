//! Gahvari et al.'s graph of points, built in linear time with spatial buckets, and its cut by METIS.

use std::collections::HashMap;

use rayon::prelude::*;

use super::Whole;
use crate::pgas::{CUBE, sheltered};
use crate::{Domain, Error, Result};

/// The weight of a link along a fiber, before the overlap of its two points is added.
const ALONG_A_FIBER: i32 = 64;
/// How much larger than the mean a part may be, in thousandths.
const SLACK: i32 = 8;

/// The points in each cell that has any.
struct Buckets {
    of_cell: HashMap<[u32; 3], u32>,
    starts: Vec<usize>,
    points: Vec<u32>,
}

impl Buckets {
    fn new(cells: &[[u32; 3]]) -> Self {
        let mut of_cell = HashMap::new();
        let number = |cell: &[u32; 3]| {
            let next = of_cell.len() as u32;
            *of_cell.entry(*cell).or_insert(next)
        };
        let buckets: Vec<u32> = cells.iter().map(number).collect();
        let (starts, points) = group(of_cell.len(), || buckets.iter().copied().zip(0..));
        Self { of_cell, starts, points }
    }

    fn get(&self, bucket: usize) -> &[u32] {
        &self.points[self.starts[bucket]..self.starts[bucket + 1]]
    }
}

/// A counting sort: where each key's values start, and the values.
pub(super) fn group<T: Copy + Default, I: Iterator<Item = (u32, T)>>(
    keys: usize,
    pairs: impl Fn() -> I,
) -> (Vec<usize>, Vec<T>) {
    let mut starts = vec![0; keys + 2];
    pairs().for_each(|(key, _)| starts[key as usize + 2] += 1);
    (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
    let mut values = vec![T::default(); starts[keys + 1]];
    for (key, value) in pairs() {
        values[starts[key as usize + 1]] = value;
        starts[key as usize + 1] += 1;
    }
    starts.pop();
    (starts, values)
}

/// Joins each point to one other in its cell, and to one in the next cell along each axis.
///
/// Joining all pairs, as the paper does, grows with the square of the points in a cell.
fn near_pairs(domain: &Domain, cells: &[[u32; 3]]) -> Vec<[u32; 2]> {
    let buckets = Buckets::new(cells);
    let mut pairs = Vec::new();
    for points in (0..buckets.of_cell.len()).map(|bucket| buckets.get(bucket)) {
        pairs.extend(points.windows(2).map(|pair| [pair[0], pair[1]]));
        for axis in 0..domain.dimension {
            let mut next = cells[points[0] as usize];
            next[axis] = (next[axis] + 1) % domain.cells[axis] as u32;
            if let Some(&other) = buckets.of_cell.get(&next) {
                pairs.extend(
                    points.iter().zip(buckets.get(other as usize).iter().cycle()).map(|(a, b)| [*a, *b]),
                );
            }
        }
    }
    pairs
}

/// The graph in METIS's form: where each point's neighbours start, the neighbours, and the edges' weights.
fn graph(domain: &Domain, whole: &Whole) -> Result<[Vec<i32>; 3]> {
    let cells: Vec<[u32; 3]> =
        whole.x.par_iter().map(|x| domain.cell_of(*x).map(|cell| cell as u32)).collect();
    let near = near_pairs(domain, &cells);
    // The lowest bit of a neighbour is clear if an element joins the two, so that this sorts first.
    let edges = || {
        let joined = whole.elements().flat_map(|nodes| nodes.windows(2)).map(|pair| ([pair[0], pair[1]], 0));
        let all = joined.chain(near.iter().map(|pair| (*pair, 1))).filter(|([a, b], _)| a != b);
        all.flat_map(|([a, b], bit)| [(a, b << 1 | bit), (b, a << 1 | bit)])
    };
    if edges().count() > i32::MAX as usize {
        return Err(Error::input("the structures are too large for METIS; use \"fluid\"")
            .for_key("parallel.partition"));
    }
    let (starts, mut ends) = group(cells.len(), edges);
    drop(near);
    let overlap = |a: [u32; 3], b: [u32; 3]| {
        let along = |axis: usize| {
            let apart = a[axis].abs_diff(b[axis]) as usize;
            CUBE.saturating_sub(apart.min(domain.cells[axis] - apart)) as i32
        };
        (0..3).map(along).product::<i32>()
    };
    let mut firsts = vec![0];
    let mut neighbours = Vec::with_capacity(ends.len());
    let mut weights = Vec::with_capacity(ends.len());
    for (point, span) in starts.windows(2).enumerate() {
        let ends = &mut ends[span[0]..span[1]];
        ends.sort_unstable();
        for same in ends.chunk_by(|a, b| a >> 1 == b >> 1) {
            let other = same[0] >> 1;
            let joined = same[0] & 1 == 0;
            neighbours.push(other as i32);
            weights
                .push(overlap(cells[point], cells[other as usize]) + if joined { ALONG_A_FIBER } else { 0 });
        }
        firsts.push(neighbours.len() as i32);
    }
    Ok([firsts, neighbours, weights])
}

/// A part for each point.
pub(super) fn cut(domain: &Domain, whole: &Whole, parts: usize) -> Result<Vec<u32>> {
    let points = whole.x.len();
    // METIS prints complaints, and leaves parts empty, when there are few points to a part.
    if parts == 1 || points < 16 * parts {
        return Ok((0..points).map(|point| (point * parts / points) as u32).collect());
    }
    let [firsts, neighbours, weights] = graph(domain, whole)?;
    let mut found = vec![0; points];
    let failed = |fault: &dyn std::fmt::Display| {
        Error::system(format!("METIS failed ({fault}); try parallel.partition = \"fluid\""))
    };
    let graph = metis::Graph::new(1, parts as i32, &firsts, &neighbours).map_err(|fault| failed(&fault))?;
    let graph = graph
        .set_adjwgt(&weights)
        .set_option(metis::option::UFactor(SLACK))
        .set_option(metis::option::Seed(1));
    // METIS keeps its random state in a global.
    static METIS: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _alone = METIS.lock();
    sheltered(|| graph.part_kway(&mut found)).map_err(|fault| failed(&fault))?;
    Ok(bytemuck::cast_vec(found))
}
