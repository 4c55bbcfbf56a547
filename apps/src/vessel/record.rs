//! Follows the shear on the wall and the flow through the rims, beat by beat, in state that checkpoints keep.

use chordae::{Result, Simulation, Vec3};
use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::inflow::Inflow;
use super::plan::Plan;
use super::streamlines::{Streamline, trace};
use super::surface::Triangle;
use super::wall::{LUMEN, WALL, Wall};

/// The name of the state in checkpoints.
const STATE: &str = "vessel_record";
pub const SAMPLES_IN_A_BEAT: f64 = 200.0;
/// The cells from the surface to the nearer of two probes, which is clear of the wall's force. The other is twice as far.
const DEPTH: f64 = 1.5;
/// Times that differ by this share of a beat are the same.
const ROUND_OFF: f64 = 1e-9;

/// The flow at one time.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Moment {
    pub time: f64,
    pub shear: Vec<Vec3>,
    pub streamlines: Vec<Streamline>,
}

/// Integrals over a beat, or as much of it as there has been.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Beat {
    pub start: f64,
    pub duration: f64,
    pub shear: Vec<Vec3>,
    pub shear_size: Vec<f64>,
    /// What has come in through each rim.
    pub volumes: Vec<f64>,
    /// And from each source. The difference has gone through the wall of the extension.
    pub source_volumes: Vec<f64>,
    /// The size of the inlet's flow.
    pub throughput: f64,
    /// The furthest that a point of the lumen has been from its place.
    pub furthest: f64,
    peak_time: f64,
    /// At the greatest inflow.
    pub peak: Option<Moment>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub frame: Frame,
    /// The lumen's points, on its true surface.
    pub places: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    normals: Vec<Vec3>,
    /// For each opening, the places and area vectors that sum the flow through its rim.
    rims: Vec<Vec<[Vec3; 2]>>,
    last_time: f64,
    beat: Beat,
    last_beat: Option<Beat>,
}

struct Sample {
    shear: Vec<Vec3>,
    flows: Vec<f64>,
    furthest: f64,
}

/// Takes a sample, if one is due.
pub fn follow(simulation: &mut Simulation, plan: &Plan, inflow: &Inflow) -> Result<()> {
    simulation.with_state(STATE, |simulation, record: &mut Option<Record>| {
        let record = match record {
            Some(record) => record,
            None => record.insert(Record::new(simulation, plan, inflow)?),
        };
        let samples = |time: f64| ((time / inflow.period + ROUND_OFF) * SAMPLES_IN_A_BEAT).floor();
        if samples(simulation.time()) > samples(record.last_time) {
            record.take_in(simulation, plan, inflow)?;
        }
        Ok(())
    })
}

/// The record, its last whole beat or else all that it has, and the shear now. The state is left as it is.
pub fn conclude(
    simulation: &mut Simulation,
    plan: &Plan,
    inflow: &Inflow,
) -> Result<(Record, Beat, Vec<Vec3>)> {
    let kept = simulation.with_state(STATE, |_, record: &mut Option<Record>| Ok(record.clone()))?;
    let mut record = kept.map_or_else(|| Record::new(simulation, plan, inflow), Ok)?;
    let shear = record.take_in(simulation, plan, inflow)?;
    let mut beat = record.last_beat.take().unwrap_or_else(|| record.beat.clone());
    if beat.peak.is_none() {
        let streamlines = trace(simulation, plan);
        beat.peak = Some(Moment { time: simulation.time(), shear: shear.clone(), streamlines });
    }
    Ok((record, beat, shear))
}

impl Record {
    fn new(simulation: &Simulation, plan: &Plan, inflow: &Inflow) -> Result<Self> {
        let wall = simulation.structure(WALL)?;
        let triangles = wall.set::<3>(LUMEN).unwrap_or_default();
        let count = triangles.iter().flatten().max().map_or(0, |last| last + 1);
        let mut ties = wall.elements::<Wall, 1>()?;
        ties.truncate(count);
        let inset = simulation.case().wall_inset();
        let spacing = simulation.case().domain().spacing() / 2.0;
        let mut record = Self {
            frame: plan.frame,
            places: ties.iter().map(|(_, tie)| tie.target - inset * tie.normal).collect(),
            normals: ties.iter().map(|(_, tie)| tie.normal).collect(),
            triangles,
            rims: plan.openings.iter().map(|opening| opening.quadrature(inset, spacing)).collect(),
            last_time: simulation.time(),
            ..Self::default()
        };
        record.beat = record.new_beat(inflow);
        Ok(record)
    }

