//! The model `anatomy`, on its built-in heart and on a left heart of cubes that is written here.

use std::fmt::Write;

use chordae::Vec3;

use crate::harness::{Desk, assert_close};
use crate::heart::{Beat, LEFT, RIGHT, motion, series};

const COARSE: &str = "anatomy model.cell_size=0.4";

/// The labels of the ventricle, the atrium, and the mitral and aortic plugs.
const USUAL: [i32; 4] = [31, 33, 37, 35];
const CUBE: f64 = 0.5;

/// Which of those is at a place, in cm. The ventricle holds 6 × 3 × 4 cm, and the atrium 2.5 × 3 × 3.
fn part_at(place: Vec3) -> Option<usize> {
    let is_in =
        |low: [f64; 3], high: [f64; 3]| place.cmpgt(low.into()).all() && place.cmplt(high.into()).all();
    let boxes = [
        ([-3.0, -1.5, -4.0], [3.0, 1.5, 0.0], None),
        ([-3.0, -1.5, 1.0], [-0.5, 1.5, 4.0], None),
        ([-3.0, -1.5, 0.0], [-0.5, 1.5, 1.0], Some(2)),
        ([1.0, -1.0, 0.0], [3.0, 1.0, 1.0], Some(3)),
        ([-4.0, -2.5, -5.0], [4.0, 2.5, 1.0], Some(0)),
        ([-3.5, -2.0, 1.0], [0.0, 2.0, 4.5], Some(1)),
    ];
    boxes.into_iter().find(|(low, high, _)| is_in(*low, *high))?.2
}

/// Writes `heart.node` and `heart.ele`, with each point `placed`, and without the cubes where there is a `hole`.
fn write_mesh(desk: &Desk, labels: [i32; 4], placed: impl Fn(Vec3) -> Vec3, hole: impl Fn(Vec3) -> bool) {
    const SIDE: usize = 22;
    let corner = |k: usize| {
        CUBE * Vec3::from_array([k % SIDE, k / SIDE % SIDE, k / SIDE / SIDE].map(|i| i as f64)) - 5.5
    };
    let mut nodes = format!("{} 3 0 0\n", SIDE.pow(3));
    let mut cells = Vec::new();
    let [x, y, z] = [1, SIDE, SIDE * SIDE];
    for k in 0..SIDE.pow(3) {
        let place = placed(corner(k));
        writeln!(nodes, "{k} {} {} {}", place.x, place.y, place.z).unwrap();
        let centre = corner(k) + CUBE / 2.0;
        if hole(centre) {
            continue;
        }
        let Some(part) = part_at(centre) else { continue };
        for [near, far] in [[x, x + y], [x + y, y], [y, y + z], [y + z, z], [z, z + x], [z + x, x]] {
            cells.push(format!(
                "{} {k} {} {} {} {}\n",
                cells.len(),
                k + near,
                k + far,
                k + x + y + z,
                labels[part]
            ));
        }
    }
    desk.write("heart.node", nodes);
    desk.write("heart.ele", format!("{} 4 1\n{}", cells.len(), cells.concat()));
}

const FILE: &str = "anatomy model.file=heart.node model.cell_size=0.4";

#[test]
fn the_built_in_heart_ejects_on_both_sides_and_washes_its_ventricles_out() {
    let desk = Desk::new();
    desk.run(
        1,
        "out",
        &format!("{COARSE} model.beats=0.5 output.every=0 checkpoint.at_end=false --no-report"),
    );
    let run = desk.results("out");
    let motion = motion(&desk, "out");
    for (side, ventricle, peak) in [(LEFT, "lv", 80.0..200.0), (RIGHT, "rv", 15.0..60.0)] {
        let beat = Beat::after(0.3, &run, side);
        assert!(beat.ejection_fraction > 0.2 && peak.contains(&beat.peak_mmhg), "{beat:?}");
        assert!(beat.imbalance < 0.15, "{beat:?}");
        // What has left is about what has been ejected.
        let remaining = &motion[&format!("{ventricle}.remaining")];
        assert_eq!(remaining[0], 1.0);
        let lost = 1.0 - remaining[remaining.len() - 1];
        assert!((lost - beat.ejection_fraction).abs() < 0.1, "{lost} {beat:?}");
    }
}

