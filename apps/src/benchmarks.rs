//! Models that stand in for organs when measuring speed.

use std::f64::consts::{PI, TAU};

use chordae::{Case, Lattice, Model, Result, Structure, Vec3, require, require_room};
use chordae_materials::{Fiber, Spring};
use serde::Deserialize;

use crate::require_cells;

/// A unit cube of fluid that drifts through its grid, so that points keep changing cubes.
fn unit_cube(cells: usize) -> Result<String> {
    require_cells(cells)?;
    Ok(format!(
        "[domain]\ncells = [{cells}, {cells}, {cells}]\nsize = [1.0, 1.0, 1.0]\n\n\
         [fluid]\nsolver = \"upwind\"\ndensity = 1.0\nviscosity = 0.01\ninitial_velocity = [0.3, 0.2, 0.1]\n\n\
         [time]\ndt = {:?}\nsteps = 100",
        0.04 / cells as f64
    ))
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
        let (n, size) = (case.domain().cells()[0], case.domain().size());
        require(self.plates > 0, "plates", "must be 1 or more")?;
        require_room((n * n) as f64 * self.plates as f64, "plates")?;
        let stack = Lattice::new([n, n, self.plates]);
        let place = |[i, j, plate]: [usize; 3]| {
            let [s, t] = [i, j].map(|index| index as f64 / n as f64);
            let ripple = 0.01 * (TAU * s).sin() * (PI * t).sin();
            case.domain().origin()
                + size
                    * Vec3::new(
                        0.25 + s / 2.0,
                        0.25 + t / 2.0,
                        (plate as f64 + 0.5) / self.plates as f64 + ripple,
                    )
        };
        let mut plates = Structure::new("plates", stack.places().map(place).collect());
        let spring = Spring::new(0.5).with_rest_length(0.95 * size.x / (2 * n) as f64);
        plates.add(spring, stack.runs(0).chain(stack.runs(1)))?;
        Ok(vec![plates])
    }
}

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
        let (gap, [inner, outer], height) = (case.domain().spacing() / 2.0, [0.16, 0.22], 0.5);
        require_room(PI * (outer * outer - inner * inner) * height / gap.powi(3), "cells")?;
        let (layers, mut points, mut links) =
            (((outer - inner) / gap).round().max(1.0), Vec::new(), Vec::new());
        for depth in (0..layers as usize).map(|layer| (layer as f64 + 0.5) / layers) {
            let (radius, angle) =
                ((inner + outer) / 2.0 + (depth - 0.5) * layers * gap, (60.0 - 120.0 * depth).to_radians());
            // A whole number of fibers must fit round the tube, which bends the angle a little.
            let fibers = (TAU * radius * angle.sin().abs() / gap).round().max(1.0);
            let rise = (fibers * gap / (TAU * radius)).min(1.0);
            let (turn, count) = (
                (1.0 - rise * rise).sqrt().copysign(angle) * gap / radius,
                (1.024 * height / (rise * gap)) as usize,
            );
            for start in (0..fibers as usize).map(|fiber| TAU * fiber as f64 / fibers) {
                links.extend(
                    Lattice::new([count]).starting_at(points.len()).runs::<2>(0).map(|link| link.points),
                );
                points.extend((0..count).map(|step| {
                    let (sin, cos) = (start + turn * step as f64).sin_cos();
                    Vec3::new(
                        0.5 + radius * cos,
                        0.5 + radius * sin,
                        (1.0 - height) / 2.0 + rise * gap * step as f64,
                    )
                }));
            }
        }
        let mut wall = Structure::new("wall", points);
        wall.add(Fiber::linear(20.0 * gap * gap).with_rest_ratio(0.98), links)?;
        Ok(vec![wall])
    }
}
