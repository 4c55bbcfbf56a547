//! `dt = "adaptive"`, output by time, and what a fixed step that fails leaves behind.

use std::f64::consts::TAU;

use chordae::{Simulation, Vec3};

use crate::harness::*;
use crate::ranks::ROUND_OFF;

/// A ring of exponential fibers, which a reservoir inflates until it is over a thousand times stiffer.
fn balloon(desk: &Desk) -> String {
    let angles = (0..128).map(|point| TAU * f64::from(point) / 128.0);
    let points: Vec<[f64; 2]> =
        angles.map(|angle| [0.5 + 0.2 * angle.cos(), 0.5 + 0.2 * angle.sin()]).collect();
    let links: Vec<[usize; 2]> = (0..128).map(|point| [point, (point + 1) % 128]).collect();
    let case = format!(
        "domain = {{ cells = [32, 32], size = [1, 1] }}
         fluid = {{ solver = 'projection', kernel = 'composite43', density = 1, viscosity = 0.05 }}
         time = {{ dt = 'adaptive', end = 0.93 }}
         source = [{{ name = 'in', position = [0.5, 0.5], ramp = 0.1, reservoir = {{ pressure = 2000, resistance = 11500 }} }}]
         gauge = [{{ name = 'ring', structure = 'ring', points = 'points' }}]
         [[structure]]
         name = 'ring'
         positions = {points:?}
         material = [{{ type = 'fiber', nodes = {links:?}, stiffness = 0.05, law = {{ exponential = 15 }} }}]"
    );
    desk.write("balloon.toml", case);
    desk.path("balloon.toml").display().to_string()
}

fn finished(case: &str) -> Simulation {
    let mut simulation = simulate(case);
    simulation.finish().unwrap();
    simulation
}

fn positions(simulation: &Simulation, name: &str) -> Vec<Vec3> {
    simulation.structure(name).unwrap().positions().to_vec()
}

fn farthest(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max)
}

#[test]
fn a_stiffening_ring_takes_under_half_the_steps_of_any_fixed_step() {
    let desk = Desk::new();
    let case = balloon(&desk);
    let adaptive = finished(&case);
    let short = finished(&format!("{case} time.dt=2.5e-5"));
    let ring = positions(&adaptive, "ring");
    let strain = ring[0].distance(ring[64]) / 0.4 - 1.0;
    let error = 32.0 * farthest(&ring, &positions(&short, "ring"));
    let survives =
        |steps: u64| simulate(&format!("{case} time.dt={:e}", 0.93 / steps as f64)).finish().is_ok();
    println!("{} steps; {:.0} times stiffer; {error:.4} cells", adaptive.steps(), (15.0 * strain).exp());
    assert!((15.0 * strain).exp() > 1000.0 && error < 0.1 && adaptive.time() == 0.93);
    assert!(!survives(2 * adaptive.steps()));
}

#[test]
fn a_step_that_keeps_changing_keeps_the_schemes_order() {
    // Two intervals that never agree make steps of every length.
    let case = |solver: &str, dt: f64| {
        format!(
            "taylor-green model.cells=16 fluid.solver={solver} fluid.gm_length=0.1 fluid.initial_velocity=[0.3,0.1] time.end=0.25 \
             time.dt=adaptive time.max_dt={dt} output.interval={} output.series_interval={} \
             structure=[{{name='bead',positions=[[0.3,0.4]],material=[{{type='mass',on='points',mass=0.05,stiffness=2}}]}}]",
            3.3 * dt,
            2.37 * dt
        )
    };
    for (solver, order) in [("projection", 2.0), ("midpoint", 2.0), ("upwind", 1.0)] {
        let [coarse, fine, exact] =
            [2e-3, 1e-3, 6.25e-5].map(|dt| positions(&finished(&case(solver, dt)), "bead"));
        let found = (farthest(&coarse, &exact) / farthest(&fine, &exact)).log2();
        assert!(found > order - 0.2, "{solver}: {found}");
    }
}

#[test]
fn it_follows_a_pulse_down_and_up_and_lands_on_its_outputs() {
    let desk = Desk::new();
    let pulse = "source=[{name='in',position=[0.5,0.5],rate='3*exp(-((t-1)/0.1)^2)'}] fluid.viscosity=0.3";
    let case = format!(
        "taylor-green model.cells=16 {pulse} time.end=3 output.interval=0.7 output.series_interval=0.25"
    );
    desk.run(1, "out", &format!("{case} time.dt=adaptive"));
    let results = desk.results("out");
    assert_eq!(results["time"], (0..=12).map(|row| 0.25 * f64::from(row)).collect::<Vec<_>>());
    let dt = &results["dt"];
    assert!(dt[4] < dt[3] / 3.0 && dt[4] < dt[12] / 3.0, "{dt:?}");
    let time_of = |name: &String| {
        hdf5::File::open(desk.path("out").join(name)).unwrap().attr("time").unwrap().read_scalar().unwrap()
    };
    let times: Vec<f64> = desk.files("out", "snapshot_").iter().map(time_of).collect();
    assert_eq!(times, [0.0, 0.7, 1.4, 3.0 * 0.7, 2.8, 3.0]);

    // A fixed step writes at the first step that reaches each time.
    desk.run(1, "fixed", &format!("{case} time.dt=0.002 time.end=0.6 output.series_interval=0.125"));
    assert_eq!(desk.results("fixed")["step"], [0.0, 63.0, 125.0, 188.0, 250.0, 300.0]);
}

