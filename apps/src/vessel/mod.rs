//! The model `vessel`: from a lumen's surface to pulsatile flow.
//!
//! Each opening is extended and closed, with a source in its end. The box around a rigid vessel is sealed and has no
//! drain, so the pressure outside the wall follows that inside, and the wall bears only what varies along it.

mod bifurcation;
mod ends;
mod frame;
mod inflow;
mod lumen;
mod opening;
mod patches;
mod plan;
mod rays;
mod record;
mod results;
mod streamlines;
mod surface;
mod wall;

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use chordae::{
    Case, CaseBuilder, Face, Formula, Model, Registry, Result, Simulation, Solver, Structure, Tap, Units,
    require, require_positive,
};
use serde::Deserialize;
use serde_json::json;

use self::ends::End;
use self::inflow::{Inflow, Outflow};
use self::lumen::{Drawing, Holes, Inlet, Lumen};
use self::opening::Opening;
use self::plan::{Fit, Plan};
use self::results::Results;
use self::wall::{Elasticity, Hold};
use crate::require_within;
use crate::unit::{Unit, rounded};

/// Blood's, in g/cm³ and poise.
const DENSITY: f64 = 1.06;
const VISCOSITY: f64 = 0.035;
/// About the share of the peak flow that may seep through the wall.
const SEEPAGE: f64 = 0.005;
/// A wave runs along a rigid wall and back at least so many times in a beat, so that the pulse does not set it ringing.
const ECHOES_IN_A_BEAT: f64 = 32.0;
/// In cm/s, through the inlet, when no flow is given. Large arteries have about this at rest.
const USUAL_MEAN_SPEED: f64 = 20.0;
/// In cm/s. The jet through a critical stenosis is slower.
const IMPLAUSIBLE_SPEED: f64 = 1000.0;
/// The share of its diameter that the box leaves for an elastic wall to swell by.
const SWELLING: f64 = 0.1;
/// A rigid wall that has moved by more cells than this gets a warning.
const NOTABLE_MOVE: f64 = 0.3;
/// And so does one that leaks more than this share of the inflow.
const NOTABLE_LEAK: f64 = 0.02;
const SNAPSHOTS_IN_A_BEAT: f64 = 20.0;

