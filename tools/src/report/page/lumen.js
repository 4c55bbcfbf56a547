// A vessel in its file's own frame: the wall in colour, beside the streamlines within it.

const VIEW_WIDTH = 545;
const VIEW_HEIGHT = 560;
// The share of the values that may lie above a colour bar.
const ABOVE_THE_BAR = 0.02;
const SHEAR_UNIT = "dyn/cm²";
const SPEED_COLOURS = ["#2b3a8f", "#2f8fc4", "#4cbf9a", "#e8c53a", "#e9772e", "#b31f2b"];

function triples(numbers) {
  return Array.from({ length: numbers.length / 3 }, (_, at) => [...numbers.subarray(3 * at, 3 * at + 3)]);
}

const normalised = (vector) => mixed(vector, 1 / Math.hypot(...vector), vector, 0);

function nearTop(values) {
  const sorted = Float32Array.from(values).sort();
  return sorted[Math.floor((1 - ABOVE_THE_BAR) * (sorted.length - 1))] || 1;
}

// Rightward, upward and toward the eye. The view is along the axis on which the places spread least.
function broadside(places) {
  const spreads = [0, 1, 2].map((axis) => {
    const [low, high] = extent(places.map((place) => place[axis]));
    return { axis, spread: high - low };
  });
  const [, right, up] = spreads.sort((a, b) => a.spread - b.spread).map(({ axis }) => unitAlong(axis));
  return { right, up };
}

class LumenViews {
  constructor({ wall, streamlines, figures }) {
    this.figures = figures;
    this.places = triples(decoded(wall.places, Float32Array));
    this.cells = decoded(wall.triangles, Uint16Array);
    this.lines = streamlines.map(({ places, speeds }) => ({
      places: triples(decoded(places, Float32Array)),
      speeds: decoded(speeds, Float32Array),
    }));
    this.fastest = nearTop(this.lines.flatMap((line) => [...line.speeds]));
    const shear = (key, name) => ({ name, unit: SHEAR_UNIT, values: decoded(wall[key], Float32Array) });
    const index = { ...shear("oscillatory_index", "Oscillatory index"), unit: "", top: 0.5 };
    const pulsing = [shear("mean_shear", "Mean shear"), shear("peak_shear", "Shear at peak flow"), index];
    const last = shear("shear", "Shear at the end");
    this.measures = figures.is_steady ? [last, pulsing[0], index] : [...pulsing, last];
    this.measure = this.measures[0];
    this.middle = [0, 1, 2].map((axis) => {
      const [low, high] = extent(this.places.map((place) => place[axis]));
      return (low + high) / 2;
    });
    const reach = extent(this.places.map((place) => apart(place, this.middle)))[1];
    this.zoom = (0.47 * VIEW_WIDTH) / reach;
    this.axes = broadside(this.places);
  }

  // As the rasteriser takes it, on a raster with `fineness` pixels to one of the page's.
  vertex(place, fineness) {
    const { right, up } = this.axes;
    const off = mixed(place, this.zoom * fineness, this.middle, -this.zoom * fineness);
    const x = (VIEW_WIDTH * fineness) / 2 + dot(off, right);
    const y = ((VIEW_HEIGHT - 30) * fineness) / 2 - dot(off, up);
    return [x, y, dot(off, cross(right, up)), 0, 1];
  }

  drawWall(raster, vertices, top) {
    const table = colourTable(WARM);
    const { cells } = this;
    const { values } = this.measure;
    const colours = Array.from({ length: cells.length / 3 }, (_, at) => {
      const mean = (values[cells[3 * at]] + values[cells[3 * at + 1]] + values[cells[3 * at + 2]]) / 3;
      return table[Math.round(255 * clamp(mean / top || 0, 0, 1))];
    });
    drawSurface(raster, vertices, { cells, colours });
  }

