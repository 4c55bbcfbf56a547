//! Zones: boxes in which the force density k·(target − u) drives the fluid.
//!
//! Taken from the velocity at the start of a step, that force is unstable once k·dt/ρ passes 2. So only the
//! stiffness that is safe acts at once. The rest acts through a lagging force, which each step moves toward
//! its true value. A steady flow therefore feels the whole stiffness, whatever the step.

use std::ops::Range;

use super::samples::{Region, Samples, survey};
use super::{Physics, Solver, VolumeForce};
use crate::input::require;
use crate::pgas::{Block, Field, Slice, Team, in_parallel};
use crate::vector::add_scaled;
use crate::{Domain, Formula, Result, Vec3};

/// A grid point this many cells outside a zone is on its edge.
const ROUND_OFF: f64 = 1e-6;
/// No result depends on a stiffness above this, and sums of them stay finite.
const STIFFEST: f64 = 1e150;

/// In units of ρ/dt: the most stiffness that acts at once, and what a unit of slip adds to the lagging force in a
/// step. The first plus half the second must stay under 2; or under 0.5 where the pressure lags too.
fn gains(solver: Solver) -> [f64; 2] {
    if solver == Solver::Gm { [0.3, 0.02] } else { [1.0, 0.25] }
}

/// One zone, as a case gives it.
#[derive(Clone, Debug)]
pub(crate) struct Zone {
    pub low: Vec3,
    pub high: Vec3,
    pub stiffness: Formula,
    /// For each axis, unless the zone leaves that component alone.
    pub velocity: Vec<Option<Formula>>,
}

impl Zone {
    /// The global indices of the points inside it at which component `c` is stored.
    pub fn spans(&self, domain: &Domain, solver: Solver, c: usize) -> [Range<usize>; 3] {
        let [low, high] =
            [self.low, self.high].map(|corner| domain.in_cells(corner) - solver.offset(Some(c)));
        [0, 1, 2].map(|axis| {
            if axis >= domain.dimension {
                return 0..1;
            }
            let within = |index: f64| index.clamp(0.0, domain.cells[axis] as f64) as usize;
            within((low[axis] - ROUND_OFF).ceil())..within((high[axis] + ROUND_OFF).floor() + 1.0)
        })
    }

    /// About the largest velocity component that it asks for at any of `times`.
    pub fn speed(&self, domain: &Domain, times: &[f64]) -> f64 {
        let low = self.low.max(domain.origin);
        let high = self.high.min(domain.origin + domain.size());
        let values = self.velocity.iter().flatten().flat_map(|formula| survey(formula, low, high, times));
        values.map(f64::abs).fold(0.0, f64::max)
    }
}

/// What this rank has of one zone, for one component.
struct Part {
    zone: usize,
    /// Local indices.
    spans: [Range<usize>; 3],
    stiffness: Samples,
    target: Samples,
}

impl Part {
    fn has_row(&self, y: usize, z: usize) -> bool {
        self.spans[1].contains(&y) && self.spans[2].contains(&z)
    }
}

