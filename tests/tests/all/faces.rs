//! Inflow, outflow and ports, against exact solutions. The full-sized benchmarks are in `validate_faces.py`.

use std::f64::consts::{PI, TAU};

use chordae::{Case, Simulation, Structure, Team, Vec3};
use chordae_materials::Tether;
use proptest::prelude::*;

use crate::harness::*;

fn start(text: &str, structures: Vec<Structure>) -> Simulation {
    Simulation::new(&Team::alone(1).unwrap(), &Case::parse(text).unwrap(), structures).unwrap()
}

fn finish(text: &str) -> Simulation {
    let mut simulation = start(text, Vec::new());
    simulation.finish().unwrap();
    simulation
}

fn refusal(text: &str) -> String {
    let run = || Simulation::new(&Team::alone(1)?, &Case::parse(text)?, Vec::new())?.finish();
    let fault = run().expect_err(text);
    assert_eq!(fault.exit_status(), 2, "{fault}");
    fault.to_string()
}

/// The root mean square of a component's error.
fn error(simulation: &Simulation, axis: usize, exact: impl Fn(Vec3) -> f64) -> f64 {
    let found = simulation.velocity(axis);
    (found.iter().map(|(x, u)| (u - exact(*x)).powi(2)).sum::<f64>() / found.len() as f64).sqrt()
}

fn assert_second_order(errors: [f64; 2], most: f64) {
    let order = (errors[0] / errors[1]).log2();
    assert!((1.8..2.5).contains(&order) && errors[1] < most, "{errors:?}: order {order}");
}

#[test]
fn kovasznays_flow_is_second_order() {
    let lambda = 20.0 - (400.0 + TAU * TAU).sqrt();
    let errors = [16, 32].map(|n| {
        let flow = r#"["1 - exp(l * x) * cos(2 * pi * y)", "l / (2 * pi) * exp(l * x) * sin(2 * pi * y)"]"#;
        let faces =
            ["x_low", "x_high", "y_low", "y_high"].map(|face| format!("faces.{face}.velocity = {flow}\n"));
        let simulation = finish(&format!(
            "constants.l = {lambda}
             domain = {{ cells = [{n}, {n}], size = [1, 1], origin = [-0.5, -0.4] }}
             fluid = {{ solver = 'projection', density = 1, viscosity = 0.025, initial_velocity = {flow} }}
             time = {{ dt = {}, end = 1.5 }}\n{}",
            0.15 / n as f64,
            faces.concat()
        ));
        error(&simulation, 0, |at| 1.0 - (lambda * at.x).exp() * (TAU * at.y).cos())
    });
    assert_second_order(errors, 5e-3);
}

/// Every value on every face changes with time, and the vortices drift out through them.
#[test]
fn vortices_between_faces_that_move_with_them_are_second_order() {
    let errors = [16, 32].map(|n| {
        let flow = r#"["0.5 + sin(pi * (x - t / 2)) * cos(pi * y) * exp(-0.1 * pi^2 * t)",
                       "-cos(pi * (x - t / 2)) * sin(pi * y) * exp(-0.1 * pi^2 * t)"]"#;
        let faces =
            ["x_low", "x_high", "y_low", "y_high"].map(|face| format!("faces.{face}.velocity = {flow}\n"));
        let simulation = finish(&format!(
            "domain = {{ cells = [{n}, {n}], size = [1, 1], origin = [0.1, 0.2] }}
             time = {{ dt = {}, end = 0.5 }}\n{}
             [fluid]\nsolver = 'projection'\ndensity = 1\nviscosity = 0.05\ninitial_velocity = {flow}",
            0.25 / n as f64,
            faces.concat()
        ));
        error(&simulation, 1, |at| -(PI * (at.x - 0.25)).cos() * (PI * at.y).sin() * (-0.05 * PI * PI).exp())
    });
    assert_second_order(errors, 5e-4);
}

/// A channel of unit length and width along `axis`, with `pressure` at one end and 0 at the other.
fn channel(n: usize, axis: usize, pressure: &str, viscosity: f64, rest: &str) -> String {
    let [along, across] = [["x", "y"], ["y", "x"]][axis];
    format!(
        "domain = {{ cells = [{n}, {n}], size = [1, 1] }}
         walls.{across} = {{}}
         faces = {{ {along}_low.pressure = {pressure}, {along}_high.pressure = 0 }}
         [fluid]\nsolver = 'projection'\ndensity = 1\nviscosity = {viscosity}\n{rest}"
    )
}

