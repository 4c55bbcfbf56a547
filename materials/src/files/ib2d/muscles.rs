//! IB2d's `.muscle` and `.3_muscle` files.

use chordae::{Corners, Error, Grid, Node, Result, Vec3, require, require_not_negative, require_positive};
use serde::{Deserialize, Serialize};

use super::Reader;
use super::laws::PowerSpring;
use crate::files::records::Layout;
use crate::hill::{HillElement, HillMuscle, Signal};
use crate::spring::pull;

const HILL: Layout<2> = Layout { names: "i j length width a b max_force", values: 5..=5, unsigned: 5 };
const THREE: Layout<2> =
    Layout { names: "i j length width a b max_force stiffness exponent", values: 7..=7, unsigned: 7 };

/// Hill's muscle, with the series and the parallel element that IB2d gives it.
///
/// At activation s the series element adds the tension −s k R, and d U to the first point's force, which the second
/// point loses. The parallel element is a [`PowerSpring`] at rest at the optimal length, times a factor in time.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ThreeElementMuscle {
    contractile: HillMuscle,
    stiffness: f64,
    exponent: f64,
    parallel: Signal,
    #[serde(default)]
    drive: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct ThreeElements {
    contractile: HillElement,
    spring: PowerSpring,
}

impl Grid<2> for ThreeElementMuscle {
    const NAME: &'static str = "ib2d_three_element_muscle";
    type Point = ();
    type Element = ThreeElements;

    fn element(&self, nodes: [Node<()>; 2]) -> ThreeElements {
        let spring = PowerSpring { stiffness: self.stiffness, exponent: self.exponent };
        ThreeElements { contractile: self.contractile.element(nodes), spring }
    }

    fn force(&self, link: &ThreeElements, nodes: [Node<()>; 2], time: f64) -> [Vec3; 2] {
        let ThreeElements { contractile, spring } = link;
        let level = self.contractile.activation.at(contractile, nodes[0], time);
        let factor = self.parallel.at(contractile, nodes[0], time);
        let [along, _] = pull(nodes[1].position - nodes[0].position, |length| {
            let active = contractile.tension(nodes, length) - spring.stiffness * length;
            level * active + factor * spring.tension(length - contractile.optimal_length)
        });
        let force = along + self.drive * nodes[0].velocity;
        [force, -force]
    }

    fn check(&self) -> Result<()> {
        self.contractile.check().map_err(|fault| fault.for_key("contractile"))?;
        require_not_negative(self.stiffness, "stiffness")?;
        require_positive(self.exponent, "exponent")?;
        require_not_negative(self.drive, "drive")?;
        self.parallel.check("parallel")
    }

    fn diagnose(&self, link: &ThreeElements, nodes: [Node<()>; 2], time: f64) -> Result<()> {
        self.contractile.diagnose(&link.contractile, nodes, time)?;
        self.parallel.diagnose(&link.contractile, nodes[0], time, "parallel")
    }
}

impl Reader<'_> {
    fn contractile(&self, at: &Corners<2>, values: &[f64]) -> Result<HillElement, String> {
        if [values[0], values[1], values[3]].contains(&0.0) {
            return Err("a muscle's length, width and b must be above 0".into());
        }
        let [first, second] = [0, 1].map(|k| self.body.positions()[at.points[k]] + at.offsets[k]);
        Ok(HillElement {
            optimal_length: values[0],
            width: values[1],
            a: self.ds * values[2],
            b: values[3],
            max_force: self.ds * values[4],
            centre: first.midpoint(second),
        })
    }

    pub(super) fn add_muscles(
        &mut self,
        activation: &Option<Signal>,
        parallel: &Option<Signal>,
    ) -> Result<()> {
        let hill = self.read("muscle", &HILL, |at, values| self.contractile(at, values))?;
        let three = self.read("3_muscle", &THREE, |at, values| {
            let spring = PowerSpring { stiffness: self.ds * values[5], exponent: values[6] };
            Ok(ThreeElements { contractile: self.contractile(at, values)?, spring })
        })?;
        let given = |signal: &Option<Signal>, key: &str, kind: &str, is_needed: bool| {
            if is_needed && signal.is_none() {
                let why = format!(
                    "IB2d leaves this to a script, and {} needs it; give a formula, or leave that file out of `files`",
                    self.family.path(kind).display()
                );
                return Err(Error::input(why).for_key(key));
            }
            require(
                signal.is_none() || self.family.path(kind).exists(),
                key,
                format_args!("needs a .{kind} file to act on"),
            )?;
            Ok(signal.clone().unwrap_or_default())
        };
        let kind =
            if hill.is_empty() && self.family.path("3_muscle").exists() { "3_muscle" } else { "muscle" };
        let contractile =
            HillMuscle::driven_by(given(activation, "activation", kind, hill.len() + three.len() > 0)?);
        let parallel = given(parallel, "parallel", "3_muscle", !three.is_empty())?;
        self.add("muscles", contractile.clone(), hill)?;
        // IB2d's factor on the first point's velocity is 1, before it weights the force.
        let muscle =
            ThreeElementMuscle { contractile, stiffness: 0.0, exponent: 1.0, parallel, drive: self.ds };
        self.add("muscles", muscle, three)
    }
}

#[test]
fn the_three_elements_add_up() {
    let keys =
        "contractile = { max_force = 8, width = 1, a = 0, b = 1, optimal_length = 1, activation = 0.5 }
                stiffness = 3\nexponent = 3\nparallel = 't'\ndrive = 7";
    let muscle: ThreeElementMuscle = toml::from_str(keys).unwrap();
    let nodes = [Vec3::ZERO, 2.0 * Vec3::X].map(|at| Node::new(at, Vec3::Y, &()));
    let [first, second] = muscle.force(&muscle.element(nodes), nodes, 0.25);
    let tension = 0.5 * 8.0 / std::f64::consts::E - 0.5 * 3.0 * 2.0 + 0.25 * 2.0 * 3.0;
    assert!(first.distance(Vec3::new(tension, 7.0, 0.0)) < 1e-14 && second == -first);
}
