//! A case's `[[structure]]` tables: where the points come from, and any further materials on them.

use serde::Deserialize;

use crate::input::{from_table, require};
use crate::material::{Layer, Materials, Points, Set, check_name, native};
use crate::{Case, Error, Result, Structure, Team};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StructureKeys {
    name: String,
    file: Option<String>,
    format: Option<String>,
    positions: Option<Vec<Vec<f64>>>,
    anchor: Option<Points>,
    #[serde(default)]
    material: Vec<toml::Table>,
}

#[derive(Deserialize)]
struct MaterialKeys {
    r#type: String,
    on: Option<Points>,
    nodes: Option<Points>,
    #[serde(default)]
    point: toml::Table,
}

/// Reads the `own` keys of a table as `T`, and returns the rest.
fn split<T: serde::de::DeserializeOwned>(table: toml::Table, own: &[&str]) -> Result<(T, toml::Table)> {
    let (ours, rest) = table.into_iter().partition(|(key, _)| own.contains(&key.as_str()));
    Ok((from_table(ours)?, rest))
}

/// Adds the structure that `table` describes to `all`; or with no points of its own, adds to its namesake there.
pub(super) fn add(
    team: &Team,
    in_blocks: bool,
    materials: &Materials,
    case: &Case,
    (key, table): (&str, toml::Table),
    all: &mut Vec<Structure>,
) -> Result<()> {
    let (keys, rest) = match table.contains_key("file") && table.contains_key("format") {
        true => {
            split::<StructureKeys>(table, &["name", "file", "format", "positions", "anchor", "material"])?
        }
        false => (from_table(table)?, toml::Table::new()),
    };
    check_name(&keys.name)?;
    let (domain, namesake) = (case.domain(), all.iter().position(|structure| structure.name == keys.name));
    let made = match (&keys.file, &keys.format, &keys.positions) {
        (Some(file), Some(format), None) => {
            let path = case.document.path(&format!("{key}.file"), file);
            Some(match format.as_str() {
                "native" => native::read(
                    team,
                    in_blocks && keys.material.is_empty(),
                    materials,
                    rest,
                    &path,
                    &keys.name,
                    domain,
                )?,
                format => materials.read(format, rest, &path, domain)?,
            })
        }
        (None, None, Some(rows)) => Some(Structure::new(
            "",
            rows.iter().map(|row| domain.read_vector(row, "positions")).collect::<Result<_>>()?,
        )),
        (None, None, None) if namesake.is_some() => None,
        _ => return Err(Error::input("give a `file` and its `format`, or else `positions`")),
    };
    require(
        made.is_none() || namesake.is_none(),
        "name",
        format_args!("two structures are called `{}`; rename one", keys.name),
    )?;
    all.extend(made.map(|structure| Structure { name: keys.name, ..structure }));
    let index = namesake.unwrap_or(all.len() - 1);
    if let Some(points) = keys.anchor {
        let set = points.resolve(&all[index]).map_err(|fault| fault.for_key("anchor"))?;
        all[index].anchors.extend(set.nodes);
    }
    keys.material.into_iter().enumerate().try_for_each(|(entry, table)| {
        add_material(materials, table, &mut all[index])
            .map_err(|fault| fault.for_key(format_args!("material[{entry}]")))
    })
}

fn add_material(materials: &Materials, table: toml::Table, structure: &mut Structure) -> Result<()> {
    let (keys, settings) = split::<MaterialKeys>(table, &["type", "on", "nodes", "point"])?;
    let material = materials.material(&keys.r#type, settings)?;
    let (key, points) = match (keys.on, keys.nodes) {
        (Some(points), None) => ("on", points),
        (None, Some(points)) => ("nodes", points),
        _ => {
            return Err(Error::input(
                "say where it goes, with either `on` (a set's name) or `nodes` (tuples of points)",
            ));
        }
    };
    require(
        !structure.shared,
        key,
        "a structure that is read in blocks takes no further materials; put them in its first table",
    )?;
    let (Set { arity, nodes }, mut held) =
        (points.resolve(structure).map_err(|fault| fault.for_key(key))?, material.no_elements()?);
    let remedy = format_args!(
        "`{}` joins {} point(s) at a time, and these tuples have {arity}",
        keys.r#type,
        held.arity()
    );
    require(arity == held.arity(), key, remedy)?;
    held.nodes = nodes;
    held.points.values =
        material.point(keys.point).map_err(|fault| fault.for_key("point"))?.repeat(structure.count);
    material.at_rest(&mut held, &structure.positions)?;
    structure.layers.push(Layer { material, count: held.len(), held });
    Ok(())
}
