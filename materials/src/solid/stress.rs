//! The stress at a point of a solid, whose energy per volume is W(J^(−2/3) C) + κ (J ln J − J).

use chordae::{Real, Triple, Vec3};

use super::active::Twitch;
use super::laws::SolidLaw;
use super::tensor::Symmetric;

/// Below this volume ratio a cell counts as having it, and its pressure follows the tangent. So a cell that is flat
/// or inside out has a finite force, which pushes it back.
const LEAST_VOLUME_RATIO: f64 = 0.05;

pub(super) const MEASURES: [&str; 4] = ["volume_ratio", "fiber_strain", "fiber_stress", "von_mises_stress"];

/// A cell's factor on the passive stress, and its active stress now.
#[derive(Clone, Copy)]
pub(super) struct Strength<R> {
    pub stiffness: R,
    pub tension: R,
}

pub(super) struct Response<'a, L> {
    pub law: &'a L,
    pub bulk_modulus: f64,
    pub active: Option<&'a Twitch>,
}

impl<L: SolidLaw> Response<'_, L> {
    /// The columns of the first Piola stress, from those of F. All shapes of cell share this one copy of the laws.
    #[inline(never)]
    pub fn piola<R: Real>(&self, f: &[Triple<R>; 3], strength: &Strength<R>) -> [Triple<R>; 3] {
        strength.tension.within(
            #[inline(always)]
            || self.kernel(*f, *strength),
        )
    }

    #[inline(always)]
    fn kernel<R: Real>(
        &self,
        f: [Triple<R>; 3],
        Strength { stiffness, tension }: Strength<R>,
    ) -> [Triple<R>; 3] {
        let (cofactor, ratio) = Triple::cofactor(f);
        let j = ratio.at_least(LEAST_VOLUME_RATIO);
        let ln_j = j.ln();
        let shrink = (ln_j * (-2.0 / 3.0)).exp();
        let c = Symmetric::square_of(f) * shrink;
        let mut s = self.law.stress(c) * stiffness;
        if let Some(twitch) = self.active {
            s.ff = s.ff + twitch.stress(tension, c.ff);
            if twitch.cross_share > 0.0 {
                s.nn = s.nn + twitch.stress(tension * twitch.cross_share, c.nn);
            }
        }
        let swelling = (ln_j + (ratio - j) * (1.0 / LEAST_VOLUME_RATIO)) * stiffness * self.bulk_modulus;
        let isotropic = swelling - s.contract(c) / (j * 3.0);
        let columns = (s * shrink).columns();
        let mut p = cofactor;
        for k in 0..3 {
            p[k] = Triple::combine(f, columns[k]) + cofactor[k] * isotropic;
        }
        p
    }

    /// The [`MEASURES`]. Their stresses leave out all pressure, of which the fluid holds most.
    pub fn measures(&self, f: [Triple<f64>; 3], strength: Strength<f64>) -> [f64; 4] {
        let ratio = Triple::cofactor(f).1;
        let p = self.piola(&f, &strength).map(|column| Vec3::from_array(column.0));
        let f = f.map(|column| Vec3::from_array(column.0));
        // Cauchy's stress is P Fᵀ/J.
        let stress_on = |normal: Vec3| {
            (0..3).map(|k| p[k] * f[k].dot(normal)).sum::<Vec3>() / ratio.max(LEAST_VOLUME_RATIO)
        };
        let mean = Vec3::AXES.iter().map(|&axis| stress_on(axis).dot(axis)).sum::<f64>() / 3.0;
        let deviator_on = |normal: Vec3| stress_on(normal) - mean * normal;
        let fiber = f[0].normalize_or_zero();
        let square: f64 = Vec3::AXES.iter().map(|&axis| deviator_on(axis).length_squared()).sum();
        [ratio, f[0].length() - 1.0, 1.5 * deviator_on(fiber).dot(fiber), (1.5 * square).sqrt()]
    }
}
