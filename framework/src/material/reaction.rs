//! Elements that answer the whole force on a point: they let it slip through the fluid, or add to that force.
//!
//! Each copy of a point has only a part of its force. So the parts are summed at the point's owner, which has every
//! element that starts there, and the slip is sent back. All the copies then move by the same bits.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::law::Motion;
use super::tissue::FORCE_COST;
use super::tissue::{Body, Tissue};
use crate::pgas::chunks_in_parallel;
use crate::pgas::{Rows, catching};
use crate::{Team, Vec3};

/// What [`Grid::react`](crate::Grid::react) does to an element's first point. Those of several elements add up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reaction {
    /// The point's velocity through the fluid.
    pub slip: Vec3,
    /// A further force on the point.
    pub force: Vec3,
}

impl Reaction {
    /// The point moves through the fluid at this velocity.
    pub fn slip(slip: Vec3) -> Self {
        Self { slip, ..Self::default() }
    }

    /// The point has this force too. No element reacts to it.
    pub fn force(force: Vec3) -> Self {
        Self { force, ..Self::default() }
    }
}

/// The layers of one body that react to the forces of the same layers.
struct Group {
    body: usize,
    reacting: Vec<usize>,
    felt: Vec<usize>,
}

/// For each other rank, some places among this rank's points, in an order that both know.
type Shared = BTreeMap<usize, Vec<u32>>;

pub(super) struct Reactions {
    team: Team,
    groups: Vec<Group>,
    /// The points of each body that has a group.
    spans: Vec<Range<usize>>,
    /// Of those, the copies by their owner; and this rank's own by who copies them.
    copies: Shared,
    originals: Shared,
    /// For each point held, as of the latest forces.
    sums: Vec<Reaction>,
    felt: Vec<Vec3>,
}

fn groups_of(index: usize, body: &Body) -> Vec<Group> {
    let layers = &body.packed.structure.layers;
    let mut by_felt = BTreeMap::<Vec<usize>, Vec<usize>>::new();
    for (reacting, layer) in layers.iter().enumerate() {
        let felt = (0..layers.len()).filter(|&other| layer.material.reacts_to(layers[other].material.name()));
        by_felt.entry(felt.collect()).or_default().push(reacting);
    }
    by_felt.remove(&Vec::new());
    by_felt.into_iter().map(|(felt, reacting)| Group { body: index, reacting, felt }).collect()
}

/// Calls `work` with each chunk that has points of a `span`: its number, and its entries of `array` up to the span's end.
fn for_chunks<T: Send>(
    array: &mut [T],
    span: &Range<usize>,
    len: usize,
    cost: usize,
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    let first = span.start / len;
    chunks_in_parallel(&mut array[first * len..span.end], len, cost * len, &|chunk, entries| {
        work(first + chunk, entries);
    });
}

/// Calls `change` with each place in a `span`, and its entry of `array`.
fn for_places<T: Send>(array: &mut [T], span: &Range<usize>, change: impl Fn(usize, &mut T) + Sync) {
    const RUN: usize = 1024;
    chunks_in_parallel(&mut array[span.clone()], RUN, RUN, &|run, entries| {
        (span.start + run * RUN..).zip(entries).for_each(|(place, entry)| change(place, entry));
    });
}

impl Reactions {
    /// `None` if no element reacts.
    pub fn new(team: &Team, tissue: &Tissue) -> Option<Self> {
        let mut reactions = Self {
            team: team.clone(),
            groups: Vec::new(),
            spans: Vec::new(),
            copies: Shared::new(),
            originals: Shared::new(),
            sums: Vec::new(),
            felt: Vec::new(),
        };
        for (index, body) in tissue.bodies.iter().enumerate() {
            let groups = groups_of(index, body);
            if !groups.is_empty() {
                reactions.groups.extend(groups);
                reactions.spans.push(body.span.clone());
                reactions.pair_copies(tissue, body);
            }
        }
        if reactions.groups.is_empty() {
            return None;
        }
        reactions.sums.resize(tissue.x.len(), Reaction::default());
        reactions.felt.resize(tissue.x.len(), Vec3::ZERO);
        Some(reactions)
    }

    /// Tells each owner which of its points this rank has copies of.
    fn pair_copies(&mut self, tissue: &Tissue, body: &Body) {
        let (own, copies): (Vec<usize>, Vec<usize>) =
            body.span.clone().partition(|&place| tissue.owned[place]);
        let ids: Vec<u32> = copies.iter().map(|&place| tissue.ids[place]).collect();
        let points = Rows { team: &self.team, len: body.packed.structure.count, width: 1 };
        let mut wanted = BTreeMap::<usize, Vec<u32>>::new();
        for (owner, place) in points.get(&body.packed.parts, &ids).into_iter().zip(copies) {
            self.copies.entry(owner as usize).or_default().push(place as u32);
            wanted.entry(owner as usize).or_default().push(tissue.ids[place]);
        }
        let place_of: HashMap<u32, u32> =
            own.into_iter().map(|place| (tissue.ids[place], place as u32)).collect();
        for (peer, ids) in self.team.deliver(wanted) {
            self.originals.entry(peer).or_default().extend(ids.iter().map(|id| place_of[id]));
        }
    }

