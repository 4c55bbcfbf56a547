//! The first and last sweeps: each slice is transformed along x and y while it is in cache.
//!
//! With pencils, a transpose falls between the two axes.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::geometry::Geometry;
use super::rows::RowTransform;
use crate::fluid::fftw::{Pair, Planner};
use crate::pgas::{
    Block, Buffer, Disjoint, Field, PerThread, Phase, Relay, Slice, Team, in_parallel, share, wrap_row,
};
use crate::vector::{AHEAD, flush, largest_bits, prefetch_run, stream};

/// Writes one component on one slice, laid out as in a field.
pub(super) type Fill<'a> = &'a (dyn Fn(usize, &Slice, &mut [f64]) + Sync);

/// Room for the first row's halo, which leaves the row on a cache line.
const LEAD: usize = 8;
/// With more cells than this, what one sweep writes has left the caches before the next reads it.
const CACHED_CELLS: usize = 500_000;

struct Scratch {
    real: Buffer,
    spare: Buffer,
    /// This rank's rows, transformed along x.
    rows: Buffer,
    /// With pencils: every row, at this rank's wave numbers along x.
    transposed: Buffer,
    /// Transformed along y too.
    plane: Buffer,
    /// A slice as a field stores it, after a [`LEAD`].
    result: Buffer,
}

/// The transforms within a slice.
struct Transforms {
    block: Block,
    geometry: Geometry,
    along_x: RowTransform,
    along_y: Option<Pair>,
    /// The numbers from row to row in `Scratch::rows`, and in the other planes.
    row_pitch: usize,
    pitch: usize,
    past_cache: bool,
    scratch: PerThread<Scratch>,
}

pub(super) struct Planes {
    transforms: Transforms,
    /// With pencils: the transpose, and for each rank in it, its rows and the numbers of a row that it takes.
    pencils: Option<(Relay, Vec<[Range<usize>; 2]>)>,
}

impl Transforms {
    fn slice_of(&self, task: usize, components: usize) -> (Slice, usize) {
        (self.block.slice(task / components), task % components)
    }

    /// Calls `copy` with where each strip of a slice's rows starts: in a scratch plane, and in the spectrum.
    #[inline(always)]
    fn for_strips(&self, task: usize, components: usize, mut copy: impl FnMut(usize, usize)) {
        let (slice, c) = self.slice_of(task, components);
        let Geometry { strips, width, rows, .. } = &self.geometry;
        let flat = self.block.dimension() == 2;
        let layers = self.block.count[self.block.layout.last_axis()];
        let sheet_len = self.geometry.sheet_len(&self.block, components);
        for row in 0..if flat { slice.y.len() } else { *rows } {
            let (ky, layer) = if flat { (0, slice.y.start + row) } else { (row, slice.z) };
            for strip in 0..*strips {
                copy(
                    row * self.pitch + strip * width,
                    (ky * strips + strip) * sheet_len + (c * layers + layer) * width,
                );
            }
        }
    }

    fn forward_x(&self, team: &Team, task: usize, fill: Fill, scratch: &mut Scratch) {
        let (slice, c) = self.slice_of(task, self.block.dimension());
        let Scratch { real, spare, rows, .. } = scratch;
        team.clock().tally(Phase::Advection, || fill(c, &slice, real));
        team.clock().tally(Phase::Forward, || self.along_x.forward(slice.y.len(), real, spare, rows));
    }

    fn forward_y(&self, task: usize, rows: &mut [f64], plane: &mut [f64], spectrum: Disjoint) {
        let width = self.geometry.width;
        let mut done = rows;
        if let Some(along_y) = &self.along_y {
            along_y.forward.run(done, plane);
            done = plane;
        }
        self.for_strips(task, self.block.dimension(), |from, to| {
            // SAFETY: each task has its own component and layers of every sheet.
            stream(unsafe { spectrum.part(to, width) }, &done[from..][..width], self.past_cache);
        });
        flush();
    }

