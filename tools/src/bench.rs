//! `chordae bench`: steps and the yardstick are timed by turns, so that a busy machine slows both alike.

use std::fmt::Write;
use std::path::Path;

use chordae::measure::{self, Yardstick};
use chordae::{Job, Registry, Result, Team};
use serde_json::{Value, json};

use crate::arguments::BenchArguments;
use crate::console;

/// The phases of the fluid solver, from the first to the last.
const FLUID: [&str; 2] = ["upwind", "copy_fluid_velocity"];
/// Each turn takes about this many seconds, or one step if that is longer.
const TURN: f64 = 0.15;

struct Timing {
    name: String,
    cells: [usize; 3],
    points: usize,
    /// For each repeat: the seconds of each phase of a step, and of the yardstick.
    phases: Vec<Vec<(&'static str, f64)>>,
    yardsticks: Vec<f64>,
}

/// The lower quartile, the median and the upper quartile.
fn quartiles(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| sorted.get((sorted.len().max(1) - 1) * quarter / 4).copied().unwrap_or(f64::NAN))
}

fn total(phases: &[(&str, f64)]) -> f64 {
    phases.iter().map(|(_, seconds)| seconds).sum()
}

impl Timing {
    fn take(team: &Team, name: &str, job: &Job, arguments: &BenchArguments) -> Result<Self> {
        let mut simulation = job.simulation(team)?;
        let mut yardstick = (!arguments.no_yardstick && team.ranks() == 1)
            .then(|| Yardstick::new(job.case(), team.threads()));
        let mut time = |steps: usize| {
            let mut phases = measure::time_steps(&mut simulation, steps)?;
            let mut seconds: Vec<f64> =
                phases.iter().map(|(_, seconds)| seconds / (steps * team.ranks()) as f64).collect();
            team.sum(&mut seconds);
            phases.iter_mut().zip(seconds).for_each(|(phase, seconds)| phase.1 = seconds);
            Ok(phases)
        };
        // The first step touches all the memory, and so does the first yardstick.
        time(1)?;
        yardstick.as_mut().map(Yardstick::time);
        let steps = (TURN / total(&time(1)?)).ceil() as usize;
        let mut yardsticks = Vec::new();
        let turn = |_| {
            yardsticks.extend(
                yardstick
                    .as_mut()
                    .map(|yardstick| (0..steps).map(|_| yardstick.time()).sum::<f64>() / steps as f64),
            );
            time(steps)
        };
        let phases = (0..arguments.repeats).map(turn).collect::<Result<_>>()?;
        Ok(Self {
            name: name.into(),
            cells: job.case().domain().cells(),
            points: simulation.points(),
            phases,
            yardsticks,
        })
    }

