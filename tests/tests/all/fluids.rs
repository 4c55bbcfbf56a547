//! What must hold of the solvers on any grid. Their accuracy is in `accuracy.rs`.

use std::f64::consts::TAU;

use chordae::{Case, Kernel, Lattice, Simulation, StokesFlow, Structure, Team, Vec3};
use chordae_materials::Spring;
use proptest::prelude::*;

use crate::harness::*;

fn positions(simulation: &Simulation, name: &str) -> Vec<Vec3> {
    simulation.structure(name).unwrap().positions().to_vec()
}

fn farthest(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| a.distance(*b))
        .fold(0.0, |most, apart| if apart > most || apart.is_nan() { apart } else { most })
}

/// An elliptical ring in the plane of x and y, with forces `stiffness` times their usual size.
fn ring(centre: Vec3, scale: f64, stiffness: f64) -> Structure {
    let line = Lattice::new([60]).joined(0, Vec3::ZERO);
    let point = |[s]: [usize; 1]| (TAU * s as f64 / 60.0).sin_cos();
    let mut ring = Structure::new(
        "ring",
        line.places()
            .map(point)
            .map(|(sin, cos)| centre + scale * Vec3::new(0.3 * cos, 0.2 * sin, 0.0))
            .collect(),
    );
    ring.add(Spring::new(stiffness).with_rest_length(0.0), line.runs(0)).unwrap();
    ring
}

fn run(case: &Case, structure: Structure) -> Vec<Vec3> {
    let mut simulation = Simulation::new(&Team::alone(1).unwrap(), case, vec![structure]).unwrap();
    simulation.finish().unwrap();
    positions(&simulation, "ring")
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_divergence_is_the_sources_to_round_off(cells in prop::collection::vec(8..20usize, 2..=3), solver in 0..4usize) {
        let solver = ["upwind", "midpoint", "projection", "stokes"][solver];
        let cells = format!("{cells:?}").replace(' ', "");
        let mut simulation = simulate(&format!("tangle model.cells={cells} fluid.solver={solver}"));
        simulation.advance(5).unwrap();
        prop_assert!(reading(&mut simulation, "divergence") < 1e-13);
        prop_assert!(reading(&mut simulation, "vein.flow").abs() > 1e-5);
    }

    #[test]
    fn a_shift_by_whole_cells_across_the_seam_changes_nothing(shift in prop::array::uniform3(-40..40i32), solver in 0..5usize) {
        let case = Case::parse(&format!(
            "domain = {{ cells = [13, 16, 10], size = [0.8125, 1, 0.625] }}
             fluid = {{ solver = '{}', density = 1, viscosity = 0.1 }}
             time = {{ dt = 0.002, steps = 10 }}",
            SOLVERS[solver]
        ))?;
        let centre = Vec3::new(0.41, 0.5, 0.3);
        let shift = Vec3::from_array(shift.map(f64::from)) / 16.0;
        let here = run(&case, ring(centre, 1.0, 1.0));
        let there = run(&case, ring(centre + shift, 1.0, 1.0));
        prop_assert!(farthest(&here, ring(centre, 1.0, 1.0).positions()) > 1e-5);
        prop_assert!(farthest(&here, &there.iter().map(|x| *x - shift).collect::<Vec<_>>()) < 1e-13);
    }
}

