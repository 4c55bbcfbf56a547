// A vessel: its wall and streamlines, its openings, and how far the grid can be trusted.

// In dyn/cm².
const MILLIMETRE_OF_MERCURY = 1333.22;
// With fewer cells than these in the Stokes layer, the wall shear reads low.
const CELLS_FOR_SHEAR = 3;

// A column of the series within a span of time, and in other units.
function traceWithin(name, [start, end], scale) {
  const { times = [], values = [] } = traceOf(name) ?? {};
  const inside = [...times.keys()].filter((at) => times[at] >= start && times[at] <= end);
  return { times: inside.map((at) => times[at]), values: inside.map((at) => values[at] * scale) };
}

function meanOf({ times, values }) {
  let sum = 0;
  for (let at = 1; at < times.length; at++) {
    sum += ((values[at - 1] + values[at]) / 2) * (times[at] - times[at - 1]);
  }
  return times.length > 1 ? sum / (times.at(-1) - times[0]) : values[0];
}

const flowAt = (name, span) => traceWithin(`${name}.flow`, span, 1);
// The pressure at the very start is not yet known.
const pressureAt = (name, [start, end]) =>
  traceWithin(`${name}_rim.pressure`, [start || Number.MIN_VALUE, end], 1 / MILLIMETRE_OF_MERCURY);

function openingsTable({ openings, beat, units }) {
  const row = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, cell)),
    );
  const range = (trace) =>
    extent(trace.values)
      .map((value) => number(value, 4))
      .join(" to ");
  const cellsOf = ({ name, centre, area }) => {
    const flow = flowAt(name, beat);
    const pressure = pressureAt(name, beat);
    const place = centre.map((part) => number(Number(part.toFixed(6)), 4)).join(", ");
    return [
      name,
      place,
      number(area),
      number(meanOf(flow)),
      range(flow),
      number(meanOf(pressure), 4),
      range(pressure),
    ];
  };
  const headings = ["", `Place (${units})`, "Area (cm²)", "Mean flow in (mL/s)", "Its range"];
  return card(
    "The openings",
    html(
      "table",
      { class: "figures" },
      row("th", [...headings, "Mean pressure (mmHg)", "Its range"]),
      openings.map((opening) => row("td", cellsOf(opening))),
    ),
  );
}

function openingsChart(title, unit, { openings, beat }, traceAt) {
  const { picture, box } = halfWidthChart(title);
  const lines = openings
    .map(({ name }, at) => ({ name, trace: traceAt(name, beat), colour: PALETTE[at % PALETTE.length] }))
    .filter(({ trace }) => trace.times.length > 1);
  if (lines.length === 0) return null;
  timePanel(picture, box, { range: beat, title: timeTitle() }, unit, lines);
  return card(title, picture, legend(picture, box, beat, lines));
}

function vesselFacts({ beat, leak, is_rigid, is_steady, ...cells }) {
  return facts([
    ["Means are over", `${number(beat[0], 4)} to ${instant(beat[1])}`],
    ["Narrowest branch", `${number(cells.cells_across_narrowest, 2)} cells across`],
    ["Stokes layer", !is_steady && `${number(cells.cells_in_stokes_layer, 2)} cells deep`],
    ["The wall's greatest move", `${number(cells.cells_moved, 2)} cells`],
    ["Leak through the wall", is_rigid && `${number(100 * leak, 2)}% of the inflow`],
  ]);
}

function vesselSection() {
  if (!DATA.vessel) return null;
  const { figures, wall } = DATA.vessel;
  if (!wall) {
    return section(
      "The vessel",
      note("The wall's shear and the streamlines are written when the run finishes."),
    );
  }
  const isCoarse = !figures.is_steady && figures.cells_in_stokes_layer < CELLS_FOR_SHEAR;
  const warning =
    "The layer of slow flow at the wall is thin for this grid, so the shear reads low. " +
    "Trust its pattern more than its size, and run again with a smaller model.cell_width.";
  return section(
    "The vessel",
    html(
      "div",
      { class: "stack" },
      vesselFacts(figures),
      isCoarse && html("div", { class: "warning" }, warning),
      new LumenViews(DATA.vessel).layOut(wall.is_thinned && "The wall is thinned; wall.vtp has all of it."),
      openingsTable(figures),
      html(
        "div",
        { class: "pair" },
        openingsChart("Flow into the vessel", "mL/s", figures, flowAt),
        openingsChart("Pressure at each rim", "mmHg", figures, pressureAt),
      ),
    ),
  );
}
