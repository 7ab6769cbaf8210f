// Showing a model, moving the view, and following a script.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { drag, drawn, drawnPrimaries, exported, folder, nextFrame, save, says, serve } from "./support.js";

const distance = (p, q) => Math.hypot(p[0] - q[0], p[1] - q[1]);

test("a save redraws the model and keeps the camera, and an error leaves it there", async (context) => {
  save("live.es", "{ color red } box");
  const { page, child } = await serve(context, ["view", "live.es"]);
  const first = await drawn(page, "red");
  await drag(page, 120, "right");
  const panned = await drawn(page, "red");
  assert.ok(panned.x > first.x + 100);

  save("live.es", "{ color blue } box");
  assert.ok(Math.abs((await drawn(page, "blue")).x - panned.x) < 2);

  save("live.es", "{ color blue } bocks");
  await says(page, "error", "live.es:1:16");
  save("live.es", "{ color lime } box");
  await drawn(page, "green");
  await page.locator("#error").waitFor({ state: "hidden" });

  child.kill();
  await says(page, "error", "polyvm has stopped");
});

test("the camera orbits, zooms and goes home", async (context) => {
  const page = await exported(context, "bar.es", "{ s 4 1 1 color red } box");
  const first = await drawn(page, "red");
  await page.keyboard.press("-");
  await nextFrame(page);
  assert.ok((await drawn(page, "red")).count < 0.8 * first.count);
  await page.keyboard.press("f");
  await drag(page, -150);
  assert.ok((await drawn(page, "red")).count < 0.8 * first.count);
  await page.getByRole("button", { name: "Home" }).click();
  await nextFrame(page);
  assert.deepEqual(await drawn(page, "red"), first);
});

test("solids, lines and translucent parts are drawn", async (context) => {
  const script = "{ color red } sphere { x 1 color lime } grid { x 2 color blue a 0.5 } box";
  const page = await exported(context, "parts.es", script);
  const [red, green, blue] = await drawnPrimaries(page);
  assert.ok(red.x < green.x && green.x < blue.x);
});

test("a large model is simplified, says so, and keeps its shapes and colours", async (context) => {
  const script = `set maxobjects 100000000
    { color red } cube { x 1.5 color red hue 120 } cube { x 3 color blue a 0.5 } cube
    rule cube md 7 > box { 1 * { s 0.5 x -1.5 y -1.5 z -1.5 } 2 * { x 1 } 2 * { y 1 } 2 * { z 1 } cube }`;
  const large = await exported(context, "large.es", script);
  await says(large, "simplified", "stand in for the model's 6,291,456 instances");
  const small = await exported(context, "small.es", script.replace("md 7", "md 1"));
  await small.locator("#simplified").waitFor({ state: "hidden" });
  await small.locator("#levels").waitFor({ state: "hidden" });

  const expected = await drawnPrimaries(small);
  for (const [index, { count, x }] of (await drawnPrimaries(large)).entries()) {
    assert.ok(Math.abs(count / expected[index].count - 1) < 0.05);
    assert.ok(Math.abs(x - expected[index].x) < 3);
  }
});

test("a browser with no GPU gets the coarser level until more is asked for", async (context) => {
  const page = await exported(context, "beads.es", "70 * { x 1 } 70 * { y 1 } { color red } sphere");
  await says(page, "simplified", "the model's 4,900 instances have fewer facets");
  const coarse = await drawn(page, "red");
  await page.getByLabel("More detail").check();
  await page.locator("#simplified").waitFor({ state: "hidden" });
  await nextFrame(page);
  assert.ok(Math.abs((await drawn(page, "red")).count / coarse.count - 1) < 0.15);
});

test("the sliders and the seed run the script again", async (context) => {
  save("set.es", "#define N 2 (int:1-9)\nN * { x random[1,9] color red } box");
  const { page } = await serve(context, ["view", "set.es"]);
  await page.getByRole("slider", { name: "N" }).fill("7");
  await says(page, "description", "7 instances");
  await page.getByRole("button", { name: "Use the script's values" }).click();
  await says(page, "description", "2 instances");

  const before = await page.textContent("#description");
  await page.getByLabel("Seed").fill("12");
  await page.keyboard.press("Enter");
  await page.locator("#description", { hasNotText: before }).waitFor();
});

test("Simplex's literal globals get controls", async (context) => {
  save("part.s3d", `let width = 4.0 // [1:9]
    let depth = -2
    let tall = false
    let area = width * 2
    produce("p") { brick(width, 1.0 - depth, if (tall) 10.0 else 1.0) }`);
  const { page } = await serve(context, ["view", "part.s3d"]);
  await says(page, "description", "volume 12,");
  assert.equal(await page.getByRole("slider").count(), 2);
  assert.equal(await page.getByRole("slider", { name: "width" }).getAttribute("max"), "9");
  assert.ok(await page.getByLabel("Seed").isHidden());

  await page.getByRole("slider", { name: "depth" }).fill("-4");
  await says(page, "description", "volume 20,");
  await page.getByRole("checkbox", { name: "tall" }).check();
  await says(page, "description", "volume 200,");
  await page.getByLabel("Value of width").fill("12.5");
  await page.keyboard.press("Enter");
  await says(page, "description", "volume 625,");
  await page.getByRole("button", { name: "Use the script's values" }).click();
  await says(page, "description", "volume 12,");
});