#[test]
fn upwind_decays_taylor_green_vortices_at_first_order() {
    let error = |cells: usize| {
        let mut simulation =
            simulate(&format!("taylor-green model.cells={cells} fluid.solver=upwind time.end=0.125"));
        simulation.finish().unwrap();
        let decay = (-2.0 * 0.01 * TAU * TAU * simulation.time()).exp();
        let errors = simulation
            .velocity(0)
            .into_iter()
            .map(|(x, u)| (u - decay * (TAU * x.x).sin() * (TAU * x.y).cos()).powi(2));
        errors.sum::<f64>().sqrt() / cells as f64
    };
    let order = (error(64) / error(128)).log2();
    assert!((order - 1.0).abs() < 0.05, "{order}");
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    // Large enough for every phase to be cut into several tasks.
    for (cells, solver) in SOLVERS.iter().flat_map(|solver| [("[56,30,33]", solver), ("[300,170]", solver)]) {
        let job = job(&format!("tangle model.cells={cells} fluid.solver={solver}"));
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let mut simulation = job.simulation(&Team::alone(threads).unwrap()).unwrap();
            simulation.advance(4).unwrap();
            (
                positions(&simulation, "tube"),
                simulation.velocity(1),
                simulation.pressure(),
                simulation.readings(),
            )
        });
        assert!(one == two && one == five, "{solver} on {cells}");
    }
}

#[test]
fn results_do_not_depend_on_the_units() {
    for solver in SOLVERS {
        // Lengths times 100, times times 10 and masses times 1000.
        let in_units = |length: f64, time: f64, mass: f64| {
            let case = format!(
                "domain = {{ cells = [16, 16, 8], size = [{length}, {length}, {}] }}
                 fluid = {{ solver = '{solver}', density = {:e}, viscosity = {:e} }}
                 time = {{ dt = {:e}, steps = 20 }}",
                length / 2.0,
                mass / length.powi(3),
                0.1 * mass / length / time,
                0.002 * time
            );
            let found = run(
                &Case::parse(&case).unwrap(),
                ring(Vec3::splat(0.4 * length), length, mass / time / time),
            );
            found.into_iter().map(|x| x / length).collect::<Vec<_>>()
        };
        assert!(farthest(&in_units(1.0, 1.0, 1.0), &in_units(100.0, 10.0, 1000.0)) < 1e-13, "{solver}");
    }
}

#[test]
fn an_endless_cylinder_moves_as_its_cross_section_does() {
    for solver in ["upwind", "midpoint", "projection", "gm"] {
        let common = format!("model.cells=16 fluid.solver={solver} time.dt=0.002 time.steps=30");
        let mut flat = simulate(&format!("ellipse {common}"));
        let mut deep = simulate(&format!("cylinder {common} fluid.kernel=peskin4"));
        flat.finish().and(deep.finish()).unwrap();
        let section: Vec<Vec3> =
            positions(&deep, "cylinder").iter().map(|x| Vec3::new(x.y, x.z, 0.0)).collect();
        assert!(farthest(&positions(&flat, "ellipse"), &section) < 1e-13, "{solver}");
    }
}

#[test]
fn a_body_force_accelerates_the_whole_fluid() {
    for solver in ["upwind", "midpoint", "projection", "gm"] {
        let common = format!(
            "taylor-green model.cells=8 fluid.solver={solver} fluid.density=2 fluid.body_force=[0,3] time.end=0.25"
        );
        // ∫ 3·cos(2πt/T) dt / ρ, by the midpoint rule, or for upwind the left-hand one.
        for (period, wanted, tolerance) in [
            ("", 0.375, 1e-14),
            ("fluid.body_force_period=1", 1.5 / TAU, if solver == "upwind" { 0.02 } else { 2e-4 }),
        ] {
            let mut simulation = simulate(&format!("{common} {period}"));
            simulation.set_velocity(|_| Vec3::ZERO);
            simulation.finish().unwrap();
            assert!(
                simulation.velocity(1).iter().all(|(_, u)| (u - wanted).abs() < tolerance),
                "{solver} {period}"
            );
        }
    }
}

