//! The model `vessel`: what it finds in a surface, what it refuses, and its flow against what is known.

use std::f64::consts::{PI, TAU};

use chordae::Vec3;
use proptest::prelude::*;

use crate::harness::*;

const SIDES: usize = 32;
const VISCOSITY: f64 = 0.035;
const MMHG: f64 = 1333.22;

/// A surface with a label on each triangle.
#[derive(Clone, Default)]
struct Tube {
    points: Vec<Vec3>,
    triangles: Vec<([usize; 3], usize)>,
}

impl Tube {
    /// From each ring's distance along the `axis` and its radius. Its triangles are wound both ways.
    fn new(start: Vec3, axis: Vec3, rings: &[[f64; 2]]) -> Self {
        let (u, v) = axis.any_orthonormal_pair();
        let mut tube = Self::default();
        for (ring, &[along, radius]) in rings.iter().enumerate() {
            for side in 0..SIDES {
                let (sin, cos) = (TAU * side as f64 / SIDES as f64).sin_cos();
                tube.points.push(start + along * axis + radius * (cos * u + sin * v));
                let [a, b] = [side, (side + 1) % SIDES].map(|side| ring * SIDES + side);
                if ring > 0 {
                    tube.triangles.extend([([a, b, b - SIDES], 1), ([a, a - SIDES, b - SIDES], 1)]);
                }
            }
        }
        tube
    }

    fn capped(mut self, labels: [usize; 2]) -> Self {
        for (first, label) in [0, self.points.len() - SIDES].into_iter().zip(labels) {
            self.triangles.extend((2..SIDES).map(|side| ([first, first + side - 1, first + side], label)));
        }
        self
    }

    fn with(mut self, other: Self) -> Self {
        let count = self.points.len();
        self.points.extend(other.points);
        self.triangles.extend(other.triangles.iter().map(|(at, label)| (at.map(|at| at + count), *label)));
        self
    }

    fn save(&self, desk: &Desk) {
        let count = self.triangles.len();
        let mut text = format!(
            "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS {} double\n",
            self.points.len()
        );
        text.extend(self.points.iter().map(|at| format!("{} {} {}\n", at.x, at.y, at.z)));
        text += &format!("POLYGONS {count} {}\n", 4 * count);
        text.extend(self.triangles.iter().map(|([a, b, c], _)| format!("3 {a} {b} {c}\n")));
        text += &format!("CELL_DATA {count}\nSCALARS ModelFaceID int\nLOOKUP_TABLE default\n");
        text.extend(self.triangles.iter().map(|(_, label)| format!("{label}\n")));
        desk.write("tube.vtk", text);
    }
}

/// The area of a ring, which is a polygon.
fn area(radius: f64) -> f64 {
    SIDES as f64 / 2.0 * (TAU / SIDES as f64).sin() * radius * radius
}

/// The numbers on the line of `chordae check` that has this label.
fn numbers(checked: &str, label: &str) -> Vec<f64> {
    let line = checked.lines().find_map(|line| line.strip_prefix(&format!("{label} "))).expect(checked);
    line.split([' ', '[', ']', ',', '%']).filter_map(|word| word.parse().ok()).collect()
}

fn array(desk: &Desk, file: &str, name: &str) -> Vec<f64> {
    let text = desk.read(file);
    let rest = text.split_once(&format!("Name=\"{name}\"")).unwrap().1;
    rest.split(['>', '<']).nth(1).unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect()
}

fn vectors(desk: &Desk, file: &str, name: &str) -> Vec<Vec3> {
    array(desk, file, name).chunks(3).map(Vec3::from_slice).collect()
}

