//! The files that share a base name, and which of them a case loads.

use std::path::{Path, PathBuf};

use chordae::{Error, Result, require};

use super::records::{Records, Trust};

/// The extensions that a format knows, besides `vertex`.
pub(super) struct Kinds {
    pub read: &'static [&'static str],
    /// Each with what it holds.
    pub unsupported: &'static [(&'static str, &'static str)],
}

pub(super) struct Family<'a> {
    base: PathBuf,
    chosen: Option<&'a [String]>,
    trust: Option<Trust>,
}

impl<'a> Family<'a> {
    /// Refuses to pass over a file that cannot be read, unless the case's `files` leaves it out.
    pub fn new(
        path: &Path,
        kinds: &Kinds,
        chosen: Option<&'a [String]>,
        trust: Option<Trust>,
    ) -> Result<Self> {
        let names_vertex = path.extension().is_some_and(|extension| extension == "vertex");
        let family =
            Self { base: if names_vertex { path.with_extension("") } else { path.into() }, chosen, trust };
        for kind in chosen.unwrap_or_default() {
            require(
                kind == "vertex" || kinds.read.contains(&kind.as_str()),
                "files",
                format_args!("`{kind}` files are not supported; the choices are: {}", kinds.read.join(", ")),
            )?;
        }
        if let Some((kind, holds)) = kinds.unsupported.iter().find(|(kind, _)| family.loads(kind)) {
            let rest: Vec<_> = kinds.read.iter().filter(|kind| family.loads(kind)).collect();
            let message = format!("this format cannot load {holds}; to run without, set files = {rest:?}");
            return Err(Error::input(message).in_file(&family.path(kind)));
        }
        if let Some((path, kind)) = family.misnamed(kinds.read).filter(|_| chosen.is_none()) {
            let message = format!("this file would not load; end its name with `.{kind}`, or set `files`");
            return Err(Error::input(message).in_file(&path));
        }
        Ok(family)
    }

    /// A file that stands for a missing one but for its capitals, or for the `.txt` that some editors add.
    fn misnamed(&self, kinds: &[&'static str]) -> Option<(PathBuf, &'static str)> {
        let folder = Path::new(".").join(self.base.parent()?);
        let stem = format!("{}.", self.base.file_name()?.to_str()?);
        let misnamed = |entry: std::fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let ending = name.strip_prefix(&stem)?.trim_end_matches(".txt");
            let kind = kinds.iter().find(|kind| kind.eq_ignore_ascii_case(ending) && !self.loads(kind))?;
            Some((self.base.with_file_name(&name), *kind))
        };
        folder.read_dir().ok()?.flatten().filter_map(misnamed).min()
    }

    /// Refuses a choice of a kind of file that none of `families` has.
    pub fn require_chosen(families: &[Self]) -> Result<()> {
        let Some(first) = families.first() else { return Ok(()) };
        first.chosen.unwrap_or_default().iter().try_for_each(|kind| {
            let found = families.iter().any(|family| family.loads(kind));
            require(found, "files", format_args!("there is no file {}", first.path(kind).display()))
        })
    }

    /// Base names may hold dots, so the extension is added and never swapped.
    pub fn path(&self, kind: &str) -> PathBuf {
        let mut path = self.base.clone().into_os_string();
        path.push(format!(".{kind}"));
        path.into()
    }

    fn allows(&self, kind: &str) -> bool {
        self.chosen.is_none_or(|chosen| chosen.iter().any(|other| other == kind))
    }

    /// A dangling link counts as present, so that it is reported.
    fn loads(&self, kind: &str) -> bool {
        self.allows(kind) && self.path(kind).symlink_metadata().is_ok()
    }

    pub fn vertex(&self) -> Result<Records> {
        Records::open(self.path("vertex"), self.trust)
    }

    /// The file of this kind, if there is one and the case wants it.
    pub fn open(&self, kind: &str) -> Result<Option<Records>> {
        self.loads(kind).then(|| Records::open(self.path(kind), self.trust)).transpose()
    }
}
