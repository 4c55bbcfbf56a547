use chordae::Vec3;

use super::{elements, read, refused};
use crate::*;

const VERTEX: (&str, &str) = ("a.vertex", "3\n0.0 0.0\n1.0 0.5\n2.0 0.0\n");
pub(super) const FILES: &[(&str, &str)] = &[
    VERTEX,
    ("a.spring", "3\n1 0 10.0 0.5\n0 1 99.0 9.0\n1 2 20.0 0.25 0\n"),
    ("a.beam", "2\n0 1 2 3.0\n2 1 0 4.0 0.5 -0.5\n"),
    ("a.target", "2\n0 5.0\n2 6.0 0.5\n"),
    ("a.mass", "2\n1 2.0 7.0\n2 0.0 7.0\n"),
    ("a.anchor", "1\n0\n"),
    ("a.inst", "1\nring\n3\n0 0 2\n1 0 0\n2 0 1\n"),
    ("a.source", "1\ninlet\n0.5\n2\n0 0\n2 0\n"),
];

#[test]
fn records_mean_what_they_do_in_ibamr() {
    let body = read("ibamr", 2, "scale = 2\nshift = [1, 0]", FILES).unwrap();
    let springs = [([0, 1], SpringElement::new(10.0, 1.0)), ([1, 2], SpringElement::new(20.0, 0.5))];
    assert_eq!(body.positions()[1], Vec3::new(4.0, 1.0, 0.0));
    assert_eq!(elements::<Spring, 2>(&body), springs);
    assert_eq!(elements::<Beam, 3>(&body)[0], ([0, 1, 2], BeamElement::new(3.0, Vec3::ZERO)));
    assert_eq!(elements::<Beam, 3>(&body)[1], ([2, 1, 0], BeamElement::new(4.0, Vec3::new(0.5, -0.5, 0.0))));
    assert_eq!(elements::<Tether, 1>(&body)[1], ([2], TetherElement::new(6.0, 0.5, 6.0 * Vec3::X)));
    assert_eq!(elements::<Mass, 1>(&body), [([1], MassElement::new(2.0, 7.0))]);
    assert_eq!(body.set("ring").unwrap(), [[1], [2], [0]]);
    assert_eq!(body.set("inlet").unwrap(), [[0], [2]]);
}

#[test]
fn overrides_reach_every_point_and_files_can_be_left_out() {
    let keys = "files = ['spring', 'target']\nspring_law = 'strain'\nuniform_spring_stiffness = 3\n\
                uniform_target_stiffness = 8\nuniform_bdry_mass = 1\nuniform_bdry_mass_stiffness = 4";
    let body = read("ibamr", 2, keys, FILES).unwrap();
    assert_eq!(elements::<Spring, 2>(&body)[1].1, SpringElement::new(12.0, 0.25));
    let tethers =
        elements::<Tether, 1>(&body).into_iter().map(|(_, tether)| (tether.stiffness, tether.damping));
    assert_eq!(tethers.collect::<Vec<_>>(), [(8.0, 0.0), (8.0, 0.0), (8.0, 0.5)]);
    assert_eq!(elements::<Mass, 1>(&body).len(), 3);
    assert!(body.set::<3>("beams").is_none());
}

#[test]
fn xsprings_count_over_all_joined_structures() {
    let files =
        [VERTEX, ("b.1.vertex", VERTEX.1), ("b.1.spring", "1\n0 1 1 1"), ("b.1.xspring", "1\n0 5 1 1")];
    assert_eq!(read("ibamr", 2, "join = ['b.1']", &files).unwrap().set("springs").unwrap(), [[3, 4], [0, 5]]);
}

