//! Wiens and Stockie's elastic ellipses: thin, thick, in an array, and drawn out into a cylinder.

use std::f64::consts::TAU;

use chordae::{
    Case, CaseBuilder, Lattice, Model, Result, Solver, Structure, Vec3, require, require_not_negative,
    require_positive, require_room,
};
use chordae_materials::{Spring, SpringElement};
use serde::Deserialize;

use crate::require_cells;

// Points for each cell across the unit square: round a thin ellipse, round and through the thick one, and along the
// cylinder. Each leaves neighbours under half a cell apart.
const ROUND_THIN: f64 = 4.75;
const ROUND_THICK: f64 = 75.0 / 16.0;
const THROUGH_THICK: f64 = 3.0 / 8.0;
const ALONG_CYLINDER: f64 = 3.0;

/// Point `index` of `count` on an ellipse about the middle of the unit square.
fn on_ellipse(radii: [f64; 2], index: usize, count: usize) -> Vec3 {
    let (sin, cos) = (TAU * index as f64 / count as f64).sin_cos();
    Vec3::new(0.5 + radii[0] * cos, 0.5 + radii[1] * sin, 0.0)
}

/// The points along a material coordinate: so many for each cell across a unit of length.
fn points_along(case: &Case, per_cell: f64, key: &str) -> Result<usize> {
    require_positive(per_cell, key)?;
    let points = (per_cell / case.domain().spacing()).round().max(3.0);
    require_room(points, key)?;
    Ok(points as usize)
}

fn check(cells: usize, radii: [f64; 2], stiffness: f64) -> Result<()> {
    require_cells(cells)?;
    require(radii.iter().all(|radius| *radius > 0.0 && *radius < 0.5), "radii", "must be between 0 and 0.5")?;
    require_positive(stiffness, "stiffness")
}

/// A periodic box of the fluid that all these models share.
fn fluid_box(cells: &[usize], size: &[f64]) -> CaseBuilder {
    CaseBuilder::new(cells, size).fluid(Solver::Gm, 1.0, 0.01)
}

