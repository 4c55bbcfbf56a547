//! After each step, all ranks learn together whether the run is still sound; and if not, where it went wrong.

use super::Simulation;
use crate::pgas::Phase;
use crate::{Error, Result};

impl Simulation {
    /// One reduction carries the fastest speed, any point's escape through a wall, a material's panic, and the caller's `flags`.
    pub(super) fn check_health(&mut self, speed: f64, flags: &mut [u64]) -> Result<()> {
        let domain = self.case.domain();
        let escaped =
            domain.has_walls().then(|| self.tissue.x.iter().position(|x| domain.beyond_wall(*x))).flatten();
        let mut all =
            [&[speed.abs().to_bits(), escaped.is_some().into(), self.tissue.fault.is_some().into()], &*flags]
                .concat();
        self.team.clock().lap(Phase::Move);
        self.team.max(&mut all);
        self.team.clock().lap(Phase::Wait);
        flags.copy_from_slice(&all[3..]);
        if all[2] > 0 {
            return self.team.agree(self.tissue.fault.take().map_or(Ok(()), Err));
        }
        self.speed = f64::from_bits(all[0]);
        let courant = self.speed * self.dt() / domain.h;
        let (what, culprit) = match courant {
            ..=1.0 if all[1] == 0 => return Ok(()),
            ..=1.0 => ("a point has passed through a wall".into(), escaped.map(|index| (index, 1.0))),
            _ if courant.is_finite() => (
                format!("the fluid crosses {courant:.3e} cells in a step, past the CFL limit of 1"),
                self.most_forced(),
            ),
            _ => ("the velocity is no longer finite".into(), self.most_forced()),
        };
        let place = self.describe(culprit).unwrap_or(" with no force from any structure".into());
        Err(Error::unstable(format!(
            "the run became unstable at step {} (time {:.6e}): {what},{place}",
            self.steps(),
            self.time()
        )))
    }

    /// The point held here with the largest force, if any has one. NaN counts as largest.
    fn most_forced(&self) -> Option<(usize, f64)> {
        let forces = self.tissue.f.iter().map(|force| force.length().abs()).enumerate();
        forces.filter(|(_, force)| *force != 0.0).max_by_key(|(_, force)| force.to_bits())
    }

    /// Names, on every rank, the point whose measure is largest on any.
    fn describe(&self, own: Option<(usize, f64)>) -> Option<String> {
        let mut worst = [own.map_or(0, |(_, measure)| measure.to_bits())];
        self.team.max(&mut worst);
        let named = own.filter(|(_, measure)| measure.to_bits() == worst[0]).map_or(Ok(()), |(index, _)| {
            let (name, id) = (
                &self.tissue.bodies[self.tissue.body_of(index)].packed.structure.name,
                self.tissue.ids[index],
            );
            Err(Error::unstable(format!(
                " worst at point {id} of structure `{name}`, whose force is {:.3e}",
                self.tissue.f[index].length()
            )))
        });
        self.team.agree(named).err().map(|named| named.to_string())
    }
}
