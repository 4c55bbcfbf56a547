//! Sets, tables and folders are not taken on trust.

use std::f64::consts::TAU;
use std::process::Command;

use crate::harness::*;

const BOX: &str = "domain = { cells = [16, 16, 16], size = [1, 1, 1] }
    fluid = { solver = 'projection', density = 1, viscosity = 0.1, initial_velocity = [0, 0, 1] }
    time = { dt = 1e-3, steps = 1 }\n";
const PLANE: &str = "taylor-green model.cells=16 time.dt=0.01 time.steps=40 output.series_every=5";

fn last(desk: &Desk, column: &str) -> f64 {
    *desk.results("out")[column].last().unwrap()
}

#[test]
fn a_meter_reads_one_opening_in_any_order_and_refuses_two() {
    let desk = Desk::new();
    let on_ring = |point: u32| {
        let angle = TAU * f64::from(point % 16) / 16.0;
        [0.5 + 0.2 * angle.cos(), 0.5 + 0.2 * angle.sin(), 0.3 + 0.4 * f64::from(point / 16)]
    };
    let points: Vec<[f64; 3]> = (0..32).map(on_ring).collect();
    desk.write("case.toml", format!("{BOX}structure = [{{ name = 'tube', positions = {points:?} }}]"));
    let meter = |order: Vec<u32>| {
        format!(
            "run case.toml --overwrite meter=[{{name='m',structure='tube',points={}}}]",
            format!("{order:?}").replace(' ', "")
        )
    };
    let area = 8.0 * 0.04 * (TAU / 16.0).sin();
    // The markers move with the fluid, so they are anchored.
    let anchored = "structure.tube.anchor=points";
    for (ranks, order, flow) in
        [(1, (0..16).rev().collect(), -area), (2, (0..16).map(|k| 7 * k % 16).collect(), area)]
    {
        desk.call(ranks, &format!("{} {anchored}", meter(order))).succeeded();
        assert!((last(&desk, "m.flow") - flow).abs() < 1e-12);
    }
    desk.call(2, &meter((0..32).collect())).failed(2, &["meter[0].points", "not one ring"]);
}

#[test]
fn a_gauge_refuses_pieces_that_would_cancel_and_takes_a_cavity() {
    let desk = Desk::new();
    let tetrahedron =
        |at: f64, size: f64| [[at; 3], [at + size, at, at], [at, at + size, at], [at, at, at + size]];
    let faces = |first: usize, is_turned: bool| {
        [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]
            .map(|[a, b, c]| if is_turned { [a, c, b] } else { [a, b, c] }.map(|k| first + k))
    };
    for (at, is_turned, volume) in
        [(0.6, false, Some(0.217 / 6.0)), (0.15, true, Some(0.215 / 6.0)), (0.6, true, None)]
    {
        let points = [tetrahedron(0.1, 0.6), tetrahedron(at, 0.1)].concat();
        let triangles = [faces(0, false), faces(4, is_turned)].concat();
        let tables = format!(
            "structure = [{{ name = 's', positions = {points:?} }}]\ngauge = [{{ name = 'g', structure = 's', points = {triangles:?} }}]"
        );
        desk.write("case.toml", format!("{BOX}{tables}"));
        let ended = desk.call(1, "run case.toml --overwrite");
        match volume {
            Some(volume) => assert!((last(&desk, "g.volume") - volume).abs() < 1e-12),
            None => _ = ended.failed(2, &["point 4", "wound against"]),
        }
    }
}

#[test]
fn rows_repeat_from_where_they_are_and_may_come_from_a_file_or_a_formula() {
    let desk = Desk::new();
    desk.write("flow.csv", b"Zeit;Flu\xdf\r\n800;0\r\n900;0,05\r\n1000;0\r\n");
    let source = |keys: &str| {
        format!(
            "run {PLANE} --overwrite constants.peak=0.05 source=[{{name='in',position=[0.5,0.5],period=0.2,{keys}}}]"
        )
    };
    for keys in [
        "rate=[[0.8,0],[0.9,0.05],[1.0,0]]",
        "rate={csv='flow.csv',scale=[1e-3,1]}",
        "rate='peak*(1-abs(10*t-1))'",
    ] {
        desk.call(1, &source(keys)).succeeded();
        let wanted = [0.0, 0.025, 0.05, 0.025, 0.0, 0.025, 0.05, 0.025, 0.0];
        assert!(
            desk.results("out")["in.flow"]
                .iter()
                .zip(wanted)
                .all(|(found, wanted)| (found - wanted).abs() < 1e-14),
            "{keys}"
        );
    }
    desk.call(1, &source("rate={csv='flow.csv'}")).failed(2, &["source[0].rate", "longer than the period"]);
    desk.call(1, &source("rate='peek*t'")).failed(2, &["source[0].rate", "did you mean `peak`"]);
    desk.call(1, &source("rate='x*t'")).failed(2, &["not on x"]);
    desk.call(2, &source("rate='peak*sqrt(0.105-t)'")).failed(2, &["source[0].rate", "NaN at t = 0.11"]);
}