/// At a Reynolds number of 100, where a traction on all that flows in would take most of the pressure.
#[test]
fn a_pressure_drives_poiseuilles_flow_whichever_way_it_points() {
    for (axis, sign) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)] {
        let errors = [8, 16].map(|n| {
            let rest = format!("[time]\ndt = {}\nend = 150", 0.4 / n as f64);
            let simulation = finish(&channel(n, axis, &format!("{}", 0.08 * sign), 0.01, &rest));
            error(&simulation, axis, |at| sign * 4.0 * at[1 - axis] * (1.0 - at[1 - axis]))
        });
        assert_second_order(errors, 4e-3);
    }
}

/// The velocity in a channel from 0 to 1 under a gradient cos 2πt, from its sine series.
fn womersley(viscosity: f64, y: f64, time: f64) -> f64 {
    let mode = |k: f64| {
        let decay = viscosity * k * k;
        4.0 / k * (k * y).sin() * (decay * (TAU * time).cos() + TAU * (TAU * time).sin())
            / (decay * decay + TAU * TAU)
    };
    (0..500).map(|odd| mode(PI * f64::from(2 * odd + 1))).sum()
}

#[test]
fn a_pulsing_pressure_drives_womersleys_flow_at_second_order() {
    let errors = [16, 32].map(|n| {
        let rest = format!("[time]\ndt = {}\nend = 8.25", 0.25 / n as f64);
        let simulation = finish(&channel(n, 0, "'cos(2 * pi * t)'", 0.2, &rest));
        error(&simulation, 0, |at| womersley(0.2, at.y, 8.25))
    });
    assert_second_order(errors, 5e-4);
}

#[test]
fn womersleys_profile_at_a_port_is_the_one_that_the_channel_keeps() {
    let mean = |time: f64| {
        (0..200).map(|y| womersley(0.05, (f64::from(y) + 0.5) / 200.0, time)).sum::<f64>() / 200.0
    };
    let inlet_error = |profile: &str| {
        let simulation = finish(&format!(
            "domain = {{ cells = [8, 32], size = [0.25, 1] }}
             fluid = {{ solver = 'projection', density = 1, viscosity = 0.05 }}
             time = {{ dt = 0.05, steps = 9 }}
             walls.y = {{}}
             faces = {{ x_low = {{}}, x_high.pressure = 0 }}
             [[port]]\nname = 'in'\nface = 'x_low'\nposition = [0, 0.5]\nradius = 0.5\nperiod = 1
             profile = '{profile}'\nrate = '{} * cos(2 * pi * t) + {} * sin(2 * pi * t)'",
            mean(0.0),
            mean(0.25)
        ));
        let inlet = simulation.velocity(0).into_iter().filter(|(at, _)| at.x == 0.0);
        inlet.map(|(at, u)| (u - womersley(0.05, at.y, 0.45)).abs()).fold(0.0, f64::max)
    };
    assert!(inlet_error("womersley") < 1e-3 && inlet_error("parabolic") > 0.03);
}

#[test]
fn a_long_channel_carries_exactly_what_goes_in() {
    let ends = "position = [0.5, 0.5], radius = 0.4, rate = 1, ramp = 0.2";
    for inflow in [
        "faces = { x_low.velocity = ['6 * y * (1 - y)', 0], x_high.pressure = 0 }".to_owned(),
        "faces = { x_low.velocity = ['6 * y * (1 - y)', 0], x_high.velocity = [1, 0] }".to_owned(),
        format!("faces = {{ x_low = {{}}, x_high.pressure = 0 }}\nsource = [{{ name = 'in', {ends} }}]"),
        format!("walls.x = {{}}\ndrain.position = [15.5, 0.5]\nsource = [{{ name = 'in', {ends} }}]"),
    ] {
        let mut simulation = finish(&format!(
            "domain = {{ cells = [256, 16], size = [16, 1] }}
             fluid = {{ solver = 'projection', density = 1, viscosity = 1 }}
             time = {{ dt = 'auto', end = 0.3 }}
             tap = [{{ name = 'mid', position = [8, 0.5], size = [0.0625, 1], velocity = true }}]
             walls.y = {{}}\n{inflow}"
        ));
        assert!((reading(&mut simulation, "mid.velocity_x") - 1.0).abs() < 1e-12, "{inflow}");
    }
}

