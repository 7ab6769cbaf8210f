// A model, as src/viewer/model.rs writes it, with buffers that src/viewer/batches.rs lays out.

import { cornersOf, dot } from "./vector.js";
/** @import { Bounds, Vector } from "./vector.js" */

/**
 * @typedef {[number, number]} Span Where a buffer starts and ends in the model's bytes.
 *
 * @typedef {object} Batch
 * @property {"facets" | "sphere" | "cylinder" | "lines" | "points"} shape
 * @property {boolean} isTranslucent
 * @property {Span} vertices
 * @property {Span} indices
 * @property {Span} instances
 *
 * @typedef {{name: string | null, bounds: Bounds, batches: Batch[]}} ModelObject
 * @typedef {{eye: Vector, up: Vector, back: Vector, fieldOfView: number}} Viewpoint
 * @typedef {{name: string, value: number, low: number, high: number, isInteger: boolean}} Slider
 * @typedef {{location: Vector, axes: Vector[], text: string}} Turtle
 *
 * @typedef {object} Model
 * @property {string} language
 * @property {string} description
 * @property {string} output
 * @property {ModelObject[]} objects
 * @property {Uint8Array} bytes
 * @property {boolean} [isZUp]
 * @property {boolean} [isOverlapping] Whether the objects stand in one place, and so are best seen one at a time.
 * @property {string | null} [background]
 * @property {Viewpoint | null} [viewpoint]
 * @property {Slider[]} [sliders]
 * @property {Turtle | null} [turtle]
 * @property {string} [svg]
 */

export const VERTEX_BYTES = 16;
export const INSTANCE_BYTES = 52;

/** An object with more points than this is outlined by its bounds. */
const MAX_OUTLINE_POINTS = 400_000;

/** @type {(packed: Uint8Array) => Model} */
export function unpack(packed) {
  const end = 4 + new DataView(packed.buffer).getUint32(0, true);
  return { ...JSON.parse(new TextDecoder().decode(packed.subarray(4, end))), bytes: packed.subarray(end) };
}

/** @type {(bytes: Uint8Array, span: Span, stride: number) => Float32Array[]} */
const recordsOf = (bytes, [start, end], stride) =>
  Array.from(
    { length: (end - start) / stride },
    (_, index) => new Float32Array(bytes.buffer, bytes.byteOffset + start + index * stride, stride / 4),
  );

/** @type {(rows: Float32Array, point: Vector) => Vector} */
function placed(rows, point) {
  /** @param {number} at */
  const coordinate = (at) => dot([rows[at], rows[at + 1], rows[at + 2]], point) + rows[at + 3];
  return [coordinate(0), coordinate(4), coordinate(8)];
}

/**
 * Points that enclose an object, as tightly as is cheap.
 * @type {(object: ModelObject, bytes: Uint8Array) => Vector[]}
 */
export function outlineOf({ batches, bounds }, bytes) {
  const cube = cornersOf([[0, 0, 0], [1, 1, 1]]);
  /** @type {(batch: Batch) => number} */
  const size = ({ vertices, instances }) =>
    (vertices[1] - vertices[0]) / VERTEX_BYTES + (cube.length * (instances[1] - instances[0])) / INSTANCE_BYTES;
  if (batches.reduce((sum, batch) => sum + size(batch), 0) > MAX_OUTLINE_POINTS) return cornersOf(bounds);
  return batches.flatMap((batch) => {
    const instances = recordsOf(bytes, batch.instances, INSTANCE_BYTES);
    const vertices = recordsOf(bytes, batch.vertices, VERTEX_BYTES);
    /** @type {Vector[]} Whatever has several instances lies in the unit cube. */
    const points = instances.length > 1 ? cube : vertices.map(([x, y, z]) => [x, y, z]);
    return instances.flatMap((rows) => points.map((point) => placed(rows, point)));
  });
}

/** @type {(base64: string) => Uint8Array} */
export function fromBase64(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
