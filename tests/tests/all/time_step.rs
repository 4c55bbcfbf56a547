//! `chordae check`, and the stable step that it finds.

use chordae::Team;

use crate::harness::*;

/// Whether a run stays sound for 1,500 steps, with no energy coming from nowhere.
fn is_stable(case: &str, dt: f64) -> bool {
    let mut simulation = simulate(&format!("{case} time.dt={dt:e}"));
    let energies: Option<Vec<f64>> = (0..150)
        .map(|_| simulation.advance(10).ok().map(|()| reading(&mut simulation, "kinetic_energy")))
        .collect();
    let most = |energies: &[f64]| energies.iter().copied().fold(0.0, f64::max);
    energies.is_some_and(|energies| most(&energies[100..]) <= 2.0 * most(&energies[..50]))
}

fn within_a_factor_of_three(case: &str) {
    for solver in SOLVERS {
        let case = format!("{case} fluid.solver={solver}");
        let dt = job(&case).stable_dt(&Team::alone(1).unwrap()).unwrap();
        let verdicts = [1.0, 3.0].map(|factor| is_stable(&case, factor * dt));
        assert_eq!(verdicts, [true, false], "{case}, from {dt:e}");
    }
}

#[test]
fn a_stiff_ellipse_in_thick_fluid() {
    within_a_factor_of_three(
        "ellipse model.cells=32 model.radii=[0.24,0.26] model.stiffness=10000 fluid.viscosity=1",
    );
}

#[test]
fn an_ellipse_in_thin_fluid() {
    within_a_factor_of_three("ellipse model.cells=32 model.radii=[0.245,0.255] fluid.viscosity=0.01");
}

#[test]
fn an_ellipse_far_from_round_is_held_to_the_cfl_limit() {
    for solver in SOLVERS {
        let case = format!(
            "ellipse model.cells=32 model.radii=[0.1,0.4] fluid.viscosity=0.02 fluid.solver={solver}"
        );
        assert!(is_stable(&case, job(&case).stable_dt(&Team::alone(1).unwrap()).unwrap()), "{case}");
    }
}

#[test]
fn a_thick_shell() {
    within_a_factor_of_three("thick-ellipse model.cells=32 model.radii=[0.24,0.25] fluid.viscosity=0.05");
}

#[test]
fn a_tethered_pipe() {
    within_a_factor_of_three("pipe model.cells=8 fluid.viscosity=0.5 model.resistance=30");
}

#[test]
fn a_users_material() {
    let putty = "structure=[{name='ellipse',material=[{type='putty',nodes=[[0,1],[1,2],[2,3]],stiffness=3000,ageless=true}]}]";
    within_a_factor_of_three(&format!(
        "ellipse model.cells=32 model.radii=[0.25,0.25] model.stiffness=0.01 fluid.viscosity=0.1 {putty}"
    ));
}

#[test]
fn auto_takes_the_step_that_check_prints_on_any_number_of_ranks() {
    let desk = Desk::new();
    let report = desk.call(1, "check tangle time.dt=auto").succeeded().out;
    let dt: f64 =
        report.lines().find_map(|line| line.strip_prefix("stable dt")).unwrap().trim().parse().unwrap();
    assert!(
        desk.files("out", "").is_empty()
            && report.contains("tube: 588 points")
            && report.contains("546 putty"),
        "{report}"
    );
    desk.run(3, "auto", "tangle time.dt=auto");
    desk.run(3, "given", &format!("tangle time.dt={dt}"));
    assert_close(&desk.results("auto"), &desk.results("given"), 0.0, "auto");
}

#[test]
fn check_warns_of_leaks_and_of_points_outside() {
    let desk = Desk::new();
    for sound in ["check ellipse", "check pipe model.cells=8"] {
        assert_eq!(desk.call(1, sound).succeeded().err, "");
    }
    assert!(
        desk.call(1, "check ellipse model.points_per_cell=1")
            .succeeded()
            .err
            .contains("`ellipse` is too coarse to hold fluid")
    );
    assert!(
        desk.call(2, "check ellipse domain.origin=[0.5,0]")
            .succeeded()
            .err
            .matches("points outside the box")
            .count()
            == 1
    );
    assert!(desk.call(1, "check ellipse time.dt=0.1").succeeded().err.contains("may well blow up"));
}
