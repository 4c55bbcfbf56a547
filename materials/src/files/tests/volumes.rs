//! Meshes of volumes and of the plane. Every sample is a pyramid of two tetrahedra, labelled 7 and 8, on a base
//! labelled 3, with each point's height in an array.

use base64::Engine;
use chordae::{Field, Structure, Vec3};
use proptest::prelude::*;

use super::{read, refused};
use crate::load::{area_vector, places};
use crate::mesh::cells::{UNIT_CUBE, centre};
use crate::mesh::{Mesh, Shape};
use crate::tests::{assert_near, seeded};

const POINTS: [f64; 15] = [0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 2.0, 2.0, 0.0, 0.0, 2.0, 0.0, 1.0, 1.0, 3.0];
const HEIGHTS: [f64; 5] = [0.0, 0.0, 0.0, 0.0, 3.0];
/// The points and the label of each. The second of each kind is wound backwards.
const CELLS: [(&[i32], i32); 4] = [(&[0, 2, 1], 3), (&[0, 2, 3], 3), (&[0, 1, 2, 4], 7), (&[0, 3, 2, 4], 8)];

/// Writes headings as text, and numbers as text or else in binary, big-endian or not.
struct Writer(Vec<u8>, Option<bool>);

impl Writer {
    fn text(&mut self, text: &str) -> &mut Self {
        self.0.extend(text.bytes());
        self
    }

    fn row<T: std::fmt::Debug + Copy>(&mut self, values: &[T], bytes: impl Fn(T) -> Vec<u8>) -> &mut Self {
        for &value in values {
            match self.1 {
                None => self.0.extend(format!("{value:?} ").bytes()),
                Some(true) => self.0.extend(bytes(value).into_iter().rev()),
                Some(false) => self.0.extend(bytes(value)),
            }
        }
        self
    }

    fn ints(&mut self, values: &[i32]) -> &mut Self {
        self.row(values, |value| value.to_le_bytes().into())
    }

    fn sizes(&mut self, values: &[i32]) -> &mut Self {
        self.row(values, |value| i64::from(value).to_le_bytes().into())
    }

    fn reals(&mut self, values: &[f64]) -> &mut Self {
        self.row(values, |value| value.to_le_bytes().into())
    }

    fn end(&mut self) -> &mut Self {
        self.text(if self.1.is_none() { "\n" } else { "" })
    }
}

fn gmsh(is_old: bool, order: Option<bool>) -> Vec<u8> {
    let mut file = Writer(Vec::new(), order);
    file.text(&format!("$MeshFormat\n{} {} 8\n", if is_old { 2.2 } else { 4.1 }, u8::from(order.is_some())));
    file.ints(&[1][..order.iter().len()]).text("\n$EndMeshFormat\n$Notes\n1 2\n$EndNotes\n");
    file.text("$PhysicalNames\n1\n2 3 \"the base\"\n$EndPhysicalNames\n");
    let tags = |points: &[i32]| points.iter().map(|point| 10 * point + 10).collect::<Vec<_>>();
    let kind = |points: &[i32]| if points.len() == 3 { 2 } else { 4 };
    if is_old {
        file.text("$Nodes\n5\n");
        POINTS.chunks(3).zip(0..).for_each(|(x, point)| _ = file.ints(&tags(&[point])).reals(x).end());
        file.text("\n$EndNodes\n$Elements\n4\n");
        for ((points, label), tag) in CELLS.into_iter().zip(1..) {
            let head =
                if order.is_some() { vec![kind(points), 1, 2, tag] } else { vec![tag, kind(points), 2] };
            file.ints(&head).ints(&[label, tag]).ints(&tags(points)).end();
        }
    } else {
        file.text("$Entities\n").sizes(&[0, 0, 2, 2]).end();
        for ((_, label), tag) in CELLS.into_iter().zip(1..) {
            file.ints(&[tag]).reals(&[0.0; 6]).sizes(&[1]).ints(&[label]).sizes(&[0]).end();
        }
        file.text("\n$EndEntities\n$Nodes\n")
            .sizes(&[1, 5, 10, 50])
            .ints(&[3, 3, 0])
            .sizes(&[5, 10, 20, 30, 40, 50])
            .end();
        POINTS.chunks(3).for_each(|x| _ = file.reals(x).end());
        file.text("\n$EndNodes\n$Elements\n").sizes(&[4, 4, 1, 4]).end();
        for ((points, _), tag) in CELLS.into_iter().zip(1..) {
            file.ints(&[points.len() as i32 - 1, tag, kind(points)])
                .sizes(&[1, tag])
                .sizes(&tags(points))
                .end();
        }
    }
    file.text("\n$EndElements\n$NodeData\n1\n\"the height\"\n1\n0\n3\n0\n1\n5\n");
    HEIGHTS
        .into_iter()
        .zip(0..)
        .for_each(|(height, point)| _ = file.ints(&tags(&[point])).reals(&[height]).end());
    file.text("\n$EndNodeData\n");
    file.0
}

