//! Sources, reservoirs, taps, meters and gauges, against the laws that they should obey.

use std::f64::consts::TAU;

use chordae::{Case, Lattice, Simulation, Structure, Team, Vec3};

use crate::harness::*;

fn start(solver: &str, dt: f64, more: &str, structures: Vec<Structure>) -> Simulation {
    let case = format!(
        "domain = {{ cells = [24, 20, 21], size = [1.2, 1, 1.05] }}
         fluid = {{ solver = '{solver}', density = 1.06, viscosity = 0.1 }}
         time = {{ dt = {dt:e}, steps = 1 }}\n{more}"
    );
    Simulation::new(&Team::alone(1).unwrap(), &Case::parse(&case).unwrap(), structures).unwrap()
}

#[test]
fn a_reservoir_is_stable_and_exact_for_any_resistance_and_step() {
    for (solver, resistance, dt) in SOLVERS.into_iter().flat_map(|solver| {
        [(solver, 0.0, 1e-2), (solver, 1e-3, 1e-7), (solver, 77.0, 1e-5), (solver, 1e9, 1e-2)]
    }) {
        let sources = format!(
            "[[source]]\nname = 'a'\nposition = [0.4, 0.5, 0.5]\nreservoir = {{ pressure = 1, resistance = {resistance:e} }}
             [[source]]\nname = 'b'\nposition = [0.52, 0.5, 0.6]\nradius = 0.15\nreservoir = {{ pressure = -0.5, resistance = {resistance:e} }}
             [[source]]\nname = 'c'\nposition = [0.9, 0.2, 0.6]\nrate = {:e}",
            1e-3 * dt
        );
        let mut simulation = start(solver, dt, &sources, Vec::new());
        simulation.advance(100).unwrap();
        for (name, head) in [("a", 1.0), ("b", -0.5)] {
            let [pressure, flow] =
                ["pressure", "flow"].map(|quantity| reading(&mut simulation, &format!("{name}.{quantity}")));
            assert!(
                (pressure + resistance * flow - head).abs() < 1e-10 && flow * head > 0.0,
                "{solver} {resistance} {dt}: {pressure} {flow}"
            );
        }
    }
}

#[test]
fn a_windkessel_empties_exponentially() {
    // The way out through the fluid is as good as shut, so the time constant is R_d·C.
    let keys = "[[source]]\nname = 'w'\nposition = [0.6, 0.5, 0.5]
        windkessel = { pressure = 10, resistance = 1e9, compliance = 0.02, distal_resistance = 5, distal_pressure = 2 }";
    let mut simulation = start("upwind", 2e-4, keys, Vec::new());
    simulation.advance(500).unwrap();
    assert!((reading(&mut simulation, "w.stored_pressure") - (2.0 + 8.0 / 1f64.exp())).abs() < 4e-3);
}

#[test]
fn a_windkessel_loses_what_the_fluid_gains() {
    let keys = "[[source]]\nname = 'w'\nposition = [0.6, 0.5, 0.5]
        windkessel = { pressure = 1, resistance = 3, compliance = 0.02 }";
    for solver in SOLVERS {
        let mut simulation = start(solver, 1e-3, keys, Vec::new());
        let mut given = 0.0;
        for _ in 0..20 {
            simulation.advance(1).unwrap();
            given += 1e-3 * reading(&mut simulation, "w.flow");
        }
        let [stored, pressure, flow] = ["stored_pressure", "pressure", "flow"]
            .map(|quantity| reading(&mut simulation, &format!("w.{quantity}")));
        assert!(
            given > 1e-6
                && (0.02 * (1.0 - stored) - given).abs() < 1e-15
                && (stored - pressure - 3.0 * flow).abs() < 1e-12,
            "{solver}"
        );
    }
}

#[test]
fn joined_windkessels_share_their_volume() {
    // The ways out through the fluid are as good as shut. The time constant is R·C₁C₂/(C₁ + C₂) = 0.1.
    let keys = "[[source]]\nname = 'a'\nposition = [0.6, 0.5, 0.5]
        windkessel = { pressure = 10, resistance = 1e15, compliance = 0.03, distal_resistance = 5, drains_to = 'b' }
        [[source]]\nname = 'b'\nposition = [0.3, 0.5, 0.5]
        windkessel = { pressure = 1, resistance = 1e15, compliance = 0.06 }";
    let mut simulation = start("upwind", 2e-4, keys, Vec::new());
    simulation.advance(500).unwrap();
    let [a, b] = ["a", "b"].map(|name| reading(&mut simulation, &format!("{name}.stored_pressure")));
    assert!((a - b - 9.0 / 1f64.exp()).abs() < 4e-3 && (0.03 * a + 0.06 * b - 0.36).abs() < 1e-12, "{a} {b}");
}

#[test]
fn a_windkessel_that_drains_to_no_other_is_refused() {
    let desk = Desk::new();
    for name in ["nowhere", "artery", "vein"] {
        let keys = format!("{{pressure=1,resistance=1,compliance=1,distal_resistance=1,drains_to='{name}'}}");
        let source = format!(
            "source=[{{name='artery',position=[0.5,0.5,0.5],windkessel={keys}}},\
                              {{name='vein',position=[0.2,0.5,0.5],rate=0}}]"
        );
        desk.call(1, &format!("run plates {source}")).failed(2, &["source[0].windkessel.drains_to", name]);
    }
}

