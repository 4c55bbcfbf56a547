//! Every public item of the first release's libraries, with its signature. If this stops building, a user's program has.
//!
//! Like the other files in this folder, it is never changed. A later release adds files of its own.

// Most of this is only to be compiled, and spells out its types.
#![allow(dead_code, clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use chordae::*;
use chordae_materials::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Each type must have the traits before it.
macro_rules! implements {
    ($([$($bounds:tt)*]: $($type:ty),*;)*) => {$({
        fn has<T: $($bounds)*>() {}
        $(has::<$type>();)*
    })*};
}

/// A struct must have these public fields.
macro_rules! fields {
    ($($type:ty { $($field:ident: $of:ty),* })*) => {$($(
        let _: fn($type) -> $of = |value| value.$field;
    )*)*};
}

fn errors() {
    let _: fn(Error, &Path) -> Error = Error::in_file;
    let _: fn(Error, &Path, usize) -> Error = Error::at_line;
    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> u8 = Error::exit_status;
    let _: fn(f64, &str) -> Result<()> = require_positive;
    let _: fn(f64, &str) -> Result<()> = require_room;
    let _: fn(&[u8]) -> String = decode_text;
    let _: [ErrorKind; 3] = [ErrorKind::Input, ErrorKind::Unstable, ErrorKind::System];
    let _: Result<(), u8> = std::result::Result::Err(0);
    implements! {
        [Clone + Debug + Display + std::error::Error + Send + Sync]: Error;
        [Copy + Debug + Eq]: ErrorKind, Outcome, Solver;
    }
}

fn errors_of_any_text(text: impl Display + Copy, amount: impl Into<Option<f64>>) {
    let _: [Error; 2] = [Error::input(text), Error::system(text).for_key(text)];
    let _: [Result<()>; 2] = [require(true, "key", text), require_not_negative(amount, "key")];
}

fn cases() {
    let _: fn(&str) -> Result<Case> = Case::parse;
    let _: fn(Case, Kernel) -> Case = Case::with_kernel;
    let _: fn(&Case) -> &Domain = Case::domain;
    let _: fn(&Case) -> Solver = Case::solver;
    let _: [fn(&Case) -> f64; 2] = [Case::density, Case::viscosity];
    let _: [fn(&Case) -> Option<f64>; 2] = [Case::dt, Case::end];
    let _: fn(usize, fn(f64) -> f64) -> Result<Kernel> = Kernel::new;
    let _: fn(&[usize], &[f64]) -> Result<Domain> = Domain::new;
    let _: fn(&Domain) -> usize = Domain::dimension;
    let _: fn(&Domain) -> [usize; 3] = Domain::cells;
    let _: fn(&Domain) -> f64 = Domain::spacing;
    let _: [fn(&Domain) -> Vec3; 2] = [Domain::origin, Domain::size];
    let _: fn(Solver) -> &'static str = Solver::name;
    let _: fn(Solver) -> bool = Solver::is_staggered;
    let _ = [Solver::Upwind, Solver::Midpoint, Solver::Projection, Solver::Gm, Solver::Stokes];
    implements! {
        [Clone + Debug + Send + Sync]: Case, Domain, RunOptions;
        [PartialEq]: Domain;
        [Copy + Debug + Default + Send + Sync]: Kernel, Solver;
        [DeserializeOwned]: Solver;
    }
}

fn jobs() {
    let _: fn(&Job) -> &Case = Job::case;
    let _: fn(&Job, &Team) -> Result<Simulation> = Job::simulation;
    let _: fn(&Job, &Team) -> Result<f64> = Job::stable_dt;
    let _: fn(&Job, &Team, Option<usize>) -> Result<String> = Job::check;
    let _: fn(&Job, &Team, usize, &Path) -> Result<String> = Job::partition;
    let _: fn(&Job, &Team, &RunOptions) -> Result<Outcome> = Job::run;
    let _ = [Outcome::Finished, Outcome::Stopped];
    fields! {
        RunOptions { out: PathBuf, resume: bool, overwrite: bool, max_wall_time: Option<Duration>, stop: Arc<AtomicBool> }
    }
    let _: fn(&Registry, &str) -> Result<String> = Registry::case_file;
    let _: [fn(&mut Registry); 2] = [chordae_materials::register, chordae_apps::register];
    let _: fn() -> Registry = chordae_cli::registry;
    implements! { [Clone + Default]: Registry; }
}

fn any_job(registry: &Registry, path: impl AsRef<Path>, sets: &[impl AsRef<str>], out: impl Into<PathBuf>) {
    let _: Result<Job> = Job::load(registry, path, sets);
    let _: RunOptions = RunOptions::new(out);
    let _: Option<(&str, &str)> = registry.models().next();
}

