// Where a surface of triangles crosses a plane.

// The lines of the crossing, each a list of points in space. A closed one ends where it starts.
function crossing({ xyz, cells }, { across, first }) {
  const height = (point) => xyz[3 * point + across] - first[across];
  // One node for each edge that crosses, shared by the triangles on both sides of it.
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
      const a = cells[at + corner];
      const b = cells[at + ((corner + 1) % 3)];
      // Neither holds for a point that is lost, whose height is NaN.
      const falls = height(a) > 0 && height(b) <= 0;
      const rises = height(a) <= 0 && height(b) > 0;
      if (falls || rises) ends.push(nodeOn(a, b));
    }
    if (ends.length === 2) ends.forEach((end, side) => end.next.push(ends[1 - side]));
  }
  return joinedLines([...nodes.values()]);
}

// Follows nodes, each a `place` and the nodes `next` to it, into lines. It uses up their links.
function joinedLines(nodes) {
  const lines = [];
  const openEnds = nodes.filter(({ next }) => next.length % 2 === 1);
  // Open lines go first, from their ends, so that none is started in its middle.
  for (let node of [...openEnds, ...nodes]) {
    const line = [node.place];
    while (node.next.length > 0) {
      const ahead = node.next.pop();
      ahead.next.splice(ahead.next.indexOf(node), 1);
      line.push(ahead.place);
      node = ahead;
    }
    if (line.length > 1) lines.push(line);
  }
  return lines;
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);

// The outlines of a wall's cut face, to be filled by the even-odd rule. Open lines are joined at their nearest ends.
function cutFace(lines, { axes: [right, up] }) {
  const open = lines.map((line) => [...line]);
  const loops = [];
  while (open.length > 0) {
    const loop = open.pop();
    for (;;) {
      const gaps = open.flatMap((line) => [line[0], line.at(-1)]).map((end) => apart(end, loop.at(-1)));
      const nearest = gaps.indexOf(Math.min(...gaps));
      if (!(gaps[nearest] < apart(loop[0], loop.at(-1)))) break;
      const [line] = open.splice(Math.floor(nearest / 2), 1);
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
function addToPath(context, lines, project) {
  for (const line of lines) {
    line.forEach((place, at) => {
      if (at === 0) context.moveTo(...project(place));
      else context.lineTo(...project(place));
    });
  }
}
