//! The run loop: steps, output and checkpoints, until the end, a signal or the time limit.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::folder::Folder;
use super::job::Job;
use super::progress::{Progress, describe};
use super::recorder::Recorder;
use super::resume::Origin;
use super::summary::{Ledger, says_finished};
use super::{checkpoints, geometry, placement};
use crate::case::Output;
use crate::{Error, ErrorKind, Result, Simulation, Team};

/// How to run a job.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The output folder.
    pub out: PathBuf,
    /// Go on from the newest whole checkpoint there, if there is one.
    pub resume: bool,
    /// Replace any results there.
    pub overwrite: bool,
    /// Stop, with a checkpoint, before this much time has passed.
    pub max_wall_time: Option<Duration>,
    /// Stop, with a checkpoint, when this is set on any rank: by a signal's handler, say.
    pub stop: Arc<AtomicBool>,
}

impl RunOptions {
    /// A new run into the folder `out`.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self { out: out.into(), resume: false, overwrite: false, max_wall_time: None, stop: Arc::default() }
    }
}

/// Why a run that did not fail has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It reached the case's end.
    Finished,
    /// It was asked to stop, or ran out of time, and can be resumed.
    Stopped,
}

impl Job {
    /// Runs the case, writing its series, snapshots, checkpoints and summary.
    pub fn run(&self, team: &Team, options: &RunOptions) -> Result<Outcome> {
        let launched = Instant::now();
        let outcome = team.install(|| {
            let (job, mut simulation, mut recorder) = self.open(team, options)?;
            let mut ledger = Ledger::new(&simulation, launched);
            let outcome = go(&mut simulation, &mut recorder, &mut ledger, options, launched);
            let status = match &outcome {
                // A run that had finished already keeps the summary of the launch that did the work.
                Ok(Outcome::Finished) if team.any(says_finished(&options.out)) => return outcome,
                Ok(Outcome::Finished) => {
                    job.model
                        .iter()
                        .try_for_each(|model| team.agree(model.finish(&mut simulation, &options.out)))?;
                    "finished"
                }
                Ok(Outcome::Stopped) => "stopped",
                Err(fault) if fault.kind() == ErrorKind::Unstable => {
                    // The instability is the news, even if the summary cannot be written.
                    let _ = ledger.write(&simulation, "unstable", &options.out);
                    let dt = simulation.dt();
                    drop(simulation);
                    return Err(job.with_advice(team, fault, dt));
                }
                Err(_) => return outcome,
            };
            ledger.write(&simulation, status, &options.out).and(outcome)
        })?;
        match outcome {
            Outcome::Finished => log::info!(
                "finished in {:.1} s; the results are in {}",
                launched.elapsed().as_secs_f64(),
                options.out.display()
            ),
            Outcome::Stopped => log::info!("stopped with a checkpoint; go on with --resume"),
        }
        Ok(outcome)
    }

    fn with_advice(&self, team: &Team, fault: &Error, dt: f64) -> Error {
        let advised = self.stable_dt(team).map_or(dt / 2.0, |stable| stable.min(dt / 2.0));
        Error::unstable(format!(
            "{fault}. Try time.dt = {advised:.1e} in place of {dt:e}. The output up to here is kept"
        ))
    }

    /// The job as it is to run, its simulation and its output. Nothing in the folder is touched until the case and
    /// its structures are known to be sound.
    fn open(&self, team: &Team, options: &RunOptions) -> Result<(Self, Simulation, Recorder)> {
        team.advice().inspect(|advice| log::warn!("{advice}"));
        let mut claimed = None;
        if options.resume && team.any(team.leads() && options.out.is_dir()) {
            let folder = Folder::claim(team, &options.out)?;
            if let Some(checkpoint) = checkpoints::newest(team, &folder)? {
                let (job, simulation, origin) = self.resume(team, &checkpoint)?;
                log::info!("{}", describe(&simulation));
                let recorder = Recorder::new(folder, &simulation, origin, Some(&checkpoint))?;
                if simulation.steps() < simulation.last_step() {
                    self.remove_results(team, &recorder.folder)?;
                }
                log::info!("resuming at step {}, from {}", simulation.steps(), checkpoint.path().display());
                return Ok((job, simulation, recorder));
            }
            claimed = Some(folder);
        }
        let setup = self.setup_with(team, || {
            self.structures(team, true).inspect(|structures| geometry::warn(self.case.domain(), structures))
        })?;
        placement::warn(&setup);
        let folder = claimed.map_or_else(|| Folder::claim(team, &options.out), Ok)?;
        team.on_leader(|| self.require_leave_to_clear(&folder, options))?;
        let origin = Origin::new(self, &setup);
        let mut simulation = setup.start(&|x| self.initial_velocity(x))?;
        log::info!("{}", describe(&simulation));
        self.remove_results(team, &folder)?;
        let mut recorder = Recorder::new(folder, &simulation, origin, None)?;
        record(&mut simulation, &mut recorder)?;
        Ok((self.clone(), simulation, recorder))
    }

