//! The still roof of a ventricle, which leads from the rim of its wall to two valve rings.

use chordae::Vec3;

use super::body::Body;
use super::surface::{Ring, cuts};

/// Joins `rim` to the ring on its −x side and the one on its +x side, which part at an arch with this `crown`.
pub fn build(body: &mut Body, rim: &Ring, crown: Vec3, [left, right]: [&Ring; 2]) -> Vec<[usize; 3]> {
    let near = rim.iter().take_while(|&&point| body.points[point].x > crown.x).count();
    let far = rim.len() - near;
    let foot = body.points[rim[near]];
    let curve = |along: f64| {
        let side = 1.0 - 2.0 * along;
        Vec3::new(foot.x, side * foot.y, crown.z + side * side * (foot.z - crown.z))
    };
    let count = cuts(body.spacing(), curve).next_multiple_of(2);
    let arch: Vec<usize> = (1..count).map(|index| body.point(curve(index as f64 / count as f64))).collect();
    let back: Vec<usize> = arch.iter().rev().copied().collect();
    // Each opening starts from its side towards +x, as its ring does.
    let middle = arch.len() / 2;
    let under_left = [&back[middle..], &rim[near..=far], &back[..middle]].concat();
    let under_right = [&rim[..=near], &arch, &rim[far..]].concat();
    [body.bridge("base", [&under_left, left]), body.bridge("base", [&under_right, right])].concat()
}
