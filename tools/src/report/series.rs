//! `series.csv`, read in one pass: every column thinned, and the last stretch of a few kept in full.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use chordae::Result;
use serde_json::{Value, json};

use super::damaged;
use super::trace::Trace;
use super::units::Units;

const MOST_COLUMNS: usize = 1200;
const MOST_SAMPLES_A_COLUMN: usize = 2000;
const MOST_SAMPLES: usize = 48_000;
const MOST_TAIL_ROWS: usize = 1 << 17;

pub struct Series {
    /// Of every column after `step` and `time`.
    names: Vec<String>,
    traces: Vec<Trace>,
    /// The last row's step and time.
    end: Option<[f64; 2]>,
    pub tail: Tail,
}

/// The rows that cover the last `span` of time, of the time and some chosen columns.
pub struct Tail {
    /// Each one's name, and its place in a row of the file. The time is the first.
    columns: Vec<(String, usize)>,
    span: f64,
    rows: VecDeque<Vec<f64>>,
    /// One row is kept in so many of those `seen`.
    every: usize,
    seen: usize,
}

impl Tail {
    fn new(header: &[String], wanted: &[String], span: Option<f64>) -> Self {
        let mut columns = vec![("time".to_owned(), 1)];
        for name in wanted {
            if let Some(at) = header.iter().position(|column| column == name) {
                columns.push((name.clone(), at));
            }
        }
        Self { columns, span: span.unwrap_or(f64::INFINITY), rows: VecDeque::new(), every: 1, seen: 0 }
    }

    fn add(&mut self, row: &[f64]) {
        self.seen += 1;
        if self.columns.len() == 1 || !self.seen.is_multiple_of(self.every) {
            return;
        }
        let kept: Vec<f64> = self.columns.iter().map(|(_, at)| row[*at]).collect();
        if kept.iter().all(|value| value.is_finite()) {
            // A row at the span's very start counts, whichever way its time was rounded.
            while self.rows.get(1).is_some_and(|next| kept[0] - next[0] >= self.span * (1.0 - 1e-9)) {
                self.rows.pop_front();
            }
            self.rows.push_back(kept);
        }
        if self.rows.len() > MOST_TAIL_ROWS {
            self.rows = self.rows.drain(..).step_by(2).collect();
            self.every *= 2;
        }
    }

    pub fn column(&self, name: &str, scale: f64) -> Option<Vec<f64>> {
        let at = self.columns.iter().position(|(column, _)| column == name)?;
        Some(self.rows.iter().map(|row| row[at] * scale).collect())
    }
}

/// The file as long as it is now, and that length if its last row is still being written.
fn open(path: &Path) -> std::io::Result<(impl Read, Option<u64>)> {
    let mut file = File::open(path)?;
    let mut last = [b'\n'];
    let len = file.metadata()?.len();
    if len > 0 {
        file.seek(SeekFrom::Start(len - 1))?;
        file.read_exact(&mut last)?;
        file.rewind()?;
    }
    let cut_at = if last == [b'\n'] { None } else { Some(len) };
    Ok((file.take(len), cut_at))
}

/// Takes off the quote that guards a name from spreadsheets.
fn unguarded(name: &str) -> String {
    match name.strip_prefix('\'') {
        Some(rest) if rest.starts_with(['=', '+', '-', '@']) => rest.into(),
        _ => name.into(),
    }
}

impl Series {
    /// The tail has those of the `wanted` columns that exist, over the last `span` or else the whole run.
    pub fn read(path: &Path, wanted: &[String], span: Option<f64>) -> Result<Self> {
        let (file, cut_at) = open(path).map_err(|fault| damaged(path, fault))?;
        let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(file);
        let header = reader.headers().map_err(|fault| damaged(path, fault))?;
        let header: Vec<String> = header.iter().map(unguarded).collect();
        if !header.iter().take(2).eq(["step", "time"]) {
            return Err(damaged(path, "its header does not start with `step,time`"));
        }
        let plotted = (header.len() - 2).min(MOST_COLUMNS);
        let samples = MOST_SAMPLES_A_COLUMN.min(MOST_SAMPLES / plotted.max(1));
        let mut series = Self {
            names: header[2..].to_vec(),
            traces: (0..plotted).map(|_| Trace::new(samples)).collect(),
            end: None,
            tail: Tail::new(&header, wanted, span),
        };
        let mut record = csv::StringRecord::new();
        let mut row = Vec::new();
        while reader.read_record(&mut record).map_err(|fault| damaged(path, fault))?
            && Some(reader.position().byte()) != cut_at
        {
            let line = record.position().map_or(0, csv::Position::line);
            row.clear();
            row.extend(record.iter().map_while(|field| field.parse::<f64>().ok()));
            if record.len() != header.len() || row.len() != header.len() {
                return Err(damaged(path, format_args!("line {line} is not {} numbers", header.len())));
            }
            let step = row[0];
            let time = row[1];
            if !time.is_finite() || series.end.is_some_and(|[_, earlier]| time < earlier) {
                return Err(damaged(path, format_args!("the time on line {line} is out of order")));
            }
            for (trace, value) in series.traces.iter_mut().zip(&row[2..]) {
                trace.add(time, *value);
            }
            series.tail.add(&row);
            series.end = Some([step, time]);
        }
        Ok(series)
    }

    pub fn describe(&self, units: &Units) -> Value {
        let column = |(name, trace): (&String, &Trace)| {
            let (quantity, unit) = units.of_column(name);
            json!({ "name": name, "quantity": quantity, "unit": unit.label, "trace": trace.describe(unit.scale) })
        };
        json!({
            "columns": self.names.iter().zip(&self.traces).map(column).collect::<Value>(),
            "left_out": self.names.len() - self.traces.len(),
            "step": self.end.map(|[step, _]| step),
            "time": self.end.map(|[_, time]| time),
        })
    }
}
