//! Guermond and Minev's direction splitting: tridiagonal solves in place of both Helmholtz and Poisson.
//!
//! ```text
//! Πₖ (1 − μ·dt/2ρ·Dₖₖ) (u′ − u) = dt/ρ·(μLu − G(p + ψ) + b)
//! Πₖ (1 − ℓ²·Dₖₖ) ψ′ = −ℓ²ρ/dt·(Du′ − q)
//! p′ = p + ψ′ − χμ·(D(u′ + u)/2 − q)
//! ```

mod smoothed;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use smoothed::Smoothed;

use super::momentum::{Advection, Momentum, add_change, add_difference};
use super::split::{End, Split};
use super::{Drive, Fluid, Physics};
use crate::domain::{Face, Tangential};
use crate::pgas::{Block, Disjoint, Field, Halos, Mirror, Phase, Slice, Team, wrap_row};
use crate::vector::{AHEAD, SimdBase, SimdFloat, load, prefetch, prefetch_run, vectorised};

pub(super) struct Gm {
    physics: Physics,
    u: Vec<Field>,
    /// The last step's advection.
    history: Vec<Field>,
    /// The change in u, and later ψ′.
    work: Vec<Field>,
    p: [Field; 1],
    /// p + ψ.
    predicted: [Field; 1],
    /// The operator on the change in u, with the dt that it was made for.
    viscous: Option<(f64, Split)>,
    penalty: Split,
    sources: Smoothed,
    halos: Halos,
}

/// How the halo of a velocity component is filled at the two faces of an axis.
fn mirror(faces: [Face; 2], c: usize, axis: usize) -> Mirror {
    if c == axis {
        return Mirror { sign: [0.0; 2], add: [0.0; 2] };
    }
    let sign = faces.map(|face| if face.tangential == Tangential::Free { 1.0 } else { -1.0 });
    Mirror { sign, add: faces.map(|face| 2.0 * face.sliding()[c]) }
}

impl Gm {
    pub fn new(physics: &Physics, block: Block) -> Self {
        let faces = physics.domain.faces;
        let mut u = Field::vector(block);
        for (c, field) in u.iter_mut().enumerate() {
            field.mirrors = [0, 1, 2].map(|axis| faces[axis].map(|faces| mirror(faces, c, axis)));
        }
        let mut predicted = Field::new(block);
        predicted.mirrors = faces.map(|faces| faces.map(|_| Mirror { sign: [1.0; 2], add: [0.0; 2] }));
        let boundaries = faces.map(|faces| faces.map(|_| [End::Flat; 2]));
        let r = (physics.gm_length / physics.domain.h).powi(2);
        Self {
            physics: physics.clone(),
            u,
            history: Field::vector(block),
            work: Field::vector(block),
            p: [Field::new(block)],
            predicted: [predicted],
            viscous: None,
            penalty: Split::new(block, r, &[boundaries]),
            sources: Smoothed::new(block, r, boundaries),
            halos: Halos::default(),
        }
    }

