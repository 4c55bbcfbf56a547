//! The grid and the time step, and the numerical settings that follow from them.

use chordae::{Result, Vec3};
use serde::Deserialize;

use crate::require_within;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Detail {
    Preview,
    Full,
}

/// The preview's cell width and time step, from which others are scaled. It fails at half as long a step again.
const PREVIEW_H: f64 = 0.25;
const PREVIEW_DT: f64 = 2e-4;

/// The side of the box at full detail, which makes it 128³.
const FULL_BOX: f64 = 16.0;

/// The room round an organ, for the fluid outside to pass and for the drain.
const MARGIN: f64 = 0.65;

#[derive(Clone, Copy)]
pub struct Resolution {
    pub h: f64,
    /// Also the retardation time of every tissue, which is the damping that allows the longest step.
    pub dt: f64,
    detail: Detail,
    /// The thickness of a layer of muscle, in cells.
    layer: f64,
}

impl Detail {
    pub fn cell_size(self, given: Option<f64>) -> Result<f64> {
        let h = given.unwrap_or(match self {
            Self::Preview => PREVIEW_H,
            Self::Full => FULL_BOX / 128.0,
        });
        require_within(h, [0.01, 0.5], "cell_size").map(|()| h)
    }

    /// For cells of width `h`, and tissue that is at most `stiffening` times as stiff as the default.
    pub fn at(self, h: f64, stiffening: f64) -> Resolution {
        // A sheet's highest frequency goes as h to the power −3/2, since it moves a layer of fluid a cell thick.
        // Finer cells than the preview's need a little less still, since they see more of the strain at a commissure.
        let power = if h < PREVIEW_H { 1.7 } else { 1.5 };
        let dt = PREVIEW_DT * (h / PREVIEW_H).powf(power) / stiffening.max(1.0).sqrt();
        Resolution { h, dt, detail: self, layer: if self == Self::Full { 0.7 } else { 1.2 } }
    }
}

impl Resolution {
    /// At full detail, has a wall's points as close through its thickness as along it.
    pub fn filled(self) -> Self {
        Self { layer: if self.detail == Detail::Full { 0.45 } else { self.layer }, ..self }
    }

    /// The layers of muscle in a wall.
    pub fn layers(self, thickness: f64) -> usize {
        (thickness / (self.layer * self.h)).round() as usize
    }

    /// The spacing of a thick wall's points. With several sheets, it holds fluid though they are over half a cell apart.
    pub fn wall_spacing(self) -> f64 {
        self.h * if self.detail == Detail::Full { 0.5 } else { 0.65 }
    }

    /// About the widest gap between a leaflet's rows. On a coarse grid, close rows wrinkle a little more with each
    /// beat, on a scale that the fluid cannot undo, and the leaflet shrinks.
    pub fn leaflet_spacing(self) -> f64 {
        self.h * if self.detail == Detail::Full { 0.5 } else { 0.85 }
    }

    /// The stiffness for each area of a wall that is held still. Systole moves it about a tenth of a cell.
    pub fn tether_stiffness(self) -> f64 {
        6e6 * (PREVIEW_H / self.h).powi(2)
    }

    /// The same tables as [`Self::tables`] for a whole heart, whose box is a cube at full detail.
    pub fn heart_tables(self, hull: impl Iterator<Item = Vec3>, end: f64, period: f64) -> String {
        let least = if self.detail == Detail::Full { FULL_BOX } else { 0.0 };
        self.boxed(hull, least, end, 40.0 / period)
    }

    /// The tables of a case but for its circulation, with a box round `hull` and `frames` snapshots a second.
    pub fn tables(self, hull: impl Iterator<Item = Vec3>, end: f64, frames: f64) -> String {
        self.boxed(hull, 0.0, end, frames)
    }

    fn boxed(self, hull: impl Iterator<Item = Vec3>, least: f64, end: f64, frames: f64) -> String {
        let Self { h, dt, .. } = self;
        let (low, high) = hull.fold((Vec3::MAX, Vec3::MIN), |(low, high), at| (low.min(at), high.max(at)));
        let sides = (high - low + 2.0 * MARGIN).max(Vec3::splat(least));
        let wanted = (sides / h - 1e-9).ceil().to_array().map(|count| (count as usize).max(8));
        let cells = [quick_to_transform(wanted[0]), quick_to_transform(wanted[1]), wanted[2]];
        let size = Vec3::from_array(cells.map(|count| count as f64 * h));
        let steps = |time: f64| (time / dt).round().max(1.0);
        format!(
            "[domain]\ncells = {cells:?}\nsize = {:?}\norigin = {:.4?}\n\n\
             [fluid]\nsolver = \"projection\"\nkernel = \"composite43\"\ndensity = 1.06\nviscosity = 0.3\n\
             upwind_blend = 0.2\n\n[time]\ndt = {dt:e}\nend = {end:.6}\n\n\
             [output]\nunits = \"cgs\"\nprecision = \"f32\"\nevery = {}\nseries_every = {}\n\n",
            size.to_array(),
            ((low + high - size) / 2.0).to_array(),
            steps(1.0 / frames),
            steps(1e-3),
        )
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
