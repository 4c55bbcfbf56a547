// The structures of a 3D run, shaded, and cut open at the slice's plane.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
// The vector p a + q b.
const mixed = (a, p, b, q) => [a[0] * p + b[0] * q, a[1] * p + b[1] * q, a[2] * p + b[2] * q];
const difference = (a, b) => mixed(a, 1, b, -1);
const unitAlong = (axis) => [0, 1, 2].map((other) => Number(other === axis));

// Toward the lamp, and half-way from there to the eye: rightward, downward and nearer.
const LAMP = [-0.42, -0.5, 0.757];
const GLINT = [-0.224, -0.267, 0.937];

// Points from all through the run. The view is fitted to these, so that it stays still as the structures move.
const LANDMARKS = (DATA.run.dimension === 3 && PICTURES ? PICTURES.frames : [])
  .filter((_, at, all) => at % Math.ceil(all.length / 8) === 0 || at === all.length - 1)
  .flatMap((frame) => shapesOf(frame, new Set()))
  .flatMap(({ xyz }) => {
    const length = Math.min(xyz.length / 3, Math.ceil(2000 / PARTS.length));
    const starts = Array.from({ length }, (_, at) => 3 * Math.floor((at * xyz.length) / 3 / length));
    return starts.map((start) => [...xyz.subarray(start, start + 3)]);
  });

// An orthographic camera that faces the plane as the slice does, and is then turned and tilted.
function cameraFor({ plane, cut, angles: [turn, tilt] }, width, height) {
  const [flatRight, flatUp] = plane.axes.map(unitAlong);
  const front = cross(flatRight, flatUp);
  const right = mixed(flatRight, Math.cos(turn), front, -Math.sin(turn));
  const up = mixed(flatUp, Math.cos(tilt), cross(right, flatUp), -Math.sin(tilt));
  const toward = cross(right, up);
  const heightOf = (place) => (place[plane.across] - plane.first[plane.across]) * front[plane.across];
  const behind = LANDMARKS.filter((place) => heightOf(place) <= 0);
  const inView = cut && behind.length > 0 ? behind : LANDMARKS;
  const ranges = [right, up, toward].map((axis) => extent(inView.map((place) => dot(place, axis))));
  const middle = [0, 1, 2].map((axis) =>
    dot(
      [right[axis], up[axis], toward[axis]],
      ranges.map(([low, high]) => (low + high) / 2),
    ),
  );
  const [wide, high, deep] = ranges.map(([low, high]) =>
    Math.max(high - low, 0.02 * Math.max(...DATA.run.size)),
  );
  const zoom = 0.86 * Math.min(width / wide, height / high);
  const vertex = (place, isCut) => {
    const off = mixed(place, zoom, middle, -zoom);
    const ahead = isCut ? heightOf(place) : 0;
    // What is far is dimmer, which gives a cavity its depth.
    const light = clamp(1 + (0.45 * dot(off, toward)) / (deep * zoom), 0.7, 1);
    return [width / 2 + dot(off, right), height / 2 - dot(off, up), dot(off, toward), ahead, light];
  };
  return { vertex, right, up, zoom };
}

// Lights a vertex of a surface on the side that is `facing` the eye.
function litVertex([x, y, nearness, ahead, dimming], normal, facing) {
  const side = dot(normal, facing) < 0 ? -1 : 1;
  const size = Math.sqrt(dot(normal, normal)) * side || 1;
  const ambient = 0.52;
  const fromEye = (0.16 * Math.abs(normal[NEARNESS])) / Math.abs(size);
  const fromLamp = 0.4 * Math.max(dot(normal, LAMP) / size, 0);
  const highlight = 0.16 * Math.max(dot(normal, GLINT) / size, 0) ** 30;
  return [x, y, nearness, ahead, dimming * (ambient + fromEye + fromLamp + highlight)];
}

