//! The muParser formulas in IBAMR's blocks, as chordae's.

use chordae::{Formula, Result};
use toml::Value;

use super::database::Block;
use super::geometry::Geometry;
use crate::import::syntax::{Language, Parser, literal};

/// What a name means in a formula of `block`.
fn meaning(name: &str, block: &Block, geometry: &Geometry) -> Option<String> {
    // Position and the box's corners have many spellings: X_0, x0, X_LOWER_0, xUpper1.
    let plain = name.to_lowercase().replace('_', "");
    let axis = |stem: &str| {
        plain.strip_prefix(stem)?.parse().ok().filter(|axis: &usize| *axis < geometry.dimension())
    };
    if let Some(value) = block.number(name).ok().flatten() {
        Some(literal(value))
    } else if let Some(axis) = axis("x") {
        Some(["x", "y", "z"][axis].into())
    } else if let Some(axis) = axis("xlower") {
        Some(literal(geometry.low[axis]))
    } else if let Some(axis) = axis("xupper") {
        Some(literal(geometry.high[axis]))
    } else if plain == "t" || plain == "pi" || name == "_e" {
        Some(plain)
    } else {
        None
    }
}

/// A number if the formula is one, or else its text.
pub fn simplified(text: String) -> Result<Value> {
    Ok(match text.parse::<Formula>()?.constant() {
        // Adding 0 drops the sign of a zero.
        Some(number) => (number + 0.0).into(),
        None => text.into(),
    })
}

/// The formula of `key`, if the block has it, with the block's constants written in.
pub fn translate(block: &Block, key: &str, geometry: &Geometry) -> Result<Option<Value>> {
    let Some(entry) = block.get(key) else { return Ok(None) };
    let expression = Parser::whole(entry.texts()?[0], Language::MuParser);
    let text = expression.and_then(|expression| expression.formula(&|name| meaning(name, block, geometry)));
    let value = text.and_then(|text| simplified(text).map_err(|fault| fault.to_string()));
    value.map(Some).map_err(|why| entry.refuse(format_args!("cannot be translated: {why}")))
}

/// The vector of a block's `function_0`, `function_1` and so on; or of its one `function`.
pub fn vector(block: &Block, geometry: &Geometry) -> Result<Vec<Value>> {
    let shared = translate(block, "function", geometry)?;
    let part = |axis: usize| {
        let key = format!("function_{axis}");
        shared.clone().or(translate(block, &key, geometry)?).ok_or_else(|| block.lacks(&key))
    };
    (0..geometry.dimension()).map(part).collect()
}

pub fn is_zero(value: &Value) -> bool {
    value.as_float() == Some(0.0)
}