#[test]
fn upwind_blending_stops_a_front_from_ringing() {
    for solver in ["projection", "gm"] {
        let overshoot = |blend: &str| {
            let mut simulation = simulate(&format!(
                "taylor-green fluid.solver={solver} fluid.viscosity=1e-5 fluid.upwind_blend={blend} time.end=0.25"
            ));
            simulation.set_velocity(|x| Vec3::new(1.0, f64::from(x.x < 0.5), 0.0));
            simulation.finish().unwrap();
            simulation.velocity(1).iter().map(|(_, u)| u - 1.0).fold(0.0, f64::max)
        };
        let [centred, auto, upwind] = ["0", "auto", "1"].map(overshoot);
        assert!(
            centred > 0.15 && auto < 0.6 * centred && upwind < 1e-12,
            "{solver}: {centred} {auto} {upwind}"
        );
    }
}

#[test]
fn points_on_a_wall_move_with_it_and_it_takes_their_force() {
    let case = Case::parse(
        "domain = { cells = [16, 16, 16], size = [1, 1, 1] }
         walls.z = { high_velocity = [0.5, -0.25, 0] }
         fluid = { solver = 'gm', density = 1, viscosity = 0.5 }
         time = { dt = 0.01, steps = 10 }",
    )
    .unwrap();
    let mut held = Structure::new("held", vec![Vec3::new(0.5, 0.5, 1.0), Vec3::new(0.2, 0.3, 0.0)]);
    held.add(chordae_materials::Tether::new(2.0), [[0]]).unwrap();
    let mut simulation = Simulation::new(&Team::alone(1).unwrap(), &case, vec![held]).unwrap();
    simulation.finish().unwrap();
    assert!(
        farthest(&positions(&simulation, "held"), &[Vec3::new(0.55, 0.475, 1.0), Vec3::new(0.2, 0.3, 0.0)])
            < 1e-14
    );
    // The tether's pull at the middle of the last step.
    assert!((reading(&mut simulation, "force_on_walls_x") + 2.0 * 0.5 * 0.095).abs() < 1e-14);
}

#[test]
fn a_users_kernel_gives_what_the_built_in_one_does() {
    let cubic = |r: f64| ((2.0 - r.abs()).max(0.0).powi(3) - 4.0 * (1.0 - r.abs()).max(0.0).powi(3)) / 6.0;
    for (solver, width) in [("upwind", 4), ("gm", 4), ("upwind", 7), ("projection", 10)] {
        let case = Case::parse(&format!(
            "domain = {{ cells = [16, 16, 12], size = [1, 1, 0.75] }}
             fluid = {{ solver = '{solver}', density = 1, viscosity = 0.1, kernel = 'bspline4' }}
             time = {{ dt = 0.002, steps = 10 }}"
        ))
        .unwrap();
        let own = case.clone().with_kernel(Kernel::new(width, cubic).unwrap());
        let [built_in, own] = [case, own].map(|case| run(&case, ring(Vec3::splat(0.4), 1.0, 1.0)));
        assert!(farthest(&built_in, &own) < 1e-14, "{solver}, {width} wide");
    }
    let mut registry = registry();
    registry.add_kernel("cubic", Kernel::new(4, cubic).unwrap());
    let [built_in, named] = ["bspline4", "cubic"].map(|kernel| {
        let job = chordae::Job::load(&registry, "tangle", &[format!("fluid.kernel={kernel}")]).unwrap();
        let mut simulation = job.simulation(&Team::alone(1).unwrap()).unwrap();
        simulation.finish().unwrap();
        positions(&simulation, "tube")
    });
    assert!(farthest(&built_in, &named) < 1e-14);
}

#[test]
fn the_velocity_at_a_point_is_what_a_marker_there_would_have() {
    for solver in SOLVERS {
        let mut simulation = simulate(&format!("taylor-green fluid.solver={solver}"));
        // Kernels reproduce a linear field, away from the seam.
        simulation.set_velocity(|x| Vec3::new(x.y, 2.0 * x.x, 0.0));
        let found = simulation.velocity_at(&[Vec3::new(0.31, 0.52, 0.0), Vec3::new(1.7, -0.6, 0.0)]);
        assert!(
            farthest(&found, &[Vec3::new(0.52, 0.62, 0.0), Vec3::new(0.4, 1.4, 0.0)]) < 1e-14,
            "{solver}"
        );
    }
}