fn any_command<G: Grid<N>, const N: usize, F: Format, M: Model>(
    more: impl FnOnce(&mut Registry),
) -> ExitCode {
    chordae_cli::main(|registry: &mut Registry| {
        more(
            registry
                .add_material::<G, N>()
                .add_format::<F>("f")
                .add_kernel("k", Kernel::default())
                .add_model::<M>(),
        );
    })
}

fn simulations() {
    let _: fn(&Team, &Case, Vec<Structure>) -> Result<Simulation> = Simulation::new;
    let _: fn(&mut Simulation, u64) -> Result<()> = Simulation::advance;
    let _: fn(&mut Simulation) -> Result<()> = Simulation::finish;
    let _: fn(&Simulation) -> u64 = Simulation::steps;
    let _: [fn(&Simulation) -> f64; 2] = [Simulation::time, Simulation::dt];
    let _: fn(&Simulation) -> &Case = Simulation::case;
    let _: fn(&Simulation) -> &Team = Simulation::team;
    let _: fn(&Simulation) -> usize = Simulation::points;
    let _: fn(&mut Simulation) -> Vec<(String, f64)> = Simulation::readings;
    let _: fn(&Simulation, &str) -> Result<Structure> = Simulation::structure;
    let _: fn(&mut Simulation, &[Vec3]) -> Vec<Vec3> = Simulation::velocity_at;
    let _: fn(&Simulation, usize) -> Vec<(Vec3, f64)> = Simulation::velocity;
    let _: fn(&Simulation) -> Vec<(Vec3, f64)> = Simulation::pressure;
    let _: fn(&Team, &Domain, f64, Kernel) -> Result<StokesFlow> = StokesFlow::new;
    let _: fn(&mut StokesFlow, &[Vec3], &[Vec3]) -> Result<Vec<Vec3>> = StokesFlow::velocities;
    let _: fn(Option<usize>) -> Result<Team> = Team::join;
    let _: fn(usize) -> Result<Team> = Team::alone;
    let _: [fn(&Team) -> usize; 3] = [Team::rank, Team::ranks, Team::threads];
    let _: fn(&Team) -> bool = Team::leads;
    let _: fn(&Team, &mut [f64]) = Team::sum;
    implements! { [Clone + Send + Sync]: Team, Structure; }
}

fn any_work<T, U: Default>(team: &Team, result: Result<T>, work: impl FnOnce() -> Result<U>) {
    let _: Result<T> = team.agree(result);
    let _: Result<U> = team.on_leader(work);
    let _guard = team.clone().end_on_panic();
}

fn any_velocity(simulation: &mut Simulation, velocity: impl Fn(Vec3) -> Vec3 + Sync) {
    let () = simulation.set_velocity(velocity);
}

fn any_structure<G: Grid<N>, const N: usize>(
    name: impl Into<String> + Copy,
    grid: G,
    points: &[G::Point],
    corners: impl IntoIterator<Item = impl Into<Corners<N>>> + Copy,
    elements: impl IntoIterator<Item = (impl Into<Corners<N>>, G::Element)>,
    indices: impl IntoIterator<Item = usize> + Copy,
    tuples: impl IntoIterator<Item = [usize; N]>,
) {
    let mut structure: Structure = Structure::new(name, Vec::<Vec3>::new());
    let _: [Result<()>; 7] = [
        structure.add::<G, N>(grid.clone(), corners),
        structure.add_graded::<G, N>(grid.clone(), points, corners),
        structure.add_elements::<G, N>(grid, points, elements),
        structure.anchor(indices),
        structure.name_set::<N>(name, tuples),
        structure.add_meter("meter", indices),
        structure.add_source("source", indices, 1.0),
    ];
    let _: fn(&Structure) -> &str = Structure::name;
    let _: fn(&Structure) -> &[Vec3] = Structure::positions;
    let _: fn(&Structure) -> Result<Vec<([usize; N], G::Element)>> = Structure::elements::<G, N>;
    let _: fn(&Structure, &str) -> Option<Vec<[usize; N]>> = Structure::set::<N>;
    let _: usize = MOST_POINTS;
}

