//! From a plan to the structures: the walls refined and given their laws, and valves grown where the plugs were.

use chordae::{Result, Structure, Vec3};

use super::Anatomy;
use super::cavities::{Cavities, Survey};
use super::fibers::{self, is_ventricle};
use super::labels::{Hand, Part};
use super::plan::{Plan, SidePlan};
use super::tissues::{Tissues, triangles};
use crate::heart::body::{Body, Mounting};
use crate::heart::frame::Frame;
use crate::heart::inlet::{self, Papillaries};
use crate::heart::inside::{closed, within};
use crate::heart::nearby::Nearby;
use crate::heart::resolution::Resolution;
use crate::heart::side::Mounts;
use crate::heart::surface::{astride, nearest, points_of};
use crate::heart::{motion, outlet};

/// The longest edge of the walls, in cells. Most are then about a cell long, which a solid wall seals with.
const LONGEST_EDGE: f64 = 1.4;

/// The lining is stiffened this far from the valves' rims, in radii of the outlet, as the fibrous skeleton of a heart is.
const SKELETON: f64 = 0.7;

/// A papillary muscle stands on the lining, nearest to a place below its commissure: this many radii from the valve's
/// axis, and this part of the way to the ventricle's tip. By eye.
const FOOT_RADIUS: f64 = 1.3;
const FOOT_DEPTH: f64 = 0.6;

/// The parts that the report draws, and what it calls them.
const DRAWN: [(Part, &str); 5] = [
    (Part::Ventricle(Hand::Left), "muscle"),
    (Part::Ventricle(Hand::Right), "free_wall"),
    (Part::Atrium(Hand::Left), "atrium"),
    (Part::Atrium(Hand::Right), "right_atrium"),
    (Part::VeinCap, "veins"),
];

fn feet(side: &SidePlan, lining: &[usize], points: &[Vec3]) -> Vec<Vec3> {
    let count = if side.hand == Hand::Left { 2 } else { 3 };
    let foot = |index: u32| {
        let turn = (f64::from(index) + 0.5) / f64::from(count);
        let commissure = side.inlet.place(Frame::UPRIGHT.around(turn, FOOT_RADIUS, 0.0));
        let target = commissure + FOOT_DEPTH * (side.tip - side.inlet.frame.centre);
        nearest(points, lining, target).map(|point| points[point])
    };
    (0..count).filter_map(foot).collect()
}

impl Anatomy {
    /// The heart, and the markers in its blood.
    pub(super) fn build(&self, plan: &Plan, resolution: Resolution) -> Result<Vec<Structure>> {
        let mut body = Body::new(resolution, Mounting::Free, plan.wall_volume() / resolution.h)?;
        let mut tissues = plan.tissues.refined(LONGEST_EDGE * resolution.h)?;
        let wall_points = tissues.tidy();
        let survey = Survey::new(&tissues)?;
        body.points = tissues.points[..wall_points].to_vec();
        self.add_walls(&mut body, plan, &tissues, &survey)?;
        for (side, cavities) in plan.sides.iter().zip(&survey.sides) {
            self.add_side(&mut body, side, cavities, wall_points);
        }
        Ok(vec![body.finish("heart")?, markers(plan, &survey, &tissues.points)?])
    }

    fn add_walls(&self, body: &mut Body, plan: &Plan, tissues: &Tissues, survey: &Survey) -> Result<()> {
        let prestretch = self.shape.prestretch();
        let helix_angles = [self.inner_helix_angle, self.outer_helix_angle];
        let ventricles =
            fibers::ventricles(plan, tissues, survey, helix_angles, self.right_strength, self.onset())?;
        self.muscle.wall(self.detail, self.period).add(body, &ventricles, prestretch);
        let atria = fibers::atria(plan, tissues, survey, self.onset() - self.atria.lead);
        self.atria.wall(self.period).add(body, &atria, prestretch);

        let left_wall = points_of(&tissues.cells_of(|part| part == Part::Ventricle(Hand::Left)));
        plan.axis.add_landmarks(body, &left_wall);
        plan.axis
            .add_pericardium(body, triangles(survey.outside.iter().filter(|face| is_ventricle(face.part))));
        let of_atria = survey.sides.iter().flat_map(|side| side.atrium.iter().flatten());
        body.hold(&triangles(of_atria.filter(|face| face.part == Part::VeinCap)));
        for (part, name) in DRAWN.into_iter().filter(|(part, _)| tissues.has(*part)) {
            body.draw(name, &triangles(&tissues.faces(|own| own == part)));
        }
        Ok(())
    }

    /// Adds a side's valves, ducts and instruments. The body's first `wall_points` are those of the mesh.
    fn add_side(&self, body: &mut Body, side: &SidePlan, cavities: &Cavities, wall_points: usize) {
        let names = side.hand.names();
        let [inlet_name, outlet_name] = names.valves;
        let [inlet_leaflets, outlet_leaflets] = self.leaflets(side);
        let lining = cavities.lining();
        let wall = points_of(&lining);
        let papillaries = Papillaries {
            feet: feet(side, &wall, &body.points),
            wall: &wall,
            muscle: self.muscle.papillary(self.period),
            delay: self.onset(),
        };
        let rims = Nearby::new(&body.points, cavities.rims.concat(), SKELETON * side.outlet.radius);
        let is_by_rim = |triangle: &[usize; 3]| {
            triangle.iter().all(|&point| rims.around(body.points[point]).next().is_some())
        };
        body.stiffen(&lining.iter().copied().filter(is_by_rim).collect::<Vec<_>>());
        let way_in = side.inlet.ring(body);
        let orifice = side.outlet.ring(body);
        let way_out = side.artery.seat.ring(body);
        body.bridge(names.artery_part, [&orifice, &way_out]);
        inlet::build(body, inlet_name, &side.inlet, &way_in, &inlet_leaflets, &papillaries);
        let in_artery =
            outlet::build(body, [outlet_name, names.artery_part], &side.artery, &way_out, &outlet_leaflets);
        let in_atrium = match &side.vein {
            Some(vein) => vein.build(body, names.atrium_part, &way_in, |_, _| 0.0),
            None => {
                let walls = cavities.atrium.iter().flatten().filter(|face| !face.part.is_plug());
                astride(&body.points, &points_of(&triangles(walls)), side.atrium_tap)
            }
        };
        body.tie([way_in, orifice].concat(), 0..wall_points);

        let in_ventricle = astride(&body.points, &wall, side.ventricle_tap);
        let rings = [cavities.rims[0].clone(), cavities.rims[1].clone()];
        names.mount(body, Mounts { in_atrium, in_ventricle, in_artery, cavity: lining, rings });
    }
}

/// Markers evenly through each ventricle.
fn markers(plan: &Plan, survey: &Survey, points: &[Vec3]) -> Result<Structure> {
    let mut places = Vec::new();
    let mut ranges = Vec::new();
    for (side, cavities) in plan.sides.iter().zip(&survey.sides) {
        let first = places.len();
        let sites: Vec<Vec3> = side.room.0.iter().map(|site| site.place).collect();
        // Once the plugs are gone, the ventricle ends at their rims.
        let are_within = within(&closed(&cavities.lining(), points), &sites);
        places.extend(
            sites.into_iter().zip(are_within).filter(|(_, is_within)| *is_within).map(|(site, _)| site),
        );
        ranges.push((side.hand.names().blood, first..places.len()));
    }
    let mut blood = Structure::new(motion::BLOOD, places);
    for (name, range) in ranges {
        blood.name_set(format!("draw_{name}"), range.map(|point| [point]))?;
    }
    Ok(blood)
}
