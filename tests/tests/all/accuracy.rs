//! Small versions of the validations in `docs/validation.md`.

use std::f64::consts::{PI, TAU};

use chordae::{Domain, Kernel, Simulation, StokesFlow, Team, Vec3};

use crate::harness::*;

fn finished(words: &str) -> Simulation {
    let mut simulation = simulate(words);
    simulation.finish().unwrap();
    simulation
}

fn points(simulation: &Simulation, name: &str) -> Vec<Vec3> {
    simulation.structure(name).unwrap().positions().to_vec()
}

fn centre(points: &[Vec3]) -> Vec3 {
    points.iter().sum::<Vec3>() / points.len() as f64
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, allowed: f64, what: &str) {
    assert!((found - wanted).abs() <= allowed, "{what}: {found} is not within {allowed} of {wanted}");
}

fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value * value));
    (sum / count).sqrt()
}

/// How far the velocity along x is from `exact`, a function of the position and the time.
fn error_of(words: &str, exact: impl Fn(Vec3, f64) -> f64) -> f64 {
    let flow = finished(words);
    root_mean_square(flow.velocity(0).into_iter().map(|(x, u)| u - exact(x, flow.time())))
}

/// The share of its area that the ellipse has lost, at each of so many samples `every` steps apart.
fn area_lost(words: &str, every: u64, samples: usize) -> Vec<f64> {
    let mut ring = simulate(&format!("ellipse model.cells=64 {words}"));
    let start = reading(&mut ring, "ellipse.volume");
    let mut sample = || {
        ring.advance(every).unwrap();
        1.0 - reading(&mut ring, "ellipse.volume") / start
    };
    (0..samples).map(|_| sample()).collect()
}

#[test]
fn drifting_vortices_converge_at_second_order() {
    // The drift makes the advection matter: at rest it is a gradient, which the pressure takes up.
    let exact = |x: Vec3, t: f64| {
        1.0 + (-0.02 * TAU * TAU * t).exp() * (TAU * (x.x - t)).sin() * (TAU * (x.y - t / 2.0)).cos()
    };
    for solver in ["projection", "midpoint", "gm fluid.gm_length=0.0625"] {
        let case = format!("taylor-green fluid.initial_velocity=[1,0.5] fluid.solver={solver}");
        let [coarse, fine] = [32, 64].map(|cells| error_of(&format!("{case} model.cells={cells}"), exact));
        assert_near((coarse / fine).log2(), 2.0, 0.05, solver);
    }
}

#[test]
fn a_steady_channel_is_poiseuilles_but_for_the_walls_known_error() {
    // Mirroring the velocity at a wall lifts the whole parabola by G·h²/8μ.
    for cells in [8, 16] {
        let exact = |x: Vec3, _| 4.0 * x.y * (1.0 - x.y) + 1.0 / f64::from(cells * cells);
        assert_near(error_of(&format!("channel model.cells={cells}"), exact), 0.0, 1e-8, "Poiseuille");
    }
}

#[test]
fn a_pulsing_channel_converges_to_womersleys_at_second_order() {
    // From rest, each odd sine across the channel obeys a′ = −λa + (4G/nπ)·cos ωt.
    let exact = |x: Vec3, t: f64| {
        let mode = |k: f64| {
            let decay = 0.1 * k * k;
            let (sin, cos) = (TAU * t).sin_cos();
            let response = (decay * (cos - (-decay * t).exp()) + TAU * sin) / (decay * decay + TAU * TAU);
            4.0 * 0.8 / k * response * (k * x.y).sin()
        };
        (1..400).step_by(2).map(|n| mode(PI * f64::from(n))).sum()
    };
    let [coarse, fine] = [32, 64]
        .map(|cells| error_of(&format!("channel model.cells={cells} model.period=1 time.end=1.125"), exact));
    assert_near((coarse / fine).log2(), 2.0, 0.1, "Womersley");
}

