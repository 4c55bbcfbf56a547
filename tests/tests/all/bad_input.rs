//! Bad input gets status 2 and a message that says where it is: no panic, no hang, and no output.

use chordae::{Case, Job, Lattice, Simulation, Structure, Team, Vec3};
use proptest::prelude::*;

use crate::harness::*;

const CASE: &str = "\
[domain]
cells = [16, 16]
size = [1.0, 1.0]

[fluid]
solver = \"upwind\"
density = 1.0
viscosity = 0.01

[time]
dt = 1e-3
steps = 2

[[structure]]
name = \"body\"
file = \"body\"
format = \"ibamr\"

[[structure.material]]
type = \"tether\"
nodes = [[0]]
stiffness = 1.0

[[source]]
name = \"inlet\"
position = [0.5, 0.5]
reservoir = { pressure = [[0, 0], [1, 1]], resistance = 1 }

[[tap]]
name = \"tap\"
structure = \"body\"
points = [0, 1]
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("case.toml", CASE);
    desk.write("body.vertex", "3\n0.4 0.5\n0.43 0.5\n0.43 0.53\n");
    desk.write("body.spring", "2\n0 1 1.0 0.0\n1 2 1.0 0.0\n");
    desk
}

#[test]
fn a_fault_in_a_case_is_given_with_its_line() {
    let desk = desk();
    let faults: [(&str, &str, &[&str]); 24] = [
        ("viscosity", "viscocity", &["case.toml:8", "did you mean `viscosity`"]),
        ("[time]", "[tmie]", &["case.toml:10", "did you mean `time`"]),
        ("density = 1.0\n", "", &["case.toml:5", "`density` is missing"]),
        ("density = 1.0", "density = 1,0", &["case.toml:7", "not TOML"]),
        ("density = 1.0", "density = nan", &["case.toml:7", "above 0"]),
        ("density = 1.0", "density = \"1\"", &["case.toml:7", "fluid.density"]),
        ("\"upwind\"", "\"upwnd\"", &["case.toml:6", "did you mean `upwind`"]),
        ("solver = \"upwind\"", "kernel = \"composite43\"", &["case.toml:6", "staggered"]),
        ("[fluid]", "[walls.y]\n[fluid]", &["case.toml:5", "`upwind` solver is periodic"]),
        ("[16, 16]", "[16, 4]", &["case.toml:2", "from 8"]),
        ("[16, 16]", "[16, 32]", &["case.toml:3", "[1.0, 2.0]"]),
        ("[16, 16]", "[90000, 90000]", &["case.toml:2", "more nodes"]),
        ("[16, 16]", "[900000, 900000]", &["case.toml:2", "at most"]),
        ("1e-3", "\"soon\"", &["case.toml:11", "\"auto\""]),
        ("steps = 2", "steps = 2\nend = 1", &["case.toml:10", "either"]),
        ("\"ibamr\"", "\"ibamer\"", &["case.toml:17", "did you mean `ibamr`"]),
        ("format =", "scael = 2\nformat =", &["case.toml:17", "did you mean `scale`"]),
        ("name = \"body\"", "name = \"a/b\"", &["case.toml:15", "no `/`"]),
        ("\"tether\"", "\"teather\"", &["case.toml:20", "did you mean `tether`"]),
        ("[[0]]", "[[3]]", &["case.toml:21", "has 3 points"]),
        ("[0.5, 0.5]", "[0.5]", &["case.toml:26", "2 finite numbers"]),
        ("resistance = 1", "resistance = -1", &["case.toml:27", "resistance"]),
        ("name = \"tap\"", "name = \"inlet\"", &["case.toml:30", "`inlet.pressure`"]),
        ("structure = \"body\"", "structure = \"bdy\"", &["case.toml:31", "did you mean `body`"]),
    ];
    for (index, (good, bad, words)) in faults.into_iter().enumerate() {
        desk.write("case.toml", CASE.replacen(good, bad, 1));
        desk.call(if index % 6 == 5 { 3 } else { 1 }, "run case.toml").failed(2, words);
        assert_eq!(desk.files("out", "s"), [""; 0], "{bad}");
    }
}

