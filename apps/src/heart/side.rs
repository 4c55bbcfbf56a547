//! What stands on a ventricle: its roof, both valves, the atrium and the great vessels, with their instruments.

use chordae::{Result, Vec3};

use super::atrium::{Atrium, Vein};
use super::body::Body;
use super::frame::Frame;
use super::inlet::Papillaries;
use super::leaflet::Leaflets;
use super::{base, inlet, outlet};

/// How far each valve leans away from the other, in radians, which makes room for the atrium and the sinuses.
const INLET_LEAN: f64 = -0.22;
const OUTLET_LEAN: f64 = 0.4;

/// Half the gap between the two rings.
const CURTAIN: f64 = 0.22;

/// The height of each ring's lowest point above the wall's rim.
const LIFT: f64 = 0.3;

/// A source's radius over that of the round end that it is in.
const SOURCE: f64 = 2.0 / 3.0;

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

/// A place for a source, and its radius.
pub type Port = (Vec3, f64);

pub struct Side<'a> {
    pub anatomy: &'static Anatomy,
    /// In the plane of the ventricle's rim, with x from the inlet to the outlet.
    pub base: Frame,
    pub atrium: &'a Atrium,
    pub inlet: &'a Leaflets,
    pub outlet: &'a Leaflets,
}

impl Side<'_> {
    /// The rings may have radii up to `largest`, and the two together up to `room`.
    pub fn check_valves(&self, h: f64, largest: f64, room: f64) -> Result<()> {
        let [inlet, outlet] = self.anatomy.valves;
        self.inlet.check(h, largest).map_err(|fault| fault.for_key(inlet))?;
        self.outlet.check(h, largest.min(room - self.inlet.radius)).map_err(|fault| fault.for_key(outlet))
    }

    pub fn stiffening(&self) -> f64 {
        self.inlet.stiffening().max(self.outlet.stiffening())
    }

    /// The top of the arch between the valves, which shares the base between them by their sizes.
    fn crown(&self) -> Frame {
        self.base.moved(Vec3::new(
            self.inlet.radius - self.outlet.radius,
            0.0,
            LIFT + 0.4 * self.outlet.radius,
        ))
    }

    /// The frames of the inlet's ring and the outlet's.
    pub fn rings(&self) -> [Frame; 2] {
        [(self.inlet.radius, INLET_LEAN), (self.outlet.radius, OUTLET_LEAN)].map(|(radius, lean)| {
            let x = self.inlet.radius - self.outlet.radius + lean.signum() * (CURTAIN + radius * lean.cos());
            self.base.moved(Vec3::new(x, 0.0, LIFT + radius * lean.sin().abs())).leant(lean)
        })
    }

    fn atrium_centre(&self) -> Frame {
        self.atrium.centre(self.rings()[0], self.inlet.radius)
    }

    /// The round ends of the artery and then of each vein.
    fn ends(&self) -> impl Iterator<Item = (Vec3, f64)> {
        let artery =
            (self.rings()[1].on_axis(outlet::OUTLET * self.outlet.radius), outlet::BALL * self.outlet.radius);
        let veins = self.anatomy.veins.iter().map(|&vein| self.atrium.vein(self.atrium_centre(), vein));
        [artery].into_iter().chain(veins.map(|(end, radius)| (end.centre, radius)))
    }

    /// The ports of the artery and then of each vein.
    pub fn ports(&self) -> Vec<Port> {
        self.ends().map(|(centre, radius)| (centre, SOURCE * radius)).collect()
    }

    /// Points round it, enough to fit a box to.
    pub fn hull(&self) -> impl Iterator<Item = Vec3> {
        let balls = self.ends().chain([(self.atrium_centre().centre, self.atrium.radius)]);
        balls.flat_map(|(centre, radius)| [centre - radius, centre + radius])
    }

    /// Its tables of the case, with the ventricle's pressure taken at `within`.
    pub fn instruments(&self, within: Vec3) -> String {
        let Anatomy { ventricle, atrium, artery, cavity, .. } = self.anatomy;
        let above_sinuses = self.rings()[1].on_axis(1.8 * self.outlet.radius);
        let taps = [(atrium, self.atrium_centre().centre), (ventricle, within), (artery, above_sinuses)];
        taps.map(|(name, at)| format!("[[tap]]\nname = {name:?}\nposition = {:.4?}\n\n", at.to_array()))
            .concat()
            + &format!("[[gauge]]\nname = {ventricle:?}\nstructure = \"heart\"\npoints = {cavity:?}\n\n")
    }

    /// Builds on the ventricle whose lining is `papillaries.wall`.
    pub fn build(&self, body: &mut Body, papillaries: &Papillaries, period: f64) {
        let (anatomy, lining, [inflow, outflow]) = (self.anatomy, papillaries.wall, self.rings());
        let way_in = body.ring(|turn| inflow.around(turn, self.inlet.radius, 0.0));
        let way_out = body.ring(|turn| outflow.around(turn, self.outlet.radius, 0.0));
        let roof = base::build(body, lining.top(), self.crown(), [&way_in, &way_out]);
        inlet::build(body, anatomy.valves[0], inflow, &way_in, self.inlet, papillaries);
        body.hold_line(&[&way_in[..], &way_in[..1]].concat());
        self.atrium.build(body, anatomy.atrium_part, (self.atrium_centre(), &way_in), anatomy.veins, period);
        outlet::build(body, [anatomy.valves[1], anatomy.artery_part], outflow, &way_out, self.outlet);
        body.name_set(anatomy.cavity, [&lining.triangles[..], &roof].concat());
        body.meter(anatomy.valves[0], way_in.into_iter().rev().collect());
        body.meter(anatomy.valves[1], way_out);
    }
}
