//! Files of a count and then one record on each line, as IBAMR and IB2d have them.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use chordae::{Error, Result, Vec3, decode_text};
use serde::Deserialize;

use super::text::{self, Line};

/// What to believe when a count and the rows under it disagree.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Trust {
    Count,
    Rows,
}

/// How a dialect numbers the points that a file may refer to.
#[derive(Clone, Copy)]
pub(super) struct Numbering {
    /// The index of the first point, as written.
    pub base: usize,
    pub count: usize,
    /// Where that point is in the structure.
    pub first: usize,
}

/// The columns of one kind of record: `N` point indices, and then values.
pub(super) struct Layout<const N: usize> {
    /// The columns' names, for messages.
    pub names: &'static str,
    pub values: RangeInclusive<usize>,
    /// How many of the first values may not be negative.
    pub unsigned: usize,
}

pub(super) struct Record<'a, const N: usize> {
    pub line: Line<'a>,
    pub points: [usize; N],
    pub values: Vec<f64>,
}

pub(super) struct Records {
    pub path: PathBuf,
    pub text: String,
    trust: Option<Trust>,
}

impl Records {
    pub fn open(path: PathBuf, trust: Option<Trust>) -> Result<Self> {
        Ok(Self { text: decode_text(&text::read_bytes(&path)?), path, trust })
    }

    pub fn lines(&self) -> Vec<Line<'_>> {
        text::lines(&self.path, &self.text, &['#', '!', '%']).collect()
    }

    /// The count on the first of `lines`, and the lines after it.
    pub fn count<'a, 'b>(&self, lines: &'b [Line<'a>]) -> Result<(usize, &'b [Line<'a>])> {
        let Some((head, rest)) = lines.split_first() else {
            return Err(Error::input("the file ends where a count should be").in_file(&self.path));
        };
        let mut words = head.text.split_whitespace();
        let count = head.parse(words.next().unwrap_or(""))?;
        if words.next().is_some_and(|word| text::number(word).is_ok()) {
            return Err(head.error("a count should stand alone here; is the count line missing?"));
        }
        Ok((head.whole(count)?, rest))
    }

    /// The rows under the count on the first of `lines`.
    pub fn counted<'a, 'b>(&self, lines: &'b [Line<'a>]) -> Result<&'b [Line<'a>]> {
        let (count, rows) = self.count(lines)?;
        let remedy = match self.trust {
            _ if count == rows.len() => return Ok(rows),
            Some(Trust::Rows) => return Ok(rows),
            Some(Trust::Count) if count < rows.len() => return Ok(&rows[..count]),
            _ if count < rows.len() => "or trust = \"count\" to leave out the last",
            _ => "if the file was not cut short",
        };
        Err(lines[0].error(format_args!(
            "the count is {count}, but {} rows follow; mend it, or set trust = \"rows\" to read them all {remedy}",
            rows.len()
        )))
    }

    /// The rows of a file of positions.
    pub fn positions(&self, dimension: usize) -> Result<Vec<Vec3>> {
        let lines = self.lines();
        let mut plane = None;
        let position = |line: &Line| match (dimension, &line.numbers()?[..]) {
            (2, &[x, y]) => Ok(Vec3::new(x, y, 0.0)),
            (2, &[x, y, z]) if *plane.get_or_insert(z) == z => Ok(Vec3::new(x, y, 0.0)),
            (2, [_, _, _]) => Err(line.error("z varies in this file, but the run is 2D; make the domain 3D")),
            (3, &[x, y, z]) => Ok(Vec3::new(x, y, z)),
            (_, found) => Err(line.error(format_args!(
                "a point of a {dimension}D run needs {dimension} coordinates, but this line has {}",
                found.len()
            ))),
        };
        let positions: Vec<Vec3> = self.counted(&lines)?.iter().map(position).collect::<Result<_>>()?;
        if positions.is_empty() {
            return Err(lines[0].error("the file holds no points"));
        }
        Ok(positions)
    }

    /// Every record of the file.
    pub fn read<const N: usize>(&self, layout: &Layout<N>, points: Numbering) -> Result<Vec<Record<'_, N>>> {
        self.counted(&self.lines())?.iter().map(|&line| layout.read(line, points)).collect()
    }
}

impl<const N: usize> Layout<N> {
    pub fn read<'a>(&self, line: Line<'a>, numbering: Numbering) -> Result<Record<'a, N>> {
        let mut values = line.numbers()?;
        if values.len() < N || !self.values.contains(&(values.len() - N)) {
            let names = self.names;
            let found = values.len();
            return Err(line.error(format_args!("the columns are `{names}`, but this line has {found}")));
        }
        let mut points = [0; N];
        for (point, index) in points.iter_mut().zip(values.drain(..N)) {
            *point = numbering.point(line, line.whole(index)?)?;
        }
        if let Some(column) = values.iter().take(self.unsigned).position(|&value| value < 0.0) {
            let column = N + column + 1;
            let names = self.names;
            return Err(line.error(format_args!("column {column} of `{names}` may not be negative")));
        }
        Ok(Record { line, points, values })
    }
}

impl Numbering {
    fn point(self, line: Line, index: usize) -> Result<usize> {
        let Self { base, count, first } = self;
        let hint = match (base, index) {
            _ if (base..base + count).contains(&index) => return Ok(first + index - base),
            (1, 0) => "; the file seems to count from 0, as formats \"ib2d-python\" and \"ibamr\" do",
            (0, _) if index == count => "; the file seems to count from 1, as format \"ib2d-matlab\" does",
            _ => "",
        };
        let last = base + count - 1;
        Err(line.error(format_args!("there is no point {index}: they run from {base} to {last}{hint}")))
    }
}
