//! Which rank owns each point. An element goes with its first point, and takes copies of the others.

mod file;
mod graph;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub(crate) use file::{PARTITION, write};

use crate::coupling::{Stencil, cubes_sent};
use crate::material::Packed;
use crate::pgas::{Layout, Rows, Team};
use crate::{Domain, Result, Vec3};

/// A way of sharing out the points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Method {
    Metis,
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
}

/// How good a partition is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quality {
    /// How far the most points that any part holds, copies included, is above the mean: 0.03 is 3%.
    pub imbalance: f64,
    /// The copies of points, as a share of the points.
    pub copied: f64,
    /// The cubes that all ranks send to others, each way in a step.
    pub cubes: usize,
}

/// The points and elements of all structures under one numbering. Only the leader has any.
pub(crate) struct Whole {
    x: Vec<Vec3>,
    /// For each layer, the points in an element, and the elements' points.
    layers: Vec<(usize, Vec<u32>)>,
}

impl Whole {
    pub fn gather(team: &Team, structures: &[Packed]) -> Self {
        let mut x = Vec::new();
        let mut layers = Vec::new();
        for Packed { structure, .. } in structures {
            for layer in structure.layers.iter().filter(|layer| layer.held.arity() > 1) {
                let mut nodes = team.gather(layer.held.nodes.clone());
                nodes.iter_mut().for_each(|node| *node += x.len() as u32);
                layers.push((layer.held.arity(), nodes));
            }
            x.extend(team.gather(structure.positions.clone()));
        }
        Self { x, layers }
    }

    fn elements(&self) -> impl Iterator<Item = &[u32]> {
        self.layers.iter().flat_map(|(arity, nodes)| nodes.chunks_exact(*arity))
    }

    /// A rank of `layout` for each point.
    pub fn cut(&self, method: &Method, domain: &Domain, layout: Layout) -> Result<Vec<u32>> {
        let ranks = layout.ranks.iter().product();
        Ok(match method {
            Method::Fluid => hosts(domain, layout, &self.x),
            Method::RoundRobin => self.round_robin(ranks),
            Method::Metis | Method::File(_) => {
                match_to_ranks(graph::cut(domain, self, ranks)?, &hosts(domain, layout, &self.x), ranks)
            }
        })
    }

    /// A fiber is taken to be a run of points of which each is joined to the next.
    fn round_robin(&self, ranks: usize) -> Vec<u32> {
        let mut goes_on = vec![false; self.x.len()];
        let mut fiber = 0;
        let links =
            self.elements().flat_map(|nodes| nodes.windows(2)).filter(|pair| pair[0].abs_diff(pair[1]) == 1);
        links.for_each(|pair| goes_on[pair[0].min(pair[1]) as usize] = true);
        let part = |goes_on: bool| {
            let part = fiber / 10 % ranks;
            fiber += usize::from(!goes_on);
            part as u32
        };
        goes_on.into_iter().map(part).collect()
    }

    pub fn quality(&self, parts: &[u32], stencil: &Stencil, layout: Layout) -> Quality {
        let ranks = layout.ranks.iter().product();
        let copies = |nodes: &[u32]| {
            let part = parts[nodes[0] as usize];
            nodes
                .iter()
                .filter(|&&node| parts[node as usize] != part)
                .map(|&node| (part, node))
                .collect::<Vec<_>>()
        };
        let mut copies: Vec<(u32, u32)> = self.elements().flat_map(copies).collect();
        copies.sort_unstable();
        copies.dedup();
        let (starts, held) =
            graph::group(ranks, || parts.iter().copied().zip(0..).chain(copies.iter().copied()));
        let mut most = 0;
        let mut cubes = 0;
        for (rank, span) in starts.windows(2).enumerate() {
            let x: Vec<Vec3> = held[span[0]..span[1]].iter().map(|&point| self.x[point as usize]).collect();
            (most, cubes) = (most.max(x.len()), cubes + cubes_sent(stencil, layout, rank, &x));
        }
        let imbalance = (most * ranks) as f64 / held.len() as f64 - 1.0;
        Quality { imbalance, copied: copies.len() as f64 / parts.len() as f64, cubes }
    }
}

/// The rank that owns the fluid at each point.
fn hosts(domain: &Domain, layout: Layout, x: &[Vec3]) -> Vec<u32> {
    x.iter().map(|x| layout.owner_of(domain.cell_of(*x)) as u32).collect()
}

/// Renames parts after ranks, so that those with most in common with a rank's fluid get that rank.
fn match_to_ranks(mut parts: Vec<u32>, hosts: &[u32], ranks: usize) -> Vec<u32> {
    let mut common = BTreeMap::<(u32, u32), usize>::new();
    parts.iter().zip(hosts).for_each(|(part, host)| *common.entry((*part, *host)).or_default() += 1);
    let mut common: Vec<_> = common.into_iter().collect();
    common.sort_by_key(|&(_, points)| std::cmp::Reverse(points));
    let mut rank_of = vec![None; ranks];
    let mut taken = vec![false; ranks];
    for ((part, host), _) in common {
        if rank_of[part as usize].is_none() && !std::mem::replace(&mut taken[host as usize], true) {
            rank_of[part as usize] = Some(host);
        }
    }
    let mut free = (0..ranks as u32).filter(|&rank| !taken[rank as usize]);
    let rank_of: Vec<u32> =
        rank_of.into_iter().map(|rank| rank.or_else(|| free.next()).expect("a rank for each part")).collect();
    parts.iter_mut().for_each(|part| *part = rank_of[*part as usize]);
    parts
}

/// Hands the leader's `parts`, for all points, to the blocks of the structures.
pub(crate) fn scatter(team: &Team, mut parts: &[u32], structures: &mut [Packed]) {
    for packed in structures {
        let len = packed.structure.count;
        let own = parts.split_off(..len).unwrap_or_default();
        packed.parts = Rows { team, len, width: 1 }.put((0..).zip(own.chunks(1)));
    }
}

/// Gives every point of the structures a rank of `layout`.
pub(crate) fn assign(
    team: &Team,
    method: &Method,
    domain: &Domain,
    layout: Layout,
    structures: &mut [Packed],
) -> Result<()> {
    match method {
        Method::File(path) => team.agree(file::read(team, path, domain, layout, structures)),
        _ if team.ranks() == 1 || *method == Method::Fluid => {
            structures
                .iter_mut()
                .for_each(|packed| packed.parts = hosts(domain, layout, &packed.structure.positions));
            Ok(())
        }
        _ => {
            let whole = Whole::gather(team, structures);
            let parts = team.on_leader(|| whole.cut(method, domain, layout))?;
            scatter(team, &parts, structures);
            Ok(())
        }
    }
}
