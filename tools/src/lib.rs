//! The `chordae` command line, as a function: a program with materials and models of its own calls [`main`].

mod arguments;
mod bench;
mod console;
mod import;
mod report;
mod tasks;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arguments::{Arguments, CaseArguments, Command};
use chordae::{Error, Job, Outcome, Registry, Result, RunOptions, Team};
use clap::{CommandFactory, Parser};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};

/// The built-in materials, file formats and models.
pub fn registry() -> Registry {
    let mut registry = Registry::default();
    chordae_materials::register(&mut registry);
    chordae_apps::register(&mut registry);
    registry
}

/// Does what the process's arguments ask, knowing the built-in names and those that `register` adds.
///
/// It joins the MPI ranks and takes over the log, the panic hook and the signals, so call it once, from `main`.
pub fn main(register: impl FnOnce(&mut Registry)) -> ExitCode {
    ExitCode::from(main_with(std::env::args_os(), register))
}

/// As [`main`], with these `arguments`, of which the first is the program's name. Returns the exit status.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>, register: impl FnOnce(&mut Registry)) -> u8 {
    let words: Vec<OsString> = arguments.into_iter().collect();
    let arguments = Arguments::try_parse_from(&words);
    let mut registry = registry();
    register(&mut registry);
    // Before MPI starts, which takes a while, so that an early signal is not lost.
    let stop = match arguments {
        Ok(Arguments { command: Command::Run { .. }, .. }) => stop_on_signals(),
        _ => Arc::default(),
    };
    let threads = arguments.as_ref().ok().and_then(|arguments| arguments.threads);
    let team = match Team::join(threads.map(usize::from)) {
        Ok(team) => team,
        Err(fault) => return console::fail(true, &fault),
    };
    let _console = console::install(&team);
    let command = match arguments {
        Ok(arguments) => arguments.command,
        Err(usage) => {
            if team.leads() {
                let _ = usage.print();
            }
            return usage.exit_code() as u8;
        }
    };
    let program = Path::new(words.first().map_or(OsStr::new(""), OsString::as_os_str));
    match dispatch(&team, &registry, program, command, stop) {
        Ok(()) => 0,
        Err(fault) => console::fail(team.leads(), &fault),
    }
}

/// Writes `report.html` into a run's folder, and returns its path. One rank should call it.
pub fn write_report(folder: &Path) -> Result<PathBuf> {
    report::write(folder)
}

/// Writes the report of a run that has finished. The results are safe by then, so a failure is only a warning.
pub fn report_finished_run(team: &Team, folder: &Path) {
    match team.on_leader(|| report::write(folder)) {
        Ok(page) => log::info!("the report is {}", page.display()),
        Err(fault) => log::warn!("there is no new report: {fault}"),
    }
}

fn stop_on_signals() -> Arc<AtomicBool> {
    let stop = Arc::<AtomicBool>::default();
    let interrupted = Arc::<AtomicBool>::default();
    // These fail only for signals that cannot be caught. A second Ctrl-C does not wait for the checkpoint.
    let _ = signal_hook::flag::register_conditional_default(SIGINT, interrupted.clone());
    let _ = signal_hook::flag::register(SIGINT, interrupted);
    for signal in [SIGTERM, SIGINT, SIGUSR1] {
        let _ = signal_hook::flag::register(signal, stop.clone());
    }
    stop
}

fn dispatch(
    team: &Team,
    registry: &Registry,
    program: &Path,
    command: Command,
    stop: Arc<AtomicBool>,
) -> Result<()> {
    let load = |case: &CaseArguments| team.agree(Job::load(registry, &case.case, &case.set));
    let text = match command {
        Command::Run { case, out, resume, overwrite, max_wall_time, no_report } => {
            let mut options = RunOptions::new(out);
            options.resume = resume;
            options.overwrite = overwrite;
            options.max_wall_time = max_wall_time;
            options.stop = stop;
            let outcome = load(&case)?.run(team, &options);
            let has_ended = match &outcome {
                Ok(outcome) => *outcome == Outcome::Finished,
                Err(fault) => fault.kind() == chordae::ErrorKind::Unstable,
            };
            if has_ended && !no_report {
                report_finished_run(team, &options.out);
            }
            return outcome.map(drop);
        }
        Command::Report { folder } => format!("{}\n", team.on_leader(|| report::write(&folder))?.display()),
        Command::Check { case, ranks } => load(&case)?.check(team, ranks.map(|ranks| ranks as usize))?,
        Command::New { model: Some(model) } => registry.case_file(&model)?,
        Command::New { model: None } => {
            registry.models().map(|(name, about)| format!("{name:<16}{about}\n")).collect()
        }
        Command::Import(arguments) => team.on_leader(|| import::run(registry, &arguments))?,
        Command::Partition { case, parts, out } => load(&case)?.partition(
            team,
            parts as usize,
            &out.unwrap_or(format!("partition-{parts}.h5").into()),
        )?,
        Command::Bench(arguments) => return bench::run(team, registry, &arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            let name = program.file_name().unwrap_or_default().to_string_lossy();
            clap_complete::generate(shell, &mut Arguments::command(), name, &mut script);
            String::from_utf8(script).map_err(Error::system)?
        }
    };
    console::print(team, &text)
}
