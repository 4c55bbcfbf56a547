// What an echocardiogram would show of one ventricle: its valves' jets, its wall's motion, and its wash-out.

const BLOOD = {
  ventricle: "#1f4e9c",
  artery: "#c8323f",
  atrium: "#d98a00",
  inlet: "#0f8b8d",
  outlet: "#a23b8c",
};

const spanOf = (side) => extent(side.volume.times);

function chartCard(title, height, range, panels, ...more) {
  const picture = emptyChart(600, height, title);
  const whole = { left: 58, right: 590, top: 10, bottom: height - 42 };
  const each = (whole.bottom - whole.top + 16) / panels.length;
  panels.forEach(({ unit, lines, values }, at) => {
    const top = whole.top + at * each;
    const time = { range, title: at === panels.length - 1 ? "time (s)" : undefined };
    timePanel(picture, { ...whole, top, bottom: top + each - 16 }, time, unit, lines, values);
  });
  followSlider(picture, whole, range);
  const lines = panels.flatMap((panel) => panel.lines);
  return card(title, picture, legend(picture, whole, range, lines), ...more);
}

function echoCard(side) {
  const { echo, names } = side;
  if (!echo) return null;
  const line = (name, trace, colour) => (trace ? { name, trace, colour } : []);
  const panels = [
    {
      unit: "speed (m/s)",
      lines: [
        line(`${names.inlet} jet`, echo.inlet_jet, BLOOD.inlet),
        line(`${names.outlet} jet`, echo.outlet_jet, BLOOD.outlet),
      ].flat(),
    },
    {
      unit: "mm, % and °",
      lines: [
        line("ring's descent", echo.descent, BLOOD.ventricle),
        line("long-axis strain", echo.strain, BLOOD.artery),
        line("twist", echo.twist, BLOOD.atrium),
      ].flat(),
    },
  ].filter(({ lines }) => lines.length > 0);
  if (panels.length === 0) return null;
  return chartCard(
    panels.length > 1 ? "Jets and motion" : "Jets",
    60 + 150 * panels.length,
    spanOf(side),
    panels,
  );
}

function washOutCard({ echo }) {
  if (!echo?.remaining) return null;
  const lines = [{ name: "first blood", trace: echo.remaining, colour: BLOOD.artery }];
  return chartCard(
    "Wash-out",
    230,
    extent(echo.remaining.times),
    [{ unit: "remaining (%)", lines, values: [0, 105] }],
    note(
      "The share of the markers that started in the ventricle, and are still there.",
      echo.washed_out !== null &&
        `The last beat washed out ${number(echo.washed_out, 2)}% of those that it began with.`,
    ),
  );
}
