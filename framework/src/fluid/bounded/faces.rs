//! All of a rank's faces and ports, and the values that they will have at the end of a step.

use rayon::prelude::*;

use super::disc::Disc;
use super::given::Given;
use super::side::{Frame, Side};
use crate::domain::Normal;
use crate::fluid::{Law, Physics, Sources};
use crate::pgas::{Block, Field, Team};
use crate::{Error, Result};

/// Flows into and out of a closed box that differ by less than this share of the larger are scaled to agree. It is
/// above the error of Gauss's rule for a smooth profile on 8 cells, and below any that a mistake is likely to make.
const IMBALANCE: f64 = 1e-3;

pub(super) struct Faces {
    pub physics: Physics,
    pub sides: Vec<Side>,
    /// For each side, the formulas of its [`Side::next`].
    given: Vec<Vec<Given>>,
    pub discs: Vec<Disc>,
    /// In a closed box, the flows in and out that the faces' formulas give, if those never change.
    steady_flows: Option<[f64; 2]>,
}

impl Faces {
    pub fn new(physics: &Physics, block: Block) -> Self {
        let Physics { domain, conditions, .. } = physics;
        let sides: Vec<Side> = domain
            .all_faces()
            .map(|(axis, side, face)| Side::new(Frame::new(block, axis, side), face))
            .collect();
        let mut given: Vec<_> = sides
            .iter()
            .map(|side| Given::all(side, &conditions.faces[side.frame.axis][side.frame.side], domain))
            .collect();
        let mut discs = Vec::new();
        for port in &conditions.ports {
            let is_its_side = |side: &Side| side.frame.axis == port.axis && side.frame.side == port.side;
            let index =
                sides.iter().position(is_its_side).expect("the case has checked that the face is there");
            let side = &sides[index];
            let disc = Disc::new(physics, port, index, &side.frame, side.is_open());
            let share = &mut given[index][side.through()].share;
            share.resize(side.frame.sheet.len, 1.0);
            disc.patches.iter().for_each(|patch| share[patch.cell.index] -= patch.cover);
            discs.push(disc);
        }
        Self { physics: physics.clone(), sides, given, discs, steady_flows: None }
    }

    /// The area of a cell's side.
    pub fn area(&self) -> f64 {
        self.physics.domain.cell_volume() / self.physics.domain.h
    }

    /// The share of each cell of a side that no port has; empty if it has no ports.
    pub fn share(&self, side: usize) -> &[f64] {
        &self.given[side][self.sides[side].through()].share
    }

    /// Sets [`Side::next`] from the formulas: the velocities at the `end` of a step, and the pressures at its `middle`.
    pub fn evaluate(&mut self, middle: f64, end: f64) -> Result<()> {
        for (side, given) in self.sides.iter_mut().zip(&mut self.given) {
            let time = if side.is_open() { middle } else { end };
            for (next, given) in side.next.iter_mut().zip(given) {
                given.update(&side.frame, &self.physics.domain, time)?;
                next.copy_from_slice(&given.values);
            }
        }
        Ok(())
    }

    /// The flows in and out, over all ranks, that [`Side::next`] has on the closed faces.
    fn given_flows(&mut self, team: &Team) -> [f64; 2] {
        if let Some(flows) = self.steady_flows {
            return flows;
        }
        let mut flows = [0.0; 2];
        for side in self.sides.iter().filter(|side| side.face.normal == Normal::Given) {
            for velocity in &side.next[side.frame.axis] {
                let inflow = side.frame.inward() * velocity * self.area();
                flows[usize::from(inflow < 0.0)] += inflow.abs();
            }
        }
        team.sum(&mut flows);
        let varies = |(side, given): (&Side, &Vec<Given>)| given[side.through()].varies_in_time();
        if !self.sides.iter().zip(&self.given).any(varies) {
            self.steady_flows = Some(flows);
        }
        flows
    }

