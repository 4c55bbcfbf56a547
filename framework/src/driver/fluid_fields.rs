//! The fluid's fields that a snapshot can hold. All are at the pressure's points.

use std::collections::HashMap;

use crate::Simulation;
use crate::case::Output;

/// The value in a cell of this rank's block. A field of one component uses the first.
type Value<'a> = Box<dyn Fn([usize; 3]) -> [f64; 3] + 'a>;

pub(super) struct FluidField<'a> {
    /// Its dataset is `/fluid/NAME`.
    pub name: &'a str,
    /// 1 or 3.
    pub components: usize,
    pub value: Value<'a>,
}

/// Those that the case asks for, and that the last step left.
pub(super) fn fluid_fields(simulation: &Simulation) -> Vec<FluidField<'_>> {
    fields_among(simulation, |output| simulation.case.output.fields.contains(&output))
}

/// Those that are `wanted`, and that the last step left.
pub(super) fn fields_among(simulation: &Simulation, wanted: impl Fn(Output) -> bool) -> Vec<FluidField<'_>> {
    let mut fields = Vec::new();
    if wanted(Output::Velocity) {
        let centred = centred_velocity(simulation);
        let value = move |[x, y, z]: [usize; 3]| [0, 1, 2].map(|c| centred(c, simulation.block.at(x, y, z)));
        fields.push(FluidField { name: "velocity", components: 3, value: Box::new(value) });
    }
    if wanted(Output::Pressure) && simulation.has_pressure() {
        fields.push(FluidField { name: "pressure", components: 1, value: pressure(simulation) });
    }
    if wanted(Output::Vorticity) {
        let components = if simulation.block.dimension() == 2 { 1 } else { 3 };
        fields.push(FluidField { name: "vorticity", components, value: vorticity(simulation) });
    }
    for (name, field) in simulation.scalars.named() {
        let values = &field.values[..];
        let value = move |[x, y, z]: [usize; 3]| [values[field.block.at(x, y, z)]; 3];
        fields.push(FluidField { name, components: 1, value: Box::new(value) });
    }
    fields
}

/// A component of the velocity, by where its cell is stored. A staggered one is averaged to the cell's centre.
fn centred_velocity(simulation: &Simulation) -> impl Fn(usize, usize) -> f64 {
    let u: Vec<&[f64]> = simulation.fluid.velocity().iter().map(|field| &field.values[..]).collect();
    let ahead = if simulation.case.physics.velocity_on_faces() { simulation.block.stride } else { [0; 3] };
    move |c, at| u.get(c).map_or(0.0, |u| (u[at] + u[at + ahead[c]]) / 2.0)
}

fn pressure(simulation: &Simulation) -> Value<'_> {
    let smoothed = simulation.smoothed_pressure();
    let own = simulation.fluid.pressure();
    let mut viscous = HashMap::<[usize; 3], f64>::new();
    for (cell, part) in simulation.viscous_pressure() {
        *viscous.entry(cell).or_default() += part;
    }
    Box::new(move |cell @ [x, y, z]| {
        let p = &smoothed.as_ref().unwrap_or(own).values;
        [p[simulation.block.at(x, y, z)] + viscous.get(&cell).unwrap_or(&0.0); 3]
    })
}

/// The curl, by centred differences. In 2D, only its z part.
fn vorticity(simulation: &Simulation) -> Value<'_> {
    let block = simulation.block;
    let centred = centred_velocity(simulation);
    let h = simulation.case.domain().h;
    Box::new(move |[x, y, z]| {
        let at = block.at(x, y, z);
        let slope = |c: usize, k: usize| {
            (centred(c, at + block.stride[k]) - centred(c, at - block.stride[k])) / (2.0 * h)
        };
        let about = |k: usize| slope((k + 2) % 3, (k + 1) % 3) - slope((k + 1) % 3, (k + 2) % 3);
        if block.dimension() == 2 { [about(2); 3] } else { [0, 1, 2].map(about) }
    })
}