/// A source that starts so abruptly that the step must go back.
const JOLT: &str = "tangle model.cells=[16,16] time.dt=adaptive time.end=0.3 time.max_dt=0.002 output.every=7 \
    source.vein.reservoir.pressure=[[0.13,0],[0.1301,3000],[0.1325,3000],[0.1326,0]] parallel.repartition_every=60";

#[test]
fn a_run_that_goes_back_has_the_same_bits_on_any_threads_and_through_any_stop() {
    for solver in ["projection", "gm", "upwind"] {
        let desk = Desk::new();
        let case = format!("{JOLT} fluid.solver={solver}");
        desk.run(1, "whole", &case);
        let whole = desk.results("whole");
        assert!(desk.summary("whole")["times_gone_back"].as_u64() > Some(0), "{solver}");
        assert!(whole["step"].is_sorted_by(|a, b| a < b) && whole["time"].is_sorted_by(|a, b| a < b));
        // With no time to spare, each launch takes one leg.
        let mut launches = 0;
        while launches == 0 || desk.summary("parts")["status"] == "stopped" {
            desk.run(
                1,
                "parts",
                &format!("{case} --resume --max-wall-time=0 --threads={}", 1 + launches % 3),
            );
            launches += 1;
        }
        assert!(launches > 3);
        assert_close(&desk.results("parts"), &whole, 0.0, solver);
        assert_eq!(desk.read("parts/snapshots.xmf"), desk.read("whole/snapshots.xmf"));
        if solver == "projection" {
            desk.run(3, "ranks", &case);
            assert_close(&desk.results("ranks"), &whole, 100.0 * ROUND_OFF, "on 3 ranks");
        }
    }
}

#[test]
fn it_gives_up_when_no_step_helps() {
    let saboteur =
        "structure=[{name='tube',material=[{type='saboteur',nodes=[[5]],after=0.0109,panics=false}]}]";
    let case = format!("run tangle model.cells=[16,16] time.dt=adaptive time.end=0.1 {saboteur}");
    Desk::new().call(2, &case).failed(3, &["time 1.09", "point 5 of structure `tube`", "did not help"]);
}

#[test]
fn every_model_starts_with_it() {
    let small = |name: &str| match name {
        "plates" | "fiber-wall" => "model.cells=16",
        "cylinder" | "pipe" => "model.cells=8",
        "anatomy" | "heart" | "left-heart" | "ventricle" | "valve" => "model.cell_size=0.45",
        "vessel" => "model.cell_width=2.1 model.extension=0.5",
        "cochlea" => "model.cell_size=0.02",
        "cochlea-strip" => "model.cells=128",
        _ => "",
    };
    for (name, _) in chordae_cli::registry().models() {
        let mut simulation = simulate(&format!("{name} {} time.dt=adaptive", small(name)));
        simulation.advance(55).unwrap_or_else(|fault| panic!("{name}: {fault}"));
        assert!(simulation.time() > 0.0 && reading(&mut simulation, "cfl") < 0.4, "{name}");
    }
}

#[test]
fn a_fixed_step_that_fails_leaves_a_snapshot_and_a_step_that_works() {
    let desk = Desk::new();
    let ramp = "taylor-green model.cells=16 time.dt=1e-3 time.steps=100 source=[{name='in',position=[0.25,0.5],rate=[[0,0],[0.1,200]]}]";
    let balloon = format!("{} time.dt=2e-3", balloon(&desk));
    for (case, place) in [(ramp, "in a step at [0."), (&balloon, "of structure `ring`")] {
        let ended = desk.call(1, &format!("run {case} --overwrite")).failed(3, &[place, "with a snapshot"]);
        let step = desk.summary("out")["step"].as_u64().unwrap();
        assert_eq!(desk.files("out", "snapshot"), [format!("snapshot_{step:08}.h5"), "snapshots.xmf".into()]);
        assert!(desk.read("out/report.html").contains("became unstable at step"));
        let advised = ended.err.split("time.dt = ").nth(1).unwrap().split(' ').next().unwrap();
        desk.run(1, "out", &format!("{case} time.dt={advised} --overwrite"));
    }
}

#[test]
fn a_resumed_run_takes_up_the_kind_of_step_that_it_is_given() {
    let desk = Desk::new();
    let case = "ellipse model.cells=16 time.steps=20";
    let dt = || desk.summary("out")["dt"].as_f64().unwrap();
    desk.run(1, "out", &format!("{case} time.dt=1e-5 fluid.viscosity=1"));
    desk.run(1, "out", &format!("{case} time.dt=auto fluid.viscosity=1 time.steps=40 --resume"));
    let thick = dt();
    desk.run(1, "out", &format!("{case} time.dt=auto fluid.viscosity=1 time.steps=60 --resume"));
    assert!(thick > 1e-3 && dt() == thick);
    desk.run(1, "out", &format!("{case} time.dt=auto fluid.viscosity=0.003 time.steps=80 --resume"));
    assert!(dt() < thick / 2.0);
    desk.run(1, "out", &format!("{case} time.dt=adaptive time.steps=200 --resume"));
    assert_eq!(desk.summary("out")["times_gone_back"], 0);
}
