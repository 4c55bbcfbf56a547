//! One valve in a still tube between two reservoirs, which push it open and then shut.

use chordae::{
    Case, CaseBuilder, Face, Formula, Model, Port, Result, Source, Structure, Vec3, require_positive,
};
use chordae_materials::{Activation, Muscle, MuscleState};
use serde::Deserialize;

use super::body::{Body, Mounting};
use super::duct::{self, Duct};
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::resolution::Detail;
use super::seat::Seat;
use super::surface::{Ring, Surface, outline};
use super::{MMHG, inlet, outlet, require_within, under};

/// In s: when the forward pressure is reached and starts to go, when the back pressure is reached, and the end.
const OPENED: f64 = 0.02;
const EASING: f64 = 0.12;
const SHUT: f64 = 0.2;
const END: f64 = 0.4;

/// Snapshots in a second.
const SNAPSHOT_RATE: f64 = 100.0;

// The tube's lengths are in radii of the valve, and by eye.
const INLET_LENGTH: f64 = 2.0;
const CHAMBER_RADIUS: f64 = 1.5;
const CHAMBER_DEPTH: f64 = 4.6;

/// Outlines of [radius, height]: of the tube before either valve, and of the chamber after the mitral one.
const INLET: [[f64; 2]; 3] = [[1.0, 0.0], [1.0, INLET_LENGTH], [0.0, INLET_LENGTH]];
const CHAMBER: [[f64; 2]; 4] =
    [[0.0, -CHAMBER_DEPTH], [CHAMBER_RADIUS, -CHAMBER_DEPTH], [CHAMBER_RADIUS, 0.0], [1.0, 0.0]];

/// The sources' radius, and their distances from the ring: in the inlet, and in the chamber.
const SOURCE_RADIUS: f64 = 0.6;
const INLET_SOURCE: f64 = 1.2;
const CHAMBER_SOURCE: f64 = 3.7;

/// How far below the ring the papillary muscles stand.
const FOOT_DEPTH: f64 = 3.8;

/// The papillary muscles do not twitch here. Their modulus in dyn/cm², and their rest length over that as built. By eye.
const PAPILLARY_MODULUS: f64 = 3e6;
const PAPILLARY_REST_RATIO: f64 = 0.95;

/// About the area of all the sheets, in squared radii, for the check on memory.
const AREA: f64 = 80.0;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Aortic,
    Mitral,
}

/// How the reservoirs reach the tube.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Drive {
    /// In its closed ends, in a periodic box.
    Sources,
    /// Through two open faces, on which it ends.
    Ports,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Valve {
    kind: Kind,
    drive: Drive,
    detail: Detail,
    cell_size: Option<f64>,
    leaflets: Leaflets,
    forward_pressure_mmhg: f64,
    back_pressure_mmhg: f64,
    resistance: f64,
}

impl Valve {
    fn seat(&self) -> Seat {
        Seat::round(Frame::UPRIGHT, self.leaflets.radius)
    }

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

    /// A reservoir on the axis, at a `height` in radii, with rows of [time, pressure].
    fn reservoir(&self, name: &str, height: f64, pressures: &[[f64; 2]]) -> Result<Source> {
        let radius = self.leaflets.radius;
        let source = Source::new(name, Vec3::new(0.0, 0.0, height * radius)).radius(SOURCE_RADIUS * radius);
        Ok(source.reservoir(Formula::from_rows(pressures)?, self.resistance))
    }

    /// A port on the axis, at the bottom (0) or the top (1) of the box, with its `radius` in radii of the valve.
    fn port(
        &self,
        name: &str,
        case: &Case,
        side: usize,
        radius: f64,
        pressures: &[[f64; 2]],
    ) -> Result<Port> {
        let position = self.ends(case)[side] * self.leaflets.radius * Vec3::Z;
        let port = Port::new(name, ["z_low", "z_high"][side], position, radius * self.leaflets.radius);
        Ok(port.reservoir(Formula::from_rows(pressures)?, self.resistance))
    }

    /// The heights of the box's bottom and top, in radii.
    fn ends(&self, case: &Case) -> [f64; 2] {
        let bottom = case.domain().origin().z;
        [bottom, bottom + case.domain().size().z].map(|height| height / self.leaflets.radius)
    }

    fn with_ports(
        &self,
        case: CaseBuilder,
        opening: &[[f64; 2]],
        closing: &[[f64; 2]],
    ) -> Result<CaseBuilder> {
        let bare = case.build()?;
        let (upstream, downstream) = match self.kind {
            Kind::Aortic => (
                self.port("upstream", &bare, 0, 1.0, opening)?,
                self.port("downstream", &bare, 1, 1.0, closing)?,
            ),
            Kind::Mitral => (
                self.port("upstream", &bare, 1, 1.0, opening)?,
                self.port("downstream", &bare, 0, CHAMBER_RADIUS, closing)?,
            ),
        };
        let open = Face::Pressure(0.0.into());
        Ok(case.faces(2, [open.clone(), open]).port(upstream).port(downstream))
    }

