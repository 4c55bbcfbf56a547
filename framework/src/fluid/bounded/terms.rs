//! What the faces add to the momentum equation.
//!
//! The velocity through an open face obeys that equation on the half cell inside it, where −p + μ·∂u/∂n is the given
//! pressure, negated. The velocity along an open face has no slope.

use rayon::prelude::*;

use super::faces::Faces;
use super::side::{Cell, Side};
use crate::domain::{Normal, Tangential};
use crate::fluid::{Drive, Law, Physics};
use crate::pgas::{Field, Slice, Team};

/// Fluid may enter an opening at this many times its mean inflow before it counts as back-flow. Poiseuille's peak is
/// twice his mean, and more where a kernel narrows the tube.
const DEVELOPED_PEAK: f64 = 3.0;
/// Up to this ρ·speed·h/μ, viscosity alone keeps centred advection steady.
const CELL_REYNOLDS: f64 = 2.0;

/// What a step's terms are made from.
#[derive(Clone, Copy)]
struct Before<'a> {
    physics: &'a Physics,
    u: [&'a [f64]; 3],
    p: &'a [f64],
    dt: f64,
}

impl Before<'_> {
    /// The speed at which a cell's Reynolds number is [`CELL_REYNOLDS`].
    fn viscous_speed(&self) -> f64 {
        CELL_REYNOLDS * self.physics.mu / (self.physics.rho * self.physics.domain.h)
    }
}

/// The flow that an open face is expected to have. Only what differs from it is restrained, so that neither a
/// developed inflow nor a free stream is slowed.
struct Expected {
    /// For each cell, the fastest inflow.
    inflow: Vec<f64>,
    /// The velocity along the face.
    stream: [f64; 3],
}

/// The weights of the explicit terms at an open face.
#[derive(Clone, Copy)]
struct Explicit {
    step_ratio: f64,
    blend: f64,
    body_force: f64,
}

impl Faces {
    /// Finds [`Side::terms`], and takes the back-flow's traction from the open faces' next pressure.
    pub fn find_terms(&mut self, team: &Team, drive: &Drive, u: &[Field], p: &Field, port_laws: &[Law]) {
        let expected = self.expected_flows(team, u);
        let area = self.area();
        let Self { physics, sides, discs, .. } = self;
        let before =
            Before { physics, u: [0, 1, u.len() - 1].map(|c| &u[c].values[..]), p: &p.values, dt: drive.dt };
        let find = |(side, expected): (&mut Side, &Option<Expected>)| match expected {
            Some(expected) => {
                let explicit = Explicit {
                    step_ratio: drive.step_ratio,
                    blend: drive.blend,
                    body_force: drive.body_force[side.frame.axis],
                };
                side.accelerate(before, explicit);
                side.restrain_backflow(before, expected);
            }
            None => side.follow_velocity(before),
        };
        if u.len() == 3 {
            sides.par_iter_mut().zip(&expected).for_each(find);
        } else {
            sides.iter_mut().zip(&expected).for_each(find);
        }

        // A port whose flow is yet to be found is taken to keep the last step's.
        let r = before.dt * physics.mu / (2.0 * physics.rho * physics.domain.h.powi(2));
        for (disc, law) in discs.iter().zip(port_laws) {
            let side = &mut sides[disc.side];
            if side.is_open() {
                continue;
            }
            for patch in &disc.patches {
                let term = &mut side.terms[side.frame.axis][patch.cell.index];
                match law {
                    Law::Flow(flow) => *term += r * side.frame.inward() * flow * patch.weight / area,
                    Law::Head { .. } => *term = 0.0,
                }
            }
        }
    }

