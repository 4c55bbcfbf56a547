//! Planes through the fluid, and the speed, vorticity, pressure and scalars on them.

use chordae::Result;
use serde_json::{Map, Value, json};

use super::page::encoded;
use super::store::{LEAST_READ, Span, Store};

const VELOCITY: &str = "/fluid/velocity";
const PRESSURE: &str = "/fluid/pressure";
/// About so many arrows go on a plane.
const ARROWS: usize = 900;
/// Each scalar takes room from the pictures of all the rest.
const MOST_SCALARS: usize = 8;

/// The names of a snapshot's scalars, or of the first few.
pub fn scalars(store: &Store) -> Result<Vec<String>> {
    let mut names = store.members("/fluid")?;
    names.retain(|name| !["velocity", "pressure", "vorticity"].contains(&name.as_str()));
    names.truncate(MOST_SCALARS);
    Ok(names)
}

/// The points at which a snapshot has the fluid.
#[derive(Clone, Copy, PartialEq)]
pub struct Grid {
    counts: [usize; 3],
    origin: [f64; 3],
    spacing: f64,
}

impl Grid {
    /// Nothing, for a snapshot without the fluid.
    pub fn of(store: &Store) -> Result<Option<Self>> {
        let [z, y, x] = if store.has(VELOCITY) {
            let [z, y, x, _] = store.shape(VELOCITY)?;
            [z, y, x]
        } else if store.has(PRESSURE) {
            store.shape(PRESSURE)?
        } else if let Some(name) = scalars(store)?.first() {
            store.shape(&format!("/fluid/{name}"))?
        } else {
            return Ok(None);
        };
        let origin = store.numbers("/fluid", "origin")?;
        let [spacing] = store.numbers("/fluid", "spacing")?;
        if [x, y, z].iter().any(|count| !(1..=1 << 20).contains(count)) || spacing <= 0.0 {
            return Err(store.fault("/fluid", "its grid is not one that a run can have"));
        }
        Ok(Some(Self { counts: [x, y, z], origin, spacing }))
    }
}

/// Every so many points of a layer of the grid across one axis.
pub struct Plane {
    grid: Grid,
    across: usize,
    layer: usize,
    /// The axes that run rightward and upward.
    axes: [usize; 2],
    stride: usize,
}

/// One byte a value, as the signed square root of its share of the peak, which keeps weak flow smooth.
fn packed(values: &[f64]) -> Value {
    let peak = values.iter().filter(|value| value.is_finite()).fold(0.0, |peak, value| value.abs().max(peak));
    let code = |value: &f64| (127.0 * (value.abs() / peak).sqrt()).round().copysign(*value) as i8;
    let codes = values.iter().map(|value| if value.is_finite() { code(value) } else { i8::MIN });
    json!({ "peak": peak, "codes": encoded(codes.map(i8::cast_unsigned)) })
}

/// A scalar may vary little about a large value, so it is measured from its least.
fn packed_scalar(values: &[f64]) -> Value {
    let least = values.iter().copied().filter(|value| value.is_finite()).reduce(f64::min).unwrap_or(0.0);
    let mut field = packed(&values.iter().map(|value| value - least).collect::<Vec<_>>());
    field["least"] = least.into();
    field
}

impl Plane {
    /// The middle layer, with at `most` so many points.
    pub fn new(grid: Grid, across: usize, most: usize) -> Self {
        let layer = grid.counts[across] / 2;
        let axes = [[1, 2], [0, 2], [0, 1]][across];
        let mut plane = Self { grid, across, layer, axes, stride: 1 };
        while plane.points() > most.max(1) {
            plane.stride += 1;
        }
        plane
    }

    /// Moves to the layer nearest a `place` on its axis, if that is well within the box.
    pub fn move_to(&mut self, place: f64) {
        let Grid { counts, origin, spacing } = self.grid;
        let layer = ((place - origin[self.across]) / spacing).round();
        if (2.0..counts[self.across] as f64 - 2.0).contains(&layer) {
            self.layer = layer as usize;
        }
    }

    fn counts(&self) -> [usize; 2] {
        self.axes.map(|axis| self.grid.counts[axis].div_ceil(self.stride))
    }

    fn points(&self) -> usize {
        self.counts().iter().product()
    }

