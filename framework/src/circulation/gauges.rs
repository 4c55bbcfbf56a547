//! Volume gauges. A rank sums the facets that start at its own points, and no rank holds a whole surface.
//!
//! With positions taken from the middle of the box, a triangle adds a · (b − a) × (c − a) / 6. A cap, which is a fan
//! from the mean m of its rim, adds m · Σ a × b / 6 over the rim's sides. In 2D the area is Σ a × b / 2.

use std::collections::{BTreeMap, HashMap};

use super::keys::SurfaceKeys;
use super::surfaces::{Surface, sides};
use crate::material::Tissue;
use crate::pgas::{Rows, Team};
use crate::{Domain, Error, Result, Vec3};

/// The `rim` of a facet that is a triangle.
const NO_RIM: u32 = u32::MAX;
/// A rim's sums: of its points, and of a × b.
const OF_A_RIM: usize = 6;

/// A triangle, or a side of a rim.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Facet {
    /// Its place in the surface, which orders the sums.
    index: u32,
    rim: u32,
    /// By their indices in the structure. A side has its second twice.
    corners: [u32; 3],
}

impl Facet {
    fn to_row(self) -> [u32; 5] {
        let [a, b, c] = self.corners;
        [self.index, self.rim, a, b, c]
    }

    fn from_row([index, rim, a, b, c]: [u32; 5]) -> Self {
        Self { index, rim, corners: [a, b, c] }
    }
}

struct Gauge {
    body: usize,
    /// The points in each rim.
    rims: Vec<u32>,
    /// This rank's.
    facets: Vec<Facet>,
    /// Where each of their corners is among the fetched positions.
    slots: Vec<[u32; 3]>,
}

/// A point of any structure. These sort by owner first, which is the order in which their positions are fetched.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Corner {
    owner: u32,
    body: u32,
    point: u32,
}

pub(super) struct Gauges {
    dimension: usize,
    middle: Vec3,
    gauges: Vec<Gauge>,
    /// For each rank, this one too: how many corners come from it, and the places here of those that go to it.
    fetched: BTreeMap<usize, usize>,
    given: BTreeMap<usize, Vec<u32>>,
}

fn facets_of(surface: &Surface) -> Vec<Facet> {
    let triangles = surface.triangles.iter().map(|&corners| (NO_RIM, corners));
    let rims =
        (0..).zip(&surface.rims).flat_map(|(rim, ring)| sides(ring).map(move |(a, b)| (rim, [a, b, b])));
    let facet = |(index, (rim, corners)): (u32, (u32, [usize; 3]))| Facet {
        index,
        rim,
        corners: corners.map(|point| point as u32),
    };
    (0..).zip(triangles.chain(rims)).map(facet).collect()
}

impl Gauge {
    /// The rank that owns each of some `points`.
    fn owners(&self, team: &Team, tissue: &Tissue, points: &[u32]) -> Vec<u32> {
        let packed = &tissue.bodies[self.body].packed;
        Rows { team, len: packed.structure.count, width: 1 }.get(&packed.parts, points)
    }

    /// Sends each facet to the owner of its first corner. Returns the corners of those that come here.
    fn move_facets(&mut self, team: &Team, tissue: &Tissue) -> Vec<Corner> {
        let firsts: Vec<u32> = self.facets.iter().map(|facet| facet.corners[0]).collect();
        let mut messages = BTreeMap::<usize, Vec<[u32; 5]>>::new();
        for (owner, facet) in self.owners(team, tissue, &firsts).into_iter().zip(&self.facets) {
            messages.entry(owner as usize).or_default().push(facet.to_row());
        }
        self.facets = team.deliver(messages).into_values().flatten().map(Facet::from_row).collect();
        self.facets.sort_unstable();

        let points: Vec<u32> = self.facets.iter().flat_map(|facet| facet.corners).collect();
        let corner = |(owner, &point): (u32, &u32)| Corner { owner, body: self.body as u32, point };
        self.owners(team, tissue, &points).into_iter().zip(&points).map(corner).collect()
    }

    fn sums(&self) -> usize {
        1 + OF_A_RIM * self.rims.len()
    }

    /// This rank's part of six times the triangles' volume, and then of each rim's sums.
    fn partial_sums(&self, x: &[Vec3]) -> Vec<f64> {
        let mut walls = 0.0;
        let mut rims = vec![[Vec3::ZERO; 2]; self.rims.len()];
        for (facet, slots) in self.facets.iter().zip(&self.slots) {
            let [a, b, c] = slots.map(|slot| x[slot as usize]);
            if facet.rim == NO_RIM {
                walls += a.dot((b - a).cross(c - a));
            } else {
                let [points, area] = &mut rims[facet.rim as usize];
                *points += a;
                *area += a.cross(b - a);
            }
        }
        [&[walls], bytemuck::cast_slice(&rims)].concat()
    }

    fn volume(&self, dimension: usize, sums: &[f64]) -> f64 {
        let rims: &[[Vec3; 2]] = bytemuck::cast_slice(&sums[1..]);
        if dimension == 2 {
            let [_, area] = rims[0];
            return area.z.abs() / 2.0;
        }
        let cap = |([points, area], &count): (&[Vec3; 2], &u32)| points.dot(*area) / f64::from(count);
        (sums[0] + rims.iter().zip(&self.rims).map(cap).sum::<f64>()).abs() / 6.0
    }
}