    /// Milliseconds, then yardsticks with their quartiles, of some part of each step.
    fn row(&self, label: &str, part: impl Fn(&[(&'static str, f64)]) -> f64) -> String {
        let milliseconds = 1e3 * quartiles(self.phases.iter().map(|phases| part(phases)))[1];
        let [low, middle, high] = quartiles(
            self.phases.iter().zip(&self.yardsticks).map(|(phases, yardstick)| part(phases) / yardstick),
        );
        let ratio =
            if middle.is_nan() { String::new() } else { format!("{middle:>12.3}   {low:.3} to {high:.3}") };
        format!("{label:<44}{milliseconds:>10.3}{ratio}\n")
    }

    fn table_of_phases(&self) -> String {
        let [x, y, z] = self.cells;
        let mut table = heading(&format!("{}: {x}×{y}×{z}, {} points", self.name, self.points));
        let [first, last] =
            FLUID.map(|name| self.phases[0].iter().position(|phase| phase.0 == name).unwrap_or(0));
        for (index, (name, _)) in self.phases[0].iter().enumerate() {
            table += &self.row(&format!("  {}", name.replace('_', " ")), |phases| phases[index].1);
            if index == last {
                table += &self.row("Total (fluid solver)", |phases| total(&phases[first..=last]));
            }
        }
        table += &self.row("Total (time step)", total);
        if !self.yardsticks.is_empty() {
            let _ = writeln!(
                table,
                "{:<44}{:>10.3}",
                "Yardstick: 3 + 3 plain FFTW transforms",
                1e3 * quartiles(self.yardsticks.iter().copied())[1]
            );
        }
        table
    }

    fn json(&self, team: &Team) -> Value {
        let turns = self
            .phases
            .iter()
            .map(|phases| phases.iter().map(|(name, seconds)| (name.to_string(), json!(seconds))).collect());
        let mut memory = [measure::peak_memory()];
        team.sum(&mut memory);
        json!({
            "name": self.name, "cells": self.cells, "points": self.points, "ranks": team.ranks(), "threads": team.threads(),
            "phases": turns.map(Value::Object).collect::<Vec<_>>(), "yardsticks": self.yardsticks, "peak_memory_bytes": memory[0],
        })
    }
}

fn heading(title: &str) -> String {
    format!("\n{title:<44}{:>10}{:>12}   quartiles\n", "ms a step", "yardsticks")
}

/// The cases of a plain `chordae bench` after the first: a label, a model and its overrides.
fn further_cases() -> Vec<(String, &'static str, Vec<String>)> {
    let solver = |name: &str| format!("fluid.solver={name}");
    let alone = |name: &str| {
        (format!("{name}, fluid alone"), "taylor-green", vec!["model.dimension=3".into(), solver(name)])
    };
    let mut cases = Vec::from(["upwind", "midpoint", "projection", "gm", "stokes"].map(alone));
    let faces = "faces={x_low.velocity=[0.5,0,0],x_high.pressure=0,y_low={},y_high={},z_low={},z_high={}}";
    let (_, model, own) = alone("projection");
    cases.push(("projection, fluid alone, six faces".into(), model, [own, vec![faces.into()]].concat()));
    cases.push(("upwind, fiber-wall".into(), "fiber-wall", Vec::new()));
    cases.push(("projection, cylinder".into(), "cylinder", vec![solver("projection")]));
    cases
}

pub fn run(team: &Team, registry: &Registry, arguments: &BenchArguments) -> Result<()> {
    let sized: Vec<String> =
        arguments.case.is_none().then(|| format!("model.cells={}", arguments.cells)).into_iter().collect();
    let load = |case: &Path, own: &[String]| {
        team.agree(Job::load(registry, case, &[&sized, own, &arguments.set].concat()))
    };
    let first = arguments.case.as_deref().unwrap_or(Path::new("plates"));
    let job = load(first, &[])?;
    if let Some(ranks) = arguments.layouts {
        let share = |share: measure::Share| json!({ "ranks": share.ranks, "messages": share.messages, "bytes": share.bytes, "cells": share.cells, "default": share.default });
        let shares: Value =
            measure::shares(job.case(), ranks as usize, team.threads())?.into_iter().map(share).collect();
        return console::print(team, &format!("{shares}\n"));
    }
    if let Some(threads) = arguments.tasks {
        return crate::tasks::show(team, &job, threads as usize, arguments);
    }
    let show = |timing: Timing, table: &dyn Fn(&Timing) -> String| {
        console::print(
            team,
            &if arguments.json { format!("{}\n", timing.json(team)) } else { table(&timing) },
        )
    };
    let setting = format!(
        "{} ranks × {} threads; medians of {} turns\n",
        team.ranks(),
        team.threads(),
        arguments.repeats
    );
    show(Timing::take(team, &first.to_string_lossy(), &job, arguments)?, &|timing| {
        setting.clone() + &timing.table_of_phases()
    })?;
    if arguments.case.is_some() {
        return Ok(());
    }
    for (index, (label, model, own)) in further_cases().into_iter().enumerate() {
        let title = if index == 0 { heading("Whole steps on the same grid") } else { String::new() };
        show(Timing::take(team, &label, &load(Path::new(model), &own)?, arguments)?, &|timing| {
            title.clone() + &timing.row(&label, total)
        })?;
    }
    Ok(())
}
