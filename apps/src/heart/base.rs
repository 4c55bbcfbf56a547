//! The still roof of a ventricle, which leads from the rim of its wall to two valve rings.

use super::body::Body;
use super::frame::Frame;
use super::surface::{Ring, cuts};

/// Joins `rim` to the ring on the −x side of `crown` and the one on its +x side. They part at an arch through it.
pub fn build(body: &mut Body, rim: &Ring, crown: Frame, [left, right]: [&Ring; 2]) -> Vec<[usize; 3]> {
    let on_right = |index: usize| crown.local(body.points[rim[index % rim.len()]]).x > 0.0;
    let start = (1..=rim.len()).find(|&index| on_right(index - 1) && !on_right(index)).unwrap_or(0);
    let far = (start..start + rim.len()).take_while(|&index| !on_right(index)).count().saturating_sub(1);
    let rim = [&rim[start..], &rim[..start]].concat();
    let feet = [rim[0], rim[far]].map(|point| body.points[point]);
    let curve = |along: f64| {
        let rise = -crown.local(feet[0].midpoint(feet[1])).z * 4.0 * along * (1.0 - along);
        feet[0].lerp(feet[1], along) + rise * crown.axes[2]
    };
    let count = cuts(body.spacing(), curve).next_multiple_of(2);
    let arch: Vec<usize> = (1..count).map(|index| body.point(curve(index as f64 / count as f64))).collect();
    let back: Vec<usize> = arch.iter().rev().copied().collect();
    // Each opening starts from its side towards +x, as its ring does.
    let middle = arch.len() / 2;
    let under_left = [&back[middle..], &rim[..=far], &back[..middle]].concat();
    let mut under_right = [&arch[middle..], &rim[far..], &rim[..1], &arch[..middle]].concat();
    let half = under_right.len() / 2;
    under_right.rotate_left(half);
    [body.bridge("base", [&under_left, left]), body.bridge("base", [&under_right, right])].concat()
}
