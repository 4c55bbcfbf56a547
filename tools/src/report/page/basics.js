// What all sections share: the data, elements, numbers, and the time that the slider shows.

const DATA = JSON.parse(document.getElementById("data").textContent);
const INK = "#1f2933";
const FAINT = "#616e7c";
const PALETTE = ["#1f6fb2", "#d1495b", "#2a9d6f", "#e08e0b", "#7b5ea7", "#3d4852"];

// Gives a node attributes, event listeners (the attributes that are functions) and children.
// A child that is false or missing is left out. Strings become text nodes and never markup, so a name stays a name.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat(3).filter(Boolean));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Joins sentences, leaving out those that are false or missing.
const sentences = (...words) => words.flat().filter(Boolean).join(" ");
const note = (...words) => html("p", { class: "note" }, sentences(...words));
const section = (title, ...children) => html("section", {}, html("h2", {}, title), children);
const card = (title, ...children) => html("figure", {}, title && html("h3", {}, title), children);
const swatch = (colour) => html("i", { class: "swatch", style: `background:${colour}` });
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const count = (whole) => whole.toLocaleString("en-US");
const minus = (text) => text.replace("-", "−");

function powerOfTen(exponent) {
  return "10" + [...String(exponent)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");
}

function number(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const [mantissa, exponent] = value
    .toExponential(digits - 1)
    .split("e")
    .map(Number);
  const plain = exponent > -4 && exponent < 6;
  return minus(plain ? String(Number(value.toPrecision(digits))) : `${mantissa} × ${powerOfTen(exponent)}`);
}

// A time of the run. It has no unit unless the case names its units.
const instant = (time) => number(time, 4) + (DATA.units.time.label === "s" ? " s" : "");

// The lowest and highest of the finite values in some lists.
function extent(...lists) {
  let low = Infinity;
  let high = -Infinity;
  for (const list of lists) {
    for (const value of list) {
      if (!Number.isFinite(value)) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  return low <= high ? [low, high] : [0, 0];
}

// The nearest of 1, 2 and 5 times a power of ten.
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  const mantissa = rough / power;
  if (mantissa < 1.5) return power;
  if (mantissa < 3.2) return 2 * power;
  if (mantissa < 7.1) return 5 * power;
  return 10 * power;
}

// About `wanted` round values in a range. What their labels would all repeat goes into `suffix`, for the title.
function ticks([low, high], wanted) {
  const step = roundStep((high - low) / wanted);
  const first = Math.ceil(low / step - 1e-6);
  const length = clamp(Math.floor(high / step + 1e-6) - first + 1, 0, 40);
  // A narrow range far from zero is labelled from its first mark.
  const offset = Math.abs(low) > 2e4 * step ? first * step : 0;
  const size = Math.floor(Math.log10(Math.max(Math.abs(low - offset), Math.abs(high - offset))));
  const exponent = size < -3 || size > 4 ? size : 0;
  const decimals = clamp(exponent - Math.floor(Math.log10(step) + 1e-9), 0, 12);
  const marks = Array.from({ length }, (_, at) => (first + at) * step).map((value) => ({
    value,
    label: minus(((value - offset) / 10 ** exponent).toFixed(decimals)),
  }));
  const suffix =
    (exponent ? ` × ${powerOfTen(exponent)}` : "") + (offset ? ` above ${number(offset, 14)}` : "");
  return { marks, suffix };
}

// The linear function that takes one range to another.
const mapping =
  ([low, high], [from, to]) =>
  (value) =>
    from + ((value - low) / (high - low)) * (to - from);

// A column of the series as a trace, which is its `times` and its `values`.
const traceOf = (name) => DATA.series.columns.find((column) => column.name === name)?.trace;

// A trace's value at any time, by straight lines between its samples.
function valueAt({ times, values }, time) {
  let low = 0;
  let high = times.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  const share = clamp((time - times[low]) / (times[high] - times[low]) || 0, 0, 1);
  return values[low] + share * (values[high] - values[low]);
}

function decoded(base64, Type) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Type(bytes.buffer);
}

// Each is called with the time of the frame on show.
const timeListeners = [];

// Calls `advance` at a film's pace, while it plays.
class Playback {
  static MILLISECONDS_A_FRAME = 90;
  #advance;
  #timer = null;

  constructor(advance) {
    this.#advance = advance;
  }

  get isPlaying() {
    return this.#timer !== null;
  }

  // What the button that toggles it says.
  get label() {
    return this.isPlaying ? "Pause" : "Play";
  }

  toggle() {
    if (this.isPlaying) {
      clearInterval(this.#timer);
      this.#timer = null;
    } else {
      this.#timer = setInterval(this.#advance, Playback.MILLISECONDS_A_FRAME);
    }
  }
}

// How far a view turns for a drag.
const PIXELS_A_RADIAN = 120;
