//! What a run was and how it ended, from its resolved case and its summary.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use chordae::{Error, Result};
use serde_json::{Value, json};

use super::{damaged, faces, number};

/// The page quotes so many characters of the case, which may list every point of a structure.
const MOST_QUOTED: usize = 20_000;

pub struct Run {
    pub folder: PathBuf,
    pub dimension: usize,
    /// The box's lengths. In 2D the third is 0.
    pub size: [f64; 3],
    pub periodic: [bool; 3],
    case: toml::Table,
    quoted: String,
    /// Null while the run is going, or if it was killed.
    summary: Value,
}

fn text_if_there(path: &Path) -> Result<Option<String>> {
    match std::fs::read_to_string(path) {
        Err(fault) if fault.kind() == ErrorKind::NotFound => Ok(None),
        text => text.map(Some).map_err(|fault| damaged(path, fault)),
    }
}

fn read_summary(path: &Path) -> Result<Value> {
    let Some(text) = text_if_there(path)? else { return Ok(Value::Null) };
    let summary: Value = serde_json::from_str(&text).map_err(|fault| damaged(path, fault))?;
    if summary["status"].is_string() { Ok(summary) } else { Err(damaged(path, "it gives no status")) }
}

impl Run {
    pub fn read(folder: &Path) -> Result<Self> {
        let no_run = |why: &str| {
            Error::input(format!("{why}; give the folder that `chordae run --out` wrote")).in_file(folder)
        };
        if !folder.is_dir() {
            return Err(no_run("there is no such folder"));
        }
        let path = folder.join("case.resolved.toml");
        let text = text_if_there(&path)?
            .ok_or_else(|| no_run("this is not a run's folder, as it has no case.resolved.toml"))?;
        let case = text.parse().map_err(|fault: toml::de::Error| damaged(&path, fault.message()))?;
        let mut quoted: String = text.chars().take(MOST_QUOTED).collect();
        if quoted.len() < text.len() {
            quoted += "\n… the rest is in case.resolved.toml";
        }
        let summary = read_summary(&folder.join("summary.json"))?;
        let mut run = Self {
            folder: folder.into(),
            dimension: 0,
            size: [0.0; 3],
            periodic: [false; 3],
            case,
            quoted,
            summary,
        };
        let size = run.numbers("domain", "size");
        if !(2..=3).contains(&size.len()) || size.iter().any(|length| *length <= 0.0) {
            return Err(damaged(&path, "`domain.size` is not two or three lengths"));
        }
        run.dimension = size.len();
        run.size[..size.len()].copy_from_slice(&size);
        run.periodic = [0, 1, 2].map(|axis| axis < size.len() && faces::kind(&run.case, axis, 0).is_none());
        Ok(run)
    }

    fn key(&self, table: &str, key: &str) -> Option<&toml::Value> {
        self.case.get(table)?.get(key)
    }

    fn numbers(&self, table: &str, key: &str) -> Vec<f64> {
        let list = self.key(table, key).and_then(toml::Value::as_array);
        list.and_then(|list| list.iter().map(number).collect()).unwrap_or_default()
    }

    pub fn word(&self, table: &str, key: &str) -> Option<&str> {
        self.key(table, key)?.as_str()
    }

    pub fn positive(&self, table: &str, key: &str) -> Option<f64> {
        number(self.key(table, key)?).filter(|number| *number > 0.0)
    }

    /// The length of a beat, for a model that has one.
    pub fn period(&self) -> Option<f64> {
        self.positive("model", "period")
    }

    fn folder_name(&self) -> String {
        let whole = self.folder.canonicalize().unwrap_or_else(|_| self.folder.clone());
        whole.file_name().unwrap_or(whole.as_os_str()).to_string_lossy().into_owned()
    }

    pub fn title(&self) -> String {
        self.word("model", "name").map_or_else(|| self.folder_name(), String::from)
    }

    pub fn describe(&self) -> Value {
        let origin = self.numbers("domain", "origin");
        json!({
            "title": self.title(),
            "folder": self.folder_name(),
            "dimension": self.dimension,
            "cells": self.numbers("domain", "cells"),
            "origin": ([0, 1, 2].map(|axis| origin.get(axis).copied().unwrap_or(0.0))),
            "size": self.size,
            "periodic": self.periodic,
            "faces": faces::describe_faces(&self.case),
            "ports": faces::describe_ports(&self.case),
            "case": self.quoted,
            "summary": self.summary,
            "version": env!("CARGO_PKG_VERSION"),
        })
    }
}