    /// In a closed box, returns the net inflow that the sources and ports with a pressure must take out. If there are
    /// none, the given flows must cancel: a small difference is shared among them, and a larger one is refused.
    pub fn balance(&mut self, team: &Team, laws: &mut [Law], time: f64) -> Result<f64> {
        let [mut inflow, mut outflow] = self.given_flows(team);
        for law in &*laws {
            if let Law::Flow(flow) = law {
                inflow += flow.max(0.0);
                outflow -= flow.min(0.0);
            }
        }
        let excess = inflow - outflow;
        if excess == 0.0 || laws.iter().any(|law| matches!(law, Law::Head { .. })) {
            return Ok(excess);
        }
        let trim = |inward: f64| inward - inward.abs() * excess / (inflow + outflow);
        for side in self.sides.iter_mut().filter(|side| side.face.normal == Normal::Given) {
            let sign = side.frame.inward();
            side.next[side.frame.axis]
                .iter_mut()
                .for_each(|velocity| *velocity = sign * trim(sign * *velocity));
        }
        for law in laws {
            if let Law::Flow(flow) = law {
                *flow = trim(*flow);
            }
        }
        if excess.abs() <= IMBALANCE * inflow.max(outflow) || self.is_round_off(team, excess) {
            return Ok(0.0);
        }
        let fault = format!(
            "the box has no open face, and at time {time:.6} a flow of {inflow:.6e} goes in while {outflow:.6e} comes \
             out; make them equal, or give one face a `pressure`"
        );
        Err(Error::input(fault).for_key("faces"))
    }

    /// Whether a flow is nothing beside the last step's, as when two formulas pass through zero together.
    fn is_round_off(&self, team: &Team, flow: f64) -> bool {
        let speeds = self.sides.iter().flat_map(|side| side.velocity[side.through()].values.iter());
        let mut last = [self.area() * speeds.map(|speed| speed.abs()).sum::<f64>()];
        team.sum(&mut last);
        flow.abs() < 1e-9 * last[0]
    }

    /// Adds to [`Side::next`] the part of Womersley's profiles that carries no flow.
    pub fn add_lags(&mut self, sources: &dyn Sources) {
        let area = self.area();
        for (port, disc) in self.discs.iter().enumerate() {
            let harmonics = sources.harmonics(port);
            let side = &mut self.sides[disc.side];
            for patch in disc.patches.iter().filter(|patch| !patch.lags.is_empty()) {
                let flow: f64 = patch.lags.iter().zip(harmonics).map(|(lag, flow)| (lag * flow).re).sum();
                side.next[side.frame.axis][patch.cell.index] += side.frame.inward() * flow / area;
            }
        }
    }

    /// Gives the closed faces their next velocity, which as yet has none of the ports' flows.
    pub fn advance_closed(&mut self) {
        for side in self.sides.iter_mut().filter(|side| !side.is_open()) {
            for (velocity, next) in side.velocity.iter_mut().zip(&side.next) {
                velocity.values.copy_from_slice(next);
            }
        }
    }

    /// Writes the velocity through the faces that `is_wanted` into the fields.
    pub fn impose(&self, u: &mut [Field], is_wanted: impl Fn(&Side) -> bool + Sync) {
        self.for_components(u, |c, u| {
            self.sides
                .iter()
                .filter(|side| side.frame.axis == c && is_wanted(side))
                .for_each(|side| side.impose(u));
        });
    }

    /// Fills the halos of the components along each face.
    pub fn mirror(&self, u: &mut [Field]) {
        self.for_components(u, |c, u| {
            self.sides.iter().filter(|side| side.frame.axis != c).for_each(|side| side.mirror(c, u));
        });
    }

    /// The faces of a 2D box are too small to be worth waking a thread for.
    fn for_components(&self, u: &mut [Field], work: impl Fn(usize, &mut Field) + Sync) {
        if u.len() == 3 {
            u.par_iter_mut().enumerate().for_each(|(c, u)| work(c, u));
        } else {
            u.iter_mut().enumerate().for_each(|(c, u)| work(c, u));
        }
    }
}
