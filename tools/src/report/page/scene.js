// The pictures' data, unpacked: the parts and their colours, their shapes in a frame, and the fields on a plane.

const PICTURES = DATA.pictures;
const AXES = ["x", "y", "z"];

// How the parts of the organs look. A `solid` one has an inner and an outer surface; a `whole` one is never cut.
const TISSUES = new Map([
  ["muscle", { colour: "#c2504d", solid: true }],
  ["free_wall", { colour: "#b4586e", solid: true }],
  ["atrium", { colour: "#a173b3" }],
  ["right_atrium", { colour: "#7f86c4" }],
  ["aorta", { colour: "#e58f73" }],
  ["pulmonary_artery", { colour: "#6fa3cf" }],
  ["base", { colour: "#a8b0ba" }],
  ["tube", { colour: "#a8b0ba" }],
  ["mitral", { colour: "#f0b429", whole: true }],
  ["aortic", { colour: "#3fae7c", whole: true }],
  ["tricuspid", { colour: "#e8862a", whole: true }],
  ["pulmonary", { colour: "#2aa5ae", whole: true }],
  ["chordae", { colour: "#e8d5a8", whole: true }],
  ["veins", { colour: "#8d7aa8" }],
  ["left_blood", { colour: "#d6202f" }],
  ["right_blood", { colour: "#2458c9" }],
  ["bone", { colour: "#d9cdb4" }],
  ["shelf", { colour: "#a8b0ba" }],
]);
const OTHER_COLOURS = [
  "#d1495b",
  "#e0a010",
  "#8662b5",
  "#2a9d6f",
  "#e07b39",
  "#a23b8c",
  "#6b7c2f",
  "#4a6fa5",
];

const PARTS = (PICTURES?.parts ?? []).map((part, index, all) => {
  const others = [...new Set(all.map(({ name }) => name))].filter((name) => !TISSUES.has(name));
  const look = TISSUES.get(part.name) ?? {
    colour: OTHER_COLOURS[others.indexOf(part.name) % OTHER_COLOURS.length],
  };
  return { ...part, ...look, index, cells: decoded(part.cells, Uint16Array) };
});

const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
const shaded = (colour, light) => `rgb(${channels(colour).map((value) => Math.round(value * light))})`;

// A structure drifts out of a periodic box and goes on. This brings each cell back in, on copies of its points.
function wrapped(xyz, cells, arity) {
  const { origin, size, periodic } = DATA.run;
  const turns = (value, axis) => {
    const share = (value - origin[axis]) / size[axis];
    // What only grazes a face stays in one piece.
    return periodic[axis] && Math.abs(share - 0.5) > 0.505 ? Math.floor(share) : 0;
  };
  if (xyz.every((value, at) => turns(value, at % 3) === 0)) return { xyz, cells };
  const copies = new Map();
  const places = [];
  const moved = new Uint32Array(cells.length);
  for (let at = 0; at < cells.length; at += arity) {
    const corners = cells.subarray(at, at + arity);
    const middle = (axis) => corners.reduce((sum, point) => sum + xyz[3 * point + axis], 0) / arity;
    const shift = [0, 1, 2].map((axis) => turns(middle(axis), axis));
    corners.forEach((point, corner) => {
      const key = `${point} ${shift}`;
      if (!copies.has(key)) {
        copies.set(key, places.length / 3);
        places.push(...shift.map((turn, axis) => xyz[3 * point + axis] - turn * size[axis]));
      }
      moved[at + corner] = copies.get(key);
    });
  }
  return { xyz: Float64Array.from(places), cells: moved };
}

// The code of a coordinate that is not finite, as parts.rs writes it.
const LOST_POINT = 65535;

function placesOf({ low, step, codes }) {
  return Float64Array.from(decoded(codes, Uint16Array), (code, at) =>
    code === LOST_POINT ? NaN : low[at % 3] + code * step[at % 3],
  );
}

// The parts as they are in a frame, except those whose names are `hidden`.
function shapesOf(frame, hidden) {
  const shown = PARTS.filter(({ name, index }) => frame.poses[index] && !hidden.has(name));
  return shown.map((part) => ({
    ...part,
    ...wrapped(placesOf(frame.poses[part.index]), part.cells, part.arity),
  }));
}

// The planes with a fluid on them; or without one, bare planes through the middle of the box.
const PLANES = PICTURES?.planes.length
  ? PICTURES.planes
  : (DATA.run.dimension === 2 ? [2] : [1, 2, 0]).map((across) => ({
      across,
      axes: [0, 1, 2].filter((axis) => axis !== across),
      first: DATA.run.origin.map((low, axis) => low + DATA.run.size[axis] / 2),
    }));

const planeName = (plane) => plane.axes.map((axis) => AXES[axis]).join("");

// Undoes `packed` in slices.rs: a byte is the signed square root of a share of the peak, and −128 is for NaN.
const unpacked = (code, peak) => (code === -128 ? NaN : (peak * code * Math.abs(code)) / 127 ** 2);

// A scalar's field goes by its name after a slash.
const isScalar = (field) => field.startsWith("/");
const fieldTitle = (field) => (isScalar(field) ? field.slice(1) : withUnit(field, DATA.units[field].label));

function fieldOf(frame, plane, name) {
  const packed = frame.slices[PLANES.indexOf(plane)]?.[name];
  if (!packed) return null;
  const peak = packed.peak * (isScalar(name) ? 1 : (DATA.units[name] ?? DATA.units.speed).scale);
  const least = packed.least ?? 0;
  return Float64Array.from(decoded(packed.codes, Int8Array), (code) => least + unpacked(code, peak));
}

// From a scalar's least value to its greatest, over some frames.
function scalarRange(frames, plane, name) {
  const all = frames.map((frame) => frame.slices[PLANES.indexOf(plane)]?.[name]).filter(Boolean);
  const [low, high] = extent(all.flatMap(({ least, peak }) => [least, least + peak]));
  // Round-off is not worth a colour bar.
  return high - low > 1e-9 * Math.abs(high) ? [low, high] : [low, low + (Math.abs(low) || 1)];
}

// The size that all but a `share` of a frame's values stay within, so that a few spikes do not wash out the rest.
function nearPeak(frame, plane, name, share) {
  const packed = frame.slices[PLANES.indexOf(plane)]?.[name];
  if (!packed) return 0;
  const codes = decoded(packed.codes, Int8Array);
  const tally = new Uint32Array(129);
  for (const code of codes) tally[Math.abs(code)]++;
  let code = 127;
  let above = tally[127];
  while (code > 1 && above <= share * codes.length) {
    code--;
    above += tally[code];
  }
  return unpacked(code, packed.peak * DATA.units[name].scale);
}
