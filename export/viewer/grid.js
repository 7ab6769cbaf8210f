// The grid under the model. It has a canvas of its own behind the model's, so it never hides a part.

/** @import { Camera } from "./camera.js" */
/** @import { Bounds, Vector } from "./vector.js" */

/** At the camera's target, a square is at least this many pixels wide. */
const MIN_SQUARE_PIXELS = 28;

/** The grid fades out this many squares from the target. */
const GRID_RADIUS = 20;

/** A floor is seen edge on if the sine of the camera's angle above it is less than this. */
const EDGE_ON = 0.02;

/** This shows on dark and on pale backgrounds. */
const GRID_COLOR = "#8a92a1";

/** @type {(least: number) => number} The next of 1, 2 and 5 times a power of ten. */
function roundLength(least) {
  const exponent = Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((digit) => Number(`${digit}e${exponent}`)).find((length) => length >= least) ?? least;
}

/**
 * Draws the grid as the model's floor, or as a wall behind it where a floor would be a mere line. Its lines lie on
 * round coordinates. Returns the side of a square.
 * @type {(pen: CanvasRenderingContext2D, camera: Camera, bounds: Bounds) => number}
 */
export function drawGrid(pen, camera, [low, high]) {
  const { back } = camera.basis;
  const upright = camera.isZUp ? 2 : 1;
  const facing = back.map(Math.abs);
  const normal = facing[upright] < EDGE_ON ? facing.indexOf(Math.max(...facing)) : upright;
  const level = normal === upright || back[normal] > 0 ? low[normal] : high[normal];
  const side = roundLength(MIN_SQUARE_PIXELS * camera.pixel);
  const middle = camera.target.map((coordinate) => Math.round(coordinate / side));

  pen.strokeStyle = GRID_COLOR;
  for (const [along, across] of [[1, 2], [2, 1]].map((steps) => steps.map((step) => (normal + step) % 3))) {
    /** @type {(step: number, line: number) => [number, number] | null} */
    const place = (step, line) => {
      /** @type {Vector} */
      const point = [level, level, level];
      point[along] = (middle[along] + step) * side;
      point[across] = (middle[across] + line) * side;
      return camera.project(point);
    };
    for (let line = -GRID_RADIUS; line <= GRID_RADIUS; line++) {
      const isAxis = middle[across] + line === 0;
      for (let step = -GRID_RADIUS; step < GRID_RADIUS; step++) {
        const strength = 1 - (Math.hypot(step + 0.5, line) / GRID_RADIUS) ** 2;
        const [from, to] = [place(step, line), place(step + 1, line)];
        if (strength <= 0 || !from || !to) continue;
        pen.globalAlpha = strength * (isAxis ? 0.8 : 0.3);
        pen.beginPath();
        pen.moveTo(...from);
        pen.lineTo(...to);
        pen.stroke();
      }
    }
  }
  return side;
}
