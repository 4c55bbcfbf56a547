//! The rank layouts that each solver allows, and the messages that each costs in a step.

use super::Solver;
use super::bounded::Shape;
use super::spectral::Geometry;
use super::split::lines;
use crate::domain::AXES;
use crate::error::Result;
use crate::input::require;
use crate::pgas::{Block, Layout, rounds};

/// The most ranks that `solver` can use along `axis`.
fn most_ranks(solver: Solver, layout: &Layout, axis: usize) -> usize {
    let cells = layout.cells;
    // The Schur complement of a direction splitting needs an interface cell and an interior one.
    let splits = solver == Solver::Gm || !layout.is_periodic();
    let most = if splits { cells[axis] / 2 } else { cells[axis] };
    match solver {
        _ if axis >= layout.dimension => 1,
        Solver::Gm => most,
        _ if axis == 0 => 1,
        _ if axis == layout.last_axis() => most,
        // After a transpose, these ranks share out the wave numbers along x.
        _ => most.min(cells[0] / 2 + 1),
    }
}

pub(crate) fn check_layout(solver: Solver, layout: &Layout) -> Result<()> {
    (0..3).try_for_each(|axis| {
        let most = most_ranks(solver, layout, axis);
        let name = solver.name();
        let remedy = format_args!("`{name}` allows from 1 to {most} ranks along {} on this grid", AXES[axis]);
        require((1..=most).contains(&layout.ranks[axis]), "parallel.ranks", remedy)
    })
}

/// Every way to lay out `ranks` that `solver` allows on the grid of `like`.
pub(crate) fn layouts(solver: Solver, like: Layout, ranks: usize) -> Vec<Layout> {
    let divisors = |n: usize| (1..=n).filter(move |d| n.is_multiple_of(*d));
    let all = divisors(ranks)
        .flat_map(|p| divisors(ranks / p).map(move |q| Layout { ranks: [p, q, ranks / p / q], ..like }));
    all.filter(|layout| check_layout(solver, layout).is_ok()).collect()
}

/// The tasks that a rank's threads can share, in the sweep of a step that has the fewest.
pub(crate) fn fewest_tasks(solver: Solver, block: Block) -> usize {
    let layout = block.layout;
    if solver == Solver::Gm || !layout.is_periodic() {
        // The pressure's solve has one field.
        return block.slices();
    }
    let sheets = Geometry::new(&block).sheets();
    // In a slab, threads can share a plane.
    let is_slab = layout.dimension == 3 && layout.ranks[1] == 1;
    if is_slab { sheets } else { sheets.min(layout.dimension * block.slices()) }
}

/// The messages and bytes that the last rank, whose block is the largest, sends in a step of the fluid.
///
/// They are exact where the ranks divide the cells evenly, and the step does not compute the pressure.
pub(crate) fn messages(solver: Solver, layout: Layout) -> (usize, usize) {
    let block = Block::new(layout, layout.ranks.iter().product::<usize>() - 1);
    let d = layout.dimension;
    let [nx, ny, nz] = block.count;
    let mut sent = (0, 0);
    let mut send =
        |messages: usize, numbers: usize| sent = (sent.0 + messages, sent.1 + numbers * size_of::<f64>());
    let solves = if solver == Solver::Midpoint { 2 } else { 1 };
    for axis in (0..d).filter(|&axis| layout.ranks[axis] > 1) {
        let members = layout.ranks[axis];
        let face = [ny * nz, (nx + 2) * nz, (nx + 2) * (ny + 2)][axis];
        let away = |numbers: usize| numbers * (members - 1) / members;
        if solver == Solver::Gm {
            send(2 * 2, 2 * (d + 1) * face);
            send(4 * (members - 1), away(4 * (d + 1) * lines(&block, axis)));
            continue;
        }
        if !layout.is_periodic() {
            // The halos of u, twice, of ψ and of p; the viscous sweeps; and the Poisson solve.
            let halo: usize =
                (0..d).filter(|&other| other != axis).map(|other| block.count[other] + 2).product();
            send(2 * 4, 2 * (2 * d + 2) * halo);
            send(2 * (members - 1), away(4 * d * lines(&block.with_high_faces(), axis)));
            let shape = Shape::new(&block);
            if axis == layout.last_axis() {
                send(2 * (members - 1), away(4 * shape.rows * shape.modes.len().next_multiple_of(32)));
            } else {
                let rounds = rounds(nz * Shape::typical_relay(&block)).min(nz);
                send(2 * rounds * (members - 1), away(2 * nx * ny * nz));
            }
            continue;
        }
        send(2 * solves, 2 * solves * d * face);
        let geometry = Geometry::new(&block);
        let (there_and_back, turns) = if axis == layout.last_axis() {
            // Up and down for each component, and for each of the pressure's convolutions.
            let ends = 2 * (d + if solver.is_staggered() { 1 } else { 2 });
            (away(2 * 8 * ends * geometry.rows * geometry.columns()), 2)
        } else {
            let all = geometry.all_modes;
            let own = geometry.modes.len();
            let modes = ny * (all - own) + (geometry.rows - ny) * own;
            (2 * d * nz * modes, rounds(d * nz * geometry.typical_relay(&layout)).min(d * nz))
        };
        send(2 * solves * turns * (members - 1), solves * there_and_back);
    }
    sent
}
