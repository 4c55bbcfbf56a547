// Where a surface of triangles crosses a plane.

// The lines of the crossing, each a list of points in space. A closed one ends where it starts.
function crossing({ xyz, cells }, { across, first }) {
  const height = (point) => xyz[3 * point + across] - first[across];
  const nodes = new Map();
  const nodeOn = (a, b) => {
    const key = Math.min(a, b) * xyz.length + Math.max(a, b);
    if (!nodes.has(key)) {
      const share = height(a) / (height(a) - height(b));
      const place = [0, 1, 2].map(
        (axis) => xyz[3 * a + axis] + share * (xyz[3 * b + axis] - xyz[3 * a + axis]),
      );
      nodes.set(key, { place, next: [] });
    }
    return nodes.get(key);
  };
  for (let at = 0; at < cells.length; at += 3) {
    const ends = [];
    for (let corner = 0; corner < 3; corner++) {
      const [a, b] = [cells[at + corner], cells[at + ((corner + 1) % 3)]];
      if (height(a) > 0 ? height(b) <= 0 : height(a) <= 0 && height(b) > 0) ends.push(nodeOn(a, b));
    }
    if (ends.length === 2) ends.forEach((end, side) => end.next.push(ends[1 - side]));
  }
  const [all, lines] = [[...nodes.values()], []];
  // Open lines go first, from their ends, so that none is started in its middle.
  for (let node of [...all.filter(({ next }) => next.length % 2 === 1), ...all]) {
    const line = [node.place];
    while (node.next.length > 0) {
      const ahead = node.next.pop();
      ahead.next.splice(ahead.next.indexOf(node), 1);
      line.push((node = ahead).place);
    }
    if (line.length > 1) lines.push(line);
  }
  return lines;
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);

// The outlines of a wall's cut face, to be filled by the even-odd rule. Open lines are joined at their nearest ends.
function cutFace(lines, { axes: [right, up] }) {
  const [open, loops] = [lines.map((line) => [...line]), []];
  while (open.length > 0) {
    const loop = open.pop();
    for (;;) {
      const gaps = open.flatMap((line) => [line[0], line.at(-1)]).map((end) => apart(end, loop.at(-1)));
      const nearest = gaps.indexOf(Math.min(...gaps));
      if (!(gaps[nearest] < apart(loop[0], loop.at(-1)))) break;
      const [line] = open.splice(nearest >> 1, 1);
      loop.push(...(nearest % 2 ? line.reverse() : line));
    }
    loops.push(loop);
  }
  // A lone surface encloses its cavity and not a wall. That shows as a face too thick for its outline.
  const sum = (loop, term) => loop.reduce((total, a, at) => total + term(a, loop[(at + 1) % loop.length]), 0);
  const areas = loops.map((loop) => Math.abs(sum(loop, (a, b) => a[right] * b[up] - a[up] * b[right])) / 2);
  const outline = loops.reduce((total, loop) => total + sum(loop, apart), 0);
  return loops.length === 1 && areas[0] > 0.04 * outline ** 2 ? [] : loops;
}

// Adds lines to a canvas's path, by a function that gives each point's x and y.
function trace(context, lines, project) {
  for (const line of lines) line.forEach((place, at) => context[at ? "lineTo" : "moveTo"](...project(place)));
}
