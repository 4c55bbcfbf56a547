//! What stands on a ventricle: its roof, both valves, the atrium and the great vessels, with their instruments.

use chordae::{CaseBuilder, Result, Tap, Vec3};

use super::atrium::{Atrium, Vein};
use super::body::Body;
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::vessels::Port;
use super::{base, inlet, outlet, rounding, under};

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

/// A source's radius over that of the round end that it is in.
const SOURCE_SIZE: f64 = 2.0 / 3.0;

/// The height of the artery's tap above its ring, in radii of that: at the top of the sinuses.
const ARTERY_TAP_HEIGHT: f64 = 1.8;

/// How the two sides differ, but for their sizes.
pub struct Anatomy {
    /// The names of instruments.
    ventricle: &'static str,
    atrium: &'static str,
    artery: &'static str,
    /// The names of the valves' meters, parts and parameters: the inlet's, then the outlet's.
    valves: [&'static str; 2],
    /// The names of parts and of a set.
    atrium_part: &'static str,
    artery_part: &'static str,
    cavity: &'static str,
    veins: &'static [Vein],
}

pub const LEFT: Anatomy = Anatomy {
    ventricle: "lv",
    atrium: "la",
    artery: "aorta",
    valves: ["mitral", "aortic"],
    atrium_part: "atrium",
    artery_part: "aorta",
    cavity: "cavity",
    veins: &[Vein { angle: -0.1, size: 0.7 }],
};

pub const RIGHT: Anatomy = Anatomy {
    ventricle: "rv",
    atrium: "ra",
    artery: "pa",
    valves: ["tricuspid", "pulmonary"],
    atrium_part: "right_atrium",
    artery_part: "pulmonary_artery",
    cavity: "right_cavity",
    veins: &[Vein { angle: 0.25, size: 0.56 }, Vein { angle: -1.2, size: 0.56 }],
};

/// The largest radii of the rings that fit on a ventricle: of either, and of the two together.
pub struct RoomForValves {
    pub each: f64,
    pub both: f64,
}

/// An atrium, or the round end of a vessel.
struct Ball {
    centre: Vec3,
    radius: f64,
}

impl Ball {
    fn port(self) -> Port {
        Port { position: self.centre, radius: SOURCE_SIZE * self.radius }
    }
}

pub struct Side<'a> {
    pub anatomy: &'static Anatomy,
    /// In the plane of the ventricle's rim, with x from the inlet to the outlet.
    pub base: Frame,
    pub atrium: &'a Atrium,
    pub inlet: &'a Leaflets,
    pub outlet: &'a Leaflets,
}

impl Side<'_> {
    pub fn check_valves(&self, h: f64, room: RoomForValves) -> Result<()> {
        let [inlet, outlet] = self.anatomy.valves;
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

    pub fn outlet_ring(&self) -> Frame {
        self.ring(self.outlet.radius, OUTLET_LEAN)
    }

    fn atrium_centre(&self) -> Frame {
        self.atrium.centre(self.inlet_ring(), self.inlet.radius)
    }

    fn artery_end(&self) -> Ball {
        Ball {
            centre: self.outlet_ring().on_axis(outlet::BALL_HEIGHT * self.outlet.radius),
            radius: outlet::BALL_RADIUS * self.outlet.radius,
        }
    }

    fn vein_end(&self, vein: Vein) -> Ball {
        let centre = self.atrium.vein_end(self.atrium_centre(), vein).centre;
        Ball { centre, radius: self.atrium.vein_radius(vein) }
    }

    pub fn artery_port(&self) -> Port {
        self.artery_end().port()
    }

    /// The port of one of the anatomy's veins.
    pub fn vein_port(&self, index: usize) -> Port {
        self.vein_end(self.anatomy.veins[index]).port()
    }

    /// Points round it, enough to fit a box to.
    pub fn hull(&self) -> impl Iterator<Item = Vec3> {
        let atrium = Ball { centre: self.atrium_centre().centre, radius: self.atrium.radius };
        let veins = self.anatomy.veins.iter().map(|&vein| self.vein_end(vein));
        let balls = [atrium, self.artery_end()].into_iter().chain(veins);
        balls.flat_map(|ball| [ball.centre - ball.radius, ball.centre + ball.radius])
    }

    /// Adds a tap in each chamber and in the artery, and the ventricle's gauge.
    pub fn add_instruments(&self, case: CaseBuilder, in_ventricle: Vec3) -> CaseBuilder {
        let Anatomy { ventricle, atrium, artery, cavity, .. } = self.anatomy;
        let tap = |name: &str, position: Vec3| Tap::new(name, rounding::position(position));
        case.tap(tap(atrium, self.atrium_centre().centre))
            .tap(tap(ventricle, in_ventricle))
            .tap(tap(artery, self.outlet_ring().on_axis(ARTERY_TAP_HEIGHT * self.outlet.radius)))
            .gauge(ventricle, "heart", cavity)
    }

    /// Builds on the ventricle whose lining is `papillaries.wall`.
    pub fn build(&self, body: &mut Body, papillaries: &Papillaries, period: f64) {
        let anatomy = self.anatomy;
        let [inlet_name, outlet_name] = anatomy.valves;
        let lining = papillaries.wall;
        let inflow = self.inlet_ring();
        let outflow = self.outlet_ring();
        let way_in = body.ring(|turn| inflow.around(turn, self.inlet.radius, 0.0));
        let way_out = body.ring(|turn| outflow.around(turn, self.outlet.radius, 0.0));
        let roof = base::build(body, lining.top(), self.crown(), [&way_in, &way_out]);

        inlet::build(body, inlet_name, inflow, &way_in, self.inlet, papillaries);
        let closed_loop = [&way_in[..], &way_in[..1]].concat();
        body.hold_line(&closed_loop);
        self.atrium.build(body, anatomy.atrium_part, self.atrium_centre(), &way_in, anatomy.veins, period);
        outlet::build(body, [outlet_name, anatomy.artery_part], outflow, &way_out, self.outlet);

        body.name_set(anatomy.cavity, [&lining.triangles[..], &roof].concat());
        body.meter(inlet_name, way_in.into_iter().rev().collect());
        body.meter(outlet_name, way_out);
    }
}
