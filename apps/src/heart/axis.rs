//! The left ventricle's long axis, and what is laid out along it: the pericardium, and the landmarks of its motion.

use chordae::Vec3;
use chordae_materials::Support;

use super::body::Body;
use super::motion;
use super::surface::{mean, nearest};

/// The pericardium's stiffness for each area, in dyn/cm³: at the apex, and over the rest. Fitted for the apex to stay
/// nearly still, so that the base descends, while the sides move in freely.
const APEX_STIFFNESS: f64 = 3e5;
const SIDE_STIFFNESS: f64 = 3e3;
/// The parts of the way from the base to the cavity's tip between which it stiffens.
const APEX_DEPTHS: [f64; 2] = [0.8, 1.1];
/// Its drag, in dyn s/cm³, which keeps the heart from bouncing on it. By eye.
const DRAG: f64 = 100.0;

/// The parts of the way from the base to the apex within which the base's turn is taken, and beyond which the apex's.
const BASAL: f64 = 0.1;
const APICAL: f64 = 0.75;
/// So many points are enough for either.
const LANDMARKS: usize = 200;

/// From the middle of the base to the tip of the cavity.
#[derive(Clone, Copy)]
pub struct LongAxis {
    pub base: Vec3,
    pub tip: Vec3,
}

impl LongAxis {
    /// A place's part of the way from the base to the tip.
    pub fn depth(self, place: Vec3) -> f64 {
        (place - self.base).dot(self.tip - self.base) / self.tip.distance_squared(self.base)
    }

    /// Holds the ventricles' `outside` along its normals, and lets it slide.
    pub fn add_pericardium(self, body: &mut Body, outside: Vec<[usize; 3]>) {
        let stiffness = |triangle: &[usize; 3]| {
            let depth = self.depth(mean(triangle.iter().map(|&point| body.points[point])));
            let near_apex = ((depth - APEX_DEPTHS[0]) / (APEX_DEPTHS[1] - APEX_DEPTHS[0])).clamp(0.0, 1.0);
            SIDE_STIFFNESS + APEX_STIFFNESS * near_apex.powi(2)
        };
        let arrays = vec![("stiffness", outside.iter().map(stiffness).collect())];
        body.dress(outside, arrays, Support::new("stiffness").with_damping(DRAG).along_normal());
    }

    /// Names the points of the left ventricle's `wall` by which its motion is measured.
    pub fn add_landmarks(self, body: &mut Body, wall: &[usize]) {
        let tip = nearest(&body.points, wall, self.tip);
        let between = |depths: std::ops::Range<f64>| {
            let all: Vec<usize> = wall
                .iter()
                .copied()
                .filter(|&point| depths.contains(&self.depth(body.points[point])))
                .collect();
            let count = all.len().min(LANDMARKS);
            (0..count).map(|index| all[index * all.len() / count]).collect::<Vec<_>>()
        };
        let sets = [Vec::from_iter(tip), between(-BASAL..BASAL), between(APICAL..f64::INFINITY)];
        motion::LANDMARKS.into_iter().zip(sets).for_each(|(name, points)| body.name_points(name, points));
    }
}
