//! One HDF5 file that all ranks read or write together, each its own part of every dataset.

use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, Dataspace, H5Type};
use hdf5_sys::{h5d, h5p};
use mpi::raw::AsRaw;

use super::selection::Selection;
use super::team::Team;
use crate::{Error, Result};

/// Open MPI adds to a path in a buffer of 256 bytes, and aborts if it does not fit.
const LONGEST_MPI_PATH: usize = 200;

/// An open file. Writing is collective: every rank makes the same calls. Reading is each rank's own affair.
pub(crate) struct SharedFile {
    file: hdf5::File,
    path: PathBuf,
    team: Team,
}

impl SharedFile {
    /// Creates a file that says what `kind` it is, and in which format `version`.
    pub fn create(team: &Team, path: &Path, kind: &str, version: u32) -> Result<Self> {
        let mut builder = without_locks();
        if team.ranks() > 1 {
            builder
                .with_fapl(|access| access.mpio(mpi::topology::SimpleCommunicator::world().as_raw(), None));
        }
        let mut created = Err(Error::system("not tried"));
        if team.ranks() == 1 || !team.any(path.as_os_str().len() > LONGEST_MPI_PATH) {
            created = team.agree(builder.create(path).map_err(|fault| cannot_write(path, fault)));
        }
        // ROMIO takes whatever stands before a colon for the name of a file system.
        if created.is_err() && team.ranks() > 1 {
            created = team.agree(create_by_short_path(&builder, path));
        }
        let file = created?;
        let file = Self { file, path: path.into(), team: team.clone() };
        file.set_text("/", "format", kind)?;
        file.set_number("/", "version", version)?;
        Ok(file)
    }

    /// Opens a file of one of the `kinds`, in a format no later than `version`.
    pub fn open(team: &Team, path: &Path, kinds: &[&str], version: u32) -> Result<Self> {
        let refuse = |message: String| Error::input(message).in_file(path);
        let meta = std::fs::metadata(path).map_err(|fault| refuse(format!("cannot be read: {fault}")))?;
        if !meta.is_file() {
            return Err(refuse(format!("is not a whole HDF5 file; a {} file belongs here", kinds[0])));
        }
        std::fs::File::open(path).map_err(|fault| refuse(format!("cannot be read: {fault}")))?;
        let file = without_locks().open(path).map_err(|fault| {
            refuse(format!(
                "cannot be opened as a whole HDF5 file ({fault}); a {} file belongs here",
                kinds[0]
            ))
        })?;
        let file = Self { file, path: path.into(), team: team.clone() };
        let kind = file.text("/", "format")?;
        let found = file.number::<u32>("/", "version")?;
        if !kinds.contains(&kind.as_str()) {
            return Err(refuse(format!("is a `{kind}` file; a `{}` file belongs here", kinds[0])));
        }
        if !(1..=version).contains(&found) {
            return Err(refuse(format!(
                "has format version {found}, and this release reads 1 to {version}; upgrade chordae"
            )));
        }
        Ok(file)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn close(self) -> Result<()> {
        let Self { file, path, team } = self;
        team.agree(file.close().map_err(|fault| cannot_write(&path, fault)))
    }

    fn written<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.team.agree(result.map_err(|fault| cannot_write(&self.path, fault)))
    }

    /// An error about what the file holds at `name`.
    pub fn fault(&self, name: &str, message: impl std::fmt::Display) -> Error {
        Error::input(format!("{name}: {message}")).in_file(&self.path)
    }

    pub fn group(&self, name: &str) -> Result<hdf5::Group> {
        self.written(self.file.group(name).or_else(|_| self.file.create_group(name)))
    }

    pub fn set_numbers<T: H5Type>(&self, group: &str, name: &str, values: &[T]) -> Result<()> {
        let attribute = self.group(group)?.new_attr::<T>().shape(values.len()).create(name);
        self.written(attribute.and_then(|attribute| attribute.write_raw(values)))
    }

    pub fn set_number<T: H5Type>(&self, group: &str, name: &str, value: T) -> Result<()> {
        let attribute = self.group(group)?.new_attr::<T>().create(name);
        self.written(attribute.and_then(|attribute| attribute.write_scalar(&value)))
    }

