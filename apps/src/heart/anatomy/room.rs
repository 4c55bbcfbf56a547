//! The room within a cavity, where sources, taps and markers can go.

use chordae::Vec3;

use super::cavities::cavity_volume;
use super::tissues::{Face, triangles};
use crate::heart::inside::within;
use crate::heart::nearby::Nearby;
use crate::heart::surface::points_of;

/// About how many places are tried.
const PLACES: f64 = 1200.0;
/// A place is roomy if it is this share as far from the walls as any is.
const ROOMY: f64 = 0.75;

/// A place, and its distance from the walls.
#[derive(Clone, Copy)]
pub struct Site {
    pub place: Vec3,
    pub clearance: f64,
}

/// Sites on an even lattice.
pub struct Room(pub Vec<Site>);

impl Room {
    pub fn new(cavity: &[Face], points: &[Vec3]) -> Self {
        let triangles = triangles(cavity);
        let facets: Vec<[Vec3; 3]> = triangles.iter().map(|at| at.map(|point| points[point])).collect();
        let low = facets.as_flattened().iter().copied().fold(Vec3::MAX, Vec3::min);
        let high = facets.as_flattened().iter().copied().fold(Vec3::MIN, Vec3::max);
        let volume = cavity_volume(cavity, points);
        let gap = (volume / PLACES).cbrt();
        let [nx, ny, nz] = ((high - low) / gap).ceil().to_array().map(|count| count as usize);
        let place = |k: usize| {
            low + gap * (Vec3::from_array([k % nx, k / nx % ny, k / nx / ny].map(|i| i as f64)) + 0.5)
        };
        let lattice: Vec<Vec3> = (0..nx * ny * nz).map(place).collect();
        // No place is further from the walls than the centre of a ball of the same volume.
        let walls = Nearby::new(points, points_of(&triangles), 0.62 * volume.cbrt());
        let inner = lattice.iter().zip(within(&facets, &lattice)).filter(|(_, is_within)| *is_within);
        Self(inner.map(|(&place, _)| Site { place, clearance: walls.clearance(place) }).collect())
    }

    /// The roomy site that is nearest to a `target`.
    pub fn site_near(&self, target: Vec3) -> Site {
        let most = self.0.iter().map(|site| site.clearance).fold(0.0, f64::max);
        let roomy = self.0.iter().copied().filter(|site| site.clearance >= ROOMY * most);
        let nearest = roomy.min_by_key(|site| site.place.distance(target).to_bits());
        nearest.unwrap_or(Site { place: target, clearance: 0.0 })
    }
}
