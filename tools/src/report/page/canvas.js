// Text, lines, colours and a scale on a canvas.

const FONT = "12px system-ui, sans-serif";
// Canvases have this many pixels to one of the page's, to stay sharp on any screen.
const SHARPNESS = 2;

const EDGE = "#9aa5b1";

// 256 colours, each red, green and blue, that blend some evenly spaced stops.
function colourTable(stops) {
  const colours = stops.map(channels);
  return Array.from({ length: 256 }, (_, level) => {
    const place = (level / 255.001) * (stops.length - 1);
    const [low, high] = colours.slice(Math.floor(place));
    return low.map((value, channel) => value + (place % 1) * (high[channel] - value));
  });
}

// Clears a canvas to a size in the page's pixels.
function cleared(canvas, width, height) {
  Object.assign(canvas, { width: width * SHARPNESS, height: height * SHARPNESS });
  const context = canvas.getContext("2d");
  context.scale(SHARPNESS, SHARPNESS);
  return Object.assign(context, { font: FONT, lineJoin: "round", lineCap: "round", textBaseline: "middle" });
}

function write(context, words, x, y, textAlign = "center", fillStyle = FAINT) {
  Object.assign(context, { textAlign, fillStyle }).fillText(words, x, y);
}

function writeUpward(context, words, x, y) {
  context.save();
  context.translate(x, y);
  context.rotate(-Math.PI / 2);
  write(context, words, 0, 0, "center", INK);
  context.restore();
}

function stroke(context, lines, strokeStyle, lineWidth, project = (point) => point) {
  context.beginPath();
  addToPath(context, lines, project);
  Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

function drawImage(context, image, x, y, width, height) {
  const sheet = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  sheet.getContext("2d").putImageData(image, 0, 0);
  Object.assign(context, { imageSmoothingQuality: "high" }).drawImage(sheet, x, y, width, height);
}

const strokeLine = (context, line, strokeStyle, lineWidth) => stroke(context, [line], strokeStyle, lineWidth);

function outline(context, left, top, width, height) {
  context.strokeStyle = EDGE;
  context.lineWidth = 1;
  context.strokeRect(left, top, width, height);
}

// A bar of some round length, about a sixth of the `room`. `zoom` is in pixels to a unit of length.
function drawScale(context, x, y, zoom, room) {
  const length = roundStep(room / 6 / zoom);
  const unit = DATA.units.length.label;
  const end = x + length * zoom;
  const bracket = [
    [x, y - 3],
    [x, y],
    [end, y],
    [end, y - 3],
  ];
  strokeLine(context, bracket, INK, 1.3);
  const label = number(length) + (unit === "length" ? "" : ` ${unit}`);
  write(context, label, end + 6, y - 1, "left", INK);
}
