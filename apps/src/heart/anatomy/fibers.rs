//! The fibers of each cell, by rule, and when it fires.

use chordae::{Result, Structure, Vec3};
use chordae_materials::Bayer;

use super::cavities::Survey;
use super::excitation::Excitation;
use super::labels::{Hand, Part};
use super::plan::{Plan, SidePlan};
use super::tissues::{Tissues, triangles};
use crate::heart::contraction::Cell;
use crate::heart::surface::{mean, nearest, points_of};

/// In cm/s, the speeds at which excitation spreads: along the ventricles' lining, which stands for their Purkinje
/// fibers; through their walls; and through the atria. By eye, for it to take about as long as in life.
const LINING_SPEED: f64 = 250.0;
const WALL_SPEED: f64 = 60.0;
const ATRIAL_SPEED: f64 = 120.0;

/// Each ventricle is first excited on its lining, nearest to the place this part of the way from the tip to the base.
const FIRST_EXCITED: f64 = 0.35;

pub fn is_ventricle(part: Part) -> bool {
    matches!(part, Part::Ventricle(_))
}

pub fn is_atrium(part: Part) -> bool {
    matches!(part, Part::Atrium(_) | Part::VeinCap)
}

/// The ventricles' cells, with fibers by Bayer's rule between two `helix_angles`. They are first excited at `onset`.
pub fn ventricles(
    plan: &Plan,
    tissues: &Tissues,
    survey: &Survey,
    helix_angles: [f64; 2],
    right_strength: f64,
    onset: f64,
) -> Result<Vec<Cell>> {
    let cells = tissues.cells_of(is_ventricle);
    let linings: Vec<_> = survey.sides.iter().map(|side| side.lining()).collect();
    let rims = survey.sides.iter().flat_map(|side| side.rims.concat());
    let base = rims.chain(points_of(&tissues.cells_of(is_atrium)));

    let mut marked = Structure::new("heart", tissues.points.clone());
    marked.name_set("cells", cells.iter().copied())?;
    marked.name_set("outside", triangles(survey.outside.iter().filter(|face| is_ventricle(face.part))))?;
    marked.name_set("base", base.map(|point| [point]))?;
    marked.name_set("left", linings[0].iter().copied())?;
    let mut rule =
        Bayer::new("outside", "left").with_base("base").with_helix_angles(helix_angles[0], helix_angles[1]);
    if let Some(right) = linings.get(1) {
        marked.name_set("right", right.iter().copied())?;
        rule = rule.with_right("right");
    }
    let directions = rule.directions(&marked, &marked.region(&["cells"])?)?;

    let mut speeds = vec![WALL_SPEED; tissues.points.len()];
    linings.iter().flatten().flatten().for_each(|&point| speeds[point] = LINING_SPEED);
    let mut excitation = Excitation::new(&tissues.points, &cells, speeds);
    let low_in_left = plan.axis.tip.lerp(plan.axis.base, FIRST_EXCITED);
    excitation.spread(
        linings.iter().filter_map(|lining| nearest(&tissues.points, lining.as_flattened(), low_in_left)),
    );
    let cell = |(&(corners, part), [fiber, sheet]): (&([usize; 4], Part), [Vec3; 2])| Cell {
        strength: if part == Part::Ventricle(Hand::Right) { right_strength } else { 1.0 },
        corners,
        fiber,
        sheet,
        delay: onset + excitation.arrival(corners),
    };
    Ok(tissues.cells.iter().filter(|(_, part)| is_ventricle(*part)).zip(directions).map(cell).collect())
}

/// Adds a direction whose sign means nothing to a sum of them.
fn add_unsigned(sum: Vec3, direction: Vec3) -> Vec3 {
    if sum.dot(direction) < 0.0 { sum - direction } else { sum + direction }
}

/// The atria's cells. Their fibers lie in the wall, and circle the axis of the nearer inlet valve. They are first
/// excited at `onset`, by the superior vena cava.
pub fn atria(plan: &Plan, tissues: &Tissues, survey: &Survey, onset: f64) -> Vec<Cell> {
    let points = &tissues.points;
    let cells = tissues.cells_of(is_atrium);
    let cavities = survey.sides.iter().flat_map(|side| side.atrium.iter().flatten());
    let mut normals = vec![Vec3::ZERO; points.len()];
    for face in cavities.chain(&survey.outside).filter(|face| is_atrium(face.part)) {
        let [p, q, r] = face.corners.map(|point| points[point]);
        face.corners.into_iter().for_each(|point| normals[point] += (q - p).cross(r - p));
    }

    let mut excitation = Excitation::new(points, &cells, vec![ATRIAL_SPEED; points.len()]);
    let with_atria = || plan.sides.iter().filter(|side| side.atrium_volume.is_some());
    // The left has a pacemaker of its own only if the right's wave does not reach it.
    for side in with_atria().rev() {
        let wall = tissues.cells_of(|part| part == Part::Atrium(side.hand));
        excitation.spread(nearest(points, wall.as_flattened(), side.pacemaker));
    }
    let cell = |&corners: &[usize; 4]| {
        let place = mean(corners.iter().map(|&point| points[point]));
        let from_middle = |side: &SidePlan| place - side.atrium_tap;
        let side =
            with_atria().min_by_key(|side| from_middle(side).length().to_bits()).unwrap_or(&plan.sides[0]);
        let normal = corners.iter().map(|&point| normals[point]).fold(Vec3::ZERO, add_unsigned);
        let sheet = normal.normalize_or(from_middle(side).normalize_or(Vec3::Z));
        let fiber = side.inlet.frame.axes[2].cross(sheet).normalize_or(sheet.any_orthonormal_vector());
        Cell { corners, fiber, sheet, strength: 1.0, delay: onset + excitation.arrival(corners) }
    };
    cells.iter().map(cell).collect()
}