#[test]
fn whatever_is_outside_the_box_is_warned_of() {
    let desk = Desk::new();
    let far = "source=[{name='in',position=[15,0.5],rate=0.01}] tap=[{name='t',position=[0.5,-2]}] drain.position=[3,3]";
    for command in ["check", "run"] {
        let said = desk.call(2, &format!("{command} {PLANE} {far}")).succeeded().err;
        assert!(
            ["source `in`", "tap `t`", "the drain"]
                .iter()
                .all(|what| said.matches(&format!("{what} is outside")).count() == 1),
            "{said}"
        );
    }
    desk.call(1, &format!("check {PLANE} tap=[{{name='t',position=[1e300,0]}}]"))
        .failed(2, &["tap[0].position"]);
}

#[test]
fn a_brace_is_no_gap_in_a_wall() {
    let braces: Vec<String> = (0..38).map(|point| format!("[{point},{}]", point + 38)).collect();
    let braces = format!(
        "structure=[{{name='ellipse',material=[{{type='spring',stiffness=1e-3,nodes=[{}]}}]}}]",
        braces.join(",")
    );
    assert_eq!(Desk::new().call(1, &format!("check ellipse model.cells=16 {braces}")).succeeded().err, "");
}

#[test]
fn a_resumed_run_says_that_a_starting_value_has_no_effect() {
    let desk = Desk::new();
    desk.run(1, "out", "tangle time.steps=3");
    let said = desk
        .run(1, "out", "tangle --resume source.artery.windkessel.pressure=5 fluid.initial_velocity=[1,0,0]")
        .err;
    assert!(
        said.contains("source.artery.windkessel.pressure has changed")
            && said.contains("fluid.initial_velocity has changed")
    );
    let resolved = desk.read("out/case.resolved.toml");
    assert!(resolved.contains("pressure = 0.1") && !resolved.contains("initial_velocity"));
}

#[test]
fn only_overwrite_deletes_another_runs_results_and_it_deletes_them_all() {
    let desk = Desk::new();
    desk.run(1, "out", "regulator time.steps=4 checkpoint.at_end=false");
    std::fs::remove_file(desk.path("out/summary.json")).unwrap();
    let before = desk.results("out");
    desk.call(1, &format!("run {PLANE} --resume")).failed(2, &["no checkpoint", "--overwrite"]);
    assert_close(&desk.results("out"), &before, 0.0, "kept");
    // It looks like a run that was killed before its first checkpoint, which may start again.
    desk.run(1, "out", "regulator time.steps=4 checkpoint.at_end=false --resume");
    assert!(desk.path("out/memory.json").exists());
    desk.run(1, "out", &format!("{PLANE} --overwrite"));
    assert!(!desk.path("out/memory.json").exists());
}

#[test]
fn a_limit_on_the_address_space_is_met_with_a_message() {
    let script = format!("ulimit -v 3000000; exec {PROGRAM} run cavity --set model.cells=12000 --threads=1");
    let desk = Desk::new();
    desk.spawn(Command::new("bash").args(["-c", &script]))
        .wait()
        .failed(2, &["this run needs about", "ulimit -v"]);
}

#[test]
fn loads_forces_and_vorticity_have_their_exact_values() {
    let desk = Desk::new();
    // In a steady periodic flow, the tethers take the whole body force.
    let post = "structure=[{name='post',positions=[[0.3,0.5],[0.3,0.53]],material=[{type='tether',on='points',stiffness=50},\
                {type='spring',nodes=[[0,1]],stiffness=1,rest_length=0}]}]";
    let loads =
        "load=[{name='drag',structure='post',about=[0.3,0.015]},{name='one',structure='post',points=[1]}]";
    let case = format!(
        "{PLANE} fluid.viscosity=2 fluid.body_force=[0.5,0] time.dt=0.005 time.steps=600 {post} {loads} output.fields=['structures','forces']"
    );
    desk.run(2, "out", &format!("{case} parallel.partition=round-robin"));
    assert!(
        (last(&desk, "drag.force_x") - 0.5).abs() < 1e-4
            && (last(&desk, "drag.torque_z") + 0.25).abs() < 5e-3
    );
    let forces = &desk.results("out")["snapshot_00000600.h5/structures/post/force"];
    assert!(
        (forces[2] + last(&desk, "one.force_x")).abs() < 1e-12
            && (forces[3] + last(&desk, "one.force_y")).abs() < 1e-12
    );

    for (solver, offset) in [("upwind", 0.0), ("projection", 0.5)] {
        desk.run(
            2,
            "out",
            &format!("{PLANE} fluid.solver={solver} time.steps=0 output.fields=['vorticity'] --overwrite"),
        );
        let wave = |cell: usize| (TAU * (cell as f64 + offset) / 16.0).sin();
        let peak = 32.0 * (TAU / 16.0).sin() * (TAU * offset / 16.0).cos();
        let found = &desk.results("out")["snapshot_00000000.h5/fluid/vorticity"];
        assert!(
            (0..256).all(|cell| (found[cell] - peak * wave(cell % 16) * wave(cell / 16)).abs() < 1e-12),
            "{solver}"
        );
    }
}

#[test]
fn a_smoothed_pressure_is_the_same_on_three_ranks() {
    let desk = Desk::new();
    let case = "tangle fluid.kernel=bspline3 time.steps=3";
    desk.run(1, "one", case);
    desk.run(3, "three", case);
    assert_close(&desk.results("three"), &desk.results("one"), crate::ranks::ROUND_OFF, case);
}