fn legacy(is_binary: bool) -> Vec<u8> {
    let mut file = Writer(Vec::new(), is_binary.then_some(true));
    file.text(&format!("# vtk DataFile Version 4.2\n\n{}\n", if is_binary { "BINARY" } else { "ASCII" }));
    file.text("DATASET UNSTRUCTURED_GRID\nFIELD FieldData 2\nspace 1 1 string\n");
    file.0.extend(if is_binary { b"\xC3LPS\n".as_slice() } else { b"LPS\n\n" });
    file.text("data 1 1 int\n").ints(&[4]).text("\nPOINTS 5 double\n").reals(&POINTS);
    file.text("\nMETADATA\nCOMPONENT_NAMES\nX\n\nZ\nINFORMATION 1\nNAME RANGE LOCATION vtkDataArray\nDATA 2 0 3\n\nCELLS 4 18\n");
    CELLS.iter().for_each(|(points, _)| _ = file.ints(&[points.len() as i32]).ints(points).end());
    file.text("\nCELL_TYPES 4\n").ints(&[5, 5, 10, 10]);
    file.text("\nCELL_DATA 4\nSCALARS region int\nLOOKUP_TABLE default\n")
        .ints(&CELLS.map(|(_, label)| label));
    file.text("\nPOINT_DATA 5\nFIELD FieldData 1\nthe%20height 1 5 double\n").reals(&HEIGHTS).text("\n");
    file.0
}

