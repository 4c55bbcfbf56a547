//! The explicit side of the momentum equation, which every solver shares.

use std::ops::Range;

use super::{AdvectionForm, Drive};
use crate::pgas::{Field, Slice};
use crate::vector::{AHEAD, Select, Simd, SimdBase, SimdFloat, f64x8, load, prefetch, splat, vectorised};

/// How the velocity carries itself.
#[derive(Clone, Copy)]
pub(super) enum Advection<'a> {
    /// Not at all, and there is no inertia either.
    None,
    /// First-order upwind differences.
    Upwind,
    /// Centred differences of these velocities, on a collocated grid.
    Collocated(&'a [Field], AdvectionForm),
    /// Skew-symmetric differences on a staggered grid, extrapolated from the step before.
    Staggered,
}

/// scale × (inertia·u + viscosity·Lu − density·N + f)
pub(super) struct Momentum<'a> {
    pub u: &'a [Field],
    pub advection: Advection<'a>,
    pub h: f64,
    pub inertia: f64,
    pub viscosity: f64,
    pub density: f64,
    pub scale: f64,
}

/// The weights of one cell's terms, with the cell width worked in.
#[derive(Clone, Copy)]
struct Weights {
    centre: f64,
    neighbours: f64,
    advection: f64,
    before: f64,
    blend: f64,
    body: f64,
}

impl Momentum<'_> {
    /// Writes component `c` on a slice to `out`, which is laid out as a field is. `history` is the same slice
    /// of the last step's advection, for [`Advection::Staggered`]; it is replaced by this step's.
    ///
    /// The slice is swept as one run, padding and all: what lands in the padding is finite, and never read.
    pub fn fill(&self, drive: &Drive, c: usize, slice: &Slice, out: &mut [f64], history: &mut [f64]) {
        let out = &mut out[..self.u[0].block.stored(slice).len()];
        self.fill_fluid_terms(drive, c, slice, out, history);
        drive.cubes.add_to(out, slice, c, self.scale);
        self.add_volume_forces(drive, c, slice, out);
    }

    pub fn add_volume_forces(&self, drive: &Drive, c: usize, slice: &Slice, out: &mut [f64]) {
        for force in drive.volume_forces {
            force.add_to(c, slice, self.u, out, self.scale);
        }
    }

    /// As [`Momentum::fill`], with no force but the uniform one.
    pub fn fill_fluid_terms(
        &self,
        drive: &Drive,
        c: usize,
        slice: &Slice,
        out: &mut [f64],
        history: &mut [f64],
    ) {
        let d = self.u.len();
        let at = self.u[0].block.stored(slice);
        let neighbours = self.scale * self.viscosity / (self.h * self.h);
        // Adams-Bashforth carries the advection on to the middle of the step.
        let lead = if matches!(self.advection, Advection::Staggered) { drive.step_ratio / 2.0 } else { 0.0 };
        let advection = -self.scale * self.density / self.h;
        let w = Weights {
            centre: self.scale * self.inertia - 2.0 * d as f64 * neighbours,
            neighbours,
            advection: (1.0 + lead) * advection,
            before: -lead * advection,
            blend: drive.blend,
            body: self.scale * drive.body_force[c],
        };
        let u = self.u;
        match (self.advection, d, drive.blend > 0.0) {
            (Advection::None, ..) => out.fill(0.0),
            (Advection::Upwind, 2, _) => upwind::<2>(u, c, at, w, out),
            (Advection::Upwind, ..) => upwind::<3>(u, c, at, w, out),
            (Advection::Collocated(v, form), 2, _) => collocated::<2>(u, v, form, c, at, w, out),
            (Advection::Collocated(v, form), ..) => collocated::<3>(u, v, form, c, at, w, out),
            (Advection::Staggered, 2, false) => staggered::<2, false>(u, c, at, w, out, history),
            (Advection::Staggered, 2, true) => staggered::<2, true>(u, c, at, w, out, history),
            (Advection::Staggered, _, false) => staggered::<3, false>(u, c, at, w, out, history),
            (Advection::Staggered, _, true) => staggered::<3, true>(u, c, at, w, out, history),
        }
    }
}