// Triangles need not be wound alike, so each normal is first turned to agree with those it is added to.
function drawSurface(raster, vertices, { cells, colours }, colour) {
  const normals = vertices.map(() => [0, 0, 0]);
  const faces = [];
  for (let at = 0; at < cells.length; at += 3) {
    const corners = [cells[at], cells[at + 1], cells[at + 2]];
    const [a, b, c] = corners.map((point) => vertices[point]);
    const normal = cross(difference(b, a), difference(c, a));
    for (const point of corners) {
      normals[point] = mixed(normals[point], 1, normal, dot(normals[point], normal) < 0 ? -1 : 1);
    }
    if (a[AHEAD_OF_CUT] <= 0 || b[AHEAD_OF_CUT] <= 0 || c[AHEAD_OF_CUT] <= 0) {
      const facing = normal[NEARNESS] < 0 ? normal.map((part) => -part) : normal;
      faces.push({ corners, facing, own: colours?.[at / 3] });
    }
  }
  for (const { corners, facing, own } of faces) {
    const lit = corners.map((point) => litVertex(vertices[point], normals[point], facing));
    raster.triangle(...lit, own ?? colour);
  }
}

// A thread is brightest where it lies across the light.
function litThread([a, b]) {
  const along = difference(b, a);
  const light = 1.2 - 0.6 * (dot(along, LAMP) ** 2 / dot(along, along) || 0);
  return [a, b].map((vertex) => [...vertex.slice(0, LIGHT), vertex[LIGHT] * light]);
}

// The cut edge of a surface is drawn, and the cut face of a wall is filled.
function drawCut(raster, camera, shape, plane, fineness) {
  const lines = crossing(shape, plane);
  const colour = channels(shape.colour);
  const onScreen = (line) => line.map((place) => camera.vertex(place, false));
  if (shape.solid) raster.polygon(cutFace(lines, plane).map(onScreen), colour, 1.08);
  const radius = (shape.solid ? 0.8 : 1.7) * fineness;
  for (const line of lines.map(onScreen)) {
    for (const vertex of line) vertex[LIGHT] = shape.solid ? 0.75 : 1.05;
    for (let at = 1; at < line.length; at++) raster.thread(line[at - 1], line[at], radius, colour);
  }
}

function drawCompass(context, { right, up }, x, y) {
  AXES.forEach((name, axis) => {
    const tip = (length) => [x + length * right[axis], y - length * up[axis]];
    strokeLine(context, [[x, y], tip(22)], FAINT, 1.2);
    // An axis that points at the eye has no room for its name.
    const foreshortening = Math.hypot(right[axis], up[axis]);
    if (foreshortening > 0.2) write(context, name, ...tip(22 + 8 / foreshortening));
  });
}

// While it is `moving`, it is drawn coarsely to keep up.
function drawSolid(canvas, width, height, { plane, angles, cut, moving }, shapes) {
  const fineness = moving ? 1 : SHARPNESS;
  const raster = new Raster(width * fineness, height * fineness);
  const camera = cameraFor({ plane, cut, angles }, raster.width, raster.height);
  for (const shape of shapes) {
    const { xyz, cells, arity } = shape;
    const colour = channels(shape.colour);
    const isCut = cut && !shape.whole;
    const vertices = Array.from({ length: xyz.length / 3 }, (_, at) =>
      camera.vertex(xyz.subarray(3 * at, 3 * at + 3), isCut),
    );
    if (arity === 3) {
      drawSurface(raster, vertices, shape, colour);
      if (isCut) drawCut(raster, camera, shape, plane, fineness);
      continue;
    }
    for (let at = 0; at < cells.length; at += arity) {
      const ends = [vertices[cells[at]], vertices[cells[at + arity - 1]]];
      raster.thread(...litThread(ends), (arity === 1 ? 2 : 1.1) * fineness, colour);
    }
  }
  const context = cleared(canvas, width, height);
  drawImage(context, raster.image, 0, 0, width, height);
  drawCompass(context, camera, width - 42, height - 36);
  drawScale(context, 8, height - 9, camera.zoom / fineness, width);
}
