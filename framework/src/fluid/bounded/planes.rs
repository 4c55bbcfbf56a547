//! The Poisson solve's first and last sweeps: each slice is transformed along x and y while it is in cache.
//!
//! With pencils, a transpose among ranks falls between the two axes.

use std::ops::Range;

use super::transform::{self, Direction, Lanes, Openings, Transform};
use crate::fluid::fftw::Planner;
use crate::pgas::{Block, Buffer, Disjoint, Field, PerThread, Phase, Relay, Slice, Team, in_parallel, share};
use crate::vector::{Simd, SimdBase, f64x8, load, prefetch, splat, vectorised};

/// Writes the right-hand side on one slice, laid out as in a field.
pub(super) type Fill<'a> = &'a (dyn Fn(&Slice, &mut [f64]) + Sync);
/// One message for each rank of a transpose.
type Messages<'a, 'b> = &'a mut dyn Iterator<Item = &'b mut [f64]>;

/// How a rank stores its part of the spectrum: by layer along the last axis, then by mode along y, then along x.
#[derive(Clone)]
pub(in crate::fluid) struct Shape {
    /// This rank's modes along x.
    pub modes: Range<usize>,
    /// The modes along y; 1 in 2D.
    pub rows: usize,
    /// The numbers from one row to the next, and from one layer to the next.
    pub pitch: usize,
    pub layer: usize,
}

/// Room for `len` numbers in an odd number of cache lines, which keeps successive rows in different cache sets.
fn padded(len: usize) -> usize {
    len.next_multiple_of(8) | 8
}

impl Shape {
    pub fn new(block: &Block) -> Self {
        let layout = block.layout;
        let (rows, modes) = match layout.dimension {
            3 => (layout.cells[1], share(layout.cells[0], layout.ranks[1], layout.place_of(block.rank)[1])),
            _ => (1, 0..layout.cells[0]),
        };
        let pitch = padded(modes.len());
        Self { modes, rows, pitch, layer: padded(rows * pitch) }
    }

    /// The vectors of eight modes in a row.
    pub fn vectors(&self) -> usize {
        self.modes.len().div_ceil(8)
    }

    /// About how many numbers of one plane go to each rank in the transpose between x and y.
    pub fn typical_relay(block: &Block) -> usize {
        block.layout.cells[0] * block.layout.cells[1] / block.layout.ranks[1].pow(2)
    }
}

struct Scratch {
    /// A slice, as a field stores it.
    slice: Buffer,
    /// Eight of its rows, side by side.
    lines: Buffer,
    transform: transform::Scratch,
}

/// The transforms within a slice.
pub(super) struct Transforms {
    block: Block,
    pub shape: Shape,
    /// Along x; and in 3D, along y.
    pub axes: Vec<Transform>,
    scratch: PerThread<Scratch>,
}

/// What one rank has of a plane: its rows before the transpose, and its modes along x after it.
struct Member {
    rows: Range<usize>,
    modes: Range<usize>,
}

pub(super) struct Planes {
    pub transforms: Transforms,
    /// The ranks that share each plane, and the transpose among them.
    members: Vec<Member>,
    relay: Relay,
}

#[inline(always)]
fn transposed<S: Simd>(mut rows: [f64x8<S>; 8]) -> [f64x8<S>; 8] {
    for _ in 0..3 {
        let before = rows;
        for pair in 0..4 {
            (rows[pair], rows[4 + pair]) = before[2 * pair].deinterleave(before[2 * pair + 1]);
        }
    }
    rows
}

vectorised! {
    /// Sets `count` rows, which are `step` vectors apart, side by side. Any other lanes are zero.
    fn rows_to_lines(simd, rows: &[Lanes], step: usize, count: usize, lines: &mut [Lanes]) {
        for (vector, lines) in lines.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let mut square = [splat(simd, 0.0); 8];
            for (row, values) in square.iter_mut().enumerate() {
                if row < count {
                    *values = load(simd, &rows[row * step + vector]);
                }
            }
            for (values, line) in transposed(square).iter().zip(lines) {
                values.store_array(line);
            }
        }
    }

    /// Undoes [`rows_to_lines`], and asks for the next eight rows.
    fn lines_to_rows(simd, lines: &[Lanes], rows: &mut [Lanes], step: usize, count: usize) {
        for (vector, lines) in lines.as_chunks::<8>().0.iter().enumerate() {
            let mut square = [splat(simd, 0.0); 8];
            for (values, line) in square.iter_mut().zip(lines) {
                *values = load(simd, line);
            }
            for (row, values) in transposed(square).iter().enumerate() {
                if row < count {
                    prefetch(rows.as_ptr(), (row + 8) * step + vector);
                    values.store_array(&mut rows[row * step + vector]);
                }
            }
        }
    }
}

