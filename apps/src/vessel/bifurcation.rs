//! The built-in vessel: a tube that forks, of about the size of the aorta where it does.

use std::f64::consts::{PI, TAU};

use chordae::Vec3;

use super::lumen::Drawing;
use super::surface::Surface;

/// Each tube's angle from the z axis toward x in degrees, and its length and its radius at the far end in cm.
const TUBES: [[f64; 3]; 3] = [[-25.0, 3.6, 0.65], [35.0, 3.4, 0.55], [180.0, 2.5, 0.9]];
/// The radius in cm where they meet.
const FORK_RADIUS: f64 = 0.8;
/// The edges of a seam, which goes half way round a tube.
const SEAM_EDGES: usize = 24;
const RINGS: usize = 24;

fn direction(degrees: f64) -> Vec3 {
    let (sin, cos) = degrees.to_radians().sin_cos();
    Vec3::new(sin, 0.0, cos)
}

pub fn drawing() -> Drawing {
    let mut surface = Surface::default();
    let [top, bottom] = [1.0, -1.0].map(|side| surface.add_point(side * FORK_RADIUS * Vec3::Y));
    // Each tube meets the next in a mitre: half an ellipse from the top to the bottom.
    let seams = [0, 1, 2].map(|tube| {
        let angle = TUBES[tube][0];
        let half_gap = (TUBES[(tube + 1) % 3][0] - angle).rem_euclid(360.0) / 2.0;
        let reach = direction(angle + half_gap) / half_gap.to_radians().sin();
        let point = |step: usize| {
            let (sin, cos) = (PI * step as f64 / SEAM_EDGES as f64).sin_cos();
            surface.add_point(FORK_RADIUS * (cos * Vec3::Y + sin * reach))
        };
        (1..SEAM_EDGES).map(point).collect::<Vec<usize>>()
    });
    for (tube, [angle, length, radius]) in TUBES.into_iter().enumerate() {
        let mut rim = [&[top], &seams[tube][..], &[bottom]].concat();
        rim.extend(seams[(tube + 2) % 3].iter().rev());
        let starts: Vec<Vec3> = rim.iter().map(|&point| surface.points[point]).collect();
        let axis = direction(angle);
        for ring in 1..=RINGS {
            let along = ring as f64 / RINGS as f64;
            let width = FORK_RADIUS + (radius - FORK_RADIUS) * along * along * (3.0 - 2.0 * along);
            let place = |(step, start): (usize, &Vec3)| {
                let (sin, cos) = (TAU * step as f64 / starts.len() as f64).sin_cos();
                let height = start.dot(axis) + along * (length - start.dot(axis));
                height * axis + width * (cos * Vec3::Y + sin * direction(angle + 90.0))
            };
            rim = surface.extend(&rim, starts.iter().enumerate().map(place));
        }
    }
    Drawing { surface, parts: Vec::new() }
}
