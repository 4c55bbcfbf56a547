//! Bone: points that are held as firmly as the time step allows, and the duct's wall, which is made of them.
//!
//! One sheet of tethers is too soft: the duct would swell, and take up much of what the oval window pushes in.
//! So the wall is several cells thick. Its points lie on the grid's own nodes, which leaves no gaps to leak through.

use chordae::{Case, Grid, Lattice, Node, Result, Scheme, Structure, Vec3, require_room};
use serde::{Deserialize, Serialize};

use super::duct::{Duct, LIP, Section};

/// The (ω dt)² of a cell of fluid on its tether. Leapfrog is stable below 4.
const FIRMNESS: f64 = 3.4;
/// The share of a step by which the force runs ahead, which damps the fastest modes.
const DAMPING: f64 = 0.04;

/// Tethers each point to where it was built.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bone {
    /// For each volume of bone.
    stiffness: f64,
    damping_time: f64,
    /// Adams-Bashforth extrapolates positions, and then bears under half the stiffness that leapfrog does.
    /// Adding this time times the last step's change in velocity gives leapfrog's position back.
    correction: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Hold {
    rest: Vec3,
    volume: f64,
    last_velocity: Vec3,
}

impl Bone {
    pub fn new(case: &Case, dt: f64) -> Self {
        let correction = if case.scheme() == Scheme::AdamsBashforth { dt / 4.0 } else { 0.0 };
        Self { stiffness: FIRMNESS * case.density() / (dt * dt), damping_time: DAMPING * dt, correction }
    }

    /// Holds some `points` of a structure, each of which stands for a volume of bone.
    pub fn hold(&self, structure: &mut Structure, points: impl Iterator<Item = (usize, f64)>) -> Result<()> {
        let hold = |(point, volume): (usize, f64)| {
            ([point], Hold { rest: structure.positions()[point], volume, last_velocity: Vec3::ZERO })
        };
        let holds: Vec<_> = points.map(hold).collect();
        structure.add_elements(self.clone(), &[], holds)
    }

    pub fn wall(&self, duct: &Duct, case: &Case) -> Result<Structure> {
        let domain = case.domain();
        let h = duct.h;
        let [nx, ny, nz] = domain.cells();
        require_room(8.0 * duct.length * duct.widest() * duct.wall() / h.powi(3), "cell_size")?;
        let mut points = Vec::new();
        for [x, y] in Lattice::new([nx, ny]).places() {
            let foot = domain.origin() + h * Vec3::new(x as f64, y as f64, 0.0);
            let crossings = duct.crossings(foot).into_iter();
            let sections: Vec<_> = crossings.map(|distance| (distance, duct.section(distance))).collect();
            let nodes = (0..nz).map(|z| foot + h * z as f64 * Vec3::Z);
            points.extend(nodes.filter(|&node| is_bone(duct, &sections, node)));
        }
        let count = points.len();
        let lining = add_lining(duct, &mut points);
        let mut wall = Structure::new("bone", points);
        self.hold(&mut wall, (0..count).map(|point| (point, h.powi(3))))?;
        wall.name_set("draw_bone", lining.triangles().map(|corners| corners.points))?;
        Ok(wall)
    }
}

/// Whether a place is in the wall, given the `sections` in whose planes it lies, each with its distance from the base.
fn is_bone(duct: &Duct, sections: &[(f64, Section)], place: Vec3) -> bool {
    // Nodes on the very surface are bone, whichever way they were rounded.
    let slack = 1e-6 * duct.h;
    let thickness = if duct.is_coiled() { duct.wall() } else { f64::INFINITY };
    let mut is_in_wall = false;
    for (distance, section) in sections {
        let depth = place.distance(section.centre) - section.radius + slack;
        let is_in_duct = depth < 0.0 && *distance < duct.length - slack;
        if is_in_duct {
            return false;
        }
        is_in_wall |= depth < thickness;
    }
    is_in_wall
}

/// Adds markers on the wall's inner face, to draw it by.
fn add_lining(duct: &Duct, points: &mut Vec<Vec3>) -> Lattice<2> {
    const AROUND: usize = 24;
    const ALONG: usize = 200;
    let lining = Lattice::new([AROUND, ALONG + 2]).joined(0, Vec3::ZERO).starting_at(points.len());
    let start = -LIP * duct.h;
    points.extend(lining.places().map(|[around, along]| {
        let section = duct.section(start + (duct.length - start) * along.min(ALONG) as f64 / ALONG as f64);
        // The last ring closes the apex.
        let radius = if along > ALONG { 0.0 } else { section.radius };
        let (sin, cos) = (std::f64::consts::TAU * around as f64 / AROUND as f64).sin_cos();
        section.at(radius * cos, radius * sin)
    }));
    lining
}

impl Grid<1> for Bone {
    const NAME: &'static str = "cochlea_bone";
    type Point = ();
    type Element = Hold;

    fn element(&self, [node]: [Node<()>; 1]) -> Hold {
        Hold { rest: node.position, ..Hold::default() }
    }

    #[inline]
    fn force(&self, hold: &Hold, [node]: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        let ahead =
            self.damping_time * node.velocity + self.correction * (node.velocity - hold.last_velocity);
        [self.stiffness * hold.volume * (hold.rest - node.position - ahead)]
    }

    #[inline]
    fn advance(&self, hold: &mut Hold, [node]: [Node<()>; 1], _time: f64, _dt: f64) {
        hold.last_velocity = node.velocity;
    }
}
