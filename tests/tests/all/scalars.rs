//! Scalars against exact answers, and across ranks, threads and restarts.

use std::f64::consts::{PI, TAU};

use chordae::{Case, Simulation, Structure, Team, Vec3};
use proptest::prelude::*;

use crate::harness::*;

/// A unit of density in a box whose cells are 1/`per_unit` wide, with more keys for the fluid, and then any tables.
pub fn start_with(
    cells: &[usize],
    per_unit: usize,
    fluid: &str,
    rest: &str,
    structures: Vec<Structure>,
) -> Simulation {
    let size: Vec<f64> = cells.iter().map(|&n| n as f64 / per_unit as f64).collect();
    let text = format!(
        "domain = {{ cells = {cells:?}, size = {size:?} }}\nfluid = {{ density = 1, {fluid} }}\n{rest}"
    );
    Simulation::new(&Team::alone(1).unwrap(), &Case::parse(&text).unwrap(), structures).unwrap()
}

pub fn finished(cells: &[usize], per_unit: usize, fluid: &str, rest: &str) -> Simulation {
    let mut simulation = start_with(cells, per_unit, fluid, rest, Vec::new());
    simulation.finish().unwrap();
    simulation
}

/// A number from 0 to 1 with no pattern.
pub fn noise(x: Vec3, seed: f64) -> f64 {
    (1e4 * (x.dot(Vec3::new(127.1, 311.7, 74.7)) + seed).sin()).rem_euclid(1.0)
}

/// The mean and the largest size of the difference from `exact`.
pub fn errors(values: &[(Vec3, f64)], exact: impl Fn(Vec3) -> f64) -> [f64; 2] {
    let sizes: Vec<f64> = values.iter().map(|(x, value)| (value - exact(*x)).abs()).collect();
    assert!(sizes.iter().all(|size| size.is_finite()));
    [sizes.iter().sum::<f64>() / sizes.len() as f64, sizes.iter().copied().fold(0.0, f64::max)]
}

fn range(simulation: &Simulation) -> [f64; 2] {
    let values = simulation.scalar("c").unwrap();
    assert!(values.iter().all(|(_, c)| c.is_finite()));
    values.iter().fold([f64::MAX, f64::MIN], |[low, high], (_, c)| [low.min(*c), high.max(*c)])
}

#[test]
fn a_rotating_blob_keeps_its_total_and_its_bounds_and_converges_at_second_order() {
    let spin = "2*pi * cos(pi/2 * min(max((hypot(x - 1, y - 1) - 0.75) / 0.25, 0), 1))^2";
    for solver in ["projection", "upwind"] {
        let [coarse, fine] = [32, 64].map(|n| {
            let rest = format!(
                "time = {{ dt = {}, end = 0.25 }}
                 zone = [{{ low = [0, 0], high = [2, 2], stiffness = 1e9, velocity = ['(1 - y) * {spin}', '(x - 1) * {spin}'] }}]
                 scalar = [{{ name = 'c', initial = 'exp(-((x - 1.3)^2 + (y - 1)^2) / 0.025)' }}]",
                0.0625 / n as f64
            );
            let fluid = format!("viscosity = 0, solver = '{solver}'");
            let mut simulation = start_with(&[2 * n, 2 * n], n, &fluid, &rest, Vec::new());
            let total = reading(&mut simulation, "c.total");
            let [least, most] = range(&simulation);
            simulation.finish().unwrap();
            assert!((total / (0.025 * PI) - 1.0).abs() < 1e-8);
            assert!((reading(&mut simulation, "c.total") / total - 1.0).abs() < 1e-13);
            let [low, high] = range(&simulation);
            assert!(low >= least && high <= most);
            let exact = |x: Vec3| (-x.distance_squared(Vec3::new(1.0, 1.3, 0.0)) / 0.025).exp();
            errors(&simulation.scalar("c").unwrap(), exact)[0]
        });
        assert!((coarse / fine).log2() > 2.0, "{solver}: {coarse} and {fine}");
    }
}

