// A heart's last beat, for each ventricle: the Wiggers diagram, the pressure-volume loop and the figures.

// The valve events, by index: the inlet closes, the outlet opens, the outlet closes, and the inlet opens.
const isOpening = (event) => event % 2 === 1;

// Each starts at the valve event of the same index.
const PHASES = [
  { name: "isovolumic contraction", short: "IVC", tint: "#fdf0d5" },
  { name: "ejection", tint: "#fbe4e4" },
  { name: "isovolumic relaxation", short: "IVR", tint: "#e6f3e4" },
  { name: "filling", tint: "#e9f1fb" },
];

function eventsOf({ events, names: { inlet, outlet } }) {
  const names = [`${inlet} closes`, `${outlet} opens`, `${outlet} closes`, `${inlet} opens`];
  const all = events.map((time, index) => ({ time, index, name: names[index] }));
  return all.filter((event) => event.time !== null).sort((a, b) => a.time - b.time);
}

// The stretches between valve events. One whose closing event is not the expected one has no phase.
function phasesOf(side) {
  const events = eventsOf(side);
  const [start, end] = spanOf(side);
  if (events.length === 0) return [];
  const all = [{ time: start, index: (events[0].index + 3) % 4 }, ...events];
  return all.flatMap(({ time, index }, at) => {
    const next = all[at + 1];
    const inOrder = !next || next.index === (index + 1) % 4;
    // At either end of a part of a beat, only flow through a valve tells the phase.
    const isBetweenEvents = at > 0 && next;
    const known = inOrder && (side.whole || isBetweenEvents || isOpening(index));
    return known ? { from: time, to: next?.time ?? end, ...PHASES[index] } : [];
  });
}

// The name of the phase that the first ventricle is in, if this time is in the last beat.
function phaseAt(time) {
  return DATA.heart && phasesOf(DATA.heart.sides[0]).find(({ from, to }) => time >= from && time <= to)?.name;
}

function drawPhases(picture, side, { left, right, top, bottom }) {
  const x = mapping(spanOf(side), [left, right]);
  for (const { from, to, name, short, tint } of phasesOf(side)) {
    const width = x(to) - x(from);
    picture.append(
      svg("rect", { x: x(from), y: top, width, height: bottom - top, fill: tint }, svg("title", {}, name)),
    );
    const nameFits = width > 6.2 * name.length;
    const label = nameFits ? name : width > 6 && short;
    if (label) picture.append(text(x(from) + width / 2, top + 14, label, { class: "title" }));
  }
  // Each isovolumic phase has a row for the labels of its two ends. They lean apart, and stay in the picture.
  for (const row of [0, 1]) {
    const events = eventsOf(side).filter(({ index }) => Math.floor(index / 2) === row);
    const widths = events.map(({ name }) => 6.4 * name.length + 8);
    const height = top - 6 - 14 * row;
    let free = 0;
    events.forEach(({ time, index, name }, at) => {
      const start = clamp(
        x(time) - (isOpening(index) ? 0 : widths[at]),
        free,
        right + 10 - widths[at] - (widths[at + 1] ?? 0),
      );
      free = start + widths[at];
      picture.append(
        rule(x(time), height + 3, x(time), bottom, "event"),
        text(start + widths[at] / 2, height, name),
      );
    });
  }
}

function wiggers(side) {
  const { names } = side;
  const picture = emptyChart(600, 690, "Wiggers diagram");
  const range = spanOf(side);
  const whole = { left: 58, right: 590, top: 34, bottom: 648 };
  const line = (name, trace, colour, dashed) => (trace ? { name, trace, colour, dashed } : []);
  const pressures = [
    line(names.artery, side.artery, BLOOD.artery),
    line(`${side.name} atrium`, side.atrium, BLOOD.atrium),
    line(`${side.name} ventricle`, side.pressure, BLOOD.ventricle),
  ].flat();
  const volumes = [
    line("volume", side.volume, INK),
    line("volume by valve flows", side.volume_by_flows, "#8795a1", true),
  ];
  const flows = [
    line(`${names.inlet} flow`, side.inflow, BLOOD.inlet),
    line(`${names.outlet} flow`, side.outflow, BLOOD.outlet),
  ];
  drawPhases(picture, side, whole);
  const plot = timePanel(
    picture,
    { ...whole, top: 56, bottom: 330 },
    { range },
    "pressure (mmHg)",
    pressures,
  );
  timePanel(picture, { ...whole, top: 346, bottom: 484 }, { range }, "volume (mL)", volumes);
  timePanel(picture, { ...whole, top: 500 }, { range, title: "time (s)" }, "flow (mL/s)", flows);
  for (const { time } of eventsOf(side)) plot.dot(time, valueAt(side.pressure, time), { class: "mark" });
  followSlider(picture, { ...whole, top: 56 }, range);
  return card(
    "Wiggers diagram",
    picture,
    legend(picture, whole, range, [...pressures, ...volumes, ...flows]),
    note(
      "IVC and IVR are isovolumic contraction and relaxation. Valve events are found from the flows and pressures.",
    ),
  );
}

// Volumes and pressures at the times of both traces.
function loopOf(volume, pressure, until = Infinity) {
  const times = [...volume.times, ...pressure.times].filter((time) => time <= until).sort((a, b) => a - b);
  return [volume, pressure].map((trace) => times.map((time) => valueAt(trace, time)));
}