    /// A short word. Parallel HDF5 has no strings of varying length; longer text goes in [`SharedFile::write_whole`].
    pub fn set_text(&self, group: &str, name: &str, text: &str) -> Result<()> {
        self.set_number(group, name, text.parse::<FixedUnicode<128>>().map_err(Error::input)?)
    }

    /// Writes the leader's copy of a table that every rank has.
    pub fn write_whole<T: H5Type + Copy>(&self, name: &str, row: &[usize], values: &[T]) -> Result<()> {
        let len = values.len() / row.iter().product::<usize>();
        let rows = if self.team.leads() { 0..len } else { 0..0 };
        self.write(name, &Selection::rows(len, rows, row), values)
    }

    pub fn write<T: H5Type + Copy>(&self, name: &str, part: &Selection, values: &[T]) -> Result<()> {
        let layer = part.layer();
        self.write_layers(name, part, |layers, into: &mut Vec<T>| {
            into.extend_from_slice(&values[layers.start * layer..layers.end * layer]);
        })
    }

    /// Writes a dataset a few layers at a time, which `fill` appends, so that no second copy of it is
    /// ever held, and MPI-IO's 32-bit counts suffice.
    pub fn write_layers<T: H5Type>(
        &self,
        name: &str,
        part: &Selection,
        mut fill: impl FnMut(std::ops::Range<usize>, &mut Vec<T>),
    ) -> Result<()> {
        const BATCH_BYTES: usize = 4 << 20;
        let dataset = self.written(self.file.new_dataset::<T>().shape(&part.shape[..]).create(name))?;
        if part.shape.contains(&0) {
            return Ok(());
        }
        let batch = (BATCH_BYTES / (part.layer() * size_of::<T>()).max(1)).max(1);
        let mut calls = [part.count[0].div_ceil(batch) as u64];
        self.team.max(&mut calls);
        let mut values = Vec::new();
        for call in 0..calls[0] as usize {
            let layers = (call * batch).min(part.count[0])..((call + 1) * batch).min(part.count[0]);
            values.clear();
            fill(layers.clone(), &mut values);
            assert_eq!(values.len(), layers.len() * part.layer());
            self.written(
                part.spaces(layers.start, layers.len())
                    .and_then(|spaces| self.store(&dataset, spaces, &values)),
            )?;
        }
        Ok(())
    }

    fn store<T: H5Type>(
        &self,
        dataset: &Dataset,
        [memory, file]: [Dataspace; 2],
        values: &[T],
    ) -> hdf5::Result<()> {
        let kind = hdf5::Datatype::from_type::<T>()?;
        // SAFETY: the hdf5 crate has no collective write. The ids are live, its lock is held, and `memory`
        // describes exactly `values`.
        let status = hdf5::sync::sync(|| unsafe {
            let transfer = h5p::H5Pcreate(*hdf5::globals::H5P_DATASET_XFER);
            if self.team.ranks() > 1 {
                h5p::H5Pset_dxpl_mpio(transfer, h5p::H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE);
            }
            let status = h5d::H5Dwrite(
                dataset.id(),
                kind.id(),
                memory.id(),
                file.id(),
                transfer,
                values.as_ptr().cast(),
            );
            h5p::H5Pclose(transfer);
            status
        });
        if status < 0 { Err("the write failed".into()) } else { Ok(()) }
    }

    pub fn has(&self, name: &str) -> bool {
        self.file.link_exists(name)
    }

    /// The names in a group; none if there is no such group.
    pub fn members(&self, group: &str) -> Vec<String> {
        self.file.group(group).and_then(|group| group.member_names()).unwrap_or_default()
    }

    fn attribute(&self, group: &str, name: &str) -> Result<hdf5::Attribute> {
        let found = self.file.group(group).and_then(|group| group.attr(name));
        found.map_err(|_| self.fault(group, format_args!("the attribute `{name}` is missing; add it")))
    }

    pub fn numbers<T: H5Type>(&self, group: &str, name: &str) -> Result<Vec<T>> {
        self.attribute(group, name)?
            .read_raw()
            .map_err(|_| self.fault(group, format_args!("`{name}` must hold numbers")))
    }

    pub fn number<T: H5Type>(&self, group: &str, name: &str) -> Result<T> {
        let only = <[T; 1]>::try_from(self.numbers(group, name)?);
        only.map(|[value]| value).map_err(|_| self.fault(group, format_args!("`{name}` must be one number")))
    }