/// The cells in a vector.
const L: usize = 8;

/// A run of a field's values, a vector at a time.
#[derive(Clone, Copy)]
struct Run<'a, S>(S, &'a [[f64; L]]);

impl<'a, S: Simd> Run<'a, S> {
    /// The values `ahead` and then `back` from those `at`.
    #[inline(always)]
    fn new(simd: S, field: &'a Field, at: &Range<usize>, ahead: usize, back: usize) -> Self {
        Self(simd, &field.values[at.start + ahead - back..].as_chunks().0[..at.len() / L])
    }

    #[inline(always)]
    fn at(self, i: usize) -> f64x8<S> {
        load(self.0, &self.1[i])
    }

    #[inline(always)]
    fn prefetch(self, i: usize) {
        prefetch(self.1.as_ptr(), i + AHEAD / L);
    }
}

/// A field at each cell of a run, and one cell down and up each axis.
struct Star<'a, S, const D: usize> {
    centre: Run<'a, S>,
    down: [Run<'a, S>; D],
    up: [Run<'a, S>; D],
}

impl<'a, S: Simd, const D: usize> Star<'a, S, D> {
    #[inline(always)]
    fn new(simd: S, field: &'a Field, at: &Range<usize>) -> Self {
        let centre = Run::new(simd, field, at, 0, 0);
        let mut down = [centre; D];
        let mut up = [centre; D];
        for k in 0..D {
            down[k] = Run::new(simd, field, at, 0, field.block.stride[k]);
            up[k] = Run::new(simd, field, at, field.block.stride[k], 0);
        }
        Self { centre, down, up }
    }

    /// The inertia, viscosity and body force.
    #[inline(always)]
    fn linear_terms(&self, i: usize, w: Weights) -> f64x8<S> {
        let mut around = self.down[0].at(i) + self.up[0].at(i);
        for k in 1..D {
            around += self.down[k].at(i) + self.up[k].at(i);
        }
        around.mul_add(w.neighbours, self.centre.at(i).mul_add(w.centre, w.body))
    }
}

/// Skew-symmetric advection of one component.
struct Skew<'a, S, const D: usize> {
    carried: Star<'a, S, D>,
    /// For each axis, the two values whose mean is the advecting velocity a(+), then the two for a(−).
    carriers: [[Run<'a, S>; 4]; D],
}

impl<'a, S: Simd, const D: usize> Skew<'a, S, D> {
    #[inline(always)]
    fn new(simd: S, v: &'a [Field], c: usize, at: &Range<usize>, staggered: bool) -> Self {
        let carried = Star::new(simd, &v[c], at);
        let stride = v[c].block.stride;
        let mut carriers = [[carried.centre; 4]; D];
        for k in 0..D {
            let e = stride[k];
            let m = stride[if staggered { c } else { k }];
            for (carrier, (ahead, back)) in carriers[k].iter_mut().zip([(e, 0), (e, m), (0, 0), (0, m)]) {
                *carrier = Run::new(simd, &v[k], at, ahead, back);
            }
        }
        Self { carried, carriers }
    }

    /// h·N = Σₖ [a(+)·u(+) − a(−)·u(−)] / 2, less γ/2 × the difference of |a| × the jump in u across each side.
    #[inline(always)]
    fn at<const BLEND: bool>(&self, i: usize, gamma: f64) -> f64x8<S> {
        self.carried.up[D - 1].prefetch(i);
        self.carriers[D - 1][0].prefetch(i);
        let u = self.carried.centre.at(i);
        let mut sum = splat(u.simd, 0.0);
        for k in 0..D {
            let a = self.carriers[k];
            let a_up = a[0].at(i) + a[1].at(i);
            let a_down = a[2].at(i) + a[3].at(i);
            let up = self.carried.up[k].at(i);
            let down = self.carried.down[k].at(i);
            sum += a_up.mul_sub(up, a_down * down);
            if BLEND {
                sum = a_up.abs().mul_add(up - u, a_down.abs() * (down - u)).mul_add(-gamma, sum);
            }
        }
        sum * 0.25
    }
}

vectorised! {
    /// sum += scale × (ahead − behind).
    pub(super) fn add_difference(_simd, sum: &mut [f64], scale: f64, ahead: &[f64], behind: &[f64]) {
        for (sum, (ahead, behind)) in sum.iter_mut().zip(ahead.iter().zip(behind)) {
            *sum = scale.mul_add(ahead - behind, *sum);
        }
    }

    /// Returns the bits of the largest new magnitude.
    pub(super) fn add_change(_simd, u: &mut [f64], change: &[f64]) -> u64 {
        u.iter_mut().zip(change).fold(0, |most, (u, change)| {
            *u += change;
            most.max(u.abs().to_bits())
        })
    }

    /// h·N = Σₖ uₖ × the difference of u on the side that uₖ comes from.
    fn upwind<const D: usize>(simd, u: &[Field], c: usize, at: Range<usize>, w: Weights, out: &mut [f64]) {
        let star = Star::<S, D>::new(simd, &u[c], &at);
        let mut carriers = [star.centre; D];
        for (k, carrier) in carriers.iter_mut().enumerate() {
            *carrier = Run::new(simd, &u[k], &at, 0, 0);
        }
        for (i, out) in out.as_chunks_mut().0[..at.len() / L].iter_mut().enumerate() {
            star.up[D - 1].prefetch(i);
            let mut sum = splat(simd, 0.0);
            let centre = star.centre.at(i);
            for (k, carrier) in carriers.iter().enumerate() {
                let a = carrier.at(i);
                let behind = centre - star.down[k].at(i);
                let ahead = star.up[k].at(i) - centre;
                sum = a.mul_add(a.simd_gt(0.0).select(behind, ahead), sum);
            }
            sum.mul_add(w.advection, centre.mul_add(w.centre, w.body)).store_array(out);
        }
    }

    fn collocated<const D: usize>(
        simd,
        u: &[Field],
        v: &[Field],
        form: AdvectionForm,
        c: usize,
        at: Range<usize>,
        w: Weights,
        out: &mut [f64],
    ) {
        let star = Star::<S, D>::new(simd, &u[c], &at);
        let mut skew = Skew::<S, D>::new(simd, v, c, &at, false);
        if form == AdvectionForm::Convective {
            // The velocity at the centre carries on both sides.
            for (k, carriers) in skew.carriers.iter_mut().enumerate() {
                *carriers = [Run::new(simd, &v[k], &at, 0, 0); 4];
            }
        }
        for (i, out) in out.as_chunks_mut().0[..at.len() / L].iter_mut().enumerate() {
            star.up[D - 1].prefetch(i);
            skew.at::<false>(i, 0.0).mul_add(w.advection, star.linear_terms(i, w)).store_array(out);
        }
    }

    fn staggered<const D: usize, const BLEND: bool>(
        simd,
        u: &[Field],
        c: usize,
        at: Range<usize>,
        w: Weights,
        out: &mut [f64],
        history: &mut [f64],
    ) {
        let skew = Skew::<S, D>::new(simd, u, c, &at, true);
        let len = at.len() / L;
        let out = &mut out.as_chunks_mut().0[..len];
        let history = &mut history.as_chunks_mut().0[..len];
        for i in 0..len {
            prefetch(history.as_ptr(), i + AHEAD / L);
            prefetch(out.as_ptr(), i + AHEAD / L);
            let now = skew.at::<BLEND>(i, w.blend);
            let rest = load(simd, &history[i]).mul_add(w.before, skew.carried.linear_terms(i, w));
            now.mul_add(w.advection, rest).store_array(&mut out[i]);
            now.store_array(&mut history[i]);
        }
    }
}
