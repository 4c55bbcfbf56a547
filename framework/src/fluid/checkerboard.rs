//! Takes the shortest waves out of a collocated pressure.
//!
//! A centred gradient hardly sees a wave that is two cells long, so a force with some part in one raises a large
//! pressure there, which moves no fluid. Peskin's kernels have no part in it, and B-splines have.

use crate::pgas::{Field, Halos, Team};

/// A periodic field after the weights ¼, ½, ¼ along each axis, which leave a smooth one as it is to second order.
pub(crate) fn without_checkerboard(team: &Team, field: &Field) -> Field {
    let block = field.block;
    let mut smoothed = [Field::new(block)];
    smoothed[0].values.copy_from_slice(&field.values[..block.len]);
    let mut before = Field::new(block);
    for step in &block.stride[..block.dimension()] {
        Halos::default().fill(team, &mut smoothed);
        std::mem::swap(&mut before, &mut smoothed[0]);
        for (y, z) in block.rows() {
            let [below, own, above] =
                [0, 1, 2].map(|k| &before.values[block.at(0, y, z) + k * step - step..]);
            for (x, value) in smoothed[0].row_mut(y, z).iter_mut().enumerate() {
                *value = (below[x] + 2.0 * own[x] + above[x]) / 4.0;
            }
        }
    }
    let [smoothed] = smoothed;
    smoothed
}
