//! The manual's own script, under real Slurm.
//!
//! The cluster is one node in a network namespace that has only the loopback device, so nothing else can reach it.

use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;
use std::time::Duration;

use crate::harness::*;

const CASE: &str = "model.name = 'tangle'\noutput = { every = 500, series_every = 20 }\n";
/// The script's `--max-wall-time`, and its request for nodes as this cluster can meet it.
const WALL_TIME: &str = "11:50:00";
const ONE_NODE: &str = "--nodes=1 --ntasks-per-node=2 --cpus-per-task=1";

fn configuration(folder: &str) -> String {
    format!(
        "ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
AuthInfo=cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
TmpFS={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES
"
    )
}

struct Cluster<'a> {
    desk: &'a Desk,
    /// The controller, which holds the namespace, and then the node's.
    daemons: Vec<Running>,
}

impl<'a> Cluster<'a> {
    fn start(desk: &'a Desk) -> Self {
        // The C library resolves no name at all unless there is some address besides 127.0.0.1.
        let script =
            "set -e; mkdir state spool; hostname localhost; ip link set lo up; slurmctld -V; slurmd -V
                      ip address add 127.0.0.2/8 dev lo; touch isolated; exec slurmctld -D";
        let mut controller = desk.spawn(Command::new("unshare").args(["--net", "--uts", "sh", "-c", script]));
        wait_until(|| desk.path("isolated").exists() || controller.has_ended());
        if controller.has_ended() {
            panic!(
                "this needs root, slurmctld, slurmd, slurm-client and iproute2: {}",
                controller.wait().err
            );
        }
        let mut cluster = Self { desk, daemons: vec![controller] };
        cluster.daemons.push(cluster.spawn("slurmd -D"));
        cluster
            .wait_for("an idle node", || cluster.call("sinfo --noheader --format=%T").out.trim() == "idle");
        cluster
    }

    fn spawn(&self, words: &str) -> Running {
        let target = format!("--target={}", self.daemons[0].child.id());
        self.desk
            .spawn(Command::new("nsenter").args([&target, "--net", "--uts"]).args(words.split_whitespace()))
    }

    fn call(&self, words: &str) -> Ended {
        self.spawn(words).wait()
    }

    fn log(&self, name: &str) -> String {
        std::fs::read_to_string(self.desk.path(name)).unwrap_or_default()
    }

    fn wait_for(&self, what: &str, mut holds: impl FnMut() -> bool) {
        for _ in 0..1200 {
            if holds() {
                return;
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        panic!(
            "no sign of {what}:\n{}",
            ["slurmctld.log", "slurmd.log", "job.log"].map(|log| self.log(log)).concat()
        );
    }

    /// Waits until the latest job has said these words so many times.
    fn wait_for_words(&self, words: &str, times: usize) {
        self.wait_for(words, || self.log("job.log").matches(words).count() >= times);
    }

    fn wait_for_state(&self, job: &str, state: &str) {
        let ask = format!("squeue --noheader --states=all --format=%T --jobs={job}");
        self.wait_for(state, || self.call(&ask).out.trim() == state);
    }

    /// Returns the job's number.
    fn submit(&self, script: &str) -> String {
        self.desk.write("job.sh", script);
        self.desk.write("job.log", "");
        self.call(&format!("sbatch --parsable --output=job.log {ONE_NODE} job.sh"))
            .succeeded()
            .out
            .trim()
            .into()
    }

    /// Pauses the ranks, so that they take no more steps however long Slurm takes.
    fn pause_ranks(&self) {
        let listed = self.call("scontrol listpids").succeeded().out;
        let ids = listed.lines().filter_map(|line| line.split_whitespace().next()?.parse().ok());
        let ranks: Vec<u32> = ids.filter(|&id| is_the_program(id)).collect();
        assert_eq!(ranks.len(), 2, "{listed}");
        ranks.iter().for_each(|&rank| signal(rank, libc::SIGSTOP));
    }

    fn stopped_at(&self) -> u64 {
        let summary = self.desk.summary("results");
        assert!(summary["status"] == "stopped" && summary["ranks"] == 2, "{summary}");
        summary["step"].as_u64().unwrap()
    }
}

impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() && self.daemons.len() == 2 {
            self.call("scancel --me --full --signal=KILL");
            std::thread::sleep(Duration::from_secs(3));
        }
        for daemon in self.daemons.drain(..).rev() {
            signal(daemon.child.id(), libc::SIGTERM);
            daemon.wait();
        }
    }
}

