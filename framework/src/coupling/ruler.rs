//! From positions to cells along one axis. Binning and weighing share this arithmetic, and so agree to the last bit.

use crate::Domain;
use crate::domain::Closure;
use crate::vector::{Register, Select};

#[derive(Clone, Copy)]
pub(super) struct Ruler {
    origin: f64,
    per_length: f64,
    pub cells: f64,
    per_cells: f64,
    /// A point beyond a face that fluid crosses acts as if it were on the face. Other axes have no bounds.
    bounds: [f64; 2],
}

impl Ruler {
    pub fn new(domain: &Domain, axis: usize) -> Self {
        let is_crossed = domain.closure(axis) == Closure::Crossed;
        // The cubes hold the high face's values as one more cell.
        let cells = (domain.cells[axis] + usize::from(is_crossed)) as f64;
        Self {
            origin: domain.origin[axis],
            per_length: 1.0 / domain.h,
            cells,
            per_cells: 1.0 / cells,
            bounds: if is_crossed { [0.0, cells - 1.0] } else { [f64::NEG_INFINITY, f64::INFINITY] },
        }
    }

    /// The cells from the origin to `x`.
    pub fn unbounded(&self, x: f64) -> f64 {
        (x - self.origin) * self.per_length
    }

    /// The same, within the bounds.
    pub fn measure(&self, x: f64) -> f64 {
        self.unbounded(x).clamp(self.bounds[0], self.bounds[1])
    }

    /// [`Ruler::unbounded`] for a vector of points.
    #[inline(always)]
    pub fn in_cells<V: Register>(&self, x: V) -> V {
        (x - self.origin) * self.per_length
    }

    /// [`Ruler::measure`] for a vector of points.
    #[inline(always)]
    pub fn measure_all<V: Register>(&self, x: V) -> V {
        let s = self.in_cells(x);
        let s = s.simd_lt(self.bounds[0]).select(V::splat(s.token(), self.bounds[0]), s);
        s.simd_gt(self.bounds[1]).select(V::splat(s.token(), self.bounds[1]), s)
    }

    /// The cell ⌊`s` − `shift`⌋, counted up from the cell `corner` and round the box; and the fraction that is left.
    /// The cell is never negative or NaN.
    #[inline(always)]
    pub fn locate<V: Register>(&self, s: V, shift: f64, corner: f64) -> (V, V) {
        let cell = (s - shift).floor();
        let beyond = cell - corner;
        let inset = ((beyond + 0.5) * self.per_cells).floor().mul_add(-self.cells, beyond);
        (inset.simd_gt(0.0).select(inset, V::splat(s.token(), 0.0)), s - shift - cell)
    }
}
