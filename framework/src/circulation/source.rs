//! One source or port: a given rate, or a flow that follows from a reservoir or a Windkessel.

use std::f64::consts::PI;

use super::keys::SourceKeys;
use super::watch::{Place, Watch, profile};
use crate::fluid::Profile;
use crate::input::{require, require_not_negative, require_positive, suggest};
use crate::material::{Tissue, check_name};
use crate::{Domain, Error, Formula, Result, Vec3};

#[derive(Clone)]
pub(super) struct Source {
    pub keys: SourceKeys,
    pub place: Place,
    pub profile: Profile,
    /// The pressure in a Windkessel's compliance.
    pub stored: f64,
    /// For this step, if the flow Q follows the pressure P: the P₀ and R in P = P₀ − R·Q.
    pub head: Option<[f64; 2]>,
    /// How many steps before a step's end a reservoir's pressure is taken.
    lag: f64,
}

/// Refuses a value of `key` that cannot repeat with `period`.
pub(super) fn check_schedule(schedule: &Formula, period: Option<f64>, key: &str) -> Result<()> {
    schedule.require_of_time(key)?;
    let (Some(rows), Some(period)) = (schedule.rows(), period) else { return Ok(()) };
    let [first, last] = [rows[0][0], rows[rows.len() - 1][0]];
    let remedy = format_args!(
        "the rows run from {first} to {last}, which is longer than the period, {period}; give one cycle, in the period's units"
    );
    require(last - first <= period * (1.0 + 1e-9), key, remedy)
}

/// The value at `time` of a schedule that may repeat. Rows that lie beyond the first period repeat from where they are.
pub(super) fn scheduled(schedule: &Formula, period: Option<f64>, time: f64) -> Result<f64> {
    let phase = match (period, schedule.rows()) {
        (None, _) => time,
        (Some(period), Some(rows @ [[first, _], ..])) if *first < 0.0 || rows[rows.len() - 1][0] > period => {
            first + (time - first).rem_euclid(period)
        }
        (Some(period), _) => time % period,
    };
    schedule.finite_at(Vec3::ZERO, phase)
}

impl SourceKeys {
    fn check(&self) -> Result<()> {
        check_name(&self.name)?;
        self.period.map(|period| require_positive(period, "period")).transpose()?;
        require_not_negative(self.ramp, "ramp")?;
        match (&self.rate, &self.reservoir, &self.windkessel) {
            (Some(rate), None, None) => check_schedule(rate, self.period, "rate"),
            (None, Some(reservoir), None) => {
                check_schedule(&reservoir.pressure, self.period, "reservoir.pressure")?;
                require_not_negative(reservoir.resistance, "reservoir.resistance")
            }
            (None, None, Some(windkessel)) => windkessel.check().map_err(|fault| fault.for_key("windkessel")),
            _ => Err(Error::input("give exactly one of `rate`, `reservoir` and `windkessel`")),
        }
    }
}

impl Source {
    pub const STORED_PRESSURE: &str = "windkessel.pressure";

    pub fn new(keys: SourceKeys, watch: &mut Watch, tissue: &Tissue, domain: &Domain) -> Result<Self> {
        keys.check()?;
        let place = watch.place(tissue, domain, (&keys.position, &keys.structure, &keys.points))?;
        let stored = keys.windkessel.as_ref().map_or(0.0, |windkessel| windkessel.pressure);
        Ok(Self { place, profile: profile(domain, keys.radius)?, stored, head: None, lag: 0.0, keys })
    }

    /// A port's drive. Its place is the fluid's business. The fluid's pressure is that of the middle of the step.
    pub fn of_port(keys: SourceKeys) -> Result<Self> {
        keys.check()?;
        let stored = keys.windkessel.as_ref().map_or(0.0, |windkessel| windkessel.pressure);
        Ok(Self {
            place: Place::Fixed(Vec3::ZERO),
            profile: Profile::Point,
            stored,
            head: None,
            lag: 0.5,
            keys,
        })
    }

    /// The pressure of its reservoir at `time`, or of its Windkessel now.
    pub fn pressure_behind(&self, time: f64) -> Option<f64> {
        match (&self.keys.reservoir, &self.keys.windkessel) {
            (Some(reservoir), _) => scheduled(&reservoir.pressure, self.keys.period, time).ok(),
            (_, Some(_)) => Some(self.stored),
            _ => None,
        }
    }

