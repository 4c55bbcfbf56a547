//! The smoothed delta functions through which points and fluid meet.

use super::peskin::{weigh_peskin3, weigh_peskin4, weigh_peskin5, weigh_peskin6};
use crate::Error;
use crate::error::Result;
use crate::input::{require, suggest};
use crate::vector::{Register, SimdBase, load, vectorised};

/// The points whose weights are found together.
pub(super) const BATCH: usize = 32;
const WIDEST: usize = 32;

/// A kernel's factor along one axis.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    Peskin3,
    Peskin4,
    Peskin5,
    Peskin6,
    /// The centred cardinal B-spline of this width.
    Spline(usize),
    Custom(usize, fn(f64) -> f64),
}

/// A smoothed delta function: a product of one factor for each axis.
#[derive(Clone, Copy, Debug)]
pub struct Kernel {
    /// The factor along a velocity component's own axis, and the factor across it.
    pub(super) shapes: [Shape; 2],
}

const BUILT_IN: [(&str, [Shape; 2]); 12] = [
    ("peskin3", [Shape::Peskin3; 2]),
    ("peskin4", [Shape::Peskin4; 2]),
    ("peskin5", [Shape::Peskin5; 2]),
    ("peskin6", [Shape::Peskin6; 2]),
    ("bspline3", [Shape::Spline(3); 2]),
    ("bspline4", [Shape::Spline(4); 2]),
    ("bspline5", [Shape::Spline(5); 2]),
    ("bspline6", [Shape::Spline(6); 2]),
    ("composite32", [Shape::Spline(3), Shape::Spline(2)]),
    ("composite43", [Shape::Spline(4), Shape::Spline(3)]),
    ("composite54", [Shape::Spline(5), Shape::Spline(4)]),
    ("composite65", [Shape::Spline(6), Shape::Spline(5)]),
];

impl Default for Kernel {
    /// Peskin's 4-point kernel.
    fn default() -> Self {
        Self { shapes: [Shape::Peskin4; 2] }
    }
}

impl Kernel {
    /// A kernel that is `width` cells wide. `phi` takes a distance in cell widths, of either sign.
    pub fn new(width: usize, phi: fn(f64) -> f64) -> Result<Self> {
        require(
            (1..=WIDEST).contains(&width),
            "kernel",
            format_args!("a kernel is from 1 to {WIDEST} cells wide"),
        )?;
        Ok(Self { shapes: [Shape::Custom(width, phi); 2] })
    }

