// What is drawn over the model: the world's axes in a corner, Zomic's at its current location, and labels.

import { clearedPen } from "./dom.js";
import { inBasis } from "./vector.js";
/** @import { Camera } from "./camera.js" */
/** @import { Turtle } from "./model.js" */
/** @import { Vector } from "./vector.js" */

const AXIS_COLORS = ["#f2635c", "#5fcf80", "#62a0ff"];
const INK = "#14161b";
const AMBER = "#e8b04a";

/** Labels keep this many pixels apart. Of those that would not, only the first is drawn. */
const LABEL_ROOM = 20;

/** @type {Vector[]} */
const WORLD_AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

/**
 * @typedef {object} Marks
 * @property {Turtle | null} [turtle]
 * @property {{text: string, at: Vector}[]} labels
 * @property {Vector} [picked] Where the model has been clicked.
 */

/** @type {(canvas: HTMLCanvasElement, camera: Camera, marks: Marks) => void} */
export function drawMarks(canvas, camera, { turtle, labels, picked }) {
  const pen = clearedPen(canvas);
  drawLabels(pen, camera, labels);
  drawTripod(pen, [innerWidth - 54, 54], WORLD_AXES.map((axis) => inBasis(axis, camera.basis)), 32);

  const place = turtle && camera.project(turtle.location);
  if (turtle && place) {
    drawTripod(pen, place, turtle.axes.map((axis) => inBasis(axis, camera.basis)), 72);
    drawDisc(pen, place, 6, AMBER);
  }
  const spot = picked && camera.project(picked);
  if (spot) drawDisc(pen, spot, 4, AMBER);
}

/** @type {(pen: CanvasRenderingContext2D, camera: Camera, labels: Marks["labels"]) => void} */
function drawLabels(pen, camera, labels) {
  Object.assign(pen, { font: "bold 12px sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { fillStyle: "white", strokeStyle: INK, lineWidth: 3, lineJoin: "round" });
  /** @type {[number, number][]} */
  const taken = [];
  for (const { text, at } of labels) {
    const [x, y] = camera.project(at) ?? [-1, -1];
    const isInWindow = x >= 0 && x <= innerWidth && y >= 0 && y <= innerHeight;
    if (!isInWindow || taken.some((other) => Math.hypot(other[0] - x, other[1] - y) < LABEL_ROOM)) continue;
    taken.push([x, y]);
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

/** @type {(pen: CanvasRenderingContext2D, at: [number, number], radius: number, color: string) => void} */
function drawDisc(pen, [x, y], radius, color) {
  Object.assign(pen, { fillStyle: color, strokeStyle: INK, lineWidth: 1 });
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

/** @type {(pen: CanvasRenderingContext2D, at: [number, number], axes: Vector[], length: number) => void} */
function drawTripod(pen, [x, y], axes, length) {
  for (const index of [0, 1, 2].toSorted((a, b) => axes[a][2] - axes[b][2])) {
    const [tipX, tipY] = [x + axes[index][0] * length, y - axes[index][1] * length];
    Object.assign(pen, { strokeStyle: AXIS_COLORS[index], lineWidth: 2.5, lineCap: "round" });
    pen.beginPath();
    pen.moveTo(x, y);
    pen.lineTo(tipX, tipY);
    pen.stroke();
    drawDisc(pen, [tipX, tipY], 8.5, AXIS_COLORS[index]);
    Object.assign(pen, { fillStyle: INK, font: "bold 10px sans-serif", textAlign: "center", textBaseline: "middle" });
    pen.fillText("XYZ"[index], tipX, tipY + 0.5);
  }
}
