//! The cochlea: the strip against linear theory, and short ducts for the wave, the windows and the stimuli.

use std::f64::consts::PI;

use crate::harness::*;
use crate::report::{data, numbers};

/// The basal third of the duct, and narrower.
const SHORT: &str =
    "cochlea model.duct.length=1.2 model.duct.radius=[0.075,0.075] model.membrane.width=[0.06,0.065]";
/// Most of one turn, with fluid all round its wall.
const COIL: &str = "cochlea model.duct.length=0.5 model.duct.turns=0.65 model.duct.radius=[0.06,0.04] \
                    model.membrane.width=[0.05,0.05] model.duct.helicotrema=0.04";
const QUIET: &str = "output.every=0 --no-report";

pub fn envelope(desk: &Desk, out: &str) -> Results {
    let text = desk.read(&format!("{out}/envelope.csv"));
    let column = |at: usize| {
        text.lines().skip(1).map(|row| row.split(',').nth(at).unwrap().parse().unwrap()).collect()
    };
    text.lines().next().unwrap().split(',').enumerate().map(|(at, name)| (name.into(), column(at))).collect()
}

/// The widest gap between two envelopes' swings, or their changes, over the second's peak.
/// Where nothing moves, a phase alone is only round-off.
pub fn envelope_gap(found: &Results, wanted: &Results) -> f64 {
    assert_eq!(found["distance"], wanted["distance"]);
    let parts = |wave: &Results, at: usize| {
        let (sin, cos) = wave["phase"][at].sin_cos();
        [wave["amplitude"][at] * cos, wave["amplitude"][at] * sin, wave["change"][at]]
    };
    let pairs =
        (0..wanted["distance"].len()).flat_map(|at| parts(found, at).into_iter().zip(parts(wanted, at)));
    let widest = pairs.map(|(found, wanted)| (found - wanted).abs()).max_by(f64::total_cmp).unwrap();
    widest / wanted["amplitude"][peak(&wanted["amplitude"])]
}

fn peak(values: &[f64]) -> usize {
    (0..values.len()).max_by(|a, b| values[*a].total_cmp(&values[*b])).unwrap()
}

fn swing(values: &[f64]) -> f64 {
    values[peak(values)] - values.iter().copied().fold(f64::INFINITY, f64::min)
}

/// The swing of the two windows' summed volumes, over that of the oval window's.
fn mismatch(series: &Results) -> f64 {
    let oval = &series["oval.volume"];
    let round = &series["round.volume"];
    swing(&oval.iter().zip(round).map(|(oval, round)| oval + round).collect::<Vec<_>>()) / swing(oval)
}

/// The widest gap between two runs' movements of the oval window, the first's times `scale`, over the second's swing.
fn gap(desk: &Desk, [first, second]: [&str; 2], scale: f64) -> f64 {
    let [a, b] = [first, second].map(|out| desk.results(out).remove("oval.volume").unwrap());
    assert_eq!(a.len(), b.len());
    (0..a.len()).map(|at| (scale * (a[at] - a[0]) - (b[at] - b[0])).abs()).fold(0.0, f64::max) / swing(&b)
}

/// A WAV file of two like channels of 16 bits.
fn wav(rate: u32, samples: &[f64]) -> Vec<u8> {
    let bytes = 4 * samples.len() as u32;
    let word = |text: &[u8; 4]| u32::from_le_bytes(*text);
    let riff = [word(b"RIFF"), 36 + bytes, word(b"WAVE"), word(b"fmt "), 16];
    let format = [0x0002_0001, rate, 4 * rate, 0x0010_0004, word(b"data"), bytes];
    let frames =
        samples.iter().map(|sample| u32::from((32767.0 * sample).round() as i16 as u16) * 0x0001_0001);
    riff.into_iter().chain(format).chain(frames).flat_map(u32::to_le_bytes).collect()
}

