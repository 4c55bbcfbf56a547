//! Evenly spaced points on curved surfaces, as rings with triangles between them.

use chordae::Vec3;

/// Points in order round a closed curve, anticlockwise from above and starting towards +x. A pole has one.
pub type Ring = Vec<usize>;

/// Rings from the bottom up, and triangles that are wound outwards.
pub struct Surface {
    pub rings: Vec<Ring>,
    pub triangles: Vec<[usize; 3]>,
}

impl Surface {
    /// Meshes `shape(turn, rise)`, both from 0 to 1. It starts or ends on the rings in `ends`, if given.
    pub fn sweep(
        points: &mut Vec<Vec3>,
        spacing: f64,
        ends: [Option<&Ring>; 2],
        shape: impl Fn(f64, f64) -> Vec3,
    ) -> Self {
        let rises = even_rises(spacing, &shape);
        let ring = |(row, &rise): (usize, &f64)| match ends {
            [Some(first), _] if row == 0 => first.clone(),
            [_, Some(last)] if row + 1 == rises.len() => last.clone(),
            _ => ring(points, spacing, |turn| shape(turn, rise)),
        };
        let rings: Vec<Ring> = rises.iter().enumerate().map(ring).collect();
        let triangles = rings.windows(2).flat_map(|pair| stitch(&pair[0], &pair[1])).collect();
        Self { rings, triangles }
    }

    /// The ruled surface between two rings.
    pub fn between(points: &mut Vec<Vec3>, spacing: f64, rings: [&Ring; 2]) -> Self {
        let [lower, upper] = rings.map(|ring| ring.iter().map(|&point| points[point]).collect::<Vec<_>>());
        let along = |curve: &[Vec3], turn: f64| {
            let place = turn * curve.len() as f64;
            let at = |step: usize| curve[(place as usize + step) % curve.len()];
            at(0).lerp(at(1), place.fract())
        };
        Self::sweep(points, spacing, rings.map(Some), |turn, rise| {
            along(&lower, turn).lerp(along(&upper, turn), rise)
        })
    }

    pub fn top(&self) -> &Ring {
        &self.rings[self.rings.len() - 1]
    }
}

/// Adds points round `curve(turn)`.
pub fn ring(points: &mut Vec<Vec3>, spacing: f64, curve: impl Fn(f64) -> Vec3) -> Ring {
    let (first, count) = (points.len(), cuts(spacing, &curve));
    points.extend((0..count).map(|index| curve(index as f64 / count as f64)));
    (first..points.len()).collect()
}

/// The number of pieces of about `spacing` in a curve on 0 to 1.
pub fn cuts(spacing: f64, curve: impl Fn(f64) -> Vec3) -> usize {
    const SAMPLES: usize = 64;
    let at = |index: usize| curve(index as f64 / SAMPLES as f64);
    let length: f64 = (0..SAMPLES).map(|index| at(index).distance(at(index + 1))).sum();
    ((length / spacing).ceil() as usize).max(1)
}

/// The point a fraction `along` of the length of a curve on 0 to 1.
pub fn evenly(curve: impl Fn(f64) -> Vec3, along: f64) -> Vec3 {
    const SAMPLES: usize = 96;
    let points: [Vec3; SAMPLES + 1] = std::array::from_fn(|index| curve(index as f64 / SAMPLES as f64));
    curve(by_length(points.windows(2).map(|pair| pair[0].distance(pair[1]))).1(along))
}

/// Given the lengths of a curve's equal steps from 0 to 1: its whole length, and where each fraction of that is reached.
fn by_length(steps: impl Iterator<Item = f64>) -> (f64, impl Fn(f64) -> f64) {
    let mut reached = vec![0.0];
    steps.for_each(|step| reached.push(reached[reached.len() - 1] + step));
    let (count, length) = (reached.len() - 1, reached[reached.len() - 1]);
    let find = move |part: f64| {
        let step = (reached.partition_point(|&so_far| so_far <= part * length) - 1).min(count - 1);
        (step as f64 + (part * length - reached[step]) / (reached[step + 1] - reached[step])) / count as f64
    };
    (length, find)
}

/// The straight lines through `corners`, each taking an equal part of `along` from 0 to 1.
pub fn outline(corners: &[[f64; 2]], along: f64) -> [f64; 2] {
    let place = along * (corners.len() - 1) as f64;
    let side = (place as usize).min(corners.len() - 2);
    [0, 1].map(|k| corners[side][k] + (place - side as f64) * (corners[side + 1][k] - corners[side][k]))
}

pub fn area(points: &[Vec3], [p, q, r]: [usize; 3]) -> f64 {
    (points[q] - points[p]).cross(points[r] - points[p]).length() / 2.0
}

pub fn mean(points: impl ExactSizeIterator<Item = Vec3>) -> Vec3 {
    let count = points.len() as f64;
    points.sum::<Vec3>() / count
}

/// Rises from 0 to 1 whose rings are nowhere more than `spacing` apart.
fn even_rises(spacing: f64, shape: &impl Fn(f64, f64) -> Vec3) -> Vec<f64> {
    const SAMPLES: usize = 512;
    let (length, rise) = by_length((0..SAMPLES).map(|sample| {
        let [from, to] = [sample, sample + 1].map(|sample| sample as f64 / SAMPLES as f64);
        let gaps = (0..24).map(|k| k as f64 / 24.0).map(|turn| shape(turn, from).distance(shape(turn, to)));
        gaps.fold(0.0, f64::max)
    }));
    let rows = (length / spacing).ceil() as usize;
    (0..rows).map(|row| rise(row as f64 / rows as f64)).chain([1.0]).collect()
}

/// Triangles between two rings of any sizes, made by stepping along whichever is behind.
fn stitch(lower: &Ring, upper: &Ring) -> Vec<[usize; 3]> {
    let (n, m) = (lower.len(), upper.len());
    let (mut i, mut j, mut triangles) = (0, 0, Vec::new());
    while i < n || j < m {
        let (below, above) = (lower[i % n], upper[j % m]);
        let next = if j == m || (i < n && (2 * i + 1) * m <= (2 * j + 1) * n) {
            i += 1;
            lower[i % n]
        } else {
            j += 1;
            upper[j % m]
        };
        if next != below && next != above {
            triangles.push([below, next, above]);
        }
    }
    triangles
}
