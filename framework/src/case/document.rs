//! A case as text: its file and its overrides, merged, and the way back from a key to its line.

use std::io::Read;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::csv_file::CsvKeys;
use crate::formula::Constants;
use crate::input::from_table;
use crate::{Error, Result, decode_text};

const LARGEST_FILE: u64 = 64 << 20;
const LONGEST_KEY: usize = 32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Document {
    /// What errors call it: the path of its file, if it has one.
    name: PathBuf,
    text: String,
    /// The keys that overrides have set.
    overridden: Vec<String>,
    pub table: Table,
}

fn steps(key: &str) -> impl Iterator<Item = &str> {
    key.split(['.', '[', ']']).filter(|step| !step.is_empty())
}

impl Document {
    pub fn parse(name: &Path, text: &str) -> Result<Self> {
        let mut document = Self { name: name.into(), text: text.into(), ..Self::default() };
        document.table = text.parse().map_err(|fault: toml::de::Error| {
            let line = document.line_at(fault.span().map_or(0, |span| span.start));
            Error::input(format!("this is not TOML: {}", fault.message())).at_line(name, line)
        })?;
        Ok(document)
    }

    /// A model with nothing of the user's own.
    pub fn of_model(name: &str) -> Self {
        let model = Table::from_iter([("name".to_owned(), Value::from(name))]);
        Self {
            name: name.into(),
            table: Table::from_iter([("model".to_owned(), model.into())]),
            ..Self::default()
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes));
        match read.map_err(|fault| Error::input(format!("cannot be read: {fault}")).in_file(path))? as u64 {
            LARGEST_FILE => {
                Err(Error::input("a case file is under 64 MiB; put the structures in files of their own")
                    .in_file(path))
            }
            _ => {
                let text = decode_text(&bytes);
                match text.lines().position(|line| {
                    line.split('#').next().is_some_and(|keys| keys.contains(char::REPLACEMENT_CHARACTER))
                }) {
                    Some(line) => Err(Error::input("this is in an unknown encoding; save the file as UTF-8")
                        .at_line(path, line + 1)),
                    None => Self::parse(path, &text),
                }
            }
        }
    }

    /// Where a path in the case leads: from the case's folder, or if an override gave it, from the working one.
    pub fn path(&self, key: &str, written: &str) -> PathBuf {
        self.name.parent().filter(|_| !self.is_overridden(key)).unwrap_or(Path::new("")).join(written)
    }

    /// Applies `KEY=VALUE`. A value that is not TOML is a string. A list's entry goes by its number or its name.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let refuse = |why: &str| Error::input(why).placed(format_args!("--set {assignment}"));
        let Some((key, text)) =
            assignment.split_once('=').filter(|(key, _)| (1..=LONGEST_KEY).contains(&steps(key).count()))
        else {
            return Err(refuse("write it as KEY=VALUE, such as time.steps=20"));
        };
        let key = key.trim();
        let text = text.trim();
        let value = match text.parse::<Value>() {
            Ok(value) => value,
            Err(fault) if text.starts_with(['[', '{', '"']) => {
                return Err(refuse(&format!("this is not TOML: {}", fault.message())));
            }
            Err(_) => text.into(),
        };
        let mut root = Value::Table(self.table.clone());
        let mut path = Vec::new();
        let mut at = &mut root;
        for step in steps(key) {
            at = match at {
                Value::Table(table) => {
                    path.push(step.to_string());
                    if let Some(rival) = rival(&path.join(".")) {
                        table.remove(rival);
                    }
                    table.entry(step).or_insert(Table::new().into())
                }
                Value::Array(list) => {
                    let index =
                        list.iter().position(|entry| name_of(entry) == Some(step)).or(step.parse().ok());
                    path.extend(index.map(|index| index.to_string()));
                    index
                        .and_then(|index| list.get_mut(index))
                        .ok_or_else(|| refuse(&format!("the list has no entry `{step}`")))?
                }
                _ => {
                    return Err(refuse(&format!(
                        "`{}` is a single value, with no `{step}` in it",
                        path.join(".")
                    )));
                }
            };
        }
        *at = value;
        self.table = root.try_into().map_err(Error::input)?;
        self.overridden.push(path.join("."));
        Ok(())
    }

    /// Fills in from `defaults` whatever the case leaves out.
    pub fn underlay(&mut self, defaults: Table) {
        underlay(&mut self.table, defaults, "");
    }

    /// The names in `[constants]`.
    pub fn constants(&self) -> Result<Constants> {
        let constants = match self.table.get("constants") {
            None => Ok(Constants::default()),
            Some(Value::Table(table)) => Constants::new(table),
            Some(_) => Err(Error::input("must be a table of names and numbers")),
        };
        constants.map_err(|fault| self.locate(fault.for_key("constants")))
    }

    /// Puts its numbers in place of each `{ csv = FILE }`, so that the case needs the file no more.
    /// With `only`, just in that table.
    pub fn read_csv_files(&mut self, only: Option<&str>) -> Result<()> {
        let mut table = std::mem::take(&mut self.table);
        let mut wanted =
            table.iter_mut().filter(|(key, _)| *key != "constants" && only.is_none_or(|only| only == *key));
        let read = wanted.try_for_each(|(key, value)| self.read_csv_in(key, value));
        self.table = table;
        read.map_err(|fault| self.locate(fault))
    }

    fn read_csv_in(&self, key: &str, value: &mut Value) -> Result<()> {
        match value {
            Value::Table(table) if table.contains_key("csv") => {
                let read = |keys: CsvKeys| keys.read(&self.path(&format!("{key}.csv"), &keys.csv));
                *value = from_table(table.clone()).and_then(read).map_err(|fault| fault.for_key(key))?;
                Ok(())
            }
            Value::Table(table) => table
                .iter_mut()
                .try_for_each(|(inner, value)| self.read_csv_in(&format!("{key}.{inner}"), value)),
            Value::Array(list) => {
                let mut nested = list.iter_mut().enumerate().filter(|(_, value)| value.is_table());
                nested.try_for_each(|(index, value)| self.read_csv_in(&format!("{key}[{index}]"), value))
            }
            _ => Ok(()),
        }
    }

    fn is_overridden(&self, key: &str) -> bool {
        self.overridden.iter().any(|set| {
            steps(set).zip(steps(key)).all(|(a, b)| a == b) && steps(set).count() <= steps(key).count() + 1
        })
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// Names the file in an error that has no closer place.
    pub fn blame(&self, error: Error) -> Error {
        self.locate(error).in_file(&self.name)
    }

    /// Gives an error about a key the place where that key was set: or failing that, the table that lacks it.
    pub fn locate(&self, error: Error) -> Error {
        let Some(key) = error.key() else { return error };
        let root = DeTable::parse(&self.text).map(|root| DeValue::Table(root.into_inner()));
        let mut at = root.as_ref().ok();
        let mut offset = None;
        let mut whole = true;
        for step in steps(key) {
            let found = at.and_then(|at| at.get(step).or_else(|| at.get(step.parse::<usize>().ok()?)));
            (at, offset, whole) = (
                found.map(|found| found.get_ref()),
                found.map(|found| found.span().start).or(offset),
                found.is_some(),
            );
        }
        let exact = self.overridden.iter().any(|set| steps(key).take(steps(set).count()).eq(steps(set)));
        match offset {
            _ if exact || (!whole && self.is_overridden(key)) => error.placed("--set"),
            Some(offset) => error.at_line(&self.name, self.line_at(offset)),
            None => error.in_file(&self.name),
        }
    }
}

