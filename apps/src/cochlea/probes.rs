//! Follows the membrane's midline from step to step, in state that checkpoints keep.
//!
//! Each step gives one sample, where and when its forces were taken. The sample is made once the step is over, since
//! only then is its length certain.

use chordae::{Error, Result, Scheme, Simulation, Structure, Vec3};
use serde::{Deserialize, Serialize};

use super::MEMBRANE;
use super::probe_material::ProbeMaterial;
use super::swing::{Moment, Record, Weights};

/// The name of the state in checkpoints.
const STATE: &str = "cochlea_probes";

/// What a model measures.
pub struct Probes {
    /// The membrane's points to follow, in order from the base.
    pub midline: fn(&Structure) -> Option<Vec<usize>>,
    /// Displacements are measured along this.
    pub direction: Vec3,
    /// That of the tone to listen for, if there is one.
    pub frequency: Option<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
enum State {
    #[default]
    NotBegun,
    Following(Box<Midline>),
    /// The run began under the first release, and has a [`ProbeMaterial`] that does the work.
    InMaterial,
}

#[derive(Clone, Serialize, Deserialize)]
struct Midline {
    points: Vec<usize>,
    records: Vec<Record>,
    /// At the start of the step under way.
    pose: Pose,
    last_sample: Option<Moment>,
}

/// The probes between two steps.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Pose {
    time: f64,
    displacements: Vec<f64>,
    /// Only for the midpoint scheme.
    speeds: Vec<f64>,
}

impl Probes {
    /// Takes in the step that has just ended, if there was one.
    pub fn follow(&self, simulation: &mut Simulation) -> Result<()> {
        simulation.with_state(STATE, |simulation, state: &mut State| {
            if let State::NotBegun = state {
                *state = self.begin(simulation)?;
            }
            if let State::Following(midline) = state {
                let pose = self.pose(simulation, midline)?;
                midline.reach(pose, simulation.case().scheme(), self.frequency);
            }
            Ok(())
        })
    }

    /// Each probe's record, up to now.
    pub fn records(&self, simulation: &mut Simulation) -> Result<Vec<Record>> {
        self.follow(simulation)?;
        simulation.with_state(STATE, |simulation, state: &mut State| match state {
            State::Following(midline) => Ok(midline.final_records(self.frequency)),
            _ => records_in_material(&simulation.structure(MEMBRANE)?),
        })
    }

    fn begin(&self, simulation: &Simulation) -> Result<State> {
        let membrane = simulation.structure(MEMBRANE)?;
        if simulation.steps() > 0 && !records_in_material(&membrane)?.is_empty() {
            return Ok(State::InMaterial);
        }
        let points = (self.midline)(&membrane).ok_or_else(|| {
            Error::input("the membrane's set `sections` is not the model's; leave it as it is")
        })?;
        let records = points.iter().map(|&point| Record::at_rest(membrane.positions()[point])).collect();
        let pose = Pose { time: simulation.time(), ..Pose::default() };
        Ok(State::Following(Box::new(Midline { points, records, pose, last_sample: None })))
    }

    fn pose(&self, simulation: &mut Simulation, midline: &Midline) -> Result<Pose> {
        let positions = simulation.positions(MEMBRANE, &midline.points)?;
        let displacement =
            |(position, record): (&Vec3, &Record)| (*position - record.rest).dot(self.direction);
        let displacements = positions.iter().zip(&midline.records).map(displacement).collect();
        let mut speeds = Vec::new();
        if simulation.case().scheme() == Scheme::Midpoint {
            speeds.extend(
                simulation.velocity_at(&positions).iter().map(|velocity| velocity.dot(self.direction)),
            );
        }
        Ok(Pose { time: simulation.time(), displacements, speeds })
    }
}

fn records_in_material(membrane: &Structure) -> Result<Vec<Record>> {
    let elements = membrane.elements::<ProbeMaterial, 1>()?;
    Ok(elements.into_iter().map(|(_, record)| record).collect())
}

