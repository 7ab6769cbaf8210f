// The views, the grid, clicks on parts, and what can be taken out of the page.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { POLYVM, drag, drawn, exported, folder, nextFrame, save, says, serve } from "./support.js";

async function press(page, name) {
  await page.getByRole("button", { name, exact: true }).click();
  await nextFrame(page);
}

/** The left, top, right and bottom of what is opaque in a PNG, or else on the page's canvas. */
const extent = (page, png) =>
  page.evaluate(async (bytes) => {
    const image = await createImageBitmap(bytes ? new Blob([Uint8Array.from(bytes)]) : document.getElementById("solids"));
    const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const { data } = pen.getImageData(0, 0, image.width, image.height);
    let box = [Infinity, Infinity, -Infinity, -Infinity];
    for (let at = 0; at < data.length / 4; at++) {
      const [x, y] = [at % image.width, Math.floor(at / image.width)];
      if (data[4 * at + 3] > 127) box = [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)];
    }
    return box;
  }, png && [...png]);

function assertNear(found, wanted) {
  assert.ok(found.every((number, index) => Math.abs(number - wanted[index]) <= 2), `${found} is not ${wanted}`);
}

/** Presses a button that copies, and returns what is on the clipboard. */
async function copy(page, name) {
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await press(page, name);
  await says(page, "outcome", "Copied");
  return page.evaluate(() => navigator.clipboard.readText());
}

/** Has a shell run the page's command in an empty folder, and checks that its picture is what the page shows. */
async function assertCommandReproduces(page) {
  const command = await copy(page, "Copy command");
  const cwd = mkdtempSync(join(folder, "run-"));
  const script = `polyvm() { "$POLYVM" "$@" --transparent --quality draft; }; ${command}`;
  execFileSync("sh", ["-c", script], { cwd, env: { ...process.env, POLYVM }, stdio: "pipe" });
  const files = readdirSync(cwd);
  assert.equal(files.length, 1);
  assertNear(await extent(page, readFileSync(join(cwd, files[0]))), await extent(page));
}

async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, name)]);
  return { name: file.suggestedFilename(), bytes: readFileSync(await file.path()) };
}

test("the view follows a model that changes, until the user moves the camera", async (context) => {
  save("grow.es", "{ color red } box");
  const { page } = await serve(context, ["view", "grow.es"]);
  await drawn(page, "red");
  const first = await extent(page);
  save("grow.es", "{ x 900 s 300 color blue } box");
  await drawn(page, "blue");
  assertNear(await extent(page), first);

  await drag(page, 30);
  const turned = await drawn(page, "blue");
  save("grow.es", "{ x 900 s 150 color lime } box");
  assert.ok((await drawn(page, "green")).count < turned.count / 3);
});

test("the standard views look along the axes, and an orthographic one has no perspective", async (context) => {
  const page = await exported(context, "brick.s3d", 'produce("a") { cuboid(10.0, 40.0, 20.0) }');
  await drawn(page, "red");
  await press(page, "Orthographic");
  for (const [side, ratio] of Object.entries({ Front: 0.5, Back: 0.5, Left: 2, Right: 2, Top: 0.25, Bottom: 0.25 })) {
    await press(page, side);
    const [left, top, right, bottom] = await extent(page);
    assertNear([right - left], [ratio * (bottom - top)]);
  }

  const row = await exported(context, "row.es", "{ color red } box { x 2 z -9 color blue } box");
  await press(row, "Front");
  assert.ok((await drawn(row, "blue")).count < (await drawn(row, "red")).count / 2);
  await press(row, "Orthographic");
  assert.ok(Math.abs((await drawn(row, "blue")).count / (await drawn(row, "red")).count - 1) < 0.02);
});

test("the grid has the scale that it states", async (context) => {
  const page = await exported(context, "plate.s3d", 'produce("a") { cuboid(100.0, 100.0, 1.0) }');
  await press(page, "Orthographic");
  await press(page, "Top");
  await says(page, "scale", "1 square = 10 mm");
  const linesAcross = () =>
    page.locator("#grid").evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 260, canvas.width, 1);
      return Array.from({ length: canvas.width }, (_, x) => x).filter((x) => data[4 * x + 3] && !data[4 * x - 1]);
    });
  const [left, , right] = await extent(page);
  const lines = (await linesAcross()).filter((x) => x >= left - 2 && x <= right + 2);
  assertNear([lines[0], lines[10]], [left, right]);

  await press(page, "Grid");
  assert.deepEqual(await linesAcross(), []);
  assert.ok(await page.locator("#scale").isHidden());
});

test("a click shows the line that made a part, as text", async (context) => {
  save("click.es", "{ color red } box\n{ x 2 color blue } box // <b>blue</b>");
  const { page } = await serve(context, ["view", "click.es"]);
  await press(page, "Front");
  await page.getByTitle("Fold the panel").click();
  for (const projection of ["perspective", "orthographic"]) {
    await page.mouse.click((await drawn(page, "blue")).x, 250);
    await says(page, "place", "click.es:2:20");
    assert.equal(await page.textContent("#line"), "{ x 2 color blue } box // <b>blue</b>", projection);
    await page.mouse.click((await drawn(page, "red")).x, 250);
    await says(page, "place", "click.es:1:15");
    await page.locator("#orthographic").dispatchEvent("click");
    await nextFrame(page);
  }
  await page.mouse.click(400, 490);
  await page.locator("#picked").waitFor({ state: "hidden" });
});

