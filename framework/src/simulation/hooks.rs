//! A program's own code within the steps: a call before each, forces on structures, and a reason to stop.

use std::sync::Arc;

use super::{BeforeStep, Simulation};
use crate::pgas::Phase;
use crate::{Error, Result, Vec3};

type Force = dyn Fn(&[Vec3], &[Vec3], f64) -> Result<Vec<Vec3>> + Send + Sync;
type Stop = dyn Fn() -> bool + Send + Sync;

/// What a [`Runner`](crate::Runner) calls as it steps. Every rank gives the same kinds, and checkpoints keep none.
#[derive(Clone, Default)]
#[must_use]
pub struct Hooks {
    pub(super) before_step: Option<BeforeStep>,
    forces: Vec<(String, Arc<Force>)>,
    stop: Option<Arc<Stop>>,
}

impl Hooks {
    /// Makes `call` after the model's own [`before_step`](crate::Model::before_step), and under the same rules.
    ///
    /// It can always read the instruments. To read the field of pressure, it must say that it `reads_pressure`.
    pub fn before_step(
        mut self,
        call: impl Fn(&mut Simulation) -> Result<()> + Send + Sync + 'static,
        reads_pressure: bool,
    ) -> Self {
        self.before_step = Some(BeforeStep { call: Arc::new(call), reads_pressure });
        self
    }

    /// Adds a force to a structure's own. From all its positions and velocities, and the time, `force` gives the
    /// force on each point. Every rank is asked for all of them. The estimate of a stable step does not see it.
    pub fn force(
        mut self,
        structure: impl Into<String>,
        force: impl Fn(&[Vec3], &[Vec3], f64) -> Result<Vec<Vec3>> + Send + Sync + 'static,
    ) -> Self {
        self.forces.push((structure.into(), Arc::new(force)));
        self
    }

    /// Asks `stop` between steps, and stops once it has said so on any rank.
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.stop = Some(Arc::new(stop));
        self
    }

    /// Whether these can change what a step does.
    pub(crate) fn steer(&self) -> bool {
        self.before_step.is_some() || !self.forces.is_empty()
    }
}

/// The hooks of the steps under way.
#[derive(Default)]
pub(super) struct Hooked {
    pub hooks: Hooks,
    /// A force's error leaves its step half taken.
    has_broken_a_step: bool,
}

impl Simulation {
    /// Does `work` with these hooks in place.
    pub(crate) fn with_hooks<T>(&mut self, hooks: &Hooks, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut hooks = hooks.clone();
        if let Some(before_step) = &mut hooks.before_step {
            before_step.reads_pressure |= self.readings_need_measuring();
        }
        // An adaptive step must not go back to where other hooks were in place.
        let steers = hooks.steer();
        if steers {
            self.keep_change();
        }
        self.hooked.hooks = hooks;
        let result = work(self);
        self.hooked.hooks = Hooks::default();
        if steers {
            self.keep_change();
        }
        result
    }

    pub(crate) fn is_mid_step(&self) -> bool {
        self.hooked.has_broken_a_step
    }

    /// Has the pressure read as unknown, as it is after a checkpoint that does not hold it.
    pub(crate) fn forget_pressure(&mut self) {
        self.is_measured = false;
    }

    /// Whether this rank's program wants to stop.
    pub(crate) fn is_asked_to_stop(&self) -> bool {
        self.hooked.hooks.stop.as_ref().is_some_and(|stop| stop())
    }

    /// The same, for a rank with no others to tell, which need not wait for another step's reduction.
    pub(crate) fn can_stop_at_once(&self) -> bool {
        self.team.ranks() == 1 && self.is_asked_to_stop()
    }

    /// As [`Simulation::advance`], until any rank is asked to stop.
    pub(crate) fn advance_or_stop(&mut self, steps: u64) -> Result<()> {
        let last = self.steps().saturating_add(steps);
        self.team.clone().install(|| {
            let mut must_stop = [0];
            while self.steps() < last && must_stop == [0] && !self.can_stop_at_once() {
                must_stop = [u64::from(self.team.ranks() > 1 && self.is_asked_to_stop())];
                self.step(self.steps() + 1 == last, &mut must_stop)?;
            }
            Ok(())
        })
    }

    /// Adds the hooks' forces at `time` to those of the elements.
    pub(super) fn add_hooks_forces(&mut self, time: f64) -> Result<()> {
        let Self { team, case, tissue, middle, hooked, .. } = self;
        for (structure, force) in &hooked.hooks.forces {
            hooked.has_broken_a_step = true;
            let index = tissue.find(structure)?;
            let body = &tissue.bodies[index];
            let positions =
                tissue.whole(team, body, case.scheme().force_positions(middle).unwrap_or(&tissue.x));
            let forces = force(&positions, &tissue.whole(team, body, &tissue.u), time);
            let forces =
                team.agree(forces.and_then(|forces| one_for_each(forces, positions.len(), structure)))?;
            tissue.add_whole_forces(index, &forces);
            hooked.has_broken_a_step = false;
            team.clock().lap(Phase::Force);
        }
        Ok(())
    }
}

fn one_for_each(forces: Vec<Vec3>, count: usize, structure: &str) -> Result<Vec<Vec3>> {
    match forces.len() {
        given if given == count => Ok(forces),
        given => Err(Error::input(format!("`{structure}` has {count} points, and is given {given} forces"))),
    }
}
