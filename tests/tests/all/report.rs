//! The report: the data that its page is drawn from, and what it does with odd or damaged folders.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::harness::*;

const SMALL: &str = "ellipse model.cells=16 time.steps=4 output.every=2";

/// The JSON in a report, which a browser takes to end at the first closing tag.
pub fn data(desk: &Desk, out: &str) -> Value {
    let page = desk.read(&format!("{out}/report.html"));
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap()
}

fn report(desk: &Desk, out: &str) -> Value {
    assert_eq!(desk.call(1, &format!("report {out}")).succeeded().out, format!("{out}/report.html\n"));
    data(desk, out)
}

fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array().unwrap().iter().find(|entry| entry["name"] == name).expect(name)
}

pub fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[track_caller]
fn assert_near(found: &Value, wanted: f64, within: f64) {
    assert!((found.as_f64().unwrap() - wanted).abs() <= within, "{found} is not {wanted}");
}

/// The folder of a run that is still going, with only a case and a series.
fn going(desk: &Desk, case: &str, series: &str) {
    std::fs::create_dir_all(desk.path("out")).unwrap();
    desk.write("out/case.resolved.toml", format!("{case}\n[domain]\ncells = [8, 8, 8]\nsize = [1, 1, 1]"));
    desk.write("out/series.csv", series);
}

#[test]
fn a_finished_run_writes_its_report_unless_told_not_to() {
    let desk = Desk::new();
    assert!(desk.run(2, "out", &format!("{SMALL} output.units=si")).out.contains("out/report.html"));
    let data = data(&desk, "out");
    let results = desk.results("out");
    let area = named(&data["series"]["columns"], "ellipse.volume");
    assert_eq!(area["unit"], "m²");
    assert_near(&area["trace"]["values"][1], results["ellipse.volume"][1], 1e-15);
    assert_eq!(data["run"]["summary"]["status"], "finished");
    let frames = data["pictures"]["frames"].as_array().unwrap();
    assert_eq!(
        frames.iter().map(|frame| frame["step"].as_f64().unwrap()).collect::<Vec<_>>(),
        [0.0, 2.0, 4.0]
    );
    let heights = results["snapshot_00000004.h5/structures/ellipse/position"].iter().skip(1).step_by(2);
    assert_near(&frames[2]["poses"][0]["low"][1], heights.copied().fold(1.0, f64::min), 1e-15);

    desk.run(1, "bare", &format!("{SMALL} output.every=0 --no-report"));
    assert!(desk.files("bare", "report").is_empty());
    assert!(report(&desk, "bare")["pictures"].is_null());

    std::fs::create_dir(desk.path("bare/report.html.partial")).unwrap();
    desk.call(1, "report bare").failed(1, &["bare/report.html", "cannot be written"]);
    desk.write("out/snapshot_00000002.h5", "damaged");
    let warned = desk.run(1, "out", &format!("{SMALL} --resume")).err;
    assert!(warned.contains("warning: there is no new report: out/snapshot_00000002.h5"), "{warned}");
}

#[test]
fn a_slice_has_the_speed_and_vorticity_of_the_flow() {
    let desk = Desk::new();
    desk.run(1, "out", "taylor-green model.cells=64 time.steps=1 output.every=1");
    let data = data(&desk, "out");
    let results = desk.results("out");
    let slice = &data["pictures"]["frames"][0]["slices"][0];
    let side = numbers(&data["run"]["size"])[0];
    let speeds = results["snapshot_00000000.h5/fluid/velocity"].chunks(3).map(|u| u[0].hypot(u[1]));
    let fastest = speeds.fold(0.0, f64::max);
    assert_near(&slice["speed"]["peak"], fastest, 1e-12);
    assert_near(&slice["vorticity"]["peak"], 2.0 * fastest * TAU / side, 0.03 * fastest * TAU / side);
}

#[test]
fn a_tube_is_sliced_across_and_a_large_wall_is_thinned() {
    let desk = Desk::new();
    desk.run(1, "tube", "cylinder model.cells=16 time.steps=2");
    assert_eq!(data(&desk, "tube")["pictures"]["planes"][0]["across"], 0);
    desk.run(1, "wall", "fiber-wall model.cells=64 time.steps=1 checkpoint.at_end=false");
    let pictures = &data(&desk, "wall")["pictures"];
    // Six bytes a point are eight characters.
    let points = pictures["frames"][0]["poses"][0]["codes"].as_str().unwrap().len() / 8;
    assert!(desk.summary("wall")["points"].as_u64() > Some(60_000));
    assert!((20_000..=40_000).contains(&points) && pictures["parts"][0]["thinned"] == true, "{points}");
}