fn figures(desk: &Desk, out: &str) -> serde_json::Value {
    serde_json::from_str(&desk.read(&format!("{out}/vessel.json"))).unwrap()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, share: f64) {
    assert!((found / wanted - 1.0).abs() < share, "{found} is not within {share} of {wanted}");
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn openings_and_a_stenosis_are_found_in_any_place_and_units_with_or_without_caps(
        toward in [-1.0..1.0, -1.0..1.0, 0.1..1.0],
        start in [-500.0..500.0, -500.0..500.0, -500.0..500.0],
        (units, scale) in prop::sample::select(vec![("mm", 1.0), ("cm", 0.1), ("m", 0.001)]),
        is_capped: bool,
    ) {
        let axis = Vec3::from(toward).normalize();
        let start = scale * Vec3::from(start);
        let rings = [[0.0, 3.5], [3.0, 3.5], [6.0, 2.5], [8.0, 2.5], [11.0, 4.0], [14.0, 4.0]];
        let tube = Tube::new(start, axis, &rings.map(|ring| ring.map(|length| scale * length)));
        let desk = Desk::new();
        if is_capped { tube.capped([7, 3]) } else { tube }.save(&desk);
        let words = format!("check vessel model.file=tube.vtk model.units={units} model.extension=0.5");
        let checked = desk.call(1, &format!("{words} model.cell_width={}", 0.9 * scale)).succeeded().out;
        for (label, along, radius) in [("inlet", 14.0, 4.0), ("outlet_1", 0.0, 3.5)] {
            let found = numbers(&checked, label);
            assert!(Vec3::from_slice(&found).distance(start + scale * along * axis) < 0.002 * scale, "{checked}");
            assert_near(found[3], area(scale * radius), 0.005);
        }
        let narrowest = numbers(&checked, "narrowest");
        assert_near(narrowest[0], 5.0 * scale, 0.01);
        assert_near(narrowest[1], 5.0 / 0.9, 0.02);
        assert!(Vec3::from_slice(&narrowest[2..]).distance(start + 7.0 * scale * axis) < 1.1 * scale);
    }
}

#[test]
fn the_inlet_may_be_named_by_its_label_or_its_place() {
    let desk = Desk::new();
    Tube::new(Vec3::ZERO, Vec3::Y, &[[0.0, 3.0], [10.0, 4.0]]).capped([7, 3]).save(&desk);
    let check = |inlet: &str| {
        desk.call(
            1,
            &format!("check vessel model.file=tube.vtk model.cell_width=1.15 model.extension=0.5 {inlet}"),
        )
    };
    for inlet in ["model.inlet=7", "model.inlet=[1,0,1]"] {
        assert_near(numbers(&check(inlet).succeeded().out, "inlet")[3], area(3.0), 0.005);
    }
    for inlet in ["model.inlet=aorta", "model.inlet=[50,0,0]"] {
        check(inlet).failed(2, &["model.inlet", "`7`", "`3`"]);
    }
}

#[test]
fn a_faulty_surface_or_a_mistaken_key_is_refused_with_its_remedy() {
    let desk = Desk::new();
    let rings = [0.0, 7.0, 8.0, 15.0].map(|along| [along, 4.0]);
    let sound = Tube::new(Vec3::ZERO, Vec3::Z, &rings);
    let check = |tube: &Tube, words: &str| {
        tube.save(&desk);
        desk.call(1, &format!("check vessel model.file=tube.vtk {words}"))
    };
    let mut holed = sound.clone();
    holed.triangles.drain(2 * SIDES..2 * SIDES + 4);
    check(&holed, "").failed(2, &["a hole", "7.500]", "model.holes"]);
    assert!(
        !check(&holed, "model.holes=fill model.cell_width=1.5 model.extension=0.5")
            .succeeded()
            .out
            .contains("outlet_2")
    );
    let two = sound.clone().with(Tube::new(20.0 * Vec3::X, Vec3::Z, &rings[..2]));
    check(&two, "").failed(2, &["2 pieces", "delete"]);
    check(&sound.clone().capped([1, 1]), "").failed(2, &["has 0", "label"]);
    let mut finned = sound.clone();
    finned.triangles.push(([SIDES, SIDES + 1, SIDES / 2], 1));
    check(&finned, "").failed(2, &["more than two triangles"]);
    let pinched = Tube::new(Vec3::ZERO, Vec3::Z, &[[0.0, 4.0], [5.0, 0.1], [6.0, 0.1], [11.0, 4.0]]);
    check(&pinched, "model.cell_width=0.5").failed(2, &["0.199 mm across", "0.4 cells", "use cells of"]);
    check(&pinched, "").failed(2, &["0.199 mm across", "cut that branch off"]);
    // A tube that curls round until its two ends face each other.
    let mut curled =
        Tube::new(Vec3::ZERO, Vec3::Z, &std::array::from_fn::<_, 30, _>(|ring| [ring as f64, 4.0]));
    for at in &mut curled.points {
        let (sin, cos) = (at.z / 5.0).sin_cos();
        *at = Vec3::new((20.0 + at.x) * cos, at.y, (20.0 + at.x) * sin);
    }
    check(&curled, "").failed(2, &["model.extension", "runs into"]);

    for (words, said) in [
        ("model.units=m", &["model.units", "try \"mm\" or \"cm\""][..]),
        ("model.flow=5000", &["model.flow", "mL/s"]),
        ("model.flow=-5", &["model.flow", "positive"]),
        ("model.flow=0", &["model.flow", "none"]),
        ("model.flow=5*x", &["model.flow", "not on x"]),
        ("model.flow=[[0,1],[800,2]]", &["model.flow", "seconds"]),
        ("model.flow=5 model.mean_flow=5", &["model.mean_flow", "not both"]),
        ("model.shares=[1,2]", &["model.shares", "1 outlets"]),
        ("model.mean_pressure=13000", &["model.mean_pressure"]),
        ("model.cell_width=1e-9", &["model.cell_width", "in mm"]),
        ("domain.cells=[32,32] domain.size=[1,1]", &[]),
    ] {
        check(&sound, words).failed(2, said);
    }
}

