//! The ventricles' muscle: how stiff it is, how strongly it pulls, and when.

use chordae::{Result, Vec3};
use chordae_materials::{Activation, Active, Muscle, MuscleState, Solid, TissueLaw};
use serde::Deserialize;

use super::body::Body;
use super::resolution::Detail;
use super::{RAMP, require_within};

/// The Hill exponent of the twitch's fall. By eye.
const FALL_EXPONENT: f64 = 21.6;
/// The rows in its table.
const TWITCH_ROWS: u32 = 256;
/// The time by which the twitch has all but gone, in units of its `duration`.
const RELAXED_AFTER: f64 = 1.3;

/// The exponents of Guccione's law, as Land and others (2015) have them: along the fibers, across them, and in shear.
const EXPONENTS: [f64; 3] = [8.0, 2.0, 4.0];
/// Numerical aids: the most that the exponent counts for, which bounds the stiffness; and the bulk modulus in dyn/cm²,
/// against fluid that moves within the wall.
const EXPONENT_CAP: f64 = 2.0;
const BULK_MODULUS: f64 = 5e5;

/// The stretch of a filled wall from its unloaded shape: that of a sarcomere from 1.85 to 2.2 µm.
pub const FILLED_STRETCH: f64 = 1.2;

/// How much harder a fiber pulls for each unit of stretch, from Niederer, Hunter and Smith (2006). So it stops pulling
/// at 0.8 of its unloaded length, where a sarcomere is 1.5 µm long.
const LENGTH_DEPENDENCE: f64 = 4.9;
/// The share of the active stress that also acts across the fibers, since real ones are not all parallel. Fitted to the
/// twist, which it lessens.
const CROSS_SHARE: f64 = 0.2;

/// How many times harder than unloaded fibers filled ones pull, in true stress.
pub const FILLED_GAIN: f64 =
    FILLED_STRETCH * FILLED_STRETCH * (1.0 + LENGTH_DEPENDENCE * (FILLED_STRETCH - 1.0));

/// The active stress in dyn/cm², if none is given. The preview's is fitted to the forward ejection through valves that
/// its grid narrows. The other is Niederer, Hunter and Smith's, chosen for the aortic jet and the right ventricle's peak.
const PREVIEW_STRESS: f64 = 7.9e5;
const FULL_STRESS: f64 = 5.6e5;

/// How many times more the passive stress counts than the active in the wall's stiffness, since it rises more steeply.
const PASSIVE_WEIGHT: f64 = 4.0;
/// The most stress so counted, in dyn/cm², that gets the usual time step. It is just above the default's.
const USUAL_STRESS: f64 = 9.1e5;

/// The papillary muscles' modulus, in dyn/cm².
const PAPILLARY_MODULUS: f64 = 2.5e6;
/// Their rest lengths over those as built, relaxed and active. Tuned for them to shorten by about as much as the ring
/// nears their feet, and so keep the leaflets' edges where they are.
const PAPILLARY_REST_RATIOS: [f64; 2] = [0.92, 0.45];
/// Their own twitch, tuned to the same end: its double-Hill times in units of the wall's `duration`, and its exponents.
const PAPILLARY_TIMES: [f64; 2] = [0.45, 1.12];
const PAPILLARY_EXPONENTS: [f64; 2] = [3.5, 21.6];

/// A tetrahedron that is under this many cells high is left out. It holds next to no muscle, and would set the step.
const SLIVER: f64 = 0.08;

/// A tetrahedron of muscle.
#[derive(Clone, Copy)]
pub struct Cell {
    pub corners: [usize; 4],
    pub fiber: Vec3,
    /// The direction through the wall.
    pub sheet: Vec3,
    /// A factor on its active stress.
    pub strength: f64,
    /// When it first fires.
    pub delay: f64,
}

impl Cell {
    /// The least distance from a corner to the plane of the others.
    fn height(&self, points: &[Vec3]) -> f64 {
        let [a, b, c] = [1, 2, 3].map(|k| points[self.corners[k]] - points[self.corners[0]]);
        let faces = [a.cross(b), b.cross(c), c.cross(a), (b - a).cross(c - a)];
        a.cross(b).dot(c).abs() / faces.map(Vec3::length).into_iter().fold(0.0, f64::max)
    }
}

/// The laws of a chamber's wall. Its stresses are along the fibers: the passive when filled, and the active when unloaded.
pub struct Tissue {
    pub passive_stress: f64,
    pub exponents: [f64; 3],
    pub active_stress: f64,
    pub activation: Activation,
}

impl Tissue {
    /// Guccione's c, for which the second Piola stress of filled fibers is the passive stress.
    fn stiffness(&self) -> f64 {
        let [along, across, _] = self.exponents;
        let [in_wall, through] =
            [FILLED_STRETCH.powi(2), FILLED_STRETCH.powi(-4)].map(|square| (square - 1.0) / 2.0);
        let exponent = (along + across) * in_wall.powi(2) + across * through.powi(2);
        self.passive_stress / (along * in_wall * exponent.exp())
    }

