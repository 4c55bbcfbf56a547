//! One time step: force, spread, solve, interpolate, move.

use super::Simulation;
use crate::fluid::{Drive, VolumeForce};
use crate::pgas::Phase;
use crate::{Result, Vec3};

impl Simulation {
    /// Returns the largest velocity component on this rank.
    pub(super) fn take_step(&mut self) -> Result<f64> {
        self.lead_with_scalars()?;
        self.set_sources()?;
        self.predict_positions();
        self.compute_forces();
        self.add_hooks_forces(self.force_time())?;
        self.spread_forces();
        self.compute_zone_forces()?;
        let speed = self.advance_fluid()?;
        self.correct_zone_forces();
        self.fill_windkessels();
        self.move_points();
        self.follow_with_scalars(speed)?;
        Ok(speed)
    }

    /// When this step takes its forces.
    fn force_time(&self) -> f64 {
        self.timeline.time(self.case.scheme().force_time())
    }

    fn set_sources(&mut self) -> Result<()> {
        self.circulation.begin(&self.team, &self.tissue, self.timeline.time(1.0), self.timeline.dt)?;
        self.team.clock().lap(Phase::Instruments);
        Ok(())
    }

    fn predict_positions(&mut self) {
        let Self { case, tissue, middle, timeline, .. } = self;
        case.scheme().predict(tissue, middle, timeline.dt, timeline.step_ratio());
        self.team.clock().lap(Phase::Move);
    }

    fn compute_forces(&mut self) {
        let time = self.force_time();
        if let Some(last) = self.timeline.last_dt.filter(|&last| last != self.timeline.dt) {
            self.tissue.retime(self.case.scheme().force_time() * (self.timeline.dt - last));
        }
        let positions = self.case.scheme().force_positions(&self.middle);
        self.tissue.compute_forces(positions, time);
        self.tissue.advance_elements(positions, time, self.timeline.dt);
        self.team.clock().lap(Phase::Force);
    }

    fn spread_forces(&mut self) {
        let Self { team, case, tissue, coupler, middle, .. } = self;
        let positions = case.scheme().force_positions(middle).unwrap_or(&tissue.x);
        coupler.locate(team, positions);
        coupler.spread(team, positions, &tissue.f);
        if self.is_measured {
            let has_walls = case.domain().has_walls();
            let on_walls = if has_walls { coupler.force_on_walls(positions, &tissue.f) } else { Vec3::ZERO };
            self.forces_measured =
                [&on_walls.to_array()[..], &self.loads.measure(positions, &tissue.f)].concat();
        }
    }

    fn advance_fluid(&mut self) -> Result<f64> {
        let body_force = self.update_body_force(self.force_time())?;
        let mut volume_forces: Vec<&dyn VolumeForce> = vec![&self.force_field];
        volume_forces.extend(self.zones.iter().map(|zones| zones as &dyn VolumeForce));
        volume_forces.extend(self.scalars.buoyancies());
        let mut drive = Drive {
            time: self.time(),
            dt: self.timeline.dt,
            step_ratio: self.timeline.step_ratio().unwrap_or(0.0),
            cubes: &self.coupler.cubes,
            body_force,
            volume_forces: &volume_forces,
            blend: self.case.blend(self.courant()),
            sources: &mut self.circulation,
            want_pressure: self.is_measured,
        };
        Ok(self.fluid.step(&self.team, &mut drive))
    }

    fn fill_windkessels(&mut self) {
        self.circulation.end(self.timeline.time(1.0), self.timeline.dt);
    }

    fn move_points(&mut self) {
        let Self { team, case, tissue, fluid, coupler, middle, timeline, .. } = self;
        case.scheme().finish(team, &**fluid, coupler, tissue, middle, timeline.dt);
    }

    /// The most cells that the fluid crosses along one axis in a step.
    pub(super) fn courant(&self) -> f64 {
        self.speed * self.timeline.dt / self.case.domain().h
    }
}