fn any_lattice<const D: usize, const N: usize>(lattice: Lattice<D>, plane: Lattice<2>) {
    let _: fn([usize; D]) -> Lattice<D> = Lattice::new;
    let _: fn(Lattice<D>, usize) -> Lattice<D> = Lattice::starting_at;
    let _: fn(Lattice<D>, usize, Vec3) -> Lattice<D> = Lattice::joined;
    let _: fn(&Lattice<D>, [usize; D]) -> usize = Lattice::index;
    let _: Box<dyn Iterator<Item = [usize; D]>> = Box::new(lattice.places());
    let _: Box<dyn Iterator<Item = Corners<N>>> = Box::new(lattice.pattern::<N>([[0; D]; N]));
    let _: Box<dyn Iterator<Item = Corners<N>>> = Box::new(lattice.runs::<N>(0));
    let _: Box<dyn Iterator<Item = Corners<3>>> = Box::new(plane.triangles());
    let _: fn([usize; N], [Vec3; N]) -> Corners<N> = Corners::with_offsets;
    let _: fn(Vec3, Vec3, &'static u8) -> Node<'static, u8> = Node::new;
    fields! {
        Corners<N> { points: [usize; N], offsets: [Vec3; N] }
        Node<'static, u8> { position: Vec3, velocity: Vec3, point: &'static u8 }
    }
    implements! {
        [Clone + Debug]: Lattice<D>;
        [Copy + Debug + PartialEq + From<[usize; 3]>]: Corners<3>;
        [Copy + Debug]: Node<'static, String>;
    }
}

fn materials() {
    let _: fn(f64) -> Activation = Activation::heartbeat;
    let _: fn(f64, [f64; 2], [f64; 2]) -> Activation = Activation::double_hill;
    let _: fn(&Activation, f64) -> f64 = Activation::level;
    let _: fn(f64) -> Beam = Beam::new;
    let _: fn(Beam, Vec3) -> Beam = Beam::with_curvature;
    let _: fn(Beam, f64) -> Beam = Beam::with_damping_time;
    let _: fn(f64) -> Bending = Bending::new;
    let _: fn(Bending) -> Bending = Bending::straight;
    let _: fn(f64) -> Fiber = Fiber::linear;
    let _: [fn(f64, f64) -> Fiber; 2] = [Fiber::power, Fiber::exponential];
    let _: fn(Fiber) -> Fiber = Fiber::tension_only;
    let _: [fn(Fiber, f64) -> Fiber; 4] =
        [Fiber::linear_beyond, Fiber::with_damping_time, Fiber::with_rest_ratio, Fiber::with_ramp];
    let _: fn(f64, f64) -> Mass = Mass::new;
    let _: fn(Mass, Vec3) -> Mass = Mass::with_gravity;
    let _: fn(f64, f64) -> Membrane = Membrane::new;
    let _: [fn(Membrane, f64) -> Membrane; 2] = [Membrane::with_tension, Membrane::with_rest_ratio];
    let _: fn(MuscleState, MuscleState, Activation) -> Muscle = Muscle::new;
    let _: [fn(Muscle, f64) -> Muscle; 3] = [Muscle::with_area, Muscle::with_damping_time, Muscle::with_ramp];
    let _: fn(f64, f64) -> MuscleState = MuscleState::new;
    let _: fn(Vec3, f64, f64) -> Route = Route::sine;
    let _: fn(Vec3, Vec3, f64) -> Route = Route::rotation;
    let _: fn(f64, f64, f64) -> Shell = Shell::new;
    let _: fn(f64) -> Spring = Spring::new;
    let _: fn(Spring, f64) -> Spring = Spring::with_rest_length;
    let _: fn(f64) -> Tether = Tether::new;
    let _: fn(Tether, f64) -> Tether = Tether::with_damping;
    let _: fn(Tether, Route) -> Tether = Tether::with_route;
    implements! {
        [Clone + Debug + Serialize + DeserializeOwned + Send + Sync]: Activation, Route, MuscleState;
        [Copy]: MuscleState;
        [Debug + Grid<1, Point = (), Element = MassElement>]: Mass;
        [Debug + Grid<1, Point = (), Element = TetherElement>]: Tether;
        [Debug + Grid<2, Point = (), Element = FiberElement>]: Fiber;
        [Debug + Grid<2, Point = MusclePoint, Element = MuscleElement>]: Muscle;
        [Debug + Grid<2, Point = (), Element = SpringElement>]: Spring;
        [Debug + Grid<3, Point = (), Element = BeamElement>]: Beam;
        [Debug + Grid<3, Point = (), Element = BendingElement>]: Bending;
        [Debug + Grid<3, Point = (), Element = MembraneElement>]: Membrane;
        [Debug + Grid<6, Point = ShellPoint, Element = ShellElement>]: Shell;
    }
}

