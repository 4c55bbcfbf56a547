//! Elements that vary in time, points that slip, and laws that are formulas.

use std::f64::consts::{PI, TAU};

use chordae::{Simulation, Vec3};
use proptest::prelude::*;

use crate::harness::*;
use crate::ranks::ROUND_OFF;

const POINTS: usize = 64;
const BOX: &str = "domain = { cells = [24, 24], size = [1, 1] }
                   fluid = { solver = 'midpoint', density = 1, viscosity = 0.1 }
                   time = { dt = 1e-3, steps = 40 }\n";

fn circle(radius: f64, shift: f64) -> Vec<[f64; 2]> {
    let angles = (0..POINTS).map(|point| TAU * point as f64 / POINTS as f64);
    angles.map(|angle| [0.5 + shift + radius * angle.cos(), 0.5 + radius * angle.sin()]).collect()
}

/// A case with a ring of these materials, in which LINKS stands for its links. More of its keys may follow.
fn ring(materials: &str) -> String {
    let links: Vec<[usize; 2]> = (0..POINTS).map(|point| [point, (point + 1) % POINTS]).collect();
    let table = format!(
        "[[structure]]\nname = 'ring'\npositions = {:?}\nmaterial = [{materials}]\n",
        circle(0.25, 0.0)
    );
    format!("{BOX}{}", table.replace("LINKS", &format!("{links:?}")))
}

fn start(case: &str, overrides: &str) -> Simulation {
    let desk = Desk::new();
    desk.write("case.toml", case);
    simulate(&format!("{} {overrides}", desk.path("case.toml").display()))
}

fn places(simulation: &Simulation) -> Vec<Vec3> {
    simulation.structure("ring").unwrap().positions().into()
}

fn final_places(case: &str, overrides: &str) -> Vec<Vec3> {
    let mut simulation = start(case, overrides);
    simulation.finish().unwrap();
    places(&simulation)
}

fn farthest(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max)
}

#[test]
fn formulas_tables_and_shapes_move_targets_as_a_route_does() {
    let tethers = |keys: &str| ring(&format!("{{ type = 'tether', on = 'points', stiffness = 200 {keys} }}"));
    let route = ", route.table = { times = [0, 0.01, 0.02], displacements = [[0, 0], [0.02, 0], [0, 0]], repeat = true }";
    let wanted = final_places(&tethers(route), "");
    assert!(farthest(&wanted, &final_places(&tethers(""), "")) > 1e-3);
    let zigzag = "['x + 0.02 - 2 * abs(mod(t, 0.02) - 0.01)', 'y']";
    let shapes = [0.0, 0.02, 0.0].map(|shift| circle(0.25, shift));
    let varied = |keys: String| format!("{}[[structure.vary]]\ntype = 'tether'\n{keys}", tethers(""));
    for case in [
        tethers(&format!(", route.formula = {zigzag}")),
        varied(format!("target = {zigzag}")),
        varied("period = 0.02\napply = 'add'\ntarget = [[[0, 0], [0.01, 0.02], [0.02, 0]], 0]".into()),
        varied(format!("period = 0.02\ntarget = {{ shapes = {shapes:?}, times = [0, 0.01, 0.02] }}")),
    ] {
        assert!(farthest(&final_places(&case, ""), &wanted) < 1e-13, "{case}");
    }
}

