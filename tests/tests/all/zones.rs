//! Zones against exact answers, at every stiffness. `scalars.rs` runs them across ranks and restarts.

use chordae::{Case, Vec3};
use proptest::prelude::*;

use crate::harness::*;
use crate::scalars::{errors, finished, noise, start_with};

const WITH_INERTIA: [&str; 4] = ["upwind", "midpoint", "projection", "gm"];

#[test]
fn a_modest_zone_is_the_explicit_force_and_overlapping_ones_add() {
    let rest = "time = { dt = 0.01, steps = 12 }
        zone = [
            { low = [0, 0], high = [1, 1], stiffness = 20, velocity = ['tanh(9 * t)', 0.5] },
            { low = [-1, -1], high = [3, 3], stiffness = 5, velocity = [-1, 7], axes = ['x'] },
        ]";
    let mut wanted = [0.0; 2];
    for step in 0..12 {
        wanted[0] += 0.2 * ((0.09 * f64::from(step)).tanh() - wanted[0]) + 0.05 * (-1.0 - wanted[0]);
        wanted[1] += 0.2 * (0.5 - wanted[1]);
    }
    for solver in WITH_INERTIA {
        let simulation = finished(&[8, 8], 8, &format!("viscosity = 0.1, solver = '{solver}'"), rest);
        for (axis, wanted) in wanted.into_iter().enumerate() {
            assert!(errors(&simulation.velocity(axis), |_| wanted)[1] < 1e-14, "{solver}");
        }
    }
}

/// A strip holds back a flow along it, which is a parabola outside it and a hyperbolic cosine within.
#[test]
fn a_steady_flow_feels_the_whole_stiffness_whatever_the_step() {
    let k: f64 = 400.0;
    let exact = |x: Vec3| match (x.y - 0.5).abs() {
        r if r < 0.25 => 1.0 / k + 0.25 * (k.sqrt() * r).cosh() / (k.sqrt() * (k.sqrt() * 0.25).sinh()),
        r => 1.0 / k + 0.25 / (k.sqrt() * (k.sqrt() * 0.25).tanh()) + (0.0625 - (0.5 - r).powi(2)) / 2.0,
    };
    for solver in ["projection", "gm"] {
        let [soft, stiff] = [0.0005, 0.005].map(|dt| {
            let rest = format!(
                "time = {{ dt = {dt}, steps = 1500 }}
                 zone = [{{ low = [0, 0.25], high = [1, 0.75], stiffness = {k:?}, velocity = [0, 0] }}]"
            );
            finished(&[8, 64], 64, &format!("viscosity = 1, body_force = [1, 0], solver = '{solver}'"), &rest)
                .velocity(0)
        });
        assert!(errors(&soft, exact)[1] < 3e-4, "{solver}");
        assert!(soft.iter().zip(&stiff).all(|(a, b)| (a.1 - b.1).abs() < 1e-8), "{solver}");
    }
}

#[test]
fn a_very_stiff_zone_gives_the_fluid_its_velocity_at_once() {
    let rest = "time = { dt = 0.01, steps = 3 }
        zone = [{ low = [0, 0, 0], high = [1, 1, 1], stiffness = 1e300, velocity = [0, 0, '1 + t'] }]";
    for solver in ["upwind", "midpoint", "projection"] {
        let simulation = finished(&[8; 3], 8, &format!("viscosity = 0.1, solver = '{solver}'"), rest);
        assert!(errors(&simulation.velocity(2), |_| 1.03)[1] < 1e-14, "{solver}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_zone_at_rest_only_takes_energy_from_a_rough_flow_at_any_stiffness(
        solver in prop::sample::select(&WITH_INERTIA),
        power in -0.5..6.0_f64,
        viscosity in prop::sample::select(&[0.002, 0.1, 3.0]),
        high in [2..12, 2..12],
        walls in any::<bool>(),
    ) {
        let walls = if walls && ["projection", "gm"].contains(&solver) { "walls.y = {}" } else { "" };
        let rest = format!(
            "time = {{ dt = 1, steps = 1200 }}\n{walls}
             zone = [{{ low = [0, 0], high = {high:?}, stiffness = {:?}, velocity = [0, 0] }}]",
            10_f64.powf(power)
        );
        let mut simulation = start_with(&[10, 10], 1, &format!("viscosity = {viscosity:?}, solver = '{solver}'"), &rest, Vec::new());
        simulation.set_velocity(|x| 0.1 * Vec3::new(noise(x, 0.0), noise(x, 1.0), 0.0));
        let start = reading(&mut simulation, "kinetic_energy");
        let mut before = start;
        for _ in 0..4 {
            simulation.advance(300).unwrap();
            let energy = reading(&mut simulation, "kinetic_energy");
            prop_assert!(energy < before || energy < 1e-15 * start, "from {before} to {energy}");
            before = energy;
        }
    }
}

#[test]
fn chosen_steps_foresee_a_zone_that_starts_late() {
    for dt in ["auto", "adaptive"] {
        let rest = format!(
            "time = {{ dt = '{dt}', end = 0.5 }}
             zone = [{{ low = [0.1, 0.3], high = [0.3, 0.7], stiffness = 1e8, velocity = ['if(t > 0.3, 5, 0)', 0] }}]
             scalar = [{{ name = 'c', initial = 'x < 0.5' }}]"
        );
        let mut simulation = finished(&[16, 16], 16, "viscosity = 0.01, solver = 'projection'", &rest);
        let inside: Vec<_> = simulation
            .velocity(0)
            .into_iter()
            .filter(|(x, _)| x.distance(Vec3::new(0.2, 0.5, 0.0)) < 0.09)
            .collect();
        assert!(errors(&inside, |_| 5.0)[1] < 0.2, "{dt}");
        assert!((reading(&mut simulation, "c.total") - 0.5).abs() < 1e-13, "{dt}");
    }
}

#[test]
fn a_zone_that_cannot_act_is_refused() {
    for (solver, zone, words) in [
        ("stokes", "low = [0, 0], high = [1, 1], stiffness = 1", "`stokes` solver cannot have zones"),
        ("upwind", "low = [0, 2], high = [1, 3], stiffness = 1", "no grid point along y"),
        ("upwind", "low = [1, 0], high = [0, 1], stiffness = 1", "zone[0].high"),
        ("upwind", "low = [0, 0], high = [1, 1], stiffness = -1", "zone[0].stiffness"),
        ("upwind", "low = [0, 0], high = [1, 1], stiffness = 1, axes = ['z']", "zone[0].axes"),
    ] {
        let fault = Case::parse(&format!(
            "domain = {{ cells = [8, 8], size = [1, 1] }}\ntime = {{ dt = 1, steps = 1 }}
             fluid = {{ density = 1, viscosity = 1, solver = '{solver}' }}\nzone = [{{ {zone}, velocity = [1, 0] }}]"
        ));
        assert!(fault.unwrap_err().to_string().contains(words), "{words}");
    }
}
