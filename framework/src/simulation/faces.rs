//! What the faces and the fluid's formulas ask of a simulation: its start, its faults, and the speeds that they drive.

use std::sync::OnceLock;

use super::Simulation;
use crate::domain::{Closure, OVERHANG};
use crate::{Error, Result, Vec3};

/// A difference in pressure drives fluid through an orifice at Bernoulli's speed, and down a short straight channel
/// faster. The step is chosen for at most this many times that speed.
const PAST_BERNOULLI: f64 = 2.0;

impl Simulation {
    /// Starts the fluid at the case's initial velocity plus `more`.
    pub(super) fn start_flow(&mut self, more: &(dyn Fn(Vec3) -> Vec3 + Sync)) -> Result<()> {
        let parts = self.case.initial_velocity.clone();
        let fault = OnceLock::new();
        let part = |c: usize, position: Vec3| {
            parts[c].finite_at(position, 0.0).unwrap_or_else(|found| {
                let _ = fault.set(found.for_key(format_args!("fluid.initial_velocity[{c}]")));
                0.0
            })
        };
        if self.case.physics.projects_its_start() {
            let begun = self.circulation.begin(&self.team, &self.tissue, 0.0, 1.0);
            begun.map_err(|fault| self.case.document.locate(fault))?;
        }
        self.set_velocity(|position| Vec3::from_array([0, 1, 2].map(|c| part(c, position))) + more(position));
        self.team.agree(fault.into_inner().map_or(Ok(()), |fault| Err(self.case.document.locate(fault))))?;
        let fault = self.fault_at_faces();
        self.team.agree(fault.map_or(Ok(()), Err))
    }

    /// Brings the body force's field to `time`, and returns its uniform part.
    pub(super) fn update_body_force(&mut self, time: f64) -> Result<Vec3> {
        let Self { team, case, block, force_field, .. } = self;
        let updated = force_field.update(team, &case.body_force, &case.physics, *block, time);
        updated.and_then(|()| case.body_force.uniform(time)).map_err(|fault| case.document.locate(fault))
    }

    /// This rank's fault, if a face's values cannot be met, or if a point that bears force has left through one.
    /// A shorter step would mend neither.
    pub(super) fn fault_at_faces(&mut self) -> Option<Error> {
        if let Some(fault) = self.fluid.take_fault() {
            return Some(self.case.document.locate(fault));
        }
        let domain = self.case.domain();
        if !domain.is_crossed() {
            return None;
        }
        let has_left = |(index, (x, force)): (usize, (&Vec3, &Vec3))| {
            // A point that has moved far in one step is the work of an instability, and is reported as that.
            let is_steady = self.tissue.u[index].length() * self.timeline.dt < domain.h;
            if *force == Vec3::ZERO || !is_steady {
                None
            } else {
                Some((index, domain.left_through(*x, OVERHANG)?))
            }
        };
        let (index, face) = self.tissue.x.iter().zip(&self.tissue.f).enumerate().find_map(has_left)?;
        let name = &self.tissue.bodies[self.tissue.body_of(index)].packed.structure.name;
        Some(Error::input(format!(
            "at time {:.6e}, point {} of structure `{name}` is more than a cell beyond the face `{face}`, and bears a \
             force; only points with none may leave. Lengthen the box, end the structure at the face, or end the run \
             sooner",
            self.time(),
            self.tissue.ids[index],
        )))
    }

    /// About the greatest speed that the faces and ports drive, at any of `times`. A force per volume is taken to give
    /// the fluid `speed_for_force` times its size as a speed.
    pub(super) fn speed_from_faces(&self, times: &[f64], speed_for_force: f64) -> f64 {
        let domain = self.case.domain();
        let conditions = &self.case.physics.conditions;
        let given = conditions.fastest(domain, times).max(self.circulation.fastest_port(times));
        if !domain.is_crossed() {
            return given;
        }
        let range = |&time: &f64| {
            let mut pressures = conditions.pressures(domain, time);
            pressures.extend(self.circulation.pressures_behind(time));
            let finite = || pressures.iter().copied().filter(|pressure| pressure.is_finite());
            finite().fold(f64::NEG_INFINITY, f64::max) - finite().fold(f64::INFINITY, f64::min)
        };
        let drop = times.iter().map(range).fold(0.0, f64::max);
        if drop == 0.0 {
            return given;
        }
        let crossed = (0..3).filter(|&axis| domain.closure(axis) == Closure::Crossed);
        let length = crossed.map(|axis| domain.size()[axis]).fold(f64::INFINITY, f64::min);
        let bernoulli = (2.0 * drop / self.case.density()).sqrt();
        given.max((drop / length * speed_for_force).min(PAST_BERNOULLI * bernoulli))
    }
}