pub fn register(registry: &mut Registry) {
    registry.add_material::<wall::Wall, 1>().add_model::<Vessel>();
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum WallKind {
    Rigid,
    Elastic,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Vessel {
    file: Option<PathBuf>,
    units: Unit,
    label_array: Option<String>,
    inlet: Inlet,
    holes: Holes,
    flow: Option<Formula>,
    mean_flow: Option<f64>,
    period: f64,
    beats: f64,
    mean_pressure: f64,
    shares: Option<Vec<f64>>,
    cell_width: Option<f64>,
    extension: f64,
    turn: bool,
    wall: WallKind,
    modulus: f64,
    thickness: f64,
    give: f64,
    #[serde(skip)]
    prepared: OnceLock<Result<Prepared>>,
}

/// What follows from the parameters.
struct Prepared {
    plan: Plan,
    inflow: Inflow,
    outflow: Outflow,
    /// Of the flow, for each outlet.
    shares: Vec<f64>,
    /// About the greatest mean speed over any cross-section.
    speed: f64,
}

impl Vessel {
    fn check(&self) -> Result<()> {
        require_within(self.period, [0.01, 100.0], "period")?;
        require_positive(self.beats, "beats")?;
        require_within(self.mean_pressure, [0.0, 400.0], "mean_pressure")?;
        require_within(self.extension, [0.5, 50.0], "extension")?;
        require_within(self.modulus, [1e5, 1e9], "modulus")?;
        require_within(self.thickness, [0.005, 0.5], "thickness")?;
        require_within(self.give, [1e-4, 0.5], "give")?;
        self.cell_width.map_or(Ok(()), |width| require_positive(width, "cell_width"))?;
        self.mean_flow.map_or(Ok(()), |flow| require_positive(flow, "mean_flow"))?;
        let remedy = "this sizes the default pulse, so give it or `flow`, but not both";
        require(self.flow.is_none() || self.mean_flow.is_none(), "mean_flow", remedy)
    }

    fn elasticity(&self) -> Option<Elasticity> {
        match self.wall {
            WallKind::Rigid => None,
            WallKind::Elastic => Some(Elasticity { modulus: self.modulus, thickness: self.thickness }),
        }
    }

    fn plan(&self) -> Result<Plan> {
        let drawing = match &self.file {
            Some(path) => Drawing::read(path, self.units, self.label_array.as_deref())?,
            None => bifurcation::drawing(),
        };
        let fit = Fit {
            unit: self.units,
            extension: self.extension,
            cell_width: self.cell_width.map(|width| width * self.units.centimetres()),
            may_turn: self.turn,
            swelling: self.elasticity().map_or(0.0, |_| SWELLING),
        };
        Plan::new(Lumen::new(drawing, self.units, self.holes, &self.inlet)?, &fit)
    }

    fn shares(&self, outlets: &[Opening]) -> Result<Vec<f64>> {
        let weights =
            self.shares.clone().unwrap_or_else(|| outlets.iter().map(|outlet| outlet.area).collect());
        let remedy = format_args!("give one for each of the {} outlets, from the widest down", outlets.len());
        require(weights.len() == outlets.len(), "shares", remedy)?;
        weights.iter().try_for_each(|&weight| require_positive(weight, "shares"))?;
        let remedy = "outlets that are simply open share the flow as it comes; give a `mean_pressure`";
        require(self.shares.is_none() || self.mean_pressure > 0.0, "shares", remedy)?;
        let total: f64 = weights.iter().sum();
        Ok(weights.iter().map(|weight| weight / total).collect())
    }

    fn prepare(&self) -> Result<Prepared> {
        self.check()?;
        let plan = self.plan()?;
        let inlet = &plan.openings[0];
        let outlets = &plan.openings[1..];
        let rate = match &self.flow {
            Some(flow) => flow.clone(),
            None => inflow::pulse(self.mean_flow.unwrap_or(USUAL_MEAN_SPEED * inlet.area), self.period)?,
        };
        let inflow = Inflow::new(rate, self.period)?;
        let outflow = Outflow::new(&inflow, self.mean_pressure)?;
        let shares = self.shares(outlets)?;

        // The narrowest branch carries at least the least outlet's flow.
        let least_share = shares.iter().copied().fold(1.0, f64::min);
        let at_narrowest = least_share / (TAU / 8.0 * plan.narrowest.powi(2));
        let at_outlets = shares.iter().zip(outlets).map(|(share, outlet)| share / outlet.area);
        let speed = inflow.peak * at_outlets.fold(at_narrowest.max(1.0 / inlet.area), f64::max);
        let remedy = format_args!(
            "{} mL/s through this vessel, whose inlet is {} across, would reach {} m/s; check that the flow is in \
             mL/s, and that model.units is right",
            rounded(inflow.peak),
            plan.unit.length(inlet.diameter()),
            rounded(speed / 100.0)
        );
        require(
            speed < IMPLAUSIBLE_SPEED,
            if self.mean_flow.is_some() { "mean_flow" } else { "flow" },
            remedy,
        )?;
        Ok(Prepared { plan, inflow, outflow, shares, speed })
    }

    fn prepared(&self) -> Result<&Prepared> {
        self.prepared.get_or_init(|| self.prepare()).as_ref().map_err(Clone::clone)
    }

    /// About the greatest pressure across a wall that is not to move.
    fn load(&self, case: &Case) -> Result<f64> {
        let Prepared { plan, inflow, outflow, speed, .. } = self.prepared()?;
        let length = plan.size().length();
        let dynamic = case.density() * speed * speed;
        let viscous = 32.0 * case.viscosity() * speed * length / plan.narrowest.powi(2);
        let inertial = case.density() * length * inflow.steepest / plan.openings[0].area;
        let pulse = self.elasticity().map_or(0.0, |_| outflow.swing);
        // The pressure outside is about half way between those at the ends.
        Ok(dynamic + (viscous + inertial) / 2.0 + pulse)
    }

    fn hold(&self, case: &Case) -> Result<Hold> {
        let Prepared { plan, inflow, .. } = self.prepared()?;
        let load = self.load(case)?;
        let against_load = load / (self.give * case.domain().spacing());
        // Moens and Korteweg's wave has c² = k R / 2ρ.
        let wave_speed = 2.0 * plan.size().max_element() * ECHOES_IN_A_BEAT / self.period;
        let against_ringing = 4.0 * case.density() * wave_speed.powi(2) / plan.openings[0].diameter();
        let area = plan.closed.area_of(&plan.closed.triangles);
        Ok(Hold {
            rigid: against_load.max(against_ringing),
            permeance: SEEPAGE * inflow.peak / (area * load),
            elasticity: self.elasticity(),
        })
    }

    /// The depth, in cells, to which viscosity reaches from the wall in a beat: √(2ν/ω).
    fn stokes_layer(&self, case: &Case) -> f64 {
        (2.0 * case.viscosity() / case.density() * self.period / TAU).sqrt() / case.domain().spacing()
    }
}

impl Model for Vessel {
    const NAME: &str = "vessel";
    const ABOUT: &str = "Pulsatile flow through a vessel, from its lumen's surface; in CGS (3D)";
    const PATHS: &[&str] = &["file"];
    const RESULTS: &[&str] = &results::FILES;
    const READS_PRESSURE: bool = false;
    const PARAMETERS: &str = r#"
# file = "lumen.stl"      # any mesh format, with open ends or labelled caps; with none, a built-in bifurcation
units = "mm"              # of the file, and of `inlet` and `cell_width`: um | mm | cm | m
# label_array = "faces"   # the array that labels the caps, if more than one could
inlet = "widest"          # or a cap's label, or a place [x, y, z] in the opening
holes = "refuse"          # rims that are not a tube's end: refuse | fill | open
# flow = 80               # mL/s: a number, rows of one beat, or a formula of t; with none, a pulse
# mean_flow = 80          # of that pulse; by default 20 cm/s through the inlet
period = 0.8              # of a beat, s
beats = 1
mean_pressure = 100       # at the outlets, mmHg; 0 leaves them simply open
# shares = [2, 1]         # of the flow, for each outlet; by default as their areas
# cell_width = 1.0        # by default 16 cells across the widest opening, and 7 across the narrowest branch
extension = 1.5           # the length added to each opening, in its diameters
turn = true               # whether the vessel may be turned to save cells
wall = "rigid"            # or "elastic"
modulus = 5e6             # of an elastic wall, dyn/cm²
thickness = 0.1           # of an elastic wall, over the vessel's diameter there
give = 0.05               # about the cells by which a rigid wall may move; less takes a shorter step"#;

    fn defaults(&self) -> Result<String> {
        let Prepared { plan, inflow, outflow, shares, .. } = self.prepared()?;
        let mut case = CaseBuilder::new(&plan.cells, &plan.size().to_array())
            .origin(plan.origin)
            .fluid(Solver::Projection, DENSITY, VISCOSITY)
            .kernel("composite43")
            .adaptive_dt()
            .end(self.beats * self.period)
            .series_interval(self.period / record::SAMPLES_IN_A_BEAT)
            .snapshot_interval(self.period / SNAPSHOTS_IN_A_BEAT)
            .single_precision()
            .units(Units::Cgs);
        for axis in 0..2 {
            case = case.faces(axis, [Face::Slip, Face::Slip]);
        }
        let outside = match self.wall {
            // A formula makes this a face that fluid may cross, though none does, and so the box has no drain.
            WallKind::Rigid => Face::Velocity(vec![0.0.into(), 0.0.into(), "0 * t".parse()?]),
            WallKind::Elastic => Face::Pressure(outflow.start_pressure.into()),
        };
        case = case.faces(2, [outside.clone(), outside]);
        let mut drags = Vec::new();
        for (index, opening) in plan.openings.iter().enumerate() {
            let end = End::new(opening, self.extension, plan.cell_width);
            let source = end.source(&opening.name);
            let (source, greatest_outflow) = match index.checked_sub(1).map(|outlet| shares[outlet]) {
                None => (inflow.drive(source), inflow.backward),
                Some(share) => (outflow.drive(source, share), share * inflow.peak),
            };
            if greatest_outflow > 0.0 {
                drags.push(end.drag(DENSITY * greatest_outflow));
            }
            case = case.source(source).tap(Tap::new(&format!("{}_rim", opening.name), opening.centre));
        }
        case.set("zone", drags).to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let plan = &self.prepared()?.plan;
        let h = case.domain().spacing();
        require(case.domain().dimension() == 3, "name", "`vessel` runs only in 3D")?;
        plan.require_open(h)?;
        Ok(vec![wall::build(plan, case, &self.hold(case)?)?])
    }

    fn describe(&self, case: &Case) -> Result<Vec<(String, String)>> {
        let Prepared { plan, inflow, shares, .. } = self.prepared()?;
        let h = case.domain().spacing();
        let mut lines = Vec::new();
        for (index, opening) in plan.openings.iter().enumerate() {
            let area = rounded(opening.area / plan.unit.centimetres().powi(2));
            let mut text = format!("at {}, area {area} {}²", plan.place(opening.centre), plan.unit.name());
            text += &format!(", {:.1} cells across", opening.diameter() / h);
            text.extend(opening.labels.iter().map(|label| format!(", label {label}")));
            if index > 0 && self.mean_pressure > 0.0 {
                text += &format!(", {:.1}% of the flow", 100.0 * shares[index - 1]);
            }
            lines.push((opening.name.clone(), text));
        }
        let mut line = |label: &str, text: String| lines.push((label.into(), text));
        let width = plan.unit.length(plan.narrowest);
        let place = plan.place(plan.narrowest_place);
        line("narrowest", format!("{width} across, which is {:.1} cells, at {place}", plan.narrowest / h));
        let inlet = &plan.openings[0];
        let reynolds = case.density() * inflow.peak / inlet.area * inlet.diameter() / case.viscosity();
        let [mean, peak] = [inflow.mean, inflow.peak].map(rounded);
        line("flow", format!("mean {mean} and peak {peak} mL/s, at a Reynolds number of {reynolds:.0}"));
        if !inflow.is_steady() {
            let layer = self.stokes_layer(case);
            line(
                "shear",
                format!("the Stokes layer is {layer:.1} cells deep; with under 3, wall shear reads low"),
            );
        }
        if plan.frame != Default::default() {
            line("frame", "turned to save cells; model.turn = false keeps the file's".into());
        }
        Ok(lines)
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        let Prepared { plan, inflow, .. } = self.prepared()?;
        record::follow(simulation, plan, inflow)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        let Prepared { plan, inflow, .. } = self.prepared()?;
        let (record, beat, final_shear) = record::conclude(simulation, plan, inflow)?;
        if !simulation.team().leads() {
            return Ok(());
        }
        let h = simulation.case().domain().spacing();
        let moved = beat.furthest / h;
        if self.wall == WallKind::Rigid && moved > NOTABLE_MOVE {
            log::warn!("the rigid wall moved by up to {moved:.2} cells; lower model.give to hold it better");
        }
        let leak = beat.leak();
        if self.wall == WallKind::Rigid && leak > NOTABLE_LEAK {
            log::warn!(
                "{:.1}% of the inflow went into or through the rigid wall; lower model.give or model.cell_width",
                100.0 * leak
            );
        }
        let figures = json!({
            "is_steady": inflow.is_steady(),
            "is_rigid": self.wall == WallKind::Rigid,
            "cells_across_narrowest": plan.narrowest / h,
            "cells_in_stokes_layer": self.stokes_layer(simulation.case()),
            "cells_moved": moved,
            "leak": leak,
        });
        Results { plan, record, beat, final_shear }.write(folder, figures)
    }
}
