//! Laplace's equation on tetrahedra, by linear finite elements and conjugate gradients.

use chordae::{Error, Result, Vec3};

/// The residual at which a solve ends, beside the one at its start.
const TOLERANCE: f64 = 1e-9;

pub(super) struct Laplace<'a> {
    tetrahedra: &'a [[u32; 4]],
    points: &'a [Vec3],
    /// Each point's row of the stiffness matrix, without its diagonal: a neighbour and the entry.
    rows: Vec<Vec<(u32, f64)>>,
    diagonal: Vec<f64>,
}

/// The gradient of each corner's shape function, and the volume.
fn slopes(tetrahedron: [u32; 4], points: &[Vec3]) -> ([Vec3; 4], f64) {
    let [a, b, c] = [1, 2, 3].map(|k| points[tetrahedron[k] as usize] - points[tetrahedron[0] as usize]);
    let size = a.cross(b).dot(c);
    if size == 0.0 {
        return ([Vec3::ZERO; 4], 0.0);
    }
    let [p, q, r] = [b.cross(c), c.cross(a), a.cross(b)].map(|normal| normal / size);
    ([-p - q - r, p, q, r], size.abs() / 6.0)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Laplace<'a> {
    pub fn new(tetrahedra: &'a [[u32; 4]], points: &'a [Vec3]) -> Self {
        let mut rows: Vec<Vec<(u32, f64)>> = vec![Vec::new(); points.len()];
        let mut diagonal = vec![0.0; points.len()];
        for &tetrahedron in tetrahedra {
            let (slopes, volume) = slopes(tetrahedron, points);
            for (point, slope) in tetrahedron.into_iter().zip(slopes) {
                let row = &mut rows[point as usize];
                for (other, other_slope) in tetrahedron.into_iter().zip(slopes) {
                    let entry = volume * slope.dot(other_slope);
                    match row.iter_mut().find(|(known, _)| *known == other) {
                        _ if other == point => diagonal[point as usize] += entry,
                        Some((_, sum)) => *sum += entry,
                        None => row.push((other, entry)),
                    }
                }
            }
        }
        Self { tetrahedra, points, rows, diagonal }
    }

    /// The solution that takes the `given` values where there are some, and has no flux through the rest of the surface.
    pub fn solve(&self, given: &[Option<f64>]) -> Result<Vec<f64>> {
        let count = self.points.len();
        // Jacobi's preconditioner, which is 0 where there is nothing to find.
        let weight = |point: usize| match given[point] {
            None if self.diagonal[point] > 0.0 => self.diagonal[point].recip(),
            _ => 0.0,
        };
        let weights: Vec<f64> = (0..count).map(weight).collect();
        let apply = |x: &[f64]| -> Vec<f64> {
            let across = |point: usize| {
                self.rows[point].iter().map(|&(other, entry)| entry * x[other as usize]).sum::<f64>()
            };
            (0..count).map(|point| self.diagonal[point] * x[point] + across(point)).collect()
        };
        let mut x: Vec<f64> = given.iter().map(|value| value.unwrap_or(0.0)).collect();
        let mut residual: Vec<f64> = apply(&x).into_iter().map(|flux| -flux).collect();
        let mut direction = vec![0.0; count];
        let mut first = None;
        let mut before = f64::INFINITY;
        for _ in 0..count.clamp(100, 20_000) {
            let step: Vec<f64> =
                residual.iter().zip(&weights).map(|(residual, weight)| residual * weight).collect();
            let size = dot(&step, &residual);
            if size <= TOLERANCE * TOLERANCE * *first.get_or_insert(size) {
                return Ok(x);
            }
            direction
                .iter_mut()
                .zip(step)
                .for_each(|(direction, step)| *direction = step + size / before * *direction);
            before = size;
            let flux = apply(&direction);
            let length = size / dot(&direction, &flux);
            for point in 0..count {
                x[point] += length * direction[point];
                residual[point] -= length * flux[point];
            }
        }
        Err(Error::input(
            "Laplace's equation has no solution on these cells; look for ones that are nearly flat",
        ))
    }

    /// The gradient at each point: the mean, by volume, of those in the cells around it.
    pub fn gradients(&self, values: &[f64]) -> Vec<Vec3> {
        let mut sums = vec![(Vec3::ZERO, 0.0); self.points.len()];
        for &tetrahedron in self.tetrahedra {
            let (slopes, volume) = slopes(tetrahedron, self.points);
            let gradient: Vec3 = (0..4).map(|k| values[tetrahedron[k] as usize] * slopes[k]).sum();
            for point in tetrahedron {
                sums[point as usize].0 += volume * gradient;
                sums[point as usize].1 += volume;
            }
        }
        sums.into_iter().map(|(sum, volume)| sum / f64::max(volume, f64::MIN_POSITIVE)).collect()
    }
}
