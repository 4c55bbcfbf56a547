//! Links whose tension is any formula.

use chordae::{Formula, Grid, Node, Result, Vec3, require_not_negative};
use serde::{Deserialize, Deserializer, Serialize};

use crate::keys::{one, require_finite};
use crate::spring::pull;

/// A link's length, rest length, stiffness and strain; and its further parameters, as IBAMR numbers them.
const NAMES: [&str; 8] = ["R", "L", "k", "E", "p2", "p3", "p4", "p5"];
pub(crate) const PARAMETERS: usize = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FormulaSpring {
    #[serde(deserialize_with = "tension")]
    tension: Formula,
    #[serde(default = "one")]
    stiffness: f64,
    rest_length: Option<f64>,
}

fn tension<'de, D: Deserializer<'de>>(from: D) -> Result<Formula, D::Error> {
    Formula::deserialize_with(from, &NAMES)
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FormulaSpringElement {
    pub stiffness: f64,
    pub rest_length: f64,
    pub parameters: [f64; PARAMETERS],
    /// As built.
    pub centre: Vec3,
}

impl FormulaSpring {
    pub fn parse(tension: &str) -> Result<Self> {
        Ok(Self { tension: Formula::parse_with(tension, &NAMES)?, stiffness: 1.0, rest_length: None })
    }

    /// The first parameter that the formula has, beyond the `given` ones.
    pub fn lacks(&self, given: usize) -> Option<&'static str> {
        NAMES[NAMES.len() - PARAMETERS..].iter().skip(given).copied().find(|name| self.tension.uses(name))
    }
}

impl FormulaSpringElement {
    #[inline]
    fn values(&self, length: f64) -> [f64; NAMES.len()] {
        let [p2, p3, p4, p5] = self.parameters;
        [length, self.rest_length, self.stiffness, length / self.rest_length - 1.0, p2, p3, p4, p5]
    }
}

impl Grid<2> for FormulaSpring {
    const NAME: &'static str = "formula_spring";
    type Point = ();
    type Element = FormulaSpringElement;

    fn element(&self, [a, b]: [Node<()>; 2]) -> FormulaSpringElement {
        FormulaSpringElement {
            stiffness: self.stiffness,
            rest_length: self.rest_length.unwrap_or(a.position.distance(b.position)),
            parameters: [0.0; PARAMETERS],
            centre: a.position.midpoint(b.position),
        }
    }

    #[inline]
    fn force(&self, link: &FormulaSpringElement, [a, b]: [Node<()>; 2], time: f64) -> [Vec3; 2] {
        pull(b.position - a.position, |length| self.tension.at_with(link.centre, time, &link.values(length)))
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require_finite(self.tension.constant().unwrap_or(0.0), "tension")?;
        require_not_negative(self.stiffness, "stiffness")?;
        require_not_negative(self.rest_length, "rest_length")
    }

    /// Only at the rest length, since the points may be anywhere by now.
    fn diagnose(&self, link: &FormulaSpringElement, _: [Node<()>; 2], time: f64) -> Result<()> {
        let length = link.rest_length.max(f64::EPSILON);
        let tension = self.tension.finite_with(link.centre, time, &link.values(length));
        tension.map(drop).map_err(|fault| fault.for_key("tension"))
    }
}
