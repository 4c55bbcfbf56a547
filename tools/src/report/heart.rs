//! A heart's last beat: its curves, its valve events, and its figures beside those of a healthy adult.

use chordae::Result;
use serde_json::{Value, json};

use super::beat::{Beat, ValveEvents, range};
use super::echo::{Curve, Echo};
use super::frames::View;
use super::run::Run;
use super::series::Tail;
use super::trace::Trace;
use super::units::Clinical;

/// The plane y = 0 holds a left heart's long axis and both valves, or all four chambers of a whole one.
pub const LONG_AXIS_VIEW: View = View { across: 1, place: 0.0 };
const SAMPLES: usize = 800;

/// One side of the heart: what its instruments are called, and its normal ranges in mL, mmHg, m/s and percent.
struct Side {
    name: &'static str,
    ventricle: &'static str,
    atrium: &'static str,
    artery: &'static str,
    /// What the page calls the artery.
    artery_label: &'static str,
    inlet: &'static str,
    outlet: &'static str,
    end_diastolic_volume: [f64; 2],
    end_systolic_volume: [f64; 2],
    ejection_fraction: [f64; 2],
    peak_pressure: [f64; 2],
    end_diastolic_pressure: [f64; 2],
    mean_atrial_pressure: [f64; 2],
    arterial_diastolic_pressure: [f64; 2],
    outlet_speed: [f64; 2],
    early_wave: [f64; 2],
    atrial_wave: [f64; 2],
}

/// A row of the table of figures: its name, its value if it has one, its unit, and its normal range.
fn figure((name, value, unit, normal): (&str, Option<f64>, &str, [f64; 2])) -> Option<Value> {
    Some(json!({ "name": name, "value": value?, "unit": unit, "normal": normal }))
}

