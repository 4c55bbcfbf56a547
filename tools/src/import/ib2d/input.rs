//! IB2d's `input2d`: lines of `key = value`, which the newer layout groups in blocks.

use std::cell::Cell;
use std::path::Path;

use chordae::{Error, Result};

use crate::import::syntax::{Language, Parser, value_of};

pub const FLUID: &[&str] = &["Fluid_Parameters"];
pub const TIME: &[&str] = &["Temporal_Information"];
pub const GRID: &[&str] = &["Grid_Parameters"];
pub const STRUCTURE: &[&str] = &["Lag_Structure_Info"];
/// Older files have these keys with the structure's.
pub const CONCENTRATION: &[&str] = &["Concentration_Info", "Lag_Structure_Info"];
pub const OUTPUT: &[&str] = &["Output_Info"];
pub const NAME: &[&str] = &["Lag_Name"];

struct Entry<'a> {
    /// `None` in the old layout.
    block: Option<&'a str>,
    key: &'a str,
    value: &'a str,
    line: usize,
    is_read: Cell<bool>,
}

pub struct Input<'a> {
    path: &'a Path,
    entries: Vec<Entry<'a>>,
}

fn evaluate(text: &str) -> Result<f64, String> {
    let names = |name: &str| match name {
        "pi" => Some("pi".into()),
        "true" => Some("1".into()),
        "false" => Some("0".into()),
        _ => None,
    };
    value_of(&Parser::whole(text, Language::Matlab)?.formula(&names)?)
}

impl<'a> Input<'a> {
    pub fn parse(path: &'a Path, text: &'a str) -> Result<Self> {
        let mut entries = Vec::new();
        let mut block = None;
        let mut has_blocks = false;
        for (whole, line) in text.lines().zip(1..) {
            let mut rest = whole.split(['%', '#']).next().unwrap_or("");
            if let Some((name, after)) = rest.split_once('{') {
                block = Some(name.trim());
                has_blocks = true;
                rest = after;
            }
            let entry = rest.split('}').next().unwrap_or("").trim();
            match entry.split_once('=') {
                Some((key, value)) => {
                    let value = value.trim().trim_end_matches(';').trim_end();
                    entries.push(Entry { block, key: key.trim(), value, line, is_read: false.into() });
                }
                None if entry.is_empty() || block.is_none() => {}
                None => {
                    return Err(
                        Error::input("write `key = value`, or start a comment with `%`").at_line(path, line)
                    );
                }
            }
            if rest.contains('}') {
                block = None;
            }
        }
        for entry in &mut entries {
            if has_blocks {
                entry.block.get_or_insert("");
            } else if entry.key == "nonInv_beams" {
                // The old layout goes by position, so this spelling worked there.
                entry.key = "nonInvariant_beams";
            }
        }
        Ok(Self { path, entries })
    }

    /// As in IB2d, the first of its name counts, and only in its own block.
    fn find(&self, blocks: &[&str], key: &str) -> Option<&Entry<'a>> {
        let is_it =
            |entry: &&Entry| entry.key == key && entry.block.is_none_or(|block| blocks.contains(&block));
        self.entries.iter().find(is_it).inspect(|entry| entry.is_read.set(true))
    }

    /// A fault in a key, at its line if it has one.
    pub fn refuse(&self, blocks: &[&str], key: &str, why: impl std::fmt::Display) -> Error {
        let error = Error::input(format!("`{key}` {why}"));
        match self.find(blocks, key) {
            Some(entry) => error.at_line(self.path, entry.line),
            None => error.in_file(self.path),
        }
    }

    fn missing(&self, blocks: &[&str], key: &str) -> Error {
        self.refuse(blocks, key, format_args!("is missing; add it to {}", blocks[0]))
    }

    pub fn number(&self, blocks: &[&str], key: &str) -> Result<Option<f64>> {
        let Some(entry) = self.find(blocks, key) else { return Ok(None) };
        let remedy = if entry.value.contains(',') { "; write decimals with a point" } else { "" };
        let refuse = |why| self.refuse(blocks, key, format_args!("is not a number: {why}{remedy}"));
        evaluate(entry.value).map(Some).map_err(refuse)
    }

    pub fn positive(&self, blocks: &[&str], key: &str) -> Result<f64> {
        match self.number(blocks, key)? {
            Some(value) if value > 0.0 => Ok(value),
            Some(value) => Err(self.refuse(blocks, key, format_args!("must be above 0, not {value}"))),
            None => Err(self.missing(blocks, key)),
        }
    }

    pub fn count(&self, blocks: &[&str], key: &str) -> Result<i64> {
        let value = self.positive(blocks, key)?;
        if value.fract() != 0.0 || value > i32::MAX.into() {
            return Err(self.refuse(blocks, key, format_args!("must be a count, not {value}")));
        }
        Ok(value as i64)
    }

    /// A switch that is missing is off.
    pub fn is_on(&self, blocks: &[&str], key: &str) -> Result<bool> {
        match self.number(blocks, key)? {
            None | Some(0.0) => Ok(false),
            Some(1.0) => Ok(true),
            Some(value) => Err(self.refuse(blocks, key, format_args!("must be 0 or 1, not {value}"))),
        }
    }

    /// The old layout has no quotes round it.
    pub fn text(&self, blocks: &[&str], key: &str) -> Result<&'a str> {
        let value = self.find(blocks, key).map_or("", |entry| entry.value);
        let text = value.split(['"', '\'']).nth(1).unwrap_or(value).trim();
        if text.is_empty() { Err(self.missing(blocks, key)) } else { Ok(text) }
    }

    /// The keys that nothing has asked for, and their lines; except those that are 0, or choose what to draw or save.
    pub fn unread(&self) -> impl Iterator<Item = (&str, usize)> {
        let matters = |entry: &&Entry| {
            let is_output = entry.key.starts_with("plot_") || entry.key.starts_with("save_");
            !entry.is_read.get() && !is_output && evaluate(entry.value) != Ok(0.0)
        };
        self.entries.iter().filter(matters).map(|entry| (entry.key, entry.line))
    }
}
