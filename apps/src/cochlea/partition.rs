//! What divides the duct: the basilar membrane, clamped between two bony shelves, and ending short of the apex.

use std::array::from_fn;
use std::f64::consts::TAU;

use chordae::{Lattice, Result, Structure, Vec3, require, require_room};
use chordae_materials::{Tether, TetherElement};

use super::bone::Bone;
use super::duct::Duct;
use super::envelope::MEMBRANE;
use super::plate::{self, Plate};
use super::probe::Probe;
use crate::require_within;

/// The shelf is as stiff as so many cells of wall. More would be unstable where the two overlap.
const SHELF: f64 = 0.5;
/// The rows of shelf between the windows and the membrane.
const THRESHOLD: usize = 4;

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

    /// The rate, in rad/s, at which the membrane would ring under a layer of water as deep as it is wide.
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
                * (gap / (0.39 * duct.h)).powf(1.5).min(1.0)
        };
        (0..=100).map(|step| limit(duct.length * f64::from(step) / 100.0)).fold(f64::INFINITY, f64::min)
    }

    /// Its probes listen for `frequency`.
    pub fn build(
        &self,
        duct: &Duct,
        bone: &Bone,
        plate: &Plate,
        frequency: Option<f64>,
    ) -> Result<Structure> {
        let (h, length) = (duct.h, duct.length - self.helicotrema);
        // The shelves reach a cell into the wall, which seals them to it.
        let shelf = |end: usize| duct.cuts(duct.radii[end] + h - self.widths[end] / 2.0);
        let (rows, shelf) = (duct.cuts(length) + 1, shelf(0).max(shelf(1)));
        let across = self.across(duct);
        let (middle, sheet) = (shelf + across / 2, Lattice::new([2 * shelf + across, rows]));
        require_room(10.0 * (middle * rows) as f64, "cell_size")?;

        let distance = |row: usize| length * row as f64 / (rows - 1) as f64;
        let place = |[column, row]: [usize; 2]| {
            let (section, width) = (duct.section(distance(row)), duct.graded(self.widths, distance(row)));
            let (out, step) = (column.abs_diff(middle), width / across as f64);
            let clamp = (across / 2 + 1) as f64 * step;
            let offset = match out.checked_sub(across / 2 + 1) {
                None => out as f64 * step,
                Some(beyond) => clamp + (section.radius + h - clamp) * beyond as f64 / (shelf - 1) as f64,
            };
            section.at(if column < middle { -offset } else { offset }, 0.0)
        };
        let mut places: Vec<[usize; 2]> = sheet.places().collect();
        let mut points: Vec<Vec3> = places.iter().copied().map(place).collect();
        let within = |point: usize, margin: usize| {
            let [column, row] = places[point];
            column.abs_diff(middle) < across / 2 + margin
                && row + margin >= THRESHOLD
                && row + 2 < rows + margin
        };
        let triangles: Vec<[usize; 3]> = sheet.triangles().map(|corners| corners.points).collect();
        let areas = plate::areas(&points, &triangles);
        let (mut elastic, bony): (Vec<_>, Vec<_>) =
            triangles.into_iter().partition(|corners| corners.iter().all(|point| within(*point, 2)));
        let (free, held): (Vec<_>, Vec<_>) = (0..points.len()).partition(|point| within(*point, 0));

        // The shell goes on for two points into the bone, and is clamped by anchored copies of them. Tethers
        // would yield to its moment, and the place of a tone would then depend on the time step.
        let clamped: Vec<usize> = held.iter().copied().filter(|point| within(*point, 2)).collect();
        for point in elastic.as_flattened_mut() {
            *point = clamped.binary_search(point).map_or(*point, |copy| areas.len() + copy);
        }
        for point in clamped {
            places.push(places[point]);
            points.push(points[point]);
        }

        // Dashpots stand for the losses in the organ of Corti.
        let dashpot = |point: usize| {
            let distance = distance(places[point][1]);
            let drag = self.damping * duct.graded(self.widths, distance) * self.rate(distance);
            ([point], TetherElement::new(0.0, drag * areas[point], points[point]))
        };
        let mut partition = Structure::new(MEMBRANE, points.clone());
        partition.anchor(areas.len()..points.len())?;
        plate.add_to(
            &mut partition,
            places.iter().map(|[_, row]| self.rigidity(duct, distance(*row))),
            &elastic,
        )?;
        partition.add_elements(Tether::new(0.0), &[], free.into_iter().map(dashpot))?;
        bone.hold(&mut partition, held.into_iter().map(|point| (point, SHELF * h * areas[point])))?;
        let midline = (0..rows).map(|row| [sheet.index([middle, row])]);
        partition.add(Probe { direction: Vec3::NEG_Z, frequency }, midline)?;

        // The report draws the wave from these: each shelf's far edge, and seven points across the membrane.
        let columns: [usize; 9] = from_fn(|at| match at {
            0 => 0,
            8 => 2 * middle,
            _ => middle.saturating_add_signed((at as isize - 4) * (across / 2) as isize / 3),
        });
        partition
            .name_set("sections", (0..rows).map(|row| columns.map(|column| sheet.index([column, row]))))?;
        partition.name_set("draw_membrane", elastic)?;
        partition.name_set("draw_shelf", bony)?;
        Ok(partition)
    }
}
