//! The whole heart: four chambers, four valves and the great vessels, in an open or a closed circulation.

use std::f64::consts::FRAC_PI_2;

use chordae::{Case, Model, Result, Structure, Vec3, require_positive};
use serde::Deserialize;

use super::atrium::Atrium;
use super::body::Body;
use super::contraction::Contraction;
use super::crescent::{Crescent, Pocket};
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::resolution::{Detail, Resolution};
use super::side::{LEFT, RIGHT, Side};
use super::vessels::{Arteries, Beyond, Veins};
use super::wall::Wall;
use super::{ONSET, require_within, under};

/// The angle from the middle of the right ventricle to the line from the mitral valve to the aortic, seen from above.
const AORTIC_BEARING: f64 = 1.2;

/// The resistance between the two venae cavae in the closed loop, which is too little to matter.
const CAVAL_LINK: f64 = 2.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Heart {
    detail: Detail,
    cell_size: Option<f64>,
    beats: f64,
    period: f64,
    muscle: Contraction,
    left_ventricle: Wall,
    right_ventricle: Pocket,
    left_atrium: Atrium,
    right_atrium: Atrium,
    mitral: Leaflets,
    aortic: Leaflets,
    tricuspid: Leaflets,
    pulmonary: Leaflets,
    pulmonary_vein: Veins,
    venae_cavae: Veins,
    arteries: Arteries,
    pulmonary_artery: Arteries,
    circulation: Circulation,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Circulation {
    closed: bool,
    body_vein_compliance: f64,
    lung_vein_compliance: f64,
}

impl Heart {
    fn crescent(&self) -> Crescent<'_> {
        Crescent { pocket: &self.right_ventricle, septum: &self.left_ventricle }
    }

    /// The left and right sides, on ventricles that stand in the frame `pose`.
    fn sides(&self, pose: Frame) -> [Side<'_>; 2] {
        let right = pose.moved(self.crescent().valve_distance() * Vec3::X).turned(FRAC_PI_2);
        [
            (&LEFT, pose.turned(AORTIC_BEARING), &self.left_atrium, &self.mitral, &self.aortic),
            (&RIGHT, right, &self.right_atrium, &self.tricuspid, &self.pulmonary),
        ]
        .map(|(anatomy, base, atrium, inlet, outlet)| Side { anatomy, base, atrium, inlet, outlet })
    }

    /// Tilts the heart until y = 0 is the four-chamber view, through the apex and both inlet valves.
    fn pose(&self) -> Frame {
        let apex = -self.left_ventricle.length * Vec3::Z;
        let [mitral, tricuspid] = self.sides(Frame::UPRIGHT).map(|side| side.rings()[0].centre - apex);
        let y = mitral.cross(tricuspid).normalize();
        let z = Vec3::Z.reject_from_normalized(y).normalize();
        Frame { centre: apex, axes: [y.cross(z), y, z] }.moved(-apex).inverse()
    }

    fn check(&self, h: f64) -> Result<()> {
        require_within(self.beats, [0.01, 1e3], "beats")?;
        under("left_ventricle", self.left_ventricle.check())?;
        under("right_ventricle", self.crescent().check())?;
        self.muscle.check(self.period)?;
        let ([left, right], radius, opening) =
            (self.sides(Frame::UPRIGHT), self.left_ventricle.radius, self.crescent().opening());
        left.check_valves(h, 0.65 * radius, 1.1 * radius)?;
        right.check_valves(h, 0.5 * opening, opening)?;
        under("left_atrium", self.left_atrium.check(self.mitral.radius, self.period))?;
        under("right_atrium", self.right_atrium.check(self.tricuspid.radius, self.period))?;
        under("pulmonary_vein", self.pulmonary_vein.check())?;
        under("venae_cavae", self.venae_cavae.check())?;
        under("arteries", self.arteries.check())?;
        under("pulmonary_artery", self.pulmonary_artery.check())?;
        require_positive(self.circulation.body_vein_compliance, "circulation.body_vein_compliance")?;
        require_positive(self.circulation.lung_vein_compliance, "circulation.lung_vein_compliance")
    }

    fn resolution(&self, h: f64) -> Resolution {
        let sides = self.sides(Frame::UPRIGHT);
        self.detail.at(h, sides.iter().map(Side::stiffening).fold(self.muscle.stiffening(), f64::max))
    }

    fn sources(&self, sides: &[Side; 2]) -> String {
        let ([left, right], Self { venae_cavae: cavae, pulmonary_vein: vein, circulation, .. }) =
            (sides.each_ref().map(Side::ports), self);
        let (veins, [body, lungs]) = if circulation.closed {
            let half = circulation.body_vein_compliance / 2.0;
            let link = format!(", distal_resistance = {CAVAL_LINK:?}, drains_to = \"ivc\"");
            let veins = [
                cavae.store("svc", right[1], half, &link),
                cavae.store("ivc", right[2], half, ""),
                vein.store("pulmonary_vein", left[1], circulation.lung_vein_compliance, ""),
            ];
            (veins, ["ivc", "pulmonary_vein"].map(Beyond::Source))
        } else {
            let veins =
                [(cavae, "svc", right[1]), (cavae, "ivc", right[2]), (vein, "pulmonary_vein", left[1])];
            (
                veins.map(|(veins, name, port)| veins.reservoir(name, port)),
                [cavae, vein].map(|veins| Beyond::Mmhg(veins.pressure_mmhg)),
            )
        };
        veins.concat()
            + &self.pulmonary_artery.source("pulmonary_artery", right[0], lungs)
            + &self.arteries.source("arteries", left[0], body)
    }
}

