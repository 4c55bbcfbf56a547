//! The first and last sweeps: each slice is transformed along x and y while it is in cache.
//!
//! With pencils, a transpose falls between the two axes. Where a slab has too few planes for its threads, they share
//! each plane, as Gahvari et al. do: by bands of rows along x, and then by bundles of columns along y.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::pencils::PencilCuts;
use super::transforms::{Fill, Plane, RowScratch, Transforms};
use crate::fluid::fftw::Planner;
use crate::pgas::{
    Block, Buffer, Disjoint, Field, PerThread, Phase, Relay, Slice, Team, in_parallel, share, threads,
};

/// With fewer planes than this for each thread, some would stand idle for much of a sweep.
const PLANES_A_THREAD: usize = 2;

struct Scratch {
    band: RowScratch,
    /// This rank's rows, transformed along x.
    rows: Buffer,
    /// With pencils: every row, at this rank's wave numbers along x.
    transposed: Buffer,
    /// Transformed along y too.
    plane: Buffer,
}

pub(super) struct Planes {
    transforms: Transforms,
    scratch: PerThread<Scratch>,
    /// Where threads share planes, all of those between their two transforms.
    between: Buffer,
    /// With pencils: the transpose, and for each rank in it, its rows and the numbers of a row that it takes.
    pencils: Option<(Relay, Vec<[Range<usize>; 2]>)>,
}

/// How the threads share some planes.
struct Sharing<'a> {
    transforms: &'a Transforms,
    components: usize,
    planes: usize,
    between: Disjoint<'a>,
}

impl<'a> Sharing<'a> {
    /// None if each thread can have planes of its own.
    fn new(transforms: &'a Transforms, components: usize, between: &'a mut Buffer) -> Option<Self> {
        let planes = transforms.block.slices() * components;
        if transforms.block.dimension() == 2 || threads() == 1 || planes >= PLANES_A_THREAD * threads() {
            return None;
        }
        let len = planes * transforms.geometry.rows * transforms.pitch;
        if between.len() < len {
            *between = Buffer::new(len);
        }
        Some(Self { transforms, components, planes, between: Disjoint::new(between) })
    }

    /// Runs `task` on each band of each plane, with that band's rows between the transforms.
    fn for_bands(&self, task: &(dyn Fn(Plane, &Slice, &mut [f64]) + Sync)) {
        let Transforms { block, geometry, pitch, .. } = self.transforms;
        let batch = self.transforms.batch();
        let bands = geometry.rows.div_ceil(batch);
        in_parallel(self.planes * bands, batch * block.count[0], &|index| {
            let plane = Plane { index: index / bands, components: self.components };
            let first = index % bands * batch;
            let band =
                Slice { y: first..geometry.rows.min(first + batch), ..self.transforms.slice_of(plane) };
            // SAFETY: each band is one task's.
            let rows = unsafe {
                self.between.part((plane.index * geometry.rows + first) * pitch, band.y.len() * pitch)
            };
            task(plane, &band, rows);
        });
    }

    /// Runs `task` on each bundle of each plane.
    fn for_bundles(&self, task: &(dyn Fn(Plane, Range<usize>) + Sync)) {
        let bundles = self.transforms.bundles();
        in_parallel(self.planes * bundles, self.transforms.block.slice_cells().div_ceil(bundles), &|index| {
            let bundle = index % bundles;
            task(Plane { index: index / bundles, components: self.components }, bundle..bundle + 1);
        });
    }

    /// Has `copy` move each row of some bundles, between the shared plane and a thread's own.
    ///
    /// # Safety
    /// No other thread may be using those bundles of this plane.
    unsafe fn copy(
        &self,
        plane: Plane,
        bundles: &Range<usize>,
        own: &mut [f64],
        copy: fn(&mut [f64], &mut [f64]),
    ) {
        let Transforms { geometry, pitch, .. } = self.transforms;
        let numbers = self.transforms.numbers(bundles);
        for (row, own) in (plane.index * geometry.rows..).zip(own.chunks_mut(*pitch)) {
            // SAFETY: by the caller's promise.
            copy(
                unsafe { self.between.part(row * pitch + numbers.start, numbers.len()) },
                &mut own[numbers.clone()],
            );
        }
    }
}

impl Planes {
    pub fn new(planner: &Planner, threads: usize, block: Block) -> Self {
        let transforms = Transforms::new(planner, block);
        let Transforms { geometry, row_pitch, pitch, .. } = &transforms;
        let layout = block.layout;
        let line = if block.dimension() == 3 { layout.line(block.rank, 1) } else { vec![block.rank] };
        let scratch = PerThread::new(threads, || Scratch {
            band: transforms.row_scratch(),
            rows: Buffer::new(block.slice_rows() * row_pitch),
            transposed: Buffer::new(geometry.rows * pitch),
            plane: Buffer::new(geometry.rows * pitch),
        });
        let member = |index: usize| {
            let modes = share(geometry.all_modes, line.len(), index);
            [layout.span(1, index), 2 * modes.start..2 * modes.end]
        };
        let members = (0..line.len()).map(member).collect();
        let pencils = if line.len() > 1 { Some((Relay::new(line), members)) } else { None };
        Self { transforms, scratch, between: Buffer::new(0), pencils }
    }