    /// One for each side that is open, from the means over its openings: each port, and the rest of the face.
    fn expected_flows(&self, team: &Team, u: &[Field]) -> Vec<Option<Expected>> {
        if !self.physics.domain.has_open_face() {
            return self.sides.iter().map(|_| None).collect();
        }
        // For each side: its cells outside ports, their inflow, and the velocity along the two tangents.
        let mut sums = vec![0.0; 4 * self.sides.len()];
        for (index, side) in self.sides.iter().enumerate().filter(|(_, side)| side.is_open()) {
            let sums = &mut sums[4 * index..][..4];
            let share = self.share(index);
            let through = &side.velocity[0].values[..];
            side.frame.for_cells(|cell| {
                let share = share.get(cell.index).copied().unwrap_or(1.0);
                sums[0] += share;
                sums[1] += share * side.frame.inward() * through[cell.index];
            });
            for (sum, &c) in sums[2..].iter_mut().zip(side.frame.tangents()) {
                if self.carries_stream(c) {
                    let u = &u[c].values[..];
                    side.frame.for_cells(|cell| *sum += u[cell.at]);
                }
            }
        }
        for disc in &self.discs {
            let side = &self.sides[disc.side];
            let through = &side.velocity[side.through()].values[..];
            let inflow =
                disc.patches.iter().map(|patch| patch.cover * through[patch.cell.index]).sum::<f64>();
            sums.push(side.frame.inward() * inflow);
        }
        team.sum(&mut sums);

        let (by_side, by_disc) = sums.split_at(4 * self.sides.len());
        let expect = |(index, side): (usize, &Side)| {
            if !side.is_open() {
                return None;
            }
            let sums = &by_side[4 * index..][..4];
            let mut inflow = vec![DEVELOPED_PEAK * sums[1] / sums[0].max(1.0); side.frame.sheet.len];
            for (disc, sum) in self.discs.iter().zip(by_disc).filter(|(disc, _)| disc.side == index) {
                disc.patches
                    .iter()
                    .for_each(|patch| inflow[patch.cell.index] = DEVELOPED_PEAK * sum / disc.cells);
            }
            let cells: usize = side.frame.sheet.layout.cells.iter().product();
            let mut stream = [0.0; 3];
            for (sum, &c) in sums[2..].iter().zip(side.frame.tangents()) {
                stream[c] = sum / cells as f64;
            }
            Some(Expected { inflow, stream })
        };
        self.sides.iter().enumerate().map(expect).collect()
    }

    /// Whether a free stream can run along `axis`.
    fn carries_stream(&self, axis: usize) -> bool {
        self.physics.domain.faces[axis].iter().flatten().all(|face| face.normal != Normal::Sealed)
    }

    /// Puts the terms into a slice of the change in component `c`, which is yet to have the structures' forces.
    pub fn add_terms(&self, c: usize, slice: &Slice, change: &mut [f64]) {
        for Side { frame, face, terms, .. } in &self.sides {
            let terms = &terms[c][..];
            if frame.axis != c {
                frame.for_slice(frame.cell_layer(), slice, change, |value, index| *value += terms[index]);
            } else if face.normal == Normal::Given {
                frame.for_slice(frame.node_layers()[1], slice, change, |value, index| *value += terms[index]);
            }
        }
        for Side { frame, terms, .. } in
            self.sides.iter().filter(|side| side.frame.axis == c && side.is_open())
        {
            frame.for_slice(frame.node_layers()[0], slice, change, |value, index| {
                *value = terms[c][index] / 2.0
            });
        }
    }

    /// Doubles the change on the open faces, once it has the structures' forces: they act on half a cell's mass.
    pub fn double_open_nodes(&self, c: usize, slice: &Slice, change: &mut [f64]) {
        for Side { frame, .. } in self.sides.iter().filter(|side| side.frame.axis == c && side.is_open()) {
            frame.for_slice(frame.node_layers()[0], slice, change, |value, _| *value *= 2.0);
        }
    }

    pub fn hold_closed_nodes(&self, c: usize, slice: &Slice, change: &mut [f64]) {
        for Side { frame, .. } in self.sides.iter().filter(|side| side.frame.axis == c && !side.is_open()) {
            frame.for_slice(frame.node_layers()[0], slice, change, |value, _| *value = 0.0);
        }
    }
}

