//! What an echocardiogram would show: the valves' jets, and how the left ventricle moves. It goes to `motion.csv`.

use std::collections::VecDeque;
use std::fmt::Write;
use std::path::Path;

use chordae::{Error, Result, Simulation, Vec3};
use serde::{Deserialize, Serialize};

use super::inside::{closed, within};
use super::side::{LEFT, RIGHT};
use super::surface::{area_vector, mean, points_of};

pub const FILE: &str = "motion.csv";
/// The sets that mark the tip of the left ventricle's cavity, its base, and its apex.
pub const LANDMARKS: [&str; 3] = ["lv_tip", "lv_base", "lv_apex"];
/// The structure of markers, if there is one. Those that start in a ventricle are its set `draw_` + `Names::blood`.
pub const BLOOD: &str = "blood";

const HEART: &str = "heart";
/// The name of the state in checkpoints.
const STATE: &str = "heart_motion";
/// In s.
const INTERVAL: f64 = 0.005;
/// The last 20 s are kept.
const MOST_ROWS: usize = 4000;
/// A jet is sought within this many radii of its ring's axis, and up to so many downstream.
const JET_RADIUS: f64 = 0.8;
const JET_LENGTH: f64 = 1.8;
/// The places across that radius at which it is sought.
const JET_SAMPLES: i32 = 5;

#[derive(Clone, Serialize, Deserialize)]
struct Landmark {
    points: Vec<usize>,
    built: Vec<Vec3>,
}

/// The markers that started in a ventricle, and its lining.
#[derive(Clone, Serialize, Deserialize)]
struct Blood {
    markers: Vec<usize>,
    lining: Vec<usize>,
    /// By their places in `lining`.
    triangles: Vec<[usize; 3]>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Record {
    tip: Landmark,
    base: Landmark,
    apex: Landmark,
    /// The mitral valve's is the first. Each runs anticlockwise about its forward flow.
    rings: Vec<Landmark>,
    bloods: Vec<Blood>,
    columns: Vec<String>,
    rows: VecDeque<Vec<f64>>,
}

fn centre(places: &[Vec3]) -> Vec3 {
    mean(places.iter().copied())
}

impl Landmark {
    fn find(simulation: &Simulation, set: &str) -> Result<Option<Self>> {
        let Some(points) = simulation.set(HEART, set)? else { return Ok(None) };
        Ok(Some(Self { built: simulation.positions(HEART, &points)?, points }))
    }

    fn now(&self, simulation: &Simulation) -> Result<Vec<Vec3>> {
        simulation.positions(HEART, &self.points)
    }

    /// The angle by which it has turned about an `axis` through its centre.
    fn turn(&self, now: &[Vec3], axis: Vec3) -> f64 {
        let centres = [centre(&self.built), centre(now)];
        let mut sin = 0.0;
        let mut cos = 0.0;
        for (&was, &is) in self.built.iter().zip(now) {
            let [was, is] = [was - centres[0], is - centres[1]].map(|arm| arm.reject_from_normalized(axis));
            sin += was.cross(is).dot(axis);
            cos += was.dot(is);
        }
        sin.atan2(cos)
    }
}

impl Blood {
    fn new(markers: Vec<usize>, corners: &[usize]) -> Self {
        let triangles = corners.as_chunks::<3>().0;
        let lining = points_of(triangles);
        let place = |point: usize| lining.partition_point(|&other| other < point);
        let triangles = triangles.iter().map(|triangle| triangle.map(place)).collect();
        Self { markers, lining, triangles }
    }

