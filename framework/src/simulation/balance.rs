//! Partitions the structures afresh when drift has made the old partition costly.

use super::{LEG, Simulation};
use crate::Result;
use crate::material::Tissue;
use crate::partition::{Method, Target, Workload};
use crate::pgas::Phase;

/// How much the exchange and the imbalance may grow. A cube that is sent is a small part of a rank's work.
const TOLERATED_EXCHANGE: f64 = 1.25;
const TOLERATED_IMBALANCE: f64 = 1.1;
/// The cubes that are added to each rank's counts, so that noise near zero is not taken for growth.
const SPARE_CUBES: usize = 8;

/// How well the latest partition started out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Balance {
    /// The cubes that all ranks sent in a step.
    pub exchange: f64,
    /// The most work that any rank had, over the mean.
    pub imbalance: f64,
    pub repartitions: u64,
}

impl Balance {
    pub(super) fn measure(simulation: &mut Simulation) -> Self {
        let Simulation { team, coupler, tissue, balance, .. } = simulation;
        coupler.locate(team, &tissue.x);
        let work = Workload::of_tissue(tissue, coupler.cubes_reached() + SPARE_CUBES).work();
        let mut sums = [(coupler.cubes.sent() + SPARE_CUBES) as f64, work as f64];
        let mut most = [work];
        team.sum(&mut sums);
        team.max(&mut most);
        let [exchange, all_work] = sums;
        Self { exchange, imbalance: most[0] as f64 * team.ranks() as f64 / all_work, ..*balance }
    }

    fn is_far_worse_than(self, earlier: Self) -> bool {
        self.exchange > TOLERATED_EXCHANGE * earlier.exchange
            || self.imbalance > TOLERATED_IMBALANCE * earlier.imbalance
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
        let method = self.case.partition().in_mid_run();
        if method == Method::RoundRobin {
            return Ok(());
        }
        if Balance::measure(self).is_far_worse_than(self.balance) {
            self.repartition(&method)?;
        }
        self.team.clock().lap(Phase::Partition);
        Ok(())
    }

    fn repartition(&mut self, method: &Method) -> Result<()> {
        let team = &self.team;
        let old = std::mem::take(&mut self.tissue);
        let mut structures =
            old.bodies.iter().map(|body| old.pack(team, body)).collect::<Result<Vec<_>>>()?;
        drop(old);
        let stencil = self.case.stencil();
        let target = Target { domain: self.case.domain(), stencil: &stencil, layout: self.block.layout };
        target.assign(team, method, &mut structures)?;
        self.tissue = Tissue::new(team, structures)?;
        self.circulation.locate(&self.tissue);
        self.instruments.locate(team, &self.tissue);
        self.loads.locate(&self.tissue);
        self.balance = Balance { repartitions: self.balance.repartitions + 1, ..Balance::measure(self) };
        // A snapshot may want the forces, which the new tissue has yet to compute.
        self.tissue.compute_forces(None, self.time());
        crate::memory::release();
        Ok(())
    }
}
