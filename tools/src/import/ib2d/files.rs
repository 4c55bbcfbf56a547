//! A survey of IB2d's structure files: which there are, how they count, and whether their counts hold.

use std::path::{Path, PathBuf};

use chordae::{Error, Result};

use super::Dialect;
use crate::import::{files_ending, read_text, rows_of};

/// A kind of structure file.
pub struct Kind {
    pub switch: &'static str,
    pub extension: &'static str,
    /// How many of a row's first columns are point indices.
    indices: usize,
}

pub const KINDS: [Kind; 11] = [
    Kind { switch: "springs", extension: "spring", indices: 2 },
    Kind { switch: "damped_springs", extension: "d_spring", indices: 2 },
    Kind { switch: "beams", extension: "beam", indices: 3 },
    Kind { switch: "nonInvariant_beams", extension: "nonInv_beam", indices: 3 },
    Kind { switch: "target_pts", extension: "target", indices: 1 },
    Kind { switch: "mass_pts", extension: "mass", indices: 1 },
    Kind { switch: "FV_LT_muscle", extension: "muscle", indices: 2 },
    Kind { switch: "3_element_muscle", extension: "3_muscle", indices: 2 },
    Kind { switch: "porous_media", extension: "porous", indices: 1 },
    Kind { switch: "poroelastic", extension: "poroelastic", indices: 1 },
    Kind { switch: "tracers", extension: "tracer", indices: 0 },
];

/// The files of one base name.
pub struct Files {
    folder: PathBuf,
    pub base: String,
    /// The extensions that the case loads, besides `vertex`.
    pub loaded: Vec<&'static str>,
}

/// A file that starts with a count.
#[derive(Default)]
pub struct Counted {
    pub count: f64,
    pub rows: Vec<Vec<f64>>,
}

impl Files {
    pub fn new(folder: &Path, base: &str) -> Self {
        Self { folder: folder.into(), base: base.into(), loaded: Vec::new() }
    }

    pub fn name(&self, extension: &str) -> String {
        format!("{}.{extension}", self.base)
    }

    pub fn exists(&self, extension: &str) -> bool {
        self.folder.join(self.name(extension)).exists()
    }

    pub fn loads(&self, extension: &str) -> bool {
        self.loaded.contains(&extension)
    }

    /// None, if there is no such file.
    pub fn rows(&self, extension: &str) -> Result<Vec<Vec<f64>>> {
        if !self.exists(extension) {
            return Ok(Vec::new());
        }
        Ok(rows_of(&read_text(&self.folder.join(self.name(extension)))?).collect())
    }

    pub fn counted(&self, extension: &str) -> Result<Counted> {
        let mut rows = self.rows(extension)?.into_iter();
        Ok(Counted { count: rows.next().map_or(0.0, |row| row[0]), rows: rows.collect() })
    }

    /// The dialect, and what shows it.
    pub fn dialect(&self, input: &Path) -> Result<(Dialect, &'static str)> {
        let mut indices = Vec::new();
        for kind in KINDS.iter().filter(|kind| self.loads(kind.extension)) {
            let rows = self.counted(kind.extension)?.rows;
            indices.extend(rows.iter().flat_map(|row| row.iter().take(kind.indices)));
        }
        if self.exists("geo_connect") && !indices.contains(&0.0) {
            return Ok((Dialect::Matlab, "only MATLAB has .geo_connect files"));
        }
        let points = self.counted("vertex")?.count;
        let has_scripts = |extension| !files_ending(&self.folder, &[extension]).is_empty();
        let whole_path = input.canonicalize().unwrap_or_default();
        let lies_in = |folder: &str| whole_path.iter().any(|part| part == folder);
        if indices.contains(&0.0) {
            Ok((Dialect::Python, "the files name a point 0"))
        } else if indices.contains(&points) {
            Ok((Dialect::Matlab, "the files count points from 1"))
        } else if has_scripts("m") != has_scripts("py") {
            let dialect = if has_scripts("m") { Dialect::Matlab } else { Dialect::Python };
            Ok((dialect, "as the scripts in its folder are"))
        } else if lies_in("matIB2d") != lies_in("pyIB2d") {
            let dialect = if lies_in("matIB2d") { Dialect::Matlab } else { Dialect::Python };
            Ok((dialect, "as the folder that it lies in is"))
        } else if indices.is_empty() && self.exists("vertex") {
            Ok((Dialect::Matlab, "no file names a point, so either would do"))
        } else {
            let why = "nothing shows whether its structure files count points from 1 or from 0; set --format \
                       to ib2d-matlab or ib2d-python";
            Err(Error::input(why).in_file(input))
        }
    }
}
