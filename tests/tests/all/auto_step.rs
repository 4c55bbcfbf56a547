//! `dt = "auto"` and `"adaptive"` are stable for every built-in material and driver.

use std::f64::consts::TAU;

use chordae::{Simulation, Team};
use proptest::prelude::*;

use crate::harness::*;

const POINTS: usize = 48;

/// A number that is spread evenly over the decades from `low` to `high`.
fn scale(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low.ln()..high.ln()).prop_map(f64::exp)
}

/// Runs of `arity` neighbours round the ring.
fn runs(arity: usize) -> String {
    let runs: Vec<Vec<usize>> =
        (0..POINTS).map(|first| (first..first + arity).map(|point| point % POINTS).collect()).collect();
    format!("nodes = {runs:?}")
}

/// One material on the ring, as the keys of an inline table.
fn material() -> impl Strategy<Value = String> {
    let route = prop_oneof![
        Just(String::new()),
        (scale(0.01, 0.1), scale(0.05, 1.0))
            .prop_map(|(a, period)| format!(", route.sine = {{ amplitude = [{a}, 0], period = {period} }}")),
        scale(1.0, 30.0)
            .prop_map(|rate| format!(", route.rotation = {{ center = [0.5, 0.5], rate = {rate} }}")),
        scale(0.01, 0.2).prop_map(|time| format!(
            ", route.table = {{ times = [0.1, {}], displacements = [[0, 0], [0.1, 0.05]] }}",
            0.1 + time
        )),
    ];
    prop_oneof![
        (scale(1.0, 1e3), 0.0..0.02).prop_map(|(k, rest)| format!("type = 'spring', {}, stiffness = {k}, rest_length = {rest}", runs(2))),
        (scale(0.05, 20.0), scale(1e-6, 1e-3)).prop_map(|(k, time)| format!("type = 'fiber', {}, stiffness = {k}, rest_ratio = 0.95, damping_time = {time}", runs(2))),
        (scale(0.01, 1.0), 2.0..30.0).prop_map(|(k, b)| format!("type = 'fiber', {}, stiffness = {k}, law.exponential = {b}, tension_only = true", runs(2))),
        (scale(1.0, 50.0), scale(0.02, 0.5)).prop_map(|(modulus, period)| format!(
            "type = 'muscle', {}, relaxed = {{ modulus = 0.01, rest_ratio = 1.0 }}, active = {{ modulus = {modulus}, rest_ratio = 0.8 }}, \
             activation.double_hill.period = {period}",
            runs(2)
        )),
        scale(1.0, 1e3).prop_map(|k| format!("type = 'beam', {}, stiffness = {k}", runs(3))),
        scale(1e-5, 1e-2).prop_map(|k| format!("type = 'bending', {}, rigidity = {k}", runs(3))),
        (scale(1.0, 1e3), route).prop_map(|(k, route)| format!("type = 'tether', on = 'points', stiffness = {k}{route}")),
        (scale(1e-4, 0.1), scale(1.0, 1e3), 0.0..10.0)
            .prop_map(|(m, k, g)| format!("type = 'mass', on = 'points', mass = {m}, stiffness = {k}, gravity = [0, -{g}]")),
    ]
}

/// What drives the fluid, as overrides.
fn driver() -> impl Strategy<Value = String> {
    let source = |keys: String| format!("source=[{{name='in',position=[0.5,0.5],{keys}}}]");
    prop_oneof![
        Just(String::new()),
        scale(0.1, 5.0).prop_map(|u| format!("fluid.initial_velocity=[{u},0.1]")),
        (scale(0.1, 30.0), scale(0.1, 2.0))
            .prop_map(|(f, period)| format!("fluid.body_force=[{f},0] fluid.body_force_period={period}")),
        scale(0.02, 0.3).prop_map(move |q| source(format!("rate=[[0.05,0],[0.15,{q}],[0.3,0]]"))),
        (scale(0.02, 0.5), 5.0..60.0)
            .prop_map(move |(q, omega)| source(format!("rate='{q}*sin({omega}*t)'"))),
        scale(0.5, 30.0)
            .prop_map(move |p| source(format!("reservoir={{pressure={p},resistance={}}}", 5.0 * p))),
        scale(0.5, 30.0).prop_map(move |p| source(format!(
            "windkessel={{pressure={p},resistance=1,compliance={}}}",
            0.05 / p
        ))),
    ]
}

