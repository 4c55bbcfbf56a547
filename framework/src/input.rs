//! Reading and checking a user's keys, with errors that name the key and the remedy.

use std::fmt::Display;

use crate::error::{Error, Result};

/// Refuses the value of case key `key` with `remedy`, unless `holds`.
pub fn require(holds: bool, key: &str, remedy: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(remedy).for_key(key)) }
}

/// Refuses a value of `key` that is not finite and above zero.
pub fn require_positive(value: f64, key: &str) -> Result<()> {
    require(value > 0.0 && value.is_finite(), key, format_args!("must be a number above 0, not {value}"))
}

/// Refuses a value of `key` that is not finite and at least zero. `None`, a key that was left out, passes.
pub fn require_not_negative(value: impl Into<Option<f64>>, key: &str) -> Result<()> {
    let value = value.into().unwrap_or(0.0);
    require(value >= 0.0 && value.is_finite(), key, format_args!("must be a number from 0 up, not {value}"))
}

/// The end of a message about an unknown `word`: the nearest known one, and the whole list.
pub(crate) fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |other: &str| strsim::jaro_winkler(word, other);
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        None => "there are none to choose from".into(),
        Some(near) if likeness(near) > 0.7 => {
            format!("did you mean `{near}`? The choices are: {}", known.join(", "))
        }
        Some(_) => format!("the choices are: {}", known.join(", ")),
    }
}

/// Reads a TOML table as `T`, with errors that name the key and suggest the nearest known one.
pub(crate) fn from_table<T: serde::de::DeserializeOwned>(table: toml::Table) -> Result<T> {
    serde_path_to_error::deserialize(toml::Value::Table(table)).map_err(|fault| {
        let message = fault.inner().message();
        // serde quotes the unknown word first, then those it knows.
        let mut quoted = message.split('`').skip(1).step_by(2);
        let error = Error::input(match (message.split(" `").next(), quoted.next()) {
            (Some("unknown field"), Some(word)) => format!("unknown key `{word}`; {}", suggest(word, quoted)),
            (Some("unknown variant"), Some(word)) => {
                format!("unknown value `{word}`; {}", suggest(word, quoted))
            }
            (Some("missing field"), Some(word)) => format!("the key `{word}` is missing; add it"),
            _ => message
                .replace("expected f64", "expected a number")
                .replace("expected usize", "expected a whole number from 0 up")
                .replace("expected u64", "expected a whole number from 0 up"),
        });
        match fault.path().to_string().as_str() {
            "." => error,
            key => error.for_key(key),
        }
    })
}
