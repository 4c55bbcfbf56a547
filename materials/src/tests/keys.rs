//! Materials as case files and checkpoints see them.

use chordae::{Grid, Structure, Vec3};

use crate::files::laws::{DampedSpring, PowerSpring, TorsionalBeam};
use crate::*;

/// Checks that `keys` make a material that can be stored, and that each number in them is checked.
#[track_caller]
fn check<G: Grid<N>, const N: usize>(keys: &str) {
    let grid: G = toml::from_str(keys).unwrap();
    let stored = toml::to_string(&grid).unwrap();
    assert_eq!(toml::to_string(&toml::from_str::<G>(&stored).unwrap()).unwrap(), stored);
    let mut body = Structure::new("", (0..N).map(|k| Vec3::new(k as f64, (k * k) as f64, 0.0)).collect());
    body.add(grid, [std::array::from_fn::<_, N, _>(|k| k)]).unwrap();
    assert_eq!(body.elements::<G, N>().unwrap().len(), 1);

    assert!(toml::from_str::<G>(&format!("typo = 1\n{keys}")).is_err());
    for (at, _) in keys.match_indices('.') {
        let spoilt = format!("{}nan{}", &keys[..at - 1], &keys[at + 2..]);
        let error = toml::from_str::<G>(&spoilt).unwrap().check().expect_err(&spoilt).to_string();
        let key = keys[..at].lines().last().unwrap().split(' ').next().unwrap();
        assert!(error.starts_with(key), "{error} should name {key}");
    }
}

#[test]
fn every_key_is_read_stored_and_checked() {
    check::<Spring, 2>("stiffness = 1.0\nrest_length = 0.0");
    check::<Beam, 3>("stiffness = 1.0\ncurvature = [0.0, 0.1]");
    check::<Bending, 3>("rigidity = 1.0\nstraight = true");
    check::<Mass, 1>("mass = 1.0\nstiffness = 2\ngravity = [0.0, 0.0, 9.8]");
    check::<Membrane, 3>("stiffness = 1.0\npoisson = 0.5\ntension = 1.0\nrest_ratio = 0.9");
    check::<Shell, 6>("modulus = 1.0\nthickness = 0.1\npoisson = 0.3");
    check::<PowerSpring, 2>("stiffness = 1.0\nexponent = 2.0");
    check::<DampedSpring, 2>("stiffness = 1.0\ndamping = 2.0");
    check::<TorsionalBeam, 3>("stiffness = 1.0");
    for law in [
        "'linear'",
        "{power = 2.0}",
        "{exponential = 9.0}",
        "{table = {strains = [0.0, 1], tensions = [0, 1.0]}}",
    ] {
        let rest =
            "linear_beyond = 0.2\ndamping_time = 0.1\nrest_ratio = 0.9\nramp = 1.0\ntension_only = true";
        check::<Fiber, 2>(&format!("stiffness = 1.0\nlaw = {law}\n{rest}"));
    }
    for route in [
        "table = {times = [0.0, 1], displacements = [[0, 0], [1.0, 0, 0]], repeat = true}",
        "sine = {amplitude = [1.0, 0], period = 1.0, phase = 0.5}",
        "rotation = {center = [1.0, 0], axis = [0, 1.0, 0], rate = 2.0}",
    ] {
        check::<Tether, 1>(&format!("stiffness = 1.0\ndamping = 0.1\nroute = {{{route}}}"));
    }
    for curve in [
        "double_hill = {period = 0.8}",
        "double_hill = {period = 0.8, times = [0.1, 0.4], exponents = [2.0, 9.0]}",
        "table = {period = 1.0, times = [0, 0.5], levels = [0, 1.0]}",
    ] {
        let states =
            "relaxed = {modulus = 1.0, rest_ratio = 0.9}\nactive = {modulus = 5.0, rest_ratio = 0.7}";
        check::<Muscle, 2>(&format!("{states}\narea = 0.1\nramp = 0.1\nactivation = {{{curve}}}"));
    }
    assert!(toml::from_str::<ShellPoint>("modulus = 1\nthickness = -1").is_err());
    assert!(toml::from_str::<MusclePoint>("delay = inf").is_err());
}
