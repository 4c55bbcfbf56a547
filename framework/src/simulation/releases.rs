//! What structures' points give to a scalar or take from it, spread onto its cells.

use crate::case::{ReleaseKeys, Weights};
use crate::coupling::{Coupler, Kernel, Stencil};
use crate::domain::Closure;
use crate::fluid::Physics;
use crate::input::require;
use crate::material::Tissue;
use crate::pgas::{Block, CubeList, Layout, Team};
use crate::{Domain, Formula, Result, Vec3};

/// A point this many cells from a face spreads nothing beyond it.
const CLEARANCE: f64 = 1.5;
/// A point less than this many cells beyond a face is on it.
const ON_FACE: f64 = 1.0;

struct Release {
    keys: ReleaseKeys,
    body: usize,
    /// Each point's input index and its weight, by index.
    points: Vec<(u32, f64)>,
}

impl Release {
    fn new(keys: &ReleaseKeys, tissue: &Tissue) -> Result<Self> {
        let body = tissue.find(&keys.structure).map_err(|fault| fault.for_key("structure"))?;
        let structure = &tissue.bodies[body].packed.structure;
        let mut ids = match &keys.points {
            Some(points) => points.resolve(structure).map_err(|fault| fault.for_key("points"))?.nodes,
            None => (0..structure.count as u32).collect(),
        };
        // A set of elements names most of its points several times.
        let mut is_listed = vec![false; structure.count];
        ids.retain(|&id| !std::mem::replace(&mut is_listed[id as usize], true));
        let weights = match &keys.weights {
            None => vec![1.0; ids.len()],
            Some(Weights::All(weight)) => vec![*weight; ids.len()],
            Some(Weights::Each(weights)) => weights.clone(),
        };
        let remedy =
            format_args!("there are {} points and {} weights; give one for each", ids.len(), weights.len());
        require(weights.len() == ids.len(), "weights", remedy)?;
        let mut points: Vec<(u32, f64)> = ids.into_iter().zip(weights).collect();
        points.sort_unstable_by_key(|(id, _)| *id);
        Ok(Self { keys: keys.clone(), body, points })
    }

    /// The A and B with which a point of unit weight adds A − B·c.
    fn terms(&self, time: f64) -> Result<Vec3> {
        let now = |formula: &Option<Formula>, key: &str| match formula {
            Some(formula) => formula.finite_at(Vec3::ZERO, time).map_err(|fault| fault.for_key(key)),
            None => Ok(0.0),
        };
        let transfer = now(&self.keys.transfer, "transfer")?;
        let supply = now(&self.keys.flux, "flux")? + transfer * now(&self.keys.value, "value")?;
        Ok(Vec3::new(supply, transfer, 0.0))
    }
}

/// All of one scalar's releases.
pub(super) struct Releases {
    domain: Domain,
    releases: Vec<Release>,
    coupler: Coupler,
}

impl Releases {
    /// `None` if there are none.
    pub fn new(
        team: &Team,
        physics: &Physics,
        block: Block,
        all: &[ReleaseKeys],
        tissue: &Tissue,
    ) -> Result<Option<Self>> {
        if all.is_empty() {
            return Ok(None);
        }
        let read = |(index, keys): (usize, &ReleaseKeys)| {
            Release::new(keys, tissue).map_err(|fault| fault.for_key(format_args!("release[{index}]")))
        };
        let releases = all.iter().enumerate().map(read).collect::<Result<_>>()?;
        // The scalar's points are those of a collocated grid. It can be periodic, as points are kept clear of faces.
        let domain = &physics.domain;
        let offset = physics.solver.offset(None);
        let origin = domain.origin + domain.h * domain.vector(|axis| offset[axis]);
        let grid = Domain { origin, faces: [None; 3], ..domain.clone() };
        let block = Block::new(Layout { closures: [Closure::Periodic; 3], ..block.layout }, block.rank);
        let coupler = Coupler::new(team, &Stencil::new(&grid, Kernel::default(), false), block);
        Ok(Some(Self { domain: domain.clone(), releases, coupler }))
    }

    /// Spreads the terms at `time`, from where the points are, as the first two components of the cubes.
    pub fn spread(&mut self, team: &Team, tissue: &Tissue, time: f64) -> Result<&CubeList> {
        let mut positions = Vec::new();
        let mut terms = Vec::new();
        for (index, release) in self.releases.iter().enumerate() {
            let unit =
                release.terms(time).map_err(|fault| fault.for_key(format_args!("release[{index}]")))?;
            for place in tissue.bodies[release.body].span.clone().filter(|&place| tissue.owned[place]) {
                let x = tissue.x[place];
                if let Ok(found) = release.points.binary_search_by_key(&tissue.ids[place], |(id, _)| *id)
                    && self.domain.left_through(x, ON_FACE).is_none()
                {
                    positions.push(self.clear_of_faces(x));
                    terms.push(release.points[found].1 * unit);
                }
            }
        }
        self.coupler.locate(team, &positions);
        self.coupler.spread(team, &positions, &terms);
        Ok(&self.coupler.cubes)
    }

    fn clear_of_faces(&self, x: Vec3) -> Vec3 {
        let domain = &self.domain;
        let low = domain.origin + CLEARANCE * domain.h;
        let high = domain.origin + domain.size() - CLEARANCE * domain.h;
        domain.vector(|axis| {
            if domain.faces[axis].is_some() { x[axis].clamp(low[axis], high[axis]) } else { x[axis] }
        })
    }
}
