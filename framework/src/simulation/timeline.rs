//! The step count and the time.

/// Time is counted from where dt last changed, so that round-off does not build up.
#[derive(Clone, Copy)]
pub(super) struct Timeline {
    pub step: u64,
    /// The length of the next step.
    pub dt: f64,
    /// The length of the step that has just ended.
    pub last_dt: Option<f64>,
    /// The step and the time from which every step has been `dt` long.
    pub since: (u64, f64),
}

impl Timeline {
    pub fn new(dt: f64) -> Self {
        Self { step: 0, dt, last_dt: None, since: (0, 0.0) }
    }

    /// The time a `fraction` of a step from now.
    pub fn time(&self, fraction: f64) -> f64 {
        let (step, time) = self.since;
        time + ((self.step - step) as f64 + fraction) * self.dt
    }

    /// The next step's length over the last one's.
    pub fn step_ratio(&self) -> Option<f64> {
        self.last_dt.map(|last| self.dt / last)
    }

    pub fn set_dt(&mut self, dt: f64) {
        if dt != self.dt {
            self.since = (self.step, self.time(0.0));
            self.dt = dt;
        }
    }

    pub fn advance(&mut self) {
        self.step += 1;
        self.last_dt = Some(self.dt);
    }

    /// The first step that reaches `end`, if dt stays as it is.
    pub fn first_step_reaching(&self, end: f64) -> u64 {
        let (step, time) = self.since;
        step.saturating_add(((end - time) / self.dt * (1.0 - 1e-12)).ceil() as u64)
    }
}
