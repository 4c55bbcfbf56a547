// Every column of series.csv against time. Columns of one quantity share a chart.

function seriesChart(columns, range) {
  const { quantity, unit } = columns[0];
  const { picture, box } = halfWidthChart(quantity);
  const lines = columns.map(({ name, trace }, at) => ({ name, trace, colour: PALETTE[at] }));
  const time = { range, title: timeTitle() };
  timePanel(picture, box, time, unit || "the run's units", lines);
  followSlider(picture, box, range);
  // A column whose quantity is not known goes by the user's own name for it, unchanged.
  const isUsersName = quantity === columns[0].name && !unit;
  return card(isUsersName ? quantity : capital(quantity), picture, legend(picture, box, range, lines));
}

const timeTitle = () => (DATA.units.time.label === "s" ? "time (s)" : "time");

// The columns in groups of one quantity, each with no more than there are colours.
function chartGroups(columns) {
  const quantities = new Map();
  // A model's own instruments matter more than the solver's health, which comes first in the file.
  for (const column of [...columns.slice(3), ...columns.slice(0, 3)]) {
    if (!quantities.has(column.quantity)) quantities.set(column.quantity, [[]]);
    const charts = quantities.get(column.quantity);
    if (charts.at(-1).length === PALETTE.length) charts.push([]);
    charts.at(-1).push(column);
  }
  return [...quantities.values()].flat();
}

function seriesSection() {
  const { columns, left_out } = DATA.series;
  if (DATA.series.step === null) return section("Series", note("series.csv has no rows yet."));
  const [first, last] = extent(...columns.map((column) => column.trace.times));
  // A single row still needs an axis.
  const range = [first, first < last ? last : first + (Math.abs(first) || 1)];
  return section(
    "Series",
    html(
      "div",
      { class: "pair" },
      chartGroups(columns).map((group) => seriesChart(group, range)),
    ),
    note(
      DATA.units.length.label === "length" &&
        "The case names no units, so the axes give dimensions; set output.units to label them.",
      left_out > 0 && `series.csv has ${count(left_out)} more columns than fit here.`,
    ),
  );
}
