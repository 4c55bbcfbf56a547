//! How far from incompressible a flow is, in the way that matters: flow that goes missing along the box.

use super::{Physics, Sources};
use crate::pgas::{Field, Team, map_in_parallel};
use crate::vector::add_scaled;

/// The greatest error in the mean velocity through any cross-section of a staggered grid that nothing enters.
///
/// Divergence over a few cells, as round a membrane, cancels in this, and does little harm. That of long waves does not.
pub(crate) fn lost_velocity(team: &Team, physics: &Physics, u: &[Field], sources: &dyn Sources) -> f64 {
    let domain = &physics.domain;
    let area = domain.cell_volume() / domain.h;
    let mut worst: f64 = 0.0;
    for (axis, u) in u.iter().enumerate() {
        let n = domain.cells[axis];
        let mut errors = section_sums(u, axis);
        team.sum(&mut errors);
        for (window, flow) in sources.windows().iter().zip(sources.flows()) {
            let mut upstream = 0.0;
            for (error, weight) in errors.iter_mut().zip(window.dense(axis, n)) {
                *error -= upstream * flow / area;
                upstream += weight;
            }
        }
        // Any even flow may go round a periodic axis.
        let even = if domain.faces[axis].is_none() { errors.iter().sum::<f64>() / n as f64 } else { 0.0 };
        let cells_in_section = (domain.cells.iter().product::<usize>() / n) as f64;
        worst = errors.iter().map(|error| (error - even).abs() / cells_in_section).fold(worst, f64::max);
    }
    worst
}

/// This rank's part of the sum of a field over each layer of the grid across `axis`.
fn section_sums(field: &Field, axis: usize) -> Vec<f64> {
    let block = &field.block;
    let by_slice = map_in_parallel(block.slices(), block.slice_cells(), &|index| {
        let slice = block.slice(index);
        let mut sums = vec![0.0; block.count[axis]];
        for y in slice.y {
            let row = field.row(y, slice.z);
            match axis {
                0 => add_scaled(&mut sums, 1.0, row),
                _ => sums[[0, y, slice.z][axis]] += total(row),
            }
        }
        sums
    });
    let mut sums = vec![0.0; block.layout.cells[axis]];
    by_slice.iter().for_each(|part| add_scaled(&mut sums[block.start[axis]..], 1.0, part));
    sums
}

/// Eight running sums, which the compiler makes one vector of.
fn total(values: &[f64]) -> f64 {
    let (eights, rest) = values.as_chunks::<8>();
    let lanes =
        eights.iter().fold([0.0; 8], |sums, eight| std::array::from_fn(|lane| sums[lane] + eight[lane]));
    lanes.iter().chain(rest).sum()
}
