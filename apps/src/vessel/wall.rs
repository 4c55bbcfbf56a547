//! The wall: even points, each held to its place by a spring that may be softer across the wall than along it.
//!
//! Points close enough to seal it have patterns of force that hardly move the fluid. Those would grow without end and
//! make the wall act ever thicker, so each point also creeps back to its place through the fluid.

use chordae::{Case, Grid, Node, Reaction, Result, Structure, Vec3, require_room};
use serde::{Deserialize, Serialize};

use super::patches::{Patch, even_patches};
use super::plan::Plan;
use super::rays::Rays;
use super::surface::{Triangle, sides};

pub const WALL: &str = "wall";
/// The set of the lumen's triangles, whose points come first.
pub const LUMEN: &str = "draw_lumen";
/// The least cells between the seeds of the wall's points. At 1.05 the bifurcation leaks 15% of its flow, and at this 0.3%.
const GAP: f64 = 0.8;
/// The springs' retardation time, over √(ρh/k). The scheme needs some damping, and much more would shorten its step.
const RETARDATION: f64 = 0.9;
/// The time in which a point creeps back along the wall, over √(ρh/k). With it, Poiseuille's flow does not drift.
const CREEP_TIME: f64 = 5.0;
/// But the slip length that this gives the wall is at most so many cells.
const SLIP_LENGTH: f64 = 0.01;
/// The cells by which a point may stand proud of its neighbours' mean, toward the fluid, and the passes that see to it.
/// That rounds a sharp edge to a radius of about 2 cells. Left sharp, the FDA nozzle's step speeds its jet up by a tenth.
const PROUD: f64 = 0.06;
const ROUNDINGS: usize = 10;
/// The passes that smooth an elastic wall's stiffness, over about 3 cells.
const SMOOTHINGS: usize = 20;
/// Of an incompressible wall.
const POISSON: f64 = 0.5;

/// The material `vessel_wall`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wall {}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Tie {
    pub target: Vec3,
    /// Out of the vessel.
    pub normal: Vec3,
    /// Force per length, along the wall and across it.
    stiffness: f64,
    normal_stiffness: f64,
    /// Force per velocity.
    damping: f64,
    /// The point's velocity through the fluid for each unit of its displacement, along the wall and across it.
    creep: f64,
    normal_creep: f64,
}

impl Tie {
    /// The way back from `position` to the target, with one factor along the wall and another across it.
    #[inline]
    fn back_from(&self, position: Vec3, along: f64, across: f64) -> Vec3 {
        let back = self.target - position;
        along * back + (across - along) * back.dot(self.normal) * self.normal
    }
}

/// How firmly the wall is held.
pub struct Hold {
    /// The stiffness per area of whatever is not to move.
    pub rigid: f64,
    /// The speed at which fluid seeps through, for each unit of pressure.
    pub permeance: f64,
    pub elasticity: Option<Elasticity>,
}

impl Grid<1> for Wall {
    const NAME: &'static str = "vessel_wall";
    type Point = ();
    type Element = Tie;

    fn element(&self, [node]: [Node<()>; 1]) -> Tie {
        Tie { target: node.position, ..Tie::default() }
    }

    #[inline]
    fn force(&self, tie: &Tie, [node]: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        [tie.back_from(node.position, tie.stiffness, tie.normal_stiffness) - tie.damping * node.velocity]
    }

    fn reacts_to(&self, _material: &str) -> bool {
        true
    }

    #[inline]
    fn react(&self, tie: &Tie, [node]: [Node<()>; 1], _force: Vec3) -> Reaction {
        Reaction::slip(tie.back_from(node.position, tie.creep, tie.normal_creep))
    }
}

/// A wall that stretches as a thin tube does.
#[derive(Clone, Copy)]
pub struct Elasticity {
    pub modulus: f64,
    /// Over the diameter.
    pub thickness: f64,
}

impl Elasticity {
    /// The pressure over the change in radius: E t / (1 − ν²) R².
    pub fn stiffness(self, diameter: f64) -> f64 {
        self.modulus * self.thickness * diameter / ((1.0 - POISSON * POISSON) * (diameter / 2.0).powi(2))
    }
}

