//! What the whole-program tests share: a model that uses every feature at once, and materials of a user's own.

mod regulator;

use std::f64::consts::TAU;

use chordae::{Case, Grid, GridPoint, Lattice, Model, Node, Registry, Result, Structure, Vec3};
use chordae_materials::{Bending, Mass, Spring, Tether};
use serde::{Deserialize, Serialize};

/// Adds the tests' materials and model.
pub fn register(registry: &mut Registry) {
    registry.add_material::<Putty, 2>().add_material::<Saboteur, 1>().add_model::<Tangle>();
    registry.add_model::<regulator::Regulator>();
}

/// Links whose rest length creeps toward their length: a material with local properties and with state.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Putty {
    stiffness: f64,
    /// Newer than the version 1 files, which must still open.
    #[serde(default)]
    ageless: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct PuttyPoint {
    creep: f64,
}

impl GridPoint for PuttyPoint {}

#[derive(Clone, Default, Serialize, Deserialize)]
struct PuttyLink {
    rest: f64,
    age: u32,
}

impl Grid<2> for Putty {
    const NAME: &str = "putty";
    type Point = PuttyPoint;
    type Element = PuttyLink;

    fn element(&self, [a, b]: [Node<PuttyPoint>; 2]) -> PuttyLink {
        PuttyLink { rest: 0.8 * a.position.distance(b.position), age: 0 }
    }

    fn force(&self, link: &PuttyLink, [a, b]: [Node<PuttyPoint>; 2], _time: f64) -> [Vec3; 2] {
        let d = b.position - a.position;
        let pull = self.stiffness * (1.0 - link.rest / d.length()) * d / (1.0 + 0.01 * f64::from(link.age));
        [pull, -pull]
    }

    fn advance(&self, link: &mut PuttyLink, [a, b]: [Node<PuttyPoint>; 2], _time: f64, dt: f64) {
        link.rest += dt * (a.point.creep + b.point.creep) * (a.position.distance(b.position) - link.rest);
        link.age += u32::from(!self.ageless);
    }
}

/// From a given time on, panics or gives a force that is not a number.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saboteur {
    after: f64,
    panics: bool,
}

impl Grid<1> for Saboteur {
    const NAME: &str = "saboteur";
    type Point = ();
    type Element = ();

    fn element(&self, _: [Node<()>; 1]) {}

    fn force(&self, (): &(), _: [Node<()>; 1], time: f64) -> [Vec3; 1] {
        assert!(time < self.after || !self.panics, "sabotage");
        [if time < self.after { Vec3::ZERO } else { Vec3::NAN }]
    }
}

/// A tube of several materials, an endless fiber, markers, sources and instruments, in a drifting fluid.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tangle {
    cells: Vec<usize>,
    structures: bool,
    sources: bool,
}

impl Model for Tangle {
    const NAME: &str = "tangle";
    const ABOUT: &str = "Every feature at once";
    const PARAMETERS: &str = "cells = [14, 15, 16]\nstructures = true\nsources = true";

