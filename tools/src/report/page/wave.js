// A cochlea's travelling wave: a chart along the membrane, the membrane in space, and their own time slider.

// In a centimetre.
const NANOMETRES = 1e7;
const ALONG = "distance from the base (cm)";

// The distance along a line to each of its places.
function distancesAlong(places) {
  const distances = [0];
  for (let at = 1; at < places.length; at++) {
    distances.push(distances[at - 1] + apart(places[at], places[at - 1]));
  }
  return distances;
}

class Wave {
  // `rest` has the partition's points at rest, from base to apex, in rows that are `across` points wide.
  constructor({ across, rest, frames, snapshots }, envelope) {
    Object.assign(this, { across, rest, snapshots, envelope });
    this.middle = Math.floor((across - 1) / 2);
    this.frames = frames.map(({ time, step, codes }) => ({
      time,
      moved: Array.from(decoded(codes, Int8Array), (code) => code * step * NANOMETRES),
    }));
    this.limit = extent(...this.frames.map(({ moved }) => moved.map(Math.abs)))[1] || 1;
    this.distances = distancesAlong(this.midline(rest));
    this.angles = [this.openingTurn(), 0.95];
    this.index = this.openingFrame();
    this.playback = new Playback(() => this.draw((this.index + 1) % this.frames.length));
  }

  // A spiral is turned so that its upper turns do not hide the part that moves most.
  openingTurn() {
    const { rest, frames, limit } = this;
    const isSpiral = rest.at(-1)[2] > rest[0][2];
    const liveliest = frames.map(({ moved }) => rest[moved.map(Math.abs).indexOf(limit)]).find(Boolean);
    const [x, y] = isSpiral && liveliest ? liveliest : [0, -1];
    return -Math.PI / 2 - Math.atan2(y, x);
  }

  openingFrame() {
    const asked = parseFloat(new URLSearchParams(location.hash.slice(1)).get("time"));
    if (Number.isFinite(asked)) {
      const gaps = this.frames.map(({ time }) => Math.abs(time - asked));
      return gaps.indexOf(Math.min(...gaps));
    }
    // A tone is at its steadiest at the end. Anything else opens a quarter of the way through.
    return DATA.cochlea.frequency ? this.frames.length - 1 : Math.floor(this.frames.length / 4);
  }

  midline(values) {
    return values.filter((_, at) => at % this.across === this.middle);
  }

  chart() {
    const picture = emptyChart(1110, 250, "The wave");
    const box = { left: 68, right: 1095, top: 14, bottom: 208 };
    const bounds = this.envelope?.amplitude.map((amplitude) => amplitude * NANOMETRES) ?? [];
    const most = Math.max(this.limit, extent(bounds)[1]);
    this.plot = axes(
      picture,
      box,
      { range: extent(this.distances), title: ALONG },
      { range: padded([-most, most]), title: "displacement (nm)" },
    );
    for (const sign of this.envelope ? [1, -1] : []) {
      const edge = bounds.map((bound) => sign * bound);
      this.plot.curve(this.envelope.distance, edge, { stroke: "#9aa5b1", "stroke-dasharray": "5 4" });
    }
    this.line = picture.appendChild(svg("g"));
    return picture;
  }

  // From above and to one side, in the plane of the picture: rightward, upward, and nearer.
  view([x, y, z]) {
    const [turn, tilt] = this.angles;
    const right = x * Math.cos(turn) - y * Math.sin(turn);
    const away = x * Math.sin(turn) + y * Math.cos(turn);
    return [right, away * Math.sin(tilt) + z * Math.cos(tilt), z * Math.sin(tilt) - away * Math.cos(tilt)];
  }

