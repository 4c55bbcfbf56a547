//! The points that sources, taps and meters ride on, brought to every rank by one reduction.

use std::collections::HashMap;

use crate::fluid::Profile;
use crate::input::{require, require_positive};
use crate::material::{Points, Tissue};
use crate::pgas::Team;
use crate::{Domain, Error, Result, Vec3};

/// Where a source or a tap is.
#[derive(Clone)]
pub(super) enum Place {
    Fixed(Vec3),
    /// At the mean of these watched points.
    Riding(Vec<usize>),
}

impl Place {
    pub fn centre(&self, x: &[Vec3]) -> Vec3 {
        match self {
            Self::Fixed(centre) => *centre,
            Self::Riding(slots) => mean(x, slots),
        }
    }
}

pub(super) fn mean(values: &[Vec3], slots: &[usize]) -> Vec3 {
    slots.iter().map(|&slot| values[slot]).sum::<Vec3>() / slots.len() as f64
}

/// The profile that a `radius` key asks for.
pub(super) fn profile(domain: &Domain, radius: Option<f64>) -> Result<Profile> {
    let Some(radius) = radius else { return Ok(Profile::Point) };
    require_positive(radius, "radius")?;
    require(radius <= domain.size().max_element(), "radius", "must be no larger than the box")?;
    Ok(Profile::Bump(radius))
}

#[derive(Clone, Default)]
pub(super) struct Watch {
    /// The slot of each watched point, by its body and its index there.
    slots: HashMap<(usize, u32), usize>,
    /// The slot and the local index of each one that this rank owns.
    owned: Vec<(usize, usize)>,
}

impl Watch {
    /// Watches the points that the keys `structure` and `points` name. Returns their arity and their slots.
    pub fn add(&mut self, tissue: &Tissue, structure: &str, points: &Points) -> Result<(usize, Vec<usize>)> {
        let body = tissue.find(structure).map_err(|fault| fault.for_key("structure"))?;
        let set =
            points.resolve(&tissue.bodies[body].packed.structure).map_err(|fault| fault.for_key("points"))?;
        let slot = |&point: &u32| {
            let next = self.slots.len();
            *self.slots.entry((body, point)).or_insert(next)
        };
        Ok((set.arity, set.nodes.iter().map(slot).collect()))
    }

    /// The place that a `position`, or a `structure` and its `points`, name.
    pub fn place(
        &mut self,
        tissue: &Tissue,
        domain: &Domain,
        keys: (&Option<Vec<f64>>, &Option<String>, &Option<Points>),
    ) -> Result<Place> {
        match keys {
            (Some(position), None, None) => Ok(Place::Fixed(domain.read_place(position, "position")?)),
            (None, Some(structure), Some(points)) => {
                Ok(Place::Riding(self.add(tissue, structure, points)?.1))
            }
            _ => Err(Error::input(
                "give either a `position`, or a `structure` and the `points` on it to ride on",
            )),
        }
    }

    /// Finds the watched points among this rank's. Needed after every partition.
    pub fn locate(&mut self, tissue: &Tissue) {
        self.owned.clear();
        if self.slots.is_empty() {
            return;
        }
        for (index, body) in tissue.bodies.iter().enumerate() {
            for place in body.span.clone().filter(|&place| tissue.owned[place]) {
                if let Some(&slot) = self.slots.get(&(index, tissue.ids[place])) {
                    self.owned.push((slot, place));
                }
            }
        }
    }

    /// The position and velocity in every slot.
    pub fn gather(&self, team: &Team, tissue: &Tissue) -> [Vec<Vec3>; 2] {
        let len = self.slots.len();
        let mut both = vec![Vec3::ZERO; 2 * len];
        for &(slot, place) in &self.owned {
            both[slot] = tissue.x[place];
            both[len + slot] = tissue.u[place];
        }
        if len > 0 {
            team.sum(bytemuck::cast_slice_mut(&mut both));
        }
        let u = both.split_off(len);
        [both, u]
    }
}