#[test]
fn a_wave_that_drifts_diffuses_and_decays_in_an_unsteady_flow_converges_at_second_order() {
    let [coarse, fine] = [16, 32].map(|n| {
        let rest = format!(
            "time = {{ dt = {}, end = 0.25 }}
             scalar = [{{ name = 'c', diffusivity = 0.02, decay = 0.5, source = 't', initial = 'sin(2*pi*(x + y - z))' }}]",
            0.25 / n as f64
        );
        let simulation = finished(&[n; 3], n, "viscosity = 1, solver = 'projection', body_force = [8, 2, -4]", &rest);
        let t: f64 = 0.25;
        let size = (-(3.0 * TAU * TAU * 0.02 + 0.5) * t).exp();
        let mean = 2.0 * t + 4.0 * (-0.5 * t).exp_m1();
        let exact = |x: Vec3| mean + size * (TAU * (x.x + x.y - x.z - 7.0 * t * t)).sin();
        errors(&simulation.scalar("c").unwrap(), exact)[0]
    });
    assert!((coarse / fine).log2() > 1.9 && fine < 3e-3, "{coarse} and {fine}");
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_rough_scalar_in_a_rough_flow_keeps_its_total_and_its_bounds(
        cells in prop::collection::vec(8..19usize, 2..=3),
        solver in prop::sample::select(&["upwind", "midpoint", "projection", "gm"]),
        walls in any::<bool>(),
        kappa in prop::sample::select(&[0.0, 0.0, 0.01, 3.0]),
        courant in 0.05..0.6,
    ) {
        let walls = if walls && ["projection", "gm"].contains(&solver) { "walls = { x = {}, y = {} }" } else { "" };
        let rest = format!(
            "time = {{ dt = 1, steps = 5 }}\n{walls}
             scalar = [{{ name = 'c', diffusivity = {kappa:?}, initial = 'sin(7*x*x + 13*y*y*x + 5*z*z) > 0' }}]"
        );
        let mut simulation = start_with(&cells, 1, &format!("viscosity = 0.05, solver = '{solver}'"), &rest, Vec::new());
        simulation.set_velocity(|x| courant * Vec3::from_array([0.0, 1.0, 2.0].map(|seed| 2.0 * noise(x, seed) - 1.0)));
        let total = reading(&mut simulation, "c.total");
        for _ in 0..5 {
            simulation.advance(1).unwrap();
            let [low, high] = range(&simulation);
            prop_assert!(low >= 0.0 && high <= 1.0, "{low} to {high}");
            // The fluid of `gm` does not keep its own volume.
            prop_assert!(solver == "gm" || (reading(&mut simulation, "c.total") / total - 1.0).abs() < 1e-13);
        }
    }
}

#[test]
fn diffusion_far_past_its_limit_settles_between_the_values_on_two_walls() {
    for (axis, name) in ["x", "y", "z"].iter().enumerate() {
        let rest = format!(
            "time = {{ dt = 1, steps = 3 }}\nwalls.{name} = {{}}
             scalar = [{{ name = 'c', diffusivity = 1, values = {{ {name}_low = 2, {name}_high = -1 }} }}]"
        );
        let simulation = finished(&[8; 3], 8, "viscosity = 1, solver = 'gm'", &rest);
        assert!(errors(&simulation.scalar("c").unwrap(), |x| 2.0 - 3.0 * x[axis])[1] < 1e-11);
    }
}

#[test]
fn the_age_of_a_through_flow_is_its_time_since_the_inlet() {
    let rest = "time = { dt = 0.002, end = 3 }
        faces = { x_low.velocity = [2, 0], x_high.pressure = 0, y_low.slip = true, y_high.slip = true }
        scalar = [{ name = 'c', source = 1, values.x_low = 0 }]";
    let simulation = finished(&[64, 8], 32, "viscosity = 0.1, solver = 'projection'", rest);
    let age = simulation.scalar("c").unwrap();
    let inner: Vec<_> = age.iter().copied().filter(|(x, _)| (0.4..1.6).contains(&x.x)).collect();
    assert!(errors(&inner, |x| x.x / 2.0)[1] < 1e-5);
    assert!(errors(&age, |x| x.x / 2.0)[1] < 0.5 / 64.0);
}

/// Whatever the flow, and however it mixes, what leaves has on average been inside for the volume over the flow.
#[test]
fn the_fluid_that_leaves_by_the_drain_has_the_age_that_the_volume_gives() {
    for solver in ["projection", "stokes"] {
        let rest = "time = { dt = 0.02, end = 24 }
            source = [{ name = 'vein', position = [0.3, 0.5], rate = 0.5 }]
            drain = { position = [0.75, 0.25], radius = 0.25 }
            scalar = [{ name = 'c', source = 1, diffusivity = 0.02, values.vein = 0 }]";
        let simulation = finished(&[16, 16], 16, &format!("viscosity = 0.1, solver = '{solver}'"), rest);
        let bump = |r: f64| if r.abs() < 0.25 { (1.0 + (4.0 * PI * r).cos()) / 8.0 } else { 0.0 };
        let weighed = |(x, age): &(Vec3, f64)| bump(x.x - 0.75) * bump(x.y - 0.25) * age;
        let leaving: f64 = simulation.scalar("c").unwrap().iter().map(weighed).sum();
        assert!((leaving - 2.0).abs() < 0.015, "{solver}: {leaving}");
    }
}

