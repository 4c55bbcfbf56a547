//! Text and numbers as people and their programs save them.

use std::fmt::Display;
use std::path::Path;

use chordae::{Error, Result};

pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    // A pipe or a device might never end.
    let bytes = match std::fs::metadata(path) {
        Ok(found) if !found.is_file() => Err(std::io::Error::other("it is not a plain file")),
        _ => std::fs::read(path),
    };
    bytes.map_err(|fault| Error::input(format!("cannot read this file: {fault}")).in_file(path))
}

/// A word for a message: short, and safe to print.
pub(super) fn quoted(word: &str) -> String {
    let shown: String = word.chars().take(40).flat_map(char::escape_debug).collect();
    format!("`{shown}`")
}

/// A finite number, also in Fortran's form 1.0D+03. The error names the cause.
pub(super) fn number(word: &str) -> Result<f64, String> {
    let parsed = word.parse().or_else(|_| word.replace(['D', 'd'], "e").replace('−', "-").parse::<f64>());
    let cause = match parsed {
        Ok(value) if value.is_finite() => return Ok(value),
        Ok(_) => "is not a finite number",
        Err(_) if word.contains(',') => {
            "has a comma, which may be a decimal comma or a separator; write decimal points, and put spaces \
             between numbers"
        }
        Err(_) if word.contains(';') => "has a semicolon; put spaces between numbers",
        Err(_) => "is not a number",
    };
    Err(format!("{} {cause}", quoted(word)))
}

/// A count or an index, which may have been written as a float.
pub(super) fn whole(value: f64) -> Result<usize, String> {
    if value < 0.0 || value.fract() != 0.0 {
        Err(format!("{value:?} stands where a whole number from 0 up belongs"))
    } else if value > u32::MAX.into() {
        Err(format!("{value:e} is too large for a count or an index"))
    } else {
        Ok(value as usize)
    }
}

/// A line that holds something, without its comment.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub path: &'a Path,
    pub number: usize,
    pub text: &'a str,
}

/// The lines of `text` that hold more than space and a comment, which starts at any of `marks`.
pub(super) fn lines<'a>(path: &'a Path, text: &'a str, marks: &'a [char]) -> impl Iterator<Item = Line<'a>> {
    let line = move |(text, number): (&'a str, usize)| Line {
        path,
        number,
        text: text.split(marks).next().unwrap_or("").trim(),
    };
    text.lines().zip(1..).map(line).filter(|line| !line.text.is_empty())
}

impl Line<'_> {
    pub fn error(&self, message: impl Display) -> Error {
        Error::input(message).at_line(self.path, self.number)
    }

    /// The first word, and the rest of the line.
    pub fn keyword(&self) -> (&str, Self) {
        let (word, text) = self.text.split_once(char::is_whitespace).unwrap_or((self.text, ""));
        (word, Self { text, ..*self })
    }

    pub fn parse(&self, word: &str) -> Result<f64> {
        number(word).map_err(|cause| self.error(cause))
    }

    pub fn whole(&self, value: f64) -> Result<usize> {
        whole(value).map_err(|cause| self.error(cause))
    }

    pub fn numbers(&self) -> Result<Vec<f64>> {
        self.text.split_whitespace().map(|word| self.parse(word)).collect()
    }
}
