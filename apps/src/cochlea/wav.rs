//! Reads a WAV file as a signal.

use std::fmt::Display;
use std::path::Path;

use chordae::{Error, Result};
use hound::{SampleFormat, WavReader};

/// Every checkpoint holds the samples. So many would take tens of millions of steps to play.
const MOST_SAMPLES: u32 = 1 << 20;

/// The samples in a second, and the mean of the channels at each, with a full scale of 1.
pub fn read(path: &Path) -> Result<(f64, Vec<f64>)> {
    let refuse = |why: &dyn Display| Error::input(format!("{} {why}", path.display())).for_key("file");
    let unreadable = |fault: hound::Error| {
        refuse(&format_args!(
            "cannot be read ({fault}); save it as a WAV file of PCM or 32-bit float samples"
        ))
    };
    match path.metadata() {
        Ok(found) if found.is_file() => {}
        Ok(_) => return Err(refuse(&"is not a file; name a WAV file")),
        Err(fault) => return Err(refuse(&format_args!("cannot be opened: {fault}; check the path"))),
    }
    let reader = WavReader::open(path).map_err(unreadable)?;
    let (spec, count) = (reader.spec(), reader.duration());
    if spec.sample_rate == 0 {
        return Err(refuse(&"has a sample rate of 0; save it again"));
    }
    if !(1..=MOST_SAMPLES).contains(&count) {
        return Err(refuse(&format_args!("has {count} samples; give it from 1 to {MOST_SAMPLES}")));
    }
    let scale = 0.5_f64.powi(i32::from(spec.bits_per_sample) - 1);
    let all: Result<Vec<f64>, _> = match spec.sample_format {
        SampleFormat::Float => reader.into_samples::<f32>().map(|sample| sample.map(f64::from)).collect(),
        SampleFormat::Int => {
            reader.into_samples::<i32>().map(|sample| sample.map(|whole| scale * f64::from(whole))).collect()
        }
    };
    let all = all.map_err(unreadable)?;
    if !all.iter().all(|sample| sample.is_finite()) {
        return Err(refuse(&"has samples that are not finite numbers; save it again"));
    }
    let mean = |frame: &[f64]| frame.iter().sum::<f64>() / f64::from(spec.channels);
    Ok((spec.sample_rate.into(), all.chunks(spec.channels.into()).map(mean).collect()))
}