#[test]
fn a_source_and_a_port_bring_in_their_flow_times_their_value() {
    let source = "source = [{ name = 'in', position = [0.5, 0.5, 2], rate = 0.2 }]";
    let port = "faces = { z_low.pressure = 0, z_high = {} }
        port = [{ name = 'in', face = 'z_high', position = [0.1, 0.5, 4], radius = 0.3, rate = 0.2 }]";
    for (solver, inlet) in [("midpoint", source), ("projection", source), ("projection", port)] {
        let rest = format!(
            "time = {{ dt = 0.02, steps = 7 }}\n{inlet}\nscalar = [{{ name = 'c', values.in = '3 * t' }}]"
        );
        let mut simulation =
            finished(&[8, 8, 32], 8, &format!("viscosity = 0.1, solver = '{solver}'"), &rest);
        let found = reading(&mut simulation, "c.total");
        assert!((found / (0.2 * 1.5 * 0.14 * 0.14) - 1.0).abs() < 1e-12, "{solver}, {inlet}: {found}");
        let [low, high] = range(&simulation);
        assert!(low >= 0.0 && high < 3.0 * 0.14);
    }
}

#[test]
fn points_release_their_flux_even_at_a_wall_and_no_transfer_overshoots() {
    let points = [[0.0, 0.0], [0.52, 0.99], [0.31, 0.4], [7.0, 0.5]].map(|[x, y]| Vec3::new(x, y, 0.0));
    let run = |release: &str| {
        let rest = format!(
            "time = {{ dt = 0.1, steps = 5 }}\nwalls.y = {{}}
             scalar = [{{ name = 'c', diffusivity = 0.02, release = [{{ structure = 's', {release} }}] }}]"
        );
        let structure = Structure::new("s", points.to_vec());
        let mut simulation =
            start_with(&[16, 16], 16, "viscosity = 1, solver = 'gm'", &rest, vec![structure]);
        simulation.finish().unwrap();
        simulation
    };
    let total = |release: &str| reading(&mut run(release), "c.total");
    assert!((total("points = [3, 0, 1], weights = [1, 2, 4], flux = '8 * t'") - 7.0).abs() < 1e-13);
    assert!((total("weights = 0.25, transfer = 1e-7, value = 4") / 2e-7 - 1.0).abs() < 1e-5);
    let [low, high] = range(&run("transfer = 1e12, value = 4"));
    assert!(low >= 0.0 && (high - 4.0).abs() < 1e-12, "{low} to {high}");

    let values = run("points = [2], flux = 2").scalar("c").unwrap();
    let centre = values.iter().map(|(x, c)| *x * *c).sum::<Vec3>() / 256.0;
    assert!(centre.distance(points[2]) < 0.02, "{centre}");
}

#[test]
fn buoyancy_drives_the_shear_that_viscosity_balances() {
    for solver in SOLVERS {
        let rest = "time = { dt = 0.002, end = 0.5 }
            scalar = [{ name = 'c', initial = '5 + sin(2*pi*x)', buoyancy = [0, -3], reference = 5 }]";
        let simulation = finished(&[16, 8], 16, &format!("viscosity = 1, solver = '{solver}'"), rest);
        let laplacian = (32.0 * (PI / 16.0).sin()).powi(2);
        let error = errors(&simulation.velocity(1), |x| -3.0 * (TAU * x.x).sin() / laplacian)[1];
        assert!(error < 1e-8, "{solver}: {error}");
    }
}

#[test]
fn a_stratified_fluid_swings_at_the_frequency_of_its_internal_waves() {
    // With N = 2, and the same wave number across and up, the frequency is √2. This is half a period.
    let rest = format!(
        "time = {{ dt = {}, steps = 40 }}
         faces = {{ y_low.slip = true, y_high.slip = true }}
         scalar = [{{ name = 'c', initial = 'y + 1e-3 * cos(pi*x) * sin(pi*y)', buoyancy = [0, 4] }}]",
        PI / 2.0_f64.sqrt() / 40.0
    );
    let simulation = finished(&[64, 32], 32, "viscosity = 0, solver = 'projection'", &rest);
    let exact = |x: Vec3| x.y - 1e-3 * (PI * x.x).cos() * (PI * x.y).sin();
    let error = errors(&simulation.scalar("c").unwrap(), exact)[0];
    assert!(error < 5e-6, "{error}");
}

