//! Solids from meshes: small versions of the validations, and their output across ranks and restarts.

use std::f64::consts::TAU;

use chordae::Real;
use chordae::{Job, Team};
use chordae_materials::{Solid, SolidLaw, Symmetric};

use crate::harness::*;
use crate::ranks::ROUND_OFF;

/// A legacy VTK file of cells of one type.
fn mesh(points: &[[f64; 3]], kind: usize, cells: &[Vec<usize>]) -> String {
    let rows = |rows: Vec<String>| rows.join("\n").replace(['[', ']', ','], "");
    format!(
        "# vtk DataFile Version 3.0\nmesh\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {} double\n{}\n\
         CELLS {count} {}\n{}\nCELL_TYPES {count}\n{}\n",
        points.len(),
        rows(points.iter().map(|point| format!("{point:?}")).collect()),
        cells.len() * (1 + cells[0].len()),
        rows(cells.iter().map(|cell| format!("{} {cell:?}", cell.len())).collect()),
        format!("{kind}\n").repeat(cells.len()),
        count = cells.len(),
    )
}

/// One of the validations' own cases, on another mesh.
fn desk_with(case: &str, mesh: &str) -> Desk {
    let desk = Desk::new();
    let path = format!("{}/../tools/scripts/solids/{case}.toml", env!("CARGO_MANIFEST_DIR"));
    desk.write("case.toml", std::fs::read(path).unwrap());
    desk.write("mesh.vtk", mesh);
    desk
}

const CASE: &str = "case.toml --no-report structure.0.file=mesh.vtk structure.0.format=vtk";

fn last_positions(desk: &Desk) -> Vec<f64> {
    let last = desk.files("out", "snapshot_").pop().unwrap();
    datasets(&desk.path("out").join(last)).remove("/structures/body/position").unwrap()
}

#[test]
fn an_inflated_ring_holds_the_pressure_of_theory() {
    const AROUND: usize = 128;
    let point = |at: usize| {
        let (sin, cos) = (TAU * (at / 2) as f64 / AROUND as f64).sin_cos();
        [cos, sin, 0.0].map(|part| [0.2, 0.3][at % 2] * part)
    };
    let cells: Vec<_> =
        (0..AROUND).map(|k| [0, 1, 3, 2].map(|at| (2 * k + at) % (2 * AROUND)).to_vec()).collect();
    let desk = desk_with("ring", &mesh(&(0..2 * AROUND).map(point).collect::<Vec<_>>(), 9, &cells));
    desk.run(1, "out", &format!("{CASE} domain.cells=[32,32] time.dt=0.008"));
    let x = last_positions(&desk);
    let radius =
        |side: usize| x.chunks(2).skip(side).step_by(2).take(AROUND).map(|x| x[0].hypot(x[1])).sum::<f64>();
    let [a, b] = [radius(0) / 0.2, radius(1) / 0.3].map(|sum| sum / AROUND as f64);
    let pressure = (a / b).ln() + (b.powi(-2) - a.powi(-2)) / 2.0;
    assert!(a > 1.2 && (pressure / 0.2 - 1.0).abs() < 0.01, "{pressure} at a stretch of {a}");
}

#[test]
fn cooks_membrane_rises_nearly_as_far_on_a_coarse_grid() {
    let corners = [[2.6, 2.0, 0.0], [7.4, 6.4, 0.0], [7.4, 8.0, 0.0], [2.6, 6.4, 0.0]];
    let desk = desk_with("cook", &mesh(&corners, 9, &[vec![0, 1, 2, 3]]));
    desk.run(1, "out", &format!("{CASE} domain.cells=[32,32]"));
    let rise = last_positions(&desk)[5] - 8.0;
    assert!((rise / 0.671 - 1.0).abs() < 0.08, "{rise}");
}

const MUSCLE: &str = "
domain = { cells = [12, 12, 12], size = [12, 12, 12] }
fluid = { solver = 'projection', kernel = 'composite43', density = 1, viscosity = 2 }
time = { dt = 0.02, steps = 20 }
output = { every = 10, series_every = 5 }
[[structure]]
name = 'body'
file = 'mesh.vtk'
format = 'vtk'
[[structure.material]]
type = 'solid'
on = 'cells'
law.guccione = { c = 2, b_f = 8, b_t = 2, b_fs = 4 }
bulk_modulus = 20
fibers = [1, 'z / 10', 0]
active = { tension = 5, delay = 'x / 50', level = 'max(t, 0)', length_dependence = 2 }
[[structure.material]]
type = 'support'
on = 'surface'
where = 'x < 1.01'
along = 'normal'
stiffness = 50
damping = 1
[[structure.material]]
type = 'pressure'
on = 'surface'
where = 'z > 8.99'
pressure = 'x * t / 10'
[[structure.material]]
type = 'traction'
on = 'surface'
where = 'x > 10.99'
traction = [0, 't', 0]
";