  // The wall is a pale backdrop, so that it hides no line.
  drawLines(raster, vertices, fineness) {
    drawSurface(raster, vertices, { cells: this.cells }, [255, 255, 255]);
    const pixels = raster.image.data;
    for (let at = 3; at < pixels.length; at += 4) pixels[at] *= 0.4;
    raster.nearness.fill(-Infinity);
    const table = colourTable(SPEED_COLOURS);
    for (const { places, speeds } of this.lines) {
      const line = places.map((place) => this.vertex(place, fineness));
      for (let at = 1; at < line.length; at++) {
        const colour = table[Math.round(255 * clamp(speeds[at] / this.fastest || 0, 0, 1))];
        raster.thread(line[at - 1], line[at], fineness, colour);
      }
    }
  }

  // Shows a raster, with the openings' names, the axes, and a colour bar from 0 to `top`.
  show(canvas, raster, stops, top, unit) {
    const context = cleared(canvas, VIEW_WIDTH, VIEW_HEIGHT);
    drawImage(context, raster.image, 0, 0, VIEW_WIDTH, VIEW_HEIGHT);
    for (const { name, centre } of this.figures.openings) {
      const [x, y] = this.vertex(centre, 1);
      Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, textAlign: "center" }).strokeText(
        name,
        x,
        y,
      );
      write(context, name, x, y, "center", INK);
    }
    drawCompass(context, this.axes, VIEW_WIDTH - 42, VIEW_HEIGHT - 40);
    const bar = context.createLinearGradient(20, 0, 200, 0);
    stops.forEach((colour, at) => bar.addColorStop(at / (stops.length - 1), colour));
    Object.assign(context, { fillStyle: bar }).fillRect(20, VIEW_HEIGHT - 16, 180, 10);
    write(context, "0", 14, VIEW_HEIGHT - 11, "right");
    write(context, `${number(top, 2)} ${unit}`, 207, VIEW_HEIGHT - 11, "left");
  }

  // While it is being turned, it is drawn coarsely to keep up.
  draw(fineness = SHARPNESS) {
    const vertices = this.places.map((place) => this.vertex(place, fineness));
    const [wall, lines] = [0, 1].map(() => new Raster(VIEW_WIDTH * fineness, VIEW_HEIGHT * fineness));
    const top = this.measure.top ?? nearTop(this.measure.values);
    this.drawWall(wall, vertices, top);
    this.show(this.canvases[0], wall, WARM, top, this.measure.unit);
    this.drawLines(lines, vertices, fineness);
    this.show(this.canvases[1], lines, SPEED_COLOURS, this.fastest, "cm/s");
    this.buttons.forEach((button, at) =>
      button.setAttribute("aria-pressed", this.measures[at] === this.measure),
    );
  }

  drag({ buttons, movementX, movementY }) {
    if (!buttons) return;
    const { right, up } = this.axes;
    const turned = normalised(mixed(right, 1, cross(right, up), movementX / PIXELS_A_RADIAN));
    const tilted = normalised(mixed(up, 1, cross(turned, up), -movementY / PIXELS_A_RADIAN));
    this.axes = { right: turned, up: tilted };
    this.draw(1);
  }

  choose(measure) {
    this.measure = measure;
    this.draw();
  }

  layOut(remarks) {
    const events = { pointermove: (event) => this.drag(event), pointerup: () => this.draw() };
    this.canvases = ["The wall, in colour", "The streamlines"].map((label) =>
      html("canvas", { role: "img", "aria-label": label, class: "solid", ...events }),
    );
    this.buttons = this.measures.map((measure) =>
      html("button", { click: () => this.choose(measure) }, measure.name),
    );
    this.draw();
    return card(
      null,
      html("div", { class: "choice wall" }, this.buttons),
      html("div", { class: "pair" }, this.canvases),
      note(
        `The streamlines start in the inlet, at t = ${instant(this.figures.peak_time)}, and are coloured by speed.`,
        `Drag to turn. Up to ${100 * ABOVE_THE_BAR}% of the values lie above a colour bar, and take its last colour.`,
        remarks,
      ),
    );
  }
}
