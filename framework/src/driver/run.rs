//! One launch of a run: opening its folder, and how it ends.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::folder::Folder;
use super::job::Job;
use super::progress::describe;
use super::recorder::Recorder;
use super::resume::Origin;
use super::stepping::{record_start, step_to_end};
use super::summary::{Ledger, Status, says_finished};
use super::{checkpoints, geometry, placement};
use crate::simulation::Advice;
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
        let outcome = team.install(|| self.launch(team, options, launched))?;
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

    fn launch(&self, team: &Team, options: &RunOptions, launched: Instant) -> Result<Outcome> {
        let (job, mut simulation, mut recorder) = self.open(team, options)?;
        let mut ledger = Ledger::new(&simulation, launched);
        let outcome = match step_to_end(&mut simulation, &mut recorder, &mut ledger, options, launched) {
            Ok(outcome) => outcome,
            Err(fault) if fault.kind() == ErrorKind::Unstable => {
                // The instability is the news, even if its record cannot be written.
                let has_snapshot =
                    simulation.is_finite() && recorder.snapshot_of_failure(&mut simulation).is_ok();
                let _ = recorder.close(&simulation);
                let _ = ledger.write(&simulation, Status::Unstable(&fault), &options.out);
                let advice = job.advice_after(simulation);
                let kept = if has_snapshot { ", with a snapshot of this step" } else { "" };
                return Err(Error::unstable(format!("{fault}. {advice}The output up to here is kept{kept}")));
            }
            Err(fault) => return Err(fault),
        };
        recorder.close(&simulation)?;
        match outcome {
            // A run that had finished already keeps the summary of the launch that did the work.
            Outcome::Finished if team.any(says_finished(&options.out)) => {}
            Outcome::Finished => {
                if let Some(model) = &job.model {
                    team.agree(model.finish(&mut simulation, &options.out))?;
                }
                ledger.write(&simulation, Status::Finished, &options.out)?;
            }
            Outcome::Stopped => ledger.write(&simulation, Status::Stopped, &options.out)?,
        }
        Ok(outcome)
    }

    /// What to try in place of a fixed step that has `failed`, in whole sentences.
    fn advice_after(&self, failed: Simulation) -> String {
        if self.case.is_adaptive {
            return String::new();
        }
        let team = failed.team.clone();
        let [old, time] = [failed.dt(), failed.time()];
        drop(failed);
        let advice =
            self.setup(&team).and_then(|setup| setup.advice(&|x| self.initial_velocity(x), old, time));
        let Advice { dt, tried_to, is_hopeless } =
            advice.unwrap_or(Advice { dt: old / 4.0, tried_to: Some(0.0), is_hopeless: false });
        let doubt = match tried_to {
            Some(time) if is_hopeless => {
                format!("; but no step got past time {time:.3e} in a trial, so look to the forces there")
            }
            Some(time) => format!("; that number has been tried only up to time {time:.3e}"),
            None => String::new(),
        };
        format!("Try time.dt = {dt:.1e} in place of {old:e}, or \"adaptive\"{doubt}. ")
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
                if !simulation.is_finished() {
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
        record_start(&mut simulation, &mut recorder)?;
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
