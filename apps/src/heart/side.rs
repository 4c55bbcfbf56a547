//! What stands on a ventricle: its roof, both valves, the atrium and the great vessels, with their instruments.

use chordae::{CaseBuilder, Result, Tap, Vec3};

use super::atrium::{Atrium, Vein};
use super::body::Body;
use super::duct::Duct;
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::seat::Seat;
use super::surface::{Surface, astride};
use super::vessels::{Port, Ports};
use super::{base, inlet, outlet, under};

// The layout is by eye.

/// How far each valve leans away from the other, in radians, which makes room for the atrium and the sinuses.
const INLET_LEAN: f64 = -0.22;
const OUTLET_LEAN: f64 = 0.4;

/// Half the gap between the two rings, in cm.
const HALF_GAP: f64 = 0.22;

/// The height of each ring's lowest point above the wall's rim, in cm.
const LIFT: f64 = 0.3;

/// How much higher still the arch between the valves is, in radii of the outlet.
const ARCH_HEIGHT: f64 = 0.4;

/// A source's radius over that of the vein that it is in.
const SOURCE_SIZE: f64 = 2.0 / 3.0;

/// How the two sides differ, but for their sizes.
pub struct Names {
    /// The names of instruments.
    pub ventricle: &'static str,
    pub atrium: &'static str,
    pub artery: &'static str,
    /// The names of the valves' meters, parts and parameters: the inlet's, then the outlet's.
    pub valves: [&'static str; 2],
    /// The names of parts and of a set.
    pub atrium_part: &'static str,
    pub artery_part: &'static str,
    pub blood: &'static str,
    pub cavity: &'static str,
    pub veins: &'static [Vein],
}

pub const LEFT: Names = Names {
    ventricle: "lv",
    atrium: "la",
    artery: "aorta",
    valves: ["mitral", "aortic"],
    atrium_part: "atrium",
    artery_part: "aorta",
    blood: "left_blood",
    cavity: "cavity",
    veins: &[Vein { angle: -0.1, size: 0.7 }],
};

pub const RIGHT: Names = Names {
    ventricle: "rv",
    atrium: "ra",
    artery: "pa",
    valves: ["tricuspid", "pulmonary"],
    atrium_part: "right_atrium",
    artery_part: "pulmonary_artery",
    blood: "right_blood",
    cavity: "right_cavity",
    veins: &[Vein { angle: 0.45, size: 0.56 }, Vein { angle: -0.85, size: 0.56 }],
};

/// The name of the set at whose middle a tap rides.
fn tap_set(tap: &str) -> String {
    format!("{tap}_tap")
}

/// The points that a side's instruments ride on.
pub struct Mounts {
    pub in_atrium: Vec<usize>,
    pub in_ventricle: Vec<usize>,
    pub in_artery: Vec<usize>,
    pub cavity: Vec<[usize; 3]>,
    /// The inlet's and the outlet's, each anticlockwise as seen from outside the ventricle.
    pub rings: [Vec<usize>; 2],
}

impl Names {
    /// Names the sets that [`Names::add_instruments`] asks for, and meters both valves.
    pub fn mount(&self, body: &mut Body, mounts: Mounts) {
        body.name_points(tap_set(self.atrium), mounts.in_atrium);
        body.name_points(tap_set(self.ventricle), mounts.in_ventricle);
        body.name_points(tap_set(self.artery), mounts.in_artery);
        body.name_set(self.cavity, mounts.cavity);
        let [way_in, way_out] = mounts.rings;
        body.meter(self.valves[0], way_in.into_iter().rev().collect());
        body.meter(self.valves[1], way_out);
    }

    /// Adds a tap in each chamber and in the artery, and the ventricle's gauge.
    pub fn add_instruments(&self, case: CaseBuilder) -> CaseBuilder {
        let riding = |tap: &str| Tap::riding(tap, "heart", &tap_set(tap));
        let case = case.tap(riding(self.atrium)).tap(riding(self.ventricle)).tap(riding(self.artery));
        case.gauge(self.ventricle, "heart", self.cavity)
    }
}

/// The largest radii of the rings that fit on a ventricle: of either, and of the two together.
pub struct RoomForValves {
    pub each: f64,
    pub both: f64,
}

/// An atrium, or the round end of a vein.
struct Ball {
    centre: Vec3,
    radius: f64,
}

pub struct Side<'a> {
    pub names: &'static Names,
    /// In the plane of the ventricle's rim, with x from the inlet to the outlet.
    pub base: Frame,
    pub atrium: &'a Atrium,
    pub inlet: Leaflets,
    pub outlet: Leaflets,
}

