//! Tests of the force laws, and what they share with the tests of the readers.

mod energies;
mod keys;
mod motion;
mod solids;

use chordae::{Corners, Grid, Node, Vec3};
use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The forces at `now` of one element built at `built`, with default point properties.
pub(crate) fn forces<G: Grid<N>, const N: usize>(grid: &G, built: [Vec3; N], now: [Vec3; N]) -> [Vec3; N] {
    let point = G::Point::default();
    let nodes = |at: [Vec3; N]| at.map(|at| Node::new(at, Vec3::ZERO, &point));
    let element = grid.element(nodes(built));
    assert_batches_agree(grid, &element, [built, now]);
    grid.force(&element, nodes(now), 0.0)
}

/// A vector's lanes, which hold shapes from the one to the other, must each have the forces of an element alone.
fn assert_batches_agree<G: Grid<N>, const N: usize>(
    grid: &G,
    element: &G::Element,
    [from, to]: [[Vec3; N]; 2],
) {
    let point = G::Point::default();
    let velocities: [Vec3; N] = std::array::from_fn(|k| to[k] - from[(k + 1) % N]);
    let shape = |lane: usize| std::array::from_fn(|k| to[k].lerp(from[k], lane as f64 / 8.5));
    let batch = std::array::from_fn(|lane| (element.clone(), shape(lane)));
    for (lane, found) in chordae::measure::batch_forces(grid, batch, &velocities, 0.0).into_iter().enumerate()
    {
        let nodes = std::array::from_fn(|k| Node::new(shape(lane)[k], velocities[k], &point));
        let wanted = grid.force(element, nodes, 0.0);
        let scale = wanted.iter().map(|force| force.length()).fold(1.0, f64::max);
        found
            .iter()
            .zip(wanted)
            .for_each(|(found, wanted)| assert_near(found.distance(wanted), 0.0, 1e-11 * scale));
    }
}

/// The force on each point of a whole body.
fn total<G: Grid<N>, const N: usize>(
    grid: &G,
    elements: &[Corners<N>],
    points: &[G::Point],
    [built, now]: [&[Vec3]; 2],
) -> Vec<Vec3> {
    let mut sums = vec![Vec3::ZERO; built.len()];
    for Corners { points: at, offsets, .. } in elements {
        let nodes = |x: &[Vec3]| {
            std::array::from_fn(|k| Node::new(x[at[k]] + offsets[k], Vec3::ZERO, &points[at[k]]))
        };
        for (&point, force) in at.iter().zip(grid.force(&grid.element(nodes(built)), nodes(now), 0.0)) {
            sums[point] += force;
        }
    }
    sums
}

#[track_caller]
pub(crate) fn assert_near(found: f64, wanted: f64, within: f64) {
    assert!((found - wanted).abs() <= within, "{found} is not within {within} of {wanted}");
}