#[test]
fn without_active_muscle_nothing_is_ejected() {
    let still = "model.muscle.active_stress=0 model.atria.active_stress=0 model.labels.right_ventricle=[] \
                 model.labels.right_atrium=[] model.labels.tricuspid=[] model.labels.pulmonary=[]";
    let run = series(1, &format!("{COARSE} {still} model.period=0.5 time.end=0.25"));
    assert!(!run.contains_key("rv.volume"));
    // The shut cusps ring, but pass nothing.
    let late = &run["aortic.flow"][run["time"].len() / 2..];
    let mean = late.iter().sum::<f64>() / late.len() as f64;
    assert!(mean < 5.0, "{mean} mL/s");
}

#[test]
fn a_mesh_is_the_same_heart_in_any_position_units_and_labels() {
    let found = |labels: [i32; 4], placed: &dyn Fn(Vec3) -> Vec3, settings: &str| {
        let desk = Desk::new();
        write_mesh(&desk, labels, placed, |_| false);
        let said = desk.call(1, &format!("check {FILE} {settings}")).succeeded().out;
        said.lines().take(4).collect::<Vec<_>>().join("\n")
    };
    let upright = found(USUAL, &|place| 10.0 * place, "");
    // The plugs' areas are 7.5 and 4 cm².
    for words in ["72 mL", "la          22 mL", "3.09 cm", "2.26 cm"] {
        assert!(upright.contains(words), "{words}: {upright}");
    }
    let turned =
        |place: Vec3| 0.01 * place.rotate_axis(Vec3::new(0.6, 0.0, 0.8), 2.0) + Vec3::new(1.0, -2.0, 0.3);
    let labels = "model.labels={left_ventricle=[1,9],left_atrium=2,mitral=3,aortic=4} model.units=m";
    assert_eq!(found([1, 2, 3, 4], &turned, labels).replace("23 mL", "22 mL"), upright);
}

#[test]
fn ventricles_alone_and_an_unloaded_heart_fill() {
    let no_atria = "model.labels.left_atrium=[] model.labels.right_atrium=[] model.labels.vein_caps=[]";
    let run = series(1, &format!("{COARSE} {no_atria} model.shape=unloaded time.end=0.2"));
    for volume in [&run["lv.volume"], &run["rv.volume"]] {
        assert!(volume[volume.len() - 1] > 1.05 * volume[0], "{volume:?}");
    }
}

#[test]
fn it_is_the_same_on_three_ranks_and_through_a_restart() {
    let desk = Desk::new();
    let case = format!("{COARSE} model.cell_size=0.45 output.every=0 --no-report");
    desk.run(1, "whole", &format!("{case} time.steps=40"));
    desk.run(3, "parts", &format!("{case} time.steps=17"));
    desk.run(2, "parts", &format!("{case} time.steps=40 --resume"));
    assert_close(&motion(&desk, "parts"), &motion(&desk, "whole"), 1e-6, "motion");
}

#[test]
fn what_is_wrong_with_a_mesh_is_named() {
    let desk = Desk::new();
    let in_mm = |place: Vec3| 10.0 * place;
    let refused =
        |settings: &str, words: &[&str]| _ = desk.call(1, &format!("run {FILE} {settings}")).failed(2, words);
    write_mesh(&desk, USUAL, in_mm, |_| false);
    refused("model.labels.aortic=99", &["labels.aortic", "[31, 33, 35, 37]"]);
    refused("model.labels.aortic=37", &["labels.aortic", "mitral"]);
    refused("model.labels.left_atrium=[] model.labels.right_atrium=33", &["labels.right_ventricle"]);
    refused("model.units=cm", &["units", "72000 mL"]);
    refused("model.cell_size=0.5", &["cell_size", "aortic orifice"]);
    refused("model.circulation.closed=true", &["circulation.closed"]);

    let is_on_line = |place: Vec3| (place.x + 1.75).hypot(place.y - 0.25) < 0.1;
    write_mesh(&desk, USUAL, in_mm, |place| is_on_line(place) && place.z < -4.0);
    refused("", &["labels.left_ventricle", "no cavity"]);
    write_mesh(&desk, USUAL, in_mm, |place| is_on_line(place) && place.z > 4.0);
    refused("", &["labels.left_atrium", "no cavity", "vein_caps"]);
}