#[test]
fn a_fault_in_a_structure_file_is_given_with_its_line_on_any_number_of_ranks() {
    for (ranks, file, text, place) in [
        (1, "body.vertex", "3\n0.4 0.5\nNaN 0.5\n0.4 0.6\n", "body.vertex:3"),
        (2, "body.vertex", "99999999999999\n0.4 0.5\n", "body.vertex:1"),
        (3, "body.spring", "2\n0 1 1.0 0.0\n1 7 1.0 0.0\n", "body.spring:3"),
        (4, "body.spring", "2\n0 1 1.0\n1 2 1.0 0.0\n", "body.spring:2"),
    ] {
        let desk = desk();
        desk.write(file, text);
        desk.call(ranks, "run case.toml").failed(2, &[place]);
    }
}

#[test]
fn a_fault_on_the_command_line_is_named() {
    let faults: [(usize, &str, &[&str]); 14] = [
        (2, "run case.toml time.step=5", &["--set", "did you mean `steps`"]),
        (1, "run case.toml time.dt=-1", &["--set", "time.dt"]),
        (1, "run case.toml --set nonsense", &["KEY=VALUE"]),
        (1, "run case.toml source.outlet.rate=1", &["no entry `outlet`"]),
        (1, "run missing.toml", &["missing.toml", "cannot be read"]),
        (1, "run elipse", &["did you mean `ellipse`"]),
        (1, "run ellipse model.cell=32", &["did you mean `cells`"]),
        (1, "run pipe model.resistance=nan", &["model.resistance", "from 0 up"]),
        (1, "run cylinder model.cells=8 model.axial_stiffness=inf", &["model.axial_stiffness", "from 0 up"]),
        (1, "run plates model.plates=1000000000", &["model.plates", "use fewer"]),
        (1, "run case.toml --out body.vertex", &["body.vertex", "--out"]),
        (2, "run case.toml --no-such-flag", &["--no-such-flag"]),
        (2, "run case.toml parallel.ranks=[2,1]", &["`upwind` allows from 1 to 1 ranks along x"]),
        (5, "run cavity model.cells=8", &["cannot share this grid among 5 ranks; use 4"]),
    ];
    for (ranks, words, named) in faults {
        desk().call(ranks, words).failed(2, named);
    }
}

#[test]
fn a_case_may_be_saved_as_any_editor_saves_it() {
    let desk = desk();
    desk.run(1, "clean", "case.toml");
    let windows = format!("\u{feff}{}", CASE.replace('\n', "\r\n"));
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let wider: Vec<u8> = windows.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect();
    for bytes in [windows.into_bytes(), wide, wider, [b"# 20 \xb5m\n", CASE.trim_end().as_bytes()].concat()] {
        desk.write("case.toml", bytes);
        desk.run(1, "out", "case.toml --overwrite");
        assert_close(&desk.results("out"), &desk.results("clean"), 0.0, "saved otherwise");
    }
    // Outside a comment, a code page would have to be guessed.
    desk.write("case.toml", [CASE.as_bytes(), b"[[tap]]\nname = 'entr\xe9e'"].concat());
    desk.call(1, "check case.toml").failed(2, &["case.toml:34", "UTF-8"]);
    desk.write("case.toml", "");
    desk.call(1, "check case.toml").failed(2, &["case.toml: the key `domain` is missing"]);
}

#[test]
fn the_library_refuses_what_it_would_otherwise_pass_over() {
    let fault =
        Simulation::new(&Team::alone(1).unwrap(), &Case::parse(CASE).unwrap(), Vec::new()).err().unwrap();
    assert!(
        fault.to_string().starts_with("case:14: structure[0]") && fault.to_string().contains("Job::load"),
        "{fault}"
    );
    let mut ring = Structure::new("ring", vec![Vec3::ZERO, Vec3::X]);
    let line = Lattice::new([2]).joined(0, Vec3::NAN);
    assert!(
        ring.add(chordae_materials::Spring::new(1.0), line.runs(0))
            .unwrap_err()
            .to_string()
            .contains("offsets")
    );
}

