//! What `chordae bench` and the tests need of the framework's insides. It is no part of the public API.

use crate::fluid;
pub use crate::material::batch_forces;
use crate::pgas::Layout;
pub use crate::pgas::PhaseTasks;
use crate::{Case, Result, Simulation, simulation};

/// Three forward and three inverse plain FFTW transforms of a case's grid.
pub struct Yardstick(fluid::Yardstick);

impl Yardstick {
    /// Plans the transforms, for so many of FFTW's own threads.
    pub fn new(case: &Case, threads: usize) -> Self {
        Self(fluid::Yardstick::new(case.domain().cells, threads))
    }

    /// The seconds that they take.
    pub fn time(&mut self) -> f64 {
        self.0.time()
    }
}

/// One way to lay out some ranks, and what its busiest rank does in a step of the fluid.
pub struct Share {
    /// The ranks along each axis.
    pub ranks: [usize; 3],
    /// The messages that it sends.
    pub messages: usize,
    /// The bytes in them.
    pub bytes: usize,
    /// The cells that it sweeps, with their padding.
    pub cells: usize,
    /// Whether a run would take this layout.
    pub default: bool,
}

/// Every layout of `ranks`, each with so many `threads`, for a case.
pub fn shares(case: &Case, ranks: usize, threads: usize) -> Result<Vec<Share>> {
    let solver = case.solver();
    let default = simulation::choose_layout_for_threads(case, ranks, threads)?;
    let share = |layout: Layout| {
        let [messages, bytes, cells] = simulation::workload(solver, layout);
        Share { ranks: layout.ranks, messages, bytes, cells, default: layout == default }
    };
    Ok(fluid::layouts(solver, default, ranks).into_iter().map(share).collect())
}

/// Takes steps with no sample and no pressure, and returns the seconds that each phase of them took on this rank.
pub fn time_steps(simulation: &mut Simulation, steps: usize) -> Result<Vec<(&'static str, f64)>> {
    let before = simulation.phases();
    simulation.team.clone().install(|| (0..steps).try_for_each(|_| simulation.step(false, &mut [])))?;
    Ok(simulation
        .phases()
        .into_iter()
        .zip(before)
        .map(|((name, now), (_, before))| (name, now - before))
        .collect())
}

/// Takes one step on one thread, cut up as it would be for so many `threads`, and returns each phase's tasks.
pub fn count_tasks(simulation: &mut Simulation, threads: usize) -> Result<Vec<PhaseTasks>> {
    let team = simulation.team.clone();
    let (outcome, phases) =
        team.install(|| crate::pgas::take_census(threads, || simulation.step(false, &mut [])));
    outcome.map(|()| phases)
}

/// The most bytes that this process has had in memory.
pub fn peak_memory() -> f64 {
    crate::memory::peak()
}

/// The operations that all ranks have joined so far.
pub fn collectives(simulation: &Simulation) -> u64 {
    simulation.team.traffic().collectives
}
