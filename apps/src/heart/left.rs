//! The left heart, between the pulmonary veins and a Windkessel.

use chordae::{Case, Model, Result, Structure, Vec3, require_positive};
use chordae_materials::{Muscle, MuscleState};
use serde::Deserialize;

use super::atrium::Atrium;
use super::body::Body;
use super::leaflet::Leaflets;
use super::mitral::Papillaries;
use super::resolution::{Detail, Resolution};
use super::surface::Frame;
use super::wall::{Contraction, ONSET, Shape};
use super::{MMHG, RAMP, aortic, base, mitral, require_within};

/// How far each valve leans away from the other, in radians, which makes room for the atrium and the sinuses.
const MITRAL_LEAN: f64 = -0.22;
const AORTIC_LEAN: f64 = 0.4;

/// Half the gap between the two rings.
const CURTAIN: f64 = 0.22;

/// The height of each ring's lowest point above the wall's rim.
const LIFT: f64 = 0.3;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LeftHeart {
    detail: Detail,
    cell_size: Option<f64>,
    beats: f64,
    period: f64,
    ventricle: Shape,
    muscle: Contraction,
    atrium: Atrium,
    mitral: Leaflets,
    aortic: Leaflets,
    veins: Veins,
    arteries: Arteries,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Veins {
    pressure_mmhg: f64,
    resistance: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Arteries {
    starting_pressure_mmhg: f64,
    proximal_resistance: f64,
    distal_resistance: f64,
    compliance: f64,
}

impl LeftHeart {
    fn check(&self, h: f64) -> Result<()> {
        require_within(self.beats, [0.01, 1e3], "beats")?;
        self.ventricle.check()?;
        self.muscle.check(self.period)?;
        self.mitral.check("mitral.", h, 0.65 * self.ventricle.radius)?;
        self.aortic.check("aortic.", h, 1.1 * self.ventricle.radius - self.mitral.radius)?;
        self.atrium.check(self.mitral.radius, self.period)?;
        require_within(self.veins.pressure_mmhg, [0.0, 40.0], "veins.pressure_mmhg")?;
        require_positive(self.veins.resistance, "veins.resistance")?;
        let Arteries { starting_pressure_mmhg, proximal_resistance, distal_resistance, compliance } =
            self.arteries;
        require_within(starting_pressure_mmhg, [0.0, 200.0], "arteries.starting_pressure_mmhg")?;
        require_positive(proximal_resistance, "arteries.proximal_resistance")?;
        require_positive(distal_resistance, "arteries.distal_resistance")?;
        require_positive(compliance, "arteries.compliance")
    }

    fn resolution(&self, h: f64) -> Resolution {
        Resolution::new(
            h,
            self.muscle.stiffening().max(self.mitral.stiffening()).max(self.aortic.stiffening()),
        )
    }

    /// The top of the arch between the valves, which shares the base between them by their sizes.
    fn crown(&self) -> Vec3 {
        Vec3::new(self.mitral.radius - self.aortic.radius, 0.0, LIFT + 0.4 * self.aortic.radius)
    }

    /// The frames of the mitral and aortic rings.
    fn frames(&self) -> [Frame; 2] {
        [(self.mitral.radius, MITRAL_LEAN), (self.aortic.radius, AORTIC_LEAN)].map(|(radius, lean)| {
            let x = self.crown().x + lean.signum() * (CURTAIN + radius * lean.cos());
            Frame { centre: Vec3::new(x, 0.0, LIFT + radius * lean.sin().abs()), lean }
        })
    }

    fn circulation(&self) -> String {
        let (Self { veins, arteries, atrium, .. }, [inflow, outflow]) = (self, self.frames());
        format!(
            "[[source]]\nname = \"veins\"\nposition = {:?}\nradius = {:?}\nramp = {RAMP:?}\n\
             reservoir = {{ pressure = {:?}, resistance = {:?} }}\n\n\
             [[source]]\nname = \"arteries\"\nposition = {:?}\nradius = {:?}\nramp = {RAMP:?}\n\
             windkessel = {{ pressure = {:?}, resistance = {:?}, compliance = {:?}, distal_resistance = {:?}, \
             distal_pressure = 0.0 }}\n\n\
             [[tap]]\nname = \"la\"\nposition = {:?}\n\n[[tap]]\nname = \"lv\"\nposition = {:?}\n\n\
             [[tap]]\nname = \"aorta\"\nposition = {:?}\n\n\
             [[gauge]]\nname = \"lv\"\nstructure = \"heart\"\npoints = \"cavity\"",
            atrium.inlet(inflow, self.mitral.radius).to_array(),
            0.4 * atrium.radius,
            veins.pressure_mmhg * MMHG,
            veins.resistance,
            outflow.on_axis(aortic::OUTLET * self.aortic.radius).to_array(),
            0.8 * self.aortic.radius,
            arteries.starting_pressure_mmhg * MMHG,
            arteries.proximal_resistance,
            arteries.compliance,
            arteries.distal_resistance,
            inflow.on_axis(atrium.height(self.mitral.radius)).to_array(),
            [0.0, 0.0, -0.4 * self.ventricle.length],
            outflow.on_axis(1.8 * self.aortic.radius).to_array(),
        )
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
atrium.shortening = 0.22              # of its fibers, were they unloaded; 0 for no kick
atrium.lead = 0.1                     # s by which it fires first
mitral.radius = 1.5
mitral.stiffness = 1.2e6              # dyn/cm: the leaflets' modulus times thickness
mitral.reach = 1.0                    # their length over the normal one; short ones leak
aortic.radius = 1.4
aortic.stiffness = 1.2e6
aortic.reach = 1.0
veins.pressure_mmhg = 12.0            # the filling pressure
veins.resistance = 15.0               # dyn s/cm⁵
arteries.starting_pressure_mmhg = 84.0
arteries.proximal_resistance = 45.0
arteries.distal_resistance = 1300.0
arteries.compliance = 1.4e-3          # cm⁵/dyn"#;

    fn defaults(&self) -> Result<String> {
        let h = self.detail.cell_size(self.cell_size)?;
        self.check(h)?;
        let ([mut low, mut high], [inflow, outflow]) = (self.ventricle.bounds(), self.frames());
        let bulbs = [
            (inflow.on_axis(self.atrium.height(self.mitral.radius)), self.atrium.radius),
            (outflow.on_axis(aortic::OUTLET * self.aortic.radius), aortic::BALL * self.aortic.radius),
        ];
        for (centre, radius) in bulbs {
            (low, high) = (low.min(centre - radius - 0.6), high.max(centre + radius + 0.6));
        }
        let end = ONSET + self.beats * self.period;
        Ok(self.resolution(h).tables([low, high], end, 40.0 / self.period) + &self.circulation())
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let (resolution, [inflow, outflow]) = (self.resolution(case.domain().spacing()), self.frames());
        let mut body = Body::new(resolution, self.ventricle.area(resolution.h) + 200.0)?;
        let lining = self.ventricle.build(&mut body, self.muscle.material(self.period, resolution.dt));
        let inlet = body.ring(|turn| inflow.around(turn, self.mitral.radius, 0.0));
        let outlet = body.ring(|turn| outflow.around(turn, self.aortic.radius, 0.0));
        let roof = base::build(&mut body, lining.top(), self.crown(), [&inlet, &outlet]);
        // They shorten by about as much as their feet rise, and so keep the leaflets' edges where they are.
        let states = [MuscleState::new(1e6, 0.95), MuscleState::new(3e6, 0.62)];
        let papillaries = Papillaries {
            wall: &lining,
            feet: [0.33, 0.67].map(|turn| self.ventricle.lining(turn, 0.62)),
            muscle: Muscle::new(states[0], states[1], self.muscle.activation(self.period)),
            delay: ONSET,
        };
        mitral::build(&mut body, inflow, &inlet, &self.mitral, &papillaries);
        body.hold_line(&[&inlet[..], &inlet[..1]].concat());
        self.atrium.build(&mut body, inflow, &inlet, self.mitral.radius, self.period);
        aortic::build(&mut body, outflow, &outlet, &self.aortic);
        body.name_set("cavity", [lining.triangles, roof].concat());
        body.meter("mitral", inlet.into_iter().rev().collect());
        body.meter("aortic", outlet);
        Ok(vec![body.finish("heart")?])
    }
}
