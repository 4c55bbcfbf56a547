//! `chordae partition`: cuts the structures once, for any number of runs.

use std::path::Path;
use std::time::Instant;

use super::folder::{write_shared, write_text};
use super::job::Job;
use super::{drawing, index};
use crate::material::Packed;
use crate::partition::{self, Method, PARTITION, POINT_COST, Target, Workload, imbalance};
use crate::pgas::SharedFile;
use crate::simulation::{choose_layout, pack};
use crate::{Error, Result, Team, memory};

/// The last is the one that is written.
const COMPARED: [(&str, Method); 4] = [
    ("round-robin", Method::RoundRobin),
    ("owner of fluid", Method::Fluid),
    ("bisection", Method::Bisection),
    ("METIS", Method::Metis),
];

impl Job {
    /// Writes a partition for `parts` ranks to `path`, and beside it an index for ParaView.
    /// Returns a table that compares it with simpler ones, and one of what it gives the ranks to do.
    pub fn partition(&self, team: &Team, parts: usize, path: &Path) -> Result<String> {
        team.install(|| self.cut(team, parts, path)).map_err(|fault| self.case.document.locate(fault))
    }

    fn cut(&self, team: &Team, parts: usize, path: &Path) -> Result<String> {
        let case = &self.case;
        let target =
            Target { domain: case.domain(), stencil: &case.stencil(), layout: choose_layout(case, parts)? };
        team.on_leader(|| require_replaceable(team, path))?;
        let mut structures = pack(team, case, self.shared_structures(team, |_| {})?)?;
        if structures.is_empty() {
            return Err(Error::input("the case has no structures to partition"));
        }
        memory::release();

        let mut report = format!(
            "{:<16}{:>10}{:>15}{:>12}{:>9}\n",
            "partition", "imbalance", "copied points", "cubes sent", "seconds"
        );
        let mut workloads = Vec::new();
        for (name, method) in COMPARED {
            let started = Instant::now();
            target.assign(team, &method, &mut structures)?;
            let seconds = started.elapsed().as_secs_f64();
            workloads = target.workloads(team, &structures);
            report += &compared(name, &workloads, seconds);
        }
        write(team, target, &structures, path)?;

        let points: usize = structures.iter().map(|packed| packed.structure.count).sum();
        let ranks = &target.layout.ranks[..target.domain.dimension];
        let peak = memory::in_words(memory::peak());
        report += &format!(
            "\n{points} points in {parts} parts, for ranks laid out {ranks:?}; peak memory {peak}.\n\n"
        );
        report += &per_rank(&workloads);
        report += &format!(
            "\nUse it with --set parallel.partition={}, and see it by opening {} in ParaView.\n",
            path.display(),
            path.with_extension("xmf").display()
        );
        Ok(report)
    }
}

fn require_replaceable(team: &Team, path: &Path) -> Result<()> {
    if !path.exists() || SharedFile::open(team, path, &[PARTITION.0], u32::MAX).is_ok() {
        return Ok(());
    }
    let remedy = "this is not a partition file, and will not be replaced; choose another with --out";
    Err(Error::input(remedy).in_file(path))
}

/// One method's row in the comparison.
fn compared(name: &str, workloads: &[Workload], seconds: f64) -> String {
    let all = |count: fn(&Workload) -> u64| workloads.iter().map(count).sum::<u64>();
    let imbalance = 100.0 * imbalance(workloads);
    let copied = 100.0 * all(|one| one.copies) as f64 / all(|one| one.own_points) as f64;
    let cubes = all(|one| one.cubes_sent);
    format!("{name:<16}{imbalance:>9.1}%{copied:>14.2}%{cubes:>12}{seconds:>9.2}\n")
}

/// The mean and the most of each count. Costs are in points.
fn per_rank(workloads: &[Workload]) -> String {
    let row = |name: &str, unit: u32, count: fn(&Workload) -> u64| {
        let counts = || workloads.iter().map(|one| count(one) as f64 / f64::from(unit));
        let mean = counts().sum::<f64>() / workloads.len() as f64;
        format!("{name:<16}{mean:>12.0}{:>12.0}\n", counts().fold(0.0, f64::max))
    };
    [
        format!("{:<16}{:>12}{:>12}\n", "on a rank", "mean", "most"),
        row("points", 1, |one| one.own_points + one.copies),
        row("elements' cost", POINT_COST, |one| one.element_cost),
        row("cubes", 1, |one| one.cubes),
        row("work", POINT_COST, Workload::work),
        row("cubes sent", 1, |one| one.cubes_sent),
        row("peers sent to", 1, |one| one.hosts),
        row("peers served", 1, |one| one.guests),
    ]
    .concat()
}

/// Writes the partition file, and its index.
fn write(team: &Team, target: Target, structures: &[Packed], path: &Path) -> Result<()> {
    let all = || structures.iter().map(|packed| &packed.structure);
    let bytes: usize = all().map(|structure| 4096 + 28 * structure.count + drawing::bytes(structure)).sum();
    let fill = |file: &SharedFile| {
        partition::write(file, team, target.domain, target.layout, structures)?;
        all().try_for_each(|structure| {
            drawing::write(file, team, structure, |layer| structure.layers[layer].held.nodes.clone())
        })
    };
    write_shared(team, path, PARTITION, bytes as u64, fill, |_| Ok(()))?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let view = path.with_extension("xmf");
    if view == path {
        return Ok(());
    }
    team.on_leader(|| write_text(&view, &index::partition(&name, target.domain.dimension, all())))
}
