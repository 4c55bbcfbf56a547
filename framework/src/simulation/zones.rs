//! The zones' place in the step, and in a checkpoint.

use super::Simulation;
use super::state::{read_field, write_field};
use crate::Result;
use crate::domain::AXES;
use crate::pgas::{Phase, SharedFile};

fn dataset(axis: &str) -> String {
    format!("/zones/lagging_force_{axis}")
}

impl Simulation {
    pub(super) fn compute_zone_forces(&mut self) -> Result<()> {
        let Self { team, fluid, timeline, zones: Some(zones), .. } = self else { return Ok(()) };
        zones.begin(team, fluid.velocity(), timeline.time(0.0), timeline.dt)?;
        team.clock().lap(Phase::Instruments);
        Ok(())
    }

    pub(super) fn correct_zone_forces(&mut self) {
        let Self { team, fluid, timeline, zones: Some(zones), .. } = self else { return };
        zones.end(fluid.velocity(), timeline.dt);
        team.clock().lap(Phase::Instruments);
    }

    /// The greatest velocity that a zone asks for, at any of `times`.
    pub(super) fn zone_speed(&self, times: &[f64]) -> f64 {
        self.case.zones.iter().map(|zone| zone.speed(self.case.domain(), times)).fold(0.0, f64::max)
    }

    pub(super) fn save_zones(&self, file: &SharedFile) -> Result<()> {
        for (field, axis) in self.zones.iter().flat_map(|zones| &zones.lagging).zip(AXES) {
            write_field(file, &dataset(axis), field)?;
        }
        Ok(())
    }

    /// Zones that the checkpoint did not have start with no lagging force.
    pub(super) fn restore_zones(&mut self, file: &SharedFile) -> Result<()> {
        for (field, axis) in self.zones.iter_mut().flat_map(|zones| &mut zones.lagging).zip(AXES) {
            if file.has(&dataset(axis)) {
                read_field(file, &dataset(axis), field)?;
            }
        }
        Ok(())
    }
}
