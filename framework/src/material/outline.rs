//! A structure without its arrays: what other ranks must know to take their blocks of one that the leader has built.

use std::mem::take;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::law::{Elements, Material, Motion};
use super::registry::Materials;
use super::structure::{Layer, Site, Structure};
use crate::pgas::{Rows, Team, catching};
use crate::{Error, Result, Vec3};

/// A material that has been made again from its keys is tried on this many elements, at this many times.
const TRIED_ELEMENTS: usize = 16;
const TRIED_TIMES: u32 = 32;

#[derive(Serialize, Deserialize)]
pub(crate) struct Outline {
    name: String,
    count: usize,
    sites: Vec<(String, Site)>,
    layers: Vec<LayerOutline>,
}

#[derive(Serialize, Deserialize)]
struct LayerOutline {
    material: String,
    settings: String,
    count: usize,
    offsets: Vec<Vec3>,
}

/// How far a run's materials are likely to be taken.
#[derive(Clone, Copy)]
pub(crate) struct Trial {
    pub cell_width: f64,
    pub duration: f64,
    pub dimension: usize,
}

impl LayerOutline {
    /// The layer, with no elements held yet.
    fn to_layer(&self, materials: &Materials) -> Result<Layer> {
        let material = materials.material(&self.material, self.settings.parse().map_err(Error::input)?)?;
        let held = Elements { offsets: self.offsets.clone(), ..material.no_elements()? };
        Ok(Layer { material, count: self.count, held })
    }

    /// Fails unless the layer's material can be made again from its name and keys, and then acts the same. One that is
    /// registered may yet keep something that it does not serialize.
    fn of(layer: &Layer, positions: &[Vec3], materials: &Materials, trial: Trial) -> Result<Self> {
        let outline = Self {
            material: layer.material.name().into(),
            settings: layer.material.settings()?,
            count: layer.count,
            offsets: layer.held.offsets.clone(),
        };
        let remade = outline.to_layer(materials)?.material;
        let blank = remade.no_elements()?;
        let is_same_shape = blank.arity() == layer.held.arity()
            && blank.elements.columns == layer.held.elements.columns
            && blank.points.columns == layer.held.points.columns;
        let forces = |material: &dyn Material| catching(|| trial.forces(material, &layer.held, positions))?;
        if is_same_shape
            && remade.settings()? == outline.settings
            && forces(&*remade)? == forces(&*layer.material)?
        {
            return Ok(outline);
        }
        Err(Error::input("its keys do not say all that it does"))
    }
}

impl Trial {
    /// A vector of at most half a cell along each axis, which depends only on `seed`.
    fn noise(self, seed: usize) -> Vec3 {
        let along = |axis: usize| {
            let random = xxh3_64(&(3 * seed + axis).to_le_bytes()) as f64 / u64::MAX as f64;
            if axis < self.dimension { self.cell_width * (random - 0.5) } else { 0.0 }
        };
        Vec3::from_array(std::array::from_fn(along))
    }

    /// The bits of the forces of some of the elements, disturbed at random, through the run.
    fn forces(self, material: &dyn Material, all: &Elements, positions: &[Vec3]) -> Result<Vec<u64>> {
        let mut tried = Elements { offsets: all.offsets.clone(), ..material.no_elements()? };
        let mut built = Vec::new();
        for element in (0..all.len()).step_by(all.len().div_ceil(TRIED_ELEMENTS).max(1)) {
            tried.elements.values.extend(all.elements.row(element));
            for &point in &all.nodes[element * all.arity()..][..all.arity()] {
                tried.nodes.push(built.len() as u32);
                tried.points.values.extend(all.points.row(point as usize));
                built.push(positions[point as usize]);
            }
        }
        let mut law = material.law(tried, 0..built.len())?;
        let mut seeds = 0..;
        let mut bits = Vec::new();
        let dt = self.duration / f64::from(TRIED_TIMES);
        for step in 0..=TRIED_TIMES {
            let u: Vec<Vec3> = seeds.by_ref().take(built.len()).map(|seed| self.noise(seed)).collect();
            let x: Vec<Vec3> = built.iter().zip(&u).map(|(built, shift)| built + shift).collect();
            let motion = Motion { x: &x, u: &u, time: f64::from(step) * dt };
            let mut forces = vec![Vec3::ZERO; x.len()];
            law.prepare(motion.time);
            law.add_forces(0, motion, &mut forces);
            let mut parts = Vec::new();
            law.advances(motion, dt, &mut parts);
            parts.into_iter().for_each(|mut part| part());
            bits.extend(forces.iter().flat_map(|force| force.to_array().map(f64::to_bits)));
        }
        Ok(bits)
    }
}

impl Outline {
    /// Fails, naming the material, if other ranks could not make the structure's materials from it.
    pub fn of(structure: &Structure, materials: &Materials, trial: Trial) -> Result<Self, &'static str> {
        let outline = |layer: &Layer| {
            LayerOutline::of(layer, &structure.positions, materials, trial).map_err(|_| layer.material.name())
        };
        Ok(Self {
            name: structure.name.clone(),
            count: structure.count,
            sites: structure.sites.clone(),
            layers: structure.layers.iter().map(outline).collect::<Result<_, _>>()?,
        })
    }

    /// The structure, with nothing held yet.
    pub fn to_structure(&self, materials: &Materials) -> Result<Structure> {
        Ok(Structure {
            count: self.count,
            sites: self.sites.clone(),
            layers: self.layers.iter().map(|layer| layer.to_layer(materials)).collect::<Result<_>>()?,
            ..Structure::new(&self.name, Vec::new())
        })
    }
}

impl Structure {
    /// Hands out the leader's points and elements in blocks. The other ranks have made theirs from an [`Outline`].
    pub(crate) fn scatter(&mut self, team: &Team) {
        self.arrays.clear();
        let points = Rows { team, len: self.count, width: 1 };
        self.positions = points.scatter(take(&mut self.positions));
        for Layer { count, held, .. } in &mut self.layers {
            let elements = Rows { team, len: *count, width: held.arity() };
            held.nodes = elements.scatter(take(&mut held.nodes));
            for (rows, table) in [(elements, &mut held.elements), (points, &mut held.points)] {
                table.values = Rows { width: table.width, ..rows }.scatter(take(&mut table.values));
            }
        }
        self.shared = true;
    }
}
