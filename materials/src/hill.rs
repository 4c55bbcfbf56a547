//! Hill's muscle, whose tension depends on its length and on how fast that changes.

use chordae::{Formula, Grid, Node, Result, Vec3, require_not_negative, require_positive};
use serde::{Deserialize, Deserializer, Serialize};

use crate::keys::require_finite;
use crate::spring::pull;

/// A formula of time, of where a link was built, and of `X`, `Y` and `Z`, where its first point is now.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Signal(Formula);

impl<'de> Deserialize<'de> for Signal {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Formula::deserialize_with(from, &["X", "Y", "Z"]).map(Self)
    }
}

impl Signal {
    #[inline]
    pub fn at(&self, link: &HillElement, first: Node<()>, time: f64) -> f64 {
        self.0.at_with(link.centre, time, &first.position.to_array())
    }

    pub fn check(&self, key: &str) -> Result<()> {
        require_finite(self.0.constant().unwrap_or(0.0), key)
    }

    pub fn diagnose(&self, link: &HillElement, first: Node<()>, time: f64, key: &str) -> Result<()> {
        // A point that has been lost is no fault of the formula's.
        let position = if first.position.is_finite() { first.position } else { link.centre };
        self.0
            .finite_with(link.centre, time, &position.to_array())
            .map(drop)
            .map_err(|fault| fault.for_key(key))
    }
}

/// Links of tension s exp(−((R/L − 1)/w)²) (b F − a v)/(v + b), at activation s and v = |dR/dt|.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct HillMuscle {
    max_force: f64,
    width: f64,
    a: f64,
    b: f64,
    optimal_length: Option<f64>,
    pub activation: Signal,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct HillElement {
    pub max_force: f64,
    pub optimal_length: f64,
    pub width: f64,
    pub a: f64,
    pub b: f64,
    /// As built.
    pub centre: Vec3,
}

impl HillMuscle {
    /// For elements that have all their own numbers.
    pub fn driven_by(activation: Signal) -> Self {
        Self { max_force: 0.0, width: 1.0, a: 0.0, b: 1.0, optimal_length: None, activation }
    }
}

impl HillElement {
    /// When it is fully active, and `length` long.
    #[inline]
    pub fn tension(&self, [first, second]: [Node<()>; 2], length: f64) -> f64 {
        let v = ((second.position - first.position).dot(second.velocity - first.velocity) / length).abs();
        let off_peak = (length / self.optimal_length - 1.0) / self.width;
        (-off_peak * off_peak).exp() * (self.b * self.max_force - self.a * v) / (v + self.b)
    }
}

impl Grid<2> for HillMuscle {
    const NAME: &'static str = "hill_muscle";
    type Point = ();
    type Element = HillElement;

    fn element(&self, [first, second]: [Node<()>; 2]) -> HillElement {
        HillElement {
            max_force: self.max_force,
            optimal_length: self.optimal_length.unwrap_or(first.position.distance(second.position)),
            width: self.width,
            a: self.a,
            b: self.b,
            centre: first.position.midpoint(second.position),
        }
    }

    #[inline]
    fn force(&self, link: &HillElement, nodes: [Node<()>; 2], time: f64) -> [Vec3; 2] {
        let level = self.activation.at(link, nodes[0], time);
        pull(nodes[1].position - nodes[0].position, |length| level * link.tension(nodes, length))
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.max_force, "max_force")?;
        require_positive(self.width, "width")?;
        require_not_negative(self.a, "a")?;
        require_positive(self.b, "b")?;
        self.optimal_length.map_or(Ok(()), |length| require_positive(length, "optimal_length"))?;
        self.activation.check("activation")
    }

    fn diagnose(&self, link: &HillElement, nodes: [Node<()>; 2], time: f64) -> Result<()> {
        self.activation.diagnose(link, nodes[0], time, "activation")
    }
}

#[test]
fn it_keeps_to_hills_hyperbola_and_peaks_at_its_optimal_length() {
    let keys = "max_force = 8\nwidth = 0.5\na = 2\nb = 3\nactivation = 'x * t + X'";
    let muscle: HillMuscle = toml::from_str(keys).unwrap();
    let nodes = |length: f64, v: f64| {
        [Node::new(Vec3::ZERO, Vec3::Y, &()), Node::new(length * Vec3::X, -v * Vec3::X, &())]
    };
    let link = muscle.element(nodes(2.0, 0.0));
    let tension = |length, v, time| muscle.force(&link, nodes(length, v), time)[0].x;
    for v in [0.0, 1.0, 12.0] {
        assert!(((tension(2.0, v, 1.0) + 2.0) * (v + 3.0) - (8.0 + 2.0) * 3.0).abs() < 1e-13);
    }
    assert!((tension(3.0, 0.0, 0.5) - 4.0 / std::f64::consts::E).abs() < 1e-15);
}
