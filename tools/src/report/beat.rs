//! One ventricle over one beat: its integrals, and when its valves open and close.

/// A valve is open while it passes this share of its highest flow. Shut leaflets that bulge pass less.
const OPEN: f64 = 0.05;
/// An inlet valve is shut once the pressure has risen by this share of its swing, however its leaflets ring.
const LOADED: f64 = 0.25;

/// Two or more samples, in s, mL and mmHg. Flows are positive forward.
pub struct Beat {
    pub times: Vec<f64>,
    pub volume: Vec<f64>,
    pub pressure: Vec<f64>,
    pub inflow: Vec<f64>,
    pub outflow: Vec<f64>,
    pub atrium: Option<Vec<f64>>,
    pub artery: Option<Vec<f64>>,
}

/// The samples at which the valves move, where they do.
#[derive(Default)]
pub struct ValveEvents {
    pub inlet_closes: Option<usize>,
    pub outlet_opens: Option<usize>,
    pub outlet_closes: Option<usize>,
    pub inlet_opens: Option<usize>,
}

/// The lowest and the highest.
pub fn range(values: &[f64]) -> [f64; 2] {
    values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &v| [low.min(v), high.max(v)])
}

impl Beat {
    pub fn duration(&self) -> f64 {
        self.times[self.times.len() - 1] - self.times[0]
    }

    /// The integral of `rate` from the start to each sample, by trapezoids.
    fn running(&self, rate: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0];
        for (at, pair) in self.times.windows(2).enumerate() {
            sums.push(sums[at] + (pair[1] - pair[0]) * (rate(at) + rate(at + 1)) / 2.0);
        }
        sums
    }

    pub fn integral(&self, rate: impl Fn(usize) -> f64) -> f64 {
        self.running(rate)[self.times.len() - 1]
    }

    /// The volume that the valves' flows account for, at each sample.
    pub fn volume_by_flows(&self) -> Vec<f64> {
        let gained = self.running(|at| self.inflow[at] - self.outflow[at]);
        gained.into_iter().map(|gained| self.volume[0] + gained).collect()
    }

    /// The mean drop of pressure over the inlet and over the outlet, while each passes blood down that drop.
    pub fn mean_gradients(&self) -> [Option<f64>; 2] {
        let mean = |flow: &[f64], before: &[f64], beyond: &[f64]| {
            let least = OPEN * range(flow)[1].max(0.0);
            let is_open = |at: usize| f64::from(flow[at] > least && before[at] > beyond[at]);
            let time_open = self.integral(is_open);
            (time_open > 0.0).then(|| self.integral(|at| is_open(at) * (before[at] - beyond[at])) / time_open)
        };
        [
            self.atrium.as_ref().and_then(|atrium| mean(&self.inflow, atrium, &self.pressure)),
            self.artery.as_ref().and_then(|artery| mean(&self.outflow, &self.pressure, artery)),
        ]
    }

    /// They are sought outward from the peak of ejection. Only a `whole` beat wraps round at its ends.
    pub fn valve_events(&self, whole: bool) -> ValveEvents {
        let count = self.times.len();
        let [low, high] = range(&self.pressure);
        let [_, most_in] = range(&self.inflow);
        let [_, most_out] = range(&self.outflow);
        let Some(peak) = self.outflow.iter().position(|flow| *flow == most_out && most_out > 0.0) else {
            return ValveEvents::default();
        };
        let after = |from: usize| {
            let end = if whole { from + count } else { count };
            (from..end).map(|at| at % count)
        };
        let before = |from: usize| {
            let reach = if whole { count } else { from + 1 };
            (0..reach).map(move |back| (from + count - back) % count)
        };
        let ejects = |at: usize| self.outflow[at] > OPEN * most_out;
        let fills = |at: usize| {
            self.inflow[at] > OPEN * most_in.max(0.0) && self.pressure[at] < low + LOADED * (high - low)
        };
        // Flow toward the higher pressure is only shut leaflets on the move, so it opens no valve.
        let pushes = |at: usize| self.artery.as_ref().is_none_or(|artery| self.pressure[at] >= artery[at]);
        let draws = |at: usize| self.atrium.as_ref().is_none_or(|atrium| self.pressure[at] <= atrium[at]);
        let flow_starts = before(peak).find(|&at| !ejects(at));
        let outlet_opens = flow_starts.map(|start| {
            let mut up_to_peak = after(start).take_while(|&at| at != peak);
            up_to_peak.find(|&at| pushes(at)).unwrap_or(start)
        });
        let outlet_closes = after(peak).find(|&at| !ejects(at));
        ValveEvents {
            inlet_closes: outlet_opens.and_then(|opens| before(opens).find(|&at| fills(at))),
            outlet_opens,
            outlet_closes,
            inlet_opens: outlet_closes.and_then(|closes| after(closes).find(|&at| fills(at) && draws(at))),
        }
    }
}

#[test]
fn a_gradient_is_the_mean_while_the_valve_is_open() {
    let beat = Beat {
        times: vec![0.0, 1.0, 2.0, 3.0, 4.0],
        volume: vec![0.0; 5],
        pressure: vec![5.0, 104.0, 108.0, 50.0, 5.0],
        inflow: vec![0.0; 5],
        outflow: vec![0.0, 300.0, 400.0, -50.0, 0.0],
        atrium: Some(vec![10.0; 5]),
        artery: Some(vec![100.0; 5]),
    };
    assert_eq!(beat.mean_gradients(), [None, Some(6.0)]);
}
