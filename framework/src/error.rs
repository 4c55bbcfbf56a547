//! The one error type, and the exit status that each kind of failure gives.

use std::fmt::{self, Display};
use std::path::Path;

/// A result whose error is chordae's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A case, structure file or argument that the user can mend. Exit status 2.
    Input,
    /// The run went non-finite or broke the CFL limit. Exit status 3.
    Unstable,
    /// The machine failed us: a full disk, say. Exit status 1.
    System,
}

/// A failure, with a message that names the place and the remedy.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    /// `file:line`, or whatever else says where the fault is.
    place: Option<String>,
    key: Option<String>,
    message: String,
}

impl Error {
    fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, place: None, key: None, message: message.to_string() }
    }

    /// Bad input.
    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// A failure of the machine or its libraries.
    pub fn system(message: impl Display) -> Self {
        Self::new(ErrorKind::System, message)
    }

    pub(crate) fn unstable(message: impl Display) -> Self {
        Self::new(ErrorKind::Unstable, message)
    }

    /// Names the file at fault.
    pub fn in_file(self, path: &Path) -> Self {
        self.placed(path.display())
    }

    /// Names the file and line at fault. Lines count from 1.
    pub fn at_line(self, path: &Path, line: usize) -> Self {
        self.placed(format_args!("{}:{line}", path.display()))
    }

    /// Names the case key at fault; the case file and its line are then found from it.
    ///
    /// Keys nest outward: `.for_key("scale").for_key("structure[0]")` names `structure[0].scale`.
    pub fn for_key(mut self, key: impl Display) -> Self {
        if self.place.is_none() {
            self.key = Some(match self.key {
                Some(inner) => format!("{key}.{inner}"),
                None => key.to_string(),
            });
        }
        self
    }

    /// The first place given stands, since it is the closest to the fault.
    pub(crate) fn placed(mut self, place: impl Display) -> Self {
        self.place.get_or_insert_with(|| place.to_string());
        self
    }

    pub(crate) fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// For sending to other ranks.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        serde_json::json!([self.exit_status(), self.place, self.key, self.message]).to_string().into_bytes()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        serde_json::from_slice(bytes).map_or_else(
            Self::system,
            |(status, place, key, message): (u8, _, _, _)| {
                let kind = match status {
                    2 => ErrorKind::Input,
                    3 => ErrorKind::Unstable,
                    _ => ErrorKind::System,
                };
                Self { kind, place, key, message }
            },
        )
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The status with which the `chordae` command exits.
    pub fn exit_status(&self) -> u8 {
        match self.kind {
            ErrorKind::System => 1,
            ErrorKind::Input => 2,
            ErrorKind::Unstable => 3,
        }
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for prefix in [&self.place, &self.key].into_iter().flatten() {
            write!(out, "{prefix}: ")?;
        }
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