    /// A string attribute, in any of the forms in which h5py stores one.
    pub fn text(&self, group: &str, name: &str) -> Result<String> {
        let attribute = self.attribute(group, name)?;
        let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        (attribute.read_scalar::<VarLenUnicode>().map(|text| lossy(text.as_bytes())))
            .or_else(|_| attribute.read_scalar::<VarLenAscii>().map(|text| lossy(text.as_bytes())))
            .or_else(|_| attribute.read_scalar::<FixedUnicode<4096>>().map(|text| lossy(text.as_bytes())))
            .or_else(|_| attribute.read_scalar::<FixedAscii<4096>>().map(|text| lossy(text.as_bytes())))
            .map_err(|_| self.fault(group, format_args!("`{name}` must be a string")))
    }

    fn dataset(&self, name: &str) -> Result<Dataset> {
        self.file.dataset(name).map_err(|_| self.fault(name, "this dataset is missing; add it"))
    }

    /// A dataset's shape. One that claims more than the file could hold is refused before anything is allocated.
    pub fn shape(&self, name: &str) -> Result<Vec<usize>> {
        const BEST_COMPRESSION: u128 = 2000;
        let shape = self.dataset(name)?.shape();
        let len = shape.iter().fold(1u128, |len, &along| len.saturating_mul(along as u128));
        if shape.is_empty() || len > u128::from(self.file.size()) * BEST_COMPRESSION {
            return Err(
                self.fault(name, format_args!("the shape {shape:?} is not that of an array in this file"))
            );
        }
        Ok(shape)
    }

    pub fn read_whole<T: H5Type + Default + Clone>(&self, name: &str) -> Result<Vec<T>> {
        let shape = self.shape(name)?;
        self.read(name, &Selection::rows(shape[0], 0..shape[0], &shape[1..]))
    }

    pub fn read<T: H5Type + Default + Clone>(&self, name: &str, part: &Selection) -> Result<Vec<T>> {
        let shape = self.shape(name)?;
        if shape != part.shape {
            return Err(
                self.fault(name, format_args!("the shape is {shape:?}, and must be {:?}", part.shape))
            );
        }
        let dataset = self.dataset(name)?;
        let mut values = vec![T::default(); part.count[0] * part.layer()];
        if values.is_empty() {
            return Ok(values);
        }
        let read = hdf5::Datatype::from_type::<T>().and_then(|kind| {
            let [memory, file] = part.spaces(0, part.count[0])?;
            let into = values.as_mut_ptr().cast();
            // SAFETY: the ids are live, the crate's lock is held, and `memory` describes exactly `values`.
            Ok(hdf5::sync::sync(|| unsafe {
                h5d::H5Dread(dataset.id(), kind.id(), memory.id(), file.id(), h5p::H5P_DEFAULT, into)
            }))
        });
        match read {
            Ok(0..) => Ok(values),
            _ => Err(self.fault(name, "cannot be read as numbers")),
        }
    }
}

/// HDF5's own locks fail on NFS and on some Lustre, and when a notebook has the file open. They are not needed: a
/// file is written under another name, and the folder has a lock of its own.
fn without_locks() -> hdf5::FileBuilder {
    let mut builder = hdf5::File::with_options();
    builder.with_fapl(|access| access.file_locking(false));
    builder
}

/// Creates a file through a path to its folder that is short and has no colon, which only Linux offers.
fn create_by_short_path(builder: &hdf5::FileBuilder, path: &Path) -> Result<hdf5::File> {
    // Every rank must call `create`, so one that cannot open the folder tries the path itself.
    let folder = std::fs::File::open(path.with_file_name(".")).ok();
    let short = folder.as_ref().map(|folder| PathBuf::from(format!("/proc/self/fd/{}", folder.as_raw_fd())));
    let short = short.map_or(path.into(), |folder| folder.join(path.file_name().unwrap_or_default()));
    builder.create(short).map_err(|fault| cannot_write(path, fault))
}

fn cannot_write(path: &Path, fault: hdf5::Error) -> Error {
    Error::system(format!(
        "cannot be written: {fault}. If the folder can be written to, check its free space and your quota"
    ))
    .in_file(path)
}
