//! How far a run has come: a bar on a terminal, and plain lines anywhere else.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressStyle};

use crate::Simulation;
use crate::pgas::Layout;

const LONGEST_SILENCE: Duration = Duration::from_secs(60);

/// Counts, as in 64×64×128.
pub(super) fn by(counts: &[usize]) -> String {
    counts.iter().map(usize::to_string).collect::<Vec<_>>().join("×")
}

/// The line with which a run starts.
pub(super) fn describe(simulation: &Simulation) -> String {
    let Layout { dimension, cells, ranks, .. } = simulation.block.layout;
    let Simulation { team, case, .. } = simulation;
    format!(
        "{} ranks × {} threads, laid out {}: {} on {} cells, {} points, dt = {:e}{}",
        team.ranks(),
        team.threads(),
        by(&ranks[..dimension]),
        case.solver().name(),
        by(&cells[..dimension]),
        simulation.points(),
        simulation.dt(),
        if case.is_adaptive { " at first" } else { "" }
    )
}

pub(super) struct Progress {
    bar: Option<ProgressBar>,
    first: u64,
    started: Instant,
    /// How long after the start the next line is due.
    due: Duration,
}

impl Progress {
    /// For a run from the `first` step to the `last`. It is shown only where `log` shows information.
    pub fn new(leads: bool, first: u64, last: u64) -> Self {
        let shown = leads && log::log_enabled!(log::Level::Info) && std::io::stderr().is_terminal();
        let style = ProgressStyle::with_template("{wide_bar} step {pos}/{len}, {msg}, {eta_precise} left")
            .ok()
            .filter(|_| shown);
        let bar = style.map(|style| ProgressBar::new(last).with_style(style).with_position(first));
        bar.iter().for_each(ProgressBar::reset_eta);
        Self { due: Duration::from_secs(if shown { 0 } else { 2 }), bar, first, started: Instant::now() }
    }

    /// Under an adaptive step, the `last` one is only a guess.
    pub fn show(&mut self, step: u64, last: u64, time: f64) {
        let elapsed = self.started.elapsed();
        let last = last.max(step);
        if elapsed < self.due && step < last {
            return;
        }
        let each = elapsed.as_secs_f64() / (step - self.first) as f64;
        let state = format!("time {time:.4e}, {:.3} ms a step", each * 1e3);
        if let Some(bar) = &self.bar {
            bar.set_message(state);
            bar.set_length(last);
            bar.set_position(step);
            self.due = elapsed + Duration::from_millis(100);
        } else {
            let left = FormattedDuration(
                Duration::try_from_secs_f64(each * (last - step) as f64).unwrap_or(Duration::MAX),
            );
            log::info!(
                "step {step}/{last} ({:.0}%), {state}, {left} left",
                100.0 * step as f64 / last as f64
            );
            self.due = elapsed + elapsed.min(LONGEST_SILENCE);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
