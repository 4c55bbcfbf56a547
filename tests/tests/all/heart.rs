//! The heart's models. The quick tests use coarse grids, on which valves are narrow and ejection is weak.

use std::collections::BTreeSet;
use std::ops::Range;

use chordae::Vec3;

use crate::harness::{Desk, Results, assert_close, datasets, reading, simulate};

const MMHG: f64 = 1333.22;

pub fn series(ranks: usize, words: &str) -> Results {
    let desk = Desk::new();
    desk.run(ranks, "out", &format!("{words} output.every=0 checkpoint.at_end=false"));
    desk.results("out")
}

/// The columns of a run's `motion.csv`.
pub fn motion(desk: &Desk, out: &str) -> Results {
    let text = desk.read(&format!("{out}/motion.csv"));
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let column =
        |at: usize| (rows[0][at].into(), rows[1..].iter().map(|row| row[at].parse().unwrap()).collect());
    (0..rows[0].len()).map(column).collect()
}

fn during(run: &Results, column: &str, times: Range<f64>) -> Vec<f64> {
    let rows = run["time"].iter().zip(&run[column]);
    rows.filter(|(time, _)| times.contains(time)).map(|(_, value)| *value).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn extremes(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap())
}

/// A valve's flow when it is pushed open, and its leak under 100 mmHg.
fn forward_and_leak(settings: &str) -> [f64; 2] {
    let run = series(1, &format!("valve model.cell_size=0.35 {settings}"));
    [mean(&during(&run, "valve.flow", 0.1..0.12)), -mean(&during(&run, "valve.flow", 0.3..0.4))]
}

#[test]
fn both_valves_open_under_5_mmhg_and_hold_100() {
    for kind in ["aortic", "mitral"] {
        let [forward, leak] = forward_and_leak(&format!("model.kind={kind}"));
        assert!(forward > 80.0 && leak.abs() < 0.05 * forward, "{kind}: {forward} and {leak}");
    }
}

#[test]
fn short_cusps_leak() {
    let [forward, leak] = forward_and_leak("model.leaflets.reach=0.5");
    assert!(leak > 0.5 * forward, "{forward} and {leak}");
}

#[test]
fn a_closed_ventricle_reaches_120_mmhg_keeps_its_volume_and_twists() {
    let mut heart = simulate("ventricle model.cell_size=0.5");
    let built = heart.structure("ventricle").unwrap();
    let volume = reading(&mut heart, "lv.volume");
    heart.advance((0.42 / heart.dt()) as u64).unwrap();
    let pressure = reading(&mut heart, "lv.pressure") / MMHG;
    assert!((110.0..130.0).contains(&pressure), "{pressure}");
    assert!((reading(&mut heart, "lv.volume") / volume - 1.0).abs() < 0.02);
    // Anticlockwise as seen from the apex is clockwise about z.
    let now = heart.structure("ventricle").unwrap();
    let low = built.positions().iter().zip(now.positions()).filter(|(was, _)| was.z < -6.0);
    let turns: Vec<f64> = low
        .map(|(was, is)| -was.cross(*is).z.atan2(was.reject_from(Vec3::Z).dot(*is)).to_degrees())
        .collect();
    assert!(mean(&turns) > 1.0, "{}", mean(&turns));
}

/// One ventricle, over the beat that starts when it first fires.
#[derive(Debug)]
pub struct Beat {
    pub ejection_fraction: f64,
    pub peak_mmhg: f64,
    /// These two are parts of the stroke volume.
    back_flow: f64,
    pub imbalance: f64,
}

pub const LEFT: [&str; 4] = ["lv.volume", "lv.pressure", "mitral.flow", "aortic.flow"];
pub const RIGHT: [&str; 4] = ["rv.volume", "rv.pressure", "tricuspid.flow", "pulmonary.flow"];

impl Beat {
    fn new(run: &Results, side: [&str; 4]) -> Self {
        Self::after(0.16, run, side)
    }

