//! Any layout of ranks gives one rank's results, to round-off.

use crate::harness::*;

pub const ROUND_OFF: f64 = 1e-11;

/// Runs a case on one rank, and then in each layout.
pub fn agree(desk: &Desk, case: &str, layouts: &[[usize; 3]]) {
    desk.run(1, "one", &format!("{case} --overwrite"));
    for layout @ [x, y, z] in layouts {
        desk.run(x * y * z, "many", &format!("{case} parallel.ranks=[{x},{y},{z}] --overwrite"));
        assert_close(
            &desk.results("many"),
            &desk.results("one"),
            ROUND_OFF,
            &format!("{case} on {layout:?}"),
        );
    }
}

#[test]
fn uneven_slabs_and_pencils() {
    for solver in SOLVERS {
        agree(&Desk::new(), &format!("tangle fluid.solver={solver}"), &[[1, 1, 3], [1, 2, 2]]);
    }
}

#[test]
fn more_ranks_than_cubes_and_blocks_one_cell_thick() {
    for solver in ["upwind", "projection", "stokes"] {
        agree(
            &Desk::new(),
            &format!("tangle model.cells=[9,8,8] fluid.solver={solver} time.steps=6"),
            &[[1, 1, 7], [1, 5, 1]],
        );
    }
}

#[test]
fn two_dimensions() {
    for solver in SOLVERS {
        agree(
            &Desk::new(),
            &format!("tangle model.cells=[30,17] fluid.solver={solver}"),
            &[[1, 3, 1], [if solver == "gm" { 3 } else { 1 }, 2, 1]],
        );
    }
}

#[test]
fn boxes_with_walls_and_wide_kernels() {
    let case = "tangle fluid.solver=gm fluid.kernel=composite65 fluid.upwind_blend=auto walls.y={} walls.z.high_velocity=[0.3,0.1,0]";
    agree(&Desk::new(), case, &[[2, 2, 2], [3, 1, 1], [1, 1, 5]]);
}

#[test]
fn ranks_that_hold_no_points() {
    let lone = "structure=[{name='lone',positions=[[0.25,0.25,0.5]],material=[{type='tether',on='points',stiffness=1}]}]";
    for partition in ["metis", "fluid", "round-robin"] {
        agree(
            &Desk::new(),
            &format!("tangle model.structures=false parallel.partition={partition} {lone}"),
            &[[1, 2, 2]],
        );
    }
}

#[test]
fn transposes_in_several_rounds_and_threads_within_ranks() {
    agree(&Desk::new(), "tangle model.cells=[64,40,36] time.steps=3 --threads=3", &[[1, 2, 1], [1, 1, 2]]);
}

#[test]
fn messages_cut_into_pieces() {
    for (solver, layout) in [("upwind", [1, 2, 2]), ("gm", [2, 1, 2])] {
        let mut desk = Desk::new();
        let case = format!("tangle fluid.solver={solver} time.steps=3");
        desk.env.push(("CHORDAE_MESSAGE_BYTES", "200".into()));
        agree(&desk, &case, &[layout]);
        let sent = &desk.summary("many")["busiest_rank_per_step"];
        assert!(sent["bytes"].as_f64().unwrap() / sent["messages"].as_f64().unwrap() <= 200.0);
    }
}

#[test]
fn the_model_of_messages_matches_their_count() {
    let desk = Desk::new();
    // The pencils cannot share their wave numbers evenly, and the larger ones transpose in several rounds.
    for (solver, cells, layout) in [
        ("upwind", 16, [1, 1, 4]),
        ("midpoint", 16, [1, 2, 2]),
        ("upwind", 64, [1, 2, 2]),
        ("projection", 16, [1, 1, 2]),
        ("gm", 16, [2, 2, 2]),
    ] {
        let case =
            format!("taylor-green model.dimension=3 model.cells={cells} fluid.solver={solver} time.steps=2");
        let ranks = layout.iter().product();
        desk.run(ranks, "out", &format!("{case} parallel.ranks={} --overwrite", serde_json::json!(layout)));
        let all: Vec<serde_json::Value> =
            serde_json::from_str(&desk.call(1, &format!("bench {case} --layouts {ranks}")).succeeded().out)
                .unwrap();
        let model = all.iter().find(|model| model["ranks"] == serde_json::json!(layout)).unwrap();
        for kind in ["messages", "bytes"] {
            assert_eq!(
                desk.summary("out")["busiest_rank_per_step"][kind].as_f64(),
                model[kind].as_f64(),
                "{solver} {kind}"
            );
        }
    }
}

#[test]
fn the_first_line_gives_the_ranks_and_threads() {
    let ended = Desk::new().run(3, "out", "tangle time.steps=1 parallel.ranks=[1,1,3] --threads=2");
    assert!(ended.out.starts_with("3 ranks × 2 threads, laid out 1×1×3"), "{}", ended.out);
}
