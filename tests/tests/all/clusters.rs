//! What batch systems, MPI libraries and shared file systems do to a run.

mod sharing;
mod slurm;

use std::process::Command;

use chordae::Team;

use crate::harness::*;

/// Starts the test whose name has `test` in it again as three ranks, each of which does `work`.
fn on_three_ranks(test: &str, work: impl FnOnce(&Team)) {
    if std::env::var_os("CHORDAE_TEST_RANK").is_some() {
        let team = Team::join(Some(1)).unwrap();
        let _exit = team.end_on_panic();
        work(&team);
        return println!("checked on {} ranks", team.ranks());
    }
    let mut desk = Desk::new();
    desk.env.push(("CHORDAE_TEST_RANK", "1".into()));
    let mut command = Command::new("mpirun");
    command.args(["-n", "3"]).arg(std::env::current_exe().unwrap()).args(["--nocapture", test]);
    assert!(desk.spawn(&mut command).wait().succeeded().out.contains("checked on 3 ranks"));
}

#[test]
fn extremes_over_ranks_hold_for_both_signs_and_for_nan() {
    on_three_ranks("extremes_over_ranks_hold", |team| {
        let own = [[-2.0, 1.0], [3.0, f64::NAN], [0.5, -1.0]][team.rank()];
        let [mut greatest, mut least] = [own; 2];
        team.maximum(&mut greatest);
        team.minimum(&mut least);
        assert!(greatest[0] == 3.0 && least[0] == -2.0 && greatest[1].is_nan() && least[1].is_nan());
    });
}

#[test]
fn tasks_that_srun_gives_no_way_to_meet_are_refused() {
    let mut desk = Desk::new();
    desk.env.push(("SLURM_STEP_NUM_TASKS", "2".into()));
    desk.call(1, "run tangle").failed(2, &["2 tasks", "--mpi=pmix"]);
}

#[test]
fn signals_during_and_after_a_partition_stop_the_run_with_a_checkpoint() {
    let desk = Desk::new();
    let mut running = desk.start(2, "run fiber-wall model.cells=48 time.steps=1000000 output.every=0");
    // The folder is claimed just before METIS runs. From then on the first rank is sent signals until it has stopped.
    wait_until(|| desk.path("out/.lock").exists());
    let ranks = running.ranks();
    wait_until(|| {
        let has_stopped = desk.path("out/summary.json").exists() || running.has_ended();
        if !has_stopped {
            signal(ranks[0], libc::SIGTERM);
        }
        has_stopped
    });
    running.wait().succeeded();
    assert!(desk.summary("out")["status"] == "stopped" && desk.files("out", "checkpoint").len() == 1);
}

#[test]
fn a_checkpoint_that_another_program_has_locked_resumes() {
    let desk = Desk::new();
    desk.run(1, "out", "tangle time.steps=3");
    let checkpoint = std::fs::File::open(desk.path("out/checkpoint_00000003.h5")).unwrap();
    checkpoint.lock().unwrap();
    assert!(desk.run(1, "out", "tangle time.steps=5 --resume").out.contains("resuming at step 3"));
}

#[test]
fn a_checkpoint_that_cannot_be_read_is_not_called_damaged() {
    let desk = Desk::new();
    desk.run(1, "out", "tangle time.steps=4 checkpoint.every=2");
    let newest = desk.path("out/checkpoint_00000004.h5");
    std::fs::remove_file(&newest).unwrap();
    std::os::unix::fs::symlink("/a/disk/that/is/not/mounted", &newest).unwrap();
    let ended =
        desk.call(1, "run tangle time.steps=6 --resume").failed(1, &["00000004.h5", "cannot be read"]);
    assert!(!ended.err.contains("damaged") && newest.is_symlink());
}

#[test]
fn ranks_write_to_a_long_path_and_to_one_with_a_colon() {
    let mut desk = Desk::new();
    desk.run(2, "plain", "tangle time.steps=2");
    let long = vec!["x".repeat(90); 3].join("/");
    desk.run(2, &long, "tangle time.steps=2");
    // Open MPI's other library for files is the one that MPICH uses.
    desk.env.push(("OMPI_MCA_io", "^ompio".into()));
    desk.run(2, "12:30", "tangle time.steps=2");
    for out in [&long[..], "12:30"] {
        assert_close(&desk.results(out), &desk.results("plain"), 0.0, out);
    }
}
