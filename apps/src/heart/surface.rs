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
        Self::sweep(points, spacing, rings.map(Some), |turn, rise| {
            along_loop(&lower, turn).lerp(along_loop(&upper, turn), rise)
        })
    }

    pub fn top(&self) -> &Ring {
        &self.rings[self.rings.len() - 1]
    }
}

/// Adds points round `curve(turn)`.
pub fn ring(points: &mut Vec<Vec3>, spacing: f64, curve: impl Fn(f64) -> Vec3) -> Ring {
    let first = points.len();
    let count = cuts(spacing, &curve);
    points.extend((0..count).map(|index| curve(index as f64 / count as f64)));
    (first..points.len()).collect()
}

/// The place a fraction `turn` of the way round a closed polygon, whose sides all count alike.
pub fn along_loop(corners: &[Vec3], turn: f64) -> Vec3 {
    let place = turn * corners.len() as f64;
    let at = |step: usize| corners[(place as usize + step) % corners.len()];
    at(0).lerp(at(1), place.fract())
}

/// The area within a closed polygon, along the axis about which it runs anticlockwise.
pub fn area_vector(corners: &[Vec3]) -> Vec3 {
    corners.windows(2).map(|pair| (pair[0] - corners[0]).cross(pair[1] - corners[0])).sum::<Vec3>() / 2.0
}

/// The one of some `chosen` points that is nearest to a `place`.
pub fn nearest(points: &[Vec3], chosen: &[usize], place: Vec3) -> Option<usize> {
    chosen.iter().copied().min_by_key(|&point| points[point].distance(place).to_bits())
}

/// Two of some `chosen` points that have a `place` about half way between them, and are near it.
pub fn astride(points: &[Vec3], chosen: &[usize], place: Vec3) -> Vec<usize> {
    let Some(nearest) = nearest(points, chosen, place) else { return Vec::new() };
    let away = place - points[nearest];
    let across =
        chosen.iter().copied().min_by_key(|&point| (points[point] - place).angle_between(away).to_bits());
    [nearest].into_iter().chain(across).collect()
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
    let lengths = ArcLengths::new(points.windows(2).map(|pair| pair[0].distance(pair[1])));
    curve(lengths.parameter_at(along))
}

/// The length along a curve on 0 to 1, at equal steps of its parameter.
struct ArcLengths(Vec<f64>);

impl ArcLengths {
    fn new(step_lengths: impl Iterator<Item = f64>) -> Self {
        let mut so_far = 0.0;
        let mut reached = vec![so_far];
        for length in step_lengths {
            so_far += length;
            reached.push(so_far);
        }
        Self(reached)
    }

    fn whole(&self) -> f64 {
        self.0[self.0.len() - 1]
    }

    /// Where a `fraction` of the whole length is reached.
    fn parameter_at(&self, fraction: f64) -> f64 {
        let reached = &self.0;
        let steps = reached.len() - 1;
        let wanted = fraction * self.whole();
        let step = (reached.partition_point(|&so_far| so_far <= wanted) - 1).min(steps - 1);
        let within_step = (wanted - reached[step]) / (reached[step + 1] - reached[step]);
        (step as f64 + within_step) / steps as f64
    }
}

/// The straight lines through `corners`, each taking an equal part of `along` from 0 to 1.
pub fn outline(corners: &[[f64; 2]], along: f64) -> [f64; 2] {
    let place = along * (corners.len() - 1) as f64;
    let side = (place as usize).min(corners.len() - 2);
    [0, 1].map(|k| corners[side][k] + (place - side as f64) * (corners[side + 1][k] - corners[side][k]))
}

/// Each of the points of some tuples, once.
pub fn points_of<const N: usize>(tuples: &[[usize; N]]) -> Vec<usize> {
    let mut points = tuples.as_flattened().to_vec();
    points.sort_unstable();
    points.dedup();
    points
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
    let lengths = ArcLengths::new((0..SAMPLES).map(|sample| {
        let [from, to] = [sample, sample + 1].map(|sample| sample as f64 / SAMPLES as f64);
        let gaps = (0..24).map(|k| k as f64 / 24.0).map(|turn| shape(turn, from).distance(shape(turn, to)));
        gaps.fold(0.0, f64::max)
    }));
    let rows = (lengths.whole() / spacing).ceil() as usize;
    (0..rows).map(|row| lengths.parameter_at(row as f64 / rows as f64)).chain([1.0]).collect()
}

/// Triangles between two rings of any sizes, made by stepping along whichever is behind.
fn stitch(lower: &Ring, upper: &Ring) -> Vec<[usize; 3]> {
    let mut triangles = Vec::new();
    // The steps taken along each ring.
    let mut on_lower = 0;
    let mut on_upper = 0;
    while on_lower < lower.len() || on_upper < upper.len() {
        let below = lower[on_lower % lower.len()];
        let above = upper[on_upper % upper.len()];
        // This compares the middles of the two rings' next sides, as parts of a turn.
        let lower_is_behind = (2 * on_lower + 1) * upper.len() <= (2 * on_upper + 1) * lower.len();
        let next = if on_upper == upper.len() || (on_lower < lower.len() && lower_is_behind) {
            on_lower += 1;
            lower[on_lower % lower.len()]
        } else {
            on_upper += 1;
            upper[on_upper % upper.len()]
        };
        // At a pole the triangle would have no area.
        if next != below && next != above {
            triangles.push([below, next, above]);
        }
    }
    triangles
}
