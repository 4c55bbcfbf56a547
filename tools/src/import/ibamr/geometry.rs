//! IBAMR's box, and the one grid that stands for its levels.

use chordae::Result;

use super::database::{Block, Entry, Value};
use crate::import::draft::Draft;
use crate::import::grid::Grid;

/// More levels than this would overflow any count of cells.
const MOST_LEVELS: f64 = 32.0;

pub struct Geometry {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub is_periodic: Vec<bool>,
    pub levels: usize,
    coarsest: Vec<i64>,
    finest: Vec<i64>,
    /// Whether the domain is several boxes that leave part of the whole out.
    has_gaps: bool,
}

/// The lowest and the highest cell of each box.
fn corners(boxes: &Entry) -> Result<Vec<[Vec<i64>; 2]>> {
    let corner = |value: &Value| match value {
        Value::List(parts) if matches!(parts.len(), 2 | 3) => {
            parts.iter().map(|part| Some((part.number()? as i32).into())).collect::<Option<Vec<i64>>>()
        }
        _ => None,
    };
    let both = |value: &Value| match value {
        Value::List(pair) if pair.len() == 2 => Some([corner(&pair[0])?, corner(&pair[1])?]),
        _ => None,
    };
    let is_sound = |all: &Vec<[Vec<i64>; 2]>| {
        let is_rising = |[low, high]: &[Vec<i64>; 2]| low.iter().zip(high).all(|(low, high)| low <= high);
        all.iter().flatten().all(|corner| corner.len() == all[0][0].len()) && all.iter().all(is_rising)
    };
    let all: Option<Vec<_>> = boxes.values.iter().map(both).collect();
    all.filter(is_sound).ok_or_else(|| boxes.refuse("must be boxes such as [(0, 0), (63, 63)]"))
}

impl Geometry {
    pub fn read(root: &Block) -> Result<Self> {
        let block = root.block("CartesianGeometry").ok_or_else(|| root.lacks("CartesianGeometry"))?;
        let boxes = corners(block.required("domain_boxes")?)?;
        let dimension = boxes[0][0].len();
        let extent = |boxes: &[[Vec<i64>; 2]], axis: usize| {
            let lowest = boxes.iter().map(|[low, _]| low[axis]).min().unwrap_or(0);
            let highest = boxes.iter().map(|[_, high]| high[axis]).max().unwrap_or(0);
            highest - lowest + 1
        };
        let volume =
            |boxes: &[[Vec<i64>; 2]]| (0..dimension).map(|axis| extent(boxes, axis) as f64).product::<f64>();
        let has_gaps = boxes.chunks(1).map(volume).sum::<f64>() < volume(&boxes);
        let coarsest: Vec<i64> = (0..dimension).map(|axis| extent(&boxes, axis)).collect();

        let low = block.required("x_lo")?.numbers(dimension)?;
        let upper = block.required("x_up")?;
        let high = upper.numbers(dimension)?;
        if low.iter().zip(&high).any(|(low, high)| low >= high) {
            return Err(upper.refuse("must be above `x_lo` on every axis"));
        }
        let is_periodic = match block.get("periodic_dimension") {
            Some(entry) => entry.numbers(dimension)?.iter().map(|flag| *flag != 0.0).collect(),
            None => vec![false; dimension],
        };
        let mut geometry =
            Self { low, high, is_periodic, levels: 1, finest: coarsest.clone(), coarsest, has_gaps };
        if let Some(gridding) = root.block("GriddingAlgorithm") {
            geometry.refine(gridding)?;
        }
        Ok(geometry)
    }

    pub fn dimension(&self) -> usize {
        self.low.len()
    }

    /// A level with no ratio of its own has that of the level before.
    fn refine(&mut self, gridding: &Block) -> Result<()> {
        let Some(most) = gridding.get("max_levels") else { return Ok(()) };
        if !(1.0..=MOST_LEVELS).contains(&most.number()?) {
            return Err(most.refuse(format_args!("must be from 1 to {MOST_LEVELS}")));
        }
        self.levels = most.number()? as usize;
        let mut latest = None;
        for level in 1..self.levels {
            let own =
                gridding.block("ratio_to_coarser").and_then(|ratios| ratios.get(&format!("level_{level}")));
            latest = own.or(latest);
            let entry = latest.ok_or_else(|| gridding.lacks("ratio_to_coarser { level_1 }"))?;
            let ratios = entry.numbers(self.dimension())?;
            for (cells, ratio) in self.finest.iter_mut().zip(ratios) {
                let refined = cells.checked_mul(ratio as i64).filter(|cells| *cells > 0);
                *cells = refined.ok_or_else(|| entry.refuse("must be small whole numbers from 1 up"))?;
            }
        }
        Ok(())
    }

    pub fn write(&self, draft: &mut Draft) {
        let size = self.high.iter().zip(&self.low).map(|(high, low)| high - low).collect();
        Grid { cells: self.finest.clone(), size }.write(draft);
        if self.low.iter().any(|low| *low != 0.0) {
            draft.key("origin", self.low.clone());
        }
        if self.finest != self.coarsest {
            let what = format!(
                "adaptive refinement. The whole box has the cells of the finest of {} levels, {:?}, where the coarsest \
                 has {:?}; `chordae check` says what memory that takes",
                self.levels, self.finest, self.coarsest
            );
            draft.omit(what, "");
        }
        if self.has_gaps {
            draft.omit("a domain of several boxes. The case has the box round them; wall the rest off with tethered points", "");
        }
    }
}