    /// A new run clears its folder. It may if it is told to, or if the folder holds its own start and no more.
    fn require_leave_to_clear(&self, folder: &Folder, options: &RunOptions) -> Result<()> {
        let remedy = if options.overwrite || !folder.has_results() {
            return Ok(());
        } else if !options.resume {
            "go on with --resume, replace them with --overwrite"
        } else if folder.holds_unsaved_start_of(&self.case.document.table) {
            return Ok(());
        } else {
            "there is no checkpoint to go on from, so replace them with --overwrite"
        };
        let message = format!("this folder holds results; {remedy}, or choose another with --out");
        Err(Error::input(message).in_file(&folder.path))
    }

    /// Removes the files that this model writes at its end, and those of the model that last used the folder.
    fn remove_results(&self, team: &Team, folder: &Folder) -> Result<()> {
        team.on_leader(|| {
            let case = folder.case().unwrap_or_default();
            let last_model = case.get("model").and_then(|model| model.get("name")?.as_str());
            let of_last = last_model
                .and_then(|name| self.registry.model(name).ok())
                .map_or(&[][..], |entry| entry.results);
            let own = self.model.iter().flat_map(|model| model.results());
            own.chain(of_last).try_for_each(|name| folder.remove(name))
        })
    }
}

/// Whether a sample and a snapshot are due at `step`.
fn due(simulation: &Simulation, step: u64) -> (bool, bool) {
    let (output, last) = (&simulation.case.output, step == simulation.last_step());
    let snapshot = output.every.map_or(last, |every| every > 0 && (last || step.is_multiple_of(every)));
    (last || step.is_multiple_of(output.series_every), snapshot)
}

/// Writes what is due, and returns the seconds that a snapshot took.
fn record(simulation: &mut Simulation, recorder: &mut Recorder) -> Result<f64> {
    let (sample, snapshot) = due(simulation, simulation.steps());
    sample.then(|| recorder.sample(simulation)).transpose()?;
    let started = Instant::now();
    snapshot.then(|| recorder.snapshot(simulation)).transpose()?;
    Ok(started.elapsed().as_secs_f64())
}

fn go(
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    ledger: &mut Ledger,
    options: &RunOptions,
    launched: Instant,
) -> Result<Outcome> {
    let (team, keys, last) =
        (simulation.team.clone(), simulation.case.checkpoint.clone(), simulation.last_step());
    if simulation.steps() < last {
        team.on_leader(|| recorder.folder.remove("summary.json"))?;
    }
    let (mut progress, needs_measuring) =
        (Progress::new(team.leads(), simulation.steps(), last), simulation.readings_need_measuring());
    // Until a checkpoint has been timed, the disk is taken to be slow.
    let (mut saved, mut saving, mut stepping) = (Instant::now(), simulation.saved_bytes() as f64 / 2e8, 0.0);
    while simulation.steps() < last {
        let (started, step, traffic) = (Instant::now(), simulation.steps() + 1, team.traffic());
        let (sample, snapshot) = due(simulation, step);
        let measure = step == last
            || (sample && needs_measuring)
            || (snapshot && simulation.case.output.fields.contains(&Output::Pressure));
        let out_of_time = options.max_wall_time.is_some_and(|most| {
            launched.elapsed().as_secs_f64() + 2.0 * (saving + stepping) >= most.as_secs_f64()
        });
        let overdue = keys.every_seconds > 0.0 && saved.elapsed().as_secs_f64() >= keys.every_seconds;
        // Clocks and signals differ between ranks, so these ride on the step's own reduction.
        let mut flags = [options.stop.load(Relaxed) || out_of_time, overdue].map(u64::from);
        simulation.step(measure, &mut flags)?;
        if !measure {
            ledger.add_traffic(traffic, team.traffic());
        }
        ledger.output_seconds += record(simulation, recorder)?;
        stepping = started.elapsed().as_secs_f64();
        let stop = flags[0] > 0 && step < last;
        if stop || flags[1] > 0 || step.is_multiple_of(keys.every) || (step == last && keys.at_end) {
            let started = Instant::now();
            recorder.checkpoint(simulation)?;
            (saved, saving) = (Instant::now(), started.elapsed().as_secs_f64());
            ledger.output_seconds += saving;
        }
        progress.show(step, simulation.time());
        if stop {
            return Ok(Outcome::Stopped);
        }
    }
    Ok(Outcome::Finished)
}
