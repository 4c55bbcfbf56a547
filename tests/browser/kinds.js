// The smallest run that gives each kind of report, and what its page must have.

import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const BUILT = fileURLToPath(new URL("../../target/release/chordae", import.meta.url));
const CHORDAE = resolve(process.env.CHORDAE ?? BUILT);

// Markup, which would raise an error if the page took it for more than text.
export const NAME_MARKUP = "<!--<script><img src=x onerror=fail()>\"'&amp;";
// A name may have no slash, but a file's path may, and the page quotes that with the case.
export const PATH_MARKUP = "</script><img src=x onerror=fail()>.vertex";

const ODD_NAMES = `
model = { name = "ellipse", cells = 16 }

[[structure]]
name = ${JSON.stringify(NAME_MARKUP)}
file = "${PATH_MARKUP}"
format = "ibamr"

[[tap]]
name = ${JSON.stringify(NAME_MARKUP)}
position = [0.5, 0.5]

[[scalar]]
name = ${JSON.stringify(NAME_MARKUP)}
initial = "300 + x"
`;

const FILM = "time.steps=4 output.every=2 output.series_every=1";
const COARSE_HEART = "model.cell_size=0.5 output.every=25";
const FLOW = "The flow";
const WAVE = "The travelling wave";
const LEFT = "The left ventricle's last beat";
const RIGHT = "The right ventricle's last beat";

// `sections` are those before the two that every report ends with, and `canvases` counts its pictures.
export const KINDS = {
  "2D": { model: "ellipse", settings: `model.cells=16 ${FILM}`, sections: [FLOW], canvases: 1 },
  "3D": { model: "cylinder", settings: `model.cells=16 ${FILM}`, sections: [FLOW], canvases: 2 },
  "no structures": {
    model: "taylor-green",
    settings: `model.cells=16 model.dimension=3 ${FILM}`,
    sections: [FLOW],
    canvases: 1,
  },
  "no snapshots": {
    model: "taylor-green",
    settings: "model.cells=16 time.steps=20 output.every=0",
    sections: [FLOW],
    canvases: 0,
  },
  // A whole beat, though a quick one, so that there are valve events and a loop.
  "left heart": {
    model: "left-heart",
    settings: "model.cell_size=0.5 model.period=0.5 model.muscle.duration=0.22 output.every=150",
    sections: [FLOW, LEFT],
    canvases: 2,
  },
  // Less than a beat.
  "whole heart": {
    model: "heart",
    settings: `${COARSE_HEART} time.steps=75`,
    sections: [FLOW, LEFT, RIGHT],
    canvases: 2,
  },
  "cochlea strip": {
    model: "cochlea-strip",
    settings: "model.cells=128 model.cycles=3",
    sections: [WAVE, FLOW],
    canvases: 1,
  },
  cochlea: {
    model: "cochlea",
    settings: "model.duct.length=0.5 model.frequency=30000 model.cycles=2.5 output.every=40",
    sections: [WAVE, FLOW],
    canvases: 3,
  },
  // A click has the time of its arrival in place of a phase. Its controls are the same as a tone's.
  "cochlea, click": {
    model: "cochlea",
    settings:
      "model.duct.length=0.5 model.stimulus=click model.click_duration=2e-5 time.steps=80 output.every=20",
    sections: [WAVE, FLOW],
    canvases: 3,
    viewsOnly: true,
  },
  vessel: {
    model: "vessel",
    settings: "model.cell_width=2.1 model.extension=0.5 model.mean_flow=5",
    sections: ["The vessel", FLOW],
    canvases: 4,
  },
  "odd names": { text: ODD_NAMES, settings: FILM, sections: [FLOW], canvases: 1 },
};

// Runs a kind's model, or the `text` of its case, in `folder`. Returns the path of the report.
export function makeReport(name, folder) {
  const { model, text, settings } = KINDS[name];
  const out = join(folder, name);
  const caseFile = `${out}.toml`;
  if (text) {
    const points = join(folder, PATH_MARKUP);
    mkdirSync(dirname(points), { recursive: true });
    writeFileSync(points, "2\n0.5 0.5\n0.5 0.6\n");
    writeFileSync(caseFile, text);
  }
  const overrides = [...settings.split(" "), "checkpoint.at_end=false"].map((each) => `--set=${each}`);
  const flags = [`--out=${out}`, "--overwrite", "--threads=1", ...overrides];
  execFileSync(CHORDAE, ["run", model ?? caseFile, ...flags], { stdio: "pipe" });
  return join(out, "report.html");
}