/// A block as one hexahedron, or as two wedges, which become tetrahedra.
fn muscle(is_split: bool) -> Desk {
    let corners = [[1.0, 3.0], [11.0, 3.0], [11.0, 9.0], [1.0, 9.0]];
    let points = [3.0, 9.0].map(|z| corners.map(|[x, y]| [x, y, z])).concat();
    let wedges = [vec![0, 1, 2, 4, 5, 6], vec![0, 2, 3, 4, 6, 7]];
    let desk = Desk::new();
    desk.write("case.toml", MUSCLE);
    desk.write(
        "mesh.vtk",
        if is_split { mesh(&points, 13, &wedges) } else { mesh(&points, 12, &[(0..8).collect()]) },
    );
    desk
}

#[test]
fn a_loaded_muscle_is_the_same_across_ranks_threads_restarts_and_files() {
    let desk = muscle(true);
    desk.run(1, "whole", "case.toml");
    let whole = desk.results("whole");
    let strains = &whole["snapshot_00000020.h5/structures/body/layers/0/fiber_strain"];
    assert!(strains.iter().sum::<f64>() < -1e-4 * strains.len() as f64, "the fibers shorten");
    let index = desk.read("whole/snapshots.xmf");
    assert!(
        index.contains("Tetrahedron")
            && index.contains("\"volume_ratio\" AttributeType=\"Scalar\" Center=\"Cell\"")
    );
    assert!(desk.read("whole/report.html").contains("\"von_mises_stress\":{\"low\""));

    desk.run(1, "parts", "case.toml --no-report time.steps=10 --threads=2");
    desk.run(1, "parts", "case.toml --no-report --resume --threads=3");
    assert_close(&desk.results("parts"), &whole, 0.0, "threads and a restart");

    // The measures are in single precision.
    desk.run(3, "ranks", "case.toml --no-report");
    assert_close(&desk.results("ranks"), &whole, 1e-6, "ranks");
    let (start, _) = MUSCLE.split_once("file =").unwrap();
    desk.write("native.toml", format!("{start}file = 'whole/structures.h5'\nformat = 'native'"));
    desk.run(2, "out", "native.toml --no-report");
    let wanted = &whole["snapshot_00000020.h5/structures/body/position"];
    assert!(
        last_positions(&desk)
            .iter()
            .zip(wanted)
            .all(|(found, wanted)| (found - wanted).abs() < 12.0 * ROUND_OFF)
    );
}

#[test]
fn an_inverted_cell_is_reported_by_place_and_the_run_stays_finite() {
    // One cell's corner is anchored, while the flow carries the rest past it.
    let desk = muscle(false);
    let case = MUSCLE
        .split("[[structure.material]]")
        .take(2)
        .collect::<Vec<_>>()
        .join("anchor = [0]\n[[structure.material]]");
    desk.write(
        "case.toml",
        case.replace(
            "c = 2, b_f = 8, b_t = 2, b_fs = 4",
            "c = 1e-3, b_f = 1, b_t = 1, b_fs = 1, exponent_cap = 1",
        ),
    );
    let ended = desk.run(
        2,
        "out",
        "case.toml --no-report fluid.initial_velocity=[-2,-2,-2] structure.0.material.0.active.tension=0",
    );
    assert_eq!(ended.err.matches("are inside out; the first is cell 0, at [1.").count(), 1, "{}", ended.err);
    assert!(desk.results("out").values().flatten().all(|value| value.is_finite()));
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Rubber {
    modulus: f64,
}

impl SolidLaw for Rubber {
    const NAME: &str = "rubber";

    fn stress<R: Real>(&self, c: Symmetric<R>) -> Symmetric<R> {
        Symmetric::isotropic(c.ff.constant(self.modulus))
    }
}

#[test]
fn a_users_law_runs_as_a_built_in_one_does() {
    let desk = muscle(false);
    let mut registry = registry();
    Solid::<Rubber>::register(&mut registry);
    let [own, built_in] =
        [("'rubber'", "modulus"), ("'solid'", "neo_hookean.shear_modulus")].map(|(name, key)| {
            let case = MUSCLE.replace("'solid'", name).replace("guccione = {", &format!("{key} = 3 #"));
            desk.write("case.toml", case);
            let job = Job::load(&registry, desk.path("case.toml"), &["structure.0.spacing=3"]).unwrap();
            let mut simulation = job.simulation(&Team::alone(1).unwrap()).unwrap();
            simulation.advance(10).unwrap();
            simulation.positions("body", &[0, 6]).unwrap()
        });
    assert!(own == built_in && own[0].x != 1.0);
}
