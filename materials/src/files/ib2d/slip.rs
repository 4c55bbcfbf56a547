//! IB2d's `.porous` and `.poroelastic` files.

use chordae::{Corners, Error, Grid, Node, Reaction, Result, Vec3, require_not_negative, require_positive};
use serde::{Deserialize, Serialize};

use super::Reader;
use crate::files::name_set;
use crate::files::records::Layout;
use crate::porous::{DrivenBy, Poroelastic, PoroelasticElement};

const POROUS: Layout<1> = Layout { names: "i permeance stencil", values: 2..=2, unsigned: 1 };
const POROELASTIC: Layout<1> = Layout { names: "i resistance", values: 1..=1, unsigned: 1 };

/// Twelve times the weights of the fourth-order derivative at each of five points in a row.
const DERIVATIVES: [[f64; 5]; 5] = [
    [-25.0, 48.0, -36.0, 16.0, -3.0],
    [-3.0, -10.0, 18.0, -6.0, 1.0],
    [1.0, -8.0, 0.0, 8.0, -1.0],
    [-1.0, 6.0, -18.0, 10.0, 3.0],
    [3.0, -16.0, 36.0, -48.0, 25.0],
];

/// A point that slips at κ (F·n) n / |τ|, where τ is the tangent from one point to the next, found from five.
///
/// Named in a case, an element is the point, the two after it and then the two before it, in the curve's order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PorousPoint {
    permeance: f64,
    #[serde(default)]
    law: PorousLaw,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum PorousLaw {
    #[default]
    Darcy,
    /// IB2d's Python has (F₁ n₁², F₂ n₂²) in place of (F·n) n, which changes as the axes turn.
    Componentwise,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Stencil {
    permeance: f64,
    weights: [f64; 5],
}

impl Stencil {
    /// For the point at `place` of five in a row, once they are rotated to bring it first.
    fn new(permeance: f64, place: usize) -> Self {
        let mut weights = DERIVATIVES[place].map(|weight| weight / 12.0);
        weights.rotate_left(place);
        Self { permeance, weights }
    }
}

impl Grid<5> for PorousPoint {
    const NAME: &'static str = "ib2d_porous";
    type Point = ();
    type Element = Stencil;

    fn element(&self, _: [Node<()>; 5]) -> Stencil {
        Stencil::new(self.permeance, 2)
    }

    fn force(&self, _: &Stencil, _: [Node<()>; 5], _time: f64) -> [Vec3; 5] {
        [Vec3::ZERO; 5]
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.permeance, "permeance")
    }

    fn reacts_to(&self, _: &str) -> bool {
        true
    }

    fn react(&self, stencil: &Stencil, nodes: [Node<()>; 5], force: Vec3) -> Reaction {
        let tangent: Vec3 =
            nodes.iter().zip(stencil.weights).map(|(node, weight)| weight * node.position).sum();
        let Some(normal) = tangent.cross(Vec3::Z).try_normalize() else { return Reaction::default() };
        let across = match self.law {
            PorousLaw::Darcy => force.dot(normal) * normal,
            PorousLaw::Componentwise => force * normal * normal,
        };
        Reaction::slip(stencil.permeance / tangent.length() * across)
    }
}

impl Reader<'_> {
    /// A row's neighbours are the rows round it. Its last column, from −2 to 2, says which of five it is.
    pub(super) fn add_porous(&mut self, law: PorousLaw) -> Result<()> {
        let Some(file) = self.family.open("porous")? else { return Ok(()) };
        let rows = self.rows(&file)?.into_iter().map(|line| POROUS.read(line, self.numbering));
        let rows = rows.collect::<Result<Vec<_>>>()?;
        let mut elements = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let place = [-2.0, -1.0, 0.0, 1.0, 2.0].iter().position(|flag| *flag == row.values[1]);
            let five = place.and_then(|place| rows.get(index.checked_sub(place)?..)?.first_chunk::<5>());
            let (Some(place), Some(five)) = (place, five) else {
                return Err(row.line.error("the stencil must be -2 and -1 in a curve's first two rows, 1 and 2 in its last two, and 0 between"));
            };
            let Corners { mut points, mut offsets, .. } =
                self.corners(five.each_ref().map(|row| row.points[0]), row.line)?;
            points.rotate_left(place);
            offsets.rotate_left(place);
            let corners = Corners::with_offsets(points, offsets.map(|offset| offset - offsets[0]));
            elements.push((corners, Stencil::new(row.values[0], place)));
        }
        name_set(&mut self.body, "porous", rows.iter().map(|row| row.points))?;
        self.body.add_elements(PorousPoint { permeance: 0.0, law }, &[], elements)
    }

    /// A point slips at its unweighted force over μ c.
    pub(super) fn add_poroelastic(&mut self, viscosity: Option<f64>) -> Result<()> {
        let mut points = self.read("poroelastic", &POROELASTIC, |_, values| match values[0] {
            0.0 => Err("the resistance must be above 0".into()),
            resistance => Ok(PoroelasticElement { mobility: 1.0 / (resistance * self.ds) }),
        })?;
        if points.is_empty() {
            return Ok(());
        }
        let missing = || {
            Error::input("poroelastic points slip in inverse proportion to it; give the fluid's")
                .for_key("viscosity")
        };
        let viscosity = viscosity.ok_or_else(missing)?;
        require_positive(viscosity, "viscosity")?;
        points.iter_mut().for_each(|(_, point)| point.mobility /= viscosity);
        let is_python = self.numbering.base == 0;
        let driven_by = if is_python { DrivenBy::Springs } else { DrivenBy::SpringsAndBeams };
        self.add("poroelastic", Poroelastic { mobility: 0.0, driven_by }, points)
    }
}

#[test]
fn each_stencil_is_exact_for_a_quartic() {
    for (place, weights) in DERIVATIVES.iter().enumerate() {
        let slope: f64 =
            weights.iter().zip(0..).map(|(weight, k)| weight * (f64::from(k) + 1.0).powi(4)).sum();
        assert_eq!(slope, 12.0 * 4.0 * (place as f64 + 1.0).powi(3));
    }
}
