// Every column of series.csv against time. Columns of one quantity share a chart.

function seriesChart(columns, range) {
  const { quantity, unit } = columns[0];
  const [picture, box] = [canvasOf(560, 250, quantity), { left: 68, right: 545, top: 22, bottom: 208 }];
  const lines = columns.map(({ name, trace }, at) => ({ name, trace, colour: PALETTE[at] }));
  const time = { range, title: timeTitle() };
  timePanel(picture, box, time, unit || "the run's units", lines);
  followSlider(picture, box, range);
  return card(
    quantity === columns[0].name && !unit ? quantity : capital(quantity),
    picture,
    legend(picture, box, range, lines),
  );
}

const timeTitle = () => (DATA.units.time.label === "s" ? "time (s)" : "time");

function seriesSection() {
  const { columns, left_out } = DATA.series;
  const times = extent(...columns.map((column) => column.trace.times));
  const range = times[0] < times[1] ? times : [times[0], times[0] + (Math.abs(times[0]) || 1)];
  const quantities = new Map();
  // A model's own instruments matter more than the solver's health, which comes first in the file.
  for (const column of [...columns.slice(3), ...columns.slice(0, 3)]) {
    if (!quantities.has(column.quantity)) quantities.set(column.quantity, [[]]);
    const charts = quantities.get(column.quantity);
    if (charts.at(-1).length === PALETTE.length) charts.push([]);
    charts.at(-1).push(column);
  }
  if (DATA.series.step === null) return section("Series", note("series.csv has no rows yet."));
  return section(
    "Series",
    html(
      "div",
      { class: "pair" },
      [...quantities.values()].flat().map((chart) => seriesChart(chart, range)),
    ),
    note(
      DATA.units.length.label === "length" &&
        "The case names no units, so the axes give dimensions; set output.units to label them.",
      left_out > 0 && `series.csv has ${count(left_out)} more columns than fit here.`,
    ),
  );
}
