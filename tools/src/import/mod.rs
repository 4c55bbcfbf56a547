//! `chordae import`: from the input file of IB2d or IBAMR to a commented case.

mod draft;
mod grid;
mod ib2d;
mod ibamr;
mod syntax;

use std::path::{Path, PathBuf};

use chordae::{Error, ErrorKind, Job, Registry, Result, Team, decode_text};

use self::draft::Draft;
use crate::arguments::{ImportArguments, InputFormat};

/// In bytes. Structure files may be larger than an input file.
const LARGEST_INPUT: u64 = 16 << 20;

/// Writes the case, warns of what it lacks, and returns what to print.
pub fn run(registry: &Registry, arguments: &ImportArguments) -> Result<String> {
    let ImportArguments { input, out, format, overwrite } = arguments;
    let input = find_input(input)?;
    let text = read_input(&input)?;
    let mut draft = Draft::new(&input, out)?;
    if out.canonicalize().is_ok_and(|out| input.canonicalize().is_ok_and(|input| input == out)) {
        return Err(Error::input("this is the input itself; choose another --out").in_file(out));
    }
    if out.exists() && !overwrite {
        return Err(Error::input("this file exists; choose another --out, or add --overwrite").in_file(out));
    }
    match format {
        Some(InputFormat::Ibamr) => ibamr::convert(&input, &text, &mut draft)?,
        Some(InputFormat::Ib2dMatlab) => {
            ib2d::convert(&input, &text, Some(ib2d::Dialect::Matlab), &mut draft)?
        }
        Some(InputFormat::Ib2dPython) => {
            ib2d::convert(&input, &text, Some(ib2d::Dialect::Python), &mut draft)?
        }
        None if text.contains("CartesianGeometry") => ibamr::convert(&input, &text, &mut draft)?,
        None if text.contains("string_name") => ib2d::convert(&input, &text, None, &mut draft)?,
        None => {
            let why = "this has neither IB2d's `string_name` nor IBAMR's `CartesianGeometry`; give that \
                       tool's input file, or set --format";
            return Err(Error::input(why).in_file(&input));
        }
    }
    write(out, &draft)?;
    draft.warnings().iter().for_each(|warning| log::warn!("{warning}"));
    // A path with a folder cannot be taken for a model's name.
    let case = if out.extension().is_some() { out.clone() } else { Path::new(".").join(out) };
    match try_out(registry, &case) {
        Ok(()) => {}
        Err(fault) if fault.kind() == ErrorKind::Unstable => {
            let why = "the case is not stable at the input's time step, so its step adapts, and is no longer than that";
            draft.adapt_step(why);
            write(out, &draft)?;
            log::warn!("{why}");
        }
        Err(fault) => log::warn!("the case needs mending before it will run: {fault}"),
    }
    let case = case.display();
    Ok(match draft.omissions() {
        0 => format!("wrote {case}\n"),
        count => format!(
            "wrote {case}; {count} thing(s) are not carried over, and its comments say what to write\n"
        ),
    })
}

fn write(out: &Path, draft: &Draft) -> Result<()> {
    std::fs::write(out, draft.text())
        .map_err(|fault| Error::system(format!("cannot write this file: {fault}")).in_file(out))
}

/// Reads the case; and if it is small, reads its structures and takes its first steps.
///
/// IB2d goes on past the CFL limit, and a file may hold values that a script replaces before the first step.
fn try_out(registry: &Registry, case: &Path) -> Result<()> {
    /// Together, about a second's work.
    const MOST_CELLS: usize = 1 << 18;
    const STEPS: u64 = 20;
    let job = Job::load(registry, case, &[""; 0])?;
    if job.case().domain().cells().iter().product::<usize>() > MOST_CELLS {
        return Ok(());
    }
    // A run gives its own warnings.
    let level = log::max_level();
    log::set_max_level(log::LevelFilter::Off);
    let tried = Team::alone(1).and_then(|team| job.simulation(&team)?.advance(STEPS));
    log::set_max_level(level);
    tried
}

/// A folder stands for the one input file in it.
fn find_input(path: &Path) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.into());
    }
    let found: Vec<PathBuf> =
        ["input2d", "input3d"].iter().map(|name| path.join(name)).filter(|file| file.exists()).collect();
    match &found[..] {
        [only] => Ok(only.clone()),
        _ => Err(Error::input("this is a folder; name the input file in it").in_file(path)),
    }
}

fn read_input(path: &Path) -> Result<String> {
    if path.metadata().is_ok_and(|found| found.len() > LARGEST_INPUT) {
        return Err(Error::input("this is too large to be an input file").in_file(path));
    }
    read_text(path)
}

fn read_text(path: &Path) -> Result<String> {
    let refuse = |why: String| Error::input(format!("cannot read this file: {why}")).in_file(path);
    // A pipe or a device might never end.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(refuse("it is not a plain file".into()));
    }
    Ok(decode_text(&std::fs::read(path).map_err(|fault| refuse(fault.to_string()))?))
}

/// The numbers on each line of a structure file that has some. What is not a number is NaN.
///
/// This only surveys the file. A run reads it with the format's own reader, which names any fault.
fn rows_of(text: &str) -> impl Iterator<Item = Vec<f64>> {
    let numbers = |line: &str| {
        let words = line.split(['#', '!', '%']).next().unwrap_or("").split_whitespace();
        words.map(|word| word.parse().unwrap_or(f64::NAN)).collect::<Vec<f64>>()
    };
    text.lines().map(numbers).filter(|row| !row.is_empty())
}

/// The names in a folder that have one of these `extensions`, in order.
fn files_ending(folder: &Path, extensions: &[&str]) -> Vec<String> {
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.retain(|name| name.rsplit_once('.').is_some_and(|(_, ending)| extensions.contains(&ending)));
    names.sort();
    names
}

/// A structure's name in the case, from the base name of its files.
fn structure_name(base: &str) -> String {
    let last = base.rsplit('/').next().unwrap_or(base);
    last.replace(|letter: char| letter == ':' || letter.is_control(), "_")
}
