// The player: the slice, the solid view, and their controls. The URL's fragment holds what is on show.

const MILLISECONDS_A_FRAME = 90;

class Player {
  constructor() {
    const { frames } = PICTURES;
    this.fields = [...FIELDS.keys()].filter((name) => frames.some((frame) => frame.slices[0]?.[name]));
    this.hasSolid = DATA.run.dimension === 3 && PARTS.length > 0;
    Object.assign(this, {
      hidden: new Set(),
      limits: new Map(),
      updates: [],
      angles: [0.42, 0.24],
      moving: false,
    });
    this.slice = html("canvas", { role: "img", "aria-label": "A slice of the fluid, with the structures" });
    this.solid = html("canvas", { role: "img", "aria-label": "The structures, shaded", class: "solid" });
    this.solid.addEventListener("pointerdown", (event) => this.solid.setPointerCapture(event.pointerId));
    this.solid.addEventListener("pointermove", (event) => this.drag(event));
    this.solid.addEventListener("pointerup", () => this.change({ moving: Boolean(this.timer) }));
    this.readFragment();
    addEventListener("hashchange", () => (this.readFragment(), this.draw()));
  }

  get frame() {
    return PICTURES.frames[this.index];
  }

  // It opens on the frame with the most motion, in a heart's last beat, unless the fragment names one.
  readFragment() {
    const [asked, { frames }] = [new URLSearchParams(location.hash.slice(1)), PICTURES];
    const from = DATA.heart ? spanOf(DATA.heart.sides[0])[0] : -Infinity;
    const highest = (scores) => scores.lastIndexOf(Math.max(...scores));
    const [index, time] = ["frame", "time"].map((key) => parseFloat(asked.get(key)));
    if (Number.isFinite(index)) this.index = clamp(Math.round(index), 0, frames.length - 1);
    else if (Number.isFinite(time)) this.index = highest(frames.map((frame) => -Math.abs(frame.time - time)));
    else
      this.index = highest(
        frames.map((frame) => (frame.time < from ? -1 : nearPeak(frame, PLANES[0], "speed", 0.02))),
      );
    this.field = this.fields.find((name) => name === asked.get("field")) ?? this.fields[0];
    this.plane = PLANES.find((plane) => planeName(plane) === asked.get("plane")) ?? PLANES[0];
    [this.arrows, this.cut] = ["arrows", "cut"].map((key) => asked.get(key) !== "0");
    this.rescale = asked.get("rescale") === "1";
  }

  change(changes) {
    Object.assign(this, changes);
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.draw();
    });
    if (this.moving) return;
    const flags = ["arrows", "cut", "rescale"].map((key) => [key, Number(this[key])]);
    const shown = [
      ["frame", this.index],
      ["field", this.field ?? ""],
      ["plane", planeName(this.plane)],
      ...flags,
    ];
    history.replaceState(null, "", `#${new URLSearchParams(shown)}`);
  }

  drag({ buttons, movementX, movementY }) {
    const [turn, tilt] = this.angles;
    if (buttons)
      this.change({
        angles: [turn - movementX / 120, clamp(tilt + movementY / 120, -1.5, 1.5)],
        moving: true,
      });
  }

  togglePlay() {
    const advance = () =>
      this.pending || this.change({ index: (this.index + 1) % PICTURES.frames.length, moving: true });
    this.timer = this.timer ? clearInterval(this.timer) : setInterval(advance, MILLISECONDS_A_FRAME);
    this.change({ moving: Boolean(this.timer) });
  }

  // One colour scale holds for all frames, unless each is to have its own.
  limitOf(field) {
    const of = (frame) => nearPeak(frame, this.plane, field, FIELDS.get(field).spikes);
    const key = field + planeName(this.plane);
    if (!this.limits.has(key)) this.limits.set(key, Math.max(...PICTURES.frames.map(of)));
    return (this.rescale ? of(this.frame) : this.limits.get(key)) || 1;
  }

  draw() {
    const shapes = shapesOf(this.frame, this.hidden);
    const [across, up] = this.plane.axes.map((axis) => DATA.run.size[axis]);
    const sideBySide = this.hasSolid && across < 2.5 * up;
    const width = sideBySide ? 620 : across > 1.3 * up ? 1110 : 700;
    this.slice.parentNode.className = sideBySide ? "views two" : "views";
    this.slice.style.maxWidth = `${width}px`;
    drawSlice(this.slice, width, this, shapes, (field) => this.limitOf(field));
    if (this.hasSolid) {
      const [wide, high] = sideBySide ? [490, Math.max(this.slice.height / SHARPNESS, 360)] : [1110, 400];
      drawSolid(this.solid, wide, high, this, shapes);
    }
    this.updates.forEach((update) => update());
    if (PICTURES.frames.length > 1) followers.forEach((follow) => follow(this.frame.time));
  }

  // A control, with what keeps it in step.
  live(node, update) {
    this.updates.push(() => update(node));
    return node;
  }

  choice(key, options, nameOf) {
    const button = (option) =>
      this.live(html("button", { click: () => this.change({ [key]: option }) }, nameOf(option)), (node) =>
        node.setAttribute("aria-pressed", this[key] === option),
      );
    return (
      options.length > 1 &&
      html("div", { class: "choice", role: "group", "aria-label": key }, options.map(button))
    );
  }

  checkbox(key, label) {
    const box = html("input", { type: "checkbox", change: () => this.change({ [key]: box.checked }) });
    return html(
      "label",
      {},
      this.live(box, () => (box.checked = this[key])),
      label,
    );
  }

  partSwitch([name, colour]) {
    const click = () => {
      if (!this.hidden.delete(name)) this.hidden.add(name);
      this.change({});
    };
    const button = html("button", { class: "part", click, title: "Show or hide" }, swatch(colour), name.replaceAll("_", " "));
    return this.live(button, () => button.setAttribute("aria-pressed", !this.hidden.has(name)));
  }

  timeline() {
    const last = PICTURES.frames.length - 1;
    const input = () => this.change({ index: Number(slider.value), moving: true });
    const change = () => this.change({ moving: Boolean(this.timer) });
    const slider = html("input", { type: "range", min: 0, max: last, "aria-label": "Time", input, change });
    const play = html("button", { class: "play", click: () => this.togglePlay() });
    const reading = () => [
      `t = ${instant(this.frame.time)}`,
      phaseAt(this.frame.time) ?? `step ${count(this.frame.step)}`,
    ];
    return html(
      "div",
      { class: "timeline" },
      last > 0 && this.live(play, () => (play.textContent = this.timer ? "Pause" : "Play")),
      last > 0 && this.live(slider, () => (slider.value = this.index)),
      this.live(html("output"), (node) => (node.textContent = reading().join(" · "))),
    );
  }

  caption() {
    const { plane, field } = this;
    const { frames, snapshots, left_out } = PICTURES;
    const [right, up, across] = [...plane.axes, plane.across].map((axis) => AXES[axis]);
    const [values, unit] = [fieldOf(this.frame, plane, field), DATA.units[field]?.label];
    return [
      values &&
        `Here the ${withUnit(field, unit)} is from ${extent(values)
          .map((end) => number(end, 2))
          .join(" to ")}.`,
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
        this.choice("field", this.fields, capital),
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
      this.timeline(),
      this.live(note(), (node) => (node.textContent = note(this.caption()).textContent)),
    );
  }
}

const player = PICTURES && new Player();

function picturesSection() {
  const none =
    "There are no snapshots to draw. The case's output.every and output.fields choose what a run keeps.";
  return section("The flow", player ? player.layOut() : note(none));
}
