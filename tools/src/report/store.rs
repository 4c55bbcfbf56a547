//! Reads small parts of an HDF5 file, trusting nothing in it.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use chordae::{Error, Result, Vec3};
use hdf5::{Dataset, H5Type, Hyperslab, Selection, SliceOrIndex};
use ndarray::{Array2, IxDyn};

use super::damaged;

/// HDF5 reads this many bytes for each scattered value. Its default would read a whole field to get a slice.
pub const LEAST_READ: usize = 4096;
/// The points that are read at a time.
const BATCH: usize = 1 << 14;

/// Evenly spaced indices along one axis.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: usize,
    pub step: usize,
    pub count: usize,
}

impl Span {
    /// The first `count` indices.
    pub fn first(count: usize) -> Self {
        Self { start: 0, step: 1, count }
    }

    /// One in every `step` of the first `len` indices.
    pub fn every(step: usize, len: usize) -> Self {
        Self { start: 0, step, count: len.div_ceil(step) }
    }
}

pub struct Store {
    file: hdf5::File,
    path: PathBuf,
}

impl Store {
    pub fn open(path: &Path) -> Result<Self> {
        let file = hdf5::File::with_options()
            .with_fapl(|access| access.sieve_buf_size(LEAST_READ).file_locking(false))
            .open(path);
        Ok(Self { file: file.map_err(|fault| damaged(path, fault))?, path: path.into() })
    }

    pub fn open_if_there(path: &Path) -> Result<Option<Self>> {
        if path.exists() { Self::open(path).map(Some) } else { Ok(None) }
    }

    pub fn fault(&self, name: &str, fault: impl Display) -> Error {
        damaged(&self.path, format_args!("{name}: {fault}"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.file.link_exists(name)
    }

    pub fn members(&self, group: &str) -> Result<Vec<String>> {
        if !self.has(group) {
            return Ok(Vec::new());
        }
        self.file
            .group(group)
            .and_then(|found| found.member_names())
            .map_err(|fault| self.fault(group, fault))
    }

    /// An attribute of `N` finite numbers.
    pub fn numbers<const N: usize>(&self, group: &str, name: &str) -> Result<[f64; N]> {
        let wrong = || self.fault(group, format_args!("the attribute `{name}` is missing or wrong"));
        let attribute = self.file.group(group).and_then(|group| group.attr(name)).map_err(|_| wrong())?;
        if attribute.size() != N {
            return Err(wrong());
        }
        let values: Vec<f64> = attribute.read_raw().map_err(|_| wrong())?;
        if !values.iter().all(|value| value.is_finite()) {
            return Err(wrong());
        }
        values.try_into().map_err(|_| wrong())
    }

    fn dataset(&self, name: &str) -> Result<Dataset> {
        self.file.dataset(name).map_err(|fault| self.fault(name, fault))
    }

    pub fn shape<const N: usize>(&self, name: &str) -> Result<[usize; N]> {
        match <[usize; N]>::try_from(self.dataset(name)?.shape()) {
            Ok(shape) if shape.iter().all(|len| u32::try_from(*len).is_ok()) => Ok(shape),
            _ => Err(self.fault(name, "it has the wrong shape")),
        }
    }

    fn select<T: H5Type + Copy>(&self, name: &str, selection: impl Into<Selection>) -> Result<Vec<T>> {
        let values = self.dataset(name)?.read_slice::<T, Selection, IxDyn>(selection.into());
        Ok(values.map_err(|fault| self.fault(name, fault))?.into_raw_vec_and_offset().0)
    }

    /// The values at every combination of the spans' indices, with the last axis running fastest.
    pub fn read<T: H5Type + Copy>(&self, name: &str, spans: &[Span]) -> Result<Vec<T>> {
        let slice =
            |&Span { start, step, count }: &Span| SliceOrIndex::SliceCount { start, step, block: 1, count };
        let values = self.select(name, Hyperslab::from(spans.iter().map(slice).collect::<Vec<_>>()))?;
        if values.len() != spans.iter().map(|span| span.count).product::<usize>() {
            return Err(self.fault(name, "it has the wrong shape"));
        }
        Ok(values)
    }

    /// Where some `points` of a structure are. They come in rising order. In 2D, z is 0.
    pub fn positions(&self, structure: &str, points: &[u32]) -> Result<Vec<Vec3>> {
        let name = format!("/structures/{structure}/position");
        let [count, width] = self.shape(&name)?;
        if !(2..=3).contains(&width) || points.last().is_some_and(|last| *last as usize >= count) {
            return Err(self.fault(&name, "it lacks points that the structure is drawn with"));
        }
        let vector = |row: &[f64]| Vec3::new(row[0], row[1], row.get(2).copied().unwrap_or(0.0));
        let mut positions = Vec::with_capacity(points.len());
        for batch in points.chunks(BATCH) {
            let first = batch[0] as usize;
            let last = batch[batch.len() - 1] as usize;
            // HDF5 takes as long to pick one point out as to read dozens in a row.
            if last - first < 32 * batch.len() {
                let stretch = Span { start: first, step: 1, count: last - first + 1 };
                let rows: Vec<f64> = self.read(&name, &[stretch, Span::first(width)])?;
                let row_of = |point: u32| &rows[(point as usize - first) * width..][..width];
                positions.extend(batch.iter().map(|&point| vector(row_of(point))));
            } else {
                // The row and the column of each value that is wanted.
                let place = |(value, axis): (usize, usize)| {
                    if axis == 0 { batch[value / width] as usize } else { value % width }
                };
                let rows: Vec<f64> =
                    self.select(&name, Array2::from_shape_fn((batch.len() * width, 2), place))?;
                positions.extend(rows.chunks(width).map(vector));
            }
        }
        Ok(positions)
    }
}
