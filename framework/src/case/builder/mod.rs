//! Cases made in Rust, with a typed call for each key.

use serde::Serialize;
use toml::{Table, Value};

use crate::domain::{AXES, FACES};
use crate::{Case, Error, Result, Solver, Vec3};

/// Keys and their values. The first value that TOML cannot hold is kept, to be reported at the end.
#[derive(Clone, Debug, Default)]
struct Keys {
    table: Table,
    fault: Option<Error>,
}

impl Keys {
    /// Sets a key, which may name tables before it with dots.
    fn with(mut self, key: &str, value: impl Serialize) -> Self {
        let stored = Value::try_from(value).map_err(Error::input).and_then(|value| {
            let mut steps = key.split('.');
            let last = steps.next_back().unwrap_or_default();
            let mut table = &mut self.table;
            for step in steps {
                let inner = table.entry(step).or_insert(Table::new().into());
                table =
                    inner.as_table_mut().ok_or_else(|| Error::input(format!("`{step}` is not a table")))?;
            }
            table.insert(last.into(), value);
            Ok(())
        });
        self.fault = self.fault.or(stored.err().map(|fault| fault.for_key(key)));
        self
    }

    fn without(mut self, table: &str, key: &str) -> Self {
        if let Some(Value::Table(table)) = self.table.get_mut(table) {
            table.remove(key);
        }
        self
    }
}

/// Methods that each set one key.
macro_rules! setters {
    ($($(#[$doc:meta])* $method:ident: $type:ty => $key:literal,)*) => {$(
        $(#[$doc])*
        #[doc = concat!("\n\nThe key `", $key, "`.")]
        pub fn $method(mut self, value: $type) -> Self {
            self.keys = self.keys.with($key, value);
            self
        }
    )*};
}

// After the macro, which it uses.
mod entries;

use entries::on_set;
pub use entries::{Face, Port, Source, Tap, Windkessel};

/// The units of a case, for its report's labels.
#[derive(Clone, Copy, Debug, Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Units {
    /// Centimetres, grams and seconds.
    Cgs,
    /// Metres, kilograms and seconds.
    Si,
}

/// Makes a [`Case`], or a model's defaults. What is not set is as in a case file; the time step is `"auto"`.
///
/// ```
/// use chordae::{CaseBuilder, Solver, Source, Tap, Vec3};
///
/// let middle = Vec3::new(0.5, 0.5, 0.0);
/// let case = CaseBuilder::new(&[32, 32], &[1.0, 1.0])
///     .fluid(Solver::Projection, 1.0, 0.01)
///     .end(2.0)
///     .source(Source::new("inlet", middle).rate(0.1).ramp(0.5))
///     .tap(Tap::new("near", 1.2 * middle))
///     .build()?;
/// assert_eq!(case.end(), Some(2.0));
/// # Ok::<(), chordae::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CaseBuilder {
    dimension: usize,
    keys: Keys,
}

impl CaseBuilder {
    /// A periodic box of `size` with so many `cells`. Two entries each make it 2D, and vectors then lose their z.
    pub fn new(cells: &[usize], size: &[f64]) -> Self {
        let keys = Keys::default().with("domain.cells", cells).with("domain.size", size);
        Self { dimension: cells.len().min(3), keys: keys.with("fluid", Table::new()).with("time.dt", "auto") }
    }

    /// Sets any key of a case file, such as `parallel.partition`.
    pub fn set(self, key: &str, value: impl Serialize) -> Self {
        Self { keys: self.keys.with(key, value), ..self }
    }

    fn set_vector(self, key: &str, vector: Vec3) -> Self {
        let parts = &vector.to_array()[..self.dimension];
        self.set(key, parts)
    }

    /// Adds an entry to one of the case's lists of tables.
    fn push(mut self, list: &str, mut entry: Keys) -> Self {
        for key in ["position", "size"] {
            if let Some(Value::Array(parts)) = entry.table.get_mut(key) {
                parts.truncate(self.dimension);
            }
        }
        let mut entries = self.keys.table.get(list).and_then(Value::as_array).cloned().unwrap_or_default();
        entries.push(entry.table.into());
        self.keys.fault = self.keys.fault.or(entry.fault);
        self.set(list, entries)
    }

    /// The box's lowest corner.
    pub fn origin(self, origin: Vec3) -> Self {
        self.set_vector("domain.origin", origin)
    }

    /// No-slip walls at both ends of `axis` (0 for x), with the velocities of the low one and the high one.
    ///
    /// # Panics
    /// If `axis` is above 2.
    pub fn walls(self, axis: usize, velocities: [Vec3; 2]) -> Self {
        let table = format!("walls.{}", AXES[axis]);
        let mut builder = self.set(&table, Table::new());
        for (key, velocity) in ["low_velocity", "high_velocity"].into_iter().zip(velocities) {
            if velocity != Vec3::ZERO {
                builder = builder.set_vector(&format!("{table}.{key}"), velocity);
            }
        }
        builder
    }

    /// The boundary conditions on the low and the high face of `axis` (0 for x).
    ///
    /// # Panics
    /// If `axis` is above 2.
    pub fn faces(mut self, axis: usize, faces: [Face; 2]) -> Self {
        for (name, face) in FACES[axis].into_iter().zip(faces) {
            let table = format!("faces.{name}");
            self = match face {
                Face::Wall => self.set(&table, Table::new()),
                Face::Slip => self.set(&format!("{table}.slip"), true),
                Face::Pressure(pressure) => self.set(&format!("{table}.pressure"), pressure),
                Face::Velocity(parts) => self.set(&format!("{table}.velocity"), parts),
            };
        }
        self
    }

