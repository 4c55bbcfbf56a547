// A depth-buffered rasteriser. It needs no graphics card, so the page looks the same on any machine.
//
// A vertex is x and y in pixels, its nearness, its height in front of the cut, and its light.
// Whatever has a height above zero is cut away.

class Raster {
  constructor(width, height) {
    Object.assign(this, { width, height, image: new ImageData(width, height) });
    this.nearness = new Float32Array(width * height).fill(-Infinity);
  }

  // Light beyond 1 turns toward white, as a highlight does.
  put(at, nearness, colour, light) {
    if (!(nearness > this.nearness[at])) return;
    this.nearness[at] = nearness;
    const [pixels, gloss] = [this.image.data, light > 1 ? 255 * (light - 1) : 0];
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
        const v = ((x - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (y - a[1])) / area;
        const w = ((b[0] - a[0]) * (y - a[1]) - (x - a[0]) * (b[1] - a[1])) / area;
        const u = 1 - v - w;
        if (u < -1e-9 || v < -1e-9 || w < -1e-9 || u * a[3] + v * b[3] + w * c[3] > 0) continue;
        this.put(y * this.width + x, u * a[2] + v * b[2] + w * c[2], colour, u * a[4] + v * b[4] + w * c[4]);
      }
    }
  }

  // A round thread, darker toward its edges. From a point to itself, it is a bead.
  thread(a, b, radius, colour) {
    const steps = clamp(Math.ceil(Math.hypot(b[0] - a[0], b[1] - a[1])), 1, 4 * this.width);
    for (let step = 0; step <= steps; step++) {
      const share = step / steps;
      if (a[3] + share * (b[3] - a[3]) > 0) continue;
      const [cx, cy] = [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
      const [nearness, light] = [a[2] + share * (b[2] - a[2]), a[4] + share * (b[4] - a[4])];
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
          if (a[1] > y !== b[1] > y) cuts.push([a[0] + share * (b[0] - a[0]), a[2] + share * (b[2] - a[2])]);
        });
      }
      cuts.sort((a, b) => a[0] - b[0]);
      for (let at = 0; at + 1 < cuts.length; at += 2) {
        const [from, to] = [cuts[at], cuts[at + 1]];
        for (let x = Math.max(Math.ceil(from[0]), 0); x < to[0] && x < this.width; x++) {
          this.put(
            y * this.width + x,
            from[1] + ((x - from[0]) / (to[0] - from[0])) * (to[1] - from[1]),
            colour,
            light,
          );
        }
      }
    }
  }
}
