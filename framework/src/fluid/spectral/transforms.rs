//! The transforms within one component of one slice: along x by bands of rows, and along y by bundles of columns.

use std::ops::Range;

use super::geometry::Geometry;
use super::rows::RowTransform;
use crate::fluid::fftw::{Pair, Planner};
use crate::pgas::{Block, Buffer, Disjoint, Phase, Slice, Team, wrap_row};
use crate::vector::{AHEAD, flush, largest_bits, prefetch_run, stream};

/// Writes one component on one slice, laid out as in a field.
pub(super) type Fill<'a> = &'a (dyn Fn(usize, &Slice, &mut [f64]) + Sync);

/// Room for the first row's halo, which leaves the row on a cache line.
const LEAD: usize = 8;
/// With more cells than this, what one sweep writes has left the caches before the next reads it.
const CACHED_CELLS: usize = 500_000;
/// The numbers in a row of a bundle, two to a column. Narrower bundles are a few per cent slower.
const BUNDLE: usize = 32;

/// One thread's room for a band of rows.
pub(super) struct RowScratch {
    real: Buffer,
    spare: Buffer,
    /// The rows as a field stores them, after a [`LEAD`].
    result: Buffer,
}

/// One component of one slice, and its number among them all.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub index: usize,
    pub components: usize,
}

pub(super) struct Transforms {
    pub block: Block,
    pub geometry: Geometry,
    along_x: RowTransform,
    /// In 3D, for a whole bundle and for the last one.
    along_y: Option<[Pair; 2]>,
    /// The numbers in a row that are transformed along y.
    width: usize,
    /// The numbers from row to row after the transform along x, and in the other planes.
    pub row_pitch: usize,
    pub pitch: usize,
    past_cache: bool,
}

impl Plane {
    fn component(self) -> usize {
        self.index % self.components
    }
}

impl Transforms {
    pub fn new(planner: &Planner, block: Block) -> Self {
        let geometry = Geometry::new(&block);
        let pitch = Geometry::pitch(geometry.strips * geometry.width);
        let has_pencils = block.dimension() == 3 && block.layout.ranks[1] > 1;
        let row_pitch = if has_pencils { Geometry::pitch(2 * geometry.all_modes) } else { pitch };
        let counts = (0..block.slices()).map(|index| block.slice(index).y.len());
        let along_x = RowTransform::new(planner, block.layout.cells[0], counts, [block.stride[1], row_pitch]);
        // FFTW's vector code takes the columns two at a time.
        let width = 2 * geometry.modes.len().next_multiple_of(2);
        let bundles = [BUNDLE.min(width), (width - 1) % BUNDLE + 1];
        let plan = |numbers: usize| planner.columns(geometry.rows, numbers / 2, pitch);
        let along_y = if block.dimension() == 3 { Some(bundles.map(plan)) } else { None };
        let past_cache = block.cells() > CACHED_CELLS;
        Self { block, geometry, along_x, along_y, width, row_pitch, pitch, past_cache }
    }

    pub fn row_scratch(&self) -> RowScratch {
        let len = self.block.slice_rows() * self.block.stride[1];
        RowScratch { real: Buffer::new(len), spare: self.along_x.spare(), result: Buffer::new(LEAD + len) }
    }

    pub fn slice_of(&self, plane: Plane) -> Slice {
        self.block.slice(plane.index / plane.components)
    }

    /// The rows that are transformed together. A band must be a multiple of them, to have the bits of a whole slice.
    pub fn batch(&self) -> usize {
        self.along_x.batch
    }

    pub fn bundles(&self) -> usize {
        self.width.div_ceil(BUNDLE)
    }

    /// The numbers of a row that are in some bundles. The last takes in the strips' padding.
    pub fn numbers(&self, bundles: &Range<usize>) -> Range<usize> {
        let all = self.geometry.strips * self.geometry.width;
        BUNDLE * bundles.start..if bundles.end == self.bundles() { all } else { BUNDLE * bundles.end }
    }

    /// Transforms one `bundle` `of` so many along y. `from` is left as scrap.
    fn run_along_y(
        plans: &[Pair; 2],
        is_forward: bool,
        bundle: usize,
        of: usize,
        from: &mut [f64],
        to: &mut [f64],
    ) {
        let pair = &plans[usize::from(bundle + 1 == of)];
        let plan = if is_forward { &pair.forward } else { &pair.inverse };
        plan.run(&mut from[BUNDLE * bundle..], &mut to[BUNDLE * bundle..]);
    }

