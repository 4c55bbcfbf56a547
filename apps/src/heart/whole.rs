//! The whole heart: four chambers, four valves and the great vessels, in an open or a closed circulation.

use std::f64::consts::FRAC_PI_2;
use std::path::Path;

use chordae::{Case, Model, Result, Simulation, Structure, Vec3};
use serde::Deserialize;

use super::atrium::Atrium;
use super::body::{Body, Mounting};
use super::circulation::{Circuit, Circulation};
use super::contraction::{Cell, Contraction, FILLED_STRETCH};
use super::crescent::{Crescent, Pocket};
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::resolution::{Detail, Resolution};
use super::side::{LEFT, RIGHT, Side};
use super::vessels::{Arteries, Veins};
use super::wall::Wall;
use super::{ONSET, motion, require_within, under};

/// The angle from the middle of the right ventricle to the line from the mitral valve to the aortic, seen from above.
/// In radians, by eye.
const AORTIC_BEARING: f64 = 1.2;

/// About the area of all that stands on the ventricles, in cm², for the check on memory.
const AREA_ABOVE_BASE: f64 = 450.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Heart {
    detail: Detail,
    cell_size: Option<f64>,
    cube: bool,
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

impl Heart {
    fn crescent(&self) -> Crescent<'_> {
        Crescent { pocket: &self.right_ventricle, septum: &self.left_ventricle }
    }

    /// The left and right sides, on ventricles that stand in the frame `pose`.
    fn sides(&self, pose: Frame) -> [Side<'_>; 2] {
        let left = Side {
            names: &LEFT,
            base: pose.turned(AORTIC_BEARING),
            atrium: &self.left_atrium,
            inlet: self.mitral,
            outlet: self.aortic,
        };
        let right = Side {
            names: &RIGHT,
            base: pose.moved(self.crescent().valve_distance() * Vec3::X).turned(FRAC_PI_2),
            atrium: &self.right_atrium,
            inlet: self.tricuspid,
            outlet: self.pulmonary,
        };
        [left, right]
    }

    /// Tilts the heart until y = 0 is the four-chamber view, through the apex and both inlet valves.
    fn pose(&self) -> Frame {
        let apex = -self.left_ventricle.length * Vec3::Z;
        let [mitral, tricuspid] = self.sides(Frame::UPRIGHT).map(|side| side.inlet_ring().centre - apex);
        let y = mitral.cross(tricuspid).normalize();
        let z = Vec3::Z.reject_from_normalized(y).normalize();
        Frame { centre: apex, axes: [y.cross(z), y, z] }.moved(-apex).inverse()
    }

    fn check(&self, h: f64) -> Result<()> {
        require_within(self.beats, [0.01, 1e3], "beats")?;
        under("left_ventricle", self.left_ventricle.check())?;
        under("right_ventricle", self.crescent().check())?;
        self.muscle.check(self.period)?;
        let [left, right] = self.sides(Frame::UPRIGHT);
        left.check_valves(h, self.left_ventricle.room_for_valves())?;
        right.check_valves(h, self.crescent().room_for_valves())?;
        under("left_atrium", self.left_atrium.check(self.mitral.radius, self.period))?;
        under("right_atrium", self.right_atrium.check(self.tricuspid.radius, self.period))?;
        self.circuit().check()
    }

    fn resolution(&self, h: f64) -> Resolution {
        let sides = self.sides(Frame::UPRIGHT);
        self.detail
            .at(h, sides.iter().map(Side::stiffening).fold(self.muscle.stiffening(self.detail), f64::max))
    }

    fn circuit(&self) -> Circuit<'_> {
        let Self { pulmonary_vein, venae_cavae, arteries, pulmonary_artery, circulation, .. } = self;
        Circuit { pulmonary_vein, venae_cavae, arteries, pulmonary_artery, circulation }
    }
}