#[test]
fn only_the_chosen_elements_vary_and_they_keep_their_order() {
    let case = ring("{ type = 'spring', nodes = LINKS, stiffness = 3, rest_length = 0.02 }")
        + "[[structure.vary]]\ntype = 'spring'\non = [[9, 10], [5, 6], [2, 3]]\nrows = [1, 2]\nstiffness = 'value + row + 1000 * t'
           rest_length = { shapes = [[1, 2], [3, 6]], times = [0, 0.002], blend = 'smooth' }
           [[structure.vary]]\ntype = 'spring'\nwhere = 'x < 0.253'\napply = 'multiply'\nstiffness = 2";
    let mut simulation = start(&case, "");
    // The forces of the first step are taken at a quarter of the shapes' interval.
    simulation.advance(1).unwrap();
    let mut stiffnesses = vec![3.0; POINTS];
    let mut lengths = vec![0.02; POINTS];
    for (element, stiffness) in [(5, 4.5), (2, 5.5), (31, 6.0), (32, 6.0)] {
        stiffnesses[element] = stiffness;
    }
    lengths[5] = 1.0 + 2.0 * 0.15625;
    lengths[2] = 2.0 + 4.0 * 0.15625;
    assert_eq!(simulation.elements("ring", "spring", "stiffness").unwrap(), stiffnesses);
    assert_eq!(simulation.elements("ring", "spring", "rest_length").unwrap(), lengths);
    assert!(simulation.elements("ring", "spring", "varied").is_err());
}

#[test]
fn a_stiffness_that_grows_is_allowed_for_by_the_automatic_step() {
    let springs =
        |stiffness: f64| ring(&format!("{{ type = 'spring', nodes = LINKS, stiffness = {stiffness} }}"));
    let growing = springs(10.0) + "[[structure.vary]]\ntype = 'spring'\nstiffness = [[0.1, 10], [0.2, 1e4]]";
    let [growing, stiff] = [growing, springs(1e4)].map(|case| start(&case, "time={dt='auto',end=0.3}").dt());
    assert!((growing / stiff - 1.0).abs() < 0.1, "{growing} {stiff}");
}

/// Materials that slip, or whose law is a formula, at a `strength` of about 1.
fn driven_materials(kind: usize, strength: f64) -> String {
    match kind {
        0 => format!(
            "{{ type = 'formula_spring', nodes = LINKS, stiffness = 2, tension = 'k * (E + 0.05 * sin(20 * t))' }},
             {{ type = 'porous', nodes = LINKS, permeance = {strength} }}"
        ),
        1 => format!(
            "{{ type = 'tether', on = 'points', stiffness = 100, route.formula = ['x + 0.1 * y * sin(10 * t)', 'y'] }},
             {{ type = 'poroelastic', on = 'points', mobility = {} }}",
            10.0 * strength
        ),
        _ => format!(
            "{{ type = 'spring', nodes = LINKS, stiffness = 20 }},
             {{ type = 'hill_muscle', nodes = LINKS, max_force = 0.2, width = 0.3, a = 0.05, b = {strength}, activation = 'sin(10 * t)^2' }}"
        ),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(18) })]

    /// An instability would leave the points far from where a shorter step does.
    #[test]
    fn the_automatic_and_adaptive_steps_are_stable(
        kind in 0..3_usize,
        decades in -1.0..1.0_f64,
        solver in prop::sample::select(&["upwind", "midpoint", "projection", "gm"][..]),
    ) {
        let case = ring(&driven_materials(kind, 10_f64.powf(decades)));
        let keys = |dt: &str| format!("fluid.solver={solver} time={{dt={dt},end=0.1}}");
        let auto = start(&case, &keys("'auto'")).dt();
        let wanted = final_places(&case, &keys(&format!("{:e}", auto.min(0.002) / 2.0)));
        for dt in ["'auto'", "'adaptive'"] {
            let gap = farthest(&final_places(&case, &keys(dt)), &wanted);
            prop_assert!(gap < 0.5 / 24.0, "{dt} ends {gap} away");
        }
    }
}

fn mean_radius(places: &[Vec3]) -> f64 {
    let centre = places.iter().sum::<Vec3>() / places.len() as f64;
    places.iter().map(|place| place.distance(centre)).sum::<f64>() / places.len() as f64
}

