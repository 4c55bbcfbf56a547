//! A solid's measures, such as its fiber strain, taken from its cells to the points that it is drawn with.

use chordae::Result;
use serde_json::{Map, Value, json};

use super::page::encoded;
use super::store::{Span, Store};

/// Those that the page can show. Each takes a byte for each point.
pub const NAMES: [&str; 4] = ["fiber_strain", "fiber_stress", "von_mises_stress", "volume_ratio"];
/// A larger layer would take too long to read for every frame.
const MOST_CELLS: usize = 8_000_000;
/// Values are bytes across their range. This last one is for a point that has none.
const NONE: u8 = u8::MAX;

struct Layer {
    group: String,
    count: usize,
    /// Each cell that touches a drawn point, and that point's place among those drawn.
    touches: Vec<[u32; 2]>,
}

#[derive(Default)]
pub struct Measures {
    layers: Vec<Layer>,
    points: usize,
}

impl Measures {
    /// Finds the cells around some `points`, in rising order, in each layer of `structure` that `snapshot` measures.
    pub fn new(structures: &Store, snapshot: &Store, structure: &str, points: &[u32]) -> Result<Self> {
        let mut layers = Vec::new();
        for index in snapshot.members(&format!("/structures/{structure}/layers"))? {
            let group = format!("/structures/{structure}/layers/{index}");
            let dataset = format!("{group}/nodes");
            let [count, arity] = structures.shape(&dataset)?;
            if count > MOST_CELLS || !(3..=8).contains(&arity) {
                continue;
            }
            let nodes: Vec<u32> = structures.read(&dataset, &[Span::first(count), Span::first(arity)])?;
            let touch = |(at, node)| Some([(at / arity) as u32, points.binary_search(node).ok()? as u32]);
            layers.push(Layer {
                group,
                count,
                touches: nodes.iter().enumerate().filter_map(touch).collect(),
            });
        }
        layers.retain(|layer| !layer.touches.is_empty());
        Ok(Self { layers, points: points.len() })
    }

    pub fn bytes_a_frame(&self) -> usize {
        if self.layers.is_empty() { 0 } else { NAMES.len() * self.points }
    }

    /// The mean over the cells around each point; NaN where there are none.
    fn means(&self, snapshot: &Store, name: &str) -> Result<Vec<f32>> {
        let mut sums = vec![[0.0; 2]; self.points];
        for Layer { group, count, touches } in &self.layers {
            let dataset = format!("{group}/{name}");
            if !snapshot.has(group) || !snapshot.has(&dataset) {
                continue;
            }
            let values: Vec<f32> = snapshot.read(&dataset, &[Span::first(*count)])?;
            for &[cell, point] in touches {
                let [sum, cells] = &mut sums[point as usize];
                *sum += values[cell as usize];
                *cells += 1.0;
            }
        }
        Ok(sums.into_iter().map(|[sum, cells]| sum / cells).collect())
    }

    /// Each measure that a snapshot has, by name.
    pub fn in_frame(&self, snapshot: &Store) -> Result<Value> {
        let mut all = Map::new();
        if self.layers.is_empty() {
            return Ok(all.into());
        }
        for name in NAMES {
            let means = self.means(snapshot, name)?;
            let finite = || means.iter().copied().filter(|mean| mean.is_finite()).map(f64::from);
            let (Some(low), Some(high)) = (finite().reduce(f64::min), finite().reduce(f64::max)) else {
                continue;
            };
            let step = ((high - low) / f64::from(NONE - 1)).max(f64::MIN_POSITIVE);
            let code = |&mean: &f32| {
                if mean.is_finite() { ((f64::from(mean) - low) / step).round() as u8 } else { NONE }
            };
            all.insert(
                name.into(),
                json!({ "low": low, "step": step, "codes": encoded(means.iter().map(code)) }),
            );
        }
        Ok(all.into())
    }
}
