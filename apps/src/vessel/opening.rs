//! An end of the vessel, and the closed tube that extends it.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use chordae::Vec3;

use super::surface::{Surface, segments};

/// The rings of an extension's tube, and of the dome that closes it.
const TUBE_RINGS: usize = 12;
const DOME_RINGS: usize = 8;

#[derive(Clone)]
pub struct Opening {
    pub name: String,
    /// The number and the name of its cap's label, where it had them.
    pub labels: Vec<String>,
    /// Its points, as the wall's triangles are wound.
    pub rim: Vec<usize>,
    pub outline: Vec<Vec3>,
    pub centre: Vec3,
    /// The unit normal, out of the vessel.
    pub axis: Vec3,
    pub area: f64,
}

/// The area vector of a loop, by the right-hand rule.
fn area_vector(outline: &[Vec3]) -> Vec3 {
    segments(outline).map(|[a, b]| (a - outline[0]).cross(b - outline[0])).sum::<Vec3>() / 2.0
}

/// The least distance from the origin to a loop.
fn inradius(outline: &[Vec3]) -> f64 {
    let nearest = |[a, b]: [Vec3; 2]| {
        let share = -a.dot(b - a) / a.distance_squared(b).max(f64::MIN_POSITIVE);
        a.lerp(b, share.clamp(0.0, 1.0)).length()
    };
    segments(outline).map(nearest).fold(f64::INFINITY, f64::min)
}

impl Opening {
    pub fn new(surface: &Surface, rim: Vec<usize>) -> Self {
        let outline: Vec<Vec3> = rim.iter().map(|&point| surface.points[point]).collect();
        let outward = -area_vector(&outline);
        let axis = outward.normalize_or(Vec3::Z);
        let area = outward.length();
        let first = outline[0];
        let moment = |[a, b]: [Vec3; 2]| (b - first).cross(a - first).dot(axis) / 6.0 * (a + b - 2.0 * first);
        let centre = first + segments(&outline).map(moment).sum::<Vec3>() / area.max(f64::MIN_POSITIVE);
        Self { name: String::new(), labels: Vec::new(), rim, outline, centre, axis, area }
    }

    /// The same opening, on a surface whose points have moved.
    pub fn moved(&self, surface: &Surface) -> Self {
        Self { name: self.name.clone(), labels: self.labels.clone(), ..Self::new(surface, self.rim.clone()) }
    }

    /// That of a circle with its area.
    pub fn diameter(&self) -> f64 {
        2.0 * (self.area / PI).sqrt()
    }

    /// The part of a place's offset from the centre that lies in the opening's plane.
    pub fn across(&self, place: Vec3) -> Vec3 {
        (place - self.centre).reject_from_normalized(self.axis)
    }

    /// How far a place is beyond the opening's plane.
    pub fn height(&self, place: Vec3) -> f64 {
        (place - self.centre).dot(self.axis)
    }

    fn flat_outline(&self) -> Vec<Vec3> {
        self.outline.iter().map(|&place| self.across(place)).collect()
    }

    /// The radius of the widest circle about its centre.
    pub fn inradius(&self) -> f64 {
        inradius(&self.flat_outline())
    }

    /// The outline made round, about the origin and with the same area. Its points keep their spacing.
    fn round_outline(&self) -> Vec<Vec3> {
        let flat = self.flat_outline();
        let perimeter: f64 = segments(&flat).map(|[a, b]| a.distance(b)).sum();
        let mut angles = vec![0.0];
        for pair in flat.windows(2) {
            angles.push(angles[angles.len() - 1] + TAU * pair[0].distance(pair[1]) / perimeter);
        }
        let turned = |vector: Vec3, angle: f64| angle.cos() * vector - angle.sin() * self.axis.cross(vector);
        // The start that twists the tube least.
        let start: Vec3 = flat.iter().zip(&angles).map(|(&place, angle)| turned(place, -angle)).sum();
        let round: Vec<Vec3> = angles.iter().map(|&angle| turned(start, angle)).collect();
        let scale = (self.area / area_vector(&round).length()).sqrt();
        round.into_iter().map(|place| scale * place).collect()
    }

    /// The radius that is free in the dome.
    pub fn end_radius(&self) -> f64 {
        inradius(&self.round_outline())
    }

    /// The height of the rim's highest point.
    fn crest(&self) -> f64 {
        self.outline.iter().map(|&place| self.height(place)).fold(0.0, f64::max)
    }

    /// The middle of the dome that closes an extension of so many `diameters`.
    pub fn end(&self, diameters: f64) -> Vec3 {
        self.centre + (self.crest() + diameters * self.diameter()) * self.axis
    }

    /// Adds a tube that turns round as it goes, and a dome.
    pub fn extend(&self, surface: &mut Surface, diameters: f64) {
        let end = self.end(diameters);
        let round = self.round_outline();
        let mut rim = self.rim.clone();
        for ring in 1..=TUBE_RINGS {
            let along = ring as f64 / TUBE_RINGS as f64;
            let roundness = along * along * (3.0 - 2.0 * along);
            let place = |(&start, &round): (&Vec3, &Vec3)| {
                let height = self.height(start) + along * (end - start).dot(self.axis);
                self.centre + height * self.axis + self.across(start).lerp(round, roundness)
            };
            rim = surface.extend(&rim, self.outline.iter().zip(&round).map(place));
        }
        let rise = self.diameter() / 2.0 * self.axis;
        for ring in 1..DOME_RINGS {
            let (sin, cos) = (FRAC_PI_2 * ring as f64 / DOME_RINGS as f64).sin_cos();
            rim = surface.extend(&rim, round.iter().map(|&place| end + cos * place + sin * rise));
        }
        surface.close(&rim, end + rise);
    }

    /// Places about `spacing` apart on a fan over the opening, made wider by `margin`, each with its inward area vector.
    pub fn quadrature(&self, margin: f64, spacing: f64) -> Vec<[Vec3; 2]> {
        let spoke = |&place: &Vec3| place - self.centre + margin * self.across(place).normalize_or_zero();
        let spokes: Vec<Vec3> = self.outline.iter().map(spoke).collect();
        let rings = (self.diameter() / 2.0 / spacing).ceil() as usize;
        let mut nodes = Vec::new();
        for [a, b] in segments(&spokes) {
            for ring in 0..rings {
                let radius = (ring as f64 + 0.5) / rings as f64;
                let parts = (radius * a.distance(b) / spacing).ceil().max(1.0) as usize;
                let area = radius / (rings * parts) as f64 * a.cross(b);
                let place =
                    |part: usize| self.centre + radius * a.lerp(b, (part as f64 + 0.5) / parts as f64);
                nodes.extend((0..parts).map(|part| [place(part), area]));
            }
        }
        nodes
    }
}
