//! `chordae partition`: cuts the structures once, for any number of runs.

use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use super::folder::{write_shared, write_text};
use super::job::Job;
use super::{drawing, index};
use crate::partition::{self, Method, PARTITION, Quality, Whole};
use crate::pgas::SharedFile;
use crate::simulation::{choose_layout, pack};
use crate::{Error, Result, Team, memory};

impl Job {
    /// Writes a partition for `parts` ranks to `path`, and beside it an index for ParaView.
    /// Returns a table that compares it with two simpler ones.
    pub fn partition(&self, team: &Team, parts: usize, path: &Path) -> Result<String> {
        team.install(|| self.cut(team, parts, path)).map_err(|fault| self.case.document.locate(fault))
    }

    fn cut(&self, team: &Team, parts: usize, path: &Path) -> Result<String> {
        let case = &self.case;
        let domain = self.case.domain();
        let layout = choose_layout(&self.case, parts)?;
        team.on_leader(|| {
            match path.exists() && SharedFile::open(team, path, &[PARTITION.0], u32::MAX).is_err() {
                true => Err(Error::input(
                    "this is not a partition file, and will not be replaced; choose another with --out",
                )
                .in_file(path)),
                false => Ok(()),
            }
        })?;
        let mut structures = pack(team, case, team.agree(self.structures(team, true))?)?;
        if structures.is_empty() {
            return Err(Error::input("the case has no structures to partition"));
        }
        let whole = Whole::gather(team, &structures);
        let stencil = case.stencil();
        let mut table = format!(
            "{:<16}{:>10}{:>15}{:>12}{:>9}\n",
            "partition", "imbalance", "copied points", "cubes sent", "seconds"
        );
        let chosen = team.on_leader(|| {
            let mut chosen = Vec::new();
            for (name, method) in [
                ("round-robin", Method::RoundRobin),
                ("owner of fluid", Method::Fluid),
                ("METIS", Method::Metis),
            ] {
                let started = Instant::now();
                chosen = whole.cut(&method, domain, layout)?;
                let seconds = started.elapsed().as_secs_f64();
                let Quality { imbalance, copied, cubes } = whole.quality(&chosen, &stencil, layout);
                let _ = writeln!(
                    table,
                    "{name:<16}{:>9.1}%{:>14.2}%{cubes:>12}{seconds:>9.2}",
                    100.0 * imbalance,
                    100.0 * copied
                );
            }
            Ok(chosen)
        })?;
        partition::scatter(team, &chosen, &mut structures);
        let all = || structures.iter().map(|packed| &packed.structure);
        let bytes: usize =
            all().map(|structure| 4096 + 28 * structure.count + drawing::bytes(structure)).sum();
        let fill = |file: &SharedFile| {
            partition::write(file, team, domain, layout, &structures)?;
            all().try_for_each(|structure| {
                drawing::write(file, team, structure, |layer| structure.layers[layer].held.nodes.clone())
            })
        };
        write_shared(team, path, PARTITION, bytes as u64, fill, |_| Ok(()))?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let view = path.with_extension("xmf");
        team.on_leader(|| {
            if view == path {
                Ok(())
            } else {
                write_text(&view, &index::partition(&name, domain.dimension, all()))
            }
        })?;
        let points = chosen.len();
        let ranks = &layout.ranks[..domain.dimension];
        let peak = memory::in_words(memory::peak());
        let _ = writeln!(
            table,
            "\n{points} points in {parts} parts, for ranks laid out {ranks:?}; peak memory {peak}."
        );
        let _ = writeln!(
            table,
            "Use it with --set parallel.partition={}, and see it by opening {} in ParaView.",
            path.display(),
            view.display()
        );
        Ok(table)
    }
}
