//! One valve in a still tube between two reservoirs, which push it open and then shut.

use chordae::{Case, Model, Result, Structure, Vec3, require_positive};
use chordae_materials::{Activation, Muscle, MuscleState};
use serde::Deserialize;

use super::body::Body;
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::resolution::Detail;
use super::surface::{Ring, Surface, outline};
use super::{MMHG, inlet, outlet, require_within, under};

/// When the forward pressure is reached and starts to go, when the back pressure is reached, and the end.
const TIMES: [f64; 4] = [0.02, 0.12, 0.2, 0.4];

/// The tube's radius and height, in radii of the valve: before either valve, and after the mitral one.
const INLET: [[f64; 2]; 3] = [[1.0, 0.0], [1.0, 2.0], [0.0, 2.0]];
const CHAMBER: [[f64; 2]; 4] = [[0.0, -4.6], [1.5, -4.6], [1.5, 0.0], [1.0, 0.0]];

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Aortic,
    Mitral,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Valve {
    kind: Kind,
    detail: Detail,
    cell_size: Option<f64>,
    leaflets: Leaflets,
    forward_pressure_mmhg: f64,
    back_pressure_mmhg: f64,
    resistance: f64,
}

impl Valve {
    /// A still piece of tube. Its outline ends at `ring` if it is below it, and otherwise starts there.
    fn tube(&self, body: &mut Body, ring: &Ring, corners: &[[f64; 2]]) -> Surface {
        let ends = if corners[0][1] < 0.0 { [None, Some(ring)] } else { [Some(ring), None] };
        let tube = body.sweep(ends, |turn, rise| {
            let [radius, height] = outline(corners, rise).map(|length| length * self.leaflets.radius);
            Frame::UPRIGHT.around(turn, radius, height)
        });
        body.hold(&tube.triangles);
        body.draw("tube", &tube.triangles);
        tube
    }
}

impl Model for Valve {
    const NAME: &str = "valve";
    const ABOUT: &str = "An aortic or a mitral valve in a tube, pushed open and then shut (3D, CGS)";
    const PARAMETERS: &str = r#"
kind = "aortic"                 # three cusps; or "mitral": two leaflets, with chordae
detail = "preview"              # or "full"
# cell_size = 0.25              # cm, in place of the one that `detail` gives
leaflets.radius = 1.4           # cm
leaflets.stiffness = 1.2e6      # dyn/cm: modulus times thickness
leaflets.reach = 1.0            # their length over the normal one; short ones leak
forward_pressure_mmhg = 5.0     # until 0.12 s
back_pressure_mmhg = 100.0      # from 0.2 s
resistance = 5.0                # dyn s/cm⁵, of the hose to each reservoir"#;

    fn defaults(&self) -> Result<String> {
        let h = self.detail.cell_size(self.cell_size)?;
        under("leaflets", self.leaflets.check(h, 3.0))?;
        require_within(self.forward_pressure_mmhg, [0.0, 50.0], "forward_pressure_mmhg")?;
        require_within(self.back_pressure_mmhg, [0.0, 250.0], "back_pressure_mmhg")?;
        require_positive(self.resistance, "resistance")?;
        let resolution = self.detail.at(h, self.leaflets.stiffening());
        let (radius, [opened, easing, shut, end]) = (self.leaflets.radius, TIMES);
        let ([bottom, top], [upstream, downstream]) = match self.kind {
            Kind::Aortic => ([-INLET[2][1], outlet::END], [-1.2, outlet::OUTLET]),
            Kind::Mitral => ([CHAMBER[0][1], INLET[2][1]], [1.2, -3.7]),
        };
        let corner = |side: f64, height: f64| radius * Vec3::new(1.5 * side, 1.5 * side, height);
        let source = |name: &str, height: f64, rows: &[[f64; 2]]| {
            format!(
                "[[source]]\nname = {name:?}\nposition = [0.0, 0.0, {:?}]\nradius = {:?}\n\
                 reservoir = {{ pressure = {rows:?}, resistance = {:?} }}\n\n",
                height * radius,
                0.6 * radius,
                self.resistance
            )
        };
        let [forward, back] = [self.forward_pressure_mmhg * MMHG, self.back_pressure_mmhg * MMHG];
        // The back pressure comes on gently at first, as a ventricle's does, so that the valve does not slam.
        let rise = [[easing, 0.0], [(easing + shut) / 2.0, back / 5.0], [shut, back]];
        Ok(resolution.tables([corner(-1.0, bottom), corner(1.0, top)].into_iter(), end, 100.0)
            + &source("upstream", upstream, &[[0.0, 0.0], [opened, forward], [easing, forward], [shut, 0.0]])
            + &source("downstream", downstream, &rise))
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let (resolution, radius) =
            (self.detail.at(case.domain().spacing(), self.leaflets.stiffening()), self.leaflets.radius);
        let mut body = Body::new(resolution, 80.0 * radius * radius)?;
        let mut ring = body.ring(|turn| Frame::UPRIGHT.around(turn, radius, 0.0));
        match self.kind {
            Kind::Aortic => {
                let below: Vec<_> = INLET.iter().rev().map(|&[radius, height]| [radius, -height]).collect();
                self.tube(&mut body, &ring, &below);
                outlet::build(&mut body, ["aortic", "aorta"], Frame::UPRIGHT, &ring, &self.leaflets);
            }
            Kind::Mitral => {
                self.tube(&mut body, &ring, &INLET);
                let (wall, taut) = (self.tube(&mut body, &ring, &CHAMBER), MuscleState::new(3e6, 0.95));
                let papillaries = Papillaries {
                    wall: &wall,
                    feet: [0.25, 0.75]
                        .map(|turn| Frame::UPRIGHT.around(turn, CHAMBER[1][0] * radius, -3.8 * radius))
                        .to_vec(),
                    muscle: Muscle::new(taut, taut, Activation::heartbeat(1.0)),
                    delay: 0.0,
                };
                inlet::build(&mut body, "mitral", Frame::UPRIGHT, &ring, &self.leaflets, &papillaries);
                ring.reverse();
            }
        }
        body.meter("valve", ring);
        Ok(vec![body.finish("valve")?])
    }
}
