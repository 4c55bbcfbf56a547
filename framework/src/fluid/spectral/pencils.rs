//! With pencils, the transpose that falls between the transforms along x and along y.

use std::ops::Range;

use super::transforms::Transforms;

/// The two ways in which the transpose between x and y cuts a plane into one message for each rank.
pub(super) struct PencilCuts<'a> {
    transforms: &'a Transforms,
    members: &'a [[Range<usize>; 2]],
    pub by_mode_lengths: Vec<usize>,
    pub by_row_lengths: Vec<usize>,
    pub typical: usize,
}

type CopyRun = fn(&mut [f64], &mut [f64]);

impl<'a> PencilCuts<'a> {
    pub fn new(transforms: &'a Transforms, members: &'a [[Range<usize>; 2]]) -> Self {
        let Transforms { block, geometry, .. } = transforms;
        let by_mode_lengths = members.iter().map(|[_, modes]| block.count[1] * modes.len()).collect();
        let by_row_lengths = members.iter().map(|[rows, _]| rows.len() * 2 * geometry.modes.len()).collect();
        Self {
            transforms,
            members,
            by_mode_lengths,
            by_row_lengths,
            typical: geometry.typical_relay(&block.layout),
        }
    }

    /// Pairs each member's wave numbers, in each of our rows, with their place in its message.
    pub fn by_mode(&self, plane: &mut [f64], messages: &mut dyn Iterator<Item = &mut [f64]>, copy: CopyRun) {
        for ([_, modes], message) in self.members.iter().zip(messages) {
            let rows = plane.chunks_mut(self.transforms.row_pitch).zip(message.chunks_mut(modes.len()));
            rows.for_each(|(row, part)| copy(&mut row[modes.clone()], part));
        }
    }

    /// Pairs each member's rows, at our wave numbers, with their place in its message.
    pub fn by_row(&self, plane: &mut [f64], messages: &mut dyn Iterator<Item = &mut [f64]>, copy: CopyRun) {
        let len = 2 * self.transforms.geometry.modes.len();
        for ([rows, _], message) in self.members.iter().zip(messages) {
            let rows = plane.chunks_mut(self.transforms.pitch).skip(rows.start).zip(message.chunks_mut(len));
            rows.for_each(|(row, part)| copy(&mut row[..len], part));
        }
    }
}
