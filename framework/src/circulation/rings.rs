//! Whether some points make one ring or one line, in the order given or in any.

use std::f64::consts::{PI, TAU};

use glam::DVec2;

use crate::Vec3;

/// The most points that are put in order. That takes the square of their number.
const MOST_UNORDERED: usize = 20_000;

/// What a set of points is, as a ring.
#[derive(Debug, PartialEq)]
pub(super) enum Ring {
    InOrder,
    /// These, in this order, are the ring. They turn right-handedly about the axis that it faces most.
    Reordered(Vec<usize>),
    NotOne,
}

pub(super) fn as_ring(points: &[Vec3]) -> Ring {
    let mut distinct = points.to_vec();
    distinct.dedup();
    if distinct.len() > 1 && distinct[0] == distinct[distinct.len() - 1] {
        distinct.pop();
    }
    let Some(normal) = normal(&distinct) else { return Ring::NotOne };
    let closed = [&distinct[..], &distinct[..1]].concat();
    // A saddle may cross itself when it is seen from one side, and not from another.
    let area: Vec3 = closed.windows(2).map(|side| (side[0] - closed[0]).cross(side[1] - closed[0])).sum();
    let views = [area.normalize_or(normal), normal].map(|normal| flattened(&closed, normal));
    if views.into_iter().any(is_simple) && !has_several_loops(&closed) {
        return Ring::InOrder;
    }
    if points.len() > MOST_UNORDERED {
        return Ring::NotOne;
    }
    let angles: Vec<f64> = flattened(points, normal).into_iter().map(DVec2::to_angle).collect();
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| angles[a].total_cmp(&angles[b]));
    let tour: Vec<Vec3> = order.iter().chain(&order[..1]).map(|&point| points[point]).collect();
    // Two rings, or a disc, would be toured in a zigzag. One ring less its longest side is the shortest tree.
    let longest = side_lengths(&tour).fold(0.0, f64::max);
    let is_shortest = side_lengths(&tour).sum::<f64>() - longest <= 1.02 * shortest_tree(points);
    if is_shortest && !has_several_loops(&tour) { Ring::Reordered(order) } else { Ring::NotOne }
}

/// Whether the line through some points of the plane neither crosses itself nor turns straight back.
pub(super) fn is_one_line(points: &[Vec3]) -> bool {
    let mut line: Vec<DVec2> = points.iter().map(|point| point.truncate()).collect();
    line.dedup();
    line.len() > 1 && !crosses_itself(&line)
}

fn centre(points: &[Vec3]) -> Vec3 {
    points.iter().sum::<Vec3>() / points.len() as f64
}

fn side_lengths(line: &[Vec3]) -> impl Iterator<Item = f64> {
    line.windows(2).map(|side| side[0].distance(side[1]))
}

/// The direction that the points face, whatever their order; none if they lie on a line.
fn normal(points: &[Vec3]) -> Option<Vec3> {
    let centre = centre(points);
    let longest = |a: &Vec3, b: &Vec3| a.length_squared().total_cmp(&b.length_squared());
    let farthest = points.iter().map(|point| *point - centre).max_by(longest)?;
    let areas = || points.iter().map(|point| farthest.cross(*point - centre));
    let widest =
        areas().max_by(longest).filter(|widest| widest.length() > 1e-9 * farthest.length_squared())?;
    let normal = areas().map(|area| area * area.dot(widest).signum()).sum::<Vec3>().try_normalize()?;
    Some(normal * normal[normal.abs().max_position()].signum())
}

/// The points as they are seen from along `normal`, about their centre.
fn flattened(points: &[Vec3], normal: Vec3) -> Vec<DVec2> {
    let centre = centre(points);
    let across = normal.any_orthonormal_vector();
    let up = normal.cross(across);
    points.iter().map(|point| DVec2::new(across.dot(*point - centre), up.dot(*point - centre))).collect()
}

/// Whether a closed line turns once round in all, and never crosses itself.
fn is_simple(mut closed: Vec<DVec2>) -> bool {
    let size = closed.iter().map(|point| point.length()).fold(0.0, f64::max);
    closed.dedup_by(|a, b| a.distance(*b) < 1e-9 * size);
    closed.extend(closed.get(1).copied());
    let turning: f64 = closed.windows(3).map(turn).sum();
    (turning.abs() - TAU).abs() < 1.0 && !crosses_itself(&closed)
}

/// The angle by which a line through three points turns at the second.
fn turn(three: &[DVec2]) -> f64 {
    (three[1] - three[0]).angle_to(three[2] - three[1])
}

