//! How firmly a structure's elements hold each of its points, found by nudging them.

use super::grid::{Grid, Node};
use super::law::Elements;
use super::structure::Structure;
use crate::{Result, Vec3};

/// A corner is nudged by this share of the way to the nearest other, which takes up the slack of a fiber at rest.
const NUDGE: f64 = 0.05;
/// The same for an element of one point, as a share of the structure's size.
const LONE_NUDGE: f64 = 1e-4;
/// A time by which every ramp is over.
const LATE: f64 = 1e6;

/// The force that resists a nudge of each corner, over that nudge: its mean over the three axes.
fn of_corners<G: Grid<N>, const N: usize>(
    grid: &G,
    element: &G::Element,
    nodes: [Node<G::Point>; N],
    time: f64,
    size: f64,
) -> [f64; N] {
    let at_rest = grid.force(element, nodes, time);
    std::array::from_fn(|corner| {
        let distances = nodes.iter().map(|node| node.position.distance(nodes[corner].position));
        let nearest = distances.filter(|&distance| distance > 0.0).reduce(f64::min);
        let nudge = nearest.map_or(LONE_NUDGE * size, |distance| NUDGE * distance);
        let along = |axis: Vec3| {
            let mut nudged = nodes;
            nudged[corner].position += nudge * axis;
            (at_rest[corner] - grid.force(element, nudged, time)[corner]).dot(axis) / nudge
        };
        Vec3::AXES.into_iter().map(along).sum::<f64>() / 3.0
    })
}

/// Adds to each point's entry of `sums` the stiffness of some elements: the greater of that at the start and later on.
pub(super) fn add<G: Grid<N>, const N: usize>(
    grid: &G,
    of: &Elements,
    positions: &[Vec3],
    sums: &mut [f64],
) -> Result<()> {
    let points: Vec<G::Point> = (0..positions.len()).map(|i| of.points.get(i)).collect::<Result<_>>()?;
    let reach = positions.iter().map(|x| x.distance(positions[0])).fold(0.0, f64::max);
    let size = if reach > 0.0 { reach } else { 1.0 };
    let prepared = [0.0, LATE].map(|time| {
        let mut grid = grid.clone();
        grid.prepare(time);
        (grid, time)
    });
    let finite = |stiffness: f64| if stiffness.is_finite() { stiffness } else { 0.0 };
    for (index, at) in of.nodes.as_chunks::<N>().0.iter().enumerate() {
        let element = of.elements.get(index)?;
        let nodes = std::array::from_fn(|k| {
            let point = at[k] as usize;
            Node::new(positions[point] + of.offsets[k], Vec3::ZERO, &points[point])
        });
        let [early, late] =
            prepared.each_ref().map(|(grid, time)| of_corners(grid, &element, nodes, *time, size));
        for (corner, &point) in at.iter().enumerate() {
            sums[point as usize] += finite(early[corner]).max(finite(late[corner])).max(0.0);
        }
    }
    Ok(())
}

impl Structure {
    /// For each point, the force with which the elements so far resist a small move of it alone, over that move.
    ///
    /// It is the mean over the three axes, at the shape as built.
    pub fn stiffnesses(&self) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; self.positions.len()];
        for layer in &self.layers {
            layer.material.add_stiffnesses(&layer.held, &self.positions, &mut sums)?;
        }
        Ok(sums)
    }
}
