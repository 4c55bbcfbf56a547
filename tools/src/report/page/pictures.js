// The player: the slice, the solid view, and their controls. The URL's fragment holds what is on show.

const lastHighest = (scores) => scores.lastIndexOf(Math.max(...scores));

// The frame that a fragment asks for; or else the one with the most motion, within a heart's last beat.
function openingFrame(asked) {
  const { frames } = PICTURES;
  const index = parseFloat(asked.get("frame"));
  if (Number.isFinite(index)) return clamp(Math.round(index), 0, frames.length - 1);
  const time = parseFloat(asked.get("time"));
  if (Number.isFinite(time)) return lastHighest(frames.map((frame) => -Math.abs(frame.time - time)));
  const from = DATA.heart ? spanOf(DATA.heart.sides[0])[0] : -Infinity;
  const motion = (frame) => (frame.time < from ? -1 : nearPeak(frame, PLANES[0], "speed", 0.02));
  return lastHighest(frames.map(motion));
}

class Player {
  constructor() {
    const { frames } = PICTURES;
    this.fields = [...FIELDS.keys()].filter((name) => frames.some((frame) => frame.slices[0]?.[name]));
    this.measures = [...MEASURES.keys()].filter(hasMeasure);
    this.legend = html("div", { style: "margin-top: 8px; font-size: 12.5px" });
    this.hasSolid = DATA.run.dimension === 3 && PARTS.length > 0;
    // The names of the parts that are switched off.
    this.hidden = new Set();
    // The end of the colour bar for each field and plane, once it has been found.
    this.limits = new Map();
    // Functions that bring each control in line with what is on show.
    this.updates = [];
    // The solid view's turn and tilt, in radians.
    this.angles = [0.42, 0.24];
    // While playing or dragging, the solid view is coarse and the fragment is left alone.
    this.moving = false;
    this.drawIsDue = false;
    this.playback = new Playback(() => this.advance());
    this.slice = html("canvas", { role: "img", "aria-label": "A slice of the fluid, with the structures" });
    this.solid = html("canvas", { role: "img", "aria-label": "The structures, shaded", class: "solid" });
    this.solid.addEventListener("pointerdown", (event) => this.solid.setPointerCapture(event.pointerId));
    this.solid.addEventListener("pointermove", (event) => this.drag(event));
    this.solid.addEventListener("pointerup", () => this.settle());
    this.readFragment();
    addEventListener("hashchange", () => {
      this.readFragment();
      this.draw();
    });
  }

  get frame() {
    return PICTURES.frames[this.index];
  }

  readFragment() {
    const asked = new URLSearchParams(location.hash.slice(1));
    this.index = openingFrame(asked);
    this.field = this.fields.find((name) => name === asked.get("field")) ?? this.fields[0];
    this.plane = PLANES.find((plane) => planeName(plane) === asked.get("plane")) ?? PLANES[0];
    const measures = [...this.measures, PLAIN];
    this.measure = measures.find((name) => name === asked.get("measure")) ?? measures[0];
    this.arrows = asked.get("arrows") !== "0";
    this.cut = asked.get("cut") !== "0";
    this.rescale = asked.get("rescale") === "1";
  }

  writeFragment() {
    const shown = new URLSearchParams({
      frame: this.index,
      field: this.field ?? "",
      plane: planeName(this.plane),
      arrows: Number(this.arrows),
      cut: Number(this.cut),
      rescale: Number(this.rescale),
    });
    if (this.measures.length > 0) shown.set("measure", this.measure);
    history.replaceState(null, "", `#${shown}`);
  }

  // However many changes come in one animation frame, they are drawn once.
  change(changes) {
    Object.assign(this, changes);
    if (!this.drawIsDue) {
      this.drawIsDue = true;
      requestAnimationFrame(() => {
        this.drawIsDue = false;
        this.draw();
      });
    }
    if (!this.moving) this.writeFragment();
  }

