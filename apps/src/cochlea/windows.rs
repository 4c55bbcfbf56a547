//! The oval and round windows: soft plates that close the duct's base, above the partition and below it.

use chordae::{CaseBuilder, Lattice, Result, Structure, Vec3};
use chordae_materials::mesh;

use super::duct::{Duct, GAP};
use super::plate::{self, Plate};
use super::sound::Sound;

/// How far a window reaches into the bone, in cells.
const OVERLAP: f64 = 1.5;

/// Adds a gauge of the space outside each window, which grows as the window moves inward.
pub fn with_gauges(case: CaseBuilder) -> CaseBuilder {
    case.gauge("oval", "oval", "outside").gauge("round", "round", "outside")
}

pub fn rigidity(duct: &Duct, stiffness: f64) -> f64 {
    plate::rigidity(stiffness, duct.radii[0])
}

/// The points and triangles of a half disc on the `side` of the partition that is 1 or −1.
fn half_disc(duct: &Duct, side: f64) -> (Vec<Vec3>, Vec<[usize; 3]>) {
    let base = duct.section(0.0);
    let gap = GAP * duct.h;
    let reach = base.radius + OVERLAP * duct.h;
    let count = (reach / gap) as usize;
    let lattice = Lattice::new([2 * count + 1, count + 1]);
    let place =
        |[across, up]: [usize; 2]| base.at((across as f64 - count as f64) * gap, side * up as f64 * gap);
    let all: Vec<_> = lattice.places().map(place).collect();
    let mut triangles: Vec<[usize; 3]> = lattice.triangles().map(|corners| corners.points).collect();
    triangles.retain(|corners| corners.iter().all(|point| all[*point].distance(base.centre) < reach));

    // Keep only the points that those triangles have.
    let mut points = Vec::new();
    let mut new_indices = vec![None; all.len()];
    for point in triangles.as_flattened_mut() {
        *point = *new_indices[*point].get_or_insert_with(|| {
            points.push(all[*point]);
            points.len() - 1
        });
    }
    (points, triangles)
}

/// A window, and the area that each of its points stands for. Its rim lies in the bone, which holds it.
fn window(
    name: &str,
    side: f64,
    duct: &Duct,
    plate: &Plate,
    stiffness: f64,
) -> Result<(Structure, Vec<f64>)> {
    let base = duct.section(0.0);
    let (mut points, triangles) = half_disc(duct, side);
    let areas = plate::areas(&points, &triangles);

    // A gauge needs a closed surface, so a cone joins the rim to a fixed tip outside.
    let tip = points.len();
    points.push(base.at(0.0, side * base.radius / 2.0) - 3.0 * duct.h * base.onward());
    let patches = mesh::patches(triangles.iter().copied());
    let rim = patches.iter().flat_map(|patch| {
        // A side with no neighbour repeats the corner that faces it.
        let open = (0..3).filter(|k| patch.points[k + 3] == patch.points[*k]);
        open.map(|k| [patch.points[(k + 2) % 3], patch.points[(k + 1) % 3], tip])
    });
    let mut window = Structure::new(name, points);
    window.anchor([tip])?;
    plate.add_to(&mut window, (0..=tip).map(|_| rigidity(duct, stiffness)), &triangles)?;
    window.name_set("outside", rim.chain(triangles.iter().copied()))?;
    window.name_set(format!("draw_{name}"), triangles)?;
    Ok((window, areas))
}

/// The `sound` pushes on the oval window, and on nothing else.
pub fn build(duct: &Duct, plate: &Plate, stiffness: f64, sound: Sound) -> Result<[Structure; 2]> {
    let (mut oval, areas) = window("oval", 1.0, duct, plate, stiffness)?;
    let inward = duct.section(0.0).onward();
    let loads = areas.into_iter().enumerate().map(|(point, area)| ([point], area * inward));
    oval.add_elements(sound, &[], loads)?;
    let (round, _) = window("round", -1.0, duct, plate, stiffness)?;
    Ok([oval, round])
}