  // The membrane's patches are coloured and lifted by their displacement, and painted from far to near.
  drawSheet(moved) {
    const { across, rest, limit, distances } = this;
    const lift = 0.4 * apart(rest[0], rest[across - 1]);
    const flat = rest.map((place) => this.view(place));
    const [[left, right], [low, high]] = [0, 1].map((axis) => extent(flat.map((place) => place[axis])));
    const zoom = Math.min(960 / (right - left), 560 / (high - low + 2 * lift));
    const height = clamp(zoom * (high - low + 2 * lift) + 70, 180, 630);
    const project = ([x, y]) => [
      555 + zoom * (x - (left + right) / 2),
      height / 2 - 12 - zoom * (y - (low + high) / 2),
    ];
    const places = rest.map(([x, y, z], at) => this.view([x, y, z - (lift * moved[at]) / limit]));
    const context = cleared(this.sheet, 1110, height);
    const table = colourTable(DIVERGING);
    const patches = [...rest.keys()]
      .filter((at) => at + across < rest.length && at % across < across - 1)
      .map((at) => [at, at + 1, at + across + 1, at + across])
      .sort((a, b) => flat[a[0]][2] + flat[a[2]][2] - flat[b[0]][2] - flat[b[2]][2]);
    for (const corners of patches) {
      const share = corners.reduce((sum, at) => sum + moved[at], 0) / 4 / limit;
      const isShelf = [0, across - 2].includes(corners[0] % across);
      const colour = isShelf
        ? shaded("#aab2bd", 1 + (0.25 * corners[0]) / rest.length)
        : `rgb(${table[Math.round(127.5 * (1 + share))]})`;
      stroke(context, [[...corners, corners[0]].map((at) => places[at])], colour, 0.8, project);
      Object.assign(context, { fillStyle: colour }).fill();
    }
    this.midline([...rest.keys()]).forEach((point, at) => {
      const halves = Math.floor(2 * distances[at]);
      if (at > 0 && halves === Math.floor(2 * distances[at - 1])) return;
      const [x, y] = project(flat[point + this.middle]);
      write(context, at === 0 ? "base" : `${halves / 2} cm`, x, y + 9, "center", INK);
    });
    this.drawKey(context, height, lift);
  }

  // The colour bar, and how much the heights are magnified.
  drawKey(context, height, lift) {
    const { limit } = this;
    const bar = context.createLinearGradient(860, 0, 1020, 0);
    DIVERGING.forEach((colour, at) => bar.addColorStop(at / (DIVERGING.length - 1), colour));
    Object.assign(context, { fillStyle: bar }).fillRect(860, height - 16, 160, 10);
    write(context, number(-limit, 2), 853, height - 11, "right");
    write(context, `${number(limit, 2)} nm`, 1027, height - 11, "left");
    const magnification = Number(((lift * NANOMETRES) / limit).toPrecision(2));
    write(context, `Heights are magnified ${count(magnification)} times`, 8, height - 11, "left");
  }

  draw(index = this.index) {
    this.index = index;
    const { time, moved } = this.frames[index];
    const { frequency } = DATA.cochlea;
    const points = this.midline(moved).map(
      (value, at) => `${this.plot.x(this.distances[at])},${this.plot.y(value)}`,
    );
    this.line.replaceChildren(
      svg("polyline", { points: points.join(" "), class: "curve", stroke: PALETTE[0] }),
    );
    if (this.sheet) this.drawSheet(moved);
    this.slider.value = index;
    const cycles = frequency ? ` · ${number(time * frequency)} cycles` : "";
    this.reading.textContent = `t = ${number(1e3 * time, 4)} ms${cycles}`;
  }

  togglePlay(button) {
    this.playback.toggle();
    button.textContent = this.playback.label;
  }

  drag({ buttons, movementX, movementY }) {
    if (!buttons) return;
    this.angles = [
      this.angles[0] + movementX / PIXELS_A_RADIAN,
      clamp(this.angles[1] + movementY / PIXELS_A_RADIAN, 0.1, Math.PI / 2),
    ];
    this.draw();
  }

  layOut() {
    const input = () => this.draw(Number(this.slider.value));
    const pointermove = (event) => this.drag(event);
    const max = this.frames.length - 1;
    this.slider = html("input", { type: "range", min: 0, max, "aria-label": "The wave's time", input });
    this.reading = html("output");
    const label = "The membrane, coloured by its displacement";
    this.sheet =
      this.across > 3 && html("canvas", { role: "img", "aria-label": label, class: "solid", pointermove });
    const play = html("button", { class: "play", click: () => this.togglePlay(play) }, "Play");
    const whole = card(
      null,
      this.chart(),
      html("div", { class: "timeline" }, play, this.slider, this.reading),
      this.sheet,
      note(
        "The chart follows the membrane's midline.",
        this.envelope && "The dashes are its envelope.",
        this.sheet &&
          "Positive is down, away from the oval window's side. The bony shelves are grey; drag to turn them.",
        this.frames.length < this.snapshots &&
          `These are ${this.frames.length} of ${count(this.snapshots)} snapshots.`,
      ),
    );
    this.draw();
    return whole;
  }
}
