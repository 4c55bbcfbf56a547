//! The model `anatomy`: from a labelled mesh of a heart to a beat, with the valves and the circulation of `heart`.

mod build;
mod cavities;
mod excitation;
mod fibers;
mod labels;
mod plan;
mod room;
mod sample;
mod tissues;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use chordae::{Case, Model, Result, Simulation, Structure, Vec3, require};
use serde::Deserialize;

use self::labels::{Hand, Labels, Part};
use self::plan::{Plan, SidePlan};
use self::tissues::Tissues;
use super::circulation::{Circuit, Circulation};
use super::contraction::{Contraction, FILLED_STRETCH, Tissue};
use super::leaflet::Leaflets;
use super::resolution::{Detail, Resolution};
use super::vessels::{Arteries, Veins};
use super::{RAMP, atrium, motion, require_within, under};
use crate::unit::{Unit, rounded};

/// The time, in s, for which the heart fills before its ventricles first fire, if a beat leaves so long.
const FILLING_TIME: f64 = 0.3;

/// The exponents of the atria's law. They are alike, since their fibers are only a guess. By eye.
const ATRIAL_EXPONENTS: [f64; 3] = [8.0; 3];

/// The state that the mesh is in.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    /// At the end of diastole, and so already stretched.
    Imaged,
    Unloaded,
}

impl Shape {
    fn prestretch(self) -> f64 {
        if self == Self::Imaged { FILLED_STRETCH } else { 1.0 }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Atria {
    active_stress: f64,
    passive_stress: f64,
    lead: f64,
}

impl Atria {
    fn check(&self, period: f64) -> Result<()> {
        require_within(self.active_stress, [0.0, 4e5], "active_stress")?;
        require_within(self.passive_stress, [1e3, 3e5], "passive_stress")?;
        require_within(self.lead, [0.0, period / 2.0], "lead")
    }

    fn wall(&self, period: f64) -> Tissue {
        let &Self { active_stress, passive_stress, .. } = self;
        Tissue {
            passive_stress,
            exponents: ATRIAL_EXPONENTS,
            active_stress,
            activation: atrium::twitch(period),
        }
    }
}

/// What may be chosen of a valve whose ring is the mesh's.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Valve {
    stiffness: f64,
    reach: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Anatomy {
    file: Option<PathBuf>,
    units: Unit,
    label_array: Option<String>,
    shape: Shape,
    labels: Labels,
    detail: Detail,
    cell_size: Option<f64>,
    beats: f64,
    period: f64,
    muscle: Contraction,
    right_strength: f64,
    inner_helix_angle: f64,
    outer_helix_angle: f64,
    atria: Atria,
    mitral: Valve,
    aortic: Valve,
    tricuspid: Valve,
    pulmonary: Valve,
    pulmonary_vein: Veins,
    venae_cavae: Veins,
    arteries: Arteries,
    pulmonary_artery: Arteries,
    circulation: Circulation,
    #[serde(skip)]
    plan: OnceLock<Result<Plan>>,
}

impl Anatomy {
    fn circuit(&self) -> Circuit<'_> {
        let Self { pulmonary_vein, venae_cavae, arteries, pulmonary_artery, circulation, .. } = self;
        Circuit { pulmonary_vein, venae_cavae, arteries, pulmonary_artery, circulation }
    }

    /// When the ventricles first fire. Any later, and the run would start within the beat before.
    fn onset(&self) -> f64 {
        FILLING_TIME.min(self.period - self.muscle.relaxed_after()).max(RAMP)
    }

    /// Those of a side's inlet and outlet.
    fn leaflets(&self, side: &SidePlan) -> [Leaflets; 2] {
        let valves = match side.hand {
            Hand::Left => [&self.mitral, &self.aortic],
            Hand::Right => [&self.tricuspid, &self.pulmonary],
        };
        let radii = [side.inlet.radius, side.artery.seat.radius];
        [0, 1].map(|k| Leaflets { radius: radii[k], stiffness: valves[k].stiffness, reach: valves[k].reach })
    }

    fn tissues(&self) -> Result<Tissues> {
        if let Some(path) = &self.file {
            return Tissues::read(path, self.units, self.label_array.as_deref(), &self.labels);
        }
        let labelled = self.labels.all()?;
        let tissues = sample::heart(|part| labelled.iter().any(|(_, own)| *own == part));
        tissues.require_parts(&[]).map(|()| tissues)
    }

    fn plan(&self) -> Result<&Plan> {
        self.plan.get_or_init(|| Plan::new(self.tissues()?)).as_ref().map_err(Clone::clone)
    }

    fn check(&self, h: f64) -> Result<()> {
        require_within(self.beats, [0.01, 1e3], "beats")?;
        self.muscle.check(self.period)?;
        require_within(self.right_strength, [0.0, 1.0], "right_strength")?;
        require_within(self.inner_helix_angle, [-90.0, 90.0], "inner_helix_angle")?;
        require_within(self.outer_helix_angle, [-90.0, 90.0], "outer_helix_angle")?;
        under("atria", self.atria.check(self.period))?;
        self.circuit().check()?;
        let plan = self.plan()?;
        plan.require_resolved(h)?;
        for side in &plan.sides {
            for (name, leaflets) in side.hand.names().valves.into_iter().zip(self.leaflets(side)) {
                under(name, leaflets.check_tissue())?;
            }
        }
        let remedy = "a left heart alone has no loop to close; set this to false";
        require(plan.sides.len() == 2 || !self.circulation.closed, "circulation.closed", remedy)
    }

    fn resolution(&self, plan: &Plan, h: f64) -> Resolution {
        let valves = plan.sides.iter().flat_map(|side| self.leaflets(side));
        self.detail
            .at(h, valves.map(|valve| valve.stiffening()).fold(self.muscle.stiffening(self.detail), f64::max))
    }
}

/// What a mesh is run without, in words.
fn lacks(plan: &Plan) -> Vec<&'static str> {
    let optional =
        [Part::Ventricle(Hand::Right), Part::Atrium(Hand::Left), Part::Atrium(Hand::Right), Part::VeinCap];
    optional.into_iter().filter(|&part| !plan.tissues.has(part)).map(Part::key).collect()
}

