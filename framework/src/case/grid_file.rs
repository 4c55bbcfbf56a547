//! A grid of numbers in a text file: a line for each row along x, with y rising and then z.

use std::path::Path;

use crate::{Domain, Error, Result, Vec3, decode_text};

const LARGEST_FILE: u64 = 4 << 30;

pub(crate) struct GridFile {
    cells: [usize; 3],
    values: Vec<f64>,
}

impl GridFile {
    /// Reads a grid of so many `cells`, which follows `skip` lines of anything.
    pub fn read(path: &Path, skip: usize, cells: [usize; 3]) -> Result<Self> {
        let refuse = |why: String| Error::input(format!("{} {why}", path.display()));
        let unreadable = |fault| refuse(format!("cannot be read: {fault}"));
        let meta = path.metadata().map_err(unreadable)?;
        if !meta.is_file() || meta.len() > LARGEST_FILE {
            return Err(refuse("must be a file of at most 4 GiB".into()));
        }
        Self::parse(&decode_text(&std::fs::read(path).map_err(unreadable)?), path, skip, cells)
    }

    fn parse(text: &str, path: &Path, skip: usize, cells: [usize; 3]) -> Result<Self> {
        let [nx, ny, nz] = cells;
        let mut values = Vec::new();
        for (line, content) in (1..).zip(text.lines()).skip(skip) {
            let refuse = |why: String| Error::input(why).at_line(path, line);
            let numbers = content.split(['#', '%']).next().unwrap_or_default();
            let words = numbers.split(|letter: char| letter.is_whitespace() || ",;".contains(letter));
            let before = values.len();
            for word in words.filter(|word| !word.is_empty()) {
                let value =
                    word.replace(['d', 'D'], "e").parse().ok().filter(|value: &f64| value.is_finite());
                let word: String = word.chars().take(40).collect();
                values.push(value.ok_or_else(|| {
                    refuse(format!(
                        "{word:?} is not a finite number; mend it, or pass over a heading with `skip_lines`"
                    ))
                })?);
            }
            let found = values.len() - before;
            if found != 0 && found != nx {
                return Err(refuse(format!(
                    "this line has {found} number(s), and a row of the grid has {nx}; pass over a heading with \
                     `skip_lines`, or give the size of another grid as `file_cells`"
                )));
            }
        }
        let [found, wanted] = [values.len() / nx, ny.saturating_mul(nz)];
        if found != wanted {
            let fault = format!(
                "there are {found} rows of numbers, and the grid has {wanted}; check `skip_lines`, or give the size of \
                 another grid as `file_cells`"
            );
            return Err(Error::input(fault).in_file(path));
        }
        Ok(Self { cells, values })
    }

    /// The value in one of the `domain`'s cells. Both grids fill the box, and have values `offset` of the way through
    /// each of their cells; where they differ, those of the file are joined by straight lines.
    pub fn at(&self, domain: &Domain, offset: Vec3, cell: [usize; 3]) -> f64 {
        let neighbours = |axis: usize| {
            let n = self.cells[axis] as i64;
            let at = (cell[axis] as f64 + offset[axis]) * n as f64 / domain.cells[axis] as f64 - offset[axis];
            let index = |index: i64| {
                if domain.faces[axis].is_some() { index.clamp(0, n - 1) } else { index.rem_euclid(n) }
            };
            let below = at.floor();
            ([below as i64, below as i64 + 1].map(|each| index(each) as usize), at - below)
        };
        let between = |([low, high], share): ([usize; 2], f64), value: &dyn Fn(usize) -> f64| {
            let low = value(low);
            if share == 0.0 { low } else { low + share * (value(high) - low) }
        };
        let [nx, ny, _] = self.cells;
        let [along_x, along_y, along_z] = [0, 1, 2].map(neighbours);
        between(along_z, &|z| {
            between(along_y, &|y| between(along_x, &|x| self.values[x + nx * (y + ny * z)]))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str, skip: usize) -> Result<GridFile, String> {
        GridFile::parse(text, Path::new("f"), skip, [2, 2, 1]).map_err(|fault| fault.to_string())
    }

    #[test]
    fn a_grid_is_read_by_rows_and_refined_between_them() {
        let domain = Domain::new(&[8, 8], &[1.0, 1.0]).unwrap();
        for (text, skip) in [("0 4\n8 12", 0), ("0.025\n 0, 4,\n\n# x\n8\t1.2D1 % y\n", 1)] {
            let grid = parse(text, skip).unwrap();
            let found = [[0, 0], [4, 0], [0, 4], [1, 2], [7, 0]]
                .map(|[x, y]| grid.at(&domain, Vec3::ZERO, [x, y, 0]));
            assert_eq!(found, [0.0, 4.0, 8.0, 5.0, 1.0]);
        }
    }

    #[test]
    fn a_grid_of_another_shape_is_refused_with_its_line() {
        for (text, words) in [
            ("0.025\n0 4\n8 12", "f:1: this line has 1"),
            ("0 4\n8 nan", "f:2: \"nan\""),
            ("0,5 4,5\n8,5 1,5", "f:1: this line has 4"),
            ("0 4", "f: there are 1 rows"),
        ] {
            assert!(parse(text, 0).err().unwrap().contains(words), "{text}");
        }
    }
}
