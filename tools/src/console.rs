//! What reaches the user: each message once, however many ranks there are.

use std::io::{ErrorKind, Write};

use chordae::{Error, Result, Team};
use log::{Level, LevelFilter, Log, Metadata, Record};

struct Logger;

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= log::max_level()
    }

    /// A closed pipe must not end a run, so failures to print are let pass.
    fn log(&self, record: &Record) {
        let _ = match record.level() {
            Level::Error | Level::Warn => writeln!(std::io::stderr(), "warning: {}", record.args()),
            _ => writeln!(std::io::stdout(), "{}", record.args()),
        };
    }

    fn flush(&self) {}
}

/// Has the leader print the log. While the result lives, a panic on any thread ends every rank.
pub fn install(team: &Team) -> impl Sized + use<> {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(if team.leads() { LevelFilter::Info } else { LevelFilter::Off });
    }
    team.end_on_panic()
}

/// Prints a command's result.
pub fn print(team: &Team, text: &str) -> Result<()> {
    team.on_leader(|| match std::io::stdout().write_all(text.as_bytes()) {
        Err(fault) if fault.kind() != ErrorKind::BrokenPipe => {
            Err(Error::system(format!("cannot print: {fault}")))
        }
        _ => Ok(()),
    })
}

/// Returns the exit status.
pub fn fail(speaks: bool, fault: &Error) -> u8 {
    if speaks {
        let _ = writeln!(std::io::stderr(), "error: {fault}");
    }
    fault.exit_status()
}
