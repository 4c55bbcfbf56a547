//! The manual is true: its commands run, its examples work, and its reference has every key.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use chordae::Job;

use crate::harness::*;

fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(name)).unwrap()
}

fn shell_blocks(name: &str) -> Vec<String> {
    page(name).split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect()
}

/// Runs a script with `chordae` on the path, and some other `programs` that are scripts themselves.
fn run_script(desk: &Desk, programs: &[(&str, &str)], script: &str) -> Ended {
    for (name, text) in [("chordae", format!("exec {PROGRAM} \"$@\"").as_str())].iter().chain(programs) {
        desk.write(name, format!("#!/bin/sh\n{text}\n"));
        std::fs::set_permissions(desk.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    desk.spawn(Command::new("bash").args(["-ec", &format!("PATH=$PWD:$PATH\n{script}")])).wait().succeeded()
}

#[test]
fn the_tutorials_run() {
    let desk = Desk::new();
    run_script(&desk, &[], &shell_blocks("tutorials.md").concat());
    let lost = |out: &str| {
        let areas = &desk.results(out)["ellipse.volume"];
        (areas[areas.len() - 1] / areas[0] - 1.0).abs()
    };
    assert!(
        lost("tight") < lost("first") / 50.0
            && desk.summary("mine")["first_step"] == 3200
            && desk.path("ring/report.html").exists()
    );
}

#[test]
fn the_slurm_script_requeues_until_the_run_is_finished() {
    let desk = Desk::new();
    let script = shell_blocks("clusters.md").pop().unwrap();
    desk.write("case.toml", "model.name = 'tangle'\ntime.steps = 3");
    // With no time to spare, each launch takes one step.
    let programs = [
        ("srun", "shift 2; exec \"$@\""),
        ("scontrol", "echo \"$@\" >> requests; exec job"),
        ("job", &script.replace("11:50:00", "0")),
    ];
    run_script(&desk, &programs, "SLURM_JOB_ID=7 job");
    assert!(
        desk.read("requests") == "requeue 7\n".repeat(2) && desk.summary("results")["status"] == "finished"
    );
}

#[test]
fn the_examples_work_and_are_short() {
    let desk = Desk::new();
    // Each of its 31 links has gone back to a hundredth, about the band's middle.
    assert!(
        desk.spawn(&mut Command::new(env!("CARGO_BIN_EXE_first")))
            .wait()
            .succeeded()
            .out
            .contains("[0.337, 0.500, 0.000]")
    );
    let droplet = [("droplet", concat!("exec ", env!("CARGO_BIN_EXE_droplet"), " \"$@\""))];
    let script =
        "droplet check droplet; droplet partition droplet --parts 2; droplet run droplet --set time.end=1
        mpirun -n 2 droplet run droplet --resume --set time.end=1.5; droplet report out";
    run_script(&desk, &droplet, script);
    // Laplace's law, for the circle of the same area.
    let [inside, outside] =
        ["inside", "outside"].map(|tap| *desk.results("out")[&format!("{tap}.pressure")].last().unwrap());
    assert!(((inside - outside) / (0.5 / 0.2) - 1.0).abs() < 0.02, "{inside} {outside}");
    assert!(
        page("examples/src/bin/first.rs").lines().count() < 15
            && page("examples/src/bin/droplet.rs").lines().count() < 60
    );
}

#[test]
fn the_case_reference_has_every_key() {
    let reference = page("case.md");
    // An unknown key's message lists the keys that its table knows.
    for (heading, set) in [
        ("# The case file", "?=0"),
        ("`[domain]`", "domain.?=0"),
        ("`[walls.x]`", "walls.x.?=0"),
        ("`[fluid]`", "fluid.?=0"),
        ("`[time]`", "time.?=0"),
        ("`[[structure]]`", "structure=[{'?'=0}]"),
        ("`[[source]]`", "source.pump.?=0"),
        ("`[[source]]`", "source.vein.reservoir.?=0"),
        ("`[[source]]`", "source.artery.windkessel.?=0"),
        ("`[drain]`", "drain.?=0"),
        ("`[[tap]]`", "tap.still.?=0"),
        ("`[[meter]]`", "meter.mouth.?=0"),
        ("`[[load]]`", "load=[{'?'=0}]"),
        ("`[parallel]`", "parallel.?=0"),
        ("`[checkpoint]`", "checkpoint.?=0"),
        ("`[output]`", "output.?=0"),
    ] {
        let fault = Job::load(&registry(), "tangle", &[set])
            .and_then(|job| job.simulation(&chordae::Team::alone(1)?))
            .err()
            .unwrap()
            .to_string();
        let section = reference
            .split(&format!("## {heading}"))
            .nth(1)
            .map_or(&reference[..], |rest| rest.split("\n## ").next().unwrap());
        for key in fault.split("choices are: ").nth(1).expect(&fault).split(", ") {
            let forms = [
                format!("`{key}`"),
                format!("[{key}]"),
                format!("[{key}."),
                format!(" {key} }}"),
                format!(" {key},"),
            ];
            assert!(forms.iter().any(|form| section.contains(form)), "{heading} lacks {key}");
        }
    }
}
