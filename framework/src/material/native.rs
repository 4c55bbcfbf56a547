//! The native HDF5 form of a structure, which holds any registered material. Each rank moves its own block.

use std::path::Path;

use bytemuck::cast_slice;

use super::law::Elements;
use super::registry::Materials;
use super::structure::{Layer, MOST_POINTS, Set, Structure};
use super::table::Table;
use super::tissue::{Body, Tissue};
use crate::input::{from_table, suggest};
use crate::pgas::{Rows, Selection, SharedFile, Team};
use crate::{Domain, Result, Vec3};

pub(crate) const STRUCTURES: (&str, u32) = ("chordae structures", 1);
/// A checkpoint is a structure file too.
pub(crate) const CHECKPOINT: (&str, u32) = ("chordae checkpoint", 2);

/// This rank's rows of a table: its block, or with no team all of them.
pub(crate) fn block_of(team: Option<&Team>, len: usize, row: &[usize]) -> Selection {
    Selection::rows(len, team.map_or(0..len, |team| Rows { team, len, width: 1 }.held()), row)
}

pub(crate) fn group_of(name: &str) -> String {
    format!("/structures/{name}")
}

/// Writes a block of a structure's vectors, with a column for each axis.
pub(crate) fn write_vectors(file: &SharedFile, name: &str, rows: &Selection, block: &[Vec3]) -> Result<()> {
    file.write_layers(name, rows, |points, into: &mut Vec<f64>| {
        into.extend(block[points].iter().flat_map(|x| &x.as_ref()[..rows.shape[1]]));
    })
}

pub(crate) fn read_vectors(file: &SharedFile, name: &str, rows: &Selection) -> Result<Vec<Vec3>> {
    let vector = |row: &[f64]| Vec3::from_array([0, 1, 2].map(|axis| row.get(axis).copied().unwrap_or(0.0)));
    Ok(file.read(name, rows)?.chunks(rows.shape[1]).map(vector).collect())
}

/// A column of one number is a list; a wider one, a table.
fn column_block(team: Option<&Team>, len: usize, width: usize) -> Selection {
    block_of(team, len, &[width][..usize::from(width > 1)])
}

fn write_table(file: &SharedFile, team: &Team, group: &str, len: usize, table: &Table) -> Result<()> {
    file.group(group)?;
    table.columns.iter().try_for_each(|(name, at)| {
        file.write_layers(
            &format!("{group}/{name}"),
            &column_block(Some(team), len, at.len()),
            |rows, into: &mut Vec<f64>| {
                into.extend(rows.flat_map(|row| &table.row(row)[at.clone()]));
            },
        )
    })
}

/// Reads a table's columns. One that the file lacks is filled from `default`, if that is given.
pub(crate) fn read_table(
    file: &SharedFile,
    team: Option<&Team>,
    group: &str,
    len: usize,
    table: &mut Table,
    default: Option<&[f64]>,
) -> Result<()> {
    if let Some(stray) =
        file.members(group).iter().find(|name| !table.columns.iter().any(|column| column.0 == *name))
    {
        let hint = suggest(stray, table.columns.iter().map(|column| column.0));
        return Err(file.fault(group, format_args!("the material has no property `{stray}`; {hint}")));
    }
    table.values = default.unwrap_or(&vec![0.0; table.width]).repeat(block_of(team, len, &[]).count[0]);
    for (name, at) in &table.columns {
        let name = format!("{group}/{name}");
        if default.is_none() || file.has(&name) {
            let column: Vec<f64> = file.read(&name, &column_block(team, len, at.len()))?;
            let rows = table.values.chunks_mut(table.width).zip(column.chunks(at.len()));
            rows.for_each(|(row, values)| row[at.clone()].copy_from_slice(values));
        }
    }
    Ok(())
}

