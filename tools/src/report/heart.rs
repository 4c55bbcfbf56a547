//! A heart's last beat: its curves, its valve events, and its figures beside those of a healthy adult.

use serde_json::{Value, json};

use super::beat::{Beat, range};
use super::run::Run;
use super::series::Tail;
use super::trace::Trace;
use super::units::Clinical;

/// The plane y = 0 holds a left heart's long axis and both valves, or all four chambers of a whole one.
pub const LONG_AXIS_VIEW: (usize, f64) = (1, 0.0);
const SAMPLES: usize = 800;

/// One side of the heart: what its instruments are called, and its normal ranges in mL, mmHg and percent.
struct Side {
    name: &'static str,
    ventricle: &'static str,
    atrium: &'static str,
    /// The instrument's name, and the vessel's.
    artery: [&'static str; 2],
    inlet: &'static str,
    outlet: &'static str,
    full: [f64; 2],
    empty: [f64; 2],
    ejection_fraction: [f64; 2],
    peak: [f64; 2],
    filling: [f64; 2],
    atrial: [f64; 2],
    arterial_low: [f64; 2],
}

const SIDES: [Side; 2] = [
    Side {
        name: "left",
        ventricle: "lv",
        atrium: "la",
        artery: ["aorta", "aorta"],
        inlet: "mitral",
        outlet: "aortic",
        full: [85.0, 220.0],
        empty: [20.0, 80.0],
        ejection_fraction: [52.0, 74.0],
        peak: [90.0, 140.0],
        filling: [4.0, 12.0],
        atrial: [4.0, 12.0],
        arterial_low: [60.0, 90.0],
    },
    Side {
        name: "right",
        ventricle: "rv",
        atrium: "ra",
        artery: ["pa", "pulmonary artery"],
        inlet: "tricuspid",
        outlet: "pulmonary",
        full: [80.0, 255.0],
        empty: [20.0, 120.0],
        ejection_fraction: [45.0, 70.0],
        peak: [15.0, 30.0],
        filling: [0.0, 8.0],
        atrial: [2.0, 6.0],
        arterial_low: [4.0, 12.0],
    },
];

impl Side {
    /// A side is shown if the series has the first four.
    fn columns(&self) -> [String; 6] {
        [
            (self.ventricle, "volume"),
            (self.ventricle, "pressure"),
            (self.inlet, "flow"),
            (self.outlet, "flow"),
            (self.atrium, "pressure"),
            (self.artery[0], "pressure"),
        ]
        .map(|(name, quantity)| format!("{name}.{quantity}"))
    }

    fn beat(&self, tail: &Tail, scale: Clinical) -> Option<Beat> {
        let [volume, pressure, inflow, outflow, atrium, artery] = self.columns();
        Some(Beat {
            times: tail.column("time", 1.0).filter(|times| times.first() < times.last())?,
            volume: tail.column(&volume, scale.volume)?,
            pressure: tail.column(&pressure, scale.pressure)?,
            inflow: tail.column(&inflow, scale.volume)?,
            outflow: tail.column(&outflow, scale.volume)?,
            atrium: tail.column(&atrium, scale.pressure),
            artery: tail.column(&artery, scale.pressure),
        })
    }

    fn figures(&self, beat: &Beat, inlet_closes: Option<usize>) -> Vec<Value> {
        let [empty, full] = range(&beat.volume);
        let of_stroke = |volume: f64| Some(100.0 * volume / (full - empty));
        let back = |flow: &[f64]| of_stroke(beat.integral(|at| (-flow[at]).max(0.0)));
        let by_flows = beat.volume_by_flows();
        let gap = by_flows.iter().zip(&beat.volume).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let mean = |values: &Vec<f64>| beat.integral(|at| values[at]) / beat.duration();
        let (inlet, outlet, artery) = (self.inlet, self.outlet, self.artery[1]);
        let rows = [
            ("end-diastolic volume", Some(full), "mL", self.full),
            ("end-systolic volume", Some(empty), "mL", self.empty),
            ("stroke volume", Some(full - empty), "mL", [60.0, 120.0]),
            ("ejection fraction", Some(100.0 * (full - empty) / full), "%", self.ejection_fraction),
            ("peak pressure", Some(range(&beat.pressure)[1]), "mmHg", self.peak),
            ("end-diastolic pressure", inlet_closes.map(|at| beat.pressure[at]), "mmHg", self.filling),
            ("mean atrial pressure", beat.atrium.as_ref().map(mean), "mmHg", self.atrial),
            (
                &format!("{artery}, diastolic"),
                beat.artery.as_ref().map(|values| range(values)[0]),
                "mmHg",
                self.arterial_low,
            ),
            (&format!("{inlet} back-flow"), back(&beat.inflow), "% of stroke", [0.0, 5.0]),
            (&format!("{outlet} back-flow"), back(&beat.outflow), "% of stroke", [0.0, 5.0]),
            ("volume against valve flows", of_stroke(gap), "% of stroke", [0.0, 2.0]),
        ];
        let figure = |(name, value, unit, normal): (&str, Option<f64>, &str, [f64; 2])| {
            Some(json!({ "name": name, "value": value?, "unit": unit, "normal": normal }))
        };
        rows.into_iter().filter_map(figure).collect()
    }

    fn describe(&self, beat: &Beat, period: Option<f64>) -> Value {
        let whole = period.is_some_and(|period| beat.duration() >= 0.999 * period);
        let events = beat.valve_events(whole);
        let trace = |values: &Vec<f64>| {
            let mut trace = Trace::new(SAMPLES);
            beat.times.iter().zip(values).for_each(|(time, value)| trace.add(*time, *value));
            trace.describe(1.0)
        };
        json!({
            "name": self.name,
            "names": { "ventricle": self.ventricle, "artery": self.artery[1], "inlet": self.inlet, "outlet": self.outlet },
            "whole": whole,
            "events": events.map(|event| event.map(|at| beat.times[at])),
            "figures": self.figures(beat, events[0]),
            "volume": trace(&beat.volume),
            "volume_by_flows": trace(&beat.volume_by_flows()),
            "pressure": trace(&beat.pressure),
            "inflow": trace(&beat.inflow),
            "outflow": trace(&beat.outflow),
            "atrium": beat.atrium.as_ref().map(trace),
            "artery": beat.artery.as_ref().map(trace),
        })
    }
}

/// The columns of the series that a heart may have.
pub fn columns() -> Vec<String> {
    SIDES.iter().flat_map(Side::columns).collect()
}

/// Nothing, unless the series is a heart's.
pub fn describe(run: &Run, last_beat: &Tail) -> Option<Value> {
    let side = |side: &Side| Some(side.describe(&side.beat(last_beat, Clinical::of(run))?, run.period()));
    let sides: Vec<Value> = SIDES.iter().filter_map(side).collect();
    (!sides.is_empty()).then(|| json!({ "period": run.period(), "sides": sides }))
}
