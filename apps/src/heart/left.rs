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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LeftHeart {
    detail: Detail,
    cell_size: Option<f64>,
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
        self.side().check_valves(h, 0.65 * self.ventricle.radius, 1.1 * self.ventricle.radius)?;
        under("atrium", self.atrium.check(self.mitral.radius, self.period))?;
        under("veins", self.veins.check())?;
        under("arteries", self.arteries.check())
    }

    fn resolution(&self, h: f64) -> Resolution {
        self.detail.at(h, self.muscle.stiffening().max(self.side().stiffening())).filled()
    }
}

impl Model for LeftHeart {
    const NAME: &str = "left-heart";
    const ABOUT: &str = "A beating left heart: atrium, ventricle, two valves and the aortic root (3D, CGS)";
    const PARAMETERS: &str = r#"
detail = "preview"                    # or "full"
# cell_size = 0.25                    # cm, in place of the one that `detail` gives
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
        let (h, side) = (self.detail.cell_size(self.cell_size)?, self.side());
        self.check(h)?;
        let (hull, ports) = (self.ventricle.hull().chain(side.hull()), side.ports());
        Ok(self.resolution(h).heart_tables(hull, ONSET + self.beats * self.period, self.period)
            + &self.veins.reservoir("veins", ports[1])
            + &self.arteries.source("arteries", ports[0], Beyond::Mmhg(0.0))
            + &side.instruments(-0.4 * self.ventricle.length * Vec3::Z))
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let resolution = self.resolution(case.domain().spacing());
        let mut body = Body::new(resolution, self.ventricle.area(resolution) + 200.0)?;
        let wall = &self.ventricle.build(&mut body, self.muscle.wall(self.period, resolution.dt));
        let (feet, muscle) = (self.ventricle.feet().to_vec(), self.muscle.papillary(self.period));
        self.side().build(&mut body, &Papillaries { wall, feet, muscle, delay: ONSET }, self.period);
        Ok(vec![body.finish("heart")?])
    }
}