/// Rings of zero rest length, whose force density is σ·∂²X/∂s².
fn rings(name: &str, corners: &[Vec3], radii: [f64; 2], count: usize, stiffness: f64) -> Result<Structure> {
    let lattice = Lattice::new([count, corners.len()]).joined(0, Vec3::ZERO);
    let mut rings = Structure::new(
        name,
        lattice.places().map(|[s, ring]| corners[ring] + on_ellipse(radii, s, count)).collect(),
    );
    rings.add(Spring::new(stiffness * count as f64).with_rest_length(0.0), lattice.runs(0))?;
    rings.name_set("first", (0..count).map(|point| [point]))?;
    Ok(rings)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ellipse {
    cells: usize,
    radii: [f64; 2],
    stiffness: f64,
    points_per_cell: f64,
}

impl Model for Ellipse {
    const NAME: &str = "ellipse";
    const ABOUT: &str = "A thin elastic ellipse that oscillates toward a circle (2D)";
    const PARAMETERS: &str = "
cells = 64                # along each side of the unit square
radii = [0.17857142857142858, 0.35]
stiffness = 1.0           # sigma: the force density is sigma times the second derivative of X
points_per_cell = 4.75    # points round the ellipse, over `cells`";

    fn defaults(&self) -> Result<String> {
        check(self.cells, self.radii, self.stiffness)?;
        fluid_box(&[self.cells; 2], &[1.0; 2])
            .dt(0.02 / self.cells as f64 / self.stiffness.sqrt())
            .end(1.0)
            .gauge("ellipse", "ellipse", "first")
            .snapshot_every(self.cells as u64)
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let count = points_along(case, self.points_per_cell, "points_per_cell")?;
        Ok(vec![rings("ellipse", &[Vec3::ZERO], self.radii, count, self.stiffness)?])
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EllipseArray {
    cells: usize,
    copies: [usize; 2],
    radii: [f64; 2],
    stiffness: f64,
}

impl Model for EllipseArray {
    const NAME: &str = "ellipse-array";
    const ABOUT: &str = "Rows of thin ellipses that drift through the box and across the ranks (2D)";
    const PARAMETERS: &str = "
cells = 128               # along each side of one ellipse's unit square
copies = [2, 2]           # ellipses along x and y
radii = [0.17857142857142858, 0.35]
stiffness = 1.0";

    fn defaults(&self) -> Result<String> {
        check(self.cells, self.radii, self.stiffness)?;
        require(
            self.copies.iter().all(|copies| (1..=1024).contains(copies)),
            "copies",
            "must be from 1 to 1024",
        )?;
        let cells = self.copies.map(|copies| copies * self.cells);
        let size = self.copies.map(|copies| copies as f64);
        fluid_box(&cells, &size)
            .initial_velocity(Vec3::new(0.5, 0.75f64.sqrt(), 0.0))
            .dt(0.01 / self.cells as f64)
            .end(1.0)
            .gauge("ellipse", "ellipses", "first")
            .snapshot_every(5 * self.cells as u64)
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let corners: Vec<Vec3> =
            Lattice::new(self.copies).places().map(|[x, y]| Vec3::new(x as f64, y as f64, 0.0)).collect();
        let count = points_along(case, ROUND_THIN, "cells")?;
        Ok(vec![rings("ellipses", &corners, self.radii, count, self.stiffness)?])
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ThickEllipse {
    cells: usize,
    radii: [f64; 2],
    thickness: f64,
    stiffness: f64,
}

impl Model for ThickEllipse {
    const NAME: &str = "thick-ellipse";
    const ABOUT: &str = "A thick elliptical shell of fibers, smooth enough for second-order accuracy (2D)";
    const PARAMETERS: &str = "
cells = 64                # along each side of the unit square
radii = [0.2, 0.25]       # of the middle fiber
thickness = 0.0625
stiffness = 1.0           # the mean over the fibers; it falls to 0 at both faces";

    fn defaults(&self) -> Result<String> {
        check(self.cells, self.radii, self.stiffness)?;
        require_positive(self.thickness, "thickness")?;
        fluid_box(&[self.cells; 2], &[1.0; 2])
            .dt(0.04 / self.cells as f64 / self.stiffness.sqrt())
            .end(0.4)
            .snapshot_every(self.cells as u64)
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let around = points_along(case, ROUND_THICK, "cells")?;
        let across = points_along(case, THROUGH_THICK, "cells")?;
        require_room((around * across) as f64, "cells")?;
        let lattice = Lattice::new([around, across]).joined(0, Vec3::ZERO);
        let depth = |fiber: usize| (fiber as f64 + 0.5) / across as f64;
        let place = |[s, fiber]: [usize; 2]| {
            on_ellipse(self.radii.map(|radius| radius + self.thickness * (depth(fiber) - 0.5)), s, around)
        };
        let mut shell = Structure::new("shell", lattice.places().map(place).collect());
        let mean = self.stiffness * around as f64 / across as f64;
        let spring =
            |point: usize| SpringElement::new(mean * (1.0 - (TAU * depth(point / around)).cos()), 0.0);
        shell.add_elements(
            Spring::new(mean),
            &[],
            lattice.runs::<2>(0).map(|link| (link, spring(link.points[0]))),
        )?;
        Ok(vec![shell])
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cylinder {
    cells: usize,
    radii: [f64; 2],
    stiffness: f64,
    axial_stiffness: f64,
}

impl Model for Cylinder {
    const NAME: &str = "cylinder";
    const ABOUT: &str = "An endless elliptical tube, woven of rings and axial fibers, that oscillates (3D)";
    const PARAMETERS: &str = "
cells = 128               # along each side of the unit cube
radii = [0.17857142857142858, 0.35]
stiffness = 1.0           # of the rings
axial_stiffness = 1.0     # 0 leaves the axial fibers out";

    fn defaults(&self) -> Result<String> {
        check(self.cells, self.radii, self.stiffness)?;
        fluid_box(&[self.cells; 3], &[1.0; 3])
            .dt(0.04 / self.cells as f64 / self.stiffness.sqrt())
            .steps(100)
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let around = points_along(case, ROUND_THIN, "cells")?;
        let along = points_along(case, ALONG_CYLINDER, "cells")?;
        require_room((around * along) as f64, "cells")?;
        require_not_negative(self.axial_stiffness, "axial_stiffness")?;
        let length = case.domain().size().x;
        // A spring's stiffness is σ times the gap between its fibers, over its own length, both in material coordinates.
        let gap_ratio = around as f64 / along as f64;
        let lattice = Lattice::new([around, along]).joined(0, Vec3::ZERO).joined(1, length * Vec3::X);
        let place = |[s, ring]: [usize; 2]| {
            let section = on_ellipse(self.radii, s, around);
            Vec3::new(length * ring as f64 / along as f64, section.x, section.y)
        };
        let mut tube = Structure::new("cylinder", lattice.places().map(place).collect());
        tube.add(Spring::new(self.stiffness * gap_ratio).with_rest_length(0.0), lattice.runs(0))?;
        if self.axial_stiffness > 0.0 {
            tube.add(Spring::new(self.axial_stiffness / gap_ratio), lattice.runs(1))?;
        }
        Ok(vec![tube])
    }
}
