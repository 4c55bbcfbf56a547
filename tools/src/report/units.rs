//! What each quantity is measured in.

use serde_json::{Value, json};

use super::run::Run;

const DYNES_IN_MMHG: f64 = 1333.22;

/// A label, and what the run's numbers are multiplied by to suit it.
pub struct Unit {
    pub label: String,
    pub scale: f64,
}

pub struct Units {
    /// The words for length, time, force, pressure and energy.
    words: [&'static str; 5],
    is_2d: bool,
    /// For a heart, which is shown in mL and mmHg.
    clinical: Option<Clinical>,
}

/// The run's units of volume and pressure, in mL and mmHg.
#[derive(Clone, Copy)]
pub struct Clinical {
    pub volume: f64,
    pub pressure: f64,
}

impl Clinical {
    /// A heart is in CGS unless its case says otherwise.
    pub fn of(run: &Run) -> Self {
        if run.word("output", "units") == Some("si") {
            Self { volume: 1e6, pressure: 10.0 / DYNES_IN_MMHG }
        } else {
            Self { volume: 1.0, pressure: 1.0 / DYNES_IN_MMHG }
        }
    }
}

impl Units {
    pub fn new(run: &Run, is_heart: bool) -> Self {
        let words = match (run.word("output", "units"), is_heart) {
            (Some("si"), _) => ["m", "s", "N", "Pa", "J"],
            (Some("cgs"), _) | (_, true) => ["cm", "s", "dyn", "dyn/cm²", "erg"],
            _ => ["length", "time", "force", "force/length²", "energy"],
        };
        let clinical = if is_heart { Some(Clinical::of(run)) } else { None };
        Self { words, is_2d: run.dimension == 2, clinical }
    }

    fn of(&self, quantity: &str) -> Unit {
        let [length, time, force, pressure, energy] = self.words;
        let power = if self.is_2d { "²" } else { "³" };
        // In 2D, amounts are for a unit of depth.
        let depth = if self.is_2d { format!("/{length}") } else { String::new() };
        let (label, scale) = match (quantity, self.clinical) {
            ("pressure", Some(clinical)) => ("mmHg".into(), clinical.pressure),
            ("volume", Some(clinical)) => ("mL".into(), clinical.volume),
            ("flow", Some(clinical)) => ("mL/s".into(), clinical.volume),
            ("pressure", _) => (pressure.into(), 1.0),
            ("volume" | "area", _) => (format!("{length}{power}"), 1.0),
            ("flow", _) => (format!("{length}{power}/{time}"), 1.0),
            ("length", _) => (length.into(), 1.0),
            ("time", _) => (time.into(), 1.0),
            ("velocity" | "speed", _) => (format!("{length}/{time}"), 1.0),
            ("vorticity", _) => (format!("1/{time}"), 1.0),
            ("kinetic energy", _) => (format!("{energy}{depth}"), 1.0),
            ("force on the walls" | "force", _) => (format!("{force}{depth}"), 1.0),
            ("torque", _) => (format!("{force}·{length}{depth}"), 1.0),
            ("divergence", _) => (format!("{length}{}/{time}", if self.is_2d { "" } else { "³ᐟ²" }), 1.0),
            ("CFL number", _) => ("dimensionless".into(), 1.0),
            _ => (String::new(), 1.0),
        };
        Unit { label, scale }
    }

    /// What a column of the series measures, and in what. One that is not known is its own quantity.
    pub fn of_column<'a>(&self, name: &'a str) -> (&'a str, Unit) {
        let quantity = match name.rsplit('.').next().unwrap_or(name) {
            "pressure" | "stored_pressure" => "pressure",
            "volume" if self.is_2d && self.clinical.is_none() => "area",
            "volume" => "volume",
            "flow" => "flow",
            "velocity_x" | "velocity_y" | "velocity_z" => "velocity",
            "force_on_walls_x" | "force_on_walls_y" | "force_on_walls_z" => "force on the walls",
            "force_x" | "force_y" | "force_z" => "force",
            "torque_x" | "torque_y" | "torque_z" => "torque",
            "kinetic_energy" => "kinetic energy",
            "cfl" => "CFL number",
            _ => name,
        };
        (quantity, self.of(quantity))
    }

    /// The units of the pictures and of the time axes.
    pub fn describe(&self) -> Value {
        let entry = |quantity: &str| {
            let Unit { label, scale } = self.of(quantity);
            (quantity.to_string(), json!({ "label": label, "scale": scale }))
        };
        Value::Object(["length", "time", "speed", "vorticity", "pressure"].map(entry).into_iter().collect())
    }
}