  // Once a control is let go, the view is still, unless the film is playing.
  settle() {
    this.change({ moving: this.playback.isPlaying });
  }

  drag({ buttons, movementX, movementY }) {
    if (!buttons) return;
    const turn = this.angles[0] - movementX / PIXELS_A_RADIAN;
    const tilt = clamp(this.angles[1] + movementY / PIXELS_A_RADIAN, -1.5, 1.5);
    this.change({ angles: [turn, tilt], moving: true });
  }

  // A slow machine plays slowly, and skips no frame.
  advance() {
    if (this.drawIsDue) return;
    this.change({ index: (this.index + 1) % PICTURES.frames.length, moving: true });
  }

  togglePlay() {
    this.playback.toggle();
    this.settle();
  }

  // One colour scale holds for all frames, unless each is to have its own.
  limitOf(field) {
    const of = (frame) => nearPeak(frame, this.plane, field, FIELDS.get(field).spikes);
    const key = field + planeName(this.plane);
    if (!this.limits.has(key)) this.limits.set(key, Math.max(...PICTURES.frames.map(of)));
    return (this.rescale ? of(this.frame) : this.limits.get(key)) || 1;
  }

  rangeOf(field) {
    if (isScalar(field)) return scalarRange(this.rescale ? [this.frame] : PICTURES.frames, this.plane, field);
    return [FIELDS.get(field).signed ? -this.limitOf(field) : 0, this.limitOf(field)];
  }

  // The shapes on show, with any solid in the colours of its measure. The legend is brought in line with them.
  paintedShapes() {
    const { frame, measure } = this;
    const shapes = shapesOf(frame, this.hidden);
    this.legend.replaceChildren();
    if (measure === PLAIN) return shapes;
    if (!this.limits.has(measure)) this.limits.set(measure, measureRange(measure, PICTURES.frames));
    const range = this.rescale ? measureRange(measure, [frame]) : this.limits.get(measure);
    this.legend.append(...measureLegend(measure, range));
    return shapes.map((shape) => painted(shape, frame, measure, range));
  }

  draw() {
    const shapes = this.paintedShapes();
    const [across, up] = this.plane.axes.map((axis) => DATA.run.size[axis]);
    const sideBySide = this.hasSolid && across < 2.5 * up;
    const widthAlone = across > 1.3 * up ? 1110 : 700;
    const width = sideBySide ? 620 : widthAlone;
    this.slice.parentNode.className = sideBySide ? "views two" : "views";
    this.slice.style.maxWidth = `${width}px`;
    drawSlice(this.slice, width, this, shapes, (field) => this.rangeOf(field));
    if (this.hasSolid) {
      const [wide, high] = sideBySide ? [490, Math.max(this.slice.height / SHARPNESS, 360)] : [1110, 400];
      drawSolid(this.solid, wide, high, this, shapes);
    }
    this.updates.forEach((update) => update());
    if (PICTURES.frames.length > 1) timeListeners.forEach((listener) => listener(this.frame.time));
  }

  // Returns `node`. After each drawing, its `property` is set to what `valueNow` gives.
  bound(node, property, valueNow) {
    this.updates.push(() => {
      node[property] = valueNow();
    });
    return node;
  }

  toggleButton(attributes, isPressed, ...children) {
    const button = html("button", attributes, ...children);
    this.updates.push(() => button.setAttribute("aria-pressed", isPressed()));
    return button;
  }

  // Buttons that set `this[key]` to one of some options.
  choice(key, options, nameOf) {
    if (options.length < 2) return null;
    const button = (option) => {
      const click = () => this.change({ [key]: option });
      return this.toggleButton({ click }, () => this[key] === option, nameOf(option));
    };
    return html("div", { class: "choice", role: "group", "aria-label": key }, options.map(button));
  }

  checkbox(key, label) {
    const box = html("input", { type: "checkbox", change: () => this.change({ [key]: box.checked }) });
    this.bound(box, "checked", () => this[key]);
    return html("label", {}, box, label);
  }

