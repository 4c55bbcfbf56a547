//! A port's weights on the cells of its face.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::side::{Cell, Frame};
use crate::Domain;
use crate::fluid::{HARMONICS, Physics, Port, PortProfile, Window};

/// The samples across a cell with which a disc's rim is resolved.
const SAMPLES: usize = 16;
/// The intervals from the axis to the rim on which Womersley's profiles are found.
const RINGS: usize = 1024;

/// One of this rank's cells in a port.
pub(super) struct Patch {
    pub cell: Cell,
    /// The share of the cell that the port takes from the face.
    pub cover: f64,
    /// On an open face, the same. On a closed one, the share of the port's flow that passes here.
    pub weight: f64,
    /// For each harmonic of the flow, how far that share is from `weight` in Womersley's profile.
    pub lags: Vec<Complex64>,
}

pub(super) struct Disc {
    /// Which of the solver's sides it is on.
    pub side: usize,
    /// Every rank's weights, as a window for each row of the face.
    pub rows: Vec<Window>,
    pub patches: Vec<Patch>,
    /// The sum of every rank's covers.
    pub cells: f64,
}

/// What one cell has of a disc, before the weights are scaled.
#[derive(Clone, Default)]
struct Sums {
    cover: f64,
    weight: f64,
    harmonics: Vec<Complex64>,
}

/// The integral of the quadratic B-spline, from −∞ to `r`.
fn spline_integral(r: f64) -> f64 {
    let cubed = |knot: f64| (r.min(1.5) - knot).max(0.0).powi(3);
    (cubed(-1.5) - 3.0 * cubed(-0.5) + 3.0 * cubed(0.5)) / 6.0
}

/// A disc in a face's own coordinates, in cell widths.
struct Circle {
    centre: [f64; 2],
    radius: f64,
    is_flat: bool,
}

impl Circle {
    /// The cells along an axis of the face that are within `margin` of the disc.
    fn reach(&self, k: usize, margin: f64) -> std::ops::RangeInclusive<i64> {
        if k == 1 && self.is_flat {
            return 0..=0;
        }
        (self.centre[k] - self.radius - margin).floor() as i64
            ..=(self.centre[k] + self.radius + margin).floor() as i64
    }

    /// Thin strips that make up the disc: each one's offset from the centre, its width, and half its length.
    fn strips(&self) -> Vec<[f64; 3]> {
        if self.is_flat {
            return vec![[0.0, 1.0, self.radius]];
        }
        // Even steps in angle resolve the strips' lengths at the poles too.
        let count = SAMPLES * (2.0 * self.radius).ceil() as usize;
        let step = TAU / 2.0 / count as f64;
        let strip = |index: usize| {
            let (sine, cosine) = ((index as f64 + 0.5) * step).sin_cos();
            [self.radius * cosine, self.radius * sine * step, self.radius * sine]
        };
        (0..count).map(strip).collect()
    }

    /// The disc, smoothed as the kernels smooth a jump in pressure across a wall on its rim.
    fn smoothed(&self, add: &mut dyn FnMut([i64; 2], f64, f64)) {
        for [offset, width, half] in self.strips() {
            for b in self.reach(1, 1.0) {
                let r = self.centre[1] + offset - (b as f64 + 0.5);
                let spline = [-1.5, -0.5, 0.5].map(|knot: f64| (-r.abs() - knot).max(0.0).powi(2));
                let across =
                    if self.is_flat { 1.0 } else { (spline[0] - 3.0 * spline[1] + 3.0 * spline[2]) / 2.0 };
                if across == 0.0 {
                    continue;
                }
                for a in self.reach(0, 1.0) {
                    let r = self.centre[0] - (a as f64 + 0.5);
                    add(
                        [a, b],
                        width * across * (spline_integral(r + half) - spline_integral(r - half)),
                        0.0,
                    );
                }
            }
        }
    }

    /// Calls `add` with small pieces of the disc: the cell that each is in, its area, and its radius as a fraction.
    fn sampled(&self, add: &mut dyn FnMut([i64; 2], f64, f64)) {
        for [offset, width, half] in self.strips() {
            let b = if self.is_flat { 0 } else { (self.centre[1] + offset).floor() as i64 };
            for a in self.reach(0, 0.0) {
                let from = (a as f64 - self.centre[0]).max(-half);
                let to = (a as f64 + 1.0 - self.centre[0]).min(half);
                if to <= from {
                    continue;
                }
                let piece = (to - from) / SAMPLES as f64;
                for index in 0..SAMPLES {
                    let r = (from + (index as f64 + 0.5) * piece).hypot(offset);
                    add([a, b], width * piece, r / self.radius);
                }
            }
        }
    }
}