#[test]
fn an_oblique_pipe_has_poiseuilles_pressure_drop_and_shear_in_its_files_frame_whether_turned_or_not() {
    let desk = Desk::new();
    let axis = Vec3::new(1.0, 2.0, 4.0).normalize();
    let start = Vec3::new(30.0, -20.0, 10.0);
    let length = 0.3;
    let radius = 0.1;
    let flow = 0.02;
    Tube::new(start, axis, &[[0.0, 10.0 * radius], [10.0 * length, 10.0 * radius]]).save(&desk);
    let words =
        format!("vessel model.file=tube.vtk model.inlet=[30,-20,10] model.flow={flow} model.extension=1");
    let shear = 4.0 * VISCOSITY * flow / (PI * (area(radius) / PI).powf(1.5));
    for turn in [false, true] {
        let out = format!("turn-{turn}");
        desk.run(1, &out, &format!("{words} model.cell_width=0.167 model.period=0.12 model.turn={turn}"));
        assert_eq!(figures(&desk, &out)["frame"]["axes"][2][2] != 1.0, turn);
        let results = desk.results(&out);
        let [inlet, outlet] =
            ["inlet", "outlet_1"].map(|name| *results[&format!("{name}_rim.pressure")].last().unwrap());
        assert_near(inlet - outlet, 2.0 * shear * length / radius, 0.05);

        let found = vectors(&desk, &format!("{out}/wall.vtp"), "shear");
        let found = found.iter().sum::<Vec3>() / found.len() as f64;
        assert!(found.distance(shear * axis) < 0.1 * shear, "{found} {shear}");
        let off_axis = |place: &Vec3| (*place - start).reject_from(axis).length();
        let wall = vectors(&desk, &format!("{out}/wall.vtp"), "places");
        assert!(wall.iter().all(|place| (off_axis(place) - 1.0).abs() < 0.015));
        let lines = vectors(&desk, &format!("{out}/streamlines.vtp"), "places");
        assert!(lines.iter().all(|place| off_axis(place) < 1.0));
        assert!(lines.iter().any(|place| (*place - start).dot(axis) > 2.8));
    }
}

#[test]
fn shear_that_goes_to_and_fro_has_an_index_of_a_half() {
    let desk = Desk::new();
    Tube::new(Vec3::ZERO, Vec3::Z, &[[0.0, 0.5], [1.0, 0.5]]).save(&desk);
    let flow = "model.flow=0.002*sin(2*pi*t/0.8) model.mean_pressure=0";
    desk.run(
        1,
        "out",
        &format!("vessel model.file=tube.vtk model.cell_width=0.125 model.extension=0.7 {flow}"),
    );
    assert!(
        array(&desk, "out/wall.vtp", "oscillatory_index").iter().all(|index| (0.48..=0.5).contains(index))
    );
    // Womersley's number is 0.8, so the flow is Poiseuille's at each moment.
    let peak = 4.0 * VISCOSITY * 0.002 / (PI * 0.05_f64.powi(3));
    assert_near(mean(&array(&desk, "out/wall.vtp", "mean_shear")), 2.0 / PI * peak, 0.1);
    assert_near(vectors(&desk, "out/wall.vtp", "peak_shear")[0].length(), peak, 0.15);
    assert_near(figures(&desk, "out")["beat"][1].as_f64().unwrap(), 0.8, 1e-9);
}

