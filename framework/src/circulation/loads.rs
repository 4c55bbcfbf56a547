//! The fluid's force and torque on structures: the opposite of what their points put on it.

use super::keys::LoadKeys;
use crate::domain::AXES;
use crate::input::require;
use crate::material::{Tissue, check_name};
use crate::{Domain, Error, Result, Vec3};

struct Load {
    body: usize,
    /// Its points' input indices, rising; or none, for the whole body.
    points: Option<Vec<u32>>,
    about: Vec3,
    /// Where this rank holds those points. Copies count, since each has a part of its point's force.
    places: Vec<usize>,
}

pub(crate) struct Loads {
    dimension: usize,
    loads: Vec<Load>,
    /// The name of each reading, in the order of [`Loads::measure`].
    pub columns: Vec<String>,
}

/// The axes that a torque can be about.
fn torque_axes(dimension: usize) -> std::ops::Range<usize> {
    if dimension == 2 { 2..3 } else { 0..3 }
}

impl Load {
    fn new(keys: &LoadKeys, domain: &Domain, tissue: &Tissue) -> Result<Self> {
        check_name(&keys.name)?;
        let body = tissue.find(&keys.structure).map_err(|fault| fault.for_key("structure"))?;
        let structure = &tissue.bodies[body].packed.structure;
        let set = keys.points.as_ref().map(|points| points.resolve(structure)).transpose();
        let mut points = set.map_err(|fault| fault.for_key("points"))?.map(|set| set.nodes);
        points.iter_mut().for_each(|points| points.sort_unstable());
        let about = keys.about.as_ref().map_or(Ok(Vec3::ZERO), |about| domain.read_vector(about, "about"))?;
        Ok(Self { body, points, about, places: Vec::new() })
    }
}

impl Loads {
    pub fn new(domain: &Domain, all: &[LoadKeys], tissue: &Tissue) -> Result<Self> {
        let dimension = domain.dimension;
        let mut loads = Self { dimension, loads: Vec::new(), columns: Vec::new() };
        for (index, keys) in all.iter().enumerate() {
            let named = |fault: Error| fault.for_key(format_args!("load[{index}]"));
            let is_new = all[..index].iter().all(|other| other.name != keys.name);
            require(is_new, "name", format_args!("two loads are called `{}`; rename one", keys.name))
                .map_err(named)?;
            loads.loads.push(Load::new(keys, domain, tissue).map_err(named)?);
            loads.columns.extend(AXES[..dimension].iter().map(|axis| format!("{}.force_{axis}", keys.name)));
            loads.columns.extend(
                AXES[torque_axes(dimension)].iter().map(|axis| format!("{}.torque_{axis}", keys.name)),
            );
        }
        loads.locate(tissue);
        Ok(loads)
    }

    /// Needed after every partition.
    pub fn locate(&mut self, tissue: &Tissue) {
        for Load { body, points, places, .. } in &mut self.loads {
            let is_on = |&place: &usize| {
                points.as_ref().is_none_or(|points| points.binary_search(&tissue.ids[place]).is_ok())
            };
            *places = tissue.bodies[*body].span.clone().filter(is_on).collect();
        }
    }

    /// This rank's part of each reading, when the points at `x` put the forces `f` on the fluid.
    pub fn measure(&self, x: &[Vec3], f: &[Vec3]) -> Vec<f64> {
        let mut parts = Vec::new();
        for load in &self.loads {
            let mut force = Vec3::ZERO;
            let mut torque = Vec3::ZERO;
            for &place in &load.places {
                force -= f[place];
                torque -= (x[place] - load.about).cross(f[place]);
            }
            parts.extend(&force.to_array()[..self.dimension]);
            parts.extend(&torque.to_array()[torque_axes(self.dimension)]);
        }
        parts
    }
}
