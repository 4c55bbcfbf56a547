//! The two values beyond each end of a line of cells: another rank's, the line's own, or made up at a face.

use super::flux::weights;
use crate::domain::Closure;
use crate::fluid::samples::{Region, Samples};
use crate::pgas::{Block, Field, Team};
use crate::{Domain, Formula, Result, Vec3};

/// The cells beyond a side that its value depends on. A rank must have as many along each axis.
pub(crate) const REACH: usize = 2;

/// A value that a case gives a scalar on a face of the box.
pub(crate) struct FaceValue {
    pub axis: usize,
    pub side: usize,
    /// The centre and radius of a port, if it holds only there.
    pub disc: Option<(Vec3, f64)>,
    pub value: Formula,
    pub key: String,
}

/// The values given on this rank's part of one face. Ports come first.
#[derive(Default)]
pub(super) struct Given(Vec<(Option<(Vec3, f64)>, Samples)>);

impl Given {
    pub fn new(domain: &Domain, block: &Block, axis: usize, side: usize, all: &[FaceValue]) -> Self {
        let mut own: Vec<_> = all.iter().filter(|given| given.axis == axis && given.side == side).collect();
        own.sort_by_key(|given| given.disc.is_none());
        let sample = |given: &FaceValue| {
            let region = Region::on_face(domain, block, axis, side);
            (given.disc, Samples::new(&given.value, given.key.clone(), region))
        };
        Self(own.into_iter().map(sample).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn update(&mut self, time: f64) -> Result<()> {
        self.0.iter_mut().try_for_each(|(_, samples)| samples.update(time))
    }

    /// The value at the end of a line, which goes by its cell with 0 along the face's axis.
    fn at(&self, line: [usize; 3]) -> Option<f64> {
        let (_, samples) = self.0.iter().find(|(disc, samples)| {
            disc.is_none_or(|(centre, radius)| samples.region.distance(line, centre) <= radius)
        })?;
        Some(samples.row(line[1], line[2])[line[0]])
    }

    /// The nearer and the further value beyond the face, for a line whose last cell has `edge`.
    /// `inflow` is the Courant number into the box.
    pub fn beyond(&self, line: [usize; 3], edge: f64, inflow: f64, kappa: f64) -> [f64; 2] {
        match self.at(line) {
            Some(value) if inflow >= 0.0 => {
                // The first makes diffusion see the value on the face. The second makes the inflow carry just that.
                let step = 2.0 * (value - edge);
                let [across, upstream] = weights(inflow, kappa);
                let near = edge + step;
                [near, near + step * (0.5 - across) / upstream]
            }
            _ => [edge; 2],
        }
    }
}

/// What lies beyond one end of a block along an axis.
#[derive(Clone, Copy)]
pub(super) enum End<'a> {
    /// The block's own other end.
    Wrapped,
    /// For each line, the nearer and the further value.
    Neighbour(&'a [[f64; REACH]]),
    Face(&'a Given),
}

/// The cells at the ends of a block's lines, on their way between ranks.
#[derive(Default)]
pub(super) struct Borders {
    outgoing: [Vec<f64>; 2],
    incoming: [Vec<f64>; 2],
}

/// The number of lines that run along `axis`, along each axis.
pub(super) fn lines(block: &Block, axis: usize) -> [usize; 3] {
    let mut lines = block.count;
    lines[axis] = 1;
    lines
}

impl Borders {
    /// Swaps the ends of the lines along `axis` with the neighbours, if there are any.
    pub fn swap(&mut self, team: &Team, c: &Field, axis: usize) {
        let block = c.block;
        let ranks = block.layout.ranks[axis];
        if ranks == 1 {
            return;
        }
        let [nx, ny, nz] = lines(&block, axis);
        let last = block.count[axis] - 1;
        let values = &c.values[..];
        for (message, cells) in self.outgoing.iter_mut().zip([[0, 1], [last, last - 1]]) {
            message.clear();
            for start in (0..nz).flat_map(|z| (0..ny).map(move |y| block.at(0, y, z))) {
                for at in start..start + nx {
                    message.extend(cells.map(|cell| values[at + cell * block.stride[axis]]));
                }
            }
        }
        let place = block.layout.place_of(block.rank)[axis];
        let in_line = block.layout.line(block.rank, axis);
        let [low, high] = [ranks - 1, 1].map(|hop| in_line[(place + hop) % ranks]);
        self.incoming.iter_mut().for_each(|message| message.resize(REACH * nx * ny * nz, 0.0));
        let [from_low, from_high] = &mut self.incoming;
        // When one rank is both neighbours, its low end comes first, and lies beyond our high one.
        team.exchange(
            &[(low, &self.outgoing[0]), (high, &self.outgoing[1])],
            &mut [(high, from_high), (low, from_low)],
        );
    }

    /// Both ends along `axis`, once its borders are swapped.
    pub fn ends<'a>(&'a self, block: &Block, axis: usize, faces: &'a [Given; 2]) -> [End<'a>; 2] {
        [0, 1].map(|side| {
            if block.layout.closures[axis] != Closure::Periodic && block.touches(axis, side) {
                End::Face(&faces[side])
            } else if block.layout.ranks[axis] > 1 {
                End::Neighbour(self.incoming[side].as_chunks().0)
            } else {
                End::Wrapped
            }
        })
    }
}
