//! The grid and the time step, and the numerical settings that follow from them.

use chordae::{CaseBuilder, Result, Solver, Units, Vec3};
use serde::Deserialize;

use super::rounding;
use crate::require_within;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Detail {
    Preview,
    Full,
}

/// The preview's cell width in cm, and its time step in s, from which others are scaled.
const PREVIEW_H: f64 = 0.25;
const PREVIEW_DT: f64 = 2.2e-4;

/// The tissues' retardation time, in steps. More of it would need a shorter step, and less lets the leaflets flutter.
const DAMPING: f64 = 0.2;

/// In s: about a beat. A longer one lets the points drift further, and a shorter one leaks more. The leak
/// goes as h², so grids coarser than the preview's have a longer time.
const RELAXATION_TIME: f64 = 0.8;

/// The power of the cell width that the step goes as. A sheet's highest frequency goes as h to the power −3/2, since
/// it moves the fluid within a cell of it.
const STEP_POWER: f64 = 1.5;

/// The side of the benchmarks' cube, in cm, and the cell width at full detail, which puts 128 cells along it.
const CUBE_SIDE: f64 = 16.0;
const FULL_H: f64 = CUBE_SIDE / 128.0;

/// The room round an organ, in cm, for the fluid outside to pass and for the drain. By eye.
const MARGIN: f64 = 0.65;

/// The tethers' stiffness for each area in the preview, in dyn/cm³. Systole moves them about a tenth of a cell.
const PREVIEW_TETHER_STIFFNESS: f64 = 6e6;

/// Blood's, in g/cm³ and in poise.
const DENSITY: f64 = 1.06;
const VISCOSITY: f64 = 0.04;
/// The share of upwinding in the advection: a numerical aid for jets that the grid does not resolve.
const UPWIND_BLEND: f64 = 0.2;

pub const SNAPSHOTS_PER_BEAT: f64 = 40.0;
/// The time between rows of the series, in s.
const SERIES_INTERVAL: f64 = 1e-3;

/// How far apart the points are, in cells.
#[derive(Clone, Copy)]
struct Spacings {
    /// The thickness of a layer of muscle.
    through_wall: f64,
    along_wall: f64,
    /// About the widest gap between a leaflet's rows.
    along_leaflet: f64,
}

/// A wall of several sheets holds fluid though their points are about a cell apart.
const PREVIEW_SPACINGS: Spacings = Spacings { through_wall: 1.0, along_wall: 0.85, along_leaflet: 0.85 };
const FULL_SPACINGS: Spacings = Spacings { through_wall: 1.0, along_wall: 0.8, along_leaflet: 0.6 };

#[derive(Clone, Copy)]
pub struct Resolution {
    pub h: f64,
    dt: f64,
    /// The retardation time of every tissue.
    pub damping_time: f64,
    /// The time in which a point goes back to its place among its neighbours.
    pub relaxation_time: f64,
    spacings: Spacings,
}

impl Detail {
    pub fn cell_size(self, given: Option<f64>) -> Result<f64> {
        let h = given.unwrap_or(match self {
            Self::Preview => PREVIEW_H,
            Self::Full => FULL_H,
        });
        require_within(h, [0.01, 0.5], "cell_size")?;
        Ok(h)
    }

    /// For cells of width `h`, and tissue that is at most `stiffening` times as stiff as the default.
    pub fn at(self, h: f64, stiffening: f64) -> Resolution {
        let dt = PREVIEW_DT * (h / PREVIEW_H).powf(STEP_POWER) / stiffening.max(1.0).sqrt();
        let relaxation_time = RELAXATION_TIME * (h / PREVIEW_H).max(1.0).powi(2);
        let spacings = match self {
            Self::Preview => PREVIEW_SPACINGS,
            Self::Full => FULL_SPACINGS,
        };
        Resolution { h, dt, damping_time: DAMPING * dt, relaxation_time, spacings }
    }
}