/// Rows of numbers, and the numbers from one to the next.
struct Rows<'a> {
    values: &'a mut [f64],
    pitch: usize,
}

impl Transforms {
    /// Transforms `count` rows along x, in place unless there is somewhere else `to` put them.
    fn along_x<'a>(
        &self,
        direction: Direction,
        count: usize,
        mut from: Rows<'a>,
        mut to: Option<Rows<'a>>,
        (lines, scratch): (&mut [f64], &mut transform::Scratch),
    ) {
        let lines = lines.as_chunks_mut().0;
        for first in (0..count).step_by(8) {
            let eight = 8.min(count - first);
            rows_to_lines(from.values[first * from.pitch..].as_chunks().0, from.pitch / 8, eight, lines);
            self.axes[0].apply(direction, lines, 1, scratch);
            // The padding shares a complex number with the last mode of an odd row, so it must not be left to chance.
            lines[self.block.count[0]..].fill([0.0; 8]);
            let to = to.as_mut().unwrap_or(&mut from);
            lines_to_rows(lines, to.values[first * to.pitch..].as_chunks_mut().0, to.pitch / 8, eight);
        }
    }

    fn along_y(&self, direction: Direction, plane: &mut [f64], scratch: &mut transform::Scratch) {
        let Some(transform) = self.axes.get(1) else { return };
        let plane = plane.as_chunks_mut().0;
        for vector in 0..self.shape.vectors() {
            transform.apply(direction, &mut plane[vector..], self.shape.pitch / 8, scratch);
        }
    }

    /// A slice's part of the spectrum.
    ///
    /// # Safety
    /// No other thread may be using that slice.
    unsafe fn part<'a>(&self, spectrum: Disjoint<'a>, slice: &Slice) -> &'a mut [f64] {
        let layers = if self.block.dimension() == 3 { slice.z..slice.z + 1 } else { slice.y.clone() };
        // SAFETY: by the caller's promise.
        unsafe { spectrum.part(layers.start * self.shape.layer, layers.len() * self.shape.layer) }
    }

    /// The modes along `axis` of weights on some cells.
    pub fn of_weights(&self, axis: usize, weights: &[(usize, f64)]) -> Vec<f64> {
        match self.axes.get(axis) {
            Some(transform) => transform.of_weights(weights, &mut self.scratch.get().transform),
            None => vec![1.0],
        }
    }
}

impl Planes {
    pub fn new(planner: &Planner, threads: usize, block: Block, openings: [Openings; 3]) -> Self {
        let layout = block.layout;
        let axes =
            (0..layout.last_axis()).map(|axis| Transform::new(planner, layout.cells[axis], openings[axis]));
        let scratch = PerThread::new(threads, || Scratch {
            slice: Buffer::new(block.slice_rows() * block.stride[1]),
            lines: Buffer::new(8 * layout.cells[0].next_multiple_of(8)),
            transform: transform::Scratch::new(layout.cells[0].max(layout.cells[1])),
        });
        let line = if block.dimension() == 3 { layout.line(block.rank, 1) } else { vec![block.rank] };
        let member = |index: usize| Member {
            rows: layout.span(1, index),
            modes: share(layout.cells[0], line.len(), index),
        };
        Self {
            transforms: Transforms { block, shape: Shape::new(&block), axes: axes.collect(), scratch },
            members: (0..line.len()).map(member).collect(),
            relay: Relay::new(line),
        }
    }

    /// The numbers of a plane that go to each member after the transform along x, and that come from each.
    fn message_lengths(&self) -> [Vec<usize>; 2] {
        let Transforms { block, shape, .. } = &self.transforms;
        let sent = self.members.iter().map(|member| block.count[1] * member.modes.len());
        let received = self.members.iter().map(|member| member.rows.len() * shape.modes.len());
        [sent.collect(), received.collect()]
    }