const KEYS: [&str; 40] = [
    "domain.size",
    "domain.origin",
    "walls.x",
    "walls.y.low_velocity",
    "fluid.solver",
    "fluid.density",
    "fluid.viscosity",
    "fluid.kernel",
    "fluid.initial_velocity",
    "fluid.body_force",
    "fluid.body_force_period",
    "fluid.upwind_blend",
    "fluid.gm_length",
    "time.dt",
    "time.end",
    "structure",
    "structure.0.anchor",
    "structure.0.positions",
    "structure.0.scale",
    "structure.0.material.0.nodes",
    "structure.0.material.0.stiffness",
    "structure.0.material.0.point",
    "source.0.position",
    "source.0.radius",
    "source.0.period",
    "source.0.ramp",
    "source.0.reservoir.pressure",
    "drain.position",
    "drain.across",
    "drain.radius",
    "tap.0.points",
    "tap.0.size",
    "tap.0.radius",
    "meter",
    "gauge",
    "parallel.ranks",
    "parallel.partition",
    "output.stride",
    "model",
    "model.name",
];

const VALUES: [&str; 28] = [
    "0",
    "1",
    "-1",
    "2",
    "0.3",
    "1e-320",
    "1e308",
    "nan",
    "inf",
    "9223372036854775807",
    "true",
    "auto",
    "gm",
    "z",
    "points",
    "",
    "[]",
    "[[]]",
    "{}",
    "[{}]",
    "[0,0]",
    "[1,1]",
    "[1e300,-1e300]",
    "[[0,1],[2]]",
    "[[0,0],[0,0]]",
    "[0.5,0.5,0.5]",
    "[[1],[1]]",
    "[{name='m',structure='body',points=[0,0,0]}]",
];

/// Loads and steps the case. Any error will do, but not a panic.
fn attempt(desk: &Desk, overrides: &[String]) -> chordae::Result<()> {
    let job = Job::load(&registry(), desk.path("case.toml"), overrides)?;
    // A mutation may ask for a huge grid in good faith.
    if job.case().domain().cells().iter().product::<usize>() < 10_000 {
        let mut simulation = job.simulation(&Team::alone(1)?)?;
        simulation.advance(2)?;
        assert!(simulation.readings().len() >= 3);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(std::env::var("PROPTEST_CASES").map_or(2000, |cases| cases.parse().unwrap())))]

    #[test]
    fn no_value_of_any_key_causes_a_panic(picks in prop::collection::vec((0..KEYS.len(), 0..VALUES.len()), 1..3), solver in 0..5usize) {
        let overrides = picks.iter().map(|&(key, value)| format!("{}={}", KEYS[key], VALUES[value]));
        let outcome = attempt(&desk(), &[format!("fluid.solver={}", SOLVERS[solver])].into_iter().chain(overrides).collect::<Vec<_>>());
        prop_assert!(outcome.err().is_none_or(|fault| fault.exit_status() != 1));
    }

    #[test]
    fn no_mutation_of_a_case_causes_a_panic(edits in prop::collection::vec((0..CASE.len(), any::<u8>(), 0..4), 1..4)) {
        let desk = desk();
        let mut bytes = CASE.as_bytes().to_vec();
        for (at, byte, kind) in edits {
            let at = at % bytes.len();
            let telling = b"019-+e.,[]{}=\"'#\n "[usize::from(byte) % 18];
            match kind {
                0 => bytes[at] = byte,
                1 => bytes[at] = telling,
                2 => bytes.insert(at, telling),
                _ => _ = bytes.remove(at),
            }
        }
        desk.write("case.toml", bytes);
        prop_assert!(attempt(&desk, &[]).err().is_none_or(|fault| fault.exit_status() != 1));
    }
}