#[test]
fn the_strip_peaks_where_another_code_does_and_nears_linear_theory() {
    let desk = Desk::new();
    let [coarse, fine] = [768, 1024].map(|cells| {
        desk.run(
            1,
            "out",
            &format!("cochlea-strip model.frequency=127.324 model.cells={cells} {QUIET} --overwrite"),
        );
        envelope(&desk, "out")
    });
    let place = |wave: &Results, column: &str| wave["distance"][peak(&wave[column])];
    let found = place(&fine, "amplitude");
    let theory = place(&fine, "wkb_amplitude");
    assert!((found - 1.63).abs() < 0.01 && (theory - 1.56).abs() < 0.01, "{found} {theory}");
    assert!(place(&coarse, "amplitude") - theory > 1.2 * (found - theory));
    // Just clear of the load, the wave has not yet gathered the grid's error.
    let at = fine["distance"].partition_point(|distance| *distance < 0.25);
    assert!((fine["amplitude"][at] / fine["wkb_amplitude"][at] - 1.0).abs() < 0.08);
    assert!((fine["phase"][at] - fine["wkb_phase"][at]).abs() < 0.1);
}

#[test]
fn a_wave_travels_slows_peaks_and_dies_nearer_the_base_for_a_higher_tone() {
    let desk = Desk::new();
    let [low, high] = [8000, 12000].map(|hertz| {
        desk.run(1, "out", &format!("{SHORT} model.frequency={hertz} model.cycles=5 {QUIET} --overwrite"));
        let wave = envelope(&desk, "out");
        let (amplitude, phase, top) = (&wave["amplitude"], &wave["phase"], peak(&wave["amplitude"]));
        let lag = |at: usize| phase[at - 4] - phase[at + 4];
        assert!(lag(20) > 0.0 && lag(top) > 1.5 * lag(20), "{} {}", lag(20), lag(top));
        assert!(amplitude[top] > 1.3 * amplitude[16] && wave["change"][top] < 0.1 * amplitude[top]);
        assert!(amplitude[top + 80..].iter().all(|later| *later < 0.2 * amplitude[top]));
        assert!(mismatch(&desk.results("out")) < 0.05);
        wave["distance"][top]
    });
    // Greenwood's map has them 0.29 cm apart.
    assert!((low - high - 0.29).abs() < 0.08, "{low} {high}");
}

#[test]
fn a_coils_windows_move_equal_volumes_and_its_report_has_the_wave() {
    let desk = Desk::new();
    desk.run(1, "out", &format!("{COIL} model.frequency=20000 model.cycles=2 output.fields=['structures']"));
    let results = desk.results("out");
    let wave = envelope(&desk, "out");
    let shown = data(&desk, "out");
    assert!(mismatch(&results) < 0.05, "{}", mismatch(&results));
    let shown = &shown["cochlea"];
    assert!((shown["mismatch"].as_f64().unwrap() / mismatch(&results) - 1.0).abs() < 0.2);
    let top = peak(&wave["amplitude"]);
    let frames = shown["wave"]["frames"].as_array().unwrap();
    assert_eq!((peak(&numbers(&shown["envelope"]["amplitude"])), frames.len()), (top, 25));
    // The film comes from the snapshots, and the envelope from the probes.
    let greatest = frames.iter().map(|frame| 127.0 * frame["step"].as_f64().unwrap()).fold(0.0, f64::max);
    assert!((0.9..1.6).contains(&(greatest / wave["amplitude"][top])), "{greatest}");

    desk.write("out/envelope.csv", "distance,amplitude\n0,loud\n");
    desk.call(1, "report out").failed(2, &["envelope.csv", "cannot be read for the report"]);
}

#[test]
fn the_response_is_linear_and_its_envelope_survives_a_change_of_ranks() {
    let desk = Desk::new();
    let case = format!("{SHORT} model.frequency=16000 model.cycles=1 {QUIET}");
    desk.run(1, "quiet", &case);
    desk.run(2, "loud", &format!("{case} model.pressure=5000 time.steps=50"));
    assert!(envelope(&desk, "loud")["phase"][0].is_nan());
    desk.run(1, "loud", &format!("{case} model.pressure=5000 --resume --max-wall-time=0"));
    assert!(desk.files("loud", "envelope").is_empty());
    desk.run(1, "loud", &format!("{case} model.pressure=5000 --resume"));
    let [quiet, loud] = ["quiet", "loud"].map(|out| envelope(&desk, out).remove("amplitude").unwrap());
    assert!(quiet.iter().zip(&loud).all(|(quiet, at)| (50.0 * quiet - at).abs() < 1e-3 * loud[peak(&loud)]));
    assert!(loud[peak(&loud)] > 1e-7);
}

