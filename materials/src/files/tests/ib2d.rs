use chordae::Vec3;

use super::{DampedSpring, PowerSpring, TorsionalBeam, elements, read, refused};
use crate::*;

const VERTEX: (&str, &str) = ("a.vertex", "3\n1.0 1.0\n2.0 1.5\n3.0 1.0\n");
/// Only points 1 and 2 are in range for both dialects.
pub(super) const FILES: &[(&str, &str)] = &[
    VERTEX,
    ("a.spring", "3\n1 2 10.0 0.5\n1 2 20.0 0.5 NaN\n2 1 30.0 0.25 3.0\n"),
    ("a.d_spring", "1\n1 2 4.0 1.0 6.0\n"),
    ("a.beam", "1\n1 2 1 8.0 0.5\n"),
    ("a.nonInv_beam", "1\n1 2 1 2.0 0.5 -0.5\n"),
    ("a.target", "1\n2 6.0\n"),
    ("a.mass", "2\n1 8.0 2.0\n1 6.0 4.0\n"),
    ("a.tracer", "1\n5.0 5.0\n"),
];

#[test]
fn every_force_has_the_weight_of_half_a_cell() {
    let body = read("ib2d-matlab", 2, "", FILES).unwrap();
    assert_eq!(elements::<Spring, 2>(&body), [5.0, 10.0].map(|k| ([0, 1], SpringElement::new(k, 0.5))));
    let power = elements::<PowerSpring, 2>(&body)[0].1;
    let damped = elements::<DampedSpring, 2>(&body)[0].1;
    assert_eq!((power.law.stiffness, power.law.exponent, power.rest_length), (15.0, 3.0, 0.25));
    assert_eq!((damped.law.stiffness, damped.law.damping, damped.rest_length), (2.0, 3.0, 1.0));
    let torsion = elements::<TorsionalBeam, 3>(&body)[0].1;
    assert_eq!((torsion.stiffness, torsion.rest_cross), (4.0, 0.5));
    assert_eq!(elements::<Beam, 3>(&body)[0].1, BeamElement::new(1.0, Vec3::new(0.5, -0.5, 0.0)));
    assert_eq!(elements::<Tether, 1>(&body), [([1], TetherElement::new(3.0, 0.0, Vec3::new(2.0, 1.5, 0.0)))]);
    assert_eq!(
        elements::<Mass, 1>(&body),
        [([0], MassElement::new(1.0, 4.0)), ([0], MassElement::new(2.0, 3.0))]
    );
    assert_eq!((body.positions()[3].x, body.set("tracers").unwrap()), (5.0, vec![[3]]));
}

#[test]
fn python_counts_from_0_and_keeps_the_last_mass() {
    let body = read("ib2d-python", 2, "ds = 1", FILES).unwrap();
    assert_eq!(elements::<Mass, 1>(&body), [([1], MassElement::new(4.0, 6.0))]);
}

#[test]
fn the_wrong_dialect_and_unsupported_files_are_named() {
    refused(read("ib2d-matlab", 2, "", &[VERTEX, ("a.target", "1\n0 1")]), &["a.target:2", "ib2d-python"]);
    refused(read("ib2d-python", 2, "", &[VERTEX, ("a.target", "1\n3 1")]), &["a.target:2", "ib2d-matlab"]);
    let files = [VERTEX, ("a.target", "1\n1 1"), ("a.brinkman", "")];
    refused(read("ib2d-matlab", 2, "", &files), &["a.brinkman", "files = [\"target\"]"]);
    let files = [("a.vertex", "2\n0 0\n20 0"), ("a.spring", "1\n1 2 1 1")];
    refused(read("ib2d-matlab", 2, "", &files), &["a.spring:2", "box apart"]);
    refused(read("ib2d-matlab", 3, "", FILES), &["2D"]);
}

#[test]
fn ib2d_turns_the_forces_on_a_beams_ends_round() {
    use chordae::{Grid, Node};
    let nodes =
        [Vec3::ZERO, Vec3::new(1.0, 1.0, 0.0), 2.0 * Vec3::X].map(|at| Node::new(at, Vec3::ZERO, &()));
    let beam = crate::files::laws::UnbalancedBeam::default();
    let straight = crate::files::laws::Torsion { stiffness: 3.0, rest_cross: 0.0 };
    let wanted = [[-6.0, -6.0, 0.0], [0.0, -12.0, 0.0], [6.0, -6.0, 0.0]];
    assert_eq!(beam.force(&straight, nodes, 0.0), wanted.map(Vec3::from));
}