/// `how` is "ascii", "binary", or the encoding of appended data. Compressed blocks hold 32 bytes.
fn xml(how: &str, compressor: &str, is_big: bool) -> Vec<u8> {
    let new = || Writer(Vec::new(), (how != "ascii").then_some(is_big));
    let base64 = |bytes: &[u8]| base64::engine::general_purpose::STANDARD.encode(bytes).into_bytes();
    let mut appended = Vec::new();
    let mut array = |attributes: &str, data: &[u8]| {
        let compress = |block: &[u8]| match compressor {
            "vtkZLibDataCompressor" => miniz_oxide::deflate::compress_to_vec_zlib(block, 6),
            "vtkLZ4DataCompressor" => lz4_flex::block::compress(block),
            _ => {
                let mut writer =
                    lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
                std::io::Write::write_all(&mut writer, block).unwrap();
                writer.finish().unwrap()
            }
        };
        let parts = if compressor.is_empty() {
            vec![[&new().sizes(&[data.len() as i32]).0, data].concat()]
        } else {
            let blocks: Vec<Vec<u8>> = data.chunks(32).map(compress).collect();
            let sizes: Vec<i32> = blocks.iter().map(|block| block.len() as i32).collect();
            vec![
                new().sizes(&[blocks.len() as i32, 32, data.len() as i32 % 32]).sizes(&sizes).0.clone(),
                blocks.concat(),
            ]
        };
        let encoded: Vec<u8> = parts.iter().flat_map(|part| base64(part)).collect();
        if matches!(how, "ascii" | "binary") {
            let text = str::from_utf8(if how == "ascii" { data } else { &encoded }).unwrap();
            return format!(
                "<DataArray {attributes} format='{how}'>\n{text}\n<InformationKey>1</InformationKey></DataArray>\n"
            );
        }
        let tag = format!("<DataArray {attributes} format='appended' offset='{}'/>\n", appended.len());
        appended.extend(if how == "raw" { parts.concat() } else { encoded });
        tag
    };
    let mut ints =
        |name: &str, values: &[i32]| array(&format!("type='Int32' Name='{name}'"), &new().ints(values).0);
    let cells =
        ints("connectivity", &CELLS.map(|(points, _)| points).concat()) + &ints("offsets", &[3, 6, 10, 14]);
    let cells = cells + &ints("types", &[5, 5, 10, 10]);
    let labels = ints("region", &CELLS.map(|(_, label)| label)) + &ints("GlobalElementID", &[1, 2, 3, 4]);
    let points = array("type='Float64' NumberOfComponents='3'", &new().reals(&POINTS).0);
    let heights = array("type='Float64' Name='the height'", &new().reals(&HEIGHTS).0);
    let order = if is_big { "BigEndian" } else { "LittleEndian" };
    let mut file = new();
    file.text(&format!(
        "<VTKFile type='UnstructuredGrid' byte_order='{order}' header_type='UInt64' compressor='{compressor}'>\n\
         <UnstructuredGrid><Piece NumberOfPoints='5' NumberOfCells='4'>\n<Points>{points}</Points><Cells>{cells}</Cells>\
         <PointData>{heights}</PointData><CellData>{labels}</CellData></Piece></UnstructuredGrid>\n"
    ));
    if !appended.is_empty() {
        file.text(&format!("<AppendedData encoding='{how}'>\n_")).0.extend(appended);
        file.text("\n</AppendedData>");
    }
    file.text("</VTKFile>\n").0.clone()
}

const TETGEN: [(&str, &str); 3] = [
    ("a.node", "5 3 1 0\n1 0 0 0 0\n2 2 0 0 0\n3 2 2 0 0\n4 0 2 0 0\n5 1 1 3 3\n"),
    ("a.ele", "2 4 1\n1 1 2 3 5 7\n2 1 4 3 5 8\n"),
    ("a.face", "3 1\n1 1 3 2 3\n2 1 3 4 3\n3 1 3 5 0\n"),
];

/// A format, and its files.
pub(super) type Sample = (&'static str, Vec<(&'static str, Vec<u8>)>);

pub(super) fn samples() -> Vec<Sample> {
    let mut files = vec![("vtk", legacy(false)), ("vtu", xml("ascii", "", false)), ("vtk", legacy(true))];
    for order in [None, Some(false), Some(true)] {
        files.extend([("msh", gmsh(true, order)), ("msh", gmsh(false, order))]);
    }
    for compressor in ["", "vtkZLibDataCompressor", "vtkLZ4DataCompressor", "vtkLZMADataCompressor"] {
        files.extend(["binary", "raw", "base64"].map(|how| ("vtu", xml(how, compressor, how == "raw"))));
    }
    let mut samples: Vec<Sample> =
        files.into_iter().map(|(format, bytes)| (format, vec![("a", bytes)])).collect();
    samples.push(("tetgen", TETGEN.map(|(name, text)| (name, text.into())).into()));
    samples
}

/// The volume or area of a set of cells, each of which must be wound the positive way.
fn size(body: &Structure, set: &str, shape: Shape) -> f64 {
    let cells = body.region(&[set]).unwrap();
    let sizes: Vec<f64> = cells.tuples().map(|cell| shape.signed_size(cell, body.positions())).collect();
    assert!(sizes.iter().all(|&size| size > 0.0));
    sizes.iter().sum()
}