    /// Calls `copy` for each run of those `numbers` of a plane's rows: where it starts in a scratch plane and in the
    /// spectrum, and its length.
    #[inline(always)]
    fn for_runs(&self, plane: Plane, numbers: Range<usize>, mut copy: impl FnMut(usize, usize, usize)) {
        let slice = self.slice_of(plane);
        let Geometry { strips, width, rows, .. } = self.geometry;
        let is_flat = self.block.dimension() == 2;
        let layers = self.block.count[self.block.layout.last_axis()];
        let sheet_len = self.geometry.sheet_len(&self.block, plane.components);
        let reached = numbers.start / width..numbers.end.div_ceil(width);
        let c = plane.component();
        for row in 0..if is_flat { slice.y.len() } else { rows } {
            let (ky, layer) = if is_flat { (0, slice.y.start + row) } else { (row, slice.z) };
            for strip in reached.clone() {
                let first = numbers.start.max(strip * width);
                let end = numbers.end.min((strip + 1) * width);
                let in_sheet = (c * layers + layer) * width + first - strip * width;
                copy(row * self.pitch + first, (ky * strips + strip) * sheet_len + in_sheet, end - first);
            }
        }
    }

    /// Fills a `band` of a plane, and transforms it along x into `rows`.
    pub fn forward_x(
        &self,
        team: &Team,
        plane: Plane,
        band: &Slice,
        fill: Fill,
        scratch: &mut RowScratch,
        rows: &mut [f64],
    ) {
        let RowScratch { real, spare, .. } = scratch;
        team.clock().tally(Phase::Advection, || fill(plane.component(), band, real));
        team.clock().tally(Phase::Forward, || self.along_x.forward(band.y.len(), real, spare, rows));
    }

    /// Transforms some `bundles` of `rows` along y, into the spectrum by way of a `spare` plane.
    ///
    /// # Safety
    /// No other thread may be given those bundles of this plane.
    pub unsafe fn forward_y(
        &self,
        plane: Plane,
        bundles: Range<usize>,
        rows: &mut [f64],
        spare: &mut [f64],
        spectrum: Disjoint,
    ) {
        let mut done = rows;
        if let Some(plans) = &self.along_y {
            for bundle in bundles.clone() {
                Self::run_along_y(plans, true, bundle, self.bundles(), done, spare);
            }
            done = spare;
        }
        self.for_runs(plane, self.numbers(&bundles), |from, to, len| {
            // SAFETY: by the caller's promise; each plane has its own component and layers of every sheet.
            stream(unsafe { spectrum.part(to, len) }, &done[from..][..len], self.past_cache);
        });
        flush();
    }

    /// Undoes [`Transforms::forward_y`], less the division by the length.
    pub fn inverse_y(
        &self,
        plane: Plane,
        bundles: Range<usize>,
        spectrum: &[f64],
        spare: &mut [f64],
        rows: &mut [f64],
    ) {
        let numbers = self.numbers(&bundles);
        let first = if self.along_y.is_some() { &mut *spare } else { &mut *rows };
        let sheets_ahead = AHEAD.div_ceil(self.geometry.width.min(numbers.len()));
        let ahead = sheets_ahead * self.geometry.sheet_len(&self.block, plane.components);
        self.for_runs(plane, numbers, |to, from, len| {
            if self.past_cache {
                prefetch_run(spectrum.as_ptr(), from + ahead, len);
            }
            first[to..][..len].copy_from_slice(&spectrum[from..][..len]);
        });
        if let Some(plans) = &self.along_y {
            for bundle in bundles {
                Self::run_along_y(plans, false, bundle, self.bundles(), spare, rows);
            }
        }
    }

    /// Transforms `rows` back into a `band` of a field, and fills the halo along x while they are in cache.
    /// Returns the bits of the largest value.
    ///
    /// # Safety
    /// No other thread may be given that band of this plane.
    pub unsafe fn inverse_x(
        &self,
        plane: Plane,
        band: &Slice,
        rows: &mut [f64],
        scratch: &mut RowScratch,
        fields: &[Disjoint],
    ) -> u64 {
        let RowScratch { spare, result, .. } = scratch;
        let at = self.block.stored(band);
        self.along_x.inverse(band.y.len(), rows, spare, &mut result[LEAD..]);
        let with_halos = &mut result[LEAD - 1..][..at.len()];
        for row in with_halos.chunks_mut(self.block.stride[1]) {
            wrap_row(&mut row[..self.block.count[0] + 2]);
        }
        // SAFETY: by the caller's promise. A band is taken from its first row's halo on.
        stream(
            unsafe { fields[plane.component()].part(at.start - 1, at.len()) },
            with_halos,
            self.past_cache,
        );
        flush();
        largest_bits(&with_halos[1..])
    }
}
