//! What keeps a heart's base and its roots in shape, and yet leaves them free to move as a whole. A numerical aid.
//!
//! A skin as stiff as fibrous tissue would need a far shorter step, since its finest waves are so quick. Long braces
//! resist only broad changes of shape, and so cost less. Alone, their uneven pull would scatter the points, which the
//! skin prevents.

use std::collections::BTreeMap;

use chordae::Vec3;
use chordae_materials::FiberElement;

use super::resolution::Resolution;
use super::surface::{area, mean, nearest};

/// The least and the greatest length of a brace, in cm: about a valve's radius, so that they cross it.
const LENGTHS: [f64; 2] = [0.7, 2.0];
/// The braces that start from each point.
const EACH: usize = 4;
/// They are chosen from at most so many partners, which are found in at most so many draws.
const PARTNERS: usize = 24;
const DRAWS: usize = 600;
/// A brace's stiffness over that of the tether that it stands in for. With this, the two allow about the same step.
const SHARE: f64 = 0.15;

/// The skin's modulus times thickness, in dyn/cm: about the most that the usual step bears.
const SKIN_STIFFNESS: f64 = 8e5;

/// SplitMix64, which gives the same braces on every machine.
fn draw(seed: u64) -> u64 {
    let seed = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (seed ^ (seed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}

/// One point for each cube of side `h`, which stands for the areas of all in it. So fewer braces cross between ranks.
fn lumped(points: &[Vec3], areas: &BTreeMap<usize, f64>, h: f64) -> BTreeMap<usize, f64> {
    let mut cubes = BTreeMap::<[i64; 3], Vec<usize>>::new();
    for &point in areas.keys() {
        cubes
            .entry((points[point] / h).floor().to_array().map(|count| count as i64))
            .or_default()
            .push(point);
    }
    let lump = |members: Vec<usize>| {
        let middle = mean(members.iter().map(|&point| points[point]));
        let area = members.iter().map(|point| areas[point]).sum();
        Some((nearest(points, &members, middle)?, area))
    };
    cubes.into_values().filter_map(lump).collect()
}

/// Braces among the points that have `areas`, in place of the tethers that would hold them at this `resolution`.
pub fn braces(
    points: &[Vec3],
    areas: &BTreeMap<usize, f64>,
    resolution: Resolution,
) -> Vec<([usize; 2], FiberElement)> {
    let areas = lumped(points, areas, resolution.h);
    let members: Vec<usize> = areas.keys().copied().collect();
    let mut braces = Vec::new();
    for (&point, &area) in &areas {
        let line = |other: usize| points[other] - points[point];
        let drawn =
            (1..=DRAWS).map(|turn| members[draw((point * DRAWS + turn) as u64) as usize % members.len()]);
        let in_reach = drawn.filter(|&other| (LENGTHS[0]..LENGTHS[1]).contains(&line(other).length()));
        let mut partners: Vec<usize> = in_reach.take(PARTNERS).collect();
        let mut held: Vec<Vec3> = Vec::new();
        for _ in 0..EACH.min(partners.len()) {
            // Each goes the way that those before it hold least.
            let overlap = |place: &usize| {
                let direction = line(partners[*place]).normalize();
                held.iter()
                    .map(|earlier| earlier.dot(direction).powi(2))
                    .fold(0.0, |sum, part| sum + part)
                    .to_bits()
            };
            let other = partners.swap_remove((0..partners.len()).min_by_key(overlap).unwrap_or(0));
            held.push(line(other).normalize());
            let length = line(other).length();
            let spring = SHARE * resolution.tether_stiffness() * (area * areas[&other]).sqrt();
            braces.push(([point, other], FiberElement::new(spring * length, length)));
        }
    }
    braces
}

/// Links along the sides of some `triangles`.
pub fn skin(points: &[Vec3], triangles: &[[usize; 3]]) -> Vec<([usize; 2], FiberElement)> {
    let mut links = BTreeMap::new();
    for &triangle in triangles {
        let [p, q, r] = triangle;
        for [from, to] in [[p, q], [q, r], [r, p]] {
            let length = points[from].distance(points[to]);
            // The short side of a sliver would otherwise be far stiffer than the rest.
            let width = (area(points, triangle) / length).min(length);
            let link = links.entry([from.min(to), from.max(to)]).or_insert(FiberElement::new(0.0, length));
            link.stiffness += SKIN_STIFFNESS * width;
        }
    }
    links.into_iter().collect()
}