fn areas(body: &Structure, set: &str) -> Vec<Vec3> {
    body.region(&[set]).unwrap().tuples().map(|face| area_vector(&places(face, body))).collect()
}

#[test]
fn every_format_gives_the_same_volume_which_keeps_its_labels_and_arrays_when_refined() {
    for (format, files) in samples() {
        for spacing in ["inf", "0.6"] {
            let body = read(format, 3, &format!("spacing = {spacing}"), &files).unwrap();
            assert_eq!(body.positions()[..5].iter().flat_map(|x| x.to_array()).collect::<Vec<_>>(), POINTS);
            for (set, volume) in [("cells", 4.0), ("cells_7", 2.0), ("cells_8", 2.0)] {
                assert_near(size(&body, set, Shape::Tetrahedron), volume, 1e-12);
            }
            let base = if format == "msh" { "the base" } else { "surface_3" };
            assert_near(areas(&body, base).iter().sum::<Vec3>().z, -4.0, 1e-12);
            // Were the cells not to match, faces inside would count too.
            let whole: f64 = areas(&body, "surface").iter().map(|area| area.length()).sum();
            assert_near(whole, 4.0 + 4.0 * 10f64.sqrt(), 1e-12);
            let rim = places(body.region(&[format!("{base}_rim_1")]).unwrap().nodes(), &body);
            assert_near(
                (0..rim.len()).map(|k| rim[k].cross(rim[(k + 1) % rim.len()]).z / 2.0).sum(),
                -4.0,
                1e-12,
            );

            let part = body.region(&["cells_8"]).unwrap();
            let name = if format == "tetgen" { "point_attribute_1" } else { "the height" };
            for (height, cell) in
                Field::from(name).numbers(&body, &part).unwrap().into_iter().zip(part.tuples())
            {
                assert_near(height, centre(cell, body.positions()).z, 1e-12);
            }
            if format != "msh" {
                let name = if format == "tetgen" { "label" } else { "region" };
                assert!(Field::from(name).numbers(&body, &part).unwrap().iter().all(|&label| label == 8.0));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Two boxes side by side, one with its corners in another order, or a wedge in place of the second.
    #[test]
    fn refined_blocks_match_across_their_faces(dimension in 2..4usize, long in 1.0..4.0, spacing in 0.4..2.0, is_mixed: bool) {
        let count = 1 << dimension;
        let first = UNIT_CUBE[..count].iter().map(|&[x, y, z]| Vec3::new(x as f64, y as f64, z as f64));
        let width = |x: usize| if is_mixed && x == 1 { 0.0 } else { 1.0 };
        let second = UNIT_CUBE[..count].iter().map(|&[y, x, z]| Vec3::new(1.0 + long * x as f64, width(x) * y as f64, z as f64));
        let shape = Shape::filling(dimension, count).unwrap();
        let corners: Vec<usize> = (0..2 * count).collect();
        let mut mesh = Mesh::new(dimension, first.chain(second).collect(), shape, &corners, &[1, 2]).unwrap();
        mesh.refine(spacing).unwrap();
        let shape = if is_mixed { shape.simplex() } else { shape };
        assert_eq!(mesh.shape(), shape);
        let body = mesh.into_structure("").unwrap();
        let area = if is_mixed { long / 2.0 } else { long };
        assert_near(size(&body, "cells_2", shape), area, 1e-12);
        let around = 3.0 + long + if is_mixed { long.hypot(1.0) } else { long + 1.0 };
        let ends = if dimension == 3 { 2.0 * (1.0 + area) } else { 0.0 };
        assert_near(areas(&body, "surface").iter().map(|area| area.length()).sum(), around + ends, 1e-11);
        for cell in body.region(&["cells"]).unwrap().tuples() {
            let x = places(cell, &body);
            for face in shape.faces() {
                assert!((0..face.len()).all(|k| x[face[k]].distance(x[face[(k + 1) % face.len()]]) < spacing * 1.000001));
            }
        }
    }
}

#[test]
fn a_surface_has_its_rims_in_order_and_its_points_labels() {
    let text = "# vtk DataFile Version 3.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 6 float\n\
                0 0 0 1 0 0 0 1 0 0 0 1 2 0 1 0 2 1\nPOLYGONS 3 15\n4 0 1 4 3\n4 1 2 5 4\n4 2 0 3 5\n\
                POINT_DATA 6\nSCALARS class int 1\nLOOKUP_TABLE default\n1 1 2 1 1 2\n";
    let body = read("vtk", 3, "", &[("a", text)]).unwrap();
    for (set, area) in [("rim_1", -2.0), ("rim_2", 0.5)] {
        let rim = places(body.region(&[set]).unwrap().nodes(), &body);
        assert_near(
            (0..rim.len()).map(|k| rim[k].cross(rim[(k + 1) % rim.len()]).z / 2.0).sum(),
            area,
            1e-12,
        );
    }
    assert_near(areas(&body, "cells_1").iter().sum::<Vec3>().y, -1.5, 1e-12);
}

#[test]
fn a_part_from_a_file_of_its_own_becomes_a_set() {
    let with =
        |side: &str| read("vtk", 3, "parts.side = 'b.obj'", &[("a", legacy(false)), ("b.obj", side.into())]);
    let body = with("v 1 1 3.0000001\nv 2 0 0\nv 0 0 0\nf 1 2 3").unwrap();
    assert_near(areas(&body, "side").iter().sum::<Vec3>().y, -3.0, 1e-12);
    refused(with("v 1 1 4\nv 2 0 0\nv 0 0 0\nf 1 2 3"), &["`side`", "not faces of this mesh"]);
}

#[test]
fn doubtful_meshes_are_refused_with_the_cause() {
    let samples = samples();
    for (sample, from, to, words) in [
        (0, "1.0 1.0 3.0", "1.0 1.0 0.0", ["cell 2", "flat"]),
        (0, "CELL_DATA 4", "CELL_DATA 3", ["a:30", "should be 4"]),
        (1, "NumberOfPoints='5'", "NumberOfPoints='6'", ["a:3", "15 numbers, and not 18"]),
        (1, "NumberOfPoints='5'", "NumberOfPoints='400000000'", ["a:3", "`most_points`"]),
        (1, "0 3 2 4", "0 3 2 5", ["cell 3", "count from 1"]),
        (1, "</VTKFile>", "", ["a:", "not whole XML"]),
        (1, "UnstructuredGrid", "ImageData", ["`ImageData`", "not supported"]),
        (3, "2.2 0 8", "4 0 8", ["a:2", "save it as 4.1"]),
        (3, "10 40 30 50", "10 40 30 60", ["element 4", "node 60"]),
        (3, "$Nodes\n5", "$Nodes\n4", ["a:18", "`$EndNodes`"]),
        (12, "NumberOfPoints='5'", "NumberOfPoints='4'", ["a:3", "header gives 120 bytes"]),
    ] {
        let (format, files) = &samples[sample];
        let text = str::from_utf8(&files[0].1).unwrap().replace(from, to);
        refused(read(format, 3, "", &[("a", text)]), &words);
    }
    refused(read("tetgen", 2, "", &TETGEN), &["needs a 3D domain"]);
    refused(read("tetgen", 3, "scale = 1000", &TETGEN), &["more than 10000000", "`scale`"]);
    refused(read("tetgen", 3, "label_array = 'region'", &TETGEN), &["no array `region`", "label"]);
    refused(read("tetgen", 3, "wall.stiffness = 1", &TETGEN), &["wall: is for a surface"]);
    refused(
        read("tetgen", 3, "", &[TETGEN[0], ("a.ele", "1 4 0\n1 0 1 2 4")]),
        &["a.ele:2", "counts from 1"],
    );
}
