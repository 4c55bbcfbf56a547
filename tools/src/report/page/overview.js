// The run as a whole: what it was, where its time went, and its case.

const SUMMARY = DATA.run.summary;

const ENDINGS = new Map([
  ["stopped", "It was stopped before its end, and can go on with --resume."],
  [
    "unstable",
    "It became unstable, so its last values mean nothing. Try a shorter or an adaptive time step.",
  ],
  ["unfinished", "It has no summary: it was still going when this page was made, or it was killed."],
]);

// The steps of the method, and the phases that summary.json splits each into. Any other is bookkeeping.
const STAGES = [
  ["Structures", /^(compute_material_force|move_material)$/],
  ["Spreading and interpolation", /^(bin_points|spread_force|interpolate_velocity)$/],
  ["Fluid", /^(upwind|fft|solve|inverse_fft)$/],
  ["Moving data", /_cubes$|_slabs$|^(transpose|copy_fluid_velocity|wait_for_ranks)$/],
  ["Instruments and partition", /./],
];

function duration(seconds) {
  if (seconds >= 5400) return `${number(seconds / 3600)} h`;
  if (seconds >= 120) return `${number(seconds / 60)} min`;
  if (seconds >= 1) return `${number(seconds)} s`;
  if (seconds >= 1e-3) return `${number(seconds / 1e-3)} ms`;
  return `${number(seconds / 1e-6)} µs`;
}

// A list of names and values. An entry with no value is left out.
function facts(entries) {
  const fact = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  return html("dl", {}, entries.filter(([, value]) => value).map(fact));
}

function heading() {
  const { title, folder, cells, size, dimension } = DATA.run;
  const status = SUMMARY?.status ?? "unfinished";
  const { step, time } = SUMMARY ?? DATA.series;
  const length = DATA.units.length.label;
  const box = size.slice(0, dimension).map((side) => number(side, 4));
  return html(
    "header",
    {},
    html("p", { class: "brand" }, `chordae ${DATA.run.version} · ${folder}`),
    html(
      "h1",
      {},
      title,
      html("span", { class: `badge ${status === "finished" ? "good" : "wary"}` }, status),
    ),
    ENDINGS.has(status) && note(ENDINGS.get(status)),
    SUMMARY?.failure && note(`What stopped it: ${SUMMARY.failure}.`),
    facts([
      ["Cells", cells.join(" × ")],
      ["Box", box.join(" × ") + (length === "length" ? "" : ` ${length}`)],
      ["Points", SUMMARY?.points && count(SUMMARY.points)],
      ["Solver", SUMMARY?.solver],
      ["Time step", SUMMARY?.dt && instant(SUMMARY.dt)],
      ["Steps", Number.isFinite(step) && count(step)],
      ["Time reached", Number.isFinite(time) && instant(time)],
    ]),
  );
}

// A row for each stage of a step, and under it one for each of its phases that takes a noticeable time.
function costTable(phases, total) {
  const longest = extent(Object.values(phases))[1];
  const stageOf = (name) => STAGES.findIndex(([, pattern]) => pattern.test(name));
  const cells = (seconds) =>
    [duration(seconds), `${((100 * seconds) / total).toFixed(1)}%`].map((words) =>
      html("td", { class: "value" }, words),
    );
  const stage = ([title], index) => {
    const own = Object.entries(phases).filter(
      ([name, seconds]) => stageOf(name) === index && seconds >= 5e-4 * total,
    );
    const row = ([name, seconds]) => {
      const bar = html("div", {
        class: "bar",
        style: `width:${(100 * seconds) / longest}%;background:${PALETTE[index]}`,
      });
      return html(
        "tr",
        {},
        html("td", { class: "inner" }, name.replaceAll("_", " ")),
        cells(seconds),
        html("td", { class: "wide" }, bar),
      );
    };
    if (own.length === 0) return null;
    const stageSeconds = own.reduce((sum, [, seconds]) => sum + seconds, 0);
    return [
      html("tr", { class: "sum" }, html("td", {}, title), cells(stageSeconds), html("td")),
      own.map(row),
    ];
  };
  return html("table", { class: "cost" }, STAGES.map(stage));
}

function costSection() {
  const { total, ...phases } = SUMMARY?.seconds_per_step ?? {};
  if (!(total > 0)) return null;
  const steps = SUMMARY.step - SUMMARY.first_step;
  const wall = SUMMARY.wall_seconds;
  const output = SUMMARY.output_seconds;
  return section(
    "Where the time went",
    card(
      null,
      facts([
        ["Wall time", duration(wall)],
        ["Stepping", duration(total * steps)],
        ["Snapshots and checkpoints", duration(output)],
        ["Set-up and the rest", duration(Math.max(wall - output - total * steps, 0))],
        ["A step", duration(total)],
        ["Ranks × threads", `${SUMMARY.ranks} × ${SUMMARY.threads}`],
        ["Peak memory", `${number(SUMMARY.peak_memory_bytes?.all_ranks / 2 ** 20)} MiB`],
      ]),
      costTable(phases, total),
      note(
        "Each phase's part of one step, as the mean over the ranks.",
        SUMMARY.first_step > 0 &&
          `These times are those of the last launch, from step ${count(SUMMARY.first_step)}.`,
      ),
    ),
  );
}

function caseSection() {
  return html(
    "details",
    {},
    html("summary", {}, "The case, with its defaults filled in"),
    html("pre", {}, DATA.run.case),
  );
}
