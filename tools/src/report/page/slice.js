// A field on a plane, with the structures over it, its axes, a scale and a colour bar.

const DIVERGING = ["#143d73", "#3b7fbd", "#a3cbe5", "#fbfbf9", "#f8c98f", "#e07a2c", "#8a3408"];
const SEQUENTIAL = ["#fffdf7", "#fde6a8", "#f9b562", "#ec7350", "#c2356b", "#7a1a7d", "#2b0f54"];
// `spikes` is the share of a frame's values that may lie beyond the colour bar.
const FIELDS = new Map([
  [
    "speed",
    { stops: ["#fbfdfd", "#d3eeea", "#8fd3d2", "#46abcb", "#2478b8", "#24479b", "#141f5c"], spikes: 0.008 },
  ],
  ["vorticity", { stops: DIVERGING, signed: true, spikes: 0.02 }],
  ["pressure", { stops: DIVERGING, signed: true, spikes: 0.005 }],
  ...(PICTURES?.scalars ?? []).map((name) => [`/${name}`, { stops: SEQUENTIAL }]),
]);
// The pixels beside the box and above and below it that its axes and the colour bar take.
const MARGINS = { across: 135, up: 54 };
// The pixels below those for the key to the faces, if the box has any.
const FACE_KEY_HEIGHT = 20;

// Where the box goes in a canvas of some `width`, true to its shape.
function sliceLayout(plane, width) {
  const ranges = plane.axes.map((axis) => [
    DATA.run.origin[axis],
    DATA.run.origin[axis] + DATA.run.size[axis],
  ]);
  const [across, up] = plane.axes.map((axis) => DATA.run.size[axis]);
  const zoom = Math.min((width - MARGINS.across) / across, 540 / up);
  const wide = Math.ceil(across * zoom);
  const high = Math.ceil(up * zoom);
  const height = Math.max(high, 150) + MARGINS.up;
  const left = Math.round((width - MARGINS.across - wide) / 2) + 54;
  const top = Math.round((height - MARGINS.up - high) / 2) + 10;
  const x = mapping(ranges[0], [left, left + wide]);
  const y = mapping(ranges[1], [top + high, top]);
  const project = (place) => [x(place[plane.axes[0]]), y(place[plane.axes[1]])];
  return { ranges, zoom, left, top, wide, high, width, height, x, y, project };
}

// Values are interpolated before they are coloured, so that a coarse grid gives smooth contours.
function drawField(context, layout, plane, values, table, [low, high]) {
  const image = new ImageData(layout.wide, layout.high);
  const samples = (side, pixels) =>
    Array.from({ length: pixels }, (_, pixel) => {
      const place = mapping([-0.5, pixels - 0.5], layout.ranges[side])(pixel);
      const last = plane.counts[side] - 1;
      const index = clamp((place - plane.first[plane.axes[side]]) / plane.spacing, 0, last);
      return { before: Math.floor(index), after: Math.min(Math.floor(index) + 1, last), share: index % 1 };
    });
  const columns = samples(0, image.width);
  const rows = samples(1, image.height).reverse();
  const pixels = image.data;
  const lost = [160, 160, 160];
  let at = 0;
  for (const row of rows) {
    const below = row.before * plane.counts[0];
    const above = row.after * plane.counts[0];
    for (const { before, after, share } of columns) {
      const lower = values[below + before] * (1 - share) + values[below + after] * share;
      const upper = values[above + before] * (1 - share) + values[above + after] * share;
      const level = (255 * (lower + row.share * (upper - lower) - low)) / (high - low);
      const colour = table[Math.round(clamp(level, 0, 255))] ?? lost;
      for (let channel = 0; channel < 3; channel++) pixels[at++] = colour[channel];
      pixels[at++] = 255;
    }
  }
  drawImage(context, image, layout.left, layout.top, layout.wide, layout.high);
}

