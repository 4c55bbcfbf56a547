//! XDMF files, through which ParaView and VisIt open the HDF5 ones.

use super::drawing::drawn_as;
use super::folder::numbered;
use super::snapshot::{lattice, point_vectors};
use crate::material::Layer;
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

fn attribute(name: &str, kind: &str, centre: &str, item: &str) -> String {
    format!("<Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"{centre}\">{item}</Attribute>\n")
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
const SINGLE: (&str, usize) = ("Float", 4);

/// Cells that join a structure's points.
struct Topology {
    /// XDMF's name for their shape.
    kind: &'static str,
    arity: usize,
    count: usize,
    /// Within the structure's group.
    dataset: String,
}

impl Topology {
    fn of_drawing(structure: &Structure) -> Self {
        let (arity, count) = drawn_as(structure);
        Self {
            kind: ["Polyvertex", "Polyline", "Triangle"][arity - 1],
            arity,
            count,
            dataset: "drawing".into(),
        }
    }

    fn of_cells(index: usize, layer: &Layer) -> Self {
        let arity = layer.held.arity();
        let kind = match (layer.material.cell_dimension(), arity) {
            (2, 3) => "Triangle",
            (2, 4) => "Quadrilateral",
            (3, 4) => "Tetrahedron",
            (3, 8) => "Hexahedron",
            _ => "Polyvertex",
        };
        Self { kind, arity, count: layer.count, dataset: format!("layers/{index}/nodes") }
    }

    /// A grid whose cells and positions are in the given `files`, with some `attributes`.
    fn grid(
        &self,
        name: &str,
        structure: &Structure,
        dimension: usize,
        files: [&str; 2],
        attributes: &str,
    ) -> String {
        let &Self { kind, arity, count, .. } = self;
        let group = group_of(&structure.name);
        let cells = item(files[0], &format!("{group}/{}", self.dataset), &[count, arity], INDEX);
        let points = item(files[1], &format!("{group}/position"), &[structure.count, dimension], DOUBLE);
        let name = escape(name);
        let axes = &"XYZ"[..dimension];
        format!(
            "<Grid Name=\"{name}\" GridType=\"Uniform\">\n\
             <Topology TopologyType=\"{kind}\" NumberOfElements=\"{count}\" NodesPerElement=\"{arity}\">{cells}</Topology>\n\
             <Geometry GeometryType=\"{axes}\">{points}</Geometry>\n{attributes}</Grid>\n"
        )
    }
}

/// A structure's grids in the snapshot `file`: its drawing, unless it is solid throughout, and each layer of cells.
fn structure_grids(structure: &Structure, dimension: usize, file: &str, of_points: &str) -> String {
    let mut grids = Vec::new();
    let solid: usize = structure.cell_layers().map(|(_, layer)| layer.count).sum();
    if solid == 0 || structure.tuples_in("cells").is_none_or(|cells| solid < cells) {
        grids.push((structure.name.clone(), Topology::of_drawing(structure), of_points.to_owned()));
    }
    for (index, layer) in structure.cell_layers() {
        let as_attribute = |name: &&str| {
            let dataset = format!("{}/layers/{index}/{name}", group_of(&structure.name));
            attribute(&escape(name), "Scalar", "Cell", &item(file, &dataset, &[layer.count], SINGLE))
        };
        let of_cells: String = layer.material.measures().iter().map(as_attribute).collect();
        // No structure's own name has a colon.
        let name = if grids.is_empty() {
            structure.name.clone()
        } else {
            format!("{}: layer {index}", structure.name)
        };
        grids.push((name, Topology::of_cells(index, layer), format!("{of_points}{of_cells}")));
    }
    let text = |(name, topology, attributes): (String, Topology, String)| {
        topology.grid(&name, structure, dimension, ["structures.h5", file], &attributes)
    };
    grids.into_iter().map(text).collect()
}

fn fluid_grid(simulation: &Simulation, file: &str, fields: &[(String, usize)]) -> String {
    let ([nx, ny, nz], Vec3 { x, y, z }, h) = lattice(simulation);
    let number = ("Float", simulation.case.output.precision.bytes());
    let as_attribute = |(name, components): &(String, usize)| {
        let (kind, shape) =
            if *components == 1 { ("Scalar", &[nz, ny, nx][..]) } else { ("Vector", &[nz, ny, nx, 3][..]) };
        attribute(&escape(name), kind, "Node", &item(file, &format!("/fluid/{name}"), shape, number))
    };
    let fields: String = fields.iter().map(as_attribute).collect();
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

/// One snapshot's time, then its grids. The fluid's `fields` are names, each with its number of components.
pub(super) fn snapshot_entry(simulation: &Simulation, fields: &[(String, usize)]) -> String {
    let file = numbered("snapshot", simulation.steps());
    let dimension = simulation.block.dimension();
    let mut entry =
        format!("<Time Value=\"{:?}\"/>\n{}", simulation.time(), fluid_grid(simulation, &file, fields));
    let Some((_position, vectors)) = point_vectors(simulation).split_first() else { return entry };
    for structure in simulation.tissue.bodies.iter().map(|body| &body.packed.structure) {
        let as_attribute = |name: &&str| {
            let dataset = format!("{}/{name}", group_of(&structure.name));
            attribute(name, "Vector", "Node", &item(&file, &dataset, &[structure.count, dimension], DOUBLE))
        };
        let attributes: String = vectors.iter().map(as_attribute).collect();
        entry += &structure_grids(structure, dimension, &file, &attributes);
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
        let attributes = attribute("part", "Scalar", "Node", &parts);
        Topology::of_drawing(structure).grid(&structure.name, structure, dimension, [file; 2], &attributes)
    };
    let grids: String = structures.map(grid).collect();
    [START_OF_DOCUMENT, &start_of_collection("partition", "Spatial"), &grids, END_OF_GRID, END_OF_DOCUMENT]
        .concat()
}
