//! The native structure format.

use hdf5::types::VarLenUnicode;

use crate::harness::*;
use crate::ranks::ROUND_OFF;

fn from(file: &str, names: &[&str]) -> String {
    let entry = |name: &&str| format!("[[structure]]\nname = '{name}'\nfile = '{file}'\nformat = 'native'\n");
    format!(
        "model = {{ name = 'tangle', structures = false, sources = false }}\n{}",
        names.iter().map(entry).collect::<String>()
    )
}

#[test]
fn any_material_goes_through_a_file_and_is_read_in_blocks() {
    let desk = Desk::new();
    desk.run(2, "built", "tangle model.sources=false");
    desk.write("case.toml", from("built/structures.h5", &["tube", "endless fiber", "markers"]));
    for ranks in [1, 3] {
        desk.run(ranks, "read", "case.toml --overwrite");
        let [built, read] =
            ["built", "read"].map(|out| datasets(&desk.path(out).join("snapshot_00000020.h5")));
        assert_close(&read, &built, ROUND_OFF, "from the file");
    }
}

/// The least that a user writes: positions, and a layer with its material, its settings and its nodes.
fn write_least(desk: &Desk, change: impl FnOnce(&hdf5::File)) {
    let file = hdf5::File::create(desk.path("own.h5")).unwrap();
    let text = |group: &str, name: &str, text: &str| {
        let attribute = file.group(group).unwrap().new_attr::<VarLenUnicode>().create(name).unwrap();
        attribute.write_scalar(&text.parse::<VarLenUnicode>().unwrap()).unwrap();
    };
    put(&file, "structures/own/position", &[3, 3], &[0.4, 0.5, 0.5, 0.43, 0.5, 0.5, 0.43, 0.53, 0.5]);
    put(&file, "structures/own/layers/0/nodes", &[2, 2], &[0.0, 1.0, 1.0, 2.0]);
    text("/", "format", "chordae structures");
    text("structures/own/layers/0", "material", "putty");
    text("structures/own/layers/0", "settings", "stiffness = 2");
    file.new_attr::<i64>().create("version").unwrap().write_scalar(&1).unwrap();
    change(&file);
}

fn put(file: &hdf5::File, name: &str, shape: &[usize], values: &[f64]) {
    let _ = file.unlink(name);
    let dataset = file.new_dataset::<f64>().shape(shape).create(name).unwrap();
    if !values.is_empty() {
        dataset.write_raw(values).unwrap();
    }
}

#[test]
fn elements_left_out_are_made_from_the_points() {
    let desk = Desk::new();
    write_least(&desk, |file| put(file, "structures/own/layers/0/points/creep", &[3], &[0.0, 0.0, 0.0]));
    desk.write("case.toml", from("own.h5", &["own"]));
    desk.run(2, "out", "case.toml");
    let state = datasets(&desk.path("out/checkpoint_00000020.h5"));
    assert!(state["/structures/own/layers/0/elements/rest"].iter().all(|rest| (rest - 0.024).abs() < 1e-15));
    assert_eq!(state["/structures/own/layers/0/elements/age"], [20.0; 2]);
}

#[test]
fn a_fault_in_the_file_names_its_dataset() {
    let faults: [(&str, &[usize], &[f64], &str); 9] = [
        ("position", &[3, 2], &[0.5; 6], "must be [3, 3]"),
        ("position", &[1, 3], &[0.5; 3], "nodes: 1 is not one of the 1 points"),
        ("position", &[3, 3], &[0.1, 0.1, 0.1, 0.2, 0.2, 0.2, 0.3, f64::NAN, 0.3], "point 2"),
        ("position", &[1 << 40, 3], &[], "position"),
        ("layers/0/nodes", &[1, 2], &[0.0, -1.0], "-1 is not one"),
        ("layers/0/nodes", &[1, 3], &[0.0, 1.0, 2.0], "must be [1, 2]"),
        ("layers/0/points/creap", &[3], &[0.0; 3], "did you mean `creep`"),
        ("layers/0/elements/rest", &[2], &[0.0; 2], "elements/age: this dataset is missing"),
        ("anchors", &[1], &[0.5], "anchors: 0.5"),
    ];
    for (index, (name, shape, values, words)) in faults.into_iter().enumerate() {
        let desk = Desk::new();
        write_least(&desk, |file| put(file, &format!("structures/own/{name}"), shape, values));
        desk.write("case.toml", from("own.h5", &["own"]));
        desk.call(1 + index % 2, "run case.toml").failed(2, &[words]);
    }
    let desk = Desk::new();
    write_least(&desk, |file| file.attr("version").unwrap().write_scalar(&2).unwrap());
    desk.write("case.toml", from("own.h5", &["own"]));
    desk.call(1, "run case.toml").failed(2, &["own.h5", "format version 2", "upgrade"]);
}