    /// Sends the value at each place of `from`, and returns each place of `to` with the value sent for it.
    fn swap(&self, from: &Shared, to: &Shared, value: impl Fn(usize) -> Vec3) -> Vec<(usize, Vec3)> {
        let message =
            |places: &Vec<u32>| places.iter().flat_map(|&place| value(place as usize).to_array()).collect();
        let sent: Vec<Vec<f64>> = from.values().map(message).collect();
        let mut received: Vec<Vec<f64>> = to.values().map(|places| vec![0.0; 3 * places.len()]).collect();
        let sends: Vec<_> = from.keys().copied().zip(sent.iter().map(Vec::as_slice)).collect();
        let mut receives: Vec<_> =
            to.keys().copied().zip(received.iter_mut().map(Vec::as_mut_slice)).collect();
        self.team.exchange(&sends, &mut receives);
        let values = received.iter().flat_map(|values| values.chunks(3)).map(Vec3::from_slice);
        to.values().flatten().map(|&place| place as usize).zip(values).collect()
    }

    /// This rank's part of the forces that a group feels.
    fn gather_felt(felt: &mut [Vec3], group: &Group, tissue: &Tissue, motion: Motion) {
        let Body { span, layers, .. } = &tissue.bodies[group.body];
        if group.felt.len() == layers.len() {
            return for_places(felt, span, |place, felt| *felt = tissue.f[place]);
        }
        for_chunks(felt, span, tissue.chunk_len(), FORCE_COST, |chunk, force| {
            force.fill(Vec3::ZERO);
            group.felt.iter().for_each(|&layer| layers[layer].law.add_forces(chunk, motion, force));
        });
        tissue.zero_at_anchors(felt);
    }

    /// Answers the forces that the tissue has just computed. Every rank calls it, even one whose law has panicked.
    pub fn answer(&mut self, tissue: &mut Tissue, x: Option<&[Vec3]>, time: f64) {
        for span in &self.spans {
            for_places(&mut self.sums, span, |_, sum| *sum = Reaction::default());
        }
        let motion = Motion { x: x.unwrap_or(&tissue.x), u: &tissue.u, time };
        let mut faults = Vec::new();
        for group in &self.groups {
            faults.extend(catching(|| Self::gather_felt(&mut self.felt, group, tissue, motion)).err());
            for (place, part) in self.swap(&self.copies, &self.originals, |place| self.felt[place]) {
                self.felt[place] += part;
            }
            let Body { span, layers, .. } = &tissue.bodies[group.body];
            let react = |chunk: usize, sums: &mut [Reaction]| {
                for &layer in &group.reacting {
                    layers[layer].law.react(chunk, motion, &self.felt, sums);
                }
            };
            faults.extend(catching(|| for_chunks(&mut self.sums, span, tissue.chunk_len(), 1, react)).err());
        }
        for (place, slip) in self.swap(&self.originals, &self.copies, |place| self.sums[place].slip) {
            self.sums[place].slip = slip;
        }
        for &(place, _) in &tissue.anchors {
            self.sums[place] = Reaction::default();
        }
        for span in &self.spans {
            for_places(&mut tissue.f, span, |place, force| *force += self.sums[place].force);
        }
        tissue.fault = tissue.fault.take().or(faults.into_iter().next());
    }
}

impl Tissue {
    /// Moves points through the fluid, at the slip of the latest forces.
    pub fn let_slip(&mut self, dt: f64) {
        let Some(reactions) = &self.reactions else { return };
        for span in &reactions.spans {
            for_places(&mut self.x, span, |place, x| *x += dt * reactions.sums[place].slip);
        }
    }

    /// The fastest rate at which slip undoes a displacement at `time`, which a step must keep below 2/dt.
    ///
    /// It is found by power iteration, from a `disturbance` of each point by its index, of a size of `nudge`.
    pub fn fastest_slip(&mut self, time: f64, nudge: f64, disturbance: impl Fn(u32) -> Vec3) -> f64 {
        /// Enough to come within 3% for a uniform string, whose highest modes lie close together.
        const ITERATIONS: usize = 20;
        let Some(team) = self.reactions.as_ref().map(|reactions| reactions.team.clone()) else { return 0.0 };
        let mut mode: Vec<Vec3> = self.ids.iter().map(|&id| disturbance(id)).collect();
        let mut rate = 0.0;
        for _ in 0..ITERATIONS {
            let [ahead, behind] = [nudge, -nudge].map(|by| {
                let x: Vec<Vec3> = self.x.iter().zip(&mode).map(|(x, mode)| *x + by * *mode).collect();
                self.compute_forces(Some(&x), time);
                self.reactions
                    .iter()
                    .flat_map(|reactions| &reactions.sums)
                    .map(|sum| sum.slip)
                    .collect::<Vec<_>>()
            });
            mode =
                ahead.iter().zip(behind).map(|(ahead, behind)| (behind - *ahead) / (2.0 * nudge)).collect();
            let own = mode.iter().zip(&self.owned).filter(|(_, is_owned)| **is_owned);
            let mut squares = [own.map(|(mode, _)| mode.length_squared()).sum()];
            team.sum(&mut squares);
            rate = squares[0].sqrt();
            if rate == 0.0 || !rate.is_finite() {
                break;
            }
            mode.iter_mut().for_each(|mode| *mode /= rate);
        }
        rate
    }
}
