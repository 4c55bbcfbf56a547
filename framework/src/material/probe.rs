//! What the choice of a time step needs of the tissue: copies to go back to, and forces asked for on trial.

use super::law::{Motion, SavedElements};
use super::tissue::Tissue;
use crate::{Error, Result, Vec3};

/// All of a rank's tissue that changes as it runs.
pub(crate) struct SavedTissue {
    x: Vec<Vec3>,
    u: Vec<Vec3>,
    before: Option<Vec<Vec3>>,
    elements: Vec<SavedElements>,
}

impl Tissue {
    pub fn save(&self) -> SavedTissue {
        SavedTissue {
            x: self.x.clone(),
            u: self.u.clone(),
            before: self.before.clone(),
            elements: self.save_elements(),
        }
    }

    pub fn restore(&mut self, saved: &SavedTissue) {
        self.x.clone_from(&saved.x);
        self.u.clone_from(&saved.u);
        self.before.clone_from(&saved.before);
        self.restore_elements(&saved.elements);
    }

    pub fn save_elements(&self) -> Vec<SavedElements> {
        self.bodies.iter().flat_map(|body| &body.layers).map(|own| own.law.save()).collect()
    }

    pub fn restore_elements(&mut self, saved: &[SavedElements]) {
        Self::laws(&mut self.bodies).zip(saved).for_each(|(law, saved)| law.restore(saved));
    }

    /// Advances the elements by a `moment`, as the first step would.
    pub fn start_elements(&mut self, time: f64, moment: f64) {
        self.calling_laws(|tissue| Self::laws(&mut tissue.bodies).for_each(|law| law.prepare(time)));
        self.advance_elements(None, time, moment);
    }

    /// Tells the elements that their next force comes `delay` later than they allowed for.
    pub fn retime(&mut self, delay: f64) {
        self.calling_laws(|tissue| Self::laws(&mut tissue.bodies).for_each(|law| law.retime(delay)));
    }

    /// For each material in each body, the most that an element's force changes if the points move to `nudged`.
    pub fn largest_force_differences(&mut self, nudged: &[Vec3], time: f64) -> Vec<f64> {
        let mut groups: Vec<(usize, &str)> = Vec::new();
        let mut group_of_layer = Vec::new();
        for (index, body) in self.bodies.iter().enumerate() {
            for layer in &body.packed.structure.layers {
                let group = (index, layer.material.name());
                if !groups.contains(&group) {
                    groups.push(group);
                }
                group_of_layer.extend(groups.iter().position(|known| *known == group));
            }
        }
        let mut largest = vec![0.0_f64; groups.len()];
        self.calling_laws(|Self { bodies, x, u, .. }| {
            for (law, group) in Self::laws(bodies).zip(group_of_layer) {
                law.prepare(time);
                let difference = law.largest_difference([&x[..], nudged].map(|x| Motion { x, u, time }));
                largest[group] = std::cmp::max_by(largest[group], difference.abs(), f64::total_cmp);
            }
        });
        largest
    }

    pub fn has_single_point_elements(&self) -> bool {
        self.bodies.iter().flat_map(|body| &body.packed.structure.layers).any(|layer| layer.held.arity() == 1)
    }

    /// The forces of the elements that have one point, with the points at `at` or else where they are.
    pub fn single_point_forces(&mut self, at: Option<&[Vec3]>, time: f64) -> Vec<Vec3> {
        let mut forces = vec![Vec3::ZERO; self.x.len()];
        let chunk_len = self.chunk_len();
        self.calling_laws(|Self { bodies, x, u, .. }| {
            let motion = Motion { x: at.unwrap_or(x), u, time };
            for body in bodies {
                let layers = body.layers.iter_mut().zip(&body.packed.structure.layers);
                for (own, _) in layers.filter(|(_, layer)| layer.held.arity() == 1) {
                    own.law.prepare(time);
                    forces
                        .chunks_mut(chunk_len)
                        .enumerate()
                        .for_each(|(chunk, forces)| own.law.add_forces(chunk, motion, forces));
                }
            }
        });
        self.zero_at_anchors(&mut forces);
        forces
    }

    /// The first fault that an element finds in its own input at `time`.
    pub fn diagnose(&mut self, time: f64) -> Result<()> {
        let mut found = Ok(());
        self.calling_laws(|Self { bodies, x, u, .. }| {
            found = bodies.iter_mut().try_for_each(|body| {
                let name = &body.packed.structure.name;
                body.layers.iter_mut().try_for_each(|own| {
                    own.law.prepare(time);
                    own.law
                        .diagnose(Motion { x, u, time })
                        .map_err(|fault| Error::input(format!("structure `{name}`: {fault}")))
                })
            });
        });
        found
    }
}
