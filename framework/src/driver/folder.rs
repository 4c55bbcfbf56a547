//! A run's output folder: who may use it, and how files get into it whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::pgas::SharedFile;
use crate::{Error, Result, Team, memory};

const DRAFT: &str = "partial";
/// With snapshots and checkpoints, all that a run writes. Only these and a model's results are ever removed.
const RESULTS: [&str; 6] =
    ["series.csv", "summary.json", "snapshots.xmf", "structures.h5", "case.resolved.toml", "report.html"];

pub(super) fn remove_if_there(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(fault) if fault.kind() != std::io::ErrorKind::NotFound => Err(cannot_write(path, fault)),
        _ => Ok(()),
    }
}

pub(super) fn cannot_write(path: &Path, fault: impl std::fmt::Display) -> Error {
    Error::system(format!(
        "cannot be written: {fault}; check the free space, your quota and the folder's permissions"
    ))
    .in_file(path)
}

pub(super) fn numbered(kind: &str, step: u64) -> String {
    format!("{kind}_{step:08}.h5")
}

/// The step of a file that [`numbered`] named.
fn step_of(kind: &str, name: &str) -> Option<u64> {
    let step = name.strip_prefix(kind)?.strip_prefix('_')?.strip_suffix(".h5")?.parse().ok()?;
    (numbered(kind, step) == name).then_some(step)
}

fn is_result(name: &str) -> bool {
    RESULTS.contains(&name) || step_of("snapshot", name).or(step_of("checkpoint", name)).is_some()
}

fn draft_of(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{DRAFT}"));
    name.into()
}

/// Gives a finished draft its name, so that a crash at any moment leaves the old file or the new one.
fn publish(draft: &Path, path: &Path) -> std::io::Result<()> {
    File::open(draft)?.sync_all()?;
    fs::rename(draft, path)?;
    // Some file systems cannot sync a folder, and have no need to.
    let _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Writes a small file. For the leader only.
pub(super) fn write_text(path: &Path, text: &str) -> Result<()> {
    let draft = draft_of(path);
    let written = File::create(&draft)
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .and_then(|()| publish(&draft, path));
    written.map_err(|fault| cannot_write(path, fault)).inspect_err(|_| _ = fs::remove_file(&draft))
}

/// Claims the disk space for a file. Parallel HDF5 does not recover well from a disk that fills under it.
fn reserve(draft: &Path, bytes: u64) -> std::io::Result<()> {
    let file = File::options().write(true).create(true).truncate(false).open(draft)?;
    #[cfg(target_os = "linux")]
    match rustix::fs::fallocate(&file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, bytes) {
        Err(rustix::io::Errno::OPNOTSUPP | rustix::io::Errno::NOSYS | rustix::io::Errno::INVAL) => {}
        done => return Ok(done?),
    }
    let disk = rustix::fs::fstatvfs(&file)?;
    if disk.f_blocks > 0 && disk.f_bavail.saturating_mul(disk.f_frsize) < bytes {
        Err(rustix::io::Errno::NOSPC.into())
    } else {
        Ok(())
    }
}

/// Has all ranks `fill` an HDF5 file of at most about `bytes`. Once it is closed, `seal` may add to the draft.
pub(super) fn write_shared(
    team: &Team,
    path: &Path,
    (kind, version): (&str, u32),
    bytes: u64,
    fill: impl FnOnce(&SharedFile) -> Result<()>,
    seal: impl FnOnce(&Path) -> Result<()>,
) -> Result<()> {
    let draft = draft_of(path);
    let bytes = bytes + (64 << 10);
    let no_room =
        |fault| cannot_write(path, format_args!("{fault}, and it needs {}", memory::in_words(bytes as f64)));
    let claim = || team.on_leader(|| reserve(&draft, bytes).map_err(no_room));
    // Creating the file gives the space up again, so it is claimed both before and after.
    let written = claim().and_then(|()| SharedFile::create(team, &draft, kind, version)).and_then(|file| {
        let filled = claim().and_then(|()| fill(&file));
        filled.and(file.close())?;
        seal(&draft)?;
        let trim =
            || File::options().write(true).open(&draft).and_then(|file| file.set_len(file.metadata()?.len()));
        team.on_leader(|| {
            trim().and_then(|()| publish(&draft, path)).map_err(|fault| cannot_write(path, fault))
        })
    });
    if written.is_err() && team.leads() {
        let _ = fs::remove_file(&draft);
    }
    written
}

pub(super) struct Folder {
    pub path: PathBuf,
    /// Held by the leader. The system lets go of it however the process ends.
    _lock: Option<File>,
}

impl Folder {
    /// Makes the folder if need be, and keeps other runs out of it.
    pub fn claim(team: &Team, path: &Path) -> Result<Self> {
        let lock = team.on_leader(|| {
            let unusable = |fault| {
                Error::input(format!("cannot be the output folder: {fault}; choose another with --out"))
                    .in_file(path)
            };
            let file = fs::create_dir_all(path)
                .and_then(|()| File::options().append(true).create(true).open(path.join(".lock")));
            let file = file.map_err(unusable)?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    return Err(Error::input(
                        "another run is using this folder; wait for it, or choose another with --out",
                    )
                    .in_file(path));
                }
                Err(TryLockError::Error(fault)) => {
                    log::warn!("{} cannot be locked ({fault}); keep other runs out of it", path.display())
                }
                Ok(()) => {}
            }
            Ok(Some(file))
        })?;
        Ok(Self { path: path.into(), _lock: lock })
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    pub fn has_results(&self) -> bool {
        self.names().iter().any(|name| is_result(name))
    }

    /// The case of the run that last used the folder.
    pub fn case(&self) -> Option<toml::Table> {
        fs::read_to_string(self.path.join("case.resolved.toml")).ok()?.parse().ok()
    }

    /// Whether the results are those of this very `case`, killed before its first checkpoint. A job that is requeued
    /// then starts again. A run that lived to write its summary, or whose checkpoint is gone, is not such a one.
    pub fn holds_unsaved_start_of(&self, case: &toml::Table) -> bool {
        let is_same = self.case().is_some_and(|last| {
            let changes = crate::case::differences(&last, case);
            changes.iter().all(|key| key.starts_with("parallel") || key.starts_with("checkpoint"))
        });
        is_same && !self.path.join("summary.json").exists()
    }

    /// The steps of the snapshots or checkpoints here, in order.
    pub fn steps(&self, kind: &str) -> Vec<u64> {
        let mut steps: Vec<u64> = self.names().iter().filter_map(|name| step_of(kind, name)).collect();
        steps.sort_unstable();
        steps
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        remove_if_there(&self.path.join(name))
    }

    pub fn remove_snapshots_after(&self, step: u64) -> Result<()> {
        let mut later = self.steps("snapshot").into_iter().filter(|&later| later > step);
        later.try_for_each(|later| self.remove(&numbered("snapshot", later)))
    }

    /// Removes what a killed run left half written; and with `everything`, all results.
    pub fn clear(&self, everything: bool) -> Result<()> {
        let unwanted = |name: &&String| match name.rsplit_once('.') {
            Some((whole, DRAFT)) => is_result(whole),
            _ => everything && is_result(name),
        };
        // In order, so that a kill now cannot leave a checkpoint without its series, or results without their case.
        let mut names = self.names();
        names.sort_by_key(|name| (name == "case.resolved.toml", name.clone()));
        names.iter().filter(unwanted).try_for_each(|name| self.remove(name))
    }
}
