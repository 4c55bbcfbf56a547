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

fn within(factor: f64, solver: &str, case: &str) {
    let case = format!("{case} fluid.solver={solver}");
    let dt = job(&case).stable_dt(&Team::alone(1).unwrap()).unwrap();
    let verdicts = [1.0, factor].map(|factor| is_stable(&case, factor * dt));
    assert_eq!(verdicts, [true, false], "from {dt:e}: {case}");
}

fn within_a_factor_of_three(case: &str) {
    SOLVERS.into_iter().for_each(|solver| within(3.0, solver, case));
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
    let pipe = "pipe model.cells=8 fluid.viscosity=0.5 model.resistance=30";
    for solver in ["upwind", "midpoint", "projection", "stokes"] {
        within(3.0, solver, pipe);
    }
    // `gm`'s pressure must cross the long box within the sources' ramp, so only with a slow one does the wall set the step.
    within(3.0, "gm", &format!("{pipe} source.inlet.ramp=0.5 source.outlet.ramp=0.5"));
    let quick = format!("{pipe} fluid.solver=gm");
    assert!(is_stable(&quick, job(&quick).stable_dt(&Team::alone(1).unwrap()).unwrap()));
}

#[test]
fn a_users_material() {
    let putty = "structure=[{name='ellipse',material=[{type='putty',nodes=[[0,1],[1,2],[2,3]],stiffness=3000,ageless=true}]}]";
    within_a_factor_of_three(&format!(
        "ellipse model.cells=32 model.radii=[0.25,0.25] model.stiffness=0.01 fluid.viscosity=0.1 {putty}"
    ));
}

/// A round ring with more materials on it, in fluid too thin to calm it.
fn ring_with(materials: &str) -> String {
    let links =
        (0..152).map(|point| format!("[{point},{}]", (point + 1) % 152)).collect::<Vec<_>>().join(",");
    let materials = materials.replace("LINKS", &format!("nodes=[{links}]"));
    format!(
        "ellipse model.cells=32 model.radii=[0.249,0.251] model.stiffness=0.01 fluid.viscosity=0.01 \
         structure=[{{name='ellipse',material=[{materials}]}}]"
    )
}

#[test]
fn damped_tissue_gets_the_credit_of_its_damping_and_pays_its_price() {
    // From much less than a step's retardation time to much more.
    for time in [1e-5, 3e-4, 3e-3] {
        for solver in ["upwind", "midpoint", "projection", "gm"] {
            let ring = ring_with(&format!(
                "{{type='fiber',LINKS,stiffness=100,rest_ratio=0.99,damping_time={time}}}"
            ));
            // `gm` bears more damping in a curved body than in the flat one that it is held to.
            within(if (solver, time) == ("gm", 3e-3) { 5.0 } else { 3.0 }, solver, &ring);
        }
    }
}

#[test]
fn a_flat_damped_wall() {
    let line =
        (0..64).map(|point| format!("[{},0.5]", f64::from(point) / 64.0)).collect::<Vec<_>>().join(",");
    let wall = format!(
        "{{name='wall',positions=[{line}],material=[{{type='tether',on='points',stiffness=100,damping=1}}]}}"
    );
    for solver in ["upwind", "midpoint", "projection", "gm"] {
        within(3.0, solver, &format!("taylor-green model.cells=32 structure=[{wall}]"));
    }
}

#[test]
fn a_soft_part_with_no_damping_is_not_hidden_by_a_stiff_one_with_plenty() {
    let ring = ring_with(
        "{type='tether',nodes=[[0]],stiffness=3000,damping=4},{type='fiber',LINKS,stiffness=300,rest_ratio=0.99}",
    );
    for solver in ["upwind", "midpoint", "projection", "gm"] {
        within(3.0, solver, &ring);
    }
}

#[test]
fn stokes_fluid_bears_only_so_much_damping() {
    let case =
        |damping: f64| ring_with(&format!("{{type='tether',on='points',stiffness=1,damping={damping}}}"));
    within(3.0, "stokes", &case(1e-3));
    let beyond = format!("{} fluid.solver=stokes", case(3e-3));
    assert!(job(&beyond).stable_dt(&Team::alone(1).unwrap()).unwrap_err().to_string().contains("damping"));
    assert!(!is_stable(&beyond, 1e-7));
}

#[test]
fn stiffness_that_is_ramped_in_counts_when_the_run_is_given_in_steps() {
    let ring = ring_with("{type='fiber',LINKS,stiffness=100,ramp=0.01}");
    within(3.0, "upwind", &format!("{ring} time.dt=auto time.steps=1500"));
}

#[test]
fn the_step_that_the_left_heart_runs_with_is_not_warned_of() {
    let heart = job("left-heart");
    let ratio = heart.case().dt().unwrap() / heart.stable_dt(&Team::alone(1).unwrap()).unwrap();
    assert!((0.8..=2.0).contains(&ratio), "{ratio}");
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
