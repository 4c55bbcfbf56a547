//! The sources and ports, whose flows and pressures are found together with the fluid's.
//!
//! Each has one unknown X, which adds a multiple of its weights to the right-hand side of the Poisson equation: its
//! flow, or for a port on an open face its pressure. Its other quantity is linear in all the X, through the weighted
//! sums of ψ. So one solve without them, and the response to each, give a small system for them all.

use super::faces::Faces;
use super::lines::Lines;
use super::planes::Transforms;
use crate::fluid::{Law, Sources, Window};
use crate::pgas::{Field, Team};

/// A source's window or a port's disc.
struct Element {
    windows: Vec<Window>,
    /// Which port it is, if it is one.
    disc: Option<usize>,
    /// The side that it is on, if that is open.
    open_side: Option<usize>,
}

/// The sums of ψ over every element, for a unit amount of one.
type Response = Vec<f64>;

#[derive(Default)]
pub(super) struct Network {
    placement: Option<u64>,
    elements: Vec<Element>,
    /// The sum over all cells of each pair's weights.
    overlaps: Vec<Vec<f64>>,
    /// Each is found when it is first needed, and holds for any time step.
    responses: Vec<Option<Response>>,
}

/// The constants of one projection.
#[derive(Clone, Copy)]
pub(super) struct Scales {
    /// ρh/dt: the pressure for a unit of ψ.
    pub kappa: f64,
    /// The viscosity, as far as the pressure is concerned.
    pub mu: f64,
    /// Whether it only sets the fluid moving, so that its pressure is not one to report.
    pub is_impulse: bool,
}

/// The fluid after its predictor, and the transform of its Poisson equation's right-hand side.
pub(super) struct Predicted<'a> {
    pub faces: &'a Faces,
    pub u: &'a [Field],
    pub p: &'a Field,
    pub spectrum: &'a mut [f64],
    /// In a closed box, the net inflow that the elements with a pressure must take out.
    pub excess: Option<f64>,
}

/// For each element, sources first.
pub(super) struct Settled {
    pub flows: Vec<f64>,
    pub pressures: Vec<f64>,
    /// The multiples of the footprints in the right-hand side.
    pub amounts: Vec<f64>,
    /// What is to be added to the pressure everywhere in a closed box.
    pub level: f64,
}

impl Network {
    /// Transforms the windows anew, if they have moved.
    pub fn follow(
        &mut self,
        sources: &dyn Sources,
        faces: &Faces,
        lines: &mut Lines,
        transforms: &Transforms,
    ) {
        if self.placement == Some(sources.placement()) {
            return;
        }
        self.placement = Some(sources.placement());
        let source = |window: &Window| Element { windows: vec![window.clone()], disc: None, open_side: None };
        self.elements = sources.windows().iter().map(source).collect();
        for (index, disc) in faces.discs.iter().enumerate() {
            let open_side = if faces.sides[disc.side].is_open() { Some(disc.side) } else { None };
            self.elements.push(Element { windows: disc.rows.clone(), disc: Some(index), open_side });
        }
        lines.footprints =
            self.elements.iter().map(|element| lines.footprint(&element.windows, transforms)).collect();
        let cells = faces.physics.domain.cells;
        let overlap = |a: &Element, b: &Element| -> f64 {
            a.windows.iter().flat_map(|a| b.windows.iter().map(|b| a.overlap(b, cells))).sum()
        };
        self.overlaps =
            self.elements.iter().map(|a| self.elements.iter().map(|b| overlap(a, b)).collect()).collect();
        self.responses = vec![None; self.elements.len()];
    }

    pub fn settle(
        &mut self,
        team: &Team,
        lines: &mut Lines,
        fluid: Predicted,
        laws: &[Law],
        scales: Scales,
    ) -> Settled {
        let n = self.elements.len();
        let area = fluid.faces.area();
        // The amount of an element's footprint for a unit of its X.
        let units: Vec<f64> = self
            .elements
            .iter()
            .map(|element| element.open_side.map_or(1.0 / area, |_| 2.0 / scales.kappa))
            .collect();
        let amounts = |x: &[f64]| -> Vec<f64> { x.iter().zip(&units).map(|(x, unit)| x * unit).collect() };
        let mut x = vec![0.0; n];
        let mut unknown = Vec::new();
        for (index, (element, law)) in self.elements.iter().zip(laws).enumerate() {
            match law {
                Law::Flow(flow) if element.open_side.is_none() => x[index] = *flow,
                _ => unknown.push(index),
            }
        }
        if unknown.is_empty() && fluid.faces.discs.is_empty() {
            return Settled { amounts: amounts(&x), flows: x, pressures: vec![0.0; n], level: 0.0 };
        }

        // Each element's other quantity, while the unknown X are zero.
        let mut other = lines.tap(team, Some(fluid.spectrum), &amounts(&x));
        for (element, other) in self.elements.iter().zip(&mut other) {
            *other =
                element.gain(area, scales) * *other + element.direct(fluid.faces, fluid.u, fluid.p, scales);
        }
        team.sum(&mut other);
        for (i, other) in other.iter_mut().enumerate() {
            *other += (0..n).map(|j| self.local_slope(i, j, fluid.faces, scales) * x[j]).sum::<f64>();
        }
        unknown.iter().for_each(|&j| self.find_response(team, lines, j));
        let slope = |i: usize, j: usize| {
            let response = self.responses[j].as_ref().expect("just found")[i];
            self.elements[i].gain(area, scales) * response * units[j]
                + self.local_slope(i, j, fluid.faces, scales)
        };

        // The last unknown is the level of the pressure, which only a closed box leaves free.
        let mut rows = Vec::new();
        for &i in &unknown {
            // The law, as `own` × X + `others` × the other quantity = `value`.
            let (own, others, value) = match (laws[i], self.elements[i].open_side) {
                (Law::Flow(flow), _) => (0.0, 1.0, flow),
                (Law::Head { pressure, resistance }, Some(_)) => (1.0, resistance, pressure),
                (Law::Head { pressure, resistance }, None) => (resistance, 1.0, pressure),
            };
            let mut row: Vec<f64> =
                unknown.iter().map(|&j| others * slope(i, j) + if i == j { own } else { 0.0 }).collect();
            row.extend([f64::from(fluid.excess.is_some()), value - others * other[i]]);
            rows.push(row);
        }
        rows.push(match fluid.excess {
            Some(excess) if !unknown.is_empty() => [vec![1.0; unknown.len()], vec![0.0, -excess]].concat(),
            _ => [vec![0.0; unknown.len()], vec![1.0, 0.0]].concat(),
        });
        let solved = eliminate(rows);
        let level = solved[unknown.len()];

        unknown.iter().zip(&solved).for_each(|(&j, solved)| x[j] = *solved);
        let mut settled = Settled { amounts: amounts(&x), flows: Vec::new(), pressures: Vec::new(), level };
        for (i, element) in self.elements.iter().enumerate() {
            let other = other[i] + unknown.iter().map(|&j| slope(i, j) * x[j]).sum::<f64>();
            let (flow, pressure) =
                if element.open_side.is_some() { (other, x[i]) } else { (x[i], other + level) };
            settled.flows.push(flow);
            settled.pressures.push(pressure);
        }
        settled
    }

