//! Partition files, the quality of METIS's cut, and partitioning again during a run.

use crate::harness::*;
use crate::ranks::ROUND_OFF;

/// The numbers after a label in what `chordae partition` prints.
fn row_of(table: &str, label: &str) -> Vec<f64> {
    let line = table.lines().rev().find_map(|line| line.strip_prefix(&format!("{label:<16}"))).unwrap();
    line.split_whitespace().map(|number| number.trim_end_matches('%').parse().unwrap()).collect()
}

#[test]
fn metis_balances_a_fiber_wall_and_keeps_it_together() {
    let table = Desk::new().call(1, "partition fiber-wall model.cells=80 --parts 8").succeeded().out;
    let row = |label: &str| row_of(&table, label);
    let metis = row("METIS");
    let round_robin = row("round-robin");
    let fluid = row("owner of fluid");
    assert!(
        metis[0] <= 3.0 && metis[1] <= 6.2 && 3.0 * metis[2] <= round_robin[2] && fluid[0] > 50.0,
        "{table}"
    );
}

#[test]
fn the_hearts_work_is_balanced_on_32_parts_though_its_points_are_not() {
    let table = Desk::new().call(1, "partition heart --parts 32").succeeded().out;
    let points = row_of(&table, "points");
    assert!(row_of(&table, "METIS")[0] < 10.0 && row_of(&table, "bisection")[0] < 10.0, "{table}");
    assert!(points[1] > 1.1 * points[0], "{table}");
}

#[test]
fn points_that_crowd_into_one_cell_or_have_no_neighbours_are_shared_evenly() {
    let apart = (0..100).map(|point| [point % 10, point / 10].map(|along| 3.0 * f64::from(along)));
    let crowd = (0..900).map(|point| [point % 30, point / 30].map(|along| 7.0 + 0.03 * f64::from(along)));
    for positions in [apart.clone().collect::<Vec<_>>(), apart.chain(crowd).collect()] {
        let desk = Desk::new();
        desk.write(
            "case.toml",
            format!(
                "domain = {{ cells = [32, 32], size = [32, 32] }}
                 fluid = {{ density = 1, viscosity = 1 }}
                 time = {{ dt = 0.01, steps = 1 }}
                 structure = [{{ name = 'markers', positions = {positions:?} }}]"
            ),
        );
        let table = desk.call(1, "partition case.toml --parts 4").succeeded().out;
        let points = row_of(&table, "points");
        assert!(table.starts_with("partition") && points[1] <= 1.1 * points[0], "{table}");
    }
}

#[test]
fn the_work_of_a_known_partition_is_counted_exactly() {
    // Four markers share a cube of the lower rank's fluid, and the last is tied to one in the upper rank's.
    let desk = Desk::new();
    desk.write(
        "case.toml",
        "domain = { cells = [32, 32], size = [32, 32] }
         fluid = { density = 1, viscosity = 1 }
         time = { dt = 0.01, steps = 1 }
         parallel.ranks = [1, 2]
         [[structure]]
         name = 'pair'
         positions = [[6, 6], [6, 6.1], [6.1, 6], [6.1, 6.1], [6, 22], [6, 22.1], [6.1, 22], [6.1, 22.1]]
         material = [{ type = 'spring', nodes = [[3, 4]], stiffness = 1 }]",
    );
    let table = desk.call(2, "partition case.toml --parts 2").succeeded().out;
    assert_eq!(row_of(&table, "owner of fluid")[1..3], [12.5, 4.0], "{table}");
    let most = ["points", "cubes", "cubes sent", "peers sent to", "peers served"]
        .map(|label| row_of(&table, label)[1]);
    assert_eq!(most, [5.0, 8.0, 4.0, 1.0, 1.0], "{table}");
}

