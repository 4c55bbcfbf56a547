//! Smooth weights over a few cells that sum to one: where a source adds fluid, and what a tap averages.

use std::f64::consts::PI;

use crate::pgas::{Block, Field};
use crate::{Domain, Vec3};

/// Peskin's 4-point function, at a distance in cell widths.
pub(crate) fn peskin4(r: f64) -> f64 {
    match r.abs() {
        r if r <= 1.0 => (3.0 - 2.0 * r + (1.0 + 4.0 * r - 4.0 * r * r).sqrt()) / 8.0,
        r if r < 2.0 => 0.5 - peskin4(2.0 - r),
        _ => 0.0,
    }
}

/// A window's shape along one axis.
///
/// `Point`, `Bump` and `Everywhere` have no part in the shortest wave, which a collocated solver cannot feed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Profile {
    /// Peskin's 4-point function.
    Point,
    /// A raised cosine of this half-width, rounded to two or more whole cells.
    Bump(f64),
    /// Even weight over this length.
    Span(f64),
    Everywhere,
}

/// A product of one profile for each axis, as global cell indices and their weights.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Window(pub [Vec<(usize, f64)>; 3]);

impl Window {
    /// The window around `centre`, for values stored `offset` cell widths into their cells.
    pub fn new(domain: &Domain, centre: Vec3, profiles: [Profile; 3], offset: Vec3) -> Self {
        let centre = domain.in_cells(centre) - offset;
        Self([0, 1, 2].map(|axis| {
            let cells = domain.cells[axis] as i64;
            // Keeps a runaway marker's window on the grid until the run is stopped.
            let at = if centre[axis].abs() < 1e15 { centre[axis] } else { 0.0 };
            let around = |reach: f64, weight: &dyn Fn(f64) -> f64| {
                let reached = (at - reach).ceil() as i64..=(at + reach).floor() as i64;
                let fold = |cell: i64| match (domain.faces[axis], cell.rem_euclid(2 * cells)) {
                    (Some(_), image) if image >= cells => 2 * cells - 1 - image,
                    (_, image) => image % cells,
                };
                reached.map(|cell| (fold(cell) as usize, weight(cell as f64 - at))).collect()
            };
            match profiles[axis] {
                _ if axis >= domain.dimension => vec![(0, 1.0)],
                Profile::Everywhere => (0..cells as usize).map(|cell| (cell, 1.0 / cells as f64)).collect(),
                Profile::Point => around(2.0, &peskin4),
                Profile::Bump(radius) => {
                    let n = (radius / domain.h).round().max(2.0);
                    around(n, &|r| (1.0 + (PI * r / n).cos()) / (2.0 * n))
                }
                Profile::Span(length) => {
                    let half = (length / domain.h / 2.0).max(0.5);
                    around(half + 0.5, &|r| ((r + 0.5).min(half) - (r - 0.5).max(-half)) / (2.0 * half))
                }
            }
        }))
    }

    /// The weight of every cell along an axis of `cells`.
    pub fn dense(&self, axis: usize, cells: usize) -> Vec<f64> {
        let mut weights = vec![0.0; cells];
        self.0[axis].iter().for_each(|&(cell, weight)| weights[cell] += weight);
        weights
    }

    /// The greatest of its weights.
    pub fn heaviest(&self) -> f64 {
        self.0.iter().map(|along| along.iter().map(|cell| cell.1).fold(0.0, f64::max)).product()
    }

    /// Calls `visit` with the local indices and the weight of each cell that the block has.
    pub fn for_cells(&self, block: &Block, mut visit: impl FnMut([usize; 3], f64)) {
        let local = |axis: usize| {
            self.0[axis].iter().filter_map(move |&(cell, weight)| Some((block.local(axis, cell)?, weight)))
        };
        for (z, wz) in local(2) {
            for (y, wy) in local(1) {
                local(0).for_each(|(x, wx)| visit([x, y, z], wx * wy * wz));
            }
        }
    }

    /// This rank's part of the window's average of `field`.
    pub fn average(&self, field: &Field) -> f64 {
        let values = &field.values[..];
        let mut sum = 0.0;
        self.for_cells(&field.block, |[x, y, z], weight| sum += weight * values[field.block.at(x, y, z)]);
        sum
    }

    /// The sum over all cells of the two windows' product.
    pub fn overlap(&self, other: &Self, cells: [usize; 3]) -> f64 {
        let along = |axis: usize| {
            let dense = self.dense(axis, cells[axis]);
            other.0[axis].iter().map(|&(cell, weight)| weight * dense[cell]).sum::<f64>()
        };
        (0..3).map(along).product()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_sum_to_one_and_sources_leave_the_shortest_wave_alone() {
        let domain = Domain::new(&[16, 16], &[2.0, 2.0]).unwrap();
        for profile in [
            Profile::Point,
            Profile::Bump(0.01),
            Profile::Bump(0.4),
            Profile::Span(0.33),
            Profile::Everywhere,
        ] {
            let window = Window::new(&domain, Vec3::new(0.07, 1.5, 0.0), [profile; 3], Vec3::ZERO);
            for weights in [0, 1].map(|axis| window.dense(axis, 16)) {
                assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-14, "{profile:?}");
                let shortest: f64 = weights.chunks(2).map(|pair| pair[0] - pair[1]).sum();
                assert!(matches!(profile, Profile::Span(_)) || shortest.abs() < 1e-14, "{profile:?}");
            }
        }
    }
}