test("Simplex's products can be picked, and their names stay text", async (context) => {
  const name = "</script><b>cube</b>";
  const script = `produce("${name}") { cuboid(9.0, 9.0, 9.0) } produce("rod") { cuboid(1.0, 1.0, 9.0) }`;
  const page = await exported(context, "two.s3d", script);
  const cube = await drawn(page, "red");
  assert.deepEqual(await page.locator("option").allTextContents(), ["All", name, "rod"]);
  assert.equal(await page.locator("b").count(), 0);
  await page.getByLabel("Show").selectOption({ label: "rod" });
  await nextFrame(page);
  assert.ok((await drawn(page, "red")).count < cube.count / 2);
});

test("a slider follows a drag to its end", async (context) => {
  save("drag.es", "#define N 1 (int:1-50)\nN * { x 1 } box");
  const { page } = await serve(context, ["view", "drag.es"]);
  const { x, y, width, height } = await page.getByRole("slider").boundingBox();
  await page.mouse.move(x + 2, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width, y + height / 2, { steps: 10 });
  await says(page, "description", "50 instances");
});

/** Plays a column that grows from one box to four, and checks that pausing stops it. */
async function playColumn(page) {
  await says(page, "description", "1 instance");
  const short = await drawn(page, "red");
  await page.getByRole("slider", { name: "Time" }).fill("3");
  await says(page, "description", "4 instances");
  await says(page, "time", "frame 3 of 4 · time 0.750");

  // The view has drawn back to take in the last frame, and stays there.
  await page.getByRole("slider", { name: "Time" }).fill("0");
  await says(page, "description", "1 instance");
  await nextFrame(page);
  assert.ok((await drawn(page, "red")).count < short.count / 2);

  await page.evaluate(() => {
    const description = document.getElementById("description");
    globalThis.counts = [];
    const note = () => globalThis.counts.push(Number.parseInt(description.textContent, 10));
    new MutationObserver(note).observe(description, { childList: true });
  });
  await page.getByRole("button", { name: "Play" }).click();
  await page.waitForFunction(() => globalThis.counts.length >= 5);
  await page.getByRole("button", { name: "Pause" }).click();
  await page.getByRole("button", { name: "Play" }).waitFor();
  assert.deepEqual(await page.evaluate(() => globalThis.counts.slice(0, 5)), [2, 3, 4, 1, 2]);
}

const COLUMN = "#define N 1\nN * { y 1 } { color red } box";
const GROWTH = ["--frames", "4", "-D", "N=1..4"];

test("the time slider picks a frame, and playing shows each in turn", async (context) => {
  save("column.es", COLUMN);
  await playColumn((await serve(context, ["view", "column.es", ...GROWTH])).page);
});

test("a page that holds all the frames plays them offline", async (context) => {
  await playColumn(await exported(context, "frames.es", COLUMN, ...GROWTH));
});

test("a model that does not move has no time slider", async (context) => {
  save("still.es", "box");
  const { page } = await serve(context, ["view", "still.es"]);
  await page.getByLabel("Seed").waitFor();
  assert.ok(await page.locator("#timeline").isHidden());
});

test("a GeoScript figure pans and zooms", async (context) => {
  const page = await exported(context, "three.geo", "let A, B, C = Point();\nAB = BC;\n");
  const figure = page.locator("#figure[style]");
  const first = await figure.boundingBox();
  await drag(page, 50);
  assert.equal(Math.round((await figure.boundingBox()).x - first.x), 50);
  await page.keyboard.press("+");
  assert.ok((await figure.boundingBox()).width > 1.1 * first.width);
});

test("a dragged point follows the mouse, and the rules go on holding", async (context) => {
  const script = "let A, B, C = Point();\nAB = AC;\n";
  save("drag.geo", script);
  const { page } = await serve(context, ["view", "drag.geo"]);
  await says(page, "hint", "Drag a point");
  await page.locator("#figure[style]").waitFor();

  /** Where the dots of the drawing are in the window. */
  const dots = () =>
    page.locator("#figure").evaluate((image) => {
      const { x, y, width } = image.getBoundingClientRect();
      const found = decodeURIComponent(image.src).matchAll(/<circle cx="(.*?)" cy="(.*?)"/g);
      return [...found].map(([, cx, cy]) => [x + (cx * width) / 500, y + (cy * width) / 500]);
    });

  const [a, b] = await dots();
  const goal = [b[0] + 40, b[1] - 60];
  await page.mouse.move(...b);
  await page.mouse.down();
  await page.mouse.move(...goal, { steps: 5 });
  await page.mouse.up();
  for (let frame = 0; frame < 600 && distance((await dots())[1], goal) > 1; frame++) await nextFrame(page);

  const [newA, newB, newC] = await dots();
  assert.ok(distance(newB, goal) <= 1, "B has followed");
  assert.ok(distance(newA, a) < 0.5, "A has stayed");
  assert.ok(Math.abs(distance(newA, newB) - distance(newA, newC)) < 0.1, "AB = AC");
  assert.equal(readFileSync(join(folder, "drag.geo"), "utf8"), script);
});

test("the REPL's page follows each input", async (context) => {
  const { page, child } = await serve(context, ["repl", "--lang", "zomic"], ":view\n");
  await says(page, "turtle", "at (0, 0, 0)");
  child.stdin.write("blue 0\n");
  await drawn(page, "blue");
  await page.locator("#turtle", { hasNotText: "at (0, 0, 0)" }).waitFor();
});
