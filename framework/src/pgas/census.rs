//! Counts what a step would give many threads to do, by running its tasks on one and timing each.

use std::cell::RefCell;
use std::time::Instant;

thread_local! {
    static CENSUS: RefCell<Option<Census>> = const { RefCell::new(None) };
}

/// One phase's loops and seconds.
#[derive(Clone, Debug, Default)]
pub struct PhaseTasks {
    /// As `chordae bench` names it. A sweep that fuses several phases counts for the last.
    pub name: &'static str,
    /// The loops that threads would share.
    pub loops: usize,
    /// The tasks in all of those.
    pub tasks: usize,
    /// The seconds outside those loops.
    pub serial: f64,
    /// The seconds in them.
    pub parallel: f64,
    /// The seconds that the loops would last, if each task went in turn to the first thread to be free.
    pub span: f64,
}

struct Census {
    threads: usize,
    /// The loops since the last lap.
    pending: PhaseTasks,
    phases: Vec<PhaseTasks>,
}

/// Does `work` on this thread alone, cut up as it would be for so many `threads`.
pub(crate) fn take_census<R>(threads: usize, work: impl FnOnce() -> R) -> (R, Vec<PhaseTasks>) {
    CENSUS.set(Some(Census { threads, pending: PhaseTasks::default(), phases: Vec::new() }));
    let result = work();
    (result, CENSUS.take().map_or(Vec::new(), |census| census.phases))
}

/// The threads that a census is being taken for, if one is.
pub(super) fn threads() -> Option<usize> {
    CENSUS.with_borrow(|census| census.as_ref().map(|census| census.threads))
}

pub(super) fn time_loop(count: usize, workers: usize, task: &dyn Fn(usize)) {
    let mut loads = vec![0.0_f64; workers];
    let began = Instant::now();
    for index in 0..count {
        let start = Instant::now();
        task(index);
        let seconds = start.elapsed().as_secs_f64();
        *loads.iter_mut().min_by(|a, b| a.total_cmp(b)).expect("a loop has workers") += seconds;
    }
    let parallel: f64 = loads.iter().sum();
    CENSUS.with_borrow_mut(|census| {
        let Some(Census { pending, .. }) = census else { return };
        pending.loops += 1;
        pending.tasks += count;
        pending.parallel += parallel;
        pending.span += loads.iter().copied().fold(0.0, f64::max);
        // The lap adds all of its time, of which none in here is serial.
        pending.serial -= began.elapsed().as_secs_f64();
    });
}

/// Charges a lap of so many `seconds`, and the loops within it, to a phase.
pub(super) fn lap(name: &'static str, seconds: f64) {
    CENSUS.with_borrow_mut(|census| {
        let Some(Census { pending, phases, .. }) = census else { return };
        let index = phases.iter().position(|phase| phase.name == name).unwrap_or(phases.len());
        if index == phases.len() {
            phases.push(PhaseTasks { name, ..PhaseTasks::default() });
        }
        let lap = std::mem::take(pending);
        let phase = &mut phases[index];
        phase.loops += lap.loops;
        phase.tasks += lap.tasks;
        phase.serial += lap.serial + seconds;
        phase.parallel += lap.parallel;
        phase.span += lap.span;
    });
}
