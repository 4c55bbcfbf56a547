//! Values that come with a file's rows, and arrays and formulas that feed a material's fields.

use crate::harness::*;

const SPRINGS: &str = "
domain = { cells = [16, 16], size = [1.0, 1.0] }
fluid = { solver = 'projection', density = 1.0, viscosity = 0.1 }
time = { dt = 1e-5, steps = 1 }
[[structure]]
name = 'v'
file = 'v'
format = 'ibamr'
other_spring_laws = 'none'
[[structure.material]]
";

/// Runs the material of `keys` on three links 0.25 long, of which the first has a law of its own.
fn run(keys: &str) -> (Ended, Results) {
    let desk = Desk::new();
    desk.write("v.vertex", "4\n0.25 0.25\n0.5 0.25\n0.25 0.5\n0.5 0.5\n");
    desk.write("v.spring", "3\n0 2 9 0.1\n0 1 2 0.2 4\n2 3 5 0.15 4\n");
    desk.write("case.toml", format!("{SPRINGS}{keys}"));
    let ended = desk.run(1, "out", "case.toml --no-report");
    let prefix = "/structures/v/layers/1/";
    let all = datasets(&desk.path("out/structures.h5")).into_iter();
    (ended, all.filter_map(|(name, values)| Some((name.strip_prefix(prefix)?.into(), values))).collect())
}

#[test]
fn a_material_on_rows_that_have_no_law_takes_their_values() {
    for material in ["'spring'", "'fiber'\nlaw.exponential = 9"] {
        let (ended, layer) = run(&format!("on = 'springs_4'\nstiffness = 1\ntype = {material}"));
        assert_eq!(
            [&layer["elements/stiffness"], &layer["elements/rest_length"]],
            [&[2.0, 5.0], &[0.2, 0.15]]
        );
        assert!(!ended.err.contains("row"), "{}", ended.err);
    }
    let (_, layer) =
        run("on = 'springs_4'\nwhere = 'y > 0.4'\ntype = 'ib2d_spring'\nstiffness = 1\nexponent = 3");
    assert_eq!([&layer["elements/law"][..], &layer["elements/rest_length"]], [&[5.0, 3.0][..], &[0.15]]);
}

#[test]
fn no_rows_value_and_no_key_is_lost_in_silence() {
    let (ended, _) = run("on = 'springs_4'\ntype = 'spring'\nstiffness = 7");
    assert!(ended.err.contains("element = { stiffness = 7 }"), "{}", ended.err);
    let muscle = "on = 'springs_4'\ntype = 'muscle'\nactivation.double_hill.period = 1\n\
                  relaxed = { modulus = 1, rest_ratio = 1 }\nactive = { modulus = 1, rest_ratio = 1 }\n\
                  element.length = 'rest_length'\npoint.delay = 'x + y'";
    let (ended, layer) = run(muscle);
    assert!(
        ended.err.contains("no use for the `stiffness`") && !ended.err.contains("`rest_length`"),
        "{}",
        ended.err
    );
    assert_eq!(
        [&layer["elements/length"][..], &layer["points/delay"]],
        [&[0.2, 0.15][..], &[0.5, 0.75, 0.75, 1.0]]
    );
}

#[test]
fn a_further_material_on_rows_that_have_a_law_keeps_its_own_keys() {
    let (_, layer) = run("on = 'springs_0'\ntype = 'fiber'\nstiffness = 3");
    assert_eq!([&layer["elements/stiffness"], &layer["elements/rest_length"]], [&[3.0], &[0.25]]);
    let (_, layer) =
        run("on = ['springs_4', 'springs']\ntype = 'fiber'\nstiffness = 1\nelement.rest_length = 'y'");
    assert_eq!(
        [&layer["elements/stiffness"], &layer["elements/rest_length"]],
        [&[2.0, 5.0, 9.0], &[0.25, 0.5, 0.375]]
    );
}
