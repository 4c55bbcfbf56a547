//! Models that stand in for organs when measuring speed.

use std::f64::consts::{PI, TAU};

use chordae::{Case, CaseBuilder, Lattice, Model, Result, Solver, Structure, Vec3, require, require_room};
use chordae_materials::{Fiber, Spring};
use serde::Deserialize;

use crate::require_cells;

/// A unit cube of fluid that drifts through its grid, so that points keep changing cubes.
fn unit_cube(cells: usize) -> Result<String> {
    require_cells(cells)?;
    CaseBuilder::new(&[cells; 3], &[1.0; 3])
        .fluid(Solver::Upwind, 1.0, 0.01)
        .initial_velocity(Vec3::new(0.3, 0.2, 0.1))
        .dt(0.04 / cells as f64)
        .steps(100)
        .to_toml()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plates {
    cells: usize,
    plates: usize,
}

impl Model for Plates {
    const NAME: &str = "plates";
    const ABOUT: &str =
        "Givelberg and Yelick's (N, n) test: n elastic plates of N × N points in N³ cells (3D)";
    const PARAMETERS: &str = "
cells = 128               # N
plates = 16               # n: 1 times the fluid alone, 16 is like a cochlea, N/8 like a heart";

    fn defaults(&self) -> Result<String> {
        unit_cube(self.cells)
    }

    /// Each plate is half as wide as the box, so that its points are half a cell apart. It starts stretched and rippled.
    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let n = case.domain().cells()[0];
        let size = case.domain().size();
        require(self.plates > 0, "plates", "must be 1 or more")?;
        require_room((n * n) as f64 * self.plates as f64, "plates")?;
        let stack = Lattice::new([n, n, self.plates]);
        let place = |[i, j, plate]: [usize; 3]| {
            let [s, t] = [i, j].map(|index| index as f64 / n as f64);
            let ripple = 0.01 * (TAU * s).sin() * (PI * t).sin();
            let height = (plate as f64 + 0.5) / self.plates as f64 + ripple;
            case.domain().origin() + size * Vec3::new(0.25 + s / 2.0, 0.25 + t / 2.0, height)
        };
        let mut plates = Structure::new("plates", stack.places().map(place).collect());
        let spring = Spring::new(0.5).with_rest_length(0.95 * size.x / (2 * n) as f64);
        plates.add(spring, stack.runs(0).chain(stack.runs(1)))?;
        Ok(vec![plates])
    }
}

/// The tube's inner and outer radii, and its height.
const TUBE_RADII: [f64; 2] = [0.16, 0.22];
const TUBE_HEIGHT: f64 = 0.5;
/// The fibers run on by this factor, which brings the points in 128³ cells to 600,000.
const OVERRUN: f64 = 1.024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FiberWall {
    cells: usize,
}

impl Model for FiberWall {
    const NAME: &str = "fiber-wall";
    const ABOUT: &str =
        "A thick tube of helical fibers with as many points as a heart: 600,000 in 128³ cells (3D)";
    const PARAMETERS: &str = "
cells = 128               # along each side of the unit cube; the points grow as its cube";

    fn defaults(&self) -> Result<String> {
        unit_cube(self.cells)
    }

    /// Points, fibers and layers are all half a cell apart. The helix turns from +60° inside to −60° outside.
    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let gap = case.domain().spacing() / 2.0;
        let [inner, outer] = TUBE_RADII;
        require_room(PI * (outer * outer - inner * inner) * TUBE_HEIGHT / gap.powi(3), "cells")?;
        let layers = ((outer - inner) / gap).round().max(1.0);
        let mut points = Vec::new();
        let mut links = Vec::new();
        for layer in 0..layers as usize {
            let depth = (layer as f64 + 0.5) / layers;
            let radius = (inner + outer) / 2.0 + (depth - 0.5) * layers * gap;
            let helix_angle = (60.0 - 120.0 * depth).to_radians();
            // A whole number of fibers must fit round the tube, which bends the angle a little.
            let fibers = (TAU * radius * helix_angle.sin().abs() / gap).round().max(1.0);
            let rise = (fibers * gap / (TAU * radius)).min(1.0);
            let turn_per_point = (1.0 - rise * rise).sqrt().copysign(helix_angle) * gap / radius;
            let count = (OVERRUN * TUBE_HEIGHT / (rise * gap)) as usize;
            for fiber in 0..fibers as usize {
                let start = TAU * fiber as f64 / fibers;
                let chain = Lattice::new([count]).starting_at(points.len());
                links.extend(chain.runs::<2>(0).map(|link| link.points));
                for step in 0..count {
                    let (sin, cos) = (start + turn_per_point * step as f64).sin_cos();
                    let z = (1.0 - TUBE_HEIGHT) / 2.0 + rise * gap * step as f64;
                    points.push(Vec3::new(0.5 + radius * cos, 0.5 + radius * sin, z));
                }
            }
        }
        let mut wall = Structure::new("wall", points);
        wall.add(Fiber::linear(20.0 * gap * gap).with_rest_ratio(0.98), links)?;
        Ok(vec![wall])
    }
}