    /// Transforms the vector field that `fill` gives, along all axes but the last.
    pub fn forward(&mut self, team: &Team, fill: Fill, spectrum: &mut [f64]) {
        let Self { transforms: t, scratch, between, pencils } = self;
        let spectrum = Disjoint::new(spectrum);
        let components = t.block.dimension();
        let planes = t.block.slices() * components;
        let along_x = |plane: Plane, scratch: &mut Scratch| {
            t.forward_x(team, plane, &t.slice_of(plane), fill, &mut scratch.band, &mut scratch.rows);
        };
        let along_y = |plane: Plane, bundles: Range<usize>, rows: &mut [f64], spare: &mut [f64]| {
            // SAFETY: each bundle of each plane is one task's.
            team.clock()
                .tally(Phase::Forward, || unsafe { t.forward_y(plane, bundles, rows, spare, spectrum) });
        };
        if let Some((relay, members)) = pencils {
            let cuts = PencilCuts::new(t, members);
            let pack = |index: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
                let scratch = &mut *scratch.get();
                along_x(Plane { index, components }, scratch);
                team.clock().tally(Phase::Transpose, || {
                    cuts.by_mode(&mut scratch.rows, messages, |row, sent| sent.copy_from_slice(row))
                });
            };
            let unpack = |index: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
                let Scratch { transposed, plane, .. } = &mut *scratch.get();
                team.clock().tally(Phase::Transpose, || {
                    cuts.by_row(transposed, messages, |row, got| row.copy_from_slice(got))
                });
                along_y(Plane { index, components }, 0..t.bundles(), transposed, plane);
            };
            return relay.run(
                team,
                planes,
                cuts.typical,
                [&cuts.by_mode_lengths, &cuts.by_row_lengths],
                &pack,
                &unpack,
            );
        }
        if let Some(sharing) = Sharing::new(t, components, between) {
            sharing.for_bands(&|plane, band, rows| {
                t.forward_x(team, plane, band, fill, &mut scratch.get().band, rows)
            });
            sharing.for_bundles(&|plane, bundles| {
                let Scratch { rows, plane: spare, .. } = &mut *scratch.get();
                // SAFETY: each bundle is one task's.
                unsafe { sharing.copy(plane, &bundles, rows, |shared, own| own.copy_from_slice(shared)) };
                along_y(plane, bundles, rows, spare);
            });
        } else {
            in_parallel(planes, t.block.slice_cells(), &|index| {
                let scratch = &mut *scratch.get();
                along_x(Plane { index, components }, scratch);
                along_y(Plane { index, components }, 0..t.bundles(), &mut scratch.rows, &mut scratch.plane);
            });
        }
        team.clock().lap(Phase::Forward);
    }

    /// Undoes [`Planes::forward`] into `fields`, less the division by the length. Returns their largest magnitude.
    pub fn inverse(&mut self, team: &Team, spectrum: &[f64], fields: &mut [Field]) -> f64 {
        let Self { transforms: t, scratch, between, pencils } = self;
        let components = fields.len();
        let planes = t.block.slices() * components;
        let largest = AtomicU64::new(0);
        let fields = Field::for_threads(fields);
        let along_x = |plane: Plane, band: &Slice, rows: &mut [f64], scratch: &mut RowScratch| {
            // SAFETY: each band of each plane is one task's.
            largest.fetch_max(unsafe { t.inverse_x(plane, band, rows, scratch, &fields) }, Relaxed);
        };
        if let Some((relay, members)) = pencils {
            let cuts = PencilCuts::new(t, members);
            let pack = |index: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
                let Scratch { plane: spare, transposed, .. } = &mut *scratch.get();
                let plane = Plane { index, components };
                team.clock().tally(Phase::Inverse, || {
                    t.inverse_y(plane, 0..t.bundles(), spectrum, spare, transposed)
                });
                team.clock().tally(Phase::Transpose, || {
                    cuts.by_row(transposed, messages, |row, sent| sent.copy_from_slice(row))
                });
            };
            let unpack = |index: usize, messages: &mut dyn Iterator<Item = &mut [f64]>| {
                let Scratch { rows, band, .. } = &mut *scratch.get();
                let plane = Plane { index, components };
                team.clock().tally(Phase::Transpose, || {
                    cuts.by_mode(rows, messages, |row, got| row.copy_from_slice(got))
                });
                team.clock().tally(Phase::Inverse, || along_x(plane, &t.slice_of(plane), rows, band));
            };
            relay.run(
                team,
                planes,
                cuts.typical,
                [&cuts.by_row_lengths, &cuts.by_mode_lengths],
                &pack,
                &unpack,
            );
        } else if let Some(sharing) = Sharing::new(t, components, between) {
            sharing.for_bundles(&|plane, bundles| {
                let Scratch { rows, plane: spare, .. } = &mut *scratch.get();
                t.inverse_y(plane, bundles.clone(), spectrum, spare, rows);
                // SAFETY: each bundle is one task's.
                unsafe { sharing.copy(plane, &bundles, rows, |shared, own| shared.copy_from_slice(own)) };
            });
            sharing.for_bands(&|plane, band, rows| along_x(plane, band, rows, &mut scratch.get().band));
        } else {
            in_parallel(planes, t.block.slice_cells(), &|index| {
                let Scratch { rows, plane: spare, band, .. } = &mut *scratch.get();
                let plane = Plane { index, components };
                t.inverse_y(plane, 0..t.bundles(), spectrum, spare, rows);
                along_x(plane, &t.slice_of(plane), rows, band);
            });
        }
        team.clock().lap(Phase::Inverse);
        f64::from_bits(largest.into_inner())
    }
}
