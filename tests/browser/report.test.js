// Opens each kind of report in headless Chromium, works its controls, and fails on a script error or a blank view.
//
// CHORDAE names the program, and CHROMIUM the browser. Set SCREENSHOTS to a folder to keep a picture of each page.

import assert from "node:assert/strict";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

import { workControls } from "./controls.js";
import { KINDS, NAME_MARKUP, PATH_MARKUP, makeReport } from "./kinds.js";
import { assertNothingBlank } from "./views.js";

const folder = mkdtempSync(join(tmpdir(), "chordae-reports-"));
let browser;
// One tab serves all the tests, because opening one costs more than most of them.
let tab;

function findChromium() {
  const places = process.env.PATH.split(delimiter).map((place) => join(place, "chromium"));
  const found = process.env.CHROMIUM ?? places.find(existsSync);
  assert.ok(found, "chromium is not on the PATH; install it, or set CHROMIUM to its path");
  return found;
}

before(async () => {
  browser = await chromium.launch({
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic"],
  });
  tab = await browser.newPage({ viewport: { width: 900, height: 600 } });
});

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

// Calls `look` with a report's page. `sabotage` runs in the page before its own scripts.
async function visit(name, look, sabotage) {
  const address = pathToFileURL(makeReport(name, folder)).href;
  const errors = [];
  tab.on("pageerror", (error) => errors.push(error.stack));
  tab.on("console", (message) => {
    if (message.type() === "error") errors.push(message.text());
  });
  tab.on("request", (request) => {
    if (request.url() !== address) errors.push(`the page asks for ${request.url()}`);
  });
  const script = sabotage && (await tab.addInitScript(sabotage));
  try {
    await tab.goto(address);
    await look(tab);
  } finally {
    await script?.dispose();
    for (const event of ["pageerror", "console", "request"]) tab.removeAllListeners(event);
    // A script error is the cause of whatever else has failed, so it is the one to show.
    assert.equal(errors.join("\n"), "", `script errors:\n${errors.join("\n")}`);
  }
}

async function checkKind(name, page) {
  const { sections, canvases, viewsOnly } = KINDS[name];
  if (process.env.SCREENSHOTS) {
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
  }
  assert.deepEqual(await page.locator("h2").allTextContents(), [
    ...sections,
    "Series",
    "Where the time went",
  ]);
  assert.equal(await page.locator("canvas").count(), canvases);
  await assertNothingBlank(page);
  if (!viewsOnly) await workControls(page);
}

for (const name of Object.keys(KINDS)) {
  test(`the report works: ${name}`, () => visit(name, (page) => checkKind(name, page)));
}

test("names stay text", () =>
  visit("odd names", async (page) => {
    assert.ok((await page.locator("button.part").allTextContents()).includes(NAME_MARKUP));
    assert.ok((await page.locator(".legend span").allTextContents()).includes(`${NAME_MARKUP}.pressure`));
    assert.ok((await page.locator("details pre").textContent()).includes(PATH_MARKUP));
    assert.equal(await page.locator("img").count(), 0);
  }));

// Each breaks the page in one way, to show that the checks above can fail.
const SABOTAGES = {
  "a script error": [/script errors/, () => addEventListener("load", () => window.missing())],
  "a blank picture": [
    /is blank/,
    () => {
      CanvasRenderingContext2D.prototype.putImageData = () => {};
    },
  ],
  "a blank chart": [
    /charts are blank/,
    () => addEventListener("load", () => document.querySelector("polyline").remove()),
  ],
  "a dead control": [
    /Arrows changes nothing/,
    () => addEventListener("change", (event) => event.stopPropagation(), { capture: true }),
  ],
};

for (const [fault, [complaint, sabotage]] of Object.entries(SABOTAGES)) {
  test(`the checks notice ${fault}`, () =>
    assert.rejects(
      visit("2D", (page) => checkKind("2D", page), sabotage),
      complaint,
    ));
}
