//! What can be said of a case without running it.

use std::fmt::Write;

use super::job::Job;
use crate::pgas::Layout;
use crate::simulation::{choose_layout, memory_per_rank, pack};
use crate::{Domain, Result, Simulation, Structure, Team, Vec3, memory};

fn by(counts: &[usize]) -> String {
    counts.iter().map(usize::to_string).collect::<Vec<_>>().join("×")
}

/// The line with which a run starts.
pub(super) fn describe(simulation: &Simulation) -> String {
    let (Layout { dimension, cells, ranks }, team) = (simulation.block.layout, &simulation.team);
    let (solver, points, dt) = (simulation.case.solver().name(), simulation.points(), simulation.dt());
    let (cells, layout, threads) = (by(&cells[..dimension]), by(&ranks[..dimension]), team.threads());
    format!(
        "{} ranks × {threads} threads, laid out {layout}: {solver} on {cells} cells, {points} points, dt = {dt:e}",
        team.ranks()
    )
}

/// The distances between a structure's neighbouring points: along its triangles' sides, or else within its elements.
fn gaps(structure: &Structure) -> Vec<f64> {
    let x = |point: u32, offset: Vec3| structure.positions[point as usize] + offset;
    if let Some(set) = structure.sets.get("triangles").filter(|set| set.arity == 3) {
        return set
            .nodes
            .chunks(3)
            .flat_map(|at| [0, 1, 2].map(|k| x(at[k], Vec3::ZERO).distance(x(at[(k + 1) % 3], Vec3::ZERO))))
            .collect();
    }
    let joining = structure.layers.iter().map(|layer| &layer.held).filter(|held| held.arity() > 1);
    joining
        .flat_map(|held| {
            held.nodes
                .chunks(held.arity())
                .map(|at| x(at[0], held.offsets[0]).distance(x(at[1], held.offsets[1])))
        })
        .collect()
}

/// Warns of structures that will leak, or that are not where the fluid is. Those read in blocks are passed over.
pub(super) fn warn_of_geometry(domain: &Domain, structures: &[Structure]) {
    for structure @ Structure { name, positions, count, .. } in
        structures.iter().filter(|structure| !structure.shared)
    {
        let gaps = gaps(structure);
        // Points that are each held in place cannot drift apart, and hold fluid across wider gaps.
        let tethered =
            !structure.layers.is_empty() && structure.layers.iter().all(|layer| layer.held.arity() == 1);
        let (allowed, advised) = if tethered { (2.2, "at most 1.5 cells") } else { (1.05, "half a cell") };
        let wide: Vec<f64> = gaps.iter().map(|gap| gap / domain.h).filter(|&gap| gap > allowed).collect();
        if 10 * wide.len() > gaps.len() {
            let (share, widest) = (100 * wide.len() / gaps.len(), wide.into_iter().fold(0.0, f64::max));
            log::warn!(
                "structure `{name}` is too coarse to hold fluid: {share}% of its neighbours are too far apart, by up to \
                 {widest:.1} cells. If it should not leak, space its points {advised} apart"
            );
        }
        let (low, high) = (domain.origin - 1e-6 * domain.h, domain.origin + domain.size() + 1e-6 * domain.h);
        let mut outside =
            positions.iter().enumerate().filter(|(_, x)| x.cmplt(low).any() || x.cmpgt(high).any());
        if let Some((first, at)) = outside
            .next()
            .filter(|_| !domain.has_walls() || !positions.iter().any(|x| domain.beyond_wall(*x)))
        {
            log::warn!(
                "structure `{name}` has {} of {count} points outside the box, the first being point {first} at {at}. They act at \
                 their periodic images; if that is not meant, check the units and domain.origin",
                1 + outside.count()
            );
        }
    }
}

impl Job {
    /// Reads everything and runs nothing. Returns the sizes, the memory for each of `ranks`, and a stable dt.
    pub fn check(&self, team: &Team, ranks: Option<usize>) -> Result<String> {
        let (case, domain, mut report) = (&self.case, self.case.domain(), String::new());
        let layout = choose_layout(case, ranks.unwrap_or(team.ranks()))
            .map_err(|fault| case.document.locate(fault))?;
        let fits_here = memory_per_rank(case.solver(), Layout::single(domain), 0) < memory::on_node();
        if ranks.is_none() {
            crate::simulation::require_memory(team, case.solver(), layout, 0)
                .map_err(|fault| case.document.locate(fault))?;
        }
        let structures = team.agree(self.structures(team, false))?;
        warn_of_geometry(domain, &structures);
        let mut line = |label: &str, text: String| _ = writeln!(report, "{label:<12}{text}");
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
        let bytes =
            memory_per_rank(case.solver(), layout, structures.iter().map(|structure| structure.count).sum());
        line("layout", format!("{} ranks", by(&layout.ranks[..domain.dimension])));
        line("memory", format!("about {} per rank", memory::in_words(bytes)));
        if ranks.is_some() && !fits_here {
            pack(team, case, structures)?;
            line("stable dt", "not found: the grid does not fit here; run this check under mpirun".into());
            return Ok(report);
        }
        // The estimate is made on the ranks that are here, whatever the run itself is to have.
        let mut here = case.clone();
        if ranks.is_some() || team.ranks() == 1 {
            (here.parallel.ranks, here.parallel.partition) = (None, "fluid".into());
        }
        let stable = crate::simulation::Setup::new(team, &here, || Ok(structures))?
            .stable_dt(&|x| self.initial_velocity(x))?;
        line("stable dt", format!("{stable:e}"));
        if let Some(dt) = case.dt.filter(|&dt| dt > 2.0 * stable) {
            log::warn!(
                "time.dt = {dt:e} is {:.1} times the stable step, and the run may well blow up",
                dt / stable
            );
        }
        Ok(report)
    }
}
