//! Which rank owns each point. An element goes with its first point, and takes copies of the others.
//!
//! Every method works on the structures' blocks where they lie. No rank gathers the points or the elements.

mod bisection;
mod blocks;
mod file;
mod graph;
mod tally;
mod work;

use std::cmp::Reverse;
use std::path::PathBuf;

use blocks::Blocks;
pub(crate) use file::{PARTITION, write};
use graph::Graph;
use tally::{Tally, pair, unpair};
pub(crate) use work::{POINT_COST, Workload, imbalance};

use crate::coupling::Stencil;
use crate::material::Packed;
use crate::pgas::{Layout, Team};
use crate::{Domain, Result};

/// A cut is made again, up to this many times in all, while its imbalance of work is above this.
const MOST_CUTS: usize = 4;
const BALANCED: f64 = 0.03;
/// METIS cuts afresh each time, so for small parts it may never come near that. Above this, bisection is tried too.
const UNEVEN: f64 = 0.1;
/// Parts with fewer points than this are cut once: their work is too small to matter.
const WORTH_BALANCING: usize = 1000;

/// A way of sharing out the points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Method {
    Metis,
    /// Recursive coordinate bisection.
    Bisection,
    /// Each point goes to the owner of the fluid that it is in.
    Fluid,
    /// Whole fibers are passed round in tens.
    RoundRobin,
    File(PathBuf),
}

impl Method {
    /// The method for structures that have moved since any file was made.
    pub fn afresh(self) -> Self {
        if matches!(self, Self::File(_)) { Self::Metis } else { self }
    }

    /// The method for the middle of a run, when all ranks would be waiting for METIS on one.
    pub fn in_mid_run(self) -> Self {
        if matches!(self, Self::File(_) | Self::Metis) { Self::Bisection } else { self }
    }
}

/// The rank of each point here, and the imbalance of work if that was worth counting.
struct Cut {
    parts: Vec<u32>,
    imbalance: Option<f64>,
}

/// The grid that structures are partitioned for, and the ranks that share it.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub domain: &'a Domain,
    pub stencil: &'a Stencil,
    pub layout: Layout,
}