    fn new_beat(&self, inflow: &Inflow) -> Beat {
        Beat {
            start: self.last_time,
            shear: vec![Vec3::ZERO; self.places.len()],
            shear_size: vec![0.0; self.places.len()],
            volumes: vec![0.0; self.rims.len()],
            source_volumes: vec![0.0; self.rims.len()],
            peak_time: inflow.peak_time(self.last_time),
            ..Beat::default()
        }
    }

    /// The shear is μ times the slope at the surface of the parabola through no slip there and the two probes.
    fn sample(&self, simulation: &mut Simulation) -> Result<Sample> {
        let inset = simulation.case().wall_inset();
        let depth = DEPTH * simulation.case().domain().spacing();
        let mut surface = simulation.positions(WALL, &(0..self.places.len()).collect::<Vec<_>>())?;
        surface.iter_mut().zip(&self.normals).for_each(|(place, normal)| *place -= inset * *normal);
        let [near, far] = [depth, 2.0 * depth].map(|depth| {
            let probes = surface.iter().zip(&self.normals).map(|(place, normal)| *place - depth * *normal);
            simulation.velocity_at(&probes.collect::<Vec<_>>())
        });
        let viscosity = simulation.case().viscosity();
        let shear = |point: usize| {
            let slope = (4.0 * near[point] - far[point]) / (2.0 * depth);
            viscosity * slope.reject_from_normalized(self.normals[point])
        };
        let flow = |nodes: &Vec<[Vec3; 2]>| {
            let velocities =
                simulation.velocity_at(&nodes.iter().map(|[place, _]| *place).collect::<Vec<_>>());
            nodes.iter().zip(velocities).map(|([_, area], velocity)| area.dot(velocity)).sum()
        };
        Ok(Sample {
            shear: (0..surface.len()).map(shear).collect(),
            flows: self.rims.iter().map(flow).collect(),
            furthest: surface
                .iter()
                .zip(&self.places)
                .map(|(now, rest)| now.distance(*rest))
                .fold(0.0, f64::max),
        })
    }

    /// Counts the flow as it is for all the time since the last sample. Returns the shear.
    fn take_in(&mut self, simulation: &mut Simulation, plan: &Plan, inflow: &Inflow) -> Result<Vec<Vec3>> {
        let Sample { shear, flows, furthest } = self.sample(simulation)?;
        let time = simulation.time();
        let interval = time - self.last_time;
        let beats = |time: f64| (time / inflow.period + ROUND_OFF).floor();
        let ends_beat = beats(time) > beats(self.last_time);
        self.last_time = time;

        let beat = &mut self.beat;
        beat.duration += interval;
        beat.furthest = beat.furthest.max(furthest);
        for (point, shear) in shear.iter().enumerate() {
            beat.shear[point] += interval * *shear;
            beat.shear_size[point] += interval * shear.length();
        }
        beat.volumes.iter_mut().zip(flows).for_each(|(volume, flow)| *volume += interval * flow);
        let readings = simulation.readings();
        for (index, (volume, opening)) in beat.source_volumes.iter_mut().zip(&plan.openings).enumerate() {
            let column = format!("{}.flow", opening.name);
            let flow = readings.iter().find(|(name, _)| *name == column).map_or(0.0, |(_, flow)| *flow);
            *volume += interval * flow;
            if index == 0 {
                beat.throughput += interval * flow.abs();
            }
        }
        if beat.peak.is_none() && time >= beat.peak_time && !inflow.is_steady() {
            beat.peak = Some(Moment { time, shear: shear.clone(), streamlines: trace(simulation, plan) });
        }
        if ends_beat {
            let next = self.new_beat(inflow);
            self.last_beat = Some(std::mem::replace(&mut self.beat, next));
        }
        Ok(shear)
    }
}

impl Beat {
    /// The most that goes through the wall between the sources and the rims, or between the rims, over the inflow.
    pub fn leak(&self) -> f64 {
        let in_extensions = self.volumes.iter().zip(&self.source_volumes).map(|(rim, source)| rim - source);
        let in_lumen: f64 = self.volumes.iter().sum();
        in_extensions.map(f64::abs).fold(in_lumen.abs(), f64::max) / self.throughput.max(f64::MIN_POSITIVE)
    }

    /// The mean size of the shear at each point.
    pub fn mean_shear(&self) -> Vec<f64> {
        self.shear_size.iter().map(|size| size / self.duration.max(f64::MIN_POSITIVE)).collect()
    }

    /// The oscillatory shear index: 0 where the shear keeps its direction, and ½ where it has no mean.
    pub fn oscillatory_index(&self) -> Vec<f64> {
        let index =
            |(sum, &size): (&Vec3, &f64)| if size > 0.0 { (1.0 - sum.length() / size) / 2.0 } else { 0.0 };
        self.shear.iter().zip(&self.shear_size).map(index).map(|index| index.max(0.0)).collect()
    }
}
