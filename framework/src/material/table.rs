//! Point and element properties as rows of numbers, so that files and messages need not know their type.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::flatten::{Flatten, Unflatten};
use crate::{Error, Result};

/// Rows of equal width under named columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Table {
    /// Each column's name, and its place within a row.
    pub columns: Vec<(&'static str, std::ops::Range<usize>)>,
    pub width: usize,
    pub values: Vec<f64>,
}

impl Table {
    /// No rows, under a column for each field of `T`; or under one column, `value`, if it is not a struct.
    pub fn of<T: Serialize + Default>() -> Result<Self> {
        let mut row = Vec::new();
        let mut fields = Vec::new();
        T::default().serialize(Flatten::new(&mut row, Some(&mut fields))).map_err(Error::input)?;
        if fields.is_empty() {
            fields.push(("value", 0));
        }
        let ends = fields.iter().skip(1).map(|field| field.1).chain([row.len()]);
        let columns = fields.iter().zip(ends).map(|(&(name, start), end)| (name, start..end));
        let columns = columns.filter(|column| !column.1.is_empty()).collect();
        Ok(Self { columns, width: row.len(), values: Vec::new() })
    }

    /// The same columns over other rows.
    pub fn with_values(&self, values: Vec<f64>) -> Self {
        Self { columns: self.columns.clone(), width: self.width, values }
    }

    pub fn push(&mut self, value: &impl Serialize) -> Result<()> {
        let end = self.values.len() + self.width;
        value.serialize(Flatten::new(&mut self.values, None)).map_err(Error::input)?;
        if self.values.len() != end {
            return Err(Error::input("every value of a point or element type must store the same fields"));
        }
        Ok(())
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    /// Changes the numbers at `place` in a value's row. `scratch` is only somewhere to work.
    pub fn edit<T: Serialize + DeserializeOwned>(
        value: &mut T,
        place: std::ops::Range<usize>,
        numbers: &[f64],
        scratch: &mut Vec<f64>,
    ) -> Result<()> {
        scratch.clear();
        value.serialize(Flatten::new(scratch, None)).map_err(Error::input)?;
        scratch[place].copy_from_slice(numbers);
        *value = T::deserialize(&mut Unflatten(scratch.iter())).map_err(Error::input)?;
        Ok(())
    }

    pub fn get<T: DeserializeOwned>(&self, index: usize) -> Result<T> {
        T::deserialize(&mut Unflatten(self.row(index).iter())).map_err(Error::input)
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;
    use crate::Vec3;

    #[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
    enum Phase {
        #[default]
        Slack,
        Taut,
    }

    #[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
    struct Mixed {
        place: Vec3,
        count: i64,
        on: bool,
        phase: Phase,
        pairs: [(f32, u8); 2],
    }

    #[test]
    fn a_struct_becomes_named_columns_and_comes_back() {
        let place = Vec3::new(0.1, -2.0, 1e-300);
        let value = Mixed { place, count: -7, on: true, phase: Phase::Taut, pairs: [(0.5, 1), (1.5, 255)] };
        let mut table = Table::of::<Mixed>().unwrap();
        table.push(&value).unwrap();
        let columns = [("place", 0..3), ("count", 3..4), ("on", 4..5), ("phase", 5..6), ("pairs", 6..10)];
        assert_eq!(table.columns, columns);
        assert_eq!(table.get::<Mixed>(0).unwrap(), value);
    }

    #[test]
    fn what_a_row_cannot_hold_is_refused() {
        assert!(Table::of::<Vec<f64>>().is_err());
        assert!(Table::of::<Option<f64>>().is_err());
        assert!(Table::of::<u64>().unwrap().push(&u64::MAX).is_err());
        assert!(Table::of::<u8>().unwrap().with_values(vec![0.5]).get::<u8>(0).is_err());
    }
}
