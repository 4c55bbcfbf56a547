//! A run that goes wrong stops on every rank, and says once what happened.

use crate::harness::*;

fn sabotage(nodes: &str, panics: bool) -> String {
    format!(
        "run tangle output.every=2 structure=[{{name='tube',material=[{{type='saboteur',{nodes},after=0.0109,panics={panics}}}]}}]"
    )
}

#[test]
fn a_panic_on_one_rank_or_on_all_ends_them_all_with_one_message() {
    for (ranks, nodes) in [(1, "nodes=[[500]]"), (3, "nodes=[[500]]"), (3, "on='points'")] {
        Desk::new()
            .call(ranks, &format!("{} --threads=2", sabotage(nodes, true)))
            .failed(1, &["panicked", "sabotage"]);
    }
}

#[test]
fn a_force_that_is_not_a_number_is_traced_to_its_point() {
    for (solver, ranks) in SOLVERS.into_iter().zip([1, 3, 1, 4, 2]) {
        let desk = Desk::new();
        let step = if matches!(solver, "upwind" | "stokes") { 7 } else { 6 };
        let ended = desk.call(ranks, &format!("{} fluid.solver={solver}", sabotage("nodes=[[500]]", false)));
        ended.failed(
            3,
            &[&format!("at step {step} "), "finite", "point 500 of structure `tube`", "Try time.dt = "],
        );
        let results = desk.results("out");
        assert!(
            results.contains_key("snapshot_00000004.h5/fluid/velocity")
                && results.values().flatten().all(|value| value.is_finite())
        );
        assert_eq!(desk.summary("out")["status"], "unstable");
    }
}

#[test]
fn too_long_a_step_is_met_with_one_that_works() {
    let desk = Desk::new();
    let case = "ellipse model.cells=32 model.stiffness=1000 time.end=0.02";
    let ended = desk
        .call(2, &format!("run {case} time.dt=0.002"))
        .failed(3, &["CFL limit", "of structure `ellipse`"]);
    let advised = ended.err.split("time.dt = ").nth(1).unwrap().split(' ').next().unwrap();
    desk.run(2, "out", &format!("{case} time.dt={advised} --overwrite"));
}

#[test]
fn fluid_that_is_too_fast_breaks_the_cfl_limit() {
    Desk::new()
        .call(1, "run taylor-green fluid.initial_velocity=[0,20]")
        .failed(3, &["at step 1 ", "CFL limit", "no force from any structure"]);
}

#[test]
fn the_launcher_of_another_mpi_is_refused() {
    // The launcher's count is there, but nothing answers the library's calls to it.
    let mut desk = Desk::new();
    desk.env.extend([("OMPI_COMM_WORLD_SIZE", "2".into()), ("OMPI_MCA_ess_singleton_isolated", "1".into())]);
    desk.call(1, "run tangle").failed(2, &["2 processes", "launcher"]);
    assert!(!desk.path("out").exists());
}
