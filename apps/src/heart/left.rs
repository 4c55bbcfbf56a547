//! The left heart, between the pulmonary veins and a Windkessel.

use std::path::Path;

use chordae::{Case, Model, Result, Simulation, Structure, Vec3};
use serde::Deserialize;

use super::atrium::Atrium;
use super::body::{Body, Mounting};
use super::contraction::{Contraction, FILLED_STRETCH};
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::resolution::{Detail, Resolution};
use super::side::{LEFT, Side};
use super::vessels::{Arteries, Beyond, Veins};
use super::wall::Wall;
use super::{ONSET, motion, require_within, under};

/// About the area of all that stands on the ventricle, in cm², for the check on memory.
const AREA_ABOVE_BASE: f64 = 200.0;

/// The mitral ring's radius in cm. The preview's grid narrows it, so there it is wide enough to fill the ventricle.
/// At full detail it is fitted to the back-flow, which grows with it.
const PREVIEW_MITRAL_RADIUS: f64 = 1.4;
const FULL_MITRAL_RADIUS: f64 = 1.25;
/// A larger atrium than this many rings widens the ring, so that every atrium of the preview fits at full detail too.
const ATRIUM_IN_RINGS: f64 = 1.75;

/// [`Leaflets`] whose radius may be left to the detail.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Mitral {
    radius: Option<f64>,
    stiffness: f64,
    reach: f64,
}

impl Mitral {
    fn at(&self, detail: Detail, atrium_radius: f64) -> Leaflets {
        let radius = self.radius.unwrap_or(match detail {
            Detail::Preview => PREVIEW_MITRAL_RADIUS,
            Detail::Full => {
                (atrium_radius / ATRIUM_IN_RINGS).clamp(FULL_MITRAL_RADIUS, PREVIEW_MITRAL_RADIUS)
            }
        });
        Leaflets { radius, stiffness: self.stiffness, reach: self.reach }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LeftHeart {
    detail: Detail,
    cell_size: Option<f64>,
    cube: bool,
    relaxation_time: Option<f64>,
    beats: f64,
    period: f64,
    ventricle: Wall,
    muscle: Contraction,
    atrium: Atrium,
    mitral: Mitral,
    aortic: Leaflets,
    veins: Veins,
    arteries: Arteries,
}

impl LeftHeart {
    fn side(&self) -> Side<'_> {
        Side {
            names: &LEFT,
            base: Frame::UPRIGHT,
            atrium: &self.atrium,
            inlet: self.mitral.at(self.detail, self.atrium.radius),
            outlet: self.aortic,
        }
    }

    fn check(&self, h: f64) -> Result<()> {
        require_within(self.beats, [0.01, 1e3], "beats")?;
        self.relaxation_time.map_or(Ok(()), |time| require_within(time, [0.05, 1e9], "relaxation_time"))?;
        under("ventricle", self.ventricle.check())?;
        self.muscle.check(self.period)?;
        self.side().check_valves(h, self.ventricle.room_for_valves())?;
        under("atrium", self.atrium.check(self.side().inlet.radius, self.period))?;
        under("veins", self.veins.check())?;
        under("arteries", self.arteries.check())
    }

    fn resolution(&self, h: f64) -> Resolution {
        self.detail
            .at(h, self.muscle.stiffening(self.detail).max(self.side().stiffening()))
            .relaxing_in(self.relaxation_time)
    }
}

impl Model for LeftHeart {
    const NAME: &str = "left-heart";
    const ABOUT: &str = "A beating left heart: atrium, ventricle, two valves and the aortic root (3D, CGS)";
    const RESULTS: &[&str] = &[motion::FILE];
    const READS_PRESSURE: bool = false;
    const PARAMETERS: &str = r#"
detail = "preview"                    # or "full"
# cell_size = 0.25                    # cm, in place of the one that `detail` gives
cube = false                          # true pads the box to 16 cm each way, for benchmarks
# relaxation_time = 0.8               # s, of a numerical aid against drift; 1e9 shows the heart without it
beats = 1.0                           # after 0.16 s to settle
period = 0.8                          # s
ventricle.radius = 2.8                # cm, of the cavity at the end of diastole
ventricle.length = 7.8                # from base to apex
ventricle.thickness = 1.1
ventricle.inner_helix_angle = 60.0    # degrees; positive is right-handed
ventricle.outer_helix_angle = -60.0
# muscle.active_stress = 7.9e5        # dyn/cm², along the fibers at their unloaded length; "full" has 5.6e5
muscle.passive_stress = 2.8e4         # along them when relaxed and filled
muscle.rise_time = 0.19               # s, from firing to half strength
muscle.duration = 0.37                # and until it has fallen to half again
atrium.radius = 2.0
atrium.thickness = 0.2
atrium.shortening = 0.22              # of its fibers, were they unloaded; 0 for no kick
atrium.lead = 0.13                    # s by which it fires first
# mitral.radius = 1.4                 # cm; "full" has 1.25
mitral.stiffness = 1.2e6              # dyn/cm: the leaflets' modulus times thickness
mitral.reach = 1.0                    # their length over the normal one; short ones leak
aortic.radius = 1.4
aortic.stiffness = 1.2e6
aortic.reach = 1.0
veins.pressure_mmhg = 12.0            # the filling pressure
veins.resistance = 5.0                # dyn s/cm⁵
arteries.starting_pressure_mmhg = 82.0
arteries.proximal_resistance = 45.0
arteries.distal_resistance = 1050.0
arteries.compliance = 1.7e-3          # cm⁵/dyn"#;

