//! A case: everything about a run but the structures themselves, read from TOML and checked.

mod builder;
mod compare;
mod csv_file;
mod document;
mod faces;
mod grid_file;
mod keys;
mod scalars;
mod zones;

use std::path::Path;

pub use builder::{CaseBuilder, Face, Port, Source, Tap, Units, Windkessel};
pub(crate) use compare::{carry_over, differences};
pub(crate) use document::{Document, underlay};
pub(crate) use grid_file::GridFile;
pub(crate) use keys::{CheckpointKeys, Output, OutputKeys, ParallelKeys, Precision, intervals_in};
use keys::{Chosen, FluidKeys, Keys, Setting, Step, TimeKeys};
pub(crate) use scalars::{ReleaseKeys, ScalarKeys, Weights};

use crate::circulation::CirculationKeys;
use crate::coupling::{Kernel, Stencil};
use crate::fluid::{BodyForce, Physics, Solver, Zone};
use crate::formula::Constants;
use crate::input::{from_table, require, require_positive};
use crate::partition::Method;
use crate::{Domain, Error, Formula, Result, Scheme, Vec3};

const MOST_STEPS: f64 = 1e15;

/// When a run ends.
#[derive(Clone, Copy, Debug)]
pub(crate) enum End {
    Step(u64),
    Time(f64),
}

/// The box, the fluid, the time step, the sources and instruments, and what to write.
#[derive(Clone, Debug)]
pub struct Case {
    pub(crate) document: Document,
    pub(crate) constants: Constants,
    pub(crate) physics: Physics,
    pub(crate) kernel: Kernel,
    pub(crate) initial_velocity: [Formula; 3],
    pub(crate) body_force: BodyForce,
    /// These two are `None` where they are to be worked out.
    blend: Option<f64>,
    pub(crate) dt: Option<f64>,
    pub(crate) is_adaptive: bool,
    pub(crate) max_dt: Option<f64>,
    pub(crate) end: End,
    pub(crate) structures: Vec<toml::Table>,
    pub(crate) circulation: CirculationKeys,
    pub(crate) zones: Vec<Zone>,
    pub(crate) scalars: Vec<ScalarKeys>,
    pub(crate) parallel: ParallelKeys,
    pub(crate) checkpoint: CheckpointKeys,
    pub(crate) output: OutputKeys,
}

impl Case {
    /// Reads a case from the text of a case file.
    pub fn parse(text: &str) -> Result<Self> {
        Self::new(Document::parse(Path::new("case"), text)?, &[])
    }

    /// The same case with a kernel of your own.
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The box and its grid.
    pub fn domain(&self) -> &Domain {
        &self.physics.domain
    }

    /// The fluid's solver.
    pub fn solver(&self) -> Solver {
        self.physics.solver
    }

    /// When the forces are taken, and how the points move.
    pub fn scheme(&self) -> Scheme {
        Scheme::of(&self.physics)
    }

    /// How far behind the surface that the flow should see to draw a wall of tethered points.
    ///
    /// The kernel gives such a wall a thickness, so that it acts this much further out than it is drawn. The figure is
    /// for a wall with still fluid behind it, and for points about a cell apart.
    pub fn wall_inset(&self) -> f64 {
        self.stencil().wall_offset() * self.domain().h
    }

    /// The fluid's density.
    pub fn density(&self) -> f64 {
        self.physics.rho
    }

    /// The fluid's dynamic viscosity.
    pub fn viscosity(&self) -> f64 {
        self.physics.mu
    }

    /// The time step, unless it is `"auto"` or `"adaptive"`.
    pub fn dt(&self) -> Option<f64> {
        self.dt
    }

    /// The time at which a run ends, unless that takes a time step that is not given.
    pub fn end(&self) -> Option<f64> {
        match self.end {
            End::Time(time) => Some(time),
            End::Step(steps) => Some(steps as f64 * self.dt?),
        }
    }

