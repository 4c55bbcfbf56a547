//! A case file as it is being written, with its comments and what it leaves out.

use std::fmt::Display;
use std::path::{Component, Path, PathBuf};

use chordae::{Error, Result};
use toml::Value;

/// The most characters in a line of comment.
const WIDTH: usize = 110;
/// Starts a line that works once it is taken off.
const SUGGESTION: &str = "#> ";

pub struct Draft {
    text: String,
    warnings: Vec<String>,
    omissions: usize,
    /// The input's folder, as this process reaches it.
    folder: PathBuf,
    /// The same, as the case reaches it.
    reference: PathBuf,
}

fn folder_of(file: &Path) -> PathBuf {
    file.parent().unwrap_or(Path::new("")).into()
}

/// The way from one absolute folder to another. It is relative, unless they share only the root.
fn way_between(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    if shared <= 1 {
        return to.into();
    }
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}

impl Draft {
    pub fn new(input: &Path, out: &Path) -> Result<Self> {
        let absolute = |file: &Path| {
            let fault =
                |fault| Error::input(format!("cannot reach this file's folder: {fault}")).in_file(file);
            Path::new(".").join(folder_of(file)).canonicalize().map_err(fault)
        };
        let reference = way_between(&absolute(out)?, &absolute(input)?);
        if reference.to_str().is_none() {
            return Err(
                Error::input("a case cannot name this folder; give it a name in UTF-8").in_file(input)
            );
        }
        let mut draft = Self {
            text: String::new(),
            warnings: Vec::new(),
            omissions: 0,
            folder: folder_of(input),
            reference,
        };
        let name = input.file_name().unwrap_or_default().to_string_lossy();
        draft.comment(format!("Imported from {}.", draft.reference_to(&name)));
        Ok(draft)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn omissions(&self) -> usize {
        self.omissions
    }

    /// The input's folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// How the case names a file that the input calls `name`.
    pub fn reference_to(&self, name: &str) -> String {
        self.reference.join(name).to_string_lossy().into()
    }

    /// Starts a table. The `header` has its brackets.
    pub fn table(&mut self, header: &str) {
        self.text += &format!("\n{header}\n");
    }

    pub fn key(&mut self, name: &str, value: impl Into<Value>) {
        self.text += &format!("{name} = {}\n", value.into());
    }

    /// A key, with a few words on it.
    pub fn explained(&mut self, name: &str, value: impl Into<Value>, why: &str) {
        let entry = format!("{name} = {}", value.into());
        self.text += &format!("{entry:<32} # {why}\n");
    }

    pub fn comment(&mut self, text: impl Display) {
        let text = text.to_string().replace(char::is_control, " ");
        let mut line = String::from("#");
        for word in text.split_whitespace() {
            if line.len() > 1 && line.chars().count() + word.chars().count() >= WIDTH {
                self.text += &format!("{line}\n");
                line.truncate(1);
            }
            line += &format!(" {word}");
        }
        self.text += &format!("{line}\n");
    }

    /// Makes the step that the case gives the longest of an adaptive one.
    pub fn adapt_step(&mut self, why: &str) {
        if !self.text.contains("\ndt = \"") {
            self.text =
                self.text.replacen("\ndt = ", &format!("\n# NOTE: {why}.\ndt = \"adaptive\"\nmax_dt = "), 1);
        }
    }

    /// A comment that is a warning too.
    pub fn warn(&mut self, text: impl Display) {
        self.comment(format_args!("NOTE: {text}."));
        self.warnings.push(text.to_string().replace(char::is_control, " "));
    }

    /// Names what the case lacks, with any `lines` to write in its place.
    ///
    /// Lines that start a table belong after the last key of the table before.
    pub fn omit(&mut self, what: impl Display, lines: &str) {
        self.text += "\n";
        self.comment(format_args!("NOT CARRIED OVER: {what}."));
        if !lines.is_empty() {
            self.comment(format_args!(
                "To replace it, take `{}` off these lines and put in your own values:",
                SUGGESTION.trim()
            ));
        }
        for line in lines.lines() {
            self.text += &format!("{SUGGESTION}{}\n", line.trim().replace(char::is_control, " "));
        }
        self.warnings.push(format!("not carried over: {what}").replace(char::is_control, " "));
        self.omissions += 1;
    }
}

#[test]
fn a_case_reaches_its_files_by_a_relative_path_where_there_is_one() {
    for (from, to, way) in [("/a/b", "/a/b", ""), ("/a/b/c", "/a/d", "../../d"), ("/a", "/b/c", "/b/c")] {
        assert_eq!(way_between(Path::new(from), Path::new(to)), Path::new(way));
    }
}