    fn find_response(&mut self, team: &Team, lines: &mut Lines, element: usize) {
        if self.responses[element].is_none() {
            let mut amounts = vec![0.0; self.elements.len()];
            amounts[element] = 1.0;
            let mut response = lines.tap(team, None, &amounts);
            team.sum(&mut response);
            self.responses[element] = Some(response);
        }
    }

    /// What a unit X of element `j` adds to the other quantity of element `i`, apart from its effect on ψ.
    fn local_slope(&self, i: usize, j: usize, faces: &Faces, scales: Scales) -> f64 {
        let [own, other] = [&self.elements[i], &self.elements[j]];
        match (own.open_side, other.open_side) {
            (None, None) => {
                // μq/2 comes from the pressure's update; a source's pressure has μq/3 too.
                let share = if own.disc.is_none() && other.disc.is_none() { 5.0 / 6.0 } else { 0.5 };
                share * scales.mu * self.overlaps[i][j] / faces.physics.domain.cell_volume()
            }
            (Some(a), Some(b)) if a == b => 2.0 * faces.area() * self.overlaps[i][j] / scales.kappa,
            _ => 0.0,
        }
    }
}

impl Element {
    /// What a unit sum of ψ adds to its other quantity.
    fn gain(&self, area: f64, scales: Scales) -> f64 {
        if self.open_side.is_some() { -2.0 * area } else { scales.kappa }
    }

    /// This rank's part of its other quantity, if ψ and every X were zero.
    fn direct(&self, faces: &Faces, u: &[Field], p: &Field, scales: Scales) -> f64 {
        let mut sum = 0.0;
        if let (Some(disc), Some(side)) = (self.disc, self.open_side) {
            let side = &faces.sides[side];
            for patch in &faces.discs[disc].patches {
                let predicted =
                    side.frame.inward() * u[side.frame.axis].values[side.frame.node(patch.cell.at)];
                sum += patch.weight * (predicted + 2.0 * side.psi(patch.cell.index, scales.kappa));
            }
            return faces.area() * sum;
        }
        let block = &p.block;
        for window in &self.windows {
            window.for_cells(block, |[x, y, z], weight| {
                let at = block.at(x, y, z);
                let spread: f64 =
                    u.iter().zip(block.stride).map(|(u, step)| u.values[at + step] - u.values[at]).sum();
                sum += weight * (p.values[at] - scales.mu / 2.0 * spread / faces.physics.domain.h);
            });
        }
        sum
    }
}

/// Solves a small system, given as rows that end with their right-hand sides. Its unknowns may have any units.
///
/// An unknown that the others already determine, as with two sources in one place and no resistance, is zero.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let n = rows.len();
    let largest = |values: &mut dyn Iterator<Item = f64>| {
        values.fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()))
    };
    for row in &mut rows {
        // The last unknown's factors are all 1 or 0, in whatever units.
        let own = largest(&mut row[..n - 1].iter().copied());
        let scale = if own > f64::MIN_POSITIVE { own } else { 1.0 };
        row.iter_mut().for_each(|value| *value /= scale);
    }
    let sizes: Vec<f64> = (0..n).map(|column| largest(&mut rows.iter().map(|row| row[column]))).collect();
    let mut pivots: Vec<Option<usize>> = Vec::new();
    for (column, size) in sizes.iter().enumerate() {
        let free = (0..n).filter(|row| !pivots.contains(&Some(*row)));
        let best = free.max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()));
        let best = best.filter(|&row| rows[row][column].abs() > 1e-12 * size);
        pivots.push(best);
        let Some(best) = best else { continue };
        let pivot: Vec<f64> = rows[best].iter().map(|value| value / rows[best][column]).collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&pivot).for_each(|(value, pivot)| *value -= factor * pivot);
        }
        rows[best] = pivot;
    }
    pivots.into_iter().map(|row| row.map_or(0.0, |row| rows[row][n])).collect()
}
