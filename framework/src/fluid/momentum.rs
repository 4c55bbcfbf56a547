//! The explicit side of the momentum equation, which every solver shares.

use std::ops::Range;

use super::{AdvectionForm, Drive};
use crate::pgas::{Field, Slice};
use crate::vector::{AHEAD, Largest, Register, Select, SimdBase, SimdFloat, load, prefetch, vectorised};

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
            (Advection::Staggered, _, false) => staggered_for::<false>(d, c)(u, at, w, out, history),
            (Advection::Staggered, _, true) => staggered_for::<true>(d, c)(u, at, w, out, history),
        }
    }
}

type Staggered = fn(&[Field], Range<usize>, Weights, &mut [f64], &mut [f64]);

/// Each component has its own code, in which the values that its terms share are read once.
fn staggered_for<const BLEND: bool>(dimension: usize, c: usize) -> Staggered {
    match (dimension, c) {
        (2, 0) => staggered::<2, 0, BLEND>,
        (2, _) => staggered::<2, 1, BLEND>,
        (_, 0) => staggered::<3, 0, BLEND>,
        (_, 1) => staggered::<3, 1, BLEND>,
        _ => staggered::<3, 2, BLEND>,
    }
}

/// A run of a field's values, a vector at a time.
#[derive(Clone, Copy)]
struct Run<'a, V: Register>(V::Token, &'a [V::Array]);

impl<'a, V: Register> Run<'a, V> {
    /// The values `ahead` and then `back` from those `at`.
    #[inline(always)]
    fn new(simd: V::Token, field: &'a Field, at: &Range<usize>, ahead: usize, back: usize) -> Self {
        Self(simd, &V::arrays(&field.values[at.start + ahead - back..])[..at.len() / V::LEN])
    }

    #[inline(always)]
    fn at(self, i: usize) -> V {
        V::load_array_ref(self.0, &self.1[i])
    }

    #[inline(always)]
    fn prefetch(self, i: usize) {
        prefetch(self.1.as_ptr(), i + AHEAD / V::LEN);
    }
}

/// Knowing that cells along x are neighbours, the compiler reaches them from one address.
#[inline(always)]
fn stride(field: &Field, axis: usize) -> usize {
    if axis == 0 { 1 } else { field.block.stride[axis] }
}

