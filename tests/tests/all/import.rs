//! `chordae import`, on inputs laid out as IB2d's and IBAMR's are.

use std::f64::consts::TAU;

use toml::{Table, Value};

use crate::harness::*;

const POINTS: usize = 40;

/// A file of `count` and then `POINTS` rows.
fn rows(count: usize, row: impl Fn(usize) -> String) -> String {
    (0..POINTS).fold(format!("{count}\n"), |text, index| text + &row(index) + "\n")
}

fn vertex(index: usize) -> String {
    let angle = TAU * index as f64 / POINTS as f64;
    format!("{} {}", 0.5 + 0.25 * angle.cos(), 0.5 + 0.2 * angle.sin())
}

/// A ring with every kind of file that IB2d has.
fn ib2d_folder(base: usize) -> Desk {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("model")).unwrap();
    let point = |index: usize| index % POINTS + base;
    let joined = |kind: &str, arity: usize, values: &str| {
        let row = |first: usize| {
            (first..first + arity).map(|index| format!("{} ", point(index))).collect::<String>() + values
        };
        desk.write(&format!("model/ring.{kind}"), rows(POINTS, row));
    };
    desk.write("model/ring.vertex", rows(POINTS, vertex));
    desk.write("model/ring.tracer", "1\n0.1 0.1\n");
    joined("spring", 2, "1e3 0");
    joined("d_spring", 2, "10 0.01 0.1");
    joined("beam", 3, "1e3 0");
    joined("nonInv_beam", 3, "10 0 0");
    joined("target", 1, "10");
    joined("mass", 1, "100 0.1");
    joined("muscle", 2, "0.03 0.3 0.25 4 1");
    joined("3_muscle", 2, "0.03 0.3 0.25 4 1 10 1");
    joined("poroelastic", 1, "1e4");
    let stencil = |index: usize| index.min(2) as i64 - 2 + (index + 3).saturating_sub(POINTS) as i64;
    desk.write(
        "model/ring.porous",
        rows(POINTS, |index| format!("{} 1e-3 {}", point(index), stencil(index))),
    );
    desk.write(
        "model/ring.concentration",
        format!("0.01\n{}", format!("{}\n", "0.5 ".repeat(16)).repeat(16)),
    );
    desk
}