    /// Adds a port.
    pub fn port(self, port: Port) -> Self {
        self.push("port", port.keys)
    }

    /// Adds a load: the fluid's force and torque on a whole structure.
    pub fn load(self, name: &str, structure: &str) -> Self {
        self.push("load", Keys::default().with("name", name).with("structure", structure))
    }

    /// The solver, and the fluid's density and dynamic viscosity.
    pub fn fluid(self, solver: Solver, density: f64, viscosity: f64) -> Self {
        self.set("fluid.solver", solver).set("fluid.density", density).set("fluid.viscosity", viscosity)
    }

    /// A uniform velocity at the start.
    pub fn initial_velocity(self, velocity: Vec3) -> Self {
        self.set_vector("fluid.initial_velocity", velocity)
    }

    /// A uniform force per volume.
    pub fn body_force(self, force: Vec3) -> Self {
        self.set_vector("fluid.body_force", force)
    }

    /// Ends the run at this time.
    pub fn end(self, time: f64) -> Self {
        Self { keys: self.keys.without("time", "steps"), ..self }.set("time.end", time)
    }

    /// Ends the run at this step.
    pub fn steps(self, steps: u64) -> Self {
        Self { keys: self.keys.without("time", "end"), ..self }.set("time.steps", steps)
    }

    /// A time step that follows the flow's speed and the tissue's stiffness.
    pub fn adaptive_dt(self) -> Self {
        self.set("time.dt", "adaptive")
    }

    /// Stores the fluid in snapshots as `f32`.
    pub fn single_precision(self) -> Self {
        self.set("output.precision", "f32")
    }

    setters! {
        /// The kernel, by name.
        kernel: &str => "fluid.kernel",
        /// Multiplies the body force by a cosine of this period.
        body_force_period: f64 => "fluid.body_force_period",
        /// The share of upwinding in the advection.
        upwind_blend: f64 => "fluid.upwind_blend",
        /// A fixed time step.
        dt: f64 => "time.dt",
        /// The steps between snapshots.
        snapshot_every: u64 => "output.every",
        /// The steps between rows of the series.
        series_every: u64 => "output.series_every",
        /// The time between snapshots.
        snapshot_interval: f64 => "output.interval",
        /// The time between rows of the series.
        series_interval: f64 => "output.series_interval",
        /// Snapshots keep every so many cells along each axis.
        stride: usize => "output.stride",
        /// The units for the report's labels.
        units: Units => "output.units",
    }

    /// Adds a source.
    pub fn source(self, source: Source) -> Self {
        self.push("source", source.keys)
    }

    /// Makes the drain the plane across `axis` (0 for x) at the box's low face.
    ///
    /// # Panics
    /// If `axis` is above 2.
    pub fn drain_across(self, axis: usize) -> Self {
        self.set("drain.across", AXES[axis])
    }

    /// Adds a tap.
    pub fn tap(self, tap: Tap) -> Self {
        self.push("tap", tap.keys)
    }

    /// Adds a flow meter on a structure's named ring of points.
    pub fn meter(self, name: &str, structure: &str, set: &str) -> Self {
        self.push("meter", on_set(name, structure, set))
    }

    /// Adds a volume gauge on a structure's named surface.
    pub fn gauge(self, name: &str, structure: &str, set: &str) -> Self {
        self.push("gauge", on_set(name, structure, set))
    }

    /// The text of the case file, which is what [`Model::defaults`](crate::Model::defaults) returns.
    pub fn to_toml(&self) -> Result<String> {
        self.keys.fault.clone().map_or_else(|| Ok(self.keys.table.to_string()), Err)
    }

    /// The case, checked.
    pub fn build(&self) -> Result<Case> {
        Case::parse(&self.to_toml()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_writes_what_a_case_file_would_have() {
        let artery = Windkessel::new(1.0, 2.0, 3.0).distal_resistance(4.0);
        let built = CaseBuilder::new(&[8, 8], &[1.0, 1.0])
            .fluid(Solver::Gm, 1.0, 0.1)
            .walls(1, [Vec3::ZERO, Vec3::X])
            .steps(3)
            .end(2.0)
            .source(Source::new("a \"b\"", Vec3::splat(0.5)).windkessel(artery))
            .gauge("g", "s", "rim");
        let written = r#"domain = { cells = [8, 8], size = [1.0, 1.0] }
            fluid = { solver = "gm", density = 1.0, viscosity = 0.1 }
            walls.y.high_velocity = [1.0, 0.0]
            time = { dt = "auto", end = 2.0 }
            gauge = [{ name = "g", structure = "s", points = "rim" }]
            [[source]]
            name = 'a "b"'
            position = [0.5, 0.5]
            windkessel = { pressure = 1.0, resistance = 2.0, compliance = 3.0, distal_resistance = 4.0 }"#;
        assert_eq!(built.to_toml().unwrap().parse::<Table>(), written.parse());
        assert!(built.build().is_ok());
        assert!(built.set("time.dt.x", 1).to_toml().unwrap_err().to_string().contains("`dt` is not a table"));
    }
}