  partSwitch([name, colour]) {
    const click = () => {
      if (!this.hidden.delete(name)) this.hidden.add(name);
      this.change({});
    };
    const attributes = { class: "part", click, title: "Show or hide" };
    const isShown = () => !this.hidden.has(name);
    return this.toggleButton(attributes, isShown, swatch(colour), name.replaceAll("_", " "));
  }

  timeline() {
    const last = PICTURES.frames.length - 1;
    const input = () => this.change({ index: Number(slider.value), moving: true });
    const change = () => this.settle();
    const slider = html("input", { type: "range", min: 0, max: last, "aria-label": "Time", input, change });
    const play = html("button", { class: "play", click: () => this.togglePlay() });
    const reading = () => [
      `t = ${instant(this.frame.time)}`,
      phaseAt(this.frame.time) ?? `step ${count(this.frame.step)}`,
    ];
    return html(
      "div",
      { class: "timeline" },
      last > 0 && this.bound(play, "textContent", () => this.playback.label),
      last > 0 && this.bound(slider, "value", () => this.index),
      this.bound(html("output"), "textContent", () => reading().join(" · ")),
    );
  }

  caption() {
    const { plane, field } = this;
    const { frames, snapshots, left_out } = PICTURES;
    const [right, up, across] = [...plane.axes, plane.across].map((axis) => AXES[axis]);
    const values = fieldOf(this.frame, plane, field);
    const range = values && extent(values).map((end) => number(end, 2));
    return [
      range && `Here the ${fieldTitle(field)} is from ${range.join(" to ")}.`,
      DATA.run.dimension === 3 && `The slice is at ${across} = ${number(plane.first[plane.across], 4)}.`,
      this.hasSolid && "Drag the shaded view to turn it.",
      this.rescale && "Each frame has its own colour scale.",
      field === "vorticity" && `Vorticity is positive from ${right} toward ${up}.`,
      field === "pressure" && "Pressure is measured from its mean over the box.",
      plane.stride > 1 && `One point in ${plane.stride} is shown along each axis.`,
      PARTS.some((part) => part.thinned) && "The structures are drawn with fewer points than they have.",
      left_out > 0 && `${count(left_out)} more parts are not drawn.`,
      frames.length < snapshots && `These are ${frames.length} of ${count(snapshots)} snapshots.`,
      snapshots === 0 && "There is no snapshot yet, so these are the structures as they started.",
      snapshots === 1 && "There is one snapshot; set output.every for a film.",
    ];
  }

  layOut() {
    const colours = new Map(PARTS.map(({ name, colour }) => [name, colour]));
    return card(
      null,
      html(
        "div",
        { class: "controls" },
        this.choice("field", this.fields, (field) => (isScalar(field) ? fieldTitle(field) : capital(field))),
        this.choice("measure", [...this.measures, PLAIN], (name) => capital(measureName(name))),
        this.choice("plane", PLANES, (plane) => [...planeName(plane)].join("–")),
        this.fields.includes("speed") && this.checkbox("arrows", "Arrows"),
        this.fields.length > 0 && PICTURES.frames.length > 1 && this.checkbox("rescale", "Rescale"),
        this.hasSolid && this.checkbox("cut", "Cut open"),
        html(
          "div",
          { class: "parts" },
          [...colours].map((part) => this.partSwitch(part)),
        ),
      ),
      html("div", {}, this.slice, this.hasSolid && this.solid),
      this.measures.length > 0 && this.legend,
      this.timeline(),
      this.bound(note(), "textContent", () => sentences(this.caption())),
    );
  }
}

const player = PICTURES && new Player();

function picturesSection() {
  const none =
    "There are no snapshots to draw. The case's output.every and output.fields choose what a run keeps.";
  return section("The flow", player ? player.layOut() : note(none));
}
