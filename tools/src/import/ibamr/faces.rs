//! IBAMR's boundary conditions, a u + b τ = g for each component of velocity u and traction τ, as `[faces]`.

use chordae::Result;
use toml::Value;

use super::database::Block;
use super::formulas::{is_zero, simplified, translate};
use super::geometry::Geometry;
use crate::import::draft::Draft;
use crate::import::syntax::literal;

/// What one face sets of one component.
enum Condition {
    Velocity(Value),
    Traction(Value),
    /// A blend of the two, or one that changes from place to place.
    Mixed,
}

fn divided(value: Value, by: f64) -> Result<Value> {
    match value {
        Value::String(text) if by == 1.0 => Ok(text.into()),
        Value::String(text) if by == -1.0 => Ok(format!("-({text})").into()),
        _ => {
            let text = value.as_float().map_or_else(|| value.as_str().unwrap_or("").into(), literal);
            simplified(format!("({text}) / {}", literal(by)))
        }
    }
}

impl Condition {
    /// IBAMR numbers the faces x low, x high, y low and so on. A coefficient that is missing is 0.
    fn read(block: &Block, face: usize, geometry: &Geometry) -> Result<Self> {
        let coefficient = |letter: char| {
            let given = translate(block, &format!("{letter}coef_function_{face}"), geometry);
            given.map(|given| given.unwrap_or(0.0.into()))
        };
        let g = coefficient('g')?;
        Ok(match (coefficient('a')?.as_float(), coefficient('b')?.as_float()) {
            (Some(a), Some(0.0)) if a != 0.0 => Self::Velocity(divided(g, a)?),
            (Some(0.0), Some(b)) if b != 0.0 => Self::Traction(divided(g, b)?),
            _ => Self::Mixed,
        })
    }

    fn velocity(&self) -> Option<Value> {
        if let Self::Velocity(value) = self { Some(value.clone()) } else { None }
    }

    fn is_still(&self) -> bool {
        matches!(self, Self::Velocity(value) if is_zero(value))
    }

    fn is_free(&self) -> bool {
        matches!(self, Self::Traction(value) if is_zero(value))
    }
}

pub fn write(root: &Block, geometry: &Geometry, draft: &mut Draft) -> Result<()> {
    let blocks: Option<Vec<&Block>> =
        (0..geometry.dimension()).map(|axis| root.block(&format!("VelocityBcCoefs_{axis}"))).collect();
    for axis in (0..geometry.dimension()).filter(|&axis| !geometry.is_periodic[axis]) {
        for (side, end) in ["low", "high"].into_iter().enumerate() {
            let name = format!("{}_{end}", ["x", "y", "z"][axis]);
            draft.table(&format!("[faces.{name}]"));
            let Some(blocks) = &blocks else {
                draft.omit(
                    format_args!("the condition on {name}, which has no VelocityBcCoefs; it is a wall"),
                    "pressure = 0",
                );
                continue;
            };
            let conditions = blocks.iter().map(|block| Condition::read(block, 2 * axis + side, geometry));
            write_face(&name, axis, &conditions.collect::<Result<Vec<_>>>()?, draft)?;
        }
    }
    Ok(())
}

fn write_face(name: &str, axis: usize, conditions: &[Condition], draft: &mut Draft) -> Result<()> {
    let tangential =
        || conditions.iter().enumerate().filter(|(other, _)| *other != axis).map(|(_, condition)| condition);
    let velocity: Option<Vec<Value>> = conditions.iter().map(Condition::velocity).collect();
    match (&conditions[axis], velocity) {
        _ if conditions.iter().all(Condition::is_still) => draft.comment("A wall with no slip."),
        (_, Some(velocity)) => draft.key("velocity", velocity),
        (Condition::Traction(traction), None) => {
            draft.explained("pressure", divided(traction.clone(), -1.0)?, "minus IBAMR's normal traction");
            if !tangential().all(Condition::is_free) {
                draft.omit(format_args!("the tangential condition on {name}; there the tangential velocity has no slope, and is drawn to 0 where fluid enters"), "");
            }
        }
        (normal, None) if normal.is_still() && !tangential().any(|other| other.velocity().is_some()) => {
            draft.key("slip", true);
            if !tangential().all(Condition::is_free) {
                draft.omit(format_args!("the shear on {name}; the fluid slips freely there"), "");
            }
        }
        (Condition::Velocity(_), None) => {
            let parts: Vec<Value> =
                conditions.iter().map(|part| part.velocity().unwrap_or(0.0.into())).collect();
            draft.key("velocity", parts);
            draft.omit(
                format_args!("the tangential traction on {name}; that part of the velocity is 0 there"),
                "",
            );
        }
        (Condition::Mixed, None) => {
            let what = format!(
                "the condition on {name}, which mixes velocity and traction; it is a wall. For an opening in it, add a \
                 [[port]] with face = \"{name}\""
            );
            draft.omit(what, "pressure = 0");
        }
    }
    Ok(())
}
