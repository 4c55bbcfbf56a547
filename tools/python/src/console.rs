//! The library's log, on Python's own streams so that a notebook shows it.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

/// The command's flags, and the arguments that stand for them.
const TERMS: [(&str, &str); 4] = [
    ("--resume", "resume=True"),
    ("--overwrite", "overwrite=True"),
    ("--out", "`out`"),
    ("--set", "overrides"),
];

/// Whether this process has joined other ranks, and is not the one that speaks for them.
static IS_FOLLOWER: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// What the call under way on this thread wants shown, if it has said.
    static LEVEL: Cell<Option<LevelFilter>> = const { Cell::new(None) };
}

pub fn in_pythons_terms(message: &str) -> String {
    let translate = |word: &str| {
        let bare = word.trim_end_matches([' ', ',', ';', ':']);
        match TERMS.iter().find(|(flag, _)| *flag == bare) {
            Some((flag, argument)) => word.replacen(flag, argument, 1),
            None => word.into(),
        }
    };
    message.split_inclusive(' ').map(translate).collect()
}

struct Logger;

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        let usual = if IS_FOLLOWER.load(Relaxed) { LevelFilter::Off } else { LevelFilter::Warn };
        metadata.level() <= LEVEL.get().unwrap_or(usual)
    }

    fn log(&self, record: &Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let message = in_pythons_terms(&record.args().to_string());
        let (stream, line) = match record.level() {
            Level::Error | Level::Warn => ("stderr", format!("warning: {message}\n")),
            _ => ("stdout", format!("{message}\n")),
        };
        Python::try_attach(|py| {
            // A closed pipe must not end a run, but a Ctrl-C that came meanwhile must not be lost.
            if print(py, stream, &line).is_err_and(|fault| fault.is_instance_of::<PyKeyboardInterrupt>(py)) {
                let _ = py.import("_thread").and_then(|module| module.call_method0("interrupt_main"));
            }
        });
    }

    fn flush(&self) {}
}

fn print(py: Python<'_>, stream: &str, line: &str) -> PyResult<()> {
    let stream = py.import("sys")?.getattr(stream)?;
    stream.call_method1("write", (line,))?;
    stream.call_method0("flush").map(drop)
}

/// Not at import, since the command brings its own.
pub fn install() {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

pub fn set_follower(is_follower: bool) {
    IS_FOLLOWER.store(is_follower, Relaxed);
}

/// Does `work`, showing what it logs on this thread up to `level`.
pub fn showing<T>(level: LevelFilter, work: impl FnOnce() -> T) -> T {
    let outer = LEVEL.replace(Some(level));
    let result = work();
    LEVEL.set(outer);
    result
}
