//! `summary.json`: how a run ended, how it was laid out, and where its time went.

use std::path::Path;
use std::time::Instant;

use serde_json::{Map, Value, json};

use super::folder::write_text;
use crate::pgas::Traffic;
use crate::{Error, Result, Simulation, memory};

/// How a launch ended.
#[derive(Clone, Copy)]
pub(super) enum Status<'a> {
    Finished,
    Stopped,
    Unstable(&'a Error),
}

/// What the steps of this launch have cost this rank.
pub(super) struct Ledger {
    launched: Instant,
    first_step: u64,
    phases_before: Vec<(&'static str, f64)>,
    /// Over the steps that did not compute the pressure, and how many those are.
    traffic: [u64; 3],
    plain_steps: u64,
    pub output_seconds: f64,
}

fn counts(traffic: Traffic) -> [u64; 3] {
    [traffic.messages, traffic.bytes, traffic.collectives]
}

impl Ledger {
    pub fn new(simulation: &Simulation, launched: Instant) -> Self {
        Self {
            launched,
            first_step: simulation.steps(),
            phases_before: simulation.phases(),
            traffic: [0; 3],
            plain_steps: 0,
            output_seconds: 0.0,
        }
    }

    pub fn add_traffic(&mut self, before: Traffic, after: Traffic) {
        self.plain_steps += 1;
        (0..3).for_each(|kind| self.traffic[kind] += counts(after)[kind] - counts(before)[kind]);
    }

    pub fn write(&self, simulation: &Simulation, status: Status, folder: &Path) -> Result<()> {
        let Simulation { team, case, block, .. } = simulation;
        let dimension = block.dimension();
        let steps = (simulation.steps() - self.first_step).max(1) as f64;
        let per_step =
            |(now, before): ((&str, f64), &(&str, f64))| (now.1 - before.1) / steps / team.ranks() as f64;
        let mut sums: Vec<f64> = simulation
            .phases()
            .into_iter()
            .zip(&self.phases_before)
            .map(per_step)
            .chain([memory::peak()])
            .collect();
        let mut most = [self.traffic[0], self.traffic[1], self.traffic[2], memory::peak() as u64];
        team.sum(&mut sums);
        team.max(&mut most);
        let all_memory = sums.pop().unwrap_or_default() as u64;
        let mut phases: Map<String, Value> = self
            .phases_before
            .iter()
            .zip(&sums)
            .map(|((name, _), time)| (name.to_string(), json!(time)))
            .collect();
        phases.insert("total".into(), json!(sums.iter().sum::<f64>()));
        let word = match status {
            Status::Finished => "finished",
            Status::Stopped => "stopped",
            Status::Unstable(_) => "unstable",
        };
        let mut summary = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "status": word,
            "solver": case.solver().name(),
            "cells": block.layout.cells[..dimension],
            "points": simulation.points(),
            "step": simulation.steps(),
            "time": simulation.time(),
            "dt": simulation.dt(),
            "ranks": team.ranks(),
            "threads": team.threads(),
            "layout": block.layout.ranks[..dimension],
            "repartitions": simulation.balance.repartitions,
            "first_step": self.first_step,
            "wall_seconds": self.launched.elapsed().as_secs_f64(),
            "output_seconds": self.output_seconds,
            "peak_memory_bytes": { "largest_rank": most[3], "all_ranks": all_memory },
            "busiest_rank_per_step": { "messages": most[0] as f64 / self.plain_steps as f64, "bytes": most[1] as f64 / self.plain_steps as f64, "collectives": most[2] as f64 / self.plain_steps as f64 },
            "seconds_per_step": phases,
        });
        if let Status::Unstable(fault) = status {
            summary["failure"] = fault.to_string().into();
        }
        if let Some(retreats) = simulation.retreats() {
            summary["times_gone_back"] = retreats.into();
        }
        team.on_leader(|| write_text(&folder.join("summary.json"), &format!("{summary:#}\n")))
    }
}

/// Whether the summary in a folder is that of a run that reached its end.
pub(super) fn says_finished(folder: &Path) -> bool {
    let summary = std::fs::read(folder.join("summary.json"))
        .ok()
        .and_then(|text| serde_json::from_slice::<Value>(&text).ok());
    summary.is_some_and(|summary| summary["status"] == "finished")
}