impl Resolution {
    /// With another time of relaxation.
    pub fn relaxing_in(self, relaxation_time: Option<f64>) -> Self {
        Self { relaxation_time: relaxation_time.unwrap_or(self.relaxation_time), ..self }
    }

    /// A value that is fitted on the preview's grid and at full detail. It goes straight from one to the other, and no further.
    pub fn between_details(self, [preview, full]: [f64; 2]) -> f64 {
        let fineness = (PREVIEW_H - self.h) / (PREVIEW_H - FULL_H);
        preview + (full - preview) * fineness.clamp(0.0, 1.0)
    }

    /// The layers of muscle in a wall.
    pub fn layers(self, thickness: f64) -> usize {
        (thickness / (self.spacings.through_wall * self.h)).round() as usize
    }

    /// The spacing of a thick wall's points.
    pub fn wall_spacing(self) -> f64 {
        self.h * self.spacings.along_wall
    }

    /// About the widest gap between a leaflet's rows.
    pub fn leaflet_spacing(self) -> f64 {
        self.h * self.spacings.along_leaflet
    }

    /// The stiffness for each area of a wall that is held still.
    pub fn tether_stiffness(self) -> f64 {
        PREVIEW_TETHER_STIFFNESS * (PREVIEW_H / self.h).powi(2)
    }

    /// A case with no sources or instruments yet, with a box round `hull` and so many snapshots a second.
    pub fn case(self, hull: impl Iterator<Item = Vec3>, end: f64, snapshot_rate: f64) -> CaseBuilder {
        self.with_blood(self.box_round(hull, 0.0), end, snapshot_rate)
    }

    /// The same for a heart that beats with this `period`. The box may be padded to the benchmarks' cube.
    pub fn heart_case(
        self,
        hull: impl Iterator<Item = Vec3>,
        end: f64,
        period: f64,
        is_cube: bool,
    ) -> CaseBuilder {
        let least_side = if is_cube { CUBE_SIDE } else { 0.0 };
        self.with_blood(self.box_round(hull, least_side), end, SNAPSHOTS_PER_BEAT / period)
    }

    fn box_round(self, hull: impl Iterator<Item = Vec3>, least_side: f64) -> CaseBuilder {
        let mut low = Vec3::MAX;
        let mut high = Vec3::MIN;
        for point in hull {
            low = low.min(point);
            high = high.max(point);
        }
        let sides = (high - low + 2.0 * MARGIN).max(Vec3::splat(least_side));
        let wanted = (sides / self.h - 1e-9).ceil().to_array().map(|count| (count as usize).max(8));
        // The solver does not transform along z.
        let cells = [quick_to_transform(wanted[0]), quick_to_transform(wanted[1]), wanted[2]];
        let size = cells.map(|count| count as f64 * self.h);
        let origin = (low + high - Vec3::from_array(size)) / 2.0;
        CaseBuilder::new(&cells, &size).origin(rounding::position(origin))
    }

    fn with_blood(self, case: CaseBuilder, end: f64, snapshot_rate: f64) -> CaseBuilder {
        case.fluid(Solver::Projection, DENSITY, VISCOSITY)
            .kernel("composite43")
            .upwind_blend(UPWIND_BLEND)
            .dt(self.dt)
            .set("time.leapfrog", true)
            .end(rounding::time(end))
            .units(Units::Cgs)
            .single_precision()
            .snapshot_every(crate::steps_in(1.0 / snapshot_rate, self.dt))
            .series_every(crate::steps_in(SERIES_INTERVAL, self.dt))
    }
}

/// The first even count from `least` that has no prime factor above 7.
fn quick_to_transform(least: usize) -> usize {
    let without = |mut count: usize, factor: usize| {
        while count.is_multiple_of(factor) {
            count /= factor;
        }
        count
    };
    let mut count = least.next_multiple_of(2);
    while [2, 3, 5, 7].into_iter().fold(count, without) > 1 {
        count += 2;
    }
    count
}
