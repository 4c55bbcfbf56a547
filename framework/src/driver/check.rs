//! What can be said of a case without running it.

use std::fmt::Write;

use super::geometry;
use super::job::Job;
use super::progress::by;
use crate::pgas::Layout;
use crate::simulation::{choose_layout_for_threads, memory_for, pack};
use crate::{Result, Structure, Team, memory};

impl Job {
    /// Reads everything and runs nothing. Returns the sizes, the memory for each of `ranks`, and a stable dt.
    pub fn check(&self, team: &Team, ranks: Option<usize>) -> Result<String> {
        let case = &self.case;
        let domain = case.domain();
        let mut report = String::new();
        let layout = choose_layout_for_threads(case, ranks.unwrap_or(team.ranks()), team.most_threads())
            .map_err(|fault| case.document.locate(fault))?;
        let fits_here = memory_for(case, Layout::single(domain), 0) < memory::on_node();
        if ranks.is_none() {
            crate::simulation::require_memory(team, memory_for(case, layout, 0))
                .map_err(|fault| case.document.locate(fault))?;
        }
        let structures = if team.ranks() == 1 {
            self.structures(team, false).inspect(|built| geometry::warn(domain, built))?
        } else {
            self.shared_structures(team, |built| geometry::warn(domain, built))?
        };
        let mut line = |label: &str, text: String| _ = writeln!(report, "{label:<11} {text}");
        if let Some(model) = &self.model {
            let lines = model.describe(case).map_err(|fault| case.document.locate(fault.for_key("model")));
            team.agree(lines)?.into_iter().for_each(|(label, text)| line(&label, text));
        }
        line(
            "grid",
            format!(
                "{} cells of width {:e}, solver {}",
                by(&domain.cells[..domain.dimension]),
                domain.h,
                case.solver().name()
            ),
        );
        for Structure { name, count, layers, .. } in &structures {
            let mut kinds = std::collections::BTreeMap::<&str, usize>::new();
            layers.iter().for_each(|layer| *kinds.entry(layer.material.name()).or_default() += layer.count);
            line(
                "structure",
                format!(
                    "{name}: {count} points{}",
                    kinds.iter().map(|(kind, count)| format!(", {count} {kind}")).collect::<String>()
                ),
            );
        }
        let bytes = memory_for(case, layout, structures.iter().map(Structure::running_bytes).sum());
        line("layout", format!("{} ranks", by(&layout.ranks[..domain.dimension])));
        let building = structures.iter().map(Structure::building_bytes).sum::<usize>() as f64;
        let mut needs = format!("about {} per rank", memory::in_words(bytes));
        if building > bytes {
            needs +=
                &format!("; and {} on the first, if it builds the structures", memory::in_words(building));
        }
        line("memory", needs);
        if ranks.is_some() && !fits_here {
            pack(team, case, structures)?;
            line("stable dt", "not found: the grid does not fit here; run this check under mpirun".into());
            return Ok(report);
        }
        // The estimate is made on the ranks that are here, whatever the run itself is to have.
        let mut here = case.clone();
        if ranks.is_some() || team.ranks() == 1 {
            here.parallel.ranks = None;
            here.parallel.partition = "fluid".into();
        }
        let setup = crate::simulation::Setup::new(team, &here, || Ok(structures))?;
        super::placement::warn(&setup);
        let verdict = setup.judge_dt(&|x| self.initial_velocity(x))?;
        let stable = verdict.stable;
        line("stable dt", format!("{stable:e}"));
        if let (Some(dt), true) = (case.dt, verdict.is_too_long) {
            log::warn!(
                "time.dt = {dt:e} is {:.1} times the stable step, and the run may well blow up",
                dt / stable
            );
        }
        Ok(report)
    }
}