    /// Transforms the field that `fill` gives, along all axes but the last.
    pub fn forward(&mut self, team: &Team, fill: Fill, spectrum: &mut [f64]) {
        let [sent, received] = self.message_lengths();
        let Self { transforms, members, relay } = self;
        let Transforms { block, shape, .. } = &*transforms;
        let spectrum = Disjoint::new(spectrum);
        let pitch = block.stride[1];
        if members.len() == 1 {
            in_parallel(block.slices(), block.slice_cells(), &|index| {
                let slice = block.slice(index);
                let Scratch { slice: values, lines, transform } = &mut *transforms.scratch.get();
                // SAFETY: each slice is one task's.
                let part = unsafe { transforms.part(spectrum, &slice) };
                fill(&slice, values);
                let to = Rows { values: &mut *part, pitch: shape.pitch };
                let from = Rows { values, pitch };
                transforms.along_x(Direction::Forward, slice.y.len(), from, Some(to), (lines, transform));
                transforms.along_y(Direction::Forward, part, transform);
            });
            return team.clock().lap(Phase::Forward);
        }
        let pack = |index: usize, messages: Messages| {
            let Scratch { slice: values, lines, transform } = &mut *transforms.scratch.get();
            team.clock().tally(Phase::Forward, || {
                fill(&block.slice(index), values);
                let rows = Rows { values, pitch };
                transforms.along_x(Direction::Forward, block.count[1], rows, None, (lines, transform));
            });
            for (member, message) in members.iter().zip(messages) {
                for (row, sent) in values.chunks(pitch).zip(message.chunks_mut(member.modes.len())) {
                    sent.copy_from_slice(&row[member.modes.clone()]);
                }
            }
        };
        let unpack = |index: usize, messages: Messages| {
            // SAFETY: each slice is one task's.
            let plane = unsafe { transforms.part(spectrum, &block.slice(index)) };
            let received = messages.flat_map(|message| message.chunks(shape.modes.len()));
            for (row, modes) in plane.chunks_mut(shape.pitch).zip(received) {
                row[..modes.len()].copy_from_slice(modes);
                row[modes.len()..].fill(0.0);
            }
            let scratch = &mut transforms.scratch.get().transform;
            team.clock().tally(Phase::Forward, || transforms.along_y(Direction::Forward, plane, scratch));
        };
        relay.run(team, block.slices(), Shape::typical_relay(block), [&sent, &received], &pack, &unpack);
    }

    /// Undoes [`Planes::forward`] into `field`, whose halo is left to be filled. The spectrum is left as scrap.
    pub fn inverse(&mut self, team: &Team, spectrum: &mut [f64], field: &mut Field) {
        let [received, sent] = self.message_lengths();
        let Self { transforms, members, relay } = self;
        let Transforms { block, shape, .. } = &*transforms;
        let spectrum = Disjoint::new(spectrum);
        let field = Disjoint::new(&mut field.values);
        let pitch = block.stride[1];
        let stored = |slice: &Slice| {
            let at = block.stored(slice);
            // SAFETY: each slice is one task's, which asks for it once.
            unsafe { field.part(at.start, at.len()) }
        };
        if members.len() == 1 {
            in_parallel(block.slices(), block.slice_cells(), &|index| {
                let slice = block.slice(index);
                let Scratch { lines, transform, .. } = &mut *transforms.scratch.get();
                // SAFETY: each slice is one task's.
                let part = unsafe { transforms.part(spectrum, &slice) };
                transforms.along_y(Direction::Inverse, part, transform);
                let from = Rows { values: part, pitch: shape.pitch };
                let to = Rows { values: stored(&slice), pitch };
                transforms.along_x(Direction::Inverse, slice.y.len(), from, Some(to), (lines, transform));
            });
            return team.clock().lap(Phase::Inverse);
        }
        let pack = |index: usize, messages: Messages| {
            // SAFETY: each slice is one task's.
            let plane = unsafe { transforms.part(spectrum, &block.slice(index)) };
            let scratch = &mut transforms.scratch.get().transform;
            team.clock().tally(Phase::Inverse, || transforms.along_y(Direction::Inverse, plane, scratch));
            let sent = messages.flat_map(|message| message.chunks_mut(shape.modes.len()));
            for (row, modes) in plane.chunks(shape.pitch).zip(sent) {
                modes.copy_from_slice(&row[..shape.modes.len()]);
            }
        };
        let unpack = |index: usize, messages: Messages| {
            let values = stored(&block.slice(index));
            for (member, message) in members.iter().zip(messages) {
                for (row, received) in values.chunks_mut(pitch).zip(message.chunks(member.modes.len())) {
                    row[member.modes.clone()].copy_from_slice(received);
                }
            }
            let Scratch { lines, transform, .. } = &mut *transforms.scratch.get();
            let rows = Rows { values, pitch };
            team.clock().tally(Phase::Inverse, || {
                transforms.along_x(Direction::Inverse, block.count[1], rows, None, (lines, transform))
            });
        };
        relay.run(team, block.slices(), Shape::typical_relay(block), [&sent, &received], &pack, &unpack);
    }
}
