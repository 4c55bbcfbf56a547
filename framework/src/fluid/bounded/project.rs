//! The projection: one exact Poisson solve takes the divergence out of the predicted velocity.
//!
//! ψ is the change in pressure, in units of velocity, and δ a difference between neighbouring cells.
//!
//! ```text
//! −δ²ψ = h·(q − Du*)       u′ = u* − δψ       p′ = p + ρh/dt·ψ − μ/2h·δ²ψ
//! ```

use super::Bounded;
use super::network::{Predicted, Scales, Settled};
use super::side::Side;
use crate::fluid::{Law, Sources};
use crate::pgas::{Block, Disjoint, Field, Phase, Slice, Team, map_in_parallel};
use crate::vector::{AHEAD, SimdBase, largest_bits, load, prefetch, prefetch_run, vectorised};

impl Side {
    /// ψ on an open face.
    pub fn psi(&self, index: usize, kappa: f64) -> f64 {
        (self.next[0][index] - self.pressure[0].values[index]) / kappa
    }

    /// Fills the halo of ψ.
    fn mirror_psi(&self, psi: &mut [f64], kappa: f64) {
        let frame = &self.frame;
        if self.is_open() {
            frame.for_cells(|cell| {
                psi[frame.image(cell.at)] = 2.0 * self.psi(cell.index, kappa) - psi[cell.at]
            });
        } else {
            frame.for_cells(|cell| psi[frame.image(cell.at)] = psi[cell.at]);
        }
    }

    /// Takes the corrected velocity through an open face, and its new pressure. The sweep has corrected a low face.
    fn finish_open(&mut self, u: &mut [f64], psi: &[f64]) {
        let frame = &self.frame;
        let through = &mut self.velocity[0].values[..];
        frame.for_cells(|cell| {
            let node = frame.node(cell.at);
            if frame.side == 1 {
                u[node] -= psi[node] - psi[cell.at];
            }
            through[cell.index] = u[node];
        });
        self.pressure[0].values.copy_from_slice(&self.next[0]);
    }
}

/// p gains `psi` × ψ + `curvature` × δ²ψ + `level`.
#[derive(Clone, Copy)]
struct PressureUpdate {
    psi: f64,
    curvature: f64,
    level: f64,
}

impl Bounded {
    /// Returns the largest velocity component on this rank. `excess` is that of [`Predicted`].
    pub(super) fn project(
        &mut self,
        team: &Team,
        sources: &mut dyn Sources,
        laws: &[Law],
        excess: Option<f64>,
        scales: Scales,
    ) -> f64 {
        self.transform_divergence(team, scales.kappa);

        let Self { faces, u, p: [p], work, planes, lines, network, .. } = self;
        let [psi, spectrum, ..] = &mut work[..] else { unreachable!("a run has two or three dimensions") };
        network.follow(sources, faces, lines, &planes.transforms);
        let predicted = Predicted { faces, u, p, spectrum: &mut spectrum.values, excess };
        let settled = network.settle(team, lines, predicted, laws, scales);
        let reported = if scales.is_impulse { &vec![0.0; laws.len()] } else { &settled.pressures };
        sources.accept(&settled.flows, reported);
        team.clock().lap(Phase::Instruments);

        lines.solve(team, &mut spectrum.values, &settled.amounts);
        planes.inverse(team, &mut spectrum.values, psi);
        self.open_ports(&settled);
        self.correct(team, scales, settled.level)
    }

    /// Leaves in the spectrum the right-hand side, less the sources' and ports' parts.
    fn transform_divergence(&mut self, team: &Team, kappa: f64) {
        let Self { faces, u, work, planes, .. } = self;
        let fill = |slice: &Slice, g: &mut [f64]| {
            let at = u[0].block.stored(slice);
            convergence(u, at.start, &mut g[..at.len()]);
            for side in faces.sides.iter().filter(|side| side.is_open()) {
                let layer = side.frame.cell_layer();
                side.frame.for_slice(layer, slice, g, |g, index| *g += 2.0 * side.psi(index, kappa));
            }
        };
        planes.forward(team, &fill, &mut work[1].values);
    }

