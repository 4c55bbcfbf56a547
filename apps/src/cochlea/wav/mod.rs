//! Reads a WAV file as a signal.
//!
//! Decoders made for playing sound pass over a file that is cut short, or trust a header that its samples belie.
//! Here either would be a wrong stimulus, so the file is checked as it is read.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use chordae::{Error, Result};

/// Every checkpoint holds the samples. So many would take tens of millions of steps to play.
const MOST_SAMPLES: u64 = 1 << 20;

/// The format tags. An extensible header has one of the other two at the start of its GUID.
const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;

/// The lengths of the two kinds of header, in bytes.
const PLAIN_HEADER: usize = 16;
const EXTENSIBLE_HEADER: usize = 40;

/// The length of a chunk that was written to a pipe, and goes on to the end of the file.
const UNKNOWN_LENGTH: u32 = u32::MAX;

pub struct Recording {
    /// The samples in a second.
    pub rate: f64,
    /// The mean of the channels at each, with a full scale of 1.
    pub samples: Vec<f64>,
}

/// What is wrong with a file, to follow its name.
struct Fault(String);

fn unreadable(why: impl std::fmt::Display) -> Fault {
    Fault(format!("cannot be read ({why}); save it as a WAV file of PCM or float samples"))
}

impl From<io::Error> for Fault {
    fn from(fault: io::Error) -> Self {
        match fault.kind() {
            io::ErrorKind::UnexpectedEof => unreadable("it is cut short"),
            _ => Self(format!("cannot be opened: {fault}; check the path")),
        }
    }
}

pub fn read(path: &Path) -> Result<Recording> {
    open(path).map_err(|Fault(why)| Error::input(format!("{} {why}", path.display())).for_key("file"))
}

fn open(path: &Path) -> Result<Recording, Fault> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(Fault("is not a file; name a WAV file".into()));
    }
    decode(&mut BufReader::new(File::open(path)?))
}

fn decode(file: &mut (impl Read + Seek)) -> Result<Recording, Fault> {
    let is_wav =
        read_bytes(file, 12).is_ok_and(|start| start.starts_with(b"RIFF") && start.ends_with(b"WAVE"));
    if !is_wav {
        return Err(unreadable("it does not start with RIFF and WAVE"));
    }
    let header_length = seek_chunk(file, "fmt ")?;
    let header = read_bytes(file, header_length.min(EXTENSIBLE_HEADER as u64))?;
    let format = Format::parse(&header)?;

    let data_length = seek_chunk(file, "data")?;
    let frame_bytes = (format.channels * format.sample_bytes) as u64;
    if !data_length.is_multiple_of(frame_bytes) {
        return Err(unreadable("it ends within a sample"));
    }
    let count = data_length / frame_bytes;
    if !(1..=MOST_SAMPLES).contains(&count) {
        return Err(Fault(format!("has {count} samples; give it from 1 to {MOST_SAMPLES}")));
    }
    let values = format.values(&read_bytes(file, data_length)?)?;
    let mean = |frame: &[f64]| frame.iter().sum::<f64>() / format.channels as f64;
    let samples: Vec<f64> = values.chunks(format.channels).map(mean).collect();
    if !samples.iter().all(|sample| sample.is_finite()) {
        return Err(Fault("has samples that are not finite numbers; save it again".into()));
    }
    Ok(Recording { rate: format.rate.into(), samples })
}

fn read_bytes(file: &mut impl Read, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; count as usize];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Moves to the contents of the first chunk called `name`, and returns their length, all of which is in the file.
fn seek_chunk(file: &mut (impl Read + Seek), name: &str) -> Result<u64, Fault> {
    let file_length = file.seek(SeekFrom::End(0))?;
    let mut place = 12;
    while place + 8 <= file_length {
        file.seek(SeekFrom::Start(place))?;
        let heading = read_bytes(file, 8)?;
        place += 8;
        let length = match u32_at(&heading, 4) {
            UNKNOWN_LENGTH => file_length - place,
            length => length.into(),
        };
        if place + length > file_length {
            return Err(unreadable("it is cut short"));
        }
        if heading.starts_with(name.as_bytes()) {
            return Ok(length);
        }
        // A chunk of odd length has a byte of padding. Some programs leave it out, and the next name follows at once.
        place += length;
        file.seek(SeekFrom::Start(place))?;
        if length % 2 == 1 && read_bytes(file, 1).is_ok_and(|byte| !byte[0].is_ascii_alphanumeric()) {
            place += 1;
        }
    }
    Err(unreadable(format_args!("it has no `{}` chunk", name.trim())))
}

fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

struct Format {
    is_float: bool,
    is_extensible: bool,
    channels: usize,
    rate: u32,
    /// The width of the container of each sample, and the bits in it that are used.
    sample_bytes: usize,
    valid_bits: usize,
}

impl Format {
    fn parse(header: &[u8]) -> Result<Self, Fault> {
        let is_extensible = header.starts_with(&EXTENSIBLE.to_le_bytes());
        if header.len() < if is_extensible { EXTENSIBLE_HEADER } else { PLAIN_HEADER } {
            return Err(unreadable("its header is too short"));
        }
        let tag = u16_at(header, if is_extensible { 24 } else { 0 });
        let channels = usize::from(u16_at(header, 2));
        let rate = u32_at(header, 4);
        let bytes_a_second = u32_at(header, 8);
        let frame_bytes = u16_at(header, 12);
        let states_valid_bits = is_extensible && u16_at(header, 18) > 0;
        let valid_bits = usize::from(u16_at(header, if states_valid_bits { 18 } else { 14 }));

        if tag != PCM && tag != FLOAT {
            return Err(unreadable(format_args!("it is compressed, in format {tag}")));
        }
        if rate == 0 {
            return Err(Fault("has a sample rate of 0; save it again".into()));
        }
        if channels == 0 || !usize::from(frame_bytes).is_multiple_of(channels) {
            return Err(unreadable(format_args!("it has {channels} channels in {frame_bytes} bytes")));
        }
        let sample_bytes = usize::from(frame_bytes) / channels;
        let fits = match tag {
            FLOAT => matches!(valid_bits, 32 | 64) && valid_bits == 8 * sample_bytes,
            _ => sample_bytes <= 4 && (1..=8 * sample_bytes).contains(&valid_bits),
        };
        if !fits {
            return Err(unreadable(format_args!("it has {valid_bits} bits in {sample_bytes} bytes")));
        }
        if u64::from(bytes_a_second) != u64::from(rate) * u64::from(frame_bytes) {
            return Err(unreadable("its header gives two different sample rates"));
        }
        Ok(Self { is_float: tag == FLOAT, is_extensible, channels, rate, sample_bytes, valid_bits })
    }

    /// Every channel's samples in turn, with a full scale of 1.
    fn values(&self, data: &[u8]) -> Result<Vec<f64>, Fault> {
        if self.is_float && self.sample_bytes == 4 {
            return Ok(data.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect());
        }
        if self.is_float {
            return Ok(data.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect());
        }
        if self.sample_bytes == 1 {
            // These alone have no sign.
            return Ok(data.iter().map(|&byte| (f64::from(byte) - 128.0) / 128.0).collect());
        }
        let used_bytes = self.bytes_to_read(data)?;
        let value = |container: &[u8]| {
            let mut word = [0; 4];
            word[4 - used_bytes..].copy_from_slice(&container[..used_bytes]);
            f64::from(i32::from_le_bytes(word)) / -f64::from(i32::MIN)
        };
        Ok(data.chunks(self.sample_bytes).map(value).collect())
    }

    /// How many of a container's bytes, from its lowest, reach the top of its sample.
    ///
    /// By the specification all do, and the lowest are padding. But some recorders put the padding at the top.
    fn bytes_to_read(&self, data: &[u8]) -> Result<usize, Fault> {
        let valid_bytes = self.valid_bits.div_ceil(8);
        let padding = self.sample_bytes - valid_bytes;
        let containers = || data.chunks(self.sample_bytes);
        let is_zero = |bytes: &[u8]| bytes.iter().all(|byte| *byte == 0);
        let is_sign = |bytes: &[u8]| bytes.iter().all(|byte| matches!(byte, 0x00 | 0xFF));
        let may_be_padded_below = containers().all(|container| is_zero(&container[..padding]));
        let may_be_padded_above = containers().all(|container| is_sign(&container[valid_bytes..]));
        if padding == 0 || !may_be_padded_above || is_zero(data) {
            Ok(self.sample_bytes)
        } else if !may_be_padded_below {
            Ok(valid_bytes)
        } else if self.is_extensible {
            Ok(self.sample_bytes)
        } else {
            Err(unreadable("it does not show at which end its samples are padded"))
        }
    }
}

#[cfg(test)]
mod tests;