impl Model for Anatomy {
    const NAME: &str = "anatomy";
    const ABOUT: &str =
        "A beating heart from a labelled mesh of its chambers, with blood and valves (3D, CGS)";
    const PATHS: &[&str] = &["file"];
    const RESULTS: &[&str] = &[motion::FILE];
    const READS_PRESSURE: bool = false;
    const PARAMETERS: &str = r#"
# file = "heart.vtu"                       # tetrahedra in any mesh format; with none, a small built-in heart
units = "mm"                               # of the file: um | mm | cm | m
# label_array = "tags"                     # the array that holds the labels, if more than one could
shape = "imaged"                           # at the end of diastole; or "unloaded"
# Each is a label or a list of them. Cells with other labels are left out.
labels.left_ventricle = 31
labels.right_ventricle = 30
labels.left_atrium = 33
labels.right_atrium = 32
labels.mitral = 37                         # the four plugs that stand where the valves belong
labels.tricuspid = 36
labels.aortic = 35
labels.pulmonary = 34
labels.vein_caps = 38
labels.vessels = 39
detail = "preview"                         # or "full"
# cell_size = 0.25                         # cm, in place of the one that `detail` gives
beats = 1.0                                # after 0.3 s to fill
period = 0.8                               # s
muscle.active_stress = 5.3e5               # dyn/cm², along the ventricles' fibers at their unloaded length
muscle.passive_stress = 2.8e4              # along them when relaxed and filled
muscle.rise_time = 0.19                    # s, from firing to half strength
muscle.duration = 0.37                     # and until it has fallen to half again
right_strength = 0.55                      # the right ventricle's active stress over the left's
inner_helix_angle = 60.0                   # degrees; positive is right-handed
outer_helix_angle = -60.0
atria = { active_stress = 3.5e4, passive_stress = 5e4, lead = 0.16 }    # they first fire `lead` s before the ventricles
# The leaflets' `stiffness` is modulus times thickness, in dyn/cm. Their `reach` is over the normal; short ones leak.
mitral = { stiffness = 1.2e6, reach = 1.0 }
aortic = { stiffness = 1.2e6, reach = 1.0 }
tricuspid = { stiffness = 8e5, reach = 1.0 }
pulmonary = { stiffness = 3.5e5, reach = 1.0 }
# The filling pressures, and the resistances behind them in dyn s/cm⁵. Compliances are in cm⁵/dyn.
pulmonary_vein = { pressure_mmhg = 12.0, resistance = 5.0 }
venae_cavae = { pressure_mmhg = 5.0, resistance = 6.0 }
arteries = { starting_pressure_mmhg = 90.0, proximal_resistance = 30.0, distal_resistance = 1000.0, compliance = 1.7e-3 }
pulmonary_artery = { starting_pressure_mmhg = 14.0, proximal_resistance = 5.0, distal_resistance = 50.0, compliance = 9e-3 }
circulation.closed = false                 # true: the veins hold only what the arteries drain into them
circulation.body_vein_compliance = 0.04
circulation.lung_vein_compliance = 0.015"#;

