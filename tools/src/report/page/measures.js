// A solid coloured by one of its measures: their values at its points, their colour scales, and a legend.

const PLAIN = "plain";
const WARM = ["#fdf3d0", "#f9c268", "#e9773a", "#b5302e", "#5c0f2b"];
// A measure with a `middle` has a scale that reaches as far to either side of it.
const MEASURES = new Map([
  ["fiber_strain", { stops: DIVERGING, middle: 0 }],
  ["fiber_stress", { stops: DIVERGING, middle: 0, isStress: true }],
  ["von_mises_stress", { stops: WARM, isStress: true }],
  ["volume_ratio", { stops: DIVERGING, middle: 1 }],
]);
// The code of a point that has no value, as measures.rs writes it.
const NO_MEASURE = 255;
// The share of a frame's values that may lie beyond the scale, as those at a clamped corner do.
const MEASURE_SPIKES = 0.01;

const measureName = (name) => name.replaceAll("_", " ").replace("mises", "Mises");
const hasMeasure = (name) => PICTURES.frames.some(({ poses }) => poses.some((pose) => pose.measures[name]));

function measureOf(pose, name) {
  const packed = pose.measures[name];
  if (!packed) return null;
  const scale = MEASURES.get(name).isStress ? DATA.units.pressure.scale : 1;
  const value = (code) => (code === NO_MEASURE ? NaN : scale * (packed.low + code * packed.step));
  return Float64Array.from(decoded(packed.codes, Uint8Array), value);
}

// The ends of a scale that suits all these frames.
function measureRange(name, frames) {
  const { middle } = MEASURES.get(name);
  const reachOf = (pose) => {
    const values = measureOf(pose, name)?.filter(Number.isFinite) ?? [];
    const sizes = values.map((value) => Math.abs(value - (middle ?? 0))).sort();
    return sizes[Math.floor((1 - MEASURE_SPIKES) * sizes.length)] ?? 0;
  };
  const reach = Math.max(...frames.flatMap(({ poses }) => poses.map(reachOf)), 1e-6);
  return middle === undefined ? [0, reach] : [middle - reach, middle + reach];
}

// Gives a shape a colour for each of its triangles, if it has the measure.
function painted(shape, frame, name, [low, high]) {
  const values = shape.arity === 3 && measureOf(frame.poses[shape.index], name);
  if (!values) return shape;
  const table = colourTable(MEASURES.get(name).stops);
  const own = channels(shape.colour);
  // The part's own cells: the shape's may be on copies of its points.
  const { cells } = PARTS[shape.index];
  const colours = Array.from({ length: cells.length / 3 }, (_, cell) => {
    const mean = (values[cells[3 * cell]] + values[cells[3 * cell + 1]] + values[cells[3 * cell + 2]]) / 3;
    return table[Math.round(clamp((255 * (mean - low)) / (high - low), 0, 255))] ?? own;
  });
  return { ...shape, colours };
}

function measureLegend(name, range) {
  const { stops, isStress } = MEASURES.get(name);
  const style = `display: inline-block; width: 140px; height: 11px; margin: 0 6px;
    background: linear-gradient(to right, ${stops})`;
  const [low, high] = range.map((end) => number(end, 3));
  const title = isStress ? withUnit(measureName(name), DATA.units.pressure.label) : measureName(name);
  return [`${capital(title)}: ${low}`, html("span", { style }), high];
}
