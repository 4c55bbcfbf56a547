//! After each step, all ranks learn together whether the run is still sound; and if not, where it went wrong.

use super::Simulation;
use crate::pgas::Phase;
use crate::{Error, Result};

impl Simulation {
    /// One reduction carries the fastest speed, any point's escape through a wall, a material's panic, and the
    /// caller's `flags`.
    pub(super) fn check_health(&mut self, speed: f64, flags: &mut [u64]) -> Result<()> {
        if let Some(fault) = self.fault_at_faces() {
            self.tissue.fault.get_or_insert(fault);
        }
        let domain = self.case.domain();
        let escaped = match domain.has_walls() {
            true => self.tissue.x.iter().position(|x| domain.beyond_wall(*x)),
            false => None,
        };
        let own = [speed.abs().to_bits(), escaped.is_some().into(), self.tissue.fault.is_some().into()];
        let mut all = [&own, &*flags].concat();
        self.team.clock().lap(Phase::Move);
        self.team.max(&mut all);
        self.team.clock().lap(Phase::Wait);
        flags.copy_from_slice(&all[own.len()..]);
        let [speed, has_escaped, has_panicked] = [all[0], all[1], all[2]];
        if has_panicked > 0 {
            return self.team.agree(self.tissue.fault.take().map_or(Ok(()), Err));
        }
        self.speed = f64::from_bits(speed);
        let courant = self.courant();
        let (what, culprit) = match courant {
            ..=1.0 if has_escaped == 0 => return Ok(()),
            ..=1.0 => ("a point has passed through a wall".into(), escaped.map(|index| (index, 1.0))),
            _ if courant.is_finite() => {
                let place = self.fastest_place();
                let what = format!(
                    "the fluid crosses {courant:.3e} cells in a step at {place}, past the CFL limit of 1"
                );
                (what, self.most_forced())
            }
            _ => {
                self.diagnose()?;
                ("the velocity is no longer finite".into(), self.most_forced())
            }
        };
        let point = self.name_worst_point(culprit).unwrap_or(" with no force from any structure".into());
        let step = self.steps();
        let time = self.time();
        Err(Error::unstable(format!(
            "the run became unstable at step {step} (time {time:.6e}): {what},{point}"
        )))
    }

    /// Asks the materials whether their input is to blame for forces that are not finite.
    pub(super) fn diagnose(&mut self) -> Result<()> {
        let last_forces =
            self.timeline.last_dt.map_or(0.0, |dt| (1.0 - self.case.scheme().force_time()) * dt);
        let found = self.tissue.diagnose(self.time() - last_forces);
        self.team.agree(found)
    }

    /// Whether the fluid's velocity is finite everywhere.
    pub(crate) fn is_finite(&self) -> bool {
        self.speed.is_finite()
    }

    /// The text that some rank gives for the largest measure on any. NaN counts as largest.
    fn text_of_largest(&self, own: Option<(f64, String)>) -> Option<String> {
        let mut largest = [own.as_ref().map_or(0, |(measure, _)| measure.abs().to_bits())];
        self.team.max(&mut largest);
        let own = own.filter(|(measure, _)| measure.abs().to_bits() == largest[0]);
        // An error is the one thing that ranks can hand to each other as text.
        let told = self.team.agree(own.map_or(Ok(()), |(_, text)| Err(Error::unstable(text))));
        told.err().map(|text| text.to_string())
    }

    /// Where the largest velocity component is.
    fn fastest_place(&self) -> String {
        let mut fastest = (0.0, [0; 3], 0);
        for (c, field) in self.fluid.velocity().iter().enumerate() {
            for (y, z) in self.block.rows() {
                for (x, value) in field.row(y, z).iter().enumerate() {
                    if value.abs() > fastest.0 {
                        fastest = (value.abs(), [x, y, z], c);
                    }
                }
            }
        }
        let (speed, cell, c) = fastest;
        let place = self.case.physics.place_of(&self.block, cell, Some(c));
        let parts = place.to_array().map(|part| part as f32);
        self.text_of_largest(Some((speed, format!("{:?}", &parts[..self.block.dimension()]))))
            .unwrap_or_default()
    }

    /// The point held here with the largest force, if any has one. NaN counts as largest.
    fn most_forced(&self) -> Option<(usize, f64)> {
        let forces = self.tissue.f.iter().map(|force| force.length().abs()).enumerate();
        forces.filter(|(_, force)| *force != 0.0).max_by_key(|(_, force)| force.to_bits())
    }

    /// Names, on every rank, the point whose measure is largest on any.
    pub(super) fn name_worst_point(&self, own: Option<(usize, f64)>) -> Option<String> {
        let tissue = &self.tissue;
        self.text_of_largest(own.map(|(index, measure)| {
            let name = &tissue.bodies[tissue.body_of(index)].packed.structure.name;
            let force = tissue.f.get(index).map_or(0.0, |force| force.length());
            (
                measure,
                format!(
                    " worst at point {} of structure `{name}`, whose force is {force:.3e}",
                    tissue.ids[index]
                ),
            )
        }))
    }
}
