//! The flow into the inlet, and the Windkessels that take it from the outlets.

use std::f64::consts::PI;

use chordae::{Formula, Result, Source, Vec3, Windkessel, require};

/// In dyn/cm².
pub const MMHG: f64 = 1333.22;
/// The share of a beat that the default pulse lasts.
const SYSTOLE: f64 = 0.45;
/// The share of a beat in which a flow that does not start from zero is ramped up.
const RAMP: f64 = 1.0 / 8.0;
/// The share of an outlet's resistance that comes before its compliance, and the seconds in which its pressure falls
/// by a factor e. With the default pulse and 100 mmHg they give about 120 over 80.
const PROXIMAL: f64 = 0.05;
const DECAY_TIME: f64 = 1.8;
/// The times in a beat at which the flow is looked at.
const SAMPLES: usize = 1000;

#[derive(Clone)]
pub struct Inflow {
    rate: Formula,
    pub period: f64,
    /// Of the first beat, in mL/s.
    pub mean: f64,
    /// The greatest size of the flow in the first beat, and of its rate of change.
    pub peak: f64,
    pub steepest: f64,
    /// The greatest flow in the first beat that goes back out of the inlet.
    pub backward: f64,
    ramp: Option<f64>,
}

/// The formula of the default pulse.
pub fn pulse(mean: f64, period: f64) -> Result<Formula> {
    let height = 2.0 * mean / SYSTOLE;
    let systole = SYSTOLE * period;
    format!("{height:e} * sin(pi * min(mod(t, {period:e}) / {systole:e}, 1))^2").parse()
}

impl Inflow {
    pub fn new(rate: Formula, period: f64) -> Result<Self> {
        require(!rate.varies_in_space(), "flow", "this may depend on t, but not on x, y or z")?;
        if let Some([[first, _], .., [last, _]]) = rate.rows() {
            let span = last - first;
            let remedy = format_args!(
                "the rows cover {span} s, and a beat lasts {period} s; give one beat, in seconds, and set model.period \
                 to its length"
            );
            require((period / 5.0..=period * (1.0 + 1e-9)).contains(&span), "flow", remedy)?;
        }
        let mut inflow =
            Self { rate, period, mean: 0.0, peak: 0.0, steepest: 0.0, backward: 0.0, ramp: None };
        for time in inflow.times(0.0) {
            inflow.rate.finite_at(Vec3::ZERO, time).map_err(|fault| fault.for_key("flow"))?;
            let flow = inflow.at(time);
            inflow.mean += flow / SAMPLES as f64;
            inflow.peak = inflow.peak.max(flow.abs());
            inflow.backward = inflow.backward.max(-flow);
        }
        require(inflow.peak > 0.0, "flow", "there is none in the first beat")?;
        if inflow.at(0.0) != 0.0 {
            inflow.ramp = Some(RAMP * period);
        }
        // Over a stretch, so that a jump or a noisy table does not count as a slope without end.
        let stretch = period / 50.0;
        let slope = |time: f64| (inflow.ramped(time + stretch) - inflow.ramped(time)).abs() / stretch;
        inflow.steepest = inflow.times(0.0).map(slope).fold(0.0, f64::max);
        Ok(inflow)
    }

    /// Even times through the beat that begins at `start`.
    fn times(&self, start: f64) -> impl Iterator<Item = f64> + use<> {
        let step = self.period / SAMPLES as f64;
        (0..SAMPLES).map(move |sample| start + (sample as f64 + 0.5) * step)
    }

    /// Rows repeat with the period, and a formula is taken as it stands.
    fn at(&self, time: f64) -> f64 {
        let phase = match self.rate.rows() {
            Some([[first, _], .., [last, _]]) if *first < 0.0 || *last > self.period => {
                first + (time - first).rem_euclid(self.period)
            }
            Some(_) => time % self.period,
            None => time,
        };
        self.rate.at(Vec3::ZERO, phase)
    }

    fn ramped(&self, time: f64) -> f64 {
        let progress = self.ramp.map_or(1.0, |ramp| (time / ramp).min(1.0));
        self.at(time) * (1.0 - (PI * progress).cos()) / 2.0
    }

    pub fn is_steady(&self) -> bool {
        !self.rate.varies_in_time()
    }

    /// When the flow is greatest, in the beat that begins at `start`.
    pub fn peak_time(&self, start: f64) -> f64 {
        self.times(start).max_by(|&a, &b| self.ramped(a).total_cmp(&self.ramped(b))).unwrap_or(start)
    }

    pub fn drive(&self, mut source: Source) -> Source {
        if self.rate.rows().is_some() {
            source = source.period(self.period);
        }
        if let Some(ramp) = self.ramp {
            source = source.ramp(ramp);
        }
        source.rate(self.rate.clone())
    }
}

/// The three-element Windkessel that stands for all the outlets together.
pub struct Outflow {
    resistance: f64,
    /// The pressure in its compliance at the start.
    pub start_pressure: f64,
    /// About how far the pressure at the outlets goes from that.
    pub swing: f64,
}

impl Outflow {
    /// With no `mean_pressure`, the outlets are simply open.
    pub fn new(inflow: &Inflow, mean_pressure: f64) -> Result<Self> {
        if mean_pressure == 0.0 {
            return Ok(Self { resistance: 0.0, start_pressure: 0.0, swing: 0.0 });
        }
        let remedy = format_args!(
            "its mean over a beat is {:.3} mL/s, too little beside its peak to keep up a pressure; flow into the \
             vessel is positive. Or set model.mean_pressure = 0, for outlets that are simply open",
            inflow.mean
        );
        require(inflow.mean > 0.01 * inflow.peak, "flow", remedy)?;
        let resistance = mean_pressure * MMHG / inflow.mean;
        let distal = (1.0 - PROXIMAL) * resistance;
        let decay = (-inflow.period / SAMPLES as f64 / DECAY_TIME).exp();
        let step = |stored: f64, flow: f64| decay * stored + (1.0 - decay) * distal * flow;
        let from_empty = |flow: &dyn Fn(f64) -> f64| inflow.times(0.0).map(flow).fold(0.0, step);
        // Each beat is to end on the pressure that repeats, the first as well, whose ramp holds some flow back.
        let kept = decay.powi(SAMPLES as i32);
        let repeating = from_empty(&|time| inflow.at(time)) / (1.0 - kept);
        let held_back = from_empty(&|time| inflow.at(time) - inflow.ramped(time));
        let start_pressure = repeating + held_back / kept;
        let mut stored = start_pressure;
        let mut swing: f64 = 0.0;
        for flow in inflow.times(0.0).map(|time| inflow.ramped(time)) {
            stored = step(stored, flow);
            swing = swing.max((stored + PROXIMAL * resistance * flow - start_pressure).abs());
        }
        Ok(Self { resistance, start_pressure, swing })
    }

    /// Gives an outlet what takes this `share` of the flow.
    pub fn drive(&self, source: Source, share: f64) -> Source {
        if self.resistance == 0.0 {
            return source.reservoir(0.0, 0.0);
        }
        let resistance = self.resistance / share;
        let distal = (1.0 - PROXIMAL) * resistance;
        let windkessel = Windkessel::new(self.start_pressure, PROXIMAL * resistance, DECAY_TIME / distal);
        source.windkessel(windkessel.distal_resistance(distal))
    }
}
