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
use super::runner::{Begun, Standing};
use super::stepping::{record_start, step_to_end};
use super::summary::{Ledger, Status, says_finished};
use super::{checkpoints, geometry, placement};
use crate::pgas::SharedFile;
use crate::simulation::{Advice, Setup};
use crate::{Error, ErrorKind, Hooks, Result, Structure, Team};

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
        self.run_on(team, options, None, &mut None)
    }

    /// Goes on with what has `begun`, if anything has. A program that gives `hooks` keeps it, whatever happens.
    pub(super) fn run_on(
        &self,
        team: &Team,
        options: &RunOptions,
        hooks: Option<&Hooks>,
        begun: &mut Option<Begun>,
    ) -> Result<Outcome> {
        let launched = Instant::now();
        let outcome = team.install(|| self.launch(team, options, hooks, begun, launched))?;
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

    fn launch(
        &self,
        team: &Team,
        options: &RunOptions,
        hooks: Option<&Hooks>,
        slot: &mut Option<Begun>,
        launched: Instant,
    ) -> Result<Outcome> {
        let mut recorder = self.open(team, options, slot)?;
        let begun = slot.as_mut().expect("opening has begun it");
        let is_steered = begun.standing == Standing::InUse || hooks.is_some_and(Hooks::steer);
        let mut ledger = Ledger::new(&begun.simulation, launched);
        let stepped = begun.stepping(hooks.unwrap_or(&Hooks::default()), |simulation| {
            step_to_end(simulation, &mut recorder, &mut ledger, options, launched)
        });
        let Begun { job, simulation, standing, .. } = begun;
        let outcome = match stepped {
            Ok(outcome) => outcome,
            Err(fault) if fault.kind() == ErrorKind::Unstable => {
                // The instability is the news, even if its record cannot be written.
                let has_snapshot = simulation.is_finite() && recorder.snapshot_of_failure(simulation).is_ok();
                let _ = recorder.close(simulation);
                let _ = ledger.write(simulation, Status::Unstable(&fault), &options.out);
                let job = job.clone();
                let failed_at = [simulation.dt(), simulation.time()];
                if hooks.is_none() {
                    *slot = None;
                }
                let advice = job.advice_after(team, failed_at, is_steered);
                let kept = if has_snapshot { ", with a snapshot of this step" } else { "" };
                return Err(Error::unstable(format!("{fault}. {advice}The output up to here is kept{kept}")));
            }
            Err(fault) => return Err(fault),
        };
        recorder.close(simulation)?;
        if outcome == Outcome::Stopped {
            return ledger.write(simulation, Status::Stopped, &options.out).map(|()| outcome);
        }
        *standing = Standing::Finished;
        // A run that had finished already keeps the summary of the launch that did the work.
        if !team.any(says_finished(&options.out)) {
            if let Some(model) = &job.model {
                team.agree(model.finish(simulation, &options.out))?;
            }
            ledger.write(simulation, Status::Finished, &options.out)?;
        }
        Ok(outcome)
    }

    /// What to try in place of a fixed step that failed at a time, in whole sentences.
    fn advice_after(&self, team: &Team, [old, time]: [f64; 2], is_steered: bool) -> String {
        if self.case.is_adaptive {
            return String::new();
        }
        // A trial would lack what the program has done.
        if is_steered {
            return format!("Try a shorter time.dt than {old:e}. ");
        }
        let advice =
            self.setup(team).and_then(|setup| setup.advice(&|x| self.initial_velocity(x), old, time));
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

    /// The output, with the run in `slot` ready to step. Nothing in the folder is touched until the case and its
    /// structures are known to be sound.
    fn open(&self, team: &Team, options: &RunOptions, slot: &mut Option<Begun>) -> Result<Recorder> {
        team.advice().inspect(|advice| log::warn!("{advice}"));
        let mut claimed = None;
        if options.resume && team.any(team.leads() && options.out.is_dir()) {
            let folder = Folder::claim(team, &options.out)?;
            if let Some(checkpoint) = checkpoints::newest(team, &folder)? {
                return self.reopen(team, folder, &checkpoint, slot);
            }
            claimed = Some(folder);
        }
        let setup = match slot {
            Some(begun) => begun.require_unfinished().map(|()| None)?,
            None => Some(self.checked_setup(team)?),
        };
        let folder = claimed.map_or_else(|| Folder::claim(team, &options.out), Ok)?;
        team.on_leader(|| self.require_leave_to_clear(&folder, options))?;
        if let Some(setup) = setup {
            *slot = Some(self.begin(setup)?);
        }
        let Begun { simulation, origin, .. } = slot.as_mut().expect("it has begun");
        // An adaptive step must not go back to before the output's start.
        simulation.keep_change();
        log::info!("{}", describe(simulation));
        self.remove_results(team, &folder)?;
        let mut recorder = Recorder::new(folder, simulation, origin.clone(), None)?;
        record_start(simulation, &mut recorder)?;
        Ok(recorder)
    }

    /// The same, for a run that goes on from a `checkpoint`.
    fn reopen(
        &self,
        team: &Team,
        folder: Folder,
        checkpoint: &SharedFile,
        slot: &mut Option<Begun>,
    ) -> Result<Recorder> {
        let is_programs = slot.is_some();
        // What can be made again need not take memory meanwhile.
        slot.take_if(|begun| begun.standing == Standing::AsBuilt);
        let (job, mut simulation, origin) = self.resume(team, checkpoint)?;
        if is_programs && !checkpoint.has("/last_step/pressure") {
            simulation.forget_pressure();
        }
        log::info!("{}", describe(&simulation));
        let recorder = Recorder::new(folder, &simulation, origin.clone(), Some(checkpoint))?;
        if !simulation.is_finished() {
            self.remove_results(team, &recorder.folder)?;
        }
        log::info!("resuming at step {}, from {}", simulation.steps(), checkpoint.path().display());
        *slot = Some(Begun { job, simulation, origin, standing: Standing::AsBuilt });
        Ok(recorder)
    }

    /// The setup, with warnings of what looks like a mistake.
    pub(super) fn checked_setup(&self, team: &Team) -> Result<Setup> {
        let inspect = |structures: &[Structure]| geometry::warn(self.case.domain(), structures);
        let setup = self.setup_with(team, || self.shared_structures(team, inspect))?;
        placement::warn(&setup);
        Ok(setup)
    }

    pub(super) fn begin(&self, setup: Setup) -> Result<Begun> {
        let origin = Origin::new(self, &setup);
        let simulation = setup.start(&|x| self.initial_velocity(x))?;
        Ok(Begun { job: self.clone(), simulation, origin, standing: Standing::AsBuilt })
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