fn elements() {
    let _: fn(f64, Vec3) -> BeamElement = BeamElement::new;
    let _: fn(f64, f64) -> BendingElement = BendingElement::new;
    let _: fn(f64, f64) -> FiberElement = FiberElement::new;
    let _: fn(f64, f64) -> MassElement = MassElement::new;
    let _: fn(f64, f64) -> MuscleElement = MuscleElement::new;
    let _: fn(f64) -> MusclePoint = MusclePoint::new;
    let _: fn(f64, f64) -> ShellPoint = ShellPoint::new;
    let _: fn(f64, f64) -> SpringElement = SpringElement::new;
    let _: fn(f64, f64, Vec3) -> TetherElement = TetherElement::new;
    fields! {
        BeamElement { stiffness: f64, curvature: Vec3 }
        BendingElement { stiffness: f64, rest_angle: f64 }
        FiberElement { stiffness: f64, rest_length: f64 }
        MassElement { mass: f64, stiffness: f64 }
        MuscleElement { area: f64, length: f64 }
        MusclePoint { delay: f64 }
        ShellPoint { modulus: f64, thickness: f64 }
        SpringElement { stiffness: f64, rest_length: f64 }
        TetherElement { stiffness: f64, damping: f64, target: Vec3 }
    }
    implements! {
        [Copy + Debug + PartialEq]: BeamElement, BendingElement, FiberElement, MassElement, MembraneElement;
        [Copy + Debug + PartialEq]: MuscleElement, ShellElement, SpringElement, TetherElement;
        [Copy + Debug + PartialEq + GridPoint]: MusclePoint, ShellPoint, ();
    }
}

fn any_rows(
    numbers: impl IntoIterator<Item = (f64, f64)> + Copy,
    places: impl IntoIterator<Item = (f64, Vec3)>,
) {
    let _: Activation = Activation::table(1.0, numbers);
    let _: Fiber = Fiber::table(1.0, numbers);
    let _: Route = Route::table(places, true);
}

fn any_mesh(
    body: &mut Structure,
    shell: Shell,
    triangles: impl IntoIterator<Item = impl Into<Corners<3>>> + Copy,
) {
    let _: Vec<Corners<2>> = mesh::edges(triangles);
    let _: Vec<usize> = mesh::boundary(triangles);
    let _: Vec<Corners<4>> = mesh::hinges(triangles);
    let _: Vec<Corners<6>> = mesh::patches(triangles);
    let _: Result<()> = shell.add_to(body, &[ShellPoint::default()], triangles);
}

/// It gives each trait only what the trait requires.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Least {}

impl GridPoint for Least {}

impl Format for Least {
    fn read(&self, _: &Path, _: &Domain) -> Result<Structure> {
        Err(Error::input("it reads nothing"))
    }
}

impl Grid<1> for Least {
    const NAME: &'static str = "least";
    type Point = Self;
    type Element = Self;

    fn element(&self, _: [Node<Self>; 1]) -> Self {
        Self {}
    }

    fn force(&self, _: &Self, _: [Node<Self>; 1], _: f64) -> [Vec3; 1] {
        [Vec3::ZERO]
    }
}

impl Model for Least {
    const NAME: &'static str = "least";
    const ABOUT: &'static str = "";
    const PARAMETERS: &'static str = "";

    fn defaults(&self) -> Result<String> {
        let text = "domain = { cells = [8, 8], size = [1, 1] }
            fluid = { density = 1, viscosity = 0.1, initial_velocity = [1, 0] }
            time = { dt = 0.01, steps = 20 }";
        Ok(text.into())
    }
}

/// What the traits provide, and a user may replace.
fn provided<G: Grid<2>, M: Model>() {
    let _: fn(&G) -> Result<()> = G::check;
    let _: fn(&G) -> bool = G::uses_velocity;
    let _: fn(&mut G, f64) = G::prepare;
    let _: fn(&G, &mut G::Element, [Node<G::Point>; 2], f64, f64) = G::advance;
    let _: [&'static [&'static str]; 2] = [M::PATHS, M::RESULTS];
    let _: fn(&M, &Case) -> Result<Vec<Structure>> = M::structures;
    let _: fn(&M, Vec3) -> Vec3 = M::initial_velocity;
    let _: fn(&M, &mut Simulation, &Path) -> Result<()> = M::finish;
}

/// Prints the materials' names, and where a uniform flow carries a point.
fn main() -> Result<()> {
    let names = [Beam::NAME, Bending::NAME, Fiber::NAME, Mass::NAME, Membrane::NAME];
    println!("{} {}", names.join(" "), [Muscle::NAME, Shell::NAME, Spring::NAME, Tether::NAME].join(" "));
    let mut marker = Structure::new("marker", vec![Vec3::new(0.5, 0.5, 0.0)]);
    marker.add(Least {}, [[0]])?;
    let case = Case::parse(&Least {}.defaults()?)?;
    let mut simulation = Simulation::new(&Team::alone(1)?, &case, vec![marker])?;
    simulation.finish()?;
    println!("{:.9}", simulation.structure("marker")?.positions()[0].x);
    Ok(())
}
