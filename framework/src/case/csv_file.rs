//! Columns of numbers from a CSV file, as people and spreadsheets save one.

use std::path::Path;

use serde::Deserialize;
use toml::Value;

use crate::input::{require, suggest};
use crate::{Error, Result, decode_text};

const LARGEST_FILE: u64 = 64 << 20;
/// In the order in which they are tried. A space stands for any run of blanks.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// What may stand in a case where rows or a list would: `{ csv = "flow.csv" }`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CsvKeys {
    pub csv: String,
    /// Gives rows of these.
    columns: Option<Vec<Column>>,
    /// Gives a plain list.
    column: Option<Column>,
    /// A factor for each column.
    scale: Option<Vec<f64>>,
    decimal: Option<char>,
    /// The lines at the top that are no part of the table, such as a count of its rows.
    #[serde(default)]
    skip_lines: usize,
}

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "give a column's heading, or its number from 1")]
enum Column {
    Number(usize),
    Heading(String),
}

/// The cells of a line that is not empty.
struct Row {
    line: usize,
    cells: Vec<String>,
}

impl CsvKeys {
    /// The rows or the list that these keys stand for, from the file at `path`.
    pub fn read(&self, path: &Path) -> Result<Value> {
        require(self.column.is_none() || self.columns.is_none(), "column", "give it or `columns`, not both")?;
        require(matches!(self.decimal, None | Some('.' | ',')), "decimal", "must be \".\" or \",\"")?;
        let rows = self.parse(&read_text(path)?, path)?;
        Ok(match self.column {
            Some(_) => rows.concat().into(),
            None => rows.into(),
        })
    }

    fn parse(&self, text: &str, path: &Path) -> Result<Vec<Vec<f64>>> {
        let mut all = split(text, self.decimal);
        all.retain(|row| row.line > self.skip_lines);
        let Some(first) = all.iter().position(|row| self.starts_the_numbers(row, &all)) else {
            return Err(Error::input("there is no row of numbers here; save the table as CSV").in_file(path));
        };
        let (headings, rows) = all.split_at(first);
        let columns = self.choose(headings, rows)?;
        let scales = self.scale.clone().unwrap_or(vec![1.0; columns.len()]);
        let fits = scales.len() == columns.len() && scales.iter().all(|scale| scale.is_finite());
        require(fits, "scale", format_args!("give {} finite factors, one for each column", columns.len()))?;
        let decimal = self.decimal.map_or_else(|| decimal_mark(rows, &columns, path), Ok)?;
        let width = rows[0].cells.len().max(headings.last().map_or(0, |row| row.cells.len()));
        let numbers = |row: &Row| {
            let refuse = |message: String| Error::input(message).at_line(path, row.line);
            if row.cells.len() > width {
                return Err(refuse(format!(
                    "this row has more than the {width} cells of the first; mend it"
                )));
            }
            let value = |(&column, scale): (&usize, &f64)| {
                let cell = row.cells.get(column).map_or("", String::as_str);
                let message = || {
                    format!(
                        "column {} has {cell:?}, where a number belongs; mend or remove the row",
                        column + 1
                    )
                };
                Ok(scale * number(cell, decimal).ok_or_else(|| refuse(message()))?)
            };
            columns.iter().zip(&scales).map(value).collect()
        };
        rows.iter().map(numbers).collect()
    }

    /// Titles and headings come first. A row with a number in it is none of those, unless it is a note such as
    /// `Patient,17` above headings of the table's own.
    fn starts_the_numbers(&self, row: &Row, all: &[Row]) -> bool {
        let has_number = |row: &Row| row.cells.iter().any(|cell| is_number(cell));
        let is_note = !row.cells.first().is_some_and(|cell| is_number(cell)) && {
            let mut later = all.iter().filter(|later| later.line > row.line);
            let heading = later.find(|later| !has_number(later) && later.cells.len() > 1);
            heading.is_some() && later.any(has_number)
        };
        has_number(row) && !is_note
    }

