//! Files saved in other ways read the same, and damaged files never panic.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;

use super::{contents, ib2d, ibamr, read, surfaces, volumes};
use crate::tests::seeded;

/// A format, its dimension, and its files.
type Sample = (&'static str, usize, Vec<(&'static str, Vec<u8>)>);

fn text_samples() -> Vec<Sample> {
    let family = |format, files: &[(&'static str, &str)]| {
        (format, 2, files.iter().map(|&(name, text)| (name, text.into())).collect())
    };
    let families = [
        family("ibamr", ibamr::FILES),
        family("ib2d-matlab", ib2d::FILES),
        family("ib2d-python", ib2d::FILES),
    ];
    let surface = |(format, text): (_, String)| (format, 3, vec![("a", text.into_bytes())]);
    families.into_iter().chain(surfaces::texts().into_iter().map(surface)).collect()
}

/// The same text with other spacing, spelling, line ends and encoding.
fn resave(text: &str, has_comments: bool, [spelling, space, end, blank, encoding]: [usize; 5]) -> Vec<u8> {
    let respell = |word: &str| match word.parse::<f64>() {
        Ok(value) if value.is_finite() && spelling % 4 > 0 => {
            [format!("{value:+.3}"), format!("{value:E}"), format!("{:.1}D+03", value / 1e3)]
                .into_iter()
                .nth(spelling % 4 - 1)
                .filter(|new| new.replace('D', "e").parse() == Ok(value))
                .unwrap_or(format!("{value:.4}d0"))
        }
        _ => word.into(),
    };
    let space = [" ", "\t", "   ", "\u{A0}"][space % 4];
    let end = ["\n", "\r\n", "\r"][end % 3];
    let comment = if has_comments { " # größe, 1;2" } else { " " };
    let lines =
        text.lines().map(|line| line.split(' ').map(respell).collect::<Vec<_>>().join(space) + comment);
    let text = lines.collect::<Vec<_>>().join(&end.repeat(1 + blank % 2)) + &end.repeat(blank % 3);
    let marked = format!("\u{FEFF}{text}");
    match encoding % 7 {
        0 => marked.into_bytes(),
        1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        4 => marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        5 => text.replace('\u{A0}', " ").chars().map(|latin| latin as u8).collect(),
        _ => text.into_bytes(),
    }
}

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let binaries = surfaces::binaries().into_iter().map(|(format, bytes)| (format, 3, vec![("a", bytes)]));
    let volumes = volumes::samples().into_iter().map(|(format, files)| (format, 3, files));
    text_samples().into_iter().chain(binaries).chain(volumes).collect()
});

const INSERTS: [&str; 12] =
    ["0", "-1", "9", "nan", "1e308", "1e-308", "4294967295", "\n", " ", ",", "/", "\u{FEFF}"];

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn files_read_the_same_however_they_are_saved(sample: Index, way in prop::array::uniform5(0..84usize)) {
        let (format, dimension, mut files) = sample.get(&text_samples()).clone();
        let clean = contents(&read(format, dimension, "", &files).unwrap());
        for (_, bytes) in &mut files {
            *bytes = resave(str::from_utf8(bytes).unwrap(), !matches!(format, "ply" | "vtk"), way);
        }
        assert_eq!(contents(&read(format, dimension, "", &files).unwrap()), clean);
    }
}

proptest! {
    #![proptest_config(seeded(9000))]

    #[test]
    fn damaged_files_are_refused_or_read_as_finite(
        sample: Index,
        file: Index,
        edits in prop::collection::vec((any::<Index>(), 0..5, any::<u8>()), 1..4),
    ) {
        let (format, dimension, mut files) = sample.get(&SAMPLES).clone();
        let (_, bytes) = file.get_mut(&mut files);
        for (at, edit, byte) in edits {
            let at = at.index(bytes.len() + 1);
            let (length, with) = match edit {
                0 => (1, vec![byte]),
                1 => (usize::from(byte % 8), vec![]),
                2 => (bytes.len(), vec![]),
                _ => (usize::from(edit == 3), INSERTS[usize::from(byte) % INSERTS.len()].into()),
            };
            bytes.splice(at..bytes.len().min(at + length), with);
        }
        let keys = match format {
            "stl" | "obj" | "ply" => "most_points = 2000\nwall = {stiffness = 1}",
            _ if dimension == 3 => "most_points = 2000\nspacing = 2",
            _ => "",
        };
        match read(format, dimension, keys, &files) {
            Ok(body) => assert!(!["NaN", "inf"].iter().any(|word| contents(&body).contains(word))),
            Err(error) => assert_eq!(error.exit_status(), 2),
        }
    }
}
