//! XDMF files, through which ParaView and VisIt open the HDF5 ones.

use super::drawing::drawn_as;
use super::folder::numbered;
use super::snapshot::lattice;
use crate::case::{Output, Precision};
use crate::material::native::group_of;
use crate::{Simulation, Structure, Vec3};

/// Text that stays text inside an XML element or attribute.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A reference to a dataset of `kind` (`Float` or `UInt`) with so many `bytes` to a number.
fn item(file: &str, dataset: &str, shape: &[usize], (kind, bytes): (&str, usize)) -> String {
    let (shape, place) = (
        shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" "),
        escape(&format!("{file}:{dataset}")),
    );
    format!(
        r#"<DataItem Format="HDF" NumberType="{kind}" Precision="{bytes}" Dimensions="{shape}">{place}</DataItem>"#
    )
}

fn attribute(name: &str, kind: &str, item: &str) -> String {
    format!("<Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"Node\">{item}</Attribute>\n")
}

fn document(body: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"2.0\">\n<Domain>\n{body}</Domain>\n</Xdmf>\n"
    )
}

fn collection(name: &str, kind: &str, body: &str) -> String {
    format!("<Grid Name=\"{name}\" GridType=\"Collection\" CollectionType=\"{kind}\">\n{body}</Grid>\n")
}

const DOUBLE: (&str, usize) = ("Float", 8);
const INDEX: (&str, usize) = ("UInt", 4);

/// A structure whose drawing and positions are in the given `files`, with some `attributes`.
fn structure_grid(structure: &Structure, dimension: usize, files: [&str; 2], attributes: &str) -> String {
    let (group, (arity, count)) = (group_of(&structure.name), drawn_as(structure));
    let cells = item(files[0], &format!("{group}/drawing"), &[count, arity], INDEX);
    let points = item(files[1], &format!("{group}/position"), &[structure.count, dimension], DOUBLE);
    let (name, kind, axes) =
        (escape(&structure.name), ["Polyvertex", "Polyline", "Triangle"][arity - 1], &"XYZ"[..dimension]);
    format!(
        "<Grid Name=\"{name}\" GridType=\"Uniform\">\n\
         <Topology TopologyType=\"{kind}\" NumberOfElements=\"{count}\" NodesPerElement=\"{arity}\">{cells}</Topology>\n\
         <Geometry GeometryType=\"{axes}\">{points}</Geometry>\n{attributes}</Grid>\n"
    )
}

fn fluid_grid(simulation: &Simulation, file: &str) -> String {
    let (([nx, ny, nz], Vec3 { x, y, z }, h), output) = (lattice(simulation), &simulation.case.output);
    let kind = if output.precision == Precision::F32 { ("Float", 4) } else { DOUBLE };
    let fields = [
        (
            Output::Velocity,
            attribute("velocity", "Vector", &item(file, "/fluid/velocity", &[nz, ny, nx, 3], kind)),
        ),
        (
            Output::Pressure,
            attribute("pressure", "Scalar", &item(file, "/fluid/pressure", &[nz, ny, nx], kind)),
        ),
    ];
    let fields: String =
        fields.into_iter().filter(|(field, _)| output.fields.contains(field)).map(|(_, text)| text).collect();
    if fields.is_empty() {
        return fields;
    }
    // XDMF lists the axes slowest first, and reads single precision unless it is told.
    let triple = r#"<DataItem Format="XML" NumberType="Float" Precision="8" Dimensions="3">"#;
    format!(
        "<Grid Name=\"fluid\" GridType=\"Uniform\">\n<Topology TopologyType=\"3DCoRectMesh\" Dimensions=\"{nz} {ny} {nx}\"/>\n\
         <Geometry GeometryType=\"ORIGIN_DXDYDZ\">{triple}{z:?} {y:?} {x:?}</DataItem>{triple}{h:?} {h:?} {h:?}</DataItem></Geometry>\n\
         {fields}</Grid>\n"
    )
}

/// One snapshot's entry in the index.
pub(super) fn snapshot_entry(simulation: &Simulation) -> String {
    let (file, dimension) = (numbered("snapshot", simulation.steps()), simulation.block.dimension());
    let mut body = format!("<Time Value=\"{:?}\"/>\n{}", simulation.time(), fluid_grid(simulation, &file));
    for body_of in simulation
        .tissue
        .bodies
        .iter()
        .filter(|_| simulation.case.output.fields.contains(&Output::Structures))
    {
        let structure = &body_of.packed.structure;
        let velocity = item(
            &file,
            &format!("{}/velocity", group_of(&structure.name)),
            &[structure.count, dimension],
            DOUBLE,
        );
        body += &structure_grid(
            structure,
            dimension,
            ["structures.h5", &file],
            &attribute("velocity", "Vector", &velocity),
        );
    }
    collection("snapshot", "Spatial", &body)
}

/// The time series of all the snapshots' entries.
pub(super) fn time_series(entries: &str) -> String {
    document(&collection("run", "Temporal", entries))
}

/// The structures of a partition file, with each point's part.
pub(super) fn partition<'a>(
    file: &str,
    dimension: usize,
    structures: impl Iterator<Item = &'a Structure>,
) -> String {
    let grid = |structure: &Structure| {
        let parts = item(file, &format!("{}/part", group_of(&structure.name)), &[structure.count], INDEX);
        structure_grid(structure, dimension, [file; 2], &attribute("part", "Scalar", &parts))
    };
    document(&collection("partition", "Spatial", &structures.map(grid).collect::<String>()))
}