#[test]
fn a_long_film_draws_its_named_surfaces_coarser_but_without_holes() {
    let desk = Desk::new();
    going(&desk, "", "step,time\n");
    let side = 150;
    let file = hdf5::File::create(desk.path("out/structures.h5")).unwrap();
    let places = (0..side * side).flat_map(|at| [at % side, at / side, 70].map(|index| index as f64 / 150.0));
    let squares = (0..side * (side - 1)).filter(|at| at % side + 1 < side);
    let corners = squares.flat_map(|at| [at, at + 1, at + side, at + 1, at + side + 1, at + side]);
    let tables: [(&str, Vec<f64>); 2] =
        [("position", places.collect()), ("sets/draw_lining", corners.map(f64::from).collect())];
    for (name, values) in tables {
        let table = file.new_dataset::<f64>().shape((values.len() / 3, 3));
        table.create(&*format!("structures/sheet/{name}")).unwrap().write_raw(&values).unwrap();
    }
    for name in ["step", "time"] {
        file.new_attr::<f64>().create(name).unwrap().write_scalar(&0.0).unwrap();
    }
    file.close().unwrap();
    for snapshot in (0..190).map(|step| desk.path(&format!("out/snapshot_{step:08}.h5"))) {
        std::fs::hard_link(desk.path("out/structures.h5"), snapshot).unwrap();
    }
    let pictures = &report(&desk, "out")["pictures"];
    let lining = named(&pictures["parts"], "lining");
    // A point and a triangle are each eight characters, and a whole surface has two triangles to a point.
    let [points, triangles] = [&pictures["frames"][63]["poses"][0]["codes"], &lining["cells"]]
        .map(|codes| codes.as_str().unwrap().len() as f64 / 8.0);
    assert!(pictures["frames"][64].is_null() && pictures["parts"][1].is_null() && lining["thinned"] == true);
    assert!(
        (5e3..11e3).contains(&points) && (1.95..2.0).contains(&(triangles / points)),
        "{triangles} {points}"
    );
}

#[test]
fn a_long_series_keeps_its_peaks_and_not_its_unfinished_row() {
    let desk = Desk::new();
    let value = |step| [(31_337, 7.5), (77_001, -4.0)].iter().find(|at| at.0 == step).map_or(0.5, |at| at.1);
    let rows: String = (0..100_000).map(|step| format!("{step},{step},{}\n", value(step))).collect();
    going(&desk, "", &format!("step,time,tap.pressure\n{rows}100000,100000,9"));
    let data = report(&desk, "out");
    let column = &data["series"]["columns"][0];
    let [times, values] = ["times", "values"].map(|key| numbers(&column["trace"][key]));
    let peaks: Vec<_> = times.iter().copied().zip(values).filter(|(_, value)| *value != 0.5).collect();
    assert_eq!(peaks, [(31_337.0, 7.5), (77_001.0, -4.0)]);
    assert!(times.len() <= 2002 && times.last() == Some(&99_999.0));
    assert_eq!(column["unit"], "force/length²");
    assert!(data["run"]["summary"].is_null() && data["heart"].is_null());
}

/// Half a sine between two times, which adds up to `total`; and how much of it has passed.
fn pulse(time: f64, [from, to]: [f64; 2], total: f64) -> [f64; 2] {
    let angle = PI * ((time - from) / (to - from)).clamp(0.0, 1.0);
    [total * PI / 2.0 / (to - from) * angle.sin(), total * (1.0 - angle.cos()) / 2.0]
}

