//! Partition files: a part for every point, and what the partition was made for.

use std::path::Path;

use crate::material::Packed;
use crate::material::native::{block_of, group_of, write_vectors};
use crate::pgas::{Layout, SharedFile, Team};
use crate::{Domain, Error, Result};

pub(crate) const PARTITION: (&str, u32) = ("chordae partition", 1);

pub(crate) fn write(
    file: &SharedFile,
    team: &Team,
    domain: &Domain,
    layout: Layout,
    structures: &[Packed],
) -> Result<()> {
    file.set_numbers("/", "grid", &domain.measures())?;
    file.set_numbers("/", "ranks", &layout.ranks.map(|ranks| ranks as u64))?;
    for packed @ Packed { structure, parts, .. } in structures {
        let group = group_of(&structure.name);
        let rows = |row: &[usize]| block_of(Some(team), structure.count, row);
        file.write(&format!("{group}/part"), &rows(&[]), parts)?;
        write_vectors(file, &format!("{group}/position"), &rows(&[domain.dimension]), &structure.positions)?;
        file.set_number(&group, "fingerprint", packed.fingerprint(team, false))?;
    }
    Ok(())
}

/// Takes the structures' parts from a file, unless it was made for anything else.
pub(super) fn read(
    team: &Team,
    path: &Path,
    domain: &Domain,
    layout: Layout,
    structures: &mut [Packed],
) -> Result<()> {
    let fingerprints: Vec<u64> = structures.iter().map(|packed| packed.fingerprint(team, false)).collect();
    let file = SharedFile::open(team, path, &[PARTITION.0], PARTITION.1)?;
    let refuse = |why: String| {
        let remedy = format!("make it again with `chordae partition CASE --parts {}`", team.ranks());
        Err(Error::input(format!("this partition {why}; {remedy}")).in_file(path))
    };
    let ranks: Vec<u64> = file.numbers("/", "ranks")?;
    if ranks != layout.ranks.map(|ranks| ranks as u64) {
        return refuse(format!("is for ranks laid out as {ranks:?}, and this run has {:?}", layout.ranks));
    }
    if file.numbers::<f64>("/", "grid")? != domain.measures() {
        return refuse("is for another grid".into());
    }
    if file.members("/structures").len() != structures.len() {
        return refuse("is for another set of structures".into());
    }
    for (Packed { structure, parts, .. }, fingerprint) in structures.iter_mut().zip(fingerprints) {
        let group = group_of(&structure.name);
        if file.number(&group, "fingerprint").ok() != Some(fingerprint) {
            return refuse(format!("is stale: structure `{}` has changed", structure.name));
        }
        *parts = file.read(&format!("{group}/part"), &block_of(Some(team), structure.count, &[]))?;
        if parts.iter().any(|&part| part as usize >= team.ranks()) {
            return refuse("names a part that it does not have".into());
        }
    }
    Ok(())
}
