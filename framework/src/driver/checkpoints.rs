//! Checkpoint files: sealed with a checksum, two at a time, and found again.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::folder::{Folder, cannot_write, numbered, write_shared};
use crate::material::native::CHECKPOINT;
use crate::pgas::{SharedFile, share};
use crate::{Error, Result, Team};

const KIND: &str = "checkpoint";
const KEPT: usize = 2;
/// A checkpoint ends with this mark, the number of bytes before it, and their checksum.
const MARK: [u8; 8] = *b"chordae1";
const SEAL: u64 = 24;
const BLOCK: u64 = 4 << 20;

/// The seal for the first `len` bytes of a file. Each rank reads its share of them.
fn seal_for(team: &Team, path: &Path, len: u64) -> Result<Vec<u8>> {
    let hashed = File::open(path).and_then(|file| {
        let mut bytes = Vec::new();
        let mut hash = 0;
        for block in share(len.div_ceil(BLOCK) as usize, team.ranks(), team.rank()).map(|block| block as u64)
        {
            bytes.resize(BLOCK.min(len - block * BLOCK) as usize, 0);
            file.read_exact_at(&mut bytes, block * BLOCK)?;
            hash ^= xxh3_64_with_seed(&bytes, block);
        }
        Ok([hash])
    });
    let mut hash = team.agree(hashed.map_err(|fault| cannot_read(path, fault)))?;
    team.xor(&mut hash);
    Ok([MARK, len.to_le_bytes(), hash[0].to_le_bytes()].concat())
}

fn cannot_read(path: &Path, fault: std::io::Error) -> Error {
    Error::system(format!("cannot be read: {fault}")).in_file(path)
}

/// A file's length as the leader sees it.
fn length(team: &Team, path: &Path) -> Result<u64> {
    let measure = || path.metadata().map(|meta| meta.len()).map_err(|fault| cannot_read(path, fault));
    let mut len = [team.on_leader(measure)?];
    team.max(&mut len);
    Ok(len[0])
}

/// Whether a file is just as it was sealed. HDF5 is not given one that is not, since it trusts what it reads.
///
/// One that cannot be read is an error: a file system that is failing says nothing of the file.
fn is_whole(team: &Team, path: &Path) -> Result<bool> {
    let Some(len) = length(team, path)?.checked_sub(SEAL) else { return Ok(false) };
    let wanted = seal_for(team, path, len)?;
    let mut found = [0; SEAL as usize];
    let read = File::open(path).and_then(|file| file.read_exact_at(&mut found, len));
    team.agree(read.map_err(|fault| cannot_read(path, fault)))?;
    Ok(!team.any(wanted != found))
}

/// Writes the checkpoint of `step`, and only then removes those before the last two.
pub(super) fn write(
    team: &Team,
    folder: &Folder,
    step: u64,
    bytes: u64,
    fill: impl FnOnce(&SharedFile) -> Result<()>,
) -> Result<()> {
    let seal = |draft: &Path| {
        // On a cluster, each node must push its own part to the disk.
        team.agree(
            File::open(draft).and_then(|file| file.sync_all()).map_err(|fault| cannot_write(draft, fault)),
        )?;
        let seal = seal_for(team, draft, length(team, draft)?)?;
        let append = || File::options().append(true).open(draft)?.write_all(&seal);
        team.on_leader(|| append().map_err(|fault| cannot_write(draft, fault)))
    };
    write_shared(team, &folder.path.join(numbered(KIND, step)), CHECKPOINT, bytes, fill, seal)?;
    team.on_leader(|| {
        folder.steps(KIND).iter().rev().skip(KEPT).try_for_each(|&old| folder.remove(&numbered(KIND, old)))
    })
}

/// The newest whole checkpoint, if there is any checkpoint.
pub(super) fn newest(team: &Team, folder: &Folder) -> Result<Option<SharedFile>> {
    let mut steps = if team.leads() { folder.steps(KIND) } else { Vec::new() };
    team.join_blocks(&mut steps);
    for path in steps.iter().rev().map(|&step| folder.path.join(numbered(KIND, step))) {
        if is_whole(team, &path)? {
            return team.agree(SharedFile::open(team, &path, &[CHECKPOINT.0], CHECKPOINT.1)).map(Some);
        }
        log::warn!("{} is damaged: it fails its checksum. Looking for the one before", path.display());
    }
    if steps.is_empty() {
        return Ok(None);
    }
    Err(Error::input(
        "every checkpoint here is damaged; restore one from a backup, or start again with --overwrite",
    )
    .in_file(&folder.path))
}

/// Renames the damaged checkpoints after `step`, so that they are not counted among the two that are kept.
pub(super) fn set_aside_after(folder: &Folder, step: u64) -> Result<()> {
    folder.steps(KIND).into_iter().filter(|&later| later > step).try_for_each(|later| {
        let path = folder.path.join(numbered(KIND, later));
        std::fs::rename(&path, path.with_extension("h5.damaged")).map_err(|fault| cannot_write(&path, fault))
    })
}
