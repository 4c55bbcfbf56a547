//! What a release wrote opens, whole, in every later one, and programs written against it still work.
//!
//! The files in `fixtures/` are never made again. Each archive there has a `case.toml`, the folder `out` of a run that
//! the release stopped part-way, and in `finished` the tables that the release wrote when it went on.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cochlea::{envelope, envelope_gap};
use crate::harness::*;

const KEEPS_STRUCTURES: &str = "the run goes on with the structures in its checkpoint";

fn fixtures(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/version-{version}"))
}

/// A desk with a copy of one format version's files on it.
fn with_fixtures(version: u32) -> Desk {
    let desk = Desk::new();
    desk.spawn(Command::new("cp").arg("-r").arg(fixtures(version).join(".")).arg(".")).wait().succeeded();
    desk
}

/// A desk with the first release's stopped run of a model on it.
fn with_stopped_run(model: &str) -> Desk {
    let desk = Desk::new();
    let archive = fixtures(1).join(format!("{model}.tar.gz"));
    desk.spawn(Command::new("tar").arg("-xzf").arg(archive)).wait().succeeded();
    desk
}

fn call(desk: &Desk, program: &str, words: &str) -> Ended {
    desk.spawn(Command::new(program).args(arguments(words))).wait()
}

/// The series in `out` must have the release's columns, and start with its rows. Returns how many more rows it has.
#[track_caller]
fn assert_follows_the_release(desk: &Desk, out: &str) -> usize {
    let wanted = desk.results("finished");
    let mut found = desk.results(out);
    let extra_rows = found["step"].len() - wanted["step"].len();
    found.retain(|column, _| wanted.contains_key(column));
    for values in found.values_mut() {
        values.truncate(wanted["step"].len());
    }
    assert_close(&found, &wanted, 1e-9, out);
    extra_rows
}

#[test]
fn version_1_checkpoints_resume() {
    for (solver, ranks) in SOLVERS.into_iter().zip([1, 2, 2, 1, 3]) {
        let desk = with_fixtures(1);
        let ended = desk.run(ranks, solver, &format!("case.toml fluid.solver={solver} --resume"));
        assert!(ended.out.contains("resuming at step 4") && !ended.err.contains("warning"), "{ended:?}");
        let [found, wanted] = [format!("{solver}/snapshot_00000008.h5"), format!("{solver}.h5")]
            .map(|file| datasets(&desk.path(&file)));
        assert_close(&found, &wanted, 1e-11, solver);
        assert_eq!(desk.results(solver)["step"], [0.0, 2.0, 4.0, 6.0, 8.0]);
    }
}

#[test]
fn version_1_structures_and_partitions_run() {
    let desk = with_fixtures(1);
    desk.run(2, "out", "case.toml parallel.partition=partition.h5");
    assert_close(
        &datasets(&desk.path("out/snapshot_00000008.h5")),
        &datasets(&desk.path("upwind.h5")),
        1e-11,
        "afresh",
    );
}

#[test]
fn a_released_heart_resumes() {
    for ranks in [1, 2] {
        let desk = with_stopped_run("left-heart");
        let ended = desk.run(ranks, "out", "case.toml --resume --no-report");
        assert!(ended.out.contains("resuming at step 330"), "{ended:?}");
        assert_eq!(assert_follows_the_release(&desk, "out"), 0);
    }
}

#[test]
fn a_released_heart_outlives_its_model() {
    let desk = with_stopped_run("left-heart");
    let later = |words: &str| {
        call(
            &desk,
            env!("CARGO_BIN_EXE_chordae-later"),
            &format!("run case.toml --resume --no-report {words}"),
        )
    };
    later("model.ventricle.radius=2.9").failed(2, &["has changed since this checkpoint"]);

    // The second launch starts from a checkpoint that the later release wrote.
    later("time.steps=340").succeeded();
    let ended = later("").succeeded();
    assert!(ended.out.contains("resuming at step 340"), "{ended:?}");
    for words in [KEEPS_STRUCTURES, "keeps the values that it began with", "time.dt", "model.period"] {
        assert!(ended.err.contains(words), "{words}: {ended:?}");
    }
    assert_eq!(assert_follows_the_release(&desk, "out"), 0);

    later("model.beats=0.06 model.ventricle.radius=2.9").failed(2, &["has changed since this checkpoint"]);
    later("model.beats=0.06").succeeded();
    assert!(assert_follows_the_release(&desk, "out") > 0);
    // The beat is still the 0.8 s that it began with.
    let end = *desk.results("out")["time"].last().unwrap();
    assert!((0.208..0.209).contains(&end), "{end}");
}

#[test]
fn a_released_heart_whose_model_has_changed_takes_more_beats_at_once() {
    let desk = with_stopped_run("left-heart");
    let words = "run case.toml --resume --no-report model.beats=0.06";
    let ended = call(&desk, env!("CARGO_BIN_EXE_chordae-later"), words).succeeded();
    assert!(ended.err.contains(KEEPS_STRUCTURES), "{ended:?}");
    assert!(assert_follows_the_release(&desk, "out") > 0);
}

#[test]
fn a_released_cochlea_resumes_to_the_same_envelope() {
    for (model, ranks) in [("cochlea-strip", 3), ("cochlea", 2)] {
        let desk = with_stopped_run(model);
        let resume = "case.toml --resume --no-report";
        let refused = desk.call(1, &format!("run {resume} model.pressure=7"));
        refused.failed(2, &["has changed since this checkpoint"]);
        let ended = desk.run(ranks, "out", &format!("{resume} --max-wall-time=0"));
        assert!(ended.err.contains(KEEPS_STRUCTURES), "{ended:?}");
        desk.run(1, "out", resume);
        assert_eq!(assert_follows_the_release(&desk, "out"), 0);

        // A new run has no probes among its elements, and must measure the same.
        desk.run(1, "afresh", "case.toml --no-report");
        for out in ["out", "afresh"] {
            let gap = envelope_gap(&envelope(&desk, out), &envelope(&desk, "finished"));
            assert!(gap < 1e-7, "{model}, {out}: {gap}");
        }
    }
}

#[test]
fn released_programs_run() {
    let desk = Desk::new();
    let output = |program: &str| desk.spawn(&mut Command::new(program)).wait().succeeded().out;
    let names = "beam bending fiber mass membrane muscle shell spring tether";
    assert_eq!(output(env!("CARGO_BIN_EXE_released-api")), format!("{names}\n0.700000000\n"));
    assert!(output(env!("CARGO_BIN_EXE_released-first")).contains("[0.337, 0.500, 0.000]"));

    let words = "run droplet time.end=1.5 --no-report";
    call(&desk, env!("CARGO_BIN_EXE_released-droplet"), words).succeeded();
    let series = desk.results("out");
    let jump = series["inside.pressure"].last().unwrap() - series["outside.pressure"].last().unwrap();
    // Laplace's law, for the circle of the same area.
    assert!((jump / (0.5 / 0.2) - 1.0).abs() < 0.02, "{jump}");
}

#[test]
fn version_2_checkpoints_resume() {
    for (case, ranks) in [("adaptive", 1), ("faces", 2)] {
        let desk = with_fixtures(2);
        let ended = desk.run(ranks, case, &format!("{case}.toml --resume"));
        assert!(ended.out.contains("resuming at step 50") && !ended.err.contains("warning"), "{ended:?}");
        let found = datasets(&desk.path(&format!("{case}/snapshot_00000120.h5")));
        assert_close(&found, &datasets(&desk.path(&format!("{case}.h5"))), 1e-10, case);
    }
}