/// The velocity from the axis to the rim of a tube, or in 2D a channel, where Womersley's number squared is `alpha2`.
///
/// It is 1 − f(r)/f(1), with ∇²f = i·α²·f. Each ratio of f on one ring to f on the next follows from the last.
fn womersley(alpha2: f64, dimension: usize) -> Vec<Complex64> {
    let growth = Complex64::new(0.0, alpha2 / (RINGS * RINGS) as f64);
    let mut ratios = vec![1.0 / (1.0 + growth / (2 * (dimension - 1)) as f64)];
    for ring in 1..RINGS {
        let curving = (dimension - 2) as f64 / (2 * ring) as f64;
        ratios.push((1.0 + curving) / (2.0 + growth - (1.0 - curving) * ratios[ring - 1]));
    }
    let mut f = vec![Complex64::ONE; RINGS + 1];
    for ring in (0..RINGS).rev() {
        f[ring] = f[ring + 1] * ratios[ring];
    }
    f.into_iter().map(|f| 1.0 - f).collect()
}

/// The cell of the grid that stands for one that may be beyond it.
fn fold(domain: &Domain, axis: usize, cell: i64) -> usize {
    let n = domain.cells[axis] as i64;
    let image = cell.rem_euclid(2 * n);
    (if domain.faces[axis].is_some() && image >= n { 2 * n - 1 - image } else { image % n }) as usize
}

impl Disc {
    pub fn new(physics: &Physics, port: &Port, side: usize, frame: &Frame, is_open: bool) -> Self {
        let domain = &physics.domain;
        let mut cells = Self::sums(physics, port, frame, is_open);
        cells.retain(|_, sums| sums.cover > 0.0);
        let total: f64 = if is_open { 1.0 } else { cells.values().map(|sums| sums.weight).sum() };
        let harmonics = cells.values().next().map_or(0, |sums| sums.harmonics.len());
        let totals: Vec<Complex64> =
            (0..harmonics).map(|k| cells.values().map(|sums| sums.harmonics[k]).sum()).collect();

        let mut rows: BTreeMap<usize, Window> = BTreeMap::new();
        let mut patches = Vec::new();
        for (&[b, a], sums) in &cells {
            let weight = sums.weight / total;
            let row = rows.entry(b).or_insert_with(|| {
                let mut row = Window(Default::default());
                row.0[frame.axis] = vec![(frame.side * (domain.cells[frame.axis] - 1), 1.0)];
                row.0[frame.along[1]] = vec![(b, 1.0)];
                row
            });
            row.0[frame.along[0]].push((a, weight));
            if let (Some(a), Some(b)) = (frame.sheet.local(0, a), frame.sheet.local(1, b)) {
                let lags =
                    sums.harmonics.iter().zip(&totals).map(|(own, total)| own / total - weight).collect();
                patches.push(Patch { cell: frame.cell([a, b]), cover: sums.cover, weight, lags });
            }
        }
        let covers = cells.values().map(|sums| sums.cover);
        Self { side, rows: rows.into_values().collect(), patches, cells: covers.sum() }
    }

    /// By each cell's global indices along the face, the second first.
    fn sums(physics: &Physics, port: &Port, frame: &Frame, is_open: bool) -> BTreeMap<[usize; 2], Sums> {
        let Physics { domain, rho, mu, .. } = physics;
        let centre = domain.in_cells(port.centre);
        let circle = Circle {
            centre: frame.along.map(|axis| centre[axis]),
            radius: port.radius / domain.h,
            is_flat: domain.dimension == 2,
        };
        let profiles: Vec<_> = match port.profile {
            PortProfile::Womersley { period } => {
                let alpha2 = TAU / period * port.radius.powi(2) * rho / mu;
                (1..=HARMONICS).map(|k| womersley(k as f64 * alpha2, domain.dimension)).collect()
            }
            _ => Vec::new(),
        };
        let mut cells: BTreeMap<[usize; 2], Sums> = BTreeMap::new();
        let mut add = |[a, b]: [i64; 2], area: f64, r: f64| {
            let sums =
                cells.entry([fold(domain, frame.along[1], b), fold(domain, frame.along[0], a)]).or_default();
            sums.cover += area;
            sums.weight +=
                if is_open || port.profile == PortProfile::Flat { area } else { area * (1.0 - r * r) };
            let ring = ((r * RINGS as f64) as usize).min(RINGS - 1);
            let beyond = r * RINGS as f64 - ring as f64;
            sums.harmonics.resize(profiles.len(), Complex64::ZERO);
            for (sum, profile) in sums.harmonics.iter_mut().zip(&profiles) {
                *sum += area * (profile[ring] + beyond * (profile[ring + 1] - profile[ring]));
            }
        };
        if is_open {
            circle.smoothed(&mut add)
        } else {
            circle.sampled(&mut add)
        }
        cells
    }
}