    /// How far the start-up has come, from 0 to 1.
    pub fn ramp(&self, time: f64) -> f64 {
        match self.keys.ramp {
            Some(ramp) if time < ramp => (1.0 - (PI * time / ramp).cos()) / 2.0,
            _ => 1.0,
        }
    }

    /// The P₀ and R that give the stored pressure at `time`. During the ramp a Windkessel only holds its pressure.
    pub fn compliance(&self, time: f64, dt: f64) -> [f64; 2] {
        match &self.keys.windkessel {
            Some(windkessel) if self.ramp(time) == 1.0 => windkessel.step(self.stored, dt),
            _ => [self.stored, 0.0],
        }
    }

    /// Makes ready for the step that ends at `time`. Returns the flow if it is given, and otherwise 0.
    pub fn begin(&mut self, time: f64, dt: f64) -> Result<f64> {
        let ramp = self.ramp(time);
        let at = |time: f64, schedule: &Formula, key: &str| {
            let value = scheduled(schedule, self.keys.period, time).map_err(|fault| fault.for_key(key))?;
            Ok(self.ramp(time) * value)
        };
        let flow = self.keys.rate.as_ref().map_or(Ok(0.0), |rate| at(time, rate, "rate"));
        if let Some(reservoir) = &self.keys.reservoir {
            let pressure = at((time - self.lag * dt).max(0.0), &reservoir.pressure, "reservoir.pressure")?;
            self.head = Some([pressure, reservoir.resistance]);
        }
        if let Some(windkessel) = &self.keys.windkessel {
            let [stored, lag] = self.compliance(time, dt);
            self.head = Some([ramp * stored, windkessel.resistance + lag]);
        }
        flow
    }

    /// The largest size of a given rate: of its rows, or at `times`.
    pub fn greatest_rate(&self, times: &[f64]) -> f64 {
        let Some(rate) = &self.keys.rate else { return 0.0 };
        let values: Vec<f64> = match rate.rows() {
            Some(rows) => rows.iter().map(|row| row[1]).collect(),
            None => times.iter().filter_map(|&time| scheduled(rate, self.keys.period, time).ok()).collect(),
        };
        values.into_iter().map(f64::abs).fold(0.0, f64::max)
    }

    /// Sets one of its numbers, or leaves it as it was.
    pub fn set(&mut self, key: &str, value: f64) -> Result<()> {
        let mut keys = self.keys.clone();
        match (key, &mut keys.rate, &mut keys.reservoir, &mut keys.windkessel) {
            ("rate", Some(rate), ..) => *rate = value.into(),
            ("reservoir.pressure", _, Some(reservoir), _) => reservoir.pressure = value.into(),
            ("reservoir.resistance", _, Some(reservoir), _) => reservoir.resistance = value,
            (Self::STORED_PRESSURE, .., Some(windkessel)) => windkessel.pressure = value,
            ("windkessel.resistance", .., Some(windkessel)) => windkessel.resistance = value,
            ("windkessel.compliance", .., Some(windkessel)) => windkessel.compliance = value,
            ("windkessel.distal_resistance", .., Some(windkessel)) => {
                windkessel.distal_resistance = Some(value)
            }
            ("windkessel.distal_pressure", .., Some(windkessel)) => windkessel.distal_pressure = Some(value),
            _ => {
                let hint = suggest(key, self.settable().iter().copied());
                return Err(Error::input(format!("it has no number `{key}` to set; {hint}")));
            }
        }
        keys.check()?;
        self.keys = keys;
        if key == Self::STORED_PRESSURE {
            self.stored = value;
        }
        Ok(())
    }

    fn settable(&self) -> &'static [&'static str] {
        if self.keys.rate.is_some() {
            &["rate"]
        } else if self.keys.reservoir.is_some() {
            &["reservoir.pressure", "reservoir.resistance"]
        } else {
            &[
                Self::STORED_PRESSURE,
                "windkessel.resistance",
                "windkessel.compliance",
                "windkessel.distal_resistance",
                "windkessel.distal_pressure",
            ]
        }
    }
}
