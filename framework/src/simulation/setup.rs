//! From a case and its structures to a simulation that is ready to step.

use super::balance::Balance;
use super::plan::{choose_layout_for_threads, memory_for};
use super::scalars::Scalars;
use super::{BeforeStep, Simulation, Timeline};
use crate::case::Case;
use crate::circulation::{Circulation, Instruments, Loads, survey};
use crate::coupling::Coupler;
use crate::input::require;
use crate::material::{MOST_POINTS, Packed, Points, Structure, Tissue};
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

/// Checks structures, and keeps this rank's blocks of them. Only the leader's sets and anchors count.
pub(crate) fn pack(team: &Team, case: &Case, structures: Vec<Structure>) -> Result<Vec<Packed>> {
    for (index, structure) in structures.iter().enumerate() {
        if structures[..index].iter().any(|other| other.name == structure.name) {
            return Err(Error::input(format!("two structures are called `{}`; rename one", structure.name)));
        }
    }
    if structures.iter().map(|structure| structure.count).sum::<usize>() > MOST_POINTS {
        return Err(Error::input(format!("a run holds at most {MOST_POINTS} points; use fewer")));
    }
    let pack_one = |mut structure: Structure| {
        structure.share_sets(team)?;
        Packed::new(team, case.domain(), structure)
    };
    structures.into_iter().map(pack_one).collect()
}

/// Gives every rank the sets that sources, taps, meters, loads and scalars are put on. Gauges need none whole.
fn fetch_sets_in_use(team: &Team, case: &Case, structure: &mut Structure) {
    let keys = &case.circulation;
    let sources = keys.sources.iter().map(|keys| (keys.structure.as_ref(), keys.points.as_ref()));
    let taps = keys.taps.iter().map(|keys| (keys.structure.as_ref(), keys.points.as_ref()));
    let meters = keys.meters.iter().map(|keys| (Some(&keys.structure), Some(&keys.points)));
    let loads = keys.loads.iter().map(|keys| (Some(&keys.structure), keys.points.as_ref()));
    let releases = case.scalars.iter().flat_map(|scalar| &scalar.release);
    let releases = releases.map(|keys| (Some(&keys.structure), keys.points.as_ref()));
    for (name, points) in sources.chain(taps).chain(meters).chain(loads).chain(releases) {
        if name == Some(&structure.name)
            && let Some(points) = points
        {
            structure.fetch_sets(team, points);
        }
    }
    let sites = structure.sites.iter().map(|(name, _)| name.clone()).collect();
    structure.fetch_sets(team, &Points::Sets(sites));
}

/// Refuses a run that `needs` more bytes on each rank than its node has, or than a limit on its process leaves.
pub(crate) fn require_memory(team: &Team, needs: f64) -> Result<()> {
    let on_node = needs * team.ranks_on_node() as f64;
    let remedy = if on_node > memory::on_node() {
        let [needed, there] = [on_node, memory::on_node()].map(memory::in_words);
        format!("this run needs about {needed} on a node that has {there}; use more nodes, or a coarser grid")
    } else {
        let [needed, there] = [needs, memory::left_to_process()].map(memory::in_words);
        format!(
            "this run needs about {needed} in a process whose limits leave it {there}; raise `ulimit -v` and `ulimit -d`, or use more ranks"
        )
    };
    team.agree(require(
        on_node <= memory::on_node() && needs <= memory::left_to_process(),
        "domain.cells",
        remedy,
    ))
}

impl Setup {
    /// The structures are not made until it is known that the grid fits.
    pub fn new(
        team: &Team,
        case: &Case,
        structures: impl FnOnce() -> Result<Vec<Structure>>,
    ) -> Result<Self> {
        let checked = choose_layout_for_threads(case, team.ranks(), team.most_threads()).and_then(|layout| {
            require_memory(team, memory_for(case, layout, 0))?;
            let mut structures = pack(team, case, team.agree(structures())?)?;
            let bytes = structures.iter().map(|packed| packed.structure.running_bytes()).sum();
            require_memory(team, memory_for(case, layout, bytes))?;
            let circulation = survey(team, case.domain(), &case.circulation, &structures)?;
            let case = case.with_circulation(circulation);
            for packed in &mut structures {
                fetch_sets_in_use(team, &case, &mut packed.structure);
            }
            Ok(Self { team: team.clone(), case, layout, structures, before_step: None })
        });
        checked.map_err(|fault| case.document.locate(fault))
    }

    pub(super) fn partition(&mut self, method: &partition::Method) -> Result<()> {
        let stencil = self.case.stencil();
        let target = partition::Target { domain: self.case.domain(), stencil: &stencil, layout: self.layout };
        let assigned = target.assign(&self.team, method, &mut self.structures);
        assigned.map_err(|fault| self.case.document.locate(fault))
    }

    /// Distributes the structures, and makes a fluid at rest with the given FFTW `plans`.
    pub(super) fn assemble(self, plans: Option<&str>) -> Result<Simulation> {
        let Self { team, case, layout, structures, before_step } = self;
        let physics = &case.physics;
        let block = Block::new(layout, team.rank());
        let tissue = Tissue::new(&team, structures)?;
        let locate = |fault| case.document.locate(fault);
        let circulation = Circulation::new(&team, physics, &case.circulation, &tissue).map_err(locate)?;
        let instruments =
            Instruments::new(&team, physics, &case.circulation, &circulation, &tissue).map_err(locate)?;
        let loads = Loads::new(case.domain(), &case.circulation.loads, &tissue).map_err(locate)?;
        let scalars = Scalars::new(&team, &case, block, &circulation, &tissue).map_err(locate)?;
        let stencil = case.stencil();
        memory::release();
        Ok(Simulation {
            fluid: fluid::create(&team, physics, block, plans),
            force_field: Default::default(),
            zones: fluid::Zones::new(physics, block, &case.zones),
            scalars,
            coupler: Coupler::new(&team, &stencil, block),
            probe: Coupler::new(&team, &stencil, block),
            timeline: Timeline::new(0.0),
            adaptive: None,
            reports_dt: case.is_adaptive,
            middle: Vec::new(),
            speed: 0.0,
            is_measured: true,
            forces_measured: vec![0.0; 3 + loads.columns.len()],
            before_step,
            hooked: Default::default(),
            is_in_model: false,
            model_state: Default::default(),
            loads,
            warned_of_walls: false,
            leakage: Default::default(),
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
        self.keep_change();
        let Self { team, case, block, tissue, fluid, coupler, circulation, .. } = self;
        let mut fastest = [0];

        for (c, field) in fluid.state().swap_remove(0).1.iter_mut().enumerate() {
            for (y, z) in block.rows() {
                for (x, value) in field.row_mut(y, z).iter_mut().enumerate() {
                    *value = velocity(case.physics.place_of(block, [x, y, z], Some(c)))[c];
                    fastest[0] = value.abs().to_bits().max(fastest[0]);
                }
            }
        }
        team.install(|| {
            fastest[0] = fluid.start(team, &velocity, circulation).map_or(fastest[0], f64::to_bits);
            team.max(&mut fastest);
            coupler.locate(team, &tissue.x);
            coupler.interpolate(team, fluid.velocity(), &mut tissue.x, &mut tissue.u, 0.0);
        });
        tissue.hold_anchors();
        case.scheme().start(tissue);
        self.speed = f64::from_bits(fastest[0]);
    }
}