impl Side<'_> {
    pub fn check_valves(&self, h: f64, room: RoomForValves) -> Result<()> {
        let [inlet, outlet] = self.names.valves;
        under(inlet, self.inlet.check(h, room.each))?;
        under(outlet, self.outlet.check(h, room.each.min(room.both - self.inlet.radius)))
    }

    pub fn stiffening(&self) -> f64 {
        self.inlet.stiffening().max(self.outlet.stiffening())
    }

    /// The x at which the base is shared between the valves, by their sizes.
    fn divide(&self) -> f64 {
        self.inlet.radius - self.outlet.radius
    }

    /// The top of the arch between the valves.
    fn crown(&self) -> Frame {
        self.base.moved(Vec3::new(self.divide(), 0.0, LIFT + ARCH_HEIGHT * self.outlet.radius))
    }

    /// The frame of a ring, which is on the side that it leans to.
    fn ring(&self, radius: f64, lean: f64) -> Frame {
        let x = self.divide() + lean.signum() * (HALF_GAP + radius * lean.cos());
        self.base.moved(Vec3::new(x, 0.0, LIFT + radius * lean.sin().abs())).leant(lean)
    }

    pub fn inlet_ring(&self) -> Frame {
        self.ring(self.inlet.radius, INLET_LEAN)
    }

    /// It ends along the long axis, which is the way that the base moves.
    fn artery(&self) -> Duct {
        Duct::new(
            Seat::round(self.ring(self.outlet.radius, OUTLET_LEAN), self.outlet.radius),
            self.base.axes[2],
        )
    }

    fn atrium_centre(&self) -> Frame {
        self.atrium.centre(self.inlet_ring(), self.inlet.radius)
    }

    fn vein_end(&self, vein: Vein) -> Ball {
        let centre = self.atrium.vein_end(self.atrium_centre(), vein).centre;
        Ball { centre, radius: self.atrium.vein_radius(vein) }
    }

    pub fn ports(&self) -> Ports {
        let port = |&vein: &Vein| {
            let Ball { centre, radius } = self.vein_end(vein);
            Port { position: centre, radius: SOURCE_SIZE * radius }
        };
        Ports { veins: self.names.veins.iter().map(port).collect(), artery: self.artery().port() }
    }

    /// Points round it, enough to fit a box to.
    pub fn hull(&self) -> impl Iterator<Item = Vec3> {
        let atrium = Ball { centre: self.atrium_centre().centre, radius: self.atrium.radius };
        let veins = self.names.veins.iter().map(|&vein| self.vein_end(vein));
        let balls = [atrium].into_iter().chain(veins);
        balls
            .flat_map(|ball| [ball.centre - ball.radius, ball.centre + ball.radius])
            .chain(self.artery().hull())
    }

    /// Builds on the ventricle that has this `lining`, and whose pressure is taken at `tap`.
    pub fn build(
        &self,
        body: &mut Body,
        lining: &Surface,
        tap: Vec3,
        papillaries: &Papillaries,
        period: f64,
    ) {
        let names = self.names;
        let [inlet_name, outlet_name] = names.valves;
        let seat = Seat::round(self.inlet_ring(), self.inlet.radius);
        let artery = self.artery();
        let way_in = seat.ring(body);
        let way_out = artery.seat.ring(body);
        let roof = base::build(body, lining.top(), self.crown(), [&way_in, &way_out]);

        inlet::build(body, inlet_name, &seat, &way_in, &self.inlet, papillaries);
        let in_atrium =
            self.atrium.build(body, names.atrium_part, self.atrium_centre(), &way_in, names.veins, period);
        let in_artery =
            outlet::build(body, [outlet_name, names.artery_part], &artery, &way_out, &self.outlet);
        let in_ventricle = astride(&body.points, papillaries.wall, tap);

        let cavity = [&lining.triangles[..], &roof].concat();
        names.mount(body, Mounts { in_atrium, in_ventricle, in_artery, cavity, rings: [way_in, way_out] });
    }
}