    pub fn after(onset: f64, run: &Results, side: [&str; 4]) -> Self {
        let [volume, pressure, inlet, outlet] = side.map(|name| during(run, name, onset..onset + 0.8));
        let time = during(run, "time", onset..onset + 0.8);
        let mut back_flow = 0.0;
        let mut gained = 0.0;
        let mut imbalance = 0.0_f64;
        for row in 1..time.len() {
            let [inflow, outflow] =
                [&inlet, &outlet].map(|flow| mean(&flow[row - 1..=row]) * (time[row] - time[row - 1]));
            back_flow -= inflow.min(0.0);
            gained += inflow - outflow;
            imbalance = imbalance.max((volume[row] - volume[0] - gained).abs());
        }
        let [least, most] = extremes(&volume);
        Self {
            ejection_fraction: 1.0 - least / most,
            peak_mmhg: extremes(&pressure)[1] / MMHG,
            back_flow: back_flow / (most - least),
            imbalance: imbalance / (most - least),
        }
    }

    #[track_caller]
    fn assert_within(&self, ejection_fraction: Range<f64>, peak_mmhg: Range<f64>) {
        assert!(ejection_fraction.contains(&self.ejection_fraction), "{self:?}");
        assert!(peak_mmhg.contains(&self.peak_mmhg), "{self:?}");
        assert!(self.back_flow < 0.2 && self.imbalance < 0.02, "{self:?}");
    }
}

#[test]
fn a_coarse_left_heart_ejects_as_its_base_descends_and_its_apex_turns() {
    let desk = Desk::new();
    desk.run(
        1,
        "out",
        "left-heart model.cell_size=0.4 model.beats=0.45 output.every=0 checkpoint.at_end=false",
    );
    let run = desk.results("out");
    let beat = Beat::new(&run, LEFT);
    assert!(beat.ejection_fraction > 0.35 && beat.back_flow < 0.2 && beat.imbalance < 0.02, "{beat:?}");
    let motion = motion(&desk, "out");
    let [descent, twist, speed] =
        ["mitral.descent", "lv.twist", "aortic.speed"].map(|name| extremes(&motion[name])[1]);
    assert!(descent > 0.4 && twist > 3.0 && extremes(&motion["lv.strain"])[0] < -0.1, "{descent} {twist}");
    // The jet is faster than the mean over the ring, and no faster than Bernoulli allows.
    let mean_speed = extremes(&run["aortic.flow"])[1] / (std::f64::consts::PI * 1.4 * 1.4);
    let drop = extremes(&run["lv.pressure"])[1] - extremes(&run["arteries.pressure"][100..])[0];
    assert!(speed > mean_speed && 1.06 * speed * speed / 2.0 < drop, "{speed} {mean_speed} {drop}");
}

/// A point that nothing holds washes away, and spoils the volume or the pressure that it helps to measure.
#[test]
fn gauges_and_taps_ride_only_on_points_that_are_joined_to_others() {
    for model in ["left-heart", "heart", "anatomy"] {
        let desk = Desk::new();
        desk.run(1, "out", &format!("{model} model.cell_size=0.4 time.steps=1 checkpoint.at_end=false"));
        let file = datasets(&desk.path("out/structures.h5"));
        let mut joined = BTreeSet::new();
        for (name, nodes) in &file {
            let Some(layer) = name.strip_suffix("/nodes") else { continue };
            let points_in_an_element = file[&format!("{layer}/offsets")].len() / 3;
            if points_in_an_element > 1 {
                joined.extend(nodes.iter().map(|&point| point as usize));
            }
        }
        let is_mount = |name: &&String| name.ends_with("cavity") || name.ends_with("_tap");
        let mounts: Vec<&String> = file.keys().filter(is_mount).collect();
        assert!(mounts.len() >= 4, "{model}: {mounts:?}");
        for name in mounts {
            assert!(file[name].iter().all(|&point| joined.contains(&(point as usize))), "{model}: {name}");
        }
    }
}

#[test]
fn a_tap_that_is_given_a_place_no_longer_rides() {
    let mut heart = simulate("left-heart model.cell_size=0.5 tap=[{name='lv',position=[0,0,-3]}]");
    assert!(reading(&mut heart, "lv.pressure").is_finite());
}

