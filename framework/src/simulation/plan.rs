//! Before anything is allocated: which layout to use, and whether it will fit.

use crate::case::Case;
use crate::fluid::{Solver, check_layout, fewest_tasks, layouts, messages};
use crate::input::require;
use crate::partition::Method;
use crate::pgas::{Block, Layout};
use crate::{Error, Result};

/// Seconds for a message, for a byte of it with its packing, and for a cell, on a typical cluster node.
const TYPICAL: [f64; 3] = [2e-6, 2e-10, 2e-9];
/// The threads that such a rank has. Fewer do not change the choice, and so do not change the bits.
const TYPICAL_THREADS: usize = 16;

/// The messages, bytes and cells of the busiest rank in a step of the fluid.
pub(crate) fn workload(solver: Solver, layout: Layout) -> [usize; 3] {
    let (messages, bytes) = messages(solver, layout);
    let block = largest_block(layout);
    // Short rows waste their padding, and much of a vector.
    [messages, bytes, (block.stride[1] + 8) * block.count[1] * block.count[2]]
}

fn largest_block(layout: Layout) -> Block {
    Block::new(layout, layout.ranks.iter().product::<usize>() - 1)
}

pub(super) fn quickest_layout(solver: Solver, single: Layout, ranks: usize) -> Result<Layout> {
    quickest_for_threads(solver, single, ranks, TYPICAL_THREADS)
}

fn quickest_for_threads(solver: Solver, single: Layout, ranks: usize, threads: usize) -> Result<Layout> {
    let cost = |layout: &Layout| {
        let [messages, bytes, cells] = workload(solver, *layout).map(|count| count as f64);
        let busy = threads.min(fewest_tasks(solver, largest_block(*layout))).max(TYPICAL_THREADS);
        messages * TYPICAL[0]
            + bytes * TYPICAL[1]
            + cells * TYPICAL[2] * (TYPICAL_THREADS as f64 / busy as f64)
    };
    layouts(solver, single, ranks).into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).ok_or_else(|| {
        let most = (1..ranks.min(1 << 16))
            .rev()
            .find(|&fewer| !layouts(solver, single, fewer).is_empty())
            .unwrap_or(1);
        Error::input(format!(
            "`{}` cannot share this grid among {ranks} ranks; use {most}, with more threads each",
            solver.name()
        ))
    })
}

/// As [`choose_layout`], for ranks with so many `threads`. A partition file was made without knowing them.
pub(crate) fn choose_layout_for_threads(case: &Case, ranks: usize, threads: usize) -> Result<Layout> {
    if case.parallel.ranks.is_some() || matches!(case.partition(), Method::File(_)) {
        return choose_layout(case, ranks);
    }
    quickest_for_threads(case.solver(), Layout::single(case.domain()), ranks, threads)
}

/// The case's own layout for so many ranks; or if it gives none, the one that should be quickest.
pub(crate) fn choose_layout(case: &Case, ranks: usize) -> Result<Layout> {
    let solver = case.solver();
    let domain = case.domain();
    let key = "parallel.ranks";
    let single = Layout::single(domain);
    let Some(given) = &case.parallel.ranks else {
        return quickest_layout(solver, single, ranks);
    };
    let counts = match (domain.dimension, &given[..]) {
        (2, &[x, y]) => [x, y, 1],
        // So that one setting serves 2D and 3D cases alike.
        (2, &[x, y, z]) => [x, y.saturating_mul(z), 1],
        (3, &[x, y, z]) => [x, y, z],
        _ => return Err(Error::input("give a count for each axis").for_key(key)),
    };
    let layout = Layout { ranks: counts, ..single };
    check_layout(solver, &layout)?;
    let product: usize = counts.iter().product();
    require(
        product == ranks,
        key,
        format_args!(
            "these multiply to {product}, and there are {ranks} ranks; change one, or leave the key out"
        ),
    )?;
    Ok(layout)
}

/// About the most bytes that a rank will need, with structures that take `structure_bytes` in all as they run.
pub(super) fn memory_per_rank(solver: Solver, layout: Layout, structure_bytes: usize) -> f64 {
    const PROGRAM: f64 = 30e6;
    /// On several ranks, structures take this much more: for copies of points, and for messages as they are written.
    /// Tuned against the peak memory of the heart on 8.
    const SHARED: f64 = 1.25;
    let block = largest_block(layout);
    let ranks = layout.ranks.iter().product::<usize>();
    // Transposes hold up to one more copy of the spectrum, when they are too small to be cut into rounds.
    let fields = solver.fields(layout.dimension) + usize::from(ranks > 1);
    let share = if ranks > 1 { SHARED / ranks as f64 } else { 1.0 };
    PROGRAM + (fields * block.len * size_of::<f64>()) as f64 + share * structure_bytes as f64
}

/// The same for a case. An adaptive run keeps a copy of its state, and now and then makes a second fluid to try.
pub(crate) fn memory_for(case: &Case, layout: Layout, structure_bytes: usize) -> f64 {
    const ADAPTIVE: f64 = 2.6;
    let of_zones = if case.zones.is_empty() { 0 } else { 2 * layout.dimension };
    let more = (of_zones + case.scalars.len()) * largest_block(layout).len * size_of::<f64>();
    (memory_per_rank(case.solver(), layout, structure_bytes) + more as f64)
        * if case.is_adaptive { ADAPTIVE } else { 1.0 }
}

#[test]
fn many_threads_get_a_layout_with_planes_enough_for_them() {
    let text = "domain = { cells = [256, 256, 256], size = [1, 1, 1] }
                fluid = { solver = 'gm', density = 1, viscosity = 1 }
                time = { dt = 1, steps = 1 }";
    let case = Case::parse(text).unwrap();
    let planes = |threads| largest_block(choose_layout_for_threads(&case, 16, threads).unwrap()).slices();
    assert_eq!(planes(1), largest_block(choose_layout(&case, 16).unwrap()).slices());
    assert!(planes(1) < 128 && planes(128) >= 128, "{} and {}", planes(1), planes(128));
}
