//! Points that slip through the fluid: along a surface's normal by Darcy's law, or along their force.

use chordae::{
    Error, Grid, Node, Reaction, Recipe, Region, Registry, Result, Structure, Vec3, require,
    require_not_negative,
};
use serde::{Deserialize, Serialize};

pub(crate) fn register(registry: &mut Registry) {
    registry.add_form::<Porous<2>, 2>().add_form::<Porous<3>, 3>().add_recipe::<PorousKeys>("porous");
    registry.add_material::<Poroelastic, 1>();
}

/// The case's keys for a porous curve or surface.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PorousKeys {
    permeance: chordae::Field,
}

/// One corner of a link or a triangle that fluid crosses at κ times the jump in pressure.
///
/// That jump is the normal force per area, so the corner's point slips at κ (F·n) n / A.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Porous<const N: usize> {
    dimension: usize,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Corner {
    permeance: f64,
    /// This facet's share of the area round the point, as built.
    share: f64,
}

/// The normal of a link in the plane or of a triangle, as long as that is large.
#[inline]
fn area_vector<const N: usize>(x: [Vec3; N]) -> Vec3 {
    if N == 2 { (x[1] - x[0]).cross(Vec3::Z) } else { 0.5 * (x[1] - x[0]).cross(x[N - 1] - x[0]) }
}

impl<const N: usize> Grid<N> for Porous<N> {
    const NAME: &'static str = "porous";
    type Point = ();
    type Element = Corner;

    fn element(&self, _: [Node<()>; N]) -> Corner {
        Corner::default()
    }

    fn force(&self, _: &Corner, _: [Node<()>; N], _time: f64) -> [Vec3; N] {
        [Vec3::ZERO; N]
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn check(&self) -> Result<()> {
        require(self.dimension == N, "dimension", "must be 2 for links, and 3 for triangles")
    }

    fn reacts_to(&self, _: &str) -> bool {
        true
    }

    /// The facet bears its share of the force, and gives its share of the slip.
    #[inline]
    fn react(&self, corner: &Corner, nodes: [Node<()>; N], force: Vec3) -> Reaction {
        let facet = area_vector(nodes.map(|node| node.position));
        let Some(normal) = facet.try_normalize() else { return Reaction::default() };
        let jump = corner.share * force.dot(normal) / (facet.length() / N as f64);
        Reaction::slip(corner.share * corner.permeance * jump * normal)
    }
}

impl PorousKeys {
    fn add_facets<const N: usize>(&self, structure: &mut Structure, on: &Region) -> Result<()> {
        let permeances = self.permeance.numbers(structure, on).map_err(|fault| fault.for_key("permeance"))?;
        permeances.iter().try_for_each(|&permeance| require_not_negative(permeance, "permeance"))?;
        let facets: Vec<[usize; N]> =
            on.tuples().map(|tuple| std::array::from_fn(|k| tuple[k] as usize)).collect();
        let area = |facet: &[usize; N]| area_vector(facet.map(|point| structure.positions()[point])).length();
        let mut around = vec![f64::MIN_POSITIVE; structure.positions().len()];
        for facet in &facets {
            facet.iter().for_each(|&point| around[point] += area(facet));
        }
        let mut corners = Vec::new();
        for (mut facet, permeance) in facets.into_iter().zip(permeances) {
            for _ in 0..N {
                corners.push((facet, Corner { permeance, share: area(&facet) / around[facet[0]] }));
                facet.rotate_left(1);
            }
        }
        structure.add_elements(Porous::<N> { dimension: N }, &[], corners)
    }
}

impl Recipe for PorousKeys {
    fn add_to(&self, structure: &mut Structure, on: &Region, dimension: usize) -> Result<()> {
        match (dimension, on.arity()) {
            (2, 2) => self.add_facets::<2>(structure, on),
            (3, 3) => self.add_facets::<3>(structure, on),
            _ => Err(Error::input(
                "`porous` goes on a curve's links in 2D, and on a surface's triangles in 3D",
            )
            .for_key("on")),
        }
    }
}

/// Points that slip at m F, as the skeleton of a porous solid does.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Poroelastic {
    pub mobility: f64,
    #[serde(default)]
    pub driven_by: DrivenBy,
}

/// The forces that make poroelastic points slip.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum DrivenBy {
    #[default]
    All,
    Springs,
    SpringsAndBeams,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PoroelasticElement {
    pub mobility: f64,
}

impl Grid<1> for Poroelastic {
    const NAME: &'static str = "poroelastic";
    type Point = ();
    type Element = PoroelasticElement;

    fn element(&self, _: [Node<()>; 1]) -> PoroelasticElement {
        PoroelasticElement { mobility: self.mobility }
    }

    fn force(&self, _: &PoroelasticElement, _: [Node<()>; 1], _time: f64) -> [Vec3; 1] {
        [Vec3::ZERO]
    }

    fn check(&self) -> Result<()> {
        require_not_negative(self.mobility, "mobility")
    }

    fn uses_velocity(&self) -> bool {
        false
    }

    fn reacts_to(&self, material: &str) -> bool {
        match self.driven_by {
            DrivenBy::All => true,
            DrivenBy::Springs => matches!(material, "spring" | "ib2d_spring"),
            DrivenBy::SpringsAndBeams => matches!(material, "spring" | "ib2d_spring" | "beam"),
        }
    }

    #[inline]
    fn react(&self, point: &PoroelasticElement, _: [Node<()>; 1], force: Vec3) -> Reaction {
        Reaction::slip(point.mobility * force)
    }
}
