//! The run loop: steps, output and checkpoints, until the end, a signal or the time limit.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::progress::Progress;
use super::recorder::Recorder;
use super::run::{Outcome, RunOptions};
use super::summary::Ledger;
use crate::case::{Output, intervals_in};
use crate::{Result, Simulation};

/// Until a checkpoint has been timed, the disk is taken to write only so many bytes a second.
const SLOW_DISK: f64 = 2e8;

/// What is to be written after a step.
#[derive(Clone, Copy)]
struct Due {
    is_last: bool,
    sample: bool,
    snapshot: bool,
}

impl Due {
    /// At `step`, which goes from one of `times` to the other. They are the same where a run starts.
    fn at(simulation: &Simulation, step: u64, [from, to]: [f64; 2]) -> Self {
        let output = &simulation.case.output;
        let is_last = simulation.ends_at(step, to);
        let is_first = from == to;
        let passes = |interval: f64| is_first || intervals_in(to, interval) > intervals_in(from, interval);
        let falls_on = |every: u64| is_first || step.is_multiple_of(every);
        let sample = output.series_interval.map_or(falls_on(output.series_every), passes);
        let snapshot = match (output.interval, output.every) {
            (Some(interval), _) => is_last || passes(interval),
            (None, Some(every)) => every > 0 && (is_last || falls_on(every)),
            (None, None) => is_last,
        };
        Self { is_last, sample: sample || is_last, snapshot }
    }

    fn needs_measuring(self, simulation: &Simulation) -> bool {
        let shows_pressure = simulation.case.output.fields.contains(&Output::Pressure);
        self.is_last
            || (self.sample && simulation.readings_need_measuring())
            || (self.snapshot && shows_pressure)
    }

    /// Writes it, and returns the seconds that a snapshot took.
    fn write(self, simulation: &mut Simulation, recorder: &mut Recorder) -> Result<f64> {
        if self.sample {
            recorder.sample(simulation)?;
        }
        let started = Instant::now();
        if self.snapshot {
            recorder.snapshot(simulation)?;
        }
        Ok(started.elapsed().as_secs_f64())
    }
}

/// Writes what is due before a new run's first step.
pub(super) fn record_start(simulation: &mut Simulation, recorder: &mut Recorder) -> Result<()> {
    let now = simulation.time();
    // An earlier run's output may have freed the forces, which a snapshot can hold.
    if simulation.steps() > 0 && simulation.tissue.f.is_empty() {
        simulation.tissue.compute_forces(None, now);
    }
    Due::at(simulation, simulation.steps(), [now, now]).write(simulation, recorder).map(drop)
}

pub(super) fn step_to_end(
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    ledger: &mut Ledger,
    options: &RunOptions,
    launched: Instant,
) -> Result<Outcome> {
    let team = simulation.team.clone();
    let keys = simulation.case.checkpoint.clone();
    let first = simulation.steps();
    if !simulation.is_finished() {
        team.on_leader(|| recorder.folder.remove("summary.json"))?;
    }
    let mut progress = Progress::new(team.leads(), first, simulation.last_step());
    let mut saved_at = Instant::now();
    let mut seconds_to_save = simulation.saved_bytes() as f64 / SLOW_DISK;
    let mut seconds_to_step = 0.0;
    let mut last_saved = first;
    while !simulation.is_finished() {
        let started = Instant::now();
        let traffic = team.traffic();
        simulation.plan_step()?;
        let step = simulation.steps() + 1;
        let due = Due::at(simulation, step, [simulation.time(), simulation.next_time()]);
        let measure = due.needs_measuring(simulation);

        let seconds_needed = launched.elapsed().as_secs_f64() + 2.0 * (seconds_to_save + seconds_to_step);
        let is_out_of_time = options.max_wall_time.is_some_and(|most| seconds_needed >= most.as_secs_f64());
        let is_overdue = keys.every_seconds > 0.0 && saved_at.elapsed().as_secs_f64() >= keys.every_seconds;
        let is_asked_to_stop = options.stop.load(Relaxed) || simulation.is_asked_to_stop();
        // Clocks and signals differ between ranks, so these ride on the step's own reduction.
        let mut flags = [is_asked_to_stop || is_out_of_time, is_overdue].map(u64::from);
        simulation.step(measure, &mut flags)?;
        let [must_stop, is_overdue] = flags.map(|flag| flag > 0);
        if simulation.steps() < step {
            recorder.rewind(simulation)?;
            continue;
        }
        if !measure {
            ledger.add_traffic(traffic, team.traffic());
        }
        ledger.output_seconds += due.write(simulation, recorder)?;
        seconds_to_step = started.elapsed().as_secs_f64();
        progress.show(step, simulation.last_step(), simulation.time());

        let must_stop = must_stop || simulation.can_stop_at_once();
        let stops = must_stop && !due.is_last && simulation.settle_after(first);
        if simulation.steps() < step {
            recorder.rewind(simulation)?;
        }
        let is_scheduled = keys.every > 0 && step / keys.every > last_saved / keys.every;
        let is_wanted = is_overdue || is_scheduled || (due.is_last && keys.at_end);
        if stops || (is_wanted && simulation.is_settled()) {
            let started = Instant::now();
            recorder.checkpoint(simulation)?;
            last_saved = simulation.steps();
            saved_at = Instant::now();
            seconds_to_save = started.elapsed().as_secs_f64();
            ledger.output_seconds += seconds_to_save;
        }
        if stops {
            return Ok(Outcome::Stopped);
        }
    }
    Ok(Outcome::Finished)
}