#[test]
fn a_resumed_run_has_the_envelope_of_an_unbroken_one_even_with_another_step() {
    let desk = Desk::new();
    for solver in ["upwind", "midpoint", "projection"] {
        let case = format!("cochlea-strip model.cells=128 model.frequency=400 fluid.solver={solver} {QUIET}");
        desk.run(1, "whole", &format!("{case} model.cycles=3 --overwrite"));
        desk.run(1, "parts", &format!("{case} model.cycles=1.6 --overwrite"));
        desk.run(1, "parts", &format!("{case} model.cycles=3 --resume"));
        assert_eq!(desk.read("parts/envelope.csv"), desk.read("whole/envelope.csv"), "{solver}");
    }
    let case = format!("cochlea-strip model.cells=128 model.frequency=400 {QUIET}");
    desk.run(2, "parts", &format!("{case} model.cycles=2.4 time.dt=5e-6 --overwrite"));
    desk.run(3, "parts", &format!("{case} model.cycles=3 time.dt=2e-5 --resume"));
    let gap = envelope_gap(&envelope(&desk, "parts"), &envelope(&desk, "whole"));
    assert!(gap < 0.02, "{gap}");
}

#[test]
fn a_click_travels_and_a_recording_of_it_beside_its_case_does_the_same() {
    let desk = Desk::new();
    let timing = format!("time.steps=240 output.series_every=5 {QUIET}");
    desk.run(1, "click", &format!("{SHORT} model.stimulus=click {timing}"));
    let arrival = &envelope(&desk, "click")["arrival"];
    assert!(arrival[20] < arrival[60] && arrival[60] < arrival[90], "{arrival:?}");

    let click: Vec<f64> = (0..10).map(|at| (PI * f64::from(at) / 9.6).sin().powi(2) / 2.0).collect();
    std::fs::create_dir(desk.path("ear")).unwrap();
    desk.write("ear/click.wav", wav(96_000, &click));
    desk.write("ear/case.toml", "[model]\nname = 'cochlea'\nstimulus = 'wav'\nfile = 'click.wav'");
    desk.run(1, "wav", &format!("{} {timing}", SHORT.replacen("cochlea", "ear/case.toml", 1)));
    assert!(gap(&desk, ["wav", "click"], 2.0) < 0.01);
}

#[test]
fn bad_sounds_and_shapes_are_refused() {
    let desk = Desk::new();
    let whole = wav(8000, &[0.0, 0.5, 0.0]);
    desk.write("cut.wav", &whole[..whole.len() - 3]);
    desk.write("empty.wav", wav(8000, &[]));
    desk.write("timeless.wav", wav(0, &[0.5]));
    desk.write("words.wav", "no sound");
    for (words, said) in [
        ("model.stimulus=wav", ["model.file", "name the WAV file"]),
        ("model.file=cut.wav", ["model.file", "stimulus = \"wav\""]),
        ("model.stimulus=wav model.file=lost.wav", ["model.file", "lost.wav cannot be opened"]),
        ("model.stimulus=wav model.file=.", ["model.file", "is not a file"]),
        ("model.stimulus=wav model.file=words.wav", ["model.file", "save it as a WAV file"]),
        ("model.stimulus=wav model.file=cut.wav", ["model.file", "cut.wav cannot be read"]),
        ("model.stimulus=wav model.file=empty.wav", ["model.file", "has 0 samples"]),
        ("model.stimulus=wav model.file=timeless.wav", ["model.file", "sample rate of 0"]),
        ("model.frequency=0", ["model.frequency", "from 1 to"]),
        ("model.cell_size=0.03", ["model.membrane.width", "lower cell_size"]),
        ("model.membrane.width=[0.08,0.2]", ["model.membrane.width", "raise duct.radius"]),
        ("model.detail=full model.duct.turns=4", ["model.duct", "lower duct.turns"]),
        ("domain.origin=[0,0,0]", ["model.cell_size", "does not hold the duct"]),
    ] {
        desk.call(1, &format!("run cochlea {words}")).failed(2, &said);
    }
    desk.call(1, "run cochlea-strip model.cells=1000").failed(2, &["model.cells", "multiple of 16"]);
}
