// Line charts in SVG.

// A range with a little air round it, and some width even if the values are all alike.
function padded([low, high]) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const isFlat = !(high - low > 1e-13 * size);
  const air = isFlat ? 0.1 * size || 1 : 0.06 * high - 0.06 * low;
  return [low === 0 && high > 0 ? 0 : low - air, high + air];
}

const text = (x, y, words, attributes = {}) =>
  svg("text", { x, y, "text-anchor": "middle", ...attributes }, words);
const rule = (x1, y1, x2, y2, kind) => svg("line", { x1, y1, x2, y2, class: kind });
const emptyChart = (width, height, label) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });

// A chart of half the page's width, and the box within it that the curves fill.
const halfWidthChart = (label) => ({
  picture: emptyChart(560, 250, label),
  box: { left: 78, right: 538, top: 22, bottom: 208 },
});

// Draws a grid and axes in a box of `picture`. An axis is a range and a title; x without a title has no labels.
function axes(picture, box, across, upward) {
  const { left, right, top, bottom } = box;
  const x = mapping(across.range, [left, right]);
  const y = mapping(upward.range, [bottom, top]);
  const columns = ticks(across.range, (right - left) / 75);
  const rows = ticks(upward.range, (bottom - top) / 38);
  for (const { value, label } of columns.marks) {
    picture.append(rule(x(value), bottom, x(value), bottom + 4, "axis"));
    if (across.title) picture.append(text(x(value), bottom + 17, label));
  }
  for (const { value, label } of rows.marks) {
    picture.append(rule(left, y(value), right, y(value), value === 0 ? "axis" : "grid"));
    picture.append(text(left - 7, y(value) + 4, label, { "text-anchor": "end" }));
  }
  picture.append(rule(left, top, left, bottom, "axis"), rule(left, bottom, right, bottom, "axis"));
  if (across.title) {
    picture.append(text((left + right) / 2, bottom + 35, across.title + columns.suffix, { class: "title" }));
  }
  picture.append(text(-(top + bottom) / 2, 13, upward.title, { class: "title", transform: "rotate(-90)" }));
  picture.append(text(left, top - 5, rows.suffix, { "text-anchor": "start" }));

  const curve = (xs, ys, attributes) => {
    const points = xs.flatMap((at, index) =>
      ys[index] === null ? [] : `${x(at).toFixed(1)},${y(ys[index]).toFixed(1)}`,
    );
    picture.append(svg("polyline", { points: points.join(" "), class: "curve", ...attributes }));
  };
  const dot = (at, value, attributes) =>
    picture.appendChild(svg("circle", { cx: x(at), cy: y(value), r: 3.5, ...attributes }));
  return { x, y, curve, dot };
}

// Lines against time, each a name, a colour and a trace.
function timePanel(picture, box, time, title, lines, range) {
  range ??= padded(extent(...lines.map((line) => line.trace.values)));
  const plot = axes(picture, box, time, { range, title });
  for (const { trace, colour, dashed } of lines) {
    plot.curve(trace.times, trace.values, { stroke: colour, "stroke-dasharray": dashed && "5 4" });
    if (trace.times.length === 1) plot.dot(trace.times[0], trace.values[0], { fill: colour });
  }
  return plot;
}

// Marks the time of the frame on show.
function followSlider(picture, box, range) {
  const cursor = picture.appendChild(rule(0, box.top, 0, box.bottom, "cursor"));
  cursor.style.display = "none";
  timeListeners.push((time) => {
    cursor.style.display = time >= range[0] && time <= range[1] ? "" : "none";
    cursor.setAttribute("transform", `translate(${mapping(range, [box.left, box.right])(time)})`);
  });
}

// Names the lines, and gives their values at the time under the pointer.
function legend(picture, box, range, lines) {
  const values = lines.map(() => html("b"));
  const when = html("span", { class: "when" });
  const show = (time) => {
    lines.forEach((line, at) => {
      values[at].textContent = number(valueAt(line.trace, time), 5);
    });
    when.textContent = `at ${instant(time)}`;
  };
  picture.addEventListener("pointerleave", () => [when, ...values].forEach((node) => node.replaceChildren()));
  picture.addEventListener("pointermove", (event) => {
    const fromScreen = picture.getScreenCTM().inverse();
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(fromScreen);
    show(clamp(mapping([box.left, box.right], range)(x), ...range));
  });
  const entries = lines.map((line, at) => html("span", {}, swatch(line.colour), line.name, values[at]));
  return html("div", { class: "legend" }, entries, when);
}