impl Model for Heart {
    const NAME: &str = "heart";
    const ABOUT: &str = "The whole heart: four chambers, four valves and the great vessels (3D, CGS)";
    const RESULTS: &[&str] = &[motion::FILE];
    const READS_PRESSURE: bool = false;
    const PARAMETERS: &str = r#"
detail = "preview"                         # or "full"
# cell_size = 0.25                         # cm, in place of the one that `detail` gives
cube = false                               # true pads the box to 16 cm each way, for benchmarks
beats = 1.0                                # after 0.16 s to settle
period = 0.8                               # s
# muscle.active_stress = 7.9e5             # dyn/cm², along the fibers at their unloaded length; "full" has 5.6e5
muscle.passive_stress = 2.8e4              # along them when relaxed and filled
muscle.rise_time = 0.19                    # s, from firing to half strength
muscle.duration = 0.37                     # and until it has fallen to half again
left_ventricle.radius = 2.8                # cm, of the cavity at the end of diastole
left_ventricle.length = 7.8                # from base to apex
left_ventricle.thickness = 1.1             # the septum's too
left_ventricle.inner_helix_angle = 60.0    # degrees; positive is right-handed
left_ventricle.outer_helix_angle = -60.0
right_ventricle.width = 3.6                # from the septum to the free wall
right_ventricle.length = 6.4
right_ventricle.wrap = 130.0               # degrees that it spans round the left ventricle
right_ventricle.thickness = 0.25
# An atrium's fibers would shorten by `shortening` were they unloaded. It fires `lead` seconds before the ventricles.
left_atrium = { radius = 2.0, thickness = 0.2, shortening = 0.22, lead = 0.13 }
right_atrium = { radius = 2.1, thickness = 0.1, shortening = 0.22, lead = 0.13 }
# The leaflets' `stiffness` is modulus times thickness, in dyn/cm. Their `reach` is over the normal; short ones leak.
mitral = { radius = 1.3, stiffness = 1.2e6, reach = 1.0 }
aortic = { radius = 1.4, stiffness = 1.2e6, reach = 1.0 }
tricuspid = { radius = 1.45, stiffness = 8e5, reach = 1.0 }
pulmonary = { radius = 1.4, stiffness = 3.5e5, reach = 1.0 }
# The filling pressures, and the resistances behind them in dyn s/cm⁵. Compliances are in cm⁵/dyn.
pulmonary_vein = { pressure_mmhg = 12.0, resistance = 5.0 }
venae_cavae = { pressure_mmhg = 5.0, resistance = 6.0 }
arteries = { starting_pressure_mmhg = 82.0, proximal_resistance = 45.0, distal_resistance = 1000.0, compliance = 1.7e-3 }
pulmonary_artery = { starting_pressure_mmhg = 13.0, proximal_resistance = 5.0, distal_resistance = 40.0, compliance = 9e-3 }
circulation.closed = false                 # true: the veins hold only what the arteries drain into them
circulation.body_vein_compliance = 0.04
circulation.lung_vein_compliance = 0.015"#;

    fn defaults(&self) -> Result<String> {
        let h = self.detail.cell_size(self.cell_size)?;
        self.check(h)?;
        let pose = self.pose();
        let [left, right] = self.sides(pose);
        let ventricles = self.left_ventricle.hull().chain(self.crescent().hull());
        let hull = ventricles.map(|point| pose.place(point)).chain(left.hull()).chain(right.hull());
        let case =
            self.resolution(h).heart_case(hull, ONSET + self.beats * self.period, self.period, self.cube);
        let case = self.circuit().add_sources(case, &left.ports(), Some(&right.ports()));
        RIGHT.add_instruments(LEFT.add_instruments(case)).to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let resolution = self.resolution(case.domain().spacing());
        let crescent = self.crescent();
        let area = self.left_ventricle.area(resolution) + crescent.area(resolution) + AREA_ABOVE_BASE;
        let mut body = Body::new(resolution, Mounting::Free, area)?;

        // The ventricles are built upright and then tilted. The rest is built where it stands.
        let (left_lining, left_layers) = self.left_ventricle.build(&mut body);
        let (right_lining, right_layers) = crescent.build(&mut body, &left_layers);
        let left_outside = left_layers.outside.iter().filter(|at| !crescent.covers(body.points[at[0]]));
        let right_outside = right_layers.outside.iter().filter(|at| crescent.is_free(body.points[at[0]]));
        let outside = left_outside.chain(right_outside).copied().collect();
        // An edge that was stretched, or that pulled, would draw itself out of the septum.
        let is_anchored =
            |cell: &&Cell| cell.corners.iter().all(|&point| crescent.is_anchored(body.points[point]));
        let (edge, free_wall): (Vec<&Cell>, Vec<&Cell>) = right_layers.cells.iter().partition(is_anchored);
        let pose = self.pose();
        for point in &mut body.points {
            *point = pose.place(*point);
        }
        let tilted = |cell: &Cell| Cell {
            fiber: pose.direction(cell.fiber),
            sheet: pose.direction(cell.sheet),
            ..*cell
        };
        let cells: Vec<Cell> = left_layers.cells.iter().chain(free_wall).map(tilted).collect();
        let edge: Vec<Cell> = edge.into_iter().map(|cell| Cell { strength: 0.0, ..tilted(cell) }).collect();
        let muscle = self.muscle.wall(self.detail, self.period);
        muscle.add(&mut body, &cells, FILLED_STRETCH);
        muscle.add(&mut body, &edge, 1.0);
        let axis = self.left_ventricle.axis(pose);
        axis.add_landmarks(&mut body, &left_layers.points().collect::<Vec<_>>());
        axis.add_pericardium(&mut body, outside);

        let [left, right] = self.sides(pose);
        let left_feet = self.left_ventricle.feet().map(|foot| left.base.place(foot));
        let right_feet = crescent.feet().map(|foot| pose.place(foot));
        for (side, lining, feet, tap) in [
            (&left, left_lining, &left_feet[..], pose.on_axis(self.left_ventricle.tap_height())),
            (&right, right_lining, &right_feet[..], pose.place(crescent.tap_place())),
        ] {
            let papillaries = Papillaries {
                wall: &lining.rings.concat(),
                feet: feet.to_vec(),
                muscle: self.muscle.papillary(self.period),
                delay: ONSET,
            };
            side.build(&mut body, &lining, tap, &papillaries, self.period);
        }
        Ok(vec![body.finish("heart")?])
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        motion::follow(simulation, false)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        motion::write(simulation, folder)
    }
}
