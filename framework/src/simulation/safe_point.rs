//! A copy in memory of all that later steps depend on, to go back to.

use super::model_state::ModelState;
use super::scalars::Feed;
use super::{Simulation, Timeline};
use crate::circulation::Circulation;
use crate::material::SavedTissue;
use crate::pgas::Field;

pub(super) struct SafePoint {
    timeline: Timeline,
    speed: f64,
    /// The lasting fields.
    fields: Vec<Vec<f64>>,
    /// The last step's pressure, if anything will read it before the next.
    pressure: Option<Vec<f64>>,
    forces_measured: Vec<f64>,
    tissue: SavedTissue,
    circulation: Circulation,
    feeds: Vec<Feed>,
    model_state: ModelState,
}

impl SafePoint {
    pub fn step(&self) -> u64 {
        self.timeline.step
    }
}

impl Simulation {
    /// Every field that later steps depend on.
    pub(super) fn lasting_fields(&mut self) -> impl Iterator<Item = &mut Field> {
        let of_solver = self.fluid.state().into_iter().flat_map(|(_, fields)| fields);
        let of_zones = self.zones.iter_mut().flat_map(|zones| &mut zones.lagging);
        of_solver.chain(of_zones).chain(self.scalars.fields())
    }

    /// The state as it is now. It is good until the structures are next partitioned.
    /// An `old` one's memory is used again, which saves the system from clearing more.
    pub(super) fn save_point(&mut self, with_pressure: bool, old: Option<SafePoint>) -> SafePoint {
        let mut spare = old.map_or(Vec::new(), |old| old.fields).into_iter();
        let mut copy = |values: &[f64]| {
            let mut copy = spare.next().unwrap_or_default();
            values.clone_into(&mut copy);
            copy
        };
        let fields = self.lasting_fields().map(|field| copy(&field.values)).collect();
        SafePoint {
            timeline: self.timeline,
            speed: self.speed,
            fields,
            pressure: (with_pressure && self.is_measured).then(|| self.fluid.pressure().values.to_vec()),
            forces_measured: self.forces_measured.clone(),
            tissue: self.tissue.save(),
            circulation: self.circulation.clone(),
            feeds: self.scalars.feeds.clone(),
            model_state: self.model_state.clone(),
        }
    }

    pub(super) fn return_to(&mut self, point: &SafePoint) {
        self.timeline = point.timeline;
        self.speed = point.speed;
        let fields = self.lasting_fields();
        fields.zip(&point.fields).for_each(|(field, saved)| field.values.copy_from_slice(saved));
        if let Some(pressure) = &point.pressure {
            self.fluid.pressure_mut().values.copy_from_slice(pressure);
        }
        self.fluid.refresh(&self.team);
        self.is_measured = point.pressure.is_some();
        self.forces_measured.clone_from(&point.forces_measured);
        self.tissue.restore(&point.tissue);
        self.circulation.return_to(&point.circulation);
        self.scalars.feeds.clone_from(&point.feeds);
        self.model_state.clone_from(&point.model_state);
    }
}
