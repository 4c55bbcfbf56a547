//! The material `cochlea_probe`, which has no force and only measures.
//!
//! The models no longer build it. It stays because the first release's checkpoints keep their sums in its elements,
//! and a run that is resumed from one goes on with them.

use chordae::{Grid, Node, Vec3};
use serde::{Deserialize, Serialize};

use super::swing::{Moment, Record, Weights};

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProbeMaterial {
    /// Displacements are measured along this.
    direction: Vec3,
    /// That of the tone to listen for, if there is one.
    frequency: Option<f64>,
}

impl Grid<1> for ProbeMaterial {
    const NAME: &'static str = "cochlea_probe";
    type Point = ();
    type Element = Record;

    fn element(&self, [node]: [Node<()>; 1]) -> Record {
        Record::at_rest(node.position)
    }

    fn force(&self, _: &Record, _: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        [Vec3::ZERO]
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn advance(&self, record: &mut Record, [node]: [Node<()>; 1], time: f64, dt: f64) {
        let moment = Moment { time, interval: dt, first_dt: dt };
        let displacement = (node.position - record.rest).dot(self.direction);
        record.sample(displacement, &Weights::new(moment, self.frequency, record.cycles));
    }
}
