//! Snapshots: the fluid and the structures at one step, in one file for all ranks.

use std::path::Path;

use super::fluid_fields::{FluidField, fluid_fields};
use super::folder::write_shared;
use crate::case::{Output, Precision};
use crate::material::native::{block_of, group_of, write_vectors};
use crate::pgas::{Block, Selection, SharedFile};
use crate::{Result, Simulation, Vec3};

const SNAPSHOT: (&str, u32) = ("chordae snapshot", 1);

/// The grid of a snapshot's fluid: its points along x, y and z, the first one's position, and their spacing.
pub(super) fn lattice(simulation: &Simulation) -> ([usize; 3], Vec3, f64) {
    let physics = &simulation.case.physics;
    let stride = simulation.case.output.stride;
    let first = physics.place_of(&Block::new(simulation.block.layout, 0), [0; 3], None);
    (physics.domain.cells.map(|cells| cells.div_ceil(stride)), first, physics.domain.h * stride as f64)
}

/// The vectors that a snapshot has for each point.
pub(super) fn point_vectors(simulation: &Simulation) -> &'static [&'static str] {
    let wanted = |output| simulation.case.output.fields.contains(&output);
    match (wanted(Output::Structures), wanted(Output::Forces)) {
        (false, _) => &[],
        (true, false) => &["position", "velocity"],
        (true, true) => &["position", "velocity", "force"],
    }
}

/// Returns the name of each of the fluid's fields that it wrote, and the number of its components.
pub(super) fn write(simulation: &mut Simulation, path: &Path) -> Result<Vec<(String, usize)>> {
    let vectors = point_vectors(simulation);
    if !vectors.contains(&"force") {
        simulation.tissue.make_room();
    } else if simulation.steps() == 0 {
        simulation.tissue.compute_forces(None, simulation.time());
    }
    let simulation = &*simulation;
    let Simulation { team, case, tissue, .. } = simulation;
    let (points, first, spacing) = lattice(simulation);
    let fields = fluid_fields(simulation);
    let of_a_cell =
        fields.iter().map(|field| field.components).sum::<usize>() * case.output.precision.bytes();
    let of_structures =
        vectors.len() * (size_of::<Vec3>() * simulation.points() + 2048 * tissue.bodies.len());
    let layers = tissue.bodies.iter().flat_map(|body| body.packed.structure.cell_layers());
    let of_measures: usize =
        layers.map(|(_, layer)| layer.material.measures().len() * (4 * layer.count + 2048)).sum();
    let of_structures = if vectors.is_empty() { 0 } else { of_structures + of_measures };
    let bytes = points.iter().product::<usize>() * of_a_cell + of_structures;
    let fill = |file: &SharedFile| {
        file.set_number("/", "step", simulation.steps())?;
        file.set_number("/", "time", simulation.time())?;
        file.set_number("/", "dimension", case.domain().dimension as u32)?;
        file.set_numbers("/fluid", "origin", &first.to_array())?;
        file.set_number("/fluid", "spacing", spacing)?;
        for field in &fields {
            match case.output.precision {
                Precision::F32 => write_fluid(simulation, file, field, |value| value as f32)?,
                Precision::F64 => write_fluid(simulation, file, field, |value| value)?,
            }
        }
        write_structures(simulation, file)
    };
    write_shared(team, path, SNAPSHOT, bytes as u64, fill, |_| Ok(()))?;
    Ok(fields.iter().map(|field| (field.name.into(), field.components)).collect())
}

fn write_structures(simulation: &Simulation, file: &SharedFile) -> Result<()> {
    let Simulation { team, tissue, block, .. } = simulation;
    if point_vectors(simulation).is_empty() {
        return Ok(());
    }
    for body in &tissue.bodies {
        let structure = &body.packed.structure;
        let rows = block_of(Some(team), structure.count, &[block.dimension()]);
        for &name in point_vectors(simulation) {
            let vectors = match name {
                "position" => tissue.collect(team, body, &tissue.x),
                "velocity" => tissue.collect(team, body, &tissue.u),
                _ => tissue.collect_forces(team, body)?,
            };
            write_vectors(file, &format!("{}/{name}", group_of(&structure.name)), &rows, &vectors)?;
        }
        for (index, layer) in structure.cell_layers() {
            let measures = tissue.collect_measures(team, body, index, simulation.time());
            for (name, block) in layer.material.measures().iter().zip(measures) {
                let name = format!("{}/layers/{index}/{name}", group_of(&structure.name));
                file.write(&name, &block_of(Some(team), layer.count, &[]), &block)?;
            }
        }
    }
    Ok(())
}

fn write_fluid<T: hdf5::H5Type>(
    simulation: &Simulation,
    file: &SharedFile,
    field: &FluidField,
    convert: fn(f64) -> T,
) -> Result<()> {
    let block = &simulation.block;
    let stride = simulation.case.output.stride;
    let kept = |axis: usize| {
        let first = block.start[axis].next_multiple_of(stride) - block.start[axis];
        (first..block.count[axis]).step_by(stride)
    };
    let cells = Selection::cells(block, stride).in_3d();
    let part = if field.components == 1 { cells } else { cells.of_vectors(field.components) };
    file.write_layers(&format!("/fluid/{}", field.name), &part, |layers, into| {
        let planes = kept(2).take(layers.end).skip(layers.start);
        for cell in planes.flat_map(|z| kept(1).flat_map(move |y| kept(0).map(move |x| [x, y, z]))) {
            into.extend((field.value)(cell)[..field.components].iter().map(|&value| convert(value)));
        }
    })
}
