//! What a run writes.

use std::f64::consts::TAU;

use crate::harness::*;

#[test]
fn snapshots_hold_the_fields_where_they_say_they_are() {
    for (solver, centre, smoothing) in [("upwind", 0.0, 1.0), ("projection", 0.5, (TAU / 32.0).cos())] {
        let desk = Desk::new();
        desk.run(3, "out", &format!("taylor-green model.dimension=3 model.cells=16 domain.origin=[1,2,-3] fluid.solver={solver} time.steps=0"));
        let file = hdf5::File::open(desk.path("out/snapshot_00000000.h5")).unwrap();
        assert_eq!(
            file.group("fluid").unwrap().attr("origin").unwrap().read_raw::<f64>().unwrap(),
            [1.0, 2.0, -3.0].map(|x| x + centre / 16.0)
        );
        let velocity = file.dataset("fluid/velocity").unwrap();
        assert_eq!(velocity.shape(), [16, 16, 16, 3]);
        for (cell, u) in velocity.read_raw::<f64>().unwrap().chunks(3).enumerate() {
            let [x, y, z] =
                [cell % 16, cell / 16 % 16, cell / 256].map(|index| TAU * (index as f64 + centre) / 16.0);
            assert!((u[1] + smoothing * x.cos() * y.sin() * z.cos()).abs() < 1e-14, "{solver}");
        }
    }
}

#[test]
fn output_can_be_chosen_thinned_and_halved() {
    let desk = Desk::new();
    desk.run(1, "all", "tangle");
    desk.run(
        4,
        "some",
        "tangle parallel.ranks=[1,2,2] output.fields=['pressure'] output.stride=3 output.precision=f32",
    );
    let [all, some] = ["all", "some"].map(|out| datasets(&desk.path(out).join("snapshot_00000020.h5")));
    let kept = all["/fluid/pressure"]
        .iter()
        .enumerate()
        .filter(|(cell, _)| [cell % 14, cell / 14 % 15, cell / 210].iter().all(|index| index % 3 == 0));
    assert_close(
        &some,
        &[("/fluid/pressure".into(), kept.map(|(_, p)| *p).collect())].into(),
        1e-7,
        "thinned",
    );
    assert!(some["/fluid/pressure"].iter().all(|&p| f64::from(p as f32) == p));
}

#[test]
fn samples_and_snapshots_come_when_asked_and_at_the_end() {
    let desk = Desk::new();
    desk.run(1, "out", "tangle time.steps=10 output.every=4");
    assert_eq!(desk.results("out")["step"], [0.0, 3.0, 6.0, 9.0, 10.0]);
    assert_eq!(desk.files("out", "snapshot_"), [0, 4, 8, 10].map(|step| format!("snapshot_{step:08}.h5")));
    let summary = desk.summary("out");
    let mut library = simulate("tangle");
    library.advance(10).unwrap();
    for (name, value) in library.readings() {
        assert!((desk.results("out")[&name][4] - value).abs() < 1e-12, "{name}");
    }
    assert!(
        summary["seconds_per_step"]["spread_force"].as_f64().unwrap() > 0.0
            && summary["peak_memory_bytes"]["largest_rank"].as_u64().unwrap() > 0
    );
    desk.run(1, "none", "tangle output.every=0");
    assert!(desk.files("none", "snapshot").is_empty());
}

#[test]
fn users_names_stay_text() {
    let desk = Desk::new();
    let named = "[[structure]]\nname = 'a<b>&\"c\"'\npositions = [[0.5, 0.5]]\n[[tap]]\nname = '=1+1,\"x\"'\nposition = [0.5, 0.5]";
    desk.write("case.toml", format!("model.name = 'taylor-green'\ntime.steps = 1\n{named}"));
    desk.run(1, "out", "case.toml");
    assert!(desk.read("out/series.csv").lines().next().unwrap().ends_with(",\"'=1+1,\"\"x\"\".pressure\""));
    assert!(
        desk.read("out/snapshots.xmf").contains("Name=\"a&lt;b&gt;&amp;&quot;c&quot;\"")
            && !desk.read("out/snapshots.xmf").contains("<b>")
    );
}

#[test]
fn every_model_prints_a_case_that_is_the_model() {
    let desk = Desk::new();
    for name in desk
        .call(1, "new")
        .succeeded()
        .out
        .lines()
        .filter_map(|line| line.split(' ').next())
        .filter(|name| *name != "tangle")
    {
        let text = desk.call(1, &format!("new {name}")).succeeded().out;
        let (own, defaults) = text.split_once("heading.\n").unwrap();
        let uncommented: String =
            defaults.lines().map(|line| line.trim_start_matches('#').to_owned() + "\n").collect();
        for text in [text.clone(), format!("{own}\n{uncommented}")] {
            desk.write("case.toml", text);
            let printed = job(desk.path("case.toml").to_str().unwrap());
            let model = job(name);
            assert!(
                printed.case().domain() == model.case().domain()
                    && printed.case().end() == model.case().end(),
                "{name}"
            );
        }
    }
}