    /// About how many bytes of a snapshot are touched to read it. Across x, each point is on a row of its own.
    pub fn cost(&self) -> usize {
        // A point has three components of velocity and a pressure.
        let row = 4 * size_of::<f64>() * self.grid.counts[0];
        let [wide, high] = self.counts();
        if self.across == 0 { wide * high * (row * self.stride).min(2 * LEAST_READ) } else { high * row }
    }

    fn span(&self, axis: usize) -> Span {
        let count = self.grid.counts[axis];
        if axis == self.across {
            Span { start: self.layer, step: 1, count: 1 }
        } else {
            // The points left over are shared between the two ends.
            Span { start: (count - 1) % self.stride / 2, ..Span::every(self.stride, count) }
        }
    }

    fn arrow_stride(&self) -> usize {
        (self.points() as f64 / ARROWS as f64).sqrt().ceil() as usize
    }

    fn velocity(&self, store: &Store) -> Result<Vec<f64>> {
        store.read(VELOCITY, &[self.span(2), self.span(1), self.span(0), Span::first(3)])
    }

    /// The mean square of the vorticity in the plane: how much swirl and shear there is to see.
    pub fn liveliness(&self, store: &Store) -> Result<f64> {
        if !store.has(VELOCITY) {
            return Ok(0.0);
        }
        let velocity = self.velocity(store)?;
        Ok(self.vorticity(&velocity).iter().map(|value| value * value).sum::<f64>() / self.points() as f64)
    }

    /// Anticlockwise as the plane is drawn; by central differences, and one-sided ones at its edges.
    fn vorticity(&self, velocity: &[f64]) -> Vec<f64> {
        let counts = self.counts();
        let gap = self.grid.spacing * self.stride as f64;
        let slope = |at: usize, along: usize, component: usize| {
            let jump = [1, counts[0]][along];
            let place = at / jump % counts[along];
            let back = usize::from(place > 0);
            let ahead = usize::from(place + 1 < counts[along]);
            let value = |at: usize| velocity[3 * at + self.axes[component]];
            (value(at + ahead * jump) - value(at - back * jump)) / (gap * (back + ahead).max(1) as f64)
        };
        (0..self.points()).map(|at| slope(at, 0, 1) - slope(at, 1, 0)).collect()
    }

    fn arrows(&self, velocity: &[f64]) -> Vec<f64> {
        let [wide, high] = self.counts();
        let every = self.arrow_stride();
        let kept = |count: usize| (every / 2..count).step_by(every);
        let points = kept(high).flat_map(|row| kept(wide).map(move |column| row * wide + column));
        points.flat_map(|at| self.axes.map(|axis| velocity[3 * at + axis])).collect()
    }

    /// Whichever fields a snapshot has on it.
    pub fn fields(&self, store: &Store) -> Result<Value> {
        let mut fields = Map::new();
        if store.has(VELOCITY) {
            let velocity = self.velocity(store)?;
            let speed = |u: &[f64]| u.iter().map(|part| part * part).sum::<f64>().sqrt();
            fields.insert("speed".into(), packed(&velocity.chunks(3).map(speed).collect::<Vec<_>>()));
            fields.insert("vorticity".into(), packed(&self.vorticity(&velocity)));
            fields.insert("arrows".into(), packed(&self.arrows(&velocity)));
        }
        if store.has(PRESSURE) {
            let pressure = store.read(PRESSURE, &[2, 1, 0].map(|axis| self.span(axis)))?;
            fields.insert("pressure".into(), packed(&pressure));
        }
        for name in scalars(store)? {
            let values = store.read(&format!("/fluid/{name}"), &[2, 1, 0].map(|axis| self.span(axis)))?;
            // No name has a slash, so this key is no other field's.
            fields.insert(format!("/{name}"), packed_scalar(&values));
        }
        Ok(fields.into())
    }

    pub fn describe(&self) -> Value {
        let Grid { origin, spacing, .. } = self.grid;
        json!({
            "across": self.across,
            "axes": self.axes,
            "first": ([0, 1, 2].map(|axis| origin[axis] + spacing * self.span(axis).start as f64)),
            "counts": self.counts(),
            "spacing": spacing * self.stride as f64,
            "stride": self.stride,
            "arrow_stride": self.arrow_stride(),
        })
    }
}
