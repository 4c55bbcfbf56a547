use std::io::Cursor;

use super::*;

/// Every width of sample holds these exactly.
const SIGNAL: [f64; 5] = [0.5, -0.25, -1.0, 0.0, 127.0 / 128.0];

fn chunk(name: &str, contents: &[u8]) -> Vec<u8> {
    let padding = vec![0; contents.len() % 2];
    [name.as_bytes(), &(contents.len() as u32).to_le_bytes(), contents, &padding].concat()
}

fn file(chunks: &[&[u8]]) -> Vec<u8> {
    let contents = [b"WAVE", &chunks.concat()[..]].concat();
    [b"RIFF", &(contents.len() as u32).to_le_bytes(), &contents[..]].concat()
}

fn header(tag: u16, channels: u16, sample_bytes: u16, bits: u16, is_extensible: bool) -> Vec<u8> {
    let frame = channels * sample_bytes;
    let mut words = vec![tag, channels, 1000, 0, 1000 * frame, 0, frame, bits];
    if is_extensible {
        words[0] = EXTENSIBLE;
        words[7] = 8 * sample_bytes;
        words.extend([22, bits, 0, 0, tag, 0, 0, 0x0010, 0x0080, 0xAA00, 0x3800, 0x719B]);
    }
    chunk("fmt ", &words.into_iter().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
}

/// Whole numbers of `bits`, in the lowest bits of their containers.
fn pcm(values: &[f64], sample_bytes: u16, bits: u16) -> Vec<u8> {
    let offset = if sample_bytes == 1 { 128 } else { 0 };
    let whole = values.iter().map(|value| (value * 2f64.powi(i32::from(bits) - 1)) as i64 + offset);
    let bytes = whole.flat_map(|whole| whole.to_le_bytes().into_iter().take(sample_bytes.into()));
    chunk("data", &bytes.collect::<Vec<_>>())
}

fn outcome(bytes: &[u8]) -> Result<Vec<f64>, String> {
    let recording = decode(&mut Cursor::new(bytes)).map_err(|Fault(why)| why)?;
    assert_eq!(recording.rate, 1000.0);
    Ok(recording.samples)
}

#[test]
fn every_width_in_every_container_is_the_same_signal() {
    for (bytes, bits) in [(1, 8), (2, 12), (2, 16), (3, 16), (3, 20), (3, 24), (4, 16), (4, 24), (4, 32)] {
        for is_extensible in [false, true] {
            let wav = file(&[&header(PCM, 1, bytes, bits, is_extensible), &pcm(&SIGNAL, bytes, 8 * bytes)]);
            assert_eq!(outcome(&wav).unwrap(), SIGNAL, "{bits} in {bytes}, {is_extensible}");
        }
    }
}

#[test]
fn floats_are_read_and_must_be_finite() {
    for is_extensible in [false, true] {
        let single = SIGNAL.map(|value| (value as f32).to_le_bytes());
        let double = SIGNAL.map(f64::to_le_bytes);
        for (bytes, data) in [(4, single.as_flattened()), (8, double.as_flattened())] {
            let wav = file(&[&header(FLOAT, 1, bytes, 8 * bytes, is_extensible), &chunk("data", data)]);
            assert_eq!(outcome(&wav).unwrap(), SIGNAL);
        }
    }
    let wav = file(&[&header(FLOAT, 1, 4, 32, false), &chunk("data", &f32::NAN.to_le_bytes())]);
    assert!(outcome(&wav).unwrap_err().contains("not finite"));
}

#[test]
fn channels_are_averaged() {
    let wav = file(&[&header(PCM, 3, 3, 24, true), &pcm(&[0.5, 0.25, 0.0, -1.0, -0.75, 0.25], 3, 24)]);
    assert_eq!(outcome(&wav).unwrap(), [0.25, -0.5]);
}

#[test]
fn samples_that_are_padded_at_the_top_are_told_apart_or_refused() {
    let fine = [0.5 + 2f64.powi(-23), -0.25];
    for is_extensible in [false, true] {
        let wav = file(&[&header(PCM, 1, 4, 24, is_extensible), &pcm(&fine, 4, 24)]);
        assert_eq!(outcome(&wav).unwrap(), fine);
    }
    let faint = [2f64.powi(-10), -2f64.powi(-12)];
    let wav = |is_extensible| file(&[&header(PCM, 1, 4, 24, is_extensible), &pcm(&faint, 4, 32)]);
    assert_eq!(outcome(&wav(true)).unwrap(), faint);
    assert!(outcome(&wav(false)).unwrap_err().contains("padded"));
}

#[test]
fn other_chunks_are_passed_over_wherever_they_are() {
    let format = header(PCM, 1, 1, 8, false);
    let data = pcm(&SIGNAL, 1, 8);
    let odd = chunk("iXML", b"<data/>");
    let unpadded = &odd[..odd.len() - 1];
    let piped = [b"data", &UNKNOWN_LENGTH.to_le_bytes(), &data[8..8 + SIGNAL.len()]].concat();
    let orders: [&[&[u8]]; 4] = [
        &[&odd, &format, &odd, &data, &odd],
        &[&format, unpadded, &data],
        &[&data, &format],
        &[&format, &piped],
    ];
    for chunks in orders {
        assert_eq!(outcome(&file(chunks)).unwrap(), SIGNAL);
    }
}

#[test]
fn a_file_is_refused_wherever_it_is_cut() {
    let wav = file(&[&header(PCM, 1, 4, 24, true), &chunk("LIST", b"odd"), &pcm(&SIGNAL, 4, 32)]);
    assert!(outcome(&wav).is_ok());
    for length in 0..wav.len() {
        assert!(outcome(&wav[..length]).unwrap_err().contains("cannot be read"), "{length}");
    }
}

#[test]
fn a_wrong_header_is_refused_and_never_panics() {
    let data = pcm(&SIGNAL, 2, 16);
    for (format, said) in [
        (header(7, 1, 1, 8, false), "compressed"),
        (header(2, 1, 2, 16, true), "compressed"),
        (header(PCM, 0, 2, 16, false), "0 channels"),
        (header(PCM, 1, 2, 24, true), "24 bits in 2 bytes"),
        (header(FLOAT, 1, 2, 16, false), "16 bits in 2 bytes"),
        (header(PCM, 2, 2, 16, false), "ends within a sample"),
    ] {
        assert!(outcome(&file(&[&format, &data])).unwrap_err().contains(said), "{said}");
    }
    let wav = file(&[&header(PCM, 1, 2, 16, true), &data]);
    for at in 0..wav.len() {
        for byte in 0..=u8::MAX {
            let mut damaged = wav.clone();
            damaged[at] = byte;
            let samples = outcome(&damaged).unwrap_or_default();
            assert!(samples.iter().all(|sample| sample.abs() <= 1.0), "{byte} at {at}");
        }
    }
}