    pub(crate) fn new(mut document: Document, kernels: &[(&'static str, Kernel)]) -> Result<Self> {
        document.read_csv_files(None)?;
        let constants = document.constants()?;
        constants
            .during(|| Self::check(&document, &constants, kernels))
            .map_err(|fault| document.blame(fault))
    }

    fn check(document: &Document, constants: &Constants, kernels: &[(&'static str, Kernel)]) -> Result<Self> {
        let Keys {
            domain: keys,
            walls,
            faces,
            port,
            fluid,
            time,
            structure,
            source,
            drain,
            tap,
            meter,
            gauge,
            load,
            zone,
            scalar,
            parallel,
            checkpoint,
            output,
            ..
        } = from_table(document.table.clone())?;
        let mut domain = Domain::new(&keys.cells, &keys.size).map_err(|fault| fault.for_key("domain"))?;
        domain.origin = vector(&domain, &keys.origin, "domain.origin")?;
        let conditions = faces::read(&mut domain, fluid.solver, walls, faces, &port)?;
        let kernel = Kernel::named(fluid.kernel.as_deref().unwrap_or("peskin4"), kernels)
            .map_err(|fault| fault.for_key("fluid.kernel"))?;
        check_fluid(&fluid, &kernel)?;
        output
            .check(keys.cells.iter().copied().min().unwrap_or(1))
            .map_err(|fault| fault.for_key("output"))?;
        require(checkpoint.every_seconds >= 0.0, "checkpoint.every_seconds", "must be 0 (never) or more")?;
        scalars::check(&domain, &scalar)?;
        let shortest = keys.size.iter().copied().fold(f64::INFINITY, f64::min);
        let gm_length = (shortest * domain.h).sqrt() / 2.0 * Physics::gm_stretch(&domain, !source.is_empty());
        Ok(Self {
            document: document.clone(),
            constants: constants.clone(),
            kernel,
            initial_velocity: faces::formulas(&domain, &fluid.initial_velocity, "fluid.initial_velocity")?,
            body_force: BodyForce {
                parts: faces::formulas(&domain, &fluid.body_force, "fluid.body_force")?,
                period: fluid.body_force_period,
            },
            blend: fluid.upwind_blend.map_or(Some(0.0), Setting::given),
            dt: time.dt.given(),
            is_adaptive: time.dt == Step::Chosen(Chosen::Adaptive),
            max_dt: time.max_dt,
            end: end(&time)?,
            zones: zones::read(&domain, fluid.solver, zone)?,
            scalars: scalar,
            physics: Physics {
                conditions,
                solver: fluid.solver,
                rho: fluid.density,
                mu: fluid.viscosity,
                advection: fluid.advection.unwrap_or_default(),
                gm_length: fluid.gm_length.unwrap_or(gm_length),
                gm_chi: fluid.gm_chi.unwrap_or(0.6),
                leapfrog: time.leapfrog,
                domain,
            },
            structures: structure,
            circulation: CirculationKeys {
                sources: source,
                ports: port,
                drain,
                taps: tap,
                meters: meter,
                gauges: gauge,
                loads: load,
            },
            parallel,
            checkpoint,
            output,
        })
    }

    /// The same run with an adaptive step of at most `longest`, and nothing to land on or to partition before `end`.
    pub(crate) fn for_rehearsal(&self, longest: f64, end: f64) -> Self {
        let mut case =
            Self { dt: None, is_adaptive: true, max_dt: Some(longest), end: End::Time(end), ..self.clone() };
        case.output = OutputKeys::default();
        case.parallel.repartition_every = 0;
        case
    }

    pub(crate) fn with_circulation(&self, circulation: CirculationKeys) -> Self {
        Self { circulation, ..self.clone() }
    }

    /// The kernel, on this case's grid.
    pub(crate) fn stencil(&self) -> Stencil {
        Stencil::new(self.domain(), self.kernel, self.physics.velocity_on_faces())
    }

    /// The share of upwinding, when the fastest fluid crosses `courant` cells in a step.
    pub(crate) fn blend(&self, courant: f64) -> f64 {
        self.blend.unwrap_or((1.2 * courant).min(1.0))
    }

    pub(crate) fn partition(&self) -> Method {
        match self.parallel.partition.as_str() {
            "metis" => Method::Metis,
            "fluid" => Method::Fluid,
            "round-robin" => Method::RoundRobin,
            file => Method::File(self.document.path("parallel.partition", file)),
        }
    }
}

/// A vector that is zero unless given.
fn vector(domain: &Domain, given: &Option<Vec<f64>>, key: &str) -> Result<Vec3> {
    given.as_ref().map_or(Ok(Vec3::ZERO), |parts| domain.read_vector(parts, key))
}

fn check_fluid(fluid: &FluidKeys, kernel: &Kernel) -> Result<()> {
    let (solver, staggered) = (fluid.solver, "needs a staggered grid; use solver = \"projection\" or \"gm\"");
    require_positive(fluid.density, "fluid.density")?;
    if fluid.viscosity != 0.0 || !solver.has_inertia() {
        require_positive(fluid.viscosity, "fluid.viscosity")?;
    }
    require(
        solver.is_staggered() || !kernel.is_composite(),
        "fluid.kernel",
        format_args!("a composite kernel {staggered}"),
    )?;
    require(
        solver.has_forms_of_advection() || fluid.advection.is_none(),
        "fluid.advection",
        "only solver = \"midpoint\" has a choice",
    )?;
    let blend = fluid.upwind_blend.map_or(0.0, |blend| blend.given().unwrap_or(1.0));
    require((0.0..=1.0).contains(&blend), "fluid.upwind_blend", "must be from 0 to 1, or \"auto\"")?;
    require(
        solver.is_staggered() || blend == 0.0,
        "fluid.upwind_blend",
        format_args!("blending {staggered}"),
    )?;
    let still = fluid.initial_velocity.iter().flatten().all(|part| part.constant() == Some(0.0));
    let remedy = "the mean velocity of `stokes` is always zero; use another solver";
    require(solver.has_inertia() || still, "fluid.initial_velocity", remedy)?;
    let unforced = fluid.body_force.iter().flatten().all(|part| part.constant() == Some(0.0));
    require(solver.has_inertia() || unforced, "fluid.body_force", remedy)?;
    fluid.body_force_period.map(|period| require_positive(period, "fluid.body_force_period")).transpose()?;
    fluid.gm_length.map(|length| require_positive(length, "fluid.gm_length")).transpose()?;
    require(fluid.gm_chi.is_none_or(|chi| (0.0..=1.0).contains(&chi)), "fluid.gm_chi", "must be from 0 to 1")
}

fn end(time: &TimeKeys) -> Result<End> {
    time.dt.given().map(|dt| require_positive(dt, "time.dt")).transpose()?;
    time.max_dt.map(|dt| require_positive(dt, "time.max_dt")).transpose()?;
    let is_adaptive = time.dt == Step::Chosen(Chosen::Adaptive);
    require(
        is_adaptive || time.max_dt.is_none(),
        "time.max_dt",
        "this limits dt = \"adaptive\"; use that, or leave this out",
    )?;
    match (time.steps, time.end) {
        (Some(steps), None) => require(steps as f64 <= MOST_STEPS, "time.steps", "must be at most 1e15")
            .map(|()| End::Step(steps)),
        (None, Some(end)) => {
            require_positive(end, "time.end")?;
            let reachable = time.dt.given().is_none_or(|dt| end / dt <= MOST_STEPS);
            require(reachable, "time.end", "this is over 1e15 steps away; lower it, or raise dt")
                .map(|()| End::Time(end))
        }
        _ => Err(Error::input("give either `steps` or `end`").for_key("time")),
    }
}
