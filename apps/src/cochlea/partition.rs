//! What divides the duct: the basilar membrane, clamped between two bony shelves, and ending short of the apex.

use std::array::from_fn;
use std::f64::consts::TAU;

use chordae::{Lattice, Result, Structure, Vec3, require, require_room};
use chordae_materials::{Tether, TetherElement};

use super::MEMBRANE;
use super::bone::Bone;
use super::duct::Duct;
use super::plate::{self, Plate};
use crate::require_within;

/// The shelf is as stiff as so many cells of wall. More would be unstable where the two overlap.
const SHELF: f64 = 0.5;
/// The rows of shelf between the windows and the membrane.
const BASAL_ROWS: usize = 4;
/// The rows of shelf between the membrane and the helicotrema.
const APICAL_ROWS: usize = 2;
/// The points for which the shell goes on into the bone.
const CLAMP_POINTS: usize = 2;
/// Points closer than this, in cells, need a shorter step than a plate's usual one. Tuned for stability.
const CLOSE_GAP: f64 = 0.39;
/// The points in each row of the set `sections`: each shelf's far edge, and seven across the membrane.
const SECTION_POINTS: usize = 9;

pub struct Partition {
    /// The membrane's, at the base and at the apex.
    pub widths: [f64; 2],
    pub base_frequency: f64,
    pub octave_length: f64,
    pub damping: f64,
    /// The length of duct that is left undivided at the apex.
    pub helicotrema: f64,
}

impl Partition {
    pub fn check(&self, duct: &Duct) -> Result<()> {
        require_within(self.base_frequency, [100.0, 1e6], "membrane.base_frequency")?;
        require_within(self.octave_length, [0.1, 100.0], "membrane.octave_length")?;
        require_within(self.damping, [0.0, 1.0], "membrane.damping")?;
        for (width, radius) in self.widths.into_iter().zip(duct.radii) {
            let remedy =
                format_args!("{width} is under 4 cells, too few to bend; raise it, or lower cell_size");
            require(width >= 4.0 * duct.h, "membrane.width", remedy)?;
            let remedy =
                format_args!("{width} leaves under a cell for each shelf; lower it, or raise duct.radius");
            require(width <= 2.0 * (radius - duct.h), "membrane.width", remedy)?;
        }
        require_within(self.helicotrema, [0.0, duct.length / 2.0], "duct.helicotrema")
    }

    /// The rate, in rad/s, at which the membrane would ring under water as deep as it is wide.
    fn rate(&self, distance: f64) -> f64 {
        TAU * self.base_frequency * (-distance / self.octave_length).exp2()
    }

    fn rigidity(&self, duct: &Duct, distance: f64) -> f64 {
        let width = duct.graded(self.widths, distance);
        plate::rigidity(width * self.rate(distance).powi(2), width)
    }

    /// The points across the membrane: an odd number, so that one is in the middle.
    fn across(&self, duct: &Duct) -> usize {
        duct.cuts(self.widths[0].max(self.widths[1])) | 1
    }

    pub fn stable_dt(&self, duct: &Duct) -> f64 {
        let limit = |distance: f64| {
            // Where its points are close, those next to the clamp are stiffer than any wave on the grid.
            let gap = duct.graded(self.widths, distance) / self.across(duct) as f64;
            plate::stable_dt(self.rigidity(duct, distance), duct.h)
                * (gap / (CLOSE_GAP * duct.h)).powf(1.5).min(1.0)
        };
        (0..=100).map(|step| limit(duct.length * f64::from(step) / 100.0)).fold(f64::INFINITY, f64::min)
    }