#[test]
fn the_cavity_agrees_with_ghia() {
    let cavity = finished("cavity model.cells=32");
    let across_u = [(0.1016, -0.06434), (0.4531, -0.21090), (0.7344, 0.00332), (0.9531, 0.68717)];
    let across_v = [(0.0938, 0.12317), (0.2344, 0.17527), (0.8047, -0.24533), (0.9531, -0.08864)];
    for (axis, published) in [across_u, across_v].into_iter().enumerate() {
        let midline: Vec<_> = cavity.velocity(axis).into_iter().filter(|(x, _)| x[axis] == 0.5).collect();
        for (place, wanted) in published {
            let hat = |x: Vec3| (1.0 - 32.0 * (x[1 - axis] - place).abs()).max(0.0);
            let found = midline.iter().map(|(x, u)| u * hat(*x)).sum();
            assert_near(found, wanted, 0.01, &format!("component {axis} at {place}"));
        }
    }
}

#[test]
fn a_particle_has_peskins_hydrodynamic_radius() {
    let team = Team::alone(1).unwrap();
    let domain = Domain::new(&[32; 3], &[32.0; 3]).unwrap();
    let mut flow = StokesFlow::new(&team, &domain, 1.0, Kernel::default()).unwrap();
    let radius = |corner: u8| {
        let place = Vec3::from_array([1, 2, 4].map(|bit| if corner & bit == 0 { 0.125 } else { 0.375 }));
        let speed = flow.velocities(&[place], &[Vec3::X]).unwrap()[0].x;
        // Hasimoto's correction for the periodic images; its next term changes the radius by 0.0003.
        1.0 / (6.0 * PI * speed + 2.8373 / 32.0)
    };
    assert_near((0..8).map(radius).sum::<f64>() / 8.0, 1.255, 0.002, "the radius");
}

#[test]
fn gms_divergence_is_wiens_and_stockies() {
    // Their Tables 2 and 6.
    for (case, published) in [
        ("ellipse time.dt=7.8125e-5 time.steps=3968", 1.04e-1),
        ("thick-ellipse time.dt=1.5625e-4 time.steps=2560", 6.34e-3),
    ] {
        let found = reading(&mut finished(&format!("{case} model.cells=64 fluid.gm_length=1")), "divergence");
        assert_near(found, published, 0.01 * published, case);
    }
}

#[test]
fn the_thin_ellipse_leaks_as_wiens_and_stockies_does() {
    // Their Tables 3 and 4, with a step four times theirs: under `projection` the leak hardly depends on it.
    let lost = area_lost("fluid.solver=projection time.dt=3.125e-4", 6400, 2);
    assert_near(lost[1], 1.35e-3, 1.35e-4, "the area lost by t = 4");
    assert_near((lost[1] - lost[0]) / 2.0, 1.05e-3, 1.05e-4, "the rate from t = 2");
}

#[test]
fn the_thin_ellipses_points_converge_at_the_published_rate() {
    // Their Table 1 at σ = 1, with a step twice theirs.
    let [coarse, middle, fine] = [64, 128, 256].map(|cells| {
        let case = format!("ellipse model.cells={cells} fluid.solver=projection time.dt=1.5625e-4");
        points(&finished(&format!("{case} time.steps=1984")), "ellipse")
    });
    let change = |coarse: &[Vec3], fine: &[Vec3]| {
        root_mean_square(coarse.iter().zip(fine.iter().step_by(2)).map(|(a, b)| a.distance(*b)))
    };
    assert_near((change(&coarse, &middle) / change(&middle, &fine)).log2(), 1.35, 0.15, "the rate");
}

#[test]
fn a_stiff_ellipse_keeps_its_radius_with_the_default_gm_length() {
    let ring = finished(
        "ellipse model.cells=63 model.radii=[0.2,0.4] model.stiffness=1e4 model.points_per_cell=3
         fluid.viscosity=1 time.dt=1e-5 time.end=0.04",
    );
    // An odd number of points has no mirror symmetry in x, so the circle ends a little off the box's middle.
    let ring = points(&ring, "ellipse");
    for point in &ring {
        assert_near(point.distance(centre(&ring)) / 0.08f64.sqrt(), 1.0, 0.005, "the radius");
    }
}

