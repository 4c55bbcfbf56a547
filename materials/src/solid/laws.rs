//! Hyperelastic laws: the trait, and the published ones.

use chordae::{Real, Result, require, require_not_negative, require_positive};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::tensor::Symmetric;
use crate::keys::require_finite;

/// How a [`Solid`](super::Solid) resists a change of shape. Its fields are the keys of the case's `law`.
///
/// ```
/// use chordae::Real;
/// use chordae_materials::{Solid, SolidLaw, Symmetric};
///
/// /// W = G (I₁ − 3)/2 + c (I₁ − 3)².
/// #[derive(Clone, serde::Serialize, serde::Deserialize)]
/// struct Yeoh {
///     shear_modulus: f64,
///     c: f64,
/// }
///
/// impl SolidLaw for Yeoh {
///     const NAME: &str = "yeoh";
///
///     #[inline(always)]
///     fn stress<R: Real>(&self, c: Symmetric<R>) -> Symmetric<R> {
///         Symmetric::isotropic((c.trace() - 3.0) * (4.0 * self.c) + self.shear_modulus)
///     }
/// }
///
/// Solid::<Yeoh>::register(&mut chordae::Registry::default());
/// ```
pub trait SolidLaw: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// The material's `type` in a case.
    const NAME: &'static str;

    /// The second Piola stress 2 ∂W/∂C, at a right Cauchy-Green tensor `c` whose determinant is 1.
    ///
    /// Any pressure in it is taken out again. Mark it `#[inline(always)]`, or it loses its vector instructions.
    fn stress<R: Real>(&self, c: Symmetric<R>) -> Symmetric<R>;

    /// The directions that a case must give: 0 if it is isotropic, 1 for fibers, 2 for sheets too.
    fn directions(&self) -> usize {
        0
    }

    /// Refuses values that make no sense, naming the key.
    fn check(&self) -> Result<()> {
        Ok(())
    }
}

/// The laws of the material `"solid"`. The manual's page on solids gives their energies.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TissueLaw(Law);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Law {
    NeoHookean {
        shear_modulus: f64,
    },
    MooneyRivlin {
        c1: f64,
        c2: f64,
    },
    #[serde(alias = "saint_venant_kirchhoff")]
    StVenantKirchhoff {
        shear_modulus: f64,
        #[serde(default)]
        poisson: f64,
    },
    Guccione(Guccione),
    HolzapfelOgden(HolzapfelOgden),
    HolzapfelGasserOgden(HolzapfelGasserOgden),
}

/// The most that an exponent counts for. Beyond it, the energy follows its tangent.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(transparent)]
struct Cap(f64);

impl Cap {
    /// Far beyond any real tissue, and far short of overflow.
    const HIGHEST: f64 = 100.0;

    #[inline(always)]
    fn exp<R: Real>(self, exponent: R) -> R {
        exponent.at_most(self.0).exp()
    }

    fn check(self) -> Result<()> {
        let remedy = format_args!("must be above 0 and at most {}", Self::HIGHEST);
        require(self.0 > 0.0 && self.0 <= Self::HIGHEST, "exponent_cap", remedy)
    }
}

