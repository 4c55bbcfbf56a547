//! `kill -9` at seeded random moments, and a disk that fills.

use std::process::Command;
use std::time::{Duration, Instant};

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::harness::*;

/// Every solver, with and without structures and snapshots, on one rank and on two.
fn variants() -> impl Iterator<Item = (usize, String)> {
    (0..20).map(|variant| {
        let solver = SOLVERS[variant % 5];
        let structures = variant % 2 == 0;
        let snapshots = variant % 4 < 2;
        let case = format!(
            "tangle fluid.solver={solver} model.structures={structures} output.every={}",
            if snapshots { 4 } else { 0 }
        );
        (1 + usize::from(variant % 3 != 1), format!("{case} time.steps=120 checkpoint.every=5"))
    })
}

/// Kills a run `kills` times, resuming it each time. Returns how many of those left a file half written.
fn survive(ranks: usize, case: &str, kills: usize, random: &mut TestRunner) -> usize {
    let desk = Desk::new();
    let mut mid_write = 0;
    desk.run(ranks, "whole", case);
    let length = Duration::from_secs_f64(desk.summary("whole")["wall_seconds"].as_f64().unwrap());
    let half_written = || desk.files("out", "").iter().any(|name| name.ends_with(".partial"));
    let mut killed = 0;
    while killed < kills {
        let (share, one_rank, while_writing) =
            (0.0..1.0, any::<bool>(), any::<bool>()).new_tree(random).unwrap().current();
        let mut running = desk.start(ranks, &format!("run {case} --resume"));
        wait_until(|| running.said("laid out") || running.has_ended());
        let processes = running.ranks();
        let moment = Instant::now() + length.mul_f64(share / kills as f64);
        wait_until(|| {
            (Instant::now() >= moment && (!while_writing || half_written())) || running.has_ended()
        });
        let victims = if running.has_ended() {
            0
        } else if one_rank {
            1
        } else {
            ranks
        };
        processes
            .iter()
            .cycle()
            .skip(killed)
            .take(victims)
            .for_each(|&process| signal(process, libc::SIGKILL));
        let ended = running.wait();
        assert!(!ended.err.contains("error:") && !ended.err.contains("damaged"), "{case}: {}", ended.err);
        if ended.status == Some(0) {
            // It finished first, so begin again.
            assert_close(&desk.results("out"), &desk.results("whole"), 0.0, case);
            std::fs::remove_dir_all(desk.path("out")).unwrap();
        } else {
            (killed, mid_write) = (killed + 1, mid_write + usize::from(half_written()));
        }
    }
    desk.run(ranks, "out", &format!("{case} --resume"));
    assert_close(&desk.results("out"), &desk.results("whole"), 0.0, case);
    assert_eq!(desk.files("out", ""), desk.files("whole", ""), "{case}");
    desk.files("out", "snapshots.xmf").iter().for_each(|index| {
        assert_eq!(desk.read(&format!("out/{index}")), desk.read(&format!("whole/{index}")))
    });
    mid_write
}

#[test]
fn a_killed_run_resumes_to_the_same_bits() {
    let mut random = TestRunner::new(seeded(1));
    variants().take(2).for_each(|(ranks, case)| _ = survive(ranks, &case, 3, &mut random));
}

#[test]
#[ignore = "takes minutes"]
fn a_hundred_kills_lose_nothing() {
    let mut random = TestRunner::new(seeded(1));
    let mid_write: usize = variants().map(|(ranks, case)| survive(ranks, &case, 5, &mut random)).sum();
    println!("{mid_write} of 100 kills came in the middle of a write");
    assert!(mid_write >= 10);
}

#[test]
#[ignore = "mounts a small disk, which needs root or user namespaces"]
fn a_full_disk_is_a_clear_error_and_leaves_the_last_checkpoint_good() {
    for (ranks, case) in variants() {
        let desk = Desk::new();
        desk.run(ranks, "whole", &format!("{case} time.steps=40"));
        let launch = if ranks > 1 { format!("mpirun -n {ranks}") } else { String::new() };
        let run = format!("{launch} {PROGRAM} run {} --out disk/out", arguments(&case).join(" "));
        // Leaves less room than a checkpoint takes, but enough for the series.
        let script = format!(
            "mkdir disk && mount -t tmpfs -o size=8m tmpfs disk && {run} --set time.steps=12  || exit 9
             head -c 60000 /dev/zero > disk/spare; cat /dev/zero > disk/filler 2>/dev/null; rm disk/spare
             {run} --resume; status=$?; cp -r disk/out out; exit $status"
        );
        let ended = desk
            .spawn(Command::new("unshare").args(["--map-root-user", "--mount", "sh", "-c", &script]))
            .wait();
        ended.failed(1, &["disk/out/", "No space left", "free space"]);
        assert!(
            desk.run(ranks, "out", &format!("{case} time.steps=40 --resume"))
                .out
                .contains("resuming at step 12")
        );
        assert_close(&desk.results("out"), &desk.results("whole"), 0.0, &case);
    }
}