test("the copied command has the seed, the sliders and the view, whatever the script is called", async (context) => {
  const name = "it's $(touch b) `touch c` \\ \"a\";.es";
  save(name, "#define N 2 (int:1-9)\n#define M 1\nN * { x random[1,3] color red } M * { y 1 } box");
  const { page } = await serve(context, ["view", name, "-D", "M=(1 + 2)"]);
  await page.getByRole("slider", { name: "N" }).fill("5");
  await says(page, "description", "15 instances");
  const before = await page.textContent("#description");
  await page.getByLabel("Seed").fill("12");
  await page.keyboard.press("Enter");
  await page.locator("#description", { hasNotText: before }).waitFor();
  await drag(page, 70);
  await drag(page, -40, "right");
  await assertCommandReproduces(page);
  await press(page, "Orthographic");
  await assertCommandReproduces(page);
});

test("the copied command has the frame, the product or the solution that is shown", async (context) => {
  save("two.s3d", 'let h = 1.0 produce("a") { cuboid(9.0, 9.0, 9.0) } produce("-b c") { cuboid(1.0, 3.0, h) }');
  const { page: products } = await serve(context, ["view", "two.s3d", "--frames", "3", "--frame", "2", "-D", "h=1..9"]);
  await products.getByLabel("Show").selectOption({ label: "-b c" });
  await assertCommandReproduces(products);

  save("two.blox", "void main() { Create Frame<1,2,3,Red> a; Create Frame<4,1,1,Red> b; Display(a); Display(b); }");
  const { page: solutions } = await serve(context, ["view", "two.blox"]);
  await drawn(solutions, "red");
  await assertCommandReproduces(solutions);
  await solutions.getByLabel("Show").selectOption({ label: "solution 2" });
  await assertCommandReproduces(solutions);
});

test("the copied camera gives a script the same view", async (context) => {
  const script = "{ x 40 s 30 10 20 color red } box\n";
  const page = await exported(context, "aim.es", script);
  await drag(page, 90);
  await page.keyboard.press("-");
  await drag(page, 60, "right");
  save("aimed.es", script + (await copy(page, "Copy camera")));
  const args = ["run", "aimed.es", "--format=png", "--size=800x500", "--transparent", "--quality=draft"];
  assertNear(await extent(page, execFileSync(POLYVM, args, { cwd: folder, stdio: "pipe" })), await extent(page));
});

test("pictures and meshes are downloaded", async (context) => {
  save("out.es", "{ color red } box { x 2 } box");
  const { page } = await serve(context, ["view", "out.es"]);
  await drawn(page, "red");
  const files = readdirSync(folder);
  const stl = await download(page, "STL");
  assert.deepEqual([stl.name, stl.bytes.readUInt32LE(80)], ["out.stl", 24]);
  for (const button of ["Snapshot", "PNG"]) {
    const { name, bytes } = await download(page, button);
    assert.deepEqual([name, bytes.readUInt32BE(16), bytes.readUInt32BE(20)], ["out.png", 800, 500]);
  }
  assert.deepEqual(readdirSync(folder), files);

  const figure = await exported(context, "pair.geo", "let A, B = Point();\nAB = 1;\n");
  assert.match(String((await download(figure, "Snapshot")).bytes), /^<svg/);
});

test("frames of one colour have an edge between them", async (context) => {
  const script = `void main() { Create Structure s; Create Frame<1,1,1,Red> f;
    Join(s, f<1,1,1>); Join(s<1,1,1,T>, f<1,1,1,Bo>); Display; }`;
  const page = await exported(context, "edge.blox", script);
  await press(page, "Front");
  const reds = await page.locator("#solids").evaluate((canvas) => {
    const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    pen.drawImage(canvas, 0, 0);
    return Array.from(pen.getImageData(400, 245, 1, 10).data).filter((_, at) => at % 4 === 0);
  });
  assert.ok(Math.min(...reds) < 0.7 * reds[0]);
});

test("solutions that are shown together are numbered", async (context) => {
  const script = "void main() { Create Frame<1,2,3,Red> a; Create Frame<4,1,1,Red> b; Display(a); Display(b); }";
  const page = await exported(context, "numbered.blox", script);
  await drawn(page, "red");
  const written = () =>
    page.evaluate(async () => {
      const texts = [];
      const pen = document.getElementById("axes").getContext("2d");
      pen.fillText = (text) => texts.push(text);
      dispatchEvent(new Event("resize"));
      await new Promise(requestAnimationFrame);
      return texts.filter(Number);
    });
  assert.deepEqual(await written(), ["1", "2"]);
  await page.getByLabel("Show").selectOption({ label: "solution 2" });
  assert.deepEqual(await written(), []);
});

test("a blue strut has the section of a golden rectangle", async (context) => {
  const page = await exported(context, "strut.zomic", "size 3 blue 5");
  await press(page, "Orthographic");
  const areas = [];
  for (const side of ["Front", "Left"]) {
    await press(page, side);
    areas.push((await drawn(page, "blue")).count);
  }
  assert.ok(Math.abs(Math.max(...areas) / Math.min(...areas) - 1.618) < 0.15, String(areas));
});

test("a request that is too large is refused, and a burst of others is answered", async (context) => {
  save("burst.es", "{ color red } box");
  const { page } = await serve(context, ["view", "burst.es"]);
  await drawn(page, "red");
  const statuses = await page.evaluate(async () => {
    const large = fetch("settings", { method: "PUT", body: " ".repeat(2 << 20) });
    const replies = await Promise.all([large, ...Array.from({ length: 30 }, (_, index) => fetch(`model?${index}`))]);
    return replies.map((reply) => reply.status);
  });
  assert.deepEqual(statuses, [413, ...Array(30).fill(200)]);
});
