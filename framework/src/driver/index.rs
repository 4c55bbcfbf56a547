//! XDMF files, through which ParaView and VisIt open the HDF5 ones.

use super::drawing::drawn_as;
use super::fluid_fields::{FluidField, fluid_fields};
use super::folder::numbered;
use super::snapshot::{lattice, point_vectors};
use crate::material::native::group_of;
use crate::{Simulation, Structure, Vec3};

/// Text that stays text inside an XML element or attribute.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A reference to a dataset of `kind` (`Float` or `UInt`) with so many `bytes` to a number.
fn item(file: &str, dataset: &str, shape: &[usize], (kind, bytes): (&str, usize)) -> String {
    let shape = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
    let place = escape(&format!("{file}:{dataset}"));
    format!(
        r#"<DataItem Format="HDF" NumberType="{kind}" Precision="{bytes}" Dimensions="{shape}">{place}</DataItem>"#
    )
}

fn attribute(name: &str, kind: &str, item: &str) -> String {
    format!("<Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"Node\">{item}</Attribute>\n")
}

pub(super) const START_OF_DOCUMENT: &str =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"2.0\">\n<Domain>\n";
pub(super) const END_OF_DOCUMENT: &str = "</Domain>\n</Xdmf>\n";
pub(super) const END_OF_GRID: &str = "</Grid>\n";
pub(super) const FLUID_TOPOLOGY: &str = "TopologyType=\"3DCoRectMesh\"";

/// `name` is escaped already.
pub(super) fn start_of_collection(name: &str, kind: &str) -> String {
    format!("<Grid Name=\"{name}\" GridType=\"Collection\" CollectionType=\"{kind}\">\n")
}

const DOUBLE: (&str, usize) = ("Float", 8);
const INDEX: (&str, usize) = ("UInt", 4);

/// A structure whose drawing and positions are in the given `files`, with some `attributes`.
fn structure_grid(structure: &Structure, dimension: usize, files: [&str; 2], attributes: &str) -> String {
    let (group, (arity, count)) = (group_of(&structure.name), drawn_as(structure));
    let cells = item(files[0], &format!("{group}/drawing"), &[count, arity], INDEX);
    let points = item(files[1], &format!("{group}/position"), &[structure.count, dimension], DOUBLE);
    let name = escape(&structure.name);
    let kind = ["Polyvertex", "Polyline", "Triangle"][arity - 1];
    let axes = &"XYZ"[..dimension];
    format!(
        "<Grid Name=\"{name}\" GridType=\"Uniform\">\n\
         <Topology TopologyType=\"{kind}\" NumberOfElements=\"{count}\" NodesPerElement=\"{arity}\">{cells}</Topology>\n\
         <Geometry GeometryType=\"{axes}\">{points}</Geometry>\n{attributes}</Grid>\n"
    )
}

fn fluid_grid(simulation: &Simulation, file: &str) -> String {
    let ([nx, ny, nz], Vec3 { x, y, z }, h) = lattice(simulation);
    let number = ("Float", simulation.case.output.precision.bytes());
    let as_attribute = |FluidField { name, components, .. }| {
        let (kind, shape) =
            if components == 1 { ("Scalar", &[nz, ny, nx][..]) } else { ("Vector", &[nz, ny, nx, 3][..]) };
        attribute(&escape(name), kind, &item(file, &format!("/fluid/{name}"), shape, number))
    };
    let fields: String = fluid_fields(simulation).into_iter().map(as_attribute).collect();
    if fields.is_empty() {
        return fields;
    }
    // XDMF lists the axes slowest first, and reads single precision unless it is told.
    let triple = r#"<DataItem Format="XML" NumberType="Float" Precision="8" Dimensions="3">"#;
    format!(
        "<Grid Name=\"fluid\" GridType=\"Uniform\">\n<Topology {FLUID_TOPOLOGY} Dimensions=\"{nz} {ny} {nx}\"/>\n\
         <Geometry GeometryType=\"ORIGIN_DXDYDZ\">{triple}{z:?} {y:?} {x:?}</DataItem>{triple}{h:?} {h:?} {h:?}</DataItem></Geometry>\n\
         {fields}</Grid>\n"
    )
}

/// One snapshot's time, then its grids.
pub(super) fn snapshot_entry(simulation: &Simulation) -> String {
    let file = numbered("snapshot", simulation.steps());
    let dimension = simulation.block.dimension();
    let mut entry = format!("<Time Value=\"{:?}\"/>\n{}", simulation.time(), fluid_grid(simulation, &file));
    let Some((_position, vectors)) = point_vectors(simulation).split_first() else { return entry };
    for structure in simulation.tissue.bodies.iter().map(|body| &body.packed.structure) {
        let as_attribute = |name: &&str| {
            let dataset = format!("{}/{name}", group_of(&structure.name));
            attribute(name, "Vector", &item(&file, &dataset, &[structure.count, dimension], DOUBLE))
        };
        let attributes: String = vectors.iter().map(as_attribute).collect();
        entry += &structure_grid(structure, dimension, ["structures.h5", &file], &attributes);
    }
    entry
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
    let grids: String = structures.map(grid).collect();
    [START_OF_DOCUMENT, &start_of_collection("partition", "Spatial"), &grids, END_OF_GRID, END_OF_DOCUMENT]
        .concat()
}