    pub fn build(&self, duct: &Duct, bone: &Bone, plate: &Plate) -> Result<Structure> {
        let sheet = Sheet::new(self, duct);
        require_room(10.0 * (sheet.middle() * sheet.rows) as f64, "cell_size")?;
        let lattice = sheet.lattice();
        let mut places: Vec<[usize; 2]> = lattice.places().collect();
        let mut points: Vec<Vec3> = places.iter().map(|&place| sheet.position(place)).collect();
        let triangles: Vec<[usize; 3]> = lattice.triangles().map(|corners| corners.points).collect();
        let areas = plate::areas(&points, &triangles);

        let is_free = |point: &usize| sheet.is_near_membrane(places[*point], 0);
        let is_in_shell = |point: &usize| sheet.is_near_membrane(places[*point], CLAMP_POINTS);
        let (mut elastic, bony): (Vec<_>, Vec<_>) =
            triangles.into_iter().partition(|corners| corners.iter().all(is_in_shell));
        let (free, held): (Vec<_>, Vec<_>) = (0..points.len()).partition(is_free);

        // Where the shell goes on into the bone, it is clamped by anchored copies of the points. Tethers would yield
        // to its moment, and the place of a tone would then depend on the time step.
        let clamped: Vec<usize> = held.iter().copied().filter(is_in_shell).collect();
        let first_copy = points.len();
        for point in elastic.as_flattened_mut() {
            if let Ok(copy) = clamped.binary_search(point) {
                *point = first_copy + copy;
            }
        }
        for point in clamped {
            places.push(places[point]);
            points.push(points[point]);
        }

        let distance_of = |point: usize| sheet.distance(places[point][1]);
        // Dashpots stand for the losses in the organ of Corti.
        let dashpot = |point: usize| {
            let distance = distance_of(point);
            let drag = self.damping * duct.graded(self.widths, distance) * self.rate(distance);
            ([point], TetherElement::new(0.0, drag * areas[point], points[point]))
        };
        let mut partition = Structure::new(MEMBRANE, points.clone());
        partition.anchor(first_copy..points.len())?;
        let rigidities = (0..points.len()).map(|point| self.rigidity(duct, distance_of(point)));
        plate.add_to(&mut partition, rigidities, &elastic)?;
        partition.add_elements(Tether::new(0.0), &[], free.into_iter().map(dashpot))?;
        bone.hold(&mut partition, held.into_iter().map(|point| (point, SHELF * duct.h * areas[point])))?;
        partition.name_set("sections", sheet.sections())?;
        partition.name_set("draw_membrane", elastic)?;
        partition.name_set("draw_shelf", bony)?;
        Ok(partition)
    }
}

/// The points along the middle of a partition that has been built, from the base.
pub fn midline(partition: &Structure) -> Option<Vec<usize>> {
    let sections = partition.set::<SECTION_POINTS>("sections")?;
    Some(sections.iter().map(|section| section[SECTION_POINTS / 2]).collect())
}

/// The partition's points: rows from the base, each with a shelf, the membrane and another shelf.
struct Sheet<'a> {
    duct: &'a Duct,
    widths: [f64; 2],
    length: f64,
    rows: usize,
    shelf_columns: usize,
    membrane_columns: usize,
}

impl<'a> Sheet<'a> {
    fn new(partition: &Partition, duct: &'a Duct) -> Self {
        let widths = partition.widths;
        let length = duct.length - partition.helicotrema;
        // The shelves reach a cell into the wall, which seals them to it.
        let shelf_at = |end: usize| duct.cuts(duct.radii[end] + duct.h - widths[end] / 2.0);
        Self {
            duct,
            widths,
            length,
            rows: duct.cuts(length) + 1,
            shelf_columns: shelf_at(0).max(shelf_at(1)),
            membrane_columns: partition.across(duct),
        }
    }

    fn lattice(&self) -> Lattice<2> {
        Lattice::new([2 * self.shelf_columns + self.membrane_columns, self.rows])
    }

    /// The column on the midline.
    fn middle(&self) -> usize {
        self.shelf_columns + self.membrane_columns / 2
    }

    fn distance(&self, row: usize) -> f64 {
        self.length * row as f64 / (self.rows - 1) as f64
    }

    fn position(&self, [column, row]: [usize; 2]) -> Vec3 {
        let section = self.duct.section(self.distance(row));
        let gap = self.duct.graded(self.widths, self.distance(row)) / self.membrane_columns as f64;
        let from_middle = column.abs_diff(self.middle());
        let first_of_shelf = self.membrane_columns / 2 + 1;
        let offset = if from_middle < first_of_shelf {
            from_middle as f64 * gap
        } else {
            let shelf_start = first_of_shelf as f64 * gap;
            let shelf_width = section.radius + self.duct.h - shelf_start;
            shelf_start
                + shelf_width * (from_middle - first_of_shelf) as f64 / (self.shelf_columns - 1) as f64
        };
        section.at(if column < self.middle() { -offset } else { offset }, 0.0)
    }

    /// Whether a place is on the part of the membrane that moves, or within `margin` points of it.
    fn is_near_membrane(&self, [column, row]: [usize; 2], margin: usize) -> bool {
        column.abs_diff(self.middle()) < self.membrane_columns / 2 + margin
            && row + margin >= BASAL_ROWS
            && row + APICAL_ROWS < self.rows + margin
    }

    /// The points of each row from which the report draws the wave.
    fn sections(&self) -> impl Iterator<Item = [usize; SECTION_POINTS]> {
        let half_width = (self.membrane_columns / 2) as isize;
        let mut columns: [usize; SECTION_POINTS] =
            from_fn(|at| self.middle().saturating_add_signed((at as isize - 4) * half_width / 3));
        columns[0] = 0;
        columns[SECTION_POINTS - 1] = 2 * self.middle();
        let lattice = self.lattice();
        (0..self.rows).map(move |row| columns.map(|column| lattice.index([column, row])))
    }
}
