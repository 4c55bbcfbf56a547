//! A run that is stopped and resumed is the run that was not.

use std::fs;

use crate::harness::*;
use crate::ranks::ROUND_OFF;

const CASE: &str = "tangle time.steps=24 output.every=6 checkpoint.every=7";

/// Leaves the folder as if the run had been killed after its last output, with only the checkpoint of step 21.
fn lose_the_end(desk: &Desk, out: &str) {
    fs::remove_file(desk.path(out).join("checkpoint_00000024.h5")).unwrap();
    fs::remove_file(desk.path(out).join("summary.json")).unwrap();
}

#[test]
fn the_same_layout_gives_the_same_bits_and_another_the_same_to_round_off() {
    for solver in SOLVERS {
        let mut desk = Desk::new();
        let case = format!("{CASE} fluid.solver={solver}");
        desk.run(2, "out", &case);
        let unbroken = desk.results("out");
        let index = desk.read("out/snapshots.xmf");
        assert_eq!(desk.files("out", "checkpoint"), ["checkpoint_00000021.h5", "checkpoint_00000024.h5"]);
        // With no cached plans, only those in the checkpoint can give the same bits.
        desk.env.push(("CHORDAE_CACHE", "/dev/null/none".into()));
        for (ranks, threads, tolerance) in [(2, 3, 0.0), (3, 1, ROUND_OFF), (1, 1, ROUND_OFF)] {
            lose_the_end(&desk, "out");
            assert!(
                desk.run(ranks, "out", &format!("{case} --resume --threads={threads}"))
                    .out
                    .contains("resuming at step 21")
            );
            assert_close(&desk.results("out"), &unbroken, tolerance, &format!("{solver} on {ranks}"));
            assert_eq!(desk.read("out/snapshots.xmf"), index);
        }
    }
}

#[test]
fn resuming_starts_afresh_extends_a_finished_run_and_repeats_nothing() {
    let desk = Desk::new();
    desk.run(1, "whole", CASE);
    desk.run(1, "parts", &format!("{CASE} time.steps=12 --resume"));
    desk.run(1, "parts", &format!("{CASE} --resume"));
    let summary = desk.summary("parts");
    desk.run(1, "parts", &format!("{CASE} --resume"));
    assert_close(&desk.results("parts"), &desk.results("whole"), 0.0, "extended");
    assert!(
        summary == desk.summary("parts") && summary["first_step"] == 12 && summary["status"] == "finished"
    );
}

#[test]
fn a_run_may_go_on_with_another_time_step() {
    let desk = Desk::new();
    desk.run(1, "out", "tangle time.steps=9");
    desk.run(1, "out", "tangle time.dt=0.001 time.end=0.021 --resume");
    let results = desk.results("out");
    assert_eq!(results["step"], [0.0, 3.0, 6.0, 9.0, 12.0]);
    assert!((results["time"][4] - 0.021).abs() < 1e-16);
}