#[test]
fn stokes_mobility_is_symmetric_and_scales_with_the_viscosity() {
    let team = Team::alone(1).unwrap();
    let domain = chordae::Domain::new(&[12, 16, 9], &[1.2, 1.6, 0.9]).unwrap();
    let x = [Vec3::new(0.31, 0.2, 0.77), Vec3::new(0.9, -0.1, 0.5)];
    let [f, g] = [Vec3::new(1.0, 2.0, -1.0), Vec3::new(0.5, -1.0, 3.0)];
    let [mut thin, mut thick] =
        [1.0, 4.0].map(|viscosity| StokesFlow::new(&team, &domain, viscosity, Kernel::default()).unwrap());
    let from_f = thin.velocities(&x, &[f, Vec3::ZERO]).unwrap();
    let from_g = thick.velocities(&x, &[Vec3::ZERO, g]).unwrap();
    assert!(from_f[0].dot(f) > 1.0 && (from_f[1].dot(g) - 4.0 * from_g[0].dot(f)).abs() < 1e-13);
    assert!(thin.velocities(&x, &[f]).is_err());
}

/// A flow of 1 from a source to a drain, down a channel 16 times as long as it is wide.
const LONG_CHANNEL: &str = "domain = { cells = [256, 16], size = [16, 1] }
    walls = { x = {}, y = {} }
    fluid = { solver = 'gm', density = 1, viscosity = 1 }
    time = { dt = 'auto', end = 1 }
    drain = { position = [15.5, 0.5], radius = 0.4 }
    source = [{ name = 'in', position = [0.5, 0.5], radius = 0.4, rate = 1, ramp = 0.2 }]
    tap = [{ name = 'mid', position = [8, 0.5], size = [0.0625, 1], velocity = true }]";

#[test]
fn gm_carries_a_long_channels_flow_or_warns_that_it_does_not() {
    let desk = Desk::new();
    desk.write("case.toml", LONG_CHANNEL);
    for (settings, is_sound) in [
        ("", true),
        ("time.dt=3e-3", true),
        ("time.dt=adaptive", true),
        ("fluid.viscosity=0.02", true),
        ("fluid.viscosity=30", true),
        ("time.dt=3.6e-2", false),
        ("time.dt=3e-3 fluid.gm_length=0.125", false),
        ("time.dt=1e-3 fluid.gm_length=0.125", false),
    ] {
        let said = desk.run(1, "out", &format!("case.toml {settings} --overwrite"));
        let results = desk.results("out");
        let after_ramp =
            results["time"].iter().zip(&results["mid.velocity_x"]).filter(|(time, _)| **time > 0.3);
        let worst = after_ramp.map(|(_, flow)| (flow - 1.0).abs()).fold(0.0, f64::max);
        assert_eq!(worst < 0.005, is_sound, "{settings}: {worst}");
        assert_eq!(said.err.contains("far from incompressible"), !is_sound, "{settings}: {}", said.err);
    }
}

#[test]
fn a_collocated_pressure_has_no_checkerboard_under_any_kernel() {
    for kernel in ["bspline3", "bspline4", "bspline6"] {
        let circle = "ellipse model.radii=[0.25,0.25] fluid.solver=upwind time.dt=1e-4";
        let mut simulation = simulate(&format!("{circle} fluid.kernel={kernel}"));
        simulation.advance(20).unwrap();
        let pressure = simulation.pressure();
        let inside = pressure.iter().filter(|(at, _)| at.distance(Vec3::new(0.5, 0.5, 0.0)) < 0.08);
        let jumps: Vec<f64> = inside.map(|(_, inside)| inside - pressure[0].1).collect();
        assert!(jumps.iter().all(|jump| (jump / jumps[0] - 1.0).abs() < 1e-3), "{kernel}: {jumps:?}");
    }
}
