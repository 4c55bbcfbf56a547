//! The duct's shape: a tapering tube, straight or wound on a cone, and the box round it.

use std::f64::consts::TAU;

use chordae::{Result, Vec3, require};

use crate::require_within;

/// The spiral's radius at the apex, over that at the base.
const NARROWING: f64 = 0.31;
/// The height that the spiral gains in a unit of its length.
const CLIMB: f64 = 4.0 / 35.0;
/// The wall's thickness, and how far it juts out past the windows, in cells.
const WALL: f64 = 6.0;
pub const LIP: f64 = 2.5;
/// The cells between the points of a sheet.
pub const GAP: f64 = 0.5;

/// Its base is at y = z = 0, and z is up: toward the oval window's side of the partition.
pub struct Duct {
    pub length: f64,
    pub turns: f64,
    /// At the base and at the apex.
    pub radii: [f64; 2],
    /// The width of a cell.
    pub h: f64,
}

/// The duct's cross-section at some distance from the base.
pub struct Section {
    pub centre: Vec3,
    /// Level, and away from the spiral's axis.
    pub outward: Vec3,
    pub radius: f64,
}

impl Section {
    pub fn at(&self, outward: f64, up: f64) -> Vec3 {
        self.centre + outward * self.outward + up * Vec3::Z
    }

    /// Level, and toward the apex.
    pub fn onward(&self) -> Vec3 {
        Vec3::Z.cross(self.outward)
    }
}

impl Duct {
    pub fn is_coiled(&self) -> bool {
        self.turns > 0.0
    }

    pub fn wall(&self) -> f64 {
        WALL * self.h
    }

    /// The gaps between a sheet's points in some length.
    pub fn cuts(&self, length: f64) -> usize {
        (length / (GAP * self.h) - 1e-6).ceil() as usize
    }

    /// What goes evenly from one value at the base to another at the apex.
    pub fn graded(&self, [base, apex]: [f64; 2], distance: f64) -> f64 {
        base + (apex - base) * (distance / self.length).clamp(0.0, 1.0)
    }

    /// The spiral is equiangular: its radius falls by e in this angle, and so evenly with distance.
    fn winding(&self) -> f64 {
        -TAU * self.turns / NARROWING.ln()
    }

    fn base_coil(&self) -> f64 {
        self.length * ((1.0 - CLIMB * CLIMB) / (1.0 + self.winding().powi(2))).sqrt() / (1.0 - NARROWING)
    }

    pub fn section(&self, distance: f64) -> Section {
        let radius = self.graded(self.radii, distance);
        if !self.is_coiled() {
            return Section { centre: distance * Vec3::X, outward: Vec3::NEG_Y, radius };
        }
        let share = 1.0 - (1.0 - NARROWING) * distance / self.length;
        let (sin, cos) = (-self.winding() * share.ln()).sin_cos();
        let outward = Vec3::new(cos, sin, 0.0);
        Section { centre: share * self.base_coil() * outward + CLIMB * distance * Vec3::Z, outward, radius }
    }

    /// The distances of the sections whose planes hold the upright line through `place`, and that have a wall.
    pub fn crossings(&self, place: Vec3) -> Vec<f64> {
        let distance = |turn: i32| {
            let angle = place.y.atan2(place.x) + TAU * f64::from(turn);
            self.length * (1.0 - (-angle / self.winding()).exp()) / (1.0 - NARROWING)
        };
        let mut all = if self.is_coiled() {
            (0..=self.turns as i32 + 1).map(distance).collect()
        } else {
            vec![place.x]
        };
        all.retain(|distance| (-LIP * self.h..self.length + self.wall()).contains(distance));
        all
    }

    pub fn widest(&self) -> f64 {
        self.radii[0].max(self.radii[1])
    }

    /// The cells of a box that holds it, and the box's lowest corner.
    pub fn room(&self) -> ([usize; 3], Vec3) {
        let count =
            |length: f64, unit: usize| ((length / self.h - 1e-6).ceil() as usize).next_multiple_of(unit);
        if self.is_coiled() {
            let reach = self.widest() + self.wall() + 4.0 * self.h;
            let side = count((2.0 * self.base_coil()).max(CLIMB * self.length) + 2.0 * reach, 16);
            let lowest = (CLIMB * self.length / 2.0 / self.h).round() * Vec3::Z - (side / 2) as f64;
            return ([side; 3], lowest * self.h);
        }
        // Bone fills the box's cross-section, so the periodic images share their walls.
        let side = count(2.0 * self.widest() + 3.0 * self.h, 2);
        let lowest = -Vec3::new(8.0, (side / 2) as f64, (side / 2) as f64);
        ([count(self.length + 20.0 * self.h, 20), side, side], lowest * self.h)
    }

    pub fn check(&self) -> Result<()> {
        require_within(self.length, [0.5, 10.0], "duct.length")?;
        let turns = self.turns == 0.0 || (0.5..=5.0).contains(&self.turns);
        require(turns, "duct.turns", "must be 0, for a straight duct, or from 0.5 to 5")?;
        self.radii.iter().try_for_each(|radius| require_within(*radius, [0.01, 0.5], "duct.radius"))?;
        let is_walled = |step: i32| self.thinnest_bone(self.length * f64::from(step) / 100.0) >= 3.0 * self.h;
        require(
            !self.is_coiled() || (0..=100).all(is_walled),
            "duct",
            "its turns leave under 3 cells of bone between them; lower duct.turns, duct.radius or cell_size",
        )
    }

    /// The least bone between a section of the spiral and the later turns, or the other side of the axis.
    fn thinnest_bone(&self, distance: f64) -> f64 {
        let here = self.section(distance);
        let across_axis = 2.0 * (here.centre.truncate().length() - here.radius);
        let mut later_turns = self.crossings(here.centre);
        later_turns.retain(|other| (distance + self.h..self.length).contains(other));
        let gap = |other: Section| other.centre.distance(here.centre) - other.radius - here.radius;
        later_turns.into_iter().map(|other| gap(self.section(other))).fold(across_axis, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spiral_has_its_length_and_turns_and_each_section_is_found_again() {
        let duct = Duct { length: 3.5, turns: 2.5, radii: [0.09, 0.045], h: 0.004 };
        let distances: Vec<f64> = (0..=3500).map(|step| f64::from(step) * 1e-3).collect();
        let mut length = 0.0;
        let mut angle = 0.0;
        for pair in distances.windows(2) {
            let here = duct.section(pair[0]);
            let next = duct.section(pair[1]);
            length += here.centre.distance(next.centre);
            angle += here.outward.cross(next.outward).z.asin();
            assert!(duct.crossings(next.at(0.03, 0.02)).iter().any(|found| (found - pair[1]).abs() < 1e-12));
        }
        assert!((length - 3.5).abs() < 1e-4 && (angle / TAU - 2.5).abs() < 1e-9);
    }
}
