//! `snapshots.xmf`: a time series for the fluid and one for each structure, so that each keeps its name in a viewer.
//!
//! While a run goes on, each series ends in blank space, and a snapshot's grid is written over the start of that.
//! The file is written whole only when a series outgrows its space, so its cost follows the number of snapshots.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::folder::{cannot_write, remove_if_there, write_text};
use super::index::{END_OF_DOCUMENT, END_OF_GRID, FLUID_TOPOLOGY, START_OF_DOCUMENT, start_of_collection};
use crate::Result;

/// XML readers refuse a much longer run of blanks.
const MOST_BLANK: usize = 4 << 20;

/// One object's grids, through time.
struct Collection {
    name: String,
    is_fluid: bool,
    grids: String,
    /// Where the grids start in the file, and how many bytes they have there.
    offset: usize,
    room: usize,
}

/// Only the leader has one.
pub(super) struct SeriesIndex {
    path: PathBuf,
    /// Each snapshot's time and grids, end to end, as a checkpoint keeps them.
    entries: String,
    collections: Vec<Collection>,
}

impl SeriesIndex {
    /// Writes the index of these `entries`, or removes it if there are none.
    pub fn new(folder: &Path, entries: String) -> Result<Self> {
        let mut index = Self { path: folder.join("snapshots.xmf"), entries, collections: Vec::new() };
        index.rewind(index.entries.len())?;
        Ok(index)
    }

    pub fn entries(&self) -> &str {
        &self.entries
    }

    /// Keeps only the first `len` bytes of the entries.
    pub fn rewind(&mut self, len: usize) -> Result<()> {
        self.entries.truncate(len);
        self.collections.clear();
        sort_into(&mut self.collections, &self.entries);
        self.close()
    }

    pub fn add(&mut self, entry: &str) -> Result<()> {
        let written: Vec<usize> = self.collections.iter().map(|collection| collection.grids.len()).collect();
        self.entries += entry;
        sort_into(&mut self.collections, entry);
        let fits = self.collections.iter().all(|collection| collection.grids.len() <= collection.room);
        let file = if fits { File::options().write(true).open(&self.path).ok() } else { None };
        let Some(file) = file else { return self.write_whole(|len| len + (len + 4096).min(MOST_BLANK)) };
        for (collection, written) in self.collections.iter().zip(written) {
            let place = (collection.offset + written) as u64;
            file.write_all_at(&collection.grids.as_bytes()[written..], place)
                .map_err(|fault| cannot_write(&self.path, fault))?;
        }
        Ok(())
    }

    /// Writes the file with no blank space.
    pub fn close(&mut self) -> Result<()> {
        self.write_whole(|len| len)
    }

    fn write_whole(&mut self, room_for: impl Fn(usize) -> usize) -> Result<()> {
        if self.collections.is_empty() {
            return remove_if_there(&self.path);
        }
        let mut text = START_OF_DOCUMENT.to_owned();
        for collection in &mut self.collections {
            let is_taken = collection.name == "fluid" && !collection.is_fluid;
            text += &start_of_collection(
                if is_taken { "fluid (structure)" } else { &collection.name },
                "Temporal",
            );
            collection.offset = text.len();
            collection.room = room_for(collection.grids.len());
            text += &collection.grids;
            text += &" ".repeat(collection.room - collection.grids.len());
            text += END_OF_GRID;
        }
        write_text(&self.path, &(text + END_OF_DOCUMENT))
    }
}

/// Adds each grid of some entries to its object's collection, with its time.
/// Version 1 put a spatial collection round each entry, whose lines are passed over here.
fn sort_into(collections: &mut Vec<Collection>, entries: &str) {
    let mut time = "";
    let mut lines = entries.split_inclusive('\n');
    while let Some(line) = lines.next() {
        if line.starts_with("<Time ") {
            time = line;
        }
        let Some(name) = line
            .strip_prefix("<Grid Name=\"")
            .and_then(|rest| rest.strip_suffix("\" GridType=\"Uniform\">\n"))
        else {
            continue;
        };
        let body: String = lines.by_ref().take_while(|line| *line != END_OF_GRID).collect();
        let is_fluid = body.contains(FLUID_TOPOLOGY);
        let known = collections.iter().position(|known| known.name == name && known.is_fluid == is_fluid);
        let at = known.unwrap_or_else(|| {
            collections.push(Collection {
                name: name.into(),
                is_fluid,
                grids: String::new(),
                offset: 0,
                room: 0,
            });
            collections.len() - 1
        });
        collections[at].grids += &format!("<Grid GridType=\"Uniform\">\n{time}{body}{END_OF_GRID}");
    }
}