#[test]
fn a_partition_does_not_depend_on_the_ranks_that_make_it() {
    let desk = Desk::new();
    let [one, three] = [1, 3].map(|ranks| {
        let words = format!("partition fiber-wall model.cells=40 --parts 5 --out {ranks}.h5");
        let table = desk.call(ranks, &words).succeeded().out;
        let rows = ["round-robin", "bisection", "METIS"].map(|method| row_of(&table, method)[..3].to_vec());
        (rows, datasets(&desk.path(&format!("{ranks}.h5"))))
    });
    assert!(one == three, "{:?} and {:?}", one.0, three.0);
}

#[test]
fn a_run_takes_its_parts_from_a_file_made_for_it_and_no_other() {
    let desk = Desk::new();
    desk.call(2, "partition tangle --parts 3 --out parts.h5").succeeded();
    let case = "tangle parallel.partition=parts.h5";
    desk.run(1, "one", "tangle");
    desk.run(3, "three", case);
    assert_close(&desk.results("three"), &desk.results("one"), ROUND_OFF, "from a file");
    let [made, used] = ["parts.h5", "three/checkpoint_00000020.h5"]
        .map(|file| datasets(&desk.path(file)).remove("/structures/tube/part").unwrap());
    assert!(made == used && made.contains(&2.0));

    desk.call(2, &format!("run {case}")).failed(2, &["parts.h5", "laid out as", "--parts 2"]);
    desk.call(3, &format!("run {case} model.cells=[14,15,17]")).failed(2, &["another grid"]);
    desk.call(
        3,
        &format!(
            "run {case} structure=[{{name='tube',material=[{{type='spring',nodes=[[0,5]],stiffness=1}}]}}]"
        ),
    )
    .failed(2, &["stale", "`tube`"]);
    desk.call(3, "run tangle parallel.partition=one/structures.h5").failed(2, &["chordae partition"]);
    desk.call(1, "partition tangle --parts 3 --out one/series.csv").failed(2, &["will not be replaced"]);
}

#[test]
fn parts_go_to_the_ranks_that_own_their_fluid() {
    let desk = Desk::new();
    desk.call(1, "partition ellipse-array model.cells=16 model.copies=[1,4] parallel.ranks=[1,4] --parts 4")
        .succeeded();
    let parts = datasets(&desk.path("partition-4.h5")).remove("/structures/ellipses/part").unwrap();
    assert!(parts.chunks(76).zip(0..).all(|(ellipse, rank)| ellipse == [f64::from(rank); 76]));
}

#[test]
fn drift_brings_a_new_partition_and_changes_no_result() {
    let desk = Desk::new();
    let case = "ellipse-array model.cells=24 model.copies=[1,3] time.dt=0.001 time.end=0.9 parallel.repartition_every=100 checkpoint.every=450";
    desk.run(1, "one", case);
    desk.call(1, &format!("partition {case} --parts 3")).succeeded();
    for (out, partition) in [("metis", "metis"), ("fluid", "fluid"), ("file", "partition-3.h5")] {
        desk.run(3, out, &format!("{case} parallel.partition={partition}"));
        assert!(desk.summary(out)["repartitions"].as_u64().unwrap() > 0, "{partition}");
        assert_close(&desk.results(out), &desk.results("one"), 1e-10, partition);
    }
    // When to partition again is part of the state, so a restart repeats it.
    let unbroken = desk.results("metis");
    std::fs::remove_file(desk.path("metis/checkpoint_00000900.h5")).unwrap();
    desk.run(3, "metis", &format!("{case} --resume"));
    assert_close(&desk.results("metis"), &unbroken, 0.0, "resumed");
}

#[test]
fn elements_take_their_state_with_them() {
    let desk = Desk::new();
    let case =
        "tangle model.cells=[12,12,48] fluid.solver=projection fluid.initial_velocity=[0,0,6] time.steps=150";
    desk.run(1, "one", case);
    desk.run(4, "four", &format!("{case} parallel.repartition_every=10 parallel.partition=fluid"));
    assert!(desk.summary("four")["repartitions"].as_u64().unwrap() > 0);
    assert_close(&desk.results("four"), &desk.results("one"), 1e-9, "moved");
}
