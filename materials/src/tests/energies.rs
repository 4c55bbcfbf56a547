//! Each elastic force is minus the gradient of an energy, written here from its definition.

use chordae::{Grid, Vec3};
use proptest::prelude::*;

use super::{assert_near, forces, seeded};
use crate::files::laws::{DampedSpring, PowerSpring, TorsionalBeam};
use crate::*;

const STEP: f64 = 1e-6;

/// A shape with each point moved a little.
fn about<const N: usize>(shape: [[f64; 3]; N]) -> impl Strategy<Value = [Vec3; N]> {
    prop::array::uniform::<_, N>(prop::array::uniform3(-0.15..0.15))
        .prop_map(move |moves| std::array::from_fn(|k| Vec3::from(shape[k]) + Vec3::from(moves[k])))
}

const LINK: [[f64; 3]; 2] = [[0.0; 3], [1.0, 0.0, 0.0]];
const JOINT: [[f64; 3]; 3] = [[0.0; 3], [1.0, 0.0, 0.0], [1.5, 0.8, 0.0]];
const PATCH: [[f64; 3]; 6] =
    [[0.0; 3], [1.0, 0.0, 0.0], [0.5, 0.9, 0.0], [1.5, 0.9, 0.0], [-0.5, 0.9, 0.0], [0.5, -0.9, 0.0]];

fn nudged<const N: usize>(mut x: [Vec3; N], point: usize, axis: usize, by: f64) -> [Vec3; N] {
    x[point][axis] += by;
    x
}

/// Checks the gradient and that there is no net force, and returns the net torque.
#[track_caller]
fn torque<G: Grid<N>, const N: usize>(
    grid: G,
    built: [Vec3; N],
    now: [Vec3; N],
    energy: impl Fn([Vec3; N]) -> f64,
) -> f64 {
    grid.check().unwrap();
    let found = forces(&grid, built, now);
    for (point, force) in found.iter().enumerate() {
        for (axis, part) in force.to_array().into_iter().enumerate() {
            let [low, high] = [-STEP, STEP].map(|by| energy(nudged(now, point, axis, by)));
            assert_near(part, (low - high) / (2.0 * STEP), 1e-6 * (1.0 + part.abs()));
        }
    }
    assert_near(found.iter().sum::<Vec3>().length(), 0.0, 1e-11);
    now.iter().zip(found).map(|(at, force)| at.cross(force)).sum::<Vec3>().length()
}

#[track_caller]
fn check<G: Grid<N>, const N: usize>(
    grid: G,
    built: [Vec3; N],
    now: [Vec3; N],
    energy: impl Fn([Vec3; N]) -> f64,
) {
    assert_near(torque(grid, built, now, energy), 0.0, 1e-11);
}

fn length([a, b]: [Vec3; 2]) -> f64 {
    a.distance(b)
}

fn area([p, q, r]: [Vec3; 3]) -> f64 {
    (q - p).cross(r - p).length() / 2.0
}

/// The stretching energy for E t = 1, from the singular values of the map between two triangles.
fn stretching(rest: [Vec3; 3], now: [Vec3; 3], nu: f64) -> f64 {
    let a = rest[1] - rest[0];
    let b = rest[2] - rest[0];
    let first = (now[1] - now[0]) / a.length();
    let second = (now[2] - now[0] - b.dot(a.normalize()) * first) / b.reject_from(a).length();
    let xx = first.dot(first);
    let xy = first.dot(second);
    let yy = second.dot(second);
    let [e1, e2] = [-1.0, 1.0].map(|sign| ((xx + yy) / 2.0 + sign * xy.hypot((xx - yy) / 2.0)).sqrt() - 1.0);
    area(rest) * (e1 * e1 + e2 * e2 + 2.0 * nu * e1 * e2) / (2.0 * (1.0 - nu * nu))
}

