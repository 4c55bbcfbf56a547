//! Snapshots: the fluid and the structures at one step, in one file for all ranks.

use std::collections::HashMap;
use std::path::Path;

use super::folder::write_shared;
use crate::case::{Output, Precision};
use crate::material::native::{block_of, group_of, write_vectors};
use crate::pgas::{Block, Selection, SharedFile};
use crate::{Result, Simulation, Vec3};

const SNAPSHOT: (&str, u32) = ("chordae snapshot", 1);

/// The grid of a snapshot's fluid: its points along x, y and z, the first one's position, and their spacing.
pub(super) fn lattice(simulation: &Simulation) -> ([usize; 3], Vec3, f64) {
    let (physics, stride) = (&simulation.case.physics, simulation.case.output.stride);
    let first = physics.place_of(&Block::new(simulation.block.layout, 0), [0; 3], None);
    (physics.domain.cells.map(|cells| cells.div_ceil(stride)), first, physics.domain.h * stride as f64)
}

pub(super) fn write(simulation: &Simulation, path: &Path) -> Result<()> {
    let Simulation { team, case, tissue, .. } = simulation;
    let ((points, first, spacing), wanted) =
        (lattice(simulation), |output| case.output.fields.contains(&output));
    let numbers = 3 * usize::from(wanted(Output::Velocity)) + usize::from(wanted(Output::Pressure));
    let of_fluid = points.iter().product::<usize>()
        * numbers
        * if case.output.precision == Precision::F32 { 4 } else { 8 };
    let bytes = of_fluid
        + usize::from(wanted(Output::Structures)) * (48 * simulation.points() + 4096 * tissue.bodies.len());
    let fill = |file: &SharedFile| {
        file.set_number("/", "step", simulation.steps())?;
        file.set_number("/", "time", simulation.time())?;
        file.set_number("/", "dimension", case.domain().dimension as u32)?;
        file.set_numbers("/fluid", "origin", &first.to_array())?;
        file.set_number("/fluid", "spacing", spacing)?;
        match case.output.precision {
            Precision::F32 => write_fluid(simulation, file, |value| value as f32)?,
            Precision::F64 => write_fluid(simulation, file, |value| value)?,
        }
        for body in tissue.bodies.iter().filter(|_| wanted(Output::Structures)) {
            let structure = &body.packed.structure;
            let (group, rows) = (
                group_of(&structure.name),
                block_of(Some(team), structure.count, &[case.domain().dimension]),
            );
            write_vectors(file, &format!("{group}/position"), &rows, &tissue.collect(team, body, &tissue.x))?;
            write_vectors(file, &format!("{group}/velocity"), &rows, &tissue.collect(team, body, &tissue.u))?;
        }
        Ok(())
    };
    write_shared(team, path, SNAPSHOT, bytes as u64, fill, |_| Ok(()))
}

/// Both fields go at the pressure's points, so a staggered velocity is averaged to the cells' centres.
fn write_fluid<T: hdf5::H5Type>(
    simulation: &Simulation,
    file: &SharedFile,
    convert: fn(f64) -> T,
) -> Result<()> {
    let Simulation { case, block, fluid, .. } = simulation;
    let stride = case.output.stride;
    let kept = |axis: usize| {
        (block.start[axis].next_multiple_of(stride) - block.start[axis]..block.count[axis]).step_by(stride)
    };
    let cells = |layers: std::ops::Range<usize>| {
        let planes = kept(2).take(layers.end).skip(layers.start);
        planes.flat_map(|z| kept(1).flat_map(move |y| kept(0).map(move |x| [x, y, z])))
    };
    let part = Selection::cells(block, stride).in_3d();
    if case.output.fields.contains(&Output::Velocity) {
        let u: Vec<&[f64]> = fluid.velocity().iter().map(|field| &field.values[..]).collect();
        let ahead = block.stride.map(|stride| if case.physics.velocity_on_faces() { stride } else { 0 });
        let centred = |at: usize| {
            [0, 1, 2].map(|c| convert(u.get(c).map_or(0.0, |u| (u[at] + u[at + ahead[c]]) / 2.0)))
        };
        file.write_layers("/fluid/velocity", &part.clone().of_vectors(3), |layers, into| {
            cells(layers).for_each(|[x, y, z]| into.extend(centred(block.at(x, y, z))));
        })?;
    }
    if case.output.fields.contains(&Output::Pressure) {
        let (p, mut more) = (&fluid.pressure().values[..], HashMap::<[usize; 3], f64>::new());
        simulation
            .viscous_pressure()
            .into_iter()
            .for_each(|(cell, part)| *more.entry(cell).or_default() += part);
        let pressure =
            |cell @ [x, y, z]: [usize; 3]| convert(p[block.at(x, y, z)] + more.get(&cell).unwrap_or(&0.0));
        file.write_layers("/fluid/pressure", &part, |layers, into| {
            cells(layers).for_each(|cell| into.push(pressure(cell)))
        })?;
    }
    Ok(())
}