#[test]
fn a_rate_follows_its_table_period_and_ramp() {
    let keys = "[[source]]\nname = 's'\nposition = [0.6, 0.5, 0.5]\nrate = [[0, 0], [0.04, 0.002]]\nperiod = 0.04\nramp = 0.02";
    let mut simulation = start("projection", 0.01, keys, Vec::new());
    for wanted in [0.00025, 0.001, 0.0015, 0.0, 0.0005] {
        simulation.advance(1).unwrap();
        assert!((reading(&mut simulation, "s.flow") - wanted).abs() < 1e-15);
    }
}

/// A sphere of markers, open at its two poles, with the rings there and at its equator.
fn globe(radius: f64) -> Structure {
    let around = 96;
    let along = 41;
    let mesh = Lattice::new([around, along]).joined(0, Vec3::ZERO);
    let point = |[s, t]: [usize; 2]| {
        let (y, x) = (TAU * s as f64 / around as f64).sin_cos();
        let (across, z) = (TAU / 2.0 * (t as f64 + 2.0) / (along + 3) as f64).sin_cos();
        Vec3::new(0.6, 0.5, 0.5) + radius * Vec3::new(x * across, y * across, z)
    };
    let mut globe = Structure::new("globe", mesh.places().map(point).collect());
    globe.name_set("skin", mesh.triangles().map(|corners| corners.points)).unwrap();
    globe.name_set("equator", (0..around).map(|s| [mesh.index([s, along / 2])])).unwrap();
    globe
}

#[test]
fn a_gauge_sees_what_a_source_puts_in() {
    let keys = "[[source]]\nname = 's'\nstructure = 'globe'\npoints = 'equator'\nrate = 0.01
        [[gauge]]\nname = 'globe'\nstructure = 'globe'\npoints = 'skin'";
    for solver in SOLVERS {
        let mut simulation = start(solver, 0.004, keys, vec![globe(0.3)]);
        assert!((reading(&mut simulation, "globe.volume") / (2.0 / 3.0 * TAU * 0.027) - 1.0).abs() < 0.005);
        simulation.advance(25).unwrap();
        let before = reading(&mut simulation, "globe.volume");
        simulation.advance(50).unwrap();
        let gained = reading(&mut simulation, "globe.volume") - before;
        assert!((gained / (0.01 * 0.2) - 1.0).abs() < 0.02, "{solver}: {gained}");
    }
}

#[test]
fn a_meter_counts_flow_relative_to_its_ring() {
    let keys = "[[meter]]\nname = 'm'\nstructure = 'globe'\npoints = 'equator'
        [[tap]]\nname = 't'\nstructure = 'globe'\npoints = 'equator'\nsize = [0.3, 0.2, 0.1]\nvelocity = true";
    for (solver, anchored) in SOLVERS.into_iter().flat_map(|solver| [(solver, true), (solver, false)]) {
        let mut globe = globe(0.3);
        globe.anchor(0..if anchored { globe.positions().len() } else { 0 }).unwrap();
        let mut simulation = start(solver, 0.01, keys, vec![globe]);
        simulation.set_velocity(|_| Vec3::new(0.3, 0.2, 0.5));
        let area = 96.0 / 2.0 * 0.09 * (TAU / 96.0).sin();
        assert!(
            (reading(&mut simulation, "m.flow") - if anchored { 0.5 * area } else { 0.0 }).abs() < 1e-14,
            "{solver}"
        );
        assert!((reading(&mut simulation, "t.velocity_y") - 0.2).abs() < 1e-14, "{solver}");
    }
}

#[test]
fn taps_see_laplaces_pressure_jump() {
    for solver in SOLVERS {
        let taps =
            "tap=[{name='in',position=[0.5,0.5],radius=0.1},{name='out',position=[0.1,0.1],size=[0.1,0.1]}]";
        let mut simulation = simulate(&format!(
            "ellipse model.radii=[0.25,0.25] model.cells=32 fluid.solver={solver} fluid.viscosity=1 time.end=0.1 {taps}"
        ));
        simulation.finish().unwrap();
        // The tension is σ·2πR.
        let jump = reading(&mut simulation, "in.pressure") - reading(&mut simulation, "out.pressure");
        assert!((jump / TAU - 1.0).abs() < 0.01, "{solver}: {jump}");
    }
}

#[test]
fn collectives_do_not_grow_with_the_number_of_taps_and_sources() {
    let collectives = |solver: &str, each: usize| {
        let one = |i: usize| {
            format!(
                "[[source]]\nname = 'r{i}'\nposition = [0.{}, 0.5, 0.5]\nreservoir = {{ pressure = 0.1, resistance = 1 }}
                 [[source]]\nname = 'f{i}'\nstructure = 'globe'\npoints = [{i}]\nrate = 1e-4
                 [[tap]]\nname = 't{i}'\nstructure = 'globe'\npoints = [{i}]
                 [[meter]]\nname = 'm{i}'\nstructure = 'globe'\npoints = 'equator'
                 [[gauge]]\nname = 'g{i}'\nstructure = 'globe'\npoints = 'skin'\n",
                i + 1
            )
        };
        let mut simulation = start(solver, 0.001, &(0..each).map(one).collect::<String>(), vec![globe(0.3)]);
        let before = chordae::measure::collectives(&simulation);
        simulation.advance(1).unwrap();
        assert_eq!(simulation.readings().len(), 3 + 7 * each);
        chordae::measure::collectives(&simulation) - before
    };
    for solver in SOLVERS {
        let counts = [1, 8].map(|each| collectives(solver, each));
        assert!(counts[0] > 0 && counts[0] == counts[1], "{solver}: {counts:?}");
    }
}