impl Gauges {
    pub fn new(domain: &Domain) -> Self {
        Self {
            dimension: domain.dimension,
            middle: domain.vector(|axis| domain.origin[axis] + domain.size()[axis] / 2.0),
            gauges: Vec::new(),
            fetched: BTreeMap::new(),
            given: BTreeMap::new(),
        }
    }

    /// Adds a gauge, whose facets stay with the leader until [`Gauges::locate`].
    pub fn add(&mut self, team: &Team, tissue: &Tissue, keys: &SurfaceKeys) -> Result<()> {
        let at_points = |fault: Error| fault.for_key("points");
        let body = tissue.find(&keys.structure).map_err(|fault| fault.for_key("structure"))?;
        let structure = &tissue.bodies[body].packed.structure;
        let set = structure.resolve_on_leader(team, &keys.points).map_err(at_points)?;
        let points = set.nodes.iter().map(|&point| point as usize).collect();
        let surface =
            team.on_leader(|| Surface::new(self.dimension, set.arity, points)).map_err(at_points)?;
        let mut rims = surface.rims.iter().map(|rim| rim.len() as u32).collect();
        team.copy_from_leader(&mut rims);
        self.gauges.push(Gauge { body, rims, facets: facets_of(&surface), slots: Vec::new() });
        Ok(())
    }

    /// Gives each rank its facets, and tells the owners of their other corners. Needed after every partition.
    pub fn locate(&mut self, team: &Team, tissue: &Tissue) {
        if self.gauges.is_empty() {
            return;
        }
        let corners: Vec<_> = self.gauges.iter_mut().map(|gauge| gauge.move_facets(team, tissue)).collect();
        let mut distinct = corners.concat();
        distinct.sort_unstable();
        distinct.dedup();
        let slot = |corner: Corner| distinct.partition_point(|other| *other < corner) as u32;
        for (gauge, corners) in self.gauges.iter_mut().zip(&corners) {
            gauge.slots = corners.as_chunks::<3>().0.iter().map(|facet| facet.map(slot)).collect();
        }

        let mut wanted = BTreeMap::<usize, Vec<[u32; 2]>>::new();
        for corner in distinct {
            wanted.entry(corner.owner as usize).or_default().push([corner.body, corner.point]);
        }
        self.fetched = wanted.iter().map(|(owner, points)| (*owner, points.len())).collect();
        self.given = places_of(tissue, &team.deliver(wanted));
    }

    /// The corners of this rank's facets. Only those that lie across a cut between parts are sent.
    fn fetch_corners(&self, team: &Team, tissue: &Tissue) -> Vec<Vec3> {
        let positions = |places: &Vec<u32>| -> Vec<Vec3> {
            places.iter().map(|&place| tissue.x[place as usize] - self.middle).collect()
        };
        let mut sent: BTreeMap<_, _> = self.given.iter().map(|(peer, at)| (*peer, positions(at))).collect();
        let peers = self.fetched.iter().filter(|(peer, _)| **peer != team.rank());
        let mut received: BTreeMap<_, _> = peers.map(|(peer, len)| (*peer, vec![Vec3::ZERO; *len])).collect();
        let own = sent.remove_entry(&team.rank());

        let sends: Vec<(usize, &[f64])> =
            sent.iter().map(|(peer, x)| (*peer, bytemuck::cast_slice(x))).collect();
        let mut receives: Vec<(usize, &mut [f64])> =
            received.iter_mut().map(|(peer, x)| (*peer, bytemuck::cast_slice_mut(x))).collect();
        team.exchange(&sends, &mut receives);
        received.extend(own);
        received.into_values().flatten().collect()
    }

    /// This rank's part of the sums from which [`Gauges::volumes`] follow.
    pub fn partial_sums(&self, team: &Team, tissue: &Tissue) -> Vec<f64> {
        let x = self.fetch_corners(team, tissue);
        self.gauges.iter().flat_map(|gauge| gauge.partial_sums(&x)).collect()
    }

    /// Each gauge's volume, or in 2D its area, from the `sums` over all ranks.
    pub fn volumes(&self, mut sums: &[f64]) -> Vec<f64> {
        let volume = |gauge: &Gauge| {
            let own = sums.split_off(..gauge.sums()).expect("sums for each gauge");
            gauge.volume(self.dimension, own)
        };
        self.gauges.iter().map(volume).collect()
    }
}

/// Where this rank holds the points that each rank has asked for, by their body and their index there.
fn places_of(tissue: &Tissue, asked: &BTreeMap<usize, Vec<[u32; 2]>>) -> BTreeMap<usize, Vec<u32>> {
    let mut places: HashMap<[u32; 2], u32> = asked.values().flatten().map(|&point| (point, 0)).collect();
    for (index, body) in (0..).zip(&tissue.bodies) {
        for place in body.span.clone() {
            if let Some(found) = places.get_mut(&[index, tissue.ids[place]]) {
                *found = place as u32;
            }
        }
    }
    asked.iter().map(|(peer, points)| (*peer, points.iter().map(|point| places[point]).collect())).collect()
}