/// The jump in pressure is the tension over the radius. With no rest length, that is the same at any radius.
#[test]
fn a_porous_ring_leaks_at_darcys_rate() {
    let case = ring(
        "{ type = 'spring', nodes = LINKS, stiffness = 10, rest_length = 0 }, { type = 'porous', nodes = LINKS, permeance = 0.2 }",
    );
    let rate = 0.2 * 10.0 * 2.0 * (PI / POINTS as f64).sin();
    for solver in SOLVERS {
        let shrunk =
            0.25 - mean_radius(&final_places(&case, &format!("fluid.solver={solver} time.steps=200")));
        let error = shrunk / (0.2 * rate) - 1.0;
        println!("{solver}: {error:.2e}");
        assert!(error.abs() < 0.01, "{solver}: {error}");
    }
}

/// The triangles of a sphere, from those of an octahedron's faces.
fn sphere(radius: f64, divisions: i32) -> (Vec<[f64; 3]>, Vec<[usize; 3]>) {
    let mut corners: Vec<[i32; 3]> = Vec::new();
    let mut triangles = Vec::new();
    for octant in 0..8 {
        let sign = |axis: i32| 1 - 2 * (octant >> axis & 1);
        let mut index = |[i, j]: [i32; 2]| {
            let corner = [sign(0) * i, sign(1) * j, sign(2) * (divisions - i - j)];
            corners.iter().position(|known| *known == corner).unwrap_or_else(|| {
                corners.push(corner);
                corners.len() - 1
            })
        };
        for (i, j) in (0..divisions).flat_map(|i| (0..divisions - i).map(move |j| (i, j))) {
            triangles.push([[i, j], [i + 1, j], [i, j + 1]].map(&mut index));
            if i + j + 1 < divisions {
                triangles.push([[i + 1, j], [i + 1, j + 1], [i, j + 1]].map(&mut index));
            }
        }
    }
    let place = |corner: &[i32; 3]| (0.5 + radius * Vec3::from(corner.map(f64::from)).normalize()).to_array();
    (corners.iter().map(place).collect(), triangles)
}

/// Under a surface tension σ, dR/dt = −2κσ/R.
#[test]
fn a_porous_drop_leaks_at_darcys_rate() {
    let (points, triangles) = sphere(0.3, 12);
    let case = format!(
        "{BOX}[[structure]]\nname = 'ring'\npositions = {points:?}\nmaterial = [
            {{ type = 'membrane', nodes = {triangles:?}, stiffness = 0, poisson = 0, tension = 0.5 }},
            {{ type = 'porous', nodes = {triangles:?}, permeance = 0.2 }}]"
    );
    let radius =
        mean_radius(&final_places(&case, "domain={cells=[16,16,16],size=[1,1,1]} time={dt=2e-4,steps=200}"));
    let error = (0.09 - radius * radius) / (4.0 * 0.2 * 0.5 * 0.04) - 1.0;
    println!("{error:.2e}");
    assert!(error.abs() < 0.02, "{error}");
}

#[test]
fn poroelastic_points_slip_by_the_forces_that_they_are_told_to() {
    let radius = |driven_by: &str| {
        let case = ring(&format!(
            "{{ type = 'spring', nodes = LINKS, stiffness = 30, rest_length = 0 }},
             {{ type = 'formula_spring', nodes = LINKS, tension = '20 * R' }},
             {{ type = 'poroelastic', on = 'points', mobility = 4, driven_by = '{driven_by}' }}"
        ));
        mean_radius(&final_places(&case, "fluid.density=1e9"))
    };
    for (driven_by, stiffness) in [("all", 50.0), ("springs", 30.0)] {
        let rate = 4.0 * stiffness * (2.0 * (PI / POINTS as f64).sin()).powi(2);
        assert!((radius(driven_by) / (0.25 * (1.0 - 1e-3 * rate).powi(40)) - 1.0).abs() < 1e-8);
    }
}

