//! The left heart, between the pulmonary veins and a Windkessel.

use chordae::{Case, Model, Result, Structure, Vec3};
use serde::Deserialize;

use super::atrium::Atrium;
use super::body::Body;
use super::contraction::Contraction;
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::resolution::{Detail, Resolution};
use super::side::{LEFT, Side};
use super::vessels::{Arteries, Beyond, Veins};
use super::wall::Wall;
use super::{ONSET, require_within, under};

/// About the area of all that stands on the ventricle, in cm², for the check on memory.
const AREA_ABOVE_BASE: f64 = 200.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LeftHeart {
    detail: Detail,
    cell_size: Option<f64>,
    cube: bool,
    beats: f64,
    period: f64,
    ventricle: Wall,
    muscle: Contraction,
    atrium: Atrium,
    mitral: Leaflets,
    aortic: Leaflets,
    veins: Veins,
    arteries: Arteries,
}

impl LeftHeart {
    fn side(&self) -> Side<'_> {
        Side {
            anatomy: &LEFT,
            base: Frame::UPRIGHT,
            atrium: &self.atrium,
            inlet: &self.mitral,
            outlet: &self.aortic,
        }
    }

    fn check(&self, h: f64) -> Result<()> {
        require_within(self.beats, [0.01, 1e3], "beats")?;
        under("ventricle", self.ventricle.check())?;
        self.muscle.check(self.period)?;
        self.side().check_valves(h, self.ventricle.room_for_valves())?;
        under("atrium", self.atrium.check(self.mitral.radius, self.period))?;
        under("veins", self.veins.check())?;
        under("arteries", self.arteries.check())
    }

    fn resolution(&self, h: f64) -> Resolution {
        self.detail.at(h, self.muscle.stiffening().max(self.side().stiffening())).with_thin_layers()
    }
}

impl Model for LeftHeart {
    const NAME: &str = "left-heart";
    const ABOUT: &str = "A beating left heart: atrium, ventricle, two valves and the aortic root (3D, CGS)";
    const PARAMETERS: &str = r#"
detail = "preview"                    # or "full"
# cell_size = 0.25                    # cm, in place of the one that `detail` gives
cube = false                          # true pads the box to 16 cm each way, for benchmarks
beats = 1.0                           # after 0.16 s to settle
period = 0.8                          # s
ventricle.radius = 2.8                # cm, of the cavity at the end of diastole
ventricle.length = 7.4                # from base to apex
ventricle.thickness = 1.0
ventricle.inner_helix_angle = 60.0    # degrees; positive is right-handed
ventricle.outer_helix_angle = -60.0
muscle.active_stress = 9.0e5          # dyn/cm², along the fibers at their length as built
muscle.passive_stress = 3.5e4         # the same when relaxed
muscle.rise_time = 0.11               # s, from firing to half strength
muscle.duration = 0.34                # and until it has fallen to half again
atrium.radius = 2.0
atrium.thickness = 0.2
atrium.shortening = 0.22              # of its fibers, were they unloaded; 0 for no kick
atrium.lead = 0.1                     # s by which it fires first
mitral.radius = 1.4
mitral.stiffness = 1.2e6              # dyn/cm: the leaflets' modulus times thickness
mitral.reach = 1.0                    # their length over the normal one; short ones leak
aortic.radius = 1.4
aortic.stiffness = 1.2e6
aortic.reach = 1.0
veins.pressure_mmhg = 12.0            # the filling pressure
veins.resistance = 5.0                # dyn s/cm⁵
arteries.starting_pressure_mmhg = 84.0
arteries.proximal_resistance = 45.0
arteries.distal_resistance = 1300.0
arteries.compliance = 1.4e-3          # cm⁵/dyn"#;

    fn defaults(&self) -> Result<String> {
        let h = self.detail.cell_size(self.cell_size)?;
        self.check(h)?;
        let side = self.side();
        let hull = self.ventricle.hull().chain(side.hull());
        let case = self
            .resolution(h)
            .heart_case(hull, ONSET + self.beats * self.period, self.period, self.cube)
            .source(self.veins.reservoir("veins", side.vein_port(0)))
            .source(self.arteries.source("arteries", side.artery_port(), Beyond::Mmhg(0.0)));
        side.add_instruments(case, self.ventricle.tap_height() * Vec3::Z).to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let resolution = self.resolution(case.domain().spacing());
        let mut body = Body::new(resolution, self.ventricle.area(resolution) + AREA_ABOVE_BASE)?;
        let lining = self.ventricle.build(&mut body, self.muscle.wall(self.period, resolution.damping_time));
        let papillaries = Papillaries {
            wall: &lining,
            feet: self.ventricle.feet().to_vec(),
            muscle: self.muscle.papillary(self.period),
            delay: ONSET,
        };
        self.side().build(&mut body, &papillaries, self.period);
        Ok(vec![body.finish("heart")?])
    }
}