    /// Finds u′, and takes χμ·Du/2 from p while the old u is at hand.
    fn step_velocity(&mut self, team: &Team, drive: &Drive, wraps: bool) -> f64 {
        if self.viscous.as_ref().is_none_or(|(dt, _)| *dt != drive.dt) {
            self.viscous = Some((drive.dt, Split::viscous(self.u[0].block, &self.physics, drive.dt)));
        }
        let (_, viscous) = self.viscous.as_mut().expect("just made");
        let Physics { ref domain, rho, mu, gm_chi, .. } = self.physics;
        let block = self.u[0].block;
        let h = domain.h;
        let scale = drive.dt / rho;
        let r = Momentum {
            u: &self.u,
            advection: Advection::Staggered,
            h,
            inertia: 0.0,
            viscosity: mu,
            density: rho,
            scale,
        };
        let history = Field::for_threads(&mut self.history);
        let p = Field::for_threads(&mut self.p);
        viscous.solve_slices(team, &mut self.work, &|c, slice, out| {
            let at = block.stored(slice);
            // SAFETY: each component of each slice is filled once.
            r.fill(drive, c, slice, out, unsafe { history[c].part(at.start, at.len()) });
            let predicted = &self.predicted[0].values;
            add_difference(out, -scale / h, &predicted[at.start..], &predicted[at.start - block.stride[c]..]);
            if domain.faces[c].is_some() {
                clear_wall(&block, c, slice, out);
            }
            if c == block.layout.last_axis() {
                // SAFETY: only this component's task touches the slice of p.
                divergence(
                    r.u,
                    at.start,
                    [-gm_chi * mu / (2.0 * h), 0.0],
                    unsafe { p[0].part(at.start, at.len()) },
                    None,
                );
            }
        });
        let u = Field::for_threads(&mut self.u);
        let largest = AtomicU64::new(0);
        viscous.solve_columns(team, &mut self.work, &|c, cell, change| {
            // SAFETY: each run of each component is handed over once.
            let most =
                unsafe { update_run(&u[c], &block, wraps, cell, change.len(), |u| add_change(u, change)) };
            if most > largest.load(Relaxed) {
                largest.fetch_max(most, Relaxed);
            }
        });
        f64::from_bits(largest.into_inner())
    }

    /// Finds ψ′ and p′. The sources' part of ψ′ is known in closed form, so their flows can wait for the rest.
    fn step_pressure(&mut self, team: &Team, drive: &mut Drive, wraps: bool) {
        let Physics { ref domain, rho, mu, gm_chi, gm_length, .. } = self.physics;
        let block = self.u[0].block;
        let h = domain.h;
        let gain = gm_length * gm_length * rho / drive.dt;
        let work = &mut self.work[..1];
        let responsive = drive.sources.responsive();
        self.sources.follow(drive.sources);
        let p = Field::for_threads(&mut self.p);
        self.penalty.solve_slices(team, work, &|_, slice, out| {
            let at = block.stored(slice);
            // SAFETY: each slice is filled once.
            let p = unsafe { p[0].part(at.start, at.len()) };
            divergence(&self.u, at.start, [-gm_chi * mu / (2.0 * h), -gain / h], p, Some(out));
            if responsive {
                self.sources.measure(slice, out);
            }
        });
        let [gain, direct] = [gain, gm_chi * mu].map(|factor| factor / domain.cell_volume());
        if responsive {
            self.sources.settle(team, drive.sources, &self.p[0], gain, direct);
        }
        let flows = drive.sources.flows();
        let p = &mut self.p[0].values[..];
        for (window, flow) in drive.sources.windows().iter().zip(flows) {
            window.for_cells(&block, |[x, y, z], weight| p[block.at(x, y, z)] += direct * flow * weight);
        }
        team.clock().lap(Phase::Instruments);
        let p = Field::for_threads(&mut self.p);
        let predicted = Field::for_threads(&mut self.predicted);
        self.penalty.solve_columns(team, work, &|_, cell, psi| {
            let advance = |p: &mut [f64], predicted: &mut [f64]| {
                predicted.copy_from_slice(psi);
                self.sources.add(cell, gain, flows, predicted);
                advance_pressure(p, predicted);
            };
            // SAFETY: each run is handed over once.
            unsafe {
                update_run(&p[0], &block, false, cell, psi.len(), |p| {
                    update_run(&predicted[0], &block, wraps, cell, psi.len(), |predicted| {
                        advance(p, predicted)
                    });
                });
            }
        });
    }
}

/// Has `change` update `len` cells along x from `cell`; then, if it `wraps`, fills that row's halo.
///
/// # Safety
/// No other thread may be using those cells, nor that halo.
#[inline(always)]
unsafe fn update_run<R>(
    field: &Disjoint,
    block: &Block,
    wraps: bool,
    [x, y, z]: [usize; 3],
    len: usize,
    change: impl FnOnce(&mut [f64]) -> R,
) -> R {
    let at = block.at(x, y, z);
    let halo = usize::from(wraps);
    prefetch_run(field.as_ptr(), at + block.stride[block.layout.last_axis()], len + halo);
    // SAFETY: by the caller's promise.
    let row = unsafe { field.part(at - halo, len + 2 * halo) };
    let result = change(&mut row[halo..][..len]);
    if wraps {
        wrap_row(row);
    }
    result
}