#[test]
fn a_composite_kernel_holds_the_area_a_hundred_times_better() {
    let [peskin, composite] = ["peskin4", "composite43"].map(|kernel| {
        let lost = area_lost(&format!("fluid.solver=projection fluid.kernel={kernel}"), 8, 400);
        lost.into_iter().map(f64::abs).fold(0.0, f64::max)
    });
    assert!(peskin > 100.0 * composite, "{peskin} and {composite}");
}

#[test]
fn each_ellipse_of_a_drifting_array_moves_as_one_alone_does() {
    let [alone, array] = ["[1,1]", "[3,2]"].map(|copies| {
        let case = format!("ellipse-array model.cells=16 model.copies={copies} fluid.gm_length=1");
        points(&finished(&case), "ellipses")
    });
    assert_eq!(array.len(), 6 * alone.len());
    let drift = centre(&alone) - Vec3::new(0.5, 0.5, 0.0);
    assert_near(drift.distance(Vec3::new(0.5, 0.75f64.sqrt(), 0.0)), 0.0, 0.1, "the drift");
    for (point, twin) in array.iter().zip(alone.iter().cycle()) {
        let apart = *point - *twin;
        assert_near(apart.distance(apart.round()), 0.0, 1e-10, "the distance from a periodic image");
    }
}

#[test]
fn the_pipe_converges_to_poiseuilles_flow_at_first_order() {
    let [coarse, fine] = [16, 32].map(|cells| {
        let mut pipe = finished(&format!("pipe model.cells={cells}"));
        let [up, down, flow] =
            ["upstream.pressure", "downstream.pressure", "middle.flow"].map(|name| reading(&mut pipe, name));
        1.0 - flow / (PI * (up - down) / 0.25 * 0.35f64.powi(4) / (8.0 * 0.5))
    });
    assert_near((coarse / fine).log2(), 1.0, 0.2, "the order");
}

#[test]
fn the_pipe_stays_steady_for_ten_thousand_steps_under_midpoint() {
    let mut pipe = simulate("pipe model.cells=12 fluid.solver=midpoint");
    let [early, late] = [100, 9900].map(|steps| {
        pipe.advance(steps).unwrap();
        reading(&mut pipe, "middle.flow")
    });
    assert!(early > 0.0, "{early}");
    assert_near(late, early, 0.01 * early, "the flow");
}

#[test]
fn a_surface_wall_leaks_less_at_its_default_spacing_than_at_a_wide_one() {
    let desk = Desk::new();
    let corners = "v 1 0 0\nv 0 1 0\nv -1 0 0\nv 0 -1 0\nv 0 0 1\nv 0 0 -1\n";
    let faces = (1..=4).map(|k| format!("f {k} {next} 5\nf {next} {k} 6\n", next = k % 4 + 1));
    desk.write("tank.obj", corners.to_owned() + &faces.collect::<String>());
    desk.write(
        "case.toml",
        "domain = { cells = [16, 16, 16], size = [2.5, 2.5, 2.5], origin = [-1.25, -1.25, -1.25] }
         fluid = { solver = 'projection', kernel = 'composite43', density = 1, viscosity = 0.5 }
         time = { dt = 'auto', steps = 300 }
         drain = { position = [1.25, 1.25, 1.25] }
         source = [{ name = 'tap', position = [0, 0, 0], ramp = 0.1, reservoir = { pressure = 5, resistance = 1 } }]
         structure = [{ name = 'tank', file = 'tank.obj', format = 'obj', wall = { stiffness = 1000 } }]",
    );
    let case = desk.path("case.toml");
    let [default, wide] = ["", "structure.tank.spacing=0.234"]
        .map(|spacing| reading(&mut finished(&format!("{} {spacing}", case.display())), "tap.flow").abs());
    println!("the leak is {default:e} at half a cell, and {wide:e} at 1.5 cells");
    assert!(default < wide / 3.0, "{default} {wide}");
}