function drawArrows(context, layout, plane, velocity, fastest, isDark) {
  const every = plane.arrow_stride;
  const columns = Math.ceil((plane.counts[0] - (every >> 1)) / every);
  const longest = Math.min(1.5 * every * plane.spacing * layout.zoom, 30);
  const overLight = [];
  const overDark = [];
  for (let at = 0; 2 * at < velocity.length; at++) {
    const indices = [at % columns, Math.floor(at / columns)].map((index) => index * every + (every >> 1));
    const [across, up] = indices.map((index, side) => plane.first[plane.axes[side]] + index * plane.spacing);
    const speed = Math.hypot(velocity[2 * at], velocity[2 * at + 1]);
    if (!(speed > 0.04 * fastest)) continue;
    const length = longest * Math.sqrt(Math.min(speed / fastest, 1));
    const dx = velocity[2 * at] / speed;
    const dy = -velocity[2 * at + 1] / speed;
    const head = Math.min(0.3 * length, 4);
    const point = (ahead, aside) => [
      layout.x(across) + ahead * dx - aside * dy,
      layout.y(up) + ahead * dy + aside * dx,
    ];
    const tip = point(length / 2, 0);
    const lines = isDark(indices[1] * plane.counts[0] + indices[0]) ? overDark : overLight;
    lines.push(
      [point(-length / 2, 0), tip],
      [point(length / 2 - head, head / 2), tip, point(length / 2 - head, -head / 2)],
    );
  }
  stroke(context, overLight, "#1f293388", 0.8);
  stroke(context, overDark, "#ffffffc0", 0.8);
}

// The links or points within a thin slab about the plane. In 2D, and for a part that is never cut, that is all.
function cellsNear({ xyz, cells, arity, whole }, plane) {
  const reach = whole || DATA.run.dimension === 2 ? Infinity : DATA.run.size[plane.across] / 80;
  const level = plane.first[plane.across];
  const lines = [];
  for (let at = 0; at < cells.length; at += arity) {
    const corners = Array.from(cells.subarray(at, at + arity), (point) =>
      xyz.subarray(3 * point, 3 * point + 3),
    );
    const [low, high] = extent(corners.map((place) => place[plane.across]));
    if (low <= level + reach && high >= level - reach) {
      lines.push(arity === 2 ? corners : [...corners, corners[0]]);
    }
  }
  return lines;
}

// In 2D, each triangle is filled. Its outline closes the hairline gaps between them.
function fillTriangles(context, triangles, colours, project) {
  triangles.forEach((corners, at) => {
    const colour = `rgb(${colours[at].map(Math.round)})`;
    stroke(context, [corners], colour, 0.7, project);
    Object.assign(context, { fillStyle: colour }).fill();
  });
}

function drawShape(context, layout, plane, shape) {
  const crosses = shape.arity === 3 && DATA.run.dimension === 3;
  const lines = crosses ? crossing(shape, plane) : cellsNear(shape, plane);
  if (shape.arity === 1) {
    context.fillStyle = shape.colour;
    const size = lines.length > 2000 ? 1.5 : 3;
    for (const [x, y] of lines.map(([place]) => layout.project(place))) {
      context.fillRect(x - size / 2, y - size / 2, size, size);
    }
  } else if (!crosses && shape.colours) {
    fillTriangles(context, lines, shape.colours, layout.project);
  } else if (crosses && shape.solid) {
    context.beginPath();
    addToPath(context, cutFace(lines, plane), layout.project);
    Object.assign(context, { fillStyle: `${shape.colour}e6` }).fill("evenodd");
    stroke(context, lines, shaded(shape.colour, 0.65), 1.2, layout.project);
  } else if (!crosses && (shape.whole || lines.length > 3000)) {
    stroke(context, lines, shaded(shape.colour, shape.whole ? 0.72 : 1), 0.4, layout.project);
  } else {
    stroke(context, lines, shaded(shape.colour, 0.6), 3.4, layout.project);
    stroke(context, lines, shape.colour, 2.2, layout.project);
  }
}

function drawAxes(context, { ranges, left, top, wide, high, x, y, zoom }, plane) {
  const bottom = top + high;
  const unit = DATA.units.length.label;
  const columns = ticks(ranges[0], Math.max(wide / 75, 1));
  const rows = ticks(ranges[1], Math.max(high / 75, 1));
  outline(context, left, top, wide, high);
  const tick = (from, to) => strokeLine(context, [from, to], EDGE, 1);
  for (const { value, label } of columns.marks) {
    tick([x(value), bottom], [x(value), bottom + 4]);
    write(context, label, x(value), bottom + 14);
  }
  for (const { value, label } of rows.marks) {
    tick([left - 4, y(value)], [left, y(value)]);
    write(context, label, left - 7, y(value), "right");
  }
  const title = withUnit(AXES[plane.axes[0]], unit) + columns.suffix;
  write(context, title, left + wide / 2, bottom + 33, "center", INK);
  writeUpward(context, withUnit(AXES[plane.axes[1]], unit) + rows.suffix, left - 45, top + high / 2);
  if (wide > 240) drawScale(context, left, bottom + 35, zoom, wide);
}