impl Default for Cap {
    fn default() -> Self {
        Self(Self::HIGHEST)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Guccione {
    c: f64,
    b_f: f64,
    b_t: f64,
    b_fs: f64,
    #[serde(default)]
    exponent_cap: Cap,
}

impl Guccione {
    #[inline(always)]
    fn stress<R: Real>(&self, c: Symmetric<R>) -> Symmetric<R> {
        let e = c.green_strain();
        let weighted = Symmetric {
            ff: e.ff * self.b_f,
            ss: e.ss * self.b_t,
            nn: e.nn * self.b_t,
            sn: e.sn * self.b_t,
            fs: e.fs * self.b_fs,
            nf: e.nf * self.b_fs,
        };
        weighted * (self.exponent_cap.exp(weighted.contract(e)) * self.c)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct HolzapfelOgden {
    a: f64,
    b: f64,
    a_f: f64,
    b_f: f64,
    #[serde(default)]
    a_s: f64,
    #[serde(default)]
    b_s: f64,
    #[serde(default)]
    a_fs: f64,
    #[serde(default)]
    b_fs: f64,
    #[serde(default)]
    exponent_cap: Cap,
}

impl HolzapfelOgden {
    /// The slope in x of a/2b exp(b x²).
    #[inline(always)]
    fn slope<R: Real>(&self, a: f64, b: f64, x: R) -> R {
        x * a * self.exponent_cap.exp(x * x * b)
    }

    #[inline(always)]
    fn stress<R: Real>(&self, c: Symmetric<R>) -> Symmetric<R> {
        let mut s = Symmetric::isotropic(self.exponent_cap.exp((c.trace() - 3.0) * self.b) * self.a);
        s.ff = s.ff + self.slope(2.0 * self.a_f, self.b_f, (c.ff - 1.0).at_least(0.0));
        if self.has_sheets() {
            s.ss = s.ss + self.slope(2.0 * self.a_s, self.b_s, (c.ss - 1.0).at_least(0.0));
            s.fs = self.slope(self.a_fs, self.b_fs, c.fs);
        }
        s
    }

    fn has_sheets(&self) -> bool {
        self.a_s > 0.0 || self.a_fs > 0.0
    }
}

/// An angle in degrees, with its cosine and sine worked out once.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "f64", into = "f64")]
struct Angle {
    degrees: f64,
    cos: f64,
    sin: f64,
}

impl From<f64> for Angle {
    fn from(degrees: f64) -> Self {
        let (sin, cos) = degrees.to_radians().sin_cos();
        Self { degrees, cos, sin }
    }
}

impl From<Angle> for f64 {
    fn from(angle: Angle) -> f64 {
        angle.degrees
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct HolzapfelGasserOgden {
    shear_modulus: f64,
    k1: f64,
    k2: f64,
    #[serde(default)]
    dispersion: f64,
    /// With it there are two families, either side of the fiber toward the sheet.
    angle: Option<Angle>,
    #[serde(default)]
    exponent_cap: Cap,
}

impl HolzapfelGasserOgden {
    /// The stress of the family along (`cos`, `sin`, 0).
    #[inline(always)]
    fn family<R: Real>(&self, c: Symmetric<R>, cos: f64, sin: f64) -> Symmetric<R> {
        let aligned = 1.0 - 3.0 * self.dispersion;
        let mut structure = Symmetric::isotropic(c.ff.constant(self.dispersion));
        structure.ff = structure.ff + aligned * cos * cos;
        structure.ss = structure.ss + aligned * sin * sin;
        structure.fs = structure.fs + aligned * cos * sin;
        let e = (structure.contract(c) - 1.0).at_least(0.0);
        structure * (e * (2.0 * self.k1) * self.exponent_cap.exp(e * e * self.k2))
    }

    #[inline(always)]
    fn stress<R: Real>(&self, c: Symmetric<R>) -> Symmetric<R> {
        let matrix = Symmetric::isotropic(c.ff.constant(self.shear_modulus));
        match self.angle {
            None => matrix + self.family(c, 1.0, 0.0),
            Some(Angle { cos, sin, .. }) => matrix + self.family(c, cos, sin) + self.family(c, cos, -sin),
        }
    }
}

impl TissueLaw {
    /// Rubber, of energy G (I₁ − 3)/2.
    pub fn neo_hookean(shear_modulus: f64) -> Self {
        Self(Law::NeoHookean { shear_modulus })
    }

    /// Guccione's myocardium, with its exponents along the fibers, across them, and in shear.
    pub fn guccione(c: f64, [b_f, b_t, b_fs]: [f64; 3]) -> Self {
        Self(Law::Guccione(Guccione { c, b_f, b_t, b_fs, exponent_cap: Cap::default() }))
    }

    /// Bounds the law's exponents, if it has any. That bounds its stiffness, and with it the time step.
    pub fn with_exponent_cap(mut self, cap: f64) -> Self {
        match &mut self.0 {
            Law::Guccione(Guccione { exponent_cap, .. })
            | Law::HolzapfelOgden(HolzapfelOgden { exponent_cap, .. })
            | Law::HolzapfelGasserOgden(HolzapfelGasserOgden { exponent_cap, .. }) => {
                *exponent_cap = Cap(cap)
            }
            _ => {}
        }
        self
    }
}

fn require_none_negative(values: &[(f64, &str)]) -> Result<()> {
    values.iter().try_for_each(|&(value, key)| require_not_negative(value, key))
}

impl Law {
    fn name(&self) -> &'static str {
        match self {
            Self::NeoHookean { .. } => "neo_hookean",
            Self::MooneyRivlin { .. } => "mooney_rivlin",
            Self::StVenantKirchhoff { .. } => "st_venant_kirchhoff",
            Self::Guccione(_) => "guccione",
            Self::HolzapfelOgden(_) => "holzapfel_ogden",
            Self::HolzapfelGasserOgden(_) => "holzapfel_gasser_ogden",
        }
    }

    fn check(&self) -> Result<()> {
        match *self {
            Self::NeoHookean { shear_modulus } => require_positive(shear_modulus, "shear_modulus"),
            Self::MooneyRivlin { c1, c2 } => {
                require_not_negative(c1, "c1")?;
                require_finite(c2, "c2")?;
                require(c1 + c2 > 0.0, "c2", "the shear modulus, 2 (c1 + c2), must be above 0")
            }
            Self::StVenantKirchhoff { shear_modulus, poisson } => {
                require_positive(shear_modulus, "shear_modulus")?;
                require((0.0..0.5).contains(&poisson), "poisson", "must be from 0, and below 0.5")
            }
            Self::Guccione(Guccione { c, b_f, b_t, b_fs, exponent_cap }) => {
                require_positive(c, "c")?;
                require_none_negative(&[(b_f, "b_f"), (b_t, "b_t"), (b_fs, "b_fs")])?;
                exponent_cap.check()
            }
            Self::HolzapfelOgden(HolzapfelOgden { a, b, a_f, b_f, a_s, b_s, a_fs, b_fs, exponent_cap }) => {
                require_positive(a, "a")?;
                require_none_negative(&[(b, "b"), (a_f, "a_f"), (b_f, "b_f"), (a_s, "a_s"), (b_s, "b_s")])?;
                require_none_negative(&[(a_fs, "a_fs"), (b_fs, "b_fs")])?;
                exponent_cap.check()
            }
            Self::HolzapfelGasserOgden(ref law) => {
                require_positive(law.shear_modulus, "shear_modulus")?;
                require_none_negative(&[(law.k1, "k1"), (law.k2, "k2")])?;
                require((0.0..=1.0 / 3.0).contains(&law.dispersion), "dispersion", "must be from 0 to 1/3")?;
                law.angle.map_or(Ok(()), |angle| require_finite(angle.degrees, "angle"))?;
                law.exponent_cap.check()
            }
        }
    }
}

impl SolidLaw for TissueLaw {
    const NAME: &'static str = "solid";

    #[inline(always)]
    fn stress<R: Real>(&self, c: Symmetric<R>) -> Symmetric<R> {
        match self.0 {
            Law::NeoHookean { shear_modulus } => Symmetric::isotropic(c.ff.constant(shear_modulus)),
            Law::MooneyRivlin { c1, c2 } => {
                Symmetric::isotropic((c.trace() * c2 + c1) * 2.0) + c * c.ff.constant(-2.0 * c2)
            }
            Law::StVenantKirchhoff { shear_modulus, poisson } => {
                let e = c.green_strain();
                let lambda = 2.0 * shear_modulus * poisson / (1.0 - 2.0 * poisson);
                Symmetric::isotropic(e.trace() * lambda) + e * c.ff.constant(2.0 * shear_modulus)
            }
            Law::Guccione(ref law) => law.stress(c),
            Law::HolzapfelOgden(ref law) => law.stress(c),
            Law::HolzapfelGasserOgden(ref law) => law.stress(c),
        }
    }

    fn directions(&self) -> usize {
        match &self.0 {
            Law::Guccione(law) => usize::from(law.b_f != law.b_t || law.b_fs != law.b_t),
            Law::HolzapfelOgden(law) if law.has_sheets() => 2,
            Law::HolzapfelOgden(law) => usize::from(law.a_f > 0.0),
            Law::HolzapfelGasserOgden(law) => 1 + usize::from(law.angle.is_some()),
            _ => 0,
        }
    }

    fn check(&self) -> Result<()> {
        self.0.check().map_err(|error| error.for_key(self.0.name()))
    }
}