/// The cells of a row from the first that any of the `parts` has to the last.
fn covered(parts: &[Part], y: usize, z: usize) -> Option<Range<usize>> {
    let spans = parts.iter().filter(|part| part.has_row(y, z)).map(|part| part.spans[0].clone());
    spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

/// All of a run's zones.
pub(crate) struct Zones {
    physics: Physics,
    zones: Vec<Zone>,
    /// For each component.
    parts: Vec<Vec<Part>>,
    force: Vec<Field>,
    /// The part of the force that is carried from step to step.
    pub lagging: Vec<Field>,
    /// Whether the next update may fail.
    may_fail: bool,
}

impl Zones {
    /// `None` if there are none.
    pub fn new(physics: &Physics, block: Block, zones: &[Zone]) -> Option<Self> {
        let part = |c: usize, index: usize, zone: &Zone| {
            let mut region = Region::of(&physics.domain, &block, physics.solver.offset(Some(c)));
            for (own, inside) in region.spans.iter_mut().zip(zone.spans(&physics.domain, physics.solver, c)) {
                *own = own.start.max(inside.start)..own.end.min(inside.end);
            }
            if region.count().contains(&0) {
                return None;
            }
            let local = |axis: usize| {
                region.spans[axis].start - block.start[axis]..region.spans[axis].end - block.start[axis]
            };
            let target = zone.velocity[c].as_ref()?;
            Some(Part {
                zone: index,
                spans: [0, 1, 2].map(local),
                stiffness: Samples::new(&zone.stiffness, format!("zone[{index}].stiffness"), region.clone()),
                target: Samples::new(target, format!("zone[{index}].velocity[{c}]"), region),
            })
        };
        let parts =
            |c: usize| zones.iter().enumerate().filter_map(|(index, zone)| part(c, index, zone)).collect();
        if zones.is_empty() {
            return None;
        }
        Some(Self {
            physics: physics.clone(),
            zones: zones.to_vec(),
            parts: (0..block.dimension()).map(parts).collect(),
            force: Field::vector(block),
            lagging: Field::vector(block),
            may_fail: true,
        })
    }

    /// Finds the force for the step that starts at `time`, with the velocity `u`.
    pub fn begin(&mut self, team: &Team, u: &[Field], time: f64, dt: f64) -> Result<()> {
        let [safe, _] = gains(self.physics.solver).map(|gain| gain * self.physics.rho / dt);
        if self.may_fail {
            team.agree(self.evaluate(time, dt, safe))?;
            let varies = |zone: &Zone| {
                zone.velocity.iter().flatten().chain([&zone.stiffness]).any(Formula::varies_in_time)
            };
            self.may_fail = self.zones.iter().any(varies);
        }
        for (c, parts) in self.parts.iter().enumerate() {
            let lagging = &self.lagging[c].values[..];
            update_cells(parts, &u[c], &mut self.force[c], |at, stiffness, slip, _| {
                stiffness.min(safe) * slip + if stiffness > safe { lagging[at] } else { 0.0 }
            });
        }
        Ok(())
    }

    /// Moves the lagging force on, by the slip that the step has left.
    pub fn end(&mut self, u: &[Field], dt: f64) {
        let [safe, gain] = gains(self.physics.solver).map(|gain| gain * self.physics.rho / dt);
        for (c, parts) in self.parts.iter().enumerate() {
            update_cells(parts, &u[c], &mut self.lagging[c], |_, stiffness, slip, lagging| {
                // This settles at rest × slip.
                let rest = (stiffness - safe).max(0.0);
                rest / (rest + gain) * (lagging + gain * slip)
            });
        }
    }

    fn evaluate(&mut self, time: f64, dt: f64, safe: f64) -> Result<()> {
        for part in self.parts.iter_mut().flatten() {
            let zone = &self.zones[part.zone];
            part.stiffness.update(time)?;
            let is_sound = part.stiffness.first_where(|stiffness| stiffness < 0.0).is_none();
            let remedy =
                format_args!("this is below 0 at t = {time}; keep it from 0 up, with `max` if need be");
            require(is_sound, &format!("zone[{}].stiffness", part.zone), remedy)?;
            // The fluid should trail a moving target by ρ/k. A stiff zone must aim ahead to trail by so little.
            let stiffness = zone.stiffness.at((zone.low + zone.high) / 2.0, time);
            let lead = if stiffness > safe { 1.0 - safe / stiffness } else { 0.0 };
            part.target.update(time + lead * dt)?;
        }
        Ok(())
    }
}

/// Sets `out` wherever there are zones, from the place in memory, the stiffness, target − u, and the old value.
///
/// Where zones overlap their stiffnesses add, and weigh their targets.
fn update_cells(
    parts: &[Part],
    u: &Field,
    out: &mut Field,
    value: impl Fn(usize, f64, f64, f64) -> f64 + Sync,
) {
    let block = u.block;
    let cells: usize = parts.iter().map(|part| part.spans.iter().map(Range::len).product::<usize>()).sum();
    let out = Field::for_threads(std::slice::from_mut(out))[0];
    let u = &u.values[..];
    in_parallel(block.slices(), cells.div_ceil(block.slices()), &|index| {
        let Slice { y: rows, z } = block.slice(index);
        let mut merged = Vec::new();
        for y in rows {
            let Some(span) = covered(parts, y, z) else { continue };
            merged.clear();
            merged.resize(span.len(), [0.0; 2]);
            for part in parts.iter().filter(|part| part.has_row(y, z)) {
                let [j, k] = [y - part.spans[1].start, z - part.spans[2].start];
                let own = part.stiffness.row(j, k).iter().zip(part.target.row(j, k));
                for ([total, mean], (stiffness, target)) in
                    merged[part.spans[0].start - span.start..].iter_mut().zip(own)
                {
                    let stiffness = stiffness.min(STIFFEST);
                    let share = if *total > 0.0 { stiffness / (*total + stiffness) } else { 1.0 };
                    *mean += share * (target - *mean);
                    *total += stiffness;
                }
            }
            let start = block.at(span.start, y, z);
            // SAFETY: a row is in one slice, and a slice is one task.
            let row = unsafe { out.part(start, span.len()) };
            for ((at, out), [stiffness, target]) in (start..).zip(row).zip(&merged) {
                *out = value(at, *stiffness, target - u[at], *out);
            }
        }
    });
}

impl VolumeForce for Zones {
    fn add_to(&self, c: usize, slice: &Slice, _: &[Field], rows: &mut [f64], scale: f64) {
        let force = &self.force[c];
        for (y, row) in slice.y.clone().zip(rows.chunks_mut(force.block.stride[1])) {
            if let Some(span) = covered(&self.parts[c], y, slice.z) {
                add_scaled(&mut row[span.clone()], scale, &force.row(y, slice.z)[span]);
            }
        }
    }
}
