// Works every control of a report as a reader would, and checks that each does something.

import assert from "node:assert/strict";

import { assertNothingBlank, assertPainted, checksum, drawn } from "./views.js";

async function assertRedraws(canvas, what, action) {
  const before = await checksum(canvas);
  await action();
  assert.notEqual(await checksum(canvas), before, `${what} changes nothing`);
}

async function workChoices(flow, slice) {
  for (const group of await flow.locator(".choice").all()) {
    const buttons = await group.getByRole("button").all();
    // In 3D a solid's measures colour the shaded view.
    const solid = flow.locator("canvas.solid");
    const coloursSolid = (await group.getAttribute("aria-label")) === "measure" && (await solid.count()) > 0;
    // The first is pressed already, so it goes last.
    for (const button of buttons.reverse()) {
      await assertRedraws(coloursSolid ? solid : slice, await button.textContent(), () => button.click());
      assert.equal(await button.getAttribute("aria-pressed"), "true");
    }
  }
}

async function workCheckboxes(flow, slice) {
  const changed = { Arrows: slice, Rescale: flow.locator(".note"), "Cut open": flow.locator("canvas.solid") };
  for (const box of await flow.locator("label").all()) {
    const name = await box.textContent();
    assert.ok(name in changed, `the checkbox "${name}" has no test`);
    if (name === "Rescale") {
      // The frame on show may be the one that sets the scale, so only the caption is sure to change.
      await box.click();
      await changed[name].getByText("its own colour scale").waitFor();
    } else {
      await assertRedraws(changed[name], name, () => box.click());
    }
    for (const canvas of await flow.locator("canvas").all()) await assertPainted(canvas);
    await box.click();
  }
}

async function workParts(flow, slice) {
  const parts = await flow.locator("button.part").all();
  if (parts.length === 0) return;
  // Within one animation frame, so that a heart is not drawn again for each of its parts.
  const clickAll = () => flow.locator("button.part").evaluateAll((all) => all.forEach((one) => one.click()));
  await assertRedraws(flow.locator("canvas").last(), "hiding the parts", clickAll);
  for (const part of parts) assert.equal(await part.getAttribute("aria-pressed"), "false");
  // With no structures over it, the field must show by itself.
  await assertPainted(slice);
  await clickAll();
}

async function workTimeline(timeline) {
  const page = timeline.page();
  const slider = timeline.getByRole("slider");
  const reading = timeline.locator("output");
  const readAfter = async (key) => {
    await slider.press(key);
    await drawn(page);
    return reading.textContent();
  };
  const first = await readAfter("Home");
  const last = await readAfter("End");
  assert.notEqual(first, last, "the slider changes nothing");
  await timeline.getByRole("button", { name: "Play" }).click();
  await reading.filter({ hasNotText: last }).waitFor();
  await timeline.getByRole("button", { name: "Pause" }).click();
  await timeline.getByRole("button", { name: "Play" }).waitFor();
  assert.equal(await readAfter("End"), last);
}

async function drag(canvas) {
  const { mouse } = canvas.page();
  await canvas.hover();
  const { x, y, width, height } = await canvas.boundingBox();
  await mouse.down();
  await mouse.move(x + width / 2 + 40, y + height / 2 + 20);
  await mouse.up();
}

async function pointAtCharts(page) {
  for (const figure of await page.locator("figure:has(.when)").all()) {
    await figure.locator("svg").hover();
    assert.match(await figure.locator(".when").textContent(), /^at \d/);
    assert.match(await figure.locator(".legend b").first().textContent(), /\d/);
  }
}

async function goByFragment(flow) {
  const page = flow.page();
  assert.match(page.url(), /#frame=\d+&field=speed&/);
  await page.evaluate(() => location.assign("#frame=1&field=pressure&arrows=0"));
  await flow.getByRole("button", { name: "Pressure", pressed: true }).waitFor();
  assert.equal(await flow.getByRole("slider").inputValue(), "1");
  assert.equal(await flow.getByLabel("Arrows").isChecked(), false);
}

export async function workControls(page) {
  const flow = page.locator("figure:has(.controls)");
  const hasPictures = (await flow.count()) > 0;
  if (hasPictures) {
    const slice = flow.locator("canvas").first();
    await workChoices(flow, slice);
    await workCheckboxes(flow, slice);
    await workParts(flow, slice);
  }
  const vessel = page.locator("figure:has(.choice.wall)");
  await workChoices(vessel, vessel.locator("canvas").first());
  for (const timeline of await page.locator(".timeline").all()) await workTimeline(timeline);
  for (const canvas of await page.locator("canvas.solid").all()) {
    await assertRedraws(canvas, "dragging", () => drag(canvas));
  }
  await pointAtCharts(page);
  await page.locator("summary").click();
  assert.match(await page.locator("details pre").innerText(), /\[domain\]/);
  await assertNothingBlank(page);
  if (hasPictures) await goByFragment(flow);
}