fn ring_case(desk: &Desk, materials: &[String], viscosity: f64) -> String {
    let angles = (0..POINTS).map(|point| TAU * point as f64 / POINTS as f64);
    let points: Vec<[f64; 2]> =
        angles.map(|angle| [0.5 + 0.22 * angle.cos(), 0.5 + 0.18 * angle.sin()]).collect();
    let materials: Vec<String> = materials.iter().map(|keys| format!("{{ {keys} }}")).collect();
    let case = format!(
        "domain = {{ cells = [16, 16], size = [1, 1] }}
         fluid = {{ density = 1, viscosity = {viscosity} }}
         time = {{ dt = 'auto', end = 0.4 }}
         structure = [{{ name = 'ring', positions = {points:?}, material = [{}] }}]",
        materials.join(", ")
    );
    desk.write("case.toml", case);
    desk.path("case.toml").display().to_string()
}

/// The greatest kinetic energy over a run, sampled every few steps.
fn peak_energy(mut simulation: Simulation) -> chordae::Result<f64> {
    let mut peak = reading(&mut simulation, "kinetic_energy");
    while !simulation.is_finished() {
        simulation.advance(1)?;
        peak = peak.max(reading(&mut simulation, "kinetic_energy"));
    }
    Ok(peak)
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(60) })]

    /// An instability that stays under the CFL limit would still show, as energy that a shorter step does not have.
    #[test]
    fn a_random_case_is_stable(
        materials in prop::collection::vec(material(), 1..4),
        driver in driver(),
        viscosity in scale(0.01, 1.0),
        solver in prop::sample::select(&["upwind", "midpoint", "projection", "gm"][..]),
    ) {
        let desk = Desk::new();
        let case = format!("{} fluid.solver={solver} {driver}", ring_case(&desk, &materials, viscosity));
        let auto = simulate(&case);
        let short = peak_energy(simulate(&format!("{case} time.dt={:e}", auto.dt().min(0.01) / 2.0)));
        let adaptive = peak_energy(simulate(&format!("{case} time.dt=adaptive")));
        let [short, auto, adaptive] = [short, peak_energy(auto), adaptive].map(|peak| peak.map_err(|fault| TestCaseError::fail(fault.to_string())));
        let allowed = 2.0 * short? + 1e-12;
        prop_assert!(auto? <= allowed && adaptive? <= allowed);
    }
}

/// The step for one structure in a box that is too large to rehearse.
fn estimate(structure: &str, end: f64) -> f64 {
    let grid = "domain.cells=[640,512] domain.size=[20,16] fluid.viscosity=0.02";
    let case = format!(
        "channel walls={{}} fluid.body_force=[0,0] fluid.solver=projection {grid} time.end={end} structure=[{{name='s',{structure}}}]"
    );
    job(&case).stable_dt(&Team::alone(1).unwrap()).unwrap()
}

#[test]
fn the_estimate_alone_sees_masses_moving_targets_and_every_contraction() {
    let bead =
        |keys: &str| estimate(&format!("positions=[[0.5,0.5]],material=[{{on='points',{keys}}}]"), 1.0);
    assert_eq!(bead("type='mass',mass=1,stiffness=1000"), bead("type='tether',stiffness=1000"));
    // At a speed of 100, the step is a quarter of the time to cross a cell.
    let dash = bead("type='tether',stiffness=10,route.table={times=[0.5,0.51],displacements=[[0,0],[1,0]]}");
    assert!((dash / (0.25 / 32.0 / 100.0) - 1.0).abs() < 0.05, "{dash}");
    let muscle = "positions=[[0.49,0.5],[0.51,0.5]],material=[{type='muscle',nodes=[[0,1]],relaxed={modulus=0.01,rest_ratio=1},\
                  active={modulus=50,rest_ratio=0.8},activation.double_hill.period=1}]";
    let steps = [1.0, 21.0, 55.0].map(|periods| estimate(muscle, periods));
    assert!(steps.iter().all(|dt| (dt / steps[0] - 1.0).abs() < 0.05), "{steps:?}");
}
