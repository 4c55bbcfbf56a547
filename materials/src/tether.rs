//! Springs from points to places in the lab.

use chordae::{Grid, Node, Result, Vec3, require_not_negative};
use serde::{Deserialize, Serialize};

use crate::route::{Pose, Route};

/// Pulls each point to a target Z with force k (Z − X) + η (Z′ − U). Case type `"tether"`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tether {
    stiffness: f64,
    #[serde(default)]
    damping: f64,
    route: Option<Route>,
    #[serde(skip)]
    pose: Pose,
}

impl Tether {
    /// Tethers to where the points are built. `stiffness` is a force per length, for each point.
    pub fn new(stiffness: f64) -> Self {
        Self { stiffness, damping: 0.0, route: None, pose: Pose::Still }
    }

    /// Adds a drag η, a force per velocity, on motion relative to the target.
    pub fn with_damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Moves the targets.
    pub fn with_route(self, route: Route) -> Self {
        Self { route: Some(route), ..self }
    }
}

/// One [`Tether`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TetherElement {
    /// Force per length.
    pub stiffness: f64,
    /// Force per velocity.
    pub damping: f64,
    /// The target, before any route moves it.
    pub target: Vec3,
}

impl TetherElement {
    /// A tether with its own properties, which stand in place of the [`Tether`]'s.
    pub fn new(stiffness: f64, damping: f64, target: Vec3) -> Self {
        Self { stiffness, damping, target }
    }
}

impl Grid<1> for Tether {
    const NAME: &'static str = "tether";
    type Point = ();
    type Element = TetherElement;

    fn element(&self, [node]: [Node<()>; 1]) -> TetherElement {
        TetherElement::new(self.stiffness, self.damping, node.position)
    }

    #[inline]
    fn force(&self, tether: &TetherElement, [node]: [Node<()>; 1], time: f64) -> [Vec3; 1] {
        let (target, velocity) = match (&self.pose, &self.route) {
            (Pose::Deformed, Some(route)) => route.follow(tether.target, time, tether.damping != 0.0),
            (pose, _) => pose.carry(tether.target),
        };
        [tether.stiffness * (target - node.position) + tether.damping * (velocity - node.velocity)]
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.stiffness, "stiffness")?;
        require_not_negative(self.damping, "damping")?;
        self.route.iter().try_for_each(Route::check).map_err(|error| error.for_key("route"))
    }

    fn prepare(&mut self, time: f64) {
        self.pose = self.route.as_ref().map_or(Pose::Still, |route| route.pose(time));
    }

    fn diagnose(&self, tether: &TetherElement, _: [Node<()>; 1], time: f64) -> Result<()> {
        let Some(route) = &self.route else { return Ok(()) };
        route
            .diagnose(tether.target, time, tether.damping != 0.0)
            .map_err(|fault| fault.for_key("tether.route"))
    }
}

#[test]
fn formulas_move_targets_as_the_same_rigid_route_does() {
    let turning = ["x * cos(2 * t) - y * sin(2 * t)", "x * sin(2 * t) + y * cos(2 * t)"];
    let routes = [
        Route::formula(turning.map(|text| text.parse().unwrap())),
        Route::rotation(Vec3::ZERO, Vec3::Z, 2.0),
    ];
    let node = [Node::new(Vec3::new(0.3, -0.4, 0.7), Vec3::X, &())];
    let [by_formula, rigid] = routes.map(|route| {
        let mut tether = Tether::new(3.0).with_damping(5.0).with_route(route);
        tether.prepare(0.6);
        tether.force(&tether.element(node), node, 0.6)[0]
    });
    assert!(by_formula.distance(rigid) < 1e-14, "{by_formula} {rigid}");

    let route = Route::formula(["x", "y * sqrt(1 - t)"].map(|text| text.parse().unwrap()));
    let tether = Tether::new(3.0).with_damping(5.0).with_route(route);
    let fault = |time| tether.diagnose(&tether.element(node), node, time).unwrap_err().to_string();
    assert!(fault(2.0).contains("NaN at y = -0.4, t = 2"), "{}", fault(2.0));
    assert!(fault(1.0).contains("no finite velocity"), "{}", fault(1.0));
}