fn input2d(switches: &str) -> String {
    let switches: String = switches.split_whitespace().map(|switch| format!("{switch} = 1 % on\n")).collect();
    format!(
        "% A ring {{ }}\nFluid_Parameters {{\nmu = 1/10   % viscosity\nrho = 2;\n}}\nTemporal_Information {{\nTfinal = 0.01\ndt = 10^-3\n}}
         Grid_Parameters {{\nNx = 2^4\nNy = 16\nLx = 1.0\nLy = 1.\nsupp = 4\n}}
         Lag_Structure_Info {{\n{switches}x_gravity_vec_comp = 3\ny_gravity_vec_comp = -4\n}}
         Output_Info {{\nprint_dump = 5\nplot_Matlab = 1\n}}\nLag_Name {{\nstring_name = \"ring\"\n}}"
    )
}

fn case_of(desk: &Desk) -> Table {
    desk.read("case.toml").parse().unwrap()
}

#[track_caller]
fn assert_has(found: &Value, wanted: &str) {
    for (key, value) in wanted.parse::<Table>().unwrap() {
        assert_eq!(found.get(&key), Some(&value), "{key}");
    }
}

#[test]
fn an_ib2d_model_runs_as_the_case_that_one_would_write() {
    for (base, format) in [(1, "ib2d-matlab"), (0, "ib2d-python")] {
        let desk = ib2d_folder(base);
        desk.write("model/input2d", input2d("springs beams mass_pts gravity"));
        assert_eq!(desk.call(1, "import model/input2d").succeeded().err, "");
        let by_hand = format!(
            "domain = {{ cells = [16, 16], size = [1, 1] }}\nfluid = {{ solver = 'midpoint', advection = 'convective', density = 2, viscosity = 0.1 }}
             time = {{ dt = 1e-3, steps = 10 }}\noutput.every = 5\n[[structure]]\nname = 'ring'\nfile = 'model/ring'
             format = '{format}'\nfiles = ['spring', 'beam', 'mass']\nbeam_law = 'ib2d'\ngravity = [5.88399, -7.84532]"
        );
        desk.write("hand.toml", by_hand);
        desk.run(1, "imported", "case.toml --no-report");
        desk.run(1, "hand", "hand.toml --no-report");
        assert_close(&desk.results("imported"), &desk.results("hand"), 1e-13, format);
    }
}

#[test]
fn the_old_layout_and_any_encoding_give_the_same_case() {
    let desk = ib2d_folder(1);
    let new = input2d("springs nonInvariant_beams");
    desk.write("model/input2d", &new);
    desk.call(1, "import model").succeeded();
    let wanted = desk.read("case.toml");
    let old: Vec<&str> = new.lines().filter(|line| !line.contains(['{', '}'])).collect();
    let old = old.join("\r\n").replace('"', "").replace("nonInvariant", "nonInv");
    let utf16: Vec<u8> = format!("\u{feff}{old}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    desk.write("model/input2d", utf16);
    desk.call(1, "import model").failed(2, &["case.toml", "--overwrite"]);
    desk.call(1, "import model --overwrite").succeeded();
    assert_eq!(desk.read("case.toml"), wanted);
}

#[test]
fn what_ib2d_leaves_to_scripts_is_named_and_the_lines_for_it_work() {
    let desk = ib2d_folder(1);
    let switches = "springs update_springs damped_springs update_damp_springs beams update_beams nonInvariant_beams
        update_nonInv_beams target_pts update_target FV_LT_muscle 3_element_muscle porous_media poroelastic tracers
        arb_ext_force user_force_model brinkman coagulation electro_phys concentration source k_source boussinesq gravity sprngs";
    desk.write("model/input2d", input2d(switches));
    desk.write(
        "model/ring.geo_connect",
        (1..POINTS).map(|point| format!("{point} {0}\n{0} {point}\n", point + 1)).collect::<String>(),
    );
    for name in ["a", "b"] {
        desk.write(&format!("model/{name}.pts"), rows(POINTS, vertex));
    }
    let said = desk.call(1, "import model/input2d").succeeded().err;
    let case = desk.read("case.toml");
    for name in "update_Springs update_Damped_Springs update_Beams update_nonInv_Beams update_Target_Point_Positions Muscle_Activation
                 External_Forcing User_Defined_Force Brinkman coagulation electrophysiology `sprngs`".split_whitespace()
    {
        assert!(said.contains(name) && case.contains(name), "{name}: {said}");
    }
    desk.run(1, "bare", "case.toml --no-report");
    desk.write("case.toml", case.replace("\n#> ", "\n"));
    desk.run(1, "filled", "case.toml --no-report");
    assert_eq!(case_of(&desk)["structure"][0]["vary"].as_array().unwrap().len(), 5);
    // The source gives 1 for each length of curve, whose ends are not linked.
    let totals = &desk.results("bare")["concentration.total"];
    assert!(((totals[totals.len() - 1] - 0.5) / 0.01 - 1.385).abs() < 0.005, "{totals:?}");
}

#[test]
fn wrong_counts_are_followed_as_each_dialect_does() {
    for (base, points) in [(1, POINTS), (0, POINTS + 1)] {
        let desk = ib2d_folder(base);
        desk.write("model/input2d", input2d("springs"));
        desk.write("model/ring.vertex", desk.read("model/ring.vertex") + "0.9 0.9\n");
        desk.write("model/ring.spring", desk.read("model/ring.spring").replacen("40", "1.95e1", 1));
        assert!(desk.call(1, "import model/input2d").succeeded().err.contains("count of 19.5 and 40 rows"));
        let simulation = simulate(&desk.path("case.toml").display().to_string());
        assert_eq!(simulation.points(), points);
        assert_eq!(simulation.elements("ring", "spring", "stiffness").unwrap().len(), POINTS);
    }
}

#[test]
fn a_step_that_is_not_stable_becomes_the_longest_of_an_adaptive_one() {
    let desk = ib2d_folder(1);
    desk.write("model/input2d", input2d("springs"));
    desk.write("model/ring.spring", desk.read("model/ring.spring").replace("1e3", "1e7"));
    assert!(desk.call(1, "import model/input2d").succeeded().err.contains("not stable"));
    assert_has(&case_of(&desk)["time"], "dt = 'adaptive'\nmax_dt = 1e-3");
    desk.run(1, "out", "case.toml --no-report");
}

#[test]
fn a_doubtful_input_is_refused_with_its_place() {
    let desk = ib2d_folder(1);
    desk.write("model/ring.target", "1\n7 10");
    let sound = input2d("target_pts");
    for (text, words) in [
        (sound.clone(), ["input2d", "--format"]),
        (sound.replace("Nx = 2^4", "Nx = 16.5"), ["input2d:11", "must be a count"]),
        (sound.replace("Lx = 1.0", "Lx = 1,0"), ["input2d:13", "decimals with a point"]),
        (sound.replace("Ly", "Lz"), ["`Ly` is missing", "Grid_Parameters"]),
        ("CartesianGeometry {\nx_lo = L }".into(), ["input2d:2", "`L` is not set"]),
        ("CartesianGeometry {".into(), ["input2d", "never ends"]),
        ("// CartesianGeometry\n#include \"input2d\"".into(), ["input2d:2", "include itself"]),
        ("[domain]".into(), ["input2d", "neither"]),
    ] {
        desk.write("model/input2d", text);
        desk.call(1, "import model/input2d").failed(2, &words);
        assert!(!desk.path("case.toml").exists());
    }
    desk.write("model/input2d", sound);
    desk.call(2, "import model/input2d --format ib2d-python").succeeded();
    assert_has(&case_of(&desk)["structure"][0], "format = 'ib2d-python'");
}

/// A channel that a parabola enters, with a tethered ring in it.
const IBAMR: &str = r#"
LEVELS = 3
N = 9 / 2 // four, as both are integers
L = 1.0
#include "fluid.input"
VelocityBcCoefs_0 {
   U = 2.0
   acoef_function_0 = "2"    bcoef_function_0 = "0"   gcoef_function_0 = "t < 1 ? 8*U*X_1*(X_UPPER_1 - X1)*T : 0"
   acoef_function_1 = "0.0"  bcoef_function_1 = "1.0" gcoef_function_1 = "-3*U"
   acoef_function_2 = "1.0"  bcoef_function_3 = "1.0"
}
VelocityBcCoefs_1 {
   acoef_function_0 = "1.0"  bcoef_function_1 = "1.0"  acoef_function_2 = "1.0"  acoef_function_3 = "1.0"
}
ForcingFunction { function_0 = "sin(PI*x0)" function_1 = "0" }
IBHierarchyIntegrator { end_time = 0.01  dt_max = 0.004 * L / N }
PenaltyIBMethod { delta_fcn = "IB_5"  gravitational_acceleration = 0.0, -9.0 }
IBStandardInitializer {
   structure_names = "ring"
   posn_shift = 0.5, 0
   ring { level_number = LEVELS - 1  uniform_target_stiffness = 5  uniform_bdry_mass = 0.01  uniform_bdry_mass_stiffness = 1
          enable_beams = FALSE  uniform_beam_bend_rigidity = 7 }
}
BoundaryStabilization { width = 4 }
Main { viz_dump_interval = int(2.5) }
CartesianGeometry { domain_boxes = [ (0,0), (2*N - 1, N - 1) ]  x_lo = 0, 0  x_up = 2*L, L  periodic_dimension = 0, 0 }
GriddingAlgorithm { max_levels = LEVELS  ratio_to_coarser { level_1 = 2, 2 } }
"#;

#[test]
fn an_ibamr_model_keeps_its_finest_grid_faces_kernel_and_overrides() {
    let desk = Desk::new();
    desk.write("input2d", IBAMR);
    desk.write("fluid.input", "INSStaggeredHierarchyIntegrator { mu = 0.1  rho = 1  lambda = 0.5 }");
    desk.write("main.cpp", "spec->getTargetPointPosition();");
    desk.write("ring.vertex", rows(POINTS, vertex));
    desk.write(
        "ring.spring",
        rows(POINTS - 1, |index| format!("{index} {} 1 0.03 {}", (index + 1) % POINTS, index % 2 * 3)),
    );
    desk.write("ring.beam", "1\n0 1 2 1");
    desk.write("ring.rod", "");
    let said = desk.call(1, "import input2d").succeeded().err;
    for name in ["refinement", "spring laws {3}", "rods", "main.cpp", "BoundaryStabilization"] {
        assert!(said.contains(name), "{name}: {said}");
    }
    let case = case_of(&desk);
    assert_has(&case["domain"], "cells = [32, 16]\nsize = [2.0, 1.0]");
    assert_has(
        &case["fluid"],
        "solver = 'projection'\nkernel = 'peskin5'\nbody_force = ['sin(pi * x)', 0.0]",
    );
    assert_has(&case["zone"][0], "stiffness = 0.5");
    assert_has(&case["faces"], "x_high.pressure = 6.0\ny_low = {}\ny_high.slip = true");
    let inflow: chordae::Formula = case["faces"]["x_low"]["velocity"][0].as_str().unwrap().parse().unwrap();
    assert_eq!([0.5, 2.0].map(|time| inflow.at(0.25 * chordae::Vec3::Y, time)), [0.75, 0.0]);
    let structure = &case["structure"][0];
    assert_has(
        structure,
        "files = ['spring']\nshift = [0.5, 0.0]\nuniform_target_stiffness = 5.0\ngravity = [0.0, -9.0]",
    );
    assert!(structure.get("uniform_beam_bend_rigidity").is_none());

    desk.call(1, "run case.toml").failed(2, &["ring.spring:3", "spring_laws.3"]);
    desk.write("case.toml", desk.read("case.toml").replace("\n#> ", "\n"));
    desk.run(1, "filled", "case.toml");
    assert!(desk.summary("filled")["status"] == "finished" && desk.path("filled/report.html").exists());
}
