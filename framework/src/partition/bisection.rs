//! Recursive coordinate bisection. The ranks share only histograms, so nothing is gathered.

use std::cmp::Reverse;
use std::ops::Range;

use crate::pgas::Team;
use crate::{Domain, Vec3};

/// A key is three coordinates of 16 bits. A cut through the keys is found 8 bits at a time.
const KEY_BITS: u32 = 48;
const DIGIT_BITS: u32 = 8;
const BINS: usize = 1 << DIGIT_BITS;

/// A point's place in the box, in 65,536ths of its longest side.
pub(super) type Place = [u16; 3];

pub(super) fn place_of(domain: &Domain, position: Vec3) -> Place {
    let longest = domain.cells.into_iter().max().unwrap_or(1) as f64;
    let at = domain.in_cells(position);
    std::array::from_fn(|axis| (at[axis].rem_euclid(domain.cells[axis] as f64) / longest * 65536.0) as u16)
}

/// The points that are still to be shared among some parts, and the search for the key that halves them.
struct Group {
    parts: Range<u32>,
    /// From its longest side to its shortest. The later ones break ties, as in a flat sheet.
    axes: [usize; 3],
    /// The digits of that key so far, and the weight that the lower half still lacks below them.
    digits: u64,
    lacking: f64,
    /// Whether the points that have that very key go with the lower half.
    takes_ties: bool,
}

impl Group {
    fn new(parts: Range<u32>) -> Self {
        Self { parts, axes: [0, 1, 2], digits: 0, lacking: 0.0, takes_ties: false }
    }

    fn halves(&self) -> [Range<u32>; 2] {
        let middle = self.parts.start + (self.parts.len() as u32).div_ceil(2);
        [self.parts.start..middle, middle..self.parts.end]
    }

    fn key(&self, place: Place) -> u64 {
        self.axes.iter().fold(0, |key, &axis| key << 16 | u64::from(place[axis]))
    }

    /// Takes the next digit, given the weight under each.
    fn narrow(&mut self, histogram: &[f64]) {
        let mut digit = 0;
        while digit + 1 < BINS && histogram[digit] <= self.lacking {
            self.lacking -= histogram[digit];
            digit += 1;
        }
        self.digits = self.digits << DIGIT_BITS | digit as u64;
        self.takes_ties = 2.0 * self.lacking > histogram[digit];
    }

    fn is_in_upper_half(&self, place: Place) -> bool {
        self.parts.len() > 1 && self.key(place) >= self.digits + u64::from(self.takes_ties)
    }
}

/// Orders each group's axes by the sides of the box round its points.
fn choose_axes(team: &Team, places: &[Place], group_of: &[u32], groups: &mut [Group]) {
    // The least is found as the greatest of the complements.
    let mut bounds = vec![[[0_u64; 2]; 3]; groups.len()];
    for (place, &group) in places.iter().zip(group_of) {
        for ([below, above], &along) in bounds[group as usize].iter_mut().zip(place) {
            *below = u64::from(!along).max(*below);
            *above = u64::from(along).max(*above);
        }
    }
    team.max(bounds.as_flattened_mut().as_flattened_mut());
    for (group, bounds) in groups.iter_mut().zip(bounds) {
        group.axes.sort_by_key(|&axis| Reverse(bounds[axis][0] + bounds[axis][1]));
    }
}

/// Finds the key that gives each half of each group its share of the weight.
fn find_cuts(team: &Team, places: &[Place], weights: &[u32], group_of: &[u32], groups: &mut [Group]) {
    for known_bits in (0..KEY_BITS).step_by(DIGIT_BITS as usize) {
        // These sums are whole numbers below 2⁵³, so they are exact in any order.
        let mut histograms = vec![[0.0; BINS]; groups.len()];
        for ((&place, &weight), &index) in places.iter().zip(weights).zip(group_of) {
            let group = &groups[index as usize];
            let leading = group.key(place) >> (KEY_BITS - known_bits - DIGIT_BITS);
            if leading >> DIGIT_BITS == group.digits {
                histograms[index as usize][leading as usize % BINS] += f64::from(weight);
            }
        }
        team.sum(histograms.as_flattened_mut());
        for (group, histogram) in groups.iter_mut().zip(&histograms) {
            if known_bits == 0 {
                let share = group.halves()[0].len() as f64 / group.parts.len().max(1) as f64;
                group.lacking = share * histogram.iter().sum::<f64>();
            }
            group.narrow(histogram);
        }
    }
}

/// A part for each point, such that the parts have the same weight.
pub(super) fn cut(team: &Team, places: &[Place], weights: &[u32], parts: usize) -> Vec<u32> {
    let mut groups = vec![Group::new(0..parts as u32)];
    let mut group_of = vec![0; places.len()];
    while groups.len() < parts {
        choose_axes(team, places, &group_of, &mut groups);
        find_cuts(team, places, weights, &group_of, &mut groups);
        for (group, &place) in group_of.iter_mut().zip(places) {
            *group = 2 * *group + u32::from(groups[*group as usize].is_in_upper_half(place));
        }
        groups = groups.iter().flat_map(Group::halves).map(Group::new).collect();
    }
    group_of.into_iter().map(|group| groups[group as usize].parts.start).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn parts_differ_by_no_more_than_their_heaviest_points(
            spread in prop::collection::btree_set((0..3_u16, any::<u16>(), 0..500_u16), 0..400),
            heaviest in 1..50_u32,
            parts in 1..20_usize,
        ) {
            let places: Vec<Place> = spread.into_iter().map(Into::into).collect();
            let weights: Vec<u32> = places.iter().map(|place| 1 + u32::from(place[1]) % heaviest).collect();
            let mut sums = vec![0; parts];
            for (part, weight) in cut(&Team::alone(1).unwrap(), &places, &weights, parts).into_iter().zip(&weights) {
                sums[part as usize] += weight;
            }
            let mean = f64::from(weights.iter().sum::<u32>()) / parts as f64;
            prop_assert!(sums.iter().all(|&sum| (f64::from(sum) - mean).abs() <= 1.5 * f64::from(heaviest)), "{sums:?}");
        }
    }

    #[test]
    fn a_long_sheet_is_cut_across_its_length() {
        let places: Vec<Place> = (0..800).map(|point| [7, point % 10, point / 10]).collect();
        let parts = cut(&Team::alone(1).unwrap(), &places, &[1; 800], 8);
        let of_strip = |strip: &[u32]| strip.iter().collect::<BTreeSet<_>>().len();
        assert!(parts.chunks(100).all(|strip| of_strip(strip) == 1), "{parts:?}");
    }
}
