// Axes drawn over the model: the world's in a corner, and Zomic's at its current location.

import { inBasis } from "./vector.js";
/** @import { Camera } from "./camera.js" */
/** @import { Turtle } from "./model.js" */
/** @import { Vector } from "./vector.js" */

const AXIS_COLORS = ["#f2635c", "#5fcf80", "#62a0ff"];
const INK = "#14161b";

/** @type {Vector[]} */
const WORLD_AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

/** @type {(canvas: HTMLCanvasElement, camera: Camera, turtle: Turtle | null | undefined) => void} */
export function drawAxes(canvas, camera, turtle) {
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  drawTripod(pen, [innerWidth - 54, 54], WORLD_AXES.map((axis) => inBasis(axis, camera.basis)), 32);

  const place = turtle && camera.project(turtle.location);
  if (turtle && place) {
    drawTripod(pen, place, turtle.axes.map((axis) => inBasis(axis, camera.basis)), 72);
    drawDisc(pen, place, 6, "#e8b04a");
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