fn crosses_itself(line: &[DVec2]) -> bool {
    let turns_back = |three: &[DVec2]| turn(three).abs() > 0.9999 * PI;
    // Which side of the line from `a` to `b` a point is on; 0 if round-off could decide.
    let side_of = |[a, b]: [DVec2; 2], point: DVec2| {
        let area = (b - a).perp_dot(point - a);
        if area.abs() > 1e-9 * a.distance_squared(b) { area.signum() } else { 0.0 }
    };
    let straddles =
        |one: [DVec2; 2], other: [DVec2; 2]| side_of(one, other[0]) * side_of(one, other[1]) < 0.0;
    let left = |side: &[DVec2; 2]| side[0].x.min(side[1].x);
    let mut sides: Vec<[DVec2; 2]> = line.windows(2).map(|side| [side[0], side[1]]).collect();
    sides.sort_by(|a, b| left(a).total_cmp(&left(b)));
    let crosses_later = |(index, &side): (usize, &[DVec2; 2])| {
        let mut nearby =
            sides[index + 1..].iter().take_while(|other| left(other) <= side[0].x.max(side[1].x));
        nearby.any(|&other| straddles(side, other) && straddles(other, side))
    };
    line.windows(3).any(turns_back) || sides.iter().enumerate().any(crosses_later)
}

/// Whether a closed line goes round a loop, and jumps from there to other points.
fn has_several_loops(closed: &[Vec3]) -> bool {
    let mut lengths: Vec<f64> = side_lengths(closed).collect();
    lengths.sort_by(f64::total_cmp);
    let jump = 2.5 * lengths[lengths.len() / 2];
    let points = &closed[..closed.len() - 1];
    let mut pieces: Vec<Vec<Vec3>> =
        points.chunk_by(|a, b| a.distance(*b) <= jump).map(<[Vec3]>::to_vec).collect();
    if pieces.len() > 1 && points[points.len() - 1].distance(points[0]) <= jump {
        let first = pieces.remove(0);
        pieces.last_mut().into_iter().for_each(|last| last.extend(&first));
    }
    let is_loop = |piece: &Vec<Vec3>| {
        let gap = piece[0].distance(piece[piece.len() - 1]);
        piece.len() > 2 && gap <= 1.5 * side_lengths(piece).fold(0.0, f64::max)
    };
    pieces.len() > 1 && pieces.iter().any(is_loop)
}

/// The length of the shortest tree that joins the points, by Prim's method.
fn shortest_tree(points: &[Vec3]) -> f64 {
    let mut outside: Vec<(Vec3, f64)> =
        points.iter().map(|&point| (point, point.distance(points[0]))).collect();
    let mut length = 0.0;
    while let Some(nearest) = (0..outside.len()).min_by(|&a, &b| outside[a].1.total_cmp(&outside[b].1)) {
        let (joined, distance) = outside.swap_remove(nearest);
        length += distance;
        outside.iter_mut().for_each(|(point, distance)| *distance = distance.min(point.distance(joined)));
    }
    length
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// An ellipse that is bent into a saddle.
    fn saddle(count: usize, centre: Vec3) -> Vec<Vec3> {
        let angles = (0..count).map(|point| TAU * point as f64 / count as f64);
        angles
            .map(|angle| centre + Vec3::new(angle.cos(), 0.7 * angle.sin(), 0.2 * (2.0 * angle).cos()))
            .collect()
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_shuffled_ring_is_put_in_order(order in (8..40usize).prop_flat_map(|count| Just((0..count).collect::<Vec<_>>()).prop_shuffle())) {
            let ring = saddle(order.len(), Vec3::ZERO);
            prop_assert_eq!(as_ring(&ring), Ring::InOrder);
            let shuffled: Vec<Vec3> = order.iter().map(|&point| ring[point]).collect();
            let Ring::Reordered(found) = as_ring(&shuffled) else { return Err(TestCaseError::fail("not reordered")) };
            prop_assert!(found.windows(2).all(|pair| (order[pair[0]] + 1) % order.len() == order[pair[1]]));
        }

        #[test]
        fn two_rings_are_not_one(count in 12..40usize, apart in prop::sample::select(vec![Vec3::Z, 4.0 * Vec3::Z, 4.0 * Vec3::X]), reversed: bool) {
            let mut second = saddle(count, apart);
            if reversed {
                second.reverse();
            }
            prop_assert_eq!(as_ring(&[saddle(count, Vec3::ZERO), second].concat()), Ring::NotOne);
        }
    }

    #[test]
    fn a_crescent_is_a_ring_and_a_line_that_doubles_back_is_no_line() {
        let arc = |radius: f64| {
            (0..30).map(move |point| {
                radius * Vec3::new((0.17 * f64::from(point)).cos(), (0.17 * f64::from(point)).sin(), 0.0)
            })
        };
        let crescent: Vec<Vec3> = arc(1.0).chain(arc(0.6).rev()).collect();
        assert_eq!(as_ring(&crescent), Ring::InOrder);
        assert!(is_one_line(&crescent));
        assert!(!is_one_line(&[0.0, 2.0, 1.0].map(|x| x * Vec3::X)));
        assert_eq!(as_ring(&[0.0, 1.0, 2.0].map(|x| x * Vec3::X)), Ring::NotOne);
    }
}