#[test]
fn slip_and_schedules_agree_across_ranks_threads_restarts_and_files() {
    let desk = Desk::new();
    let materials = "{ type = 'spring', nodes = LINKS, stiffness = 20, rest_length = 0 },
        { type = 'hill_muscle', nodes = [[0, 32], [8, 40]], max_force = 0.1, width = 0.5, a = 0.02, b = 1, activation = 'X * t / 0.04' },
        { type = 'tether', on = [3, 20, 50], stiffness = 50 },
        { type = 'porous', nodes = LINKS, permeance = '0.1 * x' },
        { type = 'poroelastic', on = 'points', mobility = 2, driven_by = 'springs' },
        { type = 'ib2d_length_weight', nodes = LINKS, ds = 0.02 }";
    let varied = "anchor = [11]
        [[structure.vary]]\ntype = 'spring'\nwhere = 'y > 0.5'\nrest_length = '0.5 * x * t'
        [[structure.vary]]\ntype = 'spring'\nstiffness = 'value + row * t'
        [[structure.vary]]\ntype = 'tether'\napply = 'add'
        target = { shapes = [[[0, 0], [0, 0], [0, 0]], [[0.01, 0], [0, 0.02], [0.03, 0]]], times = [0, 0.04], blend = 's^2' }";
    desk.write("case.toml", ring(materials) + varied);
    desk.run(1, "one", "case.toml --no-report");
    let last = |out: &str| datasets(&desk.path(out).join("snapshot_00000040.h5"));
    desk.run(1, "resumed", "case.toml --no-report time.steps=17 --threads=2");
    desk.run(1, "resumed", "case.toml --no-report --resume");
    assert_close(&last("resumed"), &last("one"), 0.0, "resumed");
    desk.run(3, "many", "case.toml --no-report parallel.partition=round-robin time.steps=17");
    desk.run(2, "many", "case.toml --no-report --resume");
    assert_close(&last("many"), &last("one"), ROUND_OFF, "on three ranks, then two");
    desk.write(
        "native.toml",
        format!("{BOX}structure = [{{ name = 'ring', file = 'one/structures.h5', format = 'native' }}]"),
    );
    desk.run(1, "native", "native.toml --no-report");
    assert_close(&last("native"), &last("one"), ROUND_OFF, "from a file");
    desk.call(1, "run case.toml --out one --resume time.steps=50 structure.0.vary.1.stiffness=value")
        .failed(2, &["has changed"]);
}

#[test]
fn mistakes_in_what_varies_are_named() {
    let desk = Desk::new();
    let materials =
        "{ type = 'fiber', nodes = LINKS, stiffness = 1 }, { type = 'tether', on = [0, 1], stiffness = 1 }";
    for (keys, words) in [
        ("type = 'fibre'\nstiffness = 1", ["vary[0].type", "did you mean `fiber`"]),
        ("type = 'fiber'\nrest_lenght = 1", ["case.toml:10", "did you mean `rest_length`"]),
        ("type = 'fiber'\nstiffness = 'valu'", ["vary[0].stiffness", "did you mean `value`"]),
        ("type = 'fiber'\nrows = [0, 1]\nstiffness = 1", ["rows", "which set"]),
        ("type = 'tether'\non = 'points'\nstiffness = 1", ["vary[0].on", "[2] of row 2"]),
        ("type = 'tether'\ntarget = 'x'", ["target", "takes 3 number(s)"]),
        (
            "type = 'tether'\ntarget = { shapes = [[[0, 0]], [[1, 1]]], times = [0, 1] }",
            ["shapes[0]", "1 rows for 2 elements"],
        ),
        ("type = 'fiber'\nrest_length = 'value + sqrt(0.01 - t)'", ["vary.rest_length", "NaN at t = 0.010"]),
    ] {
        desk.write("case.toml", format!("{}[[structure.vary]]\n{keys}", ring(materials)));
        desk.call(1, "run case.toml --overwrite").failed(2, &words);
    }
    desk.write(
        "case.toml",
        ring("{ type = 'tether', on = [0], stiffness = 1, route.formula = ['x', 'y + x * sqrt(0.01 - t)'] }"),
    );
    desk.call(2, "run case.toml --overwrite")
        .failed(2, &["`ring`", "route.formula[1]", "NaN at x = 0.75, y = 0.5, t = 0.010"]);
}