// How each kind of boundary condition is drawn along the box's edge.
const FACE_LOOKS = new Map([
  ["wall", { label: "wall", colour: "#1f2933", dash: [] }],
  ["slip", { label: "slip", colour: "#1f2933", dash: [2, 3] }],
  ["velocity", { label: "given velocity", colour: "#2a9d6f", dash: [] }],
  ["open", { label: "open", colour: "#e07b39", dash: [7, 4] }],
  ["port", { label: "port", colour: "#a23b8c", dash: [] }],
]);

// The faces that a plane meets, and the ports that it cuts: each one's kind, and the two ends of its line.
function facesOn(plane) {
  const { origin, size, faces, ports, dimension } = DATA.run;
  const segment = (kind, { axis, side }, [from, to]) => {
    const level = origin[axis] + side * size[axis];
    const end = (along) => AXES.map((_, other) => (other === axis ? level : along));
    return { kind, ends: [end(from), end(to)] };
  };
  const alongOf = ({ axis }) => plane.axes.find((other) => other !== axis);
  const isMet = ({ axis }) => plane.axes.includes(axis);
  const segments = faces.filter(isMet).map((face) => {
    const along = alongOf(face);
    return segment(face.kind, face, [origin[along], origin[along] + size[along]]);
  });
  for (const port of ports.filter(isMet)) {
    const offset = dimension === 2 ? 0 : port.position[plane.across] - plane.first[plane.across];
    const half = Math.sqrt(port.radius ** 2 - offset ** 2);
    const middle = port.position[alongOf(port)];
    if (half > 0) segments.push(segment("port", port, [middle - half, middle + half]));
  }
  return segments;
}

// Draws the faces, and returns the kinds that there were.
function drawFaces(context, layout, plane) {
  const segments = facesOn(plane);
  for (const { kind, ends } of segments) {
    const { colour, dash } = FACE_LOOKS.get(kind);
    context.setLineDash(dash);
    stroke(context, [ends], colour, kind === "port" ? 5 : 3, layout.project);
  }
  context.setLineDash([]);
  return new Set(segments.map(({ kind }) => kind));
}

// A row under the axes that names the kinds of face.
function drawFaceKey(context, layout, kinds) {
  const level = layout.height + FACE_KEY_HEIGHT / 2;
  let left = 10;
  for (const kind of kinds) {
    const { label, colour, dash } = FACE_LOOKS.get(kind);
    const ends = [left, left + 22].map((across) => [across, level]);
    context.setLineDash(dash);
    strokeLine(context, ends, colour, 3);
    context.setLineDash([]);
    write(context, label, left + 28, level, "left");
    left += 44 + context.measureText(label).width;
  }
}

function drawColourBar(context, layout, name, range) {
  const left = layout.left + layout.wide + 12;
  const top = 10;
  const bottom = layout.height - 44;
  const { stops } = FIELDS.get(name);
  const { marks, suffix } = ticks(range, Math.max((bottom - top) / 85, 3));
  context.fillStyle = context.createLinearGradient(0, bottom, 0, top);
  stops.forEach((colour, at) => context.fillStyle.addColorStop(at / (stops.length - 1), colour));
  context.fillRect(left, top, 11, bottom - top);
  outline(context, left, top, 11, bottom - top);
  for (const { value, label } of marks) {
    write(context, label, left + 15, mapping(range, [bottom, top])(value), "left");
  }
  writeUpward(context, fieldTitle(name) + suffix, left + 61, (top + bottom) / 2);
}

// `rangeOf` gives a field's values at the two ends of its colour bar.
function drawSlice(canvas, width, { frame, plane, field, arrows }, shapes, rangeOf) {
  const layout = sliceLayout(plane, width);
  const context = cleared(canvas, width, layout.height + (DATA.run.faces.length ? FACE_KEY_HEIGHT : 0));
  const values = fieldOf(frame, plane, field);
  const range = values && rangeOf(field);
  context.save();
  context.rect(layout.left, layout.top, layout.wide, layout.high);
  context.clip();
  if (values) {
    drawField(context, layout, plane, values, colourTable(FIELDS.get(field).stops), range);
    const velocity = arrows && fieldOf(frame, plane, "arrows");
    const palest = FIELDS.get(field).signed ? 0 : range[0];
    const isDark = (at) => Math.abs(values[at] - palest) > 0.55 * (range[1] - palest);
    if (velocity) drawArrows(context, layout, plane, velocity, rangeOf("speed")[1], isDark);
  }
  for (const shape of shapes) drawShape(context, layout, plane, shape);
  context.restore();
  drawAxes(context, layout, plane);
  drawFaceKey(context, layout, drawFaces(context, layout, plane));
  if (values) drawColourBar(context, layout, field, range);
}
