// A depth-buffered rasteriser. It needs no graphics card, so the page looks the same on any machine.
//
// A vertex is an array: x and y in pixels, and then these. Whatever is ahead of the cut is left out.
const NEARNESS = 2;
const AHEAD_OF_CUT = 3;
const LIGHT = 4;

// One entry of the vertex that is a `share` of the way from a to b.
const between = (a, b, share, entry) => a[entry] + share * (b[entry] - a[entry]);

class Raster {
  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.image = new ImageData(width, height);
    this.nearness = new Float32Array(width * height).fill(-Infinity);
  }

  // Light beyond 1 turns toward white, as a highlight does.
  put(at, nearness, colour, light) {
    if (!(nearness > this.nearness[at])) return;
    this.nearness[at] = nearness;
    const pixels = this.image.data;
    const gloss = light > 1 ? 255 * (light - 1) : 0;
    const lit = Math.min(light, 1);
    pixels[4 * at] = colour[0] * lit + gloss;
    pixels[4 * at + 1] = colour[1] * lit + gloss;
    pixels[4 * at + 2] = colour[2] * lit + gloss;
    pixels[4 * at + 3] = 255;
  }

  triangle(a, b, c, colour) {
    const area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
    if (!area) return;
    const left = Math.max(Math.ceil(Math.min(a[0], b[0], c[0])), 0);
    const right = Math.min(Math.max(a[0], b[0], c[0]), this.width - 1);
    const top = Math.max(Math.ceil(Math.min(a[1], b[1], c[1])), 0);
    const bottom = Math.min(Math.max(a[1], b[1], c[1]), this.height - 1);
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        // The barycentric weights of the three corners.
        const v = ((x - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (y - a[1])) / area;
        const w = ((b[0] - a[0]) * (y - a[1]) - (x - a[0]) * (b[1] - a[1])) / area;
        const u = 1 - v - w;
        if (u < -1e-9 || v < -1e-9 || w < -1e-9) continue;
        if (u * a[AHEAD_OF_CUT] + v * b[AHEAD_OF_CUT] + w * c[AHEAD_OF_CUT] > 0) continue;
        const nearness = u * a[NEARNESS] + v * b[NEARNESS] + w * c[NEARNESS];
        const light = u * a[LIGHT] + v * b[LIGHT] + w * c[LIGHT];
        this.put(y * this.width + x, nearness, colour, light);
      }
    }
  }

  // A round thread, darker toward its edges. From a point to itself, it is a bead.
  thread(a, b, radius, colour) {
    const steps = clamp(Math.ceil(Math.hypot(b[0] - a[0], b[1] - a[1])), 1, 4 * this.width);
    for (let step = 0; step <= steps; step++) {
      const share = step / steps;
      if (between(a, b, share, AHEAD_OF_CUT) > 0) continue;
      const cx = between(a, b, share, 0);
      const cy = between(a, b, share, 1);
      const nearness = between(a, b, share, NEARNESS);
      const light = between(a, b, share, LIGHT);
      for (let y = Math.max(Math.ceil(cy - radius), 0); y <= cy + radius && y < this.height; y++) {
        for (let x = Math.max(Math.ceil(cx - radius), 0); x <= cx + radius && x < this.width; x++) {
          const bulge = Math.sqrt(1 - ((x - cx) ** 2 + (y - cy) ** 2) / radius ** 2);
          this.put(y * this.width + x, nearness + bulge * radius, colour, light * (0.6 + 0.4 * bulge));
        }
      }
    }
  }

  // Fills flat outlines by the even-odd rule.
  polygon(loops, colour, light) {
    for (let y = 0; y < this.height; y++) {
      const cuts = [];
      for (const loop of loops) {
        loop.forEach((a, at) => {
          const b = loop[(at + 1) % loop.length];
          const share = (y - a[1]) / (b[1] - a[1]);
          const crossesRow = a[1] > y !== b[1] > y;
          if (crossesRow) cuts.push({ x: between(a, b, share, 0), nearness: between(a, b, share, NEARNESS) });
        });
      }
      cuts.sort((a, b) => a.x - b.x);
      for (let at = 0; at + 1 < cuts.length; at += 2) {
        const from = cuts[at];
        const to = cuts[at + 1];
        for (let x = Math.max(Math.ceil(from.x), 0); x < to.x && x < this.width; x++) {
          const nearness = between(from, to, (x - from.x) / (to.x - from.x), "nearness");
          this.put(y * this.width + x, nearness, colour, light);
        }
      }
    }
  }
}
