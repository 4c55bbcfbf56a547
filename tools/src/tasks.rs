//! `chordae bench --tasks`: whether a step could keep more threads busy than this machine has.

use chordae::measure::{self, PhaseTasks};
use chordae::{Job, Result, Team};
use serde_json::{Value, json};

use crate::arguments::BenchArguments;
use crate::console;

/// Each phase as it was in its quickest step, which is the one that the machine disturbed least.
fn quickest(steps: Vec<Vec<PhaseTasks>>) -> Vec<PhaseTasks> {
    let mut best: Vec<PhaseTasks> = Vec::new();
    for phase in steps.into_iter().flatten() {
        match best.iter_mut().find(|known| known.name == phase.name) {
            Some(known) if phase.serial + phase.span < known.serial + known.span => *known = phase,
            Some(_) => {}
            None => best.push(phase),
        }
    }
    best
}

fn total(phases: &[PhaseTasks]) -> PhaseTasks {
    let mut total = PhaseTasks { name: "total", ..PhaseTasks::default() };
    for phase in phases {
        total.loops += phase.loops;
        total.tasks += phase.tasks;
        total.serial += phase.serial;
        total.parallel += phase.parallel;
        total.span += phase.span;
    }
    total
}

fn row(phase: &PhaseTasks) -> String {
    let PhaseTasks { name, loops, tasks, serial, parallel, span } = phase;
    let name = name.replace('_', " ");
    let busy = if *loops == 0 { 1.0 } else { parallel / span };
    let milliseconds = 1e3 * (serial + parallel);
    let share = 100.0 * serial / (serial + parallel);
    format!("{name:<28}{milliseconds:>10.3}{loops:>8}{tasks:>8}{busy:>14.1}{share:>10.2}%\n")
}

pub fn show(team: &Team, job: &Job, threads: usize, arguments: &BenchArguments) -> Result<()> {
    let mut simulation = job.simulation(team)?;
    // The first step cuts the work up, and touches all the memory.
    measure::count_tasks(&mut simulation, threads)?;
    let steps = (0..arguments.repeats).map(|_| measure::count_tasks(&mut simulation, threads));
    let mut phases = quickest(steps.collect::<Result<_>>()?);
    phases.push(total(&phases));
    if arguments.json {
        let entry = |PhaseTasks { name, loops, tasks, serial, parallel, span }| json!({ "name": name, "loops": loops, "tasks": tasks, "serial": serial, "parallel": parallel, "span": span });
        return console::print(team, &format!("{}\n", phases.into_iter().map(entry).collect::<Value>()));
    }
    let heading = format!(
        "{:<28}{:>10}{:>8}{:>8}{:>14}{:>11}\n",
        "Phase", "ms", "loops", "tasks", "busy in them", "serial"
    );
    console::print(team, &(heading + &phases.iter().map(row).collect::<String>()))
}