    fn inverse_y(
        &self,
        task: usize,
        components: usize,
        spectrum: &[f64],
        plane: &mut [f64],
        rows: &mut [f64],
    ) {
        let width = self.geometry.width;
        let first = if self.along_y.is_some() { &mut *plane } else { &mut *rows };
        let ahead = AHEAD.div_ceil(width) * self.geometry.sheet_len(&self.block, components);
        self.for_strips(task, components, |to, from| {
            if self.past_cache {
                prefetch_run(spectrum.as_ptr(), from + ahead, width);
            }
            first[to..][..width].copy_from_slice(&spectrum[from..][..width]);
        });
        if let Some(along_y) = &self.along_y {
            along_y.inverse.run(plane, rows);
        }
    }

    /// Fills the halo along x too, while the rows are in cache. Returns the bits of the largest value.
    fn inverse_x(&self, task: usize, scratch: &mut Scratch, fields: &[Disjoint]) -> u64 {
        let (slice, c) = self.slice_of(task, fields.len());
        let Scratch { rows, spare, result, .. } = scratch;
        let at = self.block.stored(&slice);
        self.along_x.inverse(slice.y.len(), rows, spare, &mut result[LEAD..]);
        result[LEAD - 1..][..at.len()]
            .chunks_mut(self.block.stride[1])
            .for_each(|row| wrap_row(&mut row[..self.block.count[0] + 2]));
        // SAFETY: each task has its own component and slice, which is taken from the first row's halo on.
        stream(
            unsafe { fields[c].part(at.start - 1, at.len()) },
            &result[LEAD - 1..][..at.len()],
            self.past_cache,
        );
        flush();
        largest_bits(&result[LEAD..][..at.len() - 1])
    }
}

impl Planes {
    pub fn new(planner: &Planner, threads: usize, block: Block) -> Self {
        let geometry = Geometry::new(&block);
        let layout = block.layout;
        let line = if block.dimension() == 3 { layout.line(block.rank, 1) } else { vec![block.rank] };
        let pitch = Geometry::pitch(geometry.strips * geometry.width);
        let row_pitch = if line.len() == 1 { pitch } else { Geometry::pitch(2 * geometry.all_modes) };
        let counts = (0..block.slices()).map(|index| block.slice(index).y.len());
        let along_x = RowTransform::new(planner, layout.cells[0], counts, [block.stride[1], row_pitch]);
        // FFTW's vector code takes the columns two at a time.
        let columns = geometry.modes.len().next_multiple_of(2);
        let along_y =
            if block.dimension() == 3 { Some(planner.columns(geometry.rows, columns, pitch)) } else { None };
        let scratch = PerThread::new(threads, || Scratch {
            spare: along_x.spare(),
            real: Buffer::new(block.slice_rows() * block.stride[1]),
            rows: Buffer::new(block.slice_rows() * row_pitch),
            transposed: Buffer::new(geometry.rows * pitch),
            plane: Buffer::new(geometry.rows * pitch),
            result: Buffer::new(LEAD + block.slice_rows() * block.stride[1]),
        });
        let member = |index: usize| {
            let modes = share(geometry.all_modes, line.len(), index);
            [layout.span(1, index), 2 * modes.start..2 * modes.end]
        };
        let members = (0..line.len()).map(member).collect();
        let pencils = if line.len() > 1 { Some((Relay::new(line), members)) } else { None };
        Self {
            transforms: Transforms {
                block,
                geometry,
                along_x,
                along_y,
                row_pitch,
                pitch,
                past_cache: block.cells() > CACHED_CELLS,
                scratch,
            },
            pencils,
        }
    }

