// A cochlea: its figures, the wave, the envelope and phase, and the two windows.

// In a cubic centimetre.
const PICOLITRES = 1e9;
const CYCLES_A_RADIAN = 0.5 / Math.PI;

// Curves against the distance from the base. Each is a name, a colour, and a value or null at each distance.
function placeChart(title, unit, distances, curves) {
  const { picture, box } = halfWidthChart(title);
  const lines = curves.map(({ values, ...look }) => ({ ...look, trace: { times: distances, values } }));
  timePanel(picture, box, { range: extent(distances), title: ALONG }, unit, lines);
  const names = curves.map(({ name, colour }) => html("span", {}, swatch(colour), name));
  return card(title, picture, html("div", { class: "legend" }, names));
}

const peakOf = (amplitudes) => amplitudes.indexOf(extent(amplitudes)[1]);

// Where the wave has died, or has not begun, its timing is that of noise. This keeps the stretch round the peak.
function whileAlive(amplitudes, values, scale) {
  const peak = peakOf(amplitudes);
  const isDead = (amplitude) => !(amplitude > 0.01 * amplitudes[peak]);
  const from = amplitudes.findLastIndex((amplitude, at) => at < peak && isDead(amplitude));
  const to = amplitudes.findIndex((amplitude, at) => at > peak && isDead(amplitude));
  return values.map((value, at) =>
    value !== null && at > from && (at < to || to < 0) ? value * scale : null,
  );
}

function envelopeCharts({ distance, amplitude, phase, change, arrival, wkb_amplitude, wkb_phase }) {
  const ours = { name: "this run", colour: PALETTE[0] };
  const theory = { name: "WKB theory", colour: PALETTE[1], dashed: true };
  const drift = { name: "change in the last cycle", colour: "#9aa5b1" };
  const size = (look, column) =>
    column ? { ...look, values: column.map((value) => value && value * NANOMETRES) } : [];
  const cycles = (look, sizes, column) =>
    sizes && column ? { ...look, values: whileAlive(sizes, column, CYCLES_A_RADIAN) } : [];
  const sizes = [size(ours, amplitude), size(theory, wkb_amplitude), size(drift, change)];
  const phases = [cycles(ours, amplitude, phase), cycles(theory, wkb_amplitude, wkb_phase)];
  return [
    placeChart("Envelope", "amplitude (nm)", distance, sizes.flat()),
    phase && placeChart("Phase", "cycles ahead of the stimulus", distance, phases.flat()),
    arrival &&
      placeChart("Time of the greatest displacement", "ms", distance, [
        { ...ours, values: arrival.map((time) => time && 1e3 * time) },
      ]),
  ];
}

function windowsChart() {
  const inward = (name) => {
    const samples = traceOf(`${name}.volume`);
    if (!samples || samples.times.length < 2) return null;
    const { times, values } = samples;
    return { times, values: values.map((value) => (value - values[0]) * PICOLITRES) };
  };
  const [oval, round] = ["oval", "round"].map(inward);
  if (!oval || !round) return null;
  const sum = {
    times: oval.times,
    values: oval.times.map((time, at) => oval.values[at] + valueAt(round, time)),
  };
  const lines = Object.entries({ oval, round, sum }).map(([name, trace], at) => ({
    name,
    trace,
    colour: PALETTE[at],
  }));
  const picture = emptyChart(1110, 220, "The windows");
  const box = { left: 68, right: 1095, top: 14, bottom: 178 };
  const range = extent(oval.times);
  timePanel(picture, box, { range, title: timeTitle() }, "volume moved inward (pL)", lines);
  return card("The windows", picture, legend(picture, box, range, lines));
}

function cochleaSection() {
  if (!DATA.cochlea) return null;
  const { frequency, envelope, mismatch, wave } = DATA.cochlea;
  const peak = envelope && peakOf(envelope.amplitude);
  const atPeak = (name, scale, unit) =>
    envelope?.[name]?.[peak] && `${number(scale * envelope[name][peak])} ${unit}`;
  const figures = facts([
    ["Tone", frequency && `${number(frequency, 5)} Hz`],
    ["Peak", atPeak("distance", 1, "cm from the base")],
    ["Amplitude there", atPeak("amplitude", NANOMETRES, "nm")],
    ["Lag there", atPeak("phase", -CYCLES_A_RADIAN, "cycles")],
    ["Windows' mismatch", mismatch !== null && `${number(100 * mismatch, 2)}%`],
  ]);
  return section(
    "The travelling wave",
    html(
      "div",
      { class: "stack" },
      figures,
      wave ? new Wave(wave, envelope).layOut() : note("No snapshot has the structures, so there is no film."),
      envelope
        ? html("div", { class: "pair" }, envelopeCharts(envelope))
        : note("The envelope is written when the run finishes."),
      windowsChart(),
    ),
  );
}