function pressureVolumeLoop(side) {
  const picture = emptyChart(520, 360, "Pressure-volume loop");
  const box = { left: 56, right: 508, top: 10, bottom: 318 };
  const whole = ["volume", "pressure"].map(
    (quantity) => traceOf(`${side.names.ventricle}.${quantity}`) ?? side[quantity],
  );
  const last = loopOf(side.volume, side.pressure);
  const earlier = loopOf(...whole, spanOf(side)[0]);
  const [volumes, pressures] = [0, 1].map((axis) => extent(last[axis], earlier[axis], [0]));
  const { x, y, curve, dot } = axes(
    picture,
    box,
    { range: padded([volumes[0], 1.25 * volumes[1]]), title: "volume (mL)" },
    { range: padded([pressures[0], 1.05 * pressures[1]]), title: "pressure (mmHg)" },
  );
  curve(...earlier, { stroke: "#b8c2cc", style: "stroke-width:1.2" });
  curve(...last, {
    stroke: BLOOD.ventricle,
    style: `stroke-width:2.2;fill:${side.whole ? "#1f4e9c14" : "none"}`,
  });
  const place = (time) => [valueAt(side.volume, time), valueAt(side.pressure, time)];
  const events = eventsOf(side);
  for (const { time, index, name } of events) {
    const [volume, pressure] = place(time);
    const [shift, anchor] = index < 2 ? [8, "start"] : [-8, "end"];
    dot(volume, pressure, { class: "mark" });
    picture.append(text(x(volume) + shift, y(pressure) - 4, name, { "text-anchor": anchor, class: "halo" }));
  }
  // An arrowhead half-way through ejection shows which way round the loop goes.
  const ejection = phasesOf(side).find((phase) => phase.name === "ejection");
  if (ejection) {
    const during = (share) => {
      const [volume, pressure] = place(ejection.from + share * (ejection.to - ejection.from));
      return [x(volume), y(pressure)];
    };
    const [x0, y0] = during(0.65);
    const [x1, y1] = during(0.7);
    const transform = `translate(${x0} ${y0}) rotate(${(Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI})`;
    picture.append(svg("path", { d: "M-5-5L7 0L-5 5z", fill: BLOOD.ventricle, transform }));
  }
  const now = dot(0, 0, { r: 5, class: "now", visibility: "hidden" });
  timeListeners.push((time) => {
    const [volume, pressure] =
      time >= spanOf(side)[0] ? place(time) : whole.map((trace) => valueAt(trace, time));
    filled(now, { cx: x(volume), cy: y(pressure), visibility: "visible" }, []);
  });
  return card(
    "Pressure-volume loop",
    picture,
    earlier[0].length > 4 && note("The grey line is what came before the last beat."),
  );
}

function verdictOn(value, low, high) {
  if (value === null) return "";
  if (value < low) return "low";
  return value > high ? "high" : "";
}

function decimalsFor(value) {
  if (Math.abs(value) < 1) return 2;
  return Math.abs(value) < 20 ? 1 : 0;
}

function rangeInWords(low, high) {
  if (low === 0) return `up to ${high}`;
  return low < 0 ? `${minus(`${low}`)} to ${minus(`${high}`)}` : `${low}–${high}`;
}

function figureRow({ name, value, unit, normal: [low, high] }) {
  const verdict = verdictOn(value, low, high);
  // In percent of the gauge's width. style.css paints the normal range from 30 to 70.
  const place = clamp(mapping([low, high], [30, 70])(value), 2, 98);
  const gauge = html(
    "div",
    { class: "gauge" },
    value !== null && html("i", { class: verdict && "out", style: `left:${place}%` }),
  );
  return html(
    "tr",
    {},
    html("td", {}, capital(name)),
    html(
      "td",
      { class: "value" },
      html("b", {}, value === null ? "–" : minus(value.toFixed(decimalsFor(value)))),
    ),
    html("td", { class: "unit" }, unit),
    html("td", { class: "value" }, rangeInWords(low, high)),
    html("td", { class: "wide" }, gauge),
    html("td", { class: "verdict" }, verdict),
  );
}

function sideSection(side) {
  const { period } = DATA.heart;
  const [from, to] = spanOf(side).map(instant);
  const titles = [
    ["", 1],
    ["This run", 2],
    ["Normal", 3],
  ].map(([title, colspan]) => html("th", { colspan }, title));
  const figures = card(
    null,
    html("table", { class: "figures" }, html("tr", {}, titles), side.figures.map(figureRow)),
  );
  return section(
    `The ${side.name} ventricle's last beat`,
    side.whole
      ? note(`From ${from} to ${to}, at ${number(60 / period)} beats a minute.`)
      : html(
          "p",
          { class: "warning" },
          period ? `The run is shorter than one beat of ${instant(period)}` : "The case has no model.period",
          `, so these are for the whole of it, from ${from} to ${to}.`,
        ),
    html(
      "div",
      { class: "pair heart" },
      html("div", { class: "stack" }, wiggers(side), echoCard(side)),
      html("div", { class: "stack" }, pressureVolumeLoop(side), figures, washOutCard(side)),
    ),
    note(
      "Normal ranges are rough, for an adult at rest. “Volume against valve flows” is the widest gap between the",
      "volume and the integral of the flows: a numerical error, which is zero in life.",
      "This is a simulation, and no clinical tool.",
    ),
  );
}

const heartSections = () => DATA.heart?.sides.map(sideSection);