/// A field at each cell of a run, and one cell down and up each axis.
struct Star<'a, V: Register, const D: usize> {
    centre: Run<'a, V>,
    down: [Run<'a, V>; D],
    up: [Run<'a, V>; D],
}

impl<'a, V: Register, const D: usize> Star<'a, V, D> {
    #[inline(always)]
    fn new(simd: V::Token, field: &'a Field, at: &Range<usize>) -> Self {
        let centre = Run::new(simd, field, at, 0, 0);
        let mut down = [centre; D];
        let mut up = [centre; D];
        for k in 0..D {
            down[k] = Run::new(simd, field, at, 0, stride(field, k));
            up[k] = Run::new(simd, field, at, stride(field, k), 0);
        }
        Self { centre, down, up }
    }

    /// The inertia, viscosity and body force.
    #[inline(always)]
    fn linear_terms(&self, i: usize, w: Weights) -> V {
        let mut around = self.down[0].at(i) + self.up[0].at(i);
        for k in 1..D {
            around += self.down[k].at(i) + self.up[k].at(i);
        }
        around.mul_add(w.neighbours, self.centre.at(i).mul_add(w.centre, w.body))
    }
}

/// Skew-symmetric advection of one component.
struct Skew<'a, V: Register, const D: usize> {
    carried: Star<'a, V, D>,
    /// For each axis, the two values whose mean is the advecting velocity a(+), then the two for a(−).
    carriers: [[Run<'a, V>; 4]; D],
}

impl<'a, V: Register, const D: usize> Skew<'a, V, D> {
    #[inline(always)]
    fn new(simd: V::Token, v: &'a [Field], c: usize, at: &Range<usize>, staggered: bool) -> Self {
        let carried = Star::new(simd, &v[c], at);
        let mut carriers = [[carried.centre; 4]; D];
        for k in 0..D {
            let e = stride(&v[c], k);
            let m = stride(&v[c], if staggered { c } else { k });
            for (carrier, (ahead, back)) in carriers[k].iter_mut().zip([(e, 0), (e, m), (0, 0), (0, m)]) {
                *carrier = Run::new(simd, &v[k], at, ahead, back);
            }
        }
        Self { carried, carriers }
    }

    /// h·N = Σₖ [a(+)·u(+) − a(−)·u(−)] / 2, less γ/2 × the difference of |a| × the jump in u across each side.
    #[inline(always)]
    fn at<const BLEND: bool>(&self, i: usize, gamma: f64) -> V {
        self.carried.up[D - 1].prefetch(i);
        self.carriers[D - 1][0].prefetch(i);
        let u = self.carried.centre.at(i);
        let mut sum = V::splat(u.token(), 0.0);
        let mut jumps = sum;
        for k in 0..D {
            let a = self.carriers[k];
            let a_up = a[0].at(i) + a[1].at(i);
            let a_down = a[2].at(i) + a[3].at(i);
            let up = self.carried.up[k].at(i);
            let down = self.carried.down[k].at(i);
            sum = a_up.mul_add(up, (-a_down).mul_add(down, sum));
            if BLEND {
                jumps = a_up.abs().mul_add(up - u, a_down.abs().mul_add(down - u, jumps));
            }
        }
        if BLEND { jumps.mul_add(-gamma, sum) * 0.25 } else { sum * 0.25 }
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
    pub(super) fn add_change(simd, u: &mut [f64], change: &[f64]) -> u64 {
        let change = &change[..u.len()];
        let (u, u_rest) = u.as_chunks_mut();
        let (change, change_rest) = change.as_chunks();
        let mut largest = Largest::new(simd);
        for (u, change) in u.iter_mut().zip(change) {
            let sum = load(simd, u) + load(simd, change);
            largest.take(sum);
            sum.store_array(u);
        }
        u_rest.iter_mut().zip(change_rest).fold(largest.bits(), |most, (u, change)| {
            *u += change;
            most.max(u.abs().to_bits())
        })
    }

    /// h·N = Σₖ uₖ × the difference of u on the side that uₖ comes from.
    fn upwind<const D: usize>(simd, u: &[Field], c: usize, at: Range<usize>, w: Weights, out: &mut [f64]) {
        let star = Star::<S::Register, D>::new(simd, &u[c], &at);
        let mut carriers = [star.centre; D];
        for (k, carrier) in carriers.iter_mut().enumerate() {
            *carrier = Run::new(simd, &u[k], &at, 0, 0);
        }
        for (i, out) in S::Register::arrays_mut(out)[..at.len() / S::Register::LEN].iter_mut().enumerate() {
            star.up[D - 1].prefetch(i);
            let mut sum = S::Register::splat(simd, 0.0);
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
        let star = Star::<S::Register, D>::new(simd, &u[c], &at);
        let mut skew = Skew::<S::Register, D>::new(simd, v, c, &at, false);
        if form == AdvectionForm::Convective {
            // The velocity at the centre carries on both sides.
            for (k, carriers) in skew.carriers.iter_mut().enumerate() {
                *carriers = [Run::new(simd, &v[k], &at, 0, 0); 4];
            }
        }
        for (i, out) in S::Register::arrays_mut(out)[..at.len() / S::Register::LEN].iter_mut().enumerate() {
            star.up[D - 1].prefetch(i);
            skew.at::<false>(i, 0.0).mul_add(w.advection, star.linear_terms(i, w)).store_array(out);
        }
    }

    fn staggered<const D: usize, const C: usize, const BLEND: bool>(
        simd,
        u: &[Field],
        at: Range<usize>,
        w: Weights,
        out: &mut [f64],
        history: &mut [f64],
    ) {
        let lanes = S::Register::LEN;
        let skew = Skew::<S::Register, D>::new(simd, u, C, &at, true);
        let len = at.len() / lanes;
        let out = &mut S::Register::arrays_mut(out)[..len];
        let history = &mut S::Register::arrays_mut(history)[..len];
        for i in 0..len {
            prefetch(history.as_ptr(), i + AHEAD / lanes);
            prefetch(out.as_ptr(), i + AHEAD / lanes);
            let now = skew.at::<BLEND>(i, w.blend);
            let before = S::Register::load_array_ref(simd, &history[i]);
            let rest = before.mul_add(w.before, skew.carried.linear_terms(i, w));
            now.mul_add(w.advection, rest).store_array(&mut out[i]);
            now.store_array(&mut history[i]);
        }
    }
}