#[test]
fn the_bifurcation_shares_a_pulse_out_at_the_mean_pressure_and_its_rigid_wall_neither_moves_nor_leaks() {
    let desk = Desk::new();
    desk.run(
        1,
        "out",
        "vessel model.cell_width=2.1 model.mean_flow=5 model.extension=0.5 model.mean_pressure=120",
    );
    let results = desk.results("out");
    let over_the_beat = |name: &str| mean(&results[name][1..]);
    assert_near(over_the_beat("inlet.flow"), 5.0, 0.01);
    assert_near(-over_the_beat("outlet_1.flow"), 5.0 * 0.65 * 0.65 / (0.65 * 0.65 + 0.55 * 0.55), 0.02);
    assert_near(over_the_beat("outlet_2_rim.pressure"), 120.0 * MMHG, 0.01);
    let figures = figures(&desk, "out");
    assert!(figures["cells_moved"].as_f64().unwrap() < 0.1, "{figures}");
    for opening in figures["openings"].as_array().unwrap() {
        let at_source = over_the_beat(&format!("{}.flow", opening["name"].as_str().unwrap()));
        assert_near(opening["mean_flow_at_rim"].as_f64().unwrap(), at_source, 0.01);
    }
    assert!(desk.read("out/report.html").contains("\"oscillatory_index\""));

    desk.write("out/wall.vtp", &desk.read("out/wall.vtp")[..1000]);
    desk.call(1, "report out").failed(2, &["wall.vtp"]);
}

#[test]
fn an_elastic_wall_swells_as_a_thin_tube_does() {
    let desk = Desk::new();
    Tube::new(Vec3::ZERO, Vec3::Z, &[[0.0, 5.0], [25.0, 5.0]]).save(&desk);
    let words = "vessel model.file=tube.vtk model.cell_width=1.25 model.extension=0.5 model.wall=elastic";
    desk.run(
        1,
        "out",
        &format!("{words} model.mean_flow=1 model.modulus=3e6 model.period=0.2 time.end=0.05"),
    );
    let results = desk.results("out");
    let rise = results["inlet_rim.pressure"].last().unwrap() - results["outlet_1.stored_pressure"][0];
    let walls: Vec<_> = results.iter().filter(|(name, _)| name.ends_with("wall/position")).collect();
    let [before, after] =
        [walls[0].1, walls[walls.len() - 1].1].map(|wall| wall.chunks(3).map(Vec3::from_slice));
    let in_middle = before.zip(after).filter(|(rest, _)| (rest.z - 1.25).abs() < 0.25);
    let growths: Vec<f64> =
        in_middle.map(|(rest, now)| now.truncate().length() - rest.truncate().length()).collect();
    // p R² (1 − ν²) / E t
    assert_near(mean(&growths), rise * 0.25 * 0.75 / (3e6 * 0.1), 0.05);
}

#[test]
fn ranks_threads_and_a_restart_give_the_same_flow_and_shear() {
    let desk = Desk::new();
    Tube::new(Vec3::ZERO, Vec3::new(0.6, 0.0, 0.8), &[[0.0, 1.1], [3.0, 1.0]]).save(&desk);
    let words = "vessel model.file=tube.vtk model.cell_width=0.35 model.extension=0.5 model.mean_flow=0.1 \
                 model.period=0.05 model.beats=0.4 output.interval=1";
    let results = |out: &str| {
        let mut all = desk.results(out);
        all.retain(|name, _| name.ends_with(".flow") || name.ends_with(".pressure"));
        // A run that is stopped has a further row there.
        all.values_mut().for_each(|column| *column = column.split_off(column.len() - 1));
        for name in ["shear", "peak_shear", "mean_shear", "oscillatory_index"] {
            all.insert(name.into(), array(&desk, &format!("{out}/wall.vtp"), name));
        }
        all.insert("speed".into(), array(&desk, &format!("{out}/streamlines.vtp"), "speed"));
        all
    };
    desk.run(1, "whole", words);
    desk.run(2, "ranks", words);
    assert_close(&results("ranks"), &results("whole"), 1e-5, "two ranks");
    desk.run(1, "resumed", &format!("{words} time.steps=130"));
    desk.run(1, "resumed", &format!("{words} --resume --threads=2"));
    assert_close(&results("resumed"), &results("whole"), 0.0, "resumed on two threads");
}