impl Target<'_> {
    fn parts(self) -> usize {
        self.layout.ranks.iter().product()
    }

    /// The rank that owns the fluid at each point.
    fn hosts(self, blocks: Blocks) -> impl Iterator<Item = u32> {
        blocks.positions().map(move |x| self.layout.owner_of(self.domain.cell_of(x)) as u32)
    }

    /// Gives every point of the structures a rank.
    pub fn assign(self, team: &Team, method: &Method, structures: &mut [Packed]) -> Result<()> {
        let blocks = Blocks { team, structures };
        let mut parts = match method {
            Method::File(path) => {
                return team.agree(file::read(team, path, self.domain, self.layout, structures));
            }
            _ if self.parts() == 1 || structures.is_empty() => vec![0; blocks.positions().count()],
            Method::Fluid => self.hosts(blocks).collect(),
            Method::RoundRobin => round_robin(blocks, self.parts()),
            Method::Bisection => self.bisect(blocks)?.parts,
            Method::Metis => self.cut_graph(blocks)?.parts,
        };
        for packed in structures.iter_mut().rev() {
            packed.parts = parts.split_off(parts.len() - packed.structure.positions.len());
        }
        Ok(())
    }

    /// What each rank would have to do for structures that have been assigned.
    pub fn workloads(self, team: &Team, structures: &[Packed]) -> Vec<Workload> {
        let blocks = Blocks { team, structures };
        let parts: Vec<u32> = structures.iter().flat_map(|packed| packed.parts.iter().copied()).collect();
        work::count(blocks, self.stencil, self.layout, &work::costs(blocks), &parts)
    }

    fn cut_graph(self, blocks: Blocks) -> Result<Cut> {
        let Some(graph) = Graph::new(blocks, self.domain, self.parts()) else { return self.bisect(blocks) };
        let by_metis = self.balance(blocks, |weights| graph.cut(blocks.team, weights))?;
        if by_metis.imbalance.is_none_or(|imbalance| imbalance < UNEVEN) {
            return Ok(by_metis);
        }
        let by_bisection = self.bisect(blocks)?;
        Ok(if by_bisection.imbalance < by_metis.imbalance { by_bisection } else { by_metis })
    }

    fn bisect(self, blocks: Blocks) -> Result<Cut> {
        let places: Vec<_> = blocks.positions().map(|x| bisection::place_of(self.domain, x)).collect();
        self.balance(blocks, |weights| Ok(bisection::cut(blocks.team, &places, weights, self.parts())))
    }

    /// The best of a few cuts. A part's copies and cubes are known only once it is cut, so each cut after the first
    /// weighs a point with its share of those in the one before.
    fn balance(self, blocks: Blocks, cut: impl Fn(&[u32]) -> Result<Vec<u32>>) -> Result<Cut> {
        let costs = work::costs(blocks);
        let mut parts = cut(&costs)?;
        if blocks.all_points() < WORTH_BALANCING * self.parts() {
            return Ok(Cut { parts: self.match_to_ranks(blocks, parts), imbalance: None });
        }
        let mut best = Vec::new();
        let mut least_imbalance = f64::INFINITY;
        for cuts in 1.. {
            let workloads = work::count(blocks, self.stencil, self.layout, &costs, &parts);
            if imbalance(&workloads) < least_imbalance {
                least_imbalance = imbalance(&workloads);
                best.clone_from(&parts);
            }
            if cuts == MOST_CUTS || least_imbalance <= BALANCED {
                break;
            }
            let factors: Vec<f64> =
                workloads.iter().map(|one| one.work() as f64 / one.own_cost() as f64).collect();
            let weight =
                |(part, &cost): (u32, &u32)| (f64::from(cost) * factors[part as usize]).round() as u32;
            let weights: Vec<u32> = parts.into_iter().zip(&costs).map(weight).collect();
            parts = cut(&weights)?;
        }
        Ok(Cut { parts: self.match_to_ranks(blocks, best), imbalance: Some(least_imbalance) })
    }

    /// Renames parts after ranks, so that those with most in common with a rank's fluid get that rank.
    fn match_to_ranks(self, blocks: Blocks, mut parts: Vec<u32>) -> Vec<u32> {
        let mut common = Tally::default();
        for (&part, host) in parts.iter().zip(self.hosts(blocks)) {
            common.add(pair(part, host), 1);
        }
        let mut rank_of = match_greedily(common.on_leader(blocks.team), self.parts());
        blocks.team.copy_from_leader(&mut rank_of);
        for part in &mut parts {
            *part = rank_of[*part as usize];
        }
        parts
    }
}

/// A rank for each part, given the points that each pair of a part and a rank have in `common`.
fn match_greedily(mut common: Vec<[u64; 2]>, ranks: usize) -> Vec<u32> {
    common.sort_by_key(|&[_, points]| Reverse(points));
    let mut rank_of = vec![None; ranks];
    let mut is_taken = vec![false; ranks];
    for [part, host] in common.into_iter().map(|[key, _]| unpair(key)) {
        if rank_of[part].is_none() && !is_taken[host] {
            rank_of[part] = Some(host as u32);
            is_taken[host] = true;
        }
    }
    let mut free = (0..ranks as u32).filter(|&rank| !is_taken[rank as usize]);
    rank_of.into_iter().map(|rank| rank.or_else(|| free.next()).expect("a rank for each part")).collect()
}

/// A fiber is taken to be a run of points of which each is joined to the next.
fn round_robin(blocks: Blocks, count: usize) -> Vec<u32> {
    let team = blocks.team;
    let mut parts = Vec::new();
    let mut fibers_before = 0;
    for block in blocks.each() {
        let mut is_end = vec![true; block.span.len()];
        for layer in &block.structure.layers {
            let pairs = layer.held.nodes.chunks(layer.held.arity()).flat_map(|nodes| nodes.windows(2));
            let links = pairs.filter(|pair| pair[0].abs_diff(pair[1]) == 1);
            block.rows.visit(links.map(|pair| [pair[0].min(pair[1])]), |at, _| is_end[at] = false);
        }
        let mut ends = vec![is_end.iter().filter(|&&is_end| is_end).count()];
        team.join_blocks(&mut ends);
        let mut fiber = fibers_before + ends[..team.rank()].iter().sum::<usize>();
        for is_end in is_end {
            parts.push((fiber / 10 % count) as u32);
            fiber += usize::from(is_end);
        }
        fibers_before += ends.iter().sum::<usize>();
    }
    parts
}
