//! The command line's grammar and help.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint, value_parser};

const MOST_RANKS: i64 = 1 << 20;

/// Immersed boundary simulation: elastic tissue moving in viscous fluid.
#[derive(Parser)]
#[command(
    name = "chordae",
    version,
    after_help = "\
Examples:
  chordae new                            list the built-in models
  chordae run ellipse --out first        run one
  chordae new pipe > pipe.toml           start a case of your own from one
  mpirun -n 4 chordae run pipe.toml      run a case on four ranks

Exit status: 0 on success, 2 for bad input, 3 for a run that became unstable, 1 for anything else."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads in each rank [default: the rank's share of the cores that it may use]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Args)]
pub struct CaseArguments {
    /// A case file, or the name of a built-in model
    #[arg(value_hint = ValueHint::FilePath)]
    pub case: PathBuf,
    /// Override one key of the case with a TOML value
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case
    #[command(after_help = "\
Examples:
  chordae run case.toml --out results
  chordae run cylinder --set model.cells=64 --set fluid.solver=projection
  mpirun -n 4 chordae run case.toml --set 'parallel.ranks=[1,2,2]'
  chordae run case.toml --out results --resume --max-wall-time 11h45m")]
    Run {
        #[command(flatten)]
        case: CaseArguments,
        /// The output folder
        #[arg(long, value_name = "DIR", default_value = "out", value_hint = ValueHint::DirPath)]
        out: PathBuf,
        /// Go on from the newest whole checkpoint in the folder, or start afresh if there is none
        #[arg(long)]
        resume: bool,
        /// Replace the results in the folder
        #[arg(long, conflicts_with = "resume")]
        overwrite: bool,
        /// Stop with a checkpoint before this much time has passed: seconds, H:MM:SS, or such as 1h30m
        #[arg(long, value_name = "TIME", value_parser = duration)]
        max_wall_time: Option<Duration>,
        /// Do not write report.html when the run finishes
        #[arg(long)]
        no_report: bool,
    },
    /// Write report.html, a page of plots and pictures, for a run that has ended or is still going
    #[command(
        after_help = "Examples:\n  chordae report out\n  chordae report results && xdg-open results/report.html"
    )]
    Report {
        /// The run's output folder
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        folder: PathBuf,
    },
    /// Read a case and print its sizes, its memory per rank and a stable dt, without running it
    #[command(
        after_help = "Examples:\n  chordae check case.toml\n  chordae check plates --set model.cells=64 --ranks 16"
    )]
    Check {
        #[command(flatten)]
        case: CaseArguments,
        /// Give the layout and memory for this many ranks
        #[arg(long, value_name = "P", value_parser = value_parser!(u32).range(1..=MOST_RANKS))]
        ranks: Option<u32>,
    },
    /// List the built-in models, or print a commented case file for one
    #[command(after_help = "Examples:\n  chordae new\n  chordae new ellipse > ellipse.toml")]
    New {
        /// The model's name
        model: Option<String>,
    },
    /// Turn the input file of IB2d or IBAMR into a commented case, and name what it cannot carry over
    #[command(after_help = "\
Examples:
  chordae import Rubberband/input2d --out case.toml
  chordae import Jellyfish/input2d --format ib2d-python
  chordae import ex1/input3d --out sphere.toml && chordae run sphere.toml")]
    Import(ImportArguments),
    /// Cut a case's structures with METIS, for runs to reuse
    #[command(after_help = "\
Examples:
  chordae partition case.toml --parts 32
  mpirun -n 32 chordae run case.toml --set parallel.partition=partition-32.h5")]
    Partition {
        #[command(flatten)]
        case: CaseArguments,
        /// The number of ranks that the runs will have
        #[arg(long, value_name = "P", value_parser = value_parser!(u32).range(1..=MOST_RANKS))]
        parts: u32,
        /// The file to write [default: partition-P.h5]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Time each phase of a step and each solver, beside plain FFTW transforms of the same grid
    #[command(
        after_help = "Examples:\n  chordae bench\n  chordae bench --cells 64 --threads 1\n  chordae bench case.toml --json"
    )]
    Bench(BenchArguments),
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Example:\n  source <(chordae completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct ImportArguments {
    /// The input file, with its structure files beside it
    #[arg(value_hint = ValueHint::FilePath)]
    pub input: PathBuf,
    /// The case file to write
    #[arg(long, value_name = "FILE", default_value = "case.toml", value_hint = ValueHint::FilePath)]
    pub out: PathBuf,
    /// Whose input it is [default: told from the files]
    #[arg(long)]
    pub format: Option<InputFormat>,
    /// Replace the case file if it exists
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum InputFormat {
    /// IB2d, with points counted from 1
    Ib2dMatlab,
    /// IB2d, with points counted from 0
    Ib2dPython,
    /// IBAMR
    Ibamr,
}

#[derive(Args)]
pub struct BenchArguments {
    /// Time this case or model alone
    pub case: Option<PathBuf>,
    /// Override one key of each case
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The cells along each side, for the built-in cases
    #[arg(long, value_name = "N", default_value_t = 128, conflicts_with = "case")]
    pub cells: usize,
    /// How many times to take each measurement
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = value_parser!(u16).range(1..))]
    pub repeats: u16,
    /// Leave the FFTW transforms out, and the memory that they take
    #[arg(long)]
    pub no_yardstick: bool,
    /// Print every measurement as JSON, in place of the tables
    #[arg(long)]
    pub json: bool,
    /// Time nothing: print as JSON what the fluid would send in each layout of this many ranks
    #[arg(long, value_name = "P", requires = "case", value_parser = value_parser!(u32).range(1..=MOST_RANKS))]
    pub layouts: Option<u32>,
    /// Print each phase's tasks and serial share, with the work cut up for this many threads but done on one
    #[arg(long, value_name = "T", requires = "case", value_parser = value_parser!(u32).range(2..=1024))]
    pub tasks: Option<u32>,
}

/// Plain seconds, a batch system's `[D-]H:MM:SS`, or numbers with units.
fn duration(text: &str) -> Result<Duration, String> {
    let numbers: Option<Vec<f64>> = text.split(['-', ':']).map(|part| part.parse().ok()).collect();
    let seconds = match (numbers.as_deref(), text.matches(':').count()) {
        (Some(&[seconds]), 0) => seconds,
        (Some(&[hours, minutes, seconds]), 2) => (hours * 60.0 + minutes) * 60.0 + seconds,
        (Some(&[days, hours, minutes, seconds]), 2) => {
            ((days * 24.0 + hours) * 60.0 + minutes) * 60.0 + seconds
        }
        _ => humantime::parse_duration(text).map_or(f64::NAN, |time| time.as_secs_f64()),
    };
    Duration::try_from_secs_f64(seconds)
        .map_err(|_| "give seconds, H:MM:SS, D-H:MM:SS, or such as 1h30m".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_people_and_slurm_write_them() {
        for (text, seconds) in
            [("90", 90.0), ("0.5", 0.5), ("1h30m", 5400.0), ("11:45:00", 42300.0), ("2-01:00:05", 176_405.0)]
        {
            assert_eq!(duration(text), Ok(Duration::from_secs_f64(seconds)));
        }
        assert!(["1:30", "-5", "soon", "inf", ""].into_iter().all(|text| duration(text).is_err()));
    }
}
