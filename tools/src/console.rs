//! What reaches the user: each message once, however many ranks there are.

use std::io::{ErrorKind, Write};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;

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

/// While it lives, a panic on any thread ends every rank. It must go before the team does, or MPI would never end.
pub struct Console;

impl Drop for Console {
    fn drop(&mut self) {
        drop(std::panic::take_hook());
    }
}

pub fn install(team: &Team) -> Console {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(if team.leads() { LevelFilter::Info } else { LevelFilter::Off });
    }
    let (team, first) = (team.clone(), Mutex::new(()));
    std::panic::set_hook(Box::new(move |panic| {
        let _others_wait = first.lock();
        // If all ranks have met the same fault, the lowest speaks and ends the rest before they can.
        let turn = Duration::from_millis(1500).mul_f64((team.rank() as f64).ln_1p());
        std::thread::sleep(turn);
        let trace = std::backtrace::Backtrace::capture();
        let trace = if trace.status() == std::backtrace::BacktraceStatus::Captured {
            format!("\n{trace}")
        } else {
            String::new()
        };
        let _ = writeln!(std::io::stderr(), "error: rank {} {panic}{trace}", team.rank());
        team.abort(1)
    }));
    Console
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

pub fn fail(speaks: bool, fault: &Error) -> ExitCode {
    let _ = speaks.then(|| writeln!(std::io::stderr(), "error: {fault}"));
    ExitCode::from(fault.exit_status())
}