fn manuals_script() -> String {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/clusters.md")).unwrap();
    let script = page[page.find("#!/bin/bash").unwrap()..].split("```").next().unwrap();
    assert!(script.contains("#SBATCH") && script.contains(WALL_TIME));
    script.into()
}

fn desk_for_slurm() -> Desk {
    let mut desk = Desk::new();
    let folder = desk.path("").display().to_string();
    std::fs::set_permissions(&folder, std::fs::Permissions::from_mode(0o755)).unwrap();
    desk.write("slurm.conf", configuration(folder.trim_end_matches('/')));
    symlink(PROGRAM, desk.path("chordae")).unwrap();
    desk.env.push(("SLURM_CONF", format!("{folder}slurm.conf")));
    desk.env.push(("PATH", format!("{folder}:{}:/usr/sbin", std::env::var("PATH").unwrap())));
    desk
}

#[test]
#[ignore = "starts Slurm, which needs its packages, Open MPI, iproute2 and root"]
fn the_manuals_script_survives_slurm_and_ends_with_an_unbroken_runs_bits() {
    let desk = desk_for_slurm();
    let cluster = Cluster::start(&desk);
    let script = manuals_script();
    let end_at = |step: u64| desk.write("case.toml", format!("{CASE}time.steps = {step}"));
    // The end is put off until every way of stopping has been tried, so the machine's speed does not matter.
    end_at(1_000_000_000);

    let plain = cluster.call("srun --ntasks=2 chordae run case.toml --out plain");
    assert!(plain.status == Some(2) && plain.err.contains("--mpi=pmix"), "{plain:?}");
    assert!(!desk.path("plain").exists());

    // The script's own time limit, twice.
    let job = cluster.submit(&script.replace(WALL_TIME, "0:00:01"));
    cluster.wait_for_words("stopped with a checkpoint", 2);
    cluster.wait_for_state(&job, "PENDING");
    cluster.call(&format!("scancel {job}")).succeeded();
    let mut stops = vec![cluster.stopped_at()];

    // A signal, after which it requeues itself.
    let job = cluster.submit(&script);
    cluster.wait_for_words("resuming at step", 1);
    cluster.call(&format!("scancel --signal=USR1 {job}")).succeeded();
    cluster.wait_for_state(&job, "PENDING");
    stops.push(cluster.stopped_at());

    // Slurm's own time limit, which it checks twice a minute. It wakes the ranks before it sends them SIGTERM.
    cluster.wait_for_words("resuming at step", 2);
    cluster.pause_ranks();
    cluster.call(&format!("scontrol update JobId={job} EndTime=now+1")).succeeded();
    cluster.wait_for_state(&job, "TIMEOUT");
    stops.push(cluster.stopped_at());
    assert!(stops.is_sorted_by(|a, b| a < b), "{stops:?}");

    end_at(stops[2] + 100);
    let job = cluster.submit(&script);
    cluster.wait_for_state(&job, "COMPLETED");
    assert!(
        desk.summary("results")["status"] == "finished" && desk.summary("results")["first_step"] == stops[2]
    );
    drop(cluster);

    desk.run(2, "unbroken", "case.toml");
    assert_close(&desk.results("results"), &desk.results("unbroken"), 0.0, "under Slurm");
    println!("Slurm stopped it at steps {stops:?}");
}
