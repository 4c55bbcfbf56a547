//! The stiff roof of a ventricle, which leads from the rim of its wall to two valve rings.

use chordae::Vec3;

use super::body::Body;
use super::frame::Frame;
use super::surface::{Ring, cuts};

/// Joins `rim` to the ring on the −x side of `crown` and the one on its +x side. They part at an arch through it.
pub fn build(body: &mut Body, rim: &Ring, crown: Frame, [left, right]: [&Ring; 2]) -> Vec<[usize; 3]> {
    // Turn the rim so that its points on the left come first.
    let on_right = |index: usize| crown.local(body.points[rim[index % rim.len()]]).x > 0.0;
    let start = (1..=rim.len()).find(|&index| on_right(index - 1) && !on_right(index)).unwrap_or(0);
    let count_on_left = (start..start + rim.len()).take_while(|&index| !on_right(index)).count();
    let last_on_left = count_on_left.saturating_sub(1);
    let rim = [&rim[start..], &rim[..start]].concat();

    let feet = [rim[0], rim[last_on_left]].map(|point| body.points[point]);
    let arch = add_arch(body, feet, crown);
    let arch_back: Vec<usize> = arch.iter().rev().copied().collect();

    // Each opening starts from its side towards +x, as its ring does.
    let middle = arch.len() / 2;
    let under_left = [&arch_back[middle..], &rim[..=last_on_left], &arch_back[..middle]].concat();
    let mut under_right = [&arch[middle..], &rim[last_on_left..], &rim[..1], &arch[..middle]].concat();
    let half = under_right.len() / 2;
    under_right.rotate_left(half);
    [body.bridge("base", [&under_left, left]), body.bridge("base", [&under_right, right])].concat()
}

/// Adds an odd number of points between two `feet`, on a parabola that is as high as `crown`.
fn add_arch(body: &mut Body, feet: [Vec3; 2], crown: Frame) -> Vec<usize> {
    let height = -crown.local(feet[0].midpoint(feet[1])).z;
    let curve = |along: f64| {
        let rise = height * 4.0 * along * (1.0 - along);
        feet[0].lerp(feet[1], along) + rise * crown.axes[2]
    };
    let count = cuts(body.spacing(), curve).next_multiple_of(2);
    (1..count).map(|index| body.point(curve(index as f64 / count as f64))).collect()
}