/// Zeroes the cells of a slice that lie on the low wall across `axis`.
fn clear_wall(block: &Block, axis: usize, slice: &Slice, values: &mut [f64]) {
    if !block.touches(axis, 0) {
        return;
    }
    for (y, row) in slice.y.clone().zip(values.chunks_mut(block.stride[1])) {
        match axis {
            0 => row[0] = 0.0,
            _ if [0, y, slice.z][axis] == 0 => row.fill(0.0),
            _ => {}
        }
    }
}

vectorised! {
    /// Adds one multiple of h·Du, from `start` on, to `sum`; and stores another in `out`.
    fn divergence(simd, u: &[Field], start: usize, scales: [f64; 2], sum: &mut [f64], out: Option<&mut [f64]>) {
        let sum = sum.as_chunks_mut().0;
        let mut out = out.map(|out| out.as_chunks_mut().0);
        let len = sum.len();
        let stride = u[0].block.stride;
        let last = u.len() - 1;
        let [x, y, z] = [0, 1, last].map(|k| [stride[k], 0].map(|ahead| &u[k].values[start + ahead..].as_chunks().0[..len]));
        for i in 0..len {
            for stream in [x[1].as_ptr(), y[1].as_ptr(), z[0].as_ptr(), sum.as_ptr()] {
                prefetch(stream, i + AHEAD / 8);
            }
            let mut found = (load(simd, &x[0][i]) - load(simd, &x[1][i])) + (load(simd, &y[0][i]) - load(simd, &y[1][i]));
            if last == 2 {
                found += load(simd, &z[0][i]) - load(simd, &z[1][i]);
            }
            found.mul_add(scales[0], load(simd, &sum[i])).store_array(&mut sum[i]);
            if let Some(out) = &mut out {
                prefetch(out.as_ptr(), i + AHEAD / 8);
                (found * scales[1]).store_array(&mut out[i]);
            }
        }
    }

    /// Turns p into p + ψ, and ψ into p + 2ψ.
    fn advance_pressure(_simd, p: &mut [f64], psi: &mut [f64]) {
        for (p, psi) in p.iter_mut().zip(psi) {
            *p += *psi;
            *psi += *p;
        }
    }
}

impl Fluid for Gm {
    fn step(&mut self, team: &Team, drive: &mut Drive) -> f64 {
        // Where whole periodic rows are handed over, their halos are filled while they are in cache.
        let Block { layout, .. } = self.u[0].block;
        let wraps = layout.dimension == 3 && layout.ranks[0] == 1 && self.physics.domain.faces[0].is_none();
        let largest = self.step_velocity(team, drive, wraps);
        self.halos.fill_from(wraps.into(), team, &mut self.u);
        team.clock().lap(Phase::Halo);
        self.step_pressure(team, drive, wraps);
        self.halos.fill_from(wraps.into(), team, &mut self.predicted);
        team.clock().lap(Phase::Halo);
        largest
    }

    fn velocity(&self) -> &[Field] {
        &self.u
    }

    fn pressure(&self) -> &Field {
        &self.p[0]
    }

    fn pressure_mut(&mut self) -> &mut Field {
        &mut self.p[0]
    }

    fn state(&mut self) -> Vec<(&'static str, &mut [Field])> {
        let Self { u, history, p, predicted, .. } = self;
        vec![("velocity", u), ("advection", history), ("pressure", p), ("predicted_pressure", predicted)]
    }

    fn refresh(&mut self, team: &Team) {
        let block = self.u[0].block;
        for (c, field) in
            self.u.iter_mut().enumerate().filter(|(c, _)| self.physics.domain.faces[*c].is_some())
        {
            for slice in (0..block.slices()).map(|index| block.slice(index)) {
                clear_wall(&block, c, &slice, &mut field.values[block.stored(&slice)]);
            }
        }
        self.halos.fill(team, &mut self.u);
        self.halos.fill(team, &mut self.predicted);
    }
}