static SIDES: [Side; 2] = [
    Side {
        name: "left",
        ventricle: "lv",
        atrium: "la",
        artery: "aorta",
        artery_label: "aorta",
        inlet: "mitral",
        outlet: "aortic",
        end_diastolic_volume: [85.0, 220.0],
        end_systolic_volume: [20.0, 80.0],
        ejection_fraction: [52.0, 74.0],
        peak_pressure: [90.0, 140.0],
        end_diastolic_pressure: [4.0, 12.0],
        mean_atrial_pressure: [4.0, 12.0],
        arterial_diastolic_pressure: [60.0, 90.0],
        outlet_speed: [1.0, 1.7],
        early_wave: [0.6, 1.1],
        atrial_wave: [0.3, 0.8],
    },
    Side {
        name: "right",
        ventricle: "rv",
        atrium: "ra",
        artery: "pa",
        artery_label: "pulmonary artery",
        inlet: "tricuspid",
        outlet: "pulmonary",
        end_diastolic_volume: [80.0, 255.0],
        end_systolic_volume: [20.0, 120.0],
        ejection_fraction: [45.0, 70.0],
        peak_pressure: [15.0, 30.0],
        end_diastolic_pressure: [0.0, 8.0],
        mean_atrial_pressure: [2.0, 6.0],
        arterial_diastolic_pressure: [4.0, 12.0],
        outlet_speed: [0.6, 1.2],
        early_wave: [0.3, 0.7],
        atrial_wave: [0.2, 0.5],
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
            (self.artery, "pressure"),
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
        let [inlet_gradient, outlet_gradient] = beat.mean_gradients();
        let inlet = self.inlet;
        let outlet = self.outlet;
        let artery = self.artery_label;
        let rows = [
            ("end-diastolic volume", Some(full), "mL", self.end_diastolic_volume),
            ("end-systolic volume", Some(empty), "mL", self.end_systolic_volume),
            ("stroke volume", Some(full - empty), "mL", [60.0, 120.0]),
            ("ejection fraction", Some(100.0 * (full - empty) / full), "%", self.ejection_fraction),
            (
                "forward ejection",
                Some(100.0 * beat.integral(|at| beat.outflow[at]) / full),
                "%",
                self.ejection_fraction,
            ),
            ("peak pressure", Some(range(&beat.pressure)[1]), "mmHg", self.peak_pressure),
            (
                "end-diastolic pressure",
                inlet_closes.map(|at| beat.pressure[at]),
                "mmHg",
                self.end_diastolic_pressure,
            ),
            ("mean atrial pressure", beat.atrium.as_ref().map(mean), "mmHg", self.mean_atrial_pressure),
            (
                &format!("{artery}, diastolic"),
                beat.artery.as_ref().map(|values| range(values)[0]),
                "mmHg",
                self.arterial_diastolic_pressure,
            ),
            (&format!("{inlet} mean gradient"), inlet_gradient, "mmHg", [0.0, 3.0]),
            (&format!("{outlet} mean gradient"), outlet_gradient, "mmHg", [0.0, 5.0]),
            (&format!("{inlet} back-flow"), back(&beat.inflow), "% of stroke", [0.0, 5.0]),
            (&format!("{outlet} back-flow"), back(&beat.outflow), "% of stroke", [0.0, 5.0]),
            ("volume against valve flows", of_stroke(gap), "% of stroke", [0.0, 2.0]),
        ];
        rows.into_iter().filter_map(figure).collect()
    }

    /// The filling waves are found only in a whole beat, of this `period`.
    fn echo_figures(
        &self,
        echo: &Echo,
        beat: &Beat,
        events: &ValveEvents,
        period: Option<f64>,
    ) -> Vec<Value> {
        let waves = || {
            let filling = [events.inlet_opens?, events.inlet_closes?].map(|at| beat.times[at]);
            Some(echo.jet(self.inlet)?.filling_waves(filling, period?))
        };
        let [early, atrial] = waves().unwrap_or_default();
        let [descent, strain, twist] = echo.motion(self.ventricle, self.inlet);
        let rows = [
            (
                &format!("{} peak speed", self.outlet)[..],
                echo.jet(self.outlet).as_ref().map(Curve::peak),
                "m/s",
                self.outlet_speed,
            ),
            ("early filling wave", early, "m/s", self.early_wave),
            ("atrial filling wave", atrial, "m/s", self.atrial_wave),
            ("early over atrial", early.zip(atrial).map(|(early, atrial)| early / atrial), "", [1.0, 1.9]),
            ("ring's descent", descent.as_ref().map(Curve::swing), "mm", [11.0, 21.0]),
            ("long-axis strain", strain.as_ref().map(Curve::strain), "%", [-20.0, -16.0]),
            ("twist", twist.as_ref().map(Curve::swing), "°", [8.0, 15.0]),
        ];
        rows.into_iter().filter_map(figure).collect()
    }

    fn describe(&self, beat: &Beat, echo: Option<&Echo>, period: Option<f64>) -> Value {
        let whole = period.is_some_and(|period| beat.duration() >= 0.999 * period);
        let events = beat.valve_events(whole);
        let in_order = [events.inlet_closes, events.outlet_opens, events.outlet_closes, events.inlet_opens];
        let mut figures = self.figures(beat, events.inlet_closes);
        if let Some(echo) = echo {
            figures.extend(self.echo_figures(echo, beat, &events, if whole { period } else { None }));
        }
        let trace = |values: &Vec<f64>| {
            let mut trace = Trace::new(SAMPLES);
            for (time, value) in beat.times.iter().zip(values) {
                trace.add(*time, *value);
            }
            trace.describe(1.0)
        };
        json!({
            "name": self.name,
            "names": {
                "ventricle": self.ventricle,
                "artery": self.artery_label,
                "inlet": self.inlet,
                "outlet": self.outlet,
            },
            "whole": whole,
            "events": in_order.map(|event| event.map(|at| beat.times[at])),
            "figures": figures,
            "echo": echo.map(|echo| echo.describe(self.ventricle, [self.inlet, self.outlet])),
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
pub fn describe(run: &Run, last_beat: &Tail) -> Result<Option<Value>> {
    let beat = |side: &'static Side| Some((side, side.beat(last_beat, Clinical::of(run))?));
    let beats: Vec<(&Side, Beat)> = SIDES.iter().filter_map(beat).collect();
    if beats.is_empty() {
        return Ok(None);
    }
    let echo = Echo::read(run)?;
    let sides: Value =
        beats.iter().map(|(side, beat)| side.describe(beat, echo.as_ref(), run.period())).collect();
    Ok(Some(json!({ "period": run.period(), "sides": sides })))
}