impl Side {
    /// On a closed face, the viscous stress of half the change in its velocity, which the sweeps take to be zero.
    fn follow_velocity(&mut self, before: Before) {
        let Physics { domain, rho, mu, .. } = before.physics;
        let r = before.dt * mu / (2.0 * rho * domain.h * domain.h);
        let frame = &self.frame;
        let through = &self.velocity[frame.axis].values[..];
        for (c, terms) in self.terms.iter_mut().enumerate() {
            if c != frame.axis && self.face.tangential == Tangential::Free {
                continue;
            }
            // A velocity along the face is half a cell from the nearest unknown, and that through it a whole one.
            let factor = if c == frame.axis { r } else { 2.0 * r };
            let now = &self.velocity[c].values[..];
            for (term, (next, now)) in terms.iter_mut().zip(self.next[c].iter().zip(now)) {
                *term = factor * (next - now);
            }
            if c == frame.axis || self.face.normal == Normal::Sealed {
                continue;
            }
            // Centred advection would feed on the jump to the face's velocity where fluid leaves fast; so upwind it.
            let viscous_speed = before.viscous_speed();
            frame.for_cells(|cell| {
                let excess = -frame.inward() * through[cell.index] - viscous_speed;
                if excess > 0.0 {
                    terms[cell.index] -=
                        before.dt * excess / domain.h * (before.u[c][cell.at] - now[cell.index]);
                }
            });
        }
    }

    /// The explicit change in the velocity through an open face, under the last step's pressure.
    fn accelerate(&mut self, before: Before, explicit: Explicit) {
        let Physics { domain, rho, mu, .. } = before.physics;
        let frame = &self.frame;
        let u = before.u[frame.axis];
        let pressure = &self.pressure[0].values[..];
        let history = &mut self.advection[0].values[..];
        let terms = &mut self.terms[frame.axis];
        let lead = explicit.step_ratio / 2.0;
        frame.for_cells(|Cell { index, at, .. }| {
            let node = frame.node(at);
            let own = u[node];
            let inner = u[frame.inner_node(at)];
            let mean = (own + inner) / 2.0;
            // h²·Lu, and h·N.
            let mut curvature = 2.0 * (inner - own);
            let mut advection =
                frame.inward() * (mean * inner - own * own) - explicit.blend * mean.abs() * (inner - own);
            for &k in frame.tangents() {
                let step = frame.block.stride[k];
                let [down, up] = [u[node - step], u[node + step]];
                let [a_down, a_up] = [before.u[k][at], before.u[k][at + step]];
                curvature += down + up - 2.0 * own;
                let upwinding = a_up.abs() * (up - own) + a_down.abs() * (down - own);
                advection += (a_up * up - a_down * down - explicit.blend * upwinding) / 2.0;
            }
            let extrapolated = (1.0 + lead) * advection - lead * history[index];
            history[index] = advection;
            let push = 2.0 * frame.inward() * (pressure[index] - before.p[at]);
            let force =
                (mu * curvature / domain.h + push - rho * extrapolated) / domain.h + explicit.body_force;
            terms[index] = before.dt / rho * force;
        });
    }

    /// The traction βρ·min(u·n, 0)·u, on what differs from the expected flow.
    fn restrain_backflow(&mut self, before: Before, expected: &Expected) {
        let Physics { domain, rho, conditions, .. } = before.physics;
        let frame = &self.frame;
        let beta = conditions.faces[frame.axis][frame.side].backflow;
        let through = &self.velocity[0].values[..];
        let viscous_speed = before.viscous_speed();
        frame.for_cells(|Cell { index, at, .. }| {
            let inflow = (frame.inward() * through[index]).max(0.0);
            let allowed = expected.inflow[index].max(viscous_speed);
            self.next[0][index] -= beta * rho * (inflow * inflow - allowed * allowed).max(0.0);
            for &c in frame.tangents() {
                let slip = if inflow > 0.0 { before.u[c][at] - expected.stream[c] } else { 0.0 };
                self.terms[c][index] = -before.dt * beta * inflow / domain.h * slip;
            }
        });
    }
}