    /// Gives each port on an open face its pressure, and each on a closed face its flow.
    fn open_ports(&mut self, settled: &Settled) {
        let area = self.faces.area();
        let first = settled.flows.len() - self.faces.discs.len();
        for (element, disc) in (first..).zip(&self.faces.discs) {
            let side = &mut self.faces.sides[disc.side];
            let frame = side.frame;
            for patch in &disc.patches {
                if side.is_open() {
                    side.next[0][patch.cell.index] += patch.weight * settled.pressures[element];
                } else {
                    let through = &mut side.velocity[frame.axis].values[patch.cell.index];
                    *through += frame.inward() * patch.weight * settled.flows[element] / area;
                    self.u[frame.axis].values[frame.node(patch.cell.at)] = *through;
                }
            }
        }
    }

    fn correct(&mut self, team: &Team, scales: Scales, level: f64) -> f64 {
        let Self { faces, u, p, work, halos, .. } = self;
        let block = u[0].block;
        halos.exchange(team, &mut work[..1]);
        faces.sides.iter().for_each(|side| side.mirror_psi(&mut work[0].values, scales.kappa));
        team.clock().lap(Phase::Halo);

        let psi = &work[0].values[..];
        let update = PressureUpdate {
            psi: scales.kappa,
            curvature: -scales.mu / (2.0 * faces.physics.domain.h),
            level,
        };
        let velocity = Field::for_threads(u);
        let pressure = Disjoint::new(&mut p[0].values);
        let correct = if block.dimension() == 2 { correct_slice::<2> } else { correct_slice::<3> };
        let by_slice = map_in_parallel(block.slices(), block.slice_cells(), &|index| {
            correct(&block, &block.slice(index), psi, &velocity, pressure, update)
        });
        let mut largest = by_slice.into_iter().max().unwrap_or(0);
        for side in &mut faces.sides {
            if side.is_open() {
                side.finish_open(&mut u[side.frame.axis].values, psi);
            }
            largest = largest.max(largest_bits(&side.velocity[side.through()].values));
        }
        team.clock().lap(Phase::Solve);
        f64::from_bits(largest)
    }
}

vectorised! {
    /// g = −h·Du, from `start` on, padding and all.
    fn convergence(simd, u: &[Field], start: usize, g: &mut [f64]) {
        let g = g.as_chunks_mut().0;
        let last = u.len() - 1;
        let run = |k: usize, ahead: usize| &u[k].values[start + ahead..].as_chunks().0[..g.len()];
        let [x, y, z] = [0, 1, last].map(|k| [run(k, 0), run(k, u[0].block.stride[k])]);
        for (i, g) in g.iter_mut().enumerate() {
            for stream in [x[0].as_ptr(), y[1].as_ptr(), z[1].as_ptr()] {
                prefetch(stream, i + AHEAD / 8);
            }
            let mut sum = (load(simd, &x[0][i]) - load(simd, &x[1][i])) + (load(simd, &y[0][i]) - load(simd, &y[1][i]));
            if last == 2 {
                sum += load(simd, &z[0][i]) - load(simd, &z[1][i]);
            }
            sum.store_array(g);
        }
    }

    /// Corrects u and p on a slice, which must be this task's alone. Returns the bits of the largest component.
    fn correct_slice<const D: usize>(
        _simd,
        block: &Block,
        slice: &Slice,
        psi: &[f64],
        u: &[Disjoint],
        p: Disjoint,
        update: PressureUpdate,
    ) -> u64 {
        let nx = block.count[0];
        let mut largest = 0;
        for y in slice.y.clone() {
            let at = block.at(0, y, slice.z);
            let own = &psi[at..][..nx];
            let mut below = [own; D];
            let mut above = [own; D];
            for k in 0..D {
                below[k] = &psi[at - block.stride[k]..][..nx];
                above[k] = &psi[at + block.stride[k]..][..nx];
            }
            for k in 0..D {
                prefetch_run(u[k].as_ptr(), at + AHEAD, nx);
                // SAFETY: each slice is one task's.
                let row = unsafe { u[k].part(at, nx) };
                for ((u, own), below) in row.iter_mut().zip(own).zip(below[k]) {
                    *u -= own - below;
                    largest = u.abs().to_bits().max(largest);
                }
            }
            prefetch_run(p.as_ptr(), at + AHEAD, nx);
            prefetch_run(above[D - 1].as_ptr(), AHEAD, nx);
            // SAFETY: as above.
            let p = unsafe { p.part(at, nx) };
            for x in 0..nx {
                let mut curvature = -2.0 * D as f64 * own[x];
                for k in 0..D {
                    curvature += below[k][x] + above[k][x];
                }
                p[x] += update.psi.mul_add(own[x], update.curvature.mul_add(curvature, update.level));
            }
        }
        largest
    }
}