    /// The columns to read, counted from 0.
    fn choose(&self, headings: &[Row], rows: &[Row]) -> Result<Vec<usize>> {
        let width = rows[0].cells.len();
        let names = || headings.iter().flat_map(|row| &row.cells).map(String::as_str);
        let find = |column: &Column| match column {
            Column::Number(number) if (1..=width).contains(number) => Ok(number - 1),
            Column::Number(number) => {
                Err(Error::input(format!("the file has columns 1 to {width}, and no {number}")))
            }
            Column::Heading(name) => {
                let is_it = |cell: &String| cell.to_lowercase() == name.trim().to_lowercase();
                let found = headings.iter().rev().find_map(|row| row.cells.iter().position(is_it));
                found.ok_or_else(|| {
                    Error::input(format!("the file has no column `{name}`; {}", suggest(name, names())))
                })
            }
        };
        match (&self.column, &self.columns) {
            (Some(column), _) => Ok(vec![find(column).map_err(|fault| fault.for_key("column"))?]),
            (_, Some(columns)) => columns.iter().map(|column| find(column).map_err(|fault| fault.for_key("columns"))).collect(),
            _ if width == 2 => Ok(vec![0, 1]),
            _ => Err(Error::input(format!(
                "the file has {width} column(s), not 2; say which to read, by heading or by number from 1, as in `columns = [1, 2]`"
            ))
            .for_key("csv")),
        }
    }
}

fn read_text(path: &Path) -> Result<String> {
    let refuse = |why: String| Error::input(format!("{} {why}", path.display())).for_key("csv");
    let unreadable = |fault| refuse(format!("cannot be read: {fault}"));
    let meta = path.metadata().map_err(unreadable)?;
    if !meta.is_file() || meta.len() > LARGEST_FILE {
        return Err(refuse("must be a file of at most 64 MiB".into()));
    }
    let bytes = std::fs::read(path).map_err(unreadable)?;
    let text = decode_text(&bytes);
    // In a legacy code page only the headings can differ, so Latin-1 is as good a guess as any.
    if text.contains(char::REPLACEMENT_CHARACTER) && !bytes.contains(&0) {
        return Ok(decode_text(bytes.iter().map(|&byte| char::from(byte)).collect::<String>().as_bytes()));
    }
    Ok(text)
}

/// Cuts the text into cells, with the separator that gives the most rows of nothing but numbers.
fn split(text: &str, decimal: Option<char>) -> Vec<Row> {
    let score = |rows: &Vec<Row>| {
        let numbers = |row: &Row| row.cells.iter().filter(|cell| is_number(cell)).count();
        let several = rows.iter().filter(|row| numbers(row) > 1);
        let pure = several.clone().filter(|row| numbers(row) == row.cells.len());
        (several.count(), pure.count())
    };
    let allowed = SEPARATORS
        .into_iter()
        .filter(|&separator| separator != b',' || decimal != Some(',') || text.contains('"'));
    // The last of equals wins, so the order is turned round.
    allowed.rev().map(|separator| split_by(text, separator)).max_by_key(score).unwrap_or_default()
}

fn split_by(text: &str, separator: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All).buffer_capacity(256);
    let mut rows = Vec::new();
    for (line, content) in (1..).zip(text.lines()) {
        let content = if separator == b' ' { content.replace('\t', " ") } else { content.into() };
        let is_comment = content.trim_start().starts_with(['#', '%']);
        let content = content.trim_start_matches(['#', '%', ' ']);
        let record =
            reader.from_reader(content.as_bytes()).into_records().flatten().next().unwrap_or_default();
        let unquoted = record.iter().map(|cell| cell.trim_matches('"').to_owned());
        let mut cells: Vec<String> = unquoted.filter(|cell| separator != b' ' || !cell.is_empty()).collect();
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        // A comment may hold the headings, as NumPy writes them.
        let has_numbers = |cells: &[String]| cells.iter().any(|cell| is_number(cell));
        let is_heading = || !has_numbers(&cells) && !rows.iter().any(|row: &Row| has_numbers(&row.cells));
        if !cells.is_empty() && (!is_comment || is_heading()) {
            rows.push(Row { line, cells });
        }
    }
    rows
}