/// Everything at once, in a box that is big enough for threads.
const BUSY: &str = r#"
domain = { cells = [27, 30, 34], size = [0.9, 1, 1.1333333333333333] }
fluid = { density = 1, viscosity = 0.02, solver = "projection" }
time = { dt = 0.004, steps = 6 }
output = { every = 3, series_every = 1 }
structure = [{ name = "s", positions = [[0.1, 0.5, 0.56], [0.5, 0.49, 0.3], [0.8, 0.9, 1.1]] }]
source = [{ name = "jet", structure = "s", points = [0, 1], rate = "0.05 + t" }]
zone = [
    { low = [0.2, 0.1, 0.2], high = [0.6, 0.7, 0.8], stiffness = 1e5, velocity = ["1 + t * y", -1, "z"] },
    { low = [0.4, 0.4, 0.4], high = [2, 2, 2], stiffness = "100 * x", velocity = [0, 1, 0] },
]

[[scalar]]
name = "dye & co"
diffusivity = 0.1
initial = "sin(9 * x) * cos(7 * y + 5 * z)"
buoyancy = [1, "2 * x", "-30 * t"]
values = { jet = 2 }
release = [{ structure = "s", flux = 1e-3, transfer = 1e-2, value = "t" }]

[[scalar]]
name = "age"
source = "1 + x * t"
"#;

#[test]
fn scalars_and_zones_are_the_same_across_threads_restarts_and_ranks() {
    let desk = Desk::new();
    desk.write("busy.toml", BUSY);
    let walls = "fluid.solver=gm walls.x={} scalar.age.values.x_high=y+t";
    let open = "faces.z_low.pressure=0 faces.z_high.velocity=[0,0,-1] scalar.age.values.z_high=x";
    for (name, more, layouts) in [
        ("periodic", "fluid.solver=midpoint", &["[1,2,2]"][..]),
        ("walls", walls, &["[3,1,1]"]),
        ("open", open, &["[1,1,3]"]),
    ] {
        let words = format!("busy.toml --no-report {more}");
        desk.run(1, name, &words);
        let wanted = desk.results(name);
        assert!(
            wanted.contains_key("age.total") && wanted.keys().any(|key| key.ends_with("/fluid/dye & co"))
        );
        assert!(desk.read(&format!("{name}/snapshots.xmf")).contains("Name=\"dye &amp; co\""));

        let resumed = format!("{name}-resumed");
        desk.run(1, &resumed, &format!("{words} time.steps=3 --threads=3"));
        desk.run(1, &resumed, &format!("{words} --resume"));
        assert_close(&desk.results(&resumed), &wanted, 0.0, &resumed);
        for layout in layouts {
            let ranks = layout.chars().filter_map(|digit| digit.to_digit(10)).product::<u32>();
            let shared = format!("{name}-{ranks}");
            desk.run(ranks as usize, &shared, &format!("{words} parallel.ranks={layout}"));
            assert_close(&desk.results(&shared), &wanted, 1e-10, &shared);
        }
    }
}

#[test]
fn a_file_gives_the_starting_values_and_mistakes_are_refused_by_key() {
    let desk = Desk::new();
    let row = |y: usize| (0..8).map(|x| format!("{} ", x + 10 * y)).collect::<String>() + "\r\n";
    desk.write("grid.txt", format!("0.025\n{}", (0..12).map(row).collect::<String>()));
    desk.write(
        "case.toml",
        "domain = { cells = [8, 12], size = [8, 12] }\nfluid = { density = 1, viscosity = 1 }\ntime = { dt = 1, steps = 9 }
         [[scalar]]\nname = 'c'\ninitial_file = 'grid.txt'\nskip_lines = 1",
    );
    let simulation = simulate(desk.path("case.toml").to_str().unwrap());
    assert_eq!(errors(&simulation.scalar("c").unwrap(), |x| x.x + 10.0 * x.y)[1], 0.0);
    for (more, status, words) in [
        ("scalar.c.skip_lines=0", 2, &["grid.txt:1", "skip_lines"][..]),
        ("scalar.c.initial_file=none.txt", 2, &["scalar[0].initial_file", "none.txt"]),
        ("scalar.c.name=pressure", 2, &["scalar[0].name"]),
        ("scalar.c.diffusivity=-1", 2, &["scalar[0].diffusivity"]),
        ("scalar.c.diffusivity=1e9", 2, &["scalar[0].diffusivity", "substeps"]),
        ("scalar.c.values.x_low=1", 2, &["scalar[0].values.x_low", "no face"]),
        ("scalar.c.source=sqrt(x+3-t)", 2, &["scalar[0].source", "t = 3.5"]),
        ("scalar.c.release=[{structure='s',flux=1}]", 2, &["scalar[0].release[0].structure"]),
        ("scalar.c.decay=-200", 3, &["scalar[0]", "finite"]),
    ] {
        desk.call(1, &format!("run case.toml --out out --overwrite --no-report {more}"))
            .failed(status, words);
    }
}