    /// Transforms the vector field that `fill` gives, along all axes but the last.
    pub fn forward(&mut self, team: &Team, fill: Fill, spectrum: &mut [f64]) {
        let t = &self.transforms;
        let spectrum = Disjoint::new(spectrum);
        let tasks = t.block.slices() * t.block.dimension();
        let Some((relay, members)) = &mut self.pencils else {
            in_parallel(tasks, t.block.slice_cells(), &|task| {
                let scratch = &mut *t.scratch.get();
                t.forward_x(team, task, fill, scratch);
                team.clock().tally(Phase::Forward, || {
                    t.forward_y(task, &mut scratch.rows, &mut scratch.plane, spectrum)
                });
            });
            return team.clock().lap(Phase::Forward);
        };
        let cuts = PencilCuts::new(t, members);
        let pack = |task: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
            let scratch = &mut *t.scratch.get();
            t.forward_x(team, task, fill, scratch);
            team.clock().tally(Phase::Transpose, || {
                cuts.by_mode(&mut scratch.rows, messages, |row, sent| sent.copy_from_slice(row))
            });
        };
        let unpack = |task: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
            let scratch = &mut *t.scratch.get();
            team.clock().tally(Phase::Transpose, || {
                cuts.by_row(&mut scratch.transposed, messages, |row, got| row.copy_from_slice(got))
            });
            team.clock().tally(Phase::Forward, || {
                t.forward_y(task, &mut scratch.transposed, &mut scratch.plane, spectrum)
            });
        };
        relay.run(team, tasks, cuts.typical, [&cuts.by_mode_lengths, &cuts.by_row_lengths], &pack, &unpack);
    }

    /// Undoes [`Planes::forward`] into `fields`, less the division by the length. Returns their largest magnitude.
    pub fn inverse(&mut self, team: &Team, spectrum: &[f64], fields: &mut [Field]) -> f64 {
        let t = &self.transforms;
        let components = fields.len();
        let largest = AtomicU64::new(0);
        let fields = Field::for_threads(fields);
        let tasks = t.block.slices() * components;
        let finish = |task: usize, scratch: &mut Scratch| {
            _ = largest.fetch_max(t.inverse_x(task, scratch, &fields), Relaxed)
        };
        if let Some((relay, members)) = &mut self.pencils {
            let cuts = PencilCuts::new(t, members);
            let pack = |task: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
                let Scratch { plane, transposed, .. } = &mut *t.scratch.get();
                team.clock()
                    .tally(Phase::Inverse, || t.inverse_y(task, components, spectrum, plane, transposed));
                team.clock().tally(Phase::Transpose, || {
                    cuts.by_row(transposed, messages, |row, sent| sent.copy_from_slice(row))
                });
            };
            let unpack = |task: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
                let scratch = &mut *t.scratch.get();
                team.clock().tally(Phase::Transpose, || {
                    cuts.by_mode(&mut scratch.rows, messages, |row, got| row.copy_from_slice(got))
                });
                team.clock().tally(Phase::Inverse, || finish(task, scratch));
            };
            relay.run(
                team,
                tasks,
                cuts.typical,
                [&cuts.by_row_lengths, &cuts.by_mode_lengths],
                &pack,
                &unpack,
            );
        } else {
            in_parallel(tasks, t.block.slice_cells(), &|task| {
                let scratch = &mut *t.scratch.get();
                t.inverse_y(task, components, spectrum, &mut scratch.plane, &mut scratch.rows);
                finish(task, scratch);
            });
            team.clock().lap(Phase::Inverse);
        }
        f64::from_bits(largest.into_inner())
    }
}

/// The two ways in which the transpose between x and y cuts a plane into one message for each rank.
struct PencilCuts<'a> {
    transforms: &'a Transforms,
    members: &'a [[Range<usize>; 2]],
    by_mode_lengths: Vec<usize>,
    by_row_lengths: Vec<usize>,
    typical: usize,
}

type CopyRun = fn(&mut [f64], &mut [f64]);

impl<'a> PencilCuts<'a> {
    fn new(transforms: &'a Transforms, members: &'a [[Range<usize>; 2]]) -> Self {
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
    fn by_mode(&self, plane: &mut [f64], messages: &mut dyn Iterator<Item = &mut [f64]>, copy: CopyRun) {
        for ([_, modes], message) in self.members.iter().zip(messages) {
            let rows = plane.chunks_mut(self.transforms.row_pitch).zip(message.chunks_mut(modes.len()));
            rows.for_each(|(row, part)| copy(&mut row[modes.clone()], part));
        }
    }

    /// Pairs each member's rows, at our wave numbers, with their place in its message.
    fn by_row(&self, plane: &mut [f64], messages: &mut dyn Iterator<Item = &mut [f64]>, copy: CopyRun) {
        let len = 2 * self.transforms.geometry.modes.len();
        for ([rows, _], message) in self.members.iter().zip(messages) {
            let rows = plane.chunks_mut(self.transforms.pitch).skip(rows.start).zip(message.chunks_mut(len));
            rows.for_each(|(row, part)| copy(&mut row[..len], part));
        }
    }
}