    /// The share of the markers that are in the ventricle now.
    fn remaining(&self, simulation: &Simulation) -> Result<f64> {
        let facets = closed(&self.triangles, &simulation.positions(HEART, &self.lining)?);
        let are_within = within(&facets, &simulation.positions(BLOOD, &self.markers)?);
        Ok(are_within.into_iter().filter(|&is_within| is_within).count() as f64 / self.markers.len() as f64)
    }
}

/// The greatest speed of the blood that is going forward through a `ring`, or just past it.
fn jet(simulation: &mut Simulation, ring: &[Vec3]) -> f64 {
    let middle = centre(ring);
    let forward = area_vector(ring).normalize();
    let radius = ring.iter().map(|place| place.distance(middle)).sum::<f64>() / ring.len() as f64;
    let (x, y) = forward.any_orthonormal_pair();
    let gap = JET_RADIUS * radius / f64::from(JET_SAMPLES);
    let across = || -JET_SAMPLES..=JET_SAMPLES;
    let disc = across()
        .flat_map(|i| across().map(move |j| [i, j]))
        .filter(|[i, j]| i * i + j * j <= JET_SAMPLES.pow(2));
    let levels = (JET_LENGTH * radius / gap) as i32;
    let places = disc.flat_map(|[i, j]| {
        (0..=levels).map(move |level| {
            middle + gap * (f64::from(i) * x + f64::from(j) * y + f64::from(level) * forward)
        })
    });
    let team = simulation.team().clone();
    let own: Vec<Vec3> = places.skip(team.rank()).step_by(team.ranks()).collect();
    // As in a Doppler beam, a flow counts only if it is within 45° of that way.
    let along =
        simulation.velocity_at(&own).into_iter().filter(|u| u.dot(forward) > u.reject_from(forward).length());
    let mut fastest = [along.map(Vec3::length).fold(0.0, f64::max)];
    team.maximum(&mut fastest);
    fastest[0]
}

impl Record {
    /// `None` for a heart from a release that named no landmarks.
    fn new(simulation: &Simulation, has_markers: bool) -> Result<Option<Self>> {
        let Some(tip) = Landmark::find(simulation, LANDMARKS[0])? else { return Ok(None) };
        let Some(base) = Landmark::find(simulation, LANDMARKS[1])? else { return Ok(None) };
        let Some(apex) = Landmark::find(simulation, LANDMARKS[2])? else { return Ok(None) };
        let mut columns =
            Vec::from(["step", "time", "mitral.descent", "lv.strain", "lv.twist"].map(String::from));
        let mut rings = Vec::new();
        for valve in [LEFT.valves, RIGHT.valves].concat() {
            if let Some(ring) = Landmark::find(simulation, valve)? {
                rings.push(ring);
                columns.push(format!("{valve}.speed"));
            }
        }
        let mut bloods = Vec::new();
        for names in if has_markers { &[LEFT, RIGHT][..] } else { &[] } {
            let markers = simulation.set(BLOOD, &format!("draw_{}", names.blood))?;
            if let (Some(markers), Some(lining)) = (markers, simulation.set(HEART, names.cavity)?) {
                bloods.push(Blood::new(markers, &lining));
                columns.push(format!("{}.remaining", names.ventricle));
            }
        }
        Ok(Some(Self { tip, base, apex, rings, bloods, columns, rows: VecDeque::new() }))
    }

    fn take_row(&mut self, simulation: &mut Simulation) -> Result<()> {
        let to_apex = (self.tip.built[0] - centre(&self.base.built)).normalize();
        let length = |tip: Vec3, base: &[Vec3]| base.iter().map(|place| place.distance(tip)).sum::<f64>();
        let base = self.base.now(simulation)?;
        let mitral = &self.rings[0];
        let descent = (centre(&mitral.now(simulation)?) - centre(&mitral.built)).dot(to_apex);
        let strain =
            length(self.tip.now(simulation)?[0], &base) / length(self.tip.built[0], &self.base.built) - 1.0;
        let twist = self.apex.turn(&self.apex.now(simulation)?, to_apex) - self.base.turn(&base, to_apex);

        let mut row = vec![simulation.steps() as f64, simulation.time(), descent, strain, twist.to_degrees()];
        for ring in &self.rings {
            let ring = ring.now(simulation)?;
            row.push(jet(simulation, &ring));
        }
        for blood in &self.bloods {
            row.push(blood.remaining(simulation)?);
        }
        if self.rows.len() == MOST_ROWS {
            self.rows.pop_front();
        }
        self.rows.push_back(row);
        Ok(())
    }

    fn to_csv(&self) -> String {
        let mut text = self.columns.join(",") + "\n";
        for row in &self.rows {
            let numbers: String = row[1..].iter().map(|value| format!(",{value:.8e}")).collect();
            _ = writeln!(text, "{}{numbers}", row[0]);
        }
        text
    }
}

/// Takes a row, if one is due.
pub fn follow(simulation: &mut Simulation, has_markers: bool) -> Result<()> {
    let rows = |time: f64| (time / INTERVAL + 1e-9).floor();
    let is_first = simulation.steps() == 0;
    if !is_first && rows(simulation.time()) == rows(simulation.time() - simulation.dt()) {
        return Ok(());
    }
    simulation.with_state(STATE, |simulation, record: &mut Option<Record>| {
        if is_first {
            *record = Record::new(simulation, has_markers)?;
        }
        record.as_mut().map_or(Ok(()), |record| record.take_row(simulation))
    })
}

/// Writes the rows so far, and one for now. The state is left as it is.
pub fn write(simulation: &mut Simulation, folder: &Path) -> Result<()> {
    let kept = simulation.with_state(STATE, |_, record: &mut Option<Record>| Ok(record.clone()))?;
    let Some(mut record) = kept else { return Ok(()) };
    record.take_row(simulation)?;
    if !simulation.team().leads() {
        return Ok(());
    }
    let path = folder.join(FILE);
    std::fs::write(&path, record.to_csv()).map_err(|fault| Error::system(fault).in_file(&path))
}
