//! Partitions the structures afresh when drift has made the old partition costly.

use super::{LEG, Simulation};
use crate::Result;
use crate::material::Tissue;
use crate::partition::{self, Method};
use crate::pgas::Phase;

/// How much the exchange or the imbalance may grow.
const TOLERATED: f64 = 1.25;

/// How well the latest partition started out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Balance {
    /// The cubes that all ranks sent in a step, and a few for each rank, so that noise near zero is not growth.
    pub exchange: f64,
    /// The most cubes that any rank's points reached, over the mean.
    pub imbalance: f64,
    pub repartitions: u64,
}

impl Balance {
    pub(super) fn measure(simulation: &mut Simulation) -> Self {
        let Simulation { team, coupler, tissue, balance, .. } = simulation;
        coupler.locate(team, &tissue.x);
        let reached = coupler.cubes_reached() as u64 + 8;
        let mut sums = [coupler.cubes.sent() as f64 + 8.0, reached as f64];
        let mut most = [reached];
        team.sum(&mut sums);
        team.max(&mut most);
        Self { exchange: sums[0], imbalance: (most[0] * team.ranks() as u64) as f64 / sums[1], ..*balance }
    }
}

impl Simulation {
    pub(super) fn rebalance(&mut self) -> Result<()> {
        // An adaptive run waits for the end of a leg, since it cannot go back past a partition.
        let grain = if self.adaptive.is_some() { LEG } else { 1 };
        let since_due = self.steps().checked_rem(self.case.parallel.repartition_every);
        let is_due = self.steps().is_multiple_of(grain) && since_due.is_some_and(|steps| steps < grain);
        if self.team.ranks() == 1 || !is_due {
            return Ok(());
        }
        let method = self.case.partition().afresh();
        if method == Method::RoundRobin {
            return Ok(());
        }
        let now = Balance::measure(self);
        if now.exchange > TOLERATED * self.balance.exchange
            || now.imbalance > TOLERATED * self.balance.imbalance
        {
            let team = &self.team;
            let old = std::mem::take(&mut self.tissue);
            let packed = old.bodies.iter().map(|body| old.pack(team, body));
            let mut structures = packed.collect::<Result<Vec<_>>>()?;
            drop(old);
            partition::assign(team, &method, self.case.domain(), self.block.layout, &mut structures)?;
            self.tissue = Tissue::new(team, structures)?;
            self.circulation.locate(&self.tissue);
            self.instruments.locate(&self.tissue);
            self.loads.locate(&self.tissue);
            self.balance = Balance { repartitions: self.balance.repartitions + 1, ..Balance::measure(self) };
            // A snapshot may want the forces, which the new tissue has yet to compute.
            self.tissue.compute_forces(None, self.time());
            crate::memory::release();
        }
        self.team.clock().lap(Phase::Partition);
        Ok(())
    }
}
