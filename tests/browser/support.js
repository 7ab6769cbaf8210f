// What the tests of the viewer share. They run in headless Chromium. POLYVM names the command and CHROMIUM the browser.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const POLYVM = resolve(process.env.POLYVM ?? "target/debug/polyvm");
export const folder = mkdtempSync(join(tmpdir(), "polyvm-"));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: ["--enable-unsafe-swiftshader", "--disable-gpu", "--disable-quic"],
});
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

export const save = (name, text) => writeFileSync(join(folder, name), text);

/** Opens a page, and fails the test if its script throws. */
async function open(context, url) {
  const page = await browser.newPage({ viewport: { width: 800, height: 500 } });
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  context.after(async () => {
    await page.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(url);
  return page;
}

export async function serve(context, args, input = "") {
  const child = spawn(POLYVM, args, { cwd: folder, stdio: ["pipe", "pipe", "ignore"] });
  context.after(() => child.kill());
  child.stdin.write(input);
  const [announcement] = await once(child.stdout, "data");
  return { child, page: await open(context, /http\S+/.exec(announcement)[0]) };
}

export function exported(context, name, text, ...options) {
  save(name, text);
  execFileSync(POLYVM, ["run", name, "-o", `${name}.html`, ...options], { cwd: folder, stdio: "pipe" });
  return open(context, pathToFileURL(join(folder, `${name}.html`)).href);
}

/** Waits until the canvas has pixels of a colour, and returns how many and where their middle is. */
export async function drawn(page, color) {
  const found = await page.waitForFunction((channel) => {
    const canvas = document.getElementById("solids");
    const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    pen.drawImage(canvas, 0, 0);
    const { data } = pen.getImageData(0, 0, canvas.width, canvas.height);
    let [count, x] = [0, 0];
    for (let at = 0; at < data.length; at += 4) {
      const others = Math.max(data[at + ((channel + 1) % 3)], data[at + ((channel + 2) % 3)]);
      if (data[at + 3] < 100 || data[at + channel] < others + 25) continue;
      count += 1;
      x += (at / 4) % canvas.width;
    }
    return count > 100 && { count, x: x / count };
  }, ["red", "green", "blue"].indexOf(color));
  return found.jsonValue();
}

export const drawnPrimaries = (page) => Promise.all(["red", "green", "blue"].map((color) => drawn(page, color)));
export const nextFrame = (page) => page.evaluate(() => new Promise(requestAnimationFrame));
export const says = (page, id, text) => page.locator(`#${id}`, { hasText: text }).waitFor();

export async function drag(page, dx, button = "left") {
  await page.mouse.move(500, 300);
  await page.mouse.down({ button });
  await page.mouse.move(500 + dx, 300);
  await page.mouse.up({ button });
  await nextFrame(page);
}
