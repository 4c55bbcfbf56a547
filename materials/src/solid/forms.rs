//! The shapes of a solid's cells, and their Gauss points.

use chordae::{Real, Triple, Vec3};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::mesh::Shape;
use crate::mesh::cells::UNIT_CUBE;

/// A shape of cell with `N` corners.
pub(super) trait Form<const N: usize>: Clone + Send + Sync + 'static {
    const SHAPE: Shape;
    const NAME: &'static str;
    const DIMENSION: usize;
    /// Its edges after the first three.
    type Edges: AsRef<[Vec3]> + AsMut<[Vec3]> + Clone + Default + Serialize + DeserializeOwned + Send + Sync;
}

macro_rules! forms {
    ($($shape:ident: $name:literal, $dimension:literal, $corners:literal, $further_edges:literal;)*) => {$(
        #[derive(Clone)]
        pub(super) struct $shape;

        impl Form<$corners> for $shape {
            const SHAPE: Shape = Shape::$shape;
            const NAME: &'static str = $name;
            const DIMENSION: usize = $dimension;
            type Edges = [Vec3; $further_edges];
        }
    )*};
}

forms! {
    Triangle: "triangle", 2, 3, 0;
    Quadrilateral: "quadrilateral", 2, 4, 1;
    Tetrahedron: "tetrahedron", 3, 4, 0;
    Hexahedron: "hexahedron", 3, 8, 4;
}

/// The slope of each corner's shape function along each axis of the unit square or cube, at each Gauss point.
const fn gauss_slopes(dimension: usize) -> [[[f64; 3]; 8]; 8] {
    /// (1 + 1/√3)/2: a corner's weight, along one axis, at the nearer Gauss point.
    const NEAR: f64 = 0.788_675_134_594_812_9;
    let mut slopes = [[[1.0; 3]; 8]; 8];
    let mut index = 0;
    while index < 8 * 8 * 3 * dimension {
        let [point, corner, axis, along] = [index % 8, index / 8 % 8, index / 64 % 3, index / 192];
        let side = UNIT_CUBE[corner][along];
        slopes[point][corner][axis] *= match along == axis {
            true => 2.0 * side as f64 - 1.0,
            false if side == UNIT_CUBE[point][along] => NEAR,
            false => 1.0 - NEAR,
        };
        index += 1;
    }
    slopes
}

pub(super) static GAUSS_SLOPES: [[[[f64; 3]; 8]; 8]; 2] = [gauss_slopes(2), gauss_slopes(3)];

#[inline(always)]
pub(super) fn gauss_points<F: Form<N>, const N: usize>() -> usize {
    if N == F::DIMENSION + 1 { 1 } else { N }
}

/// The rate of change of position along each of a cell's own coordinates.
#[inline(always)]
pub(super) fn tangents<F: Form<N>, R: Real, const N: usize>(
    edges: &[Triple<R>; N],
    point: usize,
) -> [Triple<R>; 3] {
    if gauss_points::<F, N>() == 1 {
        return [edges[0], edges[1], edges[2]];
    }
    let slopes = &GAUSS_SLOPES[F::DIMENSION - 2][point];
    let mut tangents = [edges[N - 1]; 3];
    for axis in 0..F::DIMENSION {
        tangents[axis] = edges[0].times(slopes[1][axis]);
        for corner in 2..N {
            tangents[axis] = tangents[axis] + edges[corner - 1].times(slopes[corner][axis]);
        }
    }
    tangents
}
