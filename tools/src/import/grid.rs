//! The `[domain]` of an imported case, whose cells must be cubes.

use super::draft::Draft;

/// The share of a cell by which a count may miss being whole.
const ROUND_OFF: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub cells: Vec<i64>,
    pub size: Vec<f64>,
}

impl Grid {
    /// The narrowest side of a cell.
    pub fn spacing(&self) -> f64 {
        self.size
            .iter()
            .zip(&self.cells)
            .map(|(size, &cells)| size / cells as f64)
            .fold(f64::INFINITY, f64::min)
    }

    /// A grid of cubes no coarser than this one: in the same box if some up to twice as fine fit it.
    fn cubic(&self) -> Self {
        let counts = |h: f64| self.size.iter().map(move |size| size / h);
        let fewest = (self.size[0] / self.spacing() - ROUND_OFF).ceil() as i64;
        let mut spacings =
            (fewest..=fewest.saturating_mul(2)).take(1 << 16).map(|cells| self.size[0] / cells as f64);
        let fitting = spacings.find(|&h| counts(h).all(|count| (count - count.round()).abs() < ROUND_OFF));
        let h = fitting.unwrap_or(self.spacing());
        let cells: Vec<i64> = counts(h).map(|count| count.round() as i64).collect();
        let size = match fitting {
            Some(_) => self.size.clone(),
            None => cells.iter().map(|&cells| cells as f64 * h).collect(),
        };
        Self { cells, size }
    }

    /// Writes the table, and returns the grid that it has.
    pub fn write(&self, draft: &mut Draft) -> Self {
        let cubic = self.cubic();
        draft.table("[domain]");
        if cubic != *self {
            draft.warn(format_args!(
                "cells must be as wide as they are high, so {:?} cells in a box of {:?} become {:?} in {:?}",
                self.cells, self.size, cubic.cells, cubic.size
            ));
        }
        draft.key("cells", cubic.cells.clone());
        draft.key("size", cubic.size.clone());
        cubic
    }
}

#[test]
fn oblong_cells_become_cubes() {
    let cubic = |cells: [i64; 2], size: [f64; 2]| Grid { cells: cells.into(), size: size.into() }.cubic();
    assert_eq!(cubic([36, 120], [3.0, 10.0]).cells, [36, 120]);
    assert_eq!(cubic([64, 64], [2.0, 1.0]).cells, [128, 64]);
    assert_eq!(cubic([32, 8], [1.0, 0.3]).cells, [40, 12]);
    assert_eq!(cubic([32, 8], [1.0, 0.31416]), Grid { cells: vec![32, 10], size: vec![1.0, 0.3125] });
}
