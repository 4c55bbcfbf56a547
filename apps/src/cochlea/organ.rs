//! The cochlea in three dimensions: its keys, its grid and time step, and its parts put together.

use std::path::{Path, PathBuf};

use chordae::{Case, Error, Model, Result, Simulation, Structure, Vec3, require};
use serde::Deserialize;

use super::bone::Bone;
use super::duct::Duct;
use super::envelope::{self, Envelope};
use super::partition::Partition;
use super::plate::{self, Plate};
use super::sound::{Signal, Sound};
use super::{FRAMES, step_for_tone, timing, wav, windows};
use crate::require_within;

/// The cycles over which a tone swells. With an odd number of halves, its pressure has no net impulse.
const RAMP: f64 = 1.5;
/// How long a run goes on after a click or a recording.
const ECHO: f64 = 3e-3;
/// A click or a recording gets the time step that a tone of this frequency would.
const BROADBAND: f64 = 8000.0;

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
        let (cell_size, turns, radii, widths) = match self.detail {
            Detail::Preview => (0.0125, 0.0, [0.1, 0.1], [0.08, 0.1]),
            Detail::Full => (0.004, 2.5, [0.09, 0.045], [0.03, 0.056]),
        };
        let h = h.or(self.cell_size).unwrap_or(cell_size);
        require_within(h, [5e-4, 0.05], "cell_size")?;
        let DuctKeys { length, helicotrema, .. } = self.duct;
        let (turns, radii) = (self.duct.turns.unwrap_or(turns), self.duct.radius.unwrap_or(radii));
        let MembraneKeys { width, base_frequency, octave_length, damping } = self.membrane;
        let partition = Partition {
            widths: width.unwrap_or(widths),
            base_frequency,
            octave_length,
            damping,
            helicotrema,
        };
        let duct = Duct { length, turns, radii, h };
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
        let (frequency, duration) = (self.frequency, self.click_duration);
        match (self.stimulus, &self.file) {
            (Stimulus::Tone, None) => Ok((Signal::Tone { frequency, ramp: RAMP }, self.cycles / frequency)),
            (Stimulus::Click, None) => Ok((Signal::Click { duration }, duration + ECHO)),
            (Stimulus::Wav, Some(file)) => {
                let (rate, samples) = wav::read(file)?;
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
        let firm =
            if duct.is_coiled() { 2.25e-4 * (duct.h / frequency).sqrt() } else { 1.0 / (120.0 * frequency) };
        let limit = firm.min(partition.stable_dt(duct)).min(windows);
        signal.frequency().map_or(limit, |frequency| step_for_tone(frequency, limit))
    }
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

    fn defaults(&self) -> Result<String> {
        let ((duct, partition), (signal, end)) = (self.shapes(None)?, self.signal()?);
        let ((cells, origin), dt) = (duct.room(), self.dt(&duct, &partition, &signal));
        let frame = signal.frequency().map_or(end / 200.0, |frequency| 1.0 / (FRAMES * frequency));
        Ok(format!(
            "[domain]\ncells = {cells:?}\nsize = {:?}\norigin = {:?}\n\n\
             [fluid]\nsolver = \"projection\"\nkernel = \"composite43\"\ndensity = 1.0\nviscosity = 0.02\n\n\
             {}stride = {}\n\n{}",
            cells.map(|count| count as f64 * duct.h),
            origin.to_array(),
            timing(dt, end, frame),
            cells[2].div_ceil(128),
            windows::GAUGES,
        ))
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let domain = case.domain();
        let ((duct, partition), (signal, _)) = (self.shapes(Some(domain.spacing()))?, self.signal()?);
        // The wall is made of the grid's nodes, so whatever part the box missed would be a hole.
        let (cells, low) = duct.room();
        let (high, slack) = (low + duct.h * Vec3::from_array(cells.map(|count| count as f64)), 1.5 * duct.h);
        let holds = domain.origin().cmple(low + slack).all()
            && high.cmple(domain.origin() + domain.size() + slack).all();
        require(
            holds,
            "cell_size",
            "the box does not hold the duct; leave [domain] out, and set this instead",
        )?;
        let dt = case.dt().unwrap_or_else(|| self.dt(&duct, &partition, &signal));
        let (bone, plate) = (Bone::new(case, dt), Plate::new(duct.h, dt));
        let mut all =
            vec![partition.build(&duct, &bone, &plate, signal.frequency())?, bone.wall(&duct, case)?];
        all.extend(windows::build(&duct, &plate, self.window_stiffness, Sound::new(self.pressure, signal))?);
        Ok(all)
    }

    fn finish(&self, simulation: &mut Simulation, folder: &Path) -> Result<()> {
        Envelope::measure(simulation, self.stimulus == Stimulus::Tone)?.write(simulation, folder)
    }
}