/// The bending energy for D = 1, from the curvature tensor.
fn flexing(rest: [Vec3; 6], now: [Vec3; 6], nu: f64) -> f64 {
    let own = area([rest[0], rest[1], rest[2]]);
    let normal = |p: Vec3, q: Vec3, r: Vec3| (q - p).cross(r - p).normalize();
    let mut curvature = [Vec3::ZERO; 3];
    for (p, q, tip) in [(1, 2, 3), (2, 0, 4), (0, 1, 5)] {
        let angle = |x: [Vec3; 6]| {
            let turn = normal(x[0], x[1], x[2]).cross(normal(x[q], x[p], x[tip]));
            let sin = turn.dot((x[q] - x[p]).normalize());
            sin.atan2(normal(x[0], x[1], x[2]).dot(normal(x[q], x[p], x[tip])))
        };
        let edge = rest[q] - rest[p];
        let across = edge.normalize().cross(normal(rest[0], rest[1], rest[2]));
        let size = (angle(now) - angle(rest)) * edge.length() / (own + area([rest[p], rest[q], rest[tip]]));
        curvature = [0, 1, 2].map(|row| curvature[row] + size * across[row] * across);
    }
    let trace = curvature[0].x + curvature[1].y + curvature[2].z;
    own / 2.0
        * (nu * trace * trace + (1.0 - nu) * curvature.iter().map(|row| row.length_squared()).sum::<f64>())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn springs(built in about(LINK), now in about(LINK)) {
        let stretch = |x| length(x) - length(built);
        check(Spring::new(3.0), built, now, |x| 1.5 * stretch(x).powi(2));
        check(Spring::new(3.0).with_rest_length(0.0), built, now, |x| 1.5 * length(x).powi(2));
        check(DampedSpring { stiffness: 3.0, damping: 1.0 }, built, now, |x| 1.5 * stretch(x).powi(2));
        check(PowerSpring { stiffness: 3.0, exponent: 2.0 }, built, now, |x| 1.5 * stretch(x).powi(3));
        check(PowerSpring { stiffness: 3.0, exponent: 2.5 }, built, now, |x| 1.5 * stretch(x).abs().powf(3.5));
    }

    #[test]
    fn fibers(built in about(LINK), now in about(LINK)) {
        let rest = 0.9 * length(built);
        let law = |fiber: Fiber, energy: fn(f64) -> f64| {
            check(fiber.with_rest_ratio(0.9), built, now, |x| 2.0 * rest * energy(length(x) / rest - 1.0));
        };
        law(Fiber::linear(2.0), |e| e * e / 2.0);
        law(Fiber::linear(2.0).tension_only(), |e| e.max(0.0).powi(2) / 2.0);
        law(Fiber::power(2.0, 2.5), |e| e.abs().powf(3.5) / 3.5);
        law(Fiber::exponential(2.0, 5.0), |e| (5.0 * e).exp() / 5.0 - e);
        law(Fiber::exponential(2.0, 5.0).linear_beyond(0.1), |e| {
            let past = (e - 0.1).max(0.0);
            let growth = (5.0 * e.min(0.1)).exp();
            growth * (0.2 + past + 2.5 * past * past) - e
        });
        law(Fiber::table(2.0, [(0.0, 0.0), (0.1, 0.1), (0.2, 0.5)]), |e| {
            e * e / 2.0 + 1.5 * (e - 0.1).max(0.0).powi(2)
        });
    }

    #[test]
    fn muscle(built in about(LINK), now in about(LINK)) {
        let quarter = Activation::table(1.0, [(0.0, 0.25), (1.0, 0.25)]);
        let muscle = Muscle::new(MuscleState::new(1.0, 1.0), MuscleState::new(9.0, 0.6), quarter);
        let rest = 0.9 * length(built);
        check(muscle.with_area(2.0), built, now, |x| 3.0 * rest * (length(x) / rest - 1.0).max(0.0).powi(2));
    }

    #[test]
    fn curves(built in about(JOINT), now in about(JOINT)) {
        let bend = |[p, q, r]: [Vec3; 3]| p - 2.0 * q + r;
        let lab_torque = torque(Beam::new(3.0), built, now, |x| 1.5 * bend(x).distance_squared(bend(built)));
        assert_near(lab_torque, 3.0 * bend(now).cross(bend(built)).length(), 1e-11);

        let angle = |[p, q, r]: [Vec3; 3]| (q - p).dot(r - q) / (p.distance(q) * q.distance(r));
        let k = 3.0 / (built[0].distance(built[1]) + built[1].distance(built[2]));
        check(Bending::new(3.0), built, now, |x| k * (angle(x).acos() - angle(built).acos()).powi(2));
        check(Bending::new(3.0).straight(), built, now, |x| k * angle(x).acos().powi(2));

        let [built, now] = [built, now].map(|x| x.map(|at| at.with_z(0.0)));
        let cross = |[p, q, r]: [Vec3; 3]| (r - q).x * (q - p).y - (r - q).y * (q - p).x;
        check(TorsionalBeam { stiffness: 3.0 }, built, now, |x| 1.5 * (cross(x) - cross(built)).powi(2));
    }

    #[test]
    fn membrane(built in about(JOINT), now in about(JOINT), nu in -0.5..0.5) {
        let membrane = Membrane::new(3.0, nu).with_tension(0.7).with_rest_ratio(0.8);
        check(membrane, built, now, |x| 3.0 * stretching(built.map(|at| 0.8 * at), x, nu) + 0.7 * area(x));
    }

    #[test]
    fn shell(built in about(PATCH), now in about(PATCH), nu in -0.5..0.5) {
        let own = |x: [Vec3; 6]| [x[0], x[1], x[2]];
        let rigidity = 3.0 * 8.0 / (12.0 * (1.0 - nu * nu));
        let energy = |x| 6.0 * stretching(own(built), own(x), nu) + rigidity * flexing(built, x, nu);
        check(Shell::new(3.0, 2.0, nu), built, now, energy);
    }

    /// A force has an energy exactly when its Jacobian is symmetric.
    #[test]
    fn shell_with_a_free_edge(built in about(PATCH), now in about(PATCH), a in 0..15usize, b in 0..15usize) {
        let free = |x: [Vec3; 6]| [x[0], x[1], x[2], x[3], x[4], x[2]];
        let slope = |of: usize, by: usize| {
            let at = |step| forces(&Shell::new(3.0, 2.0, 0.3), free(built), free(nudged(now, by / 3, by % 3, step)));
            assert_eq!(at(0.0)[5], Vec3::ZERO);
            (at(STEP)[of / 3][of % 3] - at(-STEP)[of / 3][of % 3]) / (2.0 * STEP)
        };
        assert_near(slope(a, b), slope(b, a), 1e-6);
    }
}