impl Model for Heart {
    const NAME: &str = "heart";
    const ABOUT: &str = "The whole heart: four chambers, four valves and the great vessels (3D, CGS)";
    const PARAMETERS: &str = r#"
detail = "preview"                         # or "full"
# cell_size = 0.25                         # cm, in place of the one that `detail` gives
beats = 1.0                                # after 0.16 s to settle
period = 0.8                               # s
muscle.active_stress = 9.0e5               # dyn/cm², along the fibers at their length as built
muscle.passive_stress = 3.5e4              # the same when relaxed
muscle.rise_time = 0.11                    # s, from firing to half strength
muscle.duration = 0.34                     # and until it has fallen to half again
left_ventricle.radius = 2.8                # cm, of the cavity at the end of diastole
left_ventricle.length = 7.4                # from base to apex
left_ventricle.thickness = 1.0             # the septum's too
left_ventricle.inner_helix_angle = 60.0    # degrees; positive is right-handed
left_ventricle.outer_helix_angle = -60.0
right_ventricle.width = 3.6                # from the septum to the free wall
right_ventricle.length = 6.4
right_ventricle.wrap = 130.0               # degrees that it spans round the left ventricle
right_ventricle.thickness = 0.28
# An atrium's fibers would shorten by `shortening` were they unloaded. It fires `lead` seconds before the ventricles.
left_atrium = { radius = 2.0, thickness = 0.2, shortening = 0.22, lead = 0.1 }
right_atrium = { radius = 2.1, thickness = 0.1, shortening = 0.22, lead = 0.1 }
# The leaflets' `stiffness` is modulus times thickness, in dyn/cm. Their `reach` is over the normal; short ones leak.
mitral = { radius = 1.3, stiffness = 1.2e6, reach = 1.0 }
aortic = { radius = 1.4, stiffness = 1.2e6, reach = 1.0 }
tricuspid = { radius = 1.45, stiffness = 8e5, reach = 1.0 }
pulmonary = { radius = 1.4, stiffness = 3.5e5, reach = 1.0 }
# The filling pressures, and the resistances behind them in dyn s/cm⁵. Compliances are in cm⁵/dyn.
pulmonary_vein = { pressure_mmhg = 12.0, resistance = 5.0 }
venae_cavae = { pressure_mmhg = 6.0, resistance = 6.0 }
arteries = { starting_pressure_mmhg = 82.0, proximal_resistance = 45.0, distal_resistance = 1200.0, compliance = 1.4e-3 }
pulmonary_artery = { starting_pressure_mmhg = 14.0, proximal_resistance = 10.0, distal_resistance = 80.0, compliance = 6e-3 }
circulation.closed = false                 # true: the veins hold only what the arteries drain into them
circulation.body_vein_compliance = 0.04
circulation.lung_vein_compliance = 0.015"#;

    fn defaults(&self) -> Result<String> {
        let h = self.detail.cell_size(self.cell_size)?;
        self.check(h)?;
        let (pose, crescent) = (self.pose(), self.crescent());
        let sides = self.sides(pose);
        let ventricles = self.left_ventricle.hull().chain(crescent.hull()).map(|point| pose.place(point));
        let hull = ventricles.chain(sides.iter().flat_map(Side::hull));
        Ok(self.resolution(h).heart_tables(hull, ONSET + self.beats * self.period, self.period)
            + &self.sources(&sides)
            + &sides[0].instruments(pose.on_axis(-0.4 * self.left_ventricle.length))
            + &sides[1].instruments(sides[1].rings()[1].on_axis(-self.pulmonary.radius)))
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let (resolution, pose, crescent) =
            (self.resolution(case.domain().spacing()), self.pose(), self.crescent());
        let mut body =
            Body::new(resolution, self.left_ventricle.area(resolution) + crescent.area(resolution) + 450.0)?;
        let muscle = self.muscle.wall(self.period, resolution.dt);
        let linings =
            [self.left_ventricle.build(&mut body, muscle.clone()), crescent.build(&mut body, muscle)];
        body.points.iter_mut().for_each(|point| *point = pose.place(*point));
        let feet = [
            self.left_ventricle.feet().map(|foot| pose.turned(AORTIC_BEARING).place(foot)).to_vec(),
            crescent.feet().map(|foot| pose.place(foot)).to_vec(),
        ];
        for ((side, wall), feet) in self.sides(pose).iter().zip(&linings).zip(feet) {
            let muscle = self.muscle.papillary(self.period);
            side.build(&mut body, &Papillaries { wall, feet, muscle, delay: ONSET }, self.period);
        }
        Ok(vec![body.finish("heart")?])
    }
}