    fn defaults(&self) -> Result<String> {
        let h = self.detail.cell_size(self.cell_size)?;
        self.check(h)?;
        let side = self.side();
        let hull = self.ventricle.hull().chain(side.hull());
        let ports = side.ports();
        let case = self
            .resolution(h)
            .heart_case(hull, ONSET + self.beats * self.period, self.period, self.cube)
            .source(self.veins.reservoir("veins", ports.veins[0]))
            .source(self.arteries.source("arteries", ports.artery, Beyond::Mmhg(0.0)));
        LEFT.add_instruments(case).to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let resolution = self.resolution(case.domain().spacing());
        let mut body =
            Body::new(resolution, Mounting::Free, self.ventricle.area(resolution) + AREA_ABOVE_BASE)?;
        let (lining, layers) = self.ventricle.build(&mut body);
        self.muscle.wall(self.detail, self.period).add(&mut body, &layers.cells, FILLED_STRETCH);
        let axis = self.ventricle.axis(Frame::UPRIGHT);
        axis.add_landmarks(&mut body, &layers.points().collect::<Vec<_>>());
        axis.add_pericardium(&mut body, layers.outside);
        let papillaries = Papillaries {
            wall: &lining.rings.concat(),
            feet: self.ventricle.feet().to_vec(),
            muscle: self.muscle.papillary(self.period),
            delay: ONSET,
        };
        self.side().build(
            &mut body,
            &lining,
            self.ventricle.tap_height() * Vec3::Z,
            &papillaries,
            self.period,
        );
        Ok(vec![body.finish("heart")?])
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        motion::follow(simulation, false)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        motion::write(simulation, folder)
    }
}

#[test]
fn the_mitral_radius_goes_by_the_detail_only_if_none_is_given() {
    let radii = |radius| {
        let mitral = Mitral { radius, stiffness: 1e6, reach: 1.0 };
        [Detail::Preview, Detail::Full].map(|detail| mitral.at(detail, 2.0).radius)
    };
    assert_eq!(radii(None), [1.4, 1.25]);
    assert_eq!(radii(Some(1.1)), [1.1; 2]);
    let usual = Mitral { radius: None, stiffness: 1e6, reach: 1.0 };
    assert_eq!(usual.at(Detail::Full, 2.5).radius, 1.4);
}
