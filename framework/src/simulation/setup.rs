//! From a case and its structures to a simulation that is ready to step.

use super::balance::Balance;
use super::plan::{choose_layout, memory_per_rank};
use super::stability::{elastic_limit, stable_dt};
use super::{BeforeStep, Simulation, Timeline};
use crate::case::Case;
use crate::circulation::{Circulation, Instruments, Loads, survey};
use crate::coupling::Coupler;
use crate::fluid::Solver;
use crate::input::require;
use crate::material::{MOST_POINTS, Packed, Structure, Tissue};
use crate::pgas::{Block, Layout, Team};
use crate::{Error, Result, Vec3, fluid, memory, partition};

/// A case and its structures, checked, with nothing large allocated for the fluid.
#[derive(Clone)]
pub(crate) struct Setup {
    pub team: Team,
    pub case: Case,
    pub layout: Layout,
    pub structures: Vec<Packed>,
    pub before_step: Option<BeforeStep>,
}

/// Checks structures, and keeps this rank's blocks of them.
pub(crate) fn pack(team: &Team, case: &Case, structures: Vec<Structure>) -> Result<Vec<Packed>> {
    for (index, structure) in structures.iter().enumerate() {
        if structures[..index].iter().any(|other| other.name == structure.name) {
            return Err(Error::input(format!("two structures are called `{}`; rename one", structure.name)));
        }
    }
    if structures.iter().map(|structure| structure.count).sum::<usize>() > MOST_POINTS {
        return Err(Error::input(format!("a run holds at most {MOST_POINTS} points; use fewer")));
    }
    structures.into_iter().map(|structure| Packed::new(team, case.domain(), structure)).collect()
}

pub(crate) fn require_memory(team: &Team, solver: Solver, layout: Layout, points: usize) -> Result<()> {
    let (needed, there) =
        (memory_per_rank(solver, layout, points) * team.ranks_on_node() as f64, memory::on_node());
    let (fits, [needed, there]) = (needed <= there, [needed, there].map(memory::in_words));
    let remedy = format_args!(
        "this run needs about {needed} on a node that has {there}; use more nodes, or a coarser grid"
    );
    team.agree(require(fits, "domain.cells", remedy))
}

impl Setup {
    /// The structures are not made until it is known that the grid fits.
    pub fn new(
        team: &Team,
        case: &Case,
        structures: impl FnOnce() -> Result<Vec<Structure>>,
    ) -> Result<Self> {
        let checked = choose_layout(case, team.ranks()).and_then(|layout| {
            require_memory(team, case.solver(), layout, 0)?;
            let structures = pack(team, case, team.agree(structures())?)?;
            require_memory(
                team,
                case.solver(),
                layout,
                structures.iter().map(|packed| packed.structure.count).sum(),
            )?;
            let circulation = survey(team, case.domain(), &case.circulation, &structures)?;
            let case = case.with_circulation(circulation);
            Ok(Self { team: team.clone(), case, layout, structures, before_step: None })
        });
        checked.map_err(|fault| case.document.locate(fault))
    }

    pub(super) fn partition(&mut self, method: &partition::Method) -> Result<()> {
        let assigned =
            partition::assign(&self.team, method, self.case.domain(), self.layout, &mut self.structures);
        assigned.map_err(|fault| self.case.document.locate(fault))
    }

    /// A simulation at step 0, whose fluid moves at the case's initial velocity plus `velocity`.
    pub fn start(self, velocity: &(dyn Fn(Vec3) -> Vec3 + Sync)) -> Result<Simulation> {
        let estimate = self.case.dt.is_none();
        self.begin(velocity, estimate).map(|(simulation, _)| simulation)
    }

    /// A time step at which the run should be stable.
    pub fn stable_dt(self, velocity: &(dyn Fn(Vec3) -> Vec3 + Sync)) -> Result<f64> {
        self.begin(velocity, true).map(|(_, dt)| dt)
    }

    fn begin(
        mut self,
        velocity: &(dyn Fn(Vec3) -> Vec3 + Sync),
        estimate: bool,
    ) -> Result<(Simulation, f64)> {
        self.team.clone().install(|| {
            self.partition(&self.case.partition())?;
            let mut simulation = self.assemble(None)?;
            let uniform = simulation.case.initial_velocity;
            let elastic = estimate.then(|| elastic_limit(&mut simulation)).transpose()?;
            simulation.set_velocity(|x| uniform + velocity(x));
            let stable = elastic.map_or(Ok(f64::NAN), |elastic| stable_dt(&simulation, elastic))?;
            simulation.timeline = Timeline::new(simulation.case.dt.unwrap_or(stable));
            simulation.balance = Balance::measure(&mut simulation);
            Ok((simulation, stable))
        })
    }

    /// Distributes the structures, and makes a fluid at rest with the given FFTW `plans`.
    pub(super) fn assemble(self, plans: Option<&str>) -> Result<Simulation> {
        let Self { team, case, layout, structures, before_step } = self;
        let (physics, block) = (&case.physics, Block::new(layout, team.rank()));
        let (tissue, locate) = (Tissue::new(&team, structures)?, |fault| case.document.locate(fault));
        let circulation = Circulation::new(&team, physics, &case.circulation, &tissue).map_err(locate)?;
        let instruments =
            Instruments::new(physics, &case.circulation, &circulation, &tissue).map_err(locate)?;
        let loads = Loads::new(case.domain(), &case.circulation.loads, &tissue).map_err(locate)?;
        let stencil = case.stencil();
        memory::release();
        Ok(Simulation {
            fluid: fluid::create(&team, physics, block, plans),
            coupler: Coupler::new(&team, &stencil, block),
            probe: Coupler::new(&team, &stencil, block),
            timeline: Timeline::new(f64::NAN),
            middle: Vec::new(),
            speed: 0.0,
            is_measured: true,
            forces_measured: vec![0.0; 3 + loads.columns.len()],
            before_step,
            is_in_model: false,
            model_state: Default::default(),
            loads,
            warned_of_walls: false,
            balance: Balance::default(),
            team,
            case,
            block,
            tissue,
            circulation,
            instruments,
        })
    }
}

impl Simulation {
    /// Gives the fluid a velocity that varies with position, and the structures with it. For before the first step.
    pub fn set_velocity(&mut self, velocity: impl Fn(Vec3) -> Vec3 + Sync) {
        let Self { team, case, block, tissue, fluid, coupler, .. } = self;
        let mut fastest = [0];

        for (c, field) in fluid.state().swap_remove(0).1.iter_mut().enumerate() {
            for (y, z) in block.rows() {
                for (x, value) in field.row_mut(y, z).iter_mut().enumerate() {
                    *value = velocity(case.physics.place_of(block, [x, y, z], Some(c)))[c];
                    fastest[0] = value.abs().to_bits().max(fastest[0]);
                }
            }
        }
        team.max(&mut fastest);
        team.install(|| {
            fluid.refresh(team);
            coupler.locate(team, &tissue.x);
            coupler.interpolate(team, fluid.velocity(), &mut tissue.x, &mut tissue.u, 0.0);
        });
        tissue.hold_anchors();
        case.scheme().start(tissue);
        self.speed = f64::from_bits(fastest[0]);
    }
}
