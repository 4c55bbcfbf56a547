//! `series.csv`: a header, then a row for each sample.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use super::folder::cannot_write;
use crate::{Error, Result};

/// Only the leader has one.
pub(super) struct Series {
    path: PathBuf,
    file: File,
    len: u64,
}

fn header(columns: &[String]) -> Result<Vec<u8>> {
    // A spreadsheet would run a name that starts like a formula.
    let as_text = |name: &String| {
        if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.clone() }
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer
        .write_record(["step".into(), "time".into()].into_iter().chain(columns.iter().map(as_text)))
        .map_err(Error::system)?;
    writer.into_inner().map_err(Error::system)
}

impl Series {
    /// Starts the file; or cuts it back to the length that a checkpoint `recorded`, to go on from there.
    pub fn open(folder: &Path, columns: &[String], recorded: Option<u64>) -> Result<Self> {
        let path = folder.join("series.csv");
        let header = header(columns)?;
        let opened = File::options().read(true).append(true).create(true).open(&path);
        let mut file = opened.map_err(|fault| cannot_write(&path, fault))?;
        let mut text = Vec::new();
        Read::take(&mut file, recorded.unwrap_or(0))
            .read_to_end(&mut text)
            .map_err(|fault| cannot_write(&path, fault))?;
        if !text.is_empty() && !text.starts_with(&header) {
            let remedy =
                "restore the case's sources and instruments, or move this file away to start a new one";
            return Err(
                Error::input(format!("its columns are not those of this case; {remedy}")).in_file(&path)
            );
        }
        if recorded.is_some_and(|recorded| recorded > text.len() as u64) {
            log::warn!(
                "{} has lost rows from before the checkpoint; it goes on without them",
                path.display()
            );
        }
        let len = text.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end as u64 + 1);
        file.set_len(len).map_err(|fault| cannot_write(&path, fault))?;
        let mut series = Self { path, file, len };
        if len == 0 {
            series.append(&header)?;
        }
        Ok(series)
    }

    fn append(&mut self, line: &[u8]) -> Result<()> {
        if let Err(fault) = self.file.write_all(line) {
            let _ = self.file.set_len(self.len);
            return Err(cannot_write(&self.path, fault));
        }
        self.len += line.len() as u64;
        Ok(())
    }

    pub fn add(&mut self, step: u64, time: f64, values: &[f64]) -> Result<()> {
        // This is the shortest form that reads back as the same number.
        let values: String = [time].iter().chain(values).map(|value| format!(",{value:?}")).collect();
        self.append(format!("{step}{values}\n").as_bytes())
    }

    /// The bytes in the file.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn truncate(&mut self, len: u64) -> Result<()> {
        self.len = len;
        self.file.set_len(len).map_err(|fault| cannot_write(&self.path, fault))
    }

    /// Makes sure that the rows so far are on the disk, and returns their length.
    pub fn sync(&self) -> Result<u64> {
        self.file.sync_data().map(|()| self.len).map_err(|fault| cannot_write(&self.path, fault))
    }
}
