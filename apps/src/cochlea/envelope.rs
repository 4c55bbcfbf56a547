//! `envelope.csv`: how far each place on the membrane swings, and when.

use std::f64::consts::TAU;
use std::path::Path;

use chordae::{Error, Result, Simulation};
use num_complex::Complex64;

use super::probe::{Probe, Record};

pub const FILE: &str = "envelope.csv";

/// The structure that has the probes, in order from the base.
pub const MEMBRANE: &str = "membrane";

pub struct Envelope {
    pub distances: Vec<f64>,
    columns: Vec<(String, Vec<f64>)>,
}

/// The places at the base that are passed over in counting turns: there the windows stir the bone.
const STIRRED: usize = 16;

/// Phases with no jumps of a whole turn, which start within half a turn of zero.
fn phases(swings: &[Complex64]) -> Vec<f64> {
    let start = swings.get(STIRRED).map_or(0.0, |swing| swing.arg());
    let follow = |last: &mut f64, (index, swing): (usize, &Complex64)| {
        let near = if index <= STIRRED { start } else { *last };
        *last = swing.arg() + TAU * ((near - swing.arg()) / TAU).round();
        Some(*last)
    };
    swings.iter().enumerate().scan(start, follow).collect()
}

impl Envelope {
    /// What the probes hold: for a `tone` its last whole cycle, and otherwise their greatest displacements.
    pub fn measure(simulation: &Simulation, tone: bool) -> Result<Self> {
        let probes = simulation.structure(MEMBRANE)?.elements::<Probe, 1>()?;
        let records: Vec<Record> = probes.into_iter().map(|(_, record)| record).collect();
        let mut distances = vec![0.0];
        for pair in records.windows(2) {
            distances.push(distances[distances.len() - 1] + pair[0].rest.distance(pair[1].rest));
        }
        let mut envelope = Self { distances, columns: Vec::new() };
        let column = |name: &str, of: fn(&Record) -> f64| (name.to_owned(), records.iter().map(of).collect());
        let greatest = column("amplitude", |record| record.greatest);
        if !tone {
            envelope.columns = vec![greatest, column("arrival", |record| record.arrival)];
        } else if records.iter().any(|record| record.cycles == 0.0) {
            log::warn!("the run is shorter than one cycle of its tone, so envelope.csv has no phases");
            envelope.columns = vec![greatest, column("phase", |_| f64::NAN), column("change", |_| f64::NAN)];
        } else {
            envelope.add("", &records.iter().map(|record| record.swings()[0]).collect::<Vec<_>>());
            envelope
                .columns
                .push(column("change", |record| (record.swings()[0] - record.swings()[1]).norm()));
        }
        Ok(envelope)
    }

    /// Adds the amplitude and the phase of a swing at each distance, with a `prefix` on their names.
    pub fn add(&mut self, prefix: &str, swings: &[Complex64]) {
        self.columns.push((format!("{prefix}amplitude"), swings.iter().map(|swing| swing.norm()).collect()));
        self.columns.push((format!("{prefix}phase"), phases(swings)));
    }

    /// The file appears whole or not at all.
    pub fn write(&self, simulation: &Simulation, folder: &Path) -> Result<()> {
        if !simulation.team().leads() {
            return Ok(());
        }
        let mut text = self.columns.iter().fold("distance".to_owned(), |text, (name, _)| text + "," + name);
        for (row, distance) in self.distances.iter().enumerate() {
            text += &format!("\n{distance:?}");
            text.extend(self.columns.iter().map(|(_, values)| format!(",{:?}", values[row])));
        }
        let (draft, path) = (folder.join(format!("{FILE}.partial")), folder.join(FILE));
        std::fs::write(&draft, text + "\n").and_then(|()| std::fs::rename(&draft, &path)).map_err(|fault| {
            _ = std::fs::remove_file(&draft);
            Error::system(format!("cannot be written: {fault}; make room for it, and go on with --resume"))
                .in_file(&path)
        })
    }
}