    fn defaults(&self) -> Result<String> {
        let h = self.detail.cell_size(self.cell_size)?;
        self.check(h)?;
        let plan = self.plan()?;
        let hull = plan.hull(FILLED_STRETCH / self.shape.prestretch());
        let end = self.onset() + self.beats * self.period;
        let case = self.resolution(plan, h).heart_case(hull, end, self.period, false);
        let case = self.circuit().add_sources(
            case,
            &plan.sides[0].ports,
            plan.sides.get(1).map(|right| &right.ports),
        );
        plan.sides.iter().fold(case, |case, side| side.hand.names().add_instruments(case)).to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let plan = self.plan()?;
        let h = case.domain().spacing();
        plan.require_resolved(h)?;
        let left_out = &plan.tissues.left_out;
        if !lacks(plan).is_empty() && !left_out.is_empty() {
            log::warn!(
                "the heart is run without {}; if any is among the labels {left_out:?}, give it in model.labels",
                lacks(plan).join(", ")
            );
        }
        self.build(plan, self.resolution(plan, h))
    }

    fn describe(&self, case: &Case) -> Result<Vec<(String, String)>> {
        let plan = self.plan()?;
        let in_cells = |length: f64| {
            format!("{} cm, which is {:.1} cells", rounded(length), length / case.domain().spacing())
        };
        let mut lines = Vec::new();
        for side in &plan.sides {
            let names = side.hand.names();
            let text =
                format!("{:.0} mL, with a wall of {}", side.ventricle_volume, in_cells(side.wall_thickness));
            lines.push((names.ventricle, text));
            let text = side
                .atrium_volume
                .map_or("none; a short vein stands on the valve".into(), |volume| format!("{volume:.0} mL"));
            lines.push((names.atrium, text));
            for (valve, radius) in names.valves.into_iter().zip(side.radii()) {
                lines.push((valve, format!("an orifice of {} across", in_cells(2.0 * radius))));
            }
        }
        if !plan.tissues.left_out.is_empty() {
            lines.push(("left out", format!("the labels {:?}", plan.tissues.left_out)));
        }
        let [x, y, z] = plan.frame.axes.map(|axis: Vec3| format!("{:.4?}", axis.to_array()));
        let unit = if self.file.is_some() { self.units } else { Unit::Cm };
        lines.push((
            "frame",
            format!(
                "the run's origin is the file's {}, and its axes {x}, {y} and {z}",
                unit.place(plan.frame.centre)
            ),
        ));
        Ok(lines.into_iter().map(|(label, text)| (label.into(), text)).collect())
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        motion::follow(simulation, true)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        motion::write(simulation, folder)
    }
}