    /// Adds `cells` that are stretched by `prestretch` as built.
    pub fn add(&self, body: &mut Body, cells: &[Cell], prestretch: f64) {
        let is_sound = |cell: &&Cell| cell.height(&body.points) > SLIVER * body.resolution.h;
        let cells: Vec<&Cell> = cells.iter().filter(is_sound).collect();
        let law = TissueLaw::guccione(self.stiffness(), self.exponents).with_exponent_cap(EXPONENT_CAP);
        let active = Active::new("tension", self.activation.clone())
            .with_delay("delay")
            .with_length_dependence(LENGTH_DEPENDENCE)
            .with_cross_share(CROSS_SHARE)
            .with_ramp(RAMP);
        let solid = Solid::new(law, BULK_MODULUS)
            .with_fibers("fiber")
            .with_sheets("sheet")
            .with_active(active)
            .with_prestretch(prestretch)
            .with_ramp(RAMP)
            .with_damping_time(body.resolution.damping_time);
        let arrays = vec![
            ("fiber", cells.iter().flat_map(|cell| cell.fiber.to_array()).collect()),
            ("sheet", cells.iter().flat_map(|cell| cell.sheet.to_array()).collect()),
            ("tension", cells.iter().map(|cell| cell.strength * self.active_stress).collect()),
            ("delay", cells.iter().map(|cell| cell.delay).collect()),
        ];
        body.dress(cells.iter().map(|cell| cell.corners).collect(), arrays, solid);
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contraction {
    active_stress: Option<f64>,
    passive_stress: f64,
    rise_time: f64,
    duration: f64,
}

impl Contraction {
    pub fn check(&self, period: f64) -> Result<()> {
        require_within(period, [0.3, 3.0], "period")?;
        self.active_stress
            .map_or(Ok(()), |stress| require_within(stress, [0.0, 1e7], "muscle.active_stress"))?;
        require_within(self.passive_stress, [1e3, 1e6], "muscle.passive_stress")?;
        require_within(self.duration, [0.05, 0.85 * period], "muscle.duration")?;
        require_within(self.rise_time, [0.01, 0.85 * period], "muscle.rise_time")
    }

    fn active_stress(&self, detail: Detail) -> f64 {
        self.active_stress.unwrap_or(match detail {
            Detail::Preview => PREVIEW_STRESS,
            Detail::Full => FULL_STRESS,
        })
    }

    /// Its stiffness, over the most for which the usual time step is stable.
    pub fn stiffening(&self, detail: Detail) -> f64 {
        (self.active_stress(detail) + PASSIVE_WEIGHT * self.passive_stress) / USUAL_STRESS
    }

    /// The time from firing by which it has all but relaxed.
    pub fn relaxed_after(&self) -> f64 {
        RELAXED_AFTER * self.duration
    }

    pub fn wall(&self, detail: Detail, period: f64) -> Tissue {
        Tissue {
            passive_stress: self.passive_stress,
            exponents: EXPONENTS,
            active_stress: self.active_stress(detail),
            activation: self.twitch(period),
        }
    }

    /// It rises in a straight line, and falls as a Hill curve. The slow rise stands in for the weakness of fibers
    /// that are shortening fast, which the law lacks.
    fn twitch(&self, period: f64) -> Activation {
        let row = |index: u32| {
            let time = period * (f64::from(index) / f64::from(TWITCH_ROWS));
            let risen = (0.5 * time / self.rise_time).min(1.0);
            (time, risen / (1.0 + (time / self.duration).powf(FALL_EXPONENT)))
        };
        Activation::table(period, (0..=TWITCH_ROWS).map(row))
    }

    pub fn papillary(&self, period: f64) -> Muscle {
        let times = PAPILLARY_TIMES.map(|share| share * self.duration);
        let [relaxed, active] = PAPILLARY_REST_RATIOS.map(|ratio| MuscleState::new(PAPILLARY_MODULUS, ratio));
        Muscle::new(relaxed, active, Activation::double_hill(period, times, PAPILLARY_EXPONENTS))
            .with_ramp(RAMP)
    }
}

#[test]
fn the_passive_stress_is_that_of_filled_fibers() {
    let muscle = Contraction { active_stress: None, passive_stress: 3e4, rise_time: 0.1, duration: 0.3 };
    let energy = |along: f64| {
        let exponent = 8.0 * along.powi(2) + 2.0 * (0.22_f64.powi(2) + (0.5 / 1.2_f64.powi(4) - 0.5).powi(2));
        muscle.wall(Detail::Preview, 1.0).stiffness() / 2.0 * exponent.exp()
    };
    assert!(((energy(0.220_001) - energy(0.219_999)) / 2e-6 / 3e4 - 1.0).abs() < 1e-6);
}

#[test]
fn the_active_stress_goes_by_the_detail_only_if_none_is_given() {
    let stresses = |active_stress| {
        let muscle = Contraction { active_stress, passive_stress: 3e4, rise_time: 0.1, duration: 0.3 };
        [Detail::Preview, Detail::Full].map(|detail| muscle.wall(detail, 1.0).active_stress)
    };
    assert_eq!(stresses(None), [7.9e5, 5.6e5]);
    assert_eq!(stresses(Some(9e5)), [9e5; 2]);
}
