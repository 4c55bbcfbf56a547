//! Ranks that share an array: how the cells of a decaying vortex are spread over speeds.
use chordae::{CaseBuilder, GlobalArray, Simulation, Solver, Team, Vec3};

const BINS: usize = 8;

fn main() -> chordae::Result<()> {
    let team = Team::join(None)?;
    let case = CaseBuilder::new(&[24, 24], &[1.0, 1.0]).fluid(Solver::Upwind, 1.0, 0.01).dt(0.01).steps(10);
    let mut simulation = Simulation::new(&team, &case.build()?, Vec::new())?;
    simulation.set_velocity(|x| Vec3::X * (std::f64::consts::TAU * x.y).sin());
    simulation.finish()?;

    // Each rank has the velocities of its own cells only.
    let speeds: Vec<f64> = simulation.velocity(0).iter().map(|(_, velocity)| velocity.abs()).collect();
    let mut fastest = [speeds.iter().copied().fold(0.0, f64::max)];
    team.maximum(&mut fastest);

    // Every rank adds to every bin, wherever that is held.
    let bin_of = |speed: &f64| (0.99 * BINS as f64 * speed / fastest[0]) as usize;
    let bins: Vec<usize> = speeds.iter().map(bin_of).collect();
    let mut counts = GlobalArray::<i64>::new(&team, BINS)?;
    counts.accumulate(&bins, &vec![1; bins.len()])?;

    // Each rank reads its own bins as plain memory, and puts them into another array back to front.
    let places: Vec<usize> = counts.held().map(|bin| BINS - 1 - bin).collect();
    let mut fastest_first = GlobalArray::new(&team, BINS)?;
    fastest_first.put(&places, counts.block())?;

    // All ranks join in a get, though only one wants anything.
    let wanted: Vec<usize> = if team.leads() { (0..BINS).collect() } else { Vec::new() };
    let counts = fastest_first.get(&wanted)?;
    if team.leads() {
        println!("From a speed of {:.4} down: {counts:?}", fastest[0]);
    }
    Ok(())
}