/// Writes a body as it is now, one array at a time.
pub(crate) fn write(
    file: &SharedFile,
    team: &Team,
    dimension: usize,
    tissue: &Tissue,
    body: &Body,
) -> Result<()> {
    let structure = &body.packed.structure;
    let group = group_of(&structure.name);
    let count = structure.count;
    write_vectors(
        file,
        &format!("{group}/position"),
        &block_of(Some(team), count, &[dimension]),
        &tissue.collect(team, body, &tissue.x),
    )?;
    file.write_whole(&format!("{group}/anchors"), &[], &structure.anchors)?;
    for (name, set) in &structure.set_blocks {
        let rows = block_of(Some(team), set.count, &[set.arity]);
        file.write(&format!("{group}/sets/{}", name.replace('/', "_")), &rows, &set.nodes)?;
    }
    for (index, Layer { material, count: len, held }) in structure.layers.iter().enumerate() {
        let group = format!("{group}/layers/{index}");
        file.write(
            &format!("{group}/nodes"),
            &block_of(Some(team), *len, &[held.arity()]),
            &tissue.collect_nodes(team, body, index),
        )?;
        file.set_text(&group, "material", material.name())?;
        file.write_whole(&format!("{group}/settings"), &[], material.settings()?.as_bytes())?;
        file.write_whole(&format!("{group}/offsets"), &[3], cast_slice::<Vec3, f64>(&held.offsets))?;
        // A field at a time, so that writing does not raise the peak of memory.
        file.group(&format!("{group}/elements"))?;
        for (name, place) in &held.elements.columns {
            let own = team.agree(body.layers[index].law.field(place.clone()))?;
            let block = body.in_input_order(team, index, &own, place.len());
            drop(own);
            file.write(
                &format!("{group}/elements/{name}"),
                &column_block(Some(team), *len, place.len()),
                &block,
            )?;
        }
        write_table(file, team, &format!("{group}/points"), count, &held.points)?;
    }
    Ok(())
}

/// The keys that a `[[structure]]` of the native format takes.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    /// Which of the file's structures to read.
    group: Option<String>,
}

/// Reads the structure called `name`, or the only one in the file. With a team, each rank reads its own block.
pub(crate) fn read(
    team: &Team,
    in_blocks: bool,
    materials: &Materials,
    keys: toml::Table,
    path: &Path,
    name: &str,
    domain: &Domain,
) -> Result<Structure> {
    let file = SharedFile::open(team, path, &[CHECKPOINT.0], CHECKPOINT.1)
        .or_else(|_| SharedFile::open(team, path, &[STRUCTURES.0, CHECKPOINT.0], STRUCTURES.1))?;
    let Keys { group } = from_table(keys)?;
    let all = file.members("/structures");
    let chosen = group.or_else(|| (all.len() == 1).then(|| all[0].clone())).unwrap_or(name.into());
    if !all.contains(&chosen) {
        let hint = suggest(&chosen, all.iter().map(String::as_str));
        return Err(file.fault("/structures", format_args!("there is no `{chosen}`; set `group`: {hint}")));
    }
    let structure = read_group(&file, in_blocks.then_some(team), materials, &chosen, domain)?;
    Ok(Structure { name: name.into(), ..structure })
}

/// Reads one of an open file's structures. With a team, each rank reads its own block, and the leader the sets.
pub(crate) fn read_group(
    file: &SharedFile,
    team: Option<&Team>,
    materials: &Materials,
    name: &str,
    domain: &Domain,
) -> Result<Structure> {
    let group = group_of(name);
    let mut layers = file.members(&format!("{group}/layers"));
    layers.sort_by_key(|name| (name.len(), name.clone()));
    let layers: Vec<String> = layers.iter().map(|name| format!("{group}/layers/{name}")).collect();
    // Elements that the file leaves to be made from the points' places need all those places.
    let given = |layer: &String| file.has(&format!("{layer}/elements"));
    let team = team.filter(|_| layers.iter().all(given));

    let position = format!("{group}/position");
    let count = rows_in(file, &position, team)?;
    let positions = read_vectors(file, &position, &block_of(team, count, &[domain.dimension]))?;
    let mut structure = Structure { count, shared: team.is_some(), ..Structure::new(name, positions) };
    if team.is_none_or(Team::leads) {
        read_sets(file, &group, &mut structure)?;
    }
    for layer in &layers {
        structure.layers.push(read_layer(file, team, materials, layer, &structure)?);
    }
    Ok(structure)
}

