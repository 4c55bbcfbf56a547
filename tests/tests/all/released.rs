//! Files that a release wrote open, whole, in every later one. Those in `fixtures/` are never made again.

use std::path::Path;

use crate::harness::*;

/// A desk with a copy of one format version's files on it.
fn with_fixtures(version: u32) -> Desk {
    let (desk, fixtures) =
        (Desk::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/version-{version}/.")));
    desk.spawn(std::process::Command::new("cp").arg("-r").arg(fixtures).arg(".")).wait().succeeded();
    desk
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