#[test]
fn a_changed_case_is_refused_and_nothing_is_lost() {
    let desk = Desk::new();
    let case = "tangle structure=[{name='dot',positions=[[0.1,0.2,0.3]],material=[{type='tether',on='points',stiffness=1}]}]";
    desk.run(1, "out", case);
    let before = desk.results("out");
    for (ranks, change, named) in [
        (1, "model.cells=[14,15,18]", "the grid"),
        (2, "domain.origin=[0,0,1]", "the grid"),
        (1, "fluid.solver=gm", "the solver"),
        (1, "structure=[]", "number of structures"),
        (2, "structure.dot.positions=[[0.1,0.2,0.31]]", "`dot`"),
        (1, "structure.dot.material.0.stiffness=2", "`dot`"),
        (1, "structure.dot.anchor=[0]", "`dot`"),
        (1, "tap.still.velocity=false", "its columns"),
    ] {
        desk.call(ranks, &format!("run {case} time.steps=40 {change} --resume")).failed(2, &[named]);
        assert_close(&desk.results("out"), &before, 0.0, change);
    }
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_one_before() {
    for (solver, ranks) in SOLVERS.into_iter().zip([1, 2, 1, 2, 1]) {
        let desk = Desk::new();
        let case = format!("{CASE} fluid.solver={solver}");
        desk.run(ranks, "out", &case);
        let unbroken = desk.results("out");
        let newest = desk.path("out/checkpoint_00000024.h5");
        let len = fs::read(&newest).unwrap().len();
        // Cut short, or with a bit flipped in the header, the data or the seal.
        for (keep, flip) in
            [(len / 2, None), (0, None), (len, Some(9)), (len, Some(len / 3)), (len, Some(len - 1))]
        {
            let mut bytes = fs::read(&newest).unwrap();
            bytes.truncate(keep);
            flip.inspect(|&at| bytes[at] ^= 0x10);
            fs::write(&newest, bytes).unwrap();
            let ended = desk.run(ranks, "out", &format!("{case} --resume"));
            assert!(
                ended.err.matches("checkpoint_00000024.h5 is damaged").count() == 1
                    && ended.out.contains("resuming at step 21"),
                "{ended:?}"
            );
            assert_close(&desk.results("out"), &unbroken, 0.0, solver);
        }
        desk.files("out", "checkpoint").iter().for_each(|name| desk.write(&format!("out/{name}"), "rubbish"));
        desk.call(ranks, &format!("run {case} --resume")).failed(2, &["every checkpoint", "--overwrite"]);
        assert_close(&desk.results("out"), &unbroken, 0.0, "kept");
    }
}

#[test]
fn signals_and_the_time_limit_end_with_a_checkpoint() {
    let endless = "tangle model.structures=false model.cells=[8,8] time.steps=1000000000 output.every=0";
    // To one rank only, which the others must hear of; or to mpirun, which passes it on.
    for (ranks, number, to_mpirun) in [
        (1, libc::SIGTERM, false),
        (1, libc::SIGINT, false),
        (3, libc::SIGTERM, false),
        (2, libc::SIGINT, false),
        (2, libc::SIGUSR1, true),
        (2, 0, false),
    ] {
        let desk = Desk::new();
        let running = desk
            .start(ranks, &format!("run {endless} {}", if number == 0 { "--max-wall-time=1" } else { "" }));
        wait_until(|| {
            desk.path("out/series.csv").metadata().is_ok_and(|file| file.len() > 1000)
                || desk.path("out/summary.json").exists()
        });
        if number != 0 {
            signal(if to_mpirun { running.child.id() } else { *running.ranks().last().unwrap() }, number);
        }
        assert!(running.wait().succeeded().out.contains("--resume"));
        let summary = desk.summary("out");
        let step = desk.summary("out")["step"].as_u64().unwrap();
        assert!(
            summary["status"] == "stopped"
                && desk.files("out", "checkpoint") == [format!("checkpoint_{step:08}.h5")]
        );
        let case = format!("{endless} time.steps={}", step + 5);
        desk.run(ranks, "out", &format!("{case} --resume"));
        desk.run(ranks, "whole", &case);
        assert_close(&desk.results("out"), &desk.results("whole"), 0.0, "stopped");
    }
}

#[test]
fn checkpoints_come_by_the_clock_too() {
    let desk = Desk::new();
    let _running = desk
        .start(2, "run tangle model.structures=false time.steps=1000000000 checkpoint.every_seconds=0.05");
    wait_until(|| desk.files("out", "checkpoint").iter().filter(|name| name.ends_with(".h5")).count() == 2);
}

#[test]
fn a_folder_in_use_or_holding_results_is_refused() {
    let desk = Desk::new();
    let running = desk.start(1, "run tangle model.structures=false time.steps=1000000000");
    wait_until(|| desk.path("out/series.csv").exists());
    for flag in ["", "--resume", "--overwrite"] {
        desk.call(2, &format!("run tangle {flag}")).failed(2, &["another run is using"]);
    }
    drop(running);
    desk.write("out/notes.txt", "mine");
    desk.call(1, "run tangle").failed(2, &["holds results", "--resume", "--overwrite"]);
    desk.run(1, "out", "tangle output.every=5 --overwrite");
    desk.run(1, "out", "tangle time.steps=2 checkpoint.at_end=false --overwrite");
    assert_eq!(
        [desk.files("out", "snapshot_"), desk.files("out", "checkpoint")].concat(),
        ["snapshot_00000002.h5"]
    );
    assert_eq!(desk.read("out/notes.txt"), "mine");
    desk.call(1, "run tangle --resume").failed(2, &["no checkpoint"]);
}
