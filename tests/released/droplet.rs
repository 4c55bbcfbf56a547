//! A material and a model of your own, with the whole `chordae` command line.
use chordae::{Case, Grid, Lattice, Model, Node, Result, Structure, Vec3};
use serde::{Deserialize, Serialize};

/// Surface tension: every link pulls alike, whatever its length.
#[derive(Clone, Serialize, Deserialize)]
struct Film {
    tension: f64,
}

impl Grid<2> for Film {
    const NAME: &str = "film";
    type Point = ();
    type Element = ();

    fn element(&self, _: [Node<()>; 2]) {}

    fn force(&self, _: &(), [a, b]: [Node<()>; 2], _time: f64) -> [Vec3; 2] {
        let pull = self.tension * (b.position - a.position).normalize();
        [pull, -pull]
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Droplet {
    tension: f64,
}

impl Model for Droplet {
    const NAME: &str = "droplet";
    const ABOUT: &str = "A squashed drop that surface tension rounds";
    const PARAMETERS: &str = "tension = 0.5    # force, in 2D";

    fn defaults(&self) -> Result<String> {
        Ok("domain = { cells = [32, 32], size = [1, 1], origin = [-0.5, -0.5] }
            fluid = { solver = 'projection', density = 1, viscosity = 0.1 }
            time = { dt = 0.001, end = 2 }
            tap = [{ name = 'inside', position = [0, 0] }, { name = 'outside', position = [0.5, 0.5] }]"
            .into())
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let count = 3 * case.domain().cells()[0];
        let ring = Lattice::new([count]).joined(0, Vec3::ZERO);
        let angles = ring.places().map(|[i]| std::f64::consts::TAU * i as f64 / count as f64);
        let points = angles.map(|angle| Vec3::new(0.25 * angle.cos(), 0.16 * angle.sin(), 0.0));
        let mut drop = Structure::new("drop", points.collect());
        drop.add(Film { tension: self.tension }, ring.runs(0))?;
        Ok(vec![drop])
    }
}

fn main() -> std::process::ExitCode {
    chordae_cli::main(|registry| _ = registry.add_material::<Film, 2>().add_model::<Droplet>())
}
