//! Whatever depends on time or velocity.

use std::f64::consts::{FRAC_PI_2, PI};

use chordae::{Grid, Node, Vec3};

use super::assert_near;
use crate::files::laws::DampedSpring;
use crate::*;

/// The force along x on the first point of a unit link, stretched to `length`, whose ends move at `speeds`.
fn tension<G: Grid<2>>(mut grid: G, point: [G::Point; 2], length: f64, speeds: [f64; 2], time: f64) -> f64 {
    let nodes =
        |length: f64| [0, 1].map(|k| Node::new(k as f64 * length * Vec3::X, speeds[k] * Vec3::X, &point[k]));
    grid.prepare(time);
    grid.force(&grid.element(nodes(1.0)), nodes(length), time)[0].x
}

#[test]
fn links_are_damped_and_ramped() {
    let fiber = Fiber::linear(10.0).with_rest_ratio(0.5).with_damping_time(0.1);
    assert_near(tension(fiber.clone(), [(); 2], 1.0, [3.0, 4.0], 0.0), 12.0, 1e-12);
    assert_eq!(tension(fiber.clone().tension_only(), [(); 2], 1.0, [9.0, 0.0], 0.0), 0.0);
    for (time, wanted) in [(0.0, 0.0), (1.0, 2.5), (3.0, 10.0), (7.0, 10.0)] {
        assert_near(tension(fiber.clone().with_ramp(3.0), [(); 2], 1.0, [0.0; 2], time), wanted, 1e-12);
    }
    assert_eq!(tension(DampedSpring { stiffness: 4.0, damping: 2.0 }, [(); 2], 2.0, [3.0, 9.0], 0.0), -2.0);
}

#[test]
fn taut_muscle_and_beams_are_damped() {
    let state = MuscleState::new(10.0, 0.5);
    let muscle = Muscle::new(state, state, Activation::heartbeat(1.0)).with_damping_time(0.1);
    for (length, speed, wanted) in [(1.0, 1.0, 12.0), (1.0, -6.0, 0.0), (0.3, 1.0, 0.0)] {
        let found = tension(muscle.clone(), [MusclePoint::default(); 2], length, [0.0, speed], 0.0);
        assert_near(found, wanted, 1e-12);
    }
    let beam = Beam::new(3.0).with_damping_time(0.5);
    let nodes = [(0.0, 1.0), (1.0, 3.0), (2.0, 1.0)].map(|(x, v)| Node::new(x * Vec3::X, v * Vec3::Y, &()));
    assert_eq!(beam.force(&beam.element(nodes), nodes, 0.0), [6.0, -12.0, 6.0].map(|f| f * Vec3::Y));
}

#[test]
fn the_heartbeat_is_the_double_hill_curve() {
    let hill = |t: f64| {
        let g1 = (t / 0.116).powf(2.75);
        let g2 = (t / 0.36).powf(21.6);
        g1 / ((1.0 + g1) * (1.0 + g2))
    };
    let times = (0..8000).map(|k| 1e-4 * k as f64);
    let peak = times.clone().map(hill).fold(0.0, f64::max);
    let beat = Activation::heartbeat(0.8);
    for t in times {
        for beats in [-2.0, 0.0, 50.0] {
            assert_near(beat.level(t + 0.8 * beats), hill(t) / peak, 1e-5);
        }
    }
}

#[test]
fn muscle_follows_its_table_after_the_mean_delay() {
    let curve = Activation::table(2.0, [(0.0, 0.0), (1.0, 1.0), (1.5, 0.0)]);
    let muscle = Muscle::new(MuscleState::new(1.0, 1.0), MuscleState::new(5.0, 0.5), curve).with_ramp(0.5);
    let delays = [0.1, 0.5].map(MusclePoint::new);
    for (time, wanted) in [(0.25, 0.0), (0.8, 1.0), (1.3, 5.0), (1.9, 0.0), (3.3, 5.0)] {
        assert_near(tension(muscle.clone(), delays, 1.0, [0.0; 2], time), wanted, 1e-12);
    }
    assert_near(tension(muscle, delays, 2.0, [0.0; 2], 0.25), 0.5, 1e-12);
}

#[test]
fn tethers_follow_their_routes() {
    let rows = [(1.0, Vec3::ZERO), (3.0, 4.0 * Vec3::Y)];
    for (route, time, displacement, velocity) in [
        (Route::table(rows, false), 2.5, 3.0 * Vec3::Y, 2.0 * Vec3::Y),
        (Route::table(rows, false), 4.0, 4.0 * Vec3::Y, Vec3::ZERO),
        (Route::table(rows, true), 4.0, 2.0 * Vec3::Y, 2.0 * Vec3::Y),
        (Route::sine(Vec3::Z, 2.0, FRAC_PI_2), 0.5, Vec3::ZERO, -PI * Vec3::Z),
        (Route::sine(Vec3::Z, 2.0, 0.0), 0.5, Vec3::Z, Vec3::ZERO),
        (Route::rotation(-Vec3::X, 5.0 * Vec3::Z, PI), 0.5, Vec3::new(-2.0, 2.0, 0.0), -2.0 * PI * Vec3::X),
    ] {
        let mut tether = Tether::new(7.0).with_damping(0.1).with_route(route);
        let node = [Node::new(Vec3::X, Vec3::ONE, &())];
        tether.prepare(time);
        let [force] = tether.force(&tether.element(node), node, time);
        assert_near(force.distance(7.0 * displacement + 0.1 * (velocity - Vec3::ONE)), 0.0, 1e-12);
    }
}

/// The force at each step on a point that moves steadily along x, while gravity pulls its mass along y.
fn swing(mass: f64, stiffness: f64, dt: f64) -> Vec<Vec3> {
    let grid = Mass::new(mass, stiffness).with_gravity(Vec3::Y);
    let mut partner = MassElement::new(mass, stiffness);
    let step = |step: usize| {
        let node = [Node::new(Vec3::ONE + step as f64 * dt * Vec3::X, Vec3::X, &())];
        let [force] = grid.force(&partner, node, 0.0);
        grid.advance(&mut partner, node, 0.0, dt);
        force
    };
    (0..6000).map(step).collect()
}

#[test]
fn a_mass_swings_about_its_weight() {
    for (step, force) in swing(2.0, 8.0, 1e-3).into_iter().enumerate() {
        assert_near(force.distance(2.0 * (1.0 - (2e-3 * step as f64).cos()) * Vec3::Y), 0.0, 1e-5);
    }
}

#[test]
fn a_mass_too_light_for_the_step_is_stable_and_keeps_its_weight() {
    let forces = swing(1e-3, 1e6, 0.125);
    assert!(forces.iter().all(|force| force.length() < 2.1e-3));
    assert_near(forces.iter().sum::<Vec3>().y / 6000.0, 1e-3, 1e-6);
}
