//! The box's faces and ports, as the pictures draw them.

use serde_json::{Value, json};
use toml::Table;

use super::number;

const AXES: [&str; 3] = ["x", "y", "z"];
const SIDES: [&str; 2] = ["low", "high"];

/// Which axis and side a face's name stands for.
fn place_of(name: &str) -> Option<(usize, usize)> {
    let (axis, side) = name.split_once('_')?;
    Some((AXES.iter().position(|known| *known == axis)?, SIDES.iter().position(|known| *known == side)?))
}

/// The kind of boundary condition on a face, unless its axis is periodic.
pub fn kind(case: &Table, axis: usize, side: usize) -> Option<&'static str> {
    let name = format!("{}_{}", AXES[axis], SIDES[side]);
    let Some(face) = case.get("faces").and_then(|faces| faces.get(name)) else {
        return case.get("walls")?.get(AXES[axis]).map(|_| "wall");
    };
    let through = face.get("velocity").and_then(|velocity| velocity.get(axis));
    Some(if face.get("pressure").is_some() {
        "open"
    } else if face.get("slip").and_then(toml::Value::as_bool) == Some(true) {
        "slip"
    } else if through.is_some_and(|through| number(through) != Some(0.0)) {
        "velocity"
    } else {
        "wall"
    })
}

pub fn describe_faces(case: &Table) -> Value {
    let face = |index: usize| {
        let [axis, side] = [index / 2, index % 2];
        Some(json!({ "axis": axis, "side": side, "kind": kind(case, axis, side)? }))
    };
    (0..6).filter_map(face).collect()
}

pub fn describe_ports(case: &Table) -> Value {
    let port = |port: &toml::Value| {
        let (axis, side) = place_of(port.get("face")?.as_str()?)?;
        let position: Vec<f64> =
            port.get("position")?.as_array()?.iter().map(number).collect::<Option<_>>()?;
        let radius = number(port.get("radius")?)?;
        Some(json!({ "axis": axis, "side": side, "position": position, "radius": radius }))
    };
    case.get("port").and_then(toml::Value::as_array).into_iter().flatten().filter_map(port).collect()
}
