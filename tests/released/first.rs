//! A stretched band snaps back in a box of fluid.
use chordae::{Case, Simulation, Structure, Team, Vec3};

fn main() -> chordae::Result<()> {
    let fluid = "domain = { cells = [32, 32], size = [1, 1] }\nfluid = { density = 1, viscosity = 0.1 }";
    let case = Case::parse(&format!("{fluid}\ntime = {{ dt = 'auto', end = 1 }}"))?;
    let mut band = Structure::new("band", (16..48).map(|i| Vec3::new(i as f64 / 64.0, 0.5, 0.0)).collect());
    band.add(chordae_materials::Spring::new(100.0).with_rest_length(0.01), (1..32).map(|i| [i - 1, i]))?;
    let mut simulation = Simulation::new(&Team::join(None)?, &case, vec![band])?;
    simulation.finish()?;
    println!("The band starts at {:.3}.", simulation.structure("band")?.positions()[0]);
    Ok(())
}