pub(super) fn name_of(entry: &Value) -> Option<&str> {
    entry.get("name")?.as_str()
}

/// The key that setting this one takes the place of.
pub(super) fn rival(key: &str) -> Option<&'static str> {
    match key {
        "time.steps" => Some("end"),
        "time.end" => Some("steps"),
        "output.every" => Some("interval"),
        "output.interval" => Some("every"),
        "output.series_every" => Some("series_interval"),
        "output.series_interval" => Some("series_every"),
        // A source or a tap either stays where it is put, or rides.
        "entry.position" => Some("structure"),
        "entry.structure" | "entry.points" => Some("position"),
        _ => None,
    }
}

/// Tables merge by key, and lists of tables by their entries' names.
pub(crate) fn underlay(table: &mut Table, defaults: Table, path: &str) {
    for (key, default) in defaults {
        let inner = format!("{path}{key}");
        if rival(&inner).is_some_and(|rival| table.contains_key(rival)) {
            continue;
        }
        match (table.get_mut(&key), default) {
            (None, default) => _ = table.insert(key, default),
            (Some(Value::Table(table)), Value::Table(defaults)) => {
                underlay(table, defaults, &format!("{inner}."))
            }
            (Some(Value::Array(list)), Value::Array(defaults)) if !list.is_empty() => {
                for default in defaults.into_iter().filter(|default| name_of(default).is_some()) {
                    match (list.iter_mut().find(|entry| name_of(entry) == name_of(&default)), default) {
                        (Some(Value::Table(entry)), Value::Table(default)) => {
                            underlay(entry, default, "entry.")
                        }
                        (_, default) => list.push(default),
                    }
                }
            }
            _ => {}
        }
    }
}
