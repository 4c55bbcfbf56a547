// What a reader sees on a report's page, and whether any of it is blank.

import assert from "node:assert/strict";

// A picture with fewer coloured pixels than these shows nothing.
const FEWEST_PIXELS = 200;

// The page draws in the next animation frame.
export const drawn = (page) => page.evaluate(() => new Promise(requestAnimationFrame));

// A checksum of a canvas's pixels.
export async function checksum(canvas) {
  await drawn(canvas.page());
  return canvas.evaluate((node) => {
    const { data } = node.getContext("2d").getImageData(0, 0, node.width, node.height);
    const pixels = new Uint32Array(data.buffer);
    let sum = 0;
    for (let at = 0; at < pixels.length; at++) sum = (Math.imul(sum, 31) + pixels[at]) | 0;
    return sum;
  });
}

// Axes and labels are grey, and colour bars are further right, so what this counts is the picture itself.
function colouredPixels(node) {
  const { data } = node.getContext("2d").getImageData(0, 0, Math.floor(0.68 * node.width), node.height);
  let coloured = 0;
  for (let at = 0; at < data.length; at += 4) {
    const brightest = Math.max(data[at], data[at + 1], data[at + 2]);
    const darkest = Math.min(data[at], data[at + 1], data[at + 2]);
    if (data[at + 3] > 200 && brightest - darkest > 32) coloured++;
  }
  return coloured;
}

export async function assertPainted(canvas) {
  await drawn(canvas.page());
  const label = await canvas.getAttribute("aria-label");
  assert.ok(await canvas.isVisible(), `"${label}" is hidden`);
  assert.ok((await canvas.evaluate(colouredPixels)) >= FEWEST_PIXELS, `"${label}" is blank`);
}

function blankCharts(charts) {
  const hasCurve = (chart) =>
    [...chart.querySelectorAll("polyline")].some((line) => line.getBBox().width > 1);
  return charts.filter((chart) => !hasCurve(chart)).map((chart) => chart.getAttribute("aria-label"));
}

export async function assertNothingBlank(page) {
  for (const canvas of await page.locator("canvas").all()) await assertPainted(canvas);
  assert.deepEqual(await page.locator("svg").evaluateAll(blankCharts), [], "these charts are blank");
  const markup = await page.locator("main").evaluate((main) => new XMLSerializer().serializeToString(main));
  const slip = markup.match(/.{0,60}(NaN|undefined|Infinity|\[object |>(null|false)<).{0,20}/);
  assert.equal(slip?.[0], undefined, "a value is missing");
}