    /// The built-in kernel of this name, or one of the `others`.
    pub(crate) fn named(name: &str, others: &[(&'static str, Self)]) -> Result<Self> {
        let all = || others.iter().copied().chain(BUILT_IN.map(|(name, shapes)| (name, Self { shapes })));
        all().find(|(known, _)| *known == name).map(|(_, kernel)| kernel).ok_or_else(|| {
            Error::input(format!("unknown kernel `{name}`; {}", suggest(name, all().map(|(name, _)| name))))
        })
    }

    /// Whether its factors differ, which makes sense on a staggered grid only.
    pub(crate) fn is_composite(&self) -> bool {
        self.shapes[0].width() != self.shapes[1].width()
    }
}

impl Shape {
    pub fn width(self) -> usize {
        match self {
            Self::Peskin3 => 3,
            Self::Peskin4 => 4,
            Self::Peskin5 => 5,
            Self::Peskin6 => 6,
            Self::Spline(width) | Self::Custom(width, _) => width,
        }
    }

    /// The weight of each cell k, for the first `count` points, which lie width/2 − 1 + `r` cells past cell 0.
    #[inline]
    pub fn weigh(self, r: &[f64; BATCH], count: usize, weights: &mut [[f64; BATCH]]) {
        match self {
            Self::Peskin3 => weigh_peskin3(r, count, weights),
            Self::Peskin4 => weigh_peskin4(r, count, weights),
            Self::Peskin5 => weigh_peskin5(r, count, weights),
            Self::Peskin6 => weigh_peskin6(r, count, weights),
            Self::Spline(2) => weigh_spline::<2>(r, count, weights),
            Self::Spline(3) => weigh_spline::<3>(r, count, weights),
            Self::Spline(4) => weigh_spline::<4>(r, count, weights),
            Self::Spline(5) => weigh_spline::<5>(r, count, weights),
            Self::Spline(_) => weigh_spline::<6>(r, count, weights),
            Self::Custom(width, phi) => weigh_by(phi, width, &r[..count], weights),
        }
    }
}

fn weigh_by(phi: fn(f64) -> f64, width: usize, r: &[f64], weights: &mut [[f64; BATCH]]) {
    for (k, weights) in weights[..width].iter_mut().enumerate() {
        let cell = k as f64 + 1.0 - width as f64 / 2.0;
        weights.iter_mut().zip(r).for_each(|(weight, r)| *weight = phi(cell - r));
    }
}

/// A B-spline's weights, by de Boor's recurrence, with its divisions gathered in the first value.
#[inline(always)]
fn spline<V: Register, const W: usize>(r: V) -> [V; W] {
    let mut w = [V::splat(r.token(), 1.0 / (1..W).product::<usize>() as f64); W];
    for degree in 1..W {
        let mut carried = V::splat(r.token(), 0.0);
        for (k, w) in w[..degree].iter_mut().enumerate() {
            let own = *w;
            *w = (-r + (k + 1) as f64).mul_add(own, carried);
            carried = (r + (degree - 1 - k) as f64) * own;
        }
        w[degree] = carried;
    }
    w
}

vectorised! {
    fn weigh_spline<const W: usize>(simd, r: &[f64; BATCH], count: usize, weights: &mut [[f64; BATCH]]) {
        for (eight, r) in r.as_chunks().0.iter().enumerate().take(count.div_ceil(8)) {
            for (weights, found) in weights[..W].iter_mut().zip(spline::<_, W>(load(simd, r))) {
                found.store_array(&mut weights.as_chunks_mut().0[eight]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fluid::peskin4;

    /// The weights of a point, each with its cell's distance from it.
    fn weights(shape: Shape, r: f64) -> Vec<(f64, f64)> {
        let mut all = [[0.0; BATCH]; 6];
        shape.weigh(&[r; BATCH], 1, &mut all);
        (0..shape.width()).map(|k| (k as f64 + 1.0 - shape.width() as f64 / 2.0 - r, all[k][0])).collect()
    }

    fn moment(weights: &[(f64, f64)], power: i32) -> f64 {
        weights.iter().map(|(distance, weight)| distance.powi(power) * weight).sum()
    }

    /// The conditions leave a choice of root. These values are from IBAMR's formulas for IB_3, IB_5 and IB_6.
    #[test]
    fn peskins_kernels_are_ibamrs() {
        for (shape, r, wanted) in [
            (Shape::Peskin3, 0.8, 0.6181334581772511),
            (Shape::Peskin5, 0.8, 0.502776774142942),
            (Shape::Peskin6, 0.3, 0.42469662952987647),
        ] {
            let (distance, weight) = weights(shape, r)[(shape.width() - 1) / 2];
            assert!((distance + 0.3).abs() < 1e-15 && (weight - wanted).abs() < 1e-14, "{shape:?}: {weight}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn peskins_kernel_meets_the_conditions_that_define_it(r in 0.0..=1.0) {
            let w = weights(Shape::Peskin4, r);
            prop_assert!((w[0].1 + w[2].1 - 0.5).abs() < 1e-15 && (w[1].1 + w[3].1 - 0.5).abs() < 1e-15);
            prop_assert!(moment(&w, 1).abs() < 1e-15);
            prop_assert!((w.iter().map(|(_, w)| w * w).sum::<f64>() - 0.375).abs() < 1e-15);
            prop_assert!(w.iter().all(|(distance, weight)| (peskin4(*distance) - weight).abs() < 1e-15));
        }

        #[test]
        fn peskins_other_kernels_meet_the_conditions_that_define_them(r in 0.0..=1.0) {
            let k5 = (38.0 - 69.0_f64.sqrt()) / 60.0;
            let k6 = 59.0 / 60.0 - 29.0_f64.sqrt() / 20.0;
            for (shape, moments) in [
                (Shape::Peskin3, &[1.0, 0.0][..]),
                (Shape::Peskin5, &[1.0, 0.0, k5, 0.0]),
                (Shape::Peskin6, &[1.0, 0.0, k6, 0.0]),
            ] {
                let w = weights(shape, r);
                for (power, wanted) in (0..).zip(moments) {
                    prop_assert!((moment(&w, power) - wanted).abs() < 1e-14, "{shape:?}, moment {power}");
                }
                let squares = |w: &[(f64, f64)]| w.iter().map(|(_, w)| w * w).sum::<f64>();
                prop_assert!((squares(&w) - squares(&weights(shape, 0.0))).abs() < 1e-15);
                prop_assert!(w.iter().all(|(_, weight)| *weight > -1e-15));
                let mirrored = weights(shape, 1.0 - r);
                prop_assert!(w.iter().zip(mirrored.iter().rev()).all(|(a, b)| (a.1 - b.1).abs() < 1e-15));
                prop_assert!(weights(shape, 1.0)[0].1.abs() < 1e-15);
            }
            let even: f64 = weights(Shape::Peskin6, r).iter().step_by(2).map(|(_, w)| w).sum();
            prop_assert!((even - 0.5).abs() < 1e-15);
        }

        #[test]
        fn splines_have_the_moments_of_a_sum_of_uniform_variables(r in 0.0..=1.0, width in 2..=6usize) {
            let w = weights(Shape::Spline(width), r);
            prop_assert!((moment(&w, 0) - 1.0).abs() < 1e-15 && moment(&w, 1).abs() < 1e-15);
            prop_assert!(width == 2 || (moment(&w, 2) - width as f64 / 12.0).abs() < 1e-14);
        }
    }
}