/// Each patch's stiffness per area across the wall. It passes smoothly into the extensions', which is `rigid`.
fn stiffnesses(
    plan: &Plan,
    patches: &[Patch],
    triangles: &[Triangle],
    law: Elasticity,
    rigid: f64,
    inset: f64,
) -> Vec<f64> {
    let rays = Rays::new(&plan.closed, &plan.closed.triangles);
    // A patch's centre may be just outside the surface.
    let depth = plan.narrowest / 10.0;
    let width =
        |patch: &Patch| Some(depth + rays.width(patch.centre() - depth * patch.normal(), patch.normal())?);
    let mut widths: Vec<f64> = patches.iter().filter_map(width).collect();
    widths.sort_by(f64::total_cmp);
    // A ray may go down a branch, or find no wall that faces it.
    let [usual, widest] =
        [50, 95].map(|percent| widths.get(widths.len() * percent / 100).copied().unwrap_or(plan.narrowest));
    let own = |patch: &Patch| {
        let diameter = width(patch).unwrap_or(usual).min(widest).max(plan.narrowest);
        // Pressure acts on the wall as it is drawn, which is wider.
        let widening = 1.0 + 2.0 * inset / diameter;
        if patch.is_on_lumen() { widening * law.stiffness(diameter) } else { rigid }
    };
    let mut logarithms: Vec<f64> = patches.iter().map(|patch| own(patch).ln()).collect();
    for _ in 0..SMOOTHINGS {
        let mut sums: Vec<[f64; 2]> = logarithms.iter().map(|&value| [value, 1.0]).collect();
        for [point, other] in triangles.iter().copied().flat_map(sides) {
            sums[point][0] += logarithms[other];
            sums[point][1] += 1.0;
        }
        logarithms = sums.into_iter().map(|[sum, count]| sum / count).collect();
    }
    logarithms.into_iter().map(f64::exp).collect()
}

/// Draws back the edges that jut into the fluid, since the kernel makes them act further out than a flat wall does.
fn round_edges(ties: &mut [Tie], triangles: &[Triangle], h: f64) {
    let mut has_moved = vec![false; ties.len()];
    for _ in 0..ROUNDINGS {
        let mut sums = vec![[0.0; 2]; ties.len()];
        for [point, other] in triangles.iter().copied().flat_map(sides) {
            sums[point][0] += (ties[other].target - ties[point].target).dot(ties[point].normal);
            sums[point][1] += 1.0;
        }
        for (point, [sum, count]) in sums.into_iter().enumerate() {
            let excess = sum / count.max(1.0) - PROUD * h;
            if excess > 0.0 {
                let tie = &mut ties[point];
                tie.target += excess * tie.normal;
                has_moved[point] = true;
            }
        }
    }
    let mut normals = vec![Vec3::ZERO; ties.len()];
    for triangle in triangles {
        let [a, b, c] = triangle.map(|point| ties[point].target);
        triangle.iter().for_each(|&point| normals[point] += (b - a).cross(c - a));
    }
    for (point, tie) in ties.iter_mut().enumerate().filter(|(point, _)| has_moved[*point]) {
        tie.normal = normals[point].normalize_or(tie.normal);
    }
}

pub fn build(plan: &Plan, case: &Case, hold: &Hold) -> Result<Structure> {
    let Hold { rigid, permeance, elasticity } = *hold;
    let h = case.domain().spacing();
    let gap = GAP * h;
    require_room(plan.closed.area_of(&plan.closed.triangles) / (gap * gap), "cell_width")?;
    let (patches, triangles) = even_patches(&plan.closed, plan.lumen_triangles, gap)?;
    let across = match elasticity {
        Some(law) => stiffnesses(plan, &patches, &triangles, law, rigid, case.wall_inset()),
        None => vec![rigid; patches.len()],
    };
    let inset = case.wall_inset();
    let response_time = (case.density() * h / rigid).sqrt();
    let creep_time = (CREEP_TIME * response_time).max(case.viscosity() / (SLIP_LENGTH * h * rigid));
    let tie = |(patch, across): (&Patch, f64)| Tie {
        target: patch.centre() + inset * patch.normal(),
        normal: patch.normal(),
        stiffness: patch.area * rigid,
        normal_stiffness: patch.area * across,
        damping: patch.area * RETARDATION * (rigid.max(across) * case.density() * h).sqrt(),
        creep: 1.0 / creep_time,
        normal_creep: (permeance * across).min(1.0 / creep_time),
    };
    let mut ties: Vec<Tie> = patches.iter().zip(across).map(tie).collect();
    round_edges(&mut ties, &triangles, h);
    let mut wall = Structure::new(WALL, ties.iter().map(|tie| tie.target).collect());
    wall.add_elements(Wall {}, &[], ties.into_iter().enumerate().map(|(point, tie)| ([point], tie)))?;
    let is_on_lumen = |triangle: &Triangle| triangle.iter().all(|&point| patches[point].is_on_lumen());
    let (lumen, extensions): (Vec<Triangle>, Vec<Triangle>) =
        triangles.iter().copied().partition(is_on_lumen);
    wall.name_set(LUMEN, lumen)?;
    wall.name_set("draw_extensions", extensions)?;
    wall.name_set("triangles", triangles)?;
    Ok(wall)
}
