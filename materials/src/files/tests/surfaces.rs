use chordae::{Structure, Vec3};
use proptest::prelude::*;

use super::{contents, elements, read, refused};
use crate::tests::{assert_near, seeded};
use crate::*;

const POINTS: [[f32; 3]; 4] = [[0.0, 0.0, 0.0], [0.0, 1.5, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 1.0]];
const FACES: [[u32; 3]; 4] = [[0, 1, 2], [0, 2, 3], [0, 3, 1], [2, 1, 3]];
const AS_READ: &str = "spacing = inf";

fn rows(prefix: &str, rows: impl IntoIterator<Item = [impl std::fmt::Debug; 3]>) -> String {
    rows.into_iter().map(|[a, b, c]| format!("{prefix}{a:?} {b:?} {c:?}\n")).collect()
}

const PLY: &str = "element vertex 4\nproperty float x\nproperty float y\nproperty float z\n\
                   element face 4\nproperty list uint int vertex_indices\nend_header\n";

/// One tetrahedron in each text format.
pub(super) fn texts() -> Vec<(&'static str, String)> {
    let points = rows("", POINTS);
    let faces = rows("3 ", FACES);
    let facet = |face: [u32; 3]| {
        let corners = rows("vertex ", face.map(|k| POINTS[k as usize]));
        format!("facet normal nan nan nan\nouter loop\n{corners}endloop\nendfacet\n")
    };
    let vtk = |kind: &str| {
        format!("# vtk DataFile Version 5.1\ntitle\nASCII\nDATASET {kind}\nPOINTS 4 float\n{points}")
    };
    let offsets = format!("OFFSETS vtktypeint64\n0 3 6 9 12\nCONNECTIVITY vtktypeint64\n{}", rows("", FACES));
    vec![
        ("stl", format!("solid one\n{}endsolid one\n", FACES.map(facet).concat())),
        (
            "obj",
            format!(
                "o one\n{}f 1/1/1 2//1 -2\n{}",
                rows("v ", POINTS),
                rows("f ", FACES[1..].iter().map(|f| f.map(|k| k + 1)))
            ),
        ),
        ("ply", format!("ply\nformat ascii 1.0\n{PLY}{points}{faces}")),
        ("vtk", format!("{}POLYGONS 4 16\n{faces}POINT_DATA 4\n", vtk("POLYDATA"))),
        (
            "vtk",
            format!(
                "{}METADATA\nINFORMATION 0\n\nCELLS 5 12\n{offsets}CELL_TYPES 4\n5 5 5 5\n",
                vtk("UNSTRUCTURED_GRID")
            ),
        ),
    ]
}

/// The same tetrahedron in each binary format.
pub(super) fn binaries() -> Vec<(&'static str, Vec<u8>)> {
    let points =
        |bytes: fn(u32) -> [u8; 4]| POINTS.concat().into_iter().map(f32::to_bits).flat_map(bytes).collect();
    let faces = |bytes: fn(u32) -> [u8; 4]| {
        FACES.iter().flat_map(|&[a, b, c]| [3, a, b, c]).flat_map(bytes).collect()
    };
    let ply = |order: &str, bytes| {
        [format!("ply\nformat binary_{order}_endian 1.0\n{PLY}").into_bytes(), points(bytes), faces(bytes)]
            .concat()
    };
    let mut stl = [format!("{:80}", "solid, but binary").as_bytes(), &4u32.to_le_bytes()].concat();
    for face in FACES {
        let corners = face.into_iter().flat_map(|k| POINTS[k as usize]).flat_map(f32::to_le_bytes);
        stl.extend([0; 12].into_iter().chain(corners).chain([0; 2]));
    }
    let head = b"# vtk DataFile Version 3.0\n\nBINARY\nDATASET POLYDATA\nPOINTS 4 float\n".to_vec();
    let vtk =
        [head, points(u32::to_be_bytes), b"\nPOLYGONS 4 16\n".to_vec(), faces(u32::to_be_bytes)].concat();
    vec![
        ("stl", stl),
        ("ply", ply("little", u32::to_le_bytes)),
        ("ply", ply("big", u32::to_be_bytes)),
        ("vtk", vtk),
    ]
}

fn obj(keys: &str, text: &str) -> chordae::Result<Structure> {
    read("obj", 3, keys, &[("a", text)])
}

/// The sum over all triangles of a function of their corners.
fn sum(body: &Structure, of: fn([Vec3; 3]) -> f64) -> f64 {
    body.set("triangles").unwrap().into_iter().map(|corners| of(corners.map(|k| body.positions()[k]))).sum()
}

fn area([p, q, r]: [Vec3; 3]) -> f64 {
    (q - p).cross(r - p).length() / 2.0
}

