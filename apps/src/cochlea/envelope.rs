//! `envelope.csv`: how far each place on the membrane swings, and when.

use std::f64::consts::TAU;
use std::path::Path;

use chordae::{Error, Result, Simulation};
use num_complex::Complex64;

use super::probes::Probes;
use super::swing::Record;

pub const FILE: &str = "envelope.csv";

pub struct Envelope {
    pub distances: Vec<f64>,
    columns: Vec<(String, Vec<f64>)>,
}

/// The places at the base that are passed over in counting turns: there the windows stir the bone.
const STIRRED: usize = 16;

/// Phases with no jumps of a whole turn, which start within half a turn of zero.
fn phases(swings: &[Complex64]) -> Vec<f64> {
    let start = swings.get(STIRRED).map_or(0.0, |swing| swing.arg());
    let mut phases: Vec<f64> = Vec::new();
    for (index, swing) in swings.iter().enumerate() {
        let near = if index <= STIRRED { start } else { phases[index - 1] };
        phases.push(swing.arg() + TAU * ((near - swing.arg()) / TAU).round());
    }
    phases
}

impl Envelope {
    /// What the probes hold: for a tone its last whole cycle, and otherwise their greatest displacements.
    pub fn measure(simulation: &mut Simulation, probes: &Probes) -> Result<Self> {
        let records = probes.records(simulation)?;
        let mut distances = vec![0.0];
        for pair in records.windows(2) {
            distances.push(distances[distances.len() - 1] + pair[0].rest.distance(pair[1].rest));
        }
        let mut envelope = Self { distances, columns: Vec::new() };
        let column = |name: &str, of: fn(&Record) -> f64| (name.to_owned(), records.iter().map(of).collect());
        let greatest = column("amplitude", |record| record.greatest);
        if probes.frequency.is_none() {
            envelope.columns = vec![greatest, column("arrival", |record| record.arrival)];
        } else if records.iter().any(|record| record.cycles == 0.0) {
            log::warn!("the run is shorter than one cycle of its tone, so envelope.csv has no phases");
            envelope.columns = vec![greatest, column("phase", |_| f64::NAN), column("change", |_| f64::NAN)];
        } else {
            let last_cycle: Vec<Complex64> = records.iter().map(|record| record.swings()[0]).collect();
            envelope.add("", &last_cycle);
            let change = column("change", |record| (record.swings()[0] - record.swings()[1]).norm());
            envelope.columns.push(change);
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
        let path = folder.join(FILE);
        let draft = folder.join(format!("{FILE}.partial"));
        let written = std::fs::write(&draft, self.to_csv()).and_then(|()| std::fs::rename(&draft, &path));
        written.map_err(|fault| {
            _ = std::fs::remove_file(&draft);
            Error::system(format!("cannot be written: {fault}; make room for it, and go on with --resume"))
                .in_file(&path)
        })
    }

    fn to_csv(&self) -> String {
        let mut text = String::from("distance");
        text.extend(self.columns.iter().map(|(name, _)| format!(",{name}")));
        for (row, distance) in self.distances.iter().enumerate() {
            text += &format!("\n{distance:?}");
            text.extend(self.columns.iter().map(|(_, values)| format!(",{:?}", values[row])));
        }
        text + "\n"
    }
}