    fn add_aortic(&self, body: &mut Body, ring: &Ring, [bottom, top]: [f64; 2]) {
        let parts = ["aortic", "aorta"];
        let duct = Duct::new(self.seat(), Vec3::Z);
        if self.drive == Drive::Ports {
            self.tube(body, ring, &[[1.0, bottom], [1.0, 0.0]]);
            return outlet::build_open(body, parts, &duct, ring, &self.leaflets, top);
        }
        let below: Vec<_> = INLET.iter().rev().map(|&[radius, height]| [radius, -height]).collect();
        self.tube(body, ring, &below);
        outlet::build(body, parts, &duct, ring, &self.leaflets);
    }

    fn add_mitral(&self, body: &mut Body, ring: &Ring, [bottom, top]: [f64; 2]) {
        let radius = self.leaflets.radius;
        let (inlet, chamber) = match self.drive {
            Drive::Sources => (INLET.to_vec(), CHAMBER.to_vec()),
            Drive::Ports => {
                (vec![INLET[0], [1.0, top]], vec![[CHAMBER_RADIUS, bottom], CHAMBER[2], CHAMBER[3]])
            }
        };
        self.tube(body, ring, &inlet);
        let chamber = self.tube(body, ring, &chamber);
        let foot = |turn: f64| Frame::UPRIGHT.around(turn, CHAMBER_RADIUS * radius, -FOOT_DEPTH * radius);
        let taut = MuscleState::new(PAPILLARY_MODULUS, PAPILLARY_REST_RATIO);
        let papillaries = Papillaries {
            wall: &chamber.rings.concat(),
            feet: vec![foot(0.25), foot(0.75)],
            muscle: Muscle::new(taut, taut, Activation::heartbeat(1.0)),
            delay: 0.0,
        };
        inlet::build(body, "mitral", &self.seat(), ring, &self.leaflets, &papillaries);
    }
}

impl Model for Valve {
    const NAME: &str = "valve";
    const ABOUT: &str = "An aortic or a mitral valve in a tube, pushed open and then shut (3D, CGS)";
    const PARAMETERS: &str = r#"
kind = "aortic"                 # three cusps; or "mitral": two leaflets, with chordae
drive = "sources"               # in a closed tube; or "ports", at the ends of an open one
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
        let [bottom, top] = match self.kind {
            Kind::Aortic => [-INLET_LENGTH, duct::END],
            Kind::Mitral => [-CHAMBER_DEPTH, INLET_LENGTH],
        };
        let [upstream, downstream] = match self.kind {
            Kind::Aortic => [-INLET_SOURCE, duct::SOURCE_HEIGHT],
            Kind::Mitral => [INLET_SOURCE, -CHAMBER_SOURCE],
        };
        let corners = [
            Vec3::new(-CHAMBER_RADIUS, -CHAMBER_RADIUS, bottom),
            Vec3::new(CHAMBER_RADIUS, CHAMBER_RADIUS, top),
        ];
        let hull = corners.into_iter().map(|corner| self.leaflets.radius * corner);

        let forward = self.forward_pressure_mmhg * MMHG;
        let opening = [[0.0, 0.0], [OPENED, forward], [EASING, forward], [SHUT, 0.0]];
        // The back pressure comes on gently at first, as a ventricle's does, so that the valve does not slam.
        let back = self.back_pressure_mmhg * MMHG;
        let closing = [[EASING, 0.0], [(EASING + SHUT) / 2.0, back / 5.0], [SHUT, back]];
        let case = resolution.case(hull, END, SNAPSHOT_RATE);
        if self.drive == Drive::Ports {
            return self.with_ports(case, &opening, &closing)?.to_toml();
        }
        case.source(self.reservoir("upstream", upstream, &opening)?)
            .source(self.reservoir("downstream", downstream, &closing)?)
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let resolution = self.detail.at(case.domain().spacing(), self.leaflets.stiffening());
        let radius = self.leaflets.radius;
        let mut body = Body::new(resolution, Mounting::Fixed, AREA * radius * radius)?;
        let mut ring = self.seat().ring(&mut body);
        match self.kind {
            Kind::Aortic => self.add_aortic(&mut body, &ring, self.ends(case)),
            Kind::Mitral => {
                self.add_mitral(&mut body, &ring, self.ends(case));
                // Its forward flow is downwards.
                ring.reverse();
            }
        }
        body.meter("valve", ring);
        Ok(vec![body.finish("valve")?])
    }
}
