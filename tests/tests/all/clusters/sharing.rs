//! One rank builds the structures, and hands out blocks of them.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use chordae::{Case, Grid, Job, Model, Node, Registry, Result, Structure, Team, Vec3};
use serde::{Deserialize, Serialize};

use super::on_three_ranks;
use crate::harness::*;

const POINTS: usize = 40;
static BUILDS: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Serialize, Deserialize)]
struct Cord {
    stiffness: f64,
    /// What only the code that made it knows. It acts late in the run.
    #[serde(skip)]
    hardening: f64,
}

impl Grid<2> for Cord {
    const NAME: &str = "cord";
    type Point = ();
    type Element = ();

    fn element(&self, _: [Node<()>; 2]) {}

    fn force(&self, (): &(), [a, b]: [Node<()>; 2], time: f64) -> [Vec3; 2] {
        let pull = (self.stiffness + self.hardening * (time - 0.01).max(0.0)) * (b.position - a.position);
        [pull, -pull]
    }
}

#[derive(Deserialize)]
struct Loop {
    hardening: f64,
}

impl Model for Loop {
    const NAME: &str = "loop";
    const ABOUT: &str = "A loop of cord";
    const PARAMETERS: &str = "hardening = 0.0";

    fn defaults(&self) -> Result<String> {
        Ok("domain = { cells = [16, 16], size = [1, 1] }
            fluid = { density = 1, viscosity = 0.1 }
            time = { dt = 0.002, end = 0.02 }"
            .into())
    }

    fn structures(&self, _: &Case) -> Result<Vec<Structure>> {
        BUILDS.fetch_add(1, Relaxed);
        let angles = (0..POINTS).map(|point| TAU * point as f64 / POINTS as f64);
        let points = angles.map(|angle| Vec3::new(0.5 + 0.3 * angle.cos(), 0.5 + 0.2 * angle.sin(), 0.0));
        let mut ring = Structure::new("ring", points.collect());
        let links = || (0..POINTS).map(|point| [point, (point + 1) % POINTS]);
        ring.add(Cord { stiffness: 5.0, hardening: self.hardening }, links())?;
        ring.name_set("links", links())?;
        ring.anchor([POINTS - 1])?;
        Ok(vec![ring])
    }
}

fn build_on_each_kind_of_material(team: &Team) {
    for (is_registered, hardening, builds) in [(true, 0, 1.0), (false, 0, 3.0), (true, 500, 3.0)] {
        let mut registry = Registry::default();
        registry.add_model::<Loop>();
        if is_registered {
            registry.add_material::<Cord, 2>();
        }
        let job = Job::load(&registry, "loop", &[format!("model.hardening={hardening}")]).unwrap();
        let run = |team: &Team| {
            let mut simulation = job.simulation(team).unwrap();
            simulation.finish().unwrap();
            simulation.structure("ring").unwrap()
        };
        let alone = run(&Team::alone(1).unwrap());
        BUILDS.store(0, Relaxed);
        let shared = run(team);
        let mut counted = [f64::from(BUILDS.load(Relaxed))];
        team.sum(&mut counted);
        assert_eq!(counted, [builds]);
        assert_eq!(shared.set::<2>("links").unwrap(), alone.set::<2>("links").unwrap());
        assert_eq!(shared.positions().len(), POINTS);
        assert!(shared.positions().iter().zip(alone.positions()).all(|(a, b)| a.distance(*b) < 1e-13));
    }
}

#[test]
fn a_model_is_built_once_unless_only_it_can_make_its_materials() {
    on_three_ranks("a_model_is_built_once_unless", build_on_each_kind_of_material);
}

#[test]
fn the_built_in_materials_are_made_again_from_their_keys() {
    for model in ["tangle", "left-heart", "cochlea-strip"] {
        let said = Desk::new().call(2, &format!("partition {model} --parts 2")).succeeded().out;
        assert!(!said.contains("every rank must build"), "{said}");
    }
}

#[test]
fn a_native_file_gives_its_sets_to_anchors_and_instruments_beside_a_built_structure() {
    let desk = Desk::new();
    desk.run(2, "made", "tangle time.steps=1");
    desk.write(
        "case.toml",
        "domain = { cells = [16, 16, 16], size = [1, 1, 1] }
         fluid = { density = 1, viscosity = 0.05, initial_velocity = [0.3, 0, 0.2] }
         time = { dt = 0.002, steps = 6 }
         gauge = [{ name = 'tube', structure = 'tube', points = ['triangles'] }]
         tap = [{ name = 'rider', structure = 'tube', points = 'ring' }]
         load = [{ name = 'rim', structure = 'tube', points = 'ring' }]
         structure = [
             { name = 'bead', positions = [[0.1, 0.2, 0.3]] },
             { name = 'tube', file = 'made/structures.h5', format = 'native' },
             { name = 'tube', anchor = 'ring' },
         ]",
    );
    desk.run(1, "one", "case.toml");
    desk.run(3, "three", "case.toml");
    assert_close(&desk.results("three"), &desk.results("one"), 1e-12, "on three ranks");
    let [one, three] = ["one", "three"].map(|out| datasets(&desk.path(out).join("structures.h5")));
    assert_close(&three, &one, 0.0, "the structures");
    assert_eq!(three["/structures/tube/anchors"].len(), 1 + 42);
    desk.call(3, "run case.toml gauge.tube.points=triangle").failed(2, &["gauge[0].points", "`triangles`"]);
}

#[test]
fn gauges_whose_corners_are_on_other_ranks_give_exact_volumes() {
    // A prism on a triangle of area 0.24, which is 0.7 high and open at both ends; and a tetrahedron within it.
    let corners = [0.6, 1.3].map(|z| [[0.1, 0.2, z], [0.9, 0.2, z], [0.3, 0.8, z]]).concat();
    let walls: Vec<[usize; 3]> =
        (0..3).flat_map(|a| [[a, (a + 1) % 3, a + 3], [(a + 1) % 3, (a + 1) % 3 + 3, a + 3]]).collect();
    let desk = Desk::new();
    desk.write(
        "case.toml",
        format!(
            "domain = {{ cells = [12, 12, 48], size = [1, 1, 4] }}
             fluid = {{ density = 1, viscosity = 0.1, initial_velocity = [1, 0, 2] }}
             time = {{ dt = 0.01, steps = 60 }}
             parallel = {{ ranks = [1, 1, 4], partition = 'fluid', repartition_every = 5 }}
             output = {{ every = 0, series_every = 5 }}
             structure = [{{ name = 's', positions = {corners:?} }}]
             gauge = [
                 {{ name = 'prism', structure = 's', points = {walls:?} }},
                 {{ name = 'corner', structure = 's', points = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]] }},
             ]"
        ),
    );
    desk.run(4, "out", "case.toml");
    assert!(desk.summary("out")["repartitions"].as_u64().unwrap() > 0);
    for (column, exact) in [("prism.volume", 0.168), ("corner.volume", 0.056)] {
        assert!(desk.results("out")[column].iter().all(|volume| (volume - exact).abs() < 1e-13), "{column}");
    }
}
