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

/// Along one axis: the first index, the step and the count.
pub type Span = [usize; 3];

pub struct Store {
    file: hdf5::File,
    path: PathBuf,
}

impl Store {
    pub fn open(path: &Path) -> Result<Self> {
        let file =
            hdf5::File::with_options().with_fapl(|access| access.sieve_buf_size(LEAST_READ)).open(path);
        Ok(Self { file: file.map_err(|fault| damaged(path, fault))?, path: path.into() })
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
        let attribute = self.file.group(group).and_then(|group| group.attr(name)).ok();
        let values = attribute.filter(|found| found.size() == N).and_then(|found| found.read_raw().ok());
        let values = values.and_then(|values| <[f64; N]>::try_from(values).ok());
        values
            .filter(|values| values.iter().all(|value| value.is_finite()))
            .ok_or_else(|| self.fault(group, format_args!("the attribute `{name}` is missing or wrong")))
    }

    fn dataset(&self, name: &str) -> Result<Dataset> {
        self.file.dataset(name).map_err(|fault| self.fault(name, fault))
    }

    pub fn shape<const N: usize>(&self, name: &str) -> Result<[usize; N]> {
        let shape = <[usize; N]>::try_from(self.dataset(name)?.shape()).ok();
        shape
            .filter(|shape| shape.iter().all(|len| u32::try_from(*len).is_ok()))
            .ok_or_else(|| self.fault(name, "it has the wrong shape"))
    }

    fn select<T: H5Type + Copy>(&self, name: &str, selection: impl Into<Selection>) -> Result<Vec<T>> {
        let values = self.dataset(name)?.read_slice::<T, Selection, IxDyn>(selection.into());
        Ok(values.map_err(|fault| self.fault(name, fault))?.into_raw_vec_and_offset().0)
    }

    /// The values at every combination of the spans' indices, with the last axis running fastest.
    pub fn read<T: H5Type + Copy>(&self, name: &str, spans: &[Span]) -> Result<Vec<T>> {
        let slice = |&[start, step, count]: &Span| SliceOrIndex::SliceCount { start, step, block: 1, count };
        let values = self.select(name, Hyperslab::from(spans.iter().map(slice).collect::<Vec<_>>()))?;
        let whole = values.len() == spans.iter().map(|span| span[2]).product::<usize>();
        whole.then_some(values).ok_or_else(|| self.fault(name, "it has the wrong shape"))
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
            let (first, last) = (batch[0] as usize, batch[batch.len() - 1] as usize);
            // HDF5 takes as long to pick one point out as to read dozens in a row.
            if last - first < 32 * batch.len() {
                let rows: Vec<f64> = self.read(&name, &[[first, 1, last - first + 1], [0, 1, width]])?;
                positions
                    .extend(batch.iter().map(|&at| vector(&rows[(at as usize - first) * width..][..width])));
            } else {
                let place = |(value, axis)| [batch[value / width] as usize, value % width][axis];
                let rows: Vec<f64> =
                    self.select(&name, Array2::from_shape_fn((batch.len() * width, 2), place))?;
                positions.extend(rows.chunks(width).map(vector));
            }
        }
        Ok(positions)
    }
}