impl Midline {
    /// Samples the step that has led to the pose `end`.
    fn reach(&mut self, end: Pose, scheme: Scheme, frequency: Option<f64>) {
        let mut start = std::mem::replace(&mut self.pose, end);
        let dt = self.pose.time - start.time;
        if dt <= 0.0 {
            return;
        }
        // Carry `start` on to where the forces were taken.
        match scheme {
            Scheme::Euler => {}
            Scheme::Midpoint => {
                start.time += dt / 2.0;
                for (displacement, speed) in start.displacements.iter_mut().zip(&start.speeds) {
                    *displacement += dt / 2.0 * speed;
                }
            }
            _ => {
                start.time += dt / 2.0;
                for (displacement, at_end) in start.displacements.iter_mut().zip(&self.pose.displacements) {
                    *displacement = (*displacement + at_end) / 2.0;
                }
            }
        }
        let moment = match self.last_sample {
            Some(last) => last.followed_by(start.time),
            None => Moment { time: start.time, interval: dt, first_dt: dt },
        };
        sample(&mut self.records, &start.displacements, moment, frequency);
        self.last_sample = Some(moment);
    }

    /// If the step has grown, the last sample may be too early to close the last cycle. Then the end is sampled too.
    fn final_records(&self, frequency: Option<f64>) -> Vec<Record> {
        let mut records = self.records.clone();
        if let Some(last) = self.last_sample {
            let end = last.followed_by(self.pose.time);
            if end.interval > 1.001 * end.first_dt {
                sample(&mut records, &self.pose.displacements, end, frequency);
            }
        }
        records
    }
}

fn sample(records: &mut [Record], displacements: &[f64], moment: Moment, frequency: Option<f64>) {
    let cycles = records.first().map_or(0.0, |record| record.cycles);
    let weights = Weights::new(moment, frequency, cycles);
    for (record, &displacement) in records.iter_mut().zip(displacements) {
        record.sample(displacement, &weights);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex64;

    use super::*;

    /// The record of three cycles of a drifting sine, with steps whose length depends on the time.
    fn record(scheme: Scheme, dt_at: impl Fn(f64) -> f64) -> Record {
        let pose = |time: f64| {
            let (sin, cos) = (TAU * 3.0 * time - 2.0).sin_cos();
            Pose { time, displacements: vec![0.5 * sin + 4.0 * time], speeds: vec![1.5 * TAU * cos + 4.0] }
        };
        let records = vec![Record::default()];
        let mut midline = Midline { points: vec![0], records, pose: pose(0.0), last_sample: None };
        while midline.pose.time < 1.0 {
            let time = midline.pose.time;
            midline.reach(pose((time + dt_at(time)).min(1.0)), scheme, Some(3.0));
        }
        midline.final_records(Some(3.0)).remove(0)
    }

    #[test]
    fn a_sine_is_found_through_a_drift_with_steps_that_are_even_or_shrink_or_grow_or_jump() {
        let steps: [fn(f64) -> f64; 4] = [
            |_| 1.37e-3,
            |time| 1.5e-3 * (1.0 - 0.9 * time),
            |time| 1e-5 + 1.5e-3 * time,
            |time| if (1e4 * time).sin() > 0.0 { 1.5e-3 } else { 4e-4 },
        ];
        for scheme in [Scheme::Euler, Scheme::Midpoint, Scheme::AdamsBashforth] {
            for (index, dt_at) in steps.into_iter().enumerate() {
                let record = record(scheme, dt_at);
                assert_eq!(record.cycles, 3.0, "{scheme:?} {index}");
                for swing in record.swings() {
                    let error = (swing - Complex64::from_polar(0.5, -2.0)).norm();
                    assert!(error < 1e-4, "{scheme:?} {index}: {error}");
                }
            }
        }
    }
}
