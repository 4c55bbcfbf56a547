//! The cochlea in three dimensions: its keys, its grid and time step, and its parts put together.

use std::path::{Path, PathBuf};

use chordae::{
    Case, CaseBuilder, Domain, Error, Model, Result, Simulation, Solver, Structure, Vec3, require,
};
use serde::Deserialize;

use super::bone::Bone;
use super::duct::Duct;
use super::envelope::{self, Envelope};
use super::partition::{self, Partition};
use super::plate::{self, Plate};
use super::probes::Probes;
use super::sound::{Signal, Sound};
use super::{DENSITY, LEAST_STEPS_PER_CYCLE, SNAPSHOTS_PER_CYCLE, VISCOSITY};
use super::{step_for_tone, wav, windows, with_timing};
use crate::require_within;

/// The cycles over which a tone swells. With an odd number of halves, its pressure has no net impulse.
const RAMP: f64 = 1.5;
/// How long a run goes on after a click or a recording, in s.
const ECHO: f64 = 3e-3;
/// A click or a recording gets the time step that a tone of this frequency, in Hz, would.
const BROADBAND: f64 = 8000.0;
/// The snapshots of a click or a recording.
const BROADBAND_SNAPSHOTS: f64 = 200.0;
/// The most cells along z that a snapshot keeps.
const SNAPSHOT_CELLS: usize = 128;
/// A spiral's longest step over √(h/frequency), in √(s/cm). It is tuned for the two windows to move like volumes.
const SPIRAL_STEP: f64 = 2.25e-4;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cochlea {
    detail: Detail,
    cell_size: Option<f64>,
    stimulus: Stimulus,
    pressure: f64,
    frequency: f64,
    cycles: f64,
    click_duration: f64,
    file: Option<PathBuf>,
    duct: DuctKeys,
    membrane: MembraneKeys,
    window_stiffness: f64,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Detail {
    Preview,
    Full,
}

/// What a [`Detail`] gives the keys that are left out.
struct Preset {
    cell_size: f64,
    turns: f64,
    radii: [f64; 2],
    widths: [f64; 2],
}

impl Detail {
    fn preset(self) -> Preset {
        match self {
            Self::Preview => Preset { cell_size: 0.0125, turns: 0.0, radii: [0.1, 0.1], widths: [0.08, 0.1] },
            Self::Full => {
                Preset { cell_size: 0.004, turns: 2.5, radii: [0.09, 0.045], widths: [0.03, 0.056] }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stimulus {
    Tone,
    Click,
    Wav,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DuctKeys {
    length: f64,
    helicotrema: f64,
    turns: Option<f64>,
    radius: Option<[f64; 2]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MembraneKeys {
    width: Option<[f64; 2]>,
    base_frequency: f64,
    octave_length: f64,
    damping: f64,
}

impl Cochlea {
    /// For cells of width `h`, or else of the width that the keys ask for.
    fn shapes(&self, h: Option<f64>) -> Result<(Duct, Partition)> {
        let preset = self.detail.preset();
        let h = h.or(self.cell_size).unwrap_or(preset.cell_size);
        require_within(h, [5e-4, 0.05], "cell_size")?;
        let duct = Duct {
            length: self.duct.length,
            turns: self.duct.turns.unwrap_or(preset.turns),
            radii: self.duct.radius.unwrap_or(preset.radii),
            h,
        };
        let partition = Partition {
            widths: self.membrane.width.unwrap_or(preset.widths),
            base_frequency: self.membrane.base_frequency,
            octave_length: self.membrane.octave_length,
            damping: self.membrane.damping,
            helicotrema: self.duct.helicotrema,
        };
        duct.check()?;
        partition.check(&duct)?;
        require_within(self.window_stiffness, [0.0, 1e12], "window_stiffness")?;
        Ok((duct, partition))
    }

    /// The signal, and how long to listen to it.
    fn signal(&self) -> Result<(Signal, f64)> {
        require_within(self.pressure, [-1e6, 1e6], "pressure")?;
        require_within(self.frequency, [1.0, 1e5], "frequency")?;
        require_within(self.cycles, [0.01, 1e6], "cycles")?;
        require_within(self.click_duration, [2e-5, 1.0], "click_duration")?;
        let frequency = self.frequency;
        let duration = self.click_duration;
        match (self.stimulus, &self.file) {
            (Stimulus::Tone, None) => Ok((Signal::Tone { frequency, ramp: RAMP }, self.cycles / frequency)),
            (Stimulus::Click, None) => Ok((Signal::Click { duration }, duration + ECHO)),
            (Stimulus::Wav, Some(file)) => {
                let wav::Recording { rate, samples } = wav::read(file)?;
                let end = samples.len() as f64 / rate + ECHO;
                Ok((Signal::Recording { rate, samples }, end))
            }
            (Stimulus::Wav, None) => Err(Error::input("name the WAV file to play").for_key("file")),
            (_, Some(_)) => Err(Error::input("to play it, set stimulus = \"wav\" too").for_key("file")),
        }
    }

    fn dt(&self, duct: &Duct, partition: &Partition, signal: &Signal) -> f64 {
        let frequency = signal.frequency().unwrap_or(BROADBAND);
        let windows = plate::stable_dt(windows::rigidity(duct, self.window_stiffness), duct.h);
        // Bone is as stiff as the step allows. A spiral's wall has fluid behind it, and the share of the oval
        // window's volume that it takes up goes as frequency × dt²/h.
        let firm = if duct.is_coiled() {
            SPIRAL_STEP * (duct.h / frequency).sqrt()
        } else {
            1.0 / (LEAST_STEPS_PER_CYCLE * frequency)
        };
        let limit = firm.min(partition.stable_dt(duct)).min(windows);
        signal.frequency().map_or(limit, |frequency| step_for_tone(frequency, limit))
    }

    fn probes(&self) -> Probes {
        let frequency = if self.stimulus == Stimulus::Tone { Some(self.frequency) } else { None };
        Probes { midline: partition::midline, direction: Vec3::NEG_Z, frequency }
    }
}

/// The wall is made of the grid's nodes, so whatever part the box missed would be a hole.
fn require_box_holds(duct: &Duct, domain: &Domain) -> Result<()> {
    let (cells, low) = duct.room();
    let high = low + duct.h * Vec3::from_array(cells.map(|count| count as f64));
    let slack = 1.5 * duct.h;
    let reaches_low = domain.origin().cmple(low + slack).all();
    let reaches_high = high.cmple(domain.origin() + domain.size() + slack).all();
    let remedy = "the box does not hold the duct; leave [domain] out, and set this instead";
    require(reaches_low && reaches_high, "cell_size", remedy)
}

impl Model for Cochlea {
    const NAME: &str = "cochlea";
    const ABOUT: &str =
        "A cochlea that sorts tones by place: duct, basilar membrane and two windows (3D, CGS)";
    const PARAMETERS: &str = r#"
detail = "preview"                    # uncoiled; or "full", the spiral in 256³ cells
stimulus = "tone"                     # or "click", or "wav"
pressure = 100.0                      # dyn/cm² on the oval window, at the stimulus's full scale
frequency = 2000.0                    # Hz, of the tone
cycles = 8.0                          # it swells over the first 1.5
click_duration = 1.0e-4               # s
# file = "sound.wav"
duct.length = 3.5                     # cm
duct.helicotrema = 0.08               # the length at the apex that has no partition
membrane.base_frequency = 28000.0     # Hz; the stiffness is (2π × this)² × width at the base
membrane.octave_length = 0.42         # cm in which that frequency halves
membrane.damping = 0.15               # drag, over 2π × that frequency × width
window_stiffness = 1.0e7              # dyn/cm³
# `detail` sets these four. They are shown for the preview; pairs are for the base and the apex.
# cell_size = 0.0125                  # cm
# duct.turns = 0.0
# duct.radius = [0.1, 0.1]
# membrane.width = [0.08, 0.1]"#;
    const PATHS: &[&str] = &["file"];
    const RESULTS: &[&str] = &[envelope::FILE];
    const READS_PRESSURE: bool = false;

    fn defaults(&self) -> Result<String> {
        let (duct, partition) = self.shapes(None)?;
        let (signal, end) = self.signal()?;
        let (cells, origin) = duct.room();
        let case = CaseBuilder::new(&cells, &cells.map(|count| count as f64 * duct.h))
            .origin(origin)
            .fluid(Solver::Projection, DENSITY, VISCOSITY)
            .kernel("composite43");
        let snapshot_interval = match signal.frequency() {
            Some(frequency) => 1.0 / (SNAPSHOTS_PER_CYCLE * frequency),
            None => end / BROADBAND_SNAPSHOTS,
        };
        let case = with_timing(case, self.dt(&duct, &partition, &signal), end, snapshot_interval);
        windows::with_gauges(case).stride(cells[2].div_ceil(SNAPSHOT_CELLS)).to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let (duct, partition) = self.shapes(Some(case.domain().spacing()))?;
        let (signal, _) = self.signal()?;
        require_box_holds(&duct, case.domain())?;
        let dt = case.dt().unwrap_or_else(|| self.dt(&duct, &partition, &signal));
        let bone = Bone::new(case, dt);
        let plate = Plate::new(duct.h, dt);
        let mut all = vec![partition.build(&duct, &bone, &plate)?, bone.wall(&duct, case)?];
        all.extend(windows::build(&duct, &plate, self.window_stiffness, Sound::new(self.pressure, signal))?);
        Ok(all)
    }

    fn before_step(&self, simulation: &mut Simulation) -> Result<()> {
        self.probes().follow(simulation)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        Envelope::measure(simulation, &self.probes())?.write(simulation, folder)
    }
}