const KINDS: [&str; 4] = ["{}", "{slip=true}", "{velocity=VELOCITY}", "{pressure='0.3*sin(9*t+x+2*y)'}"];

/// Overrides for `tangle` that give an axis two kinds of face. What a velocity face lets in, the drain can take.
fn pair(dimension: usize, axis: usize, kinds: [usize; 2]) -> String {
    let velocity = format!("[{}]", ["'0.2*cos(3*y+t)'", "'0.1+0.2*x*t'", "'0.3*x-y'"][..dimension].join(","));
    let face = |side: usize| {
        format!("faces.{}_{}={} ", ["x", "y", "z"][axis], ["low", "high"][side], KINDS[kinds[side]])
    };
    (face(0) + &face(1)).replace("VELOCITY", &velocity)
}

/// The overrides of `tangle` with random faces: for each axis, a pair of kinds or none.
fn random_box() -> impl Strategy<Value = String> {
    let axis = (8..20usize, prop::option::weighted(0.8, prop::array::uniform2(0..4usize)));
    prop::collection::vec(axis, 2..=3).prop_map(|axes| {
        let cells: Vec<String> = axes.iter().map(|(cells, _)| cells.to_string()).collect();
        let faces =
            axes.iter().enumerate().filter_map(|(axis, (_, kinds))| Some(pair(axes.len(), axis, (*kinds)?)));
        format!("model.cells=[{}] fluid.solver=projection {}", cells.join(","), faces.collect::<String>())
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_divergence_is_the_sources_to_round_off_between_any_faces(faces in random_box()) {
        let mut simulation = simulate(&format!("tangle model.structures=false {faces}"));
        for _ in 0..3 {
            prop_assert!(reading(&mut simulation, "divergence") < 1e-12);
            simulation.advance(2).unwrap();
        }
        // The Windkessel's flow agrees with the pressure that it caused.
        let [stored, pressure, flow] = ["stored_pressure", "pressure", "flow"].map(|name| reading(&mut simulation, &format!("artery.{name}")));
        prop_assert!((stored - pressure - 2.0 * flow).abs() < 1e-10);
    }
}

#[test]
fn a_uniform_stream_crosses_open_faces_unchanged_and_carries_points_out() {
    let mut simulation = start(
        "domain = { cells = [9, 10, 11], size = [0.9, 1.0, 1.1] }
         fluid = { solver = 'projection', kernel = 'composite43', density = 1, viscosity = 1e-3, initial_velocity = [1, -0.5, 0.25] }
         time = { dt = 0.02, steps = 50 }
         [faces]
         x_low.velocity = [1, -0.5, 0.25]\nx_high.pressure = 7
         y_low.pressure = 7\ny_high.pressure = 7\nz_low.pressure = 7\nz_high.pressure = 7",
        vec![Structure::new("dust", vec![Vec3::new(0.0, 1.0, 0.0), Vec3::new(0.8, 0.5, 0.5)])],
    );
    simulation.advance(45).unwrap();
    assert!(error(&simulation, 1, |_| -0.5) < 1e-4);
    simulation.advance(40).unwrap();
    let dust = simulation.structure("dust").unwrap();
    assert!(dust.positions().iter().all(|at| (1.1..1.15).contains(&at.x)), "{:?}", dust.positions());
    assert!((dust.positions()[0].y - (1.0 - dust.positions()[0].x / 2.0)).abs() < 1e-4);
}

#[test]
fn a_vortex_leaves_through_an_open_face_and_takes_its_energy_with_it() {
    let swirl = "3 * exp(0.5 - ((x - 1.2)^2 + (y - 0.5)^2) / 0.02) / 0.1";
    let mut simulation = start(
        &format!(
            "domain = {{ cells = [64, 32], size = [2, 1] }}
             time = {{ dt = 0.002, steps = 2000 }}
             faces = {{ x_low.velocity = [1, 0], x_high.pressure = 0, y_low.slip = true, y_high.slip = true }}
             [fluid]\nsolver = 'projection'\ndensity = 1\nviscosity = 1e-3
             initial_velocity = ['1 - (y - 0.5) * {swirl}', '(x - 1.2) * {swirl}']"
        ),
        Vec::new(),
    );
    let energy = reading(&mut simulation, "kinetic_energy") - 1.0;
    simulation.finish().unwrap();
    assert!(error(&simulation, 0, |_| 1.0).powi(2) + error(&simulation, 1, |_| 0.0).powi(2) < 0.01 * energy);
}

/// Two ports as wide as a channel of unit width, whose resistance is 12μL = 12.
fn between_ports(face: &str, drives: [&str; 2], rest: &str) -> String {
    format!(
        "domain = {{ cells = [32, 16], size = [2, 1] }}
         fluid = {{ solver = 'projection', density = 1, viscosity = 0.5 }}
         walls.y = {{}}
         faces = {{ x_low = {face}, x_high = {face} }}
         port = [{{ name = 'in', face = 'x_low', position = [0, 0.5], radius = 0.5, {} }},
                 {{ name = 'out', face = 'x_high', position = [2, 0.5], radius = 0.5, {} }}]\n{rest}",
        drives[0], drives[1]
    )
}

#[test]
fn ports_obey_their_drives_at_any_resistance_on_open_and_closed_faces() {
    let rest = "time = { dt = 0.01, end = 3 }";
    for (face, tolerance) in [("{ pressure = -5 }", 0.01), ("{}", 0.05)] {
        for resistance in [0.0, 4.0, 1e6] {
            let drives = [112.0, 100.0].map(|pressure| {
                format!("reservoir = {{ pressure = {pressure}, resistance = {resistance} }}")
            });
            let mut simulation = finish(&between_ports(face, [&drives[0], &drives[1]], rest));
            let [inflow, outflow, pressure] =
                ["in.flow", "out.flow", "in.pressure"].map(|name| reading(&mut simulation, name));
            assert!(
                (inflow * (12.0 + 2.0 * resistance) / 12.0 - 1.0).abs() < tolerance,
                "{face} {resistance}: {inflow}"
            );
            assert!(
                (inflow + outflow).abs() < 1e-11 && (112.0 - pressure - resistance * inflow).abs() < 1e-6
            );
        }
        // A steady flow fills a Windkessel as 1 − exp(−t/RC).
        let windkessel =
            "windkessel = { pressure = 0, resistance = 3, compliance = 0.5, distal_resistance = 4 }";
        let mut simulation = start(&between_ports(face, ["rate = 1", windkessel], rest), Vec::new());
        assert_eq!(reading(&mut simulation, "in.pressure"), 0.0);
        simulation.finish().unwrap();
        let [stored, low, high] =
            ["out.stored_pressure", "out.pressure", "in.pressure"].map(|name| reading(&mut simulation, name));
        assert!((stored - 4.0 * (1.0 - (-1.5f64).exp())).abs() < 0.01 && (low - stored - 3.0).abs() < 1e-9);
        assert!(((high - low) / 12.0 - 1.0).abs() < tolerance, "{face}: {high} {low}");
    }
}

#[test]
fn walls_that_end_on_faces_keep_a_ports_flow_between_them() {
    for face in ["{ pressure = 0 }", "{}"] {
        let points = [0.26, 0.74]
            .into_iter()
            .flat_map(|y| (0..64).map(move |x| Vec3::new((f64::from(x) + 0.5) / 64.0, y, 0.0)));
        let mut tube = Structure::new("tube", points.collect());
        tube.add(Tether::new(300.0).with_damping(0.1), (0..128).map(|point| [point])).unwrap();
        let mut simulation = start(
            &format!(
                "domain = {{ cells = [32, 32], size = [1, 1] }}
                 fluid = {{ solver = 'projection', kernel = 'composite43', density = 1, viscosity = 0.2 }}
                 time = {{ dt = 'auto', end = 0.6 }}
                 faces = {{ x_low = {face}, x_high.pressure = 0 }}
                 port = [{{ name = 'in', face = 'x_low', position = [0, 0.5], radius = 0.24, rate = 0.1, ramp = 0.1 }},
                         {{ name = 'out', face = 'x_high', position = [1, 0.5], radius = 0.24, reservoir = {{ pressure = 0, resistance = 20 }} }}]"
            ),
            vec![tube],
        );
        simulation.finish().unwrap();
        let outflow = reading(&mut simulation, "out.flow");
        assert!((outflow / 0.1 + 1.0).abs() < 0.01, "{face}: {outflow}");
    }
}

#[test]
fn slip_faces_are_mirrors_under_both_solvers() {
    for solver in ["projection", "gm"] {
        let flow = format!("taylor-green model.cells=16 fluid.solver={solver} time.end=0.1");
        let [mut periodic, mut mirrored] = ["", "faces.y_low.slip=true faces.y_high.slip=true"]
            .map(|faces| simulate(&format!("{flow} {faces}")));
        periodic.finish().unwrap();
        mirrored.finish().unwrap();
        let apart =
            periodic.velocity(0).into_iter().zip(mirrored.velocity(0)).map(|(a, b)| (a.1 - b.1).abs());
        // The periodic `projection` does not split its viscous operator.
        assert!(apart.fold(0.0, f64::max) < if solver == "gm" { 1e-13 } else { 1e-5 }, "{solver}");
    }
}

#[test]
fn a_body_force_may_be_a_formula_under_any_solver() {
    for solver in ["upwind", "midpoint", "projection", "gm"] {
        let simulation = finish(&format!(
            "domain = {{ cells = [8, 32], size = [0.25, 1] }}
             fluid = {{ solver = '{solver}', density = 2, viscosity = 0, body_force = ['t * sin(2 * pi * y) + 1', 0] }}
             time = {{ dt = 0.002, end = 1 }}"
        ));
        assert!(error(&simulation, 0, |at| (TAU * at.y).sin() / 4.0 + 0.5) < 5e-4, "{solver}");
    }
    // Still fluid in an open box, whose faces have the pressure that balances the force.
    let simulation = finish(
        "domain = { cells = [8, 8], size = [1, 1] }
         fluid = { solver = 'projection', density = 1, viscosity = 0, body_force = ['2 * x', -3] }
         time = { dt = 0.01, steps = 5 }
         walls.y = {}
         faces = { x_low.pressure = '-3 * y', x_high.pressure = '1 - 3 * y' }",
    );
    assert!(error(&simulation, 0, |_| 0.0) < 1e-12 && error(&simulation, 1, |_| 0.0) < 1e-12);
}

#[test]
fn what_cannot_be_met_is_refused_by_name() {
    let port = "{ name = 'a', face = 'x_low', position = [0, 0.5], radius = 0.25, rate = 1 }";
    let open = "faces = { x_low = {}, x_high.pressure = 0 }";
    let ported = |from: &str, to: &str| format!("{open}\nport = [{}]", port.replace(from, to));
    for (solver, keys, words) in [
        (
            "projection",
            "faces = { x_low.velocity = [1, 0], x_high.velocity = [0.75, 0] }",
            "1.000000e0 goes in while 7.500000e-1",
        ),
        ("projection", "faces = { x_low.velocity = ['t', 0], x_high = {} }", "at time 0.010000"),
        ("projection", &format!("walls.x = {{}}\nport = [{port}]"), "no open face"),
        (
            "projection",
            "faces = { x_low.velocity = ['sqrt(0.025 - t)', 0], x_high.pressure = 0 }",
            "faces.x_low.velocity[0]",
        ),
        ("projection", "faces = { x_low = {}, x_high.pressure = 'log(y - 0.5)' }", "faces.x_high.pressure"),
        ("projection", "fluid.initial_velocity = [0, 'sqrt(x - 0.5)']", "fluid.initial_velocity[1]"),
        ("upwind", "fluid.body_force = ['sqrt(x - t)', 0]", "fluid.body_force[0]"),
        ("projection", "faces.x_low = {}", "add `[faces.x_high]`"),
        ("projection", "walls.x = {}\nfaces.x_low = {}", "keep one"),
        ("projection", "faces = { z_low = {}, z_high = {} }", "only x and y"),
        ("projection", "faces = { x_low = { slip = true, pressure = 0 }, x_high = {} }", "only one of"),
        ("projection", &format!("{open}\ndrain = {{}}"), "leave the drain out"),
        ("projection", &ported("x_low", "y_low"), "periodic along y"),
        ("projection", &ported("[0,", "[0.5,"), "not on the face"),
        ("projection", &ported("0.25", "0.75"), "runs off its face"),
        ("projection", &ported("rate", "profile = 'womersley', rate"), "`period`"),
        ("projection", &format!("{open}\nport = [{port}, {}]", port.replace("'a'", "'b'")), "overlaps `a`"),
        ("gm", open, "not an open face"),
        (
            "gm",
            "faces = { x_low.velocity = [1, 0], x_high.velocity = [1, 0] }",
            "not a velocity through a face",
        ),
        ("gm", &format!("walls.x = {{}}\nport = [{port}]"), "not a port"),
        ("midpoint", open, "is periodic"),
    ] {
        let said = refusal(&format!(
            "domain = {{ cells = [8, 8], size = [1, 1] }}\ntime = {{ dt = 0.01, steps = 5 }}
             fluid.solver = '{solver}'\nfluid.density = 1\nfluid.viscosity = 0.1\n{keys}"
        ));
        assert!(said.contains(words), "{keys}: {said}");
    }
}

#[test]
fn a_structure_that_bears_force_may_not_leave() {
    let ring =
        "ellipse model.cells=16 fluid.solver=projection faces.x_low.velocity=[4,0] faces.x_high.pressure=0";
    let said = simulate(&format!("{ring} time.dt=1e-3")).advance(500).unwrap_err().to_string();
    assert!(said.contains("`ellipse`") && said.contains("`x_high`"), "{said}");
}

/// Ports on an open face and on a closed one, across the ranks' seams.
const PORTS: &str = "port=[{name='a',face='x_high',position=[0.875,0.5,0.45],radius=0.2,windkessel={pressure=1,resistance=9,compliance=0.1}},\
    {name='b',face='z_low',position=[0.4,0.45,0],radius=0.25,rate='0.02*sin(40*t)',period=0.157,profile='womersley'}]";

/// Runs `tangle` with some faces on one rank, and in each layout.
fn ranks_agree(faces: &str, layouts: &[[usize; 3]]) {
    let case = format!("tangle fluid.solver=projection fluid.kernel=composite43 time.steps=6 {faces}");
    crate::ranks::agree(&Desk::new(), &case, layouts);
}

#[test]
fn ranks_agree_with_every_kind_of_face_on_every_side() {
    let boxes = [[[2, 3], [0, 1], [0, 3]], [[3, 3], [3, 2], [1, 0]], [[1, 2], [2, 3], [3, 2]]];
    for (index, kinds) in boxes.into_iter().enumerate() {
        let faces: String = (0..3).map(|axis| pair(3, axis, kinds[axis])).collect();
        ranks_agree(&format!("{faces} {}", if index < 2 { PORTS } else { "" }), &[[1, 1, 3], [1, 2, 2]]);
    }
    ranks_agree(&pair(3, 1, [2, 0]), &[[1, 3, 1], [1, 2, 2]]);
    ranks_agree(&format!("model.cells=[30,17] {} {}", pair(2, 0, [2, 3]), pair(2, 1, [3, 3])), &[[1, 3, 1]]);
}

#[test]
fn a_resumed_run_and_another_thread_count_give_the_same_bits() {
    let faces = [pair(3, 0, [2, 3]), pair(3, 1, [3, 1]), pair(3, 2, [0, 3])].concat();
    let case = format!(
        "tangle model.cells=[40,33,36] fluid.solver=projection output.every=6 {faces} {}",
        PORTS.replace("0.875", "2.5")
    );
    let desk = Desk::new();
    desk.run(1, "whole", &format!("{case} time.steps=12 --threads=1"));
    desk.run(1, "parts", &format!("{case} time.steps=6 --threads=3"));
    desk.run(1, "parts", &format!("{case} time.steps=12 --threads=2 --resume"));
    assert_close(&desk.results("parts"), &desk.results("whole"), 0.0, "resumed");
    desk.run(1, "moved", &format!("{case} time.steps=6"));
    desk.run(4, "moved", &format!("{case} time.steps=12 parallel.ranks=[1,2,2] --resume"));
    assert_close(
        &desk.results("moved"),
        &desk.results("whole"),
        crate::ranks::ROUND_OFF,
        "resumed on other ranks",
    );
}
