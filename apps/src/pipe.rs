//! Gahvari et al.'s test of taps and sources: a closed pipe with a reservoir at each end.

use std::f64::consts::TAU;

use chordae::{
    Case, CaseBuilder, Lattice, Model, Result, Solver, Source, Structure, Tap, Vec3, require,
    require_not_negative, require_positive, require_room,
};
use chordae_materials::Tether;
use serde::Deserialize;

use crate::require_cells;

/// Where the pipe starts and ends along x, in a box that is 2 by 1 by 1.
const ENDS: [f64; 2] = [0.125, 1.875];

/// The cells between the wall's points. At 1 or less, some patterns of their forces hardly move the fluid, so
/// those forces keep growing and the flow drifts for thousands of steps.
const GAP: f64 = 1.5;

/// The cells by which the highest pressure moves the wall.
const GIVE: f64 = 0.05;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pipe {
    cells: usize,
    radius: f64,
    pressure_drop: f64,
    resistance: f64,
}

impl Model for Pipe {
    const NAME: &str = "pipe";
    const ABOUT: &str = "Poiseuille's flow through a tethered pipe, from one reservoir to another (3D)";
    const PARAMETERS: &str = "
cells = 32                # across the box, which is 2 by 1 by 1
radius = 0.35
pressure_drop = 10.0      # between the two reservoirs
resistance = 1.0          # of the hose to each";

    fn defaults(&self) -> Result<String> {
        require_cells(self.cells)?;
        require(self.radius > 0.0 && self.radius < 0.45, "radius", "must be between 0 and 0.45")?;
        require_positive(self.pressure_drop, "pressure_drop")?;
        require_not_negative(self.resistance, "resistance")?;
        let on_axis = |x: f64| Vec3::new(x, 0.5, 0.5);
        let reservoir = |name: &str, x: f64, pressure: f64| {
            let source = Source::new(name, on_axis(x)).radius(self.radius / 2.0).ramp(0.05);
            source.reservoir(pressure, self.resistance)
        };
        CaseBuilder::new(&[2 * self.cells, self.cells, self.cells], &[2.0, 1.0, 1.0])
            .fluid(Solver::Midpoint, 1.0, 0.5)
            .end(0.5)
            .source(reservoir("inlet", 0.375, self.pressure_drop / 2.0))
            .source(reservoir("outlet", 1.625, -self.pressure_drop / 2.0))
            .drain_across(0)
            .tap(Tap::new("upstream", on_axis(0.875)).with_velocity())
            .tap(Tap::new("downstream", on_axis(1.125)).with_velocity())
            .meter("middle", "pipe", "middle")
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let h = case.domain().spacing();
        let length = ENDS[1] - ENDS[0];
        let cuts = |length: f64| (length / (GAP * h)).ceil() as usize;
        let on_ring = |x: f64, radius: f64, index: usize| {
            let (sin, cos) = (TAU * index as f64 / cuts(TAU * radius) as f64).sin_cos();
            Vec3::new(x, 0.5 + radius * cos, 0.5 + radius * sin)
        };
        let around = cuts(TAU * self.radius);
        let along = cuts(length);
        let across = cuts(self.radius);
        require_room((around * (along + 2 * across)) as f64, "cells")?;
        let wall = Lattice::new([around, along + 1]).joined(0, Vec3::ZERO);
        let mut points: Vec<Vec3> = wall
            .places()
            .map(|[s, ring]| on_ring(ENDS[0] + length * ring as f64 / along as f64, self.radius, s))
            .collect();
        // A disc of rings closes each end.
        for x in ENDS {
            for ring in 0..across {
                let radius = self.radius * (ring as f64 + 0.25) / across as f64;
                points.extend((0..cuts(TAU * radius)).map(|s| on_ring(x, radius, s)));
            }
        }
        let area_of_point = (GAP * h).powi(2);
        let stiffness = self.pressure_drop / 2.0 / (GIVE * h) * area_of_point;
        let mut pipe = Structure::new("pipe", points);
        pipe.add(Tether::new(stiffness), (0..pipe.positions().len()).map(|point| [point]))?;
        pipe.name_set("middle", (0..around).map(|s| [wall.index([s, along / 2])]))?;
        pipe.name_set("triangles", wall.triangles().map(|corners| corners.points))?;
        Ok(vec![pipe])
    }
}
