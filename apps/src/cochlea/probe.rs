//! Measures how a point swings. It is a material with no force, so its sums survive checkpoints and repartitions.

use std::f64::consts::{PI, TAU};

use chordae::{Grid, Node, Vec3};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Probe {
    /// Displacements are measured along this.
    pub direction: Vec3,
    /// That of the tone to listen for, if there is one.
    pub frequency: Option<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub rest: Vec3,
    /// The size of the greatest displacement so far, and its time.
    pub greatest: f64,
    pub arrival: f64,
    /// The whole cycles so far.
    pub cycles: f64,
    /// The latest displacement.
    latest: f64,
    /// Fourier sums, real and imaginary: of the cycle under way, the last whole one, and the one before.
    sums: [[f64; 2]; 3],
}

impl Record {
    /// A exp(iφ) for a displacement of A sin(ωt + φ): in the last whole cycle, and in the one before.
    pub fn swings(&self) -> [Complex64; 2] {
        [self.sums[1], self.sums[2]].map(|[real, imaginary]| Complex64::new(real, imaginary) / PI)
    }

    fn add(&mut self, movement: f64, cycles: f64) {
        let (sin, cos) = (TAU * cycles).sin_cos();
        self.sums[0] = [self.sums[0][0] + movement * cos, self.sums[0][1] - movement * sin];
    }
}

impl Grid<1> for Probe {
    const NAME: &'static str = "cochlea_probe";
    type Point = ();
    type Element = Record;

    fn element(&self, [node]: [Node<()>; 1]) -> Record {
        Record { rest: node.position, ..Record::default() }
    }

    fn force(&self, _: &Record, _: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        [Vec3::ZERO]
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    /// It transforms the movement in each step, not the displacement, so a steady drift adds nothing.
    fn advance(&self, record: &mut Record, [node]: [Node<()>; 1], time: f64, dt: f64) {
        let displacement = (node.position - record.rest).dot(self.direction);
        let movement = displacement - std::mem::replace(&mut record.latest, displacement);
        if displacement.abs() > record.greatest {
            (record.greatest, record.arrival) = (displacement.abs(), time);
        }
        let Some(frequency) = self.frequency else { return };
        let (now, step) = (time * frequency, dt * frequency);
        // Cycles close a little early, since a run's last force is taken up to a step before its end.
        let over = ((now - record.cycles - 1.0) / step + 1.25).clamp(0.0, 1.0);
        record.add((1.0 - over) * movement, now - (1.0 + over) * step / 2.0);
        if over > 0.0 {
            (record.sums, record.cycles) = ([[0.0; 2], record.sums[0], record.sums[1]], record.cycles + 1.0);
            record.add(over * movement, now - over * step / 2.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_is_found_through_a_drift_with_a_step_that_does_not_divide_its_period() {
        let (probe, dt) = (Probe { direction: Vec3::Y, frequency: Some(3.0) }, 1.37e-3);
        let mut record = Record::default();
        for time in (0..(1.0 / dt) as u32 + 1).map(|step| f64::from(step) * dt) {
            let height = 0.5 * (TAU * 3.0 * time - 2.0).sin() + 4.0 * time;
            probe.advance(&mut record, [Node::new(Vec3::new(time, height, 0.0), Vec3::ZERO, &())], time, dt);
        }
        assert_eq!(record.cycles, 3.0);
        assert!(record.swings().iter().all(|swing| (swing - Complex64::from_polar(0.5, -2.0)).norm() < 1e-4));
    }
}