#[test]
fn a_flat_curve_knows_which_way_it_was_bent() {
    let bent = |y: f64| [Vec3::ZERO, Vec3::X, Vec3::new(1.0, y, 0.0)];
    let [.., tip] = forces(&Bending::new(1.0), bent(1.0), bent(-1.0));
    assert_near(tip.distance(std::f64::consts::PI * Vec3::X), 0.0, 1e-14);
}

#[test]
fn collapsed_elements_give_finite_forces() {
    fn finite<G: Grid<N>, const N: usize>(grid: G) {
        let whole = std::array::from_fn(|k| Vec3::from(PATCH[k]));
        let point = [Vec3::ONE; N];
        for (built, now) in [(whole, point), (point, whole), (point, point)] {
            assert!(forces(&grid, built, now).iter().all(|force| force.is_finite()), "{}", G::NAME);
        }
    }
    finite(Spring::new(1e6));
    finite(Fiber::exponential(1e6, 50.0));
    finite(Muscle::new(MuscleState::new(1.0, 0.9), MuscleState::new(2.0, 0.7), Activation::heartbeat(1.0)));
    finite(Bending::new(1e6));
    finite(Membrane::new(1e6, 0.3).with_tension(1.0));
    finite(Shell::new(1e6, 1.0, 0.3));
}
