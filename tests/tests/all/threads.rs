//! Work is cut finer for more threads, and must give the same bits however it is cut.

use chordae::Team;

use crate::harness::*;

/// More than the planes of the grids here, which the threads must then share.
const MANY: usize = 40;

fn assert_same_bits(case: &str, structure: &str) {
    let job = job(case);
    let [one, many] = [1, MANY].map(|threads| {
        let mut simulation = job.simulation(&Team::alone(threads).unwrap()).unwrap();
        simulation.advance(3).unwrap();
        let positions = simulation.structure(structure).unwrap().positions().to_vec();
        (positions, simulation.velocity(1), simulation.pressure(), simulation.readings())
    });
    assert!(one == many, "{case}");
}

#[test]
fn threads_that_share_planes_have_the_bits_of_one() {
    // Rows of odd length, a last band and a last bundle that are short, and a spectrum of several strips.
    for (cells, solver) in
        [("[56,45,12]", "upwind"), ("[75,30,9]", "midpoint"), ("[150,20,10]", "projection")]
    {
        assert_same_bits(&format!("tangle model.cells={cells} fluid.solver={solver}"), "tube");
    }
}

#[test]
fn a_hearts_forces_have_the_same_bits_in_large_chunks_and_in_small() {
    assert_same_bits("left-heart model.cell_size=0.35", "heart");
}

#[test]
fn threads_share_the_halos_the_cubes_and_the_reduced_solve_of_several_ranks() {
    let desk = Desk::new();
    for (solver, layout) in [("gm", "[2,1,1]"), ("gm", "[1,1,2]"), ("projection", "[1,1,2]")] {
        let case = format!(
            "tangle model.cells=[96,90,16] time.steps=2 fluid.solver={solver} parallel.ranks={layout} --overwrite"
        );
        desk.run(2, "one", &case);
        desk.run(2, "many", &format!("{case} --threads=13"));
        assert_close(&desk.results("many"), &desk.results("one"), 0.0, &case);
    }
}

#[test]
fn every_heavy_phase_has_a_task_for_each_of_64_threads() {
    let ended =
        Desk::new().call(1, "bench fiber-wall model.cells=96 --tasks 64 --repeats 1 --json").succeeded();
    let phases: Vec<serde_json::Value> = serde_json::from_str(&ended.out).unwrap();
    for name in
        ["compute_material_force", "spread_force", "fft", "solve", "inverse_fft", "interpolate_velocity"]
    {
        let phase = phases.iter().find(|phase| phase["name"] == name).unwrap();
        let [loops, tasks] = ["loops", "tasks"].map(|count| phase[count].as_u64().unwrap());
        assert!(loops > 0 && tasks >= 64 * loops, "{phase}");
    }
}
