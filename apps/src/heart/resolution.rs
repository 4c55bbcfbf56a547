//! The grid and the time step, and the numerical settings that follow from them.

use chordae::{Result, Vec3};
use serde::Deserialize;

use super::require_within;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Detail {
    Preview,
    Full,
}

/// The preview's cell width and time step, from which others are scaled.
const PREVIEW: Resolution = Resolution { h: 0.25, dt: 8e-5 };

#[derive(Clone, Copy)]
pub struct Resolution {
    pub h: f64,
    /// Also the retardation time of every tissue, which is just enough to calm modes at the grid's scale.
    pub dt: f64,
}

impl Detail {
    pub fn cell_size(self, given: Option<f64>) -> Result<f64> {
        let h = given.unwrap_or(match self {
            Self::Preview => PREVIEW.h,
            Self::Full => 0.09,
        });
        require_within(h, [0.01, 0.5], "cell_size").map(|()| h)
    }
}

impl Resolution {
    /// For tissue that is at most `stiffening` times as stiff as the default.
    pub fn new(h: f64, stiffening: f64) -> Self {
        // A sheet's highest frequency goes as h to the power −3/2, since it moves a layer of fluid a cell thick.
        Self { h, dt: PREVIEW.dt * (h / PREVIEW.h).powf(1.5) / stiffening.max(1.0).sqrt() }
    }

    /// The stiffness for each area of a wall that is held still. Systole moves it about a tenth of a cell.
    pub fn tether_stiffness(self) -> f64 {
        6e6 * (PREVIEW.h / self.h).powi(2)
    }

    /// The tables of a case but for its circulation, with a box round `bounds` and `frames` snapshots a second.
    pub fn tables(self, bounds: [Vec3; 2], end: f64, frames: f64) -> String {
        let (Self { h, dt }, [low, high]) = (self, bounds);
        let wanted = ((high - low) / h - 1e-9).ceil().to_array().map(|count| (count as usize).max(8));
        let cells = [quick_to_transform(wanted[0]), quick_to_transform(wanted[1]), wanted[2]];
        let size = Vec3::from_array(cells.map(|count| count as f64 * h));
        let steps = |time: f64| (time / dt).round().max(1.0);
        format!(
            "[domain]\ncells = {cells:?}\nsize = {:?}\norigin = {:?}\n\n\
             [fluid]\nsolver = \"projection\"\nkernel = \"composite43\"\ndensity = 1.06\nviscosity = 0.3\n\
             upwind_blend = 0.2\n\n[time]\ndt = {dt:e}\nend = {end:?}\n\n\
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