#[test]
fn doubtful_files_are_refused_with_the_place_and_the_cause() {
    for (name, text, words) in [
        ("a.spring", "1\n\n0 1 1,5 2", ["a.spring:3", "decimal comma"]),
        ("a.spring", "2\n1 2 1 1\n2 3 1 1", ["a.spring:3", "count from 1"]),
        ("a.spring", "1\n0 1 1 1\n1 2 1 1", ["a.spring:1", "count is 1, but 2 rows"]),
        ("a.spring", "4000000000\n0 1 1 1", ["a.spring:1", "but 1 rows"]),
        ("a.spring", "0 1 1 1", ["a.spring:1", "count line missing"]),
        ("a.spring", "1\n0 1.5 1 1", ["a.spring:2", "whole number"]),
        ("a.spring", "1\n0 1 nan 1", ["a.spring:2", "not a finite"]),
        ("a.spring", "1\n0 1 -1 1", ["a.spring:2", "negative"]),
        ("a.spring", "1\n0 1 1", ["a.spring:2", "rest_length"]),
        ("a.spring", "1\n0 1 1 1 3", ["law 3", "other_spring_laws"]),
        ("a.beam", "1\n0 1 2 1 0", ["a.beam:2", "ib2d"]),
        ("a.vertex", "2\n0 0 0\n1 1 1", ["a.vertex:3", "run is 2D"]),
        ("a.inst", "1\nring\n2\n0 0 0\n1 0 2", ["a.inst:2", "gap"]),
        ("a.Spring.txt", "", ["a.Spring.txt", "`.spring`"]),
        ("a.rod", "", ["a.rod", "files = []"]),
    ] {
        refused(read("ibamr", 2, "", &[VERTEX, (name, text)]), &words);
    }
    refused(read("ibamr", 3, "", &[VERTEX]), &["a.vertex:2", "3 coordinates"]);
    refused(read("ibamr", 2, "files = ['beam']", &[VERTEX]), &["files", "a.beam"]);
    refused(read("ibamr", 2, "gravity = [0, 1]", &[VERTEX]), &["gravity", "masses"]);
}

#[test]
fn the_remedies_work() {
    let files = [VERTEX, ("a.spring", "1\n0 1 1 1\n1 2 1 1 3"), ("a.rod", "")];
    let with = |keys: &str| read("ibamr", 2, &format!("files = ['spring']\n{keys}"), &files).unwrap();
    assert_eq!(with("trust = 'count'").set("springs").unwrap(), [[0, 1]]);
    let body = with("trust = 'rows'\nother_spring_laws = 'none'");
    assert_eq!((elements::<Spring, 2>(&body).len(), body.set("springs_3").unwrap()), (1, vec![[1, 2]]));
}

/// The tension of a body's one nonlinear link, at a length.
fn tension<G: chordae::Grid<2, Point = ()>>(body: &chordae::Structure, law: G, length: f64) -> f64 {
    let nodes = [Vec3::ZERO, length * Vec3::X].map(|at| chordae::Node::new(at, Vec3::ZERO, &()));
    law.force(&elements::<G, 2>(body)[0].1, nodes, 0.0)[0].x
}

#[test]
fn a_numbered_law_has_each_rows_own_values() {
    let files = [VERTEX, ("a.spring", "2\n0 1 1 1\n1 2 3 0.5 7 10")];
    let with = |keys: &str| read("ibamr", 2, keys, &files);
    let formula = "k * E + p2 * L * R";
    let body = with(&format!("spring_laws.7 = '{formula}'")).unwrap();
    assert_eq!(tension(&body, formula_spring::FormulaSpring::parse(formula).unwrap(), 2.0), 19.0);
    assert_eq!(elements::<Spring, 2>(&body).len(), 1);
    let body = with("spring_laws.7 = { stiffness = 2, rest_ratio = 0.5, law.power = 2 }").unwrap();
    assert_eq!(elements::<Fiber, 2>(&body), [([1, 2], FiberElement::new(6.0, 0.25))]);
    let body = with("uniform_spring_force_fcn_idx = 2\nspring_laws.2 = 'collagen'").unwrap();
    assert_eq!(elements::<Fiber, 2>(&body).len(), 2);
    refused(with("spring_laws.7 = 'p3 * R'"), &["a.spring:3", "no `p3`"]);
    refused(with("spring_laws.seven = 'none'"), &["spring_laws.seven"]);
}