/// Reads a structure's anchors and sets, whole.
fn read_sets(file: &SharedFile, group: &str, structure: &mut Structure) -> Result<()> {
    let count = structure.count;
    let read = |name: &str| -> Result<Set> {
        let shape = file.shape(name)?;
        let rows = block_of(None, rows_in(file, name, None)?, &shape[1..shape.len().min(2)]);
        let arity = shape.get(1).copied().unwrap_or(1).max(1);
        Ok(Set { arity, nodes: read_indices(file, name, &rows, count)? })
    };
    if file.has(&format!("{group}/anchors")) {
        structure.anchors = read(&format!("{group}/anchors"))?.nodes;
    }
    for name in file.members(&format!("{group}/sets")) {
        let set = read(&format!("{group}/sets/{name}"))?;
        structure.sets.insert(name, set);
    }
    Ok(())
}

/// The rows of a dataset, once it is known that this rank's share of them will fit in memory.
fn rows_in(file: &SharedFile, name: &str, team: Option<&Team>) -> Result<usize> {
    let len = file.shape(name)?[0];
    let fits = crate::memory::require_room((len / team.map_or(1, Team::ranks)) as f64, name);
    if len > MOST_POINTS || fits.is_err() {
        return Err(
            file.fault(name, format_args!("{len} rows are more than this run has room for; use more nodes"))
        );
    }
    Ok(len)
}

/// Point indices, which must be whole numbers below `count` whatever type they are stored as.
fn read_indices(file: &SharedFile, name: &str, rows: &Selection, count: usize) -> Result<Vec<u32>> {
    let checked = |index: f64| match index.fract() == 0.0 && (0.0..count as f64).contains(&index) {
        true => Ok(index as u32),
        false => {
            Err(file.fault(name, format_args!("{index} is not one of the {count} points, counted from 0")))
        }
    };
    file.read::<f64>(name, rows)?.into_iter().map(checked).collect()
}

/// A layer's global properties, as TOML: in an attribute, or in a dataset of bytes.
pub(crate) fn read_settings(file: &SharedFile, layer: &str) -> Result<toml::Table> {
    let text = match file.has(&format!("{layer}/settings")) {
        true => String::from_utf8_lossy(&file.read_whole::<u8>(&format!("{layer}/settings"))?).into_owned(),
        false => file.text(layer, "settings")?,
    };
    text.parse().map_err(|fault: toml::de::Error| {
        file.fault(layer, format_args!("the settings are not TOML: {}", fault.message()))
    })
}

fn read_layer(
    file: &SharedFile,
    team: Option<&Team>,
    materials: &Materials,
    group: &str,
    of: &Structure,
) -> Result<Layer> {
    let at = |name: &str| format!("{group}/{name}");
    let material = materials.material(&file.text(group, "material")?, read_settings(file, group)?);
    let material = material.map_err(|fault| file.fault(group, fault))?;
    let (mut held, count): (Elements, _) = (material.no_elements()?, rows_in(file, &at("nodes"), team)?);
    held.nodes = read_indices(file, &at("nodes"), &block_of(team, count, &[held.arity()]), of.count)?;
    if file.has(&at("offsets")) {
        held.offsets = read_vectors(file, &at("offsets"), &block_of(None, held.arity(), &[3]))?;
        if !held.offsets.iter().all(|offset| offset.is_finite()) {
            return Err(file.fault(&at("offsets"), "these must be finite"));
        }
    }
    read_table(
        file,
        team,
        &at("points"),
        of.count,
        &mut held.points,
        Some(&material.point(toml::Table::new())?),
    )?;
    match file.has(&at("elements")) {
        true => read_table(file, team, &at("elements"), count, &mut held.elements, None)?,
        false => material.at_rest(&mut held, &of.positions).map_err(|fault| file.fault(group, fault))?,
    }
    Ok(Layer { material, count, held })
}