/// The mark that the numbers show to be the decimal one.
fn decimal_mark(rows: &[Row], columns: &[usize], path: &Path) -> Result<char> {
    let cells =
        || rows.iter().flat_map(|row| columns.iter().filter_map(|&at| Some((row.line, row.cells.get(at)?))));
    let needs = |mark: char, other: char| {
        cells().any(|(_, cell)| number(cell, mark).is_some() && number(cell, other).is_none())
    };
    if needs('.', ',') {
        return Ok('.');
    }
    if needs(',', '.') {
        return Ok(',');
    }
    match cells().find(|(_, cell)| cell.contains(',') && is_number(cell)) {
        None => Ok('.'),
        Some((line, cell)) => {
            let remedy = "add `decimal = \",\"` or `decimal = \".\"` beside `csv`";
            Err(Error::input(format!("the comma in {cell:?} may mark decimals or thousands; {remedy}"))
                .at_line(path, line))
        }
    }
}

fn is_number(cell: &str) -> bool {
    number(cell, '.').or(number(cell, ',')).is_some()
}

/// A finite number with this `decimal` mark, and perhaps with its thousands in groups.
fn number(cell: &str, decimal: char) -> Option<f64> {
    let cell = cell.replace('\u{2212}', "-").replace(['d', 'D'], "e");
    let (whole, fraction) =
        cell.split_once(decimal).map_or((&cell[..], None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'', '\u{A0}', '\u{202F}']).collect();
    let leading = groups[0].trim_start_matches(['-', '+']);
    let is_grouped = (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && groups[1..]
            .iter()
            .all(|group| group.len() == 3 && group.bytes().all(|digit| digit.is_ascii_digit()));
    if groups.len() > 1 && !is_grouped {
        return None;
    }
    let plain = fraction.map_or(groups.concat(), |fraction| format!("{}.{fraction}", groups.concat()));
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(keys: &str, text: &str) -> Result<Vec<Vec<f64>>, String> {
        let keys: CsvKeys = toml::from_str(&format!("csv = ''\n{keys}")).unwrap();
        keys.parse(text, Path::new("f")).map_err(|fault| fault.to_string())
    }

    #[test]
    fn one_table_saved_in_many_ways_is_the_same() {
        for (keys, text) in [
            ("", "0,1500.5\n0.25,-2"),
            ("", "Flow, patient 7\n\ntime,flow\ns,mL/s\n0,\"1,500.5\"\n,\n0.25,-2,\n"),
            ("", "Patient;17\nZeit;Fluss\n0;1.500,5\n0,25;\u{2212}2"),
            ("", "sep=;\n0;1 500,5\n0,25;-2"),
            ("", "\"0\",\"1500,5\"\n\"0,25\",\"-2\""),
            ("", "0,0\t1500,5\n0,25\t-2,0"),
            ("", "0,0 1500,5\n0,25 -2,0"),
            ("", "0, 1500.5\n0.25, -2"),
            ("columns = ['t', 'Q']", "# t q\n  0.0   1.5005D3\n# 9 9\n 2.5e-1 \t -2"),
            ("columns = [2, 'flow']\nscale = [1e-3, 1]", ",ms,flow,note\n0,0,1500.5,a\n1,250,-2,b"),
        ] {
            assert_eq!(parse(keys, text), Ok(vec![vec![0.0, 1500.5], vec![0.25, -2.0]]), "{text}");
        }
    }

    #[test]
    fn what_is_in_doubt_is_refused_with_its_line() {
        for (text, words) in [
            ("t;q\n0;1,500\n1;2,250", "f:2: the comma"),
            ("t,q\nO,1\n1,2", "f:2: column 1"),
            ("t,q\n0,1\n1,\n2,3", "f:3: column 2"),
            ("t,q\n0,1\n1,NaN", "f:3: column 2"),
            ("t,q\n0,1\n0,5,2,5", "f:3: this row"),
            ("t,q\n0,1\nTotal,1", "f:3: column 1"),
            ("a,t,q\n0,0,1", "say which"),
            ("t,q\n", "no row of numbers"),
        ] {
            assert!(parse("", text).unwrap_err().contains(words), "{text}: {:?}", parse("", text));
        }
        assert_eq!(parse("decimal = ','", "0;1,500"), Ok(vec![vec![0.0, 1.5]]));
    }
}