#[test]
fn a_heart_is_measured_over_its_last_beat() {
    let row = |step: i32| {
        let time = f64::from(step % 800) / 1e3;
        let strength = if step < 800 { 2.0 } else { 1.0 };
        // Of the 80 mL that leave, 70 are ejected, 8 go back through the mitral valve, and 2 pass no meter.
        let [ejected, back, lost] = [70.0, 8.0, 2.0].map(|total| pulse(time, [0.15, 0.4], total));
        let filled = pulse(time, [0.5, 0.75], 80.0);
        let volume = 130.0 - ejected[1] - back[1] - lost[1] + filled[1];
        let pressure =
            1333.22 * strength * (8.0 + 112.0 * (PI * ((time - 0.1) / 0.36).clamp(0.0, 1.0)).sin());
        format!(
            "{step},{},{volume},{pressure},{},{}\n",
            f64::from(step) / 1e3,
            filled[0] - back[0],
            ejected[0]
        )
    };
    let desk = Desk::new();
    let rows = (0..=1600).map(row).collect::<String>();
    for (side, header, inlet) in [
        ("left", "lv.volume,lv.pressure,mitral.flow,aortic.flow", "mitral"),
        ("right", "rv.volume,rv.pressure,tricuspid.flow,pulmonary.flow", "tricuspid"),
    ] {
        going(&desk, "[model]\nperiod = 0.8", &format!("step,time,{header}\n{rows}"));
        let motion = |step: i32| {
            let time = f64::from(step % 800) / 1e3;
            let [systole, early, atrial] =
                [[0.15, 0.4], [0.5, 0.64], [0.66, 0.75]].map(|span| (PI * pulse(time, span, 1.0)[1]).sin());
            let numbers = [
                1.4 * systole,
                -0.18 * systole,
                11.0 * systole,
                90.0 * early + 60.0 * atrial,
                130.0 * systole,
            ];
            format!(
                "{step},{}{}\n",
                f64::from(step) / 1e3,
                numbers.map(|number| format!(",{number}")).concat()
            )
        };
        let outlet = if side == "left" { "aortic" } else { "pulmonary" };
        let columns = format!("step,time,mitral.descent,lv.strain,lv.twist,{inlet}.speed,{outlet}.speed");
        desk.write("out/motion.csv", format!("{columns}\n{}", (0..=1600).map(motion).collect::<String>()));
        let data = report(&desk, "out");
        let beat = named(&data["heart"]["sides"], side);
        if side == "left" {
            for (name, wanted) in [("ring's descent", 14.0), ("long-axis strain", -18.0), ("twist", 11.0)] {
                assert_near(&named(&beat["figures"], name)["value"], wanted, 0.01);
            }
        }
        for (name, wanted) in [
            ("end-diastolic volume", 130.0),
            ("end-systolic volume", 50.0),
            ("stroke volume", 80.0),
            ("ejection fraction", 61.54),
            ("forward ejection", 53.85),
            (&format!("{outlet} peak speed"), 1.3),
            ("early filling wave", 0.9),
            ("early over atrial", 1.5),
            ("peak pressure", 120.0),
            ("end-diastolic pressure", 8.0),
            (&format!("{inlet} back-flow"), 10.0),
            ("volume against valve flows", 2.5),
        ] {
            assert_near(&named(&beat["figures"], name)["value"], wanted, 0.01);
        }
        for (event, wanted) in [1.55, 0.95, 1.2, 1.3].into_iter().enumerate() {
            assert_near(&beat["events"][event], wanted, 0.006);
        }
        assert_eq!((&beat["whole"], &data["series"]["columns"][1]["unit"]), (&true.into(), &"mmHg".into()));
    }
}

#[test]
fn names_stay_text() {
    let desk = Desk::new();
    let name = "=</script><!--<img src=x>&amp;";
    going(&desk, &format!("[model]\nname = {name:?}"), &format!("step,time,'{name}.flow\n0,0,1\n"));
    let data = report(&desk, "out");
    let page = desk.read("out/report.html");
    assert_eq!(data["run"]["title"], name);
    assert_eq!(data["series"]["columns"][0]["name"], format!("{name}.flow"));
    assert!(page.contains("<title>=&lt;/script&gt;&lt;!--&lt;img src=x&gt;&amp;amp; "));
    assert!(!page.contains("<img") && !page.contains("<!--") && page.matches("</script").count() == 2);
}

#[test]
fn a_folder_that_is_no_run_or_is_damaged_is_bad_input() {
    let desk = Desk::new();
    desk.call(1, "report nowhere").failed(2, &["nowhere", "no such folder"]);
    desk.call(1, "report .").failed(2, &["not a run's folder"]);
    desk.run(1, "out", SMALL);
    let page = desk.read("out/report.html");
    let snapshot = "out/snapshot_00000004.h5";
    let half = |name: &str| std::fs::read(desk.path(name)).map(|all| all[..all.len() / 2].to_vec()).unwrap();
    for (name, bytes, words) in [
        ("out/series.csv", b"step,time,cfl\n0,0,1\n1,1,x\n".to_vec(), "line 3"),
        ("out/summary.json", half("out/summary.json"), "EOF"),
        ("out/case.resolved.toml", b"[domain]\nsize = [1, -1]".to_vec(), "domain.size"),
        ("out/structures.h5", half("out/structures.h5"), "cannot be read"),
        (snapshot, half(snapshot), "cannot be read"),
    ] {
        let sound = std::fs::read(desk.path(name)).unwrap();
        desk.write(name, bytes);
        desk.call(1, "report out").failed(2, &[name, words]);
        desk.write(name, sound);
    }
    let file = hdf5::File::open_rw(desk.path("out/structures.h5")).unwrap();
    file.dataset("structures/ellipse/drawing").unwrap().write_slice(&[5, 1_000_000], (0, ..)).unwrap();
    file.close().unwrap();
    desk.call(1, "report out").failed(2, &["structures.h5", "lacks points"]);
    assert_eq!(desk.read("out/report.html"), page);
}
