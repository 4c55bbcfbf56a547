//! Many ranks, two hosts, and a long run.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::harness::*;
use crate::ranks::ROUND_OFF;

#[test]
#[ignore = "starts many ranks"]
fn sixteen_and_twenty_seven_ranks_give_the_results_of_one() {
    for solver in SOLVERS {
        let desk = Desk::new();
        let case = format!("tangle model.cells=[24,22,25] fluid.solver={solver}");
        desk.run(1, "one", &case);
        for ranks in [16, 27] {
            desk.run(ranks, "many", &format!("{case} --overwrite"));
            assert_close(
                &desk.results("many"),
                &desk.results("one"),
                ROUND_OFF,
                &format!("{solver} on {ranks}"),
            );
            println!("{solver} on {}", desk.summary("many")["layout"]);
        }
    }
}

#[test]
#[ignore = "makes network namespaces, which needs Open MPI, iproute2, and root or user namespaces"]
fn two_hosts_over_tcp_give_the_results_of_one_rank() {
    for solver in SOLVERS {
        let desk = Desk::new();
        let case = format!("tangle fluid.solver={solver} checkpoint.every=7");
        desk.run(1, "one", &case);
        // This stands in for ssh. The second host has its own name and its own network, joined to ours by one cable.
        desk.write(
            "agent",
            "#!/bin/sh\nshift\nexec ip netns exec far unshare --uts sh -c \"hostname far; $*\"\n",
        );
        let script = format!(
            "set -e; chmod +x agent; mount -t tmpfs tmpfs /run; hostname near; ip link set lo up; ip netns add far
             ip link add near type veth peer name far netns far
             ip address add 192.0.2.1/24 dev near; ip link set near up
             ip -n far address add 192.0.2.2/24 dev far; ip -n far link set far up; ip -n far link set lo up
             export OMPI_MCA_btl=self,vader,tcp OMPI_MCA_oob_tcp_if_include=192.0.2.0/24 OMPI_MCA_btl_tcp_if_include=192.0.2.0/24
             mpirun --mca plm_rsh_agent $PWD/agent --host localhost:2,192.0.2.2:2 -n 4 {PROGRAM} run {} --out four
             grep near: /proc/net/dev > traffic",
            arguments(&case).join(" ")
        );
        desk.spawn(Command::new("unshare").args([
            "--map-root-user",
            "--mount",
            "--net",
            "--uts",
            "sh",
            "-c",
            &script,
        ]))
        .wait()
        .succeeded();
        assert_close(&desk.results("four"), &desk.results("one"), ROUND_OFF, solver);
        let received: u64 = desk.read("traffic").split_whitespace().nth(1).unwrap().parse().unwrap();
        println!("{solver}: {received} bytes came over the cable");
        assert!(received > 500_000);
    }
}

/// Not a test of speed or of size: it compares a run only with itself.
#[test]
#[ignore = "takes minutes"]
fn a_soak_shows_no_growth() {
    let desk = Desk::new();
    let case = "ellipse-array model.cells=24 model.copies=[1,2] model.stiffness=0.01 fluid.solver=projection fluid.kernel=composite43 \
                time.dt=0.002 time.steps=200000 output.every=20000 checkpoint.every=10000 output.series_every=100";
    let mut running = desk.start(2, &format!("run {case}"));
    let mut marks = Vec::new();
    let mut before = Instant::now();
    for tenth in 0..10 {
        let reached = || desk.path(&format!("out/snapshot_{:08}.h5", tenth * 20_000)).exists();
        wait_until(|| reached() || running.has_ended());
        let resident = |rank: &u32| {
            std::fs::read_to_string(format!("/proc/{rank}/statm"))
                .unwrap()
                .split(' ')
                .nth(1)
                .unwrap()
                .parse::<u64>()
                .unwrap()
        };
        marks.push((
            running.ranks().iter().map(resident).sum::<u64>() * 4,
            std::mem::replace(&mut before, Instant::now()).elapsed(),
        ));
    }
    running.wait().succeeded();
    let each: Vec<_> = marks[1..]
        .iter()
        .map(|(kibibytes, time): &(u64, Duration)| {
            format!("{kibibytes} KiB, {:.0} µs", time.as_secs_f64() * 50.0)
        })
        .collect();
    println!("{} partitions; memory and step time by tenths: {each:#?}", desk.summary("out")["repartitions"]);
    assert!(desk.summary("out")["repartitions"].as_u64().unwrap() > 10);
    assert!(marks[9].0 <= marks[2].0 + 1024);
}