    fn defaults(&self) -> Result<String> {
        // Cells are a sixteenth wide, so that the middle of a cube's face or corner is an exact number.
        let size: Vec<f64> = self.cells.iter().map(|&cells| cells as f64 / 16.0).collect();
        let at = |share: f64| format!("{:?}", size.iter().map(|length| length * share).collect::<Vec<_>>());
        let mut case = format!(
            "domain = {{ cells = {:?}, size = {size:?} }}
             fluid = {{ density = 1.1, viscosity = 0.05 }}
             time = {{ dt = 0.002, steps = 20 }}
             output = {{ series_every = 3 }}
             [[tap]]\nname = 'still'\nposition = {}\nvelocity = true\n",
            self.cells,
            at(0.3)
        );
        if self.sources {
            case += &format!(
                "[[source]]\nname = 'pump'\nposition = {}\nrate = [[0, 0], [0.02, 0.001]]
                 [[source]]\nname = 'artery'\nposition = {}\nradius = 0.2
                 windkessel = {{ pressure = 0.1, resistance = 2, compliance = 0.01, distal_resistance = 5 }}\n",
                at(0.7),
                at(0.45)
            );
        }
        if self.structures {
            let surface = if size.len() == 3 { "triangles" } else { "ring" };
            case += &format!(
                "[[tap]]\nname = 'rider'\nstructure = 'tube'\npoints = 'ring'
                 [[meter]]\nname = 'mouth'\nstructure = 'tube'\npoints = 'ring'
                 [[gauge]]\nname = 'tube'\nstructure = 'tube'\npoints = '{surface}'\n"
            );
        }
        if self.sources && self.structures {
            case += "[[source]]\nname = 'vein'\nstructure = 'markers'\npoints = [1]\nreservoir = { pressure = 0.2, resistance = 1 }";
        }
        Ok(case)
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let domain = case.domain();
        let [nx, ..] = case.domain().cells();
        let place = |share: Vec3| domain.origin() + domain.size() * share;
        let around = 3 * nx;
        let along = if domain.dimension() == 3 { nx } else { 2 };
        let wall = Lattice::new([around, along]).joined(0, Vec3::ZERO);
        let point = |[s, ring]: [usize; 2]| {
            let (sin, cos) = (TAU * s as f64 / around as f64).sin_cos();
            let height = ring as f64 / along as f64;
            place(Vec3::new(
                0.5 + (0.3 - 0.1 * height) * cos,
                0.5 + (0.2 - 0.1 * height) * sin,
                0.3 + 0.4 * height,
            ))
        };
        let mut tube = Structure::new("tube", wall.places().map(point).collect());
        let creep: Vec<_> =
            (0..around * along).map(|point| PuttyPoint { creep: (point % 7) as f64 }).collect();
        tube.add(Spring::new(0.2).with_rest_length(0.0), wall.runs(0))?;
        tube.add_graded(Putty { stiffness: 0.1, ageless: false }, &creep, wall.runs(1))?;
        tube.add(Bending::new(1e-6).straight(), wall.runs(0))?;
        tube.add(Tether::new(0.5).with_damping(0.002), [[0], [around / 2]])?;
        tube.add(Mass::new(1e-4, 0.5).with_gravity(-Vec3::Y), [[around + 3]])?;
        tube.anchor([around + 9])?;
        tube.name_set("ring", (0..around).map(|point| [point]))?;
        tube.name_set("triangles", wall.triangles().map(|corners| corners.points))?;

        let line = Lattice::new([2 * nx]).joined(0, domain.size().x * Vec3::X);
        let wave = |[s]: [usize; 1]| {
            place(Vec3::new(
                s as f64 / (2 * nx) as f64,
                0.9 + 0.05 * (TAU * s as f64 / nx as f64).sin(),
                0.95,
            ))
        };
        let mut fiber = Structure::new("endless fiber", line.places().map(wave).collect());
        fiber.add(Spring::new(0.3).with_rest_length(0.0), line.runs(0))?;

        // On the corners of the box, of a cube, and of the ranks that halve an even axis.
        let corner = domain.origin() + domain.size().min(Vec3::splat(4.0 * domain.spacing()));
        let markers = Structure::new(
            "markers",
            vec![place(Vec3::ZERO), corner, place(Vec3::splat(0.5)), place(Vec3::ONE)],
        );
        Ok(if self.structures { vec![tube, fiber, markers] } else { Vec::new() })
    }

    fn initial_velocity(&self, position: Vec3) -> Vec3 {
        let lengths = [0, 1].map(|axis| self.cells[axis] as f64 / 16.0);
        Vec3::new(
            0.5 + 0.2 * (TAU * position.y / lengths[1]).sin(),
            0.2 * (TAU * position.x / lengths[0]).cos(),
            0.7,
        )
    }
}
