//! `relaxation`, on a taut string whose points zigzag along it more finely than the grid can see.

use crate::harness::{Desk, datasets};

const POINTS: usize = 64;
const ZIGZAG: f64 = 1e-3;

/// A ring of springs of no rest length, with four points to a cell. Every other point is ahead of its place.
fn case(dimension: usize, materials: &str) -> String {
    let per_axis = |value: &str| format!("[{}]", vec![value; dimension].join(", "));
    let place = |point: usize| {
        let angle = std::f64::consts::TAU * point as f64 / POINTS as f64 + ZIGZAG * (point % 2) as f64;
        [0.5 + 0.16 * angle.cos(), 0.5 + 0.16 * angle.sin(), 0.5][..dimension].to_vec()
    };
    let links: Vec<_> = (0..POINTS).map(|point| [point, (point + 1) % POINTS]).collect();
    format!(
        "domain = {{ cells = {}, size = {} }}
        fluid = {{ solver = 'projection', kernel = 'composite43', density = 1.0, viscosity = 1.0 }}
        time = {{ dt = 1e-3, end = 0.25 }}
        [[structure]]
        name = 'ring'
        positions = {:?}
        material = [{}]",
        per_axis("16"),
        per_axis("1.0"),
        (0..POINTS).map(place).collect::<Vec<_>>(),
        materials.replace(
            "SPRINGS",
            &format!("{{ type = 'spring', nodes = {links:?}, stiffness = 1e-3, rest_length = 0 }}")
        ),
    )
}

/// The share of the zigzag that is left at the end.
fn zigzag_left(dimension: usize, ranks: usize, materials: &str) -> f64 {
    let desk = Desk::new();
    desk.write("case.toml", case(dimension, materials));
    desk.run(ranks, "out", "case.toml --no-report");
    let last = desk.files("out", "snapshot_").pop().unwrap();
    let snapshot = datasets(&desk.path("out").join(last));
    let (_, places) = snapshot.iter().find(|(name, _)| name.ends_with("ring/position")).unwrap();
    let lead = |(point, place): (usize, &[f64])| {
        let even = std::f64::consts::TAU * point as f64 / POINTS as f64;
        let ahead = ((place[1] - 0.5).atan2(place[0] - 0.5) - even).sin();
        if point % 2 == 1 { ahead } else { -ahead }
    };
    places.chunks(places.len() / POINTS).enumerate().map(lead).sum::<f64>() / (POINTS / 2) as f64 / ZIGZAG
}

#[test]
fn the_fluid_leaves_a_fine_zigzag_and_relaxation_undoes_it_at_the_exact_rate() {
    assert!(zigzag_left(2, 1, "SPRINGS") > 0.999);
    // Two springs hold each point, and pull it back by four times its lead.
    let exact = (-2.0 * 0.25 / 0.5_f64).exp();
    for (dimension, ranks) in [(2, 1), (2, 3), (3, 2)] {
        let left =
            zigzag_left(dimension, ranks, "SPRINGS, { type = 'relaxation', on = 'points', time = 0.5 }");
        assert!((left / exact - 1.0).abs() < 0.01, "{dimension}D on {ranks}: {left}");
    }
}

#[test]
fn it_is_refused_before_what_it_relaxes_and_without_a_time() {
    let desk = Desk::new();
    for (materials, words) in [
        ("{ type = 'relaxation', on = 'points', time = 0.5 }, SPRINGS", "after the materials"),
        ("SPRINGS, { type = 'relaxation', on = 'points', time = 0 }", "time"),
    ] {
        desk.write("case.toml", case(2, materials));
        desk.call(1, "run case.toml").failed(2, &["case.toml", words]);
    }
}
