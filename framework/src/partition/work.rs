//! The work that structures give a rank in a step. It is counted and never timed, so that a run can be repeated.

use std::collections::BTreeMap;

use super::blocks::{Block, Blocks};
use crate::Vec3;
use crate::coupling::{Stencil, cubes_reached};
use crate::material::{Layer, Tissue};
use crate::pgas::Layout;

/// The cost of binning, spreading from, interpolating to and moving a point, which sets the unit. The others are
/// rounded from the times of those phases and of the forces, in the fiber wall and the heart.
pub(crate) const POINT_COST: u32 = 256;
/// An element's cost, for each of its points and for each number that it stores.
const CORNER_COST: u32 = 16;
const COLUMN_COST: u32 = 8;
/// The cost of clearing, adding up and filling a cube.
const CUBE_COST: u32 = 4 * POINT_COST;

fn element_cost(layer: &Layer) -> u32 {
    CORNER_COST * layer.held.arity() as u32 + COLUMN_COST * layer.held.elements.width as u32
}

/// What one rank has to do for the structures in a step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Workload {
    pub own_points: u64,
    /// The points that it copies from other ranks, for its elements.
    pub copies: u64,
    pub element_cost: u64,
    /// The cubes that its points reach; and those that it sends, counted once for each owner.
    pub cubes: u64,
    pub cubes_sent: u64,
    /// The other ranks whose fluid its points reach, and those whose points reach its fluid.
    pub hosts: u64,
    pub guests: u64,
}

impl Workload {
    /// Of a running rank whose points reach so many `cubes`. Its messages are left out.
    pub fn of_tissue(tissue: &Tissue, cubes: usize) -> Self {
        let own_points = tissue.owned.iter().filter(|&&is_owned| is_owned).count() as u64;
        let cost = |(layer, count): (&Layer, usize)| u64::from(element_cost(layer)) * count as u64;
        Self {
            own_points,
            copies: tissue.owned.len() as u64 - own_points,
            element_cost: tissue.own_elements().map(cost).sum(),
            cubes: cubes as u64,
            ..Self::default()
        }
    }

    /// The cost of its own points and elements, which no cut changes the sum of.
    pub(super) fn own_cost(&self) -> u64 {
        u64::from(POINT_COST) * self.own_points + self.element_cost
    }

    pub fn work(&self) -> u64 {
        self.own_cost() + u64::from(POINT_COST) * self.copies + u64::from(CUBE_COST) * self.cubes
    }

    fn counts(&mut self) -> [&mut u64; 7] {
        let Self { own_points, copies, element_cost, cubes, cubes_sent, hosts, guests } = self;
        [own_points, copies, element_cost, cubes, cubes_sent, hosts, guests]
    }
}

/// How far the most work that any rank has is above the mean: 0.03 is 3%.
pub(crate) fn imbalance(workloads: &[Workload]) -> f64 {
    let all: u64 = workloads.iter().map(Workload::work).sum();
    let most = workloads.iter().map(Workload::work).max().unwrap_or(0);
    most as f64 * workloads.len() as f64 / all as f64 - 1.0
}

/// The cost of each point, with the elements that start at it.
pub(super) fn costs(blocks: Blocks) -> Vec<u32> {
    let mut costs = Vec::new();
    for Block { structure, rows, span } in blocks.each() {
        costs.resize(span.end, POINT_COST);
        for layer in &structure.layers {
            let first_points = layer.held.nodes.iter().step_by(layer.held.arity());
            let cost = element_cost(layer);
            rows.visit(first_points.map(|&point| [point]), |at, _| {
                costs[span.start + at] = costs[span.start + at].saturating_add(cost);
            });
        }
    }
    costs
}

/// For each part, the points of one structure's block that it copies, by their places in the block.
fn copies(block: &Block, parts: &[u32], count: usize) -> Vec<Vec<u32>> {
    let mut found = Vec::new();
    block.for_elements(parts, |points, parts| {
        let foreign = points.iter().zip(parts).filter(|(_, part)| **part != parts[0]);
        found.extend(foreign.map(|(&point, _)| [point, parts[0]]));
    });
    let mut copies = vec![Vec::new(); count];
    block.rows.visit(found.into_iter(), |at, [_, part]| copies[part as usize].push(at as u32));
    for copies in &mut copies {
        copies.sort_unstable();
        copies.dedup();
    }
    copies
}

/// Counts the cubes and the messages of the `rank` that holds the points `x`.
fn count_cubes(stencil: &Stencil, layout: Layout, rank: usize, x: &[Vec3], workloads: &mut [Workload]) {
    let (grid, cubes) = cubes_reached(stencil, layout, x);
    let mut last_sent = BTreeMap::new();
    for &cube in &cubes {
        grid.owners(cube, |owner| {
            if owner != rank && last_sent.insert(owner, cube) != Some(cube) {
                workloads[rank].cubes_sent += 1;
            }
        });
    }
    workloads[rank].cubes = cubes.len() as u64;
    workloads[rank].hosts = last_sent.len() as u64;
    for &host in last_sent.keys() {
        workloads[host].guests += 1;
    }
}

/// What each rank of `layout` would have to do, if the points had these `parts`. Every rank gets them all.
pub(super) fn count(
    blocks: Blocks,
    stencil: &Stencil,
    layout: Layout,
    costs: &[u32],
    parts: &[u32],
) -> Vec<Workload> {
    let team = blocks.team;
    let count = layout.ranks.iter().product();
    let mut workloads = vec![Workload::default(); count];
    // For each structure and part, the places in the block of the points that the part holds.
    let mut held = Vec::new();
    for block in blocks.each() {
        let mut of_part = copies(&block, parts, count);
        for (workload, copies) in workloads.iter_mut().zip(&of_part) {
            workload.copies += copies.len() as u64;
        }
        for (at, point) in (0..).zip(block.span) {
            let part = parts[point] as usize;
            of_part[part].push(at);
            workloads[part].own_points += 1;
            workloads[part].element_cost += u64::from(costs[point] - POINT_COST);
        }
        held.push((&block.structure.positions, of_part));
    }

    // Each rank counts the cubes of one part at a time.
    let positions_of = |part: usize| -> Vec<Vec3> {
        held.iter().flat_map(|(x, of_part)| of_part[part].iter().map(|&at| x[at as usize])).collect()
    };
    for first in (0..count).step_by(team.ranks()) {
        let messages = (first..count).take(team.ranks()).map(|part| (part - first, positions_of(part)));
        let x: Vec<Vec3> = team.deliver(messages.collect()).into_values().flatten().collect();
        if !x.is_empty() {
            count_cubes(stencil, layout, first + team.rank(), &x, &mut workloads);
        }
    }

    // These are whole numbers below 2⁵³, so their sums are exact.
    let mut sums: Vec<f64> = workloads.iter_mut().flat_map(Workload::counts).map(|own| *own as f64).collect();
    team.sum(&mut sums);
    for (count, sum) in workloads.iter_mut().flat_map(Workload::counts).zip(sums) {
        *count = sum as u64;
    }
    workloads
}