#[test]
fn a_coarse_whole_heart_ejects_on_both_sides_and_its_closed_loop_keeps_its_blood() {
    let run = series(1, "heart model.cell_size=0.35 model.beats=0.4 model.circulation.closed=true");
    Beat::new(&run, LEFT).assert_within(0.3..0.75, 80.0..180.0);
    Beat::new(&run, RIGHT).assert_within(0.25..0.7, 15.0..60.0);
    // The atria fire first, and so fill the ventricles.
    assert!([LEFT, RIGHT].iter().all(|side| mean(&during(&run, side[2], 0.09..0.12)) > 20.0));
    // What the five Windkessels lose is what their sources give the heart.
    let stores = [
        ("svc", 0.02),
        ("ivc", 0.02),
        ("pulmonary_vein", 0.015),
        ("pulmonary_artery", 9e-3),
        ("arteries", 1.7e-3),
    ];
    let time = during(&run, "time", 0.16..1.0);
    let mut missing = 0.0;
    for (name, compliance) in stores {
        let [stored, flow] =
            ["stored_pressure", "flow"].map(|what| during(&run, &format!("{name}.{what}"), 0.16..1.0));
        missing += compliance * (stored[0] - stored[time.len() - 1]);
        missing -=
            (1..time.len()).map(|row| mean(&flow[row - 1..=row]) * (time[row] - time[row - 1])).sum::<f64>();
    }
    assert!(missing.abs() < 0.3, "{missing} mL");
}

#[test]
#[ignore = "whole beats take minutes"]
fn the_previews_beat_within_normal_ranges() {
    Beat::new(&series(1, "left-heart --threads=2"), LEFT).assert_within(0.45..0.75, 90.0..140.0);
    let whole = series(1, "heart --threads=2");
    Beat::new(&whole, LEFT).assert_within(0.4..0.75, 80.0..150.0);
    Beat::new(&whole, RIGHT).assert_within(0.35..0.7, 15.0..40.0);
}

#[test]
#[ignore = "whole beats take minutes"]
fn the_left_heart_stays_settled_for_ten_beats() {
    let run = series(1, "left-heart model.beats=10 --threads=2");
    let [fourth, tenth] = [2.56, 7.36].map(|start| extremes(&during(&run, "lv.volume", start..start + 0.8)));
    assert!((0..2).all(|end| (tenth[end] / fourth[end] - 1.0).abs() < 0.02), "{fourth:?} {tenth:?}");
}

#[test]
#[ignore = "fine grids take minutes"]
fn valves_at_full_detail_are_stable_as_they_slam_shut() {
    for kind in ["aortic", "mitral"] {
        let run = series(1, &format!("valve model.detail=full model.kind={kind} --threads=2"));
        assert!(mean(&during(&run, "valve.flow", 0.3..0.4)).abs() < 5.0, "{kind}");
    }
}

#[test]
fn both_hearts_are_the_same_on_four_ranks() {
    for model in ["left-heart", "heart"] {
        let [one, four] =
            [1, 4].map(|ranks| series(ranks, &format!("{model} model.cell_size=0.5 time.end=0.02")));
        assert_close(&four, &one, 1e-8, model);
    }
}

#[test]
fn parameters_that_make_no_heart_are_named() {
    let desk = Desk::new();
    for (model, key, value) in [
        ("left-heart", "aortic.radius", "2.5"),
        ("left-heart", "muscle.duration", "0.79"),
        ("left-heart", "veins.resistance", "-1"),
        ("left-heart", "cell_size", "0"),
        ("heart", "right_ventricle.wrap", "20"),
        ("heart", "tricuspid.radius", "2.9"),
        ("heart", "circulation.lung_vein_compliance", "0"),
        ("ventricle", "ventricle.thickness", "nan"),
        ("valve", "leaflets.radius", "0.55"),
    ] {
        desk.call(1, &format!("run {model} model.{key}={value}")).failed(2, &[key]);
    }
}