#[test]
fn every_format_gives_the_same_surface() {
    let mut wanted = Structure::new("", POINTS.map(|point| Vec3::from(point.map(f64::from))).into());
    wanted.name_set("triangles", FACES.map(|face| face.map(|k| k as usize))).unwrap();
    for (format, bytes) in
        texts().into_iter().map(|(format, text)| (format, text.into_bytes())).chain(binaries())
    {
        assert_eq!(
            contents(&read(format, 3, AS_READ, &[("a", bytes)]).unwrap()),
            contents(&wanted),
            "{format}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn refining_keeps_a_surface_closed_and_wound_the_same_way(tip in prop::array::uniform3(0.01..3.0f32), spacing in 0.1..1.0) {
        let text = rows("v ", [POINTS[0], POINTS[1], POINTS[2], tip]) + &rows("f ", FACES.map(|face| face.map(|k| k + 1)));
        let body = obj(&format!("spacing = {spacing}"), &text).unwrap();
        let x = body.positions();
        let edges = body.set::<2>("edges").unwrap();
        assert!(edges.iter().all(|&[a, b]| x[a].distance(x[b]) <= spacing * 1.000001));
        assert_eq!(body.set::<4>("hinges").unwrap().len(), edges.len());
        assert_eq!(x.len() + body.set::<3>("triangles").unwrap().len(), edges.len() + 2);
        assert_near(sum(&body, |[p, q, r]| p.dot(q.cross(r)) / 6.0), 0.5 * f64::from(tip[2]), 1e-6);
    }
}

#[test]
fn a_concave_face_becomes_a_wall_a_membrane_and_a_shell() {
    let keys = "scale = 2\nshift = [1, 0]\nwall = {stiffness = 3}\nmembrane = {stiffness = 1, poisson = 0}\n\
                shell = {modulus = 1, thickness = 1, poisson = 0}";
    let body = obj(keys, "v 0 0 0\nv 1 1 0\nv 2 0 0\nv 1 2 0\nf 1 2 3 4").unwrap();
    assert_eq!(body.positions()[1], Vec3::new(3.0, 2.0, 0.0));
    assert_near(sum(&body, area), 4.0, 1e-12);
    assert_near(elements::<Tether, 1>(&body).iter().map(|(_, tether)| tether.stiffness).sum(), 12.0, 1e-12);
    let triangles = body.set::<3>("triangles").unwrap().len();
    assert!(triangles > 40, "the default spacing is half a cell");
    assert_eq!([elements::<Membrane, 3>(&body).len(), elements::<Shell, 6>(&body).len()], [triangles; 2]);
}

#[test]
fn near_points_are_welded_and_leftovers_dropped() {
    let text =
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1e-8 0\nv 1 1 0\nv -1e-8 1 0\nv 9 9 9\nf 1 2 3\nf 4 5 6\nf 3 2 1";
    assert_eq!(obj(AS_READ, text).unwrap().set("triangles").unwrap(), [[0, 1, 2], [1, 3, 2]]);
    assert_eq!(obj("spacing = inf\nweld = 0", text).unwrap().positions().len(), 6);
}

#[test]
fn a_line_that_ends_in_a_backslash_goes_on() {
    let points = "mtllib folder\\\nv 0 0 0\nv 1 0 \\\n0\nv 1 1 0 # \\\nv 0 1 0\n";
    assert_near(sum(&obj(AS_READ, &format!("{points}f 1 2 \\\n 3 \\\n4")).unwrap(), area), 1.0, 1e-12);
    refused(obj(AS_READ, &format!("{points}f 1 2 5")), &["a:7", "no vertex 5"]);
}

#[test]
fn doubtful_surfaces_are_refused_with_the_cause() {
    let texts = texts();
    for (sample, from, to, words) in [
        (0, "endsolid one", "", ["a:1", "cut short"]),
        (0, "endfacet", "end\0", ["a:8", "does not belong"]),
        (0, "1.5", "1,5", ["a:5", "decimal comma"]),
        (1, "f 1/", "f 0/", ["a:6", "count from 0"]),
        (1, "o one", "surf 0 1", ["a:1", "not supported"]),
        (1, "2.0", "2e7", ["more than 10000000", "`scale`"]),
        (1, "2.0", "2e200", ["too large", "`scale`"]),
        (2, "vertex 4", "vertex 4000000000", ["a:3", "more than a file"]),
        (2, "vertex 4", "vertex 5", ["a:14", "count"]),
        (2, "face 4", "face 3", ["a:17", "too low"]),
        (2, "3 2 1 3", "3 2 1 4", ["a:17", "count from 1"]),
        (3, "1.5", "inf", ["a:7", "not a finite"]),
        (3, "POINTS 4", "POINTS 3", ["a:9", "more numbers"]),
        (3, "4 16", "3 16", ["a:10", "disagree"]),
        (4, "5 5 5 5", "5 5 5 42", ["type 42", "not supported"]),
    ] {
        let (format, text) = &texts[sample];
        refused(read(format, 3, "weld = 0", &[("a", text.replace(from, to))]), &words);
    }
    refused(read("stl", 3, "", &[("a", &binaries()[0].1[..234])]), &["counts 4", "that of 3"]);
    refused(obj("most_points = 30", &texts[1].1), &["more than 30"]);
}
