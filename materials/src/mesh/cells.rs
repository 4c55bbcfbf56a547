//! The shapes of cells: their faces, their sizes, and how they split into triangles or tetrahedra.

use chordae::Vec3;

/// The shape of a cell. Its corners are in VTK's order, which is Gmsh's too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Shape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Wedge,
    Hexahedron,
}

/// Where the corners of a hexahedron lie in the unit cube. Those of a quadrilateral or a line come first.
pub(crate) const UNIT_CUBE: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

/// A cell is flat if it is this small beside the square or the cube on its width.
const FLAT: f64 = 1e-9;

impl Shape {
    /// How many corners it has.
    pub fn corners(self) -> usize {
        [1, 2, 3, 4, 4, 5, 6, 8][self as usize]
    }

    /// 0 for a point, up to 3 for a volume.
    pub fn dimension(self) -> usize {
        [0, 1, 2, 2, 3, 3, 3, 3][self as usize]
    }

    /// The shape that fills space of `dimension` with so many corners.
    pub(crate) fn filling(dimension: usize, corners: usize) -> Option<Self> {
        [Self::Triangle, Self::Quadrilateral, Self::Tetrahedron, Self::Hexahedron]
            .into_iter()
            .find(|shape| shape.dimension() == dimension && shape.corners() == corners)
    }

    /// The line, triangle or tetrahedron of its dimension.
    pub(crate) fn simplex(self) -> Self {
        [Self::Point, Self::Line, Self::Triangle, Self::Tetrahedron][self.dimension()]
    }

    /// Its faces, or in the plane its sides. They face outward if its size is positive.
    pub(crate) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point | Self::Line => &[],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Wedge => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
        }
    }

    /// Visits the triangles or tetrahedra that fill a cell, wound as it is.
    ///
    /// Cells and faces alike fan out from their lowest point, so neighbours split a shared face in the same way.
    pub(crate) fn split(self, cell: &[u32], mut visit: impl FnMut(&[u32])) {
        if self == self.simplex() {
            return visit(cell);
        }
        if self == Self::Quadrilateral {
            return split_face(cell, visit);
        }
        let lowest = cell.iter().copied().min().unwrap_or(0);
        self.split_faces(cell, |face| {
            if !face.contains(&lowest) {
                visit(&[lowest, face[0], face[1], face[2]]);
            }
        });
    }

    /// Visits a cell's faces as triangles, or in the plane its sides.
    pub(crate) fn split_faces(self, cell: &[u32], mut visit: impl FnMut(&[u32])) {
        for face in self.faces() {
            let points: [u32; 4] = std::array::from_fn(|k| cell[face[k % face.len()]]);
            split_face(&points[..face.len()], &mut visit);
        }
    }

    /// A cell's volume, or its area in the plane; negative if it is wound the other way.
    pub(crate) fn signed_size(self, cell: &[u32], points: &[Vec3]) -> f64 {
        let mut size = 0.0;
        self.split(cell, |simplex| {
            let edge = |k: usize| points[simplex[k] as usize] - points[simplex[0] as usize];
            let normal = edge(1).cross(edge(2));
            size += if simplex.len() == 3 { normal.z / 2.0 } else { normal.dot(edge(3)) / 6.0 };
        });
        size
    }

    pub(crate) fn is_flat(self, cell: &[u32], points: &[Vec3]) -> bool {
        let first = points[cell[0] as usize];
        let width = cell.iter().map(|&point| first.distance(points[point as usize])).fold(0.0, f64::max);
        self.signed_size(cell, points).abs() <= FLAT * width.powi(self.dimension() as i32)
    }

    /// Winds a triangle, quadrilateral, tetrahedron or hexahedron so that its size is positive.
    pub(crate) fn wind(self, cell: &mut [u32], points: &[Vec3]) {
        if self.signed_size(cell, points) >= 0.0 {
            return;
        }
        match self {
            Self::Hexahedron => cell.rotate_left(4),
            _ => cell[1..].reverse(),
        }
    }
}

fn split_face(face: &[u32], mut visit: impl FnMut(&[u32])) {
    if face.len() < 4 {
        return visit(face);
    }
    let hub = (0..4).min_by_key(|&k| face[k]).unwrap_or(0);
    for k in [hub + 1, hub + 2] {
        visit(&[face[hub], face[k % 4], face[(k + 1) % 4]]);
    }
}

/// Twice a triangle's area, along its normal.
pub(crate) fn normal([p, q, r]: [Vec3; 3]) -> Vec3 {
    (q - p).cross(r - p)
}

pub(crate) fn centre(cell: &[u32], points: &[Vec3]) -> Vec3 {
    cell.iter().map(|&point| points[point as usize]).sum::<Vec3>() / cell.len() as f64
}

/// The triangles of a fan that covers a polygon, if there is one. From the wrong corner of a concave polygon, a
/// fan would cover ground outside it.
pub(crate) fn fan(polygon: &[u32], points: &[Vec3]) -> Option<Vec<[u32; 3]>> {
    let n = polygon.len();
    let from = |hub: usize| (1..n - 1).map(move |k| [hub, hub + k, hub + k + 1].map(|at| polygon[at % n]));
    let normal_of = |triangle: [u32; 3]| normal(triangle.map(|point| points[point as usize]));
    let whole: Vec3 = from(0).map(normal_of).sum();
    let floor = -1e-9 * whole.length_squared();
    let fits = |&hub: &usize| n == 3 || from(hub).all(|triangle| normal_of(triangle).dot(whole) >= floor);
    (0..n).find(fits).map(|hub| from(hub).collect())
}

/// Up to `N` points in rising order, which is the same however a cell lists them.
pub(crate) fn sorted<const N: usize>(cell: &[u32]) -> [u32; N] {
    let mut key = [u32::MAX; N];
    key[..cell.len()].copy_from_slice(cell);
    key.sort_unstable();
    key
}

/// Cells of one shape.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cells {
    pub nodes: Vec<u32>,
    /// For each, the one of the file's cells that it is, or is a piece of.
    pub origins: Vec<u32>,
}

impl Cells {
    pub fn push(&mut self, cell: &[u32], origin: u32) {
        self.nodes.extend_from_slice(cell);
        self.origins.push(origin);
    }

    /// Each cell's points, and its origin.
    pub fn iter(&self) -> impl Iterator<Item = (&[u32], u32)> {
        let corners = (self.nodes.len() / self.origins.len().max(1)).max(1);
        self.nodes.chunks_exact(corners).zip(self.origins.iter().copied())
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&[u32], u32) -> bool) {
        let mut kept = Self::default();
        for (cell, origin) in self.iter() {
            if keep(cell, origin) {
                kept.push(cell, origin);
            }
        }
        *self = kept;
    }
}

/// The faces that belong to one cell only, as triangles or in the plane as sides, in the order of their cells.
pub(crate) fn outer_faces(shape: Shape, nodes: &[u32]) -> Vec<u32> {
    let each_face = |visit: &mut dyn FnMut(&[u32])| {
        nodes.chunks_exact(shape.corners()).for_each(|cell| shape.split_faces(cell, &mut *visit));
    };
    let mut keys: Vec<[u32; 3]> = Vec::new();
    each_face(&mut |face| keys.push(sorted(face)));
    keys.sort_unstable();
    let single: Vec<[u32; 3]> =
        keys.chunk_by(PartialEq::eq).filter(|run| run.len() == 1).map(|run| run[0]).collect();
    drop(keys);
    let mut outer = Vec::new();
    each_face(&mut |face| {
        if single.binary_search(&sorted(face)).is_ok() {
            outer.extend_from_slice(face);
        }
    });
    outer
}
