//! A running structure's arrays, whole on every rank.

use super::tissue::{Body, Tissue};
use crate::{Team, Vec3};

impl Tissue {
    /// A body's entries, in input order, in an array that has one for each point held.
    pub fn whole(&self, team: &Team, body: &Body, values: &[Vec3]) -> Vec<Vec3> {
        let mut whole = vec![Vec3::ZERO; body.packed.structure.count];
        for place in body.span.clone().filter(|&place| self.owned[place]) {
            whole[self.ids[place] as usize] = values[place];
        }
        team.sum(bytemuck::cast_slice_mut(&mut whole));
        whole
    }

    /// Adds the `forces` on all a body's points. Each point's owner takes the whole of its force.
    pub fn add_whole_forces(&mut self, body: usize, forces: &[Vec3]) {
        for place in self.bodies[body].span.clone().filter(|&place| self.owned[place]) {
            self.f[place] += forces[self.ids[place] as usize];
        }
        self.anchors.iter().for_each(|&(place, _)| self.f[place] = Vec3::ZERO);
    }
}
